"""Each stratum's results in order of time, gathered from the history and from the current results."""

from typing import NamedTuple

import numpy as np

from predint_py._typing import Array
from predint_py._vocabulary import BASELINE, CURRENT
from predint_py.messages import Message
from predint_py.results.check.checked import Checked, in_use
from predint_py.results.limits.findings import time_label
from predint_py.results.limits.fitted import Fitted, plain_key
from predint_py.results.limits.stratum import Stratum
from predint_py.stats.endpoints import Endpoint, Totals
from predint_py.stats.stability.recent import StratumSeries
from predint_py.tables.observations import Clusters, Key, Observations
from predint_py.tables.recipe import Recipe

#: So many rows do not stand in the order of their values by chance, nor repeat a history by chance.
_NO_COINCIDENCE = 7
#: Values that differ from their neighbour fewer times than this are too alike to show an order.
_FEWEST_MOVES = 3
_NOTHING = np.zeros(0, int)


class Timeline(NamedTuple):
    """One stratum's results in use, oldest first."""

    key: Key
    stratum: Stratum | None  # Its last phase. It is None for a stratum that only the new data have.
    series: StratumSeries
    labels: Array  # The name of each result's time, or else of its cluster.
    judged: Array  # For the results that the check has, which come last, their places among its clusters.
    gap: str  # Why the stratum has no latest result, if it has none.


def timelines(fitted: Fitted, check: Checked) -> list[Timeline]:
    """Return the timeline of every stratum of the limits, and of any other that the verdicts have."""
    history = _by_time(fitted.history)
    checked = _by_time(check.data)
    newest = _newest_shared_time(checked.clusters)
    strata = fitted.latest()
    keys = {plain_key(key): key for key in (*history.clusters.keys, *checked.clusters.keys)}
    return [_timeline(key, strata.get(name), history, checked, check, newest) for name, key in keys.items()]


class _ByTime(NamedTuple):
    """The clusters of a history or of a check, ready to be taken stratum by stratum."""

    clusters: Clusters
    rows: dict[tuple[str, ...], Array]  # By `plain_key`, the places of a stratum's clusters in order of time.
    labels: Array  # The name of each cluster's time, or else of the cluster.


def _by_time(data: Observations) -> _ByTime:
    return _ByTime(data.clusters, _rows_by_stratum(data.clusters), _labels(data.clusters, data.recipe))


def _timeline(
    key: Key, stratum: Stratum | None, history: _ByTime, checked: _ByTime, check: Checked, newest: int | None
) -> Timeline:
    """Return one stratum's timeline.

    For current results it is the baseline of its last phase, any results since, and then those of the check. For a
    history that is checked by itself, it is the last phase of that.
    """
    clusters = checked.clusters
    rows = checked.rows.get(plain_key(key), _NOTHING)
    judged = rows[in_use(clusters, rows)]
    before, baseline = _NOTHING, 0
    if stratum and check.current:
        before, baseline = _results_before(history.clusters, history.rows[plain_key(key)], stratum.phase, check, judged)
    elif stratum:
        judged = judged[clusters.phase[judged] == stratum.phase]

    totals = Totals(
        value=np.append(history.clusters.value[before], clusters.value[judged]),
        offset=np.append(history.clusters.offset[before], clusters.offset[judged]),
        within=np.append(history.clusters.within[before], clusters.within[judged]),
        within_df=np.append(history.clusters.within_df[before], clusters.within_df[judged]),
    )
    periods = _periods(history.clusters.time[before], clusters.time[judged], baseline)
    gap = _gap(clusters, rows, judged, checked.labels, newest)
    if not check.current and _sorted_by_value(check.options.endpoint, totals, clusters.time[judged]):
        text = "The rows are sorted by their values, so none is known to be the latest. Give {option.time}."
        gap = Message("status-sorted", text)
        periods = np.zeros(len(periods), int)
    labels = np.append(history.labels[before], checked.labels[judged])
    return Timeline(key, stratum, StratumSeries(totals, periods, baseline), labels, judged, gap)


