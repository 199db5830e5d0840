"""Finding room for the names beside points."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from predint_py._typing import Floats
from predint_py.present.charts.drawing import Axis, Drawing, Label, shortened

#: The size of a name's letters, the height of its line and the usual width of a letter, in points.
SIZE, _LINE, _LETTER = 8, 10, 5.2
_LONGEST_NAME = 36
_MOST_LINES = 12  # Between a name and its point.


class Placed(NamedTuple):
    """A name, and how many points to the right of its point and above it the name's nearer end stands."""

    label: Label
    right: float
    up: float


def share_along(axis: Axis, values: Floats | float) -> Floats:
    """Return where values lie on an axis, from 0 at its low end to 1 at its high end."""
    low, high, values = (np.log(each) if axis.log else np.asarray(each) for each in (axis.low, axis.high, values))
    return np.asarray((values - low) / (high - low))


def placed_names(drawing: Drawing, width: float, height: float) -> Iterator[Placed]:
    """Put each name as near its point as the other points, the other names and the edges of the panel allow."""
    if not drawing.point_names:
        return
    extent, marked = np.array([width, height]), drawing.marked_points()
    # What is in the way is kept as boxes: their centres, and half their sizes.
    centres = np.column_stack([share_along(drawing.x, marked[:, 0]), share_along(drawing.y, marked[:, 1])]) * extent
    halves = np.full(centres.shape, 2.5)
    lines = sorted(range(-_MOST_LINES, _MOST_LINES + 1), key=lambda line: (abs(line), -line))
    shifts = np.array([(side * drawing.name_gap, line * 0.75 * _LINE) for line in lines for side in (1, -1)])
    for text, x, y in drawing.point_names:
        name = shortened(text, _LONGEST_NAME)
        half = np.array([_LETTER * len(name), _LINE]) / 2
        point = np.array([share_along(drawing.x, x), share_along(drawing.y, y)]) * extent
        tried = point + shifts + np.sign(shifts[:, :1]) * (half[0], 0)
        overlaps = np.clip(half + halves - np.abs(tried[:, None] - centres), 0, None).prod(axis=2).sum(axis=1)
        beyond = np.clip(np.abs(tried - extent / 2) + half - extent / 2, 0, None).sum(axis=1)
        best = int(np.argmin(overlaps + 200 * beyond + 0.1 * np.abs(shifts[:, 1])))
        centres, halves = np.vstack([centres, tried[best]]), np.vstack([halves, half])
        yield Placed(Label(name, x, y), *shifts[best])
