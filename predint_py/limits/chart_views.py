"""Limits and checks, as the charts take them."""

import contextlib
from collections.abc import Iterator

import numpy as np

from predint_py.charts.views import ControlChart, Lines, Names, Panel, Points
from predint_py.errors import FitError
from predint_py.history.clusters import stratum_name
from predint_py.history.recipe import Recipe, as_names, exposure, exposure_word
from predint_py.limits import frames
from predint_py.limits.fitted import Fitted
from predint_py.limits.stratum import Stratum
from predint_py.limits.verdicts import Verdicts, judge_history

_FUNNEL_POINTS = 60


def control_chart(fitted: Fitted, current: Verdicts | None, kind: str) -> ControlChart:
    title = frames.title(fitted, current.options if current else None)
    return ControlChart(title, tuple(panels(fitted, judge_history(fitted), current, kind)))


def panels(fitted: Fitted, history: Verdicts, current: Verdicts | None, kind: str) -> Iterator[Panel]:
    if kind == "auto":
        kind = "history" if (current or history).data.recipe.group is None else "steps"
    names, strata = _names(history.data.recipe), {tuple(map(str, each.key)): each for each in fitted.strata}
    past, new = _points(history, current=False), _points(current, current=True) if current else None
    for key in dict.fromkeys([*strata, *(_keys(current) if current else ())]):
        stratum = strata.get(key)
        title = stratum_name(fitted.by, key) + (" (no limits)" if stratum is None or stratum.problem else "")
        own_past = _in_stratum(past, history, key)
        own_new = None if new is None or current is None else _in_stratum(new, current, key)
        if kind == "steps":
            yield from _by_group(title, history.data.recipe, own_past)
            if current is not None and own_new is not None:
                yield from _by_group(title, current.data.recipe, own_new)
        else:
            rates = _funnel(stratum, own_past, own_new, names.proportion) if kind == "funnel" and stratum else None
            yield Panel(kind, title, names, own_past, own_new, rates)


def _by_group(title: str, recipe: Recipe, points: Points) -> Iterator[Panel]:
    period = "current" if points.current else "history"
    for group, part in points.by_group():
        where = ", ".join(filter(None, [title, group and f"{recipe.group} {group}"]))
        yield Panel("steps", f"{where} ({period})" if where else period.capitalize(), _names(recipe), part)


def _names(recipe: Recipe) -> Names:
    return Names(
        count=" + ".join(name for name in as_names(recipe.count) if isinstance(name, str)) or "count",
        exposure=exposure(recipe) if isinstance(exposure(recipe), str) else exposure_word(recipe),
        cluster=" / ".join(map(str, as_names(recipe.cluster))),
        time=None if recipe.time is None else str(recipe.time),
        proportion=recipe.size is not None,
    )


def _points(verdicts: Verdicts, *, current: bool) -> Points:
    clusters, order = verdicts.data.clusters, np.argsort(verdicts.options.levels)
    return Points(
        levels=tuple(sorted(verdicts.options.levels)),
        current=current,
        verdicts=verdicts.words[order],
        **{name: getattr(clusters, name) for name in ("slot", "group", "label", "time", "count", "offset")},
        **{name: verdicts.values[name][order] for name in ("expected", "lower", "upper")},
    )


def _keys(verdicts: Verdicts) -> list[tuple[str, ...]]:
    return [tuple(map(str, key)) for key in verdicts.data.clusters.keys]


def _in_stratum(points: Points, verdicts: Verdicts, key: tuple[str, ...]) -> Points:
    places = [place for place, own in enumerate(_keys(verdicts)) if own == key]
    return points.where(np.isin(verdicts.data.clusters.stratum, places))


def _funnel(stratum: Stratum, past: Points, current: Points | None, proportion: bool) -> Lines | None:
    """Limits as rates, over the range of the points' offsets."""
    offsets = past.offset if current is None else np.r_[past.offset, current.offset]
    offsets = offsets[np.isfinite(offsets)]
    if not offsets.size:
        return None
    grid = np.geomspace(offsets.min() * 0.9, offsets.max() * 1.05, _FUNNEL_POINTS)
    found = []
    for offset in np.unique(np.r_[np.ceil(grid) if proportion else grid, offsets.min(), offsets.max()]):
        with contextlib.suppress(FitError):  # a size too small for the model, or a method for equal offsets
            found.append(sorted(stratum.pointwise(float(offset))))
    if not found:
        return None
    x = np.array([levels[0].offset for levels in found])
    names = ("expected", "lower", "upper")
    return Lines(x, *(np.transpose([[getattr(at, name) for at in levels] for levels in found]) / x for name in names))
