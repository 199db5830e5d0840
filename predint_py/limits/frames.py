"""Limits as tables."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from predint_py.history.clusters import whole_numbers, with_strata
from predint_py.limits.fitted import Fitted
from predint_py.limits.stratum import Stratum
from predint_py.methods.base import Limit
from predint_py.methods.options import Options


def title(fitted: Fitted, of_check: Options | None = None) -> str:
    options = of_check or fitted.options
    scope = f"simultaneous ({options.simultaneous})" if options.simultaneous else "pointwise"
    sides = "limits" if options.side == "both" else f"{options.side} limits"
    words = " ".join(filter(None, [options.method, fitted.model, f"{sides}, {scope}"]))
    resampling = f"; {options.nboot:,} resamples, seed {fitted.seed}" if options.method == "calibrated" else ""
    return words[0].upper() + words[1:] + resampling


def estimates(fitted: Fitted) -> pd.DataFrame:
    rows = [{"clusters": s.clusters, **(s.estimator.estimates if s.estimator else {})} for s in fitted.strata]
    return with_strata(pd.DataFrame(rows), fitted.by, [stratum.key for stratum in fitted.strata])


def limits(fitted: Fitted, parts: Sequence[tuple[Stratum, list[list[Limit]], str]] | None = None) -> pd.DataFrame:
    """One row per stratum, level and offset. `parts` takes the place of each stratum's own limits and problem."""
    options, rows, keys = fitted.options, [], []
    for stratum, by_offset, problem in parts or [(each, each.limits, each.problem) for each in fitted.strata]:
        by_offset = by_offset or [[Limit(level, *[math.nan] * 7) for level in options.levels]]
        note = problem or " ".join(map(str, stratum.warnings))
        for place in range(len(options.levels)):
            for levels in by_offset:
                rows.append(_row(fitted, levels[place]) | {"clusters": stratum.clusters, "note": note})
                keys.append(stratum.key)
    table: dict[str, Any] = {name: [row[name] for row in rows] for name in rows[0]}
    for name in ("lowest_count", "highest_count"):
        table[name] = whole_numbers(table[name])
    return with_strata(pd.DataFrame(table), fitted.by, keys)


def brief(fitted: Fitted) -> pd.DataFrame:
    """The columns that people read."""
    table, options = limits(fitted), fitted.options
    sides = {"both": ["lower", "upper"]}.get(options.side, [options.side])
    counts = [{"lower": "lowest_count", "upper": "highest_count"}[side] for side in sides]
    errors = [f"{side}_mc_se" for side in sides if options.method == "calibrated"]
    problems = ["note"] if any(stratum.problem for stratum in fitted.strata) else []
    strata = list(table.columns[: len(fitted.by)])
    return table[[*strata, "level", "offset", "expected", *sides, *counts, *errors, *problems]]


def _row(fitted: Fitted, limit: Limit) -> dict[str, Any]:
    lowest, highest = limit.covered(fitted.options.proportion)
    return {
        "model": fitted.model,
        "method": fitted.options.method,
        "level": limit.level,
        "offset": limit.offset,
        "expected": limit.expected,
        "lower": limit.lower,
        "upper": limit.upper,
        "lowest_count": lowest,
        "highest_count": highest,
        "expected_rate": limit.expected / limit.offset,
        "lower_rate": limit.lower / limit.offset,
        "upper_rate": limit.upper / limit.offset,
        "se": limit.se,
        "lower_mc_se": limit.lower_mc_se,
        "upper_mc_se": limit.upper_mc_se,
        "side": fitted.options.side,
        "simultaneous": fitted.options.simultaneous or "pointwise",
    }
