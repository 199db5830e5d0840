"""The default source of draws: NumPy's generator, through a table or strips where that saves time.

All three ways draw from the same distributions, but they use the random numbers differently. So the choice between them
is part of what a seed means.
"""

from functools import partial

import numpy as np

from predint_py._typing import Array, Draw, Floats
from predint_py.stats.sampling.families import NO_SPREAD, BetaBinomials, Family, GammaPoissons
from predint_py.stats.sampling.source import check_drawable
from predint_py.stats.sampling.strips import Strips
from predint_py.stats.sampling.table import CountTable

# Another value for any of these changes some seeds' draws.
_MAX_ENTRIES = 2**22  # in all the tables of one sampler
_DRAWS_PER_ENTRY = 2  # the fewest at which a table is faster than direct draws
_DRAWS_FOR_STRIPS = 8000  # the fewest draws from one distribution at which its strips are faster than direct draws
_SAMPLES_FOR_STRIPS = 100  # with fewer, each cluster's spare tries outweigh the gain
_MAX_IN_STRIPS = 1024  # distributions, which take 40 kB each


class NumpySource:
    """Implements :class:`predint_py.stats.sampling.source.Source`.

    With `narrow`, gamma-Poisson counts may come as 16-bit integers, so that a batch stays in the processor's cache.
    """

    def __init__(self, generator: np.random.Generator, *, narrow: bool = False) -> None:
        self.generator = generator
        self._narrow = narrow

    def gamma_poisson(self, mean: Floats, kappa: Floats, total: int) -> Draw:
        check_drawable(mean)
        excess = kappa * mean
        return self._sampler(GammaPoissons(mean, excess), (mean, excess), total, narrow=self._narrow)

    def shared_gamma_poisson(self, mean: Floats, kappa: float, size: int) -> Floats:
        check_drawable(mean)
        kappa = max(kappa, NO_SPREAD / mean.max())
        factors = self.generator.gamma(1 / kappa, kappa, (size, 1))
        return self.generator.poisson(factors * mean).astype(float)

    def beta_binomial(self, sizes: Floats, prob: float, weight: Floats, total: int) -> Draw:
        odds = 1 / np.maximum(weight, NO_SPREAD)
        return self._sampler(BetaBinomials(sizes, prob, odds), (sizes, odds), total)

    def standard_normal(self, size: int, width: int) -> Floats:
        return self.generator.standard_normal((size, width))

    def subsets(self, population: int, width: int, size: int) -> Array:
        """Return random subsets. Each item gets a uniform number, and the `width` items with the smallest are taken."""
        return self.generator.random((size, population)).argpartition(width - 1, axis=1)[:, :width]

    def _sampler(self, family: Family, parameters: tuple[Floats, Floats], total: int, *, narrow: bool = False) -> Draw:
        """Return the fastest sampler for `total` samples: a table, or else strips, or else plain draws.

        `parameters` are the two arrays that set each cluster's distribution. Clusters that agree in both share one
        table, or one set of strips. Either takes time to set up, and so is used only where there are enough draws.
        """
        representatives, rows = _distinct(*parameters)
        distributions = len(representatives)
        distinct = family.take(representatives) if len(rows) > 1 else family
        draws = total * len(rows)

        table_entries = distributions * distinct.entries().max()
        if table_entries <= _most_entries(draws):
            table = CountTable(_log_ratios(distinct), distinct.first, rows, total, narrow=narrow)
            return partial(table.draw, self.generator)

        most_in_strips = min(draws // _DRAWS_FOR_STRIPS, _MAX_IN_STRIPS)
        strips_pay = total >= _SAMPLES_FOR_STRIPS and distributions <= most_in_strips
        if strips_pay and distinct.has_outline().all():
            return partial(Strips(distinct, rows).draw, self.generator)

        return partial(family.direct, self.generator)


class EachAlone(NumpySource):
    """Gives each cluster the very counts that it would get alone from a new generator with this seed.

    So a cluster's counts do not depend on which others are drawn with it. But the clusters of a sample are not
    independent, and a sampler that is called again returns the same counts.
    """

    def __init__(self, seed: np.random.SeedSequence) -> None:
        super().__init__(np.random.default_rng(seed))
        self._first_state = self.generator.bit_generator.state

    def _sampler(self, family: Family, parameters: tuple[Floats, Floats], total: int, *, narrow: bool = False) -> Draw:
        return partial(self._draw, family, total)

    def _draw(self, family: Family, total: int, size: int) -> Floats:
        """Draw each cluster in the way that `NumpySource` would choose for it alone: by table, by strips or directly.

        All clusters that take a table are drawn in one call, and so are all that take strips.
        """
        by_table = family.entries() <= _most_entries(total)
        by_strips = ~by_table & family.has_outline() & (total >= _DRAWS_FOR_STRIPS)

        batches = []  # Each has some clusters, and their counts.
        clusters = by_table.nonzero()[0]
        if clusters.size:
            tabled = family.take(clusters)
            table = CountTable(_log_ratios(tabled), tabled.first, np.arange(len(clusters)), total, alike=True)
            batches.append((clusters, table.draw_alike(self._rewound(), size)))
        clusters = by_strips.nonzero()[0]
        if clusters.size:
            strips = Strips(family.take(clusters), np.arange(len(clusters)))
            batches.append((clusters, strips.draw(self._rewound(), size, alike=True)))
        for cluster in np.argwhere(~(by_table | by_strips)):
            batches.append((cluster, family.take(cluster).direct(self._rewound(), size)))

        if len(batches) == 1:
            return batches[0][1]
        out = np.empty((len(by_table), size))
        for clusters, counts in batches:
            out[clusters] = counts.T
        return out.T

    def _rewound(self) -> np.random.Generator:
        """Return the generator, set back to its first state."""
        self.generator.bit_generator.state = self._first_state
        return self.generator


def _log_ratios(family: Family) -> Floats:
    """Return log(P(k + 1) / P(k)) for a table. It is minus infinity where the next count is impossible."""
    ratios = family.ratios()
    with np.errstate(divide="ignore"):
        return np.log(ratios, out=ratios)


def _most_entries(draws: int) -> int:
    """Return how many entries the tables may have, if they are to save time on so many draws."""
    return min(draws // _DRAWS_PER_ENTRY, _MAX_ENTRIES)


def _distinct(first: Floats, second: Floats) -> tuple[Array, Array]:
    """Return one cluster for each distinct pair of parameters, and every cluster's place among those."""
    # Where all clusters have one pair, as with equal offsets, nothing needs to be sorted.
    if len(first) == 1 or (_all_equal(first) and _all_equal(second)):
        return np.zeros(1, np.intp), np.zeros(len(first), np.intp)
    # Each pair is read as one complex number, which NumPy can sort. first + 1j * second would not do: 1j * inf is NaN,
    # and all NaNs count as one.
    pairs = np.column_stack([first, second]).astype(float).view(complex)[:, 0]
    _, representatives, rows = np.unique(pairs, return_index=True, return_inverse=True)
    return representatives, rows


def _all_equal(values: Floats) -> bool:
    return bool((values == values[0]).all())
