"""The painter for R: a chart as a few tables, from which `predintpy/R/charts.R` makes a ggplot.

Panels and series count from 1. A series is all that has one label and one look, in whichever panel.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from predint_py._typing import Floats
from predint_py.present.charts import placing
from predint_py.present.charts.axis import round_ticks
from predint_py.present.charts.drawing import DARK, GREY, PALE, Axis, Chart, Drawing, Layer, Look

#: The width and height of a panel in points, as far as they can be known before R draws it.
_PANEL_SIZE = (400, 220)
#: ASCII in place of the punctuation that R's default PDF device lacks, and would warn of.
_ASCII_PUNCTUATION = str.maketrans({"“": '"', "”": '"', "…": "..."})
#: A panel is wider by this share where it has a second scale, whose numbers stand inside it.
_ROOM_FOR_A_SCALE = 0.1


class _Rectangle(NamedTuple):
    """A shaded rectangle. An infinite side runs to the edge of the panel. A greater depth is painted later."""

    xmin: float
    xmax: float
    ymin: float
    ymax: float
    fill: str
    opacity: float
    depth: int


class _Text(NamedTuple):
    """Words at a place. `hjust` and `vjust` are R's: the place, as a share of the words' own width and height."""

    x: float
    y: float
    text: str
    hjust: float
    vjust: float
    colour: str = GREY


def of_chart(chart: Chart) -> dict[str, Any]:
    """Return the tables for a chart."""
    tables = _Tables()
    for drawing in chart.drawings:
        tables.add(drawing)
    captions = dict.fromkeys([chart.caption, *chart.captions()])  # Each once, in their order.
    scene = {
        "title": [chart.title],
        "captions": [_ascii_punctuation(caption) for caption in captions if caption],
        "panels": tables.panels,
        **tables.frames(),
    }
    # Panels that form a table must keep its number of columns. R arranges any others to suit its own device.
    if chart.grid is not None and chart.grid.is_table:
        scene["across"] = chart.grid.across
    return scene


class _Tables:
    """The rows of the tables while they are collected. Each row starts with the number of its panel."""

    def __init__(self) -> None:
        self.panels: dict[str, dict[str, Any]] = {}
        self.series: dict[tuple[str, Look], int] = {}
        self.marks: list[Floats] = []  # A matrix for each layer.
        self.rules: list[tuple[int, int, float]] = []
        self.rectangles: list[tuple[Any, ...]] = []
        self.texts: list[tuple[Any, ...]] = []

    def add(self, drawing: Drawing) -> None:
        """Add every element of a drawing, as the next panel."""
        panel = len(self.panels) + 1
        self.panels[str(panel)] = _panel(drawing)
        for area in drawing.areas:
            if area.label:  # A series without marks gives it a key in the legend.
                self._series(area.label, area.look)
        for bars in drawing.bars:
            self._add_layer(panel, bars.as_layer())
        for layer in drawing.layers:
            self._add_layer(panel, layer)
        for rule in drawing.rules:
            series = self._series(rule.label, rule.look)
            self.rules += [(panel, series, place) for place in np.ravel(rule.x)]
        self.rectangles += [(panel, *rectangle) for rectangle in _rectangles(drawing)]
        self.texts += [(panel, *text) for text in _texts(drawing)]

    def frames(self) -> dict[str, pd.DataFrame]:
        """Return the tables, by the names that R knows them by."""
        looks = []
        for label, look in self.series:
            looks.append({"label": label, **look._asdict(), "dashes": _line_type(look.dashes)})
        marks = np.vstack([np.zeros((0, 5)), *self.marks])  # The empty start keeps the five columns if there are none.
        return {
            "series": pd.DataFrame(looks, columns=["label", *Look._fields]),
            "marks": pd.DataFrame(marks, columns=["panel", "series", "layer", "x", "y"]),
            "rules": pd.DataFrame(self.rules, columns=["panel", "series", "x"], dtype=float),
            "areas": pd.DataFrame(self.rectangles, columns=["panel", *_Rectangle._fields]),
            "texts": pd.DataFrame(self.texts, columns=["panel", *_Text._fields]),
        }

    def _series(self, label: str, look: Look) -> int:
        """Return the number of the series with this label and look. One that is new gets the next number."""
        return self.series.setdefault((label, look), len(self.series) + 1)

    def _add_layer(self, panel: int, layer: Layer) -> None:
        """Add a row to the marks for each point of a layer. A line with fewer than two points is left out."""
        is_only_a_line = not layer.look.shape
        if is_only_a_line and np.isfinite(layer.y).sum() < 2:  # ggplot2 would remark on a line without length.
            return
        series = self._series(layer.label, layer.look)
        layer_number = len(self.marks)
        columns = np.broadcast_arrays(panel, series, layer_number, np.atleast_1d(layer.x), np.atleast_1d(layer.y))
        self.marks.append(np.column_stack(columns))


def _rectangles(drawing: Drawing) -> Iterator[_Rectangle]:
    """Yield the shade behind the current results, and then each shaded area, as a rectangle for each of its steps."""
    if drawing.current_from is not None:
        yield _Rectangle(drawing.current_from, np.inf, -np.inf, np.inf, PALE, opacity=1.0, depth=0)
    for depth, area in enumerate(drawing.areas, 1):
        for left, right, lower, upper in area.rectangles():
            yield _Rectangle(left, right, lower, upper, area.colour, area.opacity, depth)


def _texts(drawing: Drawing) -> Iterator[_Text]:
    """Yield the headings, the names of points, the free texts and the numbers of a second scale.

    A space at the start or the end of a text keeps it clear of the place that it is aligned to.
    """
    for start, text in drawing.headings:
        yield _Text(start, np.inf, f" {text}", hjust=0, vjust=1.4)  # It hangs just under the top of the panel.
    for (text, x, y), right, up in placing.placed_names(drawing, *_PANEL_SIZE):
        # `right` and `up` say how far the name stands from its point. R wants that as a share of the text's height.
        vjust = 0.5 - up / placing.NAME_SIZE
        if right > 0:
            yield _Text(x, y, f"  {_ascii_punctuation(text)}", hjust=0.0, vjust=vjust, colour=DARK)
        else:
            yield _Text(x, y, f"{_ascii_punctuation(text)}  ", hjust=1.0, vjust=vjust, colour=DARK)
    for text, x, y in drawing.texts:
        yield _Text(x, y, _ascii_punctuation(text), hjust=0.5, vjust=0)
    if drawing.right_axis is not None:
        for share, label in placing.labelled_ticks(drawing.right_axis):
            height = drawing.y.low + share * (drawing.y.high - drawing.y.low)
            yield _Text(drawing.x.high, height, f" {label}", hjust=0, vjust=_vjust_within_panel(share))


def _vjust_within_panel(share: float) -> float:
    """Return how to align a number at this share of a panel's height, so that no edge cuts it in half."""
    if share < 0.04:
        return 0.0
    if share > 0.96:
        return 1.0
    return 0.5


