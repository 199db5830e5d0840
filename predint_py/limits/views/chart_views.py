"""Limits and checks, as the charts take them."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Array
from predint_py._vocabulary import ABOVE, BASELINE, BELOW, NO_LIMITS
from predint_py.charts.views import MOST_PANELS, Change, ControlChart, Lines, Names, Panel, Points
from predint_py.errors import InputError
from predint_py.history.recipe import Recipe, as_names, exposure, exposure_word
from predint_py.limits.checking.judging import Request, judge_history
from predint_py.limits.checking.verdicts import Verdicts, in_use
from predint_py.limits.fitting.findings import findings_of
from predint_py.limits.fitting.fitted import Fitted, plain_key
from predint_py.limits.fitting.picking import with_strata_only
from predint_py.limits.fitting.stratum import Stratum
from predint_py.limits.views import frames

_FUNNEL_POINTS = 60
_PART = 12  # panels


class Planned(NamedTuple):
    """A panel that is yet to be made, since a large baseline is charted only in part."""

    key: tuple[str, ...]
    flagged: bool  # whether it shows a finding, a shift, or a current result that is not inside
    make: Callable[[], Panel]


def control_chart(fitted: Fitted, current: Verdicts | None, kind: str, part: int | None) -> ControlChart:
    title = frames.title(fitted, current.options if current else None)
    plans = plan(fitted, judge_history(fitted, Request(tails=False, shifts=False)), current, kind)
    parts, chosen = -(-len(plans) // _PART), slice(None)
    if part is not None:
        part = arguments.whole("part", part, most=parts)
        title, chosen = f"{title}; part {part} of {parts}", slice((part - 1) * _PART, part * _PART)
    elif len(plans) > MOST_PANELS:
        raise InputError(
            f"A chart can have {MOST_PANELS} panels, and this needs {len(plans):,}. Pick strata with where, or draw "
            f"{_PART} at a time, with part=1 to part={parts}.",
            "where",
        )
    if current is None:  # the history's runs are worked out only where they are shown
        keys = {each.key for each in plans[chosen]}
        some = with_strata_only(fitted, np.array([plain_key(key) in keys for key in fitted.history.clusters.keys]))
        before = sum(each.key == plans[chosen][0].key for each in plans[: chosen.start or 0])
        plans = plan(some, judge_history(some, Request(tails=False)), None, kind)[before:][: len(plans[chosen])]
        chosen = slice(None)
    return ControlChart(title, tuple(each.make() for each in plans[chosen]))


def plan(fitted: Fitted, history: Verdicts, current: Verdicts | None, kind: str) -> list[Planned]:
    if kind == "auto":
        kind = "history" if (current or history).data.recipe.group is None else "steps"
    phases = defaultdict(list)
    for stratum in fitted.strata:
        phases[plain_key(stratum.key)].append(stratum)
    past, new = _Source(history, fitted), _Source(current, fitted) if current else None
    return [
        each
        for key in dict.fromkeys([*phases, *(new.places if new else ())])
        for each in _of_stratum(fitted, key, phases[key], past, new, kind)
    ]


class _Source:
    """All points of a check, and where those of each stratum are."""

    def __init__(self, verdicts: Verdicts, fitted: Fitted) -> None:
        clusters, order = verdicts.data.clusters, np.argsort(verdicts.options.levels)
        self.recipe, self.per = verdicts.data.recipe, fitted.settings.per
        marked, shifted = np.zeros((2, len(clusters)), bool)
        for series, runs in zip(verdicts.series, verdicts.runs, strict=True):
            if runs and not series.untested:
                for signal in runs.signals:
                    marked[series.checked[list(signal.points)]] |= signal.rule != "outside"
                shifted[series.checked] = runs.signal or verdicts.total_shifted(series, order[0])
        outliers = [s.history.row[x.index] for s in fitted.strata for x in findings_of(s) if x.kind == "outlier"]
        self.flagged = shifted | (np.isin(verdicts.words[order[0]], [ABOVE, BELOW, NO_LIMITS]) & verdicts.current)
        self.used = in_use(clusters)
        self.points = Points(
            levels=tuple(sorted(verdicts.options.levels)),
            current=verdicts.current,
            verdicts=verdicts.words[order],
            outlier=np.isin(clusters.row, outliers) & (clusters.role == BASELINE),
            run=marked,
            **{name: getattr(clusters, name) for name in ("slot", "group", "phase", "label", "row", "time", "offset")},
            count=clusters.value,
            **{name: verdicts.values[name][order] for name in ("expected", "lower", "upper")},
        )
        edges = clusters.stratum.searchsorted(np.arange(len(clusters.keys) + 1))
        self.places = {
            plain_key(key): np.arange(start, end)
            for key, start, end in zip(clusters.keys, edges, edges[1:], strict=False)
            if end > start
        }

    def of(self, key: tuple[str, ...]) -> Array:
        return self.places.get(key, np.zeros(0, int))

    def groups(self, places: Array) -> dict[str, list[int]]:
        found = defaultdict(list)
        for place, group in zip(places.tolist(), self.points.group[places].tolist(), strict=True):
            found[group].append(place)
        return found


def _of_stratum(
    fitted: Fitted, key: tuple[str, ...], phases: list[Stratum], past: _Source, new: _Source | None, kind: str
) -> Iterator[Planned]:
    title = fitted.name(key) + " (no limits)" * all(stratum.problem for stratum in phases)
    found = any(findings_of(stratum) for stratum in phases)

    def panel(title: str, source: _Source, places: Array, beside: Array | None, strata: list[Stratum]) -> Panel:
        points, current = (
            source.points.where(places),
            None if new is None or beside is None else new.points.where(beside),
        )
        offsets = points.offset[source.used[places]]
        if new is not None and beside is not None:
            offsets = np.r_[offsets, new.points.offset[beside[new.used[beside]]]]
        names = _names(source.recipe, (new or source).recipe, offsets, source.per)
        rates = _funnel(strata[-1], offsets, names.proportion) if kind == "funnel" and strata else None
        return Panel(kind, title, names, points, current, rates, tuple(_changes(strata)))

    if kind == "steps":
        for source, period in [(past, "history"), *([(new, "current")] if new else [])]:
            for group, members in source.groups(source.of(key)).items():
                where = ", ".join(filter(None, [title, group and f"{source.recipe.group} {group}"]))
                name, own = f"{where} ({period})" if where else period.capitalize(), phases * (source is past)
                flagged = bool((found and own) or source.flagged[members].any())
                yield Planned(key, flagged, partial(panel, name, source, np.array(members), None, own))
        return
    places, beside = past.of(key), None if new is None else new.of(key)
    flagged = bool(found or past.flagged[places].any() or (new is not None and new.flagged[new.of(key)].any()))
    if kind != "funnel" or not fitted.phased or not phases:
        yield Planned(key, flagged, partial(panel, title, past, places, beside, phases))
        return
    for stratum in phases:
        own_places, last = places[past.points.phase[places] == stratum.phase], stratum is phases[-1]
        name = fitted.name(key, stratum.phase)
        yield Planned(key, flagged, partial(panel, name, past, own_places, beside if last else None, [stratum]))


def _changes(strata: list[Stratum]) -> Iterator[Change]:
    for stratum in strata:
        for finding in findings_of(stratum):
            if finding.kind != "outlier":
                times = stratum.history.time[[0, finding.index, -1]]
                yield Change(finding.kind, times, finding.reference, finding.rate)


def _names(recipe: Recipe, of_current: Recipe, offsets: Array, per: float | None) -> Names:
    columns = [name for name in as_names(recipe.count) if isinstance(name, str)] or ["count"]
    count = " + ".join(columns if len(columns) < 5 else [columns[0], "…", columns[-1]])
    count = f"count behind {count}" if recipe.count_as in ("mean", "percent") else count
    named, proportion = isinstance(exposure(recipe), str), recipe.size is not None
    unit, cluster = exposure(recipe) if named else exposure_word(recipe), _cluster(recipe)
    one = f"{offsets[0]:,.6g}" if len(offsets) and not np.ptp(offsets) else ""
    if per is not None and proportion:
        what = f"{count}, per cent" if per == 100 else f"{count} per {per:,.12g}"
    elif per == 1 and named:
        what = f"{count} / {unit}"
    elif per is not None:
        what = f"{count} per {per:,.12g} {unit if named else 'unit' + 's' * (per != 1)}"
    elif one and (named or proportion):
        what = f"{count} of {one}{f' {unit}' * named}" if proportion else f"{count} on {one} {unit}"
    else:
        summed = recipe.period or cluster
        what = f"{count}, total per {summed}" if summed else f"{count} in each row" if named else count
    return Names(
        count=count,
        axis=what,
        exposure=unit,
        cluster=cluster,
        current_cluster=_cluster(of_current),
        time=None if recipe.time is None else str(recipe.time),
        current_time=None if of_current.time is None else str(of_current.time),
        proportion=proportion,
        per=per,
    )


def _cluster(recipe: Recipe) -> str:
    return " / ".join(map(str, as_names(recipe.cluster)))


def _funnel(stratum: Stratum, offsets: Array, proportion: bool) -> Lines | None:
    """Limits as rates, over the range of the points' offsets."""
    if not offsets.size:
        return None
    grid = np.geomspace(offsets.min() * 0.9, offsets.max() * 1.05, _FUNNEL_POINTS)
    grid = np.unique(np.r_[np.ceil(grid) if proportion else grid, offsets.min(), offsets.max()])
    # A size can be too small for the model, and some methods hold only for equal offsets.
    found = [sorted(levels) for levels in stratum.where_possible(grid.tolist()) if not isinstance(levels, str)]
    if not found:
        return None
    x = np.array([levels[0].offset for levels in found])
    names = ("expected", "lower", "upper")
    return Lines(x, *(np.transpose([[getattr(at, name) for at in levels] for levels in found]) / x for name in names))
