"""The tail probability of a suspected outlier, judged by the other clusters (the *rest*) alone.

For measurements it is that of the predictive limits. For counts and proportions it is a posterior predictive
probability under a gamma-Poisson or beta-binomial model, derived here:

    tail = the sum over a grid of parameters of  posterior(parameters | rest) * P(as far out | parameters)

The grid covers what the rest leaves unknown: the level, the dispersion, and whether the dispersion is constant (the
quasi families) or grows with the offset (the negative and beta binomial). For large counts this is Student's t test, a
little on the safe side where the clusters are few.

The dispersion is given as the *excess*: the ratio of the variance between clusters to that of sampling within one. For
counts it is the dispersion less 1.

A plugin's model has a say too. It can clear a suspect where its tails are heavier, and never accuses one.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from predint_py._typing import Array, Floats, Params
from predint_py.errors import FitError
from predint_py.stats.methods.normal.predictive_means import PredictiveMeans
from predint_py.stats.methods.normal.studies import Studies
from predint_py.stats.models import checked, traits
from predint_py.stats.models.base import BuiltInModel, Model
from predint_py.stats.stability.series import Counts, Means, Proportions, Series
from predint_py.stats.stability.special import log_gamma, student_tail

#: The midpoint rule on (0, 1), for the dispersion.
_MIDPOINTS = (np.arange(14) + 0.5) / 14
#: The three-point Gauss-Hermite rule, for the level. Its weights 1 : 4 : 1 are divided by the normal density.
_LEVEL_NODES = np.array([-math.sqrt(3), 0, math.sqrt(3)])[:, None]
_LEVEL_LOG_WEIGHTS = np.log([[1], [4], [1]]) + _LEVEL_NODES**2 / 2
_LARGEST_LEVEL_ERROR = 1.5  # The nodes of the level are never spaced by a larger standard error.
#: So many clusters are handled at a time, which bounds the memory.
_COUNTS_AT_A_TIME = 128
_MEANS_AT_A_TIME = 2**12
_MOST_IN_LIKELIHOOD = 3000  # A rest of more clusters than this is thinned to a sample.

#: A plugin's model *expects* a zero if its chance of one, times the number of clusters, is over this.
_EXPECTED_ZEROS = 0.1
#: A count must be this large to say something about the spread between clusters.
_INFORMATIVE_COUNT = 3


def tails(rest: Any, suspects: Any) -> Floats:
    """Return each suspect's chance of a value as far out on its own side, were it no outlier.

    Both arguments are `Means`, or both are `Counts`.
    """
    if isinstance(rest, Means):
        return _tails_of_means(rest, suspects)
    return _tails_of_counts(rest, suspects)


def _chunks(length: int, size: int) -> Iterator[slice]:
    """Yield slices that cut so many items into pieces of at most `size`."""
    for start in range(0, length, size):
        yield slice(start, start + size)


def _tails_of_means(rest: Means, suspects: Means) -> Floats:
    """Return the smaller tail of each suspect in the posterior predictive distribution that the rest gives."""
    means = rest.values - rest.trend
    studies = Studies.of(means, rest.offsets, float(rest.within.sum()), float(rest.within_df.sum()))
    if not studies.within_df:  # With no spread within studies, that between them is at least what rounding gives.
        studies.between_squares[:] = np.maximum(studies.between_squares, rest.rounding * studies.df)
    forecast = PredictiveMeans.of(studies)

    probabilities = np.empty(len(suspects))
    for rows in _chunks(len(suspects), _MEANS_AT_A_TIME):
        chunk = suspects.take(rows)
        below, above = forecast.tails(chunk.values - chunk.trend, chunk.offsets)
        probabilities[rows] = np.minimum(below, above)
    return probabilities


class _Grid(NamedTuple):
    """The parameters to average over. Each array broadcasts to three levels by the number of dispersions."""

    level: Floats
    excess: Floats  # For a cluster of the typical size.
    grows: Floats  # 1 where the excess is proportional to the size, and 0 where it is constant.
    typical_size: float
    log_weight: Floats  # The prior density times the weight of the quadrature.


def _tails_of_counts(rest: Counts, suspects: Counts) -> Floats:
    """Return each suspect's tail probability, averaged over the posterior that the rest gives to the grid."""
    level = rest.level()
    rest, repeats = _thinned(rest, level)
    grid = _grid(rest, repeats, level, suspects)

    log_posterior = grid.log_weight.copy()
    for rows in _chunks(len(rest), _COUNTS_AT_A_TIME):
        mixture = _mixture(rest.take(rows))
        log_posterior += mixture.log_kernel(*mixture.parameters(grid)) @ repeats[rows]
    posterior = np.exp(log_posterior - log_posterior.max()).ravel()
    posterior /= posterior.sum()

    probabilities = np.empty(len(suspects))
    for rows in _chunks(len(suspects), _COUNTS_AT_A_TIME):
        chunk = suspects.take(rows)
        mean, _ = chunk.moments(level)
        tail_at_nodes = _mixture(chunk).tail(grid, is_high=chunk.values > mean)
        probabilities[rows] = posterior @ tail_at_nodes.reshape(len(posterior), -1)
    return probabilities


