"""Keeping our figures apart from the user's matplotlib settings, and theirs from ours.

Matplotlib reads its one global set of settings when an artist is made, and again when it is drawn or saved. So every
function that makes artists runs under `own_style`, and an `OwnFigure` does the rest under it.
"""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.text import Text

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
FILE_SETTINGS: dict[Any, Any] = {
    name: mpl.rcParamsDefault[name] for name in mpl.rcParamsDefault if name.startswith(("pdf.", "svg."))
} | {"svg.fonttype": "none", "svg.hashsalt": "predint"}

_LOCK = threading.RLock()


@contextmanager
def own_style(extra: Mapping[Any, Any] | None = None) -> Iterator[None]:
    """Matplotlib's defaults, for one thread at a time. It also serves as a decorator.

    Unlike `rc_context`, it touches only the settings that differ, and so undoes nothing that another thread sets.
    """
    with _LOCK:
        wanted = {**_DEFAULTS, **(extra or {})}
        users = {name: found for name, value in wanted.items() if (found := mpl.rcParams[name]) != value}
        try:
            mpl.rcParams.update({name: wanted[name] for name in users})
            yield
        finally:
            mpl.rcParams.update(users)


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


def adopt(ax: Axes) -> None:
    """Make a user's axes fit to draw on: a light ground for our dark lines, and no LaTeX to choke on our labels."""
    grounds = (to_rgba(ax.get_facecolor()), to_rgba(ax.figure.figure.get_facecolor()))
    red, green, blue, _ = next((ground for ground in grounds if ground[3] > 0.5), (1, 1, 1, 1))
    if 0.3 * red + 0.59 * green + 0.11 * blue < 0.75:
        ax.set_facecolor("white")
    for axis in (ax.xaxis, ax.yaxis):
        if to_rgba(colour := axis.label.get_color()) != to_rgba("black"):  # tick labels stand on the user's ground
            axis.set_tick_params(which="both", colors=colour)
    for text in ax.findobj(Text):
        text.set_usetex(False)
