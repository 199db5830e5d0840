"""An evaluation as frames, which keep every digit."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from predint_py._vocabulary import EXCLUDED
from predint_py.messages import sentences
from predint_py.results.study import error_rates
from predint_py.results.study.conclusion import reason
from predint_py.results.study.criteria import fold_of, tested_rates
from predint_py.results.study.design import Group
from predint_py.results.study.evaluation import Evaluation
from predint_py.results.study.judging import Judged
from predint_py.results.views.words import Words
from predint_py.tables.observations import with_strata

WHOLE_STUDY = "whole study"


class GroupRow(NamedTuple):
    """A group's row of `Study.to_frame`. Its fields are the columns."""

    role: str
    dose: float
    label: str
    n: int
    mean: float
    sd: float
    fold: float
    fold_limit: float
    difference: float
    difference_limit: float
    p_value: float
    p_unadjusted: float
    lower: float
    upper: float
    verdict: str
    comment: str
    reason: str


def group_rows(stratum: Judged) -> list[GroupRow]:
    """Return a row for each group of a stratum."""
    return [_group_row(stratum, group) for group in stratum.design.groups]


def groups(evaluation: Evaluation) -> pd.DataFrame:
    """Return a row for each group of each stratum."""
    rows, keys = [], []
    for stratum in evaluation.strata:
        for row in group_rows(stratum):
            rows.append(row)
            keys.append(stratum.design.key)
    return with_strata(pd.DataFrame(rows), evaluation.data.recipe.by, keys)


def summary(evaluation: Evaluation) -> pd.DataFrame:
    """Return a row for each stratum, with its criteria and its call."""
    table = pd.DataFrame([_summary_row(stratum) for stratum in evaluation.strata])
    table = table.astype({"history": "boolean", "fold": "boolean"})
    # These stay messages, which pandas would turn into plain text.
    table["reason"] = pd.Series([reason(stratum) for stratum in evaluation.strata], dtype=object)
    table["reservations"] = pd.Series([sentences(stratum.reservations) for stratum in evaluation.strata], dtype=object)
    return with_strata(table, evaluation.data.recipe.by, [stratum.design.key for stratum in evaluation.strata])


def rates(evaluation: Evaluation) -> pd.DataFrame:
    """Return the error rates of each stratum, and in a last row those of the whole study."""
    rows = [*evaluation.rates, error_rates.whole_study(evaluation.rates)]
    table = pd.DataFrame(rows, columns=["false_positive", "inconclusive", "smallest_fold", "smallest_difference"])
    table.insert(0, "scope", ["stratum"] * len(evaluation.rates) + [WHOLE_STUDY])
    keys = [stratum.design.key for stratum in evaluation.strata]
    of_whole_study = (None,) * len(keys[0])
    return with_strata(table, evaluation.data.recipe.by, [*keys, of_whole_study])


def _group_row(stratum: Judged, group: Group) -> GroupRow:
    """Return a group's row, with its fold and its difference from the concurrent control.

    A dose also has p-values and confidence limits. A positive control has the p-value of its own test against the
    control. What a group does not have is NaN.
    """
    design, words, endpoint = stratum.design, stratum.context.words, group.endpoint
    verdict = stratum.verdicts[group]
    # The rates are on the scale of the tests. Those of the doses are adjusted for any covariate.
    rates_by_group = tested_rates(stratum.sample)[0]  # The sample holds only one study.
    control_rate, dose_rates = rates_by_group[0], rates_by_group[1:]
    rate = endpoint.to_scale(group.rate)
    fold_limit = difference_limit = p_value = p_unadjusted = np.nan
    if group in design.doses:
        place = design.doses.index(group)
        rate = dose_rates[place]
        fold_limit = float(stratum.bounds.fold[place])
        difference_limit = float(stratum.bounds.difference[place])
        p_value, p_unadjusted = (float(p_values[place]) for p_values in stratum.pairs)
    elif group in stratum.validity.responses:
        p_value = p_unadjusted = stratum.validity.responses[group].p_value
    difference = (endpoint.from_scale(rate) - endpoint.from_scale(control_rate)) * words.factor
    is_control = group is design.control
    return GroupRow(
        role=group.role,
        dose=group.dose,
        label=group.label,
        n=group.count,
        mean=float(words.show(group.value, group.offset)),
        sd=_shown_sd(group, words),
        fold=1.0 if is_control else float(fold_of(endpoint.logarithmic, np.array(rate), control_rate)),
        fold_limit=fold_limit,
        difference=0.0 if is_control else float(difference),
        difference_limit=difference_limit * words.factor,
        p_value=p_value,
        p_unadjusted=p_unadjusted,
        lower=float(words.show(verdict.lowest, group.offset)),
        upper=float(words.show(verdict.highest, group.offset)),
        verdict=EXCLUDED if group.excluded else verdict.word,
        comment=group.comment,
        reason=group.reason,
    )


def _summary_row(stratum: Judged) -> dict[str, object]:
    """Return a stratum's row of `Study.summary`. A criterion that does not apply is None."""
    design, evidence, criteria = stratum.design, stratum.evidence, stratum.criteria
    beyond = stratum.meets("beyond")  # Whether a dose lies beyond the historical limits.
    return {
        "valid": not stratum.validity.faults,
        "control": stratum.verdicts[design.control].word,
        "positive_control": _positive_control(stratum),
        "direction": "increase" if evidence.sign > 0 else "decrease",
        "pairwise_p_value": stratum.pairwise_p,
        "trend_p_value": stratum.trend_p,
        "pairwise": stratum.meets("differs"),
        "trend": stratum.meets("has_trend"),
        "history": beyond if beyond or criteria.has_limits else None,
        "fold": None if criteria.fold is None else stratum.meets("reaches"),
        "fold_threshold": np.nan if criteria.fold is None else criteria.fold,
        "call": stratum.call,
    }


def _positive_control(stratum: Judged) -> str:
    """Return "responded" if all of a stratum's positive controls did, "failed" if any did not, or else "none"."""
    responses = stratum.validity.responses.values()
    if not responses:
        return "none"
    return "failed" if any(response.fault for response in responses) else "responded"


def _shown_sd(group: Group, words: Words) -> float:
    """Return the standard deviation of a group's replicates. For logarithms it is the geometric one, a factor."""
    if words.endpoint.logarithmic:
        return float(np.exp(group.sd))
    return float(group.sd * words.factor)
