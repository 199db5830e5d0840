"""The panels of the control charts: history, steps and funnel."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from predint_py._typing import Floats
from predint_py._vocabulary import ABOVE, BELOW
from predint_py.charts import axis
from predint_py.charts.figures import GREY, PALE, literal
from predint_py.charts.names import name_points
from predint_py.charts.points import draw_change, draw_lines, draw_markers, draw_steps, scale
from predint_py.charts.views import Names, Panel, Points

_MOST_NAMES = 25  # points that are named in one panel
_MOST_PHASES = 12


def history_panel(ax: Axes, panel: Panel) -> None:
    """The history, and to its right the current clusters: on the same time axis if they follow it in time."""
    past, current, names = panel.points, panel.current, panel.names
    x, step = axis.positions(past)
    ticks, labels = axis.ticks_of(past, x, 7 if current is None else 5)
    _series(ax, x, step, past, panel)
    if current is None or not len(current):
        axis.label_axes(ax, ticks, labels, names)
    elif _follows(past, current, names):
        new_x, new_step = axis.positions(current)
        _shade(
            ax,
            (x.max() + new_x.min()) / 2,
            new_x,
            min(step, new_x.min() - x.max()) if len(new_x) == 1 else new_step,
            panel,
        )
        axis.label_axes(ax, *axis.ticks_of(past, np.r_[x, new_x], 7), names)
    else:
        _, first, slots = np.unique(current.slot, return_index=True, return_inverse=True)
        span, border = (np.ptp(x) + step, x.max() + step) if len(x) else (1.0, 0.0)
        least = np.clip(0.09 * len(first), 0.2, 1) if len(first) <= axis.MOST_LABELS else 0.2
        new_step = float(np.clip(step, least * span / len(first), span / len(first)))
        new_x = border + (slots + 0.7) * new_step
        _shade(ax, border, new_x, new_step, panel)
        share = (len(first) + 0.4) * new_step / ((len(first) + 0.4) * new_step + span)
        ticks, labels = axis.ticks_of(past, x, 5 if share < 0.3 else 3)
        apart = np.asarray(ticks) < border - 0.04 * span * (len(x) > 0)
        axis.label_axes(ax, np.asarray(ticks)[apart], np.asarray(labels)[apart], names)
        ax.set_xlabel(ax.get_xlabel(), x=(1 - share) / 2)
        axis.label_current(ax, new_x[first], current.label[first], names, share)
    _name_outliers(ax, x, past, names)


def steps_panel(ax: Axes, panel: Panel) -> None:
    """One group. Without times many clusters go in order of offset, so that their limits climb in steps."""
    points, names = panel.points, panel.names
    x, step = axis.positions(points)
    trial = points.current and len(points) <= axis.MOST_LABELS / 2 and bool(names.cluster) and not _in_turn(points)
    if trial:
        _, first, slots = np.unique(points.slot, return_index=True, return_inverse=True)
        _series(ax, x := slots.astype(float), 1.0, points, panel)
        title, labels = axis.shortened(names.cluster, points.label[first])
        axis.label_axes(ax, x[first], labels, names)
        ax.set_xlabel(literal(title))
        axis.fit_labels(ax, ax.get_xticklabels(), 1.0)
    elif (
        axis.timed(points)
        or len(set(points.phase)) > 1
        or not np.nanmax(points.offset, initial=0) > points.offset.min()
    ):
        _series(ax, x, step, points, panel)
        axis.label_axes(ax, *axis.ticks_of(points, x, 7), names)
    else:
        points, x = points.where(np.argsort(points.offset, kind="stable")), np.arange(len(points), dtype=float)
        # A run in the table's order is none in this one.
        _series(ax, x, 1.0, replace(points, run=np.zeros(len(points), bool)), panel)
        labels = np.array([f"{offset:.4g}" for offset in points.offset])
        shown = axis.spaced(labels, 60)
        axis.label_axes(ax, x[shown], labels[shown], names)
        ax.set_xlabel(literal(f"{names.exposure} of each {names.cluster or 'cluster'}, in order"))
    _name_outliers(ax, x, points, names)


def funnel_panel(ax: Axes, panel: Panel) -> None:
    names, per = panel.names, panel.names.per or 1
    if (rates := panel.rates) is not None:
        scaled = replace(rates, expected=rates.expected * per, lower=rates.lower * per, upper=rates.upper * per)
        draw_lines(ax, scaled, panel.points.levels, per if names.proportion else None)
    named, places = [], []
    for part in [panel.points] if panel.current is None else [panel.points, panel.current]:
        y = part.count * scale(part, replace(names, per=per))
        draw_markers(ax, part.offset, y, replace(part, run=np.zeros(len(part), bool)), names)
        outside = np.isin(part.verdicts, [ABOVE, BELOW]).sum(axis=0) + part.outlier
        beyond = np.maximum(part.count - part.upper[0], part.lower[0] - part.count) / np.sqrt(
            np.abs(part.expected[0]) + 1
        )
        named += [
            (-outside[at], -beyond[at], str(part.label[at]), part.offset[at], y[at]) for at in np.flatnonzero(outside)
        ]
        places.append(np.column_stack([part.offset, y]))
    ax.set_xlabel(literal(names.exposure))
    ax.set_ylabel(axis.wrapped(f"{names.count} / {names.exposure}" if names.per is None else names.axis))
    axis.from_zero(ax)
    if furthest := sorted(named)[:_MOST_NAMES]:
        others = np.vstack(places)
        others = others[np.isfinite(others).all(axis=1)][:: len(others) // 2000 + 1]
        name_points(ax, [each[2] for each in furthest], np.array([each[3:] for each in furthest]), gap=7, others=others)
    if len(named) > _MOST_NAMES:
        ax.set_title(f"The {_MOST_NAMES} furthest out of {len(named):,} are named", loc="right", fontsize=8, color=GREY)


def _series(ax: Axes, x: Floats, step: float, points: Points, panel: Panel) -> None:
    if not len(x):
        return
    names = panel.names
    draw_steps(ax, x, step, points, names)
    draw_markers(ax, x, points.count * scale(points, names), points, names)
    if points.current:
        return
    for change in panel.changes:
        at = axis.on_axis(change.times) + np.array([-0.5, -0.5, 0.5]) * step * (change.kind == "step")
        unit = names.per or float(np.nanmedian(points.offset))
        draw_change(ax, at, (change.before * unit, change.after * unit), change)
    order = np.argsort(x, kind="stable")
    starts = np.r_[0, np.flatnonzero(points.phase[order][1:] != points.phase[order][:-1]) + 1]
    if points.phase[0] and len(starts) <= _MOST_PHASES:
        for start in starts:
            edge = (x[order[start - 1]] + x[order[start]]) / 2 if start else x[order[0]] - step / 2
            if start:
                ax.axvline(edge, color=GREY, lw=0.8, ls=(0, (4, 3)))
            ax.annotate(
                literal(points.phase[order[start]], 20), (edge, 1), (4, -2), ("data", "axes fraction"), "offset points",
                fontsize=8.5, color=GREY, va="top",
            ).set_in_layout(False)  # fmt: skip
        ax.margins(y=0.12)


def _shade(ax: Axes, border: float, x: Floats, step: float, panel: Panel) -> None:
    """The current clusters, on a ground of their own."""
    assert panel.current is not None
    _series(ax, x, step, panel.current, panel)
    ax.axvspan(border, x.max() + 0.7 * step, color=PALE, zorder=-1, lw=0)
    ax.axvline(border, color=GREY, lw=0.8)


def _follows(past: Points, current: Points, names: Names) -> bool:
    """Whether the current clusters go on with the history. The doses of a trial do not."""
    same = axis.timed(past) and past.time.dtype == current.time.dtype and names.cluster == names.current_cluster
    return bool(same and _in_turn(current) and current.time.min() > past.time.max())


def _in_turn(points: Points) -> bool:
    """Whether time tells the clusters apart, or they are too many to label anyway."""
    clusters = len(np.unique(points.slot))
    return axis.timed(points) and (len(np.unique(points.time)) >= clusters or clusters > axis.MOST_LABELS)


def _name_outliers(ax: Axes, x: Floats, points: Points, names: Names) -> None:
    if (odd := np.flatnonzero(points.outlier)[:_MOST_NAMES]).size:
        places = np.column_stack([x, points.count * scale(points, names)])[odd]
        name_points(ax, list(map(str, points.label[odd])), places, gap=11)
