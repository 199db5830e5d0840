"""Predictive limits for measurements. They need no seed and no tuning."""

import numpy as np

from predint_py._typing import Floats
from predint_py.stats.methods.normal.base import Normal
from predint_py.stats.methods.normal.together import Together


class NormalPredictive(Normal):
    """Quantiles of the predictive distribution. The REML estimates give only the expected value and its error."""

    enough_clusters = 5

    def reach(self, sizes: Floats, simultaneous: str | None, sign: float) -> tuple[Floats, Floats]:
        shares = self.options.shares
        if simultaneous:
            together = Together(self.forecast, sizes, simultaneous == "within")
            shares = [together.pointwise_share(share, sign) for share in shares]
        distinct, place = np.unique(sizes, return_inverse=True)
        each_size, each_share = np.repeat(distinct, len(shares)), np.tile(shares, len(distinct))
        ends = self.forecast.limits(each_size, each_share, np.full(len(each_size), sign))
        return ends.reshape(len(distinct), -1)[place], np.zeros((len(sizes), len(shares)))

    def scaled_tails(self, values: Floats, sizes: Floats, simultaneous: str | None) -> tuple[Floats, Floats]:
        below, above = self.forecast_tails(values, sizes)
        if not simultaneous:
            return below, above
        together = Together(self.forecast, sizes, simultaneous == "within")
        return together.adjusted(below, -1.0), together.adjusted(above, 1.0)
