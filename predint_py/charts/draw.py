"""Putting panels together into a control chart or an overview."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from predint_py._files import PathLike
from predint_py._inputs import arguments
from predint_py.charts import control, figures
from predint_py.charts.figures import literal
from predint_py.charts.points import Points
from predint_py.limits.check import Check
from predint_py.limits.clusters import stratum_name
from predint_py.limits.result import ControlLimits
from predint_py.limits.strata_overview import Overview

KINDS = ("auto", "history", "steps", "funnel", "overview")
_MAX_NAMED_STRATA = 40


class Panel(NamedTuple):
    stratum: tuple[str, ...]
    title: str
    draw: Callable[[Axes], None]


def draw_chart(limits: ControlLimits, current: Check | None, kind: str, path: PathLike | None, ax: Any) -> Figure:
    if arguments.choice("kind", kind, KINDS) == "overview":
        return draw_overview(Overview(limits._clusters, limits._columns), path, ax)
    planned = plan_panels(limits, limits.check_history(), current, kind)
    figure, axes = figures.panels(len(planned), ax, managed=path is None)
    paint(planned, axes)
    if ax is None:
        title = limits._title(None if current is None else current._options)
        figure.suptitle(literal(title, 110), fontsize=10, color=figures.GREY)
        add_legend(figure, axes, "outside lower center")
    else:
        add_legend(axes[0], axes, "best", columns=3)
    return figures.finish(figure, path)


def plan_panels(limits: ControlLimits, history: Check, current: Check | None, kind: str) -> list[Panel]:
    columns = limits._columns
    past, new = Points.of(history), None if current is None else Points.of(current)
    if kind == "auto":
        kind = "history" if (history if current is None else current)._columns.group is None else "steps"
    strata = {tuple(map(str, stratum.key)): stratum for stratum in limits._strata}
    planned = []
    for key in dict.fromkeys([*strata, *(tuple(map(str, key)) for key in (new.clusters.keys if new else ()))]):
        name, stratum = stratum_name(columns.by, key), strata.get(key)
        title = name + (" (no limits)" if stratum is None or stratum.problem else "")
        own_past, own_new = past.in_stratum(key), new and new.in_stratum(key)
        if kind == "history":
            planned.append(
                Panel(key, title, partial(control.history_panel, past=own_past, current=own_new, columns=columns))
            )
        elif kind == "funnel":
            funnel = partial(control.funnel_panel, past=own_past, current=own_new, stratum=stratum, columns=columns)
            planned.append(Panel(key, title, funnel))
        else:
            for check, part, period in ((history, own_past, "history"), (current, own_new, "current")):
                for group, points in part.by_group() if part else ():
                    assert check is not None
                    where = ", ".join(filter(None, [title, group and f"{check._columns.group} {group}"]))
                    steps = partial(
                        control.steps_panel, points=points, columns=check._columns, current=check is current
                    )
                    planned.append(Panel(key, f"{where} ({period})" if where else period.capitalize(), steps))
    return planned


def paint(planned: list[Panel], axes: list[Axes]) -> None:
    for panel, ax in zip(planned, axes, strict=True):
        panel.draw(ax)
        ax.set_title(literal(panel.title), loc="left", fontsize=10.5, y=1.0)
        figures.tidy(ax)


def add_legend(owner: Figure | Axes, axes: list[Axes], place: Any, columns: int = 7) -> None:
    entries = {label: handle for ax in axes for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    if entries:
        owner.legend(
            entries.values(), entries, loc=place, ncols=columns, fontsize=8.5, frameon=False, columnspacing=1.2
        )


def draw_overview(overview: Overview, path: PathLike | None, ax: Any, *, managed: bool = True) -> Figure:
    figure, (axes,) = figures.panels(1, ax, managed=managed and path is None, height=5)
    table, columns = overview._estimates(), overview._columns
    known = table[table["dispersion"].notna()]
    axes.plot(known["mean"], known["dispersion"], "o", color=figures.BLUE, ms=6)
    axes.axhline(1, color=figures.GREY, lw=1, ls="--", label="No overdispersion", zorder=0)
    for scale, axis, values in (
        (axes.set_xscale, axes.xaxis, known["mean"]),
        (axes.set_yscale, axes.yaxis, known["dispersion"]),
    ):
        if len(values) and values.max() > 30 * values.min() > 0:
            scale("log")
            axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    if axes.get_yscale() == "linear":
        axes.set_ylim(0, 1.1 * np.max(known["dispersion"].to_numpy(), initial=1))
    axes.margins(x=0.12)
    axes.set_xlim(left=max(axes.get_xlim()[0], 0))
    if len(known) <= _MAX_NAMED_STRATA:
        names = [" ".join(map(str, overview._clusters.keys[place])) for place in known.index]
        _name_points(axes, names, known[["mean", "dispersion"]].to_numpy())
    unit = f" per unit of {columns.offset}" if isinstance(columns.offset, str) else ""
    axes.set_xlabel(literal("Estimated proportion" if columns.proportion else f"Estimated mean{unit}"))
    axes.set_ylabel("Estimated dispersion")
    lacking = len(table) - len(known)
    axes.set_title("Mean and dispersion by stratum" + f" ({lacking} without estimates)" * (lacking > 0), loc="left")
    axes.legend(fontsize=8.5, frameon=False)
    figures.tidy(axes)
    return figures.finish(figure, path)


def _name_points(ax: Axes, names: list[str], points: Any) -> None:
    """Put each name on the side of its point that is furthest from the other points and names."""
    ax.autoscale_view()
    places = (ax.transData + ax.transAxes.inverted()).transform(points).reshape(-1, 2)
    taken = list(places)
    for own, (name, point) in enumerate(zip(names, points, strict=True)):
        size = np.array([0.009 * min(len(name), 25) + 0.01, 0.035])
        others = np.delete(np.array(taken), own, axis=0)
        sides = [(x, y) for y in (0, 1, -1) for x in (1, -1)]
        centres = [places[own] + size * (0.55 * x, 0.6 * y) for x, y in sides]
        best = int(np.argmax([np.abs((others - centre) / size).max(axis=1).min(initial=1) for centre in centres]))
        x, y = sides[best]
        taken.append(centres[best])
        align = "left" if x > 0 else "right"
        ax.annotate(
            literal(name, 25), point, (5 * x, 7 * y), textcoords="offset points", fontsize=8, ha=align, va="center"
        )
