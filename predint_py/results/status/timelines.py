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

#: From so many rows on, it is taken to be no coincidence if they are sorted by their values, or repeat the history.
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
    judged: Array  # The last results of `series` are those that were checked. These are their positions in the check.
    gap: str  # Why the stratum has no latest result, if it has none.


def timelines(fitted: Fitted, check: Checked) -> list[Timeline]:
    """Return the timeline of every stratum of the limits, and of any further stratum that only the check has."""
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

    For current results it is the baseline of the stratum's last phase, any results since, and then those of the check.
    Where the history itself was checked, it is the history's last phase. `newest` is the position in the check of a
    cluster with the newest time, or None if the strata do not share their times.
    """
    clusters = checked.clusters
    rows = checked.rows.get(plain_key(key), _NOTHING)
    judged = rows[in_use(clusters, rows)]
    before = _NOTHING  # The positions in the history of the results that come before the checked ones.
    baseline = 0  # How many of those are the baseline.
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
        periods = np.zeros(len(periods), int)  # All count as one time, so that their order is not taken for a change.
    labels = np.append(history.labels[before], checked.labels[judged])
    return Timeline(key, stratum, StratumSeries(totals, periods, baseline), labels, judged, gap)


def _results_before(history: Clusters, rows: Array, phase: str, check: Checked, judged: Array) -> tuple[Array, int]:
    """Return the positions in the history of the results before a stratum's current ones, and the baseline's length.

    `rows` are the stratum's positions in the history, and `judged` its positions in the check. The results are the
    baseline of this `phase`, and any later ones that are older than the checked results. There are none if the checked
    results only repeat them.
    """
    current = check.data.clusters
    baseline = rows[(history.role[rows] == BASELINE) & (history.phase[rows] == phase)]
    before = baseline
    has_results_from_other_table = len(judged) > 0 and not check.later
    times_are_comparable = history.time.dtype.kind == current.time.dtype.kind  # Both are dates, or both numbers.
    if has_results_from_other_table and times_are_comparable:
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
    if untimed.any() and not untimed.all():
        # A cluster that is left out may lack a time. It would sort last and pass for the latest, so it is dropped.
        stays = ~untimed | in_use(clusters)
        order = order[stays[order]]
    ends = np.bincount(clusters.stratum[order], minlength=len(clusters.keys)).cumsum()
    names = [plain_key(key) for key in clusters.keys]
    return dict(zip(names, np.split(order, ends[:-1]), strict=False))


def _labels(clusters: Clusters, recipe: Recipe) -> Array:
    """Return the name of each cluster's time or, where there are no times, of the cluster."""
    label_is_the_time = not recipe.cluster  # Without a column of names, a cluster is labelled by its time.
    if recipe.time is None or label_is_the_time:
        return clusters.label
    return np.array([time_label(clusters, place, recipe) for place in range(len(clusters))], dtype=object)


def _periods(before: Array, judged: Array, baseline: int) -> Array:
    """Return a rising number for each result, which is the same for results of one time.

    `before` has the times of the results before the check, of which the first `baseline` are the baseline. `judged` has
    the times of the checked results. Without times, each checked result gets its own number in the order of the rows,
    and the whole baseline shares one.
    """
    new_time = np.ones(len(before) + len(judged), bool)
    new_time[1 : len(before)] = (before[1:] != before[:-1]) & ~np.isnan(before[1:])
    new_time[len(before) + 1 :] = judged[1:] != judged[:-1]  # A missing time differs from any other, even from itself.
    new_time[baseline : baseline + 1] = True  # The first result after the baseline, if there is one.
    return new_time.cumsum()


def _newest_shared_time(clusters: Clusters) -> int | None:
    """Return the position of a cluster that has the newest time, or None if the strata do not share their times.

    Wards that all report each month share their times. Strata are taken to do so if over half of all pairs of a time
    and a stratum have a result.
    """
    timed = np.flatnonzero(~np.isnan(clusters.time) & in_use(clusters))
    if not len(timed):
        return None
    times, time_rank = np.unique(clusters.time[timed], return_inverse=True)
    stratum = clusters.stratum[timed]
    pair_codes = time_rank * len(clusters.keys) + stratum  # One number for each pair of a time and a stratum.
    reported = len(np.unique(pair_codes))
    possible = len(times) * len(np.unique(stratum))
    if reported > possible / 2:
        return int(timed[time_rank.argmax()])
    return None


def _gap(clusters: Clusters, rows: Array, judged: Array, labels: Array, newest: int | None) -> str:
    """Return why a stratum has no latest result, or an empty string if it has one.

    It may have no row at all, its last row may be left out, or it may lack the newest time that the strata share.
    `rows` are the positions of its clusters in order of time, `judged` those of them that are in use, and `newest` the
    position of a cluster with that newest time.
    """
    if not len(rows):
        return Message("status-no-result", "It has no current result.")
    last = rows[-1]
    has_latest = False
    if len(judged):
        last_in_use = judged[-1]
        has_latest = last_in_use == last or clusters.time[last_in_use] == clusters.time[last]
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
