"""Limits as tables."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from predint_py._vocabulary import counted
from predint_py.history.shaping.clusters import with_strata
from predint_py.limits.fitting import findings
from predint_py.limits.fitting.fitted import Fitted
from predint_py.limits.fitting.stratum import FIELDS, Stratum, as_array
from predint_py.methods.base import Limit
from predint_py.methods.options import Options
from predint_py.stability.components import between_share

_FILED = ["first", "last", "clusters", "mean", "sd", "min", "max", "level", "offset", "lower", "upper", "between_share"]


def methods(fitted: Fitted) -> list[str]:
    """Those that gave limits. Predictive limits may stand in for calibrated ones."""
    return sorted({stratum.method for stratum in fitted.strata} - {""}) or [fitted.options.method]


def title(fitted: Fitted, of_check: Options | None = None) -> str:
    options, (method, *others) = of_check or fitted.options, methods(fitted)
    scope = f"simultaneous ({options.simultaneous})" if options.simultaneous else "pointwise"
    sides = "limits" if options.side == "both" else f"{options.side} limits"
    words = " ".join(filter(None, [method, fitted.model, f"{sides}, {scope}"]))
    words += f"; {options.nboot:,} resamples, seed {fitted.seed}" * (method == "calibrated")
    for other in others:
        words += f"; {other} in {counted(sum(each.method == other for each in fitted.strata), 'stratum', 'strata')}"
    return words[0].upper() + words[1:]


def of_strata(table: pd.DataFrame, fitted: Fitted, strata: Sequence[Stratum]) -> pd.DataFrame:
    """Put each row's stratum and phase first."""
    if fitted.phased:
        table.insert(0, "phase", [stratum.phase for stratum in strata])
    return with_strata(table, fitted.by, [stratum.key for stratum in strata])


def estimates(fitted: Fitted) -> pd.DataFrame:
    rows = [{"clusters": len(s.history), **(s.estimator.estimates if s.estimator else {})} for s in fitted.strata]
    return of_strata(pd.DataFrame(rows), fitted, fitted.strata)


def limits(fitted: Fitted, parts: Sequence[tuple[Stratum, list[list[Limit]], str]] | None = None) -> pd.DataFrame:
    """One row per stratum, level and offset. `parts` takes the place of each stratum's own limits and problem."""
    options, per = fitted.options, fitted.settings.per
    parts = parts or [(each, each.limits, each.problem) for each in fitted.strata]
    none = [[Limit(level, *[math.nan] * 7) for level in options.levels]]
    blocks = [
        as_array(found or none, options.endpoint).swapaxes(0, 1).reshape(-1, len(FIELDS)) for _, found, _ in parts
    ]
    values = dict(zip(FIELDS, np.concatenate(blocks).T, strict=True))
    owners = np.repeat(np.arange(len(parts)), [len(block) for block in blocks])

    def spread(each: list[Any]) -> list[Any]:
        return [each[owner] for owner in owners.tolist()]

    table = {
        "model": fitted.model,
        "method": spread([stratum.method or options.method for stratum, _, _ in parts]),
        **{name: values[name] for name in ("level", "offset", "expected", "lower", "upper")},
        **{name: options.endpoint.column(values[name]) for name in ("lowest_count", "highest_count")},
        **({} if per is None else {"per": per}),
        **{
            f"{name}_rate": options.endpoint.rate(values[name], values["offset"]) * (per or 1)
            for name in ("expected", "lower", "upper")
        },
        **{name: values[name] for name in ("se", "lower_mc_se", "upper_mc_se")},
        "side": options.side,
        "simultaneous": options.simultaneous or "pointwise",
        "clusters": spread([len(stratum.history) for stratum, _, _ in parts]),
        "note": spread([problem or _note(fitted, stratum) for stratum, _, problem in parts]),
    }
    return of_strata(pd.DataFrame(table), fitted, spread([stratum for stratum, _, _ in parts]))


def brief(fitted: Fitted) -> pd.DataFrame:
    """The columns that people read."""
    table, options, used = limits(fitted), fitted.options, methods(fitted)
    sides = {"both": ["lower", "upper"]}.get(options.side, [options.side])
    counts = [{"lower": "lowest_count", "upper": "highest_count"}[side] for side in sides]
    rates = [] if fitted.settings.per is None else ["per", *(f"{name}_rate" for name in ("expected", *sides))]
    errors = [f"{side}_mc_se" for side in sides if "calibrated" in used]
    problems = ["note"] if any(stratum.problem for stratum in fitted.strata) else []
    strata = [*table.columns[: len(fitted.by) + fitted.phased], *["method"] * (len(used) > 1)]
    if problems:  # the warnings are given elsewhere
        table["note"] = table["note"].where(table["offset"].isna(), "")
    return table[[*strata, "level", "offset", "expected", *sides, *counts, *rates, *errors, *problems]]


def unit(fitted: Fitted) -> float:
    """What the laboratories' table is per."""
    return fitted.settings.per or (100.0 if fitted.options.proportion else 1.0)


def filed(fitted: Fitted) -> pd.DataFrame:
    """The table that laboratories file."""
    recipe, per, proportion, rows = fitted.history.recipe, unit(fitted), fitted.options.proportion, []
    for stratum in fitted.strata:
        history, row = stratum.history, dict[str, Any](clusters=len(stratum.history))
        if len(rates := history.value / history.offset * per):
            row |= {"mean": rates.mean(), "min": rates.min(), "max": rates.max()}
            row |= {"sd": rates.std(ddof=1) if len(rates) > 1 else math.nan}
            row |= {"between_share": between_share(history.value, history.offset, proportion=proportion).share}
            if recipe.time is not None:
                row |= {
                    "first": findings.time_name(stratum, 0, recipe),
                    "last": findings.time_name(stratum, -1, recipe),
                }
        if stratum.limits:
            at = stratum.typical()
            ends = np.array([at.lower, at.upper])
            ends = (
                np.where(np.isfinite(ends), ends.clip(0, at.offset if proportion else None), np.nan) / at.offset * per
            )
            row |= {"level": at.level, "offset": at.offset, "lower": ends[0], "upper": ends[1]}
        rows.append(row)
    table = pd.DataFrame(rows, columns=_FILED[2 * (recipe.time is None) :])
    table.insert(table.columns.get_loc("mean"), "per", per)
    return of_strata(table, fitted, fitted.strata)


def _note(fitted: Fitted, stratum: Stratum) -> str:
    found = findings.in_brief(fitted, stratum)
    return " ".join([*map(str, stratum.warnings), *[f"The history has {', '.join(found)}."] * bool(found)])
