"""The moments of a family's members, as sums over their counts, and the member that has a given dispersion.

The dispersion is the variance over that of a Poisson or binomial count with the same mean.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.stats.models import support
from predint_py.stats.models.derived.family import Family
from predint_py.stats.models.derived.lattice import Lattice

#: By this share, a distribution's mean may differ from the one that it was given. A good approximation is allowed.
MEAN_TOLERANCE = 0.01
#: By this share, a member's dispersion may differ from the one that was asked for.
DISPERSION_TOLERANCE = 1e-3

_MEMBERS_AT_A_TIME = 256
_MOST_AXES = 3  # With more, a lattice needs more nodes than there are fits.
_MOST_LATTICES = 64  # Proportions have one for each size.

# The search for a dispersion.
_OTHER_STARTS = (0, -2, 2, -4, 4, -6, 6)  # From the start, if a formula is not sound there.
_MOST_STEPS = 40
_SHORTEST_STEP = 0.1
_LEVELLED_OFF = 1e-4  # The change of the log dispersion in one step.
_SECANT_STEPS = 4


class Sums(NamedTuple):
    """What each member's probabilities sum to, and the mean and the variance that they give."""

    total: Floats
    mean: Floats
    variance: Floats

    def has_total_of_one(self) -> Array:
        return np.asarray(np.abs(self.total - 1) <= support.SUM_TOLERANCE)

    def are_sound(self, members: Floats) -> Array:
        """Return for each member whether it is a distribution with the mean that it was given."""
        return np.asarray(self.has_total_of_one() & np.isclose(self.mean, members[:, 0], rtol=MEAN_TOLERANCE, atol=0))


def sums(family: Family, members: Floats, ceiling: float) -> Sums:
    """Return the sums of P(y), y P(y) and (y - mean)^2 P(y) over all counts. The last two are divided by the first."""
    about_mean = np.zeros((3, len(members)))  # The sums of (y - given mean)^j P(y), for j = 0, 1 and 2.
    for start in range(0, len(members), _MEMBERS_AT_A_TIME):
        part = members[start : start + _MEMBERS_AT_A_TIME]
        for stretch in support.stretches(partial(_log_pmf, family, part, ceiling), part[:, 0], ceiling):
            deviations = stretch.middles - part[stretch.rows, :1]
            with np.errstate(over="ignore", invalid="ignore"):
                for power in range(3):
                    about_mean[power, start + stretch.rows] += (stretch.probabilities * deviations**power).sum(axis=1)
    total, first, second = about_mean
    with np.errstate(all="ignore"):
        shift = first / total
        return Sums(total, members[:, 0] + shift, np.maximum(second / total - shift**2, 0))


def _log_pmf(family: Family, members: Floats, ceiling: float, rows: Array, counts: Floats) -> Floats:
    return family.log_pmf(np.broadcast_to(counts, (len(rows), len(counts))), members[rows], np.full(len(rows), ceiling))


def chance_variance(mean: Any, ceiling: Any) -> Any:
    """Return the variance of a binomial count with this mean. With an infinite ceiling, it is a Poisson count's."""
    return mean * (1 - mean / ceiling)


class Dispersions:
    """The log dispersion of a family's members, by their places. It is NaN where a member is not sound."""

    def __init__(self, family: Family) -> None:
        self._family = family
        self._lattices: dict[float, Lattice] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Dispersions, (self._family,)  # Another process makes its own lattices.

    def summed(self, places: Floats, ceiling: float) -> Floats:
        """Return it from the sums over each member's counts."""
        members = self._family.members_at(places, ceiling)
        moments = sums(self._family, members, ceiling)
        with np.errstate(all="ignore"):
            log_dispersion = np.log(moments.variance / chance_variance(members[:, 0], ceiling))
        return np.where(moments.are_sound(members) & np.isfinite(log_dispersion), log_dispersion, np.nan)

    def interpolated(self, places: Floats, ceiling: float) -> Floats:
        """Return the same for many members, far faster, and to about four digits."""
        if places.shape[1] > _MOST_AXES:
            return self.summed(places, ceiling)
        lattice = self._lattices.get(ceiling)
        if lattice is None:
            if len(self._lattices) >= _MOST_LATTICES:
                self._lattices.clear()
            lattice = self._lattices[ceiling] = Lattice(partial(self.summed, ceiling=ceiling), places.shape[1])
        return lattice(places)


