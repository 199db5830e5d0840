"""Putting panels together into a control chart or an overview."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from predint_py._files import PathLike
from predint_py.charts import control, figures
from predint_py.charts.figures import literal
from predint_py.charts.names import name_points
from predint_py.charts.style import own_style
from predint_py.charts.views import ControlChart, Panel, Strata

_PAINTERS = {"history": control.history_panel, "steps": control.steps_panel, "funnel": control.funnel_panel}
_MAX_NAMED_STRATA = 40


@own_style()
def draw_chart(chart: ControlChart, path: PathLike | None, ax: Any) -> Figure:
    figure, axes = figures.panels(len(chart.panels), ax, managed=path is None)
    paint(chart.panels, axes)
    if ax is None:
        figure.suptitle(literal(chart.title, 110), fontsize=10, color=figures.GREY)
        add_legend(figure, axes, "outside lower center")
    else:
        add_legend(axes[0], axes, "best", columns=3)
    return figures.finish(figure, path)


@own_style()
def paint(panels: Sequence[Panel], axes: list[Axes]) -> None:
    for panel, ax in zip(panels, axes, strict=True):
        _PAINTERS[panel.kind](ax, panel)
        ax.set_title(literal(panel.title), loc="left", fontsize=10.5, y=1.0)
        figures.tidy(ax)


@own_style()
def add_legend(owner: Figure | Axes, axes: list[Axes], place: Any, columns: int = 8) -> None:
    entries = {label: handle for ax in axes for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    if entries:
        owner.legend(
            entries.values(), entries, loc=place, ncols=columns, fontsize=8.5, frameon=False, columnspacing=1.2
        )


@own_style()
def draw_overview(strata: Strata, path: PathLike | None, ax: Any, *, managed: bool = True) -> Figure:
    figure, (axes,) = figures.panels(1, ax, managed=managed and path is None, height=5)
    known = ~np.isnan(strata.dispersion)
    mean, dispersion = strata.mean[known], strata.dispersion[known]
    axes.plot(mean, dispersion, "o", color=figures.BLUE, ms=6)
    axes.axhline(1, color=figures.GREY, lw=1, ls="--", label="No overdispersion", zorder=0)
    for scale, axis, values in (
        (axes.set_xscale, axes.xaxis, mean),
        (axes.set_yscale, axes.yaxis, dispersion),
    ):
        if len(values) and values.max() > 30 * values.min() > 0:
            scale("log")
            axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    if axes.get_yscale() == "linear":
        axes.set_ylim(0, 1.1 * np.max(dispersion, initial=1))
    axes.margins(x=0.12)
    axes.set_xlim(left=max(axes.get_xlim()[0], 0))
    if len(mean) <= _MAX_NAMED_STRATA:
        names = [name for name, shown in zip(strata.names, known, strict=True) if shown]
        name_points(axes, names, np.column_stack([mean, dispersion]))
    axes.set_xlabel(literal(strata.mean_title))
    axes.set_ylabel("Estimated dispersion")
    lacking = len(known) - len(mean)
    axes.set_title("Mean and dispersion by stratum" + f" ({lacking} without estimates)" * (lacking > 0), loc="left")
    axes.legend(fontsize=8.5, frameon=False)
    figures.tidy(axes)
    return figures.finish(figure, path)
