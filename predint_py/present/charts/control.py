"""The panels of the control charts: history, steps and funnel."""

from dataclasses import replace

import numpy as np

from predint_py._typing import Floats
from predint_py.present.charts import axis, marks
from predint_py.present.charts.drawing import GREY, VERMILION, Axis, Drawing, Label, Layer, Look, Rule, shortened
from predint_py.present.charts.views import Lines, Names, Panel, Points, Subjects

#: At most so many points of one panel are named. A funnel with no more than `_FEW_UNITS` names them all.
_MOST_NAMES, _FEW_UNITS = 25, 20
_MOST_PHASES = 12
#: The axis does not follow a line to over so many times its usual height.
_SPIKE = 3


def drawing_of(panel: Panel) -> Drawing:
    """Return the drawing of one panel."""
    drawing = Drawing(panel.title, caption=panel.caption)
    {"history": _history, "steps": _steps, "funnel": _funnel}[panel.kind](drawing, panel)
    return drawing


def _history(drawing: Drawing, panel: Panel) -> None:
    """Draw the history, and to its right the current clusters: on the same axis if they follow it in time."""
    past, current, names = panel.points, panel.current, panel.names
    x, step = axis.positions(past)
    _add_series(drawing, x, step, past, panel, panel.subjects)
    if current is None or not len(current):
        _finish(drawing, panel, x, step, *axis.ticks_of(past, x, 7))
    elif _follows(past, current, names):
        new_x, new_step = axis.positions(current)
        new_step = min(step, new_x.min() - x.max()) if len(new_x) == 1 else new_step
        drawing.current_from = (x.max() + new_x.min()) / 2
        last, first = marks.joining_line(x, past), marks.joining_line(new_x, current)
        drawing.layers.append(first._replace(x=np.r_[last.x[-1], first.x[0]], y=np.r_[last.y[-1], first.y[0]]))
        _add_series(drawing, new_x, new_step, current, panel, panel.current_subjects)
        _finish(drawing, panel, np.r_[x, new_x], max(step, new_step), *axis.ticks_of(past, np.r_[x, new_x], 7))
    else:
        _add_beside(drawing, panel, current, x, step)
    _name_outliers(drawing, x, past)


def _add_beside(drawing: Drawing, panel: Panel, current: Points, x: Floats, step: float) -> None:
    """Add current clusters that do not go on in time, such as doses. They get a fifth to a half of the width."""
    names = panel.names
    _, first, slots = np.unique(current.slot, return_index=True, return_inverse=True)
    width, border = (np.ptp(x) + step, x.max() + step) if len(x) else (1.0, 0.0)
    least = np.clip(0.09 * len(first), 0.2, 1) if len(first) <= axis.MOST_LABELS else 0.2
    new_step = float(np.clip(step, least * width / len(first), width / len(first)))
    new_x, end = border + (slots + 0.7) * new_step, border + (len(first) + 0.4) * new_step
    _add_series(drawing, new_x, new_step, current, panel, panel.current_subjects, joined=_in_turn(current))
    share = (end - border) / (end - border + width)
    ticks, labels = axis.ticks_of(panel.points, x, 6 if share < 0.3 else 5)
    clear = np.flatnonzero(ticks < border - 0.04 * width)
    _finish(drawing, panel, np.r_[x, border], step, ticks[clear], [labels[index] for index in clear])
    title, labels = axis.without_common_start(
        names.current_cluster or names.current_time or "row", current.label[first]
    )
    shown = np.arange(len(first)) if len(first) <= axis.MOST_LABELS else axis.spaced(labels, 60 * share)
    drawing.x, drawing.current_from = drawing.x._replace(high=end), border
    drawing.current_axis = Axis(
        shortened(f"current: {title}", 60),
        border,
        end,
        new_x[first][shown].tolist(),
        axis.tick_labels(labels[at] for at in shown),
    )


def _steps(drawing: Drawing, panel: Panel) -> None:
    """Draw one group. Without times, many clusters go in order of offset, so that their limits climb in steps."""
    points, names, subjects = panel.points, panel.names, panel.subjects
    x, step = axis.positions(points)
    same_offsets = not np.nanmax(points.offset, initial=0) > points.offset.min()
    if points.current and len(points) <= axis.MOST_LABELS / 2 and names.cluster and not _in_turn(points):
        _, first, slots = np.unique(points.slot, return_index=True, return_inverse=True)
        _add_series(drawing, x := slots.astype(float), 1.0, points, panel, subjects, joined=False)
        title, labels = axis.without_common_start(names.cluster, points.label[first])
        _finish(drawing, panel, x, 1.0, x[first], axis.tick_labels(labels), title)
    elif axis.timed(points) or len(set(points.phase)) > 1 or same_offsets:
        _add_series(drawing, x, step, points, panel, subjects)
        _finish(drawing, panel, x, step, *axis.ticks_of(points, x, 7))
    else:
        points, x = (
            _without_runs(points.where(np.argsort(points.offset, kind="stable"))),
            np.arange(len(x), dtype=float),
        )
        _add_series(drawing, x, 1.0, points, panel, subjects, joined=False)
        labels = [f"{offset:.4g}" for offset in points.offset]
        shown, title = axis.spaced(labels, 60), f"{names.offset} of each {names.cluster or 'cluster'}, in order"
        _finish(drawing, panel, x, 1.0, x[shown], [labels[index] for index in shown], title)
    _name_outliers(drawing, x, points)


