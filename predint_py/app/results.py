"""What the page takes from limits and checks: findings, strata, studies and the verdict."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import predint_py as pi
from predint_py.app.choices import Exclusion
from predint_py.app.grid import cell
from predint_py.app.options import names
from predint_py.app.reading import Reading

_MOST_STUDIES = 2000
_PER_PATIENT = (
    "Every count is 0 or 1. If the table has a row per patient, add up its rows by month in step 2, "
    "under “Sums by month”."
)
_MORE = re.compile(r"There (?:is|are) [\d,]+ more findings?\.")


class Assessed(NamedTuple):
    findings: list[str]
    warnings: list[str]  # the others
    tested: list[str]


def assessed(limits: pi.ControlLimits, progress: Callable[[int, int], None]) -> Assessed:
    """An old baseline has no findings among its warnings."""
    found = limits.assess(progress=progress)
    told = {text.partition(" (p")[0] for text in (*found.findings, *found.notes)}
    others = [text for text in limits.warnings if text.partition(" (p")[0] not in told]
    counts = limits.data["count"]
    others += [_PER_PATIENT] * bool(len(counts) > 100 and counts.max() == 1 and not limits.recipe.period)
    notes = [text for text in found.notes if not (found.passed and "chance would give" in text)]
    nothing = "No finding about the history" + ("." if notes else ": no outlier, step or drift.")
    return Assessed(found.findings, others, [nothing] * found.passed + notes)


def sentences(check: pi.Check, findings: list[str]) -> list[str]:
    """The verdict. Its first sentence names the findings, which step 3 spells out."""
    told = {text.partition(" (p")[0] for text in findings}
    first, *rest = check.headline
    return [
        first,
        *(text for text in rest if not (told and (text.partition(" (p")[0] in told or _MORE.fullmatch(text)))),
    ]


def judges_together(limits: pi.ControlLimits) -> bool:
    return bool(limits.to_frame()["simultaneous"].isin(["within", "between"]).any())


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
