"""An evaluation as tables for people, which the terminal, the page and the report share."""

import math

import numpy as np

from predint_py._vocabulary import ABOVE, BELOW, EXCLUDED, NO_LIMITS
from predint_py.messages import Message, sentences
from predint_py.present import ABSENT, DisplayTable, Document, figure, probability
from predint_py.present.document import Block
from predint_py.present.table import RESERVATION, SIGNAL
from predint_py.results.study import error_rates
from predint_py.results.study.conclusion import about, reason
from predint_py.results.study.criteria import INCONCLUSIVE, NEGATIVE
from predint_py.results.study.evaluation import Evaluation
from predint_py.results.study.judging import Judged
from predint_py.results.study.roles import CONTROL, DOSE, POSITIVE
from predint_py.results.views.columns import Columns, spans
from predint_py.results.views.study_frames import GroupRow, group_rows

#: With more strata than these, the terminal shows the groups only of those that are not negative.
_MOST_IN_FULL = 3
#: By the direction that is tested: the word for the dose that goes furthest, and that for the confidence limit.
_FURTHEST = {"increase": "Highest", "decrease": "Lowest", "both": "Furthest"}
_SIDE_OF_LIMIT = {"increase": "Lower ", "decrease": "Upper ", "both": ""}
_VALID, _WITH_RESERVATION, _INVALID = "yes", "with a reservation", "no"
_TONE_OF_VALIDITY = {_VALID: "", _WITH_RESERVATION: RESERVATION, _INVALID: SIGNAL}


def tone(call: str) -> str:
    """Return how a row with this call stands out."""
    if call == NEGATIVE:
        return ""
    return RESERVATION if call == INCONCLUSIVE else SIGNAL


def headline(evaluation: Evaluation) -> list[str]:
    """Return the conclusion, why any stratum is invalid, and the reservations."""
    invalid = [stratum for stratum in evaluation.strata if stratum.validity.faults]
    faults = [about([stratum.design.title], reason(stratum)) for stratum in invalid]
    return [evaluation.conclusion, *faults, *evaluation.reservations]


def study_document(evaluation: Evaluation, *, details: bool = False, with_error_rates: bool = False) -> Document:
    """Return the answer for a terminal or a notebook. With `details`, it has the groups of every stratum."""
    strata = evaluation.strata
    blocks: list[Block] = list(headline(evaluation))
    if len(strata) > 1:
        blocks.append(calls_table(evaluation))
    for stratum in strata:
        if not (details or len(strata) <= _MOST_IN_FULL or stratum.call != NEGATIVE):
            continue
        fields = {"stratum": stratum.design.title, "call": stratum.call, "reason": reason(stratum)}
        if len(strata) > 1:
            blocks.append(Message("stratum-call", "{stratum} is {call}. {reason}", **fields))
        elif not stratum.validity.faults:  # The headline has said why a stratum is invalid.
            blocks.append(Message("stratum-call", "{reason}", **fields))
        blocks.append(groups_table(evaluation, stratum))
    if with_error_rates:
        blocks += error_rates_in_words(evaluation)
    return Document.of(*blocks)


def calls_table(evaluation: Evaluation) -> DisplayTable:
    """Return a row for each stratum, with its criteria and its call."""
    strata = evaluation.strata
    effect = "fold" if _shows_folds(strata[0]) else "difference"
    columns = _stratum_column(evaluation)
    columns.append(
        (
            "Control",
            [
                stratum.context.words.text(stratum.design.control.value, stratum.design.control.offset)
                for stratum in strata
            ],
        )
    )
    heading = f"{_FURTHEST[evaluation.rules.direction]} {effect}"
    columns.append((heading, [_furthest_effect(stratum) for stratum in strata]))
    if evaluation.rules.criteria == "fold":
        columns.append(("Fold needed", [f"{stratum.criteria.fold:g}" for stratum in strata]))
    columns += [
        ("Pairwise p", [probability(stratum.pairwise_p) for stratum in strata]),
        ("Trend p", [probability(stratum.trend_p) for stratum in strata]),
        ("Beyond history", [_is_beyond_history(stratum) for stratum in strata]),
        ("Call", [stratum.call for stratum in strata]),
    ]
    return DisplayTable.of(columns, [tone(stratum.call) for stratum in strata]).without_empty_columns()


