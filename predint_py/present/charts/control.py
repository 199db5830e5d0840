"""The panels of the control charts: history, steps and funnel.

Throughout, `x` holds the clusters' places on the axis, and `step` is the usual distance between two of them.
"""

from dataclasses import replace

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.present.charts import axis, marks
from predint_py.present.charts.drawing import GREY, VERMILION, Axis, Drawing, Label, Layer, Look, Rule, shortened
from predint_py.present.charts.views import Lines, Names, Panel, Points

#: At most so many points of one panel are named.
_MOST_NAMES = 25
#: A funnel with at most so many points, each a unit such as a ward, names them all.
_FEW_UNITS = 20
_MOST_PHASES = 12
_TICKS = 7
#: The letters of labels that fit side by side under a whole panel.
_LETTERS_ACROSS = 60
#: The axis does not follow a line to over so many times its usual height.
_SPIKE = 3
#: Current clusters on an axis of their own get at least this share of the history's width, and this share for each one
#: that has a label.
_LEAST_SHARE_BESIDE, _SHARE_A_LABEL = 0.2, 0.09


def drawing_of(panel: Panel) -> Drawing:
    """Return the drawing of one panel."""
    drawing = Drawing(panel.title, caption=panel.caption)
    if panel.kind == "history":
        _history(drawing, panel)
    elif panel.kind == "steps":
        _steps(drawing, panel)
    else:
        _funnel(drawing, panel)
    return drawing


def _history(drawing: Drawing, panel: Panel) -> None:
    """Draw the history, and to its right any current clusters.

    These share the history's axis if they follow it in time, and otherwise get an axis of their own.
    """
    past, current = panel.points, panel.current
    x, step = axis.positions(past)
    _add_series(drawing, panel, past, x, step)
    if current is None or not len(current):
        ticks, labels = axis.ticks_of(past, x, _TICKS)
        _finish(drawing, panel, x, step, ticks, labels)
    elif _follows(past, current, panel.names):
        _add_following(drawing, panel, current, x, step)
    else:
        _add_beside(drawing, panel, current, x, step)
    _name_outliers(drawing, x, past)


def _add_following(drawing: Drawing, panel: Panel, current: Points, x: Floats, step: float) -> None:
    """Add current clusters that go on in time, with a line from the last historical one to the first of them."""
    new_x, new_step = axis.positions(current)
    if len(new_x) == 1:  # One cluster has no usual distance. Its limits must not reach back over the history's.
        new_step = min(step, new_x.min() - x.max())
    drawing.current_from = (x.max() + new_x.min()) / 2
    before = marks.joining_line(x, panel.points)
    after = marks.joining_line(new_x, current)
    link = after._replace(x=np.r_[before.x[-1], after.x[0]], y=np.r_[before.y[-1], after.y[0]])
    drawing.layers.append(link)
    _add_series(drawing, panel, current, new_x, new_step, are_beside=True)
    all_x = np.r_[x, new_x]
    ticks, labels = axis.ticks_of(panel.points, all_x, _TICKS)
    _finish(drawing, panel, all_x, max(step, new_step), ticks, labels)


