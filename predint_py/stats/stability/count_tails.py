"""How far out a count lies, judged by the other clusters alone.

The tail probability is averaged over what those leave unknown: the level, the dispersion, and whether the dispersion is
constant (the quasi families) or grows with the offset (the negative and beta binomial). For large counts this is
Student's t test, a little on the safe side where the clusters are few. Only NumPy is used, since `predint limits` must
not wait for scipy's special functions.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from predint_py._typing import Floats
from predint_py.stats.stability.counts import Counts

_STEPS = (np.arange(14) + 0.5) / 14
_LEVELS = np.array([-math.sqrt(3), 0, math.sqrt(3)])[:, None]  # Gauss-Hermite's three nodes
_LEVEL_WEIGHTS = np.log([[1], [4], [1]]) + _LEVELS**2 / 2
_CHUNK = 128  # clusters at a time, which bounds the memory
_MOST = 3000  # clusters in the likelihood


class _Grid(NamedTuple):
    """The parameters to average over. Each array broadcasts to three levels by the number of dispersions."""

    level: Floats
    excess: Floats  # At the typical size.
    grows: Floats  # Whether the excess grows with the size.
    typical: float
    log_prior: Floats


def tails(rest: Counts, suspects: Counts) -> Floats:
    """Return each suspect's chance of a count as far out on its own side, if it is of one kind with the rest."""
    level = rest.level()
    rest, repeats = _thinned(rest, level)
    grid = _grid(rest, repeats, level, suspects)
    height = grid.log_prior.copy()
    for rows, part in _parts(rest):
        height += part.log_kernel(*_shapes(grid, part)) @ repeats[rows]
    weights = np.exp(height - height.max()).ravel()
    weights /= weights.sum()
    found = np.empty(len(suspects))
    for rows, part in _parts(suspects):
        high = part.values > part.moments(level)[0]
        found[rows] = weights @ _tail(part, *_shapes(grid, part), high).reshape(len(weights), -1)
    return found


def _parts(series: Counts) -> Iterator[tuple[slice, Counts]]:
    for start in range(0, len(series), _CHUNK):
        yield (rows := slice(start, start + _CHUNK)), series.take(rows)


def _thinned(rest: Counts, level: float) -> tuple[Counts, Floats]:
    """Return a sample of a long history, with its extremes, and how many clusters each one stands for."""
    if len(rest) <= _MOST:
        return rest, np.ones(len(rest))
    mean, variance = rest.moments(level)
    order = np.argsort((rest.values - mean) / np.sqrt(variance), kind="stable")
    logits = np.linspace(-1, 1, _MOST) * math.log(4 * len(rest))
    edges = np.unique(np.round(len(rest) / (1 + np.exp(logits)))).astype(int)
    return rest.take(order[(edges[:-1] + edges[1:]) // 2]), np.diff(edges).astype(float)


def _grid(rest: Counts, repeats: Floats, level: float, suspects: Counts) -> _Grid:
    """Return a grid around the rest's own estimates, with the prior weight of each node."""
    sizes = rest.sizes()
    clusters = float(repeats.sum())
    shares = repeats / clusters
    typical = float(shares @ sizes)
    mean, variance = rest.moments(level)
    usual = float(shares @ variance)
    pearson = (rest.values - mean) ** 2 / variance
    equal = max(np.ptp(sizes), np.abs(suspects.sizes() - typical).max()) < 1e-9 * typical
    excess, grows, log_prior = [], [], []
    for power in (0,) if equal else (0, 1):
        estimate = rest.excess(max(float(shares @ ((pearson - 1) / (sizes / typical) ** power)), 0), typical)
        error = math.sqrt((2 + (1 + 6 * estimate) / usual) / (clusters - 1))  # of log(1 + estimate)
        low = max(math.log1p(estimate) - min(4 * error, 3), 0)
        width = math.log1p(estimate) + min(8 * error, 9) - low
        bend = 1.0 if low else 1.6  # finer steps at no overdispersion, where the posterior may be steep
        excess.append(np.expm1(low + width * _STEPS**bend))
        grows.append(np.full(len(_STEPS), power))
        log_prior.append(np.log(width * bend * _STEPS ** (bend - 1)))
    nodes, powers = np.concatenate(excess), np.concatenate(grows)
    extra = nodes[:, None] * np.where(powers[:, None], sizes / typical, 1)
    weights = 1 / (1 + rest.overdispersion(extra, sizes))
    centre = rest.level(repeats * weights / weights.max(axis=1, keepdims=True))
    spread = np.minimum(1 / np.sqrt((weights * rest.moments(centre[:, None])[1]) @ repeats), 1.5)
    levels = centre + spread * _LEVELS
    # Flat in the level and in log dispersion where events are common; Jeffreys' and proper where they are rare.
    events = usual * np.exp(rest.log_variance_ratio(levels, level))
    prior = 0.5 * np.log(events / (1 + events)) - 1.5 * np.log1p(nodes / (8 * (1 + events)))
    return _Grid(levels, nodes, powers, typical, prior + np.concatenate(log_prior) + np.log(spread) + _LEVEL_WEIGHTS)


def _shapes(grid: _Grid, series: Counts) -> tuple[Floats, Floats]:
    """Return the two parameters of the true rates' distribution, for each node and cluster."""
    growth = np.where(grid.grows[:, None], series.sizes() / grid.typical, 1)
    odds = np.exp(grid.level)[..., None] * np.exp(series.trend)
    return series.shapes(odds, np.maximum(grid.excess[:, None] * growth, 1e-6))


def _tail(series: Counts, first: Floats, second: Floats, high: Any) -> Any:
    """Approximate each tail by a geometric series, which falls as from the count to its outward neighbour."""
    more, fewer, room_above = series.neighbours(first, second)
    room = np.where(high, room_above, series.values / np.minimum(first, 1))
    terms = np.minimum(1 / np.maximum(1 - np.where(high, more, fewer), 1e-300), 1 + room)
    return np.exp(np.minimum(series.log_kernel(first, second) + series.log_ways() + np.log(terms), 0))