class Search(NamedTuple):
    """Where a search for each dispersion ended, and by how much the log dispersion there is too high."""

    places: Floats
    miss: Floats
    is_cut_off: Array  # Whether it ended for want of a sound member to go on to.

    @property
    def succeeded(self) -> Array:
        return np.asarray(np.abs(self.miss) <= DISPERSION_TOLERANCE)


def search(log_dispersion: Callable[[Floats], Floats], start: Floats, axis: int, wanted: Floats) -> Search:
    """Move each row of places along one axis, until its log dispersion is the `wanted` one or as near as it can get.

    A row takes steps of 1, in the direction that brings it nearer, until it has passed the wanted value. The secant
    method then finds that value within the last step. A row stops short where the dispersion levels off, as a mixture's
    does on its way to the Poisson. A step that leads to no sound member is halved.
    """

    def miss_at(positions: Floats, rows: Array) -> Floats:
        places = start[rows]
        places[:, axis] = positions
        return log_dispersion(places) - wanted[rows]

    rows = np.arange(len(start))
    position = start[:, axis].copy()
    miss, miss_further = np.full((2, len(start)), np.nan)
    for shift in _OTHER_STARTS:
        left = rows[np.isnan(miss + miss_further)]
        if left.size:
            position[left] = start[left, axis] + shift
            miss[left], miss_further[left] = miss_at(position[left], left), miss_at(position[left] + 0.25, left)
    position[np.isnan(miss)] = start[np.isnan(miss), axis]
    is_rising = miss_further > miss
    step = np.where((miss < 0) == is_rising, 1.0, -1.0)
    last_change = np.zeros(len(start))
    beyond, miss_beyond = np.full((2, len(start)), np.nan)  # The other end of a step that passed the wanted value.

    is_cut_off = np.isnan(miss)
    rows = rows[~is_cut_off]
    for _ in range(_MOST_STEPS):
        if not rows.size:
            break
        tried = position[rows] + step[rows]
        new_miss = miss_at(tried, rows)
        has_passed = new_miss * miss[rows] <= 0
        beyond[rows[has_passed]], miss_beyond[rows[has_passed]] = tried[has_passed], new_miss[has_passed]

        change = np.abs(miss[rows]) - np.abs(new_miss)
        is_nearer = ~has_passed & (change > 0)
        has_levelled_off = change < np.minimum(last_change[rows], _LEVELLED_OFF)
        moved = rows[is_nearer]
        position[moved], miss[moved], last_change[moved] = tried[is_nearer], new_miss[is_nearer], change[is_nearer]

        is_cut_off[rows] = np.isnan(new_miss)
        step[rows[is_cut_off[rows]]] /= 2
        may_try_shorter = is_cut_off[rows] & (np.abs(step[rows]) > _SHORTEST_STEP)
        rows = rows[(is_nearer & ~has_levelled_off) | may_try_shorter]

    rows = np.flatnonzero(np.isfinite(beyond))
    position[rows], miss[rows] = _secant(
        partial(miss_at, rows=rows), position[rows], miss[rows], beyond[rows], miss_beyond[rows]
    )
    places = start.copy()
    places[:, axis] = position
    return Search(places, miss, is_cut_off)


def _secant(
    miss_at: Callable[[Floats], Floats], a: Floats, at_a: Floats, b: Floats, at_b: Floats
) -> tuple[Floats, Floats]:
    """Return the root between a and b by the secant method, and the function's value there."""
    low, high = np.minimum(a, b), np.maximum(a, b)
    for _ in range(_SECANT_STEPS if len(a) else 0):
        with np.errstate(divide="ignore", invalid="ignore"):
            root = b - at_b * (b - a) / (at_b - at_a)
        root = np.where(np.isfinite(root), root.clip(low, high), b)
        a, at_a, b, at_b = b, at_b, root, miss_at(root)
    return b, at_b
