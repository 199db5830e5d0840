"""Which of the rows that the user took out are whole strata or experiments, and which belong to what was judged."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.results.study.columns import Column, Columns
from predint_py.results.study.doses import read_doses
from predint_py.results.study.grouping import stratum_title
from predint_py.results.study.options import StudyOptions
from predint_py.results.study.roles import chosen_rows, may_be_control, may_be_positive
from predint_py.tables import vocabulary
from predint_py.tables.names import matches
from predint_py.tables.parsing import frames
from predint_py.tables.parsing.labels import loose
from predint_py.tables.recipe import Recipe, as_names
from predint_py.tables.shaping.clusters import labelled
from predint_py.tables.shaping.columns import value_columns
from predint_py.tables.shaping.selection import clauses
from predint_py.tables.whole_table import WholeTable


@dataclass(frozen=True, eq=False)
class Part:
    """A stratum or an experiment that was not judged."""

    name: str  # Such as "TA102" or "Experiment II".
    rows: Array  # Its places in the whole table.


@dataclass(frozen=True, eq=False)
class Division:
    """The rows that were taken out, by what they belong to."""

    within: tuple[str, ...]  # What the judged rows are, where a column tells them from the parts: "Experiment I".
    parts: list[Part]
    strays: Array  # For each row of the whole table, whether it is missing from an experiment that was judged.


def divide(whole: WholeTable, recipe: Recipe, options: StudyOptions) -> Division:
    """Sort the rows that were taken out into whole parts, and strays from the groups that were judged.

    A row is of another part if its stratum was not judged. It is also if a column has one label for the judged rows,
    and another for this row, where that column tells experiments apart: its heading says so, or some other label has
    controls and doses of its own, or is another test item at several doses. A row whose label is empty is a stray.
    Parts that have only controls, such as the history's own rows, are passed over, and so are rows with neither a dose
    nor a result.
    """
    columns = Columns.of(whole.frame, recipe, options)
    chosen = chosen_rows(whole.frame, columns, options, whole.judged)
    number = read_doses(columns.dose, options.dose_order).number
    positive = may_be_positive(columns, chosen)
    control = may_be_control(columns, number, chosen) & ~positive
    dosed = ~control & ~positive

    by = [Column(frames.column(whole.frame, name, "by")) for name in as_names(recipe.by)]
    stratum = _combined([column.mapped(loose, object) for column in by], len(whole.frame))
    has_stratum = np.all([whole.taken_out, *(column.text != "" for column in by)], axis=0)
    elsewhere = has_stratum & ~np.isin(stratum, stratum[whole.judged])

    dividing, foreign = [], np.zeros(len(whole.frame), bool)
    for column in _in_order(columns, recipe):
        rows = _of_other_experiments(column, columns, whole, stratum, control, dosed)
        if (rows & ~foreign & ~elsewhere & ~control).any():
            dividing.append((column, rows))
        # Historical controls beside the study need no name, but they are no strays either.
        foreign |= rows

    members = defaultdict(list)
    for row in np.flatnonzero(foreign | elsewhere).tolist():
        names = [labelled(column.name, column.text[row]) for column, rows in dividing if rows[row]]
        members[", ".join(names) or stratum_title(recipe.by, tuple(column.text[row] for column in by))].append(row)
    parts = [Part(name, np.array(rows)) for name, rows in members.items() if not control[rows].all()]
    judged_doses = np.flatnonzero(whole.judged & (dosed | ~(whole.judged & dosed).any()))
    within = [labelled(column.name, " and ".join(column.labels(judged_doses))) for column, _ in dividing]
    has_content = np.any([columns.dose.text != "", *map(_is_filled, value_columns(whole.frame, recipe))], axis=0)
    return Division(tuple(within), parts, whole.taken_out & has_content & ~foreign & ~elsewhere)


def _is_filled(values: pd.Series) -> Array:
    return ~frames.blank(values)


def _combined(columns: list[Array], rows: int) -> Array:
    """Number the combinations of these columns' labels."""
    codes = np.zeros(rows, np.int64)
    for labels in columns:
        codes = pd.factorize(codes * rows + pd.factorize(labels)[0])[0]
    return codes


def _in_order(columns: Columns, recipe: Recipe) -> list[Column]:
    """Return the columns that could tell experiments apart. Those that the user selected by come first."""
    conditions = [] if recipe.where is None else (clauses(recipe.where, "where", every=True) or [[]])[0]
    selected = [condition.column for condition in conditions]
    candidates = [column for column in columns.others if not vocabulary.tells_replicates_apart(column.name)]
    return sorted(
        (column for column in candidates if column.name not in columns.pooled),
        key=lambda column: (not matches(selected, column.name), not vocabulary.is_study(column.name)),
    )


def _of_other_experiments(
    column: Column, columns: Columns, whole: WholeTable, stratum: Array, control: Array, dosed: Array
) -> Array:
    """Return the rows that were taken out, and that are of another experiment by this column."""
    nothing = np.zeros(len(stratum), bool)
    names_items = column in columns.treatments
    judged = whole.judged & dosed if names_items else whole.judged
    labels = pd.DataFrame({"stratum": stratum, "label": column.text, "dose": columns.dose.text})
    own = labels[judged].groupby("stratum")["label"].nunique()
    if not len(own) or own.max() > 1 or (column.text[judged] == "").any():
        return nothing
    other = whole.taken_out & (column.text != "") & ~labels["label"].isin(column.text[whole.judged]).to_numpy()
    if vocabulary.is_study(column.name):
        return np.asarray(other)
    with_doses = labels[other & dosed].groupby("label")["dose"].nunique()
    if names_items:  # Test items may share their controls, and a name at one dose may be a positive control's.
        return np.asarray(other & labels["label"].isin(with_doses.index[with_doses > 1]).to_numpy())
    return np.asarray(other) if with_doses.index.isin(column.text[other & control]).any() else nothing
