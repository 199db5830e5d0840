"""`read_table`: from files of any supported kind to a clean frame that remembers where each row came from."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd

from predint_py import _arguments as arguments
from predint_py._files import PathLike
from predint_py._options import given, shows_options
from predint_py.errors import DataWarning, refusal, warn
from predint_py.tables import ledger as ledgers
from predint_py.tables.formats import reader
from predint_py.tables.formats.sheet import Cells, Duration
from predint_py.tables.formats.text.files import NAMED_DELIMITERS
from predint_py.tables.layout import stacking
from predint_py.tables.layout.places import IN_FILE, prefixed, refusals_prefixed
from predint_py.tables.layout.request import Request
from predint_py.tables.layout.sheets import read_parts, table_names
from predint_py.tables.layout.stacking import PLACES
from predint_py.tables.layout.table_region import Part
from predint_py.tables.ledger import NOT_SELECTED, Entry
from predint_py.tables.names import matches, plain_name
from predint_py.tables.origin import Origin, attached, source_of
from predint_py.tables.parsing import column_types
from predint_py.tables.recipe import READING, Recipe, as_names, combined, exposure, named_columns
from predint_py.tables.recipe import options as recipe_options
from predint_py.tables.rules import while_reading
from predint_py.tables.shaping import selection
from predint_py.tables.shaping.shape import Observations
from predint_py.tables.spelling.cells import MARKS

Source: TypeAlias = PathLike | IO[Any]

_LABELS = ("by", "cluster", "group", "phase")  # a label may be ambiguous as a number
_NO_COLUMN = "\0"  # wanted in place of any real column, so that an ambiguous one stays text


@shows_options(*recipe_options(READING))
def read_table(
    source: Source | Sequence[Source],
    *,
    columns: Sequence[str] | None = None,
    totals: str = "drop",
    recipe: Recipe | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """Read CSV, TSV, R's write.table output, xlsx, xlsb, xls, ods, HTML, Excel's XML, rds or RData.

    The kind of file, its encoding, delimiter, heading and number format are detected. A number that could be read
    two ways is an error. Such dates stay text, with a warning. Empty cells become missing values, never 0. The frame
    remembers its files, so that limits and checks made from it can account for every row.

    Parameters
    ----------
    source
        A path, an open file, or "-" for standard input; or a list of them. Several files or sheets are stacked by
        their headings, with the further columns `file` and `sheet`.
    {options}
    columns
        The columns that will be used. They help to find the sheet and the heading, and an ambiguity in any other
        column is then passed over, leaving that column as text.
    totals
        Rows whose numbers prove them a total, a mean or the like: "drop" them with a warning, or "keep" them.
    recipe
        A :class:`Recipe` with the options for reading. The columns that it names stand for `columns`.
    """
    arguments.choice("totals", totals, ("drop", "keep"))
    recipe = combined(recipe, READING, **reading)
    wanted = [columns] if isinstance(columns, str) else list(columns or _wanted(recipe))
    return _warned(_read(source, replace(recipe, totals="keep") if totals == "keep" else recipe, wanted, None))


def read_new(source: Source | Sequence[Source], history: Observations, own: Recipe) -> pd.DataFrame:
    """Read new data as their history was read, unless their `own` recipe or the file itself says otherwise."""
    past = history.recipe
    results = own if own.count is not None or own.value is not None else past
    counts = [*as_names(results.count), *as_names(results.value)]
    names = [*counts, exposure(past) if exposure(own) is None else None, *as_names(own.by or past.by), *_wanted(own)]
    names += [each[0] for kind in history.profile.kinds for each in kind["conditions"] if matches(PLACES, each[0])]
    return _warned(_read(source, own, [name for name in dict.fromkeys(names) if isinstance(name, str)], history))


def read_quietly(source: Source | Sequence[Source], recipe: Recipe, *, as_text: bool = False) -> pd.DataFrame:
    """Read without warning; the warnings stay in the frame's source. With `as_text`, ambiguous columns stay text."""
    return _read(source, recipe, [_NO_COLUMN] if as_text else _wanted(recipe), None)


def sheet_names(source: Source | Sequence[Source], recipe: Recipe) -> list[str]:
    """Return the names of the sheets, tables or data frames that have any rows."""
    names: list[str] = []
    for content in map(reader.unpack, _load(source).values()):
        if reader.is_r_file(content):
            from predint_py.tables.formats.r_files import RFile

            names += RFile(content).rows
        else:
            names += table_names(reader.read_sheets(content, encoding=recipe.encoding, delimiter=recipe.delimiter))
    return [name for name in dict.fromkeys(names) if name]


