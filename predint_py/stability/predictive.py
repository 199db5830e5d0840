"""How far out a cluster lies, judged by the other clusters alone.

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
from predint_py.stability.series import Series

_STEPS = (np.arange(14) + 0.5) / 14
_LEVELS = np.array([-math.sqrt(3), 0, math.sqrt(3)])[:, None]  # Gauss-Hermite's three nodes
_LEVEL_WEIGHTS = np.log([[1], [4], [1]]) + _LEVELS**2 / 2
_CHUNK = 128  # clusters at a time, which bounds the memory
_MOST = 3000  # clusters in the likelihood


class _Grid(NamedTuple):
    """Parameters, of shape (3, nodes) or broadcasting to it. Excess variance is `excess` at the size `typical`."""

    level: Floats
    excess: Floats
    grows: Floats
    typical: float
    log_prior: Floats


def tails(rest: Series, suspects: Series) -> Floats:
    """Each suspect's chance of a count as far out on its own side, if it came from the same process as `rest`."""
    level = rest.level()
    rest, repeats = _thinned(rest, level)
    grid = _grid(rest, repeats, level, suspects)
    height = grid.log_prior.copy()
    for rows, part in _parts(rest):
        height += _log_kernel(part, *_shapes(grid, part)) @ repeats[rows]
    weights = np.exp(height - height.max()).ravel()
    weights /= weights.sum()
    found = np.empty(len(suspects))
    for rows, part in _parts(suspects):
        high = part.counts > part.moments(level)[0]
        found[rows] = weights @ _tail(part, *_shapes(grid, part), high).reshape(len(weights), -1)
    return found


def _parts(series: Series) -> Iterator[tuple[slice, Series]]:
    for start in range(0, len(series), _CHUNK):
        yield (rows := slice(start, start + _CHUNK)), series.take(rows)


def _thinned(rest: Series, level: float) -> tuple[Series, Floats]:
    """For a long history, clusters that each stand for several of a like residual, and the extremes."""
    if len(rest) <= _MOST:
        return rest, np.ones(len(rest))
    mean, variance = rest.moments(level)
    order = np.argsort((rest.counts - mean) / np.sqrt(variance), kind="stable")
    logits = np.linspace(-1, 1, _MOST) * math.log(4 * len(rest))
    edges = np.unique(np.round(len(rest) / (1 + np.exp(logits)))).astype(int)
    return rest.take(order[(edges[:-1] + edges[1:]) // 2]), np.diff(edges).astype(float)


def _sizes(series: Series) -> Floats:
    return series.offsets if series.proportion else series.offsets * np.exp(series.trend)


def _grid(rest: Series, repeats: Floats, level: float, suspects: Series) -> _Grid:
    sizes = _sizes(rest)
    clusters = float(repeats.sum())
    shares = repeats / clusters
    typical = float(shares @ sizes)
    mean, variance = rest.moments(level)
    usual = float(shares @ variance)
    pearson = (rest.counts - mean) ** 2 / variance
    equal = max(np.ptp(sizes), np.abs(_sizes(suspects) - typical).max()) < 1e-9 * typical
    excess, grows, log_prior = [], [], []
    for power in (0,) if equal else (0, 1):
        estimate = max(float(shares @ ((pearson - 1) / (sizes / typical) ** power)), 0)
        if rest.proportion:
            estimate /= max(1 - (estimate + 1) / typical, 0.05)
        error = math.sqrt((2 + (1 + 6 * estimate) / usual) / (clusters - 1))  # of log(1 + estimate)
        low = max(math.log1p(estimate) - min(4 * error, 3), 0)
        width = math.log1p(estimate) + min(8 * error, 9) - low
        bend = 1.0 if low else 1.6  # finer steps at no overdispersion, where the posterior may be steep
        excess.append(np.expm1(low + width * _STEPS**bend))
        grows.append(np.full(len(_STEPS), power))
        log_prior.append(np.log(width * bend * _STEPS ** (bend - 1)))
    nodes, powers = np.concatenate(excess), np.concatenate(grows)
    extra = nodes[:, None] * np.where(powers[:, None], sizes / typical, 1)
    weights = 1 / (1 + (extra * (sizes - 1) / (sizes + extra) if rest.proportion else extra))
    centre = rest.level(repeats * weights / weights.max(axis=1, keepdims=True))
    spread = np.minimum(1 / np.sqrt((weights * rest.moments(centre[:, None])[1]) @ repeats), 1.5)
    levels = centre + spread * _LEVELS
    # Flat in the level and in log dispersion where events are common; Jeffreys' and proper where they are rare.
    events = usual * np.exp(-np.abs(levels) + abs(level) if rest.proportion else levels - level)
    prior = 0.5 * np.log(events / (1 + events)) - 1.5 * np.log1p(nodes / (8 * (1 + events)))
    return _Grid(levels, nodes, powers, typical, prior + np.concatenate(log_prior) + np.log(spread) + _LEVEL_WEIGHTS)


def _shapes(grid: _Grid, series: Series) -> tuple[Floats, Floats]:
    """The gamma's shape and scale, or the beta's two shapes, for each node and cluster."""
    sizes = _sizes(series)
    extra = np.maximum(grid.excess[:, None] * np.where(grid.grows[:, None], sizes / grid.typical, 1), 1e-6)
    odds = np.exp(grid.level)[..., None] * np.exp(series.trend)
    if not series.proportion:
        return odds * (series.offsets / extra), extra
    second = sizes / extra / (1 + odds)
    return odds * second, second


def _log_gamma(x: Any) -> Any:
    """Stirling's series at x + 2, without its constant. The error is under 3e-5."""
    z = x + 2
    return (z - 0.5) * np.log(z) - z + 1 / (12 * z + 0.4 / z) - np.log(x * (x + 1))


def _log_kernel(series: Series, first: Floats, second: Floats) -> Any:
    """The log-probability of each count, less the terms that hold no parameter."""
    counts = series.counts
    rising = _log_gamma(first + counts) - _log_gamma(first)
    if not series.proportion:
        return rising - counts * np.log1p(1 / second) - first * np.log1p(second)
    both = first[0] + second[0]  # the same at every level
    rising += _log_gamma(second + (series.offsets - counts)) - _log_gamma(second)
    return rising - (_log_gamma(both + series.offsets) - _log_gamma(both))


def _tail(series: Series, first: Floats, second: Floats, high: Any) -> Any:
    """The count's probability times the geometric series that its outward neighbour's starts."""
    counts, constant = series.counts, math.log(2 * math.pi) / 2
    ways = -_log_gamma(counts + 1) - constant
    below = np.maximum(counts - 1, 0)
    if series.proportion:
        left = series.offsets - counts
        ways += _log_gamma(series.offsets + 1) - _log_gamma(left + 1)
        up = left / (counts + 1) * (first + counts) / (second + np.maximum(left - 1, 0))
        down = counts / (left + 1) * (second + left) / (first + below)
        room = np.where(high, left / np.minimum(second, 1), counts / np.minimum(first, 1))
    else:
        onward = second / (1 + second)
        up, down = onward * (first + counts) / (counts + 1), counts / (onward * (first + below))
        room = np.where(high, np.inf, counts / np.minimum(first, 1))
    terms = np.minimum(1 / np.maximum(1 - np.where(high, up, down), 1e-300), 1 + room)
    return np.exp(np.minimum(_log_kernel(series, first, second) + ways + np.log(terms), 0))
