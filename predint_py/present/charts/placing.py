"""What the painters share: where values lie in a panel, and where names and labels have room. Sizes are in points."""

import math
import textwrap
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from predint_py._typing import Floats
from predint_py.present.charts.drawing import Axis, Drawing, Label, shortened

#: The size of a name's letters, the height of its line and the usual width of a letter.
NAME_SIZE, _NAME_LINE, _NAME_LETTER = 8, 10, 5.2
#: The size of the labels along an axis, the least size of upright ones, and the usual width of a letter.
LABEL_SIZE, _LEAST_LABEL_SIZE, LABEL_LETTER = 9.0, 5, 5.6
_LONGEST_NAME = 36
_MOST_LINES = 12  # Between a name and its point.
_MARKER_RADIUS = 2.5
#: A place for a name costs its overlap with others, in square points. Each point by which it leaves the panel, and
#: each by which it lies above or below its marker, adds so much.
_COST_OF_LEAVING, _COST_OF_DISTANCE = 200, 0.1


class Placed(NamedTuple):
    """A name, and how far to the right of its point and above it the name's nearer end stands."""

    label: Label
    right: float
    up: float


def share_along(axis: Axis, values: Floats | float) -> Floats:
    """Return where values lie on an axis, from 0 at its low end to 1 at its high end."""
    if axis.log:
        return np.asarray((np.log(values) - np.log(axis.low)) / (np.log(axis.high) - np.log(axis.low)))
    return np.asarray((np.asarray(values) - axis.low) / (axis.high - axis.low))


def labelled_ticks(axis: Axis) -> Iterator[tuple[float, str]]:
    """Yield each tick's place, from 0 at the axis' low end to 1 at its high end, with its label."""
    return zip(share_along(axis, np.array(axis.ticks)).tolist(), axis.labels, strict=True)


def placed_names(drawing: Drawing, width: float, height: float) -> Iterator[Placed]:
    """Yield a place for the name of each point, in a panel of this width and height.

    The names are placed in turn. Each is tried to the left and to the right of its point, at several heights, and takes
    the place with the least cost. The cost grows with the area by which the name overlaps markers and earlier names,
    with how far it leaves the panel, and with its distance from its point.
    """
    if not drawing.point_names:
        return
    panel = np.array([width, height])
    marked = drawing.marked_points()
    # What is in the way is kept as boxes: their centres, and half their sizes.
    centres = np.column_stack([share_along(drawing.x, marked[:, 0]), share_along(drawing.y, marked[:, 1])]) * panel
    halves = np.full(centres.shape, _MARKER_RADIUS)
    shifts = _shifts(drawing.name_gap)
    for text, x, y in drawing.point_names:
        name = shortened(text, _LONGEST_NAME)
        half = np.array([_NAME_LETTER * len(name), _NAME_LINE]) / 2
        point = np.array([share_along(drawing.x, x), share_along(drawing.y, y)]) * panel
        side = np.sign(shifts[:, :1])  # 1 for a place on the right, and -1 for one on the left.
        tried = point + shifts + side * (half[0], 0)  # The name's centre at each place.
        # The width and the height of the overlap, for each place and each box.
        overlap_sides = np.clip(half + halves - np.abs(tried[:, None] - centres), 0, None)
        overlap = overlap_sides.prod(axis=2).sum(axis=1)
        beyond_panel = np.clip(np.abs(tried - panel / 2) + half - panel / 2, 0, None).sum(axis=1)
        cost = overlap + _COST_OF_LEAVING * beyond_panel + _COST_OF_DISTANCE * np.abs(shifts[:, 1])
        best = int(np.argmin(cost))
        centres = np.vstack([centres, tried[best]])
        halves = np.vstack([halves, half])
        yield Placed(Label(name, x, y), *shifts[best])


def _shifts(gap: float) -> Floats:
    """Return the places to try for a name, as rows of how far it lies to the right of its point and above it.

    They come in order of preference: near before far, above before below, and right before left. `gap` is the sideways
    distance between the point and the name.
    """
    shifts = []
    for line in sorted(range(-_MOST_LINES, _MOST_LINES + 1), key=lambda line: (abs(line), -line)):
        up = line * 0.75 * _NAME_LINE
        shifts += [(gap, up), (-gap, up)]
    return np.array(shifts)


def title_lines(axis: Axis, letters: int) -> list[str]:
    """Return an axis' title on one line if it fits into so many letters, and otherwise on two of about equal length.

    A title that is too long even for two lines is cut off. One that is already broken into lines stays as it is.
    """
    title = axis.title
    if axis.title_in_lines:
        return title.splitlines()
    width = letters
    if len(title) > letters:
        for narrower in range(len(title) // 2, letters):
            if len(textwrap.wrap(title, narrower, break_long_words=False)) <= 2:
                width = narrower
                break
    longest_word = max((len(word) for word in title.split()), default=1)
    width = max(width, min(longest_word, letters))  # No word is broken that could fit on a line.
    return textwrap.wrap(title, width, max_lines=2, placeholder="…")


def label_style(axis: Axis, points_per_unit: float) -> tuple[int, float]:
    """Return the angle of the labels along an x axis, and their size. They are turned upright if they would touch.

    `points_per_unit` is the length on paper of a distance of 1 along the axis. Upright labels shrink to fit their room.
    """
    if axis.angle is not None:
        return axis.angle, LABEL_SIZE
    gaps = np.diff(np.sort(np.array(axis.ticks or [], dtype=float)))
    room = points_per_unit * gaps.min(initial=math.inf)
    longest = max((len(label) for label in axis.labels), default=0)
    if LABEL_LETTER * longest + 2 > room:
        return 90, float(np.clip(room, _LEAST_LABEL_SIZE, LABEL_SIZE))
    return 0, LABEL_SIZE
