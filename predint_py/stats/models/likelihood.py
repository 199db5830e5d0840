"""Batched maximum likelihood from a log-probability alone, for models that have no closed form."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from predint_py._typing import Array, Floats, Params
from predint_py.errors import refusal
from predint_py.stats.models.interpolated import LogPmf, maximise_interpolated
from predint_py.stats.models.newton import Derivatives, maximise

_STEP = 1e-4
_BLOCK = 2**14  # values per call of log_pmf, so that its temporaries stay in the processor's cache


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
    names = list(start)
    first = np.column_stack([np.broadcast_to(start[name], len(counts)) for name in names]).astype(float)
    lower, upper = np.transpose([(bounds or {}).get(name, (-np.inf, np.inf)) for name in names]).astype(float)
    typical = np.abs(np.nan_to_num(first)).mean(axis=0)
    scale = np.array([(scales or {}).get(name, size or 1) for name, size in zip(names, typical, strict=True)])
    tolerance = 1e-8 if len(counts) == 1 else 1e-4  # a history, or its resamples
    with np.errstate(all="ignore"):  # A trial step may leave the region where the likelihood is positive.
        # Each way of searching takes the rows that the faster ones before it have left.
        found = maximise_interpolated(log_pmf, names, counts, offsets, first, np.array([lower, upper, scale]))
        for given in [derivatives, None] if derivatives else [None]:
            left = np.flatnonzero(np.isnan(found[:, 0]) & ~np.isnan(first).any(axis=1))
            if not left.size:
                break
            if given:
                slopes: Derivatives = partial(_given, given, names, left)
            else:
                slopes = _numerical(log_pmf, names, counts[left], offsets, scale, upper)
            found[left] = maximise(slopes, first[left], lower, upper, scale, tolerance)
    return dict(zip(names, found.T, strict=True))


def _given(
    derivatives: Callable[[Params, Array], tuple[Any, Any, Any]], names: list[str], left: Array, x: Floats, rows: Array
) -> tuple[Floats, Floats, Floats]:
    """Call the model's own derivatives for some of the rows `left`, and check their shapes."""
    parts = [np.array(part, dtype=float) for part in derivatives(dict(zip(names, x.T, strict=True)), left[rows])]
    shapes, needed = [part.shape for part in parts], [(*[len(names)] * order, len(rows)) for order in range(3)]
    if shapes != needed:
        text = "derivatives must return arrays with the shapes {needed}, not {shapes}."
        raise refusal("derivative-shapes", text, needed=str(needed), shapes=str(shapes))
    return parts[0], parts[1].T, parts[2].T


def _numerical(
    log_pmf: LogPmf, names: list[str], counts: Floats, offsets: Floats, scale: Floats, upper: Floats
) -> Derivatives:
    """Return a function that gives the derivatives of each row's log-likelihood by differences."""
    values, weights, places = _distinct_counts(counts, offsets)
    lengths = np.count_nonzero(weights, axis=1)

    def log_likelihood(points: Floats, rows: Array) -> Floats:
        result = np.empty(points.shape[:2])
        order = np.argsort(-lengths[rows], kind="stable")  # rows of like length share a block, which saves padding
        block = max(1, _BLOCK // (len(points) * values.shape[1]))
        for top in range(0, len(rows), block):
            part = order[top : top + block]
            own = (rows[part], slice(lengths[rows[part[0]]]))
            params = {name: points[:, part, place, None] for place, name in enumerate(names)}
            terms = log_pmf(params, values[own], places[own])
            result[:, part] = np.einsum("snh,nh->sn", terms, weights[own])
        return result

    return lambda x, rows: _differences(partial(log_likelihood, rows=rows), x, _STEP * (np.abs(x) + scale), upper)


def _distinct_counts(counts: Floats, offsets: Floats) -> tuple[Floats, Floats, Floats]:
    """Return counts, weights and offsets. With equal offsets, a row has each count once; padding has weight 0."""
    if np.ptp(offsets):
        return counts, np.ones(counts.shape), np.broadcast_to(offsets, counts.shape)
    ordered = np.sort(counts, axis=1)
    place = np.cumsum(np.diff(ordered, axis=1, prepend=ordered[:, :1]) > 0, axis=1)
    width, row = place.max() + 1, np.arange(len(counts))[:, None]
    values = np.repeat(ordered[:, :1], width, axis=1)
    values[row, place] = ordered
    weights = np.bincount((row * width + place).ravel(), minlength=values.size).reshape(values.shape)
    return values, weights.astype(float), np.broadcast_to(offsets[0], values.shape)


def _differences(
    function: Callable[[Floats], Floats], x: Floats, step: Floats, upper: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the value, gradient and Hessian by one-sided differences that stay within the bounds."""
    size = x.shape[1]
    step = np.where(x + 2 * step > upper, -step, step)
    axes, pairs = np.eye(size), list(combinations(range(size), 2))
    stencil = np.vstack([np.zeros(size), axes, 2 * axes, *(axes[i] + axes[j] for i, j in pairs)])
    heights = function(x + stencil[:, None, :] * step)
    rise = (heights[1:] - heights[0]).T
    once, twice = rise[:, :size], rise[:, size : 2 * size]
    second = (twice - 2 * once)[:, :, None] * axes
    for place, (i, j) in enumerate(pairs, start=2 * size):
        second[:, i, j] = second[:, j, i] = rise[:, place] - once[:, i] - once[:, j]
    return heights[0], (2 * once - twice / 2) / step, second / (step[:, :, None] * step[:, None, :])
