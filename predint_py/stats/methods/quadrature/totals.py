"""The sum of several new, independent clusters."""

import numpy as np

from predint_py._typing import Floats, Params
from predint_py.stats.methods.quadrature.forecast import Forecast
from predint_py.stats.methods.quadrature.posterior import CHUNK, Nodes, Posterior
from predint_py.stats.models import checked, description
from predint_py.stats.models.base import Model
from predint_py.stats.models.laws import Laws, Mixed, matching_excess
from predint_py.stats.models.registry import get_model


class Total(Forecast):
    """The distribution of the sum of several new clusters. Ask it only about the sum of their offsets.

    At each node the sum is taken as a negative binomial or beta-binomial count with its mean and variance. That is
    exact for Poisson and quasi-Poisson counts.
    """

    def __init__(self, posterior: Posterior, offsets: Floats) -> None:
        super().__init__(posterior)
        self._offsets, self._repeats = np.unique(offsets, return_counts=True)

    def laws(self, nodes: Nodes) -> Laws:
        each, proportion = super().laws(nodes), self.posterior.proportion
        if self._repeats.sum() == 1:
            return each
        step = max(16 * CHUNK // len(nodes.mean), 1)
        parts = (slice(start, start + step) for start in range(0, len(self._offsets), step))
        mean, variance = np.sum([np.array(each.moments(self._offsets[x])) @ self._repeats[x] for x in parts], axis=0)
        excess = matching_excess(mean, variance, self._offsets @ self._repeats if proportion else None)
        return Mixed(proportion, lambda _: (mean[:, None], excess[:, None]))


def stand_in(model: Model, estimates: Params, offset: float) -> Model:
    """Return the model if it has predictive limits, or else the built-in model that is most like it.

    That is the one whose dispersion changes with the offset in the same way.
    """
    if not description.what_is_missing(model):
        return model
    batch, offsets = {name: np.array([value]) for name, value in estimates.items()}, np.ceil(offset) * np.array([1, 4])
    small, large = checked.moment(model, "variance", batch, offsets)[0] / offsets
    constant = large <= small * (1 + 1e-6)
    if model.kind == "proportion":
        return get_model("quasi-binomial" if constant else "beta-binomial")
    return get_model("quasi-poisson" if constant else "negative-binomial")
