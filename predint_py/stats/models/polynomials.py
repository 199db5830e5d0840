"""For speed alone: polynomials that stand in for the log-likelihoods of many resamples, in likelihood.py.

tests/stats/models/test_shortcuts.py checks that they give the estimates of an exact fit.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.polynomial import chebyshev

from predint_py._typing import Array, Floats, Params
from predint_py.stats.models.newton import maximise

LogPmf = Callable[[Params, Floats, Floats], Any]

#: The error of a resample's estimates, in standard errors. It hides behind the Monte Carlo error.
RESAMPLE_TOLERANCE = 1e-4

_POINTS = 12  # On the grid, for each parameter.
_MOST_PARAMETERS = 2
_MOST_HALVINGS = 3
_MOST_DISTINCT_COUNTS = 1024
_VALUES_PER_SEARCH = 15  # About so many values of `log_pmf` for each count are taken by a search by differences.
_MOST_ERROR = 5e-4  # For the sum of a polynomial's highest terms. Its error is about a tenth of that.
_STRAY_SHARE = 0.002  # This share of the first guesses, at each end, has no say in the range of the grid.
_MARGIN = 0.3  # The grid reaches beyond the other guesses by this share of their range, on each side.


class Parameters(NamedTuple):
    """What is known of the parameters before the search. Each array has an entry for each name."""

    names: list[str]
    lower: Floats
    upper: Floats
    scale: Floats  # A typical size.


def rows_left(estimates: Floats, guesses: Floats) -> Array:
    """Return the rows that have no estimate yet, but have a first guess."""
    return np.flatnonzero(np.isnan(estimates[:, 0]) & ~np.isnan(guesses).any(axis=1))


def _chebyshev_in_powers() -> Floats:
    """Return the Chebyshev polynomials and their first two derivatives, a row for each, as coefficients of x^k."""
    coefficients = np.zeros((3, _POINTS, _POINTS))
    for order in range(3):
        for degree, polynomial in enumerate(np.eye(_POINTS)):
            in_powers = chebyshev.cheb2poly(chebyshev.chebder(polynomial, order))
            coefficients[order, degree, : len(in_powers)] = in_powers
    return coefficients.reshape(-1, _POINTS)


_NODES = chebyshev.chebpts1(_POINTS)
#: Turns a function's values at the nodes into the Chebyshev coefficients of the polynomial through them.
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _POINTS - 1))
_CHEBYSHEV_IN_POWERS = _chebyshev_in_powers()


def fit_on_polynomials(
    log_pmf: LogPmf,
    parameters: Parameters,
    counts: Floats,
    offsets: Floats,
    guesses: Floats,
    *,
    any_pairs: bool = False,
) -> Floats:
    """Return the estimates for each row of `counts`, with NaN for the rows that need a search of their own.

    Resamples of one history share most of their counts, and their estimates lie close together. So `log_pmf` is
    evaluated once for each distinct count on a grid of parameters, and interpolated there by Chebyshev polynomials. A
    resample's log-likelihood is then a sum of those polynomials, whose cost does not depend on the model.

    A row is left if its polynomial is not accurate, or has its maximum outside the grid. All rows are left where a
    grid would not save time. With `any_pairs`, it is tried even for thousands of distinct counts and offsets.
    """
    estimates = np.full(guesses.shape, np.nan)
    dimensions = len(parameters.names)
    rows = np.flatnonzero(np.isfinite(guesses).all(axis=1))
    grid_points = _POINTS**dimensions
    if dimensions > _MOST_PARAMETERS or len(rows) < grid_points:
        return estimates
    tally = _tally(counts, offsets, dimensions)
    if tally is None and any_pairs:
        tally = _sparse_tally(counts, offsets, dimensions)
    if tally is None:
        return estimates
    box = _Box(guesses[rows], parameters)
    if box.is_empty:
        return estimates
    coefficients = _interpolate(log_pmf, parameters.names, box, tally)
    if coefficients is None:
        return estimates

    # A polynomial is taken as accurate if its terms of the highest degree, in any parameter, are small together.
    degrees = np.indices([_POINTS] * dimensions)
    is_highest_term = (degrees == _POINTS - 1).any(axis=0).ravel()
    error = np.abs(tally.frequencies @ coefficients[is_highest_term].T).sum(axis=1)
    rows = rows[error[rows] < _MOST_ERROR]
    if not rows.size:
        return estimates
    polynomials = (_pick(tally.frequencies, rows) @ coefficients.T).reshape(len(rows), _POINTS, -1)

    def derivatives(places: Floats, searched: Array) -> tuple[Floats, Floats, Floats]:
        return _polynomial_derivatives(_pick(polynomials, searched), places)

    ones = np.ones(dimensions)
    places = maximise(derivatives, box.places(guesses[rows]), -ones, ones, ones, RESAMPLE_TOLERANCE)
    estimates[rows] = np.where(box.holds_maximum(places), box.parameters(places), np.nan)
    return estimates


def fit_on_smaller_grids(
    log_pmf: LogPmf, parameters: Parameters, counts: Floats, offsets: Floats, guesses: Floats, depth: int = 0
) -> Floats:
    """Fit on polynomials, and halve the rows that are left by their guesses, so that each half gets a smaller grid."""
    estimates = fit_on_polynomials(log_pmf, parameters, counts, offsets, guesses, any_pairs=True)
    left = rows_left(estimates, guesses)
    dimensions = guesses.shape[1]
    if dimensions <= _MOST_PARAMETERS and depth < _MOST_HALVINGS and len(left) >= 2 * _POINTS**dimensions:
        in_order = left[np.argsort(guesses[left, -1 - depth % dimensions], kind="stable")]  # By each parameter in turn.
        for half in np.array_split(in_order, 2):
            estimates[half] = fit_on_smaller_grids(log_pmf, parameters, counts[half], offsets, guesses[half], depth + 1)
    return estimates


def _pick(values: Any, rows: Array) -> Any:
    """Return `values[rows]`, and spare the copy where that is all of them. `rows` must be distinct and in order."""
    if len(rows) == values.shape[0]:
        return values
    return values[rows]


class _Tally(NamedTuple):
    """The distinct pairs of a count and an offset in a batch."""

    counts: Floats
    offsets: Floats
    frequencies: Any  # How often each row of the batch has each pair: an array, or a sparse one.


def _tally(counts: Floats, offsets: Floats, dimensions: int) -> _Tally | None:
    """Return the batch's distinct pairs, or None if they are too many, or if a count is not whole.

    They are too many if there are more possible pairs than counts in the batch, or if evaluating each pair that occurs
    on the grid of parameters would take more values of `log_pmf` than the batch has counts. Nor may more than
    `_MOST_DISTINCT_COUNTS` occur.
    """
    distinct_offsets, offset_of_cluster = np.unique(offsets, return_inverse=True)
    smallest = counts.min()
    span = counts.max() - smallest + 1
    possible_pairs = span * len(distinct_offsets)
    if not possible_pairs <= counts.size:  # Written with `not`, so that a NaN among the counts gives None too.
        return None
    codes = counts.astype(np.intp)
    if (codes != counts).any():
        return None
    codes += (offset_of_cluster * span - smallest).astype(np.intp)  # Each possible pair has its own code.
    occurs = np.bincount(codes.ravel("K")) > 0
    pairs = np.flatnonzero(occurs)
    if len(pairs) > min(_MOST_DISTINCT_COUNTS, counts.size / _POINTS**dimensions):
        return None
    cells = (occurs.cumsum() - 1)[codes]  # The column of each count's pair in the frequencies.
    cells += len(pairs) * np.arange(len(counts))[:, None]
    frequencies = np.bincount(cells.ravel("K"), minlength=len(counts) * len(pairs)).reshape(len(counts), -1)
    return _Tally(pairs % span + smallest, distinct_offsets[pairs // int(span)], frequencies.astype(float))


def _sparse_tally(counts: Floats, offsets: Floats, dimensions: int) -> _Tally | None:
    """Return the same for any number of pairs, or None if the grid takes more values of `log_pmf` than a search."""
    distinct_offsets, offset_of_cluster = np.unique(offsets, return_inverse=True)
    pairs, columns = np.unique(counts * len(distinct_offsets) + offset_of_cluster, return_inverse=True)
    if len(pairs) * _POINTS**dimensions > _VALUES_PER_SEARCH * counts.size or (counts % 1).any():
        return None
    first_of_each_row = np.arange(0, counts.size + 1, counts.shape[1])
    frequencies = scipy.sparse.csr_array((np.ones(counts.size), columns.ravel(), first_of_each_row))
    their_counts, their_offsets = np.divmod(pairs, len(distinct_offsets))
    return _Tally(their_counts, distinct_offsets[their_offsets.astype(int)], frequencies)


class _Box:
    """The range of parameters that the grid covers, mapped to places from -1 to 1.

    A parameter with a lower bound is mapped through the logarithm of its distance from that bound plus its scale,
    since a variance changes the likelihood fastest where it is small.
    """

    def __init__(self, guesses: Floats, parameters: Parameters) -> None:
        _, lower, upper, scale = parameters
        self._lower, self._upper = lower, upper
        self._is_logged = np.isfinite(lower)
        self._origin = np.where(self._is_logged, lower - scale, 0)
        stretched_guesses = self._stretched(np.clip(guesses, lower, upper))
        least, most = np.quantile(stretched_guesses, [_STRAY_SHARE, 1 - _STRAY_SHARE], axis=0)
        margin = _MARGIN * (most - least)
        lowest, highest = self._stretched(np.array([lower, upper]))
        low, high = np.clip([least - margin, most + margin], lowest, highest)
        self._middle, self._radius = (low + high) / 2, (high - low) / 2
        # Whether each end is a bound of the parameter, and not merely the end of the grid.
        self._low_is_bound, self._high_is_bound = low == lowest, high == highest
        self.is_empty = not (self._radius > 0).all()

    def _stretched(self, params: Floats) -> Floats:
        """Return the parameters on the scale of the grid, which is logarithmic for those with a lower bound."""
        return np.where(self._is_logged, np.log(params - self._origin), params)

    def places(self, params: Floats) -> Floats:
        """Return the places of these parameters in the box."""
        stretched = self._stretched(np.clip(params, self._lower, self._upper))
        return np.asarray((stretched - self._middle) / self._radius)

    def parameters(self, places: Floats) -> Floats:
        """Return the parameters at these places in the box. A lower bound comes back exactly."""
        stretched = self._middle + self._radius * places
        params = np.where(self._is_logged, np.exp(stretched) + self._origin, stretched)
        params = np.clip(params, self._lower, self._upper)
        return np.where((places == -1) & self._low_is_bound, self._lower, params)

    def holds_maximum(self, places: Floats) -> Array:
        """Return in a column whether each search ended inside the box or on a true bound, and not at the grid's end."""
        is_valid_below = (places > -1) | self._low_is_bound
        is_valid_above = (places < 1) | self._high_is_bound
        return np.asarray((is_valid_below & is_valid_above).all(axis=1, keepdims=True))


