"""Each stratum's results in order of time, gathered from the history and from the current results."""

from typing import Any, NamedTuple

import numpy as np

from predint_py._typing import Array
from predint_py._vocabulary import BASELINE, CURRENT
from predint_py.endpoints import Endpoint, Totals
from predint_py.history.shaping.clusters import Clusters, Key
from predint_py.limits.checking.verdicts import Verdicts, in_use
from predint_py.limits.fitting.finding_words import time_label
from predint_py.limits.fitting.fitted import Fitted, plain_key
from predint_py.limits.fitting.stratum import Stratum
from predint_py.messages import Message
from predint_py.stability.recent import Track

#: So many rows do not stand in the order of their values by chance, nor repeat a history by chance.
_NO_COINCIDENCE = 7
_NOTHING = np.zeros(0, int)


class Timeline(NamedTuple):
    """One stratum's results in use, oldest first."""

    key: Key
    stratum: Stratum | None  # Its last phase. It is None for a stratum that only the new data have.
    track: Track
    labels: Array  # The name of each result's time, or else of its cluster.
    judged: Array  # The places among the verdicts of the last so many results.
    gap: str  # Why the stratum has no latest result, if it has none.


def timelines(fitted: Fitted, verdicts: Verdicts) -> list[Timeline]:
    """Return the timeline of every stratum of the limits, and of any other that the verdicts have."""
    clusters, history, strata = verdicts.data.clusters, fitted.history.clusters, fitted.latest()
    rows_of, known_rows = _rows_by_stratum(clusters), _rows_by_stratum(history)
    keys = {plain_key(key): key for key in (*history.keys, *clusters.keys)}
    labels, used = _labels(clusters, verdicts.data.recipe), in_use(clusters)
    known_labels = _labels(history, fitted.history.recipe)
    due, lines = _due(clusters), []
    for name, key in keys.items():
        stratum, rows = strata.get(name), rows_of.get(name, _NOTHING)
        judged, before, baseline = rows[used[rows]], _NOTHING, 0
        if stratum and verdicts.current:
            known = known_rows[name]
            before = known[(history.role[known] == BASELINE) & (history.phase[known] == stratum.phase)]
            baseline = len(before)
            if len(judged) and not verdicts.later and history.time.dtype.kind == clusters.time.dtype.kind:
                # The history's own table may have results between its baseline and the new data.
                between = (history.role[known] == CURRENT) & (history.time[known] < clusters.time[judged[0]])
                before = np.append(before, known[between])
            if (
                all(
                    np.array_equal(getattr(history, part)[before], getattr(clusters, part)[judged])
                    for part in ("value", "label")
                )
                and baseline >= _NO_COINCIDENCE
            ):
                before, baseline = _NOTHING, 0  # The new data are the history over again.
        elif stratum:
            judged = judged[clusters.phase[judged] == stratum.phase]
        totals = Totals(
            *(np.append(getattr(history, part)[before], getattr(clusters, part)[judged]) for part in Totals._fields)
        )
        periods = _periods(history.time[before], clusters.time[judged], baseline)
        gap = _gap(clusters, rows, judged, labels, due)
        if not verdicts.current and _sorted_by_value(fitted.options.endpoint, totals, clusters.time[judged]):
            text = "The rows are sorted by their values, so none is known to be the latest. Give {option.time}."
            gap, periods = Message("status-sorted", text), np.zeros(len(periods), int)
        names = np.append(known_labels[before], labels[judged])
        lines.append(Timeline(key, stratum, Track(totals, periods, baseline), names, judged, gap))
    return lines


def _rows_by_stratum(clusters: Clusters) -> dict[tuple[str, ...], Array]:
    """Return the places of each stratum's clusters, in order of time whatever their group."""
    order = np.lexsort((clusters.time, clusters.stratum))
    untimed = clusters.time != clusters.time
    if untimed.any() and not untimed.all():  # A row that is left out may lack a time.
        order = order[~untimed[order] | in_use(clusters)[order]]
    ends = np.bincount(clusters.stratum[order], minlength=len(clusters.keys)).cumsum()
    return dict(zip(map(plain_key, clusters.keys), np.split(order, ends[:-1]), strict=False))


def _labels(clusters: Clusters, recipe: Any) -> Array:
    if recipe.time is None or not recipe.cluster:
        return clusters.label
    return np.array([time_label(clusters, place, recipe) for place in range(len(clusters))], dtype=object)


def _periods(before: Array, judged: Array, baseline: int) -> Array:
    """Number the times. Without times, current results count in the order of their rows, and the baseline has none."""
    new_time = np.ones(len(before) + len(judged), bool)
    new_time[1 : len(before)] = (before[1:] != before[:-1]) & (before[1:] == before[1:])
    new_time[len(before) + 1 :] = judged[1:] != judged[:-1]
    new_time[baseline : baseline + 1] = True
    return new_time.cumsum()


def _due(clusters: Clusters) -> int | None:
    """Return a cluster of the newest time, if the strata share their times, as wards that report each month do."""
    timed = np.flatnonzero((clusters.time == clusters.time) & in_use(clusters))
    if not len(timed):
        return None
    times, place = np.unique(clusters.time[timed], return_inverse=True)
    pairs = np.unique(place * len(clusters.keys) + clusters.stratum[timed])
    shared = len(pairs) > len(times) * len(np.unique(clusters.stratum[timed])) / 2
    return int(timed[place.argmax()]) if shared else None


def _gap(clusters: Clusters, rows: Array, judged: Array, labels: Array, due: int | None) -> str:
    """Say why a stratum has no latest result, or return nothing."""
    if not len(rows):
        return Message("status-no-result", "It has no current result.")
    last = rows[-1]
    if not len(judged) or not (judged[-1] == last or clusters.time[judged[-1]] == clusters.time[last]):
        return Message(
            "status-left-out", "The result for {time} is {role}.", time=labels[last], role=clusters.role[last]
        )
    if due is not None and clusters.time[last] < clusters.time[due]:
        return Message("status-overdue", "It has no result for {time}.", time=labels[due])
    return ""


def _sorted_by_value(endpoint: Endpoint, totals: Totals, times: Array) -> bool:
    if len(times) < _NO_COINCIDENCE or (times == times).any():
        return False
    steps = np.sign(np.diff([totals.value, endpoint.rate(totals.value, totals.offset)]))
    moves = np.count_nonzero(steps, axis=1)
    return bool(((moves > 2) & (np.abs(steps.sum(axis=1)) == moves)).any())
