"""Tests for clusters that do not belong with the others: single outliers, and a second level.

Both tests are derived here. `benchmarks/assessment.py` measures their error rates.
"""

import math
from typing import TypeAlias

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.stats.stability.outlier_tails import Plugin, tails
from predint_py.stats.stability.series import Series
from predint_py.stats.stability.special import student_tail

#: The p-value of each outlier, by its position in the series.
Outliers: TypeAlias = dict[int, float]

#: A suspect lies at least so many robust standard deviations from the median.
_LEAST_DISTANCE = 2.8
#: A suspect stays aside under this p-value, so that two outliers are found even where one is not quite significant.
_STAYS_ASIDE = 0.05
#: Setting the extremes aside narrows the rest, the more so the fewer remain. This factor, found by simulation, allows
#: for that.
_NARROWING = 16
#: The quick p-value of `_rough_p_value` is mostly smaller than the full one. So where it is over this many times alpha,
#: the full one is not computed.
_ROUGH_MARGIN = 2

_FEWEST_AT_EACH_LEVEL = 3
#: Two levels must explain this share of the sum of squares. The best split of a normal sample explains 2 / π = 0.64,
#: and below this share no p-value could be small.
_LEAST_EXPLAINED = 0.75


def find_outliers(series: Series, alpha: float, plugin: Plugin | None = None) -> Outliers:
    """Return the clusters that are outliers at the level `alpha`, with their p-values.

    The *suspects* are the clusters with large robust residuals, up to a third of all. All of them are set aside, so
    that none hides another, and each is judged by the clusters that remain, the *rest*. Those that prove ordinary go
    back, the most ordinary first, and the others are judged again.

    With k suspects among n clusters, and m in the rest, a suspect's p-value is

        p = 2 n * (1 + 16 (k - 1) / m) * (its tail probability, given the rest)

    The factor 2 n is Bonferroni's correction for the search over all clusters and both sides. The second factor allows
    for the narrowing of the rest.

    A `plugin` can only clear a cluster. Zeros that its model expects are never suspects, and before any suspect is
    reported, its p-value is raised to the one under that model, if that is larger.
    """
    clusters = len(series)
    excused = np.zeros(clusters, dtype=bool) if plugin is None else plugin.expected_zeros
    residuals = series.robust_residuals(~excused)
    distance = np.abs(residuals).max(axis=0)
    # The largest of n standard normal values is rarely beyond sqrt(2 log n).
    is_far = distance > max(_LEAST_DISTANCE, math.sqrt(2 * math.log(clusters)))
    usable = ~(is_far & excused)  # A far zero that a plugin expects is no suspect, and judges none.

    suspects = np.flatnonzero(is_far & ~excused)
    # The distances are rounded, so that rounding errors do not decide the order of equal ones.
    furthest_first = np.argsort(-distance[suspects].round(9), kind="stable")
    most_suspects = np.count_nonzero(usable) // 3
    suspects = suspects[furthest_first[:most_suspects]]

    while suspects.size:
        rest = usable.copy()
        rest[suspects] = False
        if _rough_p_value(residuals, suspects, rest) > _ROUGH_MARGIN * alpha:
            break

        multiplicity = 2 * clusters * (1 + _NARROWING * (len(suspects) - 1) / np.count_nonzero(rest))
        p_values = multiplicity * tails(series.take(rest), series.take(suspects))
        about_to_report = p_values.max() <= _STAYS_ASIDE and p_values.min() <= alpha
        if plugin is not None and about_to_report:
            p_values = np.maximum(p_values, multiplicity * plugin.tails(series, suspects))
        # Sending some suspects back may yet make another significant, unless there is only one, or all are far from it.
        # These p-values are multiplied, and so can be over 1.
        smallest = p_values.min()
        may_improve = len(suspects) > 1 and not smallest > 1
        if smallest > alpha and not may_improve:
            break

        ordinary = np.count_nonzero(p_values > _STAYS_ASIDE)
        if not ordinary:
            significant = p_values <= alpha
            return dict(zip(suspects[significant].tolist(), p_values[significant].tolist(), strict=True))
        # Half of the ordinary suspects go back to the rest.
        staying = len(suspects) - (ordinary + 1) // 2
        suspects = suspects[np.argsort(p_values, kind="stable")[:staying]]
    return {}


def _rough_p_value(residuals: Floats, suspects: Array, rest: Array) -> float:
    """Return a quick p-value for the furthest suspect, by which the full test can often be spared.

    `residuals` has a row for each scale, and the scale on which a suspect is furthest out counts. The test is Student's
    test of the suspect's residual against those of the rest, with Bonferroni's correction.
    """
    others = residuals[:, rest]
    size = others.shape[1]
    mean = others.sum(axis=1, keepdims=True) / size
    sd = np.sqrt(((others - mean) ** 2).sum(axis=1, keepdims=True) / (size - 1))
    t = float((np.abs(residuals[:, suspects] - mean) / np.maximum(sd, 1e-9)).max())
    clusters = len(rest)  # `rest` is a mask over all of them.
    return 2 * clusters * student_tail(t, size - 1)


def find_second_level(series: Series, alpha: float) -> Outliers:
    """Return the clusters of the rarer level, if the history has two levels in any order.

    That happens where two strains share a table, or many rows hold a code such as 999. `find_outliers` suspects a third
    of the clusters at most, and so cannot see it.

    The n sorted values are split where the sum of squares between the two parts is largest. The parts are compared by
    Student's test, t² = explained / within, and its tail is multiplied by the 2ⁿ ways to split n clusters:

        p = 2ⁿ * (1 + t² / (n - 2)) ** (-(n - 2) / 2)

    The second factor is a bound on the tail of Student's t.
    """
    clusters = len(series)
    values, noise = series.stabilised()
    fewest = max(_FEWEST_AT_EACH_LEVEL, clusters // 4)
    if clusters < 2 * fewest:
        return {}

    order = np.argsort(values, kind="stable")
    centred = values[order] - values.mean()
    # If the lowest k centred values have the sum S, the sum of squares between the parts is S² n / (k (n - k)).
    lower_sizes = np.arange(fewest, clusters - fewest + 1)
    between = centred.cumsum()[lower_sizes - 1] ** 2 * clusters / (lower_sizes * (clusters - lower_sizes))
    cut = int(lower_sizes[between.argmax()])
    explained = float(between.max())
    if explained < _LEAST_EXPLAINED * (centred @ centred):
        return {}

    # The variance is that of the wider level, since zeros cannot vary.
    within = float(max(centred[:cut].var(ddof=1), centred[cut:].var(ddof=1), noise))
    df = clusters - 2
    log_tail = -df / 2 * math.log1p(explained / within / df)
    p_value = math.exp(min(log_tail + clusters * math.log(2), 0))
    if not p_value < alpha:
        return {}
    rarer_level = order[:cut] if 2 * cut < clusters else order[cut:]
    return dict.fromkeys(rarer_level.tolist(), p_value)
