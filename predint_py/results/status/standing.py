"""How one stratum stands: its latest result, its changes, the reasons to watch it, and its target."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from predint_py._vocabulary import ABOVE, BELOW, INSIDE, NO_LIMITS
from predint_py.messages import Message
from predint_py.results.check.verdicts import Checked
from predint_py.results.limits.fitted import Fitted
from predint_py.results.status import remarks
from predint_py.results.status.goals import EITHER, MET, MISSED, Goal, against_target
from predint_py.results.status.states import CHANGED, NO_SIGNAL, NOT_JUDGED, STATES, WATCH, WORSE, Ruling, ruling_on
from predint_py.results.status.timelines import Timeline
from predint_py.stats.endpoints import Endpoint
from predint_py.stats.stability.recent import FEWEST_BEFORE, Departure, StratumChanges, StratumSeries, take_clusters
from predint_py.stats.verdicts import Verdict
from predint_py.tables.shaping.clusters import Key

NO_RESULT = "no result"
_NO_CHANGE = Ruling(NO_SIGNAL)
_NO_LATEST = Verdict(NO_RESULT)


class Rates(NamedTuple):
    """A result, its expected value and its limits, per unit of offset."""

    rate: float = math.nan
    expected_rate: float = math.nan
    lower_rate: float = math.nan
    upper_rate: float = math.nan


class Change(NamedTuple):
    """A departure with the labels of its times."""

    departure: Departure
    since: str
    until: str  # It is empty if the departure includes the last result.


@dataclass(frozen=True)
class Standing:
    """One row of the board."""

    key: Key
    phase: str
    goal: Goal
    latest: Verdict = _NO_LATEST  # Its latest result against its limits at the lowest level.
    label: str = ""  # The time of that result, or else the name of its cluster.
    rates: Rates = field(default_factory=Rates)  # The same result per unit of offset.
    obstacle: str = ""  # Why the stratum cannot be judged.
    p_value: float = math.nan  # That of its strongest departure, signal or not.
    changes: tuple[Change, ...] = ()  # The latest first.
    ruling: Ruling = _NO_CHANGE
    runs: str = ""  # The most recent pattern that the run rules found.
    remarks: tuple[str, ...] = ()  # Further reasons to look at its current results.
    findings: str = ""  # What was found in its history.
    target_verdict: str = ""
    target_chance: float = math.nan

    @property
    def signal(self) -> Departure | None:
        """The change that the state rests on."""
        return self.ruling.signal

    @property
    def since(self) -> str:
        """The time at which that change began."""
        return next((change.since for change in self.changes if change.departure == self.signal), "")

    @property
    def state(self) -> str:
        """One of `STATES`. An alarm stands even where the stratum cannot be judged now, and good news does not."""
        if self.ruling.state in (WORSE, CHANGED):
            return self.ruling.state
        if self.obstacle:
            return NOT_JUDGED
        if self.signal:
            return self.ruling.state
        if self.latest.word != INSIDE or self.runs or self.remarks or self.findings:
            return WATCH
        return NO_SIGNAL

    def urgency(self) -> tuple[int, bool, float]:
        """Return a key that sorts by state, then puts a signal or a missed target first, and then the least p-value."""
        stands_out = self.signal is not None or self.target_verdict == MISSED
        return STATES.index(self.state), not stands_out, math.inf if math.isnan(self.p_value) else self.p_value


def standing(fitted: Fitted, check: Checked, line: Timeline, recent: StratumChanges, goal: Goal) -> Standing:
    """Return a stratum's row, from its timeline and from what the search for changes found in it."""
    phase = line.stratum.phase if line.stratum else ""
    if not len(line.judged):
        return Standing(line.key, phase, goal, obstacle=line.gap)
    endpoint, place = fitted.options.endpoint, _latest_place(check, line, recent.changes, goal)
    latest = check.verdicts.one(line.judged[place], level=int(np.argmin(check.options.levels)))
    rates = _rates(endpoint, latest)
    ruling = ruling_on(endpoint, line.track, recent.changes, goal.good_side, latest.word, current=check.current)
    changes = recent.changes if ruling.signal else ()
    row = Standing(
        line.key,
        phase,
        goal,
        obstacle=_obstacle(line, recent, latest),
        p_value=recent.strongest.p_value if recent.strongest else math.nan,
        changes=tuple(_with_times(change, line) for change in changes),
        ruling=ruling,
    )
    if not line.gap:
        row = replace(row, latest=latest, label=str(line.labels[place]), rates=rates)
    if latest.word == NO_LIMITS:
        return row
    row = replace(
        row,
        runs=remarks.latest_run(fitted, line, rates.expected_rate),
        remarks=remarks.about_current_results(fitted.options, line, changes, recent.earlier),
        findings=remarks.about_history(fitted, line),
    )
    if math.isnan(goal.target) or line.gap:
        return row
    return _with_target(fitted, row, line.track)


