"""The share of the variance that lies between studies (Dertinger et al. 2023, doi:10.1002/em.22541)."""

import math

from predint_py._typing import Floats
from predint_py.stats.endpoints import Endpoint


def between_share(endpoint: Endpoint, counts: Floats, offsets: Floats) -> float:
    """Return the share of the variance of a typical study's count that lies between studies, or NaN if it is unknown.

    It comes from the analysis of variance for unequal groups, and does not depend on the unit of the offsets. Totals
    cannot show extra variation between the plates or animals of one study, so any of that counts as between studies.
    For counts with equal offsets the share is 1 - 1 / dispersion. Measurements get theirs from their fit.

    Examples
    --------
    >>> import numpy as np
    >>> from predint_py.stats.endpoints import COUNT
    >>> round(between_share(COUNT, np.array([10.0, 20, 30]), np.full(3, 3.0)), 3)
    0.8
    """
    clusters, total, bounded = len(counts), float(offsets.sum()), math.isfinite(endpoint.ceiling(1.0))
    if clusters < 2 or (bounded and total <= clusters):
        return math.nan
    rate = float(counts.sum()) / total
    scatter = float(((counts - rate * offsets) ** 2 / offsets).sum())
    within = max(total * rate * (1 - rate) - scatter, 0) / (total - clusters) if bounded else rate
    between = max(scatter / (clusters - 1) - within, 0)
    return between / (between + within) if between + within > 0 else math.nan
