"""Drawing counts by inversion of tabulated distributions.

This is a speed device. It draws from the same distributions as the plain draws in `families`.

Inversion takes a uniform number u, and returns the first count whose cumulative probability exceeds u. A guide table
spares the search for that count (Chen and Asau 1974; Devroye 1986):

1. The unit interval is cut into equal *cells*, and a 16-bit random word picks one.
2. Most cells lie within the step of a single count, and the guide gives that count at once.
3. A *mixed* cell holds parts of several steps. There a further uniform number picks a point in the cell, and a short
   search finds its step.

tests/stats/sampling/test_table.py does the same in a few plain lines, and gets the very same counts.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from predint_py._typing import Array, Floats

_WORD_BITS = 16
_FEWEST_BITS, _MOST_BITS = 4, 15  # A table has 2 ** bits cells.
#: More cells mean fewer mixed ones, until all tables together outgrow the processor's cache.
_CACHED_CELLS = 2**19
_FEWEST_CELLS = 2**10  # The cache never limits one table to fewer.
_BLOCK = 2**15  # draws per pass, so that the temporaries stay in the cache. Another size changes every seed's draws
_PENDING = 2**12  # So many draws in mixed cells are collected, and then searched for together.


class _MixedDraws(NamedTuple):
    """Draws that fell into mixed cells, and still need their search."""

    positions: Array  # In the flat array of all draws.
    cells: Array
    fractions: Floats  # How far into its cell each lies.


class CountTable:
    """Exact draws from several discrete distributions at once.

    Parameters
    ----------
    log_ratios
        ``log(P(k + 1) / P(k))`` for k = first, first + 1, ...; one row per distribution.
    first
        The lowest count of each distribution.
    rows
        The distribution of each cluster.
    total
        The number of samples that will be drawn; it sets the number of cells.
    narrow
        Give the counts as 16-bit integers, where they fit.
    alike
        Prepare for `draw_alike`: each distribution, which has one cluster, gets the cells that it would get alone.
    """

    def __init__(
        self, log_ratios: Floats, first: Floats, rows: Array, total: int, *, narrow: bool = False, alike: bool = False
    ) -> None:
        cdf = _cumulative_probabilities(log_ratios)
        tables, self._width = cdf.shape

        # A table gets about one cell for every two of its draws, as far as the cache allows.
        most_cells = _CACHED_CELLS if alike else max(_CACHED_CELLS // tables, _FEWEST_CELLS)
        wanted_cells = min(total * len(rows) // 2 // tables, most_cells)
        self._bits = min(max(wanted_cells.bit_length() - 1, _FEWEST_BITS), _MOST_BITS)
        cells = 1 << self._bits
        self._guide = _guide(cdf, cells)

        # The tables are stacked, so that one search serves them all. Table j covers the interval from j to j + 1.
        self._first_cell: Array | None = None  # of each cluster's table
        if tables > 1:
            cdf += np.arange(tables)[:, None]
            self._first_cell = (rows * cells)[:, None]
        self._stacked_cdf = cdf.ravel()
        # Added to the number of any cell, a fraction up to this is not rounded up to the next cell.
        self._largest_fraction = 1 - math.ulp(tables * cells)

        use_16_bits = narrow and first.max() + self._width < 2**15
        self._dtype = np.int16 if use_16_bits else np.float64
        self._first: Array = first[rows, None].astype(self._dtype)
        self._starts_above_zero = first.any()

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        """Return counts with the shape (size, clusters), laid out so that sums over clusters are fast.

        No index here is out of range: the modes "wrap" and "clip" of `take` only spare NumPy's check.
        """
        clusters = len(self._first)
        out: Floats = np.empty((clusters, size), self._dtype)
        flat = out.reshape(-1)
        clusters_per_pass = max(1, _BLOCK // size)
        cell_buffer = np.empty(min(clusters_per_pass, clusters) * size, np.intp)
        has_type_of_guide = out.dtype == self._guide.dtype
        draw_words = _word_source(rng)
        unused_bits = np.uint16(_WORD_BITS - self._bits)

        pending: list[_MixedDraws] = []
        pending_draws = 0
        for start in range(0, clusters, clusters_per_pass):
            stop = start + clusters_per_pass
            block = flat[start * size : stop * size]

            # 1. The leading bits of each word pick a cell.
            words = draw_words(block.size)
            words >>= unused_bits
            cells = cell_buffer[: block.size]
            cells[:] = words
            if self._first_cell is not None:
                cells.reshape(-1, size)[:] += self._first_cell[start:stop]

            # 2. The guide gives the count, or a negative number for a mixed cell. Where the types agree, `take` writes
            # straight into the block. Its arguments are the indices, the axis, the output and the mode.
            if has_type_of_guide:
                guided = self._guide.take(cells, None, block, "wrap")
            else:
                guided = self._guide.take(cells, None, None, "wrap")
                block[:] = guided

            # 3. Each draw in a mixed cell gets its uniform number at once, and its search when enough have gathered.
            mixed = (guided < 0).nonzero()[0]
            pending.append(_MixedDraws(mixed + start * size, cells[mixed], rng.random(mixed.size)))
            pending_draws += mixed.size
            if pending_draws >= _PENDING or stop >= clusters:
                draws = _joined(pending)
                flat[draws.positions] = self._search(draws.cells, draws.fractions)
                pending = []
                pending_draws = 0

        if self._starts_above_zero:
            out += self._first
        return out.T

    def draw_alike(self, rng: np.random.Generator, size: int) -> Floats:
        """Return for each cluster the counts that `draw` would give it alone from this state of `rng`."""
        words = _word_source(rng)(size)
        cells = (words >> np.uint16(_WORD_BITS - self._bits)).astype(np.intp)
        guided = self._guide.reshape(len(self._first), -1).take(cells, axis=1, mode="wrap")

        # Alone, a cluster's k-th draw in a mixed cell would get the k-th uniform number.
        mixed = (guided.ravel() < 0).nonzero()[0]
        cluster = mixed // size
        first_of_cluster = mixed.searchsorted(np.arange(len(guided)) * size)
        k = np.arange(len(mixed)) - first_of_cluster[cluster]
        fractions = rng.random(k.max(initial=0) + 1)[k]
        stacked_cells = cells[mixed - cluster * size] + (cluster << self._bits)
        guided.ravel()[mixed] = self._search(stacked_cells, fractions)

        out: Floats = guided.astype(float)
        if self._starts_above_zero:
            out += self._first
        return out.T

    def _search(self, cells: Array, fractions: Floats) -> Array:
        """Return the count, less the first of its table, that lies each fraction of the way into each mixed cell.

        The cells are numbered through all the stacked tables.
        """
        # Rounding must not carry a point out of its cell, and so into the next distribution.
        points = (cells + np.minimum(fractions, self._largest_fraction)) * 0.5**self._bits
        table_start = 0 if self._first_cell is None else (cells >> self._bits) * self._width

        # Most points belong to the cell's first count or to the next one.
        index = (~self._guide.take(cells, mode="clip")).astype(np.intp)
        index += table_start
        index += self._stacked_cdf[index] <= points
        further = (self._stacked_cdf[index] <= points).nonzero()[0]  # where the steps are smaller than the cells
        index[further] = self._stacked_cdf.searchsorted(points[further], side="right")
        return np.asarray(index - table_start)


def _joined(batches: list[_MixedDraws]) -> _MixedDraws:
    """Return several batches of draws as one."""
    if len(batches) == 1:
        return batches[0]
    positions, cells, fractions = zip(*batches, strict=True)
    return _MixedDraws(np.concatenate(positions), np.concatenate(cells), np.concatenate(fractions))


def _cumulative_probabilities(log_ratios: Floats) -> Floats:
    """Return each distribution's cumulative probabilities, from the logs of P(k + 1) / P(k).

    The tables are large, so all steps work in place on one new array.
    """
    table = np.zeros((len(log_ratios), log_ratios.shape[1] + 1))
    log_ratios.cumsum(axis=1, out=table[:, 1:])  # log P(k), up to a constant
    table -= table.max(axis=1, keepdims=True)
    np.exp(table, out=table)
    table.cumsum(axis=1, out=table)
    table /= table[:, -1:].copy()
    return table


def _guide(cdf: Floats, cells: int) -> Array:
    """Return for each cell the index of its count, which is the count less the first of its table.

    A mixed cell has the index of its first count, bitwise inverted, and so negative.
    """
    tables, width = cdf.shape
    # A count's *step* is the stretch from the previous count's cumulative probability to its own. The count is the
    # first in each cell from the one where its step starts up to, but without, the one where it ends.
    end_cells = (cdf * cells).astype(np.intp)
    lengths = end_cells.copy()
    lengths[:, 1:] -= end_cells[:, :-1]

    # Only the counts that are the first in some cell enter the guide.
    is_first_in_cell = lengths > 0
    is_first_in_cell[:, 0] = True
    entering = is_first_in_cell.ravel().nonzero()[0]
    index_type = np.int16 if width < 2**15 else np.int32
    indices: Array = (entering % width if tables > 1 else entering).astype(index_type)
    lengths = lengths.ravel()[entering]
    guide = indices.repeat(lengths)

    # The cell in which a step ends is mixed, unless that is the end of its table.
    ends_inside = end_cells.ravel()[entering] < cells
    guide[lengths.cumsum()[ends_inside]] = ~indices[ends_inside]
    return guide


def _word_source(rng: np.random.Generator) -> Callable[[int], Array]:
    """Return a function that gives so many random 16-bit numbers, the same on machines of either byte order.

    Each random number of 64 bits is cut into four.
    """

    def portable_words(count: int) -> Array:
        return rng.integers(0, 2**64, (count + 3) // 4, np.uint64).astype("<u8").view("<u2")[:count]

    def raw_words(count: int) -> Array:  # the same values, in less time
        return rng.bit_generator.random_raw((count + 3) // 4).view(np.uint16)[:count]

    if type(rng.bit_generator) is np.random.PCG64 and np.little_endian:
        return raw_words
    return portable_words
