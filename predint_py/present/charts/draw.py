"""Painting drawings with matplotlib."""

import math
from typing import Any

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from predint_py._files import PathLike
from predint_py.present.charts import figures, names
from predint_py.present.charts.axis import label_style, title_lines
from predint_py.present.charts.drawing import GREY, PALE, Chart, Drawing, Look
from predint_py.present.charts.figures import literal
from predint_py.present.charts.overview import overview_drawing
from predint_py.present.charts.style import own_style
from predint_py.present.charts.tips import Tips
from predint_py.present.charts.views import Strata

_MARKERS = {"circle": "o", "square": "s", "triangle": "^", "diamond": "D", "cross": "x"}
_LETTERS_AN_INCH = 15  # Of a caption or a legend.


@own_style()
def draw_chart(chart: Chart, path: PathLike | None, ax: Any) -> Figure:
    """Paint a chart on a new figure or on the user's axes, and save it if there is a path."""
    figure, axes = figures.panels(len(chart.drawings), ax, managed=path is None, height=4.8)
    for drawing, panel in zip(chart.drawings, axes, strict=True):
        _paint(drawing, panel)
    entries = {
        label: handle for panel in axes for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    legend = {"handles": entries.values(), "labels": [*map(literal, entries)], "fontsize": 8.5, "frameon": False}
    captions = [*dict.fromkeys(drawing.caption for drawing in chart.drawings)]
    if ax is None:
        figures.set_heading(figure, chart.title, fontsize=12.5, fontweight="bold")
        caption = figures.wrapped(
            " ".join([chart.caption, *captions]), int(_LETTERS_AN_INCH * figure.get_figwidth()), 5
        )
        lines = math.ceil(sum(len(label) + 7 for label in entries) / (_LETTERS_AN_INCH * figure.get_figwidth()))
        columns = math.ceil(len(entries) / lines) if entries else 1
        if entries or caption:
            box = figure.legend(**legend, loc="outside lower center", ncols=columns, title=caption, title_fontsize=8)
            box.get_title().set(color=GREY, multialignment="center")
    else:
        axes[0].set_title(literal(": ".join(filter(None, [chart.title, chart.drawings[0].title])), 110), loc="left")
        if entries:
            axes[0].legend(
                **legend, loc="best", ncols=3, title=figures.wrapped(" ".join(captions), 75, 5), title_fontsize=7
            )
    return figures.finish(figure, path)


def draw_overview(strata: Strata, path: PathLike | None, ax: Any, *, title: str | None = None) -> Figure:
    """Paint each stratum's dispersion against its mean."""
    return draw_chart(Chart(title or "", "", (overview_drawing(strata),)), path, ax)


def _paint(drawing: Drawing, ax: Axes) -> None:
    width, height = ax.get_position().size * ax.figure.figure.get_size_inches() * 72
    if drawing.current_from is not None:
        ax.axvspan(drawing.current_from, drawing.x.high, color=PALE, zorder=-1, lw=0)
        ax.axvline(drawing.current_from, color=GREY, lw=0.8)
    for label, x, look in drawing.rules:
        ax.vlines(x, 0, 1, transform=ax.get_xaxis_transform(), label=label, zorder=0, **_style(look))
    for label, x, y, look in drawing.layers:
        ax.plot(x, y, label=label, **_style(look))
    for hover in drawing.hovers:
        ax.add_artist(Tips(hover))
    _paint_axes(drawing, ax, width)
    for x_start, text in drawing.headings:
        ax.annotate(
            literal(text), (x_start, 1), (4, -2), ("data", "axes fraction"), "offset points", fontsize=8.5, color=GREY,
            va="top",
        ).set_in_layout(False)  # fmt: skip
    for (text, *point), right, up in names.placed_names(drawing, width, height):
        leader = {"arrowstyle": "-", "color": GREY, "lw": 0.5, "relpos": (0 if right > 0 else 1, 0.5), "shrinkA": 0}
        ax.annotate(
            literal(text), (point[0], point[1]), (right, up), textcoords="offset points", fontsize=names.SIZE, zorder=6,
            va="center", ha="left" if right > 0 else "right", annotation_clip=False, arrowprops=leader if up else None,
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 0.5},  # It may lie on a limit.
        ).set_in_layout(False)  # fmt: skip
    ax.set_title(literal(drawing.title), loc="left", fontsize=10.5, y=1.0)


def _paint_axes(drawing: Drawing, ax: Axes, width: float) -> None:
    """Set the ranges, titles and ticks. The current results' own labels are the minor ticks."""
    x, y, current = drawing.x, drawing.y, drawing.current_axis
    ax.set(xscale="log" if x.log else "linear", yscale="log" if y.log else "linear")
    ax.set(xlim=(x.low, x.high), ylim=(y.low, y.high), xlabel=literal(x.title))
    ax.set_ylabel("\n".join(map(literal, title_lines(y.title, 30))))
    for painted, axis in ((ax.xaxis, x), (ax.yaxis, y)):
        painted.set_major_formatter(ticker.StrMethodFormatter("{x:z,.10g}"))
        if not axis.log:
            painted.set_major_locator(ticker.MaxNLocator(6, integer=axis.whole, steps=[1, 2, 5, 10]))
    figures.tidy(ax)
    for labelled, minor in ((x, False), (current, True)):
        if labelled is not None and labelled.ticks is not None:
            turned, size = label_style(labelled, width / (x.high - x.low))
            ax.set_xticks(labelled.ticks, map(literal, labelled.labels), minor=minor, rotation=90 * turned, size=size)
    if current is not None:
        border = float(names.share_along(x, current.low))
        middle = (1 + border) / 2
        centred = 5.6 * len(current.title) < 2 * (1 - middle) * width
        ax.xaxis.remove_overlapping_locs = False
        ax.tick_params(axis="x", which="minor", length=3.5, width=0.8, pad=3.5)
        ax.set_xlabel(ax.get_xlabel(), x=border / 2)
        ax.annotate(
            literal(current.title), (middle if centred else 1, 1), xycoords=("axes fraction", ax.xaxis.label),
            ha="center" if centred else "right", va="top", color=ax.xaxis.label.get_color(), annotation_clip=False,
        )  # fmt: skip


def _style(look: Look) -> dict[str, Any]:
    """Return a look as matplotlib's keywords."""
    if not look.shape:
        return {"color": look.colour, "lw": look.width, "ls": (0, look.dashes) if look.dashes else "solid"}
    marker = {"marker": _MARKERS[look.shape], "ms": look.size, "mfc": look.fill, "mec": look.colour, "mew": look.width}
    return marker | {"ls": "", "alpha": look.opacity if look.opacity < 1 else None, "zorder": 4, "clip_on": False}
