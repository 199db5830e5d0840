"""One panel of a chart with every word, place and colour decided, so that any library can paint it.

Every painter paints every element. The one exception is `hovers`, which need a mouse. Sizes are in points.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from predint_py._typing import Floats
from predint_py.present.charts.views import Names, Points

# Okabe and Ito's palette. Shape or line style always says the same as colour, so that grey print loses nothing.
BLUE, ORANGE, VERMILION, GREEN, PURPLE, SKY = "#0072B2", "#E69F00", "#B84A00", "#009E73", "#CC79A7", "#56B4E9"
DARK, GREY, LIGHT, PALE, WHITE = "#1a1a1a", "#777777", "#b5b5b5", "#f0f0f0", "#ffffff"

SHAPES = ("circle", "square", "triangle", "triangle down", "diamond", "cross", "star")
#: Names keep clear of about so many markers. More would only take time.
_MOST_OBSTACLES = 2000


class Look(NamedTuple):
    """How a line or a set of markers looks."""

    colour: str  # Of the line, or of a marker's edge.
    width: float = 1.1
    dashes: tuple[float, ...] = ()  # The lengths of dashes and gaps, in line widths.
    shape: str = ""  # Empty for a line, and otherwise one of `SHAPES`.
    size: float = 0.0
    fill: str = "none"
    opacity: float = 1.0


class Layer(NamedTuple):
    """A line or a set of markers. A line breaks off at NaN. Layers with a label stand in the legend, even if empty."""

    label: str
    x: Floats
    y: Floats
    look: Look


class Rule(NamedTuple):
    """Vertical lines over the whole height."""

    label: str
    x: Floats
    look: Look


class Bars(NamedTuple):
    """Vertical lines, each from a lower to an upper value."""

    x: Floats
    lower: Floats
    upper: Floats
    look: Look

    def as_layer(self) -> Layer:
        """Return the bars as one line, which breaks off after each."""
        gaps = np.full(len(self.x), np.nan)
        y = np.column_stack([self.lower, self.upper, gaps]).ravel()
        return Layer("", np.repeat(self.x, 3).astype(float), y, self.look)


class Area(NamedTuple):
    """A shaded band that may have steps. From one edge to the next it has a lower and an upper value, or NaN."""

    label: str
    edges: Floats
    lower: Floats
    upper: Floats
    colour: str
    opacity: float = 1.0

    @property
    def look(self) -> Look:
        """A marker that stands for the area in a legend."""
        return Look(self.colour, 0, shape="square", size=10, fill=self.colour, opacity=self.opacity)

    def rectangles(self) -> Iterator[tuple[float, float, float, float]]:
        """Yield the left, right, lower and upper side of each step that has values."""
        for step in np.flatnonzero(~np.isnan(self.lower) & ~np.isnan(self.upper)):
            yield self.edges[step], self.edges[step + 1], self.lower[step], self.upper[step]


class Axis(NamedTuple):
    """An axis. Without ticks, the painter chooses round numbers. Dates are days since 1970, and have ticks."""

    title: str
    low: float
    high: float
    ticks: Sequence[float] | None = None
    labels: Sequence[str] = ()
    whole: bool = False  # Whether only whole numbers may be ticks.
    log: bool = False
    #: The slant of the labels along x, which may then have several lines. Without it, the painter turns them upright
    #: where they would touch.
    angle: Literal[0, 45] | None = None
    #: Whether the title along y is already broken into lines, which are painted small. Otherwise the painter wraps it.
    title_in_lines: bool = False


class Label(NamedTuple):
    """Words for the place at these coordinates."""

    text: str
    x: float
    y: float


class Tag(NamedTuple):
    """A word that sums up a panel, such as a study's call. It stands out at the right end of the title's line."""

    text: str
    colour: str


class Hover(NamedTuple):
    """Points that say what they are when the mouse is over them."""

    x: Floats
    points: Points
    names: Names


@dataclass
class Drawing:
    """A panel. From back to front it has the areas, the rules, the bars, the lines, the markers and the words."""

    title: str
    x: Axis = field(default=Axis("", 0, 1))
    y: Axis = field(default=Axis("", 0, 1))
    layers: list[Layer] = field(default_factory=list)
    rules: list[Rule] = field(default_factory=list)
    bars: list[Bars] = field(default_factory=list)
    areas: list[Area] = field(default_factory=list)
    #: Where the current results start. From there on, the ground is shaded.
    current_from: float | None = None
    #: The title and the ticks of the shaded part, where it does not go on with the history's axis.
    current_axis: Axis | None = None
    #: A second scale at the right edge, with ticks. Its low and high are the values at the foot and the top of `y`.
    right_axis: Axis | None = None
    #: The names of points. The painter finds room for each beside its point.
    point_names: list[Label] = field(default_factory=list)
    name_gap: float = 7.0  # Between a point and its name.
    #: Words at the top edge, such as the names of phases, each after the x at which it starts.
    headings: list[tuple[float, str]] = field(default_factory=list)
    #: Remarks in small type, each centred above its place. They may have several lines.
    texts: list[Label] = field(default_factory=list)
    tag: Tag | None = None
    title_is_centred: bool = False
    caption: str = ""
    hovers: list[Hover] = field(default_factory=list)

    def marked_points(self) -> Floats:
        """Return the coordinates of the markers, which the names of points keep clear of, as rows of x and y.

        Of very many markers only every n-th is returned, about `_MOST_OBSTACLES` in all, to save time.
        """
        places = [np.column_stack([layer.x, layer.y]) for layer in self.layers if layer.look.shape]
        points = np.vstack([np.zeros((0, 2)), *places])
        stride = len(points) // _MOST_OBSTACLES + 1
        finite = points[np.isfinite(points).all(axis=1)]
        return np.asarray(finite[::stride])

    def legend(self) -> dict[str, Look]:
        """Return the look of each labelled area, layer and rule."""
        parts: list[Area | Layer | Rule] = [*self.areas, *self.layers, *self.rules]
        return {part.label: part.look for part in parts if part.label}


class Grid(NamedTuple):
    """How the panels of a chart are arranged, and where its legend stands."""

    across: int
    width: float  # Of the whole figure, in inches.
    height: float
    #: Whether the panels form a table, in which a row shares its y axis and a column its x axis and its title. What
    #: they share need be painted only once.
    is_table: bool = False
    #: One legend "below" all panels or "beside" the last one, or a legend "inside" each.
    legend: Literal["below", "beside", "inside"] = "below"
    #: On the user's axes there is no room below, so that legend stands in the first panel, in so many columns.
    legend_columns: int = 3


class Chart(NamedTuple):
    """Panels under one title. The caption says how the limits were made. Without a grid, the painter arranges them."""

    title: str
    caption: str
    drawings: tuple[Drawing, ...]
    grid: Grid | None = None

    def captions(self) -> list[str]:
        """Return the captions of the panels, each once."""
        return list(dict.fromkeys(drawing.caption for drawing in self.drawings))


def horizontal_line(label: str, x: Axis, y: float, look: Look) -> Layer:
    """Return a line at one height, over the whole of an axis."""
    return Layer(label, np.array([x.low, x.high]), np.full(2, y), look)


def shortened(text: object, most: int) -> str:
    """Return a text of at most so many characters."""
    text = str(text)
    if len(text) <= most:
        return text
    return text[: most - 1] + "…"
