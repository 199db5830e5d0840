"""Drawing counts by rejection under a staircase, at a cost that does not grow with a distribution's width.

This is a speed device. It draws from the same distributions as the plain draws in `families`.

Rejection sampling throws points evenly under a roof that lies above all probabilities, and keeps those that fall under
the probabilities themselves (Devroye 1986). Here the roof is a staircase, much as in Ahrens (1995):

1. The counts are cut into *strips*, which are narrowest around the peak. The peak is an edge, so within a strip the
   probabilities only rise or only fall, and its two ends bound them.
2. Each strip is covered by a pile of *cells*, all of one area.
3. A uniform number picks a cell. What is left of it picks a count in the cell's strip, and what is left then picks a
   height in the cell. That is one *try*.
4. The try is accepted if that height is under the count's probability. Nine cells in ten lie wholly under the
   probabilities of their strip, so for them none needs to be computed.
"""

import math

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.stats.sampling.families import Family

# Another value for any of these changes every seed's draws.
_STRIPS = 160  # for each distribution
_CELLS = 2**13  # in all the piles of one distribution
_LEAST_SCALE = 8.0  # in counts. The strips of a narrower peak are laid out as for one of this width
_BLOCK = 2**16  # tries per pass, so that the temporaries stay in the processor's cache


class Strips:
    """Exact draws from several distributions with one peak each. `rows` has the distribution of each cluster."""

    def __init__(self, family: Family, rows: Array) -> None:
        self._family = family
        self._rows = rows

        # The probabilities at the strips' edges, over that at the peak. Each distribution has a row.
        edges = _edges(family)
        distributions = np.arange(len(family.first))[:, None]
        log_heights = family.log_mass(np.minimum(edges, family.last[:, None]), distributions)
        self._log_peak = log_heights.max(axis=1)
        heights = np.exp(log_heights - self._log_peak[:, None])

        # Each strip's probability lies between two rectangles. Its pile covers the larger one, and the cells that fit
        # into the smaller one are sure to be accepted.
        widths = np.diff(edges)
        left = heights[:, :-1]
        right = np.where(widths > 1, heights[:, 1:], left)
        outer_areas = widths * np.maximum(left, right)
        inner_areas = widths * np.minimum(left, right)
        cells_per_area = (_CELLS - _STRIPS - 1) / outer_areas.sum(axis=1, keepdims=True)  # with room to round up
        cells = np.ceil(outer_areas * cells_per_area)
        sure_cells = np.floor(inner_areas * cells_per_area)
        cells[:, -1] += _CELLS - cells.sum(axis=1)  # the spare cells go on the last pile, above all probabilities

        # The guide has for each cell the number of its strip, counted through all distributions. Unless the cell is
        # sure, that number is bitwise inverted, and so negative.
        strips = np.arange(cells.size, dtype=np.int32)
        repeats = np.stack([sure_cells, cells - sure_cells], axis=-1).astype(np.intp)
        self._guide = np.stack([strips, ~strips], axis=-1).ravel().repeat(repeats.ravel()).reshape(-1, _CELLS)

        # These have an entry for each strip.
        self._starts = edges[:, :-1].ravel()
        self._widths = widths.ravel()
        self._lowest_cell = (cells.cumsum(axis=1) - cells).ravel()
        self._cells_to_peak = (widths * cells_per_area).ravel()  # The height of the peak, in this strip's cells.

        accepted_cells = ((outer_areas + inner_areas) / 2 * cells_per_area).sum(axis=1)
        self._tries_per_draw = _CELLS / float(accepted_cells.min())

    def draw(self, rng: np.random.Generator, size: int, *, alike: bool = False) -> Floats:
        """Return counts with the shape (size, clusters).

        Each cluster gets `size` tries, and spare ones to replace those that are rejected. With `alike`, all clusters
        share their uniform numbers, so each gets the counts that it would get alone from `rng`.
        """
        out = np.empty((len(self._rows), size))
        # The spares cover the expected rejections and five standard deviations more, so that they seldom run out.
        rejections = size * (self._tries_per_draw - 1)
        spares = math.ceil(1.1 * rejections + 5 * math.sqrt(rejections * self._tries_per_draw)) + 8
        clusters_per_pass = max(_BLOCK // (size + spares), 1)
        if alike:
            uniform = rng.random((1, size + spares))
        for start in range(0, len(out), clusters_per_pass):
            clusters = slice(start, start + clusters_per_pass)
            rows = self._rows[clusters]
            if not alike:
                uniform = rng.random((len(rows), size + spares))
            # If a cluster runs out of spares, the pass is made again with further uniform numbers at its end.
            while not _fill(out[clusters], *self.tries(rows, uniform)):
                uniform = np.hstack([uniform, rng.random((len(uniform), spares))])
        return out.T

    def tries(self, rows: Array, uniform: Floats) -> tuple[Floats, Array]:
        """Return a count for each uniform number, and the flat positions of those that are rejected.

        `uniform` has a row for each of the distributions `rows`, or one for all. No index here is out of range:
        ``mode="wrap"`` only spares NumPy's check.
        """
        # The whole part of uniform * cells picks the cell, and so the strip. A *doubtful* cell is one that does not lie
        # wholly under its strip's probabilities. The guide has it as a negative number.
        remainder = uniform * _CELLS
        cell = remainder.astype(np.intp)
        remainder -= cell
        if len(cell) == 1:
            guided = self._guide[rows].take(cell[0], axis=1, mode="wrap")
        else:
            guided = self._guide.take(cell + rows[:, None] * _CELLS, mode="wrap")
        doubtful = (guided.ravel() < 0).nonzero()[0]
        doubtful_strip = (~guided.take(doubtful)).astype(np.intp)
        strip = guided.astype(np.intp)
        strip.ravel()[doubtful] = doubtful_strip

        # The remainder, times the strip's width, picks the count. Its own fraction is the height within the cell.
        counts = self._widths.take(strip, mode="wrap")
        counts *= remainder
        height = counts.take(doubtful)
        height -= np.floor(height)
        np.floor(counts, out=counts)
        counts += self._starts.take(strip, mode="wrap")

        # Only a try in a doubtful cell is set against its count's probability. Both are measured in cells.
        position_in_uniform = doubtful - doubtful // cell.size * cell.size  # faster than the operator %
        height += cell.take(position_in_uniform) - self._lowest_cell[doubtful_strip]
        row = doubtful_strip // _STRIPS
        log_mass = self._family.log_mass(np.minimum(counts.take(doubtful), self._family.last[row]), row)
        probability = np.exp(log_mass - self._log_peak[row]) * self._cells_to_peak[doubtful_strip]
        return counts, doubtful[height >= probability]


def _edges(family: Family) -> Floats:
    """Return the first count of each strip, and the one after the last, with a row for each distribution.

    The edges are evenly spaced in asinh((count - mode) / scale), so the strips widen towards the tails. The peak is an
    edge. Edges are rounded to whole counts, so two may coincide and leave an empty strip.
    """
    outline = family.outline()
    mode = outline.mode[:, None]
    scale = np.maximum(outline.scale[:, None], _LEAST_SCALE)
    first = family.first[:, None]
    stop = family.last[:, None] + 1
    below = np.arcsinh((mode - first) / scale)
    above = np.arcsinh((stop - mode) / scale)
    step = (below + above) / (_STRIPS - 1)
    steps_from_mode = np.arange(_STRIPS + 1) - np.ceil(below / step)
    return np.asarray(np.clip(np.rint(mode + scale * np.sinh(step * steps_from_mode)), first, stop))


def _fill(out: Floats, counts: Floats, rejected: Array) -> bool:
    """Copy the first tries of each row into `out`, with that row's accepted spares in place of the rejected ones.

    `counts` has a row of tries for each cluster: as many as `out` has columns, and then the spares. `rejected` has flat
    positions in it. Return True if `out` is filled. Return False, and copy nothing, if a row has too few spares.
    """
    size = out.shape[1]
    accepted = np.ones(counts.shape, bool)
    accepted.ravel()[rejected] = False

    # The gaps: rejected tries that are not spares.
    row = rejected // counts.shape[1]
    column = rejected - row * counts.shape[1]
    is_gap = column < size
    row, column = row[is_gap], column[is_gap]

    gaps_per_row = np.bincount(row, minlength=len(out))[:, None]
    good_spares = accepted[:, size:]
    used_spares = good_spares & (good_spares.cumsum(axis=1) <= gaps_per_row)
    if np.count_nonzero(used_spares) < len(row):
        return False
    out[:] = counts[:, :size]
    out[row, column] = counts[:, size:][used_spares]
    return True
