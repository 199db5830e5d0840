"""Where clusters stand on a control chart's axis, and how its axes are labelled."""

import textwrap
from typing import Any

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.text import Text

from predint_py._typing import Floats
from predint_py.charts.figures import literal
from predint_py.charts.views import Names, Points

MOST_LABELS = 40  # current clusters, of which each has its label


def timed(points: Points) -> bool:
    return bool(len(points) and not np.isnan(points.time).any())


def on_axis(times: Any) -> Floats:
    return np.asarray(dates.date2num(times) if times.dtype.kind == "M" else times, dtype=float)


def positions(points: Points) -> tuple[Floats, float]:
    """Each cluster's place on the axis, and the usual distance between two."""
    if not timed(points):
        return np.unique(points.slot, return_inverse=True)[1].astype(float), 1.0
    x = on_axis(points.time)
    gaps = np.diff(np.unique(x))
    return x, float(np.median(gaps)) if gaps.size else 1.0


def ticks_of(points: Points, x: Floats, most: int) -> tuple[Any, Any]:
    if not timed(points) or not np.ptp(x):
        shown = [0] if timed(points) else spaced(points.label, 7 * most)
        return x[shown], points.label[shown]
    if points.time.dtype.kind != "M":
        found = ticker.MaxNLocator(most, integer=True).tick_values(x.min(), x.max())
        inside = [tick for tick in found if x.min() <= tick <= x.max()]
        return inside, [f"{tick:.10g}" for tick in inside]
    found = dates.AutoDateLocator(minticks=2, maxticks=most + 1).tick_values(*dates.num2date([x.min(), x.max()]))
    inside = [tick for tick in found if x.min() <= tick <= x.max()] or [x.min()]
    moments = dates.num2date(inside)
    form = "%Y-%m" if all(moment.day == 1 for moment in moments) else "%Y-%m-%d"
    form += " %H:%M" * any(moment.hour or moment.minute for moment in moments)
    return inside, [moment.strftime(form) for moment in moments]


def spaced(labels: Any, room: float) -> Any:
    """The places of as many evenly spaced labels as fit into `room` characters."""
    width = min(max((len(str(label)) for label in labels), default=1), 14) + 2
    return np.arange(0, len(labels), max(1, int(np.ceil(len(labels) / (room / width + 1)))))


def label_axes(ax: Axes, ticks: Any, labels: Any, names: Names) -> None:
    ax.set_xticks(list(ticks), [literal(label, 16) for label in labels])
    ax.set_xlabel(literal(names.time if names.time is not None else names.cluster or "row"))
    ax.set_ylabel(wrapped(names.axis))
    ax.yaxis.set_major_locator(ticker.MaxNLocator(5, integer=names.per is None, steps=[1, 2, 5, 10]))
    ax.margins(x=0.01)
    from_zero(ax)


def label_current(ax: Axes, x: Floats, labels: Any, names: Names, share: float) -> None:
    """Minor ticks, and an axis title of their own."""
    title, labels = shortened(names.current_cluster or names.current_time or "row", labels)
    shown = np.arange(len(x)) if len(x) <= MOST_LABELS else spaced(labels, 60 * share)
    ax.xaxis.remove_overlapping_locs = False
    ax.set_xticks(x[shown], [literal(label, 16) for label in labels[shown]], minor=True)
    ax.tick_params(axis="x", which="minor", labelsize=9, length=3.5, width=0.8, pad=3.5)
    fit_labels(ax, ax.get_xticklabels(minor=True), share)
    ax.annotate(
        literal(f"current: {title}", 45), (min(1 - share / 2, 0.93), 1), xycoords=("axes fraction", ax.xaxis.label),
        ha="center", va="top", color=ax.xaxis.label.get_color(), annotation_clip=False,
    )  # fmt: skip


def shortened(title: str, labels: Any) -> tuple[str, Any]:
    """What all labels start with, such as the trial before the dose, moves into the title."""
    columns, parts = title.split(" / "), [str(label).split(" / ") for label in labels]
    if len(columns) > 1 and all(len(each) == len(columns) and each[:-1] == parts[0][:-1] for each in parts):
        return f"{columns[-1]} in {' / '.join(parts[0][:-1])}", np.array([each[-1] for each in parts], dtype=object)
    return title, labels


def fit_labels(ax: Axes, texts: list[Text], share: float) -> None:
    """Turn labels that would run into each other."""
    points = 72 * share * ax.get_position().width * ax.figure.figure.get_figwidth() / max(len(texts), 1)
    if 5.6 * max((len(text.get_text()) for text in texts), default=0) + 2 > points:
        for text in texts:
            text.set(rotation=90, fontsize=min(9, max(points, 5)))


def wrapped(text: str) -> str:
    return "\n".join(literal(line) for line in textwrap.wrap(text, 30, max_lines=2, placeholder="…"))


def from_zero(ax: Axes) -> None:
    """Start at zero, unless that would squeeze everything into a sliver."""
    low, high = ax.get_ylim()
    ax.set_ylim(0 if low < 0.5 * high else low, high)
