"""`read_table`: from files of any supported kind to a clean frame that remembers where each row came from."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd

from predint_py import _arguments as arguments
from predint_py._files import PathLike
from predint_py._options import given, shows_options
from predint_py.errors import DataWarning, InputError, warn
from predint_py.history import ledger as ledgers
from predint_py.history.layout import stacking
from predint_py.history.layout.sheets import read_parts, table_names
from predint_py.history.layout.stacking import PLACES
from predint_py.history.layout.table_region import Part
from predint_py.history.ledger import NOT_SELECTED, QUALIFIES, Entry
from predint_py.history.origin import Origin, attached, source_of
from predint_py.history.parsing import column_types
from predint_py.history.recipe import (
    READING,
    Recipe,
    as_names,
    combined,
    exposure,
    named_columns,
)
from predint_py.history.recipe import options as recipe_options
from predint_py.history.rules import proven
from predint_py.history.shaping import selection
from predint_py.history.shaping.shape import Shaped
from predint_py.tables import reader
from predint_py.tables.names import choose_part, matches, plain_name
from predint_py.tables.sheet import Cells
from predint_py.tables.spelling import MARKS

Source: TypeAlias = PathLike | IO[Any]

_LABELS = ("by", "cluster", "group", "phase")  # a label may be ambiguous as a number
_NO_COLUMN = "\0"


@shows_options(*recipe_options(READING))
def read_table(
    source: Source | Sequence[Source],
    *,
    columns: Sequence[str] | None = None,
    totals: str = "drop",
    recipe: Recipe | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """Read CSV, TSV, R's write.table output, xlsx, xls, ods, rds or RData.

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


def read_new(source: Source | Sequence[Source], history: Shaped, own: Recipe) -> pd.DataFrame:
    """Read new data as their history was read, unless their `own` recipe or the file itself says otherwise."""
    past = history.recipe
    counts = as_names(past.count if own.count is None else own.count)
    names = [*counts, exposure(past) if exposure(own) is None else None, *as_names(own.by or past.by), *_wanted(own)]
    names += [each[0] for kind in history.profile.kinds for each in kind["conditions"] if matches(PLACES, each[0])]
    return _warned(_read(source, own, [name for name in dict.fromkeys(names) if isinstance(name, str)], history))


def read_quietly(source: Source | Sequence[Source], recipe: Recipe, *, as_text: bool = False) -> pd.DataFrame:
    """The warnings stay in the frame's source. With `as_text` no column is needed, so an ambiguous one stays text."""
    return _read(source, recipe, [_NO_COLUMN] if as_text else _wanted(recipe), None)


def sheet_names(source: Source | Sequence[Source], recipe: Recipe) -> list[str]:
    """The sheets, tables or data frames that have any rows."""
    names: list[str] = []
    for content in map(reader.unpack, _load(source).values()):
        if content.startswith(reader.R_FILES):
            from predint_py.tables.r_files import read_r_tables

            names += read_r_tables(content)
        else:
            names += table_names(reader.read_sheets(content, encoding=recipe.encoding, delimiter=recipe.delimiter))
    return [name for name in dict.fromkeys(names) if name]


def _warned(frame: pd.DataFrame) -> pd.DataFrame:
    for text in source_of(frame)["warnings"]:
        warn(DataWarning(text))
    return frame


def _wanted(recipe: Recipe) -> list[str]:
    names = [name for name in named_columns(recipe) if (name,) != recipe.cluster or plain_name(name) != "row"]
    for option in ("where", "exclude", "baseline"):
        if not arguments.is_number(wanted := getattr(recipe, option)) and wanted is not None:
            clauses = selection.clauses(wanted, option, every=False) or []
            names += [each.column for clause in clauses for each in clause if plain_name(each.column) != "row"]
    return [name for name in dict.fromkeys(names) if isinstance(name, str)]


