"""What the quasi-likelihood families share: a pooled rate and Pearson's dispersion."""

import numpy as np

from predint_py._typing import Floats, Params
from predint_py.errors import DispersionWarning, PredintWarning

PHI_FLOOR = 1.001


def pooled_rate_and_scatter(counts: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """Per row, ``rate = sum(y) / sum(n)`` and ``sum((y - rate * n)**2 / n)``."""
    total = counts.sum(axis=1)
    rate = total / offsets.sum()
    if np.ptp(offsets):
        squares = np.einsum("bh,bh,h->b", counts, counts, 1 / offsets)
    else:
        squares = np.einsum("bh,bh->b", counts, counts) / offsets[0]
    scatter = squares - rate * total
    # The one-pass form cancels for huge or proportional counts. Redo those, and make a true zero exact.
    unsure = np.flatnonzero(scatter < 1e-6 * squares)
    if unsure.size:
        exact = ((counts[unsure] - rate[unsure, None] * offsets) ** 2 / offsets).sum(axis=1)
        scatter[unsure] = np.where(exact < 1e-26 * squares[unsure], 0, exact)
    return rate, scatter


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """The quotient, or 0 where the denominator is."""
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