def validity_table(evaluation: Evaluation) -> DisplayTable:
    """Return a row for each stratum, with its concurrent control and its positive controls."""
    means, limits, verdicts, positives, validities = [], [], [], [], []
    for stratum in evaluation.strata:
        words, control = stratum.context.words, stratum.design.control
        means.append(words.text(control.value, control.offset))
        limits.append(words.limits_text(stratum.verdicts[control]))
        verdicts.append(_verdict(stratum.verdicts[control].word))
        positives.append("; ".join(_positive_in_words(row) for row in _used_rows(stratum, POSITIVE)) or "none")
        validities.append(_validity(stratum))
    columns = [
        *_stratum_column(evaluation),
        ("Concurrent control", means),
        ("Historical limits", limits),
        ("Against them", verdicts),
        ("Positive control", positives),
        ("Valid", validities),
    ]
    return DisplayTable.of(columns, [_TONE_OF_VALIDITY[word] for word in validities]).without_empty_columns()


def _validity(stratum: Judged) -> str:
    if stratum.validity.faults:
        return _INVALID
    if stratum.validity.reservations or not stratum.design.positives:
        return _WITH_RESERVATION
    return _VALID


def groups_table(evaluation: Evaluation, stratum: Judged) -> DisplayTable:
    """Return a row for each group of a stratum, in the laboratory's own terms."""
    rows, words, rules = group_rows(stratum), stratum.context.words, evaluation.rules
    if _shows_folds(stratum):
        effect = "Fold"
        effects = [_fold(row.fold) for row in rows]
        confidence_limits = [_fold(row.fold_limit) for row in rows]
    else:
        effect = "Difference"
        effects = words.texts(row.difference for row in rows)
        confidence_limits = words.texts(row.difference_limit for row in rows)
    effects[0] = ABSENT  # That of the control.
    columns = [
        (evaluation.dose_title, [row.label for row in rows]),
        ("n", [str(row.n) for row in rows]),
        _mean_column(evaluation, stratum, rows),
        (effect, effects),
        (f"{_SIDE_OF_LIMIT[rules.direction]}{100 * (1 - rules.alpha):g} % limit", confidence_limits),
        ("p", [probability(row.p_value) for row in rows]),
        ("Historical limits", spans(words.texts(row.lower for row in rows), words.texts(row.upper for row in rows))),
        ("Against them", [_verdict(row.verdict) for row in rows]),
        ("Comment", [_comment(row) for row in rows]),
    ]
    return DisplayTable.of(columns, _tones_of_groups(stratum)).without_empty_columns()


def _mean_column(evaluation: Evaluation, stratum: Judged, rows: list[GroupRow]) -> tuple[str, list[str]]:
    """Return the column of each group's mean, with its SD where it has one. On the log scale the SD is a factor."""
    words = stratum.context.words
    if evaluation.words.endpoint.logarithmic:
        sds = [_fold(row.sd) for row in rows]
        sign, content = "×/÷", "geometric mean ×/÷ SD"
    else:
        sds = words.texts(row.sd for row in rows)
        sign, content = "±", "mean ± SD"
        if set(sds) == {ABSENT}:
            content = "mean"
    cells = []
    for mean, sd in zip(words.texts(row.mean for row in rows), sds, strict=True):
        cells.append(mean if sd == ABSENT else f"{mean} {sign} {sd}")
    return f"{evaluation.words.shown}, {content}", cells


def _tones_of_groups(stratum: Judged) -> list[str]:
    """Return how each group's row stands out.

    A dose can meet two criteria by itself: it differs from the control (or reaches the fold), and it lies beyond the
    historical limits. Both, in one direction, make it a signal, and one a reservation.
    """
    criteria_met = np.zeros(len(stratum.design.doses), int)
    for evidence in stratum.directions:
        responds = evidence.differs if stratum.criteria.fold is None else evidence.reaches
        criteria_met = np.maximum(criteria_met, responds[0].astype(int) + evidence.beyond[0])
    by_dose = dict(zip(stratum.design.doses, criteria_met, strict=True))
    tones = {0: "", 1: RESERVATION, 2: SIGNAL}
    return [tones[by_dose.get(group, 0)] for group in stratum.design.groups]


def rates_table(evaluation: Evaluation) -> DisplayTable:
    """Return the error rates of each stratum's call, and those of the whole study."""
    rows = list(evaluation.rates)
    columns: Columns = []
    if len(evaluation.strata) > 1:
        rows.append(error_rates.whole_study(evaluation.rates))
        for heading, titles in _stratum_column(evaluation):
            columns.append((heading, [*titles, "Whole study"]))
    columns += [
        ("An inactive item is positive", [_share(row.positive, "<") for row in rows]),
        ("An inactive item is inconclusive", [_share(row.inconclusive, "<") for row in rows]),
        ("Smallest effect that is found", [_effect_in_words(row) or "none" for row in rows]),
    ]
    return DisplayTable.of(columns)


