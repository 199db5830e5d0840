"""Maximum likelihood for the negative binomial, for a whole batch. It always ends: at a maximum, or at kappa = 0."""

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.stats.models.log_pmf import gamma_poisson_log_pmf
from predint_py.stats.models.negative_binomial_score import EqualScore, ProfileScore
from predint_py.stats.models.pearson import row_sums

_BOUNDARY = 1e-6  # a dispersion this near to 1 cannot be told from rounding
# The accuracy of the score, and the last secant step. A history's fit feeds the samplers and gets about ten digits
# of the dispersion; refits get five or six, far more than their Monte Carlo error could show.
_SINGLE, _BATCH = (1e-13, 1e-8), (1e-8, 1e-4)
_SECANT_STEPS = 12
_MAX_STEPS = 200
_GRID_RATIO = 2.5


def fit_negative_binomial(counts: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """Return lambda and kappa for each row. A row without events gets 0 for both."""
    unit = offsets.mean()
    rate, kappa = row_sums(counts) / len(offsets), np.zeros(len(counts))
    live = np.flatnonzero(rate > 0)
    if live.size:
        rows = slice(None) if live.size == len(counts) else live
        accuracy, tolerance = _SINGLE if live.size == 1 else _BATCH
        if np.ptp(offsets):
            rate[rows], kappa[rows] = _highest_maximum(counts[rows], offsets / unit, rate[rows], accuracy, tolerance)
        else:
            kappa[rows] = _only_maximum(counts[rows], rate[rows], accuracy, tolerance)
    return rate / unit, kappa


def _only_maximum(counts: Floats, pooled: Floats, accuracy: float, tolerance: float) -> Floats:
    """Return kappa for equal offsets, where the rate is the pooled one and there is one maximum.

    Levin and Reeds (1977) proved that there is only one.
    """
    score = EqualScore(counts, pooled, accuracy)
    start = score.step(np.zeros(1))
    rows = np.flatnonzero(start > _BOUNDARY)
    t = np.zeros(len(counts))
    slope, low, high = (np.full(len(rows), value) for value in (-1.0, 0.0, np.inf))
    t[rows] = _root(score, rows, start[rows], slope, low, high, tolerance)
    return t / pooled


def _highest_maximum(
    counts: Floats, offsets: Floats, pooled: Floats, accuracy: float, tolerance: float
) -> tuple[Floats, Floats]:
    """Return lambda and kappa for unequal offsets, at the highest of the likelihood's maxima."""
    score = ProfileScore(counts, offsets, accuracy)
    grid = _grid(offsets, pooled)
    steps = np.array([score.step(t) for t in grid[:-1, None]])
    rising = np.vstack([steps > 0, np.zeros(len(counts), bool)])  # the likelihood always falls in the end
    rising[0] = steps[0] > _BOUNDARY
    place, rows = np.nonzero(rising[:-1] & ~rising[1:])
    low, high = grid[place], grid[place + 1]
    slope = np.full(len(rows), -1.0)
    closed = np.flatnonzero(np.isfinite(high))
    slope[closed] = np.diff(steps, axis=0)[place[closed], rows[closed]] / (high - low)[closed]
    t = _root(score, rows, low - steps[place, rows] / slope, slope, low, high, tolerance)
    found_rate = score.rate(t, rows)
    found_kappa = t / found_rate

    rate, kappa = pooled.copy(), np.zeros(len(counts))
    maxima = np.bincount(rows, minlength=len(counts)) + ~rising[0]
    rivals = np.flatnonzero(maxima[rows] > 1)
    wins = np.ones(len(rows), bool)
    if rivals.size:
        their = rows[rivals]
        contested = counts[their].astype(float)
        height = gamma_poisson_log_pmf(contested, found_rate[rivals, None] * offsets, found_kappa[rivals, None])
        best = np.full(len(counts), -np.inf)
        best[their] = gamma_poisson_log_pmf(contested, pooled[their, None] * offsets, 0.0).sum(axis=1)
        np.maximum.at(best, their, height.sum(axis=1))
        wins[rivals] = height.sum(axis=1) == best[their]
    rate[rows[wins]], kappa[rows[wins]] = found_rate[wins], found_kappa[wins]
    return rate, kappa


def _grid(offsets: Floats, pooled: Floats) -> Floats:
    """Return values of t = kappa * lambda that separate the maxima. Large and small clusters can each have one."""
    first, last = 0.25 / offsets.max(), max(10 / offsets.min(), 2 * pooled.max())
    points = int(np.log(last / first) / np.log(_GRID_RATIO)) + 2
    return np.concatenate([[0], first * _GRID_RATIO ** np.arange(points), [np.inf]])


def _root(
    score: EqualScore | ProfileScore, rows: Array, t: Floats, slope: Floats, low: Floats, high: Floats, tolerance: float
) -> Floats:
    """Return the root of each score by the secant method, within its bracket. Slow rows are bisected, so it ends."""
    result = t.copy()
    active: Array = np.arange(len(rows))
    value = score.step(t, rows)
    for iteration in range(_MAX_STEPS):
        rising = value > 0
        with np.errstate(divide="ignore", invalid="ignore"):
            low, high = np.maximum(low, t * rising), np.fmin(high, t / ~rising)  # t takes the place of one of them
            guess = t - value / slope
        trusted = (guess >= low) & (guess <= np.minimum(high, 30 * t + 1)) & (iteration < _SECANT_STEPS)
        short = tolerance * (t + 1e-2)
        if not trusted.all():
            guess = np.where(trusted, guess, np.minimum((low + high) / 2, 4 * low + 1))
            short[~trusted] /= 100  # a short secant step means a far smaller error after it, but a bisection does not
        result[active] = guess
        going = (np.abs(guess - t) > short).nonzero()[0]
        if not going.size:
            break
        if going.size < len(active):
            state = (active, rows, t, guess, value, low, high)
            active, rows, t, guess, value, low, high = (x.take(going, mode="wrap") for x in state)
        previous, value = value, score.step(guess, rows)
        t, slope = guess, (value - previous) / (guess - t)
    return result
