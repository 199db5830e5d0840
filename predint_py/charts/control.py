"""The panels of the control charts: history, steps and funnel."""

import contextlib
from typing import Any

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes

from predint_py._typing import Floats
from predint_py.charts.figures import GREY, PALE, literal
from predint_py.charts.points import Points, draw_lines, draw_markers, draw_steps
from predint_py.errors import FitError
from predint_py.limits.clusters import Clusters, Columns
from predint_py.limits.stratum import Stratum

_FUNNEL_POINTS = 60


def history_panel(ax: Axes, past: Points, current: Points | None, columns: Columns) -> None:
    """The history, and to its right the current clusters: on the same time axis if they follow it in time."""
    x, step = _positions(past.clusters)
    ticks, labels = _ticks(past.clusters, x, 7 if current is None else 5)
    _series(ax, x, step, past, columns, current=False)
    if current is not None and len(current.clusters):
        new_x, new_step = _positions(current.clusters)
        same_clock = _timed(past.clusters) and past.clusters.time.dtype == current.clusters.time.dtype
        if same_clock and _timed(current.clusters) and new_x.min() > x.max():
            new_step = min(step, new_x.min() - x.max()) if len(new_x) == 1 else new_step
            ticks, labels = _ticks(past.clusters, np.r_[x, new_x], 7)
            border = (x.max() + new_x.min()) / 2
        else:
            slots = np.unique(current.clusters.slot, return_inverse=True)[1]
            span, border = (np.ptp(x) + step, x.max() + step) if len(x) else (1.0, 0.0)
            new_step = float(np.clip(step, 0.2 * span / (slots.max() + 1), span / (slots.max() + 1)))
            new_x = border + (slots + 0.7) * new_step
            shown = _spaced(current.clusters.label, 60 * np.ptp(new_x) / (np.ptp(new_x) + span))
            ticks, labels = [*ticks, *new_x[shown]], [*labels, *current.clusters.label[shown]]
        _series(ax, new_x, new_step, current, columns, current=True)
        ax.axvspan(border, new_x.max() + 0.7 * new_step, color=PALE, zorder=-1, lw=0)
        ax.axvline(border, color=GREY, lw=0.8)
    _label(ax, ticks, labels, columns)


def steps_panel(ax: Axes, points: Points, columns: Columns, *, current: bool) -> None:
    """One group. Without times the clusters go in order of offset, so that their limits climb in steps."""
    if _timed(points.clusters) or not np.nanmax(points.clusters.offset, initial=0) > points.clusters.offset.min():
        x, step = _positions(points.clusters)
        _series(ax, x, step, points, columns, current=current)
        _label(ax, *_ticks(points.clusters, x, 7), columns)
        return
    ordered = points.where(np.argsort(points.clusters.offset, kind="stable"))
    x = np.arange(len(ordered.clusters), dtype=float)
    _series(ax, x, 1.0, ordered, columns, current=current)
    names = np.array([f"{offset:.4g}" for offset in ordered.clusters.offset])
    shown = _spaced(names, 60)
    _label(ax, x[shown], names[shown], columns)
    ax.set_xlabel(
        literal(f"{_exposure(columns)} of each {' / '.join(map(str, columns.cluster)) or 'cluster'}, in order")
    )


def funnel_panel(ax: Axes, past: Points, current: Points | None, stratum: Stratum | None, columns: Columns) -> None:
    parts = [part for part in (past, current) if part is not None]
    offsets = np.concatenate([part.clusters.offset for part in parts])
    offsets = offsets[np.isfinite(offsets)]
    if stratum is not None and offsets.size:
        grid = np.geomspace(offsets.min() * 0.9, offsets.max() * 1.05, _FUNNEL_POINTS)
        found = []
        for offset in np.unique(np.r_[np.ceil(grid) if columns.proportion else grid, offsets.min(), offsets.max()]):
            with contextlib.suppress(FitError):  # a size too small for the model, or a method for equal offsets
                found.append(sorted(stratum.pointwise(float(offset))))
        if found:
            x = np.array([levels[0].offset for levels in found])
            names = ("expected", "lower", "upper")
            rates = {
                name: np.transpose([[getattr(at, name) for at in levels] for levels in found]) / x for name in names
            }
            draw_lines(ax, x, rates, past.levels, 1 if columns.proportion else None)
    for part in parts:
        clusters = part.clusters
        draw_markers(ax, clusters.offset, clusters.count / clusters.offset, part, current=part is current)
    ax.set_xlabel(literal(_exposure(columns)))
    ax.set_ylabel(literal(f"{_count(columns)} / {_exposure(columns)}", 40))
    _from_zero(ax)


def _series(ax: Axes, x: Floats, step: float, points: Points, columns: Columns, *, current: bool) -> None:
    if len(x):
        draw_steps(ax, x, step, points, proportion=columns.proportion)
        draw_markers(ax, x, points.clusters.count, points, current=current)


def _timed(clusters: Clusters) -> bool:
    return bool(len(clusters) and not np.isnan(clusters.time).any())


def _positions(clusters: Clusters) -> tuple[Floats, float]:
    """Each cluster's place on the axis, and the usual distance between two."""
    if not _timed(clusters):
        return np.unique(clusters.slot, return_inverse=True)[1].astype(float), 1.0
    x = np.asarray(dates.date2num(clusters.time) if clusters.time.dtype.kind == "M" else clusters.time, dtype=float)
    gaps = np.diff(np.unique(x))
    return x, float(np.median(gaps)) if gaps.size else 1.0


def _ticks(clusters: Clusters, x: Floats, most: int) -> tuple[Any, Any]:
    if not _timed(clusters) or not np.ptp(x):
        shown = [0] if _timed(clusters) else _spaced(clusters.label, 7 * most)
        return x[shown], clusters.label[shown]
    if clusters.time.dtype.kind != "M":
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


def _label(ax: Axes, ticks: Any, labels: Any, columns: Columns) -> None:
    ax.set_xticks(list(ticks), [literal(label, 16) for label in labels])
    ax.set_xlabel(literal(columns.time if columns.time is not None else " / ".join(map(str, columns.cluster)) or "row"))
    ax.set_ylabel(literal(_count(columns), 40))
    ax.yaxis.set_major_locator(ticker.MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    ax.margins(x=0.01)
    _from_zero(ax)


def _from_zero(ax: Axes) -> None:
    """Start at zero, unless that would squeeze everything into a sliver."""
    low, high = ax.get_ylim()
    ax.set_ylim(0 if low < 0.5 * high else low, high)


def _count(columns: Columns) -> str:
    return columns.count if isinstance(columns.count, str) else "count"


def _exposure(columns: Columns) -> str:
    return columns.offset if isinstance(columns.offset, str) else "size" if columns.proportion else "offset"
