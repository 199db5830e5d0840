"""How a history was read, in sentences that a person can confirm."""

from typing import Any

import pandas as pd

import predint_py as pi
from predint_py.tables.ledger import USED
from predint_py.tables.recipe import as_names, exposure


def describe(recipe: pi.Recipe, ledger: pd.DataFrame | None) -> list[str]:
    """Return what the recipe says about the data."""
    sentences = [
        *_results(recipe),
        _clusters(recipe, ledger, "are added up" if recipe.value is None else "are one study"),
    ]
    sentences += _selected("Only the rows where {} are used.", recipe.where)
    sentences += _selected("The history is the rows where {}; the others are current results.", recipe.baseline)
    if recipe.where is None and recipe.baseline is None:
        sentences.append("All are ordinary past results: none is a treated group, or a result to be judged.")
    by = _quoted(recipe.by)
    return [*sentences, f"Each {by} has its own limits." if by else "All are of one kind, and share one set of limits."]


def describe_study(recipe: pi.Recipe) -> list[str]:
    """Return what the recipe of a study without a history says about its results."""
    by = _quoted(recipe.by)
    return [*_results(recipe), f"Each {by} gets its own call." if by else "All rows are of one kind, and get one call."]


def _results(recipe: pi.Recipe) -> list[str]:
    return _counts(recipe) if recipe.value is None else _measurements(recipe)


def _counts(recipe: pi.Recipe) -> list[str]:
    counts = _quoted(recipe.count, " + ")
    if exposure(recipe) is not None:
        relation = "in an amount" if recipe.size is None else "out of a total"
        sentences = [f"The count is {counts}, {relation} of {_amount(recipe)}."]
    else:
        unit = "filled cell" if len(as_names(recipe.count)) > 1 else "row"
        sentences = [f"The count is {counts}, and every {unit} stands for the same amount, such as one plate."]
    if recipe.count_as in ("mean", "percent"):
        sentences.append(f"The values are {recipe.count_as}s, from which the counts are worked out.")
    return sentences


def _measurements(recipe: pi.Recipe) -> list[str]:
    scale = ", on the scale of its logarithm" if recipe.transform == "log" else ""
    sentences = [f"The measurement is {_quoted(recipe.value)}{scale}."]
    if recipe.size is not None:
        spread = ""
        if recipe.sd is not None:
            spread = f", with the standard deviation {_quoted(recipe.sd)}"
        elif recipe.se is not None:
            spread = f", with the standard error {_quoted(recipe.se)}"
        sentences.append(f"Each row is a mean{spread}. Its number of subjects is {_amount(recipe)}.")
    elif recipe.subject:
        same = _quoted(recipe.subject)
        sentences.append(f"A study’s rows with the same {same} are one subject, and are averaged first.")
    elif recipe.cluster or recipe.period:
        sentences.append("Each row is one subject, such as an animal.")
    return sentences


def _amount(recipe: pi.Recipe) -> str:
    amount = exposure(recipe)
    return _quoted(amount) if isinstance(amount, str) else f"{amount:g} in every row"


def _clusters(recipe: pi.Recipe, ledger: pd.DataFrame | None, combined: str) -> str:
    same = " and ".join(filter(None, [_quoted(recipe.cluster), recipe.period]))
    used = pd.Series() if ledger is None else ledger.loc[ledger["fate"] == USED, "cluster_row"].dropna()
    if not same or (len(used) and used.is_unique):
        return "Each row is one result, such as a study or a month."
    numbers = f": {len(used):,} rows make {used.nunique():,} results" if len(used) else ""
    return f"Rows with the same {same} {combined}{numbers}."


def _selected(sentence: str, conditions: Any) -> list[str]:
    """Return the sentence about these conditions. A baseline that chose its rows in another way gets none."""
    listed = as_names(conditions)
    return [sentence.format(" and ".join(listed))] if listed and all(isinstance(text, str) for text in listed) else []


def _quoted(names: Any, joint: str = " and ") -> str:
    return joint.join(f"“{name}”" for name in as_names(names))
