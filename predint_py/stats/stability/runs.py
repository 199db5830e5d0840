"""Run rules: patterns in time that single points do not show.

There are three sets of rules. Each looks at scores, which are signed distances from the centre in sigmas.

- ``anhoej``: too long a run on one side of the centre, or too few crossings of it (Anhøj and Olesen 2014).
- ``nelson``: the eight tests for special causes of Nelson (1984).
- ``nhs``: the four rules of the English National Health Service's "Making data count".

The published rules take each side of the centre for a toss of a fair coin. That is wrong for sparse counts, and for a
centre that is estimated from a short history. So Anhøj's limits are widened (`widened_limits`), and under the other two
sets a point that is as common as a zero among rare events does not count towards a run.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Array, Floats
from predint_py.errors import InputError
from predint_py.stats.stability.scores import Scores

RULES = ("anhoej", "nelson", "nhs")
DEFAULT_RULES = RULES[0]

#: So many points in a row on one side are a signal.
_NELSON_RUN = 9
_NHS_RUN = 7
#: So many informative points in a row are a signal however short the history is, unless Anhøj's own limit is longer.
_SURE_RUN = 12
_NEGLIGIBLE = 1e-9  # A score this small is on the centre, and a difference this small is a tie.

#: The widened limits give a stable process at most these chances of a signal.
_RUN_ALPHA = 0.02  # on each side
_CROSSINGS_ALPHA = 0.04
#: The errors of an estimated centre that the widened limits average over, in standard errors.
_CENTRE_ERRORS = np.linspace(-3.5, 3.5, 15)
_MOST_EXACT_POINTS = 200  # Up to so many, the number of crossings has its exact distribution.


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

    `useful` counts the points that are neither missing nor on the centre. A run longer than `longest_run_max` is a
    signal. That limit can differ above and below the centre, and is given for the side on which the longest run lies.
    Fewer crossings than `crossings_min` are a signal too. It is 0 for the rules that do not look at crossings.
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


class RunLimits(NamedTuple):
    """The longest runs and the fewest crossings that are no signal."""

    above: int
    below: int
    crossings: int


class _Points(NamedTuple):
    """Some of the points, as parallel arrays."""

    z: Floats
    positions: Array  # In the scores that were given.
    informative: Array  # False for a point such as a zero where events are rare, which is no sign of a run.
    outside: Array  # True for a point outside the control limits.

    def take(self, which: Array) -> "_Points":
        return _Points(self.z[which], self.positions[which], self.informative[which], self.outside[which])

    def positions_from(self, start: int, length: int) -> tuple[int, ...]:
        """Return where so many consecutive points, from the one at `start` on, stand in the scores that were given."""
        return tuple(self.positions[start : start + length].tolist())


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
    if not isinstance(scores, Scores):
        scores = Scores(np.asarray(scores, dtype=float))
    points = _present_points(scores, outside)
    useful = points.take(points.z != 0)
    run_starts, run_lengths = _stretches(useful.z > 0)
    crossings = max(len(run_starts) - 1, 0)

    if rules == "anhoej":
        limits = widened_limits(len(useful.z), scores.chance_above, scores.history)
        signals = tuple(_anhoej_signals(useful, limits, crossings))
    elif rules == "nelson":
        limits = RunLimits(above=_NELSON_RUN - 1, below=_NELSON_RUN - 1, crossings=0)
        signals = tuple(_nelson_signals(points))
    else:
        limits = RunLimits(above=_NHS_RUN - 1, below=_NHS_RUN - 1, crossings=0)
        signals = tuple(_nhs_signals(points))

    # The longest run is reported with the limit that applies to it.
    longest = int(run_lengths.max(initial=0))
    limit = limits.above
    if longest:
        start = run_starts[run_lengths.argmax()]
        if useful.z[start] < 0:
            limit = limits.below
        if rules == "anhoej" and useful.informative[start : start + longest].all():
            limit = min(limit, _informative_run_limit(useful))
    return Runs(rules, len(scores.values), len(useful.z), longest, limit, crossings, limits.crossings, signals)


def _present_points(scores: Scores, outside: Array | None) -> _Points:
    """Return the points that are not missing, and refuse a mask `outside` of another length than the scores.

    Scores that are all but 0 become 0. Infinite ones become huge, so that differences between them exist.
    """
    total = len(scores.values)
    usual = _as_mask(scores.usual, total)
    outside = _as_mask(outside, total)
    if outside.shape != scores.values.shape:
        raise InputError(f"outside needs one entry for each of the {total} scores, not {outside.shape}.")
    z = np.where(np.abs(scores.values) < _NEGLIGIBLE, 0, scores.values.clip(-1e100, 1e100))
    present = np.flatnonzero(~np.isnan(scores.values))
    return _Points(z[present], present, ~usual[present], outside[present])


def _as_mask(flags: Array | None, length: int) -> Array:
    """Return the flags as booleans. None stands for all false."""
    if flags is None:
        return np.zeros(length, bool)
    return np.asarray(flags, bool)


# Anhøj's rules


def _anhoej_signals(useful: _Points, limits: RunLimits, crossings: int) -> Iterator[Signal]:
    """Yield each run that is longer than its limit, and then too few crossings.

    A run is too long if it passes the widened limit of its side. So is a run of informative points alone that passes
    `_informative_run_limit`. `useful` has the points that are not on the centre.
    """
    informative_limit = _informative_run_limit(useful)
    for side, limit in ((1, limits.above), (-1, limits.below)):
        on_side = side * useful.z > 0
        in_long_run = _in_stretch(on_side, limit + 1)
        in_long_informative_run = _in_stretch(on_side & useful.informative, informative_limit + 1)
        for start, length in _true_stretches(in_long_run | in_long_informative_run, 1):
            yield _run_signal(useful, start, length, side)

    if crossings < limits.crossings:
        seen = {0: "no crossing", 1: "only 1 crossing"}.get(crossings, f"only {crossings} crossings")
        verb = "is" if limits.crossings == 1 else "are"
        yield Signal("crossings", f"{seen} of the centre, where at least {limits.crossings} {verb} expected", ())


def _informative_run_limit(useful: _Points) -> int:
    """Return the longest run of informative points that is no signal, however much the limits are widened."""
    return max(anhoej_limits(len(useful.z)).above, _SURE_RUN - 1)


def anhoej_limits(points: int) -> RunLimits:
    """Return the limits for n tosses of a fair coin (Anhøj and Olesen 2014).

    The longest run is round(log2 n) + 3, and the fewest crossings are the 5 % quantile of Binomial(n - 1, 1/2).
    """
    if not points:
        return RunLimits(0, 0, 0)
    longest = round(math.log2(points)) + 3
    trials = points - 1
    k = np.arange(trials)
    log_binomial_coefficients = np.concatenate([[0], np.cumsum(np.log((trials - k) / (k + 1)))])
    cumulative = np.exp(log_binomial_coefficients - trials * math.log(2)).cumsum()
    return RunLimits(longest, longest, int(cumulative.searchsorted(0.05)))


def widened_limits(points: int, chance_above: float, history: float) -> RunLimits:
    """Return Anhøj's limits, widened for unequal sides and for a centre that is estimated from `history` clusters.

    Derived here: the chance that a point lies above the centre is itself uncertain, and its probit is taken as normal
    around that of `chance_above`. The chance of a signal is averaged over that distribution, and each limit is moved
    out until it is small enough. The limits never narrow.
    """
    fair = anhoej_limits(points)
    is_fair_coin = chance_above == 0.5 and math.isinf(history)
    if not points or is_fair_coin:
        return fair

    normal = NormalDist()
    chance = min(max(chance_above, 1e-9), 1 - 1e-9)
    probit = normal.inv_cdf(chance)
    # The standard error of the probit. At a chance of a half it is 1 / sqrt(history), as for a mean of so many
    # clusters. It grows as the chance moves away from a half, since rare events fix the centre less well.
    error = math.sqrt(chance * (1 - chance) * 2 / math.pi / history) / normal.pdf(probit)
    error *= 1 + abs(chance - 0.5) / 2
    probits = probit + min(error, 1) * _CENTRE_ERRORS
    chances_above = np.array([normal.cdf(value) for value in probits]).clip(1e-12, 1 - 1e-12)
    weights = np.exp(-(_CENTRE_ERRORS**2) / 2)
    weights /= weights.sum()
    return RunLimits(
        above=_longest_run(points, chances_above, weights, fair.above),
        below=_longest_run(points, 1 - chances_above, weights, fair.below),
        crossings=_fewest_crossings(points, chances_above, weights, fair.crossings),
    )


def _longest_run(points: int, chances: Floats, weights: Floats, fair_limit: int) -> int:
    """Return the longest run that is no signal, averaged over the `chances` p that a point lies on its side.

    A run of k among n points starts at the first point, or after a point on the other side. The number of those later
    starts is about Poisson, so

        P(a run of k or more) = 1 - (1 - p^k) * exp(-(n - k) (1 - p) p^k)

    The limit starts from that for a fair coin, and grows by 1 for each longer run that is likelier than `_RUN_ALPHA`.
    """
    lengths = np.arange(fair_limit + 1, points + 1)[:, None]
    from_first_point = chances**lengths
    chance_of_run = 1 - (1 - from_first_point) * np.exp(-from_first_point * (points - lengths) * (1 - chances))
    return fair_limit + int(np.count_nonzero(chance_of_run @ weights > _RUN_ALPHA))


def _fewest_crossings(points: int, chances_above: Floats, weights: Floats, fair_limit: int) -> int:
    """Return the fewest crossings that are no signal, averaged over the chances that a point lies above.

    Each number of crossings from 0 up is a signal while the chance of so few is at most `_CROSSINGS_ALPHA`. The result
    is never over `fair_limit`, which is that for a fair coin.
    """
    if not fair_limit:
        return 0
    if points <= _MOST_EXACT_POINTS:
        cumulative = _exact_crossings_cdf(points, chances_above, fair_limit)
    else:
        cumulative = _normal_crossings_cdf(points, chances_above, fair_limit)
    return int(np.count_nonzero(cumulative @ weights <= _CROSSINGS_ALPHA))


def _exact_crossings_cdf(points: int, chances_above: Floats, rows: int) -> Floats:
    """Return the chance of at most 0, 1, ... crossings (by row), for each chance that a point lies above (by column).

    The points are added one by one. Each either stays on the last one's side, or comes from the other and crosses.
    """
    side_chances = np.stack([chances_above, 1 - chances_above])[:, None]
    probabilities = np.zeros((2, rows, len(chances_above)))  # by the last point's side, and the crossings so far
    probabilities[:, :1] = side_chances
    for _ in range(points - 1):
        probabilities[:, 1:] += probabilities[::-1, :-1].copy()
        probabilities *= side_chances
    return np.asarray(probabilities.sum(axis=0).cumsum(axis=0))


def _normal_crossings_cdf(points: int, chances_above: Floats, rows: int) -> Floats:
    """Return what `_exact_crossings_cdf` does, by the normal approximation, with a correction for continuity.

    Each of the n - 1 pairs of neighbours crosses with the chance c = 2 p (1 - p). The n - 2 pairs that overlap have the
    covariance c (1 - 2 c) / 2, and all others are independent.
    """
    crossing = 2 * chances_above * (1 - chances_above)
    mean = (points - 1) * crossing
    variance = mean * (1 - crossing) + (points - 2) * crossing * (1 - 2 * crossing)
    z = (np.arange(rows)[:, None] + 0.5 - mean) / np.sqrt(variance)
    table = np.linspace(-6, 6, 241)  # `NormalDist` takes one number at a time, so its values are interpolated.
    return np.asarray(np.interp(z, table, [NormalDist().cdf(value) for value in table]))


# The rules of Nelson and of the NHS


def _nelson_signals(points: _Points) -> Iterator[Signal]:
    """Yield the signals of Nelson's eight tests. The comments give his numbers."""
    z = points.z
    # 1: a point beyond 3 sigma.
    yield from _single_points(points, np.abs(z) > 3, "a point more than 3 sigma from the centre")

    # 2 and 3: nine points on one side, and six rising or falling.
    yield from _runs_and_trends(points, run=_NELSON_RUN, trend=6)

    # 4: fourteen points that alternate, and so make twelve turns.
    directions = _directions(z)
    is_turn = directions[1:] * directions[:-1] < 0
    for start, turns in _true_stretches(is_turn, 12):
        text = f"{turns + 2} points in a row going up and down in turn"
        yield Signal("alternating", text, points.positions_from(start, turns + 2))

    # 5 and 6: two of three beyond 2 sigma, and four of five beyond 1 sigma, on one side.
    for side in (1, -1):
        windows = _window_sums(side * z > 2, 3) >= 2
        yield from _window_signals(points, "two of three", windows, width=3, sigma=2, side=side)
        windows = _window_sums(side * z > 1, 5) >= 4
        yield from _window_signals(points, "four of five", windows, width=5, sigma=1, side=side)

    # 7: fifteen points within 1 sigma.
    for start, length in _true_stretches((np.abs(z) < 1) & points.informative, 15):
        text = f"{length} points in a row within 1 sigma of the centre"
        yield Signal("hugging", text, points.positions_from(start, length))

    # 8: eight points beyond 1 sigma, on both sides.
    for start, length in _true_stretches(np.abs(z) > 1, 8):
        stretch = z[start : start + length]
        if stretch.min() < 0 < stretch.max():
            text = f"{length} points in a row more than 1 sigma from the centre, on both sides"
            yield Signal("mixture", text, points.positions_from(start, length))