def _add_beside(drawing: Drawing, panel: Panel, current: Points, x: Floats, step: float) -> None:
    """Add current clusters that do not go on in time, such as doses, on an axis of their own to the right.

    `x` and `step` are those of the history. The current clusters stand as far apart as the historical ones, as long as
    that gives them between a fifth of the history's width and all of it. If each has a label, their least width grows
    with their number.
    """
    _, first_rows, ranks = np.unique(current.slot, return_index=True, return_inverse=True)
    count = len(first_rows)
    all_are_labelled = count <= axis.MOST_LABELS
    history_width, border = 1.0, 0.0
    if len(x):
        history_width, border = np.ptp(x) + step, x.max() + step
    least_share = _LEAST_SHARE_BESIDE
    if all_are_labelled:
        least_share = np.clip(_SHARE_A_LABEL * count, _LEAST_SHARE_BESIDE, 1)
    new_step = float(np.clip(step, least_share * history_width / count, history_width / count))
    # There is a margin of 0.7 steps before the first current cluster, and of 0.7 steps after the last.
    new_x = border + (ranks + 0.7) * new_step
    end = border + (count + 0.4) * new_step
    _add_series(drawing, panel, current, new_x, new_step, joined=_is_time_series(current), are_beside=True)

    # The history keeps fewer ticks, and none close to the border.
    share_of_panel = (end - border) / (end - border + history_width)
    ticks, labels = axis.ticks_of(panel.points, x, 6 if share_of_panel < 0.3 else 5)
    clear = np.flatnonzero(ticks < border - 0.04 * history_width)
    _finish(drawing, panel, np.r_[x, border], step, ticks[clear], [labels[index] for index in clear])
    drawing.x = drawing.x._replace(high=end)
    drawing.current_from = border

    names = panel.names
    title = names.current_cluster or names.current_time or "row"
    title, labels = axis.without_common_start(title, current.label[first_rows])
    shown = np.arange(count) if all_are_labelled else axis.spaced(labels, _LETTERS_ACROSS * share_of_panel)
    drawing.current_axis = Axis(
        shortened(f"current: {title}", 60),
        border,
        end,
        ticks=new_x[first_rows][shown].tolist(),
        labels=axis.tick_labels(labels[index] for index in shown),
    )


def _steps(drawing: Drawing, panel: Panel) -> None:
    """Draw the clusters of one group, in one of three orders.

    A few current clusters that have names and are no series in time, such as doses, each stand over their name.
    Clusters that have times or phases, or equal offsets, keep their order. Any others are sorted by offset, so that
    their limits climb in steps.
    """
    points = panel.points
    are_few_and_named = len(points) <= axis.MOST_LABELS / 2 and bool(panel.names.cluster)
    order_matters = axis.timed(points) or len(set(points.phase)) > 1
    offsets_differ = np.nanmax(points.offset, initial=0) > points.offset.min()
    if points.current and are_few_and_named and not _is_time_series(points):
        _steps_by_name(drawing, panel)
    elif order_matters or not offsets_differ:
        x, step = axis.positions(points)
        _add_series(drawing, panel, points, x, step)
        ticks, labels = axis.ticks_of(points, x, _TICKS)
        _finish(drawing, panel, x, step, ticks, labels)
        _name_outliers(drawing, x, points)
    else:
        _steps_by_offset(drawing, panel)


def _steps_by_name(drawing: Drawing, panel: Panel) -> None:
    """Draw a few current clusters, each over its name."""
    points = panel.points
    _, first_rows, ranks = np.unique(points.slot, return_index=True, return_inverse=True)
    x = ranks.astype(float)
    _add_series(drawing, panel, points, x, 1.0, joined=False)
    title, labels = axis.without_common_start(panel.names.cluster, points.label[first_rows])
    _finish(drawing, panel, x, 1.0, x[first_rows], axis.tick_labels(labels), title)
    _name_outliers(drawing, x, points)


def _steps_by_offset(drawing: Drawing, panel: Panel) -> None:
    """Draw clusters from the smallest offset to the largest."""
    points = _without_runs(panel.points.where(np.argsort(panel.points.offset, kind="stable")))
    x = np.arange(len(points), dtype=float)
    _add_series(drawing, panel, points, x, 1.0, joined=False)
    labels = [f"{offset:.4g}" for offset in points.offset]
    shown = axis.spaced(labels, _LETTERS_ACROSS)
    title = f"{panel.names.offset} of each {panel.names.cluster or 'cluster'}, in order"
    _finish(drawing, panel, x, 1.0, x[shown], [labels[index] for index in shown], title)
    _name_outliers(drawing, x, points)


