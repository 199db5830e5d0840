"""The markers and limit lines of checked clusters.

Throughout, `x` holds the points' places on the axis, and `step` is the usual distance between two clusters. An array
with a row for each level starts with the lowest level, so `points.verdicts[0]` are the verdicts at that level.
"""

import numpy as np

from predint_py._typing import Array, Floats
from predint_py._vocabulary import ABOVE, BELOW, EXCLUDED, INSIDE, MISSING, NO_LIMITS, percent
from predint_py.present.charts.drawing import (
    BLUE,
    DARK,
    GREEN,
    GREY,
    LIGHT,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    WHITE,
    Drawing,
    Hover,
    Layer,
    Look,
    Rule,
)
from predint_py.present.charts.views import Change, Lines, Names, Points, Subjects

#: The dashes of the limits, from the lowest level up.
_LIMIT_DASHES = ((), (5, 2), (5, 2, 1, 2), (2, 2))
#: From so many points on, their markers are smaller.
_CROWD = 150
#: Beyond so many single subjects, only the limits for one are drawn.
_MOST_SUBJECTS = 5000


def in_use(points: Points) -> Array:
    """Return which points are neither missing nor excluded."""
    return ~np.isin(points.verdicts[0], [MISSING, EXCLUDED])


def with_value(points: Points) -> Array:
    """Return which points have a value that can be drawn.

    A row that was excluded from a cluster, such as one plate of a study, has none: the axis is for whole clusters.
    """
    is_known = (points.verdicts[0] != MISSING) & np.isfinite(points.y)
    return np.asarray(is_known & ~_is_part_left_out(points))


def _is_part_left_out(points: Points) -> Array:
    """Return which points were left out of a cluster whose other rows are in use."""
    used = in_use(points)
    return np.asarray(~used & np.isin(points.slot, points.slot[used]))


def levels_outside(points: Points) -> Array:
    """Return for each point the number of levels at which it lies outside its limits."""
    return np.asarray(np.isin(points.verdicts, [BELOW, ABOVE]).sum(axis=0))


def add_markers(drawing: Drawing, x: Floats, points: Points, names: Names) -> None:
    """Add a marker for each point, by its verdict, and the texts that show when the mouse is over it.

    Of several levels, a point that is outside at all of them gets a marker of its own kind. A row that was left out and
    has no value to draw gets a pale vertical band, because a marker would suggest a value.
    """

    def add(label: str, chosen: Array, look: Look) -> None:
        if chosen.any():
            drawing.layers.append(Layer(label, x[chosen], points.y[chosen], look))

    levels, verdict = points.levels, points.verdicts[0]
    outside = levels_outside(points)
    far_outside = (outside == len(levels)) & (len(levels) > 1)
    inside = (verdict == INSIDE) & (outside == 0)
    shown = with_value(points)
    size = 4.5 if len(x) < _CROWD else 3.0

    add("Run", points.run, Look(SKY, 0, shape="circle", size=2.6 * size, fill=SKY, opacity=0.55))
    if points.current:
        add("Current", inside, Look(BLUE, 0.8, shape="square", size=size, fill=BLUE))
    else:
        add("History", inside, Look(GREY, 0.8, shape="circle", size=size, fill=GREY))
    add(f"Outside {percent(levels[0])}", (outside > 0) & ~far_outside, _outlined("triangle", 7.5, ORANGE))
    add(f"Outside {percent(levels[-1])}", far_outside, _outlined("diamond", 6.5, VERMILION))
    add("Not checked", verdict == NO_LIMITS, _outlined("circle", 5.5, WHITE))
    add("Excluded", (verdict == EXCLUDED) & shown, _outlined("cross", 6, "none"))
    add("Outlier", points.outlier, Look(GREEN, 1.6, shape="circle", size=15))

    drawn = shown & np.isfinite(x)
    drawing.hovers.append(Hover(x[drawn], points.where(drawn), names))
    left_out = ~shown & ~in_use(points) & np.isfinite(x)
    if left_out.any():
        drawing.rules.append(Rule("Left out", x[left_out], Look("#d5d5d5", 3)))


def _outlined(shape: str, size: float, fill: str) -> Look:
    return Look(DARK, 0.8, shape=shape, size=size, fill=fill)


