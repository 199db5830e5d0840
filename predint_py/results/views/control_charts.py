"""Limits and checks as the plain data of control charts.

Throughout, `history` is the history checked against its own limits, and `current` is the check of the current results.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Array, Floats
from predint_py._vocabulary import ABOVE, BASELINE, BELOW, NO_LIMITS
from predint_py.errors import refusal
from predint_py.messages import Message, Setting
from predint_py.present.charts.control import drawing_of
from predint_py.present.charts.drawing import Chart
from predint_py.present.charts.views import MOST_PANELS, Change, Lines, Names, Panel, Points, Subjects
from predint_py.present.paper import PAPER
from predint_py.results.check.checked import Checked, in_use
from predint_py.results.check.judging import Request, judge_history
from predint_py.results.limits.findings import findings_of
from predint_py.results.limits.fitted import Fitted, plain_key
from predint_py.results.limits.misfit_words import fault_in_words
from predint_py.results.limits.picking import with_strata_only
from predint_py.results.limits.stratum import Stratum
from predint_py.results.views import frames
from predint_py.results.views.words import Words
from predint_py.stats.methods.forecast import offset_of
from predint_py.stats.models.counts import Poisson
from predint_py.tables.observations import labelled
from predint_py.tables.recipe import exposure

#: A funnel's limits are worked out at so many offsets.
_FUNNEL_POINTS = 60
#: A chart with many panels can be drawn in parts, each with so many of them.
_PANELS_A_PART = 12


def control_chart(
    fitted: Fitted, current: Checked | None, kind: str, part: int | None, title: str | None = None
) -> Chart:
    """Return a chart with the panels of all strata or, if `part` is a number, with that dozen of the panels.

    Without a `part`, a chart of more than `MOST_PANELS` panels is refused. A history alone is marked with its runs,
    except in a funnel, which does not show the order of the results.
    """
    words = Words.of(fitted.history, fitted.settings.per)
    if words.endpoint.is_proportion and kind != "funnel":  # Proportions are charted as counts unless `per` is given.
        words = replace(words, per=fitted.settings.per)
    if title is None:
        title = f"Control limits for {words.shown}"
    history = judge_history(fitted, Request(tails=False, shifts=False))
    plans = plan(fitted, history, current, kind, words)

    chosen, title = panels_to_draw(len(plans), part, title)
    shown = plans[chosen]
    if current is None and kind != "funnel":
        shown = _planned_with_runs(fitted, plans, chosen, kind, words)
    caption = f"{frames.method_in_words(fitted, current.options if current else None)}."
    return Chart(title, caption, tuple(drawing_of(planned.make()) for planned in shown))


def panels_to_draw(panels: int, part: int | None, title: str) -> tuple[slice, str]:
    """Return which of so many panels a chart shows, and its title, which names any part. Refuse too many panels."""
    parts = math.ceil(panels / _PANELS_A_PART)
    if part is not None:
        part = arguments.whole("part", part, most=parts)
        return panels_of_part(part), f"{title} (part {part} of {parts})"
    if panels > MOST_PANELS:
        text = (
            "A chart can have {most} panels, and this needs {panels:,}. Pick strata with {option.where}, or draw "
            "{dozen} at a time, with {first} to {last}."
        )
        ends = {"first": Setting("part", 1), "last": Setting("part", parts)}
        raise refusal("too-many-panels", text, "where", most=MOST_PANELS, panels=panels, dozen=_PANELS_A_PART, **ends)
    return slice(0, panels), title


def number_of_parts(plans: list["Planned"]) -> int:
    return math.ceil(len(plans) / _PANELS_A_PART)


def panels_of_part(part: int) -> slice:
    """Return which panels are in a part. Parts count from 1."""
    return slice((part - 1) * _PANELS_A_PART, part * _PANELS_A_PART)


def _planned_with_runs(
    fitted: Fitted, plans: list["Planned"], chosen: slice, kind: str, words: Words
) -> list["Planned"]:
    """Return the panels `plans[chosen]` of a history, planned anew so that they mark its runs.

    `plans` were made without runs. To save time, the runs are worked out only for the strata that are shown.
    """
    shown = plans[chosen]
    keys = {planned.key for planned in shown}
    is_shown = np.array([plain_key(key) in keys for key in fitted.history.clusters.keys])
    of_shown = with_strata_only(fitted, is_shown)
    with_runs = plan(of_shown, judge_history(of_shown, Request(tails=False)), None, kind, words)
    # A stratum may have several panels, of which the first ones may belong to the part before.
    start = sum(planned.key == shown[0].key for planned in plans[: chosen.start])
    return with_runs[start : start + len(shown)]


def funnel_caption(fitted: Fitted) -> Message:
    """Return the caption of a funnel, which says what it means that a unit, such as a ward, lies outside.

    Limits that allow for chance alone show which units differ from the average by more than chance. Limits that also
    allow for the spread between units show only those that are unlike the rest. For counts and proportions, the caption
    of the second kind of limits names the setting that gives the first kind. Measurements have no such setting.
    """
    words = Words.of(fitted.history, None)
    unit = words.label if words.label != "Row" else "row"  # "Row" is our heading, and not the name of a user's column.
    if fitted.model == Poisson.name or any(method.allows_chance_alone for method in fitted.methods_used()):
        text = "These limits allow for chance alone, and not for the usual differences from one {unit} to the next."
        return Message("funnel-of-chance", text, unit=unit)
    text = "These limits compare each {unit} with the spread of all, so only one unlike the rest is outside."
    if not words.endpoint.has_rates:
        return Message("funnel-of-spread", text, unit=unit)
    if words.endpoint.is_proportion:  # The Poisson model is for counts. The u-chart of a proportion is binomial.
        for_chance_alone = Setting("method", "u-chart")
    else:
        for_chance_alone = Setting("model", "poisson")
    text += " To see which differ from the average by more than chance, use {other}."
    return Message("funnel-of-spread-or-chance", text, unit=unit, other=for_chance_alone)


class _CheckedPoints:
    """All points of a check in the unit of the axis, and which of them belong to each stratum."""

    def __init__(self, check: Checked, fitted: Fitted, words: Words) -> None:
        clusters, verdicts = check.data.clusters, check.verdicts
        by_level = np.argsort(check.options.levels)
        lowest_level = by_level[0]  # Its place among the levels.
        in_run, shifted = _runs_and_shifts(check, lowest_level)
        not_inside = np.isin(check.words[lowest_level], [ABOVE, BELOW, NO_LIMITS])
        self.check = check
        self.words = replace(words, recipe=check.data.recipe)
        self.used = in_use(clusters)
        #: Whether each point is part of a shift, or a current result that is not inside.
        self.flagged = shifted | (not_inside & check.current)
        self.points = Points(
            levels=tuple(sorted(check.options.levels)),
            current=check.current,
            slot=clusters.slot,
            group=clusters.group,
            phase=clusters.phase,
            label=clusters.label,
            row=clusters.row,
            time=clusters.time,
            value=clusters.value,
            offset=clusters.offset,
            y=words.show(clusters.value, clusters.offset),
            expected=words.show_limit(verdicts.expected[by_level], clusters.offset),
            lower=words.show_limit(verdicts.lower[by_level], clusters.offset),
            upper=words.show_limit(verdicts.upper[by_level], clusters.offset),
            verdicts=check.words[by_level],
            # The outliers' row numbers are those of the history's table, so they do not apply to current results.
            outlier=np.isin(clusters.row, _rows_of_outliers(fitted)) & (clusters.role == BASELINE),
            run=in_run,
        )
        self.by_stratum: dict[tuple[str, ...], Array] = {}
        # The clusters are sorted by stratum, so those of one stratum lie between its start and that of the next.
        starts = clusters.stratum.searchsorted(np.arange(len(clusters.keys) + 1))
        for place, key in enumerate(clusters.keys):
            if starts[place + 1] > starts[place]:
                self.by_stratum[plain_key(key)] = np.arange(starts[place], starts[place + 1])

    def of(self, key: tuple[str, ...]) -> Array:
        """Return the indices of a stratum's points."""
        return self.by_stratum.get(key, np.zeros(0, int))

    def by_group(self, indices: Array) -> dict[str, list[int]]:
        """Return these indices by the points' group."""
        groups = defaultdict(list)
        for index, group in zip(indices.tolist(), self.points.group[indices].tolist(), strict=True):
            groups[group].append(index)
        return groups

    def offsets_in_use(self, indices: Array) -> Floats:
        """Return the offsets of the points with these indices, without those that are excluded or missing."""
        return self.points.offset[indices][self.used[indices]]

    def subjects(self, indices: Array, phases: list[Stratum]) -> Subjects | None:
        """Return the single measurements behind the means with these indices, and the limits for one subject.

        `phases` has the stratum's fit for each phase. The result is None for counts, where no point is a mean of
        several subjects, and where no phase has limits for one subject. A table of means alone gives the limits without
        any measurements.
        """
        if self.words.endpoint.has_rates or not (self.points.offset[indices] > 1).any():
            return None
        limits = {}
        for stratum in phases:
            limit = frames.limit_for_one_subject(stratum)
            if limit is not None:
                limits[stratum.phase] = (limit.lower, limit.upper)
        if not limits:
            return None
        replicates = self.check.data.replicates
        if replicates is None:
            return Subjects(np.zeros(0, int), np.zeros(0), limits)
        is_single_subject = replicates.totals.offset == 1  # Another row is itself a mean.
        shown = np.isin(replicates.cluster_row, self.points.row[indices]) & is_single_subject
        return Subjects(replicates.cluster_row[shown], replicates.totals.value[shown], limits)


