"""The posterior of a history's rate and dispersion: the prior times the likelihood.

Both parameters are stated at a reference offset, which is the history's mean offset. `mean` is the expected count
there, and `excess` is the dispersion there less 1, phi - 1. Densities are in (log rate, log phi) for counts, and in
(logit pi, log phi) for proportions, and only up to a constant.

nodes.py turns the posterior into weighted points to average over.
"""

import math

import numpy as np

from predint_py._typing import Floats
from predint_py.stats.endpoints import named
from predint_py.stats.methods.quadrature.nodes import Nodes, Rows, fill_rows, place_rows
from predint_py.stats.models import description
from predint_py.stats.models.base import Model
from predint_py.stats.models.distributions import Distributions, members

#: Values in one call of log_pmf, so that its temporaries stay in the processor's cache.
CHUNK = 2**14


def log_prior(sampling_variance: Floats, excess: Floats, rho: Floats | None, events: float) -> Floats:
    """Return the log of the prior density of a rate and a dispersion.

    v is `sampling_variance`, the Poisson or binomial variance, and x is `excess`. `rho` is a proportion's correlation,
    and None for counts. e is `events`: the history's total, of the rarer outcome for a proportion. So the prior depends
    on the history, through that one number. With w = e / (e + 3), the density is the product of:

        1.  sqrt(v / (1 + v))                   Jeffreys' prior for rare events, and flat for common ones.
        2.  (1 + x / (8 (1 + v) + c))^-1.5      Tames the flat prior on log phi where events are few.
        3.  (1 + (1 - 0.75 w) / x)^0.4          Some weight on little overdispersion, and more where few events can
                                                show none.
        4.  1 / (1 + (x / (12 + a e))^4)        Without this bound, a history of zeros would put weight on huge rates
                                                that show in hardly any cluster.
        5.  (1 - rho)^-w                        Only for proportions: flat in the log-odds of rho.
        6.  (1 + b v) / (1 + v)                 A few clusters often miss a rate that comes in bursts.

    With large counts and strong overdispersion it is flat, which gives Student's t interval. Its form and its constants
    have no published source. They were tuned here, on the paper's two grids and on a grid of proportions.
    """
    v, x = sampling_variance, excess
    w = events / (events + 3)
    if rho is None:
        a, b, c = 40.0, 10.0, (events / 4) ** 2
    else:
        a, b, c = 24.0, 1 + 2 / (1 + events) ** 2, 0.0
    log_density = log_rate_prior(v)  # 1
    log_density = log_density - 1.5 * np.log1p(x / (8 * (1 + v) + c))  # 2
    log_density += 0.4 * np.log1p((1 - 0.75 * w) / x)  # 3
    log_density -= np.log1p((x / (12 + a * events)) ** 4)  # 4
    if rho is not None:
        log_density -= w * np.log1p(-rho)  # 5
    return np.asarray(log_density + np.log((1 + b * v) / (1 + v)))  # 6


def log_rate_prior(sampling_variance: Floats) -> Floats:
    """Return the log of the prior's first factor, sqrt(v / (1 + v)). It is the whole prior where there is no phi."""
    return np.asarray(-0.5 * np.log1p(1 / sampling_variance))


class Posterior:
    """What one history leaves plausible for the rate and the dispersion of a model."""

    def __init__(self, counts: Floats, offsets: Floats, model: Model) -> None:
        self.model = model
        self.endpoint = named(model.kind)
        self.is_proportion = model.kind == "proportion"
        self.has_dispersion = description.has_dispersion(model)

        # Clusters with the same offset and count are worked out once. As complex numbers, the pairs sort fast.
        pairs, self.repeats = np.unique(offsets + 1j * counts, return_counts=True)
        self.offsets, self.counts = pairs.real.copy(), pairs.imag.copy()
        self.total = float(counts.sum())
        self.exposure = math.fsum(offsets)  # For a proportion, all its trials.

        self.reference = self.exposure / len(offsets)
        self.events = self.total  # For a proportion, those of the rarer outcome.
        self.most_excess = math.inf  # The excess stays under this.
        if self.is_proportion:
            # A single trial can have no dispersion, so the reference size is at least 2. A history of single trials
            # then says nothing about the dispersion, and leaves it to the prior.
            self.reference = max(self.reference, 2.0)
            self.events = min(self.total, self.exposure - self.total)
            self.most_excess = self.reference - 1  # There, rho is 1.

        self._rows: dict[float, Rows] = {}
        self._nodes: dict[tuple[float, int], Nodes] = {}

    def distributions(self, mean: Floats, excess: Floats) -> Distributions:
        """Return the model's distribution of a count for each pair of a mean and an excess."""
        return members(self.model, mean, excess, self.reference)

    def log_prior(self, mean: Floats, excess: Floats) -> Floats:
        """Return the log of the prior density at each pair."""
        sampling_variance, rho = mean, None
        if self.is_proportion:
            sampling_variance = mean * np.maximum(1 - mean / self.reference, 1e-16)
            rho = excess / self.most_excess
        if not self.has_dispersion:
            return log_rate_prior(sampling_variance)
        return log_prior(sampling_variance, excess, rho, self.events)

    def log_likelihood(self, mean: Floats, excess: Floats) -> Floats:
        """Return the sum over the history's clusters of log P(y_h | mean, excess), at each pair."""
        result = np.empty(len(mean))
        pairs_per_pass = max(CHUNK // len(self.offsets), 1)
        for start in range(0, len(mean), pairs_per_pass):
            part = slice(start, start + pairs_per_pass)
            log_pmf = self.distributions(mean[part], excess[part]).log_pmf(self.counts[:, None], self.offsets)
            result[part] = (log_pmf[:, :, 0] * self.repeats).sum(axis=1)
        return result

    def nodes(self, depth: float, fineness: int) -> Nodes:
        """Return the posterior as weighted pairs, which are kept for the next call.

        Pairs whose log-weight is more than `depth` under the greatest are left out. `fineness` is the number of nodes
        within one standard error of the rate.
        """
        if depth not in self._rows:
            self._rows[depth] = place_rows(self, depth)
        if (depth, fineness) not in self._nodes:
            self._nodes[depth, fineness] = fill_rows(self, self._rows[depth], depth, fineness)
        return self._nodes[depth, fineness]
