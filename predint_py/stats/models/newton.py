"""Newton's method within bounds, for many small problems at once."""

from collections.abc import Callable

import numpy as np

from predint_py._typing import Array, Floats

#: Takes points (n, p) and the problems they belong to; gives values (n,), gradients (n, p) and Hessians (n, p, p).
Derivatives = Callable[[Floats, Array], tuple[Floats, Floats, Floats]]

_MAX_STEPS = 150
_STALLED_GAIN = 1e-3  # what rounding in the function may leave
_LEAST_CURVATURE = 1e-8


def maximise(
    derivatives: Derivatives, start: Floats, lower: Floats, upper: Floats, scale: Floats, tolerance: float
) -> Floats:
    """A local maximum for each row of `start`, or NaN.

    No step moves a coordinate by over 3 (|x| + scale). The search ends with a step that promises a rise of under
    half the `tolerance`; taking it leaves an error of about that many standard errors.
    """
    # From here on the problems run along the last axis, where NumPy's loops are fast.
    lower, upper, scale = lower[:, None], upper[:, None], scale[:, None]

    def evaluate(x: Floats, rows: Array) -> list[Floats]:
        return [np.ascontiguousarray(np.moveaxis(part, 0, -1)) for part in derivatives(x.T, rows)]

    x = np.clip(np.ascontiguousarray(start.T), lower, upper)
    rows: Array = np.arange(len(start))
    result = np.full(start.shape, np.nan)
    known = evaluate(x, rows)
    x, rows, length, *known = _kept(np.flatnonzero(_finite(*known)), x, rows, np.ones(len(rows)), *known)
    for _ in range(_MAX_STEPS):
        step = _direction(known[1], known[2], x <= lower, x >= upper)
        gain = (known[1] * step).sum(axis=0)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            room = np.where(step > 0, upper - x, x - lower)
            fraction = np.fmin(np.minimum(room, 3 * (np.abs(x) + scale)) / np.abs(step), 1).min(axis=0)
        # Going a hair further lands exactly on a bound that is in the way.
        trial = np.clip(x + length * fraction * (1 + 1e-12) * step, lower, upper)
        stalled = length < 1e-6
        done = (gain < tolerance) | (stalled & (gain < _STALLED_GAIN))
        result[rows[done]] = trial.compress(done, axis=1).T
        going = np.flatnonzero(~done & ~stalled)
        if not going.size:
            break
        trial, rows, length, value = _kept(going, trial, rows, length, known[0])
        new = evaluate(trial, rows)
        better = _finite(*new) & (new[0] >= value - 1e-13 * np.abs(value))
        back = np.flatnonzero(~better)
        for now, before in zip((trial, *new), (x, *known), strict=True):
            now[..., back] = before[..., going[back]]
        x, known, length = trial, new, np.where(better, 1, length / 3)
    return result


def _kept(places: Array, *arrays: Array) -> list[Array]:
    """Return each array with only the problems at these places."""
    return [array.take(places, axis=-1, mode="clip") for array in arrays]


def _finite(value: Floats, gradient: Floats, hessian: Floats) -> Array:
    return np.asarray(np.isfinite(value) & np.isfinite(gradient).all(axis=0) & np.isfinite(hessian).all(axis=(0, 1)))


def _direction(gradient: Floats, hessian: Floats, at_lower: Array, at_upper: Array) -> Floats:
    """Return an uphill step that does not leave through a bound."""
    held = (at_lower & (gradient <= 0)) | (at_upper & (gradient >= 0))
    step = _free_step(gradient, hessian, held)
    for _ in range(len(gradient) - 1):
        leaving = (at_lower & (step < 0)) | (at_upper & (step > 0))
        again = np.flatnonzero(leaving.any(axis=0))
        if not again.size:
            break
        held |= leaving
        step[:, again] = _free_step(*_kept(again, gradient, hessian, held))
    return step


def _free_step(gradient: Floats, hessian: Floats, held: Array) -> Floats:
    """Return Newton's step in the coordinates that are not held, with any upward curvature turned downward."""
    diagonal = np.arange(len(gradient))
    unit = ~held / np.sqrt(np.abs(hessian[diagonal, diagonal]) + 1e-100)
    curvature, slope = hessian * unit[:, None] * -unit, gradient * unit
    curvature[diagonal, diagonal] += held
    step, concave = _eliminate(curvature, slope)
    others = np.flatnonzero(~concave)
    if others.size:
        values, vectors = np.linalg.eigh(np.moveaxis(curvature[..., others], -1, 0))
        along = np.einsum("npk,pn->nk", vectors, slope[:, others]) / np.maximum(np.abs(values), _LEAST_CURVATURE)
        step[:, others] = np.einsum("npk,nk->pn", vectors, along)
    return np.asarray(step * unit)


def _eliminate(matrix: Floats, right: Floats) -> tuple[Floats, Array]:
    """Solve each system by Gaussian elimination, and say which are surely positive definite.

    No entry on a diagonal may be over 1.
    """
    system = np.concatenate([matrix, right[:, None]], axis=1)
    determinant = np.ones(right.shape[1])
    with np.errstate(all="ignore"):
        for i, row in enumerate(system):
            determinant *= np.maximum(row[i], 0)
            row[i + 1 :] /= row[i]
            system[i + 1 :, i + 1 :] -= system[i + 1 :, i, None] * row[i + 1 :]
        solution = system[:, -1]
        for i in range(len(system) - 1, 0, -1):
            solution[:i] -= system[:i, i] * solution[i]
    return solution, determinant > np.e * _LEAST_CURVATURE  # the other eigenvalues multiply to less than e
