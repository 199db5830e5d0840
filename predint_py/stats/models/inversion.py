"""Drawing a model's counts by inversion: a uniform number u gives the least count y with P(Y <= y) >= u.

It needs only the model's `log_pmf`, and takes one uniform number for each count, from whichever stream.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from predint_py._typing import Array, Floats, Params
from predint_py.errors import FitError
from predint_py.messages import Message
from predint_py.stats.models import checked, support


class _Table(NamedTuple):
    """One distribution function: `cumulative` has the probability of the counts under each edge of its bins."""

    edges: Floats
    cumulative: Floats

    def counts_at(self, uniforms: Floats) -> Floats:
        """Return the count for each uniform number. Within a bin of several counts, all are equally likely."""
        bins = np.maximum(self.cumulative.searchsorted(uniforms) - 1, 0)
        first = self.edges[bins]
        if self.edges[bins.max(initial=0) + 1] == bins.max(initial=0) + 1:  # Each of these bins is a single count.
            return first
        width = self.edges[bins + 1] - first
        below, above = self.cumulative[bins], self.cumulative[bins + 1]
        share = (uniforms - below) / np.maximum(above - below, 1e-300)
        return np.asarray(first + np.minimum(np.floor(share * width), width - 1))


def inverse_cdf(model: checked.Named, params: Params, offsets: Floats) -> Callable[[Floats], Floats]:
    """Return a function from uniform numbers of the shape (samples, clusters) to counts at these offsets.

    Raise a `FitError` if the model's probabilities do not sum to 1.
    """
    distinct_offsets, table_of_cluster = np.unique(offsets, return_inverse=True)
    batch = checked.batch_of_one(params)
    tables = []
    if model.kind == "proportion":
        for size in distinct_offsets:
            tables += _tables(model, batch, np.array([size]), ceiling=size)
    else:
        tables = _tables(model, batch, distinct_offsets, ceiling=math.inf)

    def counts_at(uniforms: Floats) -> Floats:
        if len(tables) == 1:
            return tables[0].counts_at(uniforms)
        counts = np.empty(uniforms.shape)
        for cluster, place in enumerate(table_of_cluster):
            counts[:, cluster] = tables[place].counts_at(uniforms[:, cluster])
        return counts

    return counts_at


def _tables(model: checked.Named, batch: Params, offsets: Floats, ceiling: float) -> list[_Table]:
    """Return the distribution function at each offset."""

    def log_pmf(rows: Array, counts: Floats) -> Floats:
        values = checked.log_pmf(model, batch, np.tile(counts, len(rows)), offsets[rows].repeat(len(counts)))
        return values.reshape(len(rows), -1)

    means = checked.moment(model, "mean", batch, offsets)[0]
    all_edges = [np.zeros(1)]
    parts: list[list[Floats]] = [[np.zeros(1)] for _ in offsets]
    for stretch in support.stretches(log_pmf, means, ceiling):
        all_edges.append(stretch.edges[1:])
        for row, probabilities in zip(stretch.rows, stretch.probabilities, strict=True):
            parts[row].append(probabilities)
    edges = np.concatenate(all_edges)

    tables = []
    for mean, probabilities in zip(means, parts, strict=True):
        cumulative = np.concatenate(probabilities).cumsum()
        total = float(cumulative[-1])
        if abs(total - 1) > support.SUM_TOLERANCE:
            text = "At a mean of {mean:.4g}, the probabilities of the {model} sum to {total:.4g}, and not to 1."
            raise FitError(Message("probabilities-do-not-sum", text, mean=mean, model=model._label(), total=total))
        tables.append(_Table(edges[: len(cumulative)], cumulative / total))
    return tables
