"""Maximum likelihood for many resamples at once, on polynomials that stand in for their log-likelihoods.

Resamples of one history share most of their counts, and their estimates lie close together. So `log_pmf` is evaluated
once for each distinct count on a grid of parameters, and interpolated there by Chebyshev polynomials. A resample's
log-likelihood is then a sum of those polynomials, whose cost does not depend on the model.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from predint_py._typing import Array, Floats, Params
from predint_py.stats.models.newton import maximise

LogPmf = Callable[[Params, Floats, Floats], Any]

_POINTS = 12  # On the grid, for each parameter.
_MOST_PARAMETERS = 2
_MOST_DISTINCT_COUNTS = 1024
_MOST_ERROR = 5e-4  # For the sum of a polynomial's highest terms. Its error is about a tenth of that.
_MARGIN = 0.3  # The grid reaches beyond the first guesses by this share of their range, on each side.

_NODES = chebyshev.chebpts1(_POINTS)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _POINTS - 1))
#: Turns the powers of a number into the Chebyshev polynomials at that number, and into their first two derivatives.
_FROM_POWERS = np.array(
    [
        [
            np.pad(powers := chebyshev.cheb2poly(chebyshev.chebder(term, order)), (0, _POINTS - len(powers)))
            for term in np.eye(_POINTS)
        ]
        for order in range(3)
    ]
)


class _Box:
    """The range of parameters that the grid covers, mapped to -1 to 1.

    A parameter with a lower bound is mapped through the logarithm of its distance from that bound plus its scale,
    since a variance changes the likelihood fastest where it is small.
    """

    def __init__(self, guesses: Floats, lower: Floats, upper: Floats, scale: Floats) -> None:
        self._lower, self._upper, self._logged = lower, upper, np.isfinite(lower)
        self._origin = np.where(self._logged, lower - scale, 0)
        least, most = np.quantile(self._stretched(np.clip(guesses, lower, upper)), [0.002, 0.998], axis=0)
        wanted = np.array([least, most]) + _MARGIN * (most - least) * np.array([[-1], [1]])
        bounds = self._stretched(np.array([lower, upper]))
        low, high = ends = np.clip(wanted, *bounds)
        self._middle, self._radius = (low + high) / 2, (high - low) / 2
        #: Whether each lower and each upper end is a bound of the parameter, and not merely the end of the grid.
        self.is_bound = ends == bounds
        self.is_empty = not (self._radius > 0).all()

    def _stretched(self, params: Floats) -> Floats:
        return np.where(self._logged, np.log(params - self._origin), params)

    def inward(self, params: Floats) -> Floats:
        """Return the places of these parameters in the box."""
        stretched = self._stretched(np.clip(params, self._lower, self._upper))
        return np.asarray((stretched - self._middle) / self._radius)

    def outward(self, places: Floats) -> Floats:
        """Return the parameters at these places in the box."""
        stretched = self._middle + self._radius * places
        params = np.clip(np.where(self._logged, np.exp(stretched) + self._origin, stretched), self._lower, self._upper)
        return np.where((places == -1) & self.is_bound[0], self._lower, params)


def maximise_interpolated(
    log_pmf: LogPmf, names: list[str], counts: Floats, offsets: Floats, guesses: Floats, limits: Floats
) -> Floats:
    """Return the estimates for each row of `counts`, with NaN for the rows that need a search of their own.

    Those are the rows whose polynomial is not accurate, or has its maximum outside the grid. They are all rows where a
    grid would not save time. `limits` has three rows: each parameter's lower bound, upper bound and scale.
    """
    found, size = np.full(guesses.shape, np.nan), len(names)
    rows = np.flatnonzero(np.isfinite(guesses).all(axis=1))
    if size > _MOST_PARAMETERS or len(rows) < _POINTS**size or (tally := _tally(counts, offsets, size)) is None:
        return found
    if (box := _Box(guesses[rows], *limits)).is_empty:
        return found
    values, at_offsets, frequencies = tally
    grid = box.outward(np.stack(np.meshgrid(*[_NODES] * size, indexing="ij"), axis=-1).reshape(-1, size))
    shape = (len(grid), len(values))
    params = {name: column[:, None] for name, column in zip(names, grid.T, strict=True)}
    terms = np.asarray(log_pmf(params, np.broadcast_to(values, shape), np.broadcast_to(at_offsets, shape)))
    if not np.isfinite(terms).all():
        return found
    terms = (_TO_COEFFICIENTS if size == 1 else np.kron(_TO_COEFFICIENTS, _TO_COEFFICIENTS)) @ terms
    highest = (np.indices([_POINTS] * size) == _POINTS - 1).any(axis=0).ravel()
    rows = rows[np.abs(frequencies @ terms[highest].T).sum(axis=1)[rows] < _MOST_ERROR]
    if rows.size:
        frequencies = frequencies if len(rows) == len(frequencies) else frequencies[rows]
        polynomials, ones = (frequencies @ terms.T).reshape(len(rows), _POINTS, -1), np.ones(size)
        places = maximise(partial(_derivatives, polynomials), box.inward(guesses[rows]), -ones, ones, ones, 1e-4)
        inside = ((places > -1) | box.is_bound[0]) & ((places < 1) | box.is_bound[1])
        found[rows] = np.where(inside.all(axis=1, keepdims=True), box.outward(places), np.nan)
    return found


def _tally(counts: Floats, offsets: Floats, parameters: int) -> tuple[Floats, Floats, Floats] | None:
    """Return the counts that occur, the offset of each, and how often each row has it; or None if they are too many."""
    distinct, group = np.unique(offsets, return_inverse=True)
    least, span = counts.min(), counts.max() - counts.min() + 1
    if not span * len(distinct) <= counts.size:
        return None
    if ((codes := counts.astype(np.intp)) != counts).any():
        return None
    codes += (group * span - least).astype(np.intp)
    occurring = np.bincount(codes.ravel("K")) > 0
    kept = np.flatnonzero(occurring)
    if len(kept) > min(_MOST_DISTINCT_COUNTS, counts.size / _POINTS**parameters):
        return None
    cells = (occurring.cumsum() - 1)[codes]
    cells += len(kept) * np.arange(len(counts))[:, None]
    frequencies = np.bincount(cells.ravel("K"), minlength=len(counts) * len(kept)).reshape(len(counts), -1)
    return kept % span + least, distinct[kept // int(span)], frequencies.astype(float)


def _derivatives(polynomials: Floats, places: Floats, rows: Array) -> tuple[Floats, Floats, Floats]:
    """Return the value, the gradient and the Hessian of these rows' polynomials, each at its own place."""
    first, *second = map(_basis, places.T)
    orders = first @ (polynomials if len(rows) == len(polynomials) else polynomials[rows])
    if not second:
        return orders[:, 0, 0], orders[:, 1], orders[:, 2:]
    # Entry (i, j) is the derivative of order i by the first parameter and of order j by the second.
    orders = orders @ second[0].transpose(0, 2, 1)
    return orders[:, 0, 0], orders[:, [1, 0], [0, 1]], orders[:, [[2, 1], [1, 0]], [[0, 1], [1, 2]]]


def _basis(places: Floats) -> Floats:
    """Return the Chebyshev polynomials and their first two derivatives, with the shape (places, 3, polynomials)."""
    powers = np.polynomial.polynomial.polyvander(places, _POINTS - 1)
    return np.asarray(powers @ _FROM_POWERS.reshape(-1, _POINTS).T).reshape(-1, 3, _POINTS)
