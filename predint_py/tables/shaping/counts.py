"""Each row's count and offset, from one column or several, or from a mean or a percentage."""

import re
from typing import Any

import numpy as np
import pandas as pd

from predint_py import _arguments as arguments
from predint_py._typing import Array, Floats
from predint_py.errors import refusal
from predint_py.messages import Message, Term
from predint_py.stats.endpoints import Totals
from predint_py.tables.formats.sheet import Percent
from predint_py.tables.origin import as_written
from predint_py.tables.parsing import frames
from predint_py.tables.recipe import Recipe, endpoint_of, exposure
from predint_py.tables.rules.arithmetic import decimals
from predint_py.tables.shaping.columns import IF_MISSING, Values, numbers, offset_column, value_columns
from predint_py.tables.shaping.empty_periods import refuse_list_of_events
from predint_py.tables.spelling.cells import is_numeral

_IF_FRACTION = Message(
    "fraction-as-count",
    "If these are measurements, name the column with {option.value} in place of {option.count}. Otherwise give the "
    "total that was counted, or say what this is with {option.count_as:mean} or {option.count_as:percent}.",
)


def read_counts(frame: pd.DataFrame, recipe: Recipe, used: Array) -> Values:
    """Return each row's count and offset. Only the `used` rows are validated, since the others are only ever shown."""
    columns, endpoint = value_columns(frame, recipe), endpoint_of(recipe)
    word, sizes = endpoint.offset_option, endpoint.whole_offsets
    kind = arguments.choice("count_as", recipe.count_as or "count", ("count", "mean", "percent"))
    if kind != "count" and exposure(recipe) is None:
        text = "A {kind} needs what it is of. Give {option.offset}, or {option.size} for proportions."
        raise refusal("no-denominator", text, "offset", kind=kind)
    _refuse_unread_parts(frame, columns, used)
    cells = _percentages(columns, recipe, used) if kind == "percent" else numbers(columns, "count", recipe, used)
    filled, exposures = (~np.isnan(cells)).sum(axis=0), offset_column(frame, recipe)
    if exposures is None:
        same = filled if exposure(recipe) is None else arguments.exposures(word, exposure(recipe), sizes=sizes)
        exposures = pd.Series(np.broadcast_to(same, len(frame)), index=frame.index, name=word)
    (offsets,) = numbers([exposures], word, recipe, used)

    # An empty cell among several is one unit less, where the offset says so too.
    one_unit_each = (offsets == filled) & (not sizes)
    fewer = (filled > 0) & (filled < len(columns)) & one_unit_each
    unobserved = (offsets == 0) & (np.nansum(cells, axis=0) == 0) & (filled > 0)
    absent = used & (((filled < len(columns)) & ~fewer) | np.isnan(offsets) | unobserved) & (recipe.missing == "drop")
    used = used & ~absent
    remedy = "Nothing was observed, so the row can be left out with {option.missing:drop}."
    problem = "the {word} {value} is not greater than 0"
    frames.refuse_cells(exposures, used & unobserved, "unobserved", problem, remedy, "missing", word=Term(word))
    for column, values in zip(columns, cells, strict=True):
        empty = np.isnan(values) & used & ~fewer
        frames.refuse_cells(column, empty, "missing-count", "the count is missing", IF_MISSING, "missing")
    frames.check_offsets(exposures, offsets, used, if_missing=IF_MISSING, sizes=sizes)

    rounding_error = np.zeros(len(frame))
    for column, values in zip(columns, cells, strict=True):
        present = used & ~np.isnan(values)
        if kind != "count":
            values[:], unsure = _recovered(column, values, offsets / (100 if kind == "percent" else 1), present, kind)
            rounding_error += unsure
        frames.check_counts(column, values, present, if_missing=IF_MISSING, if_fraction=_IF_FRACTION)
    counts = np.where(filled > 0, np.nansum(cells, axis=0), np.nan)
    _refuse_sum_of_others(columns, cells[:, used])
    refuse_list_of_events(recipe, counts[used])
    remedy = "{option.size} is the number of trials; for events per unit of exposure use {option.offset}."
    too_many = used & (counts > endpoint.ceiling(offsets))
    problem = "the count {value} is above its {term.size}"
    frames.refuse_cells(columns[0], too_many, "count-above-size", problem, remedy, "size")

    no_total = ~used & ((kind != "count") | (filled < len(columns)))
    counts[~np.isfinite(counts) | (counts != np.floor(counts)) | no_total] = np.nan
    offsets[~(np.isfinite(offsets) & (offsets > 0))] = np.nan
    warnings = []
    if (fewer := fewer & used).any():
        text = (
            "An empty cell among a row's counts was not taken for 0. The row has one unit less, such as two plates in "
            "place of three ({number:,} in all): {rows}."
        )
        warnings.append(Message("one-unit-less", text, number=fewer.sum(), rows=frames.rows(frame, fewer, 5)))
    if (rough := rounding_error > 0).any():
        text = (
            "The {kind} has too few digits to tell the count, which may be off by up to {most:g} "
            "({number:,} in all): {rows}."
        )
        rows = frames.rows(frame, rough, 5)
        warnings.append(
            Message("rough-count", text, kind=kind, most=rounding_error.max(), number=rough.sum(), rows=rows)
        )
    replicates = cells if len(columns) > 1 and one_unit_each[used].all() else None
    return Values(Totals.single(counts, offsets), rounding_error, absent, [*warnings], replicates)


