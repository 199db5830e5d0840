"""From a command's files and options to the results of the Python door."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import predint_py as pi
from predint_py._options import given
from predint_py.cli.output import progress, tell
from predint_py.errors import InputError
from predint_py.history.recipe import HISTORY, ROWS, Recipe, as_names
from predint_py.limits.options import LimitOptions

Files: TypeAlias = str | list[str]

_CHART_LEVELS = [0.95, 0.99]


def read(files: Files, recipe: Recipe) -> Any:
    if is_baseline(files):
        raise InputError("This command needs a table. A saved baseline goes with check, assess, chart and report.")
    with progress("Reading"):
        return pi.read_table(_source(files), recipe=recipe)


def fit(files: Files, recipe: Recipe, method: LimitOptions) -> pi.ControlLimits:
    table = read(files, recipe)
    with progress("Fitting") as advance:
        limits = pi.control_limits(table, recipe=recipe, **given(method), progress=advance)
    say_what_was_read(limits)
    return limits


def load(file: str, *, where: Any = None, workers: int | None = None) -> pi.ControlLimits:
    from predint_py.limits.result import fitted_of

    with progress("Opening"):
        limits = pi.load_limits(file, where=where, workers=workers)
    tell(f"Baseline {Path(file).name}: {fitted_of(limits).account()}")
    return limits


def check_file(limits: pi.ControlLimits, files: Files | None, recipe: Recipe, **options: Any) -> pi.Check:
    with progress("Reading"):
        new = limits.read_table(_source(files), recipe=recipe) if files else None
    with progress("Checking") as advance:
        check = limits.check(new, recipe=recipe, progress=advance, **options)
    if files:
        say_what_was_read(check)
    return check


def say_what_was_read(result: pi.ControlLimits | pi.Check | pi.Overview) -> None:
    tell(result.ledger.attrs["account"])


def is_baseline(files: Files) -> bool:
    saved = [Path(file).suffix.lower() == ".json" for file in as_names(files)]
    if any(saved) and len(saved) > 1:
        raise InputError("A saved baseline cannot be stacked with other files. Give current results with --new.")
    return any(saved)


def _source(files: Files) -> Files:
    return files[0] if isinstance(files, list) and len(files) == 1 else files


def limits_and_check(
    file: list[str], new: list[str] | None, recipe: Recipe, method: LimitOptions
) -> tuple[pi.ControlLimits, pi.Check | None]:
    """For charts and reports, which start from a table or from a saved baseline."""
    simultaneous, (limits, own) = method.simultaneous, limits_for_new(file, new, recipe, method)
    if new is not None:
        return limits, check_file(limits, new, own, simultaneous=simultaneous)
    later = simultaneous and (limits.data["role"] == "current").any()
    return limits, limits.check(simultaneous=simultaneous) if later else None


def limits_for_new(
    file: list[str], new: list[str] | None, recipe: Recipe, method: LimitOptions
) -> tuple[pi.ControlLimits, Recipe]:
    """Return the limits of a table or of a saved baseline, and the options that apply to the new files."""
    if is_baseline(file):
        from predint_py.limits.result import narrowed

        refuse_options(recipe, method, new=bool(new))
        limits = load(file[0], workers=method.workers)
        limits = narrowed(limits, recipe.where, with_rows=bool(new), rules=method.rules)
        own = recipe if limits.recipe.group is None else replace(recipe, group=None)
    else:
        if not (method.level or method.k or method.method == "mean-sd"):
            method = replace(method, level=_CHART_LEVELS)
        if not (method.new_offset or method.new_size):
            method = replace(method, simultaneous=None)  # the current rows are the trial
        limits = fit(file, recipe, method)
        shared = ("missing", "totals")
        own = Recipe(**{name: getattr(recipe, name) for name in shared}, where=_on_strata(recipe))
    return limits, own


def _on_strata(recipe: Recipe) -> list[str] | None:
    """The conditions of --where that pick strata. They hold for the current results too."""
    from predint_py.history.shaping.selection import clauses
    from predint_py.tables.names import matches

    conditions = (clauses(recipe.where or [], "where", every=True) or [[]])[0]
    return [str(each) for each in conditions if matches(as_names(recipe.by), each.column)] or None


def refuse_options(recipe: Recipe, method: LimitOptions, *, new: bool) -> None:
    """Those that a saved baseline has settled."""
    fixed = given(recipe, HISTORY, *(() if new else (ROWS,))) | given(method)
    if names := fixed.keys() - {"group", "simultaneous", "where", "rules", "per", "workers"}:
        raise InputError(f"A saved baseline has its options already. Leave out: {', '.join(sorted(names))}.")


def protect(target: Path | None, *sources: Files | None) -> None:
    """Refuse to write over a file that is being read."""
    for source in (source for each in sources for source in as_names(each)):
        if target is not None and target.exists() and Path(source).exists() and target.samefile(source):
            raise InputError(f"{target} is an input of this command, and would be overwritten. Choose another name.")
