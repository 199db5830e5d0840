"""Numerical machinery: tail probabilities of smooth distributions of counts, from their probabilities at a few knots.

The plain way to a tail probability is to add up P(y) count by count. This file gives the same sums with work that does
not grow with the counts, and tests/stats/methods/test_quadrature.py checks that the two agree.

`KnotLayout` chooses the counts at which P(y) is computed, the *knots*. Near 0, and near a proportion's size, every
count is one. Elsewhere there is a *gap* between two knots, where `KnotTable` interpolates log P(y) by a polynomial in
the count's *position*: its logarithm, or its logit among the trials.

Each row is one distribution, and no row affects another. `sizes` has a value for each, which is infinite unless the
counts are out of that many trials.
"""

import math
from typing import NamedTuple

import numpy as np

from predint_py._typing import Array, Floats

_STENCIL = 6  # The polynomial of a gap goes through so many knots around it.
_PROBES = np.arange(1, 13) / 13  # Each round of the search for a limit tries the counts at these shares of its range.
_LEAST_LOG = -700  # Relative to a row's highest. It keeps the differences finite, and the probabilities above 0.


def _have_no_ceiling(sizes: Floats) -> bool:
    """Return whether these rows are of counts that are not out of trials. All are of one kind, so the first tells."""
    return math.isinf(sizes.flat[0])


def _position(counts: Floats, sizes: Floats) -> Floats:
    """Return the counts on the scale of interpolation: their logarithm, or their logit among trials."""
    if _have_no_ceiling(sizes):
        return np.asarray(np.log(counts + 0.5))
    return np.asarray(np.log((counts + 0.5) / (sizes - counts + 0.5)))


def _count_at(position: Floats, sizes: Floats) -> Floats:
    """Return the counts, not yet whole, at these positions. This undoes `_position`."""
    odds: Floats = np.exp(position)
    if _have_no_ceiling(sizes):
        return odds - 0.5
    return (sizes + 1) * odds / (1 + odds) - 0.5


class Spacing(NamedTuple):
    """The steps between the positions of knots."""

    central: float  # The step at the centre, in standard deviations.
    growth: float  # How fast the steps grow away from there.
    widest: float  # The step at which they stop growing.


class KnotLayout:
    """Where the knots of some distributions go: close together at the centre, and further apart in the tails.

    The knots are evenly spaced in an *index* i, which is 0 at the centre. Their distance from the centre's position is

        step / growth * sinh(growth * i),

    so that a step is cosh(growth * i) times the central one. From the index at which that is the widest step, the
    distance goes on as a straight line. The knots run from the count `low` to the count `high`.
    """

    def __init__(self, centre: Floats, sd: Floats, low: Floats, high: Floats, sizes: Floats, spacing: Spacing) -> None:
        self._low, self._high = low, high
        self._sizes = sizes
        self._spacing = spacing
        self._centre = _position(centre, sizes)
        sd_of_position = sd / (centre + 0.5) + sd / (sizes - centre + 0.5)
        # The step at the centre, and the index from which all steps are the widest.
        self._step = np.clip(spacing.central * sd_of_position, 1e-15, spacing.widest)
        self._straight_from = np.arccosh(spacing.widest / self._step) / spacing.growth
        self._first_index, self._last_index = self._index_of(low), self._index_of(high)
        needed = self._last_index - self._first_index + 1
        #: The number of knots. It is rounded up to a multiple of 8, so that rows can share a table, but is never more
        #: than the number of counts in the range.
        self.lengths = np.minimum(8 * np.ceil(needed / 8), high - low + 1).astype(int)

    def knots(self, rows: Array) -> Floats:
        """Return the knots of these rows, which must all have one length."""
        rank = np.arange(self.lengths[rows[0]])
        first, last = self._first_index[rows, None], self._last_index[rows, None]
        index = first + (last - first) * rank / rank[-1]
        counts = _count_at(self._position_at(index, rows), self._sizes[rows, None])

        # The knots must be whole and distinct. Each is at least 1 over the one before if knot - rank never falls, so
        # that difference is made to rise or stay. The first knot is then set to `low`, and the last to `high`.
        lowest, highest = self._low[rows, None], self._high[rows, None] - rank[-1]
        less_rank = np.maximum.accumulate(np.clip(np.rint(counts) - rank, lowest, highest), axis=1)
        less_rank[:, :1], less_rank[:, -1:] = lowest, highest
        return np.asarray(less_rank + rank)

    def _position_at(self, index: Floats, rows: Array) -> Floats:
        """Return the positions at these indices. `index` has a row for each of the distributions `rows`."""
        _, growth, widest = self._spacing
        straight_from = self._straight_from[rows, None]
        curved_index = np.clip(index, -straight_from, straight_from)
        curved_distance = self._step[rows, None] / growth * np.sinh(growth * curved_index)
        return np.asarray(self._centre[rows, None] + curved_distance + widest * (index - curved_index))

    def _index_of(self, counts: Floats) -> Floats:
        """Return the index of one count for each row. This undoes `_position_at`."""
        _, growth, widest = self._spacing
        distance = _position(counts, self._sizes) - self._centre
        end_of_curve = self._step / growth * np.sinh(growth * self._straight_from)
        curved_distance = np.clip(distance, -end_of_curve, end_of_curve)
        curved_index = np.arcsinh(curved_distance * growth / self._step) / growth
        return np.asarray(curved_index + (distance - curved_distance) / widest)


