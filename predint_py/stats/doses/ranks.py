"""Tests on the ranks of the replicates' rates. `sign` is 1 for an increase and -1 for a decrease."""

import functools
from typing import NamedTuple

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.stats.doses.maximum import single_tail
from predint_py.stats.doses.sample import Comparisons, Sample, holm, ratio

#: Without ties, the rank-sum test is exact up to so many replicates in each group, as in R.
_MOST_EXACT = 49


class _Ordered(NamedTuple):
    """The replicates of each study, from the lowest rate up. Sorting spares us from comparing every pair of them."""

    places: Array  # Where each stood before.
    lower: Array  # How many replicates have a lower rate.
    not_higher: Array  # How many have a lower rate or the same, with the replicate itself.

    @classmethod
    def of(cls, rates: Floats) -> "_Ordered":
        places, count = np.argsort(rates, axis=1), rates.shape[1]
        rising = np.take_along_axis(rates, places, axis=1)
        steps, between = rising[:, 1:] != rising[:, :-1], np.arange(1, count)
        lower, not_higher = np.zeros(rates.shape, int), np.full(rates.shape, count)
        lower[:, 1:] = np.maximum.accumulate(np.where(steps, between, 0), axis=1)
        not_higher[:, :-1] = np.minimum.accumulate(np.where(steps, between, count)[:, ::-1], axis=1)[:, ::-1]
        return cls(places, lower, not_higher)

    @property
    def others_tied(self) -> Floats:
        """For each replicate, how many others have the same rate."""
        return np.asarray(self.not_higher - self.lower - 1.0)

    def wins_less_losses(self, first: Array, second: Array) -> Floats:
        """Return, for each study, the sum of sign(x - y) over every x marked in `first` and every y in `second`."""
        so_far = np.zeros((len(second), second.shape[1] + 1))
        np.cumsum(second, axis=1, out=so_far[:, 1:])
        wins = np.take_along_axis(so_far, self.lower, axis=1)
        losses = so_far[:, -1:] - np.take_along_axis(so_far, self.not_higher, axis=1)
        return np.asarray(np.sum(wins - losses, axis=1, where=first))


def rank_pairs(sample: Sample, sign: float) -> Comparisons:
    """Compare each dose with the control by the rank-sum test of Wilcoxon, Mann and Whitney."""
    rates = sign * sample.replicate_rate
    control = rates[:, sample.group == 0]
    p_values = [_rank_sum(rates[:, sample.group == group], control) for group in range(1, len(sample.doses))]
    return holm(np.column_stack(p_values))


def jonckheere_trend(sample: Sample, sign: float) -> Comparisons:
    """Test for an order of the groups by Jonckheere's statistic, with the normal approximation that allows for ties."""
    rates, count = sign * sample.replicate_rate, len(sample.group)
    ordered, score = _Ordered.of(rates), np.zeros(len(rates))
    groups = sample.group[ordered.places]
    for group in range(1, len(sample.doses)):
        score += ordered.wins_less_losses(groups == group, groups < group)
    # Each replicate carries its share of the sums over the sets of ties, and over the groups.
    tied, grouped = ordered.others_tied, sample.members.sum(axis=0)[sample.group] - 1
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
    ordered = _Ordered.of(np.hstack([dose, control]))
    of_dose, tied = ordered.places < sizes[0], ordered.others_tied
    wins = (ordered.wins_less_losses(of_dose, ~of_dose) + pairs) / 2
    variance = pairs / 12 * (count + 1 - (tied * (tied + 2)).sum(axis=1) / (count * (count - 1)))
    approximate = single_tail(ratio(wins - pairs / 2 - 0.5, np.sqrt(variance.clip(0))))
    if max(sizes) > _MOST_EXACT:
        return approximate
    return np.where(tied.any(axis=1), approximate, _exact_tails(*sizes)[wins.astype(int)])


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
