"""Whether the chosen tests can judge a stratum. A test that could find nothing must not give a negative call."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from predint_py.errors import DataWarning, InputError, PredintWarning, refusal
from predint_py.messages import Message, Setting
from predint_py.results.study.criteria import Criteria
from predint_py.results.study.design import Design
from predint_py.results.study.options import Rules
from predint_py.results.study.reference import Reference
from predint_py.stats.doses import means
from predint_py.stats.doses.catalogue import PAIRWISE
from predint_py.stats.doses.sample import Sample, Spread

#: Variation that is smaller than this, relative to the values, is only rounding.
_ROUNDING = 1e-12


def borrowed_spread(design: Design, history: Reference | None) -> Spread:
    """Return the history's variation within its control groups, which the user asked to pool with the study's."""
    if history is None or not history.spread.df:
        text = (
            "{option.dispersion:history} needs a history that shows the variation within its control groups, and there "
            "is none{place}. Make the limits from single plates or animals, with {option.cluster} for their study."
        )
        raise refusal("no-historical-dispersion", text, "dispersion", place=design.place)
    return history.spread


def choose_pairwise(
    design: Design, sample: Sample, rules: Rules, fold: float | None, clear: float
) -> tuple[str, tuple[PredintWarning, ...]]:
    """Return the name of the pairwise test to use, with warnings about it. Refuse what no such test can judge.

    Variances are said to differ, between groups or between study and history, at a p-value under `clear`.
    """
    tests, pairwise, warnings = PAIRWISE[sample.endpoint.family], rules.pairwise, []
    exact = "fisher" in tests

    def refuse(code: str, text: str, option: str | None = None, **fields: Any) -> InputError:
        return refusal(code, text, option, place=design.place, setting=Setting("pairwise", pairwise), **fields)

    if pairwise not in tests:
        raise refuse(
            "test-for-counts", "{setting} is for counts and proportions, and not for measurements.", "pairwise"
        )
    rates = sample.replicate_rate[0]
    if np.ptp(rates) <= _ROUNDING * np.abs(rates).max() and not sample.within.any():
        text = (
            "The control and all doses{place} have the same result in every row, so there is no variation to test. "
            "Check that this is the right column. Other {term.strata} can be judged alone with {option.where}."
        )
        raise refuse("no-variation", text)
    if fold is not None and not sample.endpoint.logarithmic and sample.rate[0, 0] < 0:
        raise refuse(
            "fold-of-negative", "The control{place} has a negative mean, so a fold has no meaning.", "criteria"
        )
    if sample.covariate is not None:
        _check_covariate(design, sample, rules, exact=exact)
    if (pairwise == "rank" or rules.trend == "jonckheere") and sample.within_df.any():
        raise refuse("ranks-of-means", "A test of ranks needs single subjects, and these rows are means.", "pairwise")
    if pairwise == "welch" and min(group.count for group in [design.control, *design.doses]) < 2:
        raise refuse(
            "welch-without-replicates", "{setting} needs at least two replicates in each group{place}.", "pairwise"
        )
    squares, df = sample.spread
    if not df and exact:
        text = "The groups have no replicates, so the tests assume that there is no overdispersion."
        if pairwise in ("dunnett", "wald"):
            pairwise, text = "fisher", text + " Exact tests were used."
        warnings.append(DataWarning(Message("no-replicates", text)))
    elif not df:
        text = (
            "Each group{place} has one value, so nothing shows how subjects vary. Give a row for each subject, give "
            "{option.size} with {option.sd} or {option.se}, or borrow the variation with {option.dispersion:history}."
        )
        raise refuse("no-replicates", text, "size")
    elif np.ravel(squares)[0] <= (_ROUNDING * np.abs(rates).max()) ** 2 * df and (
        not exact or pairwise in ("wald", "welch")
    ):
        text = "The replicates{place} are the same within every group, so there is no variation to test against."
        raise refuse("no-variation", text)
    on_edge = (sample.total == 0) | (sample.total == sample.endpoint.ceiling(sample.size))
    if exact and pairwise == "wald" and (on_edge[0, 0] or (on_edge[0] & _outermost(sample, rules)).any()):
        text = (
            "{setting} can find nothing where a group has no events, or only events, as here{place}. Use the default."
        )
        raise refuse("wald-is-blind", text, "pairwise")
    if not exact and pairwise in ("dunnett", "wald") and means.unequal_variances(sample) < clear:
        text = "The groups differ in their variance, which Dunnett's test takes to be the same. Consider {other}."
        other = Message(
            "welch-or-log", "{option.pairwise:welch}" + ", or {option.transform:log}" * _can_take_logs(sample)
        )
        warnings.append(DataWarning(Message("unequal-variances", text, other=other)))
    return pairwise, (*warnings, *_unlike_history(sample, clear))


def refuse_powerless(design: Design, sample: Sample, criteria: Criteria) -> None:
    """Refuse a test of ranks for groups so small that even a perfect order of them would not be significant."""
    rules = criteria.rules
    ordered = replace(sample, value=sample.endpoint.value_at(np.arange(len(sample.offset))[None] + 1.0, sample.offset))
    for option, test, on_ranks in (("pairwise", criteria.pairwise, "rank"), ("trend", criteria.trend, "jonckheere")):
        if getattr(rules, option) == on_ranks:
            least = test.run(ordered, 1.0).adjusted.min() * len(rules.signs)
            if least > rules.alpha * (1 + 1e-9):
                text = (
                    "With groups as small as those{place}, {setting} cannot give a p-value under {least:.2g}, however "
                    "large the effect. Use another test."
                )
                setting = Setting(option, on_ranks)
                raise refusal(
                    "test-without-power", text, option, place=design.place or " here", setting=setting, least=least
                )


def _outermost(sample: Sample, rules: Rules) -> Any:
    """Return which groups lie from the control in a direction that is tested."""
    return np.isin(np.sign(sample.rate[0] - sample.rate[0, 0]), rules.signs)


def _can_take_logs(sample: Sample) -> bool:
    return not sample.endpoint.logarithmic and bool((sample.value > 0).all())


def _check_covariate(design: Design, sample: Sample, rules: Rules, *, exact: bool) -> None:
    assert sample.covariate is not None
    if exact or sample.within_df.any() or (sample.offset != 1).any():
        text = "{option.covariate} is for measurements with a row for each subject."
        raise refusal("covariate-without-subjects", text, "covariate")
    for name, refused in (("pairwise", ("welch", "rank")), ("trend", ("jonckheere",)), ("dispersion", ("history",))):
        if getattr(rules, name) in refused:
            text = "{setting} cannot adjust for a {option.covariate}. Leave one of them out."
            raise refusal("covariate-and-test", text, name, setting=Setting(name, getattr(rules, name)))
    varies = any(np.ptp(sample.covariate[sample.group == group]) > 0 for group in range(len(sample.doses)))
    if not varies or sample.spread.df < 2 or means.fit(sample).variance.item() <= _ROUNDING * np.var(sample.value):
        text = (
            "The covariate cannot be adjusted for{place}. It must vary within groups, there must be enough subjects, "
            "and it must not be the measurement itself."
        )
        raise refusal("covariate-unusable", text, "covariate", place=design.place)


def _unlike_history(sample: Sample, clear: float) -> list[PredintWarning]:
    """Warn where the study's replicates vary clearly more or less than those that it borrows from."""
    own, borrowed = sample.own_spread, sample.borrowed
    if not (own.df and borrowed.df and borrowed.squares):
        return []
    ratio = float(np.ravel(own.squares)[0] / own.df / (borrowed.squares / borrowed.df))
    below = special.fdtr(own.df, borrowed.df, ratio)
    if 2 * min(below, 1 - below) >= clear:
        return []
    text = (
        "The replicates have {ratio:.2g} times the variance of the history's, so pooling the two makes the tests too "
        + ("ready to find an effect." if ratio > 1 else "slow to find an effect.")
        + " Consider {option.dispersion:study}."
    )
    return [DataWarning(Message("dispersion-unlike-history", text, ratio=ratio))]
