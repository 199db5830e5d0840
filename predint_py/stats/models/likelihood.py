"""Batched maximum likelihood from a log-probability alone, for a plugin's model that has no closed form.

Every row is fitted by Newton's method (newton.py). The plain way takes the derivatives of the log-likelihood by
differences: that is `_by_differences`. Two faster ways are tried first, and leave it the rows that they cannot fit:

- The model's own derivatives, if it gives any.
- Before those, polynomials that stand in for the log-likelihoods of many resamples: polynomials.py.
"""

from collections.abc import Callable, Mapping
from itertools import combinations
from typing import Any

import numpy as np

from predint_py._typing import Array, Floats, Params
from predint_py.errors import refusal
from predint_py.stats.models.newton import MOST_STEPS, Derivatives, maximise
from predint_py.stats.models.polynomials import (
    RESAMPLE_TOLERANCE,
    LogPmf,
    Parameters,
    fit_on_polynomials,
    fit_on_smaller_grids,
    rows_left,
)

# The error of a history's estimates, in standard errors.
_HISTORY_TOLERANCE = 1e-8
_RELATIVE_STEP = 1e-4  # Of the differences.
_BLOCK = 2**14  # Values per call of log_pmf, so that its temporaries stay in the processor's cache.


def maximum_likelihood(
    log_pmf: LogPmf,
    counts: Floats,
    offsets: Floats,
    *,
    start: Params,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    scales: Mapping[str, float] | None = None,
    derivatives: Callable[[Params, Array], tuple[Any, Any, Any]] | None = None,
) -> dict[str, Floats]:
    """Fit every row of `counts` by Newton's method, with numerical derivatives. It can serve as a model's `fit`.

    Parameters
    ----------
    log_pmf
        ``log_pmf(params, counts, offsets)``, element by element. It must be defined on the bounds too.
    counts, offsets
        Shapes (resamples, clusters) and (clusters,).
    start
        A first guess for each parameter: a number, or one per row. The nearest maximum is found.
    bounds
        The lowest and highest value of a parameter, where it has any.
    scales
        A typical size of a parameter that can be 0. The default is the mean size of its first guesses, or 1.
    derivatives
        A faster way than differences of `log_pmf`. ``derivatives(params, rows)`` gets some row numbers of `counts`,
        and for each parameter one value per row. It returns those rows' log-likelihood (a constant may be left
        out), its gradient and its Hessian, with the shapes (rows,), (p, rows) and (p, p, rows), and parameters in
        the order of `start`. Rows where that search fails are tried again with `log_pmf`.

    Returns
    -------
    One array per parameter, with NaN where the search failed.
    """
    return fit_batch(log_pmf, counts, offsets, start, bounds or {}, scales or {}, derivatives)


def fit_batch(
    log_pmf: LogPmf,
    counts: Floats,
    offsets: Floats,
    start: Params,
    bounds: Mapping[str, tuple[float, float]],
    scales: Mapping[str, float],
    derivatives: Callable[[Params, Array], tuple[Any, Any, Any]] | None = None,
    *,
    is_costly: bool = False,
    most_steps: int = MOST_STEPS,
) -> dict[str, Floats]:
    """Do the work of `maximum_likelihood`. For a `log_pmf` that `is_costly`, polynomials are tried harder."""
    guesses = np.column_stack([np.broadcast_to(guess, len(counts)) for guess in start.values()]).astype(float)
    parameters = _describe(list(start), guesses, bounds, scales)
    names, lower, upper, scale = parameters
    tolerance = _HISTORY_TOLERANCE if len(counts) == 1 else RESAMPLE_TOLERANCE
    with np.errstate(all="ignore"):  # A trial step may leave the region where the likelihood is positive.
        if is_costly:
            estimates = fit_on_smaller_grids(log_pmf, parameters, counts, offsets, guesses)
        else:
            estimates = fit_on_polynomials(log_pmf, parameters, counts, offsets, guesses)
        left = rows_left(estimates, guesses)
        if derivatives and left.size:
            from_model = _from_model(derivatives, names, left)
            estimates[left] = maximise(from_model, guesses[left], lower, upper, scale, tolerance)
            left = rows_left(estimates, guesses)
        if left.size:
            by_differences = _by_differences(log_pmf, parameters, counts[left], offsets)
            estimates[left] = maximise(by_differences, guesses[left], lower, upper, scale, tolerance, most_steps)
    return dict(zip(names, estimates.T, strict=True))


def _describe(
    names: list[str], guesses: Floats, bounds: Mapping[str, tuple[float, float]], scales: Mapping[str, float]
) -> Parameters:
    """Return the parameters' bounds and scales, with the defaults filled in."""
    lower, upper = np.transpose([bounds.get(name, (-np.inf, np.inf)) for name in names]).astype(float)
    mean_sizes = np.abs(np.nan_to_num(guesses)).mean(axis=0)
    scale = []
    for name, mean_size in zip(names, mean_sizes, strict=True):
        scale.append(scales.get(name, mean_size if mean_size else 1))
    return Parameters(names, lower, upper, np.array(scale))