def joining_line(x: Floats, points: Points) -> Layer:
    """Return the line from each point to the next. It breaks off where a whole cluster was left out."""
    order = np.argsort(x, kind="stable")
    order = order[~_is_part_left_out(points)[order]]
    y = np.where(in_use(points), points.y, np.nan)
    return Layer("", x[order], y[order], Look(SKY if points.current else LIGHT, 0.9))


def change_line(change: Change, x: Floats, step: float) -> Layer:
    """Return the line of a step or drift. Here `x` has the places of the three `change.times`.

    A step is level, jumps, and is level again. A drift is a straight line from the first cluster to the last.
    """
    levels = np.array([change.before, change.after])
    look = Look(GREEN, 1.8)
    if change.kind == "step":  # The line starts, jumps and ends at the edges of clusters, half a step from a point.
        start, jump, end = x + np.array([-0.5, -0.5, 0.5]) * step
        return Layer("Step", np.array([start, jump, jump, end]), np.repeat(levels, 2), look)
    return Layer("Drift", x[[0, 2]], levels, look)


def limit_lines(lines: Lines, levels: tuple[float, ...], names: Names) -> list[Layer]:
    """Return the centre and each level's limits. A side that has no limit has no line."""
    layers = [Layer("Expected", lines.x, lines.expected[0], Look(DARK, dashes=(1, 1.5)))]
    for index, level in enumerate(levels):
        label = f"{percent(level)} limit"
        if names.limits_of:
            label += f", {names.limits_of}"
        look = Look(GREY if index else DARK, dashes=_LIMIT_DASHES[index % len(_LIMIT_DASHES)])
        layers.append(Layer(label, lines.x, lines.lower[index], look))
        layers.append(Layer(label, lines.x, lines.upper[index], look))
    return [layer for layer in layers if np.isfinite(layer.y).any()]


def stepped(x: Floats, step: float, points: Points, values: list[Floats]) -> list[Floats]:
    """Return the x of a line in steps, followed by its heights for each array in `values`.

    Each array has a value for each cluster along its last axis. The line holds that value over the cluster's width,
    from halfway to the neighbour on the left to halfway to that on the right, so a cluster gives it two points.
    Clusters without limits are skipped. Between two phases, a height of NaN breaks the line off.
    """
    known = np.flatnonzero(np.isfinite(points.expected[0]))
    known = known[np.argsort(x[known], kind="stable")]
    places, phases = x[known], points.phase[known]
    borders = np.r_[places[:1] - step / 2, (places[1:] + places[:-1]) / 2, places[-1:] + step / 2]
    edges = np.repeat(borders, 2)[1:-1]  # The left and the right edge of each cluster, in turn.
    phase_starts = np.flatnonzero(phases[1:] != phases[:-1]) + 1
    breaks = 2 * phase_starts  # Their places among the edges.
    lines = [np.insert(edges, breaks, edges[breaks])]
    for by_cluster in values:
        at_edges = by_cluster[..., np.repeat(known, 2)]
        lines.append(np.insert(at_edges, breaks, np.nan, axis=-1))
    return lines


def subject_layers(x: Floats, step: float, points: Points, subjects: Subjects) -> list[Layer]:
    """Return the limits for one subject, and a small dot for each subject at the place of its mean."""
    by_cluster = [subjects.limits.get(phase, (np.nan, np.nan)) for phase in points.phase.tolist()]
    lower_by_cluster, upper_by_cluster = np.array(by_cluster).T
    edges, lower, upper = stepped(x, step, points, [lower_by_cluster, upper_by_cluster])
    label = f"{percent(points.levels[0])} limit, one subject"
    layers = [Layer(label, edges, y, Look(PURPLE, 1.3, (6, 2))) for y in (lower, upper) if np.isfinite(y).any()]
    if 0 < len(subjects.y) <= _MOST_SUBJECTS:
        # For each subject, find the point whose row is that of the subject's cluster.
        order = np.argsort(points.row)
        clusters = order[np.searchsorted(points.row, subjects.cluster_row, sorter=order)]
        look = Look(PURPLE, 0, shape="circle", size=2.8, fill=PURPLE, opacity=0.6)
        layers.append(Layer("Subject", x[clusters], subjects.y, look))
    return layers
