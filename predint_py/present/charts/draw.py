"""The painter for matplotlib."""

import math
import re
import textwrap
from typing import Any

import numpy as np
from matplotlib import markers, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from predint_py._files import PathLike
from predint_py.present.charts import figures, placing
from predint_py.present.charts.drawing import GREY, PALE, Area, Axis, Chart, Drawing, Hover, Look, shortened
from predint_py.present.paper import printable

_MARKERS = {
    "circle": "o",
    "square": "s",
    "triangle": "^",
    "triangle down": "v",
    "diamond": "D",
    "cross": "x",
    "star": (6, 2, 0),  # An asterisk with six arms.
}
_LETTERS_AN_INCH = 15  # Of a caption or a legend.
_LETTERS_A_KEY = 7  # The room that a legend's marker and gap take.
_MOST_CAPTION_LINES = 5
_HEADING_LETTERS_AN_INCH, _HEADING_LINE_INCHES, _MOST_HEADING_LINES = 9, 0.2, 10
_POINTS_AN_INCH = 72
_TITLE_SIZE = 10.5


@figures.own_style()
def draw_chart(chart: Chart, path: PathLike | None, ax: Any) -> Figure:
    """Paint a chart on a new figure or on the user's axes, and save it if there is a path.

    `ax` is None for a new figure, and otherwise holds the user's axes, one for each panel. A new figure that is not
    saved belongs to pyplot, so that a notebook shows it.
    """
    count = len(chart.drawings)
    grid = chart.grid or figures.usual_grid(count)
    if ax is None:
        figure, axes = figures.new_panels(count, grid, managed=path is None)
    else:
        figure, axes = figures.users_panels(count, ax)
    for drawing, panel in zip(chart.drawings, axes, strict=True):
        _paint(drawing, panel)

    if ax is None:
        _add_heading(figure, chart.title)
        if grid.is_table:
            _remove_repeated_words(axes, grid.across)
    else:  # The figure is the user's, so the chart's title joins that of its first panel.
        titles = [title for title in (chart.title, chart.drawings[0].title) if title]
        axes[0].set_title(_literal(": ".join(titles), 110), loc="left")

    if grid.legend == "inside":
        for panel in axes:
            panel.legend(**_legend([panel]), loc="lower right")
    elif grid.legend == "beside":
        ink = axes[-1].xaxis.label.get_color()  # Beside the panel lies the user's background, which may be dark.
        axes[-1].legend(**_legend(axes), loc="upper left", bbox_to_anchor=(1, 1), labelcolor=ink)
    elif ax is None:
        _add_legend_below(figure, axes, " ".join([chart.caption, *chart.captions()]))
    else:
        _add_legend_on_users_axes(axes, " ".join(chart.captions()), grid.legend_columns)

    if path is not None:
        figures.save(figure, path)
    return figure


def show_in_window(figure: Figure) -> None:
    """Open a figure's window, if matplotlib has windows here."""
    if figure.canvas.required_interactive_framework:
        figure.show()


def _add_heading(figure: Figure, title: str) -> None:
    """Put a title over a figure. The figure grows by the further lines that a long title needs."""
    heading = _wrapped(title, int(_HEADING_LETTERS_AN_INCH * figure.get_figwidth()), _MOST_HEADING_LINES)
    figure.set_figheight(figure.get_figheight() + _HEADING_LINE_INCHES * heading.count("\n"))
    figure.suptitle(heading, fontsize=12.5, fontweight="bold")


def _remove_repeated_words(axes: list[Axes], across: int) -> None:
    """In a table of panels, keep the titles only in the first row, and the axes' words only at the outer edges."""
    for panel in axes:
        panel.label_outer()
    for panel in axes[across:]:
        panel.set_title("", loc="left")
        panel.set_title("", loc="center")


def _legend(axes: list[Axes]) -> dict[str, Any]:
    """Return the keywords for a legend of all that is labelled on these axes, with each label once."""
    handles = {}
    for panel in axes:
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True):
            handles[_literal(label)] = handle
    return {"handles": list(handles.values()), "labels": list(handles), "fontsize": 8.5, "frameon": False}


def _add_legend_below(figure: Figure, axes: list[Axes], caption: str) -> None:
    """Put the caption under the panels, and under that the legend, in as few lines as it takes."""
    legend = _legend(axes)
    labels = legend["labels"]
    letters = _LETTERS_AN_INCH * figure.get_figwidth()
    caption = _wrapped(caption, int(letters), _MOST_CAPTION_LINES)
    columns = 1
    if labels:
        lines = math.ceil(sum(len(label) + _LETTERS_A_KEY for label in labels) / letters)
        columns = math.ceil(len(labels) / lines)
    else:
        del legend["labels"]  # Matplotlib fails on an empty list of them.
    if labels or caption:
        box = figure.legend(**legend, loc="outside lower center", ncols=columns, title=caption, title_fontsize=8)
        box.get_title().set(color=GREY, multialignment="center")


