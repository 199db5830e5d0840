"""The fast source: NumPy's generator, through a table where that pays."""

from functools import partial

import numpy as np

from predint_py._typing import Array, Draw, Floats
from predint_py.sampling.source import check_drawable
from predint_py.sampling.table import CountTable

_TAIL = 37.0  # a table leaves out less than exp(-37), or 1e-16, on each side
_MAX_ENTRIES = 2**22
_DRAWS_PER_ENTRY = 2  # the fewest at which a table is faster than direct draws
_NO_SPREAD = 1e-12


class NumpySource:
    """Implements :class:`predint_py.sampling.source.Source`.

    With `narrow`, gamma-Poisson counts may come as 16-bit integers, so that a batch stays in the processor's cache.
    """

    def __init__(self, generator: np.random.Generator, *, narrow: bool = False) -> None:
        self.generator, self._narrow = generator, narrow

    def gamma_poisson(self, mean: Floats, kappa: Floats, total: int) -> Draw:
        check_drawable(mean)
        excess = kappa * mean
        kept, rows = _distinct(mean, excess)
        mu, extra = mean[kept, None], excess[kept, None]
        # Bernstein's bounds: the left tail is sub-Gaussian, the right one sub-gamma.
        reach = np.sqrt(2 * _TAIL * mu * (1 + extra))
        first = np.floor(np.maximum(mu - reach, 0))
        width = int((mu + reach + _TAIL * (1 + extra) - first).max()) + 1
        if not _table_pays(len(kept) * width, total * len(mean)):
            return partial(self._direct_gamma_poisson, mean, excess)
        count = first + np.arange(float(width))
        ratios = count * extra + mu
        count += 1
        count *= 1 + extra
        ratios /= count
        return self._through_table(ratios, first[:, 0], rows, total, narrow=self._narrow)

    def shared_gamma_poisson(self, mean: Floats, kappa: float, size: int) -> Floats:
        check_drawable(mean)
        kappa = max(kappa, _NO_SPREAD / mean.max())
        return self.generator.poisson(self.generator.gamma(1 / kappa, kappa, (size, 1)) * mean).astype(float)

    def beta_binomial(self, sizes: Floats, prob: float, weight: Floats, total: int) -> Draw:
        kept, rows = _distinct(sizes, weight)
        odds = 1 / np.maximum(weight, _NO_SPREAD)
        width = int(sizes.max())
        if not (0 < prob < 1 and _table_pays(len(kept) * width, total * len(sizes))):
            return partial(self._direct_beta_binomial, sizes, prob, odds)
        count, spread = np.arange(width), odds[kept, None]
        left = np.maximum(sizes[kept, None] - count, 0)
        ratios = left * (prob + count * spread) / ((count + 1) * (1 - prob + np.maximum(left - 1, 0) * spread))
        return self._through_table(ratios, np.zeros(len(kept)), rows, total)

    def standard_normal(self, size: int, width: int) -> Floats:
        return self.generator.standard_normal((size, width))

    def subsets(self, population: int, width: int, size: int) -> Array:
        return self.generator.random((size, population)).argpartition(width - 1, axis=1)[:, :width]

    def _through_table(self, ratios: Floats, first: Floats, rows: Array, total: int, *, narrow: bool = False) -> Draw:
        with np.errstate(divide="ignore"):
            np.log(ratios, out=ratios)
        return partial(CountTable(ratios, first, rows, total, narrow=narrow).draw, self.generator)

    def _direct_gamma_poisson(self, mean: Floats, excess: Floats, size: int) -> Floats:
        shape = (size, len(mean))
        if excess.any():
            scale = np.maximum(excess, _NO_SPREAD)
            mean = self.generator.standard_gamma(_plain(mean / scale), shape)
            mean *= scale
        return self.generator.poisson(mean, shape).astype(float)

    def _direct_beta_binomial(self, sizes: Floats, prob: float, odds: Floats, size: int) -> Floats:
        shape = (size, len(sizes))
        chance = np.full(len(sizes), prob)
        if odds.any() and 0 < prob < 1:
            odds = np.maximum(odds, _NO_SPREAD / sizes)
            chance = self.generator.beta(_plain(prob / odds), _plain((1 - prob) / odds), shape)
        return self.generator.binomial(sizes.astype(np.int64), chance, shape).astype(float)


def _plain(parameters: Floats) -> Floats | float:
    """NumPy draws the same values faster from one number than from an array that holds it."""
    return float(parameters[0]) if len(parameters) == 1 else parameters


def _table_pays(entries: int, draws: int) -> bool:
    return entries <= min(draws // _DRAWS_PER_ENTRY, _MAX_ENTRIES)


def _distinct(first: Floats, second: Floats) -> tuple[Array, Array]:
    """One cluster for each distinct pair of parameters, and every cluster's place among those."""
    if len(first) == 1 or ((first == first[0]).all() and (second == second[0]).all()):
        return np.zeros(1, np.intp), np.zeros(len(first), np.intp)
    _, kept, rows = np.unique(first + 1j * second, return_index=True, return_inverse=True)
    return kept, rows
