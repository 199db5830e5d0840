"""Bootstrap calibration of a prediction interval: the box in section 3.4 of Menssen et al. (2025), step by step.

The interval is the expected count, minus q_l and plus q_u standard errors of prediction. Counts are skewed, so no
normal quantile serves for q. Each side gets the q that would have covered the future count in the stated share of B
resamples from the fitted model. Drawing and refitting those in batches is left to `resampling.py`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from predint_py._typing import Floats, Params
from predint_py.stats import resampling
from predint_py.stats.models import checked, traits
from predint_py.stats.models.base import Model
from predint_py.stats.resampling import Refits
from predint_py.stats.sampling.numpy_source import NumpySource

#: The direction in which each limit lies from the expected count.
SIGNS = {"lower": -1.0, "upper": 1.0}


@dataclass(frozen=True, eq=False)
class Calibration:
    """The calibration of one history."""

    model: Model
    estimates: Params  # Step 1: the model's fit to the history, such as lambda and phi, from `Model.fit`.
    offsets: Floats  # The history's design, n_h.
    nboot: int  # B.
    seed: int

    def refit_resamples(self) -> Refits:
        """Steps 2 and 4: draw B histories from the fitted model, with the history's own offsets, and fit each."""
        source = NumpySource(np.random.default_rng(resampling.seeds(self.seed).histories))
        return resampling.draw_and_refit(self.model, self.estimates, self.offsets, self.nboot, source)

    def draw_future(self, new_offsets: Floats, one_trial: bool) -> Floats:
        """Step 3: draw B future counts y*_b for each new offset. Those of one trial share its latent mean."""
        rng = np.random.default_rng(resampling.seeds(self.seed).future)
        if one_trial:
            return checked.draws(self.model, "sample_within", self.estimates, new_offsets, self.nboot, rng)
        draw = traits.sampler(self.model, self.estimates, new_offsets, NumpySource(rng), self.nboot)
        return draw(self.nboot)

    def errors(self, refits: Refits, new_offsets: Floats, one_trial: bool) -> Floats:
        """Step 5: predict each future count from its own resample's fit, and return the error in standard errors."""
        return prediction_errors(refits, self.draw_future(new_offsets, one_trial), new_offsets)

    def bounds(
        self, refits: Refits, new_offsets: Floats, one_trial: bool, sides: Sequence[str], coverages: Sequence[float]
    ) -> dict[str, "Bound"]:
        """Steps 6 to 10: return the limits on each side, which cover the counts at all new offsets at once.

        The resample's upper limit, expected_b + q se_b, covers y*_b exactly if (y*_b - expected_b) / se_b <= q. So
        the coverage of step 7 is the share of errors that are at most q, and the q of step 8 is their quantile. The
        paper finds it by bisection, to within a tolerance; sorting finds it exactly. The lower limit is the same with
        the sign reversed. A coverage is 1 - alpha / 2 where there are two limits (equation 7).
        """
        errors = self.errors(refits, np.sort(new_offsets), one_trial)
        expected, se = predict(self.model, self.estimates, self.offsets, new_offsets)
        bounds = {}
        for side in sides:  # Steps 6 to 8 for the lower limit, and step 9 for the upper one.
            needed = needed_coefficients(errors, side)
            q = coefficients(needed, coverages)
            bounds[side] = bound(expected, se, q, side)  # Step 10, which is equation 15 or 16.
        return bounds


def prediction_errors(refits: Refits, future: Floats, new_offsets: Floats) -> Floats:
    """Return (y*_b - expected_b) / se_b, with a row for each resample that could be fitted."""
    expected, se = predict_from_fits(refits.model, refits.params, refits.rate_variance, new_offsets)
    return studentise(refits.without_failed(future), refits.with_empty(expected), refits.with_empty(se))


def predict_from_fits(model: Model, fits: Params, rate_variance: Floats, new_offsets: Floats) -> tuple[Floats, Floats]:
    """Return the expected counts and their standard errors of prediction, with a row for each fit.

        expected = n* lambda
        se       = sqrt( var(Y*) + var(n* lambda) ),  where var(n* lambda) = n*^2 var(lambda)

    This is the root in equations 12 to 16. The model supplies var(Y*), and var(lambda) as `rate_variance`.
    """
    future_variance = checked.moment(model, "variance", fits, new_offsets)
    se = np.sqrt(future_variance + rate_variance[:, None] * new_offsets**2)
    return checked.moment(model, "mean", fits, new_offsets), se


