"""Drawing counts by rejection under a staircase, at a cost that does not grow with a distribution's width."""

import math

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.stats.sampling.families import Family

# Another value for any of these changes every seed's draws.
_STRIPS = 160
_CELLS = 2**13
_LEAST_SCALE = 8.0
_BLOCK = 2**16  # tries per pass, so that the temporaries stay in the processor's cache


class Strips:
    """Exact draws from several distributions with one peak each.

    The counts are cut into strips, narrowest around the peak. Each strip is covered by a pile of cells, all of one
    area. A uniform number picks a cell; what is left of it picks a count in the cell's strip, and then a height in
    the cell. The try stands if that height is under the count's probability. Nine cells in ten lie wholly under the
    probabilities of their strip, so none needs to be computed.

    `rows` has the distribution of each cluster.
    """

    def __init__(self, family: Family, rows: Array) -> None:
        self._family, self._rows = family, rows
        edges, each = _edges(family), np.arange(len(family.first))[:, None]
        heights = family.log_mass(np.minimum(edges, family.last[:, None]), each)
        self._peak = heights.max(axis=1)
        heights = np.exp(heights - self._peak[:, None])
        widths, left = np.diff(edges), heights[:, :-1]
        right = np.where(widths > 1, heights[:, 1:], left)
        most, least = widths * np.maximum(left, right), widths * np.minimum(left, right)
        per_area = (_CELLS - _STRIPS - 1) / most.sum(axis=1, keepdims=True)
        cells, sure = np.ceil(most * per_area), np.floor(least * per_area)
        cells[:, -1] += _CELLS - cells.sum(axis=1)  # the spare cells go on the last pile, above all probabilities

        # A cell holds the number of its strip, bitwise inverted unless it lies wholly under the probabilities.
        strips = np.arange(cells.size, dtype=np.int32)
        runs = np.stack([sure, cells - sure], axis=-1).astype(np.intp)
        self._guide = np.stack([strips, ~strips], axis=-1).ravel().repeat(runs.ravel()).reshape(-1, _CELLS)
        self._starts, self._widths = edges[:, :-1].ravel(), widths.ravel()
        self._lowest_cell = (cells.cumsum(axis=1) - cells).ravel()
        self._cells_to_peak = (widths * per_area).ravel()
        self._tries_per_draw = _CELLS / float(((most + least) / 2 * per_area).sum(axis=1).min())

    def draw(self, rng: np.random.Generator, size: int, *, alike: bool = False) -> Floats:
        """Shape (size, clusters). With `alike`, each cluster gets the counts that it would get alone from `rng`."""
        out = np.empty((len(self._rows), size))
        refused = size * (self._tries_per_draw - 1)
        spare = math.ceil(1.1 * refused + 5 * math.sqrt(refused * self._tries_per_draw)) + 8
        step = max(_BLOCK // (size + spare), 1)
        uniform = rng.random((1, size + spare)) if alike else None
        for top in range(0, len(out), step):
            rows = self._rows[top : top + step]
            if not alike or uniform is None:
                uniform = rng.random((len(rows), size + spare))
            while not _fill(out[top : top + step], *self.tries(rows, uniform)):
                uniform = np.hstack([uniform, rng.random((len(uniform), spare))])
        return out.T

    def tries(self, rows: Array, uniform: Floats) -> tuple[Floats, Array]:
        """A count for each uniform number, and the flat places of those that do not stand.

        `uniform` has a row for each of the distributions `rows`, or one for all.
        """
        within = uniform * _CELLS
        cell = within.astype(np.intp)
        within -= cell
        if len(cell) == 1:
            found = self._guide[rows].take(cell[0], axis=1, mode="wrap")
        else:
            found = self._guide.take(cell + rows[:, None] * _CELLS, mode="wrap")
        doubtful = (found.ravel() < 0).nonzero()[0]
        strip, own = found.astype(np.intp), (~found.take(doubtful)).astype(np.intp)
        strip.ravel()[doubtful] = own
        counts = self._widths.take(strip, mode="wrap")
        counts *= within
        height = counts.take(doubtful)
        height -= np.floor(height)
        np.floor(counts, out=counts)
        counts += self._starts.take(strip, mode="wrap")

        column = doubtful - doubtful // cell.size * cell.size  # faster than the remainder
        height += cell.take(column) - self._lowest_cell[own]
        row = own // _STRIPS
        mass = self._family.log_mass(np.minimum(counts.take(doubtful), self._family.last[row]), row)
        return counts, doubtful[height >= np.exp(mass - self._peak[row]) * self._cells_to_peak[own]]


def _edges(family: Family) -> Floats:
    """The first count of each strip, and the one after the last. The peak is an edge; some strips are empty."""
    mode, scale = (values[:, None] for values in family.outline())
    first, stop, scale = family.first[:, None], family.last[:, None] + 1, np.maximum(scale, _LEAST_SCALE)
    below, above = np.arcsinh((mode - first) / scale), np.arcsinh((stop - mode) / scale)
    step = (below + above) / (_STRIPS - 1)
    places = np.arange(_STRIPS + 1) - np.ceil(below / step)
    return np.asarray(np.clip(np.rint(mode + scale * np.sinh(step * places)), first, stop))


def _fill(out: Floats, counts: Floats, refused: Array) -> bool:
    """Copy the first tries of each row, with the later ones in place of the refused. False if there are too few."""
    size, stands = out.shape[1], np.ones(counts.shape, bool)
    stands.ravel()[refused] = False
    row = refused // counts.shape[1]
    column = refused - row * counts.shape[1]
    row, column = row[column < size], column[column < size]
    spares = stands[:, size:]
    used = spares & (spares.cumsum(axis=1) <= np.bincount(row, minlength=len(out))[:, None])
    if np.count_nonzero(used) < len(row):
        return False
    out[:] = counts[:, :size]
    out[row, column] = counts[:, size:][used]
    return True