def _warned(frame: pd.DataFrame) -> pd.DataFrame:
    """Issue the warnings that reading has collected, and return the frame."""
    for text in source_of(frame)["warnings"]:
        warn(DataWarning(text))
    return frame


def _wanted(recipe: Recipe) -> list[str]:
    """Return the columns that a recipe uses, also in its conditions."""
    names = [name for name in named_columns(recipe) if (name,) != recipe.cluster or plain_name(name) != "row"]
    for option in ("where", "exclude", "baseline"):
        if not arguments.is_number(wanted := getattr(recipe, option)) and wanted is not None:
            clauses = selection.clauses(wanted, option, every=False) or []
            names += [each.column for clause in clauses for each in clause if plain_name(each.column) != "row"]
    return [name for name in dict.fromkeys(names) if isinstance(name, str)]


def _read(
    source: Source | Sequence[Source], recipe: Recipe, wanted: list[str], history: Observations | None
) -> pd.DataFrame:
    """Return the table of one or more files. `wanted` are the columns that will be used, if those are known."""
    _check_options(recipe)
    stacked = any(isinstance(each, list | tuple) for each in (source, recipe.sheet)) or bool(recipe.all_sheets)
    return _table_of(_load(source), recipe, wanted, history, stacked=stacked)


def _table_of(
    files: dict[str, bytes], recipe: Recipe, wanted: list[str], history: Observations | None, *, stacked: bool
) -> pd.DataFrame:
    before, profile = (history.recipe, history.profile.reading) if history else (Recipe(), {})
    request = Request(recipe, [name for name in wanted if not matches([*PLACES, _NO_COLUMN], name)], before)
    record = _record(files, recipe, wanted)
    parts: list[Part] = []
    warnings: list[Any] = []
    found: dict[str, Any] = {}
    for name, saved in files.items():
        with refusals_prefixed(IN_FILE, file=name):
            content = reader.unpack(saved)
            if not reader.is_r_file(content):
                own, found = _parts_of_sheets(content, name, request, profile.get("encoding"))
            else:
                tables, own = _parts_of_r_file(content, name, recipe, with_cells=stacked)
                if not stacked:  # its columns have their types already
                    frame, units = tables[0]
                    record |= {"warnings": [], "found": {"units": units} if units else {}}
                    return attached(Origin(frame, ledgers.joined([part.ledger for part in own]), record))
        parts += own
        warnings += [prefixed(warning, IN_FILE, file=name) for part in own for warning in part.warnings]

    lacking = [name for name in PLACES if matches(wanted, name) and not any(matches(p.names, name) for p in parts)]
    places = PLACES if stacked or sum(bool(part.names) for part in parts) > 1 else lacking
    labels = [name for each in (recipe, before) for option in _LABELS for name in as_names(getattr(each, option))]
    strict = [name for name in wanted if name not in labels] if wanted else None
    prefix = IN_FILE * (len(files) == 1)
    with refusals_prefixed(prefix, file=record["name"]):
        table = stacking.stack(parts, request.columns, places)
        typed = column_types.typed(table, recipe, strict, profile, len(places))
        if "totals" not in record["options"]:
            table, left_out = while_reading.without_summaries(table, typed.frame, wanted, recipe.group)
            if left_out:  # without their labels, a column may be all numbers or dates
                typed, warnings = column_types.typed(table, recipe, strict, profile, len(places)), warnings + left_out
    warnings += stacking.repeated_rows(table, typed.frame)
    about_used = (
        each
        for each in typed.warnings
        if each.code != "footnoted-label" or not wanted or matches(wanted, each.fields["column"])
    )
    warnings += [prefixed(warning, prefix, file=record["name"]) for warning in about_used]
    record |= {"warnings": warnings, "found": found | typed.found}
    spans = {name: columns for part in parts for name, columns in part.spans.items()}
    origin = Origin(typed.frame, table.ledger, record, table.columns, table.doubts, spans, dict(table.suspects))
    if "drop" in (recipe.struck, recipe.hidden):
        everything = replace(recipe, struck="keep", hidden="keep")
        origin = replace(origin, read_again=partial(_table_of, files, everything, wanted, history, stacked=stacked))
    return attached(origin)


