"""Whether some later results have the same level as a reference.

Both the level and the spread between clusters are estimated, so the answer allows for the error in both. The spread is
learnt within the reference and within the later results, where a change between the two cannot inflate it. Each
function computes the tail probability on a grid of dispersions, and averages it with weights from their likelihood.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from predint_py._typing import Floats
from predint_py.stats.endpoints import Endpoint, Totals
from predint_py.stats.stability.measurements import rounding_variance
from predint_py.stats.stability.special import count_deviance, log_rising, normal_tail, student_as_normal

_NODES = (np.arange(40) + 0.5) / 40
#: The log dispersions at which strata are set beside each other.
_COMMON = np.arange(0.025, 14, 0.05)
#: The tail includes a little over half the chance of the observed count itself, which also keeps a zero finite.
_NUDGE = 0.15


class Evidence(NamedTuple):
    """The result of one comparison, at each of several evenly spaced log dispersions."""

    log_dispersions: Floats
    log_likelihood: Floats
    log_prior: Floats
    chances: Floats  # The tail probability, were that dispersion the true one.

    def chance(self, prior: Floats | None = None) -> float:
        """Return the average tail probability. `prior` is what `learnt_priors` gives, if other strata are known."""
        log_prior = self.log_prior if prior is None else np.log(np.interp(self.log_dispersions, _COMMON, prior))
        log_weights = self.log_likelihood + log_prior
        weights = np.exp(log_weights - log_weights.max())
        return float(self.chances @ weights / weights.sum())


def compare(endpoint: Endpoint, reference: Totals, later: Totals, side: int) -> Evidence:
    """Return how likely results as high (side 1) or as low (side -1) as the later ones are, had nothing changed."""
    return _BY_FAMILY[endpoint.family](endpoint, reference, later, side)


def chance_of_reaching(endpoint: Endpoint, reference: Totals, value: float, offset: float, side: int) -> float:
    """Return the chance that one new result is at least (side 1) or at most (side -1) this value."""
    lowest, highest = endpoint.covered(-np.inf, np.inf, offset)
    if endpoint.family == "discrete":
        value = side * math.ceil(side * value - 1e-9)
    with np.errstate(invalid="ignore", divide="ignore"):
        if value < lowest or not endpoint.to_scale(value) > -np.inf:
            return float(side > 0)
    if value > highest:
        return float(side < 0)
    if value == (lowest if side > 0 else highest):
        return 1.0
    if endpoint.family == "discrete":
        value -= side * (0.5 - _NUDGE)  # So that the whole chance of the count itself is included.
    return compare(endpoint, reference, Totals.single(np.array([value]), np.array([offset])), side).chance()


def learnt_priors(strata: Sequence[Evidence]) -> Floats:
    """Return for each stratum what the others say about its dispersion, as a density for `Evidence.chance`.

    The strata's log dispersions are taken to be normal, with a centre and a spread that are unknown. So strata lend
    each other weight only as far as they prove alike. One in ten may be of another kind altogether.
    """
    laws, log_prior = _laws_of_strata()
    likelihoods = np.array(
        [
            np.interp(
                _COMMON,
                each.log_dispersions,
                np.exp(np.maximum(each.log_likelihood - each.log_likelihood.max(), -200)),
                right=0,
            )
            * (2 * each.log_dispersions[0] - each.log_dispersions[1] < _COMMON)
            for each in strata
        ]
    )
    fits = np.log(likelihoods @ laws.T + 1e-300)
    others = fits.sum(axis=0) - fits + log_prior
    return np.asarray(np.exp(np.maximum(others - others.max(axis=1, keepdims=True), -200)) @ laws)


@functools.cache
def _laws_of_strata() -> tuple[Floats, Floats]:
    """Return a row for each distribution that the strata's log dispersions may have, and its log prior."""
    centres, spreads = np.arange(-0.3, _COMMON[-1], 0.1)[:, None, None], np.array([0.1, 0.25, 0.5, 1, 2])[:, None]
    laws = np.exp(-np.minimum(((_COMMON - centres) / spreads) ** 2, 400) / 2).reshape(-1, len(_COMMON))
    odd = np.exp(-_COMMON / 3)
    laws = 0.9 * laws / laws.sum(axis=1, keepdims=True) + 0.1 * odd / odd.sum()
    return laws, -np.repeat(centres.ravel(), len(spreads)) / 3


def _dispersions(estimate: float, error: float) -> Floats:
    """Return evenly spaced log dispersions from 0 up, around an estimate whose logarithm has this standard error."""
    centre = math.log(max(estimate, 1))
    low, high = max(centre - min(4 * error, 8), 0), centre + min(11 * error, 14)
    return low + (high - low) * _NODES