def _nhs_signals(points: _Points) -> Iterator[Signal]:
    """Yield points outside the limits, runs and trends of seven, and two of three beyond 2 sigma, all on one side."""
    yield from _single_points(points, points.outside, "a point outside the limits")
    yield from _runs_and_trends(points, run=_NHS_RUN, trend=7)
    for side in (1, -1):
        two_far = _window_sums(side * points.z > 2, 3) >= 2
        all_on_side = _window_sums(side * points.z > 0, 3) == 3
        yield from _window_signals(points, "two of three", two_far & all_on_side, width=3, sigma=2, side=side)


def _single_points(points: _Points, mask: Array, text: str) -> Iterator[Signal]:
    """Yield a signal with this text for each point that the mask marks."""
    for index in np.flatnonzero(mask):
        yield Signal("outside", text, (int(points.positions[index]),), int(np.sign(points.z[index])))


def _runs_and_trends(points: _Points, run: int, trend: int) -> Iterator[Signal]:
    """Yield each `run` or more informative points on one side, and each `trend` or more points that rise or fall."""
    directions = _directions(points.z)
    # A move between two uninformative points is no part of a trend. Zeros at growing offsets, for example, have falling
    # scores although nothing has changed.
    informative_moves = points.informative[1:] | points.informative[:-1]
    for side, word in ((1, "rising"), (-1, "falling")):
        for start, length in _true_stretches((side * points.z > 0) & points.informative, run):
            yield _run_signal(points, start, length, side)
        for start, moves in _true_stretches((directions == side) & informative_moves, trend - 1):
            yield Signal("trend", f"{moves + 1} points in a row {word}", points.positions_from(start, moves + 1), side)


