"""Each row's measurement: that of one subject, or a mean with its number of subjects and their spread."""

import numpy as np
import pandas as pd

from predint_py import _arguments as arguments
from predint_py._typing import Array, Floats
from predint_py.errors import refusal
from predint_py.messages import Option
from predint_py.stats.endpoints import Endpoint, Totals
from predint_py.tables.parsing import frames
from predint_py.tables.recipe import Recipe, endpoint_of
from predint_py.tables.shaping import grouping
from predint_py.tables.shaping.columns import CORRECT_IT, IF_MISSING, Values, numbers, offset_column, value_columns

#: Larger values have no square that a float can hold, and no laboratory measures them.
_LARGEST = 1e100


def read_measurements(frame: pd.DataFrame, recipe: Recipe, used: Array) -> Values:
    """Return each row's measurement. Only the `used` rows are validated, since the others are only ever shown."""
    _check_options(recipe)
    (column,) = value_columns(frame, recipe)
    (values,) = numbers([column], "value", recipe, used)
    size_column = offset_column(frame, recipe)
    if size_column is None:
        size = 1.0 if recipe.size is None else arguments.whole("size", recipe.size)
        size_column = pd.Series(np.full(len(frame), size), index=frame.index, name="size")
    (sizes,) = numbers([size_column], "size", recipe, used)
    absent = used & np.isnan(values + sizes) & (recipe.missing == "drop")
    used = used & ~absent
    frames.refuse_cells(column, used & np.isnan(values), "missing-value", "the value is missing", IF_MISSING, "missing")
    huge = used & (np.abs(values) > _LARGEST)
    frames.refuse_cells(column, huge, "huge-value", "the value {value} is too large to work with", CORRECT_IT)
    frames.check_offsets(size_column, sizes, used, if_missing=IF_MISSING, sizes=True)

    totals = Totals.single(np.where(np.isfinite(values), values, np.nan), np.where(sizes > 0, sizes, np.nan))
    if recipe.sd is not None or recipe.se is not None:
        totals = _with_spread(totals, _standard_deviations(frame, recipe, sizes, used), endpoint_of(recipe))
    if recipe.subject is None:
        check_scale(frame, recipe, values, used)
    return Values(totals, np.zeros(len(frame)), absent, [])


def check_scale(frame: pd.DataFrame, recipe: Recipe, values: Floats, used: Array) -> None:
    """Refuse a value that has no logarithm, where one is to be taken."""
    with np.errstate(invalid="ignore", divide="ignore"):
        impossible = used & ~np.isfinite(endpoint_of(recipe).to_scale(values))
    problem = "the value {value} has no logarithm" + " even as its subject's average" * (recipe.subject is not None)
    remedy = (
        "Use {option.add} to add a constant that makes every value positive, or leave {option.transform} out. "
        "If the value stands for a failed measurement, exclude the row."
    )
    frames.refuse_cells(value_columns(frame, recipe)[0], impossible, "no-logarithm", problem, remedy, "add")


def subject_averages(rows: Totals, subject: Array) -> Totals:
    """Return one entry for each subject, which is the plain average of its technical replicates."""
    averages = np.bincount(subject, rows.value) / np.bincount(subject)
    return Totals.single(averages, rows.offset[grouping.firsts(subject)])


def _check_options(recipe: Recipe) -> None:
    spread = "sd" if recipe.se is None else "se"
    if getattr(recipe, spread) is not None and recipe.size is None:
        text = "{spread} needs the number of subjects in each mean. Give it with {option.size}."
        raise refusal("spread-without-size", text, "size", spread=Option(spread))
    if recipe.subject is not None and recipe.size is not None:
        text = "{option.subject} is for rows of single subjects, and {option.size} for rows of means. Give one of them."
        raise refusal("subject-and-size", text, "subject")


def _standard_deviations(frame: pd.DataFrame, recipe: Recipe, sizes: Floats, used: Array) -> Floats:
    name = "sd" if recipe.se is None else "se"
    column, several = frames.column(frame, getattr(recipe, name), name), used & (sizes > 1)
    (spreads,) = numbers([column], name, recipe, several)
    remedy = "Fill it in, or exclude the row."
    frames.refuse_cells(column, several & np.isnan(spreads), "missing-spread", "the spread is missing", remedy, name)
    impossible = several & ((spreads < 0) | (spreads > _LARGEST))
    frames.refuse_cells(column, impossible, "impossible-spread", "{value} cannot be a spread", CORRECT_IT, name)
    return np.where(several, spreads * np.sqrt(np.where(several & (name == "se"), sizes, 1)), 0)


def _with_spread(means: Totals, sd: Floats, endpoint: Endpoint) -> Totals:
    value, variance = endpoint.from_moments(means.value, sd**2)
    return Totals(value, means.offset, (means.offset - 1) * variance, means.offset - 1)
