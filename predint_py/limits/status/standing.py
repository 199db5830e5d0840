"""How one stratum stands: its latest result, its signal, its run rules and its target."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from predint_py._vocabulary import ABOVE, BELOW, INSIDE, NO_LIMITS
from predint_py.errors import InputError, PluginError
from predint_py.history.shaping.clusters import Key
from predint_py.limits.checking import shifts
from predint_py.limits.checking.verdicts import Verdicts
from predint_py.limits.fitting import findings
from predint_py.limits.fitting.fitted import Fitted
from predint_py.limits.status.goals import EITHER, MET, MISSED, Goal, against_target
from predint_py.limits.status.timelines import Timeline
from predint_py.messages import Listed, Message
from predint_py.stability.comparison import compare
from predint_py.stability.recent import ALPHA, FEWEST_BEFORE, Departure, Recent, part, pooled_rate
from predint_py.stability.runs import run_rules
from predint_py.stability.scores import quick_scores

#: The states of a stratum, the most urgent first.
STATES = WORSE, CHANGED, NOT_JUDGED, WATCH, BETTER, NO_SIGNAL = (
    "worse", "changed", "not judged", "watch", "better", "no signal",
)  # fmt: skip
NO_RESULT = "no result"


@dataclass(frozen=True)
class Latest:
    """A stratum's latest result against its limits at the lowest level. Rates are per unit of offset."""

    verdict: str = NO_RESULT
    label: str = ""
    value: float = math.nan
    offset: float = math.nan
    rate: float = math.nan
    expected_rate: float = math.nan
    lower_rate: float = math.nan
    upper_rate: float = math.nan
    covered: tuple[float, float] | None = None  # The lowest and the highest value inside the limits.


@dataclass(frozen=True)
class Standing:
    """One row of the board."""

    key: Key
    phase: str
    goal: Goal
    latest: Latest = field(default_factory=Latest)
    obstacle: str = ""  # Why the stratum cannot be judged.
    p_value: float = math.nan  # That of its strongest departure, signal or not.
    signal: Departure | None = None
    since: str = ""
    runs: str = ""  # The most recent pattern that the run rules found.
    remarks: tuple[str, ...] = ()  # Further reasons to look at it.
    target_verdict: str = ""
    target_chance: float = math.nan

    @property
    def state(self) -> str:
        """One of `STATES`."""
        if self.signal and self.signal.side != self.goal.good_side:
            return WORSE if self.goal.good_side else CHANGED
        if self.obstacle:
            return NOT_JUDGED
        if self.signal:
            return BETTER
        return WATCH if self.latest.verdict != INSIDE or self.runs or self.remarks else NO_SIGNAL

    def urgency(self) -> tuple[int, bool, float]:
        """Return a key that sorts the most urgent first."""
        p_value = self.p_value if self.p_value == self.p_value else math.inf
        return STATES.index(self.state), not self.signal and self.target_verdict != MISSED, p_value


def standing(fitted: Fitted, verdicts: Verdicts, line: Timeline, recent: Recent, goal: Goal) -> Standing:
    """Return a stratum's row, from its timeline and from what the search for changes found in it."""
    stratum, change = line.stratum, recent.strongest
    row = Standing(line.key, stratum.phase if stratum else "", goal, obstacle=line.gap)
    if not len(line.judged):
        return row
    place = _latest_place(verdicts, line, change)
    latest = _latest(fitted, verdicts, line, place)
    if latest.verdict == NO_LIMITS:
        problem = Message(
            "status-no-limits", "It has no limits. {problem}", problem=verdicts.problems[line.judged[place]]
        )
        row = replace(row, obstacle=problem)
    row = replace(row, latest=Latest() if line.gap else latest, p_value=change.p_value if change else math.nan)
    # A single current result that its limits allow is no signal: their model may have longer tails than ours.
    if change and change.p_value < ALPHA and (change.lasting or not verdicts.current or latest.verdict != INSIDE):
        row = replace(row, signal=change, since=str(line.labels[change.start]))
    if stratum is None or latest.covered is None:
        return row
    if change is None and not row.obstacle:
        text = "It has fewer than {number} results before its latest, which are too few to tell a change."
        row = replace(row, obstacle=Message("status-too-short", text, number=FEWEST_BEFORE))
    remarks: list[str] = []
    if recent.earlier and recent.earlier.p_value < ALPHA and not row.signal:
        text, side = "The result for {time} was far {side}.", "higher" if recent.earlier.side > 0 else "lower"
        remarks.append(Message("status-earlier", text, time=line.labels[recent.earlier.start], side=side))
    if not row.signal and (shift := _own_shift(fitted, line)):
        remarks.append(shift)
    if found := findings.in_brief(fitted, stratum):
        remarks.append(Message("status-history", "Its history has {findings}.", findings=Listed.first(found, 3)))
    row = replace(row, runs=_runs(fitted, verdicts, line, latest), remarks=tuple(remarks))
    return row if math.isnan(goal.target) or line.gap else _with_target(fitted, row, line)


