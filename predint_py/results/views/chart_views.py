"""Limits and checks, as the charts take them."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Array
from predint_py._vocabulary import ABOVE, BASELINE, BELOW, NO_LIMITS
from predint_py.errors import refusal
from predint_py.messages import Message, Setting
from predint_py.present.charts.control import drawing_of
from predint_py.present.charts.drawing import Chart
from predint_py.present.charts.views import MOST_PANELS, Change, Lines, Names, Panel, Points, Subjects
from predint_py.present.paper import PAPER
from predint_py.results.check.judging import Request, judge_history
from predint_py.results.check.verdicts import Checked, in_use
from predint_py.results.limits.findings import findings_of
from predint_py.results.limits.fitted import Fitted, plain_key
from predint_py.results.limits.picking import with_strata_only
from predint_py.results.limits.stratum import Stratum
from predint_py.results.views import frames
from predint_py.results.views.words import Words
from predint_py.stats.models.counts import Poisson
from predint_py.tables.recipe import exposure
from predint_py.tables.shaping.clusters import labelled

_FUNNEL_POINTS = 60
PANELS_A_PART = 12
#: The methods and models whose limits allow for chance alone, and not for any variation between clusters.
_CHANCE_ALONE = ("c-chart", "u-chart", "poisson")


class Planned(NamedTuple):
    """A panel that is yet to be made, since a large baseline is charted only in part."""

    key: tuple[str, ...]
    flagged: bool  # whether it shows a finding, a shift, or a current result that is not inside
    make: Callable[[], Panel]


def control_chart(
    fitted: Fitted, current: Checked | None, kind: str, part: int | None, title: str | None = None
) -> Chart:
    """Return the drawings of all strata, or of one part of them."""
    words = Words.of(fitted.history, fitted.settings.per)
    if words.endpoint.usual_per != 1 and kind != "funnel":  # Proportions are charted as counts unless `per` is given.
        words = replace(words, per=fitted.settings.per)
    title = f"Control limits for {words.shown}" if title is None else title
    plans = plan(fitted, judge_history(fitted, Request(tails=False, shifts=False)), current, kind, words)
    parts, chosen = -(-len(plans) // PANELS_A_PART), slice(None)
    if part is not None:
        part = arguments.whole("part", part, most=parts)
        title, chosen = f"{title} (part {part} of {parts})", slice((part - 1) * PANELS_A_PART, part * PANELS_A_PART)
    elif len(plans) > MOST_PANELS:
        text = (
            "A chart can have {most} panels, and this needs {panels:,}. Pick strata with {option.where}, or draw "
            "{dozen} at a time, with {first} to {last}."
        )
        ends = {"first": Setting("part", 1), "last": Setting("part", parts)}
        raise refusal(
            "too-many-panels", text, "where", most=MOST_PANELS, panels=len(plans), dozen=PANELS_A_PART, **ends
        )
    if current is None and kind != "funnel":  # The history's runs are worked out only where they are shown.
        keys = {each.key for each in plans[chosen]}
        some = with_strata_only(fitted, np.array([plain_key(key) in keys for key in fitted.history.clusters.keys]))
        before = sum(each.key == plans[chosen][0].key for each in plans[: chosen.start or 0])
        plans = plan(some, judge_history(some, Request(tails=False)), None, kind, words)[before:][: len(plans[chosen])]
        chosen = slice(None)
    caption = f"{frames.method_in_words(fitted, current.options if current else None)}."
    return Chart(title, caption, tuple(drawing_of(each.make()) for each in plans[chosen]))


def plan(fitted: Fitted, history: Checked, current: Checked | None, kind: str, words: Words) -> list[Planned]:
    """Return the panels of every stratum, also of those that only the current results have."""
    if kind == "auto":
        kind = "history" if (current or history).data.recipe.group is None else "steps"
    if kind == "funnel" and words.endpoint.has_rates:
        words = replace(words, per=words.per or 1)
    phases = defaultdict(list)
    for stratum in fitted.strata:
        phases[plain_key(stratum.key)].append(stratum)
    past, new = _CheckedPoints(history, fitted, words), _CheckedPoints(current, fitted, words) if current else None
    return [
        each
        for key in dict.fromkeys([*phases, *(new.by_stratum if new else ())])
        for each in _of_stratum(fitted, key, phases[key], past, new, kind)
    ]


def funnel_caption(fitted: Fitted) -> Message:
    """Return what a funnel's limits compare a unit with, and how to ask the other question."""
    words = Words.of(fitted.history, None)
    alone = fitted.model == Poisson.name or any(method.allows_chance_alone for method in fitted.methods_used())
    unit = words.label if words.label != "Row" else "row"
    if alone:
        text = "These limits allow for chance alone, and not for the usual differences from one {unit} to the next."
        return Message("funnel-of-chance", text, unit=unit)
    text = "These limits compare each {unit} with the spread of all, so only one unlike the rest is outside."
    if not words.endpoint.has_rates:
        return Message("funnel-of-spread", text, unit=unit)
    other = Setting("method", "u-chart") if words.endpoint.usual_per != 1 else Setting("model", "poisson")
    text += " To see which differ from the average by more than chance, use {other}."
    return Message("funnel-of-spread-or-chance", text, unit=unit, other=other)


