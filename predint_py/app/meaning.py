"""How a history was read, in sentences."""

from typing import Any

import pandas as pd

from predint_py.app.options import exposure, names
from predint_py.app.reading import Reading

DERIVED = ("mean", "percent")


def meaning(history: Reading) -> list[str]:
    """What the choices say of the data, for a person to confirm."""
    recipe = history.recipe
    counts, unit = " + ".join(f"“{name}”" for name in names(recipe.count)), exposure(recipe)
    amount = f"“{unit}”" if isinstance(unit, str) else f"{unit or 0:g} in every row"
    if recipe.size is not None:
        first = f"The count is {counts}, out of a total of {amount}."
    elif unit is not None:
        first = f"The count is {counts}, in an amount of {amount}."
    else:
        each = "filled cell" if len(names(recipe.count)) > 1 else "row"
        first = f"The count is {counts}, and every {each} stands for the same amount, such as one plate."
    by = " and ".join(f"“{name}”" for name in names(recipe.by))
    chosen = [
        *_selected("Only the rows where {} are used.", recipe.where),
        *_selected("The history is the rows where {}; the others are current results.", recipe.baseline),
    ]
    everything = recipe.where is None and recipe.baseline is None
    return [
        first,
        *[f"The values are {recipe.count_as}s, from which the counts are worked out."] * (recipe.count_as in DERIVED),
        _sums(history),
        *chosen,
        *["All are ordinary past results: none is a treated group, or a result to be judged."] * everything,
        f"Each {by} has its own limits." if by else "All are of one kind, and share one set of limits.",
    ]


def _sums(history: Reading) -> str:
    recipe, ledger = history.recipe, history.ledger
    same = [f"“{name}”" for name in names(recipe.cluster)] + ([recipe.period] if recipe.period else [])
    used = pd.Series() if ledger is None else ledger.loc[ledger["fate"] == "used", "cluster_row"].dropna()
    if not same or (len(used) and used.is_unique):
        return "Each row is one result, such as a study or a month."
    outcome = f": {len(used):,} rows make {used.nunique():,} results" * bool(len(used))
    return f"Rows with the same {' and '.join(same)} are added up{outcome}."


def _selected(sentence: str, conditions: Any) -> list[str]:
    """A saved baseline may have chosen its rows in other ways, which its ledger tells."""
    listed = [conditions] if isinstance(conditions, str) else conditions
    known = isinstance(listed, list) and all(isinstance(each, str) for each in listed)
    return [sentence.format(" and ".join(listed))] if known else []