def _with_times(change: Departure, line: Timeline) -> Change:
    has_ended = change.end < len(line.labels)
    return Change(change, str(line.labels[change.start]), str(line.labels[change.end - 1]) if has_ended else "")


def _obstacle(line: Timeline, recent: StratumChanges, latest: Verdict) -> str:
    """Say why a stratum that has results cannot be judged, or return nothing."""
    if latest.word == NO_LIMITS:
        return Message("status-no-limits", "It has no limits. {problem}", problem=latest.problem)
    if line.gap:
        return line.gap
    if recent.strongest is None:
        text = "It has fewer than {number} results before its latest, which are too few to tell a change."
        return Message("status-too-short", text, number=FEWEST_BEFORE)
    return ""


def _latest_place(check: Checked, line: Timeline, changes: Sequence[Departure], goal: Goal) -> int:
    """Return the place of the result to show, counted from the end, so that the last result has -1.

    Of several at the latest time, it is one that is not inside its limits, if there is any. A signal goes first, and a
    bad signal before a good one.
    """
    count = len(line.track.periods)
    singles = [change for change in changes if not change.lasting]
    singles.sort(key=lambda single: single.side == goal.good_side)
    positions = [*(single.start for single in singles), *range(line.track.latest_start, count)]
    words = check.words[np.argmin(check.options.levels)]
    for position in positions:
        if words[line.judged[position - count]] != INSIDE:
            return position - count
    return -1


def _rates(endpoint: Endpoint, latest: Verdict) -> Rates:
    """Return a result, its expected value and its limits per unit of offset. A side without a limit has NaN."""

    def limit_as_rate(limit: float) -> float:
        if not math.isfinite(limit):
            return math.nan
        return float(endpoint.rate(endpoint.clip(limit, latest.offset), latest.offset))

    return Rates(
        rate=float(endpoint.rate(latest.value, latest.offset)),
        expected_rate=float(endpoint.rate(latest.expected, latest.offset)),
        lower_rate=limit_as_rate(latest.lower),
        upper_rate=limit_as_rate(latest.upper),
    )


def _with_target(fitted: Fitted, row: Standing, track: StratumSeries) -> Standing:
    """Judge the target by the stratum's last level after a lasting change, and otherwise by its limits."""
    steps = [change.departure for change in row.changes if change.departure.lasting]
    if steps:
        basis, covered = slice(steps[0].start, steps[0].end), None
    else:
        basis, covered = slice(track.baseline or None), (row.latest.lowest, row.latest.highest)
    verdict, chance = against_target(
        fitted.options, row.goal, take_clusters(track.clusters, basis), row.latest.offset, covered
    )

    latest_is_far_out = len(steps) < len(row.changes)
    if latest_is_far_out:
        chance = math.nan  # One result cannot tell whether the next will be like it.
    latest_meets_target = row.goal.good_side * (row.rates.rate - row.goal.target) >= 0
    contradicted = verdict == (MISSED if latest_meets_target else MET)
    if contradicted and (latest_is_far_out or row.latest.word in (ABOVE, BELOW)):
        verdict, chance = EITHER, math.nan
    return replace(row, target_verdict=verdict, target_chance=chance)
