"""The hanging rootogram of Kleiber and Zeileis (2016, The American Statistician 70:296-303).

A bar of the length sqrt(observed) hangs from the curve of sqrt(expected). Where the model fits, it ends near 0. The
root gives rare and common counts about the same scatter.
"""

import numpy as np

from predint_py._typing import Array, Floats
from predint_py._vocabulary import percent
from predint_py.present.charts.axis import axis_around, round_ticks
from predint_py.present.charts.drawing import (
    BLUE,
    DARK,
    LIGHT,
    ORANGE,
    SKY,
    Area,
    Axis,
    Drawing,
    Label,
    Layer,
    Look,
    horizontal_line,
)
from predint_py.present.charts.views import Bins

HOW_TO_READ = (
    "Each bar hangs from the model's curve, and where the model fits, nearly all end within the band: one that ends "
    "below it shows counts that are more common than the model expects, and one above it counts that are rarer."
)

_BAR = 0.7  # The share of its bin's width that a bar takes.
_HEADROOM = 0.08  # For the words above a bar, as a share of the axis.


def rootogram_drawing(bins: Bins) -> Drawing:
    """Return the bars, the curve that they hang from, and the band in which they should end."""
    edges = np.append(bins.highest[0] - bins.width, bins.highest) + 0.5
    centres = edges[:-1] + bins.width / 2
    curve = np.sqrt(bins.expected)
    ends = curve - np.sqrt(bins.observed)
    band_foot, band_top = curve - np.sqrt(bins.upper), curve - np.sqrt(bins.lower)
    is_outside = (bins.observed < bins.lower) | (bins.observed > bins.upper)

    y = axis_around("Square root of frequency", [curve, ends, band_foot, np.zeros(1)])
    y = y._replace(high=y.high + _HEADROOM * (y.high - y.low))
    drawing = Drawing(bins.title, _count_axis(bins, edges), y)
    drawing.areas.append(Area(f"{percent(bins.level)} band for each bar", edges, band_foot, band_top, SKY, 0.3))
    drawing.areas.append(_bars("History", centres, bins.width, ends, curve, ~is_outside, LIGHT))
    drawing.layers.append(horizontal_line("", drawing.x, 0, Look(DARK, 0.8)))
    drawing.layers.append(Layer("Model", centres, curve, Look(BLUE, 1.4)))
    drawing.layers.append(Layer("", centres, curve, Look(BLUE, 0.5, shape="circle", size=3, fill=BLUE)))
    if is_outside.any():
        drawing.areas.append(_bars("", centres, bins.width, ends, curve, is_outside, ORANGE))
        triangle = Look(DARK, 0.6, shape="triangle", size=6, fill=ORANGE)
        drawing.layers.append(Layer("Ends outside the band", centres[is_outside], ends[is_outside], triangle))

    # The bins at the two ends are named where they differ from the others.
    above_curve = curve + 0.02 * (y.high - y.low)
    if bins.width > 1 and bins.highest[0] == 0:
        drawing.texts.append(Label("0", centres[0], above_curve[0]))
    if bins.last_is_open:
        drawing.texts.append(Label(f"{bins.highest[-2] + 1:,.0f}+", centres[-1], above_curve[-1]))
    return drawing


def _count_axis(bins: Bins, edges: Floats) -> Axis:
    """Return the axis of the counts, which has no negative ticks although the bar of the zeros may lie left of 0."""
    title = bins.count_title
    if bins.width > 1:
        title += f", in bins of {bins.width:,}"
    ticks = round_ticks(max(edges[0], 0), edges[-1], 8, whole=True)
    margin = bins.width / 2
    return Axis(title, edges[0] - margin, edges[-1] + margin, ticks.tolist(), [f"{tick:,.0f}" for tick in ticks])


def _bars(label: str, centres: Floats, width: int, ends: Floats, tops: Floats, chosen: Array, colour: str) -> Area:
    """Return the chosen bars as one area, in which every other step is the empty gap between two of them."""
    half = _BAR * width / 2
    edges = np.column_stack([centres - half, centres + half]).ravel()
    lower, upper = np.full((2, len(edges) - 1), np.nan)
    lower[::2] = np.where(chosen, ends, np.nan)
    upper[::2] = np.where(chosen, tops, np.nan)
    return Area(label, edges, lower, upper, colour, 0.75)
