"""An evaluation as tables for people, which the terminal, the page and the report share."""

import math
from typing import Any

import numpy as np

from predint_py._vocabulary import ABOVE, BELOW, EXCLUDED, NO_LIMITS
from predint_py.messages import Message, sentences
from predint_py.present import ABSENT, DisplayTable, Screen, figure, probability, span
from predint_py.results.study import error_rates
from predint_py.results.study.conclusion import about, reason
from predint_py.results.study.criteria import INCONCLUSIVE, NEGATIVE
from predint_py.results.study.evaluation import Evaluation
from predint_py.results.study.judging import Judged
from predint_py.results.study.roles import CONTROL, DOSE, POSITIVE
from predint_py.results.views.study_frames import GroupRow, group_rows

#: With more strata than these, the terminal shows the groups only of those that are not negative.
_MOST_IN_FULL = 3


def tone(call: str) -> str:
    """Return how a row with this call stands out."""
    return {NEGATIVE: "", INCONCLUSIVE: "qualified"}.get(call, "found")


def headline(evaluation: Evaluation) -> list[str]:
    """Return the conclusion, why any stratum is invalid, and the reservations."""
    faults = [about([each.design.title], reason(each)) for each in evaluation.strata if each.validity.faults]
    return [evaluation.conclusion, *faults, *evaluation.reservations]


def screen(evaluation: Evaluation, *, details: bool = False, worth: bool = False) -> Screen:
    """Return the answer for a terminal or a notebook. With `details`, it has the groups of every stratum."""
    strata, blocks = evaluation.strata, [*headline(evaluation), None]
    shown: list[Any] = [*blocks, calls_table(evaluation) if len(strata) > 1 else None]
    for stratum in strata:
        if details or len(strata) <= _MOST_IN_FULL or stratum.call != NEGATIVE:
            text = "{stratum} is {call}. {reason}" if len(strata) > 1 else "{reason}"
            heading = Message(
                "stratum-call", text, stratum=stratum.design.title, call=stratum.call, reason=reason(stratum)
            )
            shown += [
                None if stratum.validity.faults and len(strata) == 1 else heading,
                groups_table(evaluation, stratum),
            ]
    return Screen(*shown, *(worth_in_words(evaluation) if worth else []))


def calls_table(evaluation: Evaluation) -> DisplayTable:
    """Return a row for each stratum, with its criteria and its call."""
    strata = evaluation.strata
    columns = _stratum_column(evaluation)
    columns += [("Control", [each.context.units.of(each.design.control) for each in strata])]
    effects = [_effects(each) for each in strata]
    columns += [(effects[0][0], [text for _, text in effects])]
    if evaluation.rules.criteria == "fold":
        columns += [("Fold needed", [f"{each.criteria.fold:g}" for each in strata])]
    columns += [
        ("Pairwise p", [probability(each.pairwise_p) for each in strata]),
        ("Trend p", [probability(each.trend_p) for each in strata]),
        ("Beyond history", [_beyond(each) for each in strata]),
        ("Call", [each.call for each in strata]),
    ]
    return DisplayTable.of(columns, [tone(each.call) for each in strata]).without_empty_columns()


def validity_table(evaluation: Evaluation) -> DisplayTable:
    """Return a row for each stratum, with its concurrent control and its positive controls."""
    strata = evaluation.strata
    controls = [(each.context.units, each.design.control, each.verdicts[each.design.control]) for each in strata]
    positives = [
        [row for row in group_rows(each) if row.role == POSITIVE and row.verdict != EXCLUDED] for each in strata
    ]
    doubtful = [bool(each.validity.reservations or not each.design.positives) for each in strata]
    words = [
        "no" if each.validity.faults else "with a reservation" if doubt else "yes"
        for each, doubt in zip(strata, doubtful, strict=True)
    ]
    columns = [
        *_stratum_column(evaluation),
        ("Concurrent control", [units.of(group) for units, group, _ in controls]),
        ("Historical limits", [units.span(verdict, group) for units, group, verdict in controls]),
        ("Against them", [_verdict(verdict.word) for _, _, verdict in controls]),
        ("Positive control", ["; ".join(map(_positive_in_words, rows)) or "none" for rows in positives]),
        ("Valid", words),
    ]
    tones = [{"no": "found", "yes": ""}.get(word, "qualified") for word in words]
    return DisplayTable.of(columns, tones).without_empty_columns()


