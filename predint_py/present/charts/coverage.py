"""Simulated coverage, laid out like figures 4 to 6 of Menssen et al. (2025)."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from predint_py._files import PathLike
from predint_py.errors import refusal
from predint_py.present.charts import figures
from predint_py.present.charts.drawing import BLUE, DARK, GREEN, GREY, ORANGE, PURPLE, SKY
from predint_py.present.charts.figures import literal
from predint_py.present.charts.style import own_style

_COLOURS = (SKY, ORANGE, BLUE, DARK, GREEN, PURPLE)
_MEASURES = {
    "coverage": ("o", "Interval"),
    "lower_coverage": ("v", "Lower limit"),
    "upper_coverage": ("^", "Upper limit"),
}


@own_style()
def draw_coverage(table: pd.DataFrame, path: PathLike | None, *, proportion: bool = False) -> Figure:
    """Draw a row of panels for each method and a column for each mean, from a simulation's frame."""
    if table.empty:
        raise refusal("nothing-to-chart", "No cell of this study is finished, so there is nothing to chart.")
    level, side = table["level"].iloc[0], table["side"].iloc[0]
    measures = list(_MEASURES) if side == "both" else [f"{side}_coverage"]
    context = {
        "true: ": table["true_model"],
        "sizes " if proportion else "offsets ": table["offset_min"].map("{:g}".format)
        + " to "
        + table["offset_max"].map("{:g}".format),
    }
    names = table["method"].str.replace(":", "\n")
    for prefix, values in context.items():
        if values.nunique() > 1 and "stratum" not in table:
            names = names + "\n" + prefix + values
    mean = "Proportion " if proportion else "Mean "
    headings = table["stratum"] if "stratum" in table else mean + table["mean"].map("{:.4g}".format)
    rows, columns = list(names.unique()), list(headings.unique())
    clusters, dispersions = sorted(table["clusters"].unique()), sorted(table["dispersion"].unique())
    if len(dispersions) > len(_COLOURS):  # estimates from data, not a grid
        dispersions = []

    figure = figures.new_figure(max(2.9 * len(columns) + 1.2, 7), 1.65 * len(rows) + 1.4, managed=path is None)
    axes = figure.subplots(len(rows), len(columns), sharex=True, sharey="row", squeeze=False)
    for (name, heading, dispersion), part in table.groupby([names, headings, "dispersion"], sort=False):
        place = dispersions.index(dispersion) if dispersions else 0
        x = np.searchsorted(clusters, part["clusters"]) + 0.18 * (place - max(len(dispersions) - 1, 0) / 2)
        for measure in measures:
            fill = _COLOURS[place] if measure == measures[0] else "none"
            ax = axes[rows.index(name), columns.index(heading)]
            ax.plot(x, part[measure], _MEASURES[measure][0], ms=4.5, mfc=fill, mec=_COLOURS[place])
    for (row, column), ax in np.ndenumerate(axes):
        ax.axhline(level, color=DARK, lw=0.8, zorder=0)
        if side == "both":
            ax.axhline((1 + level) / 2, color=GREY, lw=0.8, ls="--", zorder=0)
        ax.set_xticks(range(len(clusters)), clusters)
        ax.set_title(literal(columns[column]) * (row == 0), fontsize=10)
        ax.set_ylabel(literal(rows[row], 120) * (column == 0), fontsize=8)
        ax.set_xlabel("Historical clusters" * (row == len(rows) - 1))
        figures.tidy(ax)
    keys = [
        Line2D([], [], ls="", marker="s", color=c, label=f"Dispersion {d:.4g}")
        for d, c in zip(dispersions, _COLOURS, strict=False)
    ]
    keys += [
        Line2D([], [], ls="", marker=_MEASURES[m][0], mfc="none", mec="black", label=_MEASURES[m][1]) for m in measures
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=6, fontsize=8.5, frameon=False)
    figure.suptitle(f"Simulated coverage, {table['histories'].iloc[0]:,} histories per cell", fontsize=11)
    return figures.finish(figure, path)
