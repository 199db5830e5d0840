"""The classical control limits (Menssen et al. 2025, section 3.1), as a centre and a standard deviation.

For proportions the binomial variance takes the place of the Poisson one, which gives the np, p and Laney p' charts.
"""

import math

import numpy as np

from predint_py._typing import Floats
from predint_py.errors import FitError
from predint_py.messages import Message, Term
from predint_py.stats.methods.base import NO_REPLICATES, Estimator, Within
from predint_py.stats.methods.options import Options
from predint_py.stats.methods.simple import Simple, normal_tails
from predint_py.stats.methods.usable import check_history
from predint_py.stats.models.base import Model

_D2, _D4 = 1.128, 3.267  # the usual constants for ranges of two


class Heuristic(Simple):
    """The limits of a classical chart, which treats its estimates as known."""

    @classmethod
    def fit(
        cls,
        counts: Floats,
        offsets: Floats,
        model: Model | None,
        options: Options,
        seed: int,
        within: Within = NO_REPLICATES,
    ) -> Estimator:
        check_history(counts, offsets, options.endpoint)
        return cls(counts, offsets, None, options, seed, _estimate(counts, offsets, options))

    def predict(self, new: Floats) -> tuple[Floats, Floats]:
        for offset in new:
            _check_equal(self.offsets, offset, self.options)
        return self.estimates["rate"] * new, self.estimates["unit_sd"] * np.sqrt(new)

    def total_tails(self, total: float, offsets: Floats) -> tuple[float, float, float]:
        """Judge a sum by the chart's own normal distribution, which takes its centre as known."""
        centre, sd = self.predict_each(offsets)
        below, above = normal_tails(np.array([float(total)]), centre.sum(keepdims=True), np.sqrt([sd @ sd]))
        return float(centre.sum()), below.item(), above.item()


def _estimate(counts: Floats, offsets: Floats, options: Options) -> dict[str, float]:
    """Return the rate, and the standard deviation of a count at an offset of 1."""
    _check_equal(offsets, offsets[0], options)
    rates = counts / offsets
    rate = float(counts.sum() / offsets.sum() if options.centre == "pooled" else rates.mean())
    sd = math.sqrt(options.endpoint.variance(rate, 1.0))
    if options.method == "mean-sd":
        sd = float(counts.std(ddof=1)) / math.sqrt(offsets[0])
    elif options.method == "laney-u-chart":
        spread = _spread((rates - rate) * np.sqrt(offsets) / sd, options.spread)
        return {"rate": rate, "unit_sd": sd * spread, "sigma_z": spread}
    return {"rate": rate, "unit_sd": sd}


def _spread(z: Floats, kind: str) -> float:
    """Return the spread of the standardised rates, which is Laney's sigma z."""
    if kind == "sd":
        return float(z.std())
    ranges = np.abs(np.diff(z))
    if kind == "screened-moving-range" and ranges.any():
        ranges = ranges[ranges < _D4 * ranges.mean()]
    return float(ranges.mean() / _D2)


def _check_equal(history: Floats, offset: float, options: Options) -> None:
    """Refuse unequal offsets for the two charts that cannot allow for them."""
    if options.method in ("c-chart", "mean-sd") and np.abs(history - offset).max() > 1e-9 * offset:
        text = (
            "{method} holds only where all {offsets}, past and new, are equal, and these differ. "
            "Use {option.method:calibrated} or {option.method:laney-u-chart}."
        )
        offsets = Term(f"{options.endpoint.offset_option}s")
        raise FitError(Message("unequal-offsets", text, method=options.method, offsets=offsets), "method")
