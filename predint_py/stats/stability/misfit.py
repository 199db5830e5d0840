"""Whether a model misfits a history so that its limits are too narrow or too wide.

A misfit needs both of these:

1. The history departs from the model by more than chance (`departure.find_departure`).
2. That matters for the limits. They are made by the user's method, but from a fixed seed and at fixed levels, and the
   history's results beyond each are counted.

   - A limit is *too narrow* if two and a half times as many results lie beyond it as are due, at the level of 95 %.
   - It is *too wide* if the 80 % limit would do in its place: no more than a fifth of the results that are due lie
     beyond that one.
   - The upper limit is also too wide where a heap of zeros has inflated the model's spread. So is the lower limit of a
     proportion with a heap at 100 %.

So a long history with a clear but slight departure has no misfit.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.stats.endpoints import Totals
from predint_py.stats.methods import choice
from predint_py.stats.methods.forecast import Options
from predint_py.stats.methods.history import History
from predint_py.stats.methods.options import make_options
from predint_py.stats.models.base import Model
from predint_py.stats.stability.departure import SEED, Departure, find_departure
from predint_py.stats.stability.findings import ERROR_RATE, SMALLEST_P, Finding, Misfit, Tally
from predint_py.stats.stability.series import series_of

#: This test's share of the error rate.
_SHARE = 0.1
_ALPHA = ERROR_RATE * _SHARE
_FEWEST_CLUSTERS = 4
#: Of a longer history, an even selection of so many clusters is tested. They show any departure that matters.
_MOST_CLUSTERS = 1000
_NBOOT = 2000

#: The share of results that is due beyond each limit of the levels 95 %, 80 % and 50 %.
_DUE_AT_95, _DUE_AT_80, _DUE_AT_50 = 0.025, 0.1, 0.25
#: The results beyond a limit that is too narrow, and beyond one that is too wide, as multiples of those due.
_TOO_MANY, _TOO_FEW = 2.5, 0.2
_FEWEST_OUTSIDE = 2
#: In a short history it is common that no result lies beyond a limit. So a limit is too wide only if the history's
#: tail also reaches no further than this share of the model's.
_SHORT_REACH = 2 / 3
#: Beside a limit that is too wide, or a heap of zeros, this reach is short enough.
_SHORT_REACH_BESIDE = 0.85
#: A heap of zeros exceeds those that are due by at least this share of the history.
_LEAST_HEAP = 0.1


def find_misfit(history: Totals, model: Model, options: Options) -> Finding | None:
    """Return the misfit of the model to this history, or None if it has none. Only the sides with a limit count.

    The result does not depend on the order of the clusters or the unit of the offsets. Of the options, only the method
    and the side have a say. A model that cannot be fitted or drawn from raises its error.

    Examples
    --------
    >>> from predint_py.stats.models.counts import Poisson
    >>> counts = np.array([12, 45, 20, 8, 33, 51, 17, 26, 9, 40, 22, 30], dtype=float)
    >>> finding = find_misfit(Totals.single(counts, np.ones(12)), Poisson(), make_options())
    >>> [(tally.fault, tally.side, tally.outside) for tally in finding.misfit.tallies]
    [('narrow', 'both', 6)]
    """
    if len(history.value) < _FEWEST_CLUSTERS or series_of(options.endpoint, history).shortage():
        return None
    counts, offsets = selection(history)
    departure = find_departure(model, counts, offsets, _ALPHA)
    if departure is None:
        return None

    beyond = _count_beyond_limits(History(counts, offsets), model, options, departure.resamples)
    narrow = _narrow_sides(beyond[_DUE_AT_95], departure)
    wide = [side for side in _wide_sides(beyond[_DUE_AT_80], departure) if side not in narrow]
    heaps = [_heap_opposite(side, counts, offsets, options, departure) for side in options.sides if side not in narrow]
    tallies = []
    if narrow:
        tallies.append(_joined([beyond[_DUE_AT_95][side].nominal for side in narrow]))
    if wide:
        tallies.append(_evidence_of_width(beyond, wide))
    else:
        tallies += [heap for heap in heaps if heap is not None]
    if not tallies:
        return None
    reaches = [departure.reach[side] for side in sides_of(tallies[0])]
    reach = max(reaches) if narrow else min(reaches)
    p_value = max(departure.p_value / _SHARE, SMALLEST_P)
    return Finding("misfit", 0, reach, 1.0, p_value, Misfit(tuple(tallies), len(counts)))


def departs(history: Totals, model: Model) -> bool:
    """Return whether the history departs from the model by more than chance, whatever that does to the limits."""
    return find_departure(model, *selection(history), _ALPHA) is not None


def selection(history: Totals) -> tuple[Floats, Floats]:
    """Return the counts and offsets to test, sorted. Of a very long history they are an even selection."""
    order = np.lexsort((history.offset, history.value))
    if len(order) > _MOST_CLUSTERS:
        order = order[((np.arange(_MOST_CLUSTERS) + 0.5) * len(order) / _MOST_CLUSTERS).astype(int)]
    return history.value[order], history.offset[order]


def sides_of(tally: Tally) -> tuple[str, ...]:
    """Return the one or two sides that a tally is about."""
    if tally.side == "both":
        return ("lower", "upper")
    return (tally.side,)


def options_at_80(options: Options) -> Options:
    """Return the options of the 80 % limits, which hold the history on a side that is too wide."""
    return _fixed_options(options, [_DUE_AT_80])


def _fixed_options(options: Options, shares: Sequence[float]) -> Options:
    """Return options with the user's method and side, at the levels that leave these shares beyond each limit."""
    levels = [1 - share * len(options.sides) for share in shares]
    fixed = make_options(
        method=options.method, level=levels, side=options.side, nboot=_NBOOT, endpoint=options.endpoint
    )
    return replace(fixed, automatic=options.automatic)


