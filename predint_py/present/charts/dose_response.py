"""The dose-response chart of a study: single results, their means, the historical limits and the positive control."""

import itertools
import math
import textwrap
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from predint_py._files import PathLike
from predint_py._typing import Floats
from predint_py.present.charts import figures
from predint_py.present.charts.dose_views import DoseChart, DoseGroup, DosePanel
from predint_py.present.charts.drawing import BLUE, DARK, GREY, PALE, PURPLE, SKY, VERMILION
from predint_py.present.charts.figures import literal
from predint_py.present.charts.style import own_style

_CALL_COLOURS = {"negative": BLUE, "inconclusive": "#8a5a00", "positive": VERMILION, "invalid": VERMILION}
_PANEL_SIZE = (5.2, 3.3)
#: Labels are turned once all of them together have more letters than fit under a panel.
_LETTERS_ACROSS = 58
_MOST_PANELS = 100


@own_style()
def draw_doses(chart: DoseChart, path: PathLike | None, ax: Any) -> Figure:
    """Draw a panel for each stratum, on the given axes or in a new figure, and save it if there is a path."""
    count = len(chart.panels)
    if ax is not None or count > _MOST_PANELS:
        figure, axes = figures.panels(count, ax, managed=path is None)
    else:
        across = 1 if count == 1 else 2 if count <= 10 else 3
        down, (width, height) = math.ceil(count / across), (7.5, 4.0) if count == 1 else _PANEL_SIZE
        figure = figures.new_figure(width * across, (height - 0.4) * down + 1.0, managed=path is None)
        axes = [figure.add_subplot(down, across, place + 1) for place in range(count)]
    for panel, own in zip(chart.panels, axes, strict=True):
        _paint(own, panel)
    if ax is None:
        figures.set_heading(figure, chart.title, fontsize=11, color=DARK)
        _add_legend(figure, axes, "outside lower center", 4 if count == 1 else 8)
    else:
        _add_legend(axes[0], axes, "best", 2)
    return figures.finish(figure, path)


@own_style()
def panel_figure(panel: DosePanel) -> Figure:
    """Return one stratum as a figure without a legend. Its margins are fixed, which halves the time to draw it."""
    figure = figures.new_figure(*_PANEL_SIZE, managed=False, layout="none")
    bottom = 0.3 if _turned(panel) else 0.2
    _paint(figure.add_axes((0.135, bottom, 0.775, 0.9 - bottom)), panel)
    return figure


