"""Bootstrap calibration of a prediction interval: the box in section 3.3 of Menssen et al. (2025), step by step.

The interval is the expected count, minus q_l and plus q_u standard errors of prediction. Counts are skewed, so no
normal quantile serves for q. Each side gets the q that would have covered the future count in the stated share of B
resamples from the fitted model.

`estimate` is step 1, and `Calibration` has the other nine. The functions after them are their formulas. The docstring
of this package lists where we differ from the paper.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from predint_py._typing import Floats, Params
from predint_py.errors import PredintWarning
from predint_py.messages import Message
from predint_py.stats import resampling
from predint_py.stats.methods.history import TooSparseError
from predint_py.stats.models import checked, traits
from predint_py.stats.models.base import Model
from predint_py.stats.resampling import Refits
from predint_py.stats.sampling.numpy_source import NumpySource

#: The direction in which each limit lies from the expected count.
SIGNS = {"lower": -1.0, "upper": 1.0}


def estimate(model: Model, counts: Floats, offsets: Floats) -> tuple[dict[str, float], list[PredintWarning]]:
    """Step 1: return the model's estimates from the history, such as lambda and phi, and any warnings about them.

    They come from `Model.fit`, and then pass through `Model.constrain`, which lifts a phi of 1 or less to 1.001.
    """
    return checked.history_fit(model, counts, offsets)


@dataclass(frozen=True, eq=False)
class Calibration:
    """Steps 2 to 10 for one history."""

    model: Model
    estimates: Params  # From step 1.
    offsets: Floats  # The history's design, n_h.
    nboot: int  # B.
    seed: int

    def refit_resamples(self) -> Refits:
        """Steps 2 and 4: draw B histories from the fitted model, with the history's own offsets, and fit each.

        Unlike step 1, these fits keep a phi under 1. They do not depend on the new offset, so the caller keeps them.
        """
        source = NumpySource(np.random.default_rng(resampling.seeds(self.seed).histories))
        return resampling.draw_and_refit(self.model, self.estimates, self.offsets, self.nboot, source)

    def draw_future(self, new_offsets: Floats, one_trial: bool = False) -> Floats:
        """Step 3: draw B future counts y*_b for each new offset. Those of one trial share their gamma draw."""
        rng = np.random.default_rng(resampling.seeds(self.seed).future)
        if one_trial:
            return checked.draws(self.model, "sample_within", self.estimates, new_offsets, self.nboot, rng)
        draw = traits.sampler(self.model, self.estimates, new_offsets, NumpySource(rng), self.nboot)
        return draw(self.nboot)

    def bounds(
        self,
        refits: Refits,
        new_offsets: Floats,
        prediction: tuple[Floats, Floats],
        sides: Sequence[str],
        coverages: Sequence[float],
        one_trial: bool,
    ) -> dict[str, "Bound"]:
        """Return the calibrated limits on each side.

        `refits` come from steps 2 and 4. `prediction` is what `predict` gives from the estimates of step 1: the
        expected count at each new offset, and its standard error.

        The paper has one new offset. With several, each limit covers all their counts at once. A coverage is
        1 - alpha / 2 where there are two limits (equation 7).
        """
        in_order = np.sort(new_offsets)  # So the limits do not depend on the order in which offsets are given.
        future = self.draw_future(in_order, one_trial)  # Step 3.
        errors = prediction_errors(refits, future, in_order)  # Step 5.
        expected, se = prediction
        bounds = {}
        for side in sides:  # Step 9 repeats for the upper limit what is done for the lower one.
            # Step 6: l_b = expected_b - q se_b. It covers y*_b exactly if q >= (expected_b - y*_b) / se_b, which is
            # the q that this resample needs. For the upper limit, the sign of that error is reversed.
            needed = needed_coefficients(errors, side)
            # Step 7: the coverage of a q is thus the share of resamples that need at most that q.
            # Step 8: so the q with the wanted coverage is a quantile of the needed ones.
            q = coefficients(needed, coverages)
            # Step 10, which is equation 15 or 16.
            bounds[side] = bound(expected, se, q, side)
        return bounds


def prediction_errors(refits: Refits, future: Floats, new_offsets: Floats) -> Floats:
    """Step 5: predict from each resample's own fit, and return its error, (y*_b - expected_b) / se_b.

    A built-in model fits every resample. If a plugin declines one without events, that one predicts exactly 0, with an
    se of 0. Any other that it cannot fit is left out.
    """
    expected, se = predict_from_fits(refits.model, refits.params, refits.rate_variance, new_offsets)
    if not refits.all_fitted:
        zeros = np.zeros((np.count_nonzero(refits.empty), len(new_offsets)))
        expected, se = np.vstack([expected, zeros]), np.vstack([se, zeros])
        future = np.vstack([future[refits.fitted], future[refits.empty]])
    return studentise(future, expected, se)


def predict_from_fits(model: Model, fits: Params, rate_variance: Floats, new_offsets: Floats) -> tuple[Floats, Floats]:
    """Return the expected counts, n* lambda, and their standard errors of prediction, with a row for each fit.

    `rate_variance` is var(lambda) of each fit, from `Model.rate_variance`.
    """
    future_variance = checked.moment(model, "variance", fits, new_offsets)
    se = standard_error(future_variance, rate_variance[:, None], new_offsets)
    return checked.moment(model, "mean", fits, new_offsets), se


def standard_error(future_variance: Floats, rate_variance: Floats, new_offsets: Floats) -> Floats:
    """Return sqrt( n*^2 var(lambda) + var(Y*) ), which is the root in equations 12 to 16."""
    variance = rate_variance * new_offsets**2
    variance += future_variance
    return np.sqrt(variance, out=variance)


def predict(model: Model, estimates: Params, offsets: Floats, new_offsets: Floats) -> tuple[Floats, Floats]:
    """Return the expected counts and their standard errors from the fit to the real history, which has `offsets`."""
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

    A resample that any q covers needs minus infinity. The side "both" is for two limits that share one q,
    as in Menssen and Schaarschmidt (2022).
    """
    if side == "lower":
        errors = -errors
    elif side == "both":
        errors = np.abs(errors)
    needed: Floats = errors[:, 0]
    if errors.shape[1] > 1:
        needed = np.fmax.reduce(errors, axis=1)
    if math.isnan(needed.max(initial=0)):
        return np.fmax(needed, -np.inf)
    return needed


