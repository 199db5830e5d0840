"""Maximum likelihood for the negative binomial, for a whole batch. It always ends: at a maximum, or at kappa = 0.

With mu_h = n_h lambda, the log-likelihood of log_pmf.py has the two score equations

    for lambda:   sum_h (y_h - mu_h) / (1 + kappa mu_h) = 0,
    for kappa:    sum_h [ sum_{j < y_h} j / (1 + j kappa) - y_h mu_h / (1 + kappa mu_h) + mu_h^2 s(kappa mu_h) ] = 0,

where s(x) = (log(1 + x) - x / (1 + x)) / x^2. The paper's `glm.nb` solves the same two equations, each in turn until
they settle, with theta = 1 / kappa. So the estimates are the same wherever it converges to the highest maximum.

Here they become one equation. Write t = kappa lambda. Given t, the first has the solution

    lambda(t) = sum(y_h w_h) / sum(n_h w_h),    w_h = 1 / (1 + t n_h).

Put into the second, that leaves a root in t alone, which the secant method finds: it is Newton's method with the slope
taken from the last two tries. negative_binomial_score.py computes the score. Its shortcuts change how the sums are
added up, and not the equations that are solved.

The offsets are scaled to a mean of 1, so t is the dispersion less 1 at the mean offset.
"""

from typing import NamedTuple

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.stats.models.log_pmf import gamma_poisson_log_pmf
from predint_py.stats.models.negative_binomial_score import EqualScore, ProfileScore
from predint_py.stats.models.pearson import row_sums


class _Accuracy(NamedTuple):
    """How closely a fit is worked out."""

    score: float  # The relative error of the sums in the score.
    last_step: float  # The search ends with a step under this share of t.


# A history's fit feeds the samplers, and gets about ten digits of the dispersion. Refits get five or six, far more than
# their Monte Carlo error could show.
_FOR_A_HISTORY = _Accuracy(score=1e-13, last_step=1e-8)
_FOR_REFITS = _Accuracy(score=1e-8, last_step=1e-4)

_BOUNDARY = 1e-6  # A dispersion this near to 1 cannot be told from rounding, and gives kappa = 0.
_GRID_RATIO = 2.5  # Between neighbouring values of t, in the search for all maxima.
_SECANT_STEPS = 12  # A search that takes more goes on by bisection.
_MOST_STEPS = 200
_SMALL_T = 1e-2  # Under this, the last step is measured absolutely, and not as a share of t.


