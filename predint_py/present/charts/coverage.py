"""Simulated coverage, laid out like figures 4 to 6 of Menssen et al. (2025)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from predint_py.errors import refusal
from predint_py.present.charts.axis import axis_around, with_even_decimals
from predint_py.present.charts.drawing import (
    BLUE,
    DARK,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    Axis,
    Chart,
    Drawing,
    Grid,
    Layer,
    Look,
    horizontal_line,
    shortened,
)

#: One for each dispersion.
_COLOURS = (SKY, ORANGE, BLUE, DARK, GREEN, PURPLE)
#: The markers of one dispersion stand so far from those of the next. From one number of clusters to the next is 1.
_STAGGER = 0.18


class _Measure(NamedTuple):
    """A column of a simulation's frame, with its name in the legend and its marker."""

    column: str
    label: str
    shape: str


_INTERVAL = _Measure("coverage", "Interval", "circle")
_LOWER = _Measure("lower_coverage", "Lower limit", "triangle down")
_UPPER = _Measure("upper_coverage", "Upper limit", "triangle")
_MEASURES_BY_SIDE = {"both": (_INTERVAL, _LOWER, _UPPER), "lower": (_LOWER,), "upper": (_UPPER,)}


def coverage_chart(table: pd.DataFrame, *, proportion: bool = False) -> Chart:
    """Return a row of panels for each method and a column for each mean, from a simulation's frame.

    A frame without rows is refused. With `proportion`, the words are those for proportions, and not for counts.
    """
    if table.empty:
        raise refusal("nothing-to-chart", "No cell of this study is finished, so there is nothing to chart.")
    side = table["side"].iloc[0]
    measures = _MEASURES_BY_SIDE[side]
    targets = _targets(table["level"].iloc[0], side)
    clusters = sorted(table["clusters"].unique())
    dispersions = sorted(table["dispersion"].unique())
    # So many dispersions are estimates from data, and not a grid. An empty list gives them all one colour.
    if len(dispersions) > len(_COLOURS):
        dispersions = []
    x = _cluster_axis(clusters, len(dispersions))
    row_names, headings = _row_names(table, proportion), _headings(table, proportion)

    drawings = []
    for name, row in table.groupby(row_names, sort=False):
        heights = [row[measure.column] for measure in measures] + list(targets)
        y = with_even_decimals(axis_around(shortened(name, 120), heights))._replace(title_in_lines=True)
        for heading in headings.unique():
            drawing = Drawing(heading, x, y, title_is_centred=True)
            drawing.layers += [horizontal_line("", x, target, look) for target, look in targets.items()]
            in_panel = row[headings[row.index] == heading]
            drawing.layers += _markers(in_panel, measures, clusters, dispersions)
            drawing.layers += _keys(measures, dispersions)
            drawings.append(drawing)

    across, down = headings.nunique(), row_names.nunique()
    grid = Grid(across, max(2.9 * across + 1.2, 7), 1.65 * down + 1.4, is_table=True)
    return Chart(f"Simulated coverage, {table['histories'].iloc[0]:,} histories per cell", "", tuple(drawings), grid)


def _targets(level: float, side: str) -> dict[float, Look]:
    """Return the coverages that are aimed at, each with the look of its line.

    One is the level itself. A two-sided interval also has one for each limit alone, such as 0.975 at a level of 0.95.
    """
    targets = {level: Look(DARK, 0.8)}
    if side == "both":
        targets[(1 + level) / 2] = Look(GREY, 0.8, (3.7, 1.6))
    return targets


def _cluster_axis(clusters: list[int], dispersions: int) -> Axis:
    """Return an axis on which the numbers of clusters stand at equal distances.

    Its margins have room for the markers of so many `dispersions`, which stand side by side at each number.
    """
    margin = 0.15 + _STAGGER * max(dispersions - 1, 0) / 2
    places = list(range(len(clusters)))
    labels = [str(number) for number in clusters]
    return Axis("Historical clusters", -margin, places[-1] + margin, places, labels)


def _row_names(table: pd.DataFrame, proportion: bool) -> pd.Series:
    """Return for each result the name of its row of panels.

    That is its method. In a simulation that is not of a history's strata, the name also has the true model and the
    range of offsets, if these vary.
    """
    names = table["method"].str.replace(":", "\n")
    if "stratum" in table:
        return names
    if table["true_model"].nunique() > 1:
        names = names + "\ntrue: " + table["true_model"]
    ranges = table["offset_min"].map("{:g}".format) + " to " + table["offset_max"].map("{:g}".format)
    if ranges.nunique() > 1:
        word = "sizes" if proportion else "offsets"
        names = names + f"\n{word} " + ranges
    return names


def _headings(table: pd.DataFrame, proportion: bool) -> pd.Series:
    """Return for each result the heading of its column of panels: its stratum, or else its mean."""
    if "stratum" in table:
        return table["stratum"]
    word = "Proportion" if proportion else "Mean"
    return f"{word} " + table["mean"].map("{:.4g}".format)


def _markers(
    results: pd.DataFrame, measures: tuple[_Measure, ...], clusters: list[int], dispersions: list[float]
) -> list[Layer]:
    """Return the markers of one panel. The colour tells the dispersion, and only the first measure is filled.

    `clusters` and `dispersions` are the sorted values of the whole chart. If `dispersions` is empty, all markers get
    the first colour and are not moved sideways.
    """
    layers = []
    middle = max(len(dispersions) - 1, 0) / 2
    for dispersion, cells in results.groupby("dispersion", sort=False):
        place = dispersions.index(dispersion) if dispersions else 0
        x = np.searchsorted(clusters, cells["clusters"]) + _STAGGER * (place - middle)
        for measure in measures:
            look = Look(_COLOURS[place], 1, shape=measure.shape, size=4.5)
            if measure == measures[0]:
                look = look._replace(fill=look.colour)
            layers.append(Layer("", x, cells[measure.column].to_numpy(float), look))
    return layers


def _keys(measures: tuple[_Measure, ...], dispersions: list[float]) -> list[Layer]:
    """Return layers without points, which give the legend an entry for each colour and one for each shape."""
    nothing = np.zeros(0)
    layers = []
    for dispersion, colour in zip(dispersions, _COLOURS, strict=False):
        look = Look(colour, 1, shape="square", size=6, fill=colour)
        layers.append(Layer(f"Dispersion {dispersion:.4g}", nothing, nothing, look))
    for measure in measures:
        layers.append(Layer(measure.label, nothing, nothing, Look(DARK, 1, shape=measure.shape, size=6)))
    return layers
