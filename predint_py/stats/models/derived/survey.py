"""A survey of the likelihood along one parameter, before the search for its maximum.

The survey walks from the parameter's usual value towards each end of its range, on a few histories at once. It tells
roughly where the maximum lies, how far the search needs to go, and on which scale.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from predint_py._typing import Array, Floats

_STEP, _MOST_STEPS = 2.0, 13  # In places. Each step multiplies a positive parameter by 7.4.
#: A history has no more to gain in one direction once its log-likelihood has fallen so far under the best one yet.
_HOPELESS = 12.0
#: The search may go so far beyond where that happened, as other histories and other parameters may differ.
_MARGIN = 4.0
#: The *change* in a step is the root mean square of the changes in a history's log-probabilities. Under this, the walk
#: has met a limit.
_LEVELLED_OFF = 1e-3
#: The knee lies where the changes, counted from the limit, add up to this. For a mixture of Poisson counts,
#: the variance has then grown by about a half.
_KNEE = 0.35


class Scale(NamedTuple):
    """The scale on which one parameter is searched: x = log((a + z) / (1 + z / b)), where z = exp(place).

    Most families tend to a limit at an end of a parameter's range, as the negative binomial tends to the Poisson when
    kappa nears 0. The maximum often lies there, at an infinite place. So under the *knee* a, where the distribution
    begins to resemble its limit, the scale is linear in z. Over the knee b at the other end, it is linear in 1 / z.
    An end without a limit has a = 0, or an infinite b. For the negative binomial, a is near 1 / mean, and x is thus
    about the log dispersion, whether the parameter is kappa or its inverse.
    """

    a: float
    b: float
    lowest: float  # The range of places that is searched.
    highest: float
    has_gaps: bool = False  # Whether the formula gave some history no likelihood somewhere in that range.

    def coordinate(self, places: Any) -> Any:
        z = np.exp(np.clip(places, self.lowest, self.highest))
        return np.log((self.a + z) / (1 + z / self.b))

    def place(self, coordinates: Any) -> Any:
        t = np.exp(coordinates)
        # Rounding can make either difference vanish at an end of the range.
        z = np.maximum(t - self.a, 1e-100) / np.maximum(1 - t / self.b, 1e-100)
        return np.clip(np.log(z), self.lowest, self.highest)

    def cuts_short(self, places: Floats) -> Array:
        """Return whether each place is at an end of the range that is no limit, and so is no maximum."""
        is_at_lowest = (places < self.lowest + 1e-6) & (self.a == 0)
        is_at_highest = (places > self.highest - 1e-6) & math.isinf(self.b)
        return np.asarray(is_at_lowest | is_at_highest)


class Survey(NamedTuple):
    best_places: Floats  # For each history.
    scale: Scale


def survey(log_pmf_at: Callable[[float], Floats]) -> Survey:
    """Survey one parameter. `log_pmf_at(place)` gives the log-probabilities of the shape (histories, clusters)."""
    at_usual = log_pmf_at(0.0)
    down, up = (_walk(log_pmf_at, at_usual, step) for step in (-_STEP, _STEP))
    places: Array = _STEP * np.arange(-len(down.changes), len(up.changes) + 1)
    log_likelihoods = np.array([*down.log_likelihoods[::-1], _log_likelihood(at_usual), *up.log_likelihoods])
    best_places = np.where(np.isfinite(log_likelihoods).any(axis=0), places[log_likelihoods.argmax(axis=0)], 0)

    changes = np.array([*down.changes[::-1], *up.changes])  # A row for each step, and a column for each history.
    a, lowest = 0.0, places[0] - _MARGIN
    if down.has_limit.any():
        lowest, knee = _limit_and_knee(places, changes[:, down.has_limit].max(axis=1))
        a = math.exp(knee)
    b, highest = math.inf, places[-1] + _MARGIN
    if up.has_limit.any():
        highest, knee = _limit_and_knee(places[::-1], changes[::-1, up.has_limit].max(axis=1))
        b = max(math.exp(knee), 2 * a)  # The scale rises only if b is over a.
    return Survey(best_places, Scale(a, b, lowest, highest, has_gaps=not np.isfinite(log_likelihoods).all()))


class _Walk(NamedTuple):
    """The steps towards one end of the range. Every array has an entry for each history."""

    log_likelihoods: list[Floats]
    changes: list[Floats]
    has_limit: Array


def _walk(log_pmf_at: Callable[[float], Floats], at_usual: Floats, step: float) -> _Walk:
    """Take steps until every history has met a limit or is hopeless. One that was never yet possible goes on."""
    walk = _Walk([], [], has_limit=np.zeros(len(at_usual), dtype=bool))
    before, best = at_usual, _log_likelihood(at_usual)
    for steps in range(1, _MOST_STEPS + 1):
        now = log_pmf_at(steps * step)
        with np.errstate(invalid="ignore", over="ignore"):
            change = np.nan_to_num(np.sqrt(((now - before) ** 2).mean(axis=1)), nan=np.inf, posinf=np.inf)
        if walk.changes:  # Small changes that grow are no limit, but the way out of one.
            walk.has_limit[change <= np.minimum(walk.changes[-1] / 2, _LEVELLED_OFF)] = True
        walk.changes.append(change)
        walk.log_likelihoods.append(_log_likelihood(now))
        before, best = now, np.maximum(best, walk.log_likelihoods[-1])
        if (walk.has_limit | (walk.log_likelihoods[-1] < best - _HOPELESS)).all():
            break
    return walk


def _log_likelihood(log_pmf: Floats) -> Floats:
    """Return each history's sum, which is minus infinity if any count has no number."""
    total = log_pmf.sum(axis=1)
    return np.where(np.isnan(total), -np.inf, total)


def _limit_and_knee(places: Floats, changes: Floats) -> tuple[float, float]:
    """Return the place that stands for a limit, and that of its knee. The places run inward from that end."""
    travelled = np.append(0, np.minimum(changes, _HOPELESS).cumsum())
    knee = min(_KNEE, travelled[-1] / 3)  # In a family that changes little, the knee at each end takes a third.
    # Near a limit the changes are proportional to z, so their logarithm is a straight line in the place.
    return float(places[0]), float(np.interp(math.log(knee + 1e-12), np.log(travelled + 1e-12), places))