def _interpolate(log_pmf: LogPmf, names: list[str], box: _Box, tally: _Tally) -> Floats | None:
    """Return the Chebyshev coefficients of `log_pmf` over the box, with a column for each pair of the tally.

    The result is None if `log_pmf` is not finite at every point of the grid. There are one or two parameters.
    """
    dimensions = len(names)
    axes = np.meshgrid(*[_NODES] * dimensions, indexing="ij")
    grid = box.parameters(np.stack(axes, axis=-1).reshape(-1, dimensions))
    params = {name: column[:, None] for name, column in zip(names, grid.T, strict=True)}
    shape = (len(grid), len(tally.counts))
    on_grid = np.asarray(log_pmf(params, np.broadcast_to(tally.counts, shape), np.broadcast_to(tally.offsets, shape)))
    if not np.isfinite(on_grid).all():
        return None
    if dimensions == 1:
        return np.asarray(_TO_COEFFICIENTS @ on_grid)
    return np.asarray(np.kron(_TO_COEFFICIENTS, _TO_COEFFICIENTS) @ on_grid)


def _polynomial_derivatives(polynomials: Floats, places: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the value, the gradient and the Hessian of each polynomial, at its own place."""
    # Along the second axis stand the value, and the first and second derivative by the first parameter.
    by_order = _basis(places[:, 0]) @ polynomials
    if places.shape[1] == 1:
        return by_order[:, 0, 0], by_order[:, 1], by_order[:, 2:]
    # Entry (i, j) becomes the derivative of order i by the first parameter and of order j by the second.
    by_order = by_order @ _basis(places[:, 1]).transpose(0, 2, 1)
    gradient = by_order[:, [1, 0], [0, 1]]  # The entries (1, 0) and (0, 1).
    hessian = by_order[:, [[2, 1], [1, 0]], [[0, 1], [1, 2]]]  # (2, 0) and (1, 1), over (1, 1) and (0, 2).
    return by_order[:, 0, 0], gradient, hessian


def _basis(places: Floats) -> Floats:
    """Return the Chebyshev polynomials and their first two derivatives, with the shape (places, 3, polynomials)."""
    powers = np.polynomial.polynomial.polyvander(places, _POINTS - 1)
    return np.asarray(powers @ _CHEBYSHEV_IN_POWERS.T).reshape(-1, 3, _POINTS)
