"""The tables of limits and of verdicts."""

import math
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

import predint_py as pi
from predint_py.app.grid import cell
from predint_py.app.meaning import DERIVED
from predint_py.app.options import exposure, names
from predint_py.app.wording import in_our_words

_MOST_ROWS, _ROWS_IN_SIGHT, _MOST_OFFSETS = 300, 12, 4
_VERDICTS = {"inside": "Inside", "above": "▲ Above", "below": "▼ Below", "no limits": "Not checked"}

_Column: TypeAlias = tuple[str, list[str]]


class Listing(NamedTuple):
    headings: list[str]
    rows: list[tuple[str, list[str]]]  # each with its tone
    note: str


def limits_listing(limits: pi.ControlLimits) -> Listing:
    table, by = limits.to_frame(), names(limits.recipe.by)
    keys = [*table.columns[: len(by)], *(["phase"] if "phase" in table else [])]
    groups = table.sort_values("offset", kind="stable").groupby([*keys, "level"], dropna=False)
    place, size = groups.cumcount(), groups["offset"].transform("size")
    kept = ((size <= _MOST_OFFSETS) | (place == 0) | (place == size // 2) | (place == size - 1)).sort_index()
    shown = table[kept].head(_MOST_ROWS)
    records = shown.to_dict("records")
    columns = [
        *((name, list(map(cell, shown[key]))) for name, key in zip([*by, *keys[len(by) :]], keys, strict=True)),
        *_amounts(shown, limits.recipe),
        ("Expected", list(map(_brief, shown["expected"]))),
    ]
    if per := _per(shown, limits.recipe):
        columns.append((f"Limits {per}", [_rates(row, limits.recipe) for row in records]))
    columns += _limits(shown, [_range(row) or f"No limits. {in_our_words(row['note'])}" for row in records])
    note = "" if kept.all() else "Shown for the smallest, a middle and the largest result of the history. "
    tones = ["alarm" if pd.isna(row["lowest_count"]) else "" for row in records]
    return _listing(columns, tones, f"{_unit(limits.recipe)} {note}{_cut(int(kept.sum()))}")


def verdict_listing(limits: pi.ControlLimits, check: pi.Check, own: pi.Recipe) -> Listing:
    """A long list has the results that are not inside first. `own` is the recipe of the current results."""
    table, by = check.to_frame(), names(limits.recipe.by)
    if len(table) > _ROWS_IN_SIGHT:
        table = table.sort_values("verdict", key=lambda verdicts: verdicts == "inside", kind="stable")
    shown = table.head(_MOST_ROWS)
    named = " / ".join(names(own.cluster or limits.recipe.cluster)) or "Name"
    keys = [*zip(by, table.columns, strict=False), *[("Group", "group")] * ("group" in table), (named, "cluster")]
    columns = [(name, list(map(cell, shown[key]))) for name, key in [*keys, ("Count", "count")]]
    columns += _amounts(shown, limits.recipe)
    if per := _per(shown, limits.recipe):
        columns.append((per.capitalize(), list(map(_brief, shown["rate"]))))
    ranges = [_range(row) or in_our_words(row["note"]) for row in shown.to_dict("records")]
    columns += _limits(shown, ranges)
    columns.append(("Verdict", [_VERDICTS.get(each, each.capitalize()) for each in shown["verdict"]]))
    tones = [{"inside": "fine", "excluded": "out", "missing": "out"}.get(each, "alarm") for each in shown["verdict"]]
    return _listing(columns, tones, _cut(len(table)))


def _listing(columns: list[_Column], tones: list[str], note: str) -> Listing:
    rows = [(tone, [cells[place] for _, cells in columns]) for place, tone in enumerate(tones)]
    return Listing([heading for heading, _ in columns], rows, note)


def _amounts(table: pd.DataFrame, recipe: pi.Recipe) -> list[_Column]:
    """No column where each result is one row, and nothing more is known of its amount."""
    unit = exposure(recipe)
    if unit is None and (table["offset"].dropna() == 1).all():
        return []
    if unit is None:
        unit = "Columns added up" if len(names(recipe.count)) > 1 else "Rows added up"
    elif not isinstance(unit, str):
        unit = "Amount" if recipe.size is None else "Out of"
    return [(unit, list(map(_brief, table["offset"])))]


def _limits(table: pd.DataFrame, ranges: list[str]) -> list[_Column]:
    levels = list(map(_percent, table["level"]))
    if len(set(levels)) == 1:
        return [(f"{levels[0]} limits of the count", ranges)]
    return [("Level", levels), ("Limits of the count", ranges)]


def _unit(recipe: pi.Recipe) -> str:
    what = " + ".join(names(recipe.count))
    derived = f" The limits are for the whole count, not for the {recipe.count_as}." * (recipe.count_as in DERIVED)
    return f"A count of {what} is inside if it lies in this range, its ends included.{derived}"


def _per(table: pd.DataFrame, recipe: pi.Recipe) -> str:
    """The words for the rates, if any were asked for."""
    if "per" not in table or table["per"].isna().all():
        return ""
    per = table["per"].max()
    if recipe.size is not None and per in (1, 100):
        return "as a share" if per == 1 else "in per cent"
    return "per unit" if per == 1 else f"per {per:,.0f}"


def _rates(row: dict[str, Any], recipe: pi.Recipe) -> str:
    if pd.isna(row["lowest_count"]):
        return ""
    lower, upper = (row[name] for name in ("lower_rate", "upper_rate"))
    lowest = _brief(lower) if lower > 0 else "0"
    highest = _brief(upper if recipe.size is None or upper < row["per"] else row["per"])
    return f"{lowest} to {highest}" if highest else f"{lowest} or more"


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
