"""Newton's method within bounds, for many small problems at once. It serves `maximum_likelihood`.

Each step solves Hessian step = -gradient, with three safeguards:

1. A coordinate that sits on a bound, and would leave through it, is held there.
2. Where the function curves upward, that curvature is turned downward, so that the step goes uphill.
3. A step that leads downhill is taken back, and tried again at a third of its length.

Inside this module the problems run along the last axis of every array, where NumPy's loops are fast.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from predint_py._typing import Array, Floats

#: Takes points (n, p) and the problems they belong to; gives values (n,), gradients (n, p) and Hessians (n, p, p).
Derivatives = Callable[[Floats, Array], tuple[Floats, Floats, Floats]]

MOST_STEPS = 150
_STALLED_LENGTH = 1e-6  # A search gives up once its step has been cut to this share.
_STALLED_GAIN = 1e-3  # It still counts as done if no more than this is promised, which rounding may leave.
_ROUNDING = 1e-13  # A function that falls by this share of its value has not fallen.
_LEAST_CURVATURE = 1e-8


class _Points(NamedTuple):
    """One point for each problem, with the function's value and derivatives there."""

    x: Floats
    value: Floats
    gradient: Floats
    hessian: Floats

    @classmethod
    def at(cls, x: Floats, rows: Array, derivatives: Derivatives) -> "_Points":
        """Evaluate the function at `x`, which has a column for each of the problems `rows`."""
        value, gradient, hessian = derivatives(x.T, rows)
        return cls(x, _problems_last(value), _problems_last(gradient), _problems_last(hessian))

    def are_finite(self) -> Array:
        """Return for each problem whether its value and all its derivatives are finite."""
        has_gradient = np.isfinite(self.gradient).all(axis=0)
        has_hessian = np.isfinite(self.hessian).all(axis=(0, 1))
        return np.asarray(np.isfinite(self.value) & has_gradient & has_hessian)


def maximise(
    derivatives: Derivatives,
    start: Floats,
    lower: Floats,
    upper: Floats,
    scale: Floats,
    tolerance: float,
    most_steps: int = MOST_STEPS,
) -> Floats:
    """Return a local maximum for each row of `start`, or NaN where the search fails.

    No step moves a coordinate by over 3 (|x| + scale). The search ends with a step that promises a rise of under
    half the `tolerance`; taking it leaves an error of about that many standard errors.
    """
    lower, upper, scale = lower[:, None], upper[:, None], scale[:, None]
    maxima = np.full(start.shape, np.nan)
    points = _Points.at(np.clip(np.ascontiguousarray(start.T), lower, upper), np.arange(len(start)), derivatives)
    rows: Array = np.flatnonzero(points.are_finite())  # The problems that are still being searched.
    points = _Points(*_only(rows, *points))
    length = np.ones(len(rows))  # The share of its step that each may take.
    for _ in range(most_steps):
        step = _uphill_step(points.gradient, points.hessian, points.x <= lower, points.x >= upper)
        gain = (points.gradient * step).sum(axis=0)  # Twice the rise that the step promises.
        allowed = _allowed_share(points.x, step, lower, upper, scale)
        # Going a hair further lands exactly on a bound that is in the way.
        next_x = np.clip(points.x + length * allowed * (1 + 1e-12) * step, lower, upper)

        is_stalled = length < _STALLED_LENGTH
        is_done = (gain < tolerance) | (is_stalled & (gain < _STALLED_GAIN))
        maxima[rows[is_done]] = next_x.compress(is_done, axis=1).T
        going_on = np.flatnonzero(~is_done & ~is_stalled)
        if not going_on.size:
            break

        next_x, rows, length, value = _only(going_on, next_x, rows, length, points.value)
        next_points = _Points.at(next_x, rows, derivatives)
        is_better = next_points.are_finite() & (next_points.value >= value - _ROUNDING * np.abs(value))
        # Where the step led downhill, the point before it is restored, with its value and derivatives.
        taken_back = np.flatnonzero(~is_better)
        for after, before in zip(next_points, points, strict=True):
            after[..., taken_back] = before[..., going_on[taken_back]]
        points = next_points
        length = np.where(is_better, 1, length / 3)
    return maxima


