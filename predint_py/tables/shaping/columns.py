"""The columns that hold a table's values and offsets, and their cells as numbers."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from predint_py import _arguments as arguments
from predint_py._typing import Array, Floats
from predint_py.errors import refusal
from predint_py.messages import Listed, Message, Option, Setting, Term
from predint_py.stats.endpoints import Totals
from predint_py.tables.parsing import frames
from predint_py.tables.parsing.labels import as_number, key
from predint_py.tables.recipe import Recipe, as_names, exposure, exposure_word
from predint_py.tables.spelling.cells import is_uncounted

CORRECT_IT = "Correct it, or exclude the row."
IF_MISSING = Message(
    "fill-in-or-drop",
    "A missing value is never taken for 0. Fill it in, or leave the row out with {option.missing:drop}.",
)
_BOUND = re.compile(r"\s*[<>≤≥]")
#: Published tables hide small counts behind a symbol, a letter in brackets, or a bound such as <5.
_SUPPRESSED = re.compile(r"\s*(?:[*†‡~^§]+|\[[a-z]\]|[<≤]=?\s*\d\d?)\s*", re.I)
_MOST_NAMED = 10


class Values(NamedTuple):
    """What each row of a table holds."""

    totals: Totals
    rounding_error: Floats  # How far a count that was recovered from a rounded value may be from the true one.
    missing: Array  # The rows that are left out because they lack a value.
    warnings: list[str]
    #: Where a row holds several replicates, such as three plates: one array for each, with NaN for an empty cell.
    cells: Floats | None = None


def value_columns(frame: pd.DataFrame, recipe: Recipe) -> list[pd.Series]:
    """Return the columns of counts, or the one column of measurements."""
    if recipe.value is not None:
        return [frames.column(frame, recipe.value, "value")]
    columns = [frames.column(frame, name, "count") for name in as_names(recipe.count)]
    if len({column.name for column in columns}) < len(columns):
        raise refusal("count-twice", "{option.count} names one column twice, which would count it twice.", "count")
    return columns


def offset_column(frame: pd.DataFrame, recipe: Recipe) -> pd.Series | None:
    """Return the column of offsets or sizes, or None where there is none or one number stands for all rows."""
    name, option = exposure(recipe), exposure_word(recipe)
    if name is None or arguments.is_number(name):
        return None
    column = frames.column(frame, name, option)
    if column.name in [each.name for each in value_columns(frame, recipe)]:
        text = "{values} and {offsets} both name the column {column!r}. They need one each."
        values = Option("count" if recipe.value is None else "value")
        raise refusal("one-column-for-two", text, option, values=values, offsets=Option(option), column=column.name)
    return column


def numbers(columns: Sequence[pd.Series], what: str, recipe: Recipe, used: Array) -> Floats:
    """Return the columns as numbers, with NaN for an empty cell and for the user's own codes for one.

    Other text in a `used` row is refused. One error names all such cells, so that one correction settles them.
    """
    columns = [without_codes(column, recipe) for column in columns]
    for column in columns:
        frames.refuse_doubtful(column, used)
    text = np.zeros((len(columns), len(used)), bool)
    for place, column in enumerate(columns):
        if column.dtype.kind not in "iufb" and not (what == "count" and frames.is_logical(column[used])):
            text[place] = np.isnan(frames.numbers(column, what, False)) & ~frames.blank(column) & used
    if text.any():
        _refuse_text(columns, text, what)
    return np.array([frames.numbers(column, what, used) for column in columns])


def without_codes(column: pd.Series, recipe: Recipe) -> pd.Series:
    """Return the column with the cells emptied that hold one of the codes of `missing_value`."""
    if recipe.missing_value is None:
        return column
    codes = {_code(code) for code in as_names(recipe.missing_value)}
    coded = [cell for cell in column.dropna().unique() if _code(cell) in codes]
    return column.mask(column.isin(coded)) if coded else column


def _code(cell: object) -> object:
    number = as_number(key(cell))
    return str(cell).strip().casefold() if number is None else number


def _refuse_text(columns: Sequence[pd.Series], text: Array, what: str) -> None:
    rows = np.asarray(text.any(axis=0))
    only_first = np.arange(len(rows)) == rows.argmax()
    first = int(text[:, rows.argmax()].argmax())
    words = list(dict.fromkeys(cell for column, own in zip(columns, text, strict=True) for cell in column[own]))
    codes = [str(word) for word in words if not (re.search(r"\d", str(word)) or is_uncounted(str(word)))]
    if what == "count" and _SUPPRESSED.fullmatch(str(words[0])):
        codes, remedy = [], Message(
            "suppressed",
            "It may stand for a small count that was suppressed. Leaving out such rows would raise the limits. Use "
            "figures without suppression, or ones for longer periods.",
        )  # fmt: skip
    elif _BOUND.match(str(words[0])):
        remedy = Message(
            "bound",
            "It is a bound, and leaving out such results would bias the limits. Enter the value that your "
            "laboratory puts in its place, or exclude the row.",
        )
    elif codes and len(codes) <= _MOST_NAMED:
        template = "Enter the number, or exclude the row. If {codes!r} stands for an empty cell"
        template += ", and not for a small count that was suppressed" * (what == "count") + ", say so with {setting}."
        setting = Setting("missing_value", codes[0] if len(codes) == 1 else codes)
        remedy = Message("enter-or-declare", template, codes=Listed(codes, last=" or "), setting=setting)
    else:
        remedy = Message("enter-or-exclude", "Enter the number, or exclude the row.")
    if rows.sum() > 1:
        others = frames.rows(columns[0], rows & ~only_first, _MOST_NAMED)
        remedy = Message("also-in", "There is text in {rows} too. {remedy}", rows=others, remedy=remedy)
    problem, option = "the {what} {value} is not a number", "missing_value" if codes else "exclude"
    every = frames.rows(columns[0], rows, frames.MOST_ROWS)
    frames.refuse_cells(
        columns[first], only_first, "not-a-number", problem, remedy, option, what=Term(what), rows=every
    )
