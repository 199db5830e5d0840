"""Each row's count and offset, from one column or several, or from a mean or a percentage."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from predint_py import _arguments as arguments
from predint_py._typing import Array, Floats
from predint_py.errors import InputError
from predint_py.history.origin import as_written, origin_of, rows_as_read
from predint_py.history.parsing import frames
from predint_py.history.recipe import Recipe, as_names, exposure, exposure_word
from predint_py.history.rules.arithmetic import decimals
from predint_py.tables.sheet import Percent
from predint_py.tables.spelling import is_numeral

_IF_FRACTION = "Give the total that was counted, or say what this is with count_as='mean' or count_as='percent'."
_IF_MISSING = "A missing value is never taken for 0. Fill it in, or leave the row out with missing='drop'."


class Values(NamedTuple):
    counts: Floats
    offsets: Floats
    rounding_error: Floats  # how far a count that was recovered from a rounded value may be from the true one
    missing: Array
    warnings: list[str]


def count_columns(frame: pd.DataFrame, recipe: Recipe) -> list[pd.Series]:
    columns = [frames.column(frame, name, "count") for name in as_names(recipe.count)]
    if len({column.name for column in columns}) < len(columns):
        raise InputError("count names one column twice, which would count it twice.", "count")
    return columns


def offset_column(frame: pd.DataFrame, recipe: Recipe) -> pd.Series | None:
    name = exposure(recipe)
    return None if name is None or arguments.is_number(name) else frames.column(frame, name, exposure_word(recipe))


def read_values(frame: pd.DataFrame, recipe: Recipe, used: Array) -> Values:
    """Only the `used` rows are validated. What the others hold is only ever shown."""
    columns, what = count_columns(frame, recipe), exposure_word(recipe)
    kind = arguments.choice("count_as", recipe.count_as or "count", ("count", "mean", "percent"))
    if kind != "count" and exposure(recipe) is None:
        raise InputError(f"A {kind} needs what it is of. Give offset, or size for proportions.", "offset")
    _refuse_unread_parts(frame, columns, used)
    cells = np.array(
        [_percentages(each, used) if kind == "percent" else frames.numbers(each, "count", used) for each in columns]
    )
    filled, exposures = (~np.isnan(cells)).sum(axis=0), offset_column(frame, recipe)
    if exposures is None:
        same = filled if exposure(recipe) is None else arguments.exposures(what, exposure(recipe), sizes=what == "size")
        exposures = pd.Series(np.broadcast_to(same, len(frame)), index=frame.index, name=what)
    elif exposures.name in [column.name for column in columns]:
        raise InputError(f"count and {what} both name the column {exposures.name!r}. They need one each.", what)
    _refuse_merged(exposures, used)
    offsets = frames.numbers(exposures, what, used)

    # An empty cell among several is one unit less, where the offset says so too.
    fewer = (filled > 0) & (filled < len(columns)) & (offsets == filled) & (what == "offset")
    unobserved = (offsets == 0) & (np.nansum(cells, axis=0) == 0) & (filled > 0)
    absent = used & (((filled < len(columns)) & ~fewer) | np.isnan(offsets) | unobserved) & (recipe.missing == "drop")
    used = used & ~absent
    remedy = "Nothing was observed, so the row can be left out with missing='drop'."
    frames.reject(exposures, used & unobserved, f"the {what} {{}} is not greater than 0", remedy, "missing")
    for column, values in zip(columns, cells, strict=True):
        frames.reject(column, np.isnan(values) & used & ~fewer, "the count is missing", _IF_MISSING, "missing")
    frames.check_offsets(exposures, offsets, used, if_missing=_IF_MISSING, sizes=what == "size")

    rounding_error = np.zeros(len(frame))
    for column, values in zip(columns, cells, strict=True):
        present = used & ~np.isnan(values)
        if kind != "count":
            values[:], unsure = _recovered(column, values, offsets / (100 if kind == "percent" else 1), present, kind)
            rounding_error += unsure
        frames.check_counts(column, values, present, if_missing=_IF_MISSING, if_fraction=_IF_FRACTION)
    counts = np.where(filled > 0, np.nansum(cells, axis=0), np.nan)
    if len(columns) > 2 and used.sum() > 2 and (counts[used] > 0).sum() > 2:
        for column, values in zip(columns, cells, strict=True):
            if (2 * values[used] == counts[used]).all() and (np.count_nonzero(cells[:, used], axis=0) > 2).any():
                raise InputError(f"The column {column.name!r} is the sum of the other counts. Leave it out.", "count")
    if recipe.period and exposure(recipe) is None and used.sum() > 2 and (counts[used] == 1).all():
        raise InputError(
            "Every count is 1, so the table lists events, and each would be one unit of offset. Give a row for each "
            "period, also those without an event, with its count and its offset.",
            "period",
        )
    if what == "size":
        remedy = "size is the number of trials; for events per unit of exposure use offset."
        frames.reject(columns[0], used & (counts > offsets), "the count {} is above its size", remedy, "size")
    no_total = ~used & ((kind != "count") | (filled < len(columns)))
    counts[~np.isfinite(counts) | (counts != np.floor(counts)) | no_total] = np.nan
    offsets[~(np.isfinite(offsets) & (offsets > 0))] = np.nan
    warnings = _about(frame, fewer & used, "An empty cell among the counts was taken for one unit less, not for 0")
    warnings += _about(
        frame,
        rounding_error > 0,
        f"The {kind} has too few digits to tell the count, which may be off by up to {rounding_error.max():g}",
    )
    return Values(counts, offsets, rounding_error, absent, warnings)


def _about(frame: pd.DataFrame, rows: Array, finding: str) -> list[str]:
    return [f"{finding} ({rows.sum():,} in all): {frames.row_names(frame, rows, 5)}."] if rows.any() else []


def _refuse_unread_parts(frame: pd.DataFrame, columns: list[pd.Series], used: Array) -> None:
    """One heading over several columns of counts must not be read as the first of them."""
    names, chosen = list(frame.columns), [column.name for column in columns]
    for column in columns:
        _refuse_merged(column, used)
        place = names.index(column.name) + 1 if column.name in names else len(names)
        if (
            place == len(names)
            or names[place] in chosen
            or not re.fullmatch(r"column_\d+|Unnamed: \d+", str(names[place]))
        ):
            continue
        beside = frames.numbers(frame.iloc[:, place], "", False)[used]
        if 2 * (beside == np.floor(beside)).sum() > len(beside):
            raise InputError(
                f"The column {names[place]!r} has whole numbers and no heading, so the heading {column.name!r} may "
                "stand over it too. Name each column with count to sum them, or give that one a heading of its own.",
                "count",
            )


def _refuse_merged(column: pd.Series, used: Array) -> None:
    origin = origin_of(column)
    if origin is not None and column.name in origin.merged:
        rows = rows_as_read(column)
        merged = used if rows is None else used & origin.merged[column.name][rows]
        remedy = "It could hold for each of them or for all together. Unmerge the cells, and fill in each."
        frames.reject(column, merged, "the number {} is merged over several cells", remedy)


def _percentages(column: pd.Series, used: Array) -> Floats:
    """3.5, "3.5 %" and a cell of 0.035 that its sheet shows as 3.5 % are all 3.5."""
    codes, written = as_written(column)
    shown = np.array([isinstance(cell, Percent) for cell in written] + [False])[codes]
    if column.dtype.kind == "O":
        column = column.astype(object).map(_without_sign)
    return np.asarray(frames.numbers(column, "percentage", used) * np.where(shown, 100, 1))


def _without_sign(cell: Any) -> Any:
    if isinstance(cell, str) and cell.rstrip().endswith("%") and is_numeral(text := cell.rstrip()[:-1].strip()):
        return text.replace(",", ".")  # no percentage has thousands
    return cell


def _recovered(column: pd.Series, values: Floats, scale: Floats, used: Array, kind: str) -> tuple[Floats, Floats]:
    """The nearest whole count, and how far others that round to the same value are from it."""
    codes, written = as_written(column)
    shown = [re.search(r"[.,](\d+)\s*%?$", cell) if isinstance(cell, str) else None for cell in written]
    digits = np.maximum(np.array([len(found[1]) if found else 0 for found in shown] + [0])[codes], decimals(values))
    with np.errstate(invalid="ignore"):
        exact = values * scale
        counts = np.round(exact)
        # A spreadsheet drops trailing zeros, so 23 beside 20.7 is 23.0.
        own, finest = ((0.5 * 10.0**-each + 1e-9) * scale for each in (digits, digits[used].max(initial=0)))
        remedy = f"Check it and its denominator, and whether it is a {kind}."
        impossible = used & np.isfinite(exact) & ~(np.abs(counts - exact) <= own)
        frames.reject(column, impossible, f"no whole count gives the {kind} {{}}", remedy, "count_as")
        reach = np.where(np.abs(counts - exact) <= finest, finest, own)
        unsure = np.maximum(np.floor(exact + reach) - counts, counts - np.maximum(np.ceil(exact - reach), 0))
    return np.where(values < 0, values, counts), np.where(used & np.isfinite(unsure), unsure, 0)
