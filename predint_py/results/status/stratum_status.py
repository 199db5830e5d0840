"""The status of one stratum: its latest result, its changes, the reasons to watch it, and its target."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from predint_py._vocabulary import ABOVE, BELOW, INSIDE, NO_LIMITS
from predint_py.errors import InputError, PluginError
from predint_py.messages import Listed, Message
from predint_py.results.check.checked import Checked
from predint_py.results.limits import findings
from predint_py.results.limits.fitted import Fitted
from predint_py.results.status.goals import EITHER, MET, MISSED, WATCHED_SIDES, Goal, against_target
from predint_py.results.status.states import CHANGED, NO_SIGNAL, NOT_JUDGED, STATES, WATCH, WORSE, Ruling, ruling_on
from predint_py.results.status.timelines import Timeline
from predint_py.stats.endpoints import Endpoint, Totals
from predint_py.stats.methods.forecast import Options
from predint_py.stats.stability.comparison import compare
from predint_py.stats.stability.recent import (
    FEWEST_BEFORE,
    Departure,
    StratumChanges,
    StratumSeries,
    pooled_rate,
    take_clusters,
)
from predint_py.stats.stability.runs import run_rules
from predint_py.stats.stability.scores import quick_scores
from predint_py.stats.verdicts import Verdict
from predint_py.tables.observations import Key

NO_RESULT = "no result"
SIDE_WORDS = {1: "higher", -1: "lower"}
_MOST_FINDINGS = 3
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
class StratumStatus:
    """All that the board says of one stratum, which is one of its rows."""

    key: Key
    phase: str
    goal: Goal
    latest: Verdict = _NO_LATEST  # Its latest result against its limits at the lowest level.
    label: str = ""  # The time of that result, or else the name of its cluster.
    rates: Rates = field(default_factory=Rates)  # The same result per unit of offset.
    obstacle: str = ""  # Why the stratum cannot be judged.
    p_value: float = math.nan  # The p-value of its strongest departure, even if that is too weak for a signal.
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
        for change in self.changes:
            if change.departure == self.signal:
                return change.since
        return ""

    @property
    def state(self) -> str:
        """One of `STATES`. The first rule that applies decides.

        1. An alarm, "worse" or "changed", stands even where the stratum cannot be judged now.
        2. Otherwise a stratum that cannot be judged now is "not judged", whatever good news it had.
        3. Any other signal gives the state of its `ruling`.
        4. Without a signal, it is to be watched if its latest result is not inside its limits, or if there is a run,
           a remark, or a finding about its history.
        5. Otherwise there is no signal.
        """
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
        p_value = math.inf if math.isnan(self.p_value) else self.p_value
        return STATES.index(self.state), not stands_out, p_value


def status_of(fitted: Fitted, check: Checked, timeline: Timeline, recent: StratumChanges, goal: Goal) -> StratumStatus:
    """Return a stratum's status, from its timeline and from what the search for changes found in it.

    The status is filled in as far as the data allow. A stratum without any checked result gets only the reason for
    that. One whose latest result is missing (`timeline.gap`) shows no result and gets no verdict on its target. One
    without limits gets no runs, remarks, findings or verdict on its target.
    """
    phase = timeline.stratum.phase if timeline.stratum else ""
    if not len(timeline.judged):
        return StratumStatus(timeline.key, phase, goal, obstacle=timeline.gap)

    endpoint = fitted.options.endpoint
    place = _latest_place(check, timeline, recent.changes, goal)
    lowest_level = int(np.argmin(check.options.levels))
    latest = check.verdicts.one(timeline.judged[place], level=lowest_level)
    rates = _rates(endpoint, latest)
    ruling = ruling_on(endpoint, timeline.series, recent.changes, goal.good_side, latest.word, current=check.current)
    changes = recent.changes if ruling.signal else ()
    status = StratumStatus(
        timeline.key,
        phase,
        goal,
        obstacle=_obstacle(timeline, recent, latest),
        p_value=recent.strongest.p_value if recent.strongest else math.nan,
        changes=tuple(_with_times(change, timeline) for change in changes),
        ruling=ruling,
    )
    if not timeline.gap:
        status = replace(status, latest=latest, label=str(timeline.labels[place]), rates=rates)
    if latest.word == NO_LIMITS:
        return status
    status = replace(
        status,
        runs=_latest_run(fitted, timeline, rates.expected_rate),
        remarks=about_current_results(fitted.options, timeline, changes, recent.earlier),
        findings=_about_history(fitted, timeline),
    )
    if math.isnan(goal.target) or timeline.gap:
        return status
    return _with_target(fitted, status, timeline.series)


def _with_times(change: Departure, timeline: Timeline) -> Change:
    """Return a departure with the time of its first result and, if it has ended, the time of its last."""
    until = ""
    if change.end < len(timeline.labels):
        until = str(timeline.labels[change.end - 1])
    return Change(change, str(timeline.labels[change.start]), until)


def _obstacle(timeline: Timeline, recent: StratumChanges, latest: Verdict) -> str:
    """Return why a stratum that has results cannot be judged, or an empty string if it can."""
    if latest.word == NO_LIMITS:
        return Message("status-no-limits", "It has no limits. {problem}", problem=latest.problem)
    if timeline.gap:
        return timeline.gap
    if recent.strongest is None:
        text = "It has fewer than {number} results before its latest, which are too few to tell a change."
        return Message("status-too-short", text, number=FEWEST_BEFORE)
    return ""


def _latest_place(check: Checked, timeline: Timeline, changes: Sequence[Departure], goal: Goal) -> int:
    """Return the index of the result that the board shows, counted from the end, so that the last result has -1.

    Counted so, it is valid both in the timeline's series and in `timeline.judged`, which lacks the earlier results.

    The latest time may have several results. The first that is not inside its limits is shown, or else the last.
    Results that are a signal by themselves are tried first, and a bad signal before a good one.
    """
    count = len(timeline.series.periods)
    singles = [change for change in changes if not change.lasting]
    singles.sort(key=lambda single: single.side == goal.good_side)  # False sorts first, and so the bad side does.
    positions = [single.start for single in singles]
    positions += range(timeline.series.latest_start, count)
    lowest_level = np.argmin(check.options.levels)
    verdicts = check.words[lowest_level]
    for position in positions:
        from_end = position - count
        if verdicts[timeline.judged[from_end]] != INSIDE:
            return from_end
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


def _with_target(fitted: Fitted, status: StratumStatus, series: StratumSeries) -> StratumStatus:
    """Return the status with the verdict on its target, and the chance that the next result meets the target.

    After a lasting change, the target is judged by the results since the last step. Otherwise it is judged by the
    limits. The verdict becomes "either" if the latest result contradicts it, and is far out or outside its limits.
    """
    steps = [change.departure for change in status.changes if change.departure.lasting]
    if steps:
        last_step = steps[0]  # The changes come the latest first.
        basis = take_clusters(series.clusters, slice(last_step.start, last_step.end))
        covered = None
    else:
        basis = _history_of(series)
        covered = (status.latest.lowest, status.latest.highest)
    verdict, chance = against_target(fitted.options, status.goal, basis, status.latest.offset, covered)

    # A change that is not lasting is a single result, at the latest time, that is far out.
    latest_is_far_out = any(not change.departure.lasting for change in status.changes)
    if latest_is_far_out:
        chance = math.nan  # One result cannot tell whether the next will be like it.
    latest_meets_target = status.goal.good_side * (status.rates.rate - status.goal.target) >= 0
    contradicted = verdict == (MISSED if latest_meets_target else MET)
    latest_is_unusual = latest_is_far_out or status.latest.word in (ABOVE, BELOW)
    if contradicted and latest_is_unusual:
        verdict, chance = EITHER, math.nan
    return replace(status, target_verdict=verdict, target_chance=chance)


def _history_of(series: StratumSeries) -> Totals:
    """Return the results that the limits rest on: the baseline or, without one, all of them."""
    end = series.baseline or None  # `baseline` is the number of results in the baseline, or 0 if there is none.
    return take_clusters(series.clusters, slice(end))


# What follows are reasons to watch a stratum. They are no signals, since chance often gives one on a large board.


def about_current_results(
    options: Options, timeline: Timeline, changes: Sequence[Departure], earlier: Departure | None
) -> tuple[str, ...]:
    """Return up to two remarks on the results since the baseline, where the `changes` do not say the same already.

    One names `earlier`, a result before the latest time that was far out, unless it is part of a step. The other says
    that all current results together are too high or too low, unless there is a step, or a change to that side.
    """
    remarks = []
    steps = [change for change in changes if change.lasting]
    if earlier and not any(_is_part_of(earlier, step) for step in steps):
        text = "The result for {time} was far {side}."
        time = timeline.labels[earlier.start]
        remarks.append(Message("status-earlier", text, time=time, side=SIDE_WORDS[earlier.side]))
    if not steps:
        side = _side_of_shift(options, timeline.series)
        if side and not any(change.side == side for change in changes):
            text = "Taken together, its results since the baseline are {side} than expected."
            remarks.append(Message("status-shift", text, side=SIDE_WORDS[side]))
    return tuple(remarks)


def _is_part_of(result: Departure, step: Departure) -> bool:
    """Return whether a far-out result lies within a step's results, and both depart from the baseline the same way."""
    # `step.side` compares the step with the level just before it. Here it needs the same reference as the result.
    level_side = 1 if step.rate > result.reference_rate else -1
    return step.start <= result.start < step.end and level_side == result.side


