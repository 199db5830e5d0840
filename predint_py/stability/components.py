"""The share of the variance that lies between studies (Dertinger et al. 2023, doi:10.1002/em.22541)."""

import math
from dataclasses import dataclass

from predint_py._typing import Floats


@dataclass(frozen=True)
class Components:
    """Variances of a study's rate (its count per unit of offset), for a study with the history's typical offset.

    Attributes
    ----------
    between
        The variance of the studies' true rates, by the analysis of variance for unequal groups, and at least 0.
    within
        Poisson or binomial sampling. Totals cannot show extra variation between the plates or animals of one study, so
        any of that counts as `between`.
    offset
        The typical offset. With equal offsets it is that offset.
    """

    between: float
    within: float
    offset: float

    @property
    def share(self) -> float:
        """The share of the variance of study results that lies between studies; NaN where it cannot be estimated.

        It does not depend on the unit of the offsets. For counts with equal offsets it is 1 - 1 / dispersion.
        """
        return self.share_at(self.offset)

    def share_at(self, offset: float) -> float:
        """The share for a result with this offset. At 1 it is that of a single plate, or the intraclass correlation."""
        total = self.between + self.within * self.offset / offset
        return self.between / total if total > 0 else math.nan


def between_share(counts: Floats, offsets: Floats, *, proportion: bool) -> Components:
    """Split the variance of one stratum's studies, from their totals.

    Examples
    --------
    >>> import numpy as np
    >>> round(between_share(np.array([10.0, 20, 30]), np.full(3, 3.0), proportion=False).share, 3)
    0.8
    """
    clusters, total = len(counts), float(offsets.sum())
    if clusters < 2 or (proportion and total <= clusters):
        return Components(math.nan, math.nan, total / clusters if clusters else math.nan)
    rate = float(counts.sum()) / total
    scatter = float(((counts - rate * offsets) ** 2 / offsets).sum())
    unit = max(total * rate * (1 - rate) - scatter, 0) / (total - clusters) if proportion else rate
    typical = (total - float(offsets @ offsets) / total) / (clusters - 1)
    return Components(max(scatter / (clusters - 1) - unit, 0) / typical, unit / typical, typical)
