"""What the page offers to exclude: rows, the studies of a history, and the doses of a study."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import predint_py as pi
from predint_py.app.choices import Exclusion
from predint_py.app.exclusions import cell, naming_columns
from predint_py.app.reading import Reading
from predint_py.results.study.result import evaluation_of
from predint_py.tables.recipe import as_names

_MOST_STUDIES, _MOST_CELLS, _MOST_LETTERS = 2000, 6, 70


class Offer(NamedTuple):
    """One entry in the list of what can be excluded."""

    exclusion: Exclusion
    wider: str = ""  # The key of the offer that a click on this one's dot picks in its place.


def of_row(reading: Reading, row: int) -> Offer:
    """Return the offer of a single row, counted from 1. It is called by its place in the user's file."""
    assert reading.table is not None
    file, sheet, line = place = reading.places[row - 1]
    label = f"Line {line}"
    if len(reading.sheets) > 1 and sheet:
        label += f" of sheet {sheet}"
    if len(reading.files) > 1:
        label += f" of {file}"
    columns = range(min(reading.table.shape[1], _MOST_CELLS))
    cells = ", ".join(filter(None, (cell(reading.table.iat[row - 1, column]) for column in columns)))
    return Offer(Exclusion(f"{label}: {cells[:_MOST_LETTERS]}", (place,)))


def _of_rows(reading: Reading, label: str, rows: Iterable[int], named_by: Sequence[Any]) -> Offer:
    return Offer(Exclusion(label, tuple(reading.places[row - 1] for row in rows), tuple(map(str, named_by))))


def of_studies(limits: pi.ControlLimits, reading: Reading, stratum: dict[str, Any] | None) -> dict[str, Offer]:
    """Return the historical studies of a stratum, or of all. One that has several strata is also offered whole."""
    recipe, by = limits.recipe, as_names(limits.recipe.by)
    studies = shown = limits.data[limits.data["role"] == "baseline"]
    for position, label in enumerate((stratum or {}).values()):
        shown = shown[shown.iloc[:, position] == label]
    shown = shown.head(_MOST_STUDIES)
    naming = naming_columns(recipe)
    if not naming:
        return {f"study-{row}": of_row(reading, row) for row in shown["row"]}

    members, first_rows = defaultdict(list), defaultdict(list)
    for first, row in limits.ledger[["cluster_row", "row"]].dropna().itertuples(index=False):
        members[first].append(row)
    for name, first in zip(studies["cluster"], studies["row"], strict=True):
        first_rows[name].append(first)

    whole: dict[str, Offer] = {}
    parts: dict[str, Offer] = {}
    for study in shown.to_dict("records"):
        name, key = study["cluster"], f"study-{study['row']}"
        label = " / ".join([*map(cell, [*study.values()][: len(by)]), name])
        parts[key] = _of_rows(reading, label, members[study["row"]], (*naming, *by))
        if by and len(first_rows[name]) > 1:
            wider = f"whole-study-{first_rows[name][0]}"
            if wider not in whole:
                rows = [row for first in first_rows[name] for row in members[first]]
                whole[wider] = _of_rows(reading, f"{name}, in all groups", rows, naming)
            if recipe.cluster:  # What spoils a study mostly spoils all of it. What spoils a ward's month does not.
                parts[key] = parts[key]._replace(wider=wider)
    return whole | parts if recipe.cluster else parts | whole


def of_doses(study: pi.Study, reading: Reading) -> dict[str, Offer]:
    """Return the groups of a study that take part. One that stands in several strata is also offered for all."""
    evaluation = evaluation_of(study)
    dose, by = evaluation.dose_title, as_names(evaluation.data.recipe.by)
    parts, groups = {}, defaultdict(list)
    for judged in evaluation.strata:
        for group in judged.design.groups:
            if not group.excluded:
                label = " / ".join(filter(None, [judged.design.title, group.label]))
                parts[f"group-{group.rows[0]}"] = _of_rows(reading, label, group.rows, (dose, *by))
                groups[group.role, group.label].append(group.rows)
    whole = {}
    for (_, label), in_strata in groups.items():
        if len(in_strata) > 1:
            rows = [row for group in in_strata for row in group]
            whole[f"whole-group-{rows[0]}"] = _of_rows(reading, f"{label}, in all strata", rows, (dose,))
    return whole | parts
