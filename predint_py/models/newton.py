"""Newton's method within bounds, for many small problems at once."""

from collections.abc import Callable

import numpy as np

from predint_py._typing import Array, Floats

#: Takes points (n, p) and the problems they belong to; gives values (n,), gradients (n, p) and Hessians (n, p, p).
Derivatives = Callable[[Floats, Array], tuple[Floats, Floats, Floats]]

_MAX_STEPS = 150
_STALLED_GAIN = 1e-3  # what rounding in the function may leave


def maximise(
    derivatives: Derivatives, start: Floats, lower: Floats, upper: Floats, scale: Floats, tolerance: float
) -> Floats:
    """A local maximum for each row of `start`, or NaN.

    No step moves a coordinate by over 3 (|x| + scale). The search ends with a step that promises a rise of under
    half the `tolerance`; taking it leaves an error of about that many standard errors.
    """
    x = np.clip(start, lower, upper)
    rows: Array = np.arange(len(start))
    result = np.full_like(x, np.nan)
    value, gradient, hessian = derivatives(x, rows)
    going = _finite(value, gradient, hessian)
    length = np.ones(len(x))
    for _ in range(_MAX_STEPS):
        x, rows, value, gradient, hessian, length = (a[going] for a in (x, rows, value, gradient, hessian, length))
        step = _direction(gradient, hessian, x <= lower, x >= upper)
        gain = np.einsum("np,np->n", gradient, step)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            room = np.where(step > 0, upper - x, x - lower)
            fraction = np.fmin(np.minimum(room, 3 * (np.abs(x) + scale)) / np.abs(step), 1).min(axis=1)
        # Going a hair further lands exactly on a bound that is in the way.
        trial = np.clip(x + (length * fraction * (1 + 1e-12))[:, None] * step, lower, upper)
        stalled = length < 1e-6
        done = (gain < tolerance) | (stalled & (gain < _STALLED_GAIN))
        result[rows[done]] = trial[done]
        going = np.flatnonzero(~done & ~stalled)
        if not going.size:
            break
        new = derivatives(trial[going], rows[going])
        better = _finite(*new) & (new[0] >= value[going] - 1e-13 * np.abs(value[going]))
        moved = going[better]
        x[moved], value[moved], gradient[moved], hessian[moved] = trial[moved], *(a[better] for a in new)
        length[going] = np.where(better, 1, length[going] / 3)
    return result


def _finite(value: Floats, gradient: Floats, hessian: Floats) -> Array:
    return np.asarray(np.isfinite(value) & np.isfinite(gradient).all(axis=1) & np.isfinite(hessian).all(axis=(1, 2)))


def _direction(gradient: Floats, hessian: Floats, at_lower: Array, at_upper: Array) -> Floats:
    """An uphill step that does not leave through a bound."""
    held = (at_lower & (gradient <= 0)) | (at_upper & (gradient >= 0))
    step = _free_step(gradient, hessian, held)
    for _ in range(gradient.shape[1] - 1):
        leaving = (at_lower & (step < 0)) | (at_upper & (step > 0))
        again = np.flatnonzero(leaving.any(axis=1))
        if again.size:
            held |= leaving
            step[again] = _free_step(gradient[again], hessian[again], held[again])
    return step


def _free_step(gradient: Floats, hessian: Floats, held: Array) -> Floats:
    """Newton's step in the coordinates not held, with any upward curvature turned downward."""
    unit = ~held / np.sqrt(np.abs(np.diagonal(hessian, axis1=1, axis2=2)) + 1e-100)
    curvature = -hessian * unit[:, :, None] * unit[:, None, :] + held[:, :, None] * np.eye(held.shape[1])
    values, vectors = np.linalg.eigh(curvature)
    along = np.einsum("npk,np->nk", vectors, gradient * unit) / np.maximum(np.abs(values), 1e-8)
    return np.asarray(np.einsum("npk,nk->np", vectors, along) * unit)
