"""Which observation belongs to which level of each random term."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.stats.models.random_effects.formula import Term
from predint_py.tables.column import Column
from predint_py.tables.table import Table


def level_codes(table: Table, terms: Sequence[Term]) -> dict[str, Array]:
    """Return each row's level of each term. Terms and levels are in lme4's order, which fixes the order of draws."""
    codes = {}
    for term in terms:
        factors = [_factor(table.column(name, f"the term (1|{term.name})")) for name in term.columns]
        # A level of a term such as a:b is one combination of the levels of its columns.
        _, combination_of_row = np.unique(np.column_stack(factors), axis=0, return_inverse=True)
        codes[term.name] = combination_of_row.ravel()
    return in_draw_order(codes)


def in_draw_order(codes: dict[str, Array]) -> dict[str, Array]:
    """Return the terms in lme4's order, in which those with the most levels come first.

    Terms that are in such an order already stay as they are. Otherwise they are sorted upwards and then reversed, so
    two terms with equally many levels change places. `codes` has each row's level of each term, counted from 0.
    """
    levels = [int(values.max()) for values in codes.values()]
    if levels == sorted(levels, reverse=True):
        return codes
    fewest_levels_first = sorted(codes, key=lambda name: int(codes[name].max()))
    return {name: codes[name] for name in reversed(fewest_levels_first)}


def _factor(column: Column) -> Array:
    """Return each row's level, in the order of R's `factor` but counted from 0. Refuse a missing level."""
    problem, remedy = "the level is missing", "Fill it in, or remove the row."
    column.refuse(column.blank(), "missing-level", problem, remedy)
    values = column.cells
    if isinstance(values.dtype, pd.CategoricalDtype):
        return np.asarray(values.cat.codes)
    places = {level: place for place, level in enumerate(sorted(values.unique(), key=_collation))}
    return np.array([places[level] for level in values])


def _collation(level: Any) -> tuple[Any, ...]:
    """Return a key that sorts numbers by size and text as a dictionary does, like R in the usual locales.

    The leading 0 or 1 puts numbers before text. Text is compared without its case first, and then "a" precedes "A".
    """
    return (1, level.casefold(), level.swapcase()) if isinstance(level, str) else (0, level)
