"""How a history was read, in sentences that a person can confirm."""

from typing import Any

import pandas as pd

import predint_py as pi
from predint_py.tables.ledger import USED
from predint_py.tables.recipe import as_names, exposure


def describe(recipe: pi.Recipe, ledger: pd.DataFrame | None) -> list[str]:
    """Return sentences on how a history was read: its results, which rows make one, which are used, and its strata."""
    sentences = _results(recipe)
    sentences.append(_clusters(recipe, ledger))
    sentences += _selected("Only the rows where {} are used.", recipe.where)
    sentences += _selected("The history is the rows where {}; the others are current results.", recipe.baseline)
    if recipe.where is None and recipe.baseline is None:
        sentences.append("All are ordinary past results: none is a treated group, or a result to be judged.")
    by = _quoted(recipe.by)
    if by:
        sentences.append(f"Each {by} has its own limits.")
    else:
        sentences.append("All are of one kind, and share one set of limits.")
    return sentences


def describe_study(recipe: pi.Recipe) -> list[str]:
    """Return what the recipe of a study without a history says about its results."""
    sentences = _results(recipe)
    by = _quoted(recipe.by)
    if by:
        sentences.append(f"Each {by} gets its own call.")
    else:
        sentences.append("All rows are of one kind, and get one call.")
    return sentences


def _results(recipe: pi.Recipe) -> list[str]:
    if recipe.value is None:
        return _counts(recipe)
    return _measurements(recipe)


def _counts(recipe: pi.Recipe) -> list[str]:
    """Return the sentences on what was counted, and in how much or out of how many."""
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
    """Return the sentences on what was measured, and on what one row stands for."""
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
    """Return the offset or the size in words: its column, or the one number for all rows."""
    amount = exposure(recipe)
    if isinstance(amount, str):
        return _quoted(amount)
    return f"{amount:g} in every row"


def _clusters(recipe: pi.Recipe, ledger: pd.DataFrame | None) -> str:
    """Return the sentence on which rows make one result, with the numbers of both if the ledger has them."""
    shared = " and ".join(name for name in (_quoted(recipe.cluster), recipe.period) if name)
    cluster_of_row = pd.Series()  # For each row that is used. It is empty where the ledger does not say.
    if ledger is not None:
        cluster_of_row = ledger.loc[ledger["fate"] == USED, "cluster_row"].dropna()
    rows = len(cluster_of_row)
    no_rows_were_combined = rows > 0 and cluster_of_row.is_unique
    if not shared or no_rows_were_combined:
        return "Each row is one result, such as a study or a month."
    combined = "are added up" if recipe.value is None else "are one study"
    sentence = f"Rows with the same {shared} {combined}"
    if rows:
        sentence += f": {rows:,} rows make {cluster_of_row.nunique():,} results"
    return f"{sentence}."


def _selected(sentence: str, conditions: Any) -> list[str]:
    """Return a list with the sentence, with these conditions in the place of its {}.

    The list is empty if there are no conditions, or if the rows were chosen in another way, as by a number or a mask.
    """
    listed = as_names(conditions)
    if listed and all(isinstance(text, str) for text in listed):
        return [sentence.format(" and ".join(listed))]
    return []


def _quoted(names: Any, joint: str = " and ") -> str:
    return joint.join(f"“{name}”" for name in as_names(names))
