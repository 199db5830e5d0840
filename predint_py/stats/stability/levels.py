"""A history of two levels, in any order: two strains in one table, or a code such as 999 in many rows.

The test for outliers suspects a third of the clusters at most, and so cannot see this.
"""

import math

import numpy as np

from predint_py.stats.stability.series import Series

_FEWEST = 3  # clusters at each level


def find_second_level(series: Series, alpha: float) -> dict[int, float]:
    """Return the positions of the rarer level's clusters, each with Student's p-value times the ways to split."""
    size, (values, noise) = len(series), series.stabilised()
    fewest = max(_FEWEST, size // 4)
    if size < 2 * fewest:
        return {}
    order = np.argsort(values, kind="stable")
    values = values[order] - values.mean()
    below = np.arange(fewest, size - fewest + 1)
    between = values.cumsum()[below - 1] ** 2 * size / (below * (size - below))
    cut, explained = int(below[between.argmax()]), float(between.max())
    if explained < 0.75 * (values @ values):  # a normal sample gives 0.64, and no p-value could be small
        return {}
    # The wider level counts, since zeros cannot vary.
    within = float(max(values[:cut].var(ddof=1), values[cut:].var(ddof=1), noise))
    log_tail = -(size - 2) / 2 * math.log1p(explained / within / (size - 2))  # a bound on that of Student's t
    p_value = math.exp(min(log_tail + size * math.log(2), 0))
    rarer = order[:cut] if 2 * cut < size else order[cut:]
    return dict.fromkeys(rarer.tolist(), p_value) if p_value < alpha else {}