def _own_shift(fitted: Fitted, line: Timeline) -> str:
    """Say so if the current results together are too high or too low for this stratum alone, as a check would."""
    clusters, _, baseline = line.track
    if not baseline or len(clusters.value) - baseline < 2:
        return ""
    endpoint, reference, current = (
        fitted.options.endpoint,
        part(clusters, slice(baseline)),
        part(clusters, slice(baseline, None)),
    )
    side = 1 if pooled_rate(endpoint, current) > pooled_rate(endpoint, reference) else -1
    watched = fitted.options.side != ("lower" if side > 0 else "upper")
    if not watched or compare(endpoint, reference, current, side).chance() >= max(fitted.options.shares):
        return ""
    text = "Taken together, its results since the baseline are {side} than expected."
    return Message("status-shift", text, side="higher" if side > 0 else "lower")


def _latest_place(verdicts: Verdicts, line: Timeline, change: Departure | None) -> int:
    """Return the latest result's place, counted from the end. Of several at one time, the worst is shown."""
    periods = line.track.periods
    places = np.arange(-min(int((periods == periods[-1]).sum()), len(line.judged)), 0)
    if change and not change.lasting:
        places = np.append(change.start - len(periods), places)
    words = verdicts.words[np.argmin(verdicts.options.levels), line.judged[places]]
    return int(next(iter(places[words != INSIDE]), -1))


def _latest(fitted: Fitted, verdicts: Verdicts, line: Timeline, place: int) -> Latest:
    endpoint, at = fitted.options.endpoint, (np.argmin(verdicts.options.levels), line.judged[place])
    value, offset = float(line.track.clusters.value[place]), float(line.track.clusters.offset[place])
    expected, lower, upper, lowest, highest = (
        float(verdicts.values[name][at]) for name in ("expected", "lower", "upper", "lowest_count", "highest_count")
    )
    limits = [float(endpoint.clip(limit, offset)) if math.isfinite(limit) else math.nan for limit in (lower, upper)]
    rate, expected, lower, upper = [float(endpoint.rate(each, offset)) for each in (value, expected, *limits)]
    covered = None if math.isnan(lowest) else (lowest, highest)
    return Latest(
        str(verdicts.words[at]), str(line.labels[place]), value, offset, rate, expected, lower, upper, covered
    )


def _runs(fitted: Fitted, verdicts: Verdicts, line: Timeline, latest: Latest) -> str:
    """Return the most recent pattern among the results after the baseline, or else in the history."""
    assert line.stratum is not None
    clusters, periods, baseline = line.track
    history, points = part(clusters, slice(baseline or None)), part(clusters, slice(baseline, None))
    if periods[baseline] == periods[-1]:
        return ""
    endpoint, labels = fitted.options.endpoint, line.labels[baseline:]
    try:
        if endpoint.family == "discrete" and fitted.model:
            scores = quick_scores(endpoint, history, points, latest.expected_rate, current=bool(baseline))
        else:
            scores = shifts.scores_of(line.stratum.ready(), points.value, points.offset, current=bool(baseline))
    except (InputError, PluginError):  # The method has no centre for some of these offsets.
        return ""
    signals = run_rules(scores, rules=fitted.settings.rules).signals
    if not signals:
        return ""
    signal = max(signals, key=lambda signal: signal.points[-1:])
    if not signal.points:
        return signal.text
    ends = Listed(list(dict.fromkeys(labels[[signal.points[0], signal.points[-1]]])), last=" to ")
    return Message("status-runs", "{pattern} ({ends})", pattern=signal.text, ends=ends)


def _with_target(fitted: Fitted, row: Standing, line: Timeline) -> Standing:
    """Judge the target by the results since a lasting change, or else by those that the limits come from."""
    lasting = row.signal is not None and row.signal.lasting
    rows = slice(row.signal.start, None) if row.signal and lasting else slice(line.track.baseline or None)
    covered = None if lasting else row.latest.covered
    verdict, chance = against_target(fitted, row.goal, part(line.track.clusters, rows), row.latest.offset, covered)
    meets = row.goal.good_side * (row.latest.rate - row.goal.target) >= 0
    if row.latest.verdict in (ABOVE, BELOW) and verdict == (MISSED if meets else MET):
        verdict, chance = EITHER, math.nan  # The latest result says otherwise.
    if row.signal and not lasting:
        chance = math.nan  # One result cannot tell whether the next will be like it.
    return replace(row, target_verdict=verdict, target_chance=chance)
