"""The plots of the R door: an interval beside its history, and the trace of the calibration."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from predint_py import _arguments as arguments
from predint_py.present.charts import figures
from predint_py.present.charts.drawing import BLUE, DARK, GREY, ORANGE
from predint_py.present.charts.style import own_style
from predint_py.present.charts.views import Interval
from predint_py.stats.bisection import Search


@own_style()
def draw_interval(interval: Interval, size: float, width: float, alpha: float, ax: Any) -> Figure:
    """Draw the history's values beside the intervals. `size`, `width` and `alpha` are those of predint's plot."""
    marker = 1.8 * arguments.number("size", size, least=0)
    width, alpha = arguments.number("width", width, least=0), min(arguments.number("alpha", alpha, least=0), 1)
    history, observed = interval.history, interval.observed
    if ax is None:
        figure = figures.new_figure(7, 4.2, managed=True)
        axes = list(figure.subplots(1, 1 if history is None else 2, sharey=True, squeeze=False)[0])
        figure.suptitle(interval.heading, fontsize=11)
    else:
        figure, axes = figures.panels(1 if history is None else 2, ax, managed=True)
    if history is not None:
        jitter = np.random.default_rng(0).uniform(-width, width, len(history))  # no stream of the user's moves
        axes[0].plot(jitter, history, "o", ms=marker, alpha=alpha, color=GREY, mew=0)
        axes[0].set(xlim=(-0.5, 0.5), xticks=[], xlabel="Historical data")

    panel, centre, ends = axes[-1], interval.centre, interval.limits
    x = np.arange(1, len(centre) + 1)
    panel.vlines(x, ends.get("lower", centre), ends.get("upper", centre), color=DARK, lw=1.2)
    for limit in ends.values():
        panel.hlines(limit, x - 0.2, x + 0.2, color=DARK, lw=1.6)
    panel.plot(x, centre, "o", ms=5, mfc="white", mec=DARK, label="Expected")
    if observed is not None and (covered := interval.covered) is not None:
        for mask, shape, colour, label in ((covered, "s", BLUE, "Covered"), (~covered, "^", ORANGE, "Not covered")):
            if mask.any():
                panel.plot(x[mask], observed[mask], shape, ms=marker, mfc=colour, mec=DARK, mew=0.6, label=label)
    panel.set(xlim=(0.3, len(x) + 0.7), xticks=x[:: len(x) // 12 + 1], xlabel="Prediction")
    ink = panel.xaxis.label.get_color()  # the legend is beside the panel, where the ground may be the user's
    panel.legend(fontsize=8.5, frameon=False, loc="upper left", bbox_to_anchor=(1, 1), labelcolor=ink)
    for each in axes:
        figures.tidy(each)
    return figure


def draw_trace(searches: dict[str, Search], *, show: bool = False) -> Figure:
    """Draw the coverage of each coefficient that the bisection tried, with a panel for each side."""
    figure = _trace(searches)
    if show and figure.canvas.required_interactive_framework:
        figure.show()
    return figure


@own_style()
def _trace(searches: dict[str, Search]) -> Figure:
    figure = figures.new_figure(4.5 * len(searches), 3.8, managed=True)
    for ax, (side, search) in zip(figure.subplots(1, len(searches), squeeze=False)[0], searches.items(), strict=True):
        tried = np.array(search.trace[2:] or search.trace)  # the ends of the bracket would flatten the rest
        ax.axhspan(search.target - search.tolerance, search.target + search.tolerance, color="#dddddd", label="Target")
        ax.plot(*tried.T, "o-", color=BLUE, lw=0.7, ms=4, label="Tried, in turn")
        ax.axvline(search.value, color=DARK, ls="--", lw=1, label=f"q = {search.value:.4f}")
        title = "Both limits" if side == "both" else f"{side.capitalize()} limit"
        ax.set(title=title, xlabel="Coefficient", ylabel="Bootstrap coverage")
        ax.legend(fontsize=8.5, frameon=False, loc="lower right")
        figures.tidy(ax)
    return figure
