"""Charts as a few tables, from which `predintpy/R/charts.R` paints a ggplot. Panels and series count from 1."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from predint_py._typing import Floats
from predint_py.present.charts import names
from predint_py.present.charts.axis import round_ticks
from predint_py.present.charts.drawing import DARK, GREY, PALE, Axis, Chart, Drawing, Look

#: The width and height of a panel in points, as far as they can be known before R draws it.
_PANEL_SIZE = (400, 220)
#: R's default PDF device lacks these marks, and would warn of each.
_PLAIN_MARKS = str.maketrans({"“": '"', "”": '"', "…": "..."})


class Area(NamedTuple):
    """A shaded rectangle behind everything else. An infinite side runs to the edge of the panel."""

    xmin: float
    xmax: float
    ymin: float
    ymax: float
    fill: str
    opacity: float = 1.0


class Text(NamedTuple):
    """Words at a place. `hjust` and `vjust` are R's: the place, as a share of the words' own width and height."""

    x: float
    y: float
    text: str
    hjust: float
    vjust: float
    colour: str = GREY


class Panel(NamedTuple):
    """A drawing, with the areas and words that go with it."""

    drawing: Drawing
    areas: Sequence[Area]
    texts: Sequence[Text]


def of_chart(chart: Chart) -> dict[str, Any]:
    """Return the tables for a control chart."""
    captions = dict.fromkeys([chart.caption, *(drawing.caption for drawing in chart.drawings)])
    return tables(chart.title, [*filter(None, captions)], [_panel(drawing) for drawing in chart.drawings])


def _panel(drawing: Drawing) -> Panel:
    texts = [Text(x, np.inf, f" {text}", 0, 1.4) for x, text in drawing.headings]
    for (text, x, y), right, up in names.placed_names(drawing, *_PANEL_SIZE):
        padded = f"  {text}" if right > 0 else f"{text}  "
        texts.append(Text(x, y, padded.translate(_PLAIN_MARKS), float(right <= 0), 0.5 - up / names.SIZE, DARK))
    start = drawing.current_from
    return Panel(drawing, [] if start is None else [Area(start, np.inf, -np.inf, np.inf, PALE)], texts)


def tables(title: str, captions: list[str], panels: Sequence[Panel]) -> dict[str, Any]:
    """Return the tables for these panels. A series is all that has one label and one look."""
    series: dict[tuple[str, Look], int] = {}
    marks: list[Floats] = []
    rules = []
    for number, (drawing, _, _) in enumerate(panels, 1):
        for label, x, y, look in drawing.layers:
            if not look.shape and np.isfinite(y).sum() < 2:  # ggplot2 would remark on a line without length.
                continue
            own = series.setdefault((label, look), len(series) + 1)
            marks.append(np.column_stack(np.broadcast_arrays(number, own, len(marks), *np.atleast_1d(x, y))))
        for label, x, look in drawing.rules:
            own = series.setdefault((label, look), len(series) + 1)
            rules += [(number, own, place) for place in np.ravel(x)]
    looks = [(label, *look._replace(dashes=_line_type(look.dashes))) for label, look in series]  # type: ignore[arg-type]
    return {
        "title": [title],
        "captions": [caption.translate(_PLAIN_MARKS) for caption in captions],
        "panels": {str(number): _axes(panel.drawing) for number, panel in enumerate(panels, 1)},
        "series": pd.DataFrame(looks, columns=["label", *Look._fields]),
        "marks": pd.DataFrame(np.vstack([np.zeros((0, 5)), *marks]), columns=["panel", "series", "layer", "x", "y"]),
        "rules": pd.DataFrame(rules, columns=["panel", "series", "x"], dtype=float),
        "areas": _by_panel((panel.areas for panel in panels), Area._fields),
        "texts": _by_panel((panel.texts for panel in panels), Text._fields),
    }


def _by_panel(items: Iterable[Sequence[Any]], columns: Sequence[str]) -> pd.DataFrame:
    rows = [(number, *item) for number, own in enumerate(items, 1) for item in own]
    return pd.DataFrame(rows, columns=["panel", *columns])


def _line_type(dashes: Sequence[float]) -> str:
    """Return the lengths of dashes and gaps as R writes them, in hexadecimal digits."""
    return "".join(f"{min(max(round(length), 1), 15):x}" for length in dashes) or "solid"


def _axes(drawing: Drawing) -> dict[str, Any]:
    """Return a panel's title and axes. The ticks of the current results follow those of the history."""
    x, current = drawing.x, drawing.current_axis
    if current is not None and current.ticks is not None:
        x = x._replace(
            title="  |  ".join(dict.fromkeys(filter(None, [x.title, current.title]))),
            ticks=[*(() if x.ticks is None else x.ticks), *current.ticks],
            labels=[*x.labels, *current.labels],
        )
    return {"title": [drawing.title], "x": _axis(x), "y": _axis(drawing.y)}


def _axis(axis: Axis) -> dict[str, Any]:
    found = {
        "title": [axis.title.translate(_PLAIN_MARKS)],
        "range": np.array([axis.low, axis.high], dtype=float),
        "log": axis.log,
    }
    if axis.ticks is not None:
        return found | {
            "ticks": np.array(axis.ticks, dtype=float),
            "labels": [label.translate(_PLAIN_MARKS) for label in axis.labels],
        }
    return found if axis.log else found | {"ticks": round_ticks(axis.low, axis.high, 6, whole=axis.whole).astype(float)}