def _thinned(rest: Counts, level: float) -> tuple[Counts, Floats]:
    """Return a sample of a long history, and how many clusters each one in it stands for.

    The clusters are sorted by their residuals and cut into bins, and the middle one of each bin is taken. The bins are
    evenly spaced in the logit of the rank, so each extreme cluster has a bin to itself. A short history is returned
    whole.
    """
    if len(rest) <= _MOST_IN_LIKELIHOOD:
        return rest, np.ones(len(rest))
    mean, variance = rest.moments(level)
    order = np.argsort((rest.values - mean) / np.sqrt(variance), kind="stable")
    logits = np.linspace(-1, 1, _MOST_IN_LIKELIHOOD) * math.log(4 * len(rest))
    edges = np.unique(np.round(len(rest) / (1 + np.exp(logits)))).astype(int)
    middles = (edges[:-1] + edges[1:]) // 2
    return rest.take(order[middles]), np.diff(edges).astype(float)


def _grid(rest: Counts, repeats: Floats, level: float, suspects: Counts) -> _Grid:
    """Return a grid around the rest's own estimates, with the prior weight of each node.

    `repeats` says how many clusters each one of `rest` stands for, and `level` is their common level. The suspects
    matter only by their sizes.

    The prior is flat in the level and in log(1 + excess) where events are common. Where they are rare it is Jeffreys'
    for the level, and proper for the excess. With v for the sampling variance of a typical count (`events`), it is

        sqrt(v / (1 + v)) * (1 + excess / (8 (1 + v))) ** -1.5
    """
    mixture = _mixture(rest)
    sizes = mixture.sizes()
    clusters = float(repeats.sum())
    shares = repeats / clusters  # `shares @ x` is the mean of x over the whole rest.
    typical_size = float(shares @ sizes)
    mean, variance = rest.moments(level)
    typical_variance = float(shares @ variance)
    squared_residuals = (rest.values - mean) ** 2 / variance

    # The nodes of the excess: one set for a constant excess and, unless all sizes are equal, one for a growing one.
    size_range = max(np.ptp(sizes), np.abs(_mixture(suspects).sizes() - typical_size).max())
    sizes_are_equal = size_range < 1e-9 * typical_size
    powers = (0,) if sizes_are_equal else (0, 1)  # The excess is proportional to this power of the size.
    node_sets, log_width_sets = [], []
    for power in powers:
        overdispersion = float(shares @ ((squared_residuals - 1) / (sizes / typical_size) ** power))
        estimate = mixture.excess(max(overdispersion, 0), typical_size)
        nodes, log_widths = _excess_nodes(estimate, typical_variance, clusters)
        node_sets.append(nodes)
        log_width_sets.append(log_widths)
    excess = np.concatenate(node_sets)
    grows = np.repeat(powers, len(_MIDPOINTS))

    # The nodes of the level: for each excess, three around the weighted estimate, spaced by its standard error.
    cluster_excess = excess[:, None] * np.where(grows[:, None], sizes / typical_size, 1)
    weights = 1 / (1 + mixture.overdispersion(cluster_excess, sizes))
    centre = rest.level(repeats * weights / weights.max(axis=1, keepdims=True))
    _, variance_at_centre = rest.moments(centre[:, None])
    information = (weights * variance_at_centre) @ repeats
    level_error = np.minimum(1 / np.sqrt(information), _LARGEST_LEVEL_ERROR)
    levels = centre + level_error * _LEVEL_NODES

    events = typical_variance * np.exp(mixture.log_variance_ratio(levels, level))
    log_prior = 0.5 * np.log(events / (1 + events)) - 1.5 * np.log1p(excess / (8 * (1 + events)))
    log_weight = log_prior + np.concatenate(log_width_sets) + np.log(level_error) + _LEVEL_LOG_WEIGHTS
    return _Grid(levels, excess, grows, typical_size, log_weight)


