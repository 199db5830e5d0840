"""The markers and limit lines of checked clusters."""

import numpy as np

from predint_py._typing import Array, Floats
from predint_py._vocabulary import ABOVE, BELOW, EXCLUDED, INSIDE, MISSING, NO_LIMITS, percent
from predint_py.present.charts.drawing import (
    BLUE,  # fmt: skip
    DARK,  # fmt: skip
    GREEN,  # fmt: skip
    GREY,  # fmt: skip
    LIGHT,  # fmt: skip
    ORANGE,  # fmt: skip
    PURPLE,  # fmt: skip
    SKY,  # fmt: skip
    VERMILION,  # fmt: skip
    WHITE,  # fmt: skip
    Drawing,  # fmt: skip
    Hover,  # fmt: skip
    Layer,  # fmt: skip
    Look,  # fmt: skip
    Rule,  # fmt: skip
)
from predint_py.present.charts.views import Change, Lines, Names, Points, Subjects

_LIMIT_DASHES = ((), (5, 2), (5, 2, 1, 2), (2, 2))
#: From so many points on, their markers are smaller.
_CROWD = 150
#: Beyond so many single subjects, only the limits for one are drawn.
_MOST_SUBJECTS = 5000


def in_use(points: Points) -> Array:
    """Return which points are neither missing nor excluded."""
    return ~np.isin(points.verdicts[0], [MISSING, EXCLUDED])


def with_value(points: Points) -> Array:
    """Return which points can be drawn. One excluded plate of a study is no total, so it has no place on the axis."""
    partial = ~in_use(points) & np.isin(points.slot, points.slot[in_use(points)])
    return np.asarray((points.verdicts[0] != MISSING) & np.isfinite(points.y) & ~partial)


def levels_outside(points: Points) -> Array:
    """Return for each point the number of levels at which it lies outside its limits."""
    return np.asarray(np.isin(points.verdicts, [BELOW, ABOVE]).sum(axis=0))


def add_markers(drawing: Drawing, x: Floats, points: Points, names: Names) -> None:
    """Add a marker for each point, by its verdict. A cluster without a value gets a band, which suggests none."""
    outside, verdict, shown = levels_outside(points), points.verdicts[0], with_value(points)
    size, colour = 4.5 if len(x) < _CROWD else 3.0, BLUE if points.current else GREY
    far = (outside == len(points.levels)) & (len(points.levels) > 1)
    kinds = [
        ("Run", points.run, Look(SKY, 0, (), "circle", 2.6 * size, SKY, opacity=0.55)),
        (
            "Current" if points.current else "History",
            (verdict == INSIDE) & (outside == 0),
            Look(colour, 0.8, (), "square" if points.current else "circle", size, colour),
        ),
        (f"Outside {percent(points.levels[0])}", (outside > 0) & ~far, Look(DARK, 0.8, (), "triangle", 7.5, ORANGE)),
        (f"Outside {percent(points.levels[-1])}", far, Look(DARK, 0.8, (), "diamond", 6.5, VERMILION)),
        ("Not checked", verdict == NO_LIMITS, Look(DARK, 0.8, (), "circle", 5.5, WHITE)),
        ("Excluded", (verdict == EXCLUDED) & shown, Look(DARK, 0.8, (), "cross", 6)),
        ("Outlier", points.outlier, Look(GREEN, 1.6, (), "circle", 15)),
    ]
    drawing.layers += [Layer(label, x[mask], points.y[mask], look) for label, mask, look in kinds if mask.any()]
    drawing.hovers.append(Hover(x[shown & np.isfinite(x)], points.where(shown & np.isfinite(x)), names))
    if (gaps := ~shown & ~in_use(points) & np.isfinite(x)).any():
        drawing.rules.append(Rule("Left out", x[gaps], Look("#d5d5d5", 3)))


def joining_line(x: Floats, points: Points) -> Layer:
    """Return the line from each point to the next. It breaks off where a whole cluster was left out."""
    used, order = in_use(points), np.argsort(x, kind="stable")
    order = order[(used | ~np.isin(points.slot, points.slot[used]))[order]]
    return Layer("", x[order], np.where(used, points.y, np.nan)[order], Look(SKY if points.current else LIGHT, 0.9))


def change_line(x: Floats, change: Change) -> Layer:
    """Return the line of a step or drift. `x` has the places of the change's three times."""
    levels, look = np.array([change.before, change.after]), Look(GREEN, 1.8)
    if change.kind == "step":
        return Layer("Step", x[[0, 1, 1, 2]], np.repeat(levels, 2), look)
    return Layer("Drift", x[[0, 2]], levels, look)


def limit_lines(lines: Lines, levels: tuple[float, ...], names: Names) -> list[Layer]:
    """Return the centre and each level's limits. A side that has no limit has no line."""
    layers = [Layer("Expected", lines.x, lines.expected[0], Look(DARK, dashes=(1, 1.5)))]
    for index, level in enumerate(levels):
        label = ", ".join(filter(None, [f"{percent(level)} limit", names.limits_of]))
        look = Look(GREY if index else DARK, dashes=_LIMIT_DASHES[index % len(_LIMIT_DASHES)])
        layers += [Layer(label, lines.x, y, look) for y in (lines.lower[index], lines.upper[index])]
    return [layer for layer in layers if np.isfinite(layer.y).any()]


def stepped(x: Floats, step: float, points: Points, values: list[Floats]) -> list[Floats]:
    """Return x and `values` as lines that hold over the width of each cluster, and break off between phases."""
    known = np.flatnonzero(np.isfinite(points.expected[0]))
    known = known[np.argsort(x[known], kind="stable")]
    at = x[known]
    edges = np.repeat(np.r_[at[:1] - step / 2, (at[1:] + at[:-1]) / 2, at[-1:] + step / 2], 2)[1:-1]
    breaks = 2 * (np.flatnonzero(points.phase[known][1:] != points.phase[known][:-1]) + 1)
    lines = [np.insert(each[..., np.repeat(known, 2)], breaks, np.nan, axis=-1) for each in values]
    return [np.insert(edges, breaks, edges[breaks]), *lines]


def subject_layers(x: Floats, step: float, points: Points, subjects: Subjects) -> list[Layer]:
    """Return the limits for one subject, and a small dot for each subject at the place of its mean."""
    ends = np.array([subjects.limits.get(phase, (np.nan, np.nan)) for phase in points.phase.tolist()]).T
    edges, *limits = stepped(x, step, points, list(ends))
    label = f"{percent(points.levels[0])} limit, one subject"
    layers = [Layer(label, edges, y, Look(PURPLE, 1.3, (6, 2))) for y in limits if np.isfinite(y).any()]
    if 0 < len(subjects.y) <= _MOST_SUBJECTS:
        order = np.argsort(points.row)
        owners = order[np.searchsorted(points.row, subjects.cluster_row, sorter=order)]
        look = Look(PURPLE, 0, (), "circle", 2.8, PURPLE, opacity=0.6)
        layers.append(Layer("Subject", x[owners], subjects.y, look))
    return layers
