"""Writing a drawing as SVG, for reports. Matplotlib would take half of a report's time to load and to lay them out."""

import html
import math
import textwrap

import numpy as np

from predint_py._typing import Floats
from predint_py.present.charts import names
from predint_py.present.charts.axis import label_style, round_ticks, title_lines
from predint_py.present.charts.drawing import DARK, GREY, PALE, Axis, Drawing, Look, printable, shortened

#: The outline of each marker, as a path from its centre. `r` is half its size.
_SHAPES = {
    "circle": "m-{r},0a{r},{r} 0 1 0 {d},0a{r},{r} 0 1 0 -{d},0",
    "square": "m-{r},-{r}h{d}v{d}h-{d}z",
    "triangle": "m0,-{r}l{r},{d}h-{d}z",
    "diamond": "m0,-{e}l{e},{e}l-{e},{e}l-{e},-{e}z",
    "cross": "m-{r},-{r}l{d},{d}m0,-{d}l-{d},{d}",
}
#: The size of text, the height of its line, and a letter's usual width as a share of its size.
_TEXT, _LINE, _LETTER = 9, 12, 0.58
_RIGHT_MARGIN = 14


def svg(drawing: Drawing, width: float, height: float) -> str:
    """Return a drawing as an image so many points wide. `height` is that of the plot, without the words around it."""
    return _Image(drawing, width, height).written()


class _Image:
    """An image while it is written. The origin is the plot's upper left corner, and y grows downwards."""

    def __init__(self, drawing: Drawing, width: float, height: float) -> None:
        self.drawing, self.parts = drawing, list[str]()
        self.y_axis = _with_ticks(drawing.y, 5)
        self.y_title = title_lines(drawing.y.title, int(height / _TEXT / 0.5))
        widest = max(map(_width, self.y_axis.labels), default=0)
        self.left, self.top = _LINE * len(self.y_title) + widest + 12, 22 if drawing.title else 9
        self.width, self.height = width - self.left - _RIGHT_MARGIN, height

    def written(self) -> str:
        self._plot()
        self._names()
        self._text(shortened(self.drawing.title, int(self.width / 6.5)), 0, -9, "start", 11, 'font-weight="600"')
        bottom = self._caption(self._legend(self._axes()))
        width, height = self.left + self.width + _RIGHT_MARGIN, self.top + bottom
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{-self.left:.1f} {-self.top} {width:.1f} {height:.1f}" '
            f'width="{width:.0f}pt" height="{height:.0f}pt" font-family="Segoe UI, Helvetica, Arial, sans-serif" '
            f'fill="{DARK}">{"".join(self.parts)}</svg>'
        )

    def x(self, values: Floats | float) -> Floats:
        return names.share_along(self.drawing.x, values) * self.width

    def y(self, values: Floats | float) -> Floats:
        return (1 - names.share_along(self.drawing.y, values)) * self.height

    def _plot(self) -> None:
        """Write the shaded ground, the rules, the lines, which end at the plot's edge, and the markers."""
        drawing, height = self.drawing, self.height
        if drawing.current_from is not None:
            start = self.x(drawing.current_from)
            self.parts.append(f'<path d="M{start:.1f},0H{self.width:.1f}V{height}H{start:.1f}z" fill="{PALE}"/>')
            self._path(f"M{start:.1f},0V{height}", Look(GREY, 0.8))
        for rule in drawing.rules:
            self._path("".join(f"M{x},0V{height}" for x in np.unique(self.x(rule.x).round(1))), rule.look)
        box = f'<rect y="-1" width="{self.width:.1f}" height="{height + 2}"/>'
        self.parts.append(f'<clipPath id="plot">{box}</clipPath><g clip-path="url(#plot)">')
        for layer in drawing.layers:
            if not layer.look.shape:
                self._path(_line(self.x(layer.x), self.y(layer.y)), layer.look)
        self.parts.append("</g>")
        for layer in drawing.layers:
            if layer.look.shape:
                self._path(_markers(self.x(layer.x), self.y(layer.y), layer.look), layer.look)

    def _names(self) -> None:
        for x, text in self.drawing.headings:
            self._text(text, float(self.x(x)) + 4, 10, "start", 8.5, f'fill="{GREY}"')
        halo = 'stroke="white" stroke-width="2.5" stroke-linejoin="round" paint-order="stroke"'
        for label, right, up in names.placed_names(self.drawing, self.width, self.height):
            x, y = float(self.x(label.x)), float(self.y(label.y))
            if up:
                self._path(f"M{x:.1f},{y:.1f}l{right},{-up}", Look(GREY, 0.5))
            self._text(label.text, x + right, y - up + 3, "start" if right > 0 else "end", names.SIZE, halo)

    def _axes(self) -> float:
        """Write both axes, and return how far down they reach."""
        drawing, height, look = self.drawing, self.height, Look(DARK, 0.8)
        self._path(f"M0,0V{height}H{self.width:.1f}", look)
        for y, label in zip(self.y(np.array(self.y_axis.ticks)), self.y_axis.labels, strict=True):
            self._path(f"M0,{y:.1f}h-3.5", look)
            self._text(label, -6, y + 3, "end")
        for number, line in enumerate(self.y_title, 1):
            self._text(line, -height / 2, number * _LINE - self.left - 2, "middle", more='transform="rotate(-90)"')
        main, current, depth = _with_ticks(drawing.x, int(self.width / 70)), drawing.current_axis, 0.0
        axes = [main._replace(high=current.low), current] if current else [main]
        for axis in axes:
            turned, size = label_style(axis, self.width / (main.high - main.low)) if not axis.log else (False, _TEXT)
            for x, label in zip(self.x(np.array(axis.ticks)), axis.labels, strict=True):
                self._path(f"M{x:.1f},{height}v3.5", look)
                if turned:
                    self._text(label, -height - 6, x + size / 3, "end", size, 'transform="rotate(-90)"')
                else:
                    self._text(label, min(x, self.width + _RIGHT_MARGIN - _width(label) / 2), height + 14, "middle")
                depth = max(depth, _width(label, size) if turned else _TEXT)
        for axis in axes:
            middle = float(self.x(axis.low) + self.x(axis.high)) / 2
            title = shortened(axis.title, 70)
            self._text(
                title, min(middle, self.width + _RIGHT_MARGIN - _width(title) / 2), height + depth + 18, "middle"
            )
        return height + depth + 20

    def _legend(self, top: float) -> float:
        """Write the legend in as many lines as it takes, and return how far down it reaches."""
        x, y = math.inf, top
        for label, look in self.drawing.legend().items():
            room = 28 + _width(label, 7.5)
            if x + room > self.width + _RIGHT_MARGIN:
                x, y = 0.0, y + _LINE
            sample = look._replace(size=min(look.size, 9))
            at = np.array([x + 8]), np.array([y - 3])
            self._path(_markers(*at, sample) if look.shape else f"M{x:.1f},{y - 3:.1f}h16", sample)
            self._text(label, x + 20, y, "start", 8)
            x += room
        return y + 4

    def _caption(self, top: float) -> float:
        for line in textwrap.wrap(self.drawing.caption, int(self.width / 8 / 0.5)):
            self._text(line, 0, (top := top + _LINE) - 3, "start", 8, f'fill="{GREY}"')
        return top + 2

    def _text(self, text: str, x: float, y: float, anchor: str, size: float = _TEXT, more: str = "") -> None:
        safe = html.escape(printable(text))
        self.parts.append(
            f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" font-size="{size}" {more}>{safe}</text>'
        )

    def _path(self, path: str, look: Look) -> None:
        dashes = " ".join(f"{length * look.width:.3g}" for length in look.dashes) or "none"
        self.parts.append(
            f'<path d="{path}" fill="{look.fill}" stroke="{look.colour}" stroke-width="{look.width}" '
            f'stroke-dasharray="{dashes}" stroke-linejoin="round" opacity="{look.opacity}"/>'
        )


