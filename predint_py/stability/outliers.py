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
from predint_py.stability.special import student_tail

#: A suspect stays aside under this p-value, so that two outliers are found even where one is not quite significant.
_ASIDE = 0.05
_NARROWING = 16
#: The rough p-value is mostly the smaller one. Where it exceeds the level this many times, the exact one is spared.
_ROUGH = 2
_MAD = 1.4826


def find_outliers(series: Series, alpha: float, plugin: Plugin | None = None) -> dict[int, float]:
    """The outliers' positions and p-values, which allow for the search over all clusters and both sides."""
    clusters = len(series)
    excused = plugin.excused if plugin else np.zeros(clusters, dtype=bool)
    scaled = _residuals(series, ~excused)
    distance = np.abs(scaled).max(axis=0)
    far = distance > max(2.8, math.sqrt(2 * math.log(clusters)))
    usable = ~(far & excused)
    suspects = np.flatnonzero(far & ~excused)
    suspects = suspects[np.argsort(-distance[suspects].round(9), kind="stable")[: np.count_nonzero(usable) // 3]]
    while suspects.size:
        rest = usable.copy()
        rest[suspects] = False
        if _rough_p_value(scaled, suspects, rest) > _ROUGH * alpha:
            break
        # Setting the extremes aside narrows the rest, the more so the fewer remain. The factor is from simulation.
        chances = 2 * clusters * (1 + _NARROWING * (len(suspects) - 1) / np.count_nonzero(rest))
        p = chances * predictive.tails(series.take(rest), series.take(suspects))
        if plugin and p.max() <= _ASIDE and p.min() <= alpha:
            p = np.maximum(p, chances * plugin.tails(series, suspects))
        if p.min() > alpha and (len(p) == 1 or p.min() > 1):
            break
        ordinary = np.count_nonzero(p > _ASIDE)
        if not ordinary:
            return {int(index): float(value) for index, value in zip(suspects, p, strict=True) if value <= alpha}
        suspects = suspects[np.argsort(p, kind="stable")[: len(p) - (ordinary + 1) // 2]]
    return {}


def _rough_p_value(scaled: Floats, suspects: Array, rest: Array) -> float:
    """Student's test of the furthest suspect, on whichever scale makes it further."""
    others = scaled[:, rest]
    size = others.shape[1]
    centre = others.sum(axis=1, keepdims=True) / size
    spread = np.sqrt(((others - centre) ** 2).sum(axis=1, keepdims=True) / (size - 1))
    t = float((np.abs(scaled[:, suspects] - centre) / np.maximum(spread, 1e-9)).max())
    return 2 * len(rest) * student_tail(t, size - 1)


def _residuals(series: Series, basis: Array) -> Floats:
    """Residuals in robust standard deviations, on two scales.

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
    linked -= level
    noise = 1 / (variance + 0.5)
    between = max((_MAD * median(np.abs(linked[basis]))) ** 2 - median(noise[basis]), 0)
    return np.array([root / max(_MAD * median(np.abs(root[basis])), 1), linked / np.sqrt(between + noise)])
