"""The painter for reports, which writes SVG. Matplotlib would take half of a report's time to load and to lay out."""

import html
import math
import textwrap

import numpy as np

from predint_py._typing import Floats
from predint_py.present.charts import placing
from predint_py.present.charts.axis import with_round_ticks
from predint_py.present.charts.drawing import DARK, GREY, PALE, Area, Axis, Drawing, Look, shortened
from predint_py.present.paper import printable

#: The outline of each marker, as a path from its centre. `d` is its size, `r` is half of that, and `e` is half the
#: diagonal of a square of that size. `a` and `b` lead from the centre to the end of a star's slanted arm.
_SHAPES = {
    "circle": "m-{r},0a{r},{r} 0 1 0 {d},0a{r},{r} 0 1 0 -{d},0",
    "square": "m-{r},-{r}h{d}v{d}h-{d}z",
    "triangle": "m0,-{r}l{r},{d}h-{d}z",
    "triangle down": "m0,{r}l{r},-{d}h-{d}z",
    "diamond": "m0,-{e}l{e},{e}l-{e},{e}l-{e},-{e}z",
    "cross": "m-{r},-{r}l{d},{d}m0,-{d}l-{d},{d}",
    "star": "m0,-{r}v{d}m-{a},-{b}l{a},-{b}l{a},-{b}m0,{r}l-{a},-{b}l-{a},-{b}",
}
#: The size of text, the height of its line, and a letter's usual width as a share of its size.
_TEXT, _LINE, _LETTER = 9, 12, 0.58
#: The size of a title, and the usual width of its letters.
_TITLE, _TITLE_LETTER = 11, 6.5
_RIGHT_MARGIN = 14
_ROOM_FOR_A_TICK = 70
_AXIS = Look(DARK, 0.8)
_IN_GREY = f'fill="{GREY}"'
_UPRIGHT = 'transform="rotate(-90)"'
#: A white edge around a name, which may lie on a limit.
_HALO = 'stroke="white" stroke-width="2.5" stroke-linejoin="round" paint-order="stroke"'


def svg(drawing: Drawing, width: float, height: float, *, with_legend: bool = True) -> str:
    """Return a drawing as an image so many points wide. `height` is that of the plot, without the words around it."""
    return _Image(drawing, width, height).written(with_legend)