def _window_signals(points: _Points, rule: str, windows: Array, width: int, sigma: int, side: int) -> Iterator[Signal]:
    """Yield the signals of a rule such as "two of three beyond 2 sigma", on one side of the centre.

    `windows` marks the first point of each `width` consecutive points that break the rule. Windows that follow one
    another give one signal, which lists their points beyond `sigma`.
    """
    is_far = side * points.z > sigma
    for start, length in _true_stretches(windows, 1):
        span = slice(start, start + length + width - 1)
        far_positions = points.positions[span][is_far[span]]
        text = f"{rule} points in a row more than {sigma} sigma {_side_in_words(side)}"
        yield Signal(rule, text, tuple(far_positions.tolist()), side)


def _run_signal(points: _Points, start: int, length: int, side: int) -> Signal:
    return Signal("run", f"{length} points in a row {_side_in_words(side)}", points.positions_from(start, length), side)


def _side_in_words(side: int) -> str:
    return "above the centre" if side > 0 else "below the centre"


# Finding stretches in arrays


def _directions(z: Floats) -> Floats:
    """Return 1 for each rise, -1 for each fall, and 0 for each tie."""
    differences = np.diff(z)
    return np.where(np.abs(differences) < _NEGLIGIBLE, 0, np.sign(differences))


def _stretches(values: Array) -> tuple[Array, Array]:
    """Return the start and length of each stretch of equal values."""
    is_start = np.ones(len(values), bool)
    is_start[1:] = values[1:] != values[:-1]
    starts = np.flatnonzero(is_start)
    return starts, np.diff(starts, append=len(values))


def _true_stretches(mask: Array, shortest: int) -> Iterator[tuple[int, int]]:
    """Return the start and length of each stretch of at least so many true values."""
    starts, lengths = _stretches(mask)
    chosen = mask[starts] & (lengths >= shortest)
    return zip(starts[chosen].tolist(), lengths[chosen].tolist(), strict=True)


def _in_stretch(mask: Array, shortest: int) -> Array:
    """Return which values lie in a stretch of at least so many true ones."""
    _, lengths = _stretches(mask)
    return np.asarray(mask & np.repeat(lengths >= shortest, lengths))


def _window_sums(mask: Array, width: int) -> Any:
    """Return the number of true values in each window of this width, by the position at which it starts."""
    sums = np.concatenate([[0], mask.cumsum()])
    return sums[width:] - sums[:-width]