def _read(source: Source | Sequence[Source], recipe: Recipe, wanted: list[str], history: Shaped | None) -> pd.DataFrame:
    if recipe.decimal is not None:
        arguments.choice("decimal", recipe.decimal, MARKS)
    if recipe.all_sheets and recipe.sheet is not None:
        raise InputError("Give sheet or all_sheets, not both.", "sheet")
    before, profile = (history.recipe, history.profile.reading) if history else (Recipe(), {})
    files, own_columns = _load(source), [name for name in wanted if not matches([*PLACES, _NO_COLUMN], name)]
    options = given(recipe, READING) | {
        "columns": wanted or None,
        "totals": "keep" if recipe.totals in ("keep", "error") else None,
    }
    checksums = [{"name": name, "sha256": hashlib.sha256(content).hexdigest()} for name, content in files.items()]
    record: dict[str, Any] = {name: ", ".join(each[name] for each in checksums) for name in ("name", "sha256")}
    record |= {"files": checksums, "options": {name: value for name, value in options.items() if value is not None}}
    stacked = any(isinstance(each, list | tuple) for each in (source, recipe.sheet)) or bool(recipe.all_sheets)
    labels = [name for each in (recipe, before) for option in _LABELS for name in as_names(getattr(each, option))]
    strict = [name for name in wanted if name not in labels] if wanted else None
    parts: list[Part] = []
    warnings: list[str] = []
    found: dict[str, Any] = {}
    where = ""
    try:
        for name, saved in files.items():
            where, content = f"{name}: ", reader.unpack(saved)
            if content.startswith(reader.R_FILES):
                frames, own = _from_r(content, name, recipe)
                if not stacked:
                    ledger = ledgers.joined([part.ledger for part in own])
                    return attached(Origin(frames[0], ledger, record | {"warnings": [], "found": {}}))
            else:
                delimiter = recipe.delimiter or _as_before(before.delimiter, content)
                sheets = reader.read_sheets(
                    content, encoding=recipe.encoding, delimiter=delimiter, fallback_encoding=profile.get("encoding")
                )
                found = {"delimiter": sheets[0].delimiter, "encoding": sheets[0].encoding} if sheets else {}
                own = read_parts(sheets, name, recipe, own_columns, before)
            parts, warnings = parts + own, warnings + [where + text for part in own for text in part.warnings]
        where = f"{record['name']}: " * (len(files) == 1)
        lacking = [name for name in PLACES if matches(wanted, name) and not any(matches(p.names, name) for p in parts)]
        places = PLACES if stacked or sum(bool(part.names) for part in parts) > 1 else lacking
        table = stacking.stack(parts, own_columns, places)
        typed = column_types.typed(table, recipe, strict, profile, len(places))
        if not options["totals"]:
            table, left_out = proven.without_summaries(table, typed.frame, wanted)
            if left_out:  # without their labels, a column may be all numbers or dates
                typed, warnings = column_types.typed(table, recipe, strict, profile, len(places)), warnings + left_out
    except InputError as error:
        raise InputError(f"{where}{error}", error.option) from None
    warnings += stacking.repeated_rows(table, typed.frame)
    record |= {"warnings": warnings + [where + text for text in typed.warnings], "found": found | typed.found}
    spans = {name: columns for part in parts for name, columns in part.spans.items()}
    return attached(Origin(typed.frame, table.ledger, record, table.columns, table.merged, spans, dict(table.suspects)))


def _as_before(delimiter: str | None, content: bytes) -> str | None:
    """The delimiter that the history was given, if this file has it too."""
    mark = {"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter or "", delimiter)
    lines = content[:10_000].splitlines()[:20]
    return delimiter if mark and 2 * sum(mark.encode() in line for line in lines) > len(lines) else None


def _load(source: Source | Sequence[Source]) -> dict[str, bytes]:
    sources: list[Any] = list(source) if isinstance(source, list | tuple) else [source]
    if not sources:
        raise InputError("read_table needs at least one file.")
    loaded = [reader.load(each) for each in sources]
    names = [name for name, _ in loaded]
    files: dict[str, bytes] = {}
    for number, (each, (name, content)) in enumerate(zip(sources, loaded, strict=True), 1):
        if names.count(name) > 1:
            name = str(each) if isinstance(each, str | os.PathLike) else f"{name} {number}"
        if twin := next((other for other, theirs in files.items() if theirs == content), None):
            raise InputError(f"{twin} and {name} have the same content, so every row would count twice. Give one.")
        files[name] = content
    return files


def _from_r(content: bytes, file: str, recipe: Recipe) -> tuple[list[pd.DataFrame], list[Part]]:
    """The chosen data frames, whose columns have their types already; and a part for each one in the file."""
    from predint_py.tables.r_files import read_r_tables

    tables = read_r_tables(content)
    chosen = [choose_part(list(tables), name, "data frame") for name in as_names(recipe.sheet)] or list(tables)
    if len(chosen) > 1 and recipe.sheet is None and not recipe.all_sheets:
        names = ", ".join(map(repr, tables))
        raise InputError(f"The R file has several data frames: {names}. Choose with sheet.", "sheet")
    parts = []
    for name in dict.fromkeys([*chosen, *tables]):
        frame, entry = tables[name], Entry(NOT_SELECTED, "another data frame was chosen", False, QUALIFIES)
        ledger = ledgers.blank(len(frame), (file, name), None, ledgers.IN_HISTORY if name in chosen else entry)
        columns = [pd.factorize(column) for _, column in frame.items() if name in chosen]
        cells = [Cells(codes + 1, np.array(["", *distinct.tolist()], dtype=object)) for codes, distinct in columns]
        ledger = replace(ledger, row=np.arange(1, len(frame) + 1, dtype=np.int32)) if cells else ledger
        parts.append(Part(list(frame.columns) if cells else [], cells, ledger, None, [], {}, {}))
    return [tables[name] for name in chosen], parts
