"""Current results that are typed in. They become a file, which is read like any other and can be given to a command."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

import predint_py as pi
from predint_py.app.options import exposure, names
from predint_py.app.uploads import Upload

FILE_NAME = "typed-results.txt"  # a spreadsheet would open a .csv, and run what looks like a formula


@dataclass(frozen=True)
class Form:
    """The fields of a row: its name, its stratum, its counts and perhaps its exposure."""

    headings: tuple[str, ...]
    counts: tuple[str, ...]
    choices: dict[str, list[tuple[str, str]]]  # for the columns of the strata
    recipe: pi.Recipe
    summed: bool  # whether a row stands for several of the history's


def form(limits: pi.ControlLimits) -> Form:
    """Where the history's rows were summed, a typed row is such a sum, and must say over how much."""
    past = limits.recipe
    by, counts, unit = names(past.by), names(past.count), exposure(past)
    word = "offset" if past.size is None else "size"
    summed = bool(past.period or (past.cluster and not _one_row_each(limits.ledger)))
    if isinstance(unit, str):
        asked = [unit]
    elif (unit is None and len(counts) > 1) or not summed:
        asked = []
    else:
        asked = ["out of how many" if word == "size" else "how many were added up" if unit is None else "in how much"]
    if asked and len(counts) > 1:
        counts = (" + ".join(counts),)
    label = next(name for name in ("name", "label", "name of the result") if name not in map(str.lower, (*by, *counts)))
    own: dict[str, Any] = {word: asked[0]} if asked else {}
    recipe = pi.Recipe(
        count=list(counts), count_as=past.count_as, cluster=label, totals="keep", header=1, delimiter="tab", **own
    )
    strata = limits.estimates
    choices = {name: [(str(key), str(key)) for key in strata.iloc[:, place].unique()] for place, name in enumerate(by)}
    return Form((label, *by, *counts, *asked), counts, choices, recipe, summed)


def _one_row_each(ledger: pd.DataFrame) -> bool:
    """The ledger of an old baseline does not say which rows were summed."""
    clusters = ledger.loc[ledger["fate"] == "used", "cluster_row"]
    return bool(len(clusters) and clusters.notna().all() and clusters.is_unique)


def as_file(form: Form, rows: Sequence[Sequence[str]]) -> Upload | None:
    """None while no row has anything but a stratum. Each row gets a name of its own, so that none are summed."""
    text, taken = io.StringIO(), set()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n", quoting=csv.QUOTE_ALL)
    writer.writerow(form.headings)
    strata = len(form.choices)
    for number, (name, *cells) in enumerate(rows, 1):
        if any(cell.strip() for cell in (name, *cells[strata:])):
            name = name.strip() or f"result {number}"
            while (key := ("".join(name.casefold().split()), *cells[:strata])) in taken:
                name += f" ({number})"
            taken.add(key)
            writer.writerow([name, *(cell.strip() for cell in cells)])
    return Upload(FILE_NAME, text.getvalue().encode(errors="replace"), text.getvalue()) if taken else None