class _Image:
    """An image while it is written. The origin is the plot's upper left corner, and y grows downwards."""

    def __init__(self, drawing: Drawing, width: float, height: float) -> None:
        self.drawing = drawing
        self.parts: list[str] = []
        self.y_axis = with_round_ticks(drawing.y, 5)
        letters_along_y = int(height / _TEXT / 0.5)  # A letter of running text is about half as wide as its size.
        self.y_title = placing.title_lines(drawing.y, letters_along_y)
        # The margins around the plot, and the plot's own size.
        self.left = _LINE * len(self.y_title) + _widest_label(self.y_axis) + 12
        self.top = 22 if drawing.title or drawing.tag else 9
        self.right: float = _RIGHT_MARGIN
        if drawing.right_axis is not None:
            self.right += _widest_label(drawing.right_axis)
        self.width = width - self.left - self.right
        self.height = height

    def written(self, with_legend: bool) -> str:
        """Write every element of the drawing, and return the image."""
        self._ground()
        self._lines_and_markers()
        self._words_in_plot()
        self._title()
        self._path(f"M0,0V{self.height}H{self.width:.1f}", _AXIS)  # The lines of the y axis and the x axis.
        self._y_axes()
        bottom = self._x_axes()
        if with_legend:
            bottom = self._legend(bottom)
        bottom = self._caption(bottom + 4)
        width = self.left + self.width + self.right
        height = self.top + bottom
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{-self.left:.1f} {-self.top} {width:.1f} {height:.1f}" '
            f'width="{width:.0f}pt" height="{height:.0f}pt" font-family="Segoe UI, Helvetica, Arial, sans-serif" '
            f'fill="{DARK}">{"".join(self.parts)}</svg>'
        )

    def x(self, values: Floats | float) -> Floats:
        """Return how far to the right of the plot's left edge these values of the x axis lie, in points."""
        return placing.share_along(self.drawing.x, values) * self.width

    def y(self, values: Floats | float) -> Floats:
        """Return how far below the plot's top edge these values of the y axis lie, in points."""
        return (1 - placing.share_along(self.drawing.y, values)) * self.height

    def _ground(self) -> None:
        """Write the shade behind the current results, the areas and the rules."""
        drawing, height = self.drawing, self.height
        if drawing.current_from is not None:
            start = self.x(drawing.current_from)
            self.parts.append(f'<path d="M{start:.1f},0H{self.width:.1f}V{height}H{start:.1f}z" fill="{PALE}"/>')
            self._path(f"M{start:.1f},0V{height}", Look(GREY, 0.8))
        for area in drawing.areas:
            self._area(area)
        for rule in drawing.rules:
            places = np.unique(self.x(rule.x).round(1))
            self._path("".join(f"M{x},0V{height}" for x in places), rule.look)

    def _area(self, area: Area) -> None:
        """Write the steps of an area as one path, so that no seam shows between them."""
        path = ""
        for left, right, lower, upper in area.rectangles():
            path += f"M{self.x(left):.1f},{self.y(lower):.1f}H{self.x(right):.1f}"
            path += f"V{self.y(upper):.1f}H{self.x(left):.1f}z"
        self._path(path, area.look)

    def _lines_and_markers(self) -> None:
        """Write the bars and lines, which end at the plot's edge, and then the markers, which may stand on it."""
        layers = [bars.as_layer() for bars in self.drawing.bars] + self.drawing.layers
        box = f'<rect y="-1" width="{self.width:.1f}" height="{self.height + 2}"/>'
        self.parts.append(f'<clipPath id="plot">{box}</clipPath><g clip-path="url(#plot)">')
        for layer in layers:
            if not layer.look.shape:
                self._path(_line(self.x(layer.x), self.y(layer.y)), layer.look)
        self.parts.append("</g>")
        for layer in layers:
            if layer.look.shape:
                self._path(_markers(self.x(layer.x), self.y(layer.y), layer.look), layer.look)

    def _words_in_plot(self) -> None:
        """Write the headings, the texts and the names of points."""
        for start, text in self.drawing.headings:
            self._text(text, float(self.x(start)) + 4, 10, "start", 8.5, _IN_GREY)
        for label in self.drawing.texts:
            x, y = float(self.x(label.x)), float(self.y(label.y))
            for lines_below, line in enumerate(reversed(label.text.splitlines())):
                self._text(line, x, y - 2 - 10 * lines_below, "middle", 8, _IN_GREY)
        for label, right, up in placing.placed_names(self.drawing, self.width, self.height):
            x, y = float(self.x(label.x)), float(self.y(label.y))
            if up:  # A name above or below its point gets a thin line to it.
                self._path(f"M{x:.1f},{y:.1f}l{right},{-up}", Look(GREY, 0.5))
            anchor = "start" if right > 0 else "end"
            self._text(label.text, x + right, y - up + 3, anchor, placing.NAME_SIZE, _HALO)

    def _title(self) -> None:
        """Write the tag, and the title in the room that the tag leaves."""
        drawing, bold = self.drawing, 'font-weight="600"'
        letters = int(self.width / _TITLE_LETTER)
        if drawing.tag is not None:
            self._text(drawing.tag.text, self.width, -9, "end", _TITLE, f'{bold} fill="{drawing.tag.colour}"')
            letters -= len(drawing.tag.text)
        title = shortened(drawing.title, letters)
        if drawing.title_is_centred:
            self._text(title, self.width / 2, -9, "middle", _TITLE, bold)
        else:
            self._text(title, 0, -9, "start", _TITLE, bold)

    def _y_axes(self) -> None:
        """Write the ticks and the title on the left, and any second scale on the right."""
        for share, label in placing.labelled_ticks(self.y_axis):
            y = (1 - share) * self.height
            self._path(f"M0,{y:.1f}h-3.5", _AXIS)
            self._text(label, -6, y + 3, "end")
        for number, line in enumerate(self.y_title, 1):
            self._text(line, -self.height / 2, number * _LINE - self.left - 2, "middle", more=_UPRIGHT)
        if self.drawing.right_axis is not None:
            for share, label in placing.labelled_ticks(self.drawing.right_axis):
                y = (1 - share) * self.height
                self._path(f"M{self.width:.1f},{y:.1f}h3.5", Look(GREY, 0.8))
                self._text(label, self.width + 6, y + 3, "start", more=_IN_GREY)

    def _x_axes(self) -> float:
        """Write the x axis, in two parts if the current results have their own, and return how far down it reaches."""
        whole = with_round_ticks(self.drawing.x, int(self.width / _ROOM_FOR_A_TICK))
        current = self.drawing.current_axis
        parts = [whole]
        if current is not None:
            parts = [whole._replace(high=current.low), current]
        depth = 0.0  # The height that the tallest label takes.
        for axis in parts:
            angle, size = 0, float(_TEXT)
            if not axis.log:  # `label_style` measures the distances between ticks on a linear scale.
                angle, size = placing.label_style(axis, self.width / (whole.high - whole.low))
            for x, label in zip(self.x(np.array(axis.ticks)), axis.labels, strict=True):
                self._path(f"M{x:.1f},{self.height}v3.5", _AXIS)
                # Only an axis that sets the angle of its labels may have labels of several lines.
                lines = [label] if axis.angle is None else label.split("\n")
                depth = max(depth, self._tick_label(lines, x, angle, size))
        for axis in parts:
            middle = float(self.x(axis.low) + self.x(axis.high)) / 2
            self._centred(shortened(axis.title, 70), middle, self.height + depth + 18)
        return self.height + depth + 20

    def _tick_label(self, lines: list[str], x: float, angle: int, size: float) -> float:
        """Write the label of a tick on the x axis, and return how much height it takes.

        `angle` is 0 for a level label, which may have several lines, 90 for an upright one, and otherwise its slant.
        """
        if angle == 0:
            for number, line in enumerate(lines):
                self._centred(line, x, self.height + 14 + 10 * number)
            return _TEXT + 10 * (len(lines) - 1)
        label = " ".join(lines)
        if angle == 90:
            self._text(label, -self.height - 6, x + size / 3, "end", size, _UPRIGHT)
            return _width(label, size)
        end = f"{x + 3:.1f} {self.height + 11:.1f}"
        self._text(label, 0, 0, "end", size, f'transform="translate({end}) rotate({-angle})"')
        return _width(label, size) * math.sin(math.radians(angle)) + 4

    def _legend(self, top: float) -> float:
        """Write the legend in as many lines as it takes, and return how far down it reaches."""
        x, y = math.inf, top  # No entry fits after an infinite x, so the first one starts a new line.
        for label, look in self.drawing.legend().items():
            room = 28 + _width(label, 7.5)  # The sample of the line or marker and the gaps take 28 points.
            if x + room > self.width + _RIGHT_MARGIN:
                x, y = 0.0, y + _LINE
            key = look._replace(size=min(look.size, 9))
            if look.shape:
                self._path(_markers(np.array([x + 8]), np.array([y - 3]), key), key)
            else:
                self._path(f"M{x:.1f},{y - 3:.1f}h16", key)
            self._text(label, x + 20, y, "start", 8)
            x += room
        return y

    def _caption(self, top: float) -> float:
        """Write the caption, and return how far down it reaches."""
        bottom = top
        size = 8
        letters = int(self.width / size / 0.5)  # A letter of running text is about half as wide as its size.
        for line in textwrap.wrap(self.drawing.caption, letters):
            bottom += _LINE
            self._text(line, 0, bottom - 3, "start", size, _IN_GREY)
        return bottom + 2

    def _centred(self, text: str, x: float, y: float) -> None:
        """Write a text centred on x, or further left if it would leave the image."""
        self._text(text, min(x, self.width + self.right - _width(text) / 2), y, "middle")

    def _text(self, text: str, x: float, y: float, anchor: str, size: float = _TEXT, more: str = "") -> None:
        """Write a text whose "start", "middle" or "end", as `anchor` says, is at x. `more` has further attributes."""
        safe = html.escape(printable(text))
        self.parts.append(
            f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" font-size="{size}" {more}>{safe}</text>'
        )

    def _path(self, path: str, look: Look) -> None:
        """Write a path, which is given in SVG's commands: M moves, L, H and V draw lines, and z closes a shape."""
        dashes = " ".join(f"{length * look.width:.3g}" for length in look.dashes) or "none"
        self.parts.append(
            f'<path d="{path}" fill="{look.fill}" stroke="{look.colour}" stroke-width="{look.width}" '
            f'stroke-dasharray="{dashes}" stroke-linejoin="round" opacity="{look.opacity}"/>'
        )


