"""From a command's files and options to the arguments of the Python door."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import predint_py as pi
from predint_py.cli.options import History, Method, Reading, Rows
from predint_py.cli.output import progress
from predint_py.errors import InputError

_CHART_LEVELS = [0.95, 0.99]


def read(file: str, rows: Rows, reading: Reading, more: Iterable[Any] = ()) -> tuple[Any, dict[str, Any]]:
    """The table, and the arguments that say what its columns and rows are."""
    given = rows.given()
    for name in given.keys() & {"offset", "size"}:
        with contextlib.suppress(ValueError):
            given[name] = float(given[name])
    if len(given.get("baseline", [])) == 1 and given["baseline"][0].isdecimal():
        given["baseline"] = int(given["baseline"][0])
    conditions = [*(rows.exclude or []), *(getattr(rows, "baseline", None) or [])]
    names = [*(given.get(name) for name in ("count", "offset", "size", "time")), *more]
    names += [*given.get("cluster", []), *given.get("by", [])]
    names += [found[1] for text in conditions if (found := re.match(r"\s*(?!row\b)(.+?)\s*[<>=!]", text))]
    table = pi.read_table(
        file,
        columns=[name for name in names if isinstance(name, str)],
        totals="keep" if rows.totals in ("keep", "error") else "drop",
        **reading.given(),
    )
    return table, given


def fit(file: str, history: History, method: Method, reading: Reading) -> pi.ControlLimits:
    table, columns = read(file, history, reading, [method.group])
    with progress("Strata") as advance:
        return pi.control_limits(table, **columns, **method.given(), progress=advance)


def check_file(limits: pi.ControlLimits, file: str, rows: Rows, reading: Reading, **options: Any) -> pi.Check:
    known = limits._columns
    names = [rows.count or known.count, None if rows.offset or rows.size else known.offset, *known.by]
    table, columns = read(file, rows, reading, [*names, options.get("group")])
    return limits.check(table, **columns, **options)


def limits_and_check(
    file: str, new: str | None, history: History, method: Method, reading: Reading
) -> tuple[pi.ControlLimits, pi.Check | None]:
    """For charts and reports, which start from a table or from a saved baseline."""
    simultaneous = method.simultaneous
    if Path(file).suffix.lower() == ".json":
        allowed = {"group", "simultaneous", *(vars(Rows()) if new else ())}
        if fixed := (history.given() | method.given()).keys() - allowed:
            raise InputError(f"A saved baseline has its options already. Leave out: {', '.join(sorted(fixed))}.")
        limits, rows = pi.load_limits(file), Rows(**{name: getattr(history, name) for name in vars(Rows())})
    else:
        if not (method.level or method.k or method.method == "mean-sd"):
            method.level = _CHART_LEVELS
        if not (method.new_offset or method.new_size):
            method.simultaneous = None  # the current rows are the trial
        limits, rows = fit(file, history, method, reading), Rows(missing=history.missing, totals=history.totals)
        reading = Reading(decimal=reading.decimal, dayfirst=reading.dayfirst, encoding=reading.encoding)
    if new is not None:
        group = method.group if limits._columns.group is None else None
        return limits, check_file(limits, new, rows, reading, group=group, simultaneous=simultaneous)
    return limits, limits.check(simultaneous=simultaneous) if simultaneous and limits._clusters.later.any() else None


def protect(target: Path | None, *sources: str | None) -> None:
    """Refuse to write over a file that is being read."""
    for source in filter(None, sources):
        if target is not None and target.exists() and Path(source).exists() and target.samefile(source):
            raise InputError(f"{target} is an input of this command, and would be overwritten. Choose another name.")
