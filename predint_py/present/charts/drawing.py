"""One panel of a chart with every word, place and colour decided, so that any library can paint it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from predint_py._typing import Floats
from predint_py.present.charts.views import Names, Points

# Okabe and Ito's palette. Shape or line style always says the same as colour, so that grey print loses nothing.
BLUE, ORANGE, VERMILION, GREEN, PURPLE, SKY = "#0072B2", "#E69F00", "#B84A00", "#009E73", "#CC79A7", "#56B4E9"
DARK, GREY, LIGHT, PALE, WHITE = "#1a1a1a", "#777777", "#b5b5b5", "#f0f0f0", "#ffffff"

#: Control characters other than tabs and line ends, halves of surrogate pairs, and Unicode's noncharacters.
_FORBIDDEN = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufdd0-\ufdef\ufffe\uffff]")


class Look(NamedTuple):
    """How a line or a set of markers looks. Sizes are in points."""

    colour: str  # Of the line, or of a marker's edge.
    width: float = 1.1
    dashes: tuple[float, ...] = ()  # The lengths of dashes and gaps, in line widths.
    shape: str = ""  # Empty for a line. Otherwise circle, square, triangle, diamond or cross.
    size: float = 0.0
    fill: str = "none"
    opacity: float = 1.0


class Layer(NamedTuple):
    """A line or a set of markers. A line breaks off at NaN. Layers with a label stand in the legend."""

    label: str
    x: Floats
    y: Floats
    look: Look


class Rule(NamedTuple):
    """Vertical lines over the whole height."""

    label: str
    x: Floats
    look: Look


class Axis(NamedTuple):
    """An axis. Without ticks, the painter chooses round numbers. Dates are days since 1970, and have ticks."""

    title: str
    low: float
    high: float
    ticks: Sequence[float] | None = None
    labels: Sequence[str] = ()
    whole: bool = False  # Whether only whole numbers may be ticks.
    log: bool = False


class Label(NamedTuple):
    """A name for the point at these coordinates."""

    text: str
    x: float
    y: float


class Hover(NamedTuple):
    """Points that say what they are when the mouse is over them."""

    x: Floats
    points: Points
    names: Names


@dataclass
class Drawing:
    """A panel. The rules are painted first, then the lines, then the markers, each in their order."""

    title: str
    x: Axis = field(default=Axis("", 0, 1))
    y: Axis = field(default=Axis("", 0, 1))
    layers: list[Layer] = field(default_factory=list)
    rules: list[Rule] = field(default_factory=list)
    #: Where the current results start. From there on, the ground is shaded.
    current_from: float | None = None
    #: The title and the ticks of the shaded part, where it does not go on with the history's axis.
    current_axis: Axis | None = None
    point_names: list[Label] = field(default_factory=list)
    name_gap: float = 7.0  # Between a point and its name, in points.
    #: Words at the top edge that start at an x, such as the names of phases.
    headings: list[tuple[float, str]] = field(default_factory=list)
    caption: str = ""
    hovers: list[Hover] = field(default_factory=list)

    def marked_points(self) -> Floats:
        """Return the coordinates of the markers, or of about 2,000 of them. Names keep clear of these."""
        places = [np.column_stack([layer.x, layer.y]) for layer in self.layers if layer.look.shape]
        every = np.vstack([np.zeros((0, 2)), *places])
        return np.asarray(every[np.isfinite(every).all(axis=1)][:: len(every) // 2000 + 1])

    def legend(self) -> dict[str, Look]:
        """Return the look of each labelled layer and rule."""
        parts: list[Layer | Rule] = [*self.layers, *self.rules]
        return {part.label: part.look for part in parts if part.label}


class Chart(NamedTuple):
    """Panels under one title. The caption says how the limits were made."""

    title: str
    caption: str
    drawings: tuple[Drawing, ...]


def printable(text: str) -> str:
    """Return a text with a question mark for each character that SVG or HTML may not hold."""
    return _FORBIDDEN.sub("?", text)


def shortened(text: object, most: int) -> str:
    """Return a text of at most so many characters."""
    text = str(text)
    return text if len(text) <= most else text[: most - 1] + "…"
