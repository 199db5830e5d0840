"""Where clusters stand on a control chart, and the ranges and ticks of its axes."""

import math
import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.present.charts.drawing import Axis
from predint_py.present.charts.views import Points

#: Up to so many current clusters each get a label.
MOST_LABELS = 40
_LONGEST_LABEL = 18
#: The distances that ticks on an axis of dates may have, in NumPy's units: months, days and minutes.
_DATE_STEPS = {
    "m": (1, 5, 15, 30, 60, 180, 360, 720),
    "D": (1, 2, 7, 14),
    "M": (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 6000, 24000),
}
_SECONDS_A_DAY = 86_400


def timed(points: Points) -> bool:
    """Return whether every point has a time."""
    return bool(len(points) and not np.isnan(points.time).any())


def on_axis(times: Any) -> Floats:
    """Return times as coordinates. Dates become days since 1970, as in matplotlib and R."""
    if times.dtype.kind == "M":
        return np.asarray(times.astype("datetime64[s]").astype(float) / _SECONDS_A_DAY)
    return np.asarray(times, dtype=float)


def positions(points: Points) -> tuple[Floats, float]:
    """Return each cluster's place on the axis, and the usual distance between two."""
    if not timed(points):
        return np.unique(points.slot, return_inverse=True)[1].astype(float), 1.0
    x = on_axis(points.time)
    gaps = np.diff(np.unique(x))
    return x, float(np.median(gaps)) if gaps.size else 1.0


def ticks_of(points: Points, x: Floats, most: int) -> tuple[Floats, list[str]]:
    """Return the places and labels of about `most` ticks: round times, or else some of the clusters' names."""
    if not timed(points) or not np.ptp(x):
        shown = [0] if timed(points) else spaced(points.label, 7 * most)
        return x[shown], tick_labels(points.label[shown])
    if points.time.dtype.kind == "M":
        return _date_ticks(x, most)
    ticks = round_ticks(x.min(), x.max(), most, whole=bool(np.ptp(x) >= 2))
    return ticks, [f"{tick:.10g}" for tick in ticks]


def round_ticks(low: float, high: float, most: int, *, whole: bool = False) -> Floats:
    """Return multiples of 1, 2 or 5 times a power of ten, which part the range into at most `most` steps."""
    least = max((high - low) / most, float(whole))
    power = 10.0 ** math.floor(math.log10(least))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)
    return np.asarray(np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step, dtype=float)


def spaced(labels: Any, room: float) -> Array:
    """Return the indices of as many evenly spaced labels as fit into `room` characters."""
    width = min(max((len(str(label)) for label in labels), default=1), 14) + 2
    return np.arange(0, len(labels), max(1, int(np.ceil(len(labels) / (room / width + 1)))))


def without_common_start(title: str, labels: Any) -> tuple[str, list[str]]:
    """Return an axis' title and labels. What all labels start with, such as the study, moves into the title."""
    columns, parts = title.split(" / "), [str(label).split(" / ") for label in labels]
    shared = 0
    while all(shared + 1 < len(each) <= len(columns) and each[shared] == parts[0][shared] for each in parts or [[]]):
        shared += 1
    if shared:
        title = f"{' / '.join(columns[shared:])} in {' / '.join(parts[0][:shared])}"
    return title, [" / ".join(each[shared:]) for each in parts]


def tick_labels(labels: Iterable[object]) -> list[str]:
    """Return labels that fit under an axis. Long ones lose their middle, since they often differ at the end."""
    half = _LONGEST_LABEL // 2
    return [text if len(text) <= _LONGEST_LABEL else f"{text[: half - 1]}…{text[-half:]}" for text in map(str, labels)]


def value_axis(
    title: str, values: Iterable[Any], *, whole: bool = False, headroom: float = 0.06, zero_within: float = 0.5
) -> Axis:
    """Return an axis for all these values. It starts at 0 if the lowest is within a given share of the highest."""
    every = np.concatenate([np.zeros(0), *map(np.ravel, values)])
    finite = every[np.isfinite(every)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    if 0 <= low <= zero_within * high:
        return Axis(title, 0.0, high * (1 + headroom) or 1.0, whole=whole)
    extent = high - low or abs(high)
    return Axis(title, low - 0.06 * extent, high + headroom * extent, whole=whole)


def title_lines(title: str, letters: int) -> list[str]:
    """Return an axis' title on one line if it fits, and otherwise on two of about equal length."""
    widths = [letters] if len(title) <= letters else range(len(title) // 2, letters)
    width = next((width for width in widths if len(textwrap.wrap(title, width, break_long_words=False)) <= 2), letters)
    return textwrap.wrap(
        title, max(width, min(max(map(len, title.split()), default=1), letters)), max_lines=2, placeholder="…"
    )


def label_style(axis: Axis, points_per_unit: float) -> tuple[bool, float]:
    """Return whether an axis' labels must be turned upright so as not to touch, and their size in points."""
    room = points_per_unit * np.diff(np.sort(axis.ticks or [])).min(initial=math.inf)
    turned = bool(5.6 * max(map(len, axis.labels), default=0) + 2 > room)
    return turned, float(np.clip(room, 5, 9)) if turned else 9.0


def _date_ticks(x: Floats, most: int) -> tuple[Floats, list[str]]:
    """Return ticks at round dates. They are no finer than the data, so monthly results get no ticks for days."""
    times = np.round(x * _SECONDS_A_DAY).astype("datetime64[s]")
    finest = next((unit for unit in "MD" if (times.astype(f"datetime64[{unit}]") == times).all()), "m")
    units = list(_DATE_STEPS)
    for unit in units[units.index(finest) :]:
        first, last = np.array([times.min(), times.max()]).astype(f"datetime64[{unit}]").astype(int)
        if step := next((step for step in _DATE_STEPS[unit] if last - first <= step * most), None):
            break
    ticks = np.arange(first - first % (step or 1), last + 1, step or last - first).astype(f"datetime64[{unit}]")
    ticks = ticks[ticks >= times.min()] if (ticks >= times.min()).any() else times[:1]
    return on_axis(ticks), [str(tick).replace("T", " ") for tick in ticks]
