"""A one-sided test of whether some later results have the same level as a reference.

Both the level and the spread between clusters are estimated, so the test allows for the error in both. The level drops
out, by conditioning on the total of counts, or by Student's test of measurements. The dispersion is averaged out:

    chance = the sum over a grid of dispersions of  posterior(dispersion) * tail probability(dispersion)

The dispersion is learnt within the reference and within the later results, where a change between the two cannot
inflate it. Its prior may come from the other strata (`learnt_priors`). This combination is derived here, and
`benchmarks/status.py` measures its error rate.

Arrays with an entry for each of the two *stretches* have the reference first, and the later results second.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from predint_py._typing import Floats
from predint_py.stats.endpoints import Endpoint, Totals
from predint_py.stats.stability.series import rounding_variance
from predint_py.stats.stability.special import count_deviance, log_rising, normal_tail, student_as_normal

#: The midpoint rule on (0, 1), for the log dispersion.
_MIDPOINTS = (np.arange(40) + 0.5) / 40
#: The log dispersions at which strata are set beside each other.
_COMMON_GRID = np.arange(0.025, 14, 0.05)
#: The correction for continuity: a count is lowered by this in a test of a rise, and raised in a test of a fall. With 0
#: its tail would include half of the chance of the count itself, and with 0.5 all of it. So it includes a little over
#: half. The correction also keeps the logarithm of a zero finite.
_CONTINUITY = 0.15
_LEAST_LOG_WEIGHT = -200  # relative to the largest, so that no weight underflows to 0


class Evidence(NamedTuple):
    """The result of one comparison, at each of several evenly spaced log dispersions."""

    log_dispersions: Floats
    log_likelihood: Floats
    log_prior: Floats
    chances: Floats  # The tail probability, were that dispersion the true one.

    def chance(self, prior: Floats | None = None) -> float:
        """Return the posterior mean of the tail probability. `prior` is from `learnt_priors`, if there are strata."""
        log_prior = self.log_prior
        if prior is not None:
            log_prior = np.log(np.interp(self.log_dispersions, _COMMON_GRID, prior))
        log_posterior = self.log_likelihood + log_prior
        weights = np.exp(log_posterior - log_posterior.max())
        return float(self.chances @ weights / weights.sum())


def compare(endpoint: Endpoint, reference: Totals, later: Totals, side: int) -> Evidence:
    """Return how likely results as high (side 1) or as low (side -1) as the later ones are, had nothing changed."""
    if endpoint.family == "discrete":
        return _compare_counts(endpoint, reference, later, side)
    return _compare_means(endpoint, reference, later, side)


def chance_of_reaching(endpoint: Endpoint, reference: Totals, value: float, offset: float, side: int) -> float:
    """Return the chance that one new result is at least (side 1) or at most (side -1) this value."""
    is_discrete = endpoint.family == "discrete"
    if is_discrete:  # The first whole number that reaches the value.
        value = side * math.ceil(side * value - 1e-9)

    # At and beyond the ends of the possible range, the answer is certain.
    lowest, highest = endpoint.covered(-np.inf, np.inf, offset)
    with np.errstate(invalid="ignore", divide="ignore"):
        # On a logarithmic scale, 0 and less lie below every possible result too.
        if value < lowest or not endpoint.to_scale(value) > -np.inf:
            return float(side > 0)
    if value > highest:
        return float(side < 0)
    reached_by_every_result = lowest if side > 0 else highest
    if value == reached_by_every_result:
        return 1.0

    if is_discrete:
        value -= side * (0.5 - _CONTINUITY)  # So that the whole chance of the count itself is included.
    new_result = Totals.single(np.array([value]), np.array([offset]))
    return compare(endpoint, reference, new_result, side).chance()


def _log_dispersion_grid(estimate: float, error: float) -> Floats:
    """Return evenly spaced log dispersions, none negative, around an estimate whose logarithm has this standard error.

    They run from 4 standard errors below the estimate to 11 above it, as the posterior is skewed, but no further than 8
    below and 14 above.
    """
    centre = math.log(max(estimate, 1))
    low = max(centre - min(4 * error, 8), 0)
    high = centre + min(11 * error, 14)
    return low + (high - low) * _MIDPOINTS


# Counts and proportions


class _Stretches:
    """The counts of the reference and of the later results, one after the other, with their sums.

    An *outcome* is the events or, for proportions, also the trials without one. `outcomes` has a row for each.
    """

    def __init__(self, endpoint: Endpoint, reference: Totals, later: Totals) -> None:
        self.counts = np.append(reference.value, later.value)
        self.offsets = np.append(reference.offset, later.offset)
        self.lengths = np.array([len(reference.value), len(later.value)])
        self.starts = [0, len(reference.value)]

        self.are_proportions = endpoint.is_proportion
        if self.are_proportions:
            self.outcomes = np.array([self.counts, self.offsets - self.counts])
        else:
            self.outcomes = np.array([self.counts])
        self.totals = self.sums(self.outcomes)
        self.exposures = self.sums(self.offsets)
        #: Each outcome's rate, had nothing changed. Half an event keeps it positive.
        self.rates = (self.totals.sum(axis=1) + 0.5) / self.exposures.sum()

    def sums(self, values: Floats) -> Floats:
        """Return the sums over each of the two stretches, along the last axis."""
        return np.asarray(np.add.reduceat(values, self.starts, axis=-1))


def _compare_counts(endpoint: Endpoint, reference: Totals, later: Totals, side: int) -> Evidence:
    """Return the evidence that the later results have too large (side 1) or too small a share of the total count.

    The counts are taken as negative binomial, with the variance (1 + excess) * mean. Given their total, such counts
    are Dirichlet-multinomial whatever their level, and the later share is beta-binomial. A count with a ceiling is a
    pair of such counts, the events and the trials without one, whose sum is known.
    """
    stretches = _Stretches(endpoint, reference, later)
    pooled_variances = stretches.rates.prod() * stretches.offsets + 1e-12  # n * rate, or n * p * (1 - p)
    typical_variance = float(pooled_variances.mean())

    # A rough estimate places the grid. The log of a sample variance has a variance of about (2 + excess kurtosis) / df.
    estimate = _rough_excess(endpoint, stretches, pooled_variances)
    kurtosis = (1 + 6 * estimate) / typical_variance
    df = max(len(stretches.counts) - 2, 0.5)
    grid = _log_dispersion_grid(1 + estimate, math.sqrt((2 + kurtosis) / df))
    excess = np.expm1(grid)

    # The prior is flat in the log dispersion, but gives little weight to bursts far beyond the mean.
    log_prior = -1.5 * np.log1p(excess / (8 * (1 + typical_variance)))
    return Evidence(grid, _log_likelihood(stretches, excess), log_prior, _tail_probabilities(stretches, excess, side))


def _rough_excess(endpoint: Endpoint, stretches: _Stretches, pooled_variances: Floats) -> float:
    """Return a moment estimate of the excess, from Pearson's statistic around each stretch's own rate.

    The *excess* is the dispersion less 1. Without any, each cluster that can vary adds about 1 to the statistic, and
    the estimate comes from the `surplus` over that. It only places the grid of dispersions.
    """
    stretch_rates = stretches.totals[0] / stretches.exposures
    expected = np.repeat(stretch_rates, stretches.lengths) * stretches.offsets
    variances = endpoint.variance(expected, stretches.offsets)
    pearson = float(((stretches.counts - expected) ** 2 / np.maximum(variances, 1e-12)).sum())
    surplus = pearson - np.count_nonzero(variances)
    estimate = max(surplus, 0) / max(float((variances / pooled_variances).sum()), 1e-3)
    if stretches.are_proportions:  # A few trials show only a part of the excess.
        estimate /= max(1 - (estimate + 1) / stretches.offsets.mean(), 0.05)
    return float(estimate)


def _log_likelihood(stretches: _Stretches, excess: Floats) -> Floats:
    """Return the log-likelihood of each excess, given the total of each stretch.

    A count y at the offset n has the shape a = rate * n / excess. With (a)_y for a (a + 1) ... (a + y - 1), the
    Dirichlet-multinomial likelihood of a stretch is, but for a constant,

        the product of (a)_y over its clusters / (the sum of a)_(the sum of y)

    For proportions it is that of the events, times that of the trials without one, over that of all trials.
    """

    def dirichlet_multinomial(counts: Floats, rate: float) -> Any:
        unit_shapes = rate / excess[:, None]
        of_clusters = log_rising(unit_shapes * stretches.offsets, counts).sum(axis=1)
        of_totals = log_rising(unit_shapes * stretches.exposures, stretches.sums(counts)).sum(axis=1)
        return of_clusters - of_totals

    log_likelihood = np.zeros(len(excess))
    for counts, rate in zip(stretches.outcomes, stretches.rates, strict=True):
        log_likelihood += dirichlet_multinomial(counts, rate)
    if stretches.are_proportions:
        log_likelihood -= dirichlet_multinomial(stretches.offsets, stretches.rates.sum())
    return log_likelihood


def _tail_probabilities(stretches: _Stretches, excess: Floats, side: int) -> Floats:
    """Return, for each excess, the chance that the later results get as large (or as small) a share of the total."""
    # The correction for continuity moves events one way between the stretches, and trials without one the other way.
    # The rows are the outcomes, and the columns the stretches. Counts have only the first row.
    towards_later = np.array([[-1, 1], [1, -1]])[: len(stretches.totals)]
    totals = stretches.totals - side * _CONTINUITY * towards_later
    totals[:, 0] = np.maximum(totals[:, 0], _CONTINUITY)
    if (totals <= 0).any():  # No result could be less extreme, as when a rise is tested and there is no later event.
        return np.ones(len(excess))

    mean_offset = stretches.offsets.mean()
    overdispersion = excess
    if stretches.are_proportions:  # A few trials cannot show all the variation between their clusters.
        overdispersion = excess * ((mean_offset - 1) / (mean_offset + excess))
    overdispersion = np.maximum(overdispersion, 1e-6)
    # The dispersion may also grow with the offset, which matters where the compared clusters are the larger ones.
    typical_offsets = stretches.sums(stretches.offsets**2) / stretches.exposures
    growth = float(np.average(typical_offsets, weights=1 / stretches.exposures) / mean_offset)
    overdispersion *= max(growth, 1.0)

    shapes = stretches.rates[:, None, None] * stretches.exposures / overdispersion[:, None]
    return np.asarray(normal_tail(side * _saddlepoint_deviates(totals[:, None, :], shapes)))


def _saddlepoint_deviates(counts: Floats, shapes: Floats) -> Any:
    """Return the normal deviate of the second of two negative binomial counts, given their sum.

    The axes are the outcome, the dispersion, and the two counts. The deviate is the modified signed root of
    Barndorff-Nielsen (1986), which corrects the square root r of the deviance for skewness:

        r* = r + log(u / r) / r

    Here u (`wald`) is a Wald statistic for the log ratio d of the two counts' parameters, in the form for integers:
    2 sinh(d / 2) times the conditional standard deviation. Where there are two outcomes their deviances are added, and
    their values of log(u / r) are averaged with the deviances as weights.
    """
    expected = shapes * (counts.sum(axis=-1) / shapes.sum(axis=-1))[..., None]
    deviances = np.maximum(count_deviance(counts, expected, shapes).sum(axis=-1), 1e-12)

    log_ratio = np.diff(np.log(counts / (counts + shapes)))[..., 0]
    observed_variances = counts * (1 + counts / shapes)
    expected_variances = expected * (1 + expected / shapes)
    conditional_variance = observed_variances.prod(axis=-1) / expected_variances.sum(axis=-1)
    wald = np.maximum(np.abs(2 * np.sinh(log_ratio / 2)) * np.sqrt(conditional_variance), 1e-6)

    deviance = deviances.sum(axis=0)
    root = np.sqrt(deviance)
    log_u_over_r = (deviances * np.log(wald / np.sqrt(deviances))).sum(axis=0) / deviance
    correction = np.clip(log_u_over_r / np.maximum(root, 0.02), -1.5, 1.5)  # The formula is unstable near r = 0.
    return np.sign(log_ratio[0]) * (root + correction)


# Measurements


def _compare_means(endpoint: Endpoint, reference: Totals, later: Totals, side: int) -> Evidence:
    """Return the evidence from Student's test of the clusters' means, at each of a grid of dispersions.

    A mean of n subjects has the variance σ² (ratio + 1 / n), where σ² is the variance within clusters, and `ratio` is
    the variance between them over σ². Its weight is w = 1 / (ratio + 1 / n), and the dispersion is 1 + ratio * n for a
    typical n. Let W be a stretch's sum of weights, and S (`squares`) the sum of squares within clusters plus the
    weighted one around the two stretches' means. Then

        t = (later mean - reference mean) / sqrt(S / df * (1 / W_reference + 1 / W_later))

    and the restricted likelihood of the ratio (Patterson and Thompson 1971) has, with σ² profiled out,

        -2 log-likelihood = df * log S + the sum of log W - the sum of log w
    """
    measured = np.append(reference.value, later.value)
    sizes = np.append(reference.offset, later.offset)
    starts = [0, len(reference.value)]
    lengths = [len(reference.value), len(later.value)]

    within = float(reference.within.sum() + later.within.sum())
    within_df = 0.0
    if within > 0:
        within_df = float(reference.within_df.sum() + later.within_df.sum())
    between_df = len(measured) - 2
    df = between_df + within_df
    if df < 1:  # Nothing is known of the spread, so the chance is a half at every dispersion.
        flat = np.zeros(len(_MIDPOINTS))
        return Evidence(_MIDPOINTS, flat, flat, np.full(len(_MIDPOINTS), 0.5))

    values = endpoint.to_scale(measured)
    values = values - values[0]  # This keeps the digits of large values that differ little.

    # The F ratio of the analysis of variance places the grid.
    typical_size = 1 / float(np.mean(1 / sizes))
    f_ratio = 1.0
    if within_df:
        centred = values - np.repeat(np.add.reduceat(values, starts) / lengths, lengths)
        f_ratio = typical_size * float(centred @ centred) / max(between_df, 1) / (within / within_df)
    grid = _log_dispersion_grid(f_ratio, math.sqrt(2 / max(between_df, 0.5) + 2 / max(within_df, 0.5)))

    # From here on, each row belongs to one dispersion.
    ratios = np.expm1(grid)[:, None] / typical_size
    weights = 1 / (ratios + 1 / sizes)
    total_weights = np.add.reduceat(weights, starts, axis=1)
    means = np.add.reduceat(weights * values, starts, axis=1) / total_weights
    squares = within + (weights * (values - np.repeat(means, lengths, axis=1)) ** 2).sum(axis=1)
    if not within_df:  # With no spread within clusters, that between them is at least what rounding gives.
        squares = np.maximum(squares, between_df * rounding_variance(endpoint, measured) * weights.mean(axis=1))

    t = (means[:, 1] - means[:, 0]) / np.sqrt(squares / df * (1 / total_weights).sum(axis=1))
    deviance = df * np.log(squares) + np.log(total_weights).sum(axis=1) - np.log(weights).sum(axis=1)
    flat_prior = np.zeros(len(grid))
    return Evidence(grid, -deviance / 2, flat_prior, normal_tail(side * student_as_normal(t, df)))


# What strata say about each other's dispersion


def learnt_priors(strata: Sequence[Evidence]) -> Floats:
    """Return for each stratum what the others say about its dispersion, as a density for `Evidence.chance`.

    This is a hierarchical model. The strata's log dispersions come from one population, whose centre and spread are
    unknown. So strata lend each other weight only as far as they prove alike. For each stratum,

        prior = the sum over the populations of  posterior(population | the other strata) * the population's density
    """
    densities, log_prior = _populations()
    likelihoods = np.array([_likelihood_on_common_grid(evidence) for evidence in strata])
    log_marginals = np.log(likelihoods @ densities.T + 1e-300)  # by stratum and population
    log_posterior = log_marginals.sum(axis=0) - log_marginals + log_prior
    weights = np.exp(np.maximum(log_posterior - log_posterior.max(axis=1, keepdims=True), _LEAST_LOG_WEIGHT))
    return np.asarray(weights @ densities)


def _likelihood_on_common_grid(evidence: Evidence) -> Floats:
    """Return a stratum's likelihood, relative to its highest, at the log dispersions of `_COMMON_GRID`.

    It is interpolated from the stratum's own grid. It is 0 above that grid, and from one step below that grid down.
    """
    grid = evidence.log_dispersions
    likelihood = np.exp(np.maximum(evidence.log_likelihood - evidence.log_likelihood.max(), _LEAST_LOG_WEIGHT))
    one_step_below = 2 * grid[0] - grid[1]
    return np.asarray(np.interp(_COMMON_GRID, grid, likelihood, right=0) * (one_step_below < _COMMON_GRID))


@functools.cache
def _populations() -> tuple[Floats, Floats]:
    """Return a row for each distribution that the strata's log dispersions may have, and the log prior of each.

    Each distribution is a mixture. Nine strata in ten have a normal log dispersion, and there is a row for each pair of
    a centre and a spread of that normal part. One in ten may be of another kind altogether, and has an exponential log
    dispersion with a mean of 3. The prior of the centre is also exponential with a mean of 3.
    """
    centres = np.arange(-0.3, _COMMON_GRID[-1], 0.1)
    spreads = np.array([0.1, 0.25, 0.5, 1, 2])
    z = (_COMMON_GRID - centres[:, None, None]) / spreads[:, None]
    normal = np.exp(-np.minimum(z**2, 400) / 2).reshape(-1, len(_COMMON_GRID))
    exponential = np.exp(-_COMMON_GRID / 3)
    densities = 0.9 * normal / normal.sum(axis=1, keepdims=True) + 0.1 * exponential / exponential.sum()
    return densities, -np.repeat(centres, len(spreads)) / 3
