"""How long a run may be, and how few the crossings, in a stable process."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from predint_py._typing import Floats

_NODES = np.linspace(-3.5, 3.5, 15)
_RUN_ALPHA, _CROSSINGS_ALPHA = 0.02, 0.04  # for runs on each side, and for crossings, where the coin is not fair
_EXACT = 200  # points, up to which the number of crossings has its exact distribution


class RunLimits(NamedTuple):
    """The longest runs and the fewest crossings that are no signal."""

    above: int
    below: int
    crossings: int


def anhoej_limits(points: int) -> RunLimits:
    """Return a fair coin's limits: round(log2 n) + 3, and the 5 % quantile of crossings (Anhøj and Olesen 2014)."""
    if not points:
        return RunLimits(0, 0, 0)
    longest, trials = round(math.log2(points)) + 3, points - 1
    steps = np.arange(trials)
    log_ways = np.concatenate([[0], np.cumsum(np.log((trials - steps) / (steps + 1)))])
    return RunLimits(longest, longest, int(np.exp(log_ways - trials * math.log(2)).cumsum().searchsorted(0.05)))


def widened_limits(points: int, chance_above: float, history: float) -> RunLimits:
    """Return Anhøj's limits, widened for unequal sides and for a centre that is estimated from so many clusters."""
    plain = anhoej_limits(points)
    if not points or (chance_above == 0.5 and math.isinf(history)):
        return plain
    normal, chance = NormalDist(), min(max(chance_above, 1e-9), 1 - 1e-9)
    centre = normal.inv_cdf(chance)
    # A mean fixes the centre to 1 / sqrt(history) sigmas, and rare events fix it less well.
    error = math.sqrt(chance * (1 - chance) * 2 / math.pi / history) / normal.pdf(centre)
    error *= 1 + abs(chance - 0.5) / 2
    above = np.array([normal.cdf(centre + min(error, 1) * node) for node in _NODES]).clip(1e-12, 1 - 1e-12)
    weights = np.exp(-(_NODES**2) / 2)
    weights /= weights.sum()
    return RunLimits(
        _longest(points, above, weights, plain.above),
        _longest(points, 1 - above, weights, plain.below),
        _fewest(points, above, weights, plain.crossings),
    )


def _longest(points: int, chance: Floats, weights: Floats, least: int) -> int:
    """Return the longest run that is no signal, averaged over the chances that a point lies on its side."""
    lengths = np.arange(least + 1, points + 1)[:, None]
    first = chance**lengths  # a run from the first point on; later ones start after a point on the other side
    reached = 1 - (1 - first) * np.exp(-first * (points - lengths) * (1 - chance))
    return least + int(np.count_nonzero(reached @ weights > _RUN_ALPHA))


def _fewest(points: int, above: Floats, weights: Floats, most: int) -> int:
    """Return the fewest crossings that are no signal, averaged over the chances that a point lies above."""
    if not most:
        return 0
    if points > _EXACT:
        cross = 2 * above * (1 - above)
        sd = np.sqrt((points - 1) * cross * (1 - cross) + (points - 2) * cross * (1 - 2 * cross))
        z = (np.arange(most)[:, None] + 0.5 - (points - 1) * cross) / sd
        table = np.linspace(-6, 6, 241)
        cumulative = np.interp(z, table, [NormalDist().cdf(x) for x in table]) @ weights
    else:
        sides = np.stack([above, 1 - above])[:, None]
        state = np.zeros((2, most, len(above)))  # by the last point's side and the crossings so far
        state[:, :1] = sides
        for _ in range(points - 1):
            state[:, 1:] += state[::-1, :-1].copy()
            state *= sides
        cumulative = state.sum(axis=0).cumsum(axis=0) @ weights
    return int(np.count_nonzero(cumulative <= _CROSSINGS_ALPHA))