class _CheckedPoints:
    """All points of a check in the unit of the axis, and which of them belong to each stratum."""

    def __init__(self, check: Checked, fitted: Fitted, words: Words) -> None:
        clusters, order = check.data.clusters, np.argsort(check.options.levels)
        self.words, self.used = replace(words, recipe=check.data.recipe), in_use(clusters)
        self.replicates = None if words.endpoint.has_rates else check.data.replicates
        in_run, shifted = np.zeros((2, len(clusters)), bool)
        for series, runs in zip(check.series, check.runs, strict=True):
            if runs and not series.untested:
                for signal in runs.signals:
                    in_run[series.checked[list(signal.points)]] |= signal.rule != "outside"
                shifted[series.checked] = runs.signal or check.total_shifted(series, order[0])
        outliers = [s.history.row[x.index] for s in fitted.strata for x in findings_of(s) if x.kind == "outlier"]
        self.flagged = shifted | (np.isin(check.words[order[0]], [ABOVE, BELOW, NO_LIMITS]) & check.current)
        self.points = Points(
            levels=tuple(sorted(check.options.levels)),
            current=check.current,
            verdicts=check.words[order],
            outlier=np.isin(clusters.row, outliers) & (clusters.role == BASELINE),
            run=in_run,
            y=words.show(clusters.value, clusters.offset),
            **{
                name: getattr(clusters, name)
                for name in ("slot", "group", "phase", "label", "row", "time", "value", "offset")
            },
            **{
                name: words.show_limit(getattr(check.verdicts, name)[order], clusters.offset)
                for name in ("expected", "lower", "upper")
            },
        )
        edges = clusters.stratum.searchsorted(np.arange(len(clusters.keys) + 1))
        self.by_stratum = {
            plain_key(key): np.arange(start, end)
            for key, start, end in zip(clusters.keys, edges, edges[1:], strict=False)
            if end > start
        }

    def of(self, key: tuple[str, ...]) -> Array:
        """Return the indices of a stratum's points."""
        return self.by_stratum.get(key, np.zeros(0, int))

    def groups(self, indices: Array) -> dict[str, list[int]]:
        """Return these indices by the points' group."""
        found = defaultdict(list)
        for index, group in zip(indices.tolist(), self.points.group[indices].tolist(), strict=True):
            found[group].append(index)
        return found

    def subjects(self, indices: Array, strata: list[Stratum]) -> Subjects | None:
        """Return the single subjects behind these means, with the limits for one. Counts have neither."""
        if self.words.endpoint.has_rates or not (self.points.offset[indices] > 1).any():
            return None
        found = {each.phase: each.where_possible([1.0])[0] for each in strata if frames.knows_subjects(each)}
        limits = {phase: (min(own).lower, min(own).upper) for phase, own in found.items() if not isinstance(own, str)}
        if not limits or self.replicates is None:
            return Subjects(np.zeros(0, int), np.zeros(0), limits) if limits else None
        rows, totals = self.replicates.cluster_row, self.replicates.totals
        own = np.isin(rows, self.points.row[indices]) & (totals.offset == 1)
        return Subjects(rows[own], totals.value[own], limits)


