"""Clusters that do not belong with the others.

Robust residuals name the suspects. All of them are set aside, so that none hides another, and each is judged by the
clusters that remain. Those that prove ordinary go back, the most ordinary first, and the others are judged again.
"""

import math

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.stability import predictive
from predint_py.stability.plugins import Plugin
from predint_py.stability.series import Series, median

#: A suspect stays aside under this p-value, so that two outliers are found even where one is not quite significant.
_ASIDE = 0.05
_MAD = 1.4826


def find_outliers(series: Series, alpha: float, plugin: Plugin | None = None) -> dict[int, float]:
    """The outliers' positions and p-values, which allow for the search over all clusters and both sides."""
    clusters = len(series)
    excused = plugin.excused if plugin else np.zeros(clusters, dtype=bool)
    distance = _distances(series, ~excused)
    far = distance > max(2.8, math.sqrt(2 * math.log(clusters)))
    usable = ~(far & excused)
    suspects = np.flatnonzero(far & ~excused)
    suspects = suspects[np.argsort(-distance[suspects].round(9), kind="stable")[: np.count_nonzero(usable) // 3]]
    while suspects.size:
        rest = usable.copy()
        rest[suspects] = False
        p = 2 * clusters * predictive.tails(series.take(rest), series.take(suspects))
        if plugin and p.max() <= _ASIDE and p.min() <= alpha:
            p = np.maximum(p, 2 * clusters * plugin.tails(series, suspects))
        if p.min() > alpha and (len(p) == 1 or p.min() > 1):
            break
        ordinary = np.count_nonzero(p > _ASIDE)
        if not ordinary:
            return {int(index): float(value) for index, value in zip(suspects, p, strict=True) if value <= alpha}
        suspects = suspects[np.argsort(p, kind="stable")[: len(p) - (ordinary + 1) // 2]]
    return {}


def _distances(series: Series, basis: Array) -> Floats:
    """Residuals in robust standard deviations, on whichever scale makes them larger.

    The root scale suits a constant dispersion and shows high counts. The log or logit scale suits a dispersion that
    grows with the offset, and shows low counts.
    """
    counts, offsets = series.counts, series.offsets
    linked = series.link(counts, offsets) - series.trend
    level = median(linked[basis])
    mean, variance = series.moments(level)
    if series.proportion:
        root = 2 * np.sqrt(offsets) * (np.arcsin(np.sqrt(counts / offsets)) - np.arcsin(np.sqrt(mean / offsets)))
    else:
        root = 2 * (np.sqrt(counts) - np.sqrt(mean))
    root, linked = np.abs(root), np.abs(linked - level)
    noise = 1 / (variance + 0.5)
    between = max((_MAD * median(linked[basis])) ** 2 - median(noise[basis]), 0)
    return np.asarray(np.maximum(root / max(_MAD * median(root[basis]), 1), linked / np.sqrt(between + noise)))
