"""The predictive distribution: the model's distributions at the posterior's nodes, averaged."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from predint_py._typing import Array, Floats, Params
from predint_py.errors import FitError
from predint_py.messages import Message, Term
from predint_py.stats.methods.quadrature.knots import KnotLayout, KnotTable, Spacing
from predint_py.stats.methods.quadrature.posterior import CHUNK, Nodes, Posterior
from predint_py.stats.models import checked, description, traits
from predint_py.stats.models.base import Model
from predint_py.stats.models.distributions import Distributions, Mixed, matching_excess
from predint_py.stats.models.registry import get_model

_MOST_COUNT = 2.0**52
_MOST_FINENESS = 256
_MOST_ROWS = 256


class Precision(NamedTuple):
    """How finely, and how far into its tails, a distribution is worked out."""

    depth: float  # what has a log-probability under minus this is left out
    spacing: Spacing
    least: float  # the smallest tail probability that it gives well


USUAL = Precision(18.0, Spacing(0.5, 0.2, 0.3), 4e-4)
FAR = Precision(50.0, Spacing(0.3, 0.05, 0.1), 1e-18)


def precision_for(share: float) -> Precision:
    """Return the cheaper precision if it is enough for a tail probability of this size."""
    return USUAL if share >= USUAL.least else FAR


class PredictiveCounts:
    """The distribution of a next count, at any offset."""

    def __init__(self, posterior: Posterior) -> None:
        self.posterior = posterior

    def tails(self, counts: Floats, offsets: Floats) -> Floats:
        """Return the mid-p tail probabilities below and above each count at its own offset, shape (2, counts)."""
        tails = self._tails(counts, offsets, USUAL)
        far = tails.min(axis=0) < USUAL.least
        if far.any():
            tails[:, far] = self._tails(counts[far], offsets[far], FAR)
        return np.clip(tails, FAR.least, 1)

    def _tails(self, counts: Floats, offsets: Floats, precision: Precision) -> Floats:
        pairs, place = np.unique(offsets + 1j * counts, return_inverse=True)
        distinct, first, repeats = np.unique(pairs.real, return_index=True, return_counts=True)
        result = np.empty((2, len(pairs)))
        for rows, table in self.tables(distinct, precision):
            most, step = repeats[rows].max(), max(CHUNK // len(rows), 1)
            for start in range(0, most, step):
                # A row with fewer counts repeats its last.
                own = first[rows, None] + np.minimum(np.arange(start, min(start + step, most)), repeats[rows, None] - 1)
                result[:, own] = table.tails(pairs.imag[own])
        return result[:, place]

    def furthest(self, offsets: Floats, shares: Floats, upper: Array) -> Floats:
        """Return the furthest count inside, for each offset and share. `upper` gives each share's side."""
        result = np.empty((len(offsets), len(shares)))
        for precision in dict.fromkeys(map(precision_for, shares)):
            columns = np.flatnonzero([precision_for(share) is precision for share in shares])
            for rows, table in self.tables(offsets, precision):
                result[np.ix_(rows, columns)] = table.furthest(shares[columns], upper[columns])
        return result

    def tables(self, offsets: Floats, precision: Precision) -> Iterator[tuple[Array, KnotTable]]:
        """Yield tables for all offsets, each with the places of the offsets that it holds."""
        fineness = self.fineness(offsets)
        for fine in np.unique(fineness).tolist():
            nodes, alike = self.posterior.nodes(precision.depth, fine), np.flatnonzero(fineness == fine)
            step = min(_MOST_ROWS, max(64 * CHUNK // len(nodes.mean), 1))
            for start in range(0, len(alike), step):
                places = alike[start : start + step]
                for rows, table in self.tabulate(nodes, offsets[places], precision):
                    yield places[rows], table

    def fineness(self, offsets: Floats) -> Array:
        """Return how many nodes each offset needs to one standard error of the rate.

        A cluster that is larger than the whole history tells rates apart that the history does not, and so needs more.
        """
        ratio = offsets / self.posterior.exposure
        fineness = 2 ** np.maximum(np.ceil(np.log2((1 + ratio) / 1.55) / 2), 0)
        if fineness.max() > _MOST_FINENESS:
            text = (
                "The new {what} of {offset:g} is {ratio:,.0f} times that of the whole history, which is too far to "
                "predict. Check that both are in one unit."
            )
            what, offset = Term(self.posterior.endpoint.offset_option), float(offsets.max())
            raise FitError(Message("offset-too-far", text, what=what, offset=offset, ratio=float(ratio.max())))
        return np.asarray(fineness, dtype=int)

    def distributions(self, nodes: Nodes) -> Distributions:
        """Return the distribution of a count at each node."""
        return self.posterior.distributions(nodes.mean, nodes.excess)

    def sizes(self, offsets: Floats) -> Floats:
        """Return the highest possible count at each offset, which is infinite unless the counts are out of trials."""
        return np.full(len(offsets), self.posterior.endpoint.ceiling(offsets))

    def tabulate(self, nodes: Nodes, offsets: Floats, precision: Precision) -> Iterator[tuple[Array, KnotTable]]:
        """Yield tables for offsets that share their nodes. A table is widened until it holds both tails."""
        distributions, sizes = self.distributions(nodes), self.sizes(offsets)
        centre, sd, low, high = _extent(nodes, *distributions.moments(offsets), sizes, precision.depth)
        most, waiting = np.minimum(sizes, _MOST_COUNT), np.ones(len(offsets), bool)
        while waiting.any():
            layout = KnotLayout(np.minimum(centre, most), sd, low, np.minimum(high, most), sizes, precision.spacing)
            for length in np.unique(layout.lengths[waiting]):
                rows = np.flatnonzero(waiting & (layout.lengths == length))
                knots = layout.knots(rows)
                log_pmf = _average(distributions, nodes.log_weight, knots, offsets[rows])
                # A plugin's tails can be longer than its variance suggests.
                ends = log_pmf[:, [0, -1]] + np.log(np.diff(knots)[:, [0, -1]]) > 2 - precision.depth
                early, late = ends[:, 0] & (low[rows] > 0), ends[:, 1] & (high[rows] < most[rows])
                low[rows[early]] = np.maximum(np.floor(3 * low - 2 * centre), 0)[rows[early]]
                high[rows[late]] = np.ceil(8 * high - 7 * centre)[rows[late]]
                if (done := ~(early | late)).any():
                    waiting[rows[done]] = False
                    yield rows[done], self._checked(KnotTable(knots[done], log_pmf[done], sizes[rows[done]]))

    def _checked(self, table: KnotTable) -> KnotTable:
        """Return the table, unless its probabilities fail to sum to 1."""
        total = table.total[np.abs(table.total - 1).argmax()]
        if not math.isclose(total, 1, abs_tol=0.02):
            text = (
                "The probabilities that the {model} gives the next count sum to {total:.3g}, so there are no "
                "predictive limits. Use another model, or {option.method:calibrated}."
            )
            model = traits.label(self.posterior.model)
            raise FitError(Message("probabilities-do-not-sum", text, model=model, total=float(total)))
        return table


def _extent(nodes: Nodes, mean: Floats, variance: Floats, sizes: Floats, depth: float) -> tuple[Floats, ...]:
    """Return for each offset a centre, a standard deviation, and the lowest and highest count worth tabulating."""
    weight, best = np.exp(nodes.log_weight), nodes.log_weight.argmax()
    left = (depth + nodes.log_weight - nodes.log_weight[best])[:, None]
    # Medians, which the heavy tails of a short history do not carry away.
    middle = _median_place(nodes.mean, weight)
    centre = mean[middle]
    spread = 1.5 * (mean[_median_place(np.abs(nodes.mean - nodes.mean[middle]), weight)] - centre)
    sd = np.sqrt(variance[best] + spread**2)
    reach = np.sqrt(2 * left * variance)
    low = (mean - reach - left * variance / np.maximum(sizes - mean, 1e-9)).min(axis=0)
    high = (mean + reach + left * variance / mean).max(axis=0)
    return centre, sd, np.clip(np.floor(low) - 1, 0, _MOST_COUNT - 1), np.ceil(high) + 1


def _median_place(values: Floats, weight: Floats) -> int:
    """Return the place of the weighted median."""
    order = values.argsort(kind="stable")
    return int(order[weight[order].cumsum().searchsorted(0.5)])


def _average(distributions: Distributions, log_weight: Floats, knots: Floats, offsets: Floats) -> Floats:
    """Return the log-probability of each knot, averaged over the nodes."""
    result = np.empty(knots.shape)
    columns = max(4 * CHUNK // len(log_weight), 1)
    rows = max(CHUNK // (len(log_weight) * knots.shape[1]), 1)
    for top in range(0, len(knots), rows):
        for start in range(0, knots.shape[1], columns):
            part = np.s_[top : top + rows, start : start + columns]
            each = distributions.log_pmf(knots[part], offsets[part[0]]) + log_weight[:, None, None]
            most = np.maximum(each.max(axis=0), -1e300)
            result[part] = most + np.log(np.exp(np.maximum(each - most, -100)).sum(axis=0))
    return result


class Total(PredictiveCounts):
    """The distribution of the sum of several new clusters. Ask it only about the sum of their offsets.

    At each node the sum is taken as a negative binomial or beta-binomial count with its mean and variance. That is
    exact for Poisson and quasi-Poisson counts.
    """

    def __init__(self, posterior: Posterior, offsets: Floats) -> None:
        super().__init__(posterior)
        self._offsets, self._repeats = np.unique(offsets, return_counts=True)

    def distributions(self, nodes: Nodes) -> Distributions:
        each, proportion = super().distributions(nodes), self.posterior.proportion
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