def is_too_many(outside: int, due: float) -> bool:
    """Return whether so many results outside make limits too narrow."""
    return outside >= max(_TOO_MANY * due, _FEWEST_OUTSIDE)


class _Beyond(NamedTuple):
    """The results beyond one limit, beside two numbers that are due there."""

    nominal: Tally  # What the level promises.
    modelled: Tally  # What the fitted model gives. That is less where counts are small, and 0 under a limit of 0.
    clusters: int


def _count_beyond_limits(
    history: History, model: Model, options: Options, resamples: Floats
) -> dict[float, dict[str, _Beyond]]:
    """Return the results beyond each limit, by the share that is due beyond it and then by its side."""
    counts, offsets, _ = history
    shares = (_DUE_AT_95, _DUE_AT_80, _DUE_AT_50)
    fixed = _fixed_options(options, shares)
    _, limits = choice.fit_or_fall_back(history, model, fixed, SEED, offsets.tolist())

    beyond: dict[float, dict[str, _Beyond]] = {}
    for place, (share, level) in enumerate(zip(shares, fixed.levels, strict=True)):
        covered = np.array([by_level[place].covered(options.endpoint) for by_level in limits])
        beyond[share] = {}
        for side in options.sides:
            outside = int(lies_beyond(counts, covered, side).sum())
            modelled = float(lies_beyond(resamples, covered, side).sum() / len(resamples))
            beyond[share][side] = _Beyond(
                nominal=Tally("narrow", side, level, outside, share * len(counts)),
                modelled=Tally("wide", side, level, outside, modelled),
                clusters=len(counts),
            )
    return beyond


def lies_beyond(counts: Floats, covered: Floats, side: str) -> Array:
    """Return whether each count lies beyond its limit. `covered` has each cluster's lowest and highest count inside."""
    if side == "lower":
        return np.asarray(counts < covered[:, 0])
    return np.asarray(counts > covered[:, 1])


def _narrow_sides(at_95: dict[str, _Beyond], departure: Departure) -> list[str]:
    """Return the sides that are too narrow. Beside one that is, the other needs only to reach further than is due."""
    tallies = {side: beyond.nominal for side, beyond in at_95.items()}
    plain = [side for side, tally in tallies.items() if is_too_many(tally.outside, tally.due)]
    if not any(departure.reach[side] > 1 for side in plain):
        return []
    return [side for side, tally in tallies.items() if tally.outside > tally.due and departure.reach[side] > 1]


def _wide_sides(at_80: dict[str, _Beyond], departure: Departure) -> list[str]:
    """Return the sides that are too wide. Beside one that is, the other needs only to fall somewhat short.

    A limit beyond which the model itself puts hardly any results, such as a lower limit of 0, is never too wide.
    """
    tallies = {}
    for side, beyond in at_80.items():
        if beyond.modelled.due > _DUE_AT_95 * beyond.clusters:
            tallies[side] = beyond.modelled
    plain = [side for side, tally in tallies.items() if tally.outside <= _TOO_FEW * tally.due]
    if not any(departure.reach[side] <= _SHORT_REACH for side in plain):
        return []
    short = [side for side in tallies if departure.reach[side] <= _SHORT_REACH_BESIDE]
    return [side for side in short if tallies[side].outside < tallies[side].due]


def _heap_opposite(side: str, counts: Floats, offsets: Floats, options: Options, departure: Departure) -> Tally | None:
    """Return the tally of a heap at the other end of the range, if there is one that makes this side too wide."""
    other_end = 0.0 if side == "upper" else options.endpoint.ceiling(offsets)
    heaped = int(np.count_nonzero(counts == other_end))
    due = float(np.count_nonzero(departure.resamples == other_end) / len(departure.resamples))
    is_heap = is_too_many(heaped, due) and heaped - due >= _LEAST_HEAP * len(counts)
    if is_heap and departure.reach[side] <= _SHORT_REACH_BESIDE:
        return Tally("wide", side, None, heaped, due)
    return None


def _evidence_of_width(beyond: dict[float, dict[str, _Beyond]], sides: list[str]) -> Tally:
    """Return the tally at the 50 % limits if even those are too wide, and otherwise that at the 80 % limits."""
    at_50 = _joined([beyond[_DUE_AT_50][side].modelled for side in sides])
    if at_50.outside <= _TOO_FEW * at_50.due:
        return at_50
    return _joined([beyond[_DUE_AT_80][side].modelled for side in sides])


def _joined(tallies: list[Tally]) -> Tally:
    """Return one side's tally, or the sum of both sides'."""
    if len(tallies) == 1:
        return tallies[0]
    lower, upper = tallies
    return replace(lower, side="both", outside=lower.outside + upper.outside, due=lower.due + upper.due)
