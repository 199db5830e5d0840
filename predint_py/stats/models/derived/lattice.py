"""For speed alone: a smooth function that is costly, interpolated between its values on a lattice.

Calibration needs the variances of 10,000 fits that lie close together, and each variance is a sum over hundreds of
counts. The lattice is fixed, and a node is evaluated when it is first needed. So no result depends on earlier calls.
tests/stats/models/test_derived_moments.py holds the interpolation to the sums themselves.
"""

from collections.abc import Callable
from itertools import product

import numpy as np

from predint_py._typing import Array, Floats

_STEP = 0.5
_HALF_NODES = 64  # On each side of 0, along each axis.
_POINTS_AT_A_TIME = 2**12


class Lattice:
    """A function of a few coordinates, which takes a row for each point and may give NaN."""

    def __init__(self, function: Callable[[Floats], Floats], dimensions: int) -> None:
        self._function = function
        self._shape = (2 * _HALF_NODES + 1,) * dimensions
        # Zeros take no memory until they are written to.
        self._values = np.zeros(self._shape).ravel()
        self._is_known = np.zeros(self._shape, dtype=bool).ravel()
        #: From the first of the four nodes around a point along each axis to all of them, in the flat arrays.
        self._to_neighbours = np.ravel_multi_index(
            np.transpose(list(product(range(4), repeat=dimensions))), self._shape
        )

    def __call__(self, points: Floats) -> Floats:
        """Return the function at each point, or NaN if the point is off the lattice or next to a node with NaN."""
        result = np.full(len(points), np.nan)
        on_lattice = np.flatnonzero((np.abs(points) < _STEP * (_HALF_NODES - 2)).all(axis=1))
        for start in range(0, len(on_lattice), _POINTS_AT_A_TIME):
            rows = on_lattice[start : start + _POINTS_AT_A_TIME]
            result[rows] = self._interpolate(points[rows])
        return result

    def _interpolate(self, points: Floats) -> Floats:
        """Use Lagrange's cubic through four nodes along each axis. If an outer one has NaN, join the inner two."""
        cells, t = np.divmod(points / _STEP, 1)
        first = np.ravel_multi_index(tuple(cells.T.astype(np.intp) + _HALF_NODES - 1), self._shape)
        values = self._at_nodes(self._to_neighbours[:, None] + first)
        for share in t.T:
            before, low, high, after = values.reshape(4, -1, len(points))
            line = low + share * (high - low)
            # The cubic is that line, plus a term in the second differences at the two inner nodes.
            bend = (2 - share) * (before - 2 * low + high) + (1 + share) * (low - 2 * high + after)
            values = line - share * (1 - share) / 6 * np.where(np.isnan(bend), 0, bend)
        return np.asarray(values[0])

    def _at_nodes(self, nodes: Array) -> Floats:
        new = np.unique(nodes[~self._is_known[nodes]])
        if new.size:
            points = (np.column_stack(np.unravel_index(new, self._shape)) - _HALF_NODES) * _STEP
            self._values[new] = self._function(points.astype(float))
            self._is_known[new] = True
        return np.asarray(self._values[nodes])