def _side_of_shift(options: Options, series: StratumSeries) -> int:
    """Return 1 if the current results together lie significantly above the baseline, -1 if below, and otherwise 0.

    It takes a baseline and at least two current results, and only a side that has a limit counts. The test has the
    error rate of one limit, and makes no allowance for the other strata.
    """
    current_count = len(series.periods) - series.baseline
    if not series.baseline or current_count < 2:
        return 0
    endpoint = options.endpoint
    baseline = _history_of(series)
    current = series.since(series.baseline).clusters
    side = 1 if pooled_rate(endpoint, current) > pooled_rate(endpoint, baseline) else -1
    if side not in WATCHED_SIDES[options.side]:
        return 0
    if compare(endpoint, baseline, current, side).chance() < max(options.shares):
        return side
    return 0


def _about_history(fitted: Fitted, timeline: Timeline) -> str:
    """Say what the assessment found in the stratum's history, or return nothing."""
    assert timeline.stratum is not None
    phrases = findings.in_brief(fitted, timeline.stratum)
    if not phrases:
        return ""
    return Message("status-history", "Its history has {findings}.", findings=Listed.first(phrases, _MOST_FINDINGS))


def _latest_run(fitted: Fitted, timeline: Timeline, expected_rate: float) -> str:
    """Return the most recent pattern that the run rules find, with its first and last time, or an empty string.

    The rules look at the results after the baseline or, where there is no baseline, at the whole history.
    """
    assert timeline.stratum is not None
    series, endpoint = timeline.series, fitted.options.endpoint
    if series.periods[series.baseline] == series.periods[-1]:  # Results of one time make no run.
        return ""
    points = series.since(series.baseline).clusters
    are_current = series.baseline > 0
    try:
        if endpoint.family == "discrete" and fitted.model:  # A count model's own scores are slow to compute.
            scores = quick_scores(endpoint, _history_of(series), points, expected_rate, current=are_current)
        else:
            scores = timeline.stratum.load_forecast().scores(points.value, points.offset, current=are_current)
    except (InputError, PluginError):  # The method has no centre for some of these offsets.
        return ""
    signals = run_rules(scores, rules=fitted.settings.rules).signals
    if not signals:
        return ""
    # Take the signal whose last point is the latest. A signal about the whole series has no points, and ranks lowest.
    latest = max(signals, key=lambda signal: signal.points[-1:])
    if not latest.points:
        return latest.text
    labels = timeline.labels[series.baseline :]
    first, last = labels[latest.points[0]], labels[latest.points[-1]]
    ends = [first] if first == last else [first, last]
    return Message("status-runs", "{pattern} ({ends})", pattern=latest.text, ends=Listed(ends, last=" to "))