def _excess_nodes(estimate: float, typical_variance: float, clusters: float) -> tuple[Floats, Floats]:
    """Return values of the excess around an estimate, and the log of the width that each has in log(1 + excess).

    In log(1 + excess) they run from 4 standard errors below the estimate to 8 above, as the posterior is skewed, but no
    further than 3 below and 9 above. The log of a sample variance has a variance of about (2 + excess kurtosis) /
    (clusters - 1). The kurtosis here is roughly the negative binomial's.
    """
    kurtosis = (1 + 6 * estimate) / typical_variance
    error = math.sqrt((2 + kurtosis) / (clusters - 1))
    low = max(math.log1p(estimate) - min(4 * error, 3), 0)
    width = math.log1p(estimate) + min(8 * error, 9) - low
    # A grid that starts at no overdispersion has finer steps there, where the posterior may be steep.
    bend = 1.0 if low else 1.6
    nodes = np.expm1(low + width * _MIDPOINTS**bend)
    return nodes, np.log(width * bend * _MIDPOINTS ** (bend - 1))


class _Neighbours(NamedTuple):
    """The probabilities around a count y, as multiples of P(y)."""

    one_more: Floats
    one_fewer: Floats
    most_above: Any  # A bound on the sum over all higher counts.


class _GammaPoisson:
    """Poisson counts y whose means follow a gamma distribution with the shape a and the scale b.

    Such counts are negative binomial, with the mean a b and the excess b:

        P(y) = Γ(a + y) / (Γ(a) y!) * (b / (1 + b)) ** y * (1 + b) ** -a
    """

    def __init__(self, series: Counts) -> None:
        self.series = series

    def sizes(self) -> Floats:
        """Return the sizes that the excess may grow with: the offsets, times the factor of any trend."""
        return np.asarray(self.series.offsets * np.exp(self.series.trend))

    def overdispersion(self, excess: Any, size: Any) -> Any:
        """Return the dispersion less 1 that this excess gives."""
        return excess

    def excess(self, overdispersion: float, size: float) -> float:
        """Return roughly the excess that gives this dispersion less 1."""
        return overdispersion

    def log_variance_ratio(self, levels: Floats, level: float) -> Floats:
        """Return roughly the log of the sampling variance at these `levels`, over that at `level`."""
        return levels - level

    def parameters(self, grid: _Grid) -> tuple[Floats, Floats]:
        """Return a and b, for each node of the grid and each cluster."""
        growth = np.where(grid.grows[:, None], self.sizes() / grid.typical_size, 1)
        exp_level = np.exp(grid.level)[..., None] * np.exp(self.series.trend)
        return self._parameters(exp_level, np.maximum(grid.excess[:, None] * growth, 1e-6))

    def _parameters(self, exp_level: Floats, excess: Floats) -> tuple[Floats, Floats]:
        """Return a and b from exp(level), which is the rate, and from each cluster's excess."""
        return exp_level * (self.series.offsets / excess), excess

    def log_kernel(self, a: Floats, b: Floats) -> Any:
        """Return log P(y) for each count, less the terms that hold no parameter."""
        y = self.series.values
        return log_gamma(a + y) - log_gamma(a) - y * np.log1p(1 / b) - a * np.log1p(b)

    def log_constant(self) -> Any:
        """Return the terms that `log_kernel` leaves out: -log y!, with the constant that `log_gamma` lacks."""
        return -log_gamma(self.series.values + 1) - math.log(2 * math.pi) / 2

    def neighbours(self, a: Floats, b: Floats) -> _Neighbours:
        """Return P(y + 1) / P(y) and P(y - 1) / P(y). Counts have no ceiling, so nothing bounds the sum above y."""
        y = self.series.values
        decay = b / (1 + b)
        one_more = decay * (a + y) / (y + 1)
        one_fewer = y / (decay * (a + np.maximum(y - 1, 0)))
        return _Neighbours(one_more, one_fewer, most_above=np.inf)

    def tail(self, grid: _Grid, is_high: Array) -> Any:
        """Return P(Y >= y) for each high count and P(Y <= y) for each low one, at each node of the grid.

        The tail is approximated by a geometric series, P(y) / (1 - r), where r is the ratio of the probability of the
        outward neighbour to P(y). Near the end of the range, the few counts that are left bound the sum.
        """
        a, b = self.parameters(grid)
        neighbours = self.neighbours(a, b)
        ratio = np.where(is_high, neighbours.one_more, neighbours.one_fewer)
        most_below = self.series.values / np.minimum(a, 1)  # A bound on P(Y < y) / P(y).
        most_beyond = np.where(is_high, neighbours.most_above, most_below)
        series_sum = np.minimum(1 / np.maximum(1 - ratio, 1e-300), 1 + most_beyond)
        log_probability = self.log_kernel(a, b) + self.log_constant()
        return np.exp(np.minimum(log_probability + np.log(series_sum), 0))


