"""What the quasi-likelihood families share: a pooled rate and Pearson's dispersion."""

import numpy as np

from predint_py._typing import Floats, Params
from predint_py.errors import DispersionWarning, PredintWarning
from predint_py.messages import Message

PHI_FLOOR = 1.001
_BLOCK = 2**15  # values per pass, so that the temporaries stay in the processor's cache


def row_sums(counts: Floats) -> Floats:
    """Return the sum of each row as a double. Resamples may be 16-bit integers, which add up fastest as such."""
    narrow = counts.dtype == np.int16 and int(counts.max()) * counts.shape[1] < 2**15
    return np.asarray(counts.sum(axis=1, dtype=np.int16 if narrow else float), dtype=float)


def _sums(counts: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """Return ``sum(y)`` and ``sum(y**2 / n)`` for each row."""
    equal, clusters = (offsets == offsets[0]).all(), len(offsets)
    if equal and counts.dtype == np.int16 and (top := max(int(counts.max()), 1)) < 128 and top * clusters < 2**16:
        small, group = counts.T.view(np.uint16), (2**16 - 1) // top**2  # the squares of a group add up in 16 bits
        parts = np.empty((-(-clusters // group), len(counts)), np.uint16)
        for place, part in enumerate(parts):
            np.add.reduce(np.square(small[place * group : (place + 1) * group]), axis=0, out=part)
        total = np.add.reduce(small, axis=0, dtype=np.uint16).astype(float)
        return total, np.add.reduce(parts, axis=0, dtype=np.uint32) / float(offsets[0])
    squares = np.zeros(len(counts))
    step = max(_BLOCK // max(len(counts), 1), 4) if counts.flags.f_contiguous else clusters
    for first in range(0, clusters, step):
        part = counts[:, first : first + step].astype(float, copy=False)
        squares += np.einsum("bh,bh->b", part, part) if equal else np.square(part) @ (1 / offsets[first : first + step])
    return row_sums(counts), squares / float(offsets[0]) if equal else squares


def pooled_rate_and_scatter(counts: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """Return ``rate = sum(y) / sum(n)`` and ``sum((y - rate * n)**2 / n)`` for each row."""
    total, squares = _sums(counts, offsets)
    rate = total / offsets.sum()
    scatter = squares - rate * total
    # The one-pass form cancels for huge or proportional counts. Redo those, and make a true zero exact.
    unsure = (scatter < 1e-6 * squares).nonzero()[0]
    if unsure.size:
        exact = ((counts[unsure] - rate[unsure, None] * offsets) ** 2 / offsets).sum(axis=1)
        scatter[unsure] = np.where(exact < 1e-26 * squares[unsure], 0, exact)
    return rate, scatter


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """Return the quotient, or 0 where the denominator is 0."""
    if denominator.all():
        return numerator / denominator
    result: Floats = np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator != 0)
    return result


def floor_phi(params: Params) -> tuple[Params, list[PredintWarning]]:
    """Lift the history's phi above 1. Refits stay unfloored: flooring them would cost coverage."""
    if params["phi"] > 1 + 1e-12:
        return params, []
    text = "The history shows no overdispersion (phi = {phi:.3g}), so phi was set to {floor}."
    return {**params, "phi": PHI_FLOOR}, [no_overdispersion(text, phi=params["phi"], floor=PHI_FLOOR)]


def no_overdispersion(template: str, **fields: float) -> DispersionWarning:
    """Return the notice that an estimate of the dispersion sits on its boundary. The template says which."""
    text = f"{template} The limits may be wider than these data need."
    return DispersionWarning(Message("no-overdispersion", text, **fields))
