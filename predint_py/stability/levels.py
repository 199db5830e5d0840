"""A history of two levels, in any order: two strains in one table, or a code such as 999 in many rows.

The test for outliers suspects a third of the clusters at most, and so cannot see this.
"""

import math

import numpy as np

from predint_py.stability.series import Series

_FEWEST = 3  # clusters at each level


def find_second_level(series: Series, alpha: float) -> dict[int, float]:
    """The clusters of the rarer level, each with the p-value: Student's, times the number of ways to split."""
    size, rates = len(series), series.counts / series.offsets
    fewest = max(_FEWEST, size // 4)
    if size < 2 * fewest:
        return {}
    order = np.argsort(rates, kind="stable")
    values = np.arcsin(np.sqrt(rates[order])) if series.proportion else np.sqrt(rates[order])
    values -= values.mean()
    below = np.arange(fewest, size - fewest + 1)
    between = values.cumsum()[below - 1] ** 2 * size / (below * (size - below))
    cut, explained = int(below[between.argmax()]), float(between.max())
    if explained < 0.75 * (values @ values):  # a normal sample gives 0.64, and no p-value could be small
        return {}
    # The wider level counts, since zeros cannot vary. Sampling alone gives 1 / (4 offset) on this scale.
    within = float(max(values[:cut].var(ddof=1), values[cut:].var(ddof=1), np.mean(0.25 / series.offsets)))
    log_tail = -(size - 2) / 2 * math.log1p(explained / within / (size - 2))  # a bound on that of Student's t
    p_value = math.exp(min(log_tail + size * math.log(2), 0))
    rarer = order[:cut] if 2 * cut < size else order[cut:]
    return dict.fromkeys(rarer.tolist(), p_value) if p_value < alpha else {}