def _runs_and_shifts(check: Checked, lowest_level: int) -> tuple[Array, Array]:
    """Return for each cluster whether it is part of a run, and whether its series has shifted.

    A series has shifted if its runs signal, or if its total is too unlikely at the lowest level. `lowest_level` is the
    place of that level among the check's levels.
    """
    in_run, shifted = np.zeros((2, len(check.data.clusters)), bool)
    for series, runs in zip(check.series, check.runs, strict=True):
        if runs and not series.untested:
            for signal in runs.signals:
                if signal.rule != "outside":  # A point outside has its own marker.
                    in_run[series.checked[list(signal.points)]] = True
            shifted[series.checked] = runs.signal or check.total_shifted(series, lowest_level)
    return in_run, shifted


def _rows_of_outliers(fitted: Fitted) -> list[int]:
    """Return the row numbers, in the history's table, of the outliers that the assessment found."""
    rows = []
    for stratum in fitted.strata:
        rows += [stratum.history.row[finding.index] for finding in findings_of(stratum) if finding.kind == "outlier"]
    return rows


@dataclass(frozen=True)
class _Source:
    """What all panels of a chart are made from."""

    fitted: Fitted
    kind: str
    history: _CheckedPoints
    current: _CheckedPoints | None


@dataclass(frozen=True, eq=False)
class Planned:
    """A panel that is yet to be made, since a large baseline is charted only in part."""

    source: _Source
    key: tuple[str, ...]
    title: str
    flagged: bool  # Whether it shows a finding, a shift, or a current result that is not inside.
    phases: list[Stratum]  # The limits of its stratum, for each phase that it shows.
    period: _CheckedPoints  # The history or the current results, whichever the panel's main points belong to.
    indices: Array  # The places of the main points in `period`.
    beside: Array | None = None  # The places in `source.current` of the points that stand beside the main ones.
    target: float = math.nan  # As a rate, or NaN if there is none.

    def make(self) -> Panel:
        """Return the plain data of the panel.

        A funnel gets its curves and its caption. Any other panel gets the single subjects behind its means and, if it
        shows the history, the steps and drifts in that.
        """
        source, words = self.source, self.period.words
        offsets = self.period.offsets_in_use(self.indices)
        current = current_subjects = None
        if source.current is not None and self.beside is not None:
            current = source.current.points.where(self.beside)
            current_subjects = source.current.subjects(self.beside, self.phases)
            offsets = np.r_[offsets, source.current.offsets_in_use(self.beside)]
        words_of_current = (source.current or self.period).words
        names = _names(words, words_of_current, offsets)
        points = self.period.points.where(self.indices)
        panel = Panel(
            source.kind, self._title_with_misfit(), names, points, current, target=self._target_on_axis(points)
        )

        if source.kind == "funnel":
            # A funnel's panel has one phase, or none if only the current results have its stratum.
            lines = _funnel(self.phases[-1], offsets, words) if self.phases else None
            return replace(panel, rates=lines, caption=PAPER.render(funnel_caption(source.fitted)))
        if self.period is source.history:
            panel = replace(panel, changes=tuple(_changes(self.phases, words)))
        subjects = self.period.subjects(self.indices, self.phases)
        return replace(panel, subjects=subjects, current_subjects=current_subjects)

    def _title_with_misfit(self) -> str:
        """Return the title, with what is wrong with the latest limits that the panel shows if their model misfits."""
        assessment = self.phases[-1].assessment if self.phases else None
        if assessment is None or assessment.misfit is None:
            return self.title
        fault = fault_in_words(assessment.misfit)
        if not self.title:
            return f"Misfit: limits {fault}"
        return f"{self.title} (misfit: limits {fault})"

    def _target_on_axis(self, points: Points) -> float | None:
        """Return the target rate as a height on the y axis, at the points' median offset, or None if there is none."""
        if np.isnan(self.target):
            return None
        words, offset = self.source.history.words, np.nanmedian(points.offset)
        return float(words.show(words.endpoint.value_at(self.target, offset), offset))