def _from_model(
    derivatives: Callable[[Params, Array], tuple[Any, Any, Any]], names: list[str], left: Array
) -> Derivatives:
    """Return the model's own derivatives for the rows `left`, in the form that `maximise` takes."""

    def checked_derivatives(x: Floats, rows: Array) -> tuple[Floats, Floats, Floats]:
        """Call the model's derivatives, and refuse arrays of the wrong shapes."""
        params = dict(zip(names, x.T, strict=True))
        parts = [np.array(part, dtype=float) for part in derivatives(params, left[rows])]
        shapes = [part.shape for part in parts]
        needed = [(len(rows),), (len(names), len(rows)), (len(names), len(names), len(rows))]
        if shapes != needed:
            text = "derivatives must return arrays with the shapes {needed}, not {shapes}."
            raise refusal("derivative-shapes", text, needed=str(needed), shapes=str(shapes))
        value, gradient, hessian = parts
        return value, gradient.T, hessian.T

    return checked_derivatives


def _by_differences(log_pmf: LogPmf, parameters: Parameters, counts: Floats, offsets: Floats) -> Derivatives:
    """Return a function that gives each row's log-likelihood, and its derivatives by differences."""
    values, frequencies, their_offsets = _distinct_counts(counts, offsets)
    lengths = np.count_nonzero(frequencies, axis=1)

    def log_likelihood(points: Floats, rows: Array) -> Floats:
        """Return each row's sum of frequency * log_pmf, at each of the points that the differences need.

        `points` has the shape (points, rows, parameters), and the result the shape (points, rows).
        """
        result = np.empty(points.shape[:2])
        longest_first = np.argsort(-lengths[rows], kind="stable")  # Rows of like length share a block, to save padding.
        block_size = max(1, _BLOCK // (len(points) * values.shape[1]))
        for first in range(0, len(rows), block_size):
            block = longest_first[first : first + block_size]
            longest = lengths[rows[block[0]]]
            cells = (rows[block], slice(longest))
            params = {name: points[:, block, place, None] for place, name in enumerate(parameters.names)}
            terms = log_pmf(params, values[cells], their_offsets[cells])
            result[:, block] = np.einsum("snh,nh->sn", terms, frequencies[cells])
        return result

    def derivatives(x: Floats, rows: Array) -> tuple[Floats, Floats, Floats]:
        step = _RELATIVE_STEP * (np.abs(x) + parameters.scale)
        return _differences(lambda points: log_likelihood(points, rows), x, step, parameters.upper)

    return derivatives


def _distinct_counts(counts: Floats, offsets: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each row's counts, their frequencies and their offsets.

    With equal offsets a row lists each count only once, and is padded with entries whose frequency is 0.
    """
    if np.ptp(offsets):
        return counts, np.ones(counts.shape), np.broadcast_to(offsets, counts.shape)
    ordered = np.sort(counts, axis=1)
    is_new = np.diff(ordered, axis=1, prepend=ordered[:, :1]) > 0
    column = np.cumsum(is_new, axis=1)
    row = np.arange(len(counts))[:, None]
    width = column.max() + 1
    values = np.repeat(ordered[:, :1], width, axis=1)
    values[row, column] = ordered
    frequencies = np.bincount((row * width + column).ravel(), minlength=values.size).reshape(values.shape)
    return values, frequencies.astype(float), np.broadcast_to(offsets[0], values.shape)


def _differences(
    function: Callable[[Floats], Floats], x: Floats, step: Floats, upper: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the value, the gradient and the Hessian by one-sided differences, which stay within the bounds.

    Let r(d) = f(x + d) - f(x), and let h_i be the step along axis i. By Taylor's theorem,

        gradient_i = (2 r(h_i) - r(2 h_i) / 2) / h_i,
        Hessian_ij = (r(h_i + h_j) - r(h_i) - r(h_j)) / (h_i h_j).
    """
    size = x.shape[1]
    step = np.where(x + 2 * step > upper, -step, step)  # Next to an upper bound, the steps go down.
    axes = np.eye(size)
    pairs = list(combinations(range(size), 2))
    # The points to evaluate, in steps from x: x itself, one and two steps along each axis, and one along each pair.
    stencil = [np.zeros(size), axes, 2 * axes]
    for i, j in pairs:
        stencil.append(axes[i] + axes[j])
    heights = function(x + np.vstack(stencil)[:, None, :] * step)

    rise = (heights[1:] - heights[0]).T
    one_step, two_steps = rise[:, :size], rise[:, size : 2 * size]
    second_differences = (two_steps - 2 * one_step)[:, :, None] * axes
    for place, (i, j) in enumerate(pairs, start=2 * size):
        mixed = rise[:, place] - one_step[:, i] - one_step[:, j]
        second_differences[:, i, j] = second_differences[:, j, i] = mixed
    gradient = (2 * one_step - two_steps / 2) / step
    hessian = second_differences / (step[:, :, None] * step[:, None, :])
    return heights[0], gradient, hessian
