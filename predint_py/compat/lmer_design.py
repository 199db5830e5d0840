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
        codes[term.name] = np.unique(np.column_stack(factors), axis=0, return_inverse=True)[1].ravel()
    return in_draw_order(codes)


def in_draw_order(codes: dict[str, Array]) -> dict[str, Array]:
    """Sort the terms as lme4 does: most levels first, with ties reversed whenever any sorting is needed."""
    levels = [int(values.max()) for values in codes.values()]
    if levels == sorted(levels, reverse=True):
        return codes
    return dict(sorted(codes.items(), key=lambda item: int(item[1].max()))[::-1])


def _factor(column: Column) -> Array:
    """Return each row's level, numbered as R's `factor` would number it."""
    problem, remedy = "the level is missing", "Fill it in, or remove the row."
    column.refuse(column.blank(), "missing-level", problem, remedy)
    values = column.cells
    if isinstance(values.dtype, pd.CategoricalDtype):
        return np.asarray(values.cat.codes)
    places = {level: place for place, level in enumerate(sorted(values.unique(), key=_collation))}
    return np.array([places[level] for level in values])


def _collation(level: Any) -> tuple[Any, ...]:
    """Return a key that sorts numbers by size and text as a dictionary does, like R in the usual locales."""
    return (1, level.casefold(), level.swapcase()) if isinstance(level, str) else (0, level)