class Coefficients(NamedTuple):
    """The q of each coverage, with its Monte Carlo error."""

    q: Floats
    mc_se: Floats
    left_out: bool = False  # Whether resamples without a standard error had to be left out for any of them.


def coefficients(needed: Floats, coverages: Sequence[float]) -> Coefficients:
    """Step 8: return for each coverage the q that covers that share of the resamples. The paper finds it by bisection.

    `needed` has for each resample the least q that covers its future count, so the answer is a quantile of those.

    Beyond the paper: in a very sparse or very short history, so many resamples have no standard error that a quantile
    is infinite. It is then taken from the resamples that have one. That can make it smaller than the quantile of a
    lower coverage, in which case it is raised to that one.
    """
    quantiles, left_out = [], False
    for coverage in coverages:
        quantile = order_statistic(needed, coverage)
        if not math.isfinite(quantile.value):
            quantile = order_statistic(_with_standard_error(needed), coverage)
            left_out = True
        quantiles.append(quantile)
    if left_out:
        quantiles = _rising_with(coverages, quantiles)
    table = np.array(quantiles)
    return Coefficients(table[:, 0], table[:, 1], left_out)


class Quantile(NamedTuple):
    """A quantile of the resamples, and its Monte Carlo standard error."""

    value: float
    mc_se: float


def order_statistic(values: Floats, coverage: float) -> Quantile:
    """Return the value of rank ceil((B + 1) coverage) among B values, and its Monte Carlo standard error.

    A further value is equally likely to take any of B + 1 places among them, so it is at most this one with at least
    that probability. The standard error is the SD of the rank, times the rise of the values per rank around it.

    `values` is left in another order.
    """
    first, place, last, rank_sd = _places(len(values), coverage)
    values.partition(first)  # Only the values from there on need to be sorted.
    largest = values[first:]
    largest.sort()
    window = largest[: last - first + 1]
    quantile = float(window[place - first])
    if math.isinf(window[0]) or math.isinf(window[-1]):
        window = window[np.isfinite(window)]
    if len(window) < 2:
        return Quantile(quantile, math.nan)
    rise_per_rank = (window[-1] - window[0]) / (len(window) - 1)
    return Quantile(quantile, float(rise_per_rank * rank_sd))


@lru_cache(maxsize=64)
def _places(size: int, coverage: float) -> tuple[int, int, int, float]:
    """Return three places among so many sorted values, counted from 0, and the SD of the quantile's rank.

    The middle place is the quantile's, and the others lie two SDs under and over it. The rank of the true quantile is
    binomial, so its SD is sqrt(B coverage (1 - coverage)).
    """
    rank = math.ceil((size + 1) * coverage - 1e-9)  # Rounding must not lift a whole number to the next.
    place = min(max(rank, 1), size) - 1
    rank_sd = math.sqrt(size * coverage * (1 - coverage))
    reach = math.ceil(2 * rank_sd)
    return max(place - reach, 0), place, min(place + reach, size - 1), rank_sd


class Bound(NamedTuple):
    """The limits on one side and their Monte Carlo errors, with a row for each offset and a column for each level."""

    limit: Floats
    mc_se: Floats
    left_out: bool = False  # As for `Coefficients`.


def bound(expected: Floats, se: Floats, q: Coefficients, side: str) -> Bound:
    """Return expected - q se for the lower side, or expected + q se for the upper one."""
    expected, se = expected[:, None], se[:, None]
    return Bound(expected + SIGNS[side] * q.q * se, q.mc_se * se, q.left_out)


def _with_standard_error(needed: Floats) -> Floats:
    """Return the needed coefficients of the resamples that have a standard error. Refuse if none has."""
    finite: Floats = needed[np.isfinite(needed)]
    if not finite.size:
        text = "No resample has a standard error: the history is too sparse to calibrate on."
        raise TooSparseError(Message("no-standard-errors", text))
    return finite


def _rising_with(coverages: Sequence[float], quantiles: list[Quantile]) -> list[Quantile]:
    """Return for each coverage the largest quantile of any coverage up to it.

    Leaving resamples out at a high level only could otherwise put its limit inside that of a lower level.
    """
    pairs = list(zip(coverages, quantiles, strict=True))
    rising = []
    for coverage in coverages:
        rising.append(max(quantile for lower, quantile in pairs if lower <= coverage))
    return rising
