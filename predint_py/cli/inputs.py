"""From a command's files and options to the results of the Python door."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import predint_py as pi
from predint_py.cli.options import Method
from predint_py.cli.output import progress
from predint_py.errors import InputError
from predint_py.history.recipe import HISTORY, ROWS, Recipe, given

_CHART_LEVELS = [0.95, 0.99]


def read(file: str, recipe: Recipe, past: Recipe | None = None) -> Any:
    from predint_py.history.reading import read_for

    return read_for(file, recipe, past)


def fit(file: str, recipe: Recipe, method: Method) -> pi.ControlLimits:
    table = read(file, recipe)
    with progress("Strata") as advance:
        return pi.control_limits(table, recipe=recipe, **method.given(), progress=advance)


def check_file(limits: pi.ControlLimits, file: str | None, recipe: Recipe, simultaneous: str | None) -> pi.Check:
    table = None if file is None else read(file, recipe, limits.recipe)
    return limits.check(table, recipe=recipe, simultaneous=simultaneous)


def limits_and_check(
    file: str, new: str | None, recipe: Recipe, method: Method
) -> tuple[pi.ControlLimits, pi.Check | None]:
    """For charts and reports, which start from a table or from a saved baseline."""
    simultaneous = method.simultaneous
    if Path(file).suffix.lower() == ".json":
        fixed = given(recipe, HISTORY, *(() if new else (ROWS,))) | method.given()
        if names := fixed.keys() - {"group", "simultaneous"}:
            raise InputError(f"A saved baseline has its options already. Leave out: {', '.join(sorted(names))}.")
        limits = pi.load_limits(file)
        own = recipe if limits.recipe.group is None else replace(recipe, group=None)
    else:
        if not (method.level or method.k or method.method == "mean-sd"):
            method.level = _CHART_LEVELS
        if not (method.new_offset or method.new_size):
            method.simultaneous = None  # the current rows are the trial
        limits = fit(file, recipe, method)
        shared = ("missing", "totals", "decimal", "dayfirst", "encoding")
        own = Recipe(**{name: getattr(recipe, name) for name in shared})
    if new is not None:
        return limits, check_file(limits, new, own, simultaneous)
    later = simultaneous and (limits.data["role"] == "current").any()
    return limits, limits.check(simultaneous=simultaneous) if later else None


def protect(target: Path | None, *sources: str | None) -> None:
    """Refuse to write over a file that is being read."""
    for source in filter(None, sources):
        if target is not None and target.exists() and Path(source).exists() and target.samefile(source):
            raise InputError(f"{target} is an input of this command, and would be overwritten. Choose another name.")