def _funnel(drawing: Drawing, panel: Panel) -> None:
    """Draw each unit against its offset. The axis follows the points, and the funnel's wide end may leave it."""
    parts, names = [part for part in (panel.points, panel.current) if part is not None], panel.names
    if panel.rates is not None:
        drawing.layers += marks.limit_lines(panel.rates, panel.points.levels, names)
    used, few = [part.where(marks.in_use(part)) for part in parts], sum(map(len, parts)) <= _FEW_UNITS
    heights = [*(part.y for part in used), *(layer.y[-1:] for layer in drawing.layers)]
    offsets = [part.offset for part in used]
    drawing.x = x = axis.value_axis(names.offset, offsets, headroom=0.12 if few else 0.06, zero_within=0.15)
    drawing.y = y = axis.value_axis(names.axis, heights, headroom=0.15)
    # An excluded row, such as a total, is shown only where there is room for it.
    fits = [(x.low <= part.offset) & (part.offset <= x.high) & (y.low <= part.y) & (part.y <= y.high) for part in parts]
    parts, ranked = [part.where(mask) for part, mask in zip(parts, fits, strict=True)], []
    for part in parts:
        marks.add_markers(drawing, part.offset, _without_runs(part), names)
        outside, distance = marks.levels_outside(part) + part.outlier, _distance(part)
        ranked += [
            (-outside[at], -distance[at], Label(str(part.label[at]), part.offset[at], part.y[at]))
            for at in np.flatnonzero(marks.with_value(part) & ((outside > 0) | few))
        ]
    drawing.point_names = [label for *_, label in sorted(ranked)[:_MOST_NAMES]]
    if len(ranked) > _MOST_NAMES:
        drawing.caption += f" Of {len(ranked):,} outside the limits, the {_MOST_NAMES} furthest out are named."


def _distance(points: Points) -> Floats:
    """Return how far each point lies from the centre, where the limit on its side is at 1."""
    centre = points.expected[0]
    room = np.abs(np.where(points.y > centre, points.upper[0], points.lower[0]) - centre)
    return np.asarray(np.nan_to_num(np.abs(points.y - centre) / np.where(room > 0, room, np.nan)))


def _add_series(
    drawing: Drawing,
    x: Floats,
    step: float,
    points: Points,
    panel: Panel,
    subjects: Subjects | None,
    joined: bool = True,
) -> None:
    """Add points with their limits. A history also gets its steps, its drift and the names of its phases."""
    if not len(x):
        return
    lines = Lines(*marks.stepped(x, step, points, [points.expected, points.lower, points.upper]))
    drawing.layers += [marks.joining_line(x, points)] * joined + marks.limit_lines(lines, points.levels, panel.names)
    drawing.layers += marks.subject_layers(x, step, points, subjects) if subjects else []
    marks.add_markers(drawing, x, points, panel.names)
    if points.current:
        return
    for change in panel.changes:
        between_points = np.array([-0.5, -0.5, 0.5]) * step * (change.kind == "step")
        drawing.layers.append(marks.change_line(axis.on_axis(change.times) + between_points, change))
    order = np.argsort(x, kind="stable")
    x, phases = x[order], points.phase[order]
    starts = np.flatnonzero(phases[1:] != phases[:-1]) + 1
    if phases[0] and len(starts) < _MOST_PHASES:
        edges = (x[starts - 1] + x[starts]) / 2
        drawing.rules.append(Rule("", edges, Look(GREY, 0.8, (4, 3))))
        drawing.headings += zip(
            [x[0] - step / 2, *edges], (shortened(phases[at], 20) for at in (0, *starts)), strict=True
        )


def _finish(
    drawing: Drawing, panel: Panel, x: Floats, step: float, ticks: Floats, labels: list[str], title: str = ""
) -> None:
    """Set both axes so that they hold all that was added, and add the target."""
    names, (low, high) = panel.names, (x.min(), x.max()) if len(x) else (0.0, 0.0)
    margin = 0.7 * step + 0.005 * (high - low)
    title = title or (names.time if names.time is not None else names.cluster or "row")
    drawing.x = Axis(title, low - margin, high + margin, ticks.tolist(), labels)
    if panel.target is not None:
        ends = np.array([low - margin, margin + max(layer.x.max(initial=high) for layer in drawing.layers)])
        drawing.layers.append(Layer("Target", ends, np.full(2, panel.target), Look(VERMILION, 1.3, (6, 2))))
    heights = [layer.y if layer.look.shape or not layer.label else _without_spikes(layer.y) for layer in drawing.layers]
    headroom = 0.14 if drawing.headings else 0.06
    drawing.y = axis.value_axis(names.axis, heights, whole=names.whole, headroom=headroom)


def _without_spikes(line: Floats) -> Floats:
    """Return a line's values but for those far above its usual level, such as the limit for a tiny offset."""
    finite = line[np.isfinite(line)]
    usual = np.median(finite) if finite.size else 0
    return finite[finite <= _SPIKE * usual] if usual > 0 else finite


def _without_runs(points: Points) -> Points:
    """Return points for a panel in another order than the table's, in which a run is none."""
    return replace(points, run=np.zeros(len(points), bool))


def _follows(past: Points, current: Points, names: Names) -> bool:
    """Return whether the current clusters go on with the history in time. The doses of a study do not."""
    same = axis.timed(past) and past.time.dtype == current.time.dtype and names.cluster == names.current_cluster
    return bool(same and _in_turn(current) and current.time.min() > past.time.max())


def _in_turn(points: Points) -> bool:
    """Return whether time tells the clusters apart, or they are too many to label anyway."""
    clusters = len(np.unique(points.slot))
    return axis.timed(points) and (len(np.unique(points.time)) >= clusters or clusters > axis.MOST_LABELS)


def _name_outliers(drawing: Drawing, x: Floats, points: Points) -> None:
    outliers = np.flatnonzero(points.outlier)[:_MOST_NAMES]
    drawing.point_names, drawing.name_gap = [Label(str(points.label[at]), x[at], points.y[at]) for at in outliers], 11
