"""Current results that are typed in. They become a file, which is read like any other and can be given to a command."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

import predint_py as pi
from predint_py.app.uploads import Upload
from predint_py.tables.ledger import USED
from predint_py.tables.parsing.labels import loose
from predint_py.tables.recipe import as_names, endpoint_of, exposure

FILE_NAME = "typed-results.txt"  # A spreadsheet would open a .csv, and run what looks like a formula.


@dataclass(frozen=True)
class Form:
    """The fields of a typed row: its name, its stratum, and its numbers."""

    headings: tuple[str, ...]  # The columns of the file that is made.
    labels: tuple[str, ...]  # What stands over each field on the page.
    choices: dict[str, list[tuple[str, str]]]  # The labels that each column of the strata can have.
    recipe: pi.Recipe


def form(limits: pi.ControlLimits) -> Form:
    """Return the form for results like this history's."""
    past = limits.recipe
    by = tuple(map(str, as_names(past.by)))
    combined = bool(past.period or (past.cluster and not _one_row_each(limits.ledger)))
    numbers, options = _counts(past, combined) if past.value is None else _measurements(past)
    taken = {heading.lower() for heading in (*by, *numbers)}
    own_name = [str(past.cluster[0])] if past.cluster and len(past.cluster) == 1 else []
    name = next(word for word in (*own_name, "name", "label", "name of the result") if word.lower() not in taken)
    recipe = pi.Recipe(cluster=name, header=1, delimiter="tab", **options)
    strata = limits.estimates
    choices = {column: [(str(key),) * 2 for key in strata.iloc[:, at].unique()] for at, column in enumerate(by)}
    labels = (f"{name[0].upper()}{name[1:]}, if you like", *by, *numbers.values())
    return Form((name, *by, *numbers), labels, choices, recipe)


def _counts(past: pi.Recipe, summed: bool) -> tuple[dict[str, str], dict[str, Any]]:
    """Return the labels of the fields for counts by their headings, and the options that read them.

    Where the history's rows were summed, a typed row is such a sum, and must say over how much.
    """
    counts, unit = tuple(map(str, as_names(past.count))), exposure(past)
    if isinstance(unit, str):
        amount = unit
    elif (unit is None and len(counts) > 1) or not summed:
        amount = ""
    else:
        amount = "how many were added up" if unit is None else "in how much" if past.size is None else "out of how many"
    if amount and len(counts) > 1:
        counts = (" + ".join(counts),)
    remark = f" (as a {past.count_as})" if past.count_as in ("mean", "percent") else ""
    if summed:
        remark += ", added up"
    fields = {count: count + remark for count in counts} | ({amount: amount} if amount else {})
    return fields, {"count": list(counts), "count_as": past.count_as, endpoint_of(past).offset_option: amount or None}


def _measurements(past: pi.Recipe) -> tuple[dict[str, str], dict[str, Any]]:
    """Return the same for measurements. A subject's technical replicates are not asked for, only their mean."""
    columns = {name: column for name in ("value", "size", "sd", "se") if isinstance(column := getattr(past, name), str)}
    fields = {column: column for column in columns.values()}
    if past.subject:
        return fields | {past.value: f"{past.value}, mean of one subject"}, columns | {"subject": past.subject[0]}
    return fields, columns


def _one_row_each(ledger: pd.DataFrame) -> bool:
    """Return whether each cluster is known to be a single row. The ledger of an old baseline does not say."""
    clusters = ledger.loc[ledger["fate"] == USED, "cluster_row"]
    return bool(len(clusters) and clusters.notna().all() and clusters.is_unique)


def as_file(form: Form, rows: Sequence[Sequence[str]]) -> Upload | None:
    """Return the typed rows as a file, or None while no row has anything but a stratum.

    A row without a name gets one of its own, so that only the rows which the user names alike are combined. Where a
    row holds a single number, a gap between two rows is a result that is missing. Any other empty row is an empty line.
    """
    first_number = 1 + len(form.choices)
    filled = [any(cell.strip() for cell in (row[0], *row[first_number:])) for row in rows]
    if not any(filled):
        return None
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n", quoting=csv.QUOTE_ALL)
    subject = as_names(form.recipe.subject)  # Where the history names its subjects, each row is given a number.
    writer.writerow([*form.headings, *subject])
    taken = {loose(row[0]) for row in rows}
    for number, (name, *cells) in enumerate(rows, 1):
        is_gap = len(form.headings) == first_number + 1 and any(filled[:number]) and any(filled[number:])
        if filled[number - 1] or is_gap:
            name = name.strip() or _free_name(number, taken)
            writer.writerow([name, *(cell.strip() for cell in cells), *(number for _ in subject)])
        elif any(filled[number:]):
            writer.writerow([])
    return Upload(FILE_NAME, text.getvalue().encode(errors="replace"), text.getvalue())


def _free_name(number: int, taken: set[str]) -> str:
    """Return a name for the row of this number that the user has given to no other."""
    name = f"result {number}"
    while loose(name) in taken:
        name = f"unnamed {name}"
    return name
