"""Steps 2 and 4: a table as the Python door reads it for the user's choices, or the refusal that it meets."""

import contextlib
import hashlib
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

import predint_py as pi
from predint_py.app import options
from predint_py.app.choices import Exclusion, Place, Table, Values
from predint_py.app.uploads import Upload, source


@dataclass
class Reading:
    files: tuple[Upload, ...]
    recipe: pi.Recipe = field(default_factory=pi.Recipe)
    guessed: Values = field(default_factory=dict)
    sheets: list[str] = field(default_factory=list)
    table: pd.DataFrame | None = None
    ledger: pd.DataFrame | None = None
    places: list[Place] = field(default_factory=list)  # of the table's rows
    exclusions: list[Exclusion] = field(default_factory=list)  # those that apply to this table
    problem: pi.PredintError | None = None
    warnings: list[str] = field(default_factory=list)
    limits: pi.ControlLimits | None = None  # of a saved baseline
    check: pi.Check | None = None  # of current results


@contextlib.contextmanager
def noting(texts: list[str]) -> Iterator[None]:
    """Collect our warnings. The process is the tab's own, and does one job at a time."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield
        finally:
            texts += dict.fromkeys(str(each.message) for each in caught if issubclass(each.category, pi.PredintWarning))


def read_history(history: Table) -> Reading:
    reading, files = Reading(history.files, guessed=history.guessed or {}), history.files
    try:
        if history.guessed is None:
            first = pi.inspect_table(source(files), recipe=options.recipe(history.chosen))
            reading.guessed = options.guesses(first, history.chosen)
        reading.recipe = options.recipe(reading.guessed | history.chosen)
    except pi.InputError as error:  # of a control; the table is shown all the same
        reading.problem = error
        layout = ("sheet", "all_sheets", "delimiter", "encoding")
        reading.recipe = options.recipe({name: value for name, value in history.values.items() if name in layout})
    found = pi.inspect_table(source(files), recipe=reading.recipe, guess=False)
    if found.ledger is not None:
        rows = found.ledger.dropna(subset="row").sort_values("row")
        reading.places = list(zip(rows["file"], rows["sheet"], rows["line"].fillna(rows["row"]).tolist(), strict=True))
    if _exclude(reading, history.exclusions):
        found = pi.inspect_table(source(files), recipe=reading.recipe, guess=False)
    reading.sheets, reading.table, reading.ledger = found.sheets, found.table, found.ledger
    reading.problem, reading.warnings = reading.problem or found.problem, found.warnings
    return reading


def open_baseline(files: tuple[Upload, ...], folder: Path) -> Reading:
    reading, path = Reading(files), folder / "baseline.json"
    try:
        if len(files) > 1:
            raise pi.InputError("A saved baseline is opened alone. Current results go into step 4.")
        path.write_bytes(files[0].content)
        reading.limits = pi.load_limits(path)
        reading.recipe, reading.ledger = reading.limits.recipe, reading.limits.ledger
    except pi.PredintError as error:
        reading.problem = pi.InputError(str(error).replace(str(path), files[0].name))
    finally:
        path.unlink(missing_ok=True)
    return reading


def check_current(
    limits: pi.ControlLimits, current: Table, typed: pi.Recipe | None, progress: Callable[[int, int], None]
) -> Reading:
    """Without files, the current results are the history's later rows."""
    reading = Reading(current.files)
    arguments: dict[str, Any] = {"simultaneous": current.values.get("simultaneous") or None}
    try:
        with noting(reading.warnings):
            if current.files:
                _read_current(reading, limits, current, typed)
                arguments |= {"new": reading.table, "recipe": reading.recipe}
            reading.check = limits.check(**arguments, progress=progress)
        reading.ledger = reading.check.ledger if current.files else None
    except pi.PredintError as error:
        reading.problem = error
    return reading


def _read_current(reading: Reading, limits: pi.ControlLimits, current: Table, typed: pi.Recipe | None) -> None:
    if current.is_baseline:
        raise pi.InputError("This is a saved baseline, which goes into step 1. Here we need a table of new counts.")
    try:
        reading.recipe = typed or options.recipe(current.values, proportion=limits.recipe.size is not None)
        reading.table = table = limits.read_table(source(current.files), recipe=reading.recipe)
    finally:
        if typed is None:  # for the lists of sheets and columns, which a refusal needs most
            layout = {name: getattr(reading.recipe, name) for name in ("sheet", "header", "delimiter", "encoding")}
            found = pi.inspect_table(source(current.files), recipe=pi.Recipe(**layout), guess=reading.table is None)
            reading.sheets, readable = found.sheets, reading.table is not None
            reading.table = reading.table if readable else found.table
    # An exclusion lapses when the table is read another way, as its row could then be another.
    mark = hashlib.sha256(table.to_csv().encode(errors="replace")).hexdigest()
    reading.places = [(mark, "", row + 1) for row in range(len(table))]
    _exclude(reading, current.exclusions)


def _exclude(reading: Reading, exclusions: Sequence[Exclusion]) -> bool:
    """Put the exclusions whose rows are in the table into the recipe."""
    rows = {place: row for row, place in enumerate(reading.places, 1)} if exclusions else {}
    reading.exclusions = [each for each in exclusions if any(place in rows for place in each.places)]
    reasons = {rows[place]: each.reason for each in reading.exclusions for place in each.places if place in rows}
    if reasons:
        why = list(reasons.values())
        conditions = [f"row={row}" for row in reasons]
        reading.recipe = replace(reading.recipe, exclude=conditions, reason=why[:1] if len(set(why)) == 1 else why)
    return bool(reasons)
