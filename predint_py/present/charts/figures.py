"""Matplotlib figures and their files. The user's settings do not change our charts, and ours do not change theirs.

Matplotlib reads its one global set of settings when an artist is made, and again when it is drawn or saved. So every
function that makes artists runs under `own_style`, and an `OwnFigure` does the rest under it.
"""

import io
import math
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.text import Text

from predint_py._files import PathLike, write_atomically
from predint_py._outputs import CHART, check_output
from predint_py.errors import refusal
from predint_py.messages import Counted
from predint_py.present.charts.drawing import Grid
from predint_py.present.charts.views import MOST_PANELS

#: Settings for windows and the session, and for how a file encodes what it shows. They are left to the user.
_NOT_STYLE = (
    "_", "animation.", "backend", "date.epoch", "docstring.", "figure.hooks", "figure.max_open_warning",
    "figure.raise_window", "interactive", "keymap.", "macosx.", "savefig.directory", "savefig.format", "tk.", "toolbar",
    "webagg.", "pdf.", "pgf.", "ps.", "svg.",
)  # fmt: skip
_DEFAULTS: dict[Any, Any] = {
    name: mpl.rcParamsDefault[name] for name in mpl.rcParamsDefault if not name.startswith(_NOT_STYLE)
}
#: For the files that we write, whose bytes depend on the chart alone.
_FILE_SETTINGS: dict[Any, Any] = {
    name: mpl.rcParamsDefault[name] for name in mpl.rcParamsDefault if name.startswith(("pdf.", "svg."))
} | {"svg.fonttype": "none", "svg.hashsalt": "predint"}
#: What would make two files of one chart differ is left out of them.
_METADATA = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}
#: A ground that is darker than this, from 0 for black to 1 for white, would hide our dark lines.
_DARKEST_GROUND = 0.75

_LOCK = threading.RLock()


@contextmanager
def own_style(extra: Mapping[Any, Any] | None = None) -> Iterator[None]:
    """Put matplotlib's defaults and any `extra` settings in force, for one thread at a time. It is also a decorator.

    Unlike `rc_context`, it touches only the settings that differ, and so undoes nothing that another thread sets.
    """
    with _LOCK:
        wanted = {**_DEFAULTS, **(extra or {})}
        users_settings = {}
        for name, value in wanted.items():
            in_force = mpl.rcParams[name]
            if in_force != value:
                users_settings[name] = in_force
        try:
            mpl.rcParams.update({name: wanted[name] for name in users_settings})
            yield
        finally:
            mpl.rcParams.update(users_settings)


class OwnFigure(Figure):
    """A figure that keeps our style whenever it is drawn or saved."""

    def draw(self, *arguments: Any, **keywords: Any) -> None:
        with own_style():
            super().draw(*arguments, **keywords)

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with own_style():
            super().savefig(*arguments, **keywords)

    def get_tightbbox(self, *arguments: Any, **keywords: Any) -> Any:
        with own_style():
            return super().get_tightbbox(*arguments, **keywords)

    def tight_layout(self, *arguments: Any, **keywords: Any) -> None:
        with own_style():
            super().tight_layout(*arguments, **keywords)


def usual_grid(panels: int) -> Grid:
    """Return the grid for a chart that asks for none. Its panels are wide, as a series in time needs."""
    if panels == 1:
        return Grid(1, 9, 4.8)
    if panels <= 3:
        return Grid(1, 9, 2.7 * panels + 0.6)
    across = 2 if panels <= 8 else 3
    return Grid(across, 5.5 * across, 2.7 * math.ceil(panels / across) + 0.6)


def new_panels(count: int, grid: Grid, *, managed: bool) -> tuple[Figure, list[Axes]]:
    """Return a new figure with so many axes. A `managed` one belongs to pyplot, so that a notebook shows it.

    More than `MOST_PANELS` axes are refused, unless the grid is a table of panels.
    """
    if count > MOST_PANELS and not grid.is_table:
        text = "A chart can have {most} panels, and this needs {count}. Chart part of the table."
        raise refusal("too-many-panels", text, most=MOST_PANELS, count=count)
    size = (grid.width, grid.height)
    if managed:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size, layout="constrained", FigureClass=OwnFigure)
    else:
        figure = OwnFigure(figsize=size, layout="constrained")
    down = math.ceil(count / grid.across)
    if grid.is_table:
        return figure, list(figure.subplots(down, grid.across, sharey="row", squeeze=False).flat)
    return figure, [figure.add_subplot(down, grid.across, place + 1) for place in range(count)]


def users_panels(count: int, ax: Any) -> tuple[Figure, list[Axes]]:
    """Return the user's figure, and so many of the axes that they gave, made fit to draw on.

    `ax` is one axes or an array of them. It is refused if it holds too few, or anything else.
    """
    axes = list(np.ravel(ax))
    if len(axes) < count or not all(isinstance(panel, Axes) for panel in axes):
        text = "This chart has {panels}, so {option.ax} must hold as many axes."
        raise refusal("too-few-axes", text, "ax", panels=Counted(count, "panel"))
    for panel in axes[:count]:
        _adopt(panel)
    whole_figure = axes[0].figure.figure  # The axes' own figure may be a subfigure.
    return whole_figure, axes[:count]


def save(figure: Figure, path: PathLike) -> None:
    """Write a figure in the format that the path ends in. The same chart always gives the same bytes.

    A path that is not fit for a chart, such as one with an unknown ending, is refused.
    """
    check_output(path, CHART)
    suffix = Path(path).suffix.lower().lstrip(".")
    content = io.BytesIO()
    with own_style(_FILE_SETTINGS):
        figure.savefig(content, format=suffix, dpi=130, metadata=_METADATA.get(suffix))
    write_atomically(path, content.getvalue())


def _adopt(ax: Axes) -> None:
    """Make a user's axes fit to draw on: a light ground for our dark lines, and no LaTeX to choke on our labels."""
    if _brightness_of_ground(ax) < _DARKEST_GROUND:
        ax.set_facecolor("white")
    for axis in (ax.xaxis, ax.yaxis):
        colour = axis.label.get_color()
        if to_rgba(colour) != to_rgba("black"):  # The labels of the ticks stand on the user's ground.
            axis.set_tick_params(which="both", colors=colour)
    for text in ax.findobj(Text):
        text.set_usetex(False)


def _brightness_of_ground(ax: Axes) -> float:
    """Return how bright the background of a panel looks, from 0 for black to 1 for white.

    That is the colour of the axes or, if they are mostly transparent, of the figure. If both are, it counts as white.
    """
    for colour in (ax.get_facecolor(), ax.figure.figure.get_facecolor()):
        red, green, blue, opacity = to_rgba(colour)
        if opacity > 0.5:
            return 0.3 * red + 0.59 * green + 0.11 * blue  # The usual weights, for the eye's sensitivity to each.
    return 1.0
