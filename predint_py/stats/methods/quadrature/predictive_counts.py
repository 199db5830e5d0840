"""The Bayesian posterior predictive distribution of a next count: the model's, averaged over the posterior.

    P(Y* = y | history) = the sum over the posterior's nodes of weight * P(Y* = y | the node's mean and dispersion)

`predictive_log_pmf` is that sum. `PredictiveCounts` gives its mid-p tail probabilities, P(Y* > y) + P(Y* = y) / 2 and
the same below, and the limits that follow from them. `Total` does so for a sum of counts.

The sum is taken only at some counts, the *knots*, and knots.py fills in the rest. The last part of this file chooses
how far the knots reach. It decides the accuracy, and not what is computed.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from predint_py._typing import Array, Floats, Params
from predint_py.errors import FitError
from predint_py.messages import Message, Term
from predint_py.stats.methods.quadrature.knots import KnotLayout, KnotTable, Spacing
from predint_py.stats.methods.quadrature.nodes import Nodes
from predint_py.stats.methods.quadrature.posterior import CHUNK, Posterior
from predint_py.stats.models import checked, description, traits
from predint_py.stats.models.base import Model
from predint_py.stats.models.distributions import Distributions, WithMoments
from predint_py.stats.models.registry import get_model

_MOST_COUNT = 2.0**52  # Up to here, a double holds every whole number and its half.
_MOST_FINENESS = 256
_MOST_ROWS = 256  # Offsets in one table.
_SUM_TOLERANCE = 0.02  # How far a table's probabilities may be from summing to 1.


class Precision(NamedTuple):
    """How finely, and how far into its tails, a distribution is worked out."""

    depth: float  # What has a log-probability under minus this is left out.
    spacing: Spacing
    least: float  # The smallest tail probability that it gives well.


USUAL = Precision(depth=18.0, spacing=Spacing(central=0.5, growth=0.2, widest=0.3), least=4e-4)
FAR = Precision(depth=50.0, spacing=Spacing(central=0.3, growth=0.05, widest=0.1), least=1e-18)


def precision_for(share: float) -> Precision:
    """Return the cheaper precision if it is enough for a tail probability of this size."""
    return USUAL if share >= USUAL.least else FAR


def predictive_log_pmf(distributions: Distributions, log_weight: Floats, counts: Floats, offsets: Floats) -> Floats:
    """Return the log of the sum over the nodes of weight * P(count | node), for a row of counts at each offset."""
    result = np.empty(counts.shape)
    rows_per_pass = max(CHUNK // (len(log_weight) * counts.shape[1]), 1)
    columns_per_pass = max(4 * CHUNK // len(log_weight), 1)
    for first_row in range(0, len(counts), rows_per_pass):
        rows = slice(first_row, first_row + rows_per_pass)
        for first_column in range(0, counts.shape[1], columns_per_pass):
            columns = slice(first_column, first_column + columns_per_pass)
            log_terms = distributions.log_pmf(counts[rows, columns], offsets[rows]) + log_weight[:, None, None]
            result[rows, columns] = _log_of_sum(log_terms)
    return result


def _log_of_sum(log_terms: Floats) -> Floats:
    """Return log(sum(exp(log_terms))) along the first axis, without underflow.

    The terms are taken relative to the largest. Those under exp(-100) of it count as that much, which changes nothing.
    """
    largest = np.maximum(log_terms.max(axis=0), -1e300)
    return np.asarray(largest + np.log(np.exp(np.maximum(log_terms - largest, -100)).sum(axis=0)))


class PredictiveCounts:
    """The posterior predictive distribution of a next count, at any offset."""

    def __init__(self, posterior: Posterior) -> None:
        self.posterior = posterior

    def distributions(self, nodes: Nodes) -> Distributions:
        """Return the distributions that are averaged: that of a count at each node."""
        return self.posterior.distributions(nodes.mean, nodes.excess)

    def sizes(self, offsets: Floats) -> Floats:
        """Return the highest possible count at each offset, which is infinite unless the counts are out of trials."""
        return np.full(len(offsets), self.posterior.endpoint.ceiling(offsets))

    def tails(self, counts: Floats, offsets: Floats) -> Floats:
        """Return the mid-p tail probabilities below and above each count at its own offset, shape (2, counts).

        A count that turns out to lie far in a tail is worked out again, with more precision.
        """
        tails = self._tails(counts, offsets, USUAL)
        is_far = tails.min(axis=0) < USUAL.least
        if is_far.any():
            tails[:, is_far] = self._tails(counts[is_far], offsets[is_far], FAR)
        return np.clip(tails, FAR.least, 1)

    def _tails(self, counts: Floats, offsets: Floats, precision: Precision) -> Floats:
        """Return the tails at one precision. Each distinct pair of an offset and a count is worked out once."""
        # As complex numbers the pairs sort by their offsets, so those of one offset lie together.
        pairs, pair_of_count = np.unique(offsets + 1j * counts, return_inverse=True)
        distinct_offsets, first_pair, pair_count = np.unique(pairs.real, return_index=True, return_counts=True)
        tails = np.empty((2, len(pairs)))
        for rows, table in self.tables(distinct_offsets, precision):
            most_pairs = pair_count[rows].max()
            columns_per_pass = max(CHUNK // len(rows), 1)
            for start in range(0, most_pairs, columns_per_pass):
                columns = np.arange(start, min(start + columns_per_pass, most_pairs))
                # A table is asked about equally many counts in each row, so a row with fewer repeats its last.
                asked = first_pair[rows, None] + np.minimum(columns, pair_count[rows, None] - 1)
                tails[:, asked] = table.tails(pairs.imag[asked])
        return tails[:, pair_of_count]

    def furthest(self, offsets: Floats, shares: Floats, upper: Array) -> Floats:
        """Return the limits: for each offset and share, the furthest count whose tail probability is at least that.

        `upper` says for each share whether that is the highest such count or the lowest.
        """
        columns_by_precision: dict[Precision, list[int]] = {}
        for column, share in enumerate(shares):
            columns_by_precision.setdefault(precision_for(share), []).append(column)
        limits = np.empty((len(offsets), len(shares)))
        for precision, columns in columns_by_precision.items():
            for rows, table in self.tables(offsets, precision):
                limits[rows[:, None], columns] = table.furthest(shares[columns], upper[columns])
        return limits

    def tables(self, offsets: Floats, precision: Precision) -> Iterator[tuple[Array, KnotTable]]:
        """Yield the distribution at all offsets as tables, each with the places of the offsets that it holds."""
        fineness_of_offset = self.fineness(offsets)
        for fineness in np.unique(fineness_of_offset).tolist():
            nodes = self.posterior.nodes(precision.depth, fineness)
            sharing_nodes = np.flatnonzero(fineness_of_offset == fineness)
            rows_per_pass = min(_MOST_ROWS, max(64 * CHUNK // len(nodes.mean), 1))
            for start in range(0, len(sharing_nodes), rows_per_pass):
                places = sharing_nodes[start : start + rows_per_pass]
                for rows, table in _tabulate(self, nodes, offsets[places], precision):
                    yield places[rows], table

    def fineness(self, offsets: Floats) -> Array:
        """Return how many nodes each offset needs to one standard error of the rate.

        A cluster that is larger than the whole history tells rates apart that the history does not, and so needs more
        nodes. With `ratio` for its offset over the history's total, it narrows that standard error by sqrt(1 + ratio).
        The fineness is sqrt((1 + ratio) / 1.55), rounded up to a power of 2, so that offsets share their nodes. The
        allowance of 1.55 is tuned here.

        An offset that would need more than `_MOST_FINENESS` raises a `FitError`.
        """
        ratio = offsets / self.posterior.exposure
        doublings = np.maximum(np.ceil(np.log2((1 + ratio) / 1.55) / 2), 0)
        fineness = 2**doublings
        if fineness.max() > _MOST_FINENESS:
            text = (
                "The new {what} of {offset:g} is {ratio:,.0f} times that of the whole history, which is too far to "
                "predict. Check that both are in one unit."
            )
            what = Term(self.posterior.endpoint.offset_option)
            message = Message("offset-too-far", text, what=what, offset=float(offsets.max()), ratio=float(ratio.max()))
            raise FitError(message)
        return np.asarray(fineness, dtype=int)


class Total(PredictiveCounts):
    """The distribution of the sum of several new clusters. Ask it only about the sum of their offsets.

    At each node the clusters are independent, so their means and variances add up. The sum is taken as a negative
    binomial or beta-binomial count with that mean and variance. That is exact for Poisson and quasi-Poisson counts.
    """

    def __init__(self, posterior: Posterior, offsets: Floats) -> None:
        super().__init__(posterior)
        self._offsets, self._repeats = np.unique(offsets, return_counts=True)

    def distributions(self, nodes: Nodes) -> Distributions:
        """Return the distribution of the sum at each node."""
        of_one_cluster = super().distributions(nodes)
        if self._repeats.sum() == 1:
            return of_one_cluster
        offsets_per_pass = max(16 * CHUNK // len(nodes.mean), 1)
        partial_sums = []
        for start in range(0, len(self._offsets), offsets_per_pass):
            part = slice(start, start + offsets_per_pass)
            moments = np.array(of_one_cluster.moments(self._offsets[part]))
            partial_sums.append(moments @ self._repeats[part])
        mean, variance = np.sum(partial_sums, axis=0)
        trials = self._offsets @ self._repeats if self.posterior.is_proportion else None
        return WithMoments(mean, variance, trials)


def stand_in(model: Model, estimates: Params, offset: float) -> Model:
    """Return the model if it has predictive limits, or else the built-in model that is most like it.

    That is the one whose dispersion changes with the offset in the same way: it either stays, or grows. To tell which,
    the model's variance per unit of offset is compared at this offset and at four times it.
    """
    if not description.what_is_missing(model):
        return model
    offsets = np.ceil(offset) * np.array([1, 4])
    variances = checked.moment(model, "variance", checked.batch_of_one(estimates), offsets)[0]
    at_offset, at_fourfold = variances / offsets
    dispersion_stays = at_fourfold <= at_offset * (1 + 1e-6)
    if model.kind == "proportion":
        return get_model("quasi-binomial" if dispersion_stays else "beta-binomial")
    return get_model("quasi-poisson" if dispersion_stays else "negative-binomial")


# The rest is numerical machinery: the range of counts that a table must hold.


def _tabulate(
    predictive: PredictiveCounts, nodes: Nodes, offsets: Floats, precision: Precision
) -> Iterator[tuple[Array, KnotTable]]:
    """Yield tables for offsets that share their nodes, each with the places of the offsets that it holds.

    A plugin's tails can be longer than its variance suggests. So while the first or last gap between knots has any
    probability, that end is moved out: to 3 times its distance from the centre below, and to 8 times above.
    """
    distributions, sizes = predictive.distributions(nodes), predictive.sizes(offsets)
    mean, variance = distributions.moments(offsets)
    centre, sd = _centre_and_sd(nodes, mean, variance)
    low, high = _first_range(nodes, mean, variance, sizes, precision.depth)
    ceiling = np.minimum(sizes, _MOST_COUNT)
    is_waiting = np.ones(len(offsets), bool)
    while is_waiting.any():
        layout = KnotLayout(np.minimum(centre, ceiling), sd, low, np.minimum(high, ceiling), sizes, precision.spacing)
        for length in np.unique(layout.lengths[is_waiting]):
            rows = np.flatnonzero(is_waiting & (layout.lengths == length))
            knots = layout.knots(rows)
            log_pmf = predictive_log_pmf(distributions, nodes.log_weight, knots, offsets[rows])

            log_mass_at_ends = log_pmf[:, [0, -1]] + np.log(np.diff(knots)[:, [0, -1]])
            # An end has mass if that of its gap is still over 2 above the cut-off of -depth.
            end_has_mass = log_mass_at_ends > 2 - precision.depth
            is_short_below = end_has_mass[:, 0] & (low[rows] > 0)
            is_short_above = end_has_mass[:, 1] & (high[rows] < ceiling[rows])
            lowered, raised = rows[is_short_below], rows[is_short_above]
            low[lowered] = np.maximum(np.floor(3 * low[lowered] - 2 * centre[lowered]), 0)
            high[raised] = np.ceil(8 * high[raised] - 7 * centre[raised])

            is_done = ~(is_short_below | is_short_above)
            if is_done.any():
                done = rows[is_done]
                is_waiting[done] = False
                table = KnotTable(knots[is_done], log_pmf[is_done], sizes[done])
                _check_sums(table, predictive.posterior.model)
                yield done, table


def _check_sums(table: KnotTable, model: Model) -> None:
    """Refuse a table whose probabilities fail to sum to 1."""
    worst_total = table.total[np.abs(table.total - 1).argmax()]
    if not math.isclose(worst_total, 1, abs_tol=_SUM_TOLERANCE):
        text = (
            "The probabilities that the {model} gives the next count sum to {total:.3g}, so there are no "
            "predictive limits. Use another model, or {option.method:calibrated}."
        )
        raise FitError(Message("probabilities-do-not-sum", text, model=traits.label(model), total=float(worst_total)))


def _centre_and_sd(nodes: Nodes, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Return a rough centre and standard deviation of the predictive distribution at each offset.

    `mean` and `variance` have a row for each node. The variance is that at the heaviest node, plus that of the means.
    The means' centre and spread come from medians, which the heavy tails of a short history do not carry away.
    """
    weight = np.exp(nodes.log_weight)
    median_node = _place_of_median(nodes.mean, weight)
    centre = mean[median_node]
    typical_node = _place_of_median(np.abs(nodes.mean - nodes.mean[median_node]), weight)
    sd_of_means = 1.5 * (mean[typical_node] - centre)  # A normal SD is about 1.5 median absolute deviations.
    return centre, np.sqrt(variance[nodes.log_weight.argmax()] + sd_of_means**2)


def _place_of_median(values: Floats, weight: Floats) -> int:
    """Return the place of the weighted median."""
    order = values.argsort(kind="stable")
    return int(order[weight[order].cumsum().searchsorted(0.5)])


def _first_range(nodes: Nodes, mean: Floats, variance: Floats, sizes: Floats, depth: float) -> tuple[Floats, Floats]:
    """Return for each offset the lowest and the highest count that any node gives a probability that matters.

    A log-probability matters down to -`depth`. A node of little weight has used up part of that, and d is what is left
    for its counts. A normal density falls by d within sqrt(2 d variance) of its mean. Above the mean, a gamma
    distribution's long tail needs a further d variance / mean. Below it, a proportion needs the same for its failures.
    """
    depth_left = (depth + nodes.log_weight - nodes.log_weight.max())[:, None]
    normal_distance = np.sqrt(2 * depth_left * variance)
    mean_failures = np.maximum(sizes - mean, 1e-9)
    low = (mean - normal_distance - depth_left * variance / mean_failures).min(axis=0)
    high = (mean + normal_distance + depth_left * variance / mean).max(axis=0)
    return np.clip(np.floor(low) - 1, 0, _MOST_COUNT - 1), np.ceil(high) + 1
