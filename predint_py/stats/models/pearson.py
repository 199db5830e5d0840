"""The quasi-likelihood fit in closed form: the pooled rate, and the scatter that gives Pearson's dispersion.

The paper fits a GLM with only an intercept, by R's `glm`. With the canonical link, its one estimating equation is
sum(y_h - n_h rate) = 0, whatever phi is (McCullagh and Nelder 1989). So the iterations of `glm` converge to

    rate    = sum(y_h) / sum(n_h).

The dispersion that `glm` reports is Pearson's X^2 over its H - 1 degrees of freedom. X^2 is

    scatter = sum( (y_h - n_h rate)^2 / n_h )

over the variance of one unit, which is lambda for counts and pi (1 - pi) for proportions. `glm` stops a little short
of these values; compat/glm.py stops where it does, for the functions with R's names.

Throughout, `counts` has a row for each sample and a column for each cluster.
"""

import math

import numpy as np

from predint_py._typing import Floats, Params
from predint_py.errors import DispersionWarning, PredintWarning
from predint_py.messages import Message

#: The phi of a history without overdispersion. The gamma and beta distributions of the draws need one above 1.
PHI_FLOOR = 1.001

_MOSTLY_CANCELLED = 1e-6  # A scatter under this share of sum(y^2 / n) has lost too many digits in the one-pass form.
_ONLY_ROUNDING = 1e-26  # A scatter under this share is what rounding leaves of a true 0.
_BLOCK = 2**15  # Values per pass, so that the temporaries stay in the processor's cache.
_MOST_INT16, _MOST_UINT16 = 2**15 - 1, 2**16 - 1
_MOST_SMALL_COUNT = 127  # Up to here, at least four squares add up in 16 bits.


def plain_scatter(counts: Floats, offsets: Floats, rate: Floats) -> Floats:
    """Return sum((y_h - n_h rate)^2 / n_h) for each row, as the formula is written."""
    residuals = counts - rate[:, None] * offsets
    return np.asarray((residuals**2 / offsets).sum(axis=1))


def pooled_rate_and_scatter(counts: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """Return for each row the pooled rate, and the scatter of `plain_scatter`.

    Multiplied out, the scatter is sum(y_h^2 / n_h) - rate sum(y_h), which needs no array of residuals. That
    difference cancels where the counts are huge, or proportional to their offsets, so such rows get the plain formula.
    tests/stats/models/test_batches.py checks that the two agree.
    """
    total, squares = _total_and_squares(counts, offsets)
    rate = total / offsets.sum()
    scatter = squares - rate * total
    cancelled = (scatter < _MOSTLY_CANCELLED * squares).nonzero()[0]
    if cancelled.size:
        plain = plain_scatter(counts[cancelled], offsets, rate[cancelled])
        scatter[cancelled] = np.where(plain < _ONLY_ROUNDING * squares[cancelled], 0, plain)
    return rate, scatter


def quotient_or_zero(numerator: Floats, denominator: Floats) -> Floats:
    """Return the quotient, or 0 where the denominator is 0."""
    if denominator.all():
        return numerator / denominator
    result: Floats = np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator != 0)
    return result


def floor_phi(params: Params) -> tuple[Params, list[PredintWarning]]:
    """Lift a history's phi of 1 or less to 1.001, as section 5.2 of the paper does, with a warning.

    The fits to resamples keep their phi, as in R's predint. A floor there would hide how far too low the standard
    error of a short history can be, and so would give too small a q.
    """
    if params["phi"] > 1 + 1e-12:  # A phi of exactly 1 may have been rounded up.
        return params, []
    text = "The history shows no overdispersion (phi = {phi:.3g}), so phi was set to {floor}."
    return {**params, "phi": PHI_FLOOR}, [no_overdispersion(text, phi=params["phi"], floor=PHI_FLOOR)]


def no_overdispersion(template: str, **fields: float) -> DispersionWarning:
    """Return the notice that an estimate of the dispersion sits on its boundary. The template says which."""
    text = f"{template} The limits may be wider than these data need."
    return DispersionWarning(Message("no-overdispersion", text, **fields))


# The rest is for speed alone: ways to add up. Resamples may be 16-bit integers, which add up fastest as such, and
# exactly, as long as no sum can overflow.


def row_sums(counts: Floats) -> Floats:
    """Return `counts.sum(axis=1)` as doubles."""
    if counts.dtype == np.int16 and int(counts.max()) * counts.shape[1] <= _MOST_INT16:
        return np.asarray(counts.sum(axis=1, dtype=np.int16), dtype=float)
    return np.asarray(counts.sum(axis=1, dtype=float))


def _total_and_squares(counts: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """Return sum(y_h) and sum(y_h^2 / n_h) for each row."""
    clusters = len(offsets)
    offsets_are_equal = (offsets == offsets[0]).all()
    if offsets_are_equal and counts.dtype == np.int16:
        largest = max(int(counts.max()), 1)
        if largest <= _MOST_SMALL_COUNT and largest * clusters <= _MOST_UINT16:
            return _total_and_squares_in_16_bits(counts, float(offsets[0]), largest)

    clusters_per_pass = clusters
    if counts.flags.f_contiguous:  # Each cluster's counts lie together in memory.
        clusters_per_pass = max(_BLOCK // max(len(counts), 1), 4)
    squares = np.zeros(len(counts))
    for first in range(0, clusters, clusters_per_pass):
        columns = slice(first, first + clusters_per_pass)
        block = counts[:, columns].astype(float, copy=False)
        if offsets_are_equal:
            squares += np.einsum("bh,bh->b", block, block)
        else:
            squares += np.square(block) @ (1 / offsets[columns])
    if offsets_are_equal:
        squares /= float(offsets[0])
    return row_sums(counts), squares


def _total_and_squares_in_16_bits(counts: Floats, offset: float, largest: int) -> tuple[Floats, Floats]:
    """Return the same for small counts with one offset.

    The squares are added in groups of as many clusters as cannot overflow 16 bits, and the groups' sums in 32 bits.
    """
    by_cluster = counts.T.view(np.uint16)
    group_size = _MOST_UINT16 // largest**2
    group_sums = np.empty((math.ceil(len(by_cluster) / group_size), len(counts)), np.uint16)
    for group, group_sum in enumerate(group_sums):
        members = by_cluster[group * group_size : (group + 1) * group_size]
        np.add.reduce(np.square(members), axis=0, out=group_sum)
    total = np.add.reduce(by_cluster, axis=0, dtype=np.uint16).astype(float)
    return total, np.add.reduce(group_sums, axis=0, dtype=np.uint32) / offset
