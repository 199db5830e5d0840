"""Drawing counts by guided inversion of tabulated distributions."""

import math
from collections.abc import Callable

import numpy as np

from predint_py._typing import Array, Floats

_WORD_BITS = 16
_CACHED_CELLS, _FEWEST_CELLS = 2**19, 2**10  # more cells mean fewer mixed ones, until they outgrow the cache
_BLOCK = 2**15  # draws per pass, so that the temporaries stay in the cache. Another size changes every seed's draws
_PENDING = 2**12  # draws in mixed cells that are worth a pass of their own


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
    narrow
        Give the counts as 16-bit integers, where they fit.
    alike
        Prepare for `draw_alike`: each distribution, which has one cluster, gets the cells that it would get alone.
    """

    def __init__(
        self, log_ratios: Floats, first: Floats, rows: Array, total: int, *, narrow: bool = False, alike: bool = False
    ) -> None:
        tables, width = len(log_ratios), log_ratios.shape[1] + 1
        cdf = np.zeros((tables, width))
        log_ratios.cumsum(axis=1, out=cdf[:, 1:])
        cdf -= cdf.max(axis=1, keepdims=True)
        np.exp(cdf, out=cdf).cumsum(axis=1, out=cdf)
        cdf /= cdf[:, -1:].copy()

        wanted = min(
            total * len(rows) // 2 // tables, _CACHED_CELLS if alike else max(_CACHED_CELLS // tables, _FEWEST_CELLS)
        )
        self._bits = min(max(wanted.bit_length() - 1, 4), 15)
        cells = 1 << self._bits
        self._guide = _guide(cdf, cells)
        if tables > 1:
            cdf += np.arange(tables)[:, None]
        self._stacked_cdf, self._width = cdf.ravel(), width
        self._last_fraction = 1 - math.ulp(tables * cells)
        self._dtype = np.int16 if narrow and first.max() + width < 2**15 else np.float64
        self._first: Array = first[rows, None].astype(self._dtype)
        self._shifted = first.any()
        self._start = (rows * cells)[:, None] if tables > 1 else None

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        """Shape (size, clusters), laid out so that sums over clusters are fast."""
        out: Floats = np.empty((len(self._first), size), self._dtype)
        flat, step = out.reshape(-1), max(1, _BLOCK // size)
        cells, in_place = np.empty(min(step, len(out)) * size, np.intp), out.dtype == self._guide.dtype
        draw_words, shift = _word_source(rng), np.uint16(_WORD_BITS - self._bits)
        pending: list[tuple[Array, Array, Floats]] = []
        waiting = 0
        for top in range(0, len(out), step):
            part = flat[top * size : (top + step) * size]
            cell, words = cells[: part.size], draw_words(part.size)
            words >>= shift
            cell[:] = words
            if self._start is not None:
                cell.reshape(-1, size)[:] += self._start[top : top + step]
            found = self._guide.take(cell, None, part if in_place else None, "wrap")
            if not in_place:
                part[:] = found
            mixed = (found < 0).nonzero()[0]
            pending.append((mixed + top * size, cell[mixed], rng.random(mixed.size)))
            waiting += mixed.size
            if waiting >= _PENDING or top + step >= len(out):
                where, cell, fraction = map(np.concatenate, zip(*pending, strict=True)) if pending[1:] else pending[0]
                flat[where] = self._within(cell, fraction)
                pending, waiting = [], 0
        if self._shifted:
            out += self._first
        return out.T

    def draw_alike(self, rng: np.random.Generator, size: int) -> Floats:
        """For each cluster, the counts that `draw` would give it alone from this state of `rng`."""
        cell = (_word_source(rng)(size) >> np.uint16(_WORD_BITS - self._bits)).astype(np.intp)
        found = self._guide.reshape(len(self._first), -1).take(cell, axis=1, mode="wrap")
        mixed = (found.ravel() < 0).nonzero()[0]
        row = mixed // size
        rank = np.arange(len(mixed)) - mixed.searchsorted(np.arange(len(found)) * size)[row]
        fraction = rng.random(rank.max(initial=0) + 1)[rank]
        found.ravel()[mixed] = self._within(cell[mixed - row * size] + (row << self._bits), fraction)
        out: Floats = found.astype(float)
        if self._shifted:
            out += self._first
        return out.T

    def _within(self, cell: Array, fraction: Floats) -> Array:
        """The places of the counts that lie this far into mixed cells."""
        # Rounding must not carry a point out of its cell, and so into the next distribution.
        point = (cell + np.minimum(fraction, self._last_fraction)) * 0.5**self._bits
        origin = 0 if self._start is None else (cell >> self._bits) * self._width
        place = (~self._guide.take(cell, mode="clip")).astype(np.intp)
        place += origin
        place += self._stacked_cdf[place] <= point
        further = (self._stacked_cdf[place] <= point).nonzero()[0]  # where the steps are smaller than the cells
        place[further] = self._stacked_cdf.searchsorted(point[further], side="right")
        return np.asarray(place - origin)


def _guide(cdf: Floats, cells: int) -> Array:
    """Return for each cell the place of its count. A cell with several has the first of them, bitwise inverted."""
    tables, width = cdf.shape
    edges = (cdf * cells).astype(np.intp)
    runs = edges.copy()
    runs[:, 1:] -= edges[:, :-1]
    opens_cell = runs > 0
    opens_cell[:, 0] = True
    opening = opens_cell.ravel().nonzero()[0]
    places: Array = (opening % width if tables > 1 else opening).astype(np.int16 if width < 2**15 else np.int32)
    runs = runs.ravel()[opening]
    guide = places.repeat(runs)
    inner = edges.ravel()[opening] < cells
    guide[runs.cumsum()[inner]] = ~places[inner]
    return guide


def _word_source(rng: np.random.Generator) -> Callable[[int], Array]:
    """Return a function that gives so many random 16-bit numbers, the same on machines of either byte order."""
    if type(rng.bit_generator) is np.random.PCG64 and np.little_endian:  # the same values, in less time
        raw = rng.bit_generator.random_raw
        return lambda count: raw(-(-count // 4)).view(np.uint16)[:count]
    return lambda count: rng.integers(0, 2**64, -(-count // 4), np.uint64).astype("<u8").view("<u2")[:count]
