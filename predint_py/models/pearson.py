"""What the quasi-likelihood families share: a pooled rate and Pearson's dispersion."""

import numpy as np

from predint_py._typing import Floats, Params
from predint_py.errors import DispersionWarning, PredintWarning

PHI_FLOOR = 1.001
_BLOCK = 2**15  # values per pass, so that the temporaries stay in the processor's cache


def row_sums(counts: Floats) -> Floats:
    """As doubles. Resamples may come as 16-bit integers, which add up fastest among themselves."""
    narrow = counts.dtype == np.int16 and int(counts.max()) * counts.shape[1] < 2**15
    return np.asarray(counts.sum(axis=1, dtype=np.int16 if narrow else float), dtype=float)


def _squares(counts: Floats, offsets: Floats) -> Floats:
    """Per row, ``sum(y**2 / n)``."""
    equal, total = (offsets == offsets[0]).all(), np.zeros(len(counts))
    if equal and counts.dtype == np.int16 and (step := (2**16 - 1) // max(int(counts.max()), 1) ** 2) >= 2:
        squares = np.square(counts.view(np.uint16))
        for top in range(0, len(offsets), step):  # so many add up to less than 2^16
            total += np.add.reduce(squares[:, top : top + step], axis=1, dtype=np.uint16)
        return total / float(offsets[0])
    step = max(_BLOCK // max(len(counts), 1), 4) if counts.flags.f_contiguous else len(offsets)
    for top in range(0, len(offsets), step):
        part = counts[:, top : top + step].astype(float, copy=False)
        total += np.einsum("bh,bh->b", part, part) if equal else np.square(part) @ (1 / offsets[top : top + step])
    return total / float(offsets[0]) if equal else total


def pooled_rate_and_scatter(counts: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """Per row, ``rate = sum(y) / sum(n)`` and ``sum((y - rate * n)**2 / n)``."""
    total = row_sums(counts)
    rate = total / offsets.sum()
    squares = _squares(counts, offsets)
    scatter = squares - rate * total
    # The one-pass form cancels for huge or proportional counts. Redo those, and make a true zero exact.
    unsure = (scatter < 1e-6 * squares).nonzero()[0]
    if unsure.size:
        exact = ((counts[unsure] - rate[unsure, None] * offsets) ** 2 / offsets).sum(axis=1)
        scatter[unsure] = np.where(exact < 1e-26 * squares[unsure], 0, exact)
    return rate, scatter


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """The quotient, or 0 where the denominator is."""
    if denominator.all():
        return numerator / denominator
    result: Floats = np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator != 0)
    return result


def floor_phi(params: Params) -> tuple[Params, list[PredintWarning]]:
    """Lift the history's phi above 1. Refits stay unfloored: flooring them would cost coverage."""
    if params["phi"] > 1 + 1e-12:
        return params, []
    note = DispersionWarning(
        f"The history shows no overdispersion (phi = {params['phi']:.3g}), so phi was set to {PHI_FLOOR}. "
        "The limits may be wider than these data need."
    )
    return {**params, "phi": PHI_FLOOR}, [note]
