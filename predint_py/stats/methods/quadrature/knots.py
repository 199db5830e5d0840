"""Tail probabilities of smooth distributions of counts, from their probabilities at a few knots.

Near 0 and near a proportion's size every count is a knot. Between other knots the log-probability is interpolated, so
the work does not grow with the counts. Each row is one distribution, and no row affects another.
"""

from typing import NamedTuple

import numpy as np

from predint_py._typing import Array, Floats

_STENCIL = 6
_PROBES = np.arange(1, 13) / 13


class Spacing(NamedTuple):
    """Steps between knots, in the logarithm or logit of the count."""

    central: float  # in standard deviations
    growth: float  # per standard deviation from the centre
    widest: float


class KnotLayout:
    """Where the knots of some distributions go: close together at the centre, and further apart in the tails."""

    def __init__(self, centre: Floats, sd: Floats, low: Floats, high: Floats, sizes: Floats, spacing: Spacing) -> None:
        self._low, self._high, self._sizes, self._spacing = low, high, sizes, spacing
        self._centre = _position(centre, sizes)
        scale = sd / (centre + 0.5) + sd / (sizes - centre + 0.5)
        self._step = np.clip(spacing.central * scale, 1e-15, spacing.widest)
        self._bend = np.arccosh(spacing.widest / self._step) / spacing.growth  # where the steps stop growing
        self._first, self._last = (self._index(_position(end, sizes) - self._centre) for end in (low, high))
        #: The number of knots, in few distinct values so that rows can share a table.
        self.lengths = np.minimum(8 * np.ceil((self._last - self._first + 1) / 8), high - low + 1).astype(int)

    def knots(self, rows: Array) -> Floats:
        """Return the knots of these rows, which must all have one length."""
        order, (_, growth, widest) = np.arange(self.lengths[rows[0]]), self._spacing
        first, last, bend, step, centre, sizes, low, high = (
            values[rows, None]
            for values in (
                self._first, self._last, self._bend, self._step, self._centre, self._sizes, self._low, self._high
            )
        )  # fmt: skip
        index = first + (last - first) * order / order[-1]
        inner = np.clip(index, -bend, bend)
        odds = np.exp(centre + step / growth * np.sinh(growth * inner) + widest * (index - inner))
        counts = odds - 0.5 if np.isinf(sizes[0, 0]) else (sizes + 1) * odds / (1 + odds) - 0.5
        distinct = np.maximum.accumulate(np.clip(np.rint(counts) - order, low, high - order[-1]), axis=1)
        distinct[:, :1], distinct[:, -1:] = low, high - order[-1]
        return np.asarray(distinct + order)

    def _index(self, distance: Floats) -> Floats:
        """Return how many steps it takes to cover this distance from the centre."""
        _, growth, widest = self._spacing
        edge = self._step / growth * np.sinh(growth * self._bend)
        inner = np.clip(distance, -edge, edge)
        return np.asarray(np.arcsinh(inner * growth / self._step) / growth + (distance - inner) / widest)


