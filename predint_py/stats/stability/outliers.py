"""Clusters that do not belong with the others.

Robust residuals name the suspects. All of them are set aside, so that none hides another, and each is judged by the
clusters that remain. Those that prove ordinary go back, the most ordinary first, and the others are judged again.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.stats.stability.plugins import Plugin
from predint_py.stats.stability.series import Series
from predint_py.stats.stability.special import student_tail

#: A suspect stays aside under this p-value, so that two outliers are found even where one is not quite significant.
_ASIDE = 0.05
#: Setting the extremes aside narrows the rest, the more so the fewer remain. This factor, found by simulation, allows
#: for that.
_NARROWING = 16
#: The rough p-value is mostly the smaller one. Where it exceeds the level this many times, the exact one is spared.
_ROUGH = 2


def find_outliers(
    series: Series, tails: Callable[[Any, Any], Floats], alpha: float, plugin: Plugin | None = None
) -> dict[int, float]:
    """Return the outliers' positions and p-values, which allow for the search over all clusters and both sides.

    `tails` takes the rest of the series and the suspects, and gives the suspects' tail probabilities.
    """
    clusters = len(series)
    excused = plugin.excused if plugin else np.zeros(clusters, dtype=bool)
    scaled = series.robust_residuals(~excused)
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
        chances = 2 * clusters * (1 + _NARROWING * (len(suspects) - 1) / np.count_nonzero(rest))
        p = chances * tails(series.take(rest), series.take(suspects))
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
    """Return the p-value of Student's test of the furthest suspect, on whichever scale makes it further."""
    others = scaled[:, rest]
    size = others.shape[1]
    centre = others.sum(axis=1, keepdims=True) / size
    spread = np.sqrt(((others - centre) ** 2).sum(axis=1, keepdims=True) / (size - 1))
    t = float((np.abs(scaled[:, suspects] - centre) / np.maximum(spread, 1e-9)).max())
    return 2 * len(rest) * student_tail(t, size - 1)
