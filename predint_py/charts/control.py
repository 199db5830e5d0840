"""The panels of the control charts: history, steps and funnel."""

from typing import Any

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes

from predint_py._typing import Floats
from predint_py.charts.figures import GREY, PALE, literal
from predint_py.charts.points import draw_lines, draw_markers, draw_steps
from predint_py.charts.views import Names, Panel, Points


def history_panel(ax: Axes, panel: Panel) -> None:
    """The history, and to its right the current clusters: on the same time axis if they follow it in time."""
    past, current, names = panel.points, panel.current, panel.names
    x, step = _positions(past)
    ticks, labels = _ticks(past, x, 7 if current is None else 5)
    _series(ax, x, step, past, names)
    if current is not None and len(current):
        new_x, new_step = _positions(current)
        same_clock = _timed(past) and past.time.dtype == current.time.dtype
        if same_clock and _timed(current) and new_x.min() > x.max():
            new_step = min(step, new_x.min() - x.max()) if len(new_x) == 1 else new_step
            ticks, labels = _ticks(past, np.r_[x, new_x], 7)
            border = (x.max() + new_x.min()) / 2
        else:
            slots = np.unique(current.slot, return_inverse=True)[1]
            span, border = (np.ptp(x) + step, x.max() + step) if len(x) else (1.0, 0.0)
            new_step = float(np.clip(step, 0.2 * span / (slots.max() + 1), span / (slots.max() + 1)))
            new_x = border + (slots + 0.7) * new_step
            shown = _spaced(current.label, 60 * np.ptp(new_x) / (np.ptp(new_x) + span))
            ticks, labels = [*ticks, *new_x[shown]], [*labels, *current.label[shown]]
        _series(ax, new_x, new_step, current, names)
        ax.axvspan(border, new_x.max() + 0.7 * new_step, color=PALE, zorder=-1, lw=0)
        ax.axvline(border, color=GREY, lw=0.8)
    _label(ax, ticks, labels, names)


def steps_panel(ax: Axes, panel: Panel) -> None:
    """One group. Without times the clusters go in order of offset, so that their limits climb in steps."""
    points, names = panel.points, panel.names
    if _timed(points) or not np.nanmax(points.offset, initial=0) > points.offset.min():
        x, step = _positions(points)
        _series(ax, x, step, points, names)
        _label(ax, *_ticks(points, x, 7), names)
        return
    ordered = points.where(np.argsort(points.offset, kind="stable"))
    x = np.arange(len(ordered), dtype=float)
    _series(ax, x, 1.0, ordered, names)
    labels = np.array([f"{offset:.4g}" for offset in ordered.offset])
    shown = _spaced(labels, 60)
    _label(ax, x[shown], labels[shown], names)
    ax.set_xlabel(literal(f"{names.exposure} of each {names.cluster or 'cluster'}, in order"))


def funnel_panel(ax: Axes, panel: Panel) -> None:
    names = panel.names
    if panel.rates is not None:
        draw_lines(ax, panel.rates, panel.points.levels, 1 if names.proportion else None)
    for part in [panel.points] if panel.current is None else [panel.points, panel.current]:
        draw_markers(ax, part.offset, part.count / part.offset, part)
    ax.set_xlabel(literal(names.exposure))
    ax.set_ylabel(literal(f"{names.count} / {names.exposure}", 40))
    _from_zero(ax)


def _series(ax: Axes, x: Floats, step: float, points: Points, names: Names) -> None:
    if len(x):
        draw_steps(ax, x, step, points, proportion=names.proportion)
        draw_markers(ax, x, points.count, points)


def _timed(points: Points) -> bool:
    return bool(len(points) and not np.isnan(points.time).any())


def _positions(points: Points) -> tuple[Floats, float]:
    """Each cluster's place on the axis, and the usual distance between two."""
    if not _timed(points):
        return np.unique(points.slot, return_inverse=True)[1].astype(float), 1.0
    x = np.asarray(dates.date2num(points.time) if points.time.dtype.kind == "M" else points.time, dtype=float)
    gaps = np.diff(np.unique(x))
    return x, float(np.median(gaps)) if gaps.size else 1.0


def _ticks(points: Points, x: Floats, most: int) -> tuple[Any, Any]:
    if not _timed(points) or not np.ptp(x):
        shown = [0] if _timed(points) else _spaced(points.label, 7 * most)
        return x[shown], points.label[shown]
    if points.time.dtype.kind != "M":
        found = ticker.MaxNLocator(most, integer=True).tick_values(x.min(), x.max())
        inside = [tick for tick in found if x.min() <= tick <= x.max()]
        return inside, [f"{tick:.10g}" for tick in inside]
    found = dates.AutoDateLocator(minticks=2, maxticks=most + 1).tick_values(*dates.num2date([x.min(), x.max()]))
    inside = [tick for tick in found if x.min() <= tick <= x.max()] or [x.min()]
    moments = dates.num2date(inside)
    form = "%Y-%m" if all(moment.day == 1 for moment in moments) else "%Y-%m-%d"
    form += " %H:%M" * any(moment.hour or moment.minute for moment in moments)
    return inside, [moment.strftime(form) for moment in moments]


def _spaced(labels: Any, room: float) -> Any:
    """The places of as many evenly spaced labels as fit into `room` characters."""
    width = min(max((len(str(label)) for label in labels), default=1), 14) + 2
    return np.arange(0, len(labels), max(1, int(np.ceil(len(labels) / (room / width + 1)))))


def _label(ax: Axes, ticks: Any, labels: Any, names: Names) -> None:
    ax.set_xticks(list(ticks), [literal(label, 16) for label in labels])
    ax.set_xlabel(literal(names.time if names.time is not None else names.cluster or "row"))
    ax.set_ylabel(literal(names.count, 40))
    ax.yaxis.set_major_locator(ticker.MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    ax.margins(x=0.01)
    _from_zero(ax)


def _from_zero(ax: Axes) -> None:
    """Start at zero, unless that would squeeze everything into a sliver."""
    low, high = ax.get_ylim()
    ax.set_ylim(0 if low < 0.5 * high else low, high)