def _check_options(recipe: Recipe) -> None:
    for name, choices in (("decimal", MARKS), ("hidden", ("drop", "keep")), ("struck", ("drop", "keep"))):
        if getattr(recipe, name) is not None:
            arguments.choice(name, getattr(recipe, name), choices)
    if recipe.all_sheets and recipe.sheet is not None:
        raise refusal("sheet-and-all-sheets", "Give {option.sheet} or {option.all_sheets}, not both.", "sheet")


def _record(files: dict[str, bytes], recipe: Recipe, wanted: list[str]) -> dict[str, Any]:
    """Return the files' names and checksums and the options for reading, as plain data."""
    checksums = [{"name": name, "sha256": hashlib.sha256(content).hexdigest()} for name, content in files.items()]
    options = given(recipe, READING) | {
        "columns": wanted or None,
        "totals": "keep" if recipe.totals in ("keep", "error") else None,
    }
    record = {name: ", ".join(each[name] for each in checksums) for name in ("name", "sha256")}
    return record | {
        "files": checksums,
        "options": {name: value for name, value in options.items() if value is not None},
    }


def _parts_of_sheets(
    content: bytes, file: str, request: Request, past_encoding: str | None
) -> tuple[list[Part], dict[str, Any]]:
    """Return the parts of a text file or a workbook, and the delimiter and encoding that it was found to have."""
    recipe = request.recipe
    delimiter = recipe.delimiter or _as_before(request.history.delimiter, content)
    sheets = reader.read_sheets(content, encoding=recipe.encoding, delimiter=delimiter, fallback_encoding=past_encoding)
    found = {"delimiter": sheets[0].delimiter, "encoding": sheets[0].encoding} if sheets else {}
    return read_parts(sheets, file, request), found


def _as_before(delimiter: str | None, content: bytes) -> str | None:
    """Return the delimiter that the history was given, if this file has it too."""
    mark = NAMED_DELIMITERS.get(delimiter or "", delimiter)
    lines = content[:10_000].splitlines()[:20]
    return delimiter if mark and 2 * sum(mark.encode() in line for line in lines) > len(lines) else None


def _load(source: Source | Sequence[Source]) -> dict[str, bytes]:
    """Return the content of each file, under a name that no other has."""
    sources: list[Any] = list(source) if isinstance(source, list | tuple) else [source]
    if not sources:
        raise refusal("no-file", "read_table needs at least one file.")
    loaded = [reader.load(each) for each in sources]
    names = [name for name, _ in loaded]
    files: dict[str, bytes] = {}
    for number, (each, (name, content)) in enumerate(zip(sources, loaded, strict=True), 1):
        if names.count(name) > 1:
            name = str(each) if isinstance(each, str | os.PathLike) else f"{name} {number}"
        if twin := next((other for other, theirs in files.items() if theirs == content), None):
            text = "{first} and {second} have the same content, so every row would count twice. Give one."
            raise refusal("same-file-twice", text, first=twin, second=name)
        files[name] = content
    return files


def _parts_of_r_file(content: bytes, file: str, recipe: Recipe, *, with_cells: bool) -> tuple[list[Any], list[Part]]:
    """Return the chosen data frames with their units, and a part for each data frame in the file."""
    from predint_py.tables.formats.r_files import RFile

    r_file = RFile(content)
    tables = {name: r_file.table(name) for name in r_file.choose(as_names(recipe.sheet), every=bool(recipe.all_sheets))}
    parts = []
    for name, (frame, units) in tables.items():
        if with_cells and not len(frame):
            raise refusal("no-rows", "The data frame {name!r} has no rows.", "sheet", name=name)
        ledger = replace(ledgers.blank(len(frame), (file, name)), row=np.arange(1, len(frame) + 1, dtype=np.int32))
        cells = [_cells_of(column, units.get(title)) for title, column in frame.items() if with_cells]
        parts.append(Part(ledger, list(frame.columns), cells))
    entry = Entry(NOT_SELECTED, "another data frame was chosen")
    others = (
        ledgers.blank(rows, (file, name), None, entry) for name, rows in r_file.rows.items() if name not in tables
    )
    return list(tables.values()), [*parts, *map(Part, others)]


def _cells_of(column: pd.Series, unit: str | None) -> Cells:
    """Return a column of a data frame as cells, so that it can be stacked with those of other files."""
    if column.dtype == object:
        column = column.map(lambda cell: str(cell) if isinstance(cell, list) else cell)
    codes, distinct = pd.factorize(column)
    values = [Duration(cell, unit) if unit and arguments.is_number(cell) else cell for cell in distinct.tolist()]
    return Cells(codes + 1, np.fromiter(["", *values], object))