def fit_negative_binomial(counts: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """Return lambda and kappa for each row. A row without events gets 0 for both."""
    mean_offset = offsets.mean()
    rate = row_sums(counts) / len(offsets)  # The pooled rate per mean offset.
    kappa = np.zeros(len(counts))
    with_events = np.flatnonzero(rate > 0)
    if with_events.size:
        rows = slice(None) if with_events.size == len(counts) else with_events  # A slice copies nothing.
        accuracy = _FOR_A_HISTORY if with_events.size == 1 else _FOR_REFITS
        if np.ptp(offsets) == 0:
            kappa[rows] = _fit_equal_offsets(counts[rows], rate[rows], accuracy)
        else:
            rate[rows], kappa[rows] = _fit_unequal_offsets(counts[rows], offsets / mean_offset, rate[rows], accuracy)
    return rate / mean_offset, kappa


class _Brackets(NamedTuple):
    """Ranges of t that each hold one maximum. A row of counts may have several, or none."""

    rows: Array  # The row of counts that each belongs to.
    low: Floats  # The likelihood rises here,
    high: Floats  # and falls here. It may be infinite.
    start: Floats  # The first try.
    slope: Floats  # A first guess at the slope of `score.step`. It is -1 if that step leads straight to the root.


def _fit_equal_offsets(counts: Floats, pooled_rate: Floats, accuracy: _Accuracy) -> Floats:
    """Return kappa for equal offsets, where lambda(t) is the pooled rate whatever t is.

    The likelihood then has only one maximum (Levin and Reeds 1977). The score's step from t = 0 is the moment estimate,
    variance / mean - 1. If that is positive, the search starts there. If not, the maximum is at kappa = 0.
    """
    score = EqualScore(counts, pooled_rate, accuracy.score)
    moment_estimate = score.step(np.zeros(1))
    rows = np.flatnonzero(moment_estimate > _BOUNDARY)
    size = len(rows)
    brackets = _Brackets(
        rows, low=np.zeros(size), high=np.full(size, np.inf), start=moment_estimate[rows], slope=np.full(size, -1.0)
    )
    t = np.zeros(len(counts))
    t[rows] = _roots(score, brackets, accuracy.last_step)
    return t / pooled_rate


def _fit_unequal_offsets(
    counts: Floats, offsets: Floats, pooled_rate: Floats, accuracy: _Accuracy
) -> tuple[Floats, Floats]:
    """Return lambda and kappa for unequal offsets, at the highest of the likelihood's maxima.

    Large and small clusters can each give the likelihood a maximum of their own, and kappa = 0 can be one too.
    """
    # A maximum lies where the likelihood turns from rising to falling. Two within one step of the grid count as one.
    score = ProfileScore(counts, offsets, accuracy.score)
    grid = _grid(offsets, pooled_rate)
    steps = np.array([score.step(t) for t in grid[:-1, None]])  # With a row for each finite t.
    is_rising = np.vstack([steps > 0, np.zeros(len(counts), bool)])  # The likelihood always falls in the end.
    is_rising[0] = steps[0] > _BOUNDARY
    brackets = _brackets_on_grid(grid, steps, is_rising)
    rows = brackets.rows
    t = _roots(score, brackets, accuracy.last_step)
    rate_at_maximum = score.rate(t, rows)
    kappa_at_maximum = t / rate_at_maximum

    # Where a row has several, compare their log-likelihoods with each other, and with that at kappa = 0.
    has_maximum_at_zero = ~is_rising[0]
    maxima_of_row = np.bincount(rows, minlength=len(counts)) + has_maximum_at_zero
    rivals = np.flatnonzero(maxima_of_row[rows] > 1)
    is_highest = np.ones(len(rows), bool)
    if rivals.size:
        their_rows = rows[rivals]
        their_counts = counts[their_rows].astype(float)
        height = _log_likelihood(their_counts, offsets, rate_at_maximum[rivals], kappa_at_maximum[rivals, None])
        highest = np.full(len(counts), -np.inf)
        highest[their_rows] = _log_likelihood(their_counts, offsets, pooled_rate[their_rows], 0.0)
        np.maximum.at(highest, their_rows, height)
        is_highest[rivals] = height == highest[their_rows]

    # A row that is left without a maximum inside keeps the Poisson fit.
    rate, kappa = pooled_rate.copy(), np.zeros(len(counts))
    rate[rows[is_highest]] = rate_at_maximum[is_highest]
    kappa[rows[is_highest]] = kappa_at_maximum[is_highest]
    return rate, kappa


def _log_likelihood(counts: Floats, offsets: Floats, rate: Floats, kappa: Floats | float) -> Floats:
    """Return the log-likelihood of each row at its own rate. `kappa` is a column, or one number for all."""
    return np.asarray(gamma_poisson_log_pmf(counts, rate[:, None] * offsets, kappa).sum(axis=1))


def _grid(offsets: Floats, pooled_rate: Floats) -> Floats:
    """Return values of t from 0 to infinity that separate the maxima. Its ends and its ratio are tuned here.

    It runs from where even the largest cluster is nearly Poisson, to where even the smallest is far from that.
    """
    first = 0.25 / offsets.max()
    last = max(10 / offsets.min(), 2 * pooled_rate.max())
    points = int(np.log(last / first) / np.log(_GRID_RATIO)) + 2
    return np.concatenate([[0], first * _GRID_RATIO ** np.arange(points), [np.inf]])


def _brackets_on_grid(grid: Floats, steps: Floats, is_rising: Array) -> _Brackets:
    """Return the stretches of the grid in which a likelihood turns. Each search starts where the chord crosses 0."""
    place, rows = np.nonzero(is_rising[:-1] & ~is_rising[1:])
    low, high = grid[place], grid[place + 1]
    slope = np.full(len(rows), -1.0)
    finite = np.flatnonzero(np.isfinite(high))
    slope[finite] = np.diff(steps, axis=0)[place[finite], rows[finite]] / (high - low)[finite]
    return _Brackets(rows, low, high, start=low - steps[place, rows] / slope, slope=slope)


def _roots(score: EqualScore | ProfileScore, brackets: _Brackets, tolerance: float) -> Floats:
    """Return the root of the score within each bracket, by the secant method.

    A step that leaves its bracket, or goes very far, gives way to bisection. So do all steps of a slow search, which
    therefore always ends.
    """
    rows, low, high, t, slope = brackets
    roots = t.copy()
    searching: Array = np.arange(len(rows))
    value = score.step(t, rows)
    for iteration in range(_MOST_STEPS):
        is_rising = value > 0
        with np.errstate(divide="ignore", invalid="ignore"):
            # t becomes the low end where the likelihood rises, and the high end where it falls. Elsewhere these two
            # give 0 and infinity, which change nothing. That is faster than `np.where`.
            low = np.maximum(low, t * is_rising)
            high = np.fmin(high, t / ~is_rising)
            next_t = t - value / slope
        is_trusted = (next_t >= low) & (next_t <= np.minimum(high, 30 * t + 1)) & (iteration < _SECANT_STEPS)
        short_enough = tolerance * (t + _SMALL_T)
        if not is_trusted.all():
            bisected = np.minimum((low + high) / 2, 4 * low + 1)  # The second serves while `high` is far or infinite.
            next_t = np.where(is_trusted, next_t, bisected)
            short_enough[~is_trusted] /= 100  # A short secant step leaves a far smaller error; a bisection does not.
        roots[searching] = next_t

        unsettled = (np.abs(next_t - t) > short_enough).nonzero()[0]
        if not unsettled.size:
            break
        if unsettled.size < len(searching):
            searching, rows = _only(unsettled, searching, rows)
            t, next_t, value = _only(unsettled, t, next_t, value)
            low, high = _only(unsettled, low, high)
        next_value = score.step(next_t, rows)
        slope = (next_value - value) / (next_t - t)
        t, value = next_t, next_value
    return roots


def _only(places: Array, *arrays: Array) -> list[Array]:
    """Return each array's entries at these places. The mode spares NumPy a check of the bounds."""
    return [array.take(places, mode="wrap") for array in arrays]