class _BetaBinomial(_GammaPoisson):
    """Binomial counts y of n trials, whose proportions follow a beta distribution with the shapes a and b.

    Their odds are a / b, and their excess is n / (a + b). With B for the beta function,

        P(y) = choose(n, y) * B(a + y, b + n - y) / B(a, b)
    """

    def sizes(self) -> Floats:
        return self.series.offsets

    def overdispersion(self, excess: Any, size: Any) -> Any:
        """Return (n - 1) / (a + b + 1), the beta-binomial's dispersion less 1."""
        return excess * (size - 1) / (size + excess)

    def excess(self, overdispersion: float, size: float) -> float:
        """Return the inverse of `overdispersion`, but at most 20 times its argument, since it has a pole."""
        return overdispersion / max(1 - (overdispersion + 1) / size, 0.05)

    def log_variance_ratio(self, levels: Floats, level: float) -> Floats:
        """This takes p (1 - p) as proportional to exp(-|logit|)."""
        return -np.abs(levels) + abs(level)

    def _parameters(self, exp_level: Floats, excess: Floats) -> tuple[Floats, Floats]:
        """Return a and b from exp(level), which is the odds a / b, and from each cluster's excess n / (a + b)."""
        b = self.series.offsets / excess / (1 + exp_level)
        return exp_level * b, b

    def log_kernel(self, a: Floats, b: Floats) -> Any:
        y, n = self.series.values, self.series.offsets
        shape_sum = a[0] + b[0]  # It is the same at every level.
        kernel = log_gamma(a + y) - log_gamma(a)
        kernel += log_gamma(b + (n - y)) - log_gamma(b)
        return kernel - (log_gamma(shape_sum + n) - log_gamma(shape_sum))

    def log_constant(self) -> Any:
        """Return log choose(n, y)."""
        y, n = self.series.values, self.series.offsets
        return super().log_constant() + (log_gamma(n + 1) - log_gamma(n - y + 1))

    def neighbours(self, a: Floats, b: Floats) -> _Neighbours:
        y = self.series.values
        failures = self.series.offsets - y
        one_more = failures / (y + 1) * (a + y) / (b + np.maximum(failures - 1, 0))
        one_fewer = y / (failures + 1) * (b + failures) / (a + np.maximum(y - 1, 0))
        return _Neighbours(one_more, one_fewer, most_above=failures / np.minimum(b, 1))


def _mixture(series: Counts) -> _GammaPoisson:
    """Return these clusters under the distribution that suits them: beta-binomial, or gamma-Poisson."""
    if isinstance(series, Proportions):
        return _BetaBinomial(series)
    return _GammaPoisson(series)