def _funnel(drawing: Drawing, panel: Panel) -> None:
    """Draw each cluster's rate or mean against its offset, between the curves of the limits.

    The y axis holds the points and the funnel's narrow end, so the wide end may leave the panel. A few points are all
    named. Of many, only outliers and those outside the limits are, and the caption says if some had to go unnamed.
    """
    names = panel.names
    periods = [points for points in (panel.points, panel.current) if points is not None]
    are_few = sum(len(points) for points in periods) <= _FEW_UNITS
    if panel.rates is not None:
        drawing.layers += marks.limit_lines(panel.rates, panel.points.levels, names)

    heights = [layer.y[-1:] for layer in drawing.layers]  # The narrow end of each line.
    offsets = []
    for points in periods:
        used = marks.in_use(points)
        heights.append(points.y[used])
        offsets.append(points.offset[used])
    drawing.x = axis.value_axis(names.offset, offsets, headroom=0.12 if are_few else 0.06, zero_within=0.15)
    drawing.y = axis.value_axis(names.axis, heights, headroom=0.15)

    ranked = []
    for points in periods:
        # An excluded row, such as a total, is shown only where there is room for it.
        shown = points.where(_is_on(drawing.x, points.offset) & _is_on(drawing.y, points.y))
        marks.add_markers(drawing, shown.offset, _without_runs(shown), names)
        ranked += _ranked_names(shown, of_all=are_few)
    drawing.point_names = [label for _, label in sorted(ranked)[:_MOST_NAMES]]
    if len(ranked) > _MOST_NAMES:
        drawing.caption += f" Of {len(ranked):,} outside the limits, the {_MOST_NAMES} furthest out are named."


def _is_on(along: Axis, values: Floats) -> Array:
    return np.asarray((along.low <= values) & (values <= along.high))


def _ranked_names(points: Points, *, of_all: bool) -> list[tuple[tuple[int, float], Label]]:
    """Return a pair of a sort key and a name for each point that is outside or an outlier, or with `of_all` for all.

    Sorting the pairs puts first the points that are outside at most levels, where being an outlier counts as one more
    level. Among equals, the one furthest from the centre comes first.
    """
    alarms = marks.levels_outside(points) + points.outlier
    distance = _distance(points)
    ranked = []
    deserves_a_name = (alarms > 0) | of_all
    for index in np.flatnonzero(marks.with_value(points) & deserves_a_name):
        label = Label(str(points.label[index]), points.offset[index], points.y[index])
        ranked.append(((-alarms[index], -distance[index]), label))
    return ranked


def _distance(points: Points) -> Floats:
    """Return how far each point lies from the centre, as a multiple of the distance to the limit on its side.

    The limits are those at the lowest level. A point gets 0 if it has no limit on its side, or that lies at the centre.
    """
    centre = points.expected[0]
    limit = np.where(points.y > centre, points.upper[0], points.lower[0])
    to_limit = np.abs(limit - centre)
    multiple = np.abs(points.y - centre) / np.where(to_limit > 0, to_limit, np.nan)
    return np.asarray(np.nan_to_num(multiple))


def _add_series(
    drawing: Drawing,
    panel: Panel,
    points: Points,
    x: Floats,
    step: float,
    *,
    joined: bool = True,
    are_beside: bool = False,
) -> None:
    """Add points at the places `x`, with their limits, any single subjects and, if `joined`, a line through them.

    `are_beside` says that these are the panel's current points, and not its main ones. Points of a history also get the
    lines of any step or drift, and the names of their phases.
    """
    if not len(x):
        return
    if joined:
        drawing.layers.append(marks.joining_line(x, points))
    edges, expected, lower, upper = marks.stepped(x, step, points, [points.expected, points.lower, points.upper])
    lines = Lines(edges, expected, lower, upper)
    drawing.layers += marks.limit_lines(lines, points.levels, panel.names)
    subjects = panel.current_subjects if are_beside else panel.subjects
    if subjects is not None:
        drawing.layers += marks.subject_layers(x, step, points, subjects)
    marks.add_markers(drawing, x, points, panel.names)
    if not points.current:
        for change in panel.changes:
            drawing.layers.append(marks.change_line(change, axis.on_axis(change.times), step))
        _add_phases(drawing, points, x, step)


