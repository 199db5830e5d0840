"""Drawing counts by guided inversion of tabulated distributions."""

import numpy as np

from predint_py._typing import Array, Floats

_WORD_BITS = 16
_CACHED_CELLS, _FEWEST_CELLS = 2**19, 2**10  # more cells mean fewer mixed ones, until they outgrow the cache
_BLOCK = 2**15  # draws per pass, so that the temporaries stay in the processor's cache


class CountTable:
    """Exact draws from several discrete distributions at once.

    The unit interval is cut into equal cells, and a 16-bit random word picks one. Most cells lie within the
    step of a single count and answer at once. In the others a further uniform number finds the step.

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
    """

    def __init__(self, log_ratios: Floats, first: Floats, rows: Array, total: int) -> None:
        tables, width = len(log_ratios), log_ratios.shape[1] + 1
        cdf = np.zeros((tables, width))
        np.cumsum(log_ratios, axis=1, out=cdf[:, 1:])
        cdf -= cdf.max(axis=1, keepdims=True)
        np.cumsum(np.exp(cdf, out=cdf), axis=1, out=cdf)
        cdf /= cdf[:, -1:].copy()

        wanted = min(total * len(rows) // 2 // tables, max(_CACHED_CELLS // tables, _FEWEST_CELLS))
        self._bits = min(max(wanted.bit_length() - 1, 4), 15)
        cells = 1 << self._bits
        index = np.arange(tables)
        edges = (cdf * cells).astype(np.intp)
        runs = edges.copy()
        runs[:, 1:] -= edges[:, :-1]
        # A cell holds the place of its count. One with several holds the first of them, bitwise inverted.
        places = np.tile(np.arange(width, dtype=np.int16 if width < 2**15 else np.int32), (tables, 1))
        self._guide = np.repeat(places.ravel(), runs.ravel())
        opens_cell = edges < cells
        opens_cell[:, 1:] &= runs[:, 1:] > 0
        edges += index[:, None] * cells
        self._guide[edges[opens_cell]] = ~places[opens_cell]

        cdf += index[:, None]
        self._stacked_cdf, self._width = cdf.ravel(), width
        self._last_fraction = 1 - np.spacing(float(tables * cells))
        self._first, self._start = first[rows, None], (rows * cells)[:, None]

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        """Shape (size, clusters), laid out so that sums over clusters are fast."""
        out = np.empty((len(self._start), size))
        step = max(1, _BLOCK // size)
        for top in range(0, len(out), step):
            part = slice(top, top + step)
            out[part] = self._places(self._start[part], size, rng)
            if self._first[part].any():
                out[part] += self._first[part]
        return out.T

    def _places(self, start: Array, size: int, rng: np.random.Generator) -> Array:
        raw = rng.integers(0, 2**64, size=-(-len(start) * size // 4), dtype=np.uint64)
        words = raw.astype("<u8", copy=False).view("<u2")[: len(start) * size].reshape(-1, size)
        cell = (words >> (_WORD_BITS - self._bits)).astype(np.intp)
        if len(self._stacked_cdf) > self._width:
            cell += start
        found = self._guide.take(cell.reshape(-1), mode="clip")
        mixed = (found < 0).nonzero()[0]
        cell = cell.reshape(-1)[mixed]
        # Rounding must not carry a point out of its cell, and so into the next distribution.
        point = (cell + np.minimum(rng.random(cell.size), self._last_fraction)) / (1 << self._bits)
        origin = (cell >> self._bits) * self._width
        place = origin + ~found[mixed]
        place += self._stacked_cdf[place] <= point
        further = (self._stacked_cdf[place] <= point).nonzero()[0]  # only in the tails, where the steps are small
        place[further] = self._stacked_cdf.searchsorted(point[further], side="right")
        found[mixed] = place - origin
        return np.asarray(found.reshape(-1, size))