def _problems_last(values: Floats) -> Floats:
    """Return the array with its first axis, which runs over the problems, moved to the end."""
    return np.ascontiguousarray(np.moveaxis(values, 0, -1))


def _only(places: Array, *arrays: Array) -> list[Array]:
    """Return each array with only the problems at these places."""
    return [array.take(places, axis=-1, mode="clip") for array in arrays]


def _allowed_share(x: Floats, step: Floats, lower: Floats, upper: Floats, scale: Floats) -> Floats:
    """Return the share of each step, at most 1, that passes no bound and moves no coordinate too far."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        room_to_bound = np.where(step > 0, upper - x, x - lower)
        longest_move = np.minimum(room_to_bound, 3 * (np.abs(x) + scale))
        return np.asarray(np.fmin(longest_move / np.abs(step), 1).min(axis=0))


def _uphill_step(gradient: Floats, hessian: Floats, at_lower: Array, at_upper: Array) -> Floats:
    """Return an uphill step that does not leave through a bound.

    A coordinate on a bound is held if its gradient points outward, or if the step would then still take it out.
    """
    is_held = (at_lower & (gradient <= 0)) | (at_upper & (gradient >= 0))
    step = _free_step(gradient, hessian, is_held)
    for _ in range(len(gradient) - 1):  # Each round holds a further coordinate, and a last free one cannot leave.
        is_leaving = (at_lower & (step < 0)) | (at_upper & (step > 0))
        again = np.flatnonzero(is_leaving.any(axis=0))
        if not again.size:
            break
        is_held |= is_leaving
        step[:, again] = _free_step(*_only(again, gradient, hessian, is_held))
    return step


def _free_step(gradient: Floats, hessian: Floats, is_held: Array) -> Floats:
    """Return Newton's step in the coordinates that are not held, with any upward curvature turned downward.

    Each coordinate is rescaled so that its own curvature is 1. A held one gets the factor 0, and so no step. The step
    divides the slope along each eigenvector by the absolute value of its eigenvalue. Where all eigenvalues are
    positive, that is the solution of the linear system, and elimination finds it faster.
    """
    diagonal = np.arange(len(gradient))
    rescaling = ~is_held / np.sqrt(np.abs(hessian[diagonal, diagonal]) + 1e-100)
    slope = gradient * rescaling
    curvature = hessian * rescaling[:, None] * -rescaling  # It is positive where the function curves downward.
    curvature[diagonal, diagonal] += is_held  # This keeps the system solvable.
    step, is_concave = _eliminate(curvature, slope)
    others = np.flatnonzero(~is_concave)
    if others.size:
        eigenvalues, eigenvectors = np.linalg.eigh(np.moveaxis(curvature[..., others], -1, 0))
        slope_along = np.einsum("npk,pn->nk", eigenvectors, slope[:, others])
        step_along = slope_along / np.maximum(np.abs(eigenvalues), _LEAST_CURVATURE)
        step[:, others] = np.einsum("npk,nk->pn", eigenvectors, step_along)
    return np.asarray(step * rescaling)


def _eliminate(matrix: Floats, right: Floats) -> tuple[Floats, Array]:
    """Solve each system by Gaussian elimination, and say which have no eigenvalue under `_LEAST_CURVATURE`.

    The second result needs no eigenvalues. The matrices must be symmetric, with no entry over 1 on a diagonal, so that
    p eigenvalues sum to at most p. If all pivots are positive, so are the eigenvalues, and any p - 1 of them multiply
    to less than Euler's number e. The least eigenvalue is then over the determinant divided by e.
    """
    system = np.concatenate([matrix, right[:, None]], axis=1)
    determinant = np.ones(right.shape[1])  # It becomes 0 if a pivot is negative.
    with np.errstate(all="ignore"):
        for i, row in enumerate(system):
            determinant *= np.maximum(row[i], 0)
            row[i + 1 :] /= row[i]
            system[i + 1 :, i + 1 :] -= system[i + 1 :, i, None] * row[i + 1 :]
        solution = system[:, -1]
        for i in range(len(system) - 1, 0, -1):
            solution[:i] -= system[:i, i] * solution[i]
    return solution, determinant > np.e * _LEAST_CURVATURE