def _add_legend_on_users_axes(axes: list[Axes], caption: str, columns: int) -> None:
    """Put the legend inside the first panel, with the caption as its title. Without a legend there is no caption."""
    legend = _legend(axes)
    if legend["labels"]:
        axes[0].legend(
            **legend, loc="best", ncols=columns, title=_wrapped(caption, 75, _MOST_CAPTION_LINES), title_fontsize=7
        )


def _paint(drawing: Drawing, ax: Axes) -> None:
    """Paint every element of a drawing."""
    width, height = ax.get_position().size * ax.figure.figure.get_size_inches() * _POINTS_AN_INCH
    if drawing.current_from is not None:
        ax.axvspan(drawing.current_from, drawing.x.high, color=PALE, zorder=-1, lw=0)
        ax.axvline(drawing.current_from, color=GREY, lw=0.8)
    for area in drawing.areas:
        _paint_area(area, ax)
    for rule in drawing.rules:
        ax.vlines(rule.x, 0, 1, transform=ax.get_xaxis_transform(), label=rule.label, zorder=0, **_style(rule.look))
    for bars in drawing.bars:
        ax.vlines(bars.x, bars.lower, bars.upper, **_style(bars.look))
    for layer in drawing.layers:
        (line,) = ax.plot(layer.x, layer.y, label=layer.label, **_style(layer.look))
        # Markers are not clipped, so the layout makes room for them. For an empty layer it would do so at the origin.
        if not len(layer.x):
            line.set_in_layout(False)
    for hover in drawing.hovers:
        ax.add_artist(Tooltips(hover))
    _paint_axes(drawing, ax, width)
    _paint_words(drawing, ax)
    for name in placing.placed_names(drawing, width, height):
        _paint_name(name, ax)


def _paint_area(area: Area, ax: Axes) -> None:
    x = np.repeat(area.edges, 2)[1:-1]  # Each step has a point at both of its edges.
    lower, upper = np.repeat(area.lower, 2), np.repeat(area.upper, 2)
    ax.fill_between(x, lower, upper, color=area.colour, alpha=area.opacity, lw=0, label=area.label, zorder=-0.5)


def _paint_axes(drawing: Drawing, ax: Axes, width: float) -> None:
    """Set the ranges, titles and ticks. `width` is that of the panel, in points."""
    x, y = drawing.x, drawing.y
    ax.set(xscale="log" if x.log else "linear", yscale="log" if y.log else "linear")
    ax.set(xlim=(x.low, x.high), ylim=(y.low, y.high), xlabel=_literal(x.title))
    ax.set_ylabel("\n".join(_literal(line) for line in placing.title_lines(y, 30)))
    if y.title_in_lines:
        ax.yaxis.label.set_fontsize(8)
    for painted, axis in ((ax.xaxis, x), (ax.yaxis, y)):
        painted.set_major_formatter(ticker.StrMethodFormatter("{x:z,.10g}"))
        if not axis.log:
            painted.set_major_locator(ticker.MaxNLocator(6, integer=axis.whole, steps=[1, 2, 5, 10]))
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=placing.LABEL_SIZE)
    _paint_x_ticks(x, ax, width / (x.high - x.low), minor=False)
    if y.ticks is not None:
        ax.set_yticks(y.ticks, [_literal(label) for label in y.labels])
    if drawing.current_axis is not None:
        _paint_current_axis(drawing.current_axis, x, ax, width)
    if drawing.right_axis is not None:
        _paint_right_axis(drawing.right_axis, ax)


