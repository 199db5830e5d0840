"""`inspect_table`: a first look at a file, for a user who has yet to choose its sheets and columns."""

import contextlib
import io
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from predint_py.errors import InputError
from predint_py.messages import message_of
from predint_py.tables import ledger as ledgers
from predint_py.tables.guess import guess_columns
from predint_py.tables.origin import ledger_of, source_of
from predint_py.tables.reading import Source, read_quietly, sheet_names
from predint_py.tables.recipe import Recipe
from predint_py.tables.shaping.shape import shape


@dataclass(frozen=True, eq=False)
class Inspection:
    """Made by :func:`inspect_table`.

    Attributes
    ----------
    sheets
        The names that `sheet` can take; none for a plain text file.
    table
        As `read_table` gives it, or None if the file cannot be read.
    ledger
        The fate of every row, as far as it could be settled; None without a table.
    recipe
        The recipe that was given, with the guesses filled in.
    guessed
        The names of the options that are guesses.
    problem
        The refusal that this recipe meets, if any. Its `option` names what settles it.
    warnings
        What reading and shaping would warn of.
    """

    sheets: list[str]
    table: pd.DataFrame | None
    ledger: pd.DataFrame | None
    recipe: Recipe
    guessed: list[str]
    problem: InputError | None
    warnings: list[str]


def inspect_table(source: Source | Sequence[Source], *, recipe: Recipe | None = None, guess: bool = True) -> Inspection:
    """Read a history without raising or warning, and guess at the options that `recipe` leaves open.

    The guesses are for a person to confirm: `all_sheets`, `time`, `cluster` and `by`; and either `count` with
    `offset` or `size`, or `value` with `subject`, or with `size` and `sd` or `se`.
    """
    recipe, source = recipe or Recipe(), _rereadable(source)
    sheets: list[str] = []
    guessed: dict[str, Any] = {}
    table = problem = None
    try:
        sheets = sheet_names(source(), recipe)
        if guess:
            guessed = _guesses(source, recipe, sheets)
            recipe = replace(recipe, **guessed)
        table = read_quietly(source(), recipe)
        shaped = shape(table, recipe)
        notes = [*source_of(table)["warnings"], *map(message_of, shaped.notes)]
        return Inspection(sheets, table, shaped.ledger_frame(), recipe, list(guessed), None, notes)
    except InputError as error:
        problem = error
    if table is None:  # a column that will be used may be ambiguous, and can still be shown as text
        with contextlib.suppress(InputError):
            table = read_quietly(source(), recipe, as_text=True)
    ledger = None if table is None else ledgers.to_frame(ledger_of(table)[0])
    notes = [] if table is None else source_of(table)["warnings"]
    return Inspection(sheets, table, ledger, recipe, list(guessed), problem, notes)


def _guesses(source: Any, recipe: Recipe, sheets: list[str]) -> dict[str, Any]:
    """Return the guessed options. All sheets are read where several hold a table, and the user has chosen none."""
    open_choice = len(sheets) > 1 and recipe.sheet is None and recipe.all_sheets is None
    table = read_quietly(source(), replace(recipe, all_sheets=True) if open_choice else recipe, as_text=True)
    ledger = ledger_of(table)[0]
    several = len({*ledger.part[ledger.row > 0].tolist()}) > 1
    return ({"all_sheets": True} if open_choice and several else {}) | guess_columns(table, recipe)


def _rereadable(source: Any) -> Any:
    """Return a function that gives the source afresh, as an open file can be read only once."""
    if isinstance(source, list | tuple):
        each = [_rereadable(one) for one in source]
        return lambda: [one() for one in each]
    if isinstance(source, str | os.PathLike) or not hasattr(source, "read"):
        return lambda: source
    content = source.read()

    def again() -> io.BytesIO:
        file = io.BytesIO(content.encode() if isinstance(content, str) else content)
        file.name = getattr(source, "name", "the input")
        return file

    return again