def _refuse_sum_of_others(columns: list[pd.Series], cells: Floats) -> None:
    """Refuse a column of counts that is, in every row, the sum of the other columns."""
    if len(columns) < 3 or not (np.count_nonzero(cells, axis=0) > 2).any():
        return
    totals = np.nansum(cells, axis=0)
    for column, values in zip(columns, cells, strict=True):
        if np.count_nonzero(totals) > 2 and (2 * values == totals).all():
            text = "The column {column!r} is the sum of the other counts. Leave it out."
            raise refusal("sum-column", text, "count", column=column.name)


def _refuse_unread_parts(frame: pd.DataFrame, columns: list[pd.Series], used: Array) -> None:
    """One heading over several columns of counts must not be read as the first of them."""
    names, chosen = list(frame.columns), [column.name for column in columns]
    for column in columns:
        place = names.index(column.name) + 1 if column.name in names else len(names)
        if (
            place == len(names)
            or names[place] in chosen
            or not re.fullmatch(r"column_\d+|Unnamed: \d+", str(names[place]))
        ):
            continue
        beside = frames.numbers(frame.iloc[:, place], "", False)[used]
        if 2 * (beside == np.floor(beside)).sum() > len(beside):
            raise refusal(
                "heading-over-several",
                "The column {beside!r} has whole numbers and no heading, so the heading {column!r} may stand over it "
                "too. Name each column with {option.count} to sum them, or give that one a heading of its own.",
                "count",
                beside=names[place],
                column=column.name,
            )


def _percentages(columns: list[pd.Series], recipe: Recipe, used: Array) -> Floats:
    """Return percentages. The cells 3.5 and "3.5 %", and a 0.035 that its sheet shows as 3.5 %, are all 3.5."""
    factors = []
    for codes, written in map(as_written, columns):
        factors.append(np.array([100 if isinstance(cell, Percent) else 1 for cell in written] + [1])[codes])
    plain = [column.astype(object).map(_without_sign) if column.dtype.kind == "O" else column for column in columns]
    return np.asarray(numbers(plain, "percentage", recipe, used) * factors)


def _without_sign(cell: Any) -> Any:
    if isinstance(cell, str) and cell.rstrip().endswith("%") and is_numeral(text := cell.rstrip()[:-1].strip()):
        return text.replace(",", ".")  # no percentage has thousands
    return cell


def _recovered(column: pd.Series, values: Floats, scale: Floats, used: Array, kind: str) -> tuple[Floats, Floats]:
    """Return the whole count nearest to each mean or percentage, and how far off rounding may have put it."""
    codes, written = as_written(column)
    shown = [re.search(r"[.,](\d+)\s*%?$", cell) if isinstance(cell, str) else None for cell in written]
    lengths = [
        len(found[1]) if found else getattr(cell, "decimals", 0) for found, cell in zip(shown, written, strict=True)
    ]
    digits = np.maximum(np.array([*lengths, 0])[codes], decimals(values))
    with np.errstate(invalid="ignore"):
        exact = values * scale
        counts = np.round(exact)
        # A spreadsheet drops trailing zeros, so 23 beside 20.7 is 23.0.
        own, finest = ((0.5 * 10.0**-each + 1e-9) * scale for each in (digits, digits[used].max(initial=0)))
        remedy = "Check it and its denominator, and whether it is a {kind}."
        impossible = used & np.isfinite(exact) & ~(np.abs(counts - exact) <= own)
        problem = "no whole count gives the {kind} {value}"
        frames.refuse_cells(column, impossible, "no-whole-count", problem, remedy, "count_as", kind=kind)
        reach = np.where(np.abs(counts - exact) <= finest, finest, own)
        unsure = np.maximum(np.floor(exact + reach) - counts, counts - np.maximum(np.ceil(exact - reach), 0))
    return np.where(values < 0, values, counts), np.where(used & np.isfinite(unsure), unsure, 0)