def _paint_x_ticks(axis: Axis, ax: Axes, points_per_unit: float, *, minor: bool) -> None:
    """Paint an x axis' ticks and labels. If it has none, matplotlib's round numbers stay."""
    if axis.ticks is None:
        return
    angle, size = placing.label_style(axis, points_per_unit)
    style: dict[str, Any] = {"rotation": angle, "size": size}
    if angle == 45:  # A slanted label ends at its tick.
        style |= {"ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(axis.ticks, [_literal(label) for label in axis.labels], minor=minor, **style)


def _paint_current_axis(current: Axis, x: Axis, ax: Axes, width: float) -> None:
    """Paint the labels of the current results as minor ticks, and give each part of the axis its title.

    `x` is the whole axis, `current` is its right part, and `width` is that of the panel in points. Places along the
    axis are shares of that width.
    """
    _paint_x_ticks(current, ax, width / (x.high - x.low), minor=True)
    ax.xaxis.remove_overlapping_locs = False
    ax.tick_params(axis="x", which="minor", length=3.5, width=0.8, pad=3.5)
    border = float(placing.share_along(x, current.low))
    ax.set_xlabel(ax.get_xlabel(), x=border / 2)
    place, alignment = (1 + border) / 2, "center"
    title_width = placing.LABEL_LETTER * len(current.title)
    room_if_centred = 2 * (1 - place) * width
    if title_width >= room_if_centred:  # It would stick out on the right.
        place, alignment = 1, "right"
    ax.annotate(
        _literal(current.title),
        (place, 1),
        xycoords=("axes fraction", ax.xaxis.label),
        ha=alignment,
        va="top",
        color=ax.xaxis.label.get_color(),
        annotation_clip=False,
    )


def _paint_right_axis(axis: Axis, ax: Axes) -> None:
    """Paint a second scale by hand, so that the panel stays one matplotlib axes."""
    for share, label in placing.labelled_ticks(axis):
        ax.plot(1, share, marker=markers.TICKRIGHT, ms=3.5, color=GREY, transform=ax.transAxes, clip_on=False)
        ax.annotate(
            _literal(label),
            (1, share),
            (5, 0),
            xycoords="axes fraction",
            textcoords="offset points",
            va="center",
            fontsize=8.5,
            color=GREY,
            annotation_clip=False,
        )


def _paint_words(drawing: Drawing, ax: Axes) -> None:
    """Paint the title, the tag, the headings and the texts."""
    place: Any = "center" if drawing.title_is_centred else "left"
    ax.set_title(_literal(drawing.title), loc=place, fontsize=_TITLE_SIZE, y=1.0)
    if drawing.tag is not None:
        text, colour = drawing.tag
        ax.set_title(_literal(text), loc="right", fontsize=_TITLE_SIZE, y=1.0, color=colour, weight="bold")
    for start, text in drawing.headings:
        heading = ax.annotate(
            _literal(text),
            (start, 1),
            (4, -2),
            xycoords=("data", "axes fraction"),
            textcoords="offset points",
            fontsize=8.5,
            color=GREY,
            va="top",
        )
        heading.set_in_layout(False)
    for text, x, y in drawing.texts:
        ax.text(x, y, _literal(text), ha="center", va="bottom", fontsize=8, color=GREY)


def _paint_name(name: placing.Placed, ax: Axes) -> None:
    """Paint a point's name. One that stands above or below its point gets a thin line to it."""
    is_on_the_right = name.right > 0
    leader = None
    if name.up:
        nearer_end = (0 if is_on_the_right else 1, 0.5)
        leader = {"arrowstyle": "-", "color": GREY, "lw": 0.5, "relpos": nearer_end, "shrinkA": 0}
    painted = ax.annotate(
        _literal(name.label.text),
        (name.label.x, name.label.y),
        (name.right, name.up),
        textcoords="offset points",
        fontsize=placing.NAME_SIZE,
        zorder=6,
        va="center",
        ha="left" if is_on_the_right else "right",
        annotation_clip=False,
        arrowprops=leader,
        bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 0.5},  # It may lie on a limit.
    )
    painted.set_in_layout(False)


def _style(look: Look) -> dict[str, Any]:
    """Return a look as matplotlib's keywords."""
    alpha = look.opacity if look.opacity < 1 else None  # An alpha of 1 would fill in a colour that is transparent.
    if not look.shape:
        dashes = (0, look.dashes) if look.dashes else "solid"
        return {"color": look.colour, "lw": look.width, "ls": dashes, "alpha": alpha}
    marker = {"marker": _MARKERS[look.shape], "ms": look.size, "mfc": look.fill, "mec": look.colour, "mew": look.width}
    return marker | {"ls": "", "alpha": alpha, "zorder": 4, "clip_on": False}


def _literal(text: object, most: int = 70) -> str:
    """Return a text of at most `most` characters that matplotlib can draw, and will not read as mathematics."""
    spaced = re.sub("[\t\r]", " ", shortened(text, most))
    return printable(spaced).replace("$", r"\$")


def _wrapped(text: str, letters: int, most_lines: int) -> str:
    """Return a text that matplotlib can draw, in lines of so many letters."""
    lines = textwrap.wrap(text, letters, max_lines=most_lines, placeholder="…")
    return "\n".join(_literal(line, letters) for line in lines)


class Tooltips(Artist):
    """In SVG, a transparent circle over each point, with its `title`, `data-row` and, if current, `data-current`."""

    zorder = 10

    def __init__(self, hover: Hover) -> None:
        super().__init__()
        self._hover = hover
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        """Write the circles. Only the renderer for SVG has a writer of elements."""
        writer = getattr(renderer, "writer", None)
        if writer is None or not hasattr(writer, "element"):
            return
        x, points, names = self._hover
        places = self.get_transform().transform(np.column_stack([x, points.y])).tolist()
        writer.start("g", {"fill-opacity": "0"})
        for index, (left, up) in enumerate(places):  # Matplotlib measures from the bottom, and SVG from the top.
            circle = {"cx": f"{left:.1f}", "cy": f"{renderer.height - up:.1f}", "r": "5"}
            circle["data-row"] = str(points.row[index])
            if points.current:
                circle["data-current"] = "true"
            writer.start("circle", circle)
            writer.element("title", printable(points.in_words(index, names)))
            writer.end("circle")
        writer.end("g")
