"""The size of a step or drift."""

from typing import NamedTuple

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.stability.series import Series


class Trend(NamedTuple):
    """Each cluster's fitted log rate or logit, and the rates at the two ends."""

    levels: Floats
    start: float
    end: float


def fit_step(series: Series, cut: int, basis: Array) -> Trend:
    """The pooled rates of the clusters in `basis`, before position `cut` and from it on."""
    later = np.arange(len(series)) >= cut
    events = np.bincount(later[basis], series.counts[basis], 2)
    exposure = np.bincount(later[basis], series.offsets[basis], 2)
    before, after = events / exposure
    return Trend(series.link(events, exposure)[later.astype(int)], float(before), float(after))


def fit_drift(series: Series, ranks: Floats, basis: Array) -> Trend:
    """A log-linear or logistic curve in the `ranks` of time, by Newton's method."""
    known, x = series.take(basis), ranks[basis]
    # Half an event, spread over all clusters, keeps the slope finite where the events lie at one end.
    share = known.offsets / known.offsets.sum()
    counts = known.counts + share / 2
    if series.proportion:
        counts /= 1 + 1 / known.offsets.sum()
    level, slope = float(known.level()), 0.0
    for _ in range(50):
        mean, variance = known.moments(level + slope * x)
        gap, total = counts - mean, float(variance.sum())
        centre = float(variance @ x) / total
        turn = float(gap @ (x - centre)) / max(float(variance @ (x - centre) ** 2), 1e-12 * total)
        lift = float(gap.sum()) / total - turn * centre
        length = abs(lift) + abs(turn) / 2
        level, slope = level + lift / max(length, 1), slope + turn / max(length, 1)
        if length < 1e-3:
            break
    levels = np.clip(level + slope * ranks, level - 30, level + 30)
    return Trend(levels, float(series.rate(levels[0])), float(series.rate(levels[-1])))
