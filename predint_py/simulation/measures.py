"""How well limits fit the true distribution of the future count."""

import math
from collections.abc import Sequence

import numpy as np

from predint_py._typing import Floats
from predint_py.endpoints import named
from predint_py.methods.base import Limit
from predint_py.models import checked, traits
from predint_py.models.base import Model

MEASURES = ("coverage", "lower_coverage", "upper_coverage", "mean_width", "interval_score")
_MAX_SUMMED = 200_000  # past this many counts, one future draw stands in for the distribution


def measure(limits: Sequence[Limit], side: str, truth: Model, params: dict[str, float], future: float) -> Floats:
    """Shape (limits, measures), for limits of one level and offset. `future` is one draw at that offset."""
    level, offset = limits[0].level, np.array([limits[0].offset])
    lowest, highest = np.transpose([limit.covered(named(truth.kind)) for limit in limits])
    counts = np.array([lowest - 1, highest])
    top = int(counts[np.isfinite(counts)].max())
    outcome: _Exact | _Drawn = _Drawn(future)
    if traits.provides(truth, "log_pmf") and top <= _MAX_SUMMED:
        outcome = _Exact(truth, params, offset, max(top, 0))
    under, up_to = outcome.at_most(counts)
    widths = [limit.upper - (limit.lower if math.isfinite(limit.lower) else 0) for limit in limits]

    # Each limit's quantile score, over the share that it may miss. Two of them add up to the interval score of
    # Gneiting and Raftery (2007): the width, plus 2 / alpha times the distance by which the count is outside.
    share = (1 - level) / 2 if side == "both" else 1 - level
    score = np.zeros(len(limits))
    if side != "upper":
        score += outcome.mean - lowest + outcome.shortfall(lowest) / share
    if side != "lower":
        excess = np.maximum(outcome.mean - highest + outcome.shortfall(highest), 0)
        score += highest - outcome.mean + excess / share
    return np.transpose([up_to - under, 1 - under, up_to, widths, score])


class _Exact:
    """The future count's distribution, as far as the count `top`."""

    def __init__(self, truth: Model, params: dict[str, float], offset: Floats, top: int) -> None:
        support = np.arange(top + 1.0)
        terms = checked.call(truth, "log_pmf", params, support, offset)
        below = np.exp(checked.floats(truth, "log_pmf", terms, support.shape)).cumsum()
        self._cdf = np.concatenate([[0], np.minimum(below, 1), [1]])
        batch = {name: np.array([value]) for name, value in params.items()}
        self.mean = float(checked.moment(truth, "mean", batch, offset).item())

    def at_most(self, counts: Floats) -> Floats:
        return np.asarray(self._cdf[np.minimum(counts + 1, len(self._cdf) - 1).astype(int)])

    def shortfall(self, counts: Floats) -> Floats:
        """The expected distance by which the future count is under each of `counts`."""
        return np.asarray(self._cdf.cumsum()[counts.astype(int)])


class _Drawn:
    """The same from one draw, which is right on average."""

    def __init__(self, future: float) -> None:
        self.mean = future

    def at_most(self, counts: Floats) -> Floats:
        return np.asarray(self.mean <= counts, dtype=float)

    def shortfall(self, counts: Floats) -> Floats:
        return np.maximum(counts - self.mean, 0)
