"""What the page offers to exclude: rows, the studies of a history, and the doses of a study."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import predint_py as pi
from predint_py.app.choices import Exclusion
from predint_py.app.exclusions import cell, naming_columns
from predint_py.app.reading import Reading
from predint_py.results.study.result import evaluation_of
from predint_py.tables.recipe import as_names

_MOST_STUDIES = 2000
#: The label of a row quotes so many of its first cells, cut off after so many letters.
_MOST_CELLS = 6
_MOST_LETTERS = 70


class Offer(NamedTuple):
    """One entry in the list of what can be excluded."""

    exclusion: Exclusion
    wider: str = ""  # The key of the offer of the whole study, if a click on this one's dot in the chart picks that.


def of_row(reading: Reading, row: int) -> Offer:
    """Return the offer of a single row, counted from 1. It is called by its place in the user's file."""
    assert reading.table is not None
    place = reading.places[row - 1]
    file, sheet, line = place
    label = f"Line {line}"
    if len(reading.sheets) > 1 and sheet:
        label += f" of sheet {sheet}"
    if len(reading.files) > 1:
        label += f" of {file}"
    columns = range(min(reading.table.shape[1], _MOST_CELLS))
    cells = [cell(reading.table.iat[row - 1, column]) for column in columns]
    content = ", ".join(text for text in cells if text)
    return Offer(Exclusion(f"{label}: {content[:_MOST_LETTERS]}", (place,)))


def _of_rows(reading: Reading, label: str, rows: Iterable[int], named_by: Sequence[Any]) -> Offer:
    """Return the offer of the rows of a study or a dose, which these columns name."""
    places = tuple(reading.places[row - 1] for row in rows)
    return Offer(Exclusion(label, places, tuple(str(column) for column in named_by)))


def of_studies(limits: pi.ControlLimits, reading: Reading, stratum: dict[str, Any] | None) -> dict[str, Offer]:
    """Return, by their keys, the offers to exclude each historical study of one stratum, or of all if that is None.

    `stratum` has the stratum's labels by column. A study that has results in several strata gets an offer for each of
    them, and one more for all of them together.
    """
    recipe = limits.recipe
    by = as_names(recipe.by)
    studies = limits.data[limits.data["role"] == "baseline"]  # Its first columns are those of `by`.
    shown = studies
    for position, label in enumerate((stratum or {}).values()):
        shown = shown[shown.iloc[:, position] == label]
    shown = shown.head(_MOST_STUDIES)
    naming = naming_columns(recipe)
    if not naming:  # Studies have neither a name nor a time, so each is one row.
        return {f"study-{row}": of_row(reading, row) for row in shown["row"]}

    # Within a stratum, a study is known by its first row.
    members = defaultdict(list)  # By first row, all the rows of that study and stratum.
    first_rows = defaultdict(list)  # By a study's name, its first row in each stratum.
    for first, row in limits.ledger[["cluster_row", "row"]].dropna().itertuples(index=False):
        members[first].append(row)
    for name, first in zip(studies["cluster"], studies["row"], strict=True):
        first_rows[name].append(first)

    whole: dict[str, Offer] = {}
    parts: dict[str, Offer] = {}
    for study in shown.to_dict("records"):
        name = study["cluster"]
        key = f"study-{study['row']}"
        stratum_labels = [cell(value) for value in list(study.values())[: len(by)]]
        label = " / ".join([*stratum_labels, name])
        parts[key] = _of_rows(reading, label, members[study["row"]], (*naming, *by))
        if by and len(first_rows[name]) > 1:
            wider = f"whole-study-{first_rows[name][0]}"
            if wider not in whole:
                rows = chain.from_iterable(members[first] for first in first_rows[name])
                whole[wider] = _of_rows(reading, f"{name}, in all groups", rows, naming)
            # A fault in a named study usually affects all its strata, so a click in the chart picks the whole study.
            # A cluster without a name is a time, and a bad month in one ward says nothing of the other wards.
            if recipe.cluster:
                parts[key] = parts[key]._replace(wider=wider)
    if recipe.cluster:  # The likelier choice comes first.
        return whole | parts
    return parts | whole


def of_doses(study: pi.Study, reading: Reading) -> dict[str, Offer]:
    """Return, by their keys, the offers to exclude each dose or control group of a study that is not yet excluded.

    A group that occurs in several strata gets an offer for each of them, and one more for all of them together.
    """
    evaluation = evaluation_of(study)
    dose = evaluation.dose_title
    by = as_names(evaluation.data.recipe.by)
    parts = {}
    groups = defaultdict(list)  # By role and label, the rows of that group in each stratum.
    for judged in evaluation.strata:
        for group in judged.design.groups:
            if not group.excluded:
                label = " / ".join(name for name in (judged.design.title, group.label) if name)
                parts[f"group-{group.rows[0]}"] = _of_rows(reading, label, group.rows, (dose, *by))
                groups[group.role, group.label].append(group.rows)
    whole = {}
    for (_, label), in_strata in groups.items():
        if len(in_strata) > 1:
            rows = list(chain.from_iterable(in_strata))
            whole[f"whole-group-{rows[0]}"] = _of_rows(reading, f"{label}, in all strata", rows, (dose,))
    return whole | parts