def _with_ticks(axis: Axis, most: int) -> Axis:
    """Return the axis with round ticks, if it has none of its own."""
    if axis.ticks is not None:
        return axis
    if axis.log:
        ticks = 10.0 ** round_ticks(math.log10(axis.low), math.log10(axis.high), most, whole=True)
    else:
        ticks = round_ticks(axis.low, axis.high, most + 1, whole=axis.whole)
    return axis._replace(ticks=ticks.tolist(), labels=[f"{tick:z,.10g}" for tick in ticks])


def _line(x: Floats, y: Floats) -> str:
    """Return the path through these points. It starts anew after each point that is not finite."""
    finite = np.isfinite(x + y)
    moves = np.where(np.r_[False, finite[:-1]], "L", "M")
    return "".join(map("{}{:.1f},{:.1f}".format, moves[finite].tolist(), x[finite].tolist(), y[finite].tolist()))


def _markers(x: Floats, y: Floats, look: Look) -> str:
    """Return one path with a marker at each of these points."""
    outline = _SHAPES[look.shape].format(r=f"{look.size / 2:g}", d=f"{look.size:g}", e=f"{look.size * 0.7:g}")
    places = np.column_stack([x, y])[np.isfinite(x + y)].round(1)
    return "".join(f"M{left},{down}{outline}" for left, down in dict.fromkeys(map(tuple, places.tolist())))


def _width(text: str, size: float = _TEXT) -> float:
    return _LETTER * size * len(text)
