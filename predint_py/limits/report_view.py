"""Limits and checks, as the report takes them."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from predint_py._version import __version__
from predint_py._vocabulary import EXCLUDED, MISSING
from predint_py.history.recipe import HISTORY, ROWS, given
from predint_py.limits import frames, verdicts
from predint_py.limits.chart_views import panels
from predint_py.limits.fitted import Fitted
from predint_py.limits.strata_overview import strata_view
from predint_py.limits.verdicts import Verdicts
from predint_py.methods.options import HEURISTICS
from predint_py.report.view import Method, Outcome, Report

_MOST_OFFSETS = 6


def report(fitted: Fitted, current: Verdicts | None, title: str | None) -> Report:
    history, options, count = verdicts.judge_history(fitted), fitted.options, fitted.history.recipe.count
    checks = {"history": history} | ({} if current is None else {"current": current})
    judged = current or history
    charts = list(panels(fitted, history, current, "auto"))
    if len(fitted.strata) == 1 and len(np.unique(fitted.history.clusters.history(0).offset)) > _MOST_OFFSETS:
        charts += panels(fitted, history, current, "funnel")
    table, thinned = _limits_table(fitted)
    levels = judged.options.levels
    return Report(
        title=title or "Control limits" + (f" for {count}" if isinstance(count, str) else ""),
        outcome=Outcome(
            current=current is not None,
            passed=judged.passed,
            levels=tuple(sorted(levels)),
            verdicts=judged.words[np.argsort(levels)],
            side=options.side,
            simultaneous=judged.options.simultaneous,
        ),
        method=Method(options.method, fitted.model, frames.title(fitted), options.nboot, options.k, options.proportion),
        warnings=tuple(dict.fromkeys([*map(str, fitted.warnings()), *judged.notes])),
        panels=tuple(charts),
        strata=strata_view(fitted.history) if len(fitted.strata) > 1 else None,
        results=verdicts.brief(judged),
        summary=_stacked({name: verdicts.summary(each).drop(columns="share_outside") for name, each in checks.items()}),
        limits=table,
        thinned=thinned,
        estimates=frames.estimates(fitted),
        left_out=_stacked({name: _left_out(each) for name, each in checks.items()}),
        facts=_facts(fitted, current),
        call=_call(fitted),
    )


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    parts = [table.assign(**{" ": name})[[" ", *table.columns]] for name, table in tables.items()]
    return pd.concat([part for part in parts if len(part)] or parts[:1])


def _left_out(checked: Verdicts) -> pd.DataFrame:
    clusters = checked.data.clusters
    table = clusters.where(np.isin(clusters.role, [EXCLUDED, MISSING])).to_frame(checked.data.recipe)
    return table.drop(columns="time", errors="ignore")


def _limits_table(fitted: Fitted) -> tuple[pd.DataFrame, bool]:
    """Where every historical cluster has an offset of its own, three of them stand for the rest."""
    strata = []
    for stratum in fitted.strata:
        known = stratum.limits
        if len(known) > _MOST_OFFSETS and not fitted.options.simultaneous:
            known = [sorted(known)[place] for place in (0, len(known) // 2, -1)]
        strata.append(replace(stratum, limits=known))
    thinned = any(len(new.limits) < len(old.limits) for new, old in zip(strata, fitted.strata, strict=True))
    return frames.brief(replace(fitted, strata=strata)), thinned


def _facts(fitted: Fitted, current: Verdicts | None) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    for name, source in (("History", fitted.history.source), ("Current results", current and current.data.source)):
        if source:
            facts[name] = f"{source['name']}, SHA-256 {source['sha256']}"
    software = ", ".join(f"{name} {version}" for name, version in fitted.software.items())
    return facts | {"Seed": fitted.seed, "Limits made with": software, "Report made with": f"predint-py {__version__}"}


def _call(fitted: Fitted) -> str:
    options, shaping = fitted.options, given(fitted.history.recipe, ROWS, HISTORY)
    keywords = {
        **{name: list(value) or None if isinstance(value, tuple) else value for name, value in shaping.items()},
        "new_offset": fitted.new_offsets,
        "model": fitted.model or None,
        "method": options.method,
        "level": list(options.levels),
        "side": options.side,
        "simultaneous": options.simultaneous,
    }
    if options.method in HEURISTICS:
        keywords |= {"k": list(options.k), "centre": options.centre, "spread": options.spread}
    elif options.method == "calibrated":
        keywords |= {"nboot": options.nboot, "rng": fitted.seed}
    call, source = f"predint_py.control_limits(data{_keywords(keywords)})", fitted.history.source
    return f"data = predint_py.read_table({_files(source)!r}{_keywords(source['options'])})\n{call}" if source else call


def _files(source: dict[str, Any]) -> str | list[str]:
    names = [file["name"] for file in source.get("files", [source])]
    return names[0] if len(names) == 1 else names


def _keywords(values: dict[str, Any]) -> str:
    return "".join(f", {name}={value!r}" for name, value in values.items() if value is not None)