def error_rates_in_words(evaluation: Evaluation) -> list[Message]:
    """Return a paragraph on how often a study like this errs, and on the effect that it would find."""
    parts = []
    if any(stratum.criteria.can_decide for stratum in evaluation.strata):
        whole = error_rates.whole_study(evaluation.rates)
        basis = "this design" if evaluation.history is None else "this design and history"
        text = "With {basis}, an inactive item would be positive in {positive} of studies, and inconclusive in {other}."
        parts.append(
            Message("error-rates", text, basis=basis, positive=_share(whole.positive), other=_share(whole.inconclusive))
        )
    return [sentences([*parts, _smallest_effect(evaluation)])]


def _smallest_effect(evaluation: Evaluation) -> Message:
    """Return the effect that the top dose needs, or the range of those effects if the strata differ in it."""
    by_effect = sorted(evaluation.rates, key=error_rates.Rates.size_of_effect)
    least, most = _effect_in_words(by_effect[0]), _effect_in_words(by_effect[-1])
    if not most and len(evaluation.strata) > 1:
        text = "No effect at the top dose alone would {found} four times in five in every {term.stratum}."
    elif not most:
        text = "No effect at the top dose alone would {found} four times in five."
    elif least != most:
        text = "To {found} four times in five, the top dose needs from {least} to {most}, by {term.stratum}."
    else:
        text = "To {found} four times in five, the top dose needs {most}."
    can_decide = all(stratum.criteria.can_decide for stratum in evaluation.strata)
    goal = "be called positive" if can_decide else "meet the other criteria"
    return Message("smallest-effect", text, found=goal, least=least, most=most)


def _stratum_column(evaluation: Evaluation) -> Columns:
    """Return the column that names the strata, or none for a study without any."""
    by = evaluation.data.recipe.by
    if not by:
        return []
    return [(", ".join(map(str, by)), [stratum.design.title for stratum in evaluation.strata])]


def _used_rows(stratum: Judged, role: str) -> list[GroupRow]:
    return [row for row in group_rows(stratum) if row.role == role and row.verdict != EXCLUDED]


def _shows_folds(stratum: Judged) -> bool:
    """Return whether effects are shown as folds. They are differences where the confidence limits are."""
    return stratum.criteria.fold is not None or bool(np.isnan(stratum.bounds.difference).all())


def _fold(value: float) -> str:
    if value == math.inf:
        return "∞"
    if value < 100:
        return f"{value:.2f}"
    return figure(value)  # It also stands for NaN.


def _furthest_effect(stratum: Judged) -> str:
    """Return the effect of the dose that goes furthest in the direction of the call."""
    furthest = max(_used_rows(stratum, DOSE), key=lambda row: stratum.evidence.sign * row.difference)
    if _shows_folds(stratum):
        return _fold(furthest.fold)
    return stratum.context.words.texts([furthest.difference])[0]


def _verdict(verdict: str) -> str:
    return ABSENT if verdict in (NO_LIMITS, EXCLUDED) else verdict


def _is_beyond_history(stratum: Judged) -> str:
    if stratum.meets("beyond"):
        return "yes"
    return "no" if stratum.criteria.has_limits else ABSENT


def _label_says_control(row: GroupRow) -> bool:
    label = row.label.casefold()
    return "control" in label or label == POSITIVE


def _comment(row: GroupRow) -> str:
    """Return the laboratory's comment on a group, and what its label does not say of its part in the study."""
    parts = []
    if row.role == POSITIVE and not _label_says_control(row):
        parts.append("positive control")
    if row.comment:
        parts.append(row.comment)
    if row.verdict == EXCLUDED:
        is_said = row.reason in ("", row.comment)
        parts.append("excluded" if is_said else f"excluded: {row.reason}")
    elif row.role not in (CONTROL, DOSE, POSITIVE):
        parts.append("not tested")
    return "; ".join(parts)


def _positive_in_words(row: GroupRow) -> str:
    """Return a positive control's result, such as "2-AA: 230 (10.45-fold)"."""
    text = f"{figure(row.mean)} ({_fold(row.fold)}-fold)"
    if not _label_says_control(row):
        text = f"{row.label}: {text}"
    if row.verdict in (ABOVE, BELOW):
        text += f", {row.verdict} its own limits"
    return text


def _share(share: float, under: str = "under") -> str:
    """Return a simulated share in per cent, with no more digits than the simulation can tell."""
    if share < 0.00095:
        return f"{under} 0.1 %"
    if share < 0.0995:
        return f"{100 * share:.1f} %"
    return f"{100 * share:.0f} %"


def _effect_in_words(rates: error_rates.Rates) -> str:
    """Return the smallest effect that is found, or nothing if no effect is."""
    if not math.isnan(rates.fold):
        return f"{rates.fold:.2f}-fold" if rates.fold < 1.5 else f"{rates.fold:.1f}-fold"
    if not math.isnan(rates.difference):
        return f"a difference of {figure(rates.difference, 2)}"
    return ""