def _of_stratum(
    fitted: Fitted,
    key: tuple[str, ...],
    phases: list[Stratum],
    past: _CheckedPoints,
    new: _CheckedPoints | None,
    kind: str,
) -> Iterator[Planned]:
    """Yield one panel; or one for each group of a steps chart, or for each phase of a funnel."""
    title = fitted.name(key) + " (no limits)" * all(stratum.problem for stratum in phases)
    found = any(findings_of(stratum) for stratum in phases)

    def panel(title: str, main: _CheckedPoints, own: Array, beside: Array | None, strata: list[Stratum]) -> Panel:
        words, points = replace(main.words, per=past.words.per), main.points.where(own)
        offsets, current, subjects = points.offset[main.used[own]], None, None
        if new is not None and beside is not None:
            current, subjects = new.points.where(beside), new.subjects(beside, strata)
            offsets = np.r_[offsets, current.offset[new.used[beside]]]
        names = _names(words, (new or main).words, offsets)
        if kind == "funnel":
            lines = _funnel(strata[-1], offsets, words) if strata else None
            return Panel(kind, title, names, points, current, lines, caption=PAPER.render(funnel_caption(fitted)))
        changes = tuple(_changes(strata, words)) if main is past else ()
        return Panel(kind, title, names, points, current, None, changes, main.subjects(own, strata), subjects)

    if kind == "steps":
        for main, period in [(past, "history"), *([(new, "current")] if new else [])]:
            for group, members in main.groups(main.of(key)).items():
                where = ", ".join(filter(None, [title, group and labelled(main.words.recipe.group, group)]))
                name = f"{where} ({period})" if where else period.capitalize()
                flagged = bool((found and main is past) or main.flagged[members].any())
                yield Planned(key, flagged, partial(panel, name, main, np.array(members), None, phases))
        return
    own, beside = past.of(key), None if new is None else new.of(key)
    flagged = bool(found or past.flagged[own].any() or (new is not None and new.flagged[new.of(key)].any()))
    if kind != "funnel" or not fitted.phased or not phases:
        yield Planned(key, flagged, partial(panel, title, past, own, beside, phases))
        return
    for stratum in phases:
        in_phase, last = own[past.points.phase[own] == stratum.phase], stratum is phases[-1]
        name = fitted.name(key, stratum.phase)
        yield Planned(key, flagged, partial(panel, name, past, in_phase, beside if last else None, [stratum]))


def _changes(strata: list[Stratum], words: Words) -> Iterator[Change]:
    """Yield each step and drift, with its levels at the history's middle offset."""
    for stratum in strata:
        for finding in findings_of(stratum):
            if finding.kind != "outlier":
                offset, rates = np.median(stratum.history.offset), np.array([finding.reference, finding.rate])
                levels = words.show(words.endpoint.value_at(rates, offset), offset)
                yield Change(finding.kind, stratum.history.time[[0, finding.index, -1]], *levels)


def _names(words: Words, of_current: Words, offsets: Array) -> Names:
    recipe, axis, rates = words.recipe, words.shown, words.endpoint.has_rates
    if rates and words.per is None:
        named, bounded = isinstance(exposure(recipe), str), words.endpoint.usual_per != 1
        if (named or bounded) and len(offsets) and not np.ptp(offsets):
            axis += f" {'of' if bounded else 'on'} {offsets[0]:,.6g}" + f" {words.offset}" * named
        elif summed := recipe.period or words.cluster:
            axis += f", total per {summed}"
    return Names(
        axis=axis,
        offset=words.offset,
        cluster=words.cluster,
        current_cluster=of_current.cluster,
        time=None if recipe.time is None else str(recipe.time),
        current_time=None if of_current.recipe.time is None else str(of_current.recipe.time),
        whole=rates and words.per is None,
        limits_of="mean" if not rates and (offsets > 1).any() else "",
    )


def _funnel(stratum: Stratum, offsets: Array, words: Words) -> Lines | None:
    """Return the limits over the range of the points' offsets."""
    if not offsets.size:
        return None
    grid = np.geomspace(offsets.min() * 0.9, offsets.max() * 1.05, _FUNNEL_POINTS)
    grid = np.unique(np.r_[np.ceil(grid) if words.endpoint.whole_offsets else grid, offsets.min(), offsets.max()])
    # A size can be too small for the model, and some methods hold only for equal offsets.
    found = [sorted(levels) for levels in stratum.where_possible(grid.tolist()) if not isinstance(levels, str)]
    if not found:
        return None
    x = np.array([levels[0].offset for levels in found])
    lines = ([[getattr(at, name) for at in levels] for levels in found] for name in ("expected", "lower", "upper"))
    return Lines(x, *(words.show_limit(np.transpose(line), x) for line in lines))
