"""Posterior predictive limits that hold for all clusters of a trial at once. The method is derived here.

On each side, the trial is as extreme as its smallest pointwise tail probability. The adjusted tail probability of a
count is the chance of a trial more extreme than that count, plus half the chance of one just as extreme.

So give every cluster its pointwise limit at one common tail probability, and call a count beyond its limit a *miss*.
All that is needed is the chance of any miss, `Trial._chance_of_any_miss`:

    P(any miss) = the sum over the posterior's nodes of weight * P(any miss | node)

Given a node, the clusters are independent, unless they share their latent gamma or beta draw. `Trial.adjust` evaluates
that chance, and `Trial.furthest` searches for the limits at which it is the stated share.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from predint_py._typing import Floats
from predint_py.stats.methods.quadrature.knots import KnotTable
from predint_py.stats.methods.quadrature.predictive_counts import Precision, PredictiveCounts
from predint_py.stats.models.distributions import matching_scale

_TIE = 1e-9  # Tail probabilities that differ by less than this share count as equal.
_MOST_EXACT = 40  # So many distinct tail probabilities are adjusted one by one. More are interpolated.
_SCORE_STEP = 0.2  # Between the normal scores over which the shared draw is integrated.
_NORMAL_FROM = 1e4  # Counts from here on are taken as normal. The error nearly cancels in `_any_over_expected`.
_LEAST_SCALE, _MOST_SCALE_PER_TRIAL = 1e-6, 1e6  # The gamma and beta quantiles need finite, positive shapes.


class _Try(NamedTuple):
    """One try in the search for simultaneous limits."""

    log_tail: float  # The log of the pointwise tail probability.
    error: float  # The log of the chance of any miss over the share that it should be.


class Trial:
    """The new clusters of one trial. Results are given for its distinct offsets, in rising order.

    A cluster's *latent draw* is its Poisson mean or binomial probability, which comes from a gamma or beta
    distribution. `shared` says whether the clusters share the quantile of that draw, as with a model's `sample_within`.
    """

    def __init__(self, predictive: PredictiveCounts, offsets: Floats, shared: bool, precision: Precision) -> None:
        self._offsets, self._repeats = np.unique(offsets, return_counts=True)
        self._shared = shared
        self._precision = precision
        self._sizes = predictive.sizes(self._offsets)
        self._tables = list(predictive.tables(self._offsets, precision))
        nodes = predictive.posterior.nodes(precision.depth, int(predictive.fineness(self._offsets).max()))
        self._distributions = predictive.distributions(nodes)
        self._weight = np.exp(nodes.log_weight)
        self._known_chances: dict[tuple[bool, bytes], float] = {}

    def adjust(self, tails: Floats, upper: bool) -> Floats:
        """Return these pointwise tail probabilities, adjusted for the whole trial.

        Each becomes the mean of two chances of any miss: with the limits for a tail just under it, and just over it. So
        a trial that is just as extreme counts half. Of many distinct tails only some are worked out, and the rest are
        interpolated between them. No result is less than its pointwise tail.
        """
        points = np.unique(tails)
        if len(points) > _MOST_EXACT:
            points = np.geomspace(points[0], points[-1], _MOST_EXACT)
        adjusted_points = []
        for tail in points:
            more_extreme = self._chance_of_any_miss(self._pointwise_limits(tail * (1 - _TIE), upper), upper)
            at_least_as_extreme = self._chance_of_any_miss(self._pointwise_limits(tail * (1 + _TIE), upper), upper)
            adjusted_points.append((more_extreme + at_least_as_extreme) / 2)
        log_adjusted = np.log(np.maximum(adjusted_points, points))
        adjusted = np.exp(np.interp(np.log(tails), np.log(points), log_adjusted))
        return np.asarray(np.minimum(adjusted, 1))

    def furthest(self, share: float, upper: bool) -> Floats:
        """Return the furthest counts whose adjusted tail probability is at least `share`.

        The pointwise tail probability is bracketed: `low` gives limits that are too `wide`, and `high` gives limits
        that are too `narrow`. The bracket starts from Bonferroni's bound and from the share itself, each with room for
        the half count of a mid-p tail. It closes in until the two sets of limits differ by one count. That count is
        inside if its adjusted tail probability, the mean of their two chances, reaches the share.
        """
        low = share / (4 * self._repeats.sum())
        high = min(2.1 * share, 1.0)
        wide, narrow = self._pointwise_limits(low, upper), self._pointwise_limits(high, upper)
        tries: list[_Try] = []
        while np.abs(wide - narrow).sum() > 1 and high > low * (1 + _TIE):
            tail = math.exp(_next_try(math.log(low), math.log(high), tries))
            limits = self._pointwise_limits(tail, upper)
            chance = self._chance_of_any_miss(limits, upper)
            tries.append(_Try(math.log(tail), math.log(max(chance, 1e-300) / share)))
            if chance < share:
                low, wide = tail, limits
            else:
                high, narrow = tail, limits
        if self._chance_of_any_miss(wide, upper) + self._chance_of_any_miss(narrow, upper) >= 2 * share:
            return wide
        return narrow

    def _pointwise_limits(self, tail: float, upper: bool) -> Floats:
        """Return the pointwise limit of each offset at this tail probability."""
        limits = np.empty(len(self._offsets))
        for rows, table in self._tables:
            limits[rows] = table.furthest(np.array([tail]), np.array([upper]))[:, 0]
        return limits

    def _chance_of_any_miss(self, limits: Floats, upper: bool) -> float:
        """Return the posterior predictive probability that any count of the trial lies beyond its limit."""
        cache_key = (upper, limits.tobytes())
        if cache_key not in self._known_chances:
            misses = self._chances_of_a_miss(limits, upper)
            if self._shared:
                expected_misses = misses @ self._repeats
                by_node = expected_misses * self._any_over_expected(limits, upper)
            else:
                by_node = self._any_of_independent(misses)
            by_node = np.clip(by_node, misses.max(axis=1), 1)  # Any miss is at least as likely as the likeliest one.
            self._known_chances[cache_key] = float(self._weight @ by_node)
        return self._known_chances[cache_key]

    def _chances_of_a_miss(self, limits: Floats, upper: bool) -> Floats:
        """Return the chance that one cluster misses, with a row for each node and a column for each offset."""
        columns = []
        for limit, table in zip(limits, self._tables_by_node, strict=True):
            split = table.split(np.full((len(self._weight), 1), limit))
            columns.append(split.over if upper else split.under)
        return np.hstack(columns)

    def _any_of_independent(self, misses: Floats) -> Floats:
        """Return 1 - the product of (1 - chance of a miss) over all clusters. The offsets run along the last axis."""
        log_no_miss = np.log1p(-np.minimum(misses, 1 - 1e-16)) @ self._repeats
        return np.asarray(-np.expm1(log_no_miss))

    def _any_over_expected(self, limits: Floats, upper: bool) -> Floats:
        """Return for each node the chance of any miss over the expected number of misses, under a shared draw.

        The clusters share one latent quantile, so they tend to miss together. Given that quantile they are independent
        Poisson or binomial counts, and both numbers are averaged over it. Only their ratio is taken from this gamma or
        beta mixture, so that the chance of each single miss stays that of the model itself.
        """
        score_weight, latent = self._latent
        cuts = limits if upper else limits - 1  # A miss is a count over the cut, or for a lower limit at most the cut.
        possible_cuts = np.clip(cuts, 0, self._sizes - 1)
        by_offset = []
        for cut, size, latent_at_offset in zip(possible_cuts, self._sizes, latent.T, strict=True):
            by_offset.append(_miss_given_latent(cut, size, latent_at_offset, upper))
        misses = np.stack(by_offset).T  # With the shape (nodes, scores, offsets).
        # Every count is over a cut under 0, and none is over a cut at the size.
        chance_if_all_over, chance_if_none_over = float(upper), float(not upper)
        misses = np.where(cuts >= self._sizes, chance_if_none_over, misses)
        misses = np.where(cuts < 0, chance_if_all_over, misses)
        any_miss = self._any_of_independent(misses) @ score_weight
        expected_misses = misses @ self._repeats @ score_weight
        return np.asarray((any_miss + 1e-300) / (expected_misses + 1e-300))

    @cached_property
    def _tables_by_node(self) -> list[KnotTable]:
        """For each offset, a table with a row for each node, on the knots of the predictive distribution."""
        tables = {}
        for places, predictive_table in self._tables:
            for place, knots in zip(places.tolist(), predictive_table.knots, strict=True):
                log_pmf = self._distributions.log_pmf(knots[None], self._offsets[[place]])[:, 0]
                sizes = np.full(len(self._weight), self._sizes[place])
                tables[place] = KnotTable(np.broadcast_to(knots, log_pmf.shape), log_pmf, sizes)
        return [tables[place] for place in range(len(tables))]

    @cached_property
    def _latent(self) -> tuple[Floats, Floats]:
        """The shared quantile as a grid of normal scores: their weights, and the latent value at each.

        That value is the Poisson mean or the binomial probability, with the shape (nodes, scores, offsets). It comes
        from the gamma or beta distribution that gives the count its mean and variance. Each half of the scores is
        inverted from its own tail, which keeps the digits there.
        """
        largest_score = math.sqrt(2 * self._precision.depth)
        scores = np.arange(-largest_score, largest_score, _SCORE_STEP)
        lower_tails = scipy.special.ndtr(scores[scores < 0])[:, None]
        upper_tails = scipy.special.ndtr(-scores[scores >= 0])[:, None]
        mean, variance = self._distributions.moments(self._offsets)
        mean, variance = mean[:, None], variance[:, None]
        has_no_ceiling = np.isinf(self._sizes[0])
        if has_no_ceiling:
            scale = np.maximum(matching_scale(mean, variance, None), _LEAST_SCALE)
            shape = mean / scale
            lower_half = scipy.special.gammaincinv(shape, lower_tails) * scale
            upper_half = scipy.special.gammainccinv(shape, upper_tails) * scale
        else:
            scale = matching_scale(mean, variance, self._sizes)
            scale = np.clip(scale, _LEAST_SCALE, _MOST_SCALE_PER_TRIAL * self._sizes)
            a, b = mean / scale, np.maximum(self._sizes - mean, 1e-12) / scale
            lower_half = scipy.special.betaincinv(a, b, lower_tails)
            upper_half = 1 - scipy.special.betaincinv(b, a, upper_tails)
        return np.exp(-(scores**2) / 2), np.concatenate([lower_half, upper_half], axis=1)


def _miss_given_latent(cut: float, size: float, latent: Floats, upper: bool) -> Floats:
    """Return the Poisson or binomial probability of more than `cut`, or for a lower limit of at most `cut`.

    `latent` has the Poisson means or, where `size` is finite, the binomial probabilities.
    """
    is_proportion = size < math.inf
    if min(cut, size - cut) >= _NORMAL_FROM:
        mean = latent * size if is_proportion else latent
        score = (mean - cut - 0.5) / math.sqrt(cut * (1 - cut / size))
        return np.asarray(scipy.special.ndtr(score if upper else -score))
    if is_proportion:  # A binomial tail is an incomplete beta function.
        if upper:
            return np.asarray(scipy.special.betainc(cut + 1, size - cut, latent))
        return np.asarray(scipy.special.betainc(size - cut, cut + 1, 1 - latent))
    if upper:
        return np.asarray(scipy.special.pdtrc(cut, latent))
    return np.asarray(scipy.special.pdtr(cut, latent))


def _next_try(low: float, high: float, tries: list[_Try]) -> float:
    """Return the log of the next pointwise tail probability to try, between the logs `low` and `high`.

    It is where the straight line through the last two tries has an error of 0, as long as each try halves the error of
    the one before. Otherwise it is the middle. The step along that line goes 2 % too far, so that the tries fall on
    both sides of the solution, and both ends close in.
    """
    middle = (low + high) / 2
    if len(tries) < 2:
        return middle
    before, last = tries[-2:]
    is_closing_in = len(tries) == 2 or abs(last.error) < abs(before.error) / 2
    if not is_closing_in or last.error == before.error:
        return middle
    secant = last.log_tail - 1.02 * last.error * (last.log_tail - before.log_tail) / (last.error - before.error)
    return secant if low < secant < high else middle