def _line_type(dashes: Sequence[float]) -> str:
    """Return the lengths of dashes and gaps as R writes them, in hexadecimal digits from 1 to f."""
    digits = [min(max(round(length), 1), 15) for length in dashes]
    return "".join(f"{digit:x}" for digit in digits) or "solid"


def _panel(drawing: Drawing) -> dict[str, Any]:
    """Return a panel's title and axes.

    A drawing may have a tag, which is a short remark beside its title. A panel of a ggplot has only one title, so the
    two are joined.
    """
    title = drawing.title
    if drawing.tag is not None:
        title = f"{title}: {drawing.tag.text}" if title else drawing.tag.text.capitalize()
    x = _with_current_ticks(drawing.x, drawing.current_axis)
    if drawing.right_axis is not None:
        x = x._replace(high=x.high + _ROOM_FOR_A_SCALE * (x.high - x.low))
    return {"title": [title], "centred": drawing.title_is_centred, "x": _axis(x), "y": _axis(drawing.y)}


def _with_current_ticks(x: Axis, current: Axis | None) -> Axis:
    """Return one axis on which the ticks of the current results follow those of the history."""
    if current is None or current.ticks is None:
        return x
    titles = dict.fromkeys(title for title in (x.title, current.title) if title)
    return x._replace(
        title="  |  ".join(titles), ticks=[*(x.ticks or ()), *current.ticks], labels=[*x.labels, *current.labels]
    )


def _axis(axis: Axis) -> dict[str, Any]:
    """Return an axis as R takes it.

    An axis without ticks of its own gets round ones, in at most six steps, and R labels them. For a logarithmic axis, R
    also chooses the ticks.
    """
    fields: dict[str, Any] = {
        "title": [_ascii_punctuation(axis.title)],
        "range": np.array([axis.low, axis.high], dtype=float),
        "log": axis.log,
        "slanted": axis.angle == 45,
    }
    if axis.ticks is not None:
        fields["ticks"] = np.array(axis.ticks, dtype=float)
        fields["labels"] = [_ascii_punctuation(label) for label in axis.labels]
    elif not axis.log:
        fields["ticks"] = round_ticks(axis.low, axis.high, 6, whole=axis.whole)
    return fields


def _ascii_punctuation(text: str) -> str:
    """Return the text with straight quotes for curly ones, and three dots for an ellipsis."""
    return text.translate(_ASCII_PUNCTUATION)
