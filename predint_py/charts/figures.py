"""What all charts share: colours, figures, files, and keeping users' text as text."""

import io
import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from predint_py._files import PathLike, write_atomically
from predint_py.charts.style import FILE_SETTINGS, OwnFigure, adopt, own_style
from predint_py.charts.views import MOST_PANELS
from predint_py.errors import InputError

# Okabe and Ito's palette. Shape or line style always says the same as colour, so that grey print loses nothing.
BLUE, ORANGE, VERMILION, GREEN, PURPLE, SKY = "#0072B2", "#E69F00", "#B84A00", "#009E73", "#CC79A7", "#56B4E9"
DARK, GREY, PALE = "#1a1a1a", "#777777", "#f0f0f0"

_FORMATS = ("png", "svg", "pdf")


def literal(text: object, most: int = 70) -> str:
    """Text that matplotlib will not read as mathematics."""
    text = str(text)
    return (text if len(text) <= most else text[: most - 1] + "…").replace("$", r"\$")


@own_style()
def new_figure(width: float, height: float, *, managed: bool, layout: Any = "constrained") -> Figure:
    """A `managed` figure belongs to pyplot, so that a notebook or ``plt.show()`` shows it."""
    if not managed:
        return OwnFigure(figsize=(width, height), layout=layout)
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout=layout, FigureClass=OwnFigure)


def panels(count: int, ax: Any, *, managed: bool, height: float = 4.2) -> tuple[Figure, list[Axes]]:
    """The given axes, or a new figure with `count` of them."""
    if ax is not None:
        axes = list(np.ravel(ax))
        if len(axes) < count or not all(isinstance(each, Axes) for each in axes):
            raise InputError(f"This chart has {count} panel{'s' * (count > 1)}, so ax must hold as many axes.")
        for each in axes[:count]:
            adopt(each)
        return axes[0].figure.figure, axes[:count]
    if count > MOST_PANELS:
        raise InputError(f"A chart can have {MOST_PANELS} panels, and this needs {count}. Chart part of the table.")
    across = 1 if count <= 3 else 2 if count <= 8 else 3
    down = math.ceil(count / across)
    figure = new_figure(9 if across == 1 else 5.5 * across, height if count == 1 else 2.7 * down + 0.6, managed=managed)
    return figure, [figure.add_subplot(down, across, place + 1) for place in range(count)]


def tidy(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=9)


def file_format(path: PathLike) -> str:
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in _FORMATS:
        raise InputError(f"A chart's file name must end in .png, .svg or .pdf, unlike {path}.")
    return suffix


def to_bytes(figure: Figure, suffix: str) -> bytes:
    content = io.BytesIO()
    metadata = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}.get(suffix)
    with own_style(FILE_SETTINGS):
        figure.savefig(content, format=suffix, dpi=130, metadata=metadata)
    return content.getvalue()


def finish(figure: Figure, path: PathLike | None) -> Figure:
    if path is not None:
        write_atomically(path, to_bytes(figure, file_format(path)))
    return figure