def _add_legend(owner: Figure | Axes, axes: list[Axes], place: Any, columns: int) -> None:
    entries = {label: handle for ax in axes for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    owner.legend(entries.values(), entries, loc=place, ncols=columns, fontsize=8.5, frameon=False, columnspacing=1.2)


def _paint(ax: Axes, panel: DosePanel) -> None:
    groups, ends = panel.groups, (-0.6, panel.groups[-1].x + 0.6)
    ax.set(xlim=ends, ylim=panel.y_range)
    _paint_band(ax, panel)
    for threshold in panel.thresholds:
        reach = [ends[0], panel.divide or ends[1]]
        ax.plot(reach, [threshold] * 2, color=GREY, lw=1, ls="--", label=panel.threshold_label)
    if panel.divide is not None:
        _set_apart(ax, panel, ends[1])
    tested = [group for group in groups if group.role in ("control", "dose") and not group.excluded]
    _paint_points(ax, panel, [group for group in groups if not group.excluded], "o", GREY, "Single result")
    _paint_points(ax, panel, [group for group in groups if group.excluded], "x", GREY, "Excluded")
    ax.plot([group.x for group in tested], [group.mean for group in tested], color=DARK, lw=1.2)
    used = [group for group in groups if not group.excluded]
    for chosen, marker, colour, label in (
        ([each for each in used if each.role != "positive" and not each.outside], "s", DARK, "Mean"),
        ([each for each in used if each.outside], "D", VERMILION, "Mean outside the limits"),
        ([each for each in used if each.role == "positive" and not each.outside], "^", PURPLE, "Positive control"),
    ):
        if chosen:
            heights = [panel.height(group, np.array(group.mean)) for group in chosen]
            ax.plot([group.x for group in chosen], heights, marker, color=colour, ms=6, label=label, clip_on=False)
    if marked := [group for group in groups if group.significant]:
        heights = [group.points.max() + 0.06 * np.ptp(panel.y_range) for group in marked]
        ax.plot([group.x for group in marked], heights, ls="", marker=(6, 2, 0), color=DARK, ms=6, label="Significant")
    _label(ax, panel)


def _paint_band(ax: Axes, panel: DosePanel) -> None:
    """Each group has the limits for its own number of plates or animals, so the band may have steps."""
    label = panel.band_label
    for own in ([group for group in panel.groups if (group.role == "positive") == apart] for apart in (False, True)):
        if any(not np.isnan(group.lower) for group in own):
            x = np.ravel([[group.x - 0.5, group.x + 0.5] for group in own])
            limits = np.array([panel.height(group, np.array([group.lower, group.upper])) for group in own])
            lower, upper = np.repeat(limits.clip(*panel.y_range), 2, axis=0).T
            ax.fill_between(x, lower, upper, color=SKY, alpha=0.3, lw=0, label=label, zorder=0.6)


def _set_apart(ax: Axes, panel: DosePanel, end: float) -> None:
    assert panel.divide is not None
    ax.axvspan(panel.divide, end, color=PALE, lw=0, zorder=0.5)
    if panel.positive_range == panel.y_range:
        return
    ax.plot([panel.divide] * 2, panel.y_range, color=GREY, lw=0.8)
    middle, low = (panel.divide + end) / 2, panel.y_range[0] + 0.03 * np.ptp(panel.y_range)
    ax.text(middle, low, "own\nscale", ha="center", va="bottom", fontsize=8, color=GREY)
    ticks = np.asarray(ticker.MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(*panel.positive_range))
    ticks = ticks[(panel.positive_range[0] <= ticks) & (ticks <= panel.positive_range[1])]
    heights = panel.height(panel.groups[-1], ticks)
    ax.plot([end] * len(ticks), heights, ls="", marker=1, ms=3.5, color=GREY, clip_on=False)
    for tick, height in zip(ticks, heights, strict=True):
        words = {"xytext": (5, 0), "textcoords": "offset points", "va": "center", "fontsize": 8.5, "color": GREY}
        ax.annotate(f"{tick:,.10g}", (end, height), annotation_clip=False, **words)  # type: ignore[arg-type]


def _paint_points(ax: Axes, panel: DosePanel, groups: list[DoseGroup], marker: str, colour: str, label: str) -> None:
    if any(len(group.points) for group in groups):
        x = np.concatenate([group.x + _spread_out(len(group.points)) for group in groups])
        y = np.concatenate([panel.height(group, group.points) for group in groups])
        ax.plot(x, y, marker, color=colour, mfc="none", ms=4, mew=0.9, label=label, clip_on=False)


def _spread_out(count: int) -> Floats:
    """Return sideways shifts that keep equal results apart."""
    return np.linspace(-1, 1, count) * min(0.08 * (count - 1), 0.22)


def _tick_labels(panel: DosePanel) -> list[str]:
    return [textwrap.fill(group.label, 11, max_lines=2, placeholder="…") for group in panel.groups]


def _turned(panel: DosePanel) -> bool:
    widths = [max(map(len, label.splitlines()), default=0) + 1 for label in _tick_labels(panel)]
    return max(map(sum, itertools.pairwise(widths))) / 2 * (panel.groups[-1].x + 1.2) > _LETTERS_ACROSS


def _label(ax: Axes, panel: DosePanel) -> None:
    turned: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if _turned(panel) else {}
    labels = [literal(group.label, 14) for group in panel.groups] if turned else [*map(literal, _tick_labels(panel))]
    ax.set_xticks([group.x for group in panel.groups], labels, **turned)
    ax.yaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
    ax.set_xlabel(literal(panel.x_title, 60), fontsize=9.5)
    ax.set_ylabel(literal(panel.y_title, 36), fontsize=9.5)
    ax.set_title(literal(panel.title, 40), loc="left", fontsize=10.5, y=1.0)
    ax.set_title(panel.call, loc="right", fontsize=10.5, y=1.0, color=_CALL_COLOURS[panel.call], weight="bold")
    figures.tidy(ax)
