"""Tests on the ranks of the replicates' rates. `sign` is 1 for an increase and -1 for a decrease."""

import functools

import numpy as np

from predint_py._typing import Floats
from predint_py.study.inference.maximum import single_tail
from predint_py.study.inference.sample import Comparisons, Sample, holm, ratio

#: Without ties, the rank-sum test is exact up to so many replicates in each group, as in R.
_MOST_EXACT = 49


def rank_pairs(sample: Sample, sign: float) -> Comparisons:
    """Compare each dose with the control by the rank-sum test of Wilcoxon, Mann and Whitney."""
    rates = sign * sample.replicate_rate
    control = rates[:, sample.group == 0]
    p_values = [_rank_sum(rates[:, sample.group == group], control) for group in range(1, len(sample.doses))]
    return holm(np.column_stack(p_values))


def jonckheere_trend(sample: Sample, sign: float) -> Comparisons:
    """Test for an order of the groups by Jonckheere's statistic, with the normal approximation that allows for ties."""
    rates, count = sign * sample.replicate_rate, len(sample.group)
    score = np.zeros(len(rates))
    for place, group in enumerate(sample.group):
        score += np.sign(rates[:, [place]] - rates[:, sample.group < group]).sum(axis=1)
    # Each replicate carries its share of the sums over the sets of ties, and over the groups.
    tied, grouped = _others_tied(rates), sample.members.sum(axis=0)[sample.group] - 1
    variance = count * (count - 1) * (2 * count + 5) - (tied * (2 * tied + 7)).sum(axis=1) - grouped @ (2 * grouped + 7)
    variance = variance / 18 + tied.sum(axis=1) * grouped.sum() / (2 * count * (count - 1))
    variance += (
        (tied * (tied - 1)).sum(axis=1) * (grouped @ (grouped - 1)) / (9 * count * (count - 1) * max(count - 2, 1))
    )
    p_values = single_tail(ratio(score, np.sqrt(variance.clip(0))))[:, None]
    return Comparisons(p_values, p_values)


def _rank_sum(dose: Floats, control: Floats) -> Floats:
    sizes = dose.shape[1], control.shape[1]
    count, pairs = sum(sizes), sizes[0] * sizes[1]
    wins = (sum(np.sign(column[:, None] - control).sum(axis=1) for column in dose.T) + pairs) / 2
    tied = _others_tied(np.hstack([dose, control]))
    variance = pairs / 12 * (count + 1 - (tied * (tied + 2)).sum(axis=1) / (count * (count - 1)))
    approximate = single_tail(ratio(wins - pairs / 2 - 0.5, np.sqrt(variance.clip(0))))
    if max(sizes) > _MOST_EXACT:
        return approximate
    return np.where(tied.any(axis=1), approximate, _exact_tails(*sizes)[wins.astype(int)])


def _others_tied(rates: Floats) -> Floats:
    """Return, for each replicate, how many others have the same rate."""
    return np.column_stack([(rates == column[:, None]).sum(axis=1) - 1.0 for column in rates.T])


@functools.lru_cache(maxsize=64)
def _exact_tails(first: int, second: int) -> Floats:
    """Return the exact chance of at least so many wins in the rank test, from the Gaussian binomial coefficients."""
    ways = [1] + [0] * (first * second)
    for size in range(1, first + 1):
        for wins in range(len(ways) - 1, second + size - 1, -1):
            ways[wins] -= ways[wins - second - size]
        for wins in range(size, len(ways)):
            ways[wins] += ways[wins - size]
    return np.asarray(np.cumsum(np.array(ways[::-1], dtype=float))[::-1] / float(sum(ways)))