def groups_table(evaluation: Evaluation, stratum: Judged) -> DisplayTable:
    """Return a row for each group of a stratum, in the laboratory's own terms."""
    rows, logarithmic = group_rows(stratum), evaluation.units.endpoint.logarithmic
    units, by_fold = stratum.context.units, _shows_folds(stratum)
    means, sds, lowers, uppers, differences, limits = (
        units.texts(getattr(row, name) for row in rows)
        for name in ("mean", "sd", "lower", "upper", "difference", "difference_limit")
    )
    effects = [_fold(row.fold) for row in rows] if by_fold else differences
    effects[0] = ABSENT  # That of the control.
    limits = [_fold(row.fold_limit) for row in rows] if by_fold else limits
    sds = [_fold(row.sd) for row in rows] if logarithmic else sds
    sign = " ×/÷ " if logarithmic else " ± "
    spread = "geometric mean ×/÷ SD" if logarithmic else "mean ± SD" if set(sds) != {ABSENT} else "mean"
    side = {"increase": "Lower ", "decrease": "Upper ", "both": ""}[evaluation.rules.direction]
    columns = [
        (evaluation.dose_title, [row.label for row in rows]),
        ("n", [str(row.n) for row in rows]),
        (
            f"{evaluation.units.title}, {spread}",
            [m + (sign + s) * (s != ABSENT) for m, s in zip(means, sds, strict=True)],
        ),
        ("Fold" if by_fold else "Difference", effects),
        (f"{side}{100 * (1 - evaluation.rules.alpha):g} % limit", limits),
        ("p", [probability(row.p_value) for row in rows]),
        ("Historical limits", [*map(span, lowers, uppers)]),
        ("Against them", [_verdict(row.verdict) for row in rows]),
        ("Comment", [_comment(row) for row in rows]),
    ]
    criteria_met = np.zeros(len(stratum.design.doses), int)
    for evidence in stratum.directions:
        first = evidence.differs if stratum.criteria.fold is None else evidence.reaches
        criteria_met = np.maximum(criteria_met, first[0].astype(int) + evidence.beyond[0])
    met = dict(zip(stratum.design.doses, criteria_met, strict=True))
    tones = [("", "qualified", "found")[met.get(group, 0)] for group in stratum.design.groups]
    return DisplayTable.of(columns, tones).without_empty_columns()


def rates_table(evaluation: Evaluation) -> DisplayTable:
    """Return what the call of each stratum is worth, and that of the whole study."""
    several = len(evaluation.strata) > 1
    rows = [*evaluation.rates, *[error_rates.whole_study(evaluation.rates)] * several]
    columns = [(heading, [*titles, "Whole study"]) for heading, titles in _stratum_column(evaluation) if several]
    columns += [
        ("An inactive item is positive", [_share(row.positive, "<") for row in rows]),
        ("An inactive item is inconclusive", [_share(row.inconclusive, "<") for row in rows]),
        ("Smallest effect that is found", [_effect_in_words(row) or "none" for row in rows]),
    ]
    return DisplayTable.of(columns)


