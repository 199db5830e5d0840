"""`read_table`: from a file of any supported kind to a clean frame."""

import hashlib
import re
from collections.abc import Sequence
from typing import IO, Any

import pandas as pd

from predint_py import _arguments as arguments
from predint_py._files import PathLike
from predint_py.errors import DataWarning, InputError, warn
from predint_py.history import frames
from predint_py.history.cells import Column
from predint_py.history.layout import find_table
from predint_py.history.recipe import READING, Recipe, as_names, exposure, given
from predint_py.tables import reader
from predint_py.tables.grid import Grid, Row
from predint_py.tables.names import matches
from predint_py.tables.spelling import MARKS


def read_table(
    source: PathLike | IO[Any],
    *,
    sheet: str | int | None = None,
    columns: Sequence[str] | None = None,
    header: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    totals: str = "drop",
) -> pd.DataFrame:
    """Read CSV, TSV, R's write.table output, xlsx, xls, ods, rds or RData of up to 50 MB.

    The kind of file, its encoding, delimiter, heading and number format are detected. A number that could be read
    two ways is an error. Such dates stay text, with a warning. Empty cells become missing values, never 0.

    Parameters
    ----------
    source
        A path, an open file, or "-" for standard input.
    sheet
        The sheet of a workbook, or the data frame in an RData file: a name, or a number counted from 1.
    columns
        The columns that will be used. They help to find the sheet and the heading, and an ambiguity in any other
        column is then passed over, leaving that column as text.
    header
        The line with the column names, counted from 1.
    delimiter, decimal, dayfirst, encoding
        What the file cannot tell by itself.
    totals
        Rows labelled as a total or a mean: "drop" them with a warning, or "keep" them.
    """
    arguments.choice("totals", totals, ("drop", "keep"))
    if decimal is not None:
        arguments.choice("decimal", decimal, MARKS)
    wanted = [columns] if isinstance(columns, str) else list(columns or [])
    name, saved = reader.load(source)
    origin: dict[str, Any] = {"name": name, "sha256": hashlib.sha256(saved).hexdigest(), "lines": [], "warnings": []}
    chosen: dict[str, Any] = {"sheet": sheet, "header": header, "delimiter": delimiter, "decimal": decimal}
    chosen |= {
        "dayfirst": dayfirst,
        "encoding": encoding,
        "columns": wanted or None,
        "totals": "keep" if totals == "keep" else None,
    }
    origin["options"] = {option: value for option, value in chosen.items() if value is not None}
    try:
        content = reader.unpack(saved)
        if content.startswith(reader.R_FILES):
            from predint_py.tables.r_files import read_r_file

            frame = read_r_file(content, sheet)
        else:
            grid = reader.decode(content, sheet, wanted, encoding, delimiter)
            names, rows = find_table(grid, header, wanted, totals == "keep")
            frame = _frame(grid, names, rows, wanted, decimal, dayfirst)
            starts = [[place, row.line] for place, row in enumerate(rows) if row.line != rows[place - 1].line + 1]
            origin |= {"lines": starts, "warnings": [f"{name}: {text}" for text in grid.warnings]}
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    frame.attrs[frames.ORIGIN] = origin | {"rows": len(frame)}
    for text in origin["warnings"]:
        warn(DataWarning(text))
    return frame


def read_for(source: PathLike | IO[Any], recipe: Recipe, past: Recipe | None = None) -> pd.DataFrame:
    """Read a table that `recipe` will shape. For new data, `past` is the recipe of their history."""
    names = [recipe.count, exposure(recipe), recipe.time, recipe.group, *as_names(recipe.cluster), *as_names(recipe.by)]
    conditions = [text for text in (*as_names(recipe.exclude), *as_names(recipe.baseline)) if isinstance(text, str)]
    names += [found[1] for text in conditions if (found := re.match(r"\s*(?!row\b)(.+?)\s*[<>=!]", text))]
    if past is not None:
        names += [recipe.count or past.count, exposure(recipe) or exposure(past), *as_names(past.by)]
    return read_table(
        source,
        columns=list(dict.fromkeys(name for name in names if isinstance(name, str))),
        totals="keep" if recipe.totals in ("keep", "error") else "drop",
        **given(recipe, READING),
    )


def _frame(
    grid: Grid, names: list[str], rows: list[Row], wanted: list[str], decimal: str | None, dayfirst: bool | None
) -> pd.DataFrame:
    lines = [row.line for row in rows]
    columns = [Column(name, [row.cells[place] for row in rows], lines) for place, name in enumerate(names)]
    marks = set().union(*(column.marks for column in columns))
    typed = []
    for column in columns:
        fallback = next(iter(marks)) if len(marks) == 1 else None
        if grid.delimiter in (",", " ") and not marks and not column.has_ambiguous_commas():
            fallback = "."
        used = any(matches([column.name], name) for name in wanted)
        try:
            values = column.as_numbers(decimal, fallback) if column.numeric else column.as_dates(dayfirst)
        except InputError as error:
            if used or (column.numeric and not wanted):
                raise
            values = None
            if not wanted:
                grid.warnings.append(f"{error} The column was left as text.")
        typed.append(column.as_text() if values is None else values)
    return pd.concat(typed, axis=1).set_axis(names, axis=1)