def plan(fitted: Fitted, history: Checked, current: Checked | None, kind: str, words: Words) -> list[Planned]:
    """Return the panels of every stratum, also of those that only the current results have.

    The kind "auto" is "steps" if the results have groups, and otherwise "history". A funnel of counts always shows
    rates.
    """
    if kind == "auto":
        kind = "history" if (current or history).data.recipe.group is None else "steps"
    if kind == "funnel" and words.endpoint.has_rates:
        words = replace(words, per=words.per or 1)
    current_points = _CheckedPoints(current, fitted, words) if current else None
    source = _Source(fitted, kind, _CheckedPoints(history, fitted, words), current_points)

    phases_by_key: dict[tuple[str, ...], list[Stratum]] = {}
    for stratum in fitted.strata:
        phases_by_key.setdefault(plain_key(stratum.key), []).append(stratum)
    if current_points is not None:
        for key in current_points.by_stratum:
            phases_by_key.setdefault(key, [])
    plans: list[Planned] = []
    for key, phases in phases_by_key.items():
        plans += _panels_of_stratum(source, key, phases)
    return plans


def _panels_of_stratum(source: _Source, key: tuple[str, ...], phases: list[Stratum]) -> Iterator[Planned]:
    """Yield the panels of one stratum. `phases` has its fit for each phase, and is empty if it has no history.

    As a rule there is one panel, with the current results beside the history. A steps chart instead has one for each
    group of the history, and then one for each group of the current results. A funnel has one for each phase.
    """
    history, current = source.history, source.current
    title = source.fitted.name(key)
    if all(stratum.problem for stratum in phases):
        title += " (no limits)"
    has_finding = any(findings_of(stratum) for stratum in phases)
    indices = history.of(key)
    whole = Planned(source, key, title, has_finding, phases, history, indices)
    if source.kind == "steps":
        yield from _panels_of_groups(whole, "history")
        if current is not None:
            of_current = replace(whole, flagged=False, period=current, indices=current.of(key))
            yield from _panels_of_groups(of_current, "current")
        return

    flagged = has_finding or history.flagged[indices].any()
    beside = None
    if current is not None:
        beside = current.of(key)
        flagged = flagged or current.flagged[beside].any()
    whole = replace(whole, flagged=bool(flagged), beside=beside)
    if source.kind == "funnel" and source.fitted.phased and phases:
        yield from _panels_of_phases(whole)
    else:
        yield whole


