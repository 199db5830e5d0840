"""The classical control limits for counts: equations 8 to 11 of Menssen et al. (2025).

The paper gives the u-charts for the rate. Here all limits are for the count, so those are multiplied by n*:

    [l, u] = n* rate ± k unit_sd sqrt(n*)

The charts differ only in `unit_sd`, the standard deviation of a count at an offset of 1. `Endpoint.variance(rate, 1)`
is the Poisson variance of that count, which is the rate itself. For proportions it is the binomial variance, which
gives the np, p and Laney p' charts.

Unless the user gives k, it is 2 for mean ± SD, and the normal quantile of the level for the charts, as in the paper's
table 1.
"""

import math
from abc import abstractmethod
from typing import ClassVar, Self

import numpy as np

from predint_py._typing import Floats
from predint_py.errors import FitError
from predint_py.messages import Message, Term
from predint_py.stats.calibration import Bound
from predint_py.stats.methods import simple
from predint_py.stats.methods.forecast import Forecast, Options, TotalTails
from predint_py.stats.methods.history import History, check_history
from predint_py.stats.models.base import Model
from predint_py.stats.stability.scores import Scores

#: The constants of control charts for the range of two normal values (Montgomery 2020). Its mean is d2 standard
#: deviations, and its upper control limit is D4 times its mean.
D2, D4 = 1.128, 3.267

EXPLANATION = (
    "The limits are those of the {method} heuristic, with a multiplier of {k}. They do not allow for skewness or for "
    "the uncertainty of the estimates, so they need not hold their level."
)


class Heuristic(Forecast):
    """The limits of a classical chart, which treats its estimates as known."""

    explanation = EXPLANATION
    needs_equal_offsets: ClassVar[bool] = False

    @classmethod
    def fit(cls, history: History, model: Model | None, options: Options, seed: int) -> Self:
        check_history(history.values, history.offsets, options.endpoint)
        counts, offsets, _ = history
        cls._check_offset(offsets[0], offsets, options)
        rate = float((counts / offsets).mean())  # The paper's u-bar.
        if options.centre == "pooled":
            rate = float(counts.sum() / offsets.sum())
        return cls(history, None, options, seed, {"rate": rate, **cls.estimate_spread(counts, offsets, rate, options)})

    @classmethod
    @abstractmethod
    def estimate_spread(cls, counts: Floats, offsets: Floats, rate: float, options: Options) -> dict[str, float]:
        """Return `unit_sd`, and any further estimate that users should see."""

    def predict(self, offsets: Floats) -> tuple[Floats, Floats]:
        for offset in offsets:
            self._check_offset(offset, self.history.offsets, self.options)
        return self.estimates["rate"] * offsets, self.estimates["unit_sd"] * np.sqrt(offsets)

    def bounds(self, offsets: Floats, expected: Floats, se: Floats, simultaneous: str | None) -> dict[str, Bound]:
        return simple.bounds_at_k(self, offsets, expected, se)

    def tails(self, values: Floats, offsets: Floats, simultaneous: str | None = None) -> tuple[Floats, Floats]:
        return simple.normal_tails(simple.standard_scores(self, values, offsets))

    def total_tails(self, total: float, offsets: Floats) -> TotalTails:
        """Judge a sum by the chart's own normal distribution. The variances of independent counts add up."""
        expected, sd = simple.predict_each(self, offsets)
        score = simple.standardise(np.array([float(total)]), expected.sum(keepdims=True), np.sqrt([sd @ sd]))
        below, above = simple.normal_tails(score)
        return TotalTails(float(expected.sum()), below.item(), above.item())

    def scores(self, values: Floats, offsets: Floats, *, current: bool) -> Scores:
        return Scores(simple.standard_scores(self, values, offsets))

    @classmethod
    def _check_offset(cls, offset: float, historical: Floats, options: Options) -> None:
        """Refuse an offset that differs from a historical one, if this chart cannot allow for that."""
        if cls.needs_equal_offsets and np.abs(historical - offset).max() > 1e-9 * offset:
            text = (
                "{method} holds only where all {offsets}, past and new, are equal, and these differ. "
                "Use {option.method:calibrated} or {option.method:laney-u-chart}."
            )
            offsets = Term(f"{options.endpoint.offset_option}s")
            raise FitError(Message("unequal-offsets", text, method=options.method, offsets=offsets), "method")


class MeanAndSd(Heuristic):
    """Equation 8: the mean of the counts ± k times their standard deviation.

    All offsets must be equal, so dividing the SD by sqrt(n_h) here undoes the sqrt(n*) of the limits.
    """

    needs_equal_offsets = True

    @classmethod
    def estimate_spread(cls, counts: Floats, offsets: Floats, rate: float, options: Options) -> dict[str, float]:
        return {"unit_sd": float(counts.std(ddof=1)) / math.sqrt(offsets[0])}


class UChart(Heuristic):
    """Equation 10: Shewhart's u-chart, u-bar ± k sqrt(u-bar / n*), which takes the counts to be Poisson."""

    @classmethod
    def estimate_spread(cls, counts: Floats, offsets: Floats, rate: float, options: Options) -> dict[str, float]:
        return {"unit_sd": math.sqrt(options.endpoint.variance(rate, 1.0))}


class CChart(UChart):
    """Equation 9: Shewhart's c-chart, y-bar ± k sqrt(y-bar). It is the u-chart where all offsets are equal."""

    needs_equal_offsets = True


class LaneyUChart(Heuristic):
    """Equation 11: Laney's chart. It widens the u-chart by sigma_z, the spread of the standardised rates

    z_h = (u_h - u-bar) / sqrt(u-bar / n_h),  where u_h = y_h / n_h.
    """

    @classmethod
    def estimate_spread(cls, counts: Floats, offsets: Floats, rate: float, options: Options) -> dict[str, float]:
        poisson_sd = math.sqrt(options.endpoint.variance(rate, 1.0))
        z = (counts / offsets - rate) * np.sqrt(offsets) / poisson_sd
        sigma_z = _spread(z, options.spread)
        return {"unit_sd": poisson_sd * sigma_z, "sigma_z": sigma_z}


def _spread(z: Floats, kind: str) -> float:
    """Return the spread of the standardised rates.

    The paper takes their standard deviation, with the divisor H. Other tools take the mean range of neighbours over
    d2, which may first be screened of the ranges above their own control limit.
    """
    if kind == "sd":
        return float(z.std())
    ranges = np.abs(np.diff(z))
    if kind == "screened-moving-range" and ranges.any():
        ranges = ranges[ranges < D4 * ranges.mean()]
    return float(ranges.mean() / D2)
