"""The criteria and the call that follows from them, for one study or for many simulated ones at once."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.results.study.options import Rules
from predint_py.stats.doses import means
from predint_py.stats.doses.catalogue import Test
from predint_py.stats.doses.sample import Comparisons, Sample
from predint_py.stats.verdicts import is_above, is_below

NEGATIVE, INCONCLUSIVE, POSITIVE, INVALID = CALLS = ("negative", "inconclusive", "positive", "invalid")
#: A fold or a p-value that misses its threshold only by rounding has reached it.
_ROUNDING = 1e-9


class Evidence(NamedTuple):
    """What the studies show in one direction. Each array has a row for each study, and most a column for each dose."""

    sign: float
    pairs: Comparisons
    trend_p: Floats  # NaN where there is only one dose.
    differs: Array
    has_trend: Array
    beyond: Array
    reaches: Array
    call: Array  # The place in `CALLS`.

    @property
    def criteria_met(self) -> int:
        """How many criteria the first study meets."""
        return sum(bool(met[0].any()) for met in (self.differs, self.has_trend, self.beyond, self.reaches))


@dataclass(frozen=True, eq=False)
class Criteria:
    """All that the call of one stratum rests on, but for the results and their validity."""

    rules: Rules
    pairwise: Test
    trend: Test
    fold: float | None  # Only the fold rule has one.
    #: The lowest and the highest value inside each dose's limits, on the working scale. NaN where there are none.
    lowest: Floats
    highest: Floats
    history_given: bool

    @property
    def has_limits(self) -> bool:
        return not np.isnan(self.lowest).any()

    @property
    def has_one_dose(self) -> bool:
        """One dose is no trend: a test of it would only repeat the pairwise one."""
        return len(self.lowest) == 1

    @property
    def can_decide(self) -> bool:
        """Whether any result could be called positive. That takes several doses, and as a rule limits."""
        needs_limits = self.fold is None or self.history_given
        return not self.has_one_dose and (self.has_limits or not needs_limits)

    def weigh(self, sample: Sample, sign: float) -> Evidence:
        """Return the evidence in one direction. Where both are tested, each p-value is doubled."""
        sides, alpha = len(self.rules.signs), self.rules.alpha * (1 + _ROUNDING)
        pairs = Comparisons(*(np.minimum(sides * each, 1) for each in self.pairwise.run(sample, sign)))
        if self.has_one_dose:
            trend_p = np.full(len(sample.value), np.nan)
        else:
            trend_p = np.minimum(sides * self.trend.run(sample, sign).adjusted.min(axis=1), 1)
        total = sample.total[:, 1:]
        margin = _ROUNDING * np.abs(total)
        beyond = is_above(total - margin, self.highest) if sign > 0 else is_below(total + margin, self.lowest)
        with np.errstate(divide="ignore"):
            reaches = folds(sample) ** sign >= (self.fold or np.nan) * (1 - _ROUNDING)
        differs, has_trend = pairs.adjusted <= alpha, trend_p <= alpha
        call = self.call(_at_any_dose(differs), has_trend, _at_any_dose(beyond), _at_any_dose(reaches))
        return Evidence(sign, pairs, trend_p, differs, has_trend, beyond, reaches, call)

    def call(self, differs: Array, trend: Array, beyond: Array, reaches: Array) -> Array:
        """Return each study's call, as its place in `CALLS`, from the criteria that some dose of it meets.

        By the three criteria, a study is positive if a dose differs from the control, there is a trend, and a dose
        lies beyond the historical limits. It is negative if none of that is so, which only limits can show.

        By the fold rule, it is positive if a dose reaches the fold, there is a trend and, if a history was given, a
        dose lies beyond its limits. It is negative if no dose reaches the fold, unless the result is doubtful: a dose
        lies beyond the limits, and either test is significant. Without limits, it is doubtful if both tests are, or
        the only one that a single dose has.

        Anything else is inconclusive.
        """
        if self.fold is None:
            positive = differs & trend & beyond
            negative = ~(differs | trend | beyond) & self.has_limits
        else:
            positive = reaches & trend & (beyond | (not self.history_given))
            doubtful = beyond & (differs | trend)
            if not self.has_limits:
                doubtful |= differs & (trend | self.has_one_dose)
            negative = ~reaches & ~doubtful
        calls = [CALLS.index(POSITIVE), CALLS.index(NEGATIVE)]
        return np.select([positive, negative], calls, CALLS.index(INCONCLUSIVE))

    def finds_effect(self, evidence: Evidence) -> Array:
        """Return whether each study is positive or, where none can be, meets all the criteria that can be judged."""
        if self.can_decide:
            return np.asarray(evidence.call == CALLS.index(POSITIVE))
        found = (evidence.differs if self.fold is None else evidence.reaches).any(axis=1)
        if not self.has_one_dose:
            found &= evidence.has_trend
        if self.has_limits:
            found &= evidence.beyond.any(axis=1)
        return np.asarray(found)


def _at_any_dose(met: Array) -> Array:
    return np.asarray(met.any(axis=1))


def tested_rates(sample: Sample) -> Floats:
    """Return each group's rate or mean on the working scale, adjusted for the covariate if there is one."""
    return sample.rate if sample.covariate is None else means.fit(sample).means


def folds(sample: Sample) -> Floats:
    """Return each dose's rate as a multiple of the control's."""
    rates = tested_rates(sample)
    return fold_of(sample.endpoint.logarithmic, rates[:, 1:], rates[:, :1])


def fold_of(logarithmic: bool, rate: Floats, control: Floats) -> Floats:
    """Return the fold between rates on the working scale. It is NaN where it has no meaning, as for 0 against 0."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.exp(rate - control) if logarithmic else np.where(control >= 0, np.maximum(rate, 0) / control, np.nan)
