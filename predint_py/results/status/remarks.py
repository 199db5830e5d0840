"""Reasons to look at a stratum that are no signals, since chance often gives one on a large board."""

from collections.abc import Sequence

from predint_py.errors import InputError, PluginError
from predint_py.messages import Listed, Message
from predint_py.results.limits import findings
from predint_py.results.limits.fitted import Fitted
from predint_py.results.status.goals import WATCHED_SIDES
from predint_py.results.status.timelines import Timeline
from predint_py.stats.methods.forecast import Options
from predint_py.stats.stability.comparison import compare
from predint_py.stats.stability.recent import Departure, StratumSeries, pooled_rate, take_clusters
from predint_py.stats.stability.runs import run_rules
from predint_py.stats.stability.scores import quick_scores

SIDE_WORDS = {1: "higher", -1: "lower"}
_MOST_FINDINGS = 3


def about_current_results(
    options: Options, line: Timeline, changes: Sequence[Departure], earlier: Departure | None
) -> tuple[str, ...]:
    """Name an earlier result that was far out, and a shift of all current results, unless a change tells of them."""
    remarks = []
    steps = [change for change in changes if change.lasting]
    if earlier and not any(_is_part_of(earlier, step) for step in steps):
        text = "The result for {time} was far {side}."
        remarks.append(Message("status-earlier", text, time=line.labels[earlier.start], side=SIDE_WORDS[earlier.side]))
    side = 0 if steps else _side_of_shift(options, line.track)
    if side and not any(change.side == side for change in changes):
        text = "Taken together, its results since the baseline are {side} than expected."
        remarks.append(Message("status-shift", text, side=SIDE_WORDS[side]))
    return tuple(remarks)


def _is_part_of(result: Departure, step: Departure) -> bool:
    """Tell whether a result lies within a level that departs from the baseline in the same direction."""
    level_side = 1 if step.rate > result.reference_rate else -1
    return step.start <= result.start < step.end and level_side == result.side


def _side_of_shift(options: Options, track: StratumSeries) -> int:
    """Return 1 or -1 if the current results together are too high or too low for this stratum alone, and else 0."""
    clusters, periods, baseline = track
    if not baseline or len(periods) - baseline < 2:
        return 0
    endpoint, reference, current = (
        options.endpoint,
        take_clusters(clusters, slice(baseline)),
        track.since(baseline).clusters,
    )
    side = 1 if pooled_rate(endpoint, current) > pooled_rate(endpoint, reference) else -1
    if side not in WATCHED_SIDES[options.side]:
        return 0
    return side if compare(endpoint, reference, current, side).chance() < max(options.shares) else 0


def about_history(fitted: Fitted, line: Timeline) -> str:
    """Say what the assessment found in the stratum's history, or return nothing."""
    assert line.stratum is not None
    briefs = findings.in_brief(fitted, line.stratum)
    if not briefs:
        return ""
    return Message("status-history", "Its history has {findings}.", findings=Listed.first(briefs, _MOST_FINDINGS))


def latest_run(fitted: Fitted, line: Timeline, expected_rate: float) -> str:
    """Return the most recent pattern among the results after the baseline, or else in the history."""
    assert line.stratum is not None
    clusters, periods, baseline = line.track
    history, points = take_clusters(clusters, slice(baseline or None)), take_clusters(clusters, slice(baseline, None))
    if periods[baseline] == periods[-1]:
        return ""
    endpoint, labels = fitted.options.endpoint, line.labels[baseline:]
    try:
        if endpoint.family == "discrete" and fitted.model:
            scores = quick_scores(endpoint, history, points, expected_rate, current=bool(baseline))
        else:
            scores = line.stratum.ready().scores(points.value, points.offset, current=bool(baseline))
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
