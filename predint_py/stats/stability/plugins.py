"""A plugin's say in what is an outlier. It can clear a cluster, where its tails are heavier, and never accuses one."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from predint_py._typing import Array, Floats, Params
from predint_py.errors import FitError
from predint_py.stats.models import checked, traits
from predint_py.stats.models.base import BuiltInModel, Model
from predint_py.stats.stability.series import Series
from predint_py.stats.stability.special import student_tail

#: A count must be this large to say something about the spread between clusters.
_INFORMATIVE_COUNT = 3


@dataclass(frozen=True)
class Plugin:
    """A plugin's model, set beside one history."""

    model: Model
    excused: Array  # The zeros that the model expects, as a zero-inflated one does.

    @classmethod
    def of(cls, model: Model | None, series: Series) -> "Plugin | None":
        """Return None for a built-in model, which the test allows for already, and for one without `log_pmf`."""
        if model is None or isinstance(model, BuiltInModel) or not traits.provides(model, "log_pmf"):
            return None
        zeros = series.values == 0
        params = _fit(model, series.values, series.offsets) if zeros.any() else None
        if params is None:
            return cls(model, np.zeros_like(zeros))
        chance = np.exp(_log_pmf(model, params, np.zeros(len(series)), series.offsets))
        return cls(model, zeros & (chance * len(series) > 0.1))

    def tails(self, series: Series, suspects: Array) -> Floats:
        """Return each suspect's tail under the model's fit to the others, widened as t widens the normal."""
        bounded = np.isfinite(series.endpoint.ceiling(1.0))
        offsets = series.offsets if bounded else series.offsets * np.exp(series.trend)
        rest = np.delete(np.arange(len(series)), suspects)
        params = _fit(self.model, series.values[rest], offsets[rest])
        if params is None or (bounded and series.trend.any()):  # A model can take a trend only as a change of offsets.
            return np.zeros(len(suspects))
        counts, offsets = series.values[suspects], offsets[suspects]
        mean = checked.moment(self.model, "mean", {name: np.array([x]) for name, x in params.items()}, offsets)[0]
        outward = np.clip(counts + np.sign(counts - mean), 0, series.endpoint.ceiling(offsets))
        here, beyond = (_log_pmf(self.model, params, at, offsets) for at in (counts, outward))
        with np.errstate(invalid="ignore", over="ignore"):  # a count that the model cannot give
            decay = np.where(outward == counts, 0, np.nan_to_num(np.exp(beyond - here)))
        terms = np.minimum(1 / np.maximum(1 - decay, 1e-12), np.where(counts < mean, counts + 1, np.inf))
        scale = math.sqrt((len(rest) - 1) / (len(rest) + 1))
        # Doubled, since a heavy tail falls more slowly than the geometric series that its first step suggests.
        plain = np.clip(2 * np.exp(here) * terms, 1e-300, 0.5)
        df = max(int(np.count_nonzero(series.values[rest] >= _INFORMATIVE_COUNT)) - 1, len(rest) // 3, 1)
        return np.array([student_tail(-NormalDist().inv_cdf(tail) * scale, df) for tail in plain])


def _fit(model: Model, counts: Floats, offsets: Floats) -> Params | None:
    try:
        return checked.history_fit(model, counts, offsets)[0]
    except FitError:
        return None


def _log_pmf(model: Model, params: Params, counts: Floats, offsets: Floats) -> Floats:
    return checked.floats(model, "log_pmf", checked.call(model, "log_pmf", params, counts, offsets), counts.shape)
