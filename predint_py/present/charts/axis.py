"""Ranges, ticks and labels of axes, and where clusters stand along the axis of a control chart."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.present.charts.drawing import Axis
from predint_py.present.charts.views import Points

#: Up to so many current clusters each get a label.
MOST_LABELS = 40
_LONGEST_LABEL = 18
#: A label gets room for at most so many letters along the axis. The painter turns labels upright if they would touch.
_LONGEST_LEVEL_LABEL = 14
#: The distances that ticks on an axis of dates may have, in NumPy's units: minutes, days and months.
_DATE_STEPS = {
    "m": (1, 5, 15, 30, 60, 180, 360, 720),
    "D": (1, 2, 7, 14),
    "M": (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 6000, 24000),
}
_SECONDS_A_DAY = 86_400
#: The letters that there is room for between one tick and the next.
_LETTERS_A_TICK = 7
#: The room beyond the lowest and the highest value, as a share of their range.
_MARGIN = 0.06


def timed(points: Points) -> bool:
    """Return whether every point has a time."""
    return len(points) > 0 and not np.isnan(points.time).any()


def on_axis(times: Any) -> Floats:
    """Return times as coordinates. Dates become days since 1970, as in matplotlib and R."""
    if _are_dates(times):
        return np.asarray(times.astype("datetime64[s]").astype(float) / _SECONDS_A_DAY)
    return np.asarray(times, dtype=float)


def positions(points: Points) -> tuple[Floats, float]:
    """Return each cluster's place on the axis, and the usual distance between two.

    Clusters stand at their times if all have one, and otherwise one apart in their order.
    """
    if not timed(points):
        _, ranks = np.unique(points.slot, return_inverse=True)
        return ranks.astype(float), 1.0
    x = on_axis(points.time)
    gaps = np.diff(np.unique(x))
    return x, float(np.median(gaps)) if gaps.size else 1.0


def ticks_of(points: Points, x: Floats, most: int) -> tuple[Floats, list[str]]:
    """Return the places and labels of about `most` ticks for points that stand at `x`.

    The ticks are at round times or, if the points have no times, at some of the clusters, with their names.
    """
    if not timed(points):
        shown = spaced(points.label, _LETTERS_A_TICK * most)
        return x[shown], tick_labels(points.label[shown])
    if np.ptp(x) == 0:  # All points have the same time, which gets the only tick.
        return x[:1], tick_labels(points.label[:1])
    if _are_dates(points.time):
        return _date_ticks(x, most)
    holds_two_whole_numbers = bool(np.ptp(x) >= 2)  # Times such as years then get no ticks at fractions.
    ticks = round_ticks(x.min(), x.max(), most, whole=holds_two_whole_numbers)
    return ticks, [f"{tick:.10g}" for tick in ticks]


def round_ticks(low: float, high: float, most: int, *, whole: bool = False) -> Floats:
    """Return evenly spaced round numbers between `low` and `high`, which part that range into at most `most` steps.

    The step is 1, 2 or 5 times a power of ten. With `whole`, it is at least 1.
    """
    least_step = (high - low) / most
    if whole:
        least_step = max(least_step, 1.0)
    power = 10.0 ** math.floor(math.log10(least_step))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least_step)
    multiples = np.arange(math.ceil(low / step), math.floor(high / step) + 1)
    return np.asarray(multiples * step, dtype=float)


def with_round_ticks(axis: Axis, most: int) -> Axis:
    """Return the axis with about `most` round ticks and their labels, if it has none of its own."""
    if axis.ticks is not None:
        return axis
    if axis.log:
        ticks = 10.0 ** round_ticks(math.log10(axis.low), math.log10(axis.high), most, whole=True)
    else:
        ticks = round_ticks(axis.low, axis.high, most + 1, whole=axis.whole)
    return axis._replace(ticks=ticks.tolist(), labels=[f"{tick:z,.10g}" for tick in ticks])


def with_even_decimals(axis: Axis) -> Axis:
    """Return the axis with round ticks whose labels all have the same decimals, such as 0.90 and 0.95."""
    rounded = with_round_ticks(axis, 5)
    decimals = max(len(label.partition(".")[2]) for label in rounded.labels)
    return rounded._replace(labels=[f"{tick:z,.{decimals}f}" for tick in rounded.ticks or ()])


def spaced(labels: Any, room: float) -> Array:
    """Return the indices of as many evenly spaced labels as fit into `room` characters."""
    longest = max((len(str(label)) for label in labels), default=1)
    width = min(longest, _LONGEST_LEVEL_LABEL) + 2  # Two letters part a label from the next.
    fitting = room / width + 1
    stride = max(1, int(np.ceil(len(labels) / fitting)))
    return np.arange(0, len(labels), stride)


def without_common_start(title: str, labels: Any) -> tuple[str, list[str]]:
    """Return an axis' title and labels. What all labels start with, such as the study, moves into the title.

    >>> without_common_start("Study / Dose", ["S1 / 0", "S1 / 50"])
    ('Dose in S1', ['0', '50'])
    """
    columns = title.split(" / ")
    split_labels = [str(label).split(" / ") for label in labels]
    shared = 0
    while split_labels and _share_a_part(split_labels, shared, len(columns)):
        shared += 1
    if shared:
        title = f"{' / '.join(columns[shared:])} in {' / '.join(split_labels[0][:shared])}"
    return title, [" / ".join(parts[shared:]) for parts in split_labels]


def _share_a_part(split_labels: list[list[str]], place: int, columns: int) -> bool:
    """Return whether the part at this place can move from all labels into the title, which names so many columns.

    It must be the same in all labels, and the last part of none. No label may have more parts than there are columns.
    """
    for parts in split_labels:
        has_more_after_it = place + 1 < len(parts)
        if not has_more_after_it or len(parts) > columns:
            return False
        if parts[place] != split_labels[0][place]:
            return False
    return True


def tick_labels(labels: Iterable[object]) -> list[str]:
    """Return labels that fit under an axis. Long ones lose their middle, since they often differ at the end."""
    half = _LONGEST_LABEL // 2
    texts = []
    for label in labels:
        text = str(label)
        if len(text) > _LONGEST_LABEL:
            text = f"{text[: half - 1]}…{text[-half:]}"
        texts.append(text)
    return texts


def value_axis(
    title: str, values: Iterable[Any], *, whole: bool = False, headroom: float = _MARGIN, zero_within: float = 0.5
) -> Axis:
    """Return an axis that holds the values of all these arrays.

    It starts at 0 if the lowest value lies between 0 and `zero_within` times the highest. `headroom` is the room above
    the highest value, as a share of the range. With `whole`, only whole numbers may be ticks.
    """
    low, high = _finite_range(values)
    if 0 <= low <= zero_within * high:
        top = high * (1 + headroom) if high > 0 else 1.0  # Values that are all 0 still need an axis.
        return Axis(title, 0.0, top, whole=whole)
    extent = high - low if high > low else abs(high)
    return Axis(title, low - _MARGIN * extent, high + headroom * extent, whole=whole)


def axis_around(title: str, values: Iterable[Any]) -> Axis:
    """Return an axis for all these arrays, with a margin at both ends. It need not start at 0."""
    low, high = _finite_range(values)
    margin = _MARGIN * (high - low)
    if math.isclose(low, high):  # Equal values have no range, so the margin goes by their size, or by 1 if that is 0.
        margin = _MARGIN * (abs(high) or 1.0)
    return Axis(title, low - margin, high + margin)


def _finite_range(values: Iterable[Any]) -> tuple[float, float]:
    """Return the lowest and the highest finite value in these arrays, or 0 and 1 if there is none."""
    numbers = np.concatenate([np.zeros(0)] + [np.ravel(array) for array in values])
    finite = numbers[np.isfinite(numbers)]
    if not finite.size:
        return 0.0, 1.0
    return float(finite.min()), float(finite.max())


def _are_dates(times: Any) -> bool:
    return bool(times.dtype.kind == "M")  # NumPy's code for datetime64.


def _date_ticks(x: Floats, most: int) -> tuple[Floats, list[str]]:
    """Return the places and labels of about `most` ticks at round dates, for points at `x` days since 1970.

    If no round date lies in the range of the points, the only tick is at the first point.
    """
    times = np.round(x * _SECONDS_A_DAY).astype("datetime64[s]")
    ticks = _round_dates(times, most)
    ticks = ticks[ticks >= times.min()]
    if not len(ticks):
        ticks = times[:1]
    return on_axis(ticks), [str(tick).replace("T", " ") for tick in ticks]


def _round_dates(times: Array, most: int) -> Array:
    """Return evenly spaced round dates, from the last one at or before the earliest time up to the latest time.

    Their distance is the shortest in `_DATE_STEPS` that covers the times in at most `most` steps. If even the longest
    does not, the dates are the first and the last month.
    """
    for unit in _units_for(times):
        first, last = np.array([times.min(), times.max()]).astype(f"datetime64[{unit}]").astype(int)
        for step in _DATE_STEPS[unit]:
            if last - first <= step * most:
                return np.arange(first - first % step, last + 1, step).astype(f"datetime64[{unit}]")
    return np.array([first, last]).astype("datetime64[M]")


def _units_for(times: Array) -> list[str]:
    """Return the units that ticks may have. They are no finer than the data: monthly results get no ticks for days.

    The units are the keys of `_DATE_STEPS`, the finest first: "m" for minutes, "D" for days and "M" for months.
    """
    if (times.astype("datetime64[M]") == times).all():
        return ["M"]
    if (times.astype("datetime64[D]") == times).all():
        return ["D", "M"]
    return ["m", "D", "M"]