def _of_counts(endpoint: Endpoint, reference: Totals, later: Totals, side: int) -> Evidence:
    """Treat the counts as negative binomial, with a variance that is a multiple of the mean.

    Given their total, such counts are Dirichlet-multinomial whatever their level, and the later share is beta-binomial.
    A count with a ceiling is a pair of such counts, the events and the trials without one, whose sum is known.
    """
    counts, offsets = np.append(reference.value, later.value), np.append(reference.offset, later.offset)
    ceilings, starts = endpoint.ceiling(offsets), [0, len(reference.value)]
    bounded = bool(np.isfinite(ceilings).all())
    outcomes = np.array([counts, ceilings - counts] if bounded else [counts])
    totals, exposures = np.add.reduceat(outcomes, starts, axis=1), np.add.reduceat(offsets, starts)
    rates = (totals.sum(axis=1) + 0.5) / exposures.sum()
    lengths = np.array([len(reference.value), len(later.value)])

    # A rough estimate of the dispersion places the grid.
    expected = np.repeat(totals[0] / exposures, lengths) * offsets
    variance, pooled = endpoint.variance(expected, offsets), rates.prod() * offsets + 1e-12
    df, usual = max(len(counts) - 2, 0.5), float(pooled.mean())
    scatter = float(((counts - expected) ** 2 / np.maximum(variance, 1e-12)).sum()) - np.count_nonzero(variance)
    estimate = max(scatter, 0) / max(float((variance / pooled).sum()), 1e-3)
    if bounded:
        estimate /= max(1 - (estimate + 1) / offsets.mean(), 0.05)
    grid = _dispersions(1 + estimate, math.sqrt((2 + (1 + 6 * estimate) / usual) / df))
    excess = np.expm1(grid)

    # The prior is flat in the log dispersion, but gives little weight to bursts far beyond the mean.
    log_prior, log_likelihood = -1.5 * np.log1p(excess / (8 * (1 + usual))), np.zeros(len(grid))
    parts = [(1, rate, outcome) for rate, outcome in zip(rates, outcomes, strict=True)]
    for sign, rate, outcome in [*parts, (-1, rates.sum(), ceilings)] if bounded else parts:
        shapes = rate / excess[:, None]
        within = log_rising(shapes * offsets, outcome).sum(axis=1)
        log_likelihood += sign * (within - log_rising(shapes * exposures, np.add.reduceat(outcome, starts)).sum(axis=1))

    moved = totals - side * _NUDGE * np.array([[-1, 1], [1, -1]])[: len(totals)]
    moved[:, 0] = np.maximum(moved[:, 0], _NUDGE)
    if (moved <= 0).any():  # Such as a rise to no events.
        return Evidence(grid, log_likelihood, log_prior, np.ones(len(grid)))
    size = offsets.mean()  # A few trials cannot show all the variation between their clusters.
    felt = np.maximum(excess * ((size - 1) / (size + excess) if bounded else 1), 1e-6)
    # The dispersion may also grow with the offset, which matters where the compared clusters are the larger ones.
    typical = np.add.reduceat(offsets**2, starts) / exposures
    felt *= max(float(np.average(typical, weights=1 / exposures) / size), 1.0)
    deviates = _saddlepoint(moved[:, None, :], rates[:, None, None] * exposures / felt[:, None])
    return Evidence(grid, log_likelihood, log_prior, normal_tail(side * deviates))


def _saddlepoint(counts: Floats, shapes: Floats) -> Any:
    """Return the normal deviate of the second of two negative binomial counts, given their sum.

    The axes are the outcome, the dispersion, and the two counts. It is the signed root of the deviance, with
    Barndorff-Nielsen's correction for skewness.
    """
    expected = shapes * (counts.sum(axis=-1) / shapes.sum(axis=-1))[..., None]
    deviances = np.maximum(count_deviance(counts, expected, shapes).sum(axis=-1), 1e-12)
    log_odds = np.diff(np.log(counts / (counts + shapes)))[..., 0]
    variance = (counts * (1 + counts / shapes)).prod(axis=-1) / (expected * (1 + expected / shapes)).sum(axis=-1)
    wald = np.maximum(np.abs(2 * np.sinh(log_odds / 2)) * np.sqrt(variance), 1e-6)
    deviance = deviances.sum(axis=0)
    skew = (deviances * np.log(wald / np.sqrt(deviances))).sum(axis=0) / deviance
    root = np.sqrt(deviance)
    return np.sign(log_odds[0]) * (root + np.clip(skew / np.maximum(root, 0.02), -1.5, 1.5))


def _of_measurements(endpoint: Endpoint, reference: Totals, later: Totals, side: int) -> Evidence:
    """Use Student's test on the clusters' means, weighted for each ratio of the two variance components."""
    measured, sizes = np.append(reference.value, later.value), np.append(reference.offset, later.offset)
    values = endpoint.to_scale(measured)
    starts, lengths = [0, len(reference.value)], [len(reference.value), len(later.value)]
    within = float(reference.within.sum() + later.within.sum())
    within_df = float(reference.within_df.sum() + later.within_df.sum()) * (within > 0)
    df, typical = len(values) - 2, 1 / float(np.mean(1 / sizes))
    if df + within_df < 1:
        return Evidence(_NODES, 0 * _NODES, 0 * _NODES, np.full(len(_NODES), 0.5))
    values = values - values[0]
    centred = values - np.repeat(np.add.reduceat(values, starts) / lengths, lengths)
    ratio = typical * float(centred @ centred) / max(df, 1) / (within / within_df) if within_df else 1.0
    error = math.sqrt(2 / max(df, 0.5) + 2 / max(within_df, 0.5))
    grid = _dispersions(ratio, error)
    between = np.expm1(grid)[:, None] / typical
    weights = 1 / (between + 1 / sizes)
    totals = np.add.reduceat(weights, starts, axis=1)
    means = np.add.reduceat(weights * values, starts, axis=1) / totals
    squares = within + (weights * (values - np.repeat(means, lengths, axis=1)) ** 2).sum(axis=1)
    if not within_df:
        squares = np.maximum(squares, df * rounding_variance(endpoint, measured) * weights.mean(axis=1))
    t = (means[:, 1] - means[:, 0]) / np.sqrt(squares / (df + within_df) * (1 / totals).sum(axis=1))
    deviance = (df + within_df) * np.log(squares) + np.log(totals).sum(axis=1) - np.log(weights).sum(axis=1)
    return Evidence(grid, -deviance / 2, 0 * grid, normal_tail(side * student_as_normal(t, df + within_df)))


_BY_FAMILY = {"discrete": _of_counts, "normal": _of_measurements}
