"""The markers and limit lines of checked clusters."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from predint_py._typing import Floats
from predint_py._vocabulary import ABOVE, BELOW, EXCLUDED, INSIDE, MISSING, NO_LIMITS, percent
from predint_py.charts.figures import BLUE, DARK, GREEN, GREY, ORANGE, SKY, VERMILION
from predint_py.charts.tips import Tips
from predint_py.charts.views import Change, Lines, Names, Points

_LIMIT_STYLES = ("solid", (0, (5, 2)), (0, (5, 2, 1, 2)), (0, (2, 2)))


def draw_markers(ax: Axes, x: Floats, y: Floats, points: Points, names: Names) -> None:
    outside = np.isin(points.verdicts, [BELOW, ABOVE]).sum(axis=0)
    first, size = points.verdicts[0], 4.5 if len(x) < 150 else 3
    # One plate of a study is no total, so it has no place on this axis.
    left_out = np.isin(first, [MISSING, EXCLUDED])
    valueless = (first == MISSING) | ~np.isfinite(y) | np.isin(points.slot, points.slot[~left_out])
    far = (outside == len(points.levels)) & (len(points.levels) > 1)
    plain = ("Current", "s", BLUE, BLUE, size) if points.current else ("History", "o", GREY, GREY, size)
    kinds: list[tuple[Any, tuple[str, str, str, str, float]]] = [
        ((first == INSIDE) & (outside == 0), plain),
        ((outside > 0) & ~far, (f"Outside {percent(points.levels[0])}", "^", ORANGE, DARK, 7.5)),
        (far, (f"Outside {percent(points.levels[-1])}", "D", VERMILION, DARK, 6.5)),
        (first == NO_LIMITS, ("Not checked", "o", "white", DARK, 5.5)),
        (left_out & ~valueless, ("Excluded", "x", DARK, DARK, 6)),
    ]
    for mask, (label, marker, face, edge, points_size) in kinds:
        if mask.any():
            ax.plot(
                x[mask], y[mask], marker, label=label, mfc=face, mec=edge, mew=0.8, ms=points_size, zorder=4,
                clip_on=False,
            )  # fmt: skip
    if points.run.any():
        ax.plot(x[points.run], y[points.run], "o", label="Run", color=SKY, alpha=0.55, mew=0, ms=2.6 * size, zorder=3)
    if (odd := points.outlier).any():
        ax.plot(x[odd], y[odd], "o", label="Outlier", mfc="none", mec=GREEN, mew=1.6, ms=15, zorder=5, clip_on=False)
    shown = np.isfinite(x + y) & ~(left_out & valueless)
    ax.add_artist(Tips(x[shown], y[shown], points.where(shown), names))
    gaps = left_out & valueless & np.isfinite(x)
    if gaps.any():  # a band, since any marker would suggest a value
        ax.vlines(x[gaps], 0, 1, transform=ax.get_xaxis_transform(), color="#d5d5d5", lw=3, label="Left out", zorder=0)


def draw_change(ax: Axes, x: Floats, y: tuple[float, float], change: Change) -> None:
    """`x` has the places of the change's times, and `y` its two levels."""
    if change.kind == "step":
        ax.plot(x[[0, 1, 1, 2]], np.repeat(y, 2), color=GREEN, lw=1.8, label="Step", zorder=2)
    else:
        ax.plot(x[[0, 2]], y, color=GREEN, lw=1.8, label="Drift", zorder=2)


def draw_lines(ax: Axes, lines: Lines, levels: tuple[float, ...], most: Any) -> None:
    """The centre and each level's limits, kept between 0 and `most`."""
    if np.isfinite(lines.expected).any():
        ax.plot(lines.x, lines.expected[0], color=DARK, lw=1.1, ls=(0, (1, 1.5)), label="Expected")
    for place, level in enumerate(levels):
        for y in (lines.lower[place], lines.upper[place]):
            if np.isfinite(y).any():
                style = _LIMIT_STYLES[place % len(_LIMIT_STYLES)]
                label = f"{percent(level)} limit"
                ax.plot(lines.x, np.clip(y, 0, most), color=GREY if place else DARK, lw=1.1, ls=style, label=label)


def draw_steps(ax: Axes, x: Floats, step: float, points: Points, names: Names) -> None:
    """Limits that hold over the width of each cluster. They break off between phases."""
    known = np.flatnonzero(np.isfinite(points.expected[0]))
    if not known.size:
        return
    known = known[np.argsort(x[known], kind="stable")]
    at = x[known]
    edges = np.repeat(np.r_[at[0] - step / 2, (at[1:] + at[:-1]) / 2, at[-1] + step / 2], 2)[1:-1]
    twice, factor = np.repeat(known, 2), scale(points, names)
    breaks = 2 * (np.flatnonzero(points.phase[known][1:] != points.phase[known][:-1]) + 1)

    def broken(values: Floats) -> Floats:
        return np.insert((values * factor)[..., twice], breaks, np.nan, axis=-1)

    lines = Lines(np.insert(edges, breaks, edges[breaks]), *map(broken, (points.expected, points.lower, points.upper)))
    draw_lines(ax, lines, points.levels, broken(points.offset) if names.proportion else None)


def scale(points: Points, names: Names) -> Floats:
    """What turns each count into the value that is shown."""
    if names.per is None:
        return np.ones(len(points))
    return names.per / np.where(points.offset > 0, points.offset, np.nan)
