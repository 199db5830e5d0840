"""Tooltips for the points of an SVG chart."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.artist import Artist

from predint_py._vocabulary import ABOVE, BELOW, INSIDE, percent
from predint_py.present.charts.drawing import Hover, printable
from predint_py.present.charts.views import Names, Points


class Tips(Artist):
    """A transparent circle over each point, with its `title`, `data-row` and, if it is current, `data-current`."""

    zorder = 10

    def __init__(self, hover: Hover) -> None:
        super().__init__()
        self._places, self._points, self._names = np.column_stack([hover.x, hover.points.y]), hover.points, hover.names
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        writer = getattr(renderer, "writer", None)
        if writer is None or not hasattr(writer, "element"):  # any format but SVG
            return
        current = {"data-current": "true"} if self._points.current else {}
        places = self.get_transform().transform(self._places).tolist()
        writer.start("g", {"fill-opacity": "0"})
        for (x, y), row, text in zip(places, self._points.row, _texts(self._points, self._names), strict=True):
            circle = {"cx": f"{x:.1f}", "cy": f"{renderer.height - y:.1f}", "r": "5", "data-row": str(row)}
            writer.start("circle", circle | current)
            writer.element("title", printable(text))
            writer.end("circle")
        writer.end("g")


def _texts(points: Points, names: Names) -> Iterator[str]:
    """Yield for each point its name, its value and its verdict."""
    cluster, time = (names.current_cluster, names.current_time) if points.current else (names.cluster, names.time)
    for place, label in enumerate(points.label):
        name = f"{cluster or time or 'row'} {label}"
        if cluster and not np.isnan(moment := points.time[place]):
            when = str(moment).removesuffix("T00:00:00") if points.time.dtype.kind == "M" else f"{moment:.10g}"
            name += f", {time} {when}"
        words = points.verdicts[:, place].tolist()
        outside = [level for level, word in zip(points.levels, words, strict=True) if word in (ABOVE, BELOW)]
        verdict = f"{words[0]} the {percent(outside[-1])} limit" if outside else words[0]
        verdict += f" the {percent(points.levels[0])} limits" * (words[0] == INSIDE)
        marks = ", an outlier" * bool(points.outlier[place]) + ", in a run" * bool(points.run[place])
        yield f"{name}: {points.value[place]:.7g} ({names.offset} {points.offset[place]:.6g}), {verdict}{marks}"
