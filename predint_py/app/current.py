"""Judging the current results: as a study if they have a dose, and otherwise each against its limits."""

import hashlib
from dataclasses import replace
from typing import Any

import predint_py as pi
from predint_py._typing import Progress
from predint_py.app import arguments, controls
from predint_py.app.choices import TableChoices, Values
from predint_py.app.reading import Reading, apply_exclusions, collecting_warnings
from predint_py.app.uploads import source
from predint_py.errors import refusal
from predint_py.history.recipe import endpoint_of
from predint_py.limits.checking.study_like import dose_column
from predint_py.study.options import study_options


def judge(
    limits: pi.ControlLimits, current: TableChoices, typed: pi.Recipe | None, positive: Reading, progress: Progress
) -> Reading:
    """Read and judge the current results. Without files, they are the later rows of the history's own table.

    `typed` is the recipe for results that were typed in. `positive` has the limits of positive controls, if any.
    """
    reading = Reading(current.files, guessed=current.guessed or {})
    try:
        with collecting_warnings(reading.warnings):
            if current.files:
                _read(reading, limits, current, typed)
            options = judging_options(limits, reading.guessed | current.chosen)
            if "dose" in options:
                if positive.problem:
                    raise positive.problem
                options["positive_history"] = positive.limits
                reading.study = pi.evaluate_study(reading.table, history=limits, recipe=reading.recipe, **options)
                reading.ledger = reading.study.ledger
            else:
                reading.check = limits.check(reading.table, recipe=reading.recipe, progress=progress, **options)
                reading.ledger = reading.check.ledger if current.files else None
    except pi.PredintError as error:
        reading.problem = error
    return reading


def judging_options(limits: pi.ControlLimits, values: Values) -> dict[str, Any]:
    """Return the keywords beyond the recipe that say how the current results are judged."""
    known = controls.for_current(endpoint_of(limits.recipe), values)
    return arguments.keywords({own.name: known[own.name] for own in study_options() if own.name in known}, values)


def _read(reading: Reading, limits: pi.ControlLimits, current: TableChoices, typed: pi.Recipe | None) -> None:
    """Fill in the table and its recipe. After a refusal, fill in as much as the controls need to settle it."""
    if current.is_baseline:
        raise refusal("baseline-as-results", "This is a saved baseline, which goes into step 1. Here we need a table.")
    try:
        known = controls.for_current(endpoint_of(limits.recipe), current.values)
        reading.recipe = typed or arguments.recipe(known, current.values)
        reading.table = table = limits.read_table(source(current.files), recipe=reading.recipe)
    finally:
        if typed is None:
            layout = replace(arguments.reading_only(reading.recipe), decimal=None, dayfirst=None)
            found = pi.inspect_table(source(current.files), recipe=layout, guess=reading.table is None)
            reading.sheets, reading.table = found.sheets, found.table if reading.table is None else reading.table
            if current.guessed is None and reading.table is not None:
                dose = dose_column(reading.table)
                reading.guessed = {} if dose is None else {"dose": str(dose)}
    # An exclusion lapses when the table is read another way, as its row could then be another.
    mark = hashlib.sha256(table.to_csv().encode(errors="replace")).hexdigest()
    reading.places = [(mark, "", row + 1) for row in range(len(table))]
    apply_exclusions(reading, current.exclusions)
