"""Run rules: patterns in time that single points do not show."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Array, Floats
from predint_py.errors import InputError
from predint_py.stats.stability.run_limits import RunLimits, anhoej_limits, widened_limits
from predint_py.stats.stability.scores import Scores

RULES = ("anhoej", "nelson", "nhs")
DEFAULT_RULES = RULES[0]
#: So many informative points in a row are a signal however short the history is, unless Anhøj's own limit is longer.
_SURE_RUN = 12
_NOISE = 1e-9  # a score this small is on the centre


@dataclass(frozen=True)
class Signal:
    """One pattern found. `rule` names its kind, `text` says it in plain words, `points` are positions in the scores.

    `rule` is one of ``run``, ``crossings``, ``outside``, ``trend``, ``alternating``, ``two of three``, ``four of
    five``, ``hugging`` and ``mixture``. Too few crossings concern the whole series, and have no points. `side` is 1 for
    above or rising, -1 for below or falling, and otherwise 0.
    """

    rule: str
    text: str
    points: tuple[int, ...]
    side: int = 0


@dataclass(frozen=True)
class Runs:
    """The run analysis of one stratum and phase.

    `useful` counts the points that are neither missing nor on the centre. A run longer than `longest_run_max`, the
    limit on the longest run's side, is a signal. So are fewer crossings than `crossings_min`, which is 0 for the rules
    that do not look at crossings.
    """

    rules: str
    points: int
    useful: int
    longest_run: int
    longest_run_max: int
    crossings: int
    crossings_min: int
    signals: tuple[Signal, ...]

    @property
    def signal(self) -> bool:
        return bool(self.signals)

    def marked(self) -> Array:
        """Return a mask of the points that belong to a signal."""
        mask = np.zeros(self.points, dtype=bool)
        for signal in self.signals:
            mask[list(signal.points)] = True
        return mask


class _Points(NamedTuple):
    """The points that are not missing."""

    z: Floats
    places: Array
    informative: Array  # False for a point such as a zero where events are rare, which is no sign of a run.
    outside: Array


def run_rules(scores: Scores | Floats, outside: Array | None = None, rules: str = DEFAULT_RULES) -> Runs:
    """Apply a set of rules to the points of one stratum and phase, oldest first.

    Parameters
    ----------
    scores
        From `model_scores`, or a heuristic chart's own (count - centre) / sigma as a plain array.
    outside
        A mask of the points outside the limits, which only ``nhs`` uses. Nelson's first rule looks at 3 sigma.

    Examples
    --------
    >>> runs = run_rules(np.array([-1.0, 0.4, -0.2, *[0.5] * 12]))
    >>> [signal.text for signal in runs.signals]
    ['12 points in a row above the centre', 'only 3 crossings of the centre, where at least 4 are expected']
    """
    arguments.choice("rules", rules, RULES)
    scores = scores if isinstance(scores, Scores) else Scores(np.asarray(scores, dtype=float))
    total = len(scores.values)
    usual, outside = (np.zeros(total, bool) if x is None else np.asarray(x, bool) for x in (scores.usual, outside))
    if outside.shape != scores.values.shape:
        raise InputError(f"outside needs one entry for each of the {total} scores, not {outside.shape}.")
    places = np.flatnonzero(~np.isnan(scores.values))
    z = np.where(np.abs(scores.values) < _NOISE, 0, scores.values.clip(-1e100, 1e100))[places]
    points = _Points(z, places, ~usual[places], outside[places])
    useful = _Points(*(column[z != 0] for column in points))
    starts, lengths = _stretches(useful.z > 0)
    crossings = max(len(starts) - 1, 0)
    if rules == "anhoej":
        limits = widened_limits(len(useful.z), scores.chance_above, scores.history)
        signals = list(_anhoej(useful, limits, crossings))
    else:
        limits = RunLimits(*((8, 8, 0) if rules == "nelson" else (6, 6, 0)))
        signals = list(_nelson(points) if rules == "nelson" else _nhs(points))
    longest, limit = int(lengths.max(initial=0)), limits.above
    if longest:
        run = slice(start := starts[lengths.argmax()], start + longest)
        limit = limits.above if useful.z[start] > 0 else limits.below
        if rules == "anhoej" and useful.informative[run].all():
            limit = min(limit, _longest_informative_run(useful))
    return Runs(rules, total, len(useful.z), longest, limit, crossings, limits.crossings, tuple(signals))


def _longest_informative_run(useful: _Points) -> int:
    return max(anhoej_limits(len(useful.z)).above, _SURE_RUN - 1)


def _anhoej(useful: _Points, limits: RunLimits, crossings: int) -> Iterator[Signal]:
    for side, limit in ((1, limits.above), (-1, limits.below)):
        here = side * useful.z > 0
        long = _in_runs(here, limit + 1) | _in_runs(here & useful.informative, _longest_informative_run(useful) + 1)
        yield from _signals("run", f"{{}} points in a row {_where(side)}", long, useful, side)
    if crossings < limits.crossings:
        found = {0: "no crossing", 1: "only 1 crossing"}.get(crossings, f"only {crossings} crossings")
        verb = "is" if limits.crossings == 1 else "are"
        yield Signal("crossings", f"{found} of the centre, where at least {limits.crossings} {verb} expected", ())


def _nelson(points: _Points) -> Iterator[Signal]:
    z = points.z
    yield from _singles("a point more than 3 sigma from the centre", np.abs(z) > 3, points)
    yield from _runs_and_trends(points, run=9, trend=6)
    change = _changes(z)
    turns = change[1:] * change[:-1] < 0
    for start, length in _true_stretches(turns, 12):
        text = f"{length + 2} points in a row going up and down in turn"
        yield Signal("alternating", text, _tuple(points.places[start : start + length + 2]))
    for side in (1, -1):
        for rule, some, among, sigma in (("two of three", 2, 3, 2), ("four of five", 4, 5, 1)):
            far = side * z > sigma
            yield from _some_of_several(rule, sigma, far, _window_sums(far, among) >= some, among, points, side)
    close = _in_runs((np.abs(z) < 1) & points.informative, 15)
    yield from _signals("hugging", "{} points in a row within 1 sigma of the centre", close, points, 0)
    for start, length in _true_stretches(np.abs(z) > 1, 8):
        if np.ptp(np.sign(z[start : start + length])):
            text = f"{length} points in a row more than 1 sigma from the centre, on both sides"
            yield Signal("mixture", text, _tuple(points.places[start : start + length]))


def _nhs(points: _Points) -> Iterator[Signal]:
    yield from _singles("a point outside the limits", points.outside, points)
    yield from _runs_and_trends(points, run=7, trend=7)
    for side in (1, -1):
        far = side * points.z > 2
        windows = (_window_sums(far, 3) >= 2) & (_window_sums(side * points.z > 0, 3) == 3)
        yield from _some_of_several("two of three", 2, far, windows, 3, points, side)


def _runs_and_trends(points: _Points, run: int, trend: int) -> Iterator[Signal]:
    for side in (1, -1):
        long = _in_runs((side * points.z > 0) & points.informative, run)
        yield from _signals("run", f"{{}} points in a row {_where(side)}", long, points, side)
        # Zeros at growing offsets have falling scores, which says nothing.
        moves = (side * _changes(points.z) > 0) & (points.informative[1:] | points.informative[:-1])
        for start, length in _true_stretches(moves, trend - 1):
            text = f"{length + 1} points in a row {'rising' if side > 0 else 'falling'}"
            yield Signal("trend", text, _tuple(points.places[start : start + length + 1]), side)


def _singles(text: str, mask: Array, points: _Points) -> Iterator[Signal]:
    for at in np.flatnonzero(mask):
        yield Signal("outside", text, (int(points.places[at]),), int(np.sign(points.z[at])))


def _some_of_several(
    rule: str, sigma: int, far: Array, windows: Array, width: int, points: _Points, side: int
) -> Iterator[Signal]:
    """Yield one signal for each stretch of windows that hold enough far points, such as two of three."""
    for start, length in _true_stretches(windows, 1):
        span = slice(start, start + length + width - 1)
        text = f"{rule} points in a row more than {sigma} sigma {_where(side)}"
        yield Signal(rule, text, _tuple(points.places[span][far[span]]), side)


def _signals(rule: str, text: str, mask: Array, points: _Points, side: int) -> Iterator[Signal]:
    for start, length in _true_stretches(mask, 1):
        yield Signal(rule, text.format(length), _tuple(points.places[start : start + length]), side)


def _where(side: int) -> str:
    return "above the centre" if side > 0 else "below the centre"


def _changes(z: Floats) -> Floats:
    """Return 1 for each rise, -1 for each fall, and 0 for each tie."""
    return np.where(np.abs(change := np.diff(z)) < _NOISE, 0, np.sign(change))


def _stretches(values: Array) -> tuple[Array, Array]:
    """Return the start and length of each stretch of equal values."""
    starts = np.flatnonzero(np.concatenate([np.ones(min(len(values), 1), bool), values[1:] != values[:-1]]))
    return starts, np.diff(starts, append=len(values))


def _true_stretches(mask: Array, least: int) -> Iterator[tuple[int, int]]:
    """Return the start and length of each stretch of at least so many true values."""
    starts, lengths = _stretches(mask)
    chosen = mask[starts] & (lengths >= least)
    return zip(starts[chosen].tolist(), lengths[chosen].tolist(), strict=True)


def _in_runs(mask: Array, least: int) -> Array:
    """Return which values lie in a stretch of at least so many true ones."""
    lengths = _stretches(mask)[1]
    return np.asarray(mask & np.repeat(lengths >= least, lengths))


def _window_sums(mask: Array, width: int) -> Any:
    sums = np.concatenate([[0], mask.cumsum()])
    return sums[width:] - sums[:-width]


def _tuple(places: Array) -> tuple[int, ...]:
    return tuple(places.tolist())
