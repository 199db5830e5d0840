"""Limits and checks, as the report takes them."""

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from predint_py._version import __version__
from predint_py._vocabulary import EXCLUDED, MISSING
from predint_py.errors import InputError
from predint_py.history.recipe import exposure
from predint_py.limits.checking.judging import Request, judge_history
from predint_py.limits.checking.verdicts import Verdicts
from predint_py.limits.fitting import findings
from predint_py.limits.fitting.fitted import Fitted
from predint_py.limits.strata_overview import strata_view
from predint_py.limits.views import calls, check_frames, frames
from predint_py.limits.views.chart_views import plan
from predint_py.limits.views.left_out import account
from predint_py.report.view import Method, Report

_MOST_OFFSETS = 6
_MOST_CHARTS = 60


def report(fitted: Fitted, current: Verdicts | None, title: str | None) -> Report:
    options, count = fitted.options, fitted.history.recipe.count
    history = judge_history(fitted, Request(tails=False, shifts=current is None))
    checks = {"history": history} | ({} if current is None else {"current": current})
    judged = current or history
    plans = plan(fitted, history, current, "auto")
    if len(fitted.strata) == 1 and len(np.unique(fitted.strata[0].history.offset)) > _MOST_OFFSETS:
        plans += plan(fitted, history, current, "funnel")
    shown = sorted(sorted(range(len(plans)), key=lambda place: not plans[place].flagged)[:_MOST_CHARTS])
    table, thinned = _limits_table(fitted)
    accounts = {"History": account(fitted.history, fitted.account())}
    if current is not None and not current.later:
        accounts["Current results"] = account(current.data, current.data.account())
    command = ""
    with contextlib.suppress(InputError):  # the call below stands for it
        command = calls.command(fitted)
    tested = any(stratum.assessment and stratum.assessment.tested for stratum in fitted.strata)
    summaries = {name: check_frames.summary(each) for name, each in checks.items()}
    totals = ["observed_total", "expected_total", "tail_probability", "shift"]
    return Report(
        title=title or "Control limits" + (f" for {count}" if isinstance(count, str) else ""),
        outcome=judged.outcome,
        method=Method(
            tuple(frames.methods(fitted)), fitted.model, frames.title(fitted), options.nboot, options.k,
            options.proportion, judged.settings.rules,
        ),
        warnings=tuple(dict.fromkeys([*map(str, fitted.warnings()), *judged.notes])),
        findings=tuple(each.text for each in findings.describe(fitted, fitted.strata)),
        assessment=(*findings.by_chance(fitted.strata), *findings.not_tested(fitted, fitted.strata)),
        tested=tested,
        panels=tuple(plans[place].make() for place in shown),
        panels_in_all=len(plans),
        strata=strata_view(fitted.history) if len(fitted.history.clusters.keys) > 1 else None,
        results=check_frames.brief(judged),
        summary=_stacked({name: each.drop(columns=["share_outside", *totals]) for name, each in summaries.items()}),
        shifts=_shifts(judged, summaries["current" if current else "history"]),
        filed=frames.filed(fitted).drop(columns="per"),
        unit=_unit(fitted),
        limits=table,
        thinned=thinned,
        estimates=frames.estimates(fitted),
        accounts=accounts,
        left_out=_stacked({name: _left_out(each) for name, each in checks.items()}),
        facts=_facts(fitted, current),
        call=calls.call(fitted),
        command=command,
    )  # fmt: skip


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    parts = [table.assign(**{" ": name})[[" ", *table.columns]] for name, table in tables.items()]
    stacked = pd.concat([part for part in parts if len(part)] or parts[:1])
    extra = [name for name in stacked.columns if name not in parts[0].columns]  # such as the current results' group
    return stacked[[" ", *extra, *(name for name in stacked.columns[1:] if name not in extra)]]


def _shifts(judged: Verdicts, summary: pd.DataFrame) -> pd.DataFrame:
    table = check_frames.runs(judged).drop(columns=["rules", "signal", "useful"])
    if judged.current:
        lowest = summary[summary["level"] == min(judged.options.levels)]
        for name in ("observed_total", "expected_total", "tail_probability"):
            table.insert(table.columns.get_loc("longest_run"), name, lowest[name].array)
    return table


def _unit(fitted: Fitted) -> str:
    per, name = frames.unit(fitted), exposure(fitted.history.recipe)
    if fitted.options.proportion:
        return "in per cent" if per == 100 else f"per {per:,.12g}"
    units = "unit" if per == 1 else f"{per:,.12g} units"
    return f"per {units} of {name if isinstance(name, str) else 'offset'}"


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
            facts[name] = "; ".join(
                f"{file['name']}, SHA-256 {file['sha256']}" for file in source.get("files", [source])
            )
    facts |= {"Seed": fitted.seed} if fitted.options.method == "calibrated" else {}
    software = ", ".join(f"{name} {version}" for name, version in fitted.software.items())
    return facts | {"Limits made with": software, "Report made with": f"predint-py {__version__}"}
