"""The share of the variance that lies between studies (Dertinger et al. 2023, doi:10.1002/em.22541)."""

import math

from predint_py._typing import Floats
from predint_py.stats.endpoints import Endpoint


def between_share(endpoint: Endpoint, counts: Floats, offsets: Floats) -> float:
    """Return the share of the variance of a typical study's count that lies between studies, or NaN if it is unknown.

    It comes from the analysis of variance for unequal groups. With H studies, counts y, offsets n and the pooled rate,

        mean square between = (the sum of (y - rate * n)² / n) / (H - 1)
        share = (mean square between - within) / (mean square between)

    For counts, `within` is the Poisson variance of one unit of offset, which is the rate. For proportions it is the
    mean square of the single trials, as zeros and ones, within their studies. A negative share is taken as 0.

    The share does not depend on the unit of the offsets. Totals cannot show extra variation between the plates or
    animals of one study, so any of that counts as between studies. For counts with equal offsets the share is
    1 - 1 / dispersion. Measurements get theirs from their fit.

    Examples
    --------
    >>> import numpy as np
    >>> from predint_py.stats.endpoints import COUNT
    >>> round(between_share(COUNT, np.array([10.0, 20, 30]), np.full(3, 3.0)), 3)
    0.8
    """
    clusters = len(counts)
    exposure = float(offsets.sum())
    are_single_trials = endpoint.is_proportion and exposure <= clusters  # These show no variance within a study.
    if clusters < 2 or are_single_trials:
        return math.nan

    rate = float(counts.sum()) / exposure
    squares_between = float(((counts - rate * offsets) ** 2 / offsets).sum())
    if endpoint.is_proportion:
        total_squares = exposure * rate * (1 - rate)
        within = max(total_squares - squares_between, 0) / (exposure - clusters)
    else:
        within = rate
    between = max(squares_between / (clusters - 1) - within, 0)
    if between + within > 0:
        return between / (between + within)
    return math.nan
