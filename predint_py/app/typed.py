"""Current results that are typed in. They become a file, which is read like any other and can be given to a command."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

import predint_py as pi
from predint_py.app.uploads import Upload
from predint_py.history.ledger import USED
from predint_py.history.recipe import as_names, endpoint_of, exposure

FILE_NAME = "typed-results.txt"  # A spreadsheet would open a .csv, and run what looks like a formula.


@dataclass(frozen=True)
class Form:
    """The fields of a typed row: its name, its stratum, and its numbers."""

    headings: tuple[str, ...]  # The columns of the file that is made.
    labels: tuple[str, ...]  # What stands over each field on the page.
    choices: dict[str, list[tuple[str, str]]]  # The labels that each column of the strata can have.
    recipe: pi.Recipe
    subjects: bool  # Whether a row is one subject, so that the rows with the same name are one result.


def form(limits: pi.ControlLimits) -> Form:
    """Return the form for results like this history's."""
    past = limits.recipe
    by = tuple(map(str, as_names(past.by)))
    combined = bool(past.period or (past.cluster and not _one_row_each(limits.ledger)))
    numbers, options = _counts(past, combined) if past.value is None else _measurements(past)
    taken = {heading.lower() for heading in (*by, *numbers)}
    name = next(word for word in ("name", "label", "name of the result") if word not in taken)
    recipe = pi.Recipe(cluster=name, totals="keep", header=1, delimiter="tab", **options)
    strata = limits.estimates
    choices = {column: [(str(key),) * 2 for key in strata.iloc[:, at].unique()] for at, column in enumerate(by)}
    subjects = past.value is not None and past.size is None and combined
    labels = ("Group, if there are several" if subjects else "Name, if you like", *by, *numbers.values())
    return Form((name, *by, *numbers), labels, choices, recipe, subjects)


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
    remark = f" (as a {past.count_as})" * (past.count_as in ("mean", "percent")) + ", added up" * summed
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

    Each row gets a name of its own, so that none are combined, unless the rows are subjects.
    """
    text, taken = io.StringIO(), set()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n", quoting=csv.QUOTE_ALL)
    numbered = as_names(form.recipe.subject)  # Where the history names its subjects, each row is given a number.
    writer.writerow([*form.headings, *numbered])
    strata = len(form.choices)
    for number, (name, *cells) in enumerate(rows, 1):
        if any(cell.strip() for cell in (name, *cells[strata:])):
            name = name.strip() or ("new group" if form.subjects else f"result {number}")
            while (key := ("".join(name.casefold().split()), *cells[:strata])) in taken and not form.subjects:
                name += f" ({number})"
            taken.add(key)
            writer.writerow([name, *(cell.strip() for cell in cells), *[number] * len(numbered)])
    return Upload(FILE_NAME, text.getvalue().encode(errors="replace"), text.getvalue()) if taken else None
