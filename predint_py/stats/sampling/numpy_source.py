"""The fast source: NumPy's generator, through a table or strips where that pays."""

from functools import partial

import numpy as np

from predint_py._typing import Array, Draw, Floats
from predint_py.stats.sampling.families import NO_SPREAD, BetaBinomials, Family, GammaPoissons
from predint_py.stats.sampling.source import check_drawable
from predint_py.stats.sampling.strips import Strips
from predint_py.stats.sampling.table import CountTable

# Another value for any of these changes some seeds' draws.
_MAX_ENTRIES = 2**22
_DRAWS_PER_ENTRY = 2  # the fewest at which a table is faster than direct draws
_DRAWS_FOR_STRIPS = 8000  # the same for one distribution's strips
_SAMPLES_FOR_STRIPS = 100  # with fewer, each cluster's spare tries outweigh the gain
_MAX_IN_STRIPS = 1024  # distributions, which take 40 kB each


class NumpySource:
    """Implements :class:`predint_py.stats.sampling.source.Source`.

    With `narrow`, gamma-Poisson counts may come as 16-bit integers, so that a batch stays in the processor's cache.
    """

    def __init__(self, generator: np.random.Generator, *, narrow: bool = False) -> None:
        self.generator, self._narrow = generator, narrow

    def gamma_poisson(self, mean: Floats, kappa: Floats, total: int) -> Draw:
        check_drawable(mean)
        excess = kappa * mean
        return self._sampler(GammaPoissons(mean, excess), (mean, excess), total, narrow=self._narrow)

    def shared_gamma_poisson(self, mean: Floats, kappa: float, size: int) -> Floats:
        check_drawable(mean)
        kappa = max(kappa, NO_SPREAD / mean.max())
        return self.generator.poisson(self.generator.gamma(1 / kappa, kappa, (size, 1)) * mean).astype(float)

    def beta_binomial(self, sizes: Floats, prob: float, weight: Floats, total: int) -> Draw:
        odds = 1 / np.maximum(weight, NO_SPREAD)
        return self._sampler(BetaBinomials(sizes, prob, odds), (sizes, odds), total)

    def standard_normal(self, size: int, width: int) -> Floats:
        return self.generator.standard_normal((size, width))

    def subsets(self, population: int, width: int, size: int) -> Array:
        return self.generator.random((size, population)).argpartition(width - 1, axis=1)[:, :width]

    def _sampler(self, family: Family, keys: tuple[Floats, Floats], total: int, *, narrow: bool = False) -> Draw:
        """Return the fastest sampler for this many draws. Clusters with the same two `keys` have one distribution."""
        kept, rows = _distinct(*keys)
        distinct, draws = family.take(kept) if len(rows) > 1 else family, total * len(rows)
        if len(kept) * distinct.entries().max() <= _most_entries(draws):
            return partial(
                CountTable(_log_ratios(distinct), distinct.first, rows, total, narrow=narrow).draw, self.generator
            )
        pays = total >= _SAMPLES_FOR_STRIPS and len(kept) <= min(draws // _DRAWS_FOR_STRIPS, _MAX_IN_STRIPS)
        if pays and distinct.has_outline().all():
            return partial(Strips(distinct, rows).draw, self.generator)
        return partial(family.direct, self.generator)


class EachAlone(NumpySource):
    """Gives each cluster the very counts that it would get alone from a new generator with this seed.

    So the clusters of a sample are not independent, and each draw repeats the last.
    """

    def __init__(self, seed: np.random.SeedSequence) -> None:
        super().__init__(np.random.default_rng(seed))
        self._start = self.generator.bit_generator.state

    def _sampler(self, family: Family, keys: tuple[Floats, Floats], total: int, *, narrow: bool = False) -> Draw:
        return partial(self._draw, family, total)

    def _draw(self, family: Family, total: int, size: int) -> Floats:
        tabled = family.entries() <= _most_entries(total)
        in_strips = ~tabled & family.has_outline() & (total >= _DRAWS_FOR_STRIPS)
        parts = []
        if (rows := tabled.nonzero()[0]).size:
            own = family.take(rows)
            table = CountTable(_log_ratios(own), own.first, np.arange(len(rows)), total, alike=True)
            parts.append((rows, table.draw_alike(self._anew(), size)))
        if (rows := in_strips.nonzero()[0]).size:
            parts.append((rows, Strips(family.take(rows), np.arange(len(rows))).draw(self._anew(), size, alike=True)))
        parts += [(row, family.take(row).direct(self._anew(), size)) for row in np.argwhere(~(tabled | in_strips))]
        if len(parts) == 1:
            return parts[0][1]
        out = np.empty((len(tabled), size))
        for rows, counts in parts:
            out[rows] = counts.T
        return out.T

    def _anew(self) -> np.random.Generator:
        """Return the generator, set back to its first state."""
        self.generator.bit_generator.state = self._start
        return self.generator


def _log_ratios(family: Family) -> Floats:
    ratios = family.ratios()
    with np.errstate(divide="ignore"):
        return np.log(ratios, out=ratios)


def _most_entries(draws: int) -> int:
    return min(draws // _DRAWS_PER_ENTRY, _MAX_ENTRIES)


def _distinct(first: Floats, second: Floats) -> tuple[Array, Array]:
    """Return one cluster for each distinct pair of parameters, and every cluster's place among those."""
    if len(first) == 1 or ((first == first[0]).all() and (second == second[0]).all()):
        return np.zeros(1, np.intp), np.zeros(len(first), np.intp)
    pairs = np.column_stack([first, second]).astype(float).view(complex)[:, 0]  # 1j * inf would be NaN, and all one
    _, kept, rows = np.unique(pairs, return_index=True, return_inverse=True)
    return kept, rows