def _line(x: Floats, y: Floats) -> str:
    """Return the path through these points. It starts anew after each point that is not finite."""
    finite = np.isfinite(x + y)
    follows_a_point = np.r_[False, finite[:-1]]
    moves = np.where(follows_a_point, "L", "M")  # L draws a line to the point, and M moves there without one.
    steps = zip(moves[finite].tolist(), x[finite].tolist(), y[finite].tolist(), strict=True)
    return "".join(f"{move}{left:.1f},{down:.1f}" for move, left, down in steps)


def _markers(x: Floats, y: Floats, look: Look) -> str:
    """Return one path with a marker at each of these points. Markers that would hide each other are written once."""
    size = look.size
    lengths = {"d": size, "r": size / 2, "e": size * 0.7, "a": size * 0.433, "b": size / 4}
    outline = _SHAPES[look.shape].format_map({name: f"{length:g}" for name, length in lengths.items()})
    places = np.column_stack([x, y])[np.isfinite(x + y)].round(1)
    distinct = dict.fromkeys(tuple(place) for place in places.tolist())
    return "".join(f"M{left},{down}{outline}" for left, down in distinct)


def _widest_label(axis: Axis) -> float:
    return max((_width(label) for label in axis.labels), default=0)


def _width(text: str, size: float = _TEXT) -> float:
    """Return about how many points wide a text of this size is."""
    return _LETTER * size * len(text)
