"""The charts of predint's functions: an interval beside its history, and the trace of the calibration."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Array, Floats
from predint_py.present.charts.axis import axis_around, with_even_decimals
from predint_py.present.charts.drawing import (
    BLUE,
    DARK,
    GREY,
    ORANGE,
    WHITE,
    Area,
    Axis,
    Bars,
    Chart,
    Drawing,
    Grid,
    Layer,
    Look,
)

#: The size of a marker in points, for each unit of the size that predint's plot takes.
_POINTS_A_SIZE = 1.8
_MOST_TICKS = 12
#: Half the width of the stroke at the end of an interval. From one interval to the next is 1.
_CAP = 0.2


@dataclass(frozen=True)
class Interval:
    """The prediction intervals of one call, with the data that are shown beside them."""

    heading: str
    centre: Floats
    limits: dict[str, Floats]  # By side.
    history: Floats | None
    observed: Floats | None
    covered: Array | None


@dataclass(frozen=True)
class Trace:
    """The search for the coefficient of one side, or of "both"."""

    side: str
    steps: Sequence[tuple[float, float]]  # Each coefficient that was tried, with its coverage.
    coefficient: float  # The one that was found.
    target: float
    tolerance: float


def interval_chart(interval: Interval, size: float, width: float, alpha: float) -> Chart:
    """Return the history's values beside the intervals.

    As in predint's plot, `size` is that of the markers, `width` is how far the historical values are spread sideways,
    and `alpha` is their opacity. Negative values are refused.
    """
    marker = _POINTS_A_SIZE * arguments.number("size", size, least=0)
    width = arguments.number("width", width, least=0)
    opacity = min(arguments.number("alpha", alpha, least=0), 1)
    data = [values for values in (interval.history, interval.observed) if values is not None]
    y = axis_around("", [interval.centre, *interval.limits.values(), *data])

    drawings = []
    if interval.history is not None:
        look = Look(GREY, 0, shape="circle", size=marker, fill=GREY, opacity=opacity)
        drawings.append(_history(interval.history, y, width, look))
    drawings.append(_intervals(interval, y, marker))
    return Chart(interval.heading, "", tuple(drawings), Grid(len(drawings), 8, 4.2, is_table=True, legend="beside"))


def _history(values: Floats, y: Axis, width: float, look: Look) -> Drawing:
    """Return a panel of the historical values, spread sideways at random by up to `width`.

    The random numbers come from a generator with a fixed seed, so the user's random state is not touched.
    """
    jitter = np.random.default_rng(0).uniform(-width, width, len(values))
    half_width = max(0.5, width)
    return Drawing("", Axis("Historical data", -half_width, half_width, ticks=[]), y, [Layer("", jitter, values, look)])


def _intervals(interval: Interval, y: Axis, marker: float) -> Drawing:
    """Return a bar for each interval, with its expected value and any new observation.

    A bar ends in a cross stroke at each limit. On a side without a limit it ends at the expected value, with no stroke.
    """
    centre, limits = interval.centre, interval.limits
    x = np.arange(1.0, len(centre) + 1)
    stride = len(x) // _MOST_TICKS + 1
    ticks = x[::stride].tolist()
    drawing = Drawing("", Axis("Prediction", 0.3, len(x) + 0.7, ticks, [f"{tick:.0f}" for tick in ticks]), y)
    drawing.bars.append(Bars(x, limits.get("lower", centre), limits.get("upper", centre), Look(DARK, 1.2)))
    for limit in limits.values():
        ends = np.column_stack([x - _CAP, x + _CAP, x + _CAP]).ravel()
        heights = np.column_stack([limit, limit, np.full(len(x), np.nan)]).ravel()  # The line breaks off at NaN.
        drawing.layers.append(Layer("", ends, heights, Look(DARK, 1.6)))
    drawing.layers.append(Layer("Expected", x, centre, Look(DARK, 1, shape="circle", size=5, fill=WHITE)))
    if interval.observed is not None and interval.covered is not None:
        for label, chosen, shape, colour in (
            ("Covered", interval.covered, "square", BLUE),
            ("Not covered", ~interval.covered, "triangle", ORANGE),
        ):
            if chosen.any():
                look = Look(DARK, 0.6, shape=shape, size=marker, fill=colour)
                drawing.layers.append(Layer(label, x[chosen], interval.observed[chosen], look))
    return drawing


def trace_chart(traces: Sequence[Trace]) -> Chart:
    """Return the coverage of each coefficient that the bisection tried, with a panel for each side."""
    grid = Grid(len(traces), 4.5 * len(traces), 3.8, legend="inside")
    return Chart("", "", tuple(_trace(trace) for trace in traces), grid)


def _trace(trace: Trace) -> Drawing:
    """Return the steps of one search, with the band that it aims at and a line at the coefficient that it found."""
    # The first two steps are the ends of the range that is searched. They lie so far out that the others would look
    # flat, so they are shown only if there are no others.
    steps = trace.steps[2:] or trace.steps
    coefficients, coverages = np.array(steps).T
    lower, upper = np.array([trace.target - trace.tolerance]), np.array([trace.target + trace.tolerance])
    x = axis_around("Coefficient", [coefficients, trace.coefficient])
    y = with_even_decimals(axis_around("Bootstrap coverage", [coverages, lower, upper]))
    title = "Both limits" if trace.side == "both" else f"{trace.side.capitalize()} limit"
    dashed = Look(DARK, 1, (3.7, 1.6))
    layers = [
        Layer("", coefficients, coverages, Look(BLUE, 0.7)),
        Layer("Tried, in turn", coefficients, coverages, Look(BLUE, 1, shape="circle", size=4, fill=BLUE)),
        Layer(f"q = {trace.coefficient:.4f}", np.full(2, trace.coefficient), np.array([y.low, y.high]), dashed),
    ]
    target = Area("Target", np.array([x.low, x.high]), lower, upper, "#dddddd")
    return Drawing(title, x, y, layers, areas=[target], title_is_centred=True)
