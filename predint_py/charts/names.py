"""Names beside points."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from predint_py.charts.figures import GREY, literal

_LINE = 10  # points
_LETTER = 5.2
_MOST_LINES = 12  # between a name and its point


def name_points(ax: Axes, names: Sequence[str], points: Any, *, gap: float = 5, others: Any = ()) -> None:
    """Put each name as near its point as the other points, the other names and the edges allow."""
    ax.autoscale_view()
    extent = np.array(ax.get_position().size) * ax.figure.figure.get_size_inches() * 72
    to_axes = (ax.transData + ax.transAxes.inverted()).transform
    places = to_axes(points).reshape(-1, 2) * extent
    # Boxes, as their centres and half their sizes.
    centres = np.vstack([places, to_axes(np.reshape(others, (-1, 2))) * extent])
    halves = np.full(centres.shape, 2.5)
    lines = np.array(sorted(range(-_MOST_LINES, _MOST_LINES + 1), key=lambda line: (abs(line), -line)))
    shifts = np.array([(side * gap, line * 0.75 * _LINE) for line in lines for side in (1, -1)])
    for name, point, place in zip(names, points, places, strict=True):
        half = np.array([_LETTER * min(len(name), 25), _LINE]) / 2
        tried = place + shifts + np.sign(shifts[:, :1]) * (half[0], 0)
        overlaps = np.clip(half + halves - np.abs(tried[:, None] - centres), 0, None).prod(axis=2).sum(axis=1)
        beyond = np.clip(np.abs(tried - extent / 2) + half - extent / 2, 0, None).sum(axis=1)
        best = int(np.argmin(overlaps + 20 * beyond + 0.1 * np.abs(shifts[:, 1])))
        centres, halves = np.vstack([centres, tried[best]]), np.vstack([halves, half])
        right, far = shifts[best, 0] > 0, shifts[best, 1] != 0
        leader = {"arrowstyle": "-", "color": GREY, "lw": 0.5, "relpos": (0 if right else 1, 0.5), "shrinkA": 0}
        ax.annotate(
            literal(name, 25), point, shifts[best], textcoords="offset points", fontsize=8, va="center", zorder=6,
            ha="left" if right else "right", annotation_clip=False, arrowprops=leader if far else None,
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 0.5},  # over a limit's line
        ).set_in_layout(False)  # fmt: skip
