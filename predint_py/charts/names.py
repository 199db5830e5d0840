"""Names beside points."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from predint_py.charts.figures import literal


def name_points(ax: Axes, names: Sequence[str], points: Any, *, gap: float = 5, others: Any = ()) -> None:
    """Put each name on the side of its point that is furthest from the other points and names, and from the edges."""
    ax.autoscale_view()
    to_axes = (ax.transData + ax.transAxes.inverted()).transform
    places = to_axes(points).reshape(-1, 2)
    taken = [*places, *to_axes(np.reshape(others, (-1, 2)))]
    for own, (name, point) in enumerate(zip(names, points, strict=True)):
        size = np.array([0.009 * min(len(name), 25) + 0.01, 0.045])
        near = np.delete(np.array(taken), own, axis=0)
        sides = [(x, y) for y in (0, 1, -1) for x in (1, -1)]
        centres = [places[own] + size * (0.55 * x, 0.6 * y) for x, y in sides]
        room = [
            np.abs((near - centre) / size).max(axis=1).min(initial=1) - (abs(centre[0] - 0.5) + size[0] / 2 > 0.5)
            for centre in centres
        ]
        x, y = sides[best := int(np.argmax(room))]
        taken.append(centres[best])
        ax.annotate(
            literal(name, 25), point, (gap * x, 7 * y), textcoords="offset points", fontsize=8,
            ha="left" if x > 0 else "right", va="center", zorder=6, annotation_clip=False,
        ).set_in_layout(False)  # fmt: skip