class Split(NamedTuple):
    """The probabilities on either side of a count y, and its own."""

    under: Floats  # P(Y < y)
    at: Floats  # P(Y = y)
    over: Floats  # P(Y > y)


class KnotTable:
    """Several distributions of counts, one to a row, given by their log-probabilities at the knots.

    Gap k lies between the knots k and k + 1. Counts beyond the first and the last knot have no probability. Inside the
    class, a *mass* is a probability relative to that of its row's likeliest knot.
    """

    def __init__(self, knots: Floats, log_pmf: Floats, sizes: Floats) -> None:
        self.knots = knots
        self._sizes = sizes[:, None]
        self._rows = np.arange(len(knots))[:, None]
        highest = np.maximum(log_pmf.max(axis=1, keepdims=True), -1e300)
        self._log_mass = np.maximum(log_pmf - highest, _LEAST_LOG)
        self._positions = _position(knots, self._sizes)
        self._differences = _divided_differences(self._positions, self._log_mass)

        # The mass at each knot, inside each gap, under each knot and over each knot.
        gap_count = knots.shape[1] - 1
        every_gap = np.broadcast_to(np.arange(gap_count), (len(knots), gap_count))
        self._at = np.exp(self._log_mass)
        self._in_gap = self._sum(every_gap, knots[:, :-1] + 1, knots[:, 1:] - 1)
        nothing = np.zeros((len(knots), 1))
        self._under = np.hstack([nothing, (self._at[:, :-1] + self._in_gap).cumsum(axis=1)])
        from_the_top = (self._at[:, 1:] + self._in_gap)[:, ::-1].cumsum(axis=1)
        self._over = np.hstack([from_the_top[:, ::-1], nothing])
        self._whole_mass = self._over[:, :1] + self._at[:, :1]
        #: What the given probabilities sum to. All results are shares of it.
        self.total = (self._whole_mass * np.exp(highest))[:, 0]

    def tails(self, counts: Floats) -> tuple[Floats, Floats]:
        """Return the mid-p tail probabilities below and above: half of a count's own probability goes to each side."""
        under, at, over = self.split(counts)
        return under + at / 2, over + at / 2

    def split(self, counts: Floats) -> Split:
        """Return the probability under, at and over each count. `counts` has a row for each distribution."""
        knots, rows = self.knots, self._rows
        y = np.clip(counts, knots[:, :1], knots[:, -1:])
        gap = (knots[:, None, 1:-1] <= y[..., None]).sum(axis=2)  # The number of inner knots up to y is its gap.
        left, right = knots[rows, gap], knots[rows, gap + 1]
        is_past_left, is_before_right = y > left, y < right
        is_in_gap = is_past_left & is_before_right

        # The count cuts its gap into parts. They are scaled to the gap's whole mass, so that no tail jumps at a knot.
        at = np.exp(self._interpolate(gap, y[None])[0])
        gap_under, gap_over = self._sum(gap, left + 1, y - 1), self._sum(gap, y + 1, right - 1)
        scaling = self._in_gap[rows, gap] / np.maximum(gap_under + gap_over + at * is_in_gap, 1e-300)
        under = self._under[rows, gap] + self._at[rows, gap] * is_past_left + gap_under * scaling
        over = self._over[rows, gap + 1] + self._at[rows, gap + 1] * is_before_right + gap_over * scaling
        at = np.where(is_in_gap, at * scaling, at)

        # A count beyond the table was moved onto the end knot, whose mass really lies to one side of it.
        under = under + at * (counts > y)
        over = over + at * (counts < y)
        at = at * (counts == y)
        return Split(under / self._whole_mass, at / self._whole_mass, over / self._whole_mass)

    def furthest(self, shares: Floats, upper: Array) -> Floats:
        """Return for each row and share the furthest count whose mid-p tail probability is at least the share.

        A mid-p tail is the probability beyond a count, plus half of that at the count itself.

        `upper` says for each share whether that is the highest count or the lowest. Going up through the counts, there
        is one *crossing*: the tail above falls under the share, or the tail below reaches it. The search keeps `left`
        before the crossing and `right` after it, until they are neighbours. An upper limit is then `left`, and a lower
        one `right`. Arrays have the axes (rows, shares, counts tried).
        """
        rows, last_knot = self._rows, self.knots.shape[1] - 1
        is_upper = upper[:, None]

        def is_before_crossing(tail: Floats) -> Array:
            """Before the crossing, a tail above is still at least the share, and a tail below is still under it."""
            return np.asarray((tail >= shares[:, None]) == is_upper)

        mass_beyond_knots = np.where(is_upper, self._over[:, None], self._under[:, None])
        tail_at_knots = mass_beyond_knots + self._at[:, None] / 2
        knots_before = is_before_crossing(tail_at_knots / self._whole_mass[..., None]).sum(axis=2)
        # If the crossing lies beyond an end knot, the count next to that knot stands on its other side.
        left = self.knots[rows, np.maximum(knots_before - 1, 0)]
        left[knots_before == 0] -= 1
        right = self.knots[rows, np.minimum(knots_before, last_knot)]
        right[knots_before > last_knot] += 1
        while (right - left > 1).any():
            probes = left[..., None] + np.ceil((right - left - 1)[..., None] * _PROBES)
            below, above = self.tails(probes.reshape(len(rows), -1))
            tail = np.where(is_upper, above.reshape(probes.shape), below.reshape(probes.shape))
            is_before = is_before_crossing(tail) | (probes == left[..., None])
            is_before = np.logical_and.accumulate(is_before, axis=2)  # Rounding must not make a second crossing.
            left = np.where(is_before, probes, left[..., None]).max(axis=2)
            right = np.where(is_before, right[..., None], probes).min(axis=2)
        return np.asarray(np.where(upper, left, right), dtype=float)

    def _sum(self, gap: Array, first: Floats, last: Floats) -> Floats:
        """Return the mass of the counts from `first` to `last` within a gap, by Gauss's three-point rule for sums.

        For n counts, the rule takes their middle and the points at a distance d on either side. Matching the second and
        fourth moments of n evenly spaced points gives

            d^2 = (3 n^2 - 7) / 20,    the weight of an outer point = n (n^2 - 1) / (24 d^2).

        It is exact for up to three counts, and for any polynomial of up to the fifth degree.
        """
        n = np.maximum(last - first + 1, 0)
        d_squared = np.maximum(3 * n**2 - 7, 5) / 20
        outer_weight = n * np.maximum(n**2 - 1, 0) / (24 * d_squared)
        d = np.sqrt(d_squared) * (n > 1)
        middle = np.clip((first + last) / 2, 0, self._sizes)
        at_low, at_middle, at_high = np.exp(self._interpolate(gap, np.stack([middle - d, middle, middle + d])))
        return np.asarray(outer_weight * (at_low + at_high) + (n - 2 * outer_weight) * at_middle)

    def _interpolate(self, gap: Array, counts: Floats) -> Floats:
        """Return the log-mass of a stack of counts, from the polynomial through the knots around each one's gap.

        The polynomial is in Newton's form, and is evaluated from its highest term down.
        """
        rows, points = self._rows, len(self._differences)
        first_knot = np.clip(gap - (points // 2 - 1), 0, self.knots.shape[1] - points)
        position = _position(counts, self._sizes)
        result = self._differences[-1][rows, first_knot]
        for order in range(points - 2, -1, -1):
            knot_position = self._positions[rows, first_knot + order]
            result = result * (position - knot_position) + self._differences[order][rows, first_knot]

        # Where the probabilities drop steeply, a polynomial can swing far too high, so it is capped at 1 over the
        # higher end of its gap. At the knots themselves it has rounding errors, so they get their known values.
        at_left, at_right = self._log_mass[rows, gap], self._log_mass[rows, gap + 1]
        result = np.minimum(result, np.maximum(at_left, at_right) + 1)
        result = np.where(counts == self.knots[rows, gap], at_left, result)
        return np.asarray(np.where(counts == self.knots[rows, gap + 1], at_right, result))


def _divided_differences(positions: Floats, values: Floats) -> list[Floats]:
    """Return Newton's divided differences of each order from 0 up. Column k has those that start at knot k."""
    differences = [values]
    for order in range(1, min(_STENCIL, values.shape[1])):
        span = np.maximum(positions[:, order:] - positions[:, :-order], 1e-16)
        differences.append(np.diff(differences[-1]) / span)
    return differences
