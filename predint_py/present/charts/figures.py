"""Making matplotlib figures and their files, and keeping users' text as text."""

import io
import math
import re
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from predint_py._files import PathLike, write_atomically
from predint_py._outputs import CHART, check_output
from predint_py.errors import refusal
from predint_py.messages import Counted
from predint_py.present.charts.drawing import printable, shortened
from predint_py.present.charts.style import FILE_SETTINGS, OwnFigure, adopt, own_style
from predint_py.present.charts.views import MOST_PANELS

_HEADING_LETTERS_AN_INCH, _HEADING_LINE_INCHES, _MOST_HEADING_LINES = 9, 0.2, 10


def literal(text: object, most: int = 70) -> str:
    """Return a text that matplotlib can draw, and will not read as mathematics."""
    spaced = re.sub("[\t\r]", " ", shortened(text, most))
    return printable(spaced).replace("$", r"\$")


def wrapped(text: str, letters: int, most_lines: int) -> str:
    """Return a text that matplotlib can draw, in lines of so many letters."""
    lines = textwrap.wrap(text, letters, max_lines=most_lines, placeholder="…")
    return "\n".join(literal(line, letters) for line in lines)


def set_heading(figure: Figure, title: str, **style: Any) -> None:
    """Put a title over a figure. The figure grows by the further lines that a long title needs."""
    heading = wrapped(title, int(_HEADING_LETTERS_AN_INCH * figure.get_figwidth()), _MOST_HEADING_LINES)
    figure.set_figheight(figure.get_figheight() + _HEADING_LINE_INCHES * heading.count("\n"))
    figure.suptitle(heading, **style)


@own_style()
def new_figure(width: float, height: float, *, managed: bool, layout: Any = "constrained") -> Figure:
    """Return an empty figure. A `managed` one belongs to pyplot, so that a notebook or ``plt.show()`` shows it."""
    if not managed:
        return OwnFigure(figsize=(width, height), layout=layout)
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout=layout, FigureClass=OwnFigure)


def panels(count: int, ax: Any, *, managed: bool, height: float = 4.2) -> tuple[Figure, list[Axes]]:
    """Return the given axes with their figure, or a new figure with `count` of them."""
    if ax is not None:
        axes = list(np.ravel(ax))
        if len(axes) < count or not all(isinstance(each, Axes) for each in axes):
            text = "This chart has {panels}, so {option.ax} must hold as many axes."
            raise refusal("too-few-axes", text, "ax", panels=Counted(count, "panel"))
        for each in axes[:count]:
            adopt(each)
        return axes[0].figure.figure, axes[:count]
    if count > MOST_PANELS:
        text = "A chart can have {most} panels, and this needs {count}. Chart part of the table."
        raise refusal("too-many-panels", text, most=MOST_PANELS, count=count)
    across = 1 if count <= 3 else 2 if count <= 8 else 3
    down = math.ceil(count / across)
    figure = new_figure(9 if across == 1 else 5.5 * across, height if count == 1 else 2.7 * down + 0.6, managed=managed)
    return figure, [figure.add_subplot(down, across, place + 1) for place in range(count)]


def tidy(ax: Axes) -> None:
    """Remove the frame's top and right, and make the ticks' labels small."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=9)


def to_bytes(figure: Figure, suffix: str) -> bytes:
    """Return the content of a chart's file. The same chart always gives the same bytes."""
    content = io.BytesIO()
    metadata = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}.get(suffix)
    with own_style(FILE_SETTINGS):
        figure.savefig(content, format=suffix, dpi=130, metadata=metadata)
    return content.getvalue()


def finish(figure: Figure, path: PathLike | None) -> Figure:
    """Save the figure if there is a path, and return it."""
    if path is not None:
        check_output(path, CHART)
        write_atomically(path, to_bytes(figure, Path(path).suffix.lower().lstrip(".")))
    return figure
