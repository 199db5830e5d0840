"""The results that the kit draws for methods and study tests. They come from NumPy alone, and from no model of ours."""

from typing import NamedTuple

import numpy as np

from predint_py._typing import Floats
from predint_py.stats.endpoints import Endpoint, named


class Population(NamedTuple):
    """Results of one kind. The dispersion is their variance over that of the endpoint at a dispersion of 1."""

    endpoint: Endpoint
    rate: float  # The mean per unit of offset, the proportion, or the mean.
    offset: float  # The usual one.
    dispersion: float

    @property
    def sd(self) -> float:
        """The standard deviation of one result's rate, at the usual offset."""
        expected = self.endpoint.value_at(self.rate, self.offset)
        variance = self.dispersion * self.endpoint.variance(expected, self.offset)
        return float(self.endpoint.rate(variance**0.5, self.offset))

    def draw(self, offsets: Floats, rng: np.random.Generator, shift: Floats | float = 0.0) -> Floats:
        """Return a result for each offset, around the rate plus `shift`.

        Counts are Poisson around a gamma mean, proportions binomial around a beta one, and measurements normal. For the
        dispersion φ, the gamma has the scale φ - 1, and the beta's parameters add up to (n - φ) / (φ - 1).
        """
        rates = np.broadcast_to(self.rate + shift, offsets.shape)
        excess = self.dispersion - 1
        if not self.endpoint.whole_values:
            return rng.normal(rates, np.sqrt(self.dispersion / offsets))
        if self.endpoint.is_proportion:
            if excess:
                weight = (offsets - self.dispersion) / excess
                rates = rng.beta(rates * weight, (1 - rates) * weight)
            return np.asarray(rng.binomial(offsets.astype(int), rates), dtype=float)
        means = rates * offsets
        if excess:
            means = rng.gamma(means / excess, excess)
        return np.asarray(rng.poisson(means), dtype=float)


#: Ordinary controls of each kind: colonies on three plates, animals with a finding among 50, and a weight.
ORDINARY = (
    Population(named("count"), rate=10.0, offset=3.0, dispersion=3.0),
    Population(named("proportion"), rate=0.4, offset=50.0, dispersion=2.0),
    Population(named("measurement"), rate=100.0, offset=1.0, dispersion=25.0),
)