class KnotTable:
    """Several distributions of counts, one to a row, given by their log-probabilities at the knots.

    `sizes` has one value per row, which is infinite unless the counts are out of that many trials.
    """

    def __init__(self, knots: Floats, log_pmf: Floats, sizes: Floats) -> None:
        self.knots, self._sizes, self._rows = knots, sizes[:, None], np.arange(len(knots))[:, None]
        top = np.maximum(log_pmf.max(axis=1, keepdims=True), -1e300)
        self._log = np.maximum(log_pmf - top, -700)
        self._positions = _position(knots, self._sizes)
        self._differences = [self._log]
        for order in range(1, min(_STENCIL, knots.shape[1])):
            span = np.maximum(self._positions[:, order:] - self._positions[:, :-order], 1e-16)
            self._differences.append(np.diff(self._differences[-1]) / span)
        self._mass = np.exp(self._log)
        gaps = np.broadcast_to(np.arange(knots.shape[1] - 1), (len(knots), knots.shape[1] - 1))
        self._inner = self._sum(gaps, knots[:, :-1] + 1, knots[:, 1:] - 1)
        none = np.zeros((len(knots), 1))
        self._under = np.hstack([none, (self._mass[:, :-1] + self._inner).cumsum(axis=1)])
        self._over = np.hstack([(self._mass[:, 1:] + self._inner)[:, ::-1].cumsum(axis=1)[:, ::-1], none])
        self._total = self._over[:, :1] + self._mass[:, :1]
        #: What the given probabilities sum to. All results are shares of it.
        self.total = (self._total * np.exp(top))[:, 0]

    def split(self, counts: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the probability under, at and over each count. `counts` has a row for each distribution."""
        knots, rows = self.knots, self._rows
        inside = np.clip(counts, knots[:, :1], knots[:, -1:])
        gap = (knots[:, None, 1:-1] <= inside[..., None]).sum(axis=2)
        left, right = knots[rows, gap], knots[rows, gap + 1]
        at = np.exp(self._interpolate(gap, inside[None])[0])
        under, over = self._sum(gap, left + 1, inside - 1), self._sum(gap, inside + 1, right - 1)
        # The two parts are scaled to the sum over the whole gap, so that the tails have no step at a knot.
        between = (inside > left) & (inside < right)
        share = self._inner[rows, gap] / np.maximum(under + over + at * between, 1e-300)
        under = self._under[rows, gap] + self._mass[rows, gap] * (inside > left) + under * share
        over = self._over[rows, gap + 1] + self._mass[rows, gap + 1] * (inside < right) + over * share
        at = np.where(between, at * share, at)
        under, over = under + at * (counts > inside), over + at * (counts < inside)
        return under / self._total, at * (counts == inside) / self._total, over / self._total

    def tails(self, counts: Floats) -> tuple[Floats, Floats]:
        """Return the mid-p tail probabilities: half of a count's own probability goes to each side."""
        under, at, over = self.split(counts)
        return under + at / 2, over + at / 2

    def furthest(self, shares: Floats, upper: Array) -> Floats:
        """Return for each row and share the furthest count whose tail probability is at least the share.

        `upper` says for each share whether that is the highest count or the lowest.
        """
        rows, last, side = self._rows, self.knots.shape[1] - 1, upper[:, None]
        at_knots = np.where(side, self._over[:, None], self._under[:, None]) + self._mass[:, None] / 2
        passed = ((at_knots / self._total[..., None] >= shares[:, None]) == side).sum(axis=2)
        # The answer is `left` for an upper limit and `right` for a lower one, once they are neighbours.
        left = self.knots[rows, np.maximum(passed - 1, 0)] - (passed == 0)
        right = self.knots[rows, np.minimum(passed, last)] + (passed > last)
        while (right - left > 1).any():
            probes = left[..., None] + np.ceil((right - left - 1)[..., None] * _PROBES)
            below, above = (tail.reshape(probes.shape) for tail in self.tails(probes.reshape(len(rows), -1)))
            before = (np.where(side, above, below) >= shares[:, None]) == side
            before = np.logical_and.accumulate(before | (probes == left[..., None]), axis=2)
            left = np.where(before, probes, left[..., None]).max(axis=2)
            right = np.where(before, right[..., None], probes).min(axis=2)
        return np.asarray(np.where(upper, left, right), dtype=float)

    def _sum(self, gap: Array, first: Floats, last: Floats) -> Floats:
        """Return the probability from `first` to `last` within a gap between knots.

        It uses Gauss's three-point rule for sums, which is exact for up to three counts.
        """
        number = np.maximum(last - first + 1, 0)
        square = np.maximum(3 * number**2 - 7, 5) / 20
        outer = number * np.maximum(number**2 - 1, 0) / (24 * square)
        middle, reach = np.clip((first + last) / 2, 0, self._sizes), np.sqrt(square) * (number > 1)
        low, mid, high = np.exp(self._interpolate(gap, np.stack([middle - reach, middle, middle + reach])))
        return np.asarray(outer * (low + high) + (number - 2 * outer) * mid)

    def _interpolate(self, gap: Array, counts: Floats) -> Floats:
        """Return the log-probability of a stack of counts, from the polynomial through the knots around each gap."""
        rows, points = self._rows, len(self._differences)
        start = np.clip(gap - (points // 2 - 1), 0, self.knots.shape[1] - points)
        position, result = _position(counts, self._sizes), self._differences[-1][rows, start]
        for order in range(points - 2, -1, -1):
            result = result * (position - self._positions[rows, start + order]) + self._differences[order][rows, start]
        left, right = self._log[rows, gap], self._log[rows, gap + 1]
        result = np.minimum(result, np.maximum(left, right) + 1)
        result = np.where(counts == self.knots[rows, gap], left, result)
        return np.asarray(np.where(counts == self.knots[rows, gap + 1], right, result))


def _position(counts: Floats, sizes: Floats) -> Floats:
    """Return the counts on the scale of interpolation: their logarithm, or their logit among trials."""
    return np.asarray(np.log(counts + 0.5 if np.isinf(sizes.flat[0]) else (counts + 0.5) / (sizes - counts + 0.5)))