def predict(model: Model, estimates: Params, offsets: Floats, new_offsets: Floats) -> tuple[Floats, Floats]:
    """Return the same from the one fit to a history, whose own offsets are `offsets`."""
    fit = checked.batch_of_one(estimates)
    expected, se = predict_from_fits(model, fit, checked.rate_variance(model, fit, offsets), new_offsets)
    return expected[0], se[0]


def studentise(future: Floats, expected: Floats, se: Floats) -> Floats:
    """Return (future - expected) / se. Where se is 0, a miss is infinite, and a hit, which any q covers, is NaN."""
    errors = future - expected
    if se.min(initial=1) > 0:
        errors /= se
        return errors
    is_hit = (se == 0) & (np.abs(errors) <= 1e-9 * np.abs(expected))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(is_hit, np.nan, errors / se)


def needed_coefficients(errors: Floats, side: str) -> Floats:
    """Return for each resample the least q at which the limit on this side covers all its future counts.

    The side "both" is for two limits that share one q, as in Menssen and Schaarschmidt (2022).
    """
    if side == "lower":
        errors = -errors
    elif side == "both":
        errors = np.abs(errors)
    needed: Floats = errors[:, 0]
    if errors.shape[1] > 1:
        needed = np.fmax.reduce(errors, axis=1)
    if np.isnan(needed.max(initial=0)):
        return np.fmax(needed, -np.inf)
    return needed


class Coefficients(NamedTuple):
    """The q of each coverage, with its Monte Carlo error."""

    q: Floats
    mc_se: Floats
    left_out: bool = False  # Whether resamples without a standard error had to be left out for any of them.


def coefficients(needed: Floats, coverages: Sequence[float]) -> Coefficients:
    """Step 8: return the quantiles of the needed coefficients.

    In a very sparse history, so many resamples have no standard error that a quantile is infinite. It is then taken
    from the finite ones, and no q may fall under that of a lower coverage.
    """
    quantiles, left_out = [], False
    for coverage in coverages:
        quantile = order_statistic(needed, coverage)
        if not math.isfinite(quantile[0]):
            quantile, left_out = order_statistic(resampling.only_finite(needed), coverage), True
        quantiles.append(quantile)
    if left_out:
        quantiles = resampling.rising_with(coverages, quantiles)
    q, mc_se = np.array(quantiles).T
    return Coefficients(q, mc_se, left_out)


def order_statistic(values: Floats, coverage: float) -> tuple[float, float]:
    """Return the value of rank ceil((B + 1) coverage) among B values, and its Monte Carlo standard error.

    A further value is equally likely to take any of B + 1 places among them, so it is at most this one with at least
    that probability. The rank of the true quantile is binomial, with the SD sqrt(B coverage (1 - coverage)). The
    standard error is that SD times the rise of the values per rank, which is measured over two SDs on each side.
    """
    size = len(values)
    place = min(max(math.ceil((size + 1) * coverage - 1e-9), 1), size) - 1
    rank_sd = math.sqrt(size * coverage * (1 - coverage))
    first = max(place - math.ceil(2 * rank_sd), 0)
    last = min(place + math.ceil(2 * rank_sd), size - 1)
    window = np.sort(np.partition(values, first)[first:])[: last - first + 1]
    quantile = float(window[place - first])
    window = window[np.isfinite(window)]
    if len(window) < 2:
        return quantile, math.nan
    rise_per_rank = (window[-1] - window[0]) / (len(window) - 1)
    return quantile, float(rise_per_rank * rank_sd)


class Bound(NamedTuple):
    """The limits on one side and their Monte Carlo errors, with a row for each offset and a column for each level."""

    limit: Floats
    mc_se: Floats
    left_out: bool = False  # As for `Coefficients`.


def bound(expected: Floats, se: Floats, q: Coefficients, side: str) -> Bound:
    """Return expected - q se for the lower side, or expected + q se for the upper one."""
    expected, se = expected[:, None], se[:, None]
    return Bound(expected + SIGNS[side] * q.q * se, q.mc_se * se, q.left_out)