def _add_phases(drawing: Drawing, points: Points, x: Floats, step: float) -> None:
    """Part the phases by dashed lines, and name each at its start, unless there are too many."""
    order = np.argsort(x, kind="stable")
    x, phases = x[order], points.phase[order]
    starts = np.flatnonzero(phases[1:] != phases[:-1]) + 1
    has_phases = bool(phases[0])  # Without phases, every point's phase is "".
    if not has_phases or len(starts) >= _MOST_PHASES:
        return
    borders = (x[starts - 1] + x[starts]) / 2
    drawing.rules.append(Rule("", borders, Look(GREY, 0.8, (4, 3))))
    drawing.headings.append((x[0] - step / 2, shortened(phases[0], 20)))
    for border, phase in zip(borders, phases[starts], strict=True):
        drawing.headings.append((border, shortened(phase, 20)))


def _finish(
    drawing: Drawing, panel: Panel, x: Floats, step: float, ticks: Floats, labels: list[str], title: str = ""
) -> None:
    """Set both axes so that they hold all that was added, and add the target.

    `ticks`, `labels` and `title` are for the x axis. Without a title, it is named after the time or the clusters.
    """
    low, high = (x.min(), x.max()) if len(x) else (0.0, 0.0)
    margin = 0.7 * step + 0.005 * (high - low)  # A cluster's limits reach half a step to each side of it.
    drawing.x = Axis(title or _usual_title(panel.names), low - margin, high + margin, ticks.tolist(), labels)
    if panel.target is not None:
        rightmost = max(layer.x.max(initial=high) for layer in drawing.layers)
        ends = np.array([low - margin, margin + rightmost])
        drawing.layers.append(Layer("Target", ends, np.full(2, panel.target), Look(VERMILION, 1.3, (6, 2))))
    heights = [_heights_to_show(layer) for layer in drawing.layers]
    headroom = 0.14 if drawing.headings else 0.06  # The names of phases stand at the top edge.
    drawing.y = axis.value_axis(panel.names.axis, heights, whole=panel.names.whole, headroom=headroom)


def _usual_title(names: Names) -> str:
    if names.time is not None:
        return names.time
    return names.cluster or "row"


def _heights_to_show(layer: Layer) -> Floats:
    """Return the values of a layer that the axis must hold.

    That is all of them for results, and for the line that joins them. Any other line may leave the panel where it
    lies far above its usual level, as the limit for a tiny offset does.
    """
    are_markers = bool(layer.look.shape)
    is_joining_line = not layer.label  # Every other line has a label for the legend.
    if are_markers or is_joining_line:
        return layer.y
    finite = layer.y[np.isfinite(layer.y)]
    if not finite.size:
        return finite
    usual = np.median(finite)
    return finite[finite <= _SPIKE * usual] if usual > 0 else finite


def _without_runs(points: Points) -> Points:
    """Return the points without their marks for runs, which mean nothing in a panel that has them in another order."""
    return replace(points, run=np.zeros(len(points), bool))


def _follows(past: Points, current: Points, names: Names) -> bool:
    """Return whether the current clusters go on with the history in time. The doses of a study do not.

    Both must have the same kind of time and of cluster, and the current ones must be a series that starts after the
    history ends.
    """
    same_kind_of_time = axis.timed(past) and past.time.dtype == current.time.dtype
    if not same_kind_of_time or names.cluster != names.current_cluster:
        return False
    return bool(_is_time_series(current) and current.time.min() > past.time.max())


def _is_time_series(points: Points) -> bool:
    """Return whether the points are drawn as a series in time.

    They must have times, and either as many different times as clusters, or too many clusters to label each.
    """
    if not axis.timed(points):
        return False
    clusters = len(np.unique(points.slot))
    return len(np.unique(points.time)) >= clusters or clusters > axis.MOST_LABELS


def _name_outliers(drawing: Drawing, x: Floats, points: Points) -> None:
    outliers = np.flatnonzero(points.outlier)[:_MOST_NAMES]
    drawing.point_names = [Label(str(points.label[index]), x[index], points.y[index]) for index in outliers]
    drawing.name_gap = 11  # It clears the ring around an outlier.
