"""The report on a set of limits."""

import base64
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from predint_py._files import PathLike, write_atomically
from predint_py._typing import Progress
from predint_py._version import __version__
from predint_py.charts import draw, figures
from predint_py.charts.points import percent
from predint_py.limits.check import ABOVE, BELOW, NO_LIMITS, Check
from predint_py.limits.clusters import EXCLUDED, MISSING
from predint_py.limits.options import HEURISTICS
from predint_py.limits.result import ControlLimits
from predint_py.limits.strata_overview import Overview
from predint_py.report.html import fill
from predint_py.report.verdict import in_words

_MOST_OFFSETS = 6
_HEADINGS = {
    "lowest_count": "lowest count", "highest_count": "highest count", "lower_mc_se": "MC error, lower",
    "upper_mc_se": "MC error, upper", "expected_outside": "expected outside", "unchecked": "not checked",
}  # fmt: skip


def render_report(
    limits: ControlLimits, current: Check | None, path: PathLike | None, title: str | None, progress: Progress | None
) -> str:
    history = limits.check_history()
    checks = {"history": history} | ({} if current is None else {"current": current})
    judged = history if current is None else current
    results, (table, thinned) = judged._brief(), _limits_table(limits)
    count = limits._columns.count
    html = fill(
        "limits.html",
        title=title or "Control limits" + (f" for {count}" if isinstance(count, str) else ""),
        verdict=in_words(judged, current=current is not None),
        found=not judged.passed,
        flagged=_readable(results[results["verdict"].isin([ABOVE, BELOW, NO_LIMITS])]),
        charts=_charts(limits, history, current, progress),
        warnings=list(dict.fromkeys(limits.warnings + judged._notes)),
        summary=_readable(
            _stacked({name: check.summary().drop(columns="share_outside") for name, check in checks.items()})
        ),
        current=None if current is None else _readable(results),
        limits=_readable(table),
        thinned=thinned,
        kind_of_limits=limits._title(),
        exposure="size" if limits._columns.proportion else "offset",
        estimates=limits.estimates.map(lambda value: f"{value:.5g}" if isinstance(value, float) else value),
        left_out=_stacked({name: _left_out(check) for name, check in checks.items()}),
        options=limits._options,
        model=limits._model,
        simultaneous=judged._options.simultaneous,
        reproduce=_facts(limits, current),
        call=_call(limits),
    )
    if path is not None:
        write_atomically(path, html)
    return html


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    parts = [table.assign(**{" ": name})[[" ", *table.columns]] for name, table in tables.items()]
    return pd.concat([part for part in parts if len(part)] or parts[:1])


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(level=table["level"].map(percent)).rename(columns=_HEADINGS)


def _left_out(check: Check) -> pd.DataFrame:
    clusters = check._clusters.where(np.isin(check._clusters.role, [EXCLUDED, MISSING]))
    return clusters.to_frame(check._columns).drop(columns="time", errors="ignore")


def _limits_table(limits: ControlLimits) -> tuple[pd.DataFrame, bool]:
    """Where every historical cluster has an offset of its own, three of them stand for the rest."""
    strata = []
    for stratum in limits._strata:
        known = stratum.limits
        if len(known) > _MOST_OFFSETS and not limits._options.simultaneous:
            known = [sorted(known)[place] for place in (0, len(known) // 2, -1)]
        strata.append(replace(stratum, limits=known))
    thinned = any(len(new.limits) < len(old.limits) for new, old in zip(strata, limits._strata, strict=True))
    return replace(limits, _strata=strata)._brief(), thinned


def _charts(limits: ControlLimits, history: Check, current: Check | None, progress: Progress | None) -> list[Any]:
    panels = draw.plan_panels(limits, history, current, "auto")
    if len(limits._strata) == 1 and len(np.unique(limits._clusters.history(0).offset)) > _MOST_OFFSETS:
        panels += draw.plan_panels(limits, history, current, "funnel")
    charts = []
    for done, panel in enumerate(panels, 1):
        figure = figures.new_figure(9, 3.3, managed=False, layout="none")  # fixed margins halve the time
        axes = [figure.add_axes((0.095, 0.27, 0.885, 0.63))]
        draw.paint([panel], axes)
        draw.add_legend(figure, axes, "lower center", columns=8)
        charts.append((f"Control chart {panel.title}", _embedded(figure)))
        if progress:
            progress(done, len(panels))
    if len(limits._strata) > 1:
        figure = draw.draw_overview(Overview(limits._clusters, limits._columns), None, None, managed=False)
        charts.append(("Mean and dispersion by stratum", _embedded(figure)))
    return charts


def _embedded(figure: Any) -> str:
    return base64.b64encode(figures.to_bytes(figure, "svg")).decode()


def _facts(limits: ControlLimits, current: Check | None) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    for name, source in (("History", limits._source), ("Current results", {} if current is None else current._source)):
        if source:
            facts[name] = f"{source['name']}, SHA-256 {source['sha256']}"
    software = ", ".join(f"{name} {version}" for name, version in limits._software.items())
    return facts | {"Seed": limits.seed, "Limits made with": software, "Report made with": f"predint-py {__version__}"}


def _call(limits: ControlLimits) -> str:
    options, columns, selection = limits._options, limits._columns, limits._selection
    given = {
        "count": columns.count,
        "size" if columns.proportion else "offset": columns.offset,
        **{name: list(getattr(columns, name)) or None for name in ("by", "cluster")},
        "time": columns.time,
        "group": columns.group,
        **selection,
        "model": limits._model or None,
        "method": options.method,
        "level": list(options.levels),
        "side": options.side,
        "simultaneous": options.simultaneous,
    }
    if options.method in HEURISTICS:
        given |= {"k": list(options.k), "centre": options.centre, "spread": options.spread}
    elif options.method == "calibrated":
        given |= {"nboot": options.nboot, "rng": limits.seed}
    call, source = f"predint_py.control_limits(data{_keywords(given)})", limits._source
    return f"data = predint_py.read_table({source['name']!r}{_keywords(source['options'])})\n{call}" if source else call


def _keywords(given: dict[str, Any]) -> str:
    return "".join(f", {name}={value!r}" for name, value in given.items() if value is not None)