def _results_before(history: Clusters, rows: Array, phase: str, check: Checked, judged: Array) -> tuple[Array, int]:
    """Return those of a stratum's `rows` in the history that precede its current results, and the baseline's length."""
    current = check.data.clusters
    baseline = rows[(history.role[rows] == BASELINE) & (history.phase[rows] == phase)]
    before = baseline
    if len(judged) and not check.later and history.time.dtype.kind == current.time.dtype.kind:
        # The history's own table may have results between its baseline and the new data.
        between = (history.role[rows] == CURRENT) & (history.time[rows] < current.time[judged[0]])
        before = np.append(baseline, rows[between])
    same_values = np.array_equal(history.value[before], current.value[judged])
    same_labels = np.array_equal(history.label[before], current.label[judged])
    if same_values and same_labels and len(baseline) >= _NO_COINCIDENCE:
        return _NOTHING, 0  # The new data are the history over again.
    return before, len(baseline)


def _rows_by_stratum(clusters: Clusters) -> dict[tuple[str, ...], Array]:
    """Return the places of each stratum's clusters, in order of time whatever their group."""
    order = np.lexsort((clusters.time, clusters.stratum))
    untimed = np.isnan(clusters.time)
    if untimed.any() and not untimed.all():  # A row that is left out may lack a time.
        order = order[~untimed[order] | in_use(clusters)[order]]
    ends = np.bincount(clusters.stratum[order], minlength=len(clusters.keys)).cumsum()
    names = [plain_key(key) for key in clusters.keys]
    return dict(zip(names, np.split(order, ends[:-1]), strict=False))


def _labels(clusters: Clusters, recipe: Recipe) -> Array:
    """Return the name of each cluster's time or, where there are no times, of the cluster."""
    if recipe.time is None or not recipe.cluster:
        return clusters.label
    return np.array([time_label(clusters, place, recipe) for place in range(len(clusters))], dtype=object)


def _periods(before: Array, judged: Array, baseline: int) -> Array:
    """Number the times of the results before the check, and then of those in it. Results of one time share a number.

    Without times, each current result gets its own number in the order of the rows, and the whole baseline shares one.
    """
    new_time = np.ones(len(before) + len(judged), bool)
    new_time[1 : len(before)] = (before[1:] != before[:-1]) & ~np.isnan(before[1:])
    new_time[len(before) + 1 :] = judged[1:] != judged[:-1]
    new_time[baseline : baseline + 1] = True
    return new_time.cumsum()


def _newest_shared_time(clusters: Clusters) -> int | None:
    """Return a cluster of the newest time, if the strata share their times, as wards that report each month do.

    They are taken to do so if over half of all pairs of a time and a stratum have a result.
    """
    timed = np.flatnonzero(~np.isnan(clusters.time) & in_use(clusters))
    if not len(timed):
        return None
    times, place = np.unique(clusters.time[timed], return_inverse=True)
    stratum = clusters.stratum[timed]
    reported = len(np.unique(place * len(clusters.keys) + stratum))  # The pairs of a time and a stratum.
    possible = len(times) * len(np.unique(stratum))
    if reported > possible / 2:
        return int(timed[place.argmax()])
    return None


def _gap(clusters: Clusters, rows: Array, judged: Array, labels: Array, newest: int | None) -> str:
    """Say why a stratum has no latest result, or return nothing.

    It may have no row at all, its last row may be left out, or it may lack the newest time that the strata share.
    """
    if not len(rows):
        return Message("status-no-result", "It has no current result.")
    last = rows[-1]
    has_latest = len(judged) > 0 and (judged[-1] == last or clusters.time[judged[-1]] == clusters.time[last])
    if not has_latest:
        return Message(
            "status-left-out", "The result for {time} is {role}.", time=labels[last], role=clusters.role[last]
        )
    if newest is not None and clusters.time[last] < clusters.time[newest]:
        return Message("status-overdue", "It has no result for {time}.", time=labels[newest])
    return ""


def _sorted_by_value(endpoint: Endpoint, totals: Totals, times: Array) -> bool:
    """Tell whether rows without times stand in rising or falling order of their values, or of their rates."""
    if len(times) < _NO_COINCIDENCE or not np.isnan(times).all():
        return False
    for numbers in (totals.value, endpoint.rate(totals.value, totals.offset)):
        steps = np.diff(numbers)
        one_way = (steps >= 0).all() or (steps <= 0).all()
        if one_way and np.count_nonzero(steps) >= _FEWEST_MOVES:
            return True
    return False