def _panels_of_groups(whole: Planned, period_name: str) -> Iterator[Planned]:
    """Split the panel of a whole stratum into one for each group. `period_name` is "history" or "current"."""
    period = whole.period
    for group, members in period.by_group(whole.indices).items():
        names = [whole.title] if whole.title else []
        if group:
            names.append(labelled(period.words.recipe.group, group))
        title = f"{', '.join(names)} ({period_name})" if names else period_name.capitalize()
        flagged = whole.flagged or bool(period.flagged[members].any())
        yield replace(whole, title=title, flagged=flagged, indices=np.array(members))


def _panels_of_phases(whole: Planned) -> Iterator[Planned]:
    """Yield a panel for each phase of a stratum. The current results stand in the last one."""
    for stratum in whole.phases:
        yield replace(
            whole,
            title=whole.source.fitted.name(whole.key, stratum.phase),
            phases=[stratum],
            indices=whole.indices[whole.period.points.phase[whole.indices] == stratum.phase],
            beside=whole.beside if stratum is whole.phases[-1] else None,
        )


def _changes(phases: list[Stratum], words: Words) -> Iterator[Change]:
    """Yield each step and drift that was found, with the heights before and after it at the history's median offset."""
    for stratum in phases:
        for finding in findings_of(stratum):
            if finding.kind in ("step", "drift"):
                offset = np.median(stratum.history.offset)
                rates = np.array([finding.reference, finding.rate])
                before, after = words.show(words.endpoint.value_at(rates, offset), offset)
                first_change_and_last = stratum.history.time[[0, finding.index, -1]]
                yield Change(finding.kind, first_change_and_last, before, after)


