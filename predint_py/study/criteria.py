"""The criteria and the call that follows from them, for one study or for many simulated ones at once."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.study.inference import means
from predint_py.study.inference.catalogue import Test
from predint_py.study.inference.sample import Comparisons, Sample
from predint_py.study.options import Rules

NEGATIVE, INCONCLUSIVE, POSITIVE, INVALID = CALLS = ("negative", "inconclusive", "positive", "invalid")
#: A fold or a p-value that misses its threshold only by rounding has reached it.
_ROUNDING = 1e-9


class Evidence(NamedTuple):
    """What the studies show in one direction. Each array has a row for each study, and most a column for each dose."""

    sign: float
    pairs: Comparisons
    trend_p: Floats
    differs: Array
    has_trend: Array
    beyond: Array
    reaches: Array
    call: Array  # The place in `CALLS`.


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

    def weigh(self, sample: Sample, sign: float) -> Evidence:
        """Return the evidence in one direction. Where both are tested, each p-value is doubled."""
        sides, alpha = len(self.rules.signs), self.rules.alpha * (1 + _ROUNDING)
        pairs = Comparisons(*(np.minimum(sides * each, 1) for each in self.pairwise.run(sample, sign)))
        trend_p = np.minimum(sides * self.trend.run(sample, sign).adjusted.min(axis=1), 1)
        total = sample.total[:, 1:]
        margin = _ROUNDING * np.abs(total)
        beyond = total - margin > self.highest if sign > 0 else total + margin < self.lowest
        with np.errstate(divide="ignore"):
            reaches = folds(sample) ** sign >= (self.fold or np.nan) * (1 - _ROUNDING)
        differs, has_trend = pairs.adjusted <= alpha, trend_p <= alpha
        call = self._call(has_trend, *(np.asarray(met.any(axis=1)) for met in (differs, beyond, reaches)))
        return Evidence(sign, pairs, trend_p, differs, has_trend, beyond, reaches, call)

    def _call(self, trend: Array, differs: Array, beyond: Array, reaches: Array) -> Array:
        if self.fold is None:
            positive, negative = differs & trend & beyond, ~(differs | trend | beyond) & self.has_limits
        else:
            positive = reaches & trend & (beyond | (not self.history_given))
            # Without limits, the pairwise test takes their place in keeping a doubtful result from being negative.
            negative = ~reaches & ~(trend & (beyond if self.has_limits else differs))
        calls = [CALLS.index(POSITIVE), CALLS.index(NEGATIVE)]
        return np.select([positive, negative], calls, CALLS.index(INCONCLUSIVE))

    @property
    def can_decide(self) -> bool:
        """Whether any result could be called positive. The three criteria need limits for that."""
        return self.has_limits or not (self.fold is None or self.history_given)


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
