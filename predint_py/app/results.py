"""Limits and verdicts, as the page shows them."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd

import predint_py as pi
from predint_py.app.choices import Exclusion
from predint_py.app.grid import cell
from predint_py.app.options import exposure, names
from predint_py.app.reading import Reading

_MOST_ROWS, _MOST_OFFSETS, _MOST_STUDIES = 300, 4, 2000
_DERIVED = ("mean", "percent")
_VERDICTS = {"inside": "Inside", "above": "▲ Above", "below": "▼ Below", "no limits": "Not checked"}


class Listing(NamedTuple):
    headings: list[str]
    rows: list[tuple[str, list[str]]]  # each with its tone
    note: str


def meaning(recipe: pi.Recipe) -> list[str]:
    """What the choices say of the data, for a person to confirm."""
    counts, unit = " + ".join(f"“{name}”" for name in names(recipe.count)), exposure(recipe)
    amount = f"“{unit}”" if isinstance(unit, str) else f"{unit or 0:g} in every row"
    if recipe.size is not None:
        first = f"The count is {counts}, out of a total of {amount}."
    elif unit is not None:
        first = f"The count is {counts}, in an amount of {amount}."
    else:
        each = "filled cell" if len(names(recipe.count)) > 1 else "row"
        first = f"The count is {counts}, and every {each} stands for the same amount, such as one plate."
    same = [f"“{name}”" for name in names(recipe.cluster)] + ([recipe.period] if recipe.period else [])
    by = " and ".join(f"“{name}”" for name in names(recipe.by))
    return [
        first,
        f"Rows with the same {' and '.join(same)} are one study." if same else "Each row is one study.",
        f"Each {by} has its own limits." if by else "All rows are of one kind, and share one set of limits.",
        *_selected("Only the rows where {} are used.", recipe.where),
        *_selected("The history is the rows where {}; the others are current results.", recipe.baseline),
        *[f"The values are {recipe.count_as}s, from which the counts are worked out."] * (recipe.count_as in _DERIVED),
    ]


def _selected(sentence: str, conditions: Any) -> list[str]:
    """A saved baseline may have chosen its rows in other ways, which its ledger tells."""
    listed = [conditions] if isinstance(conditions, str) else conditions
    known = isinstance(listed, list) and all(isinstance(each, str) for each in listed)
    return [sentence.format(" and ".join(listed))] if known else []


def assessed(limits: pi.ControlLimits, progress: Callable[[int, int], None]) -> tuple[list[str], list[str]]:
    """The findings with the other warnings, and what was tested. An old baseline has no findings among its warnings."""
    found = limits.assess(progress=progress)
    told = {text.partition(" (p")[0] for text in (*found.findings, *found.notes)}
    others = [text for text in limits.warnings if text.partition(" (p")[0] not in told]
    nothing = "No finding about the history" + ("." if found.notes else ": no outlier, step or drift.")
    return found.findings + others, [nothing] * found.passed + found.notes


def strata(limits: pi.ControlLimits) -> dict[str, dict[str, Any]]:
    """By their names, as values of the columns that make them."""
    by = names(limits.recipe.by)
    keys = limits.estimates.iloc[:, : len(by)].drop_duplicates().itertuples(index=False) if by else []
    return {" / ".join(map(cell, key)): dict(zip(by, key, strict=True)) for key in keys}


def checked_strata(limits: pi.ControlLimits, check: pi.Check) -> list[str]:
    """The names of the strata that have current results, those with one that is not inside first."""
    table = check.to_frame().sort_values("verdict", key=lambda verdicts: verdicts == "inside", kind="stable")
    keys = table.iloc[:, : len(names(limits.recipe.by))].drop_duplicates().itertuples(index=False)
    return [" / ".join(map(cell, key)) for key in keys]


def limits_listing(limits: pi.ControlLimits) -> Listing:
    table, by = limits.to_frame(), names(limits.recipe.by)
    keys = [*table.columns[: len(by)], *(["phase"] if "phase" in table else [])]
    groups = table.sort_values("offset", kind="stable").groupby([*keys, "level"], dropna=False)
    place, size = groups.cumcount(), groups["offset"].transform("size")
    kept = ((size <= _MOST_OFFSETS) | (place == 0) | (place == size // 2) | (place == size - 1)).sort_index()
    rows = [
        (
            "alarm" if pd.isna(row["lowest_count"]) else "",
            [
                *(cell(row[name]) for name in keys),
                _percent(row["level"]),
                _brief(row["offset"]),
                _brief(row["expected"]),
                _range(row) or f"No limits. {row['note']}",
            ],
        )
        for row in table[kept].head(_MOST_ROWS).to_dict("records")
    ]
    note = "" if kept.all() else "These are the limits for the smallest, a middle and the largest study. "
    headings = [*by, *keys[len(by) :], "Level", _amount(limits.recipe), "Expected", "In line with the history"]
    return Listing(headings, rows, note + _cut(int(kept.sum())))


def verdict_listing(limits: pi.ControlLimits, check: pi.Check) -> Listing:
    """A long list has the results that are not inside first."""
    table, by = check.to_frame(), names(limits.recipe.by)
    if len(table) > 25:
        table = table.sort_values("verdict", key=lambda verdicts: verdicts == "inside", kind="stable")
    keys = [*table.columns[: len(by)], *(["group"] if "group" in table else []), "cluster"]
    rows = [
        (
            {"inside": "fine", "excluded": "out", "missing": "out"}.get(row["verdict"], "alarm"),
            [
                *(cell(row[name]) for name in keys),
                cell(row["count"]),
                _brief(row["offset"]),
                _percent(row["level"]),
                _range(row) or row["note"],
                _VERDICTS.get(row["verdict"], row["verdict"].capitalize()),
            ],
        )
        for row in table.head(_MOST_ROWS).to_dict("records")
    ]
    labels = [*by, *(["Group"] if "group" in table else []), "Result"]
    return Listing([*labels, "Count", _amount(limits.recipe), "Level", "Limits", "Verdict"], rows, _cut(len(table)))


def tone(check: pi.Check) -> str:
    """Only a pass that nothing qualifies looks like one."""
    return "fine" if check.unqualified else "caution" if check.passed else "alarm"


def studies(limits: pi.ControlLimits, reading: Reading, stratum: dict[str, Any] | None) -> dict[str, Exclusion]:
    """The historical studies by their first rows, each with all the rows that it is the sum of."""
    data, by = limits.data, len(names(limits.recipe.by))
    for place, value in enumerate((stratum or {}).values()):
        data = data[data.iloc[:, place] == value]
    data, ledger = data[data["role"] == "baseline"].head(_MOST_STUDIES), limits.ledger
    members = ledger[ledger["cluster_row"].isin(data["row"])].groupby("cluster_row")["row"].agg(list)
    named = limits.recipe.cluster or limits.recipe.time
    return {
        f"study-{row['row']}": Exclusion(
            " / ".join([*map(cell, [*row.values()][:by]), f"{'' if named else 'Row '}{row['cluster']}"])
            + f" (count {row['count']})",
            tuple(reading.places[member - 1] for member in members[row["row"]]),
        )
        for row in data.to_dict("records")
    }


def _amount(recipe: pi.Recipe) -> str:
    unit = exposure(recipe)
    return unit if isinstance(unit, str) else "Units" if recipe.size is None else "Out of"


def _range(row: dict[str, Any]) -> str:
    lowest, highest = row["lowest_count"], row["highest_count"]
    if pd.isna(lowest):
        return ""
    return f"{lowest:,} or more" if pd.isna(highest) else f"{lowest:,} to {highest:,}"


def _percent(level: float) -> str:
    return f"{100 * level:.6g} %"


def _brief(value: float) -> str:
    return "" if not math.isfinite(value) else f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"


def _cut(rows: int) -> str:
    return f"These are {_MOST_ROWS} of {rows:,} rows; the table in step 5 has all." * (rows > _MOST_ROWS)
