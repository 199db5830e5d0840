"""Drawing counts by guided inversion of tabulated distributions."""

import numpy as np

from predint_py._typing import Array, Floats

_WORD_BITS = 16
_MAX_GUIDE = 2**23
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

        wanted = min(total * len(rows) // 2, _MAX_GUIDE) // tables
        self._bits = min(max(wanted.bit_length() - 1, 4), 15)
        cells = 1 << self._bits
        index = np.arange(tables)
        edges = (cdf * cells).astype(np.intp)
        runs = edges.copy()
        runs[:, 1:] -= edges[:, :-1]
        self._guide = np.repeat((first[:, None] + np.arange(width)).ravel(), runs.ravel())
        inner = edges < cells
        edges += index[:, None] * cells
        self._guide[edges[inner]] = -1

        cdf += index[:, None]
        self._stacked_cdf = cdf.ravel()
        self._shift = first - index * width
        self._start = (rows * cells)[:, None]

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        """Shape (size, clusters), laid out so that sums over clusters are fast."""
        out = np.empty((len(self._start), size))
        step = max(1, _BLOCK // size)
        for top in range(0, len(out), step):
            self._fill(out[top : top + step], self._start[top : top + step], rng)
        return out.T

    def _fill(self, out: Floats, start: Array, rng: np.random.Generator) -> None:
        raw = rng.integers(0, 2**64, size=-(-out.size // 4), dtype=np.uint64)
        words = raw.astype("<u8", copy=False).view("<u2")[: out.size].reshape(out.shape)
        cell = (words >> (_WORD_BITS - self._bits)).astype(np.intp)
        if len(self._shift) > 1:
            cell += start
        self._guide.take(cell, out=out, mode="clip")
        flat = out.reshape(-1)
        mixed = (flat < 0).nonzero()[0]
        cell = cell.reshape(-1)[mixed]
        # Rounding must not carry a point out of its cell, and so into the next distribution.
        point = np.minimum(cell + rng.random(cell.size), np.nextafter(cell + 1.0, 0)) / (1 << self._bits)
        flat[mixed] = self._stacked_cdf.searchsorted(point, side="right") + self._shift[cell >> self._bits]