def worth_in_words(evaluation: Evaluation) -> list[Message]:
    """Return what the study's conclusion is worth: its error rates, and the effect that it would find."""
    whole, strata, parts = error_rates.whole_study(evaluation.rates), evaluation.strata, []
    if any(each.criteria.can_decide for each in strata):
        basis = "this design" + " and history" * (evaluation.history is not None)
        text = "With {basis}, an inactive item would be positive in {positive} of studies, and inconclusive in {other}."
        parts.append(
            Message("error-rates", text, basis=basis, positive=_share(whole.positive), other=_share(whole.inconclusive))
        )
    found = "be called positive" if all(each.criteria.can_decide for each in strata) else "meet the other criteria"
    effects = [_effect_in_words(each) for each in sorted(evaluation.rates, key=error_rates.Rates.size_of_effect)]
    if not effects[-1]:
        text = "No effect at the top dose alone would {found} four times in five"
        text += " in every {term.stratum}." if len(strata) > 1 else "."
    elif effects[0] != effects[-1]:
        text = "To {found} four times in five, the top dose needs from {least} to {most}, by {term.stratum}."
    else:
        text = "To {found} four times in five, the top dose needs {most}."
    return [sentences([*parts, Message("smallest-effect", text, found=found, least=effects[0], most=effects[-1])])]


def _stratum_column(evaluation: Evaluation) -> list[tuple[str, list[str]]]:
    by = evaluation.data.recipe.by
    return [(", ".join(map(str, by)), [each.design.title for each in evaluation.strata])] if by else []


def _shows_folds(stratum: Judged) -> bool:
    """Whether effects are shown as folds. They are differences where the confidence limits are."""
    return stratum.criteria.fold is not None or bool(np.isnan(stratum.bounds.difference).all())


def _fold(value: float) -> str:
    return (
        "∞" if value == math.inf else ABSENT if math.isnan(value) else f"{value:.2f}" if value < 100 else figure(value)
    )


def _effects(stratum: Judged) -> tuple[str, str]:
    """Return a heading, and the effect of the dose that goes furthest in the direction of the call."""
    rows = [row for row in group_rows(stratum) if row.role == DOSE and row.verdict != EXCLUDED]
    furthest = max(rows, key=lambda row: stratum.evidence.sign * row.difference)
    word = {"increase": "Highest", "decrease": "Lowest", "both": "Furthest"}[stratum.criteria.rules.direction]
    if _shows_folds(stratum):
        return f"{word} fold", _fold(furthest.fold)
    return f"{word} difference", stratum.context.units.texts([furthest.difference])[0]


def _verdict(verdict: str) -> str:
    return ABSENT if verdict in (NO_LIMITS, EXCLUDED) else verdict


def _beyond(stratum: Judged) -> str:
    return "yes" if stratum.meets("beyond") else "no" if stratum.criteria.has_limits else ABSENT


def _comment(row: GroupRow) -> str:
    said = "control" in row.label.casefold() or row.label.casefold() == POSITIVE
    parts = ["positive control" * (row.role == POSITIVE and not said), row.comment]
    if row.verdict == EXCLUDED:
        parts.append("excluded" + f": {row.reason}" * (row.reason not in ("", row.comment)))
    elif row.role not in (CONTROL, DOSE, POSITIVE):
        parts.append("not tested")
    return "; ".join(filter(None, parts))


def _positive_in_words(row: GroupRow) -> str:
    said = "control" in row.label.casefold() or row.label.casefold() == POSITIVE
    outside = f", {row.verdict} its own limits" * (row.verdict in (ABOVE, BELOW))
    return f"{row.label}: " * (not said) + f"{figure(row.mean)} ({_fold(row.fold)}-fold){outside}"


def _share(share: float, under: str = "under") -> str:
    """Return a simulated share in per cent, with no more digits than the simulation can tell."""
    return f"{under} 0.1 %" if share < 0.00095 else f"{100 * share:.1f} %" if share < 0.0995 else f"{100 * share:.0f} %"


def _effect_in_words(rates: error_rates.Rates) -> str:
    if not math.isnan(rates.fold):
        return f"{rates.fold:.2f}-fold" if rates.fold < 1.5 else f"{rates.fold:.1f}-fold"
    return "" if math.isnan(rates.difference) else f"a difference of {figure(rates.difference, 2)}"