def _names(words: Words, of_current: Words, offsets: Array) -> Names:
    """Return the user's words for what a panel with these offsets shows."""
    are_counts = words.endpoint.has_rates and words.per is None
    are_means = not words.endpoint.has_rates and (offsets > 1).any()
    return Names(
        axis=_title_for_counts(words, offsets) if are_counts else words.shown,
        offset=words.offset,
        cluster=words.cluster,
        current_cluster=of_current.cluster,
        time=words.time,
        current_time=of_current.time,
        whole=are_counts,
        limits_of="mean" if are_means else "",
    )


def _title_for_counts(words: Words, offsets: Array) -> str:
    """Return the title of an axis of counts, with what the counts are based on.

    If all have the same offset, the title gives it, as in "colonies on 3 plates" or "dead of 50". An offset that has no
    name and is no group size is not given. Failing that, the title names any period or cluster that the rows were added
    up for, as in "falls, total per month".
    """
    offset_has_a_name = isinstance(exposure(words.recipe), str)
    is_proportion = words.endpoint.is_proportion
    offsets_are_equal = len(offsets) > 0 and np.ptp(offsets) == 0
    if offsets_are_equal and (offset_has_a_name or is_proportion):
        title = f"{words.shown} {'of' if is_proportion else 'on'} {offsets[0]:,.6g}"
        if offset_has_a_name:
            title += f" {words.offset}"
        return title
    summed_over = words.recipe.period or words.cluster
    if summed_over:
        return f"{words.shown}, total per {summed_over}"
    return words.shown


def _funnel(stratum: Stratum, offsets: Array, words: Words) -> Lines | None:
    """Return a funnel's curves: the limits on a grid of offsets that spans the points' offsets, and a little more.

    The result is None if there are no points, or if no offset of the grid has limits.
    """
    if not offsets.size:
        return None
    grid = np.geomspace(offsets.min() * 0.9, offsets.max() * 1.05, _FUNNEL_POINTS)
    if words.endpoint.whole_offsets:
        grid = np.ceil(grid)
    grid = np.unique(np.r_[grid, offsets.min(), offsets.max()])
    limits = []
    for levels in stratum.where_possible(grid.tolist()):
        # A text stands for an offset without limits: it is too small for the model, or the method needs equal offsets.
        if not isinstance(levels, str):
            limits.append(sorted(levels, key=lambda limit: limit.level))
    if not limits:
        return None
    x = np.array([offset_of(levels) for levels in limits], dtype=float)
    return Lines(
        x,
        expected=words.show_limit(frames.by_level(limits, "expected"), x),
        lower=words.show_limit(frames.by_level(limits, "lower"), x),
        upper=words.show_limit(frames.by_level(limits, "upper"), x),
    )