@dataclass(frozen=True)
class Plugin:
    """A plugin's model, set beside one history."""

    model: Model
    expected_zeros: Array  # A mask of the zeros that the model expects, as a zero-inflated one does.

    @classmethod
    def of(cls, model: Model | None, series: Series) -> "Plugin | None":
        """Return the model with the zeros that it expects in this series, or None if it has no say in the test.

        A built-in model has none, since the test allows for it already. Nor has a model without `log_pmf`. A model that
        cannot be fitted to the series expects no zeros.
        """
        if model is None or isinstance(model, BuiltInModel) or not traits.provides(model, "log_pmf"):
            return None
        zeros = series.values == 0
        params = _fit(model, series.values, series.offsets) if zeros.any() else None
        if params is None:
            return cls(model, np.zeros_like(zeros))
        chance_of_zero = np.exp(_log_pmf(model, params, np.zeros(len(series)), series.offsets))
        return cls(model, zeros & (chance_of_zero * len(series) > _EXPECTED_ZEROS))

    def tails(self, series: Series, suspects: Array) -> Floats:
        """Return each suspect's tail under the model's fit to the other clusters, or 0 where the model has no say.

        The fit's own error is allowed for as for a normal sample of m values: the tail is turned into a normal deviate
        z, and z * sqrt((m - 1) / (m + 1)) is referred to Student's t. Its degrees of freedom come from the counts that
        are large enough to show a spread, but are at least m / 3.

        The model has no say if it cannot be fitted, or if the series is one of proportions with a step or drift.
        """
        # A model can take a trend only as a change of the offsets, which numbers of trials do not allow.
        is_proportion = series.endpoint.is_proportion
        offsets = series.offsets if is_proportion else series.offsets * np.exp(series.trend)
        rest = np.delete(np.arange(len(series)), suspects)
        params = _fit(self.model, series.values[rest], offsets[rest])
        if params is None or (is_proportion and series.trend.any()):
            return np.zeros(len(suspects))

        ceilings = series.endpoint.ceiling(offsets[suspects])
        fitted_tails = self._fitted_tails(params, series.values[suspects], offsets[suspects], ceilings)
        scale = math.sqrt((len(rest) - 1) / (len(rest) + 1))
        informative = int(np.count_nonzero(series.values[rest] >= _INFORMATIVE_COUNT))
        df = max(informative - 1, len(rest) // 3, 1)
        return np.array([student_tail(-NormalDist().inv_cdf(tail) * scale, df) for tail in fitted_tails])

    def _fitted_tails(self, params: Params, counts: Floats, offsets: Floats, ceilings: Any) -> Floats:
        """Return each count's tail at these parameters, by a geometric series as in `_GammaPoisson.tail`.

        The sum is doubled, since a heavy tail falls more slowly than the series that its first step suggests.
        """
        mean = checked.moment(self.model, "mean", checked.batch_of_one(params), offsets)[0]
        outward = np.clip(counts + np.sign(counts - mean), 0, ceilings)  # The next count away from the mean.
        log_probability = _log_pmf(self.model, params, counts, offsets)
        log_outward = _log_pmf(self.model, params, outward, offsets)
        with np.errstate(invalid="ignore", over="ignore"):  # a count that the model cannot give
            ratio = np.where(outward == counts, 0, np.nan_to_num(np.exp(log_outward - log_probability)))
        most_terms = np.where(counts < mean, counts + 1, np.inf)
        series_sum = np.minimum(1 / np.maximum(1 - ratio, 1e-12), most_terms)
        return np.asarray(np.clip(2 * np.exp(log_probability) * series_sum, 1e-300, 0.5))


def _fit(model: Model, counts: Floats, offsets: Floats) -> Params | None:
    """Return the model's estimates, or None if it cannot be fitted."""
    try:
        estimates, _warnings = checked.history_fit(model, counts, offsets)
    except FitError:
        return None
    return estimates


def _log_pmf(model: Model, params: Params, counts: Floats, offsets: Floats) -> Floats:
    """Return the model's log-probability of each count at its offset, under one set of parameters."""
    return checked.floats(model, "log_pmf", checked.call(model, "log_pmf", params, counts, offsets), counts.shape)
