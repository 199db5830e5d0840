"""Judging a table of new results against the limits."""

import contextlib
from dataclasses import replace
from typing import Any

from predint_py.errors import DataWarning, InputError, warn
from predint_py.messages import Counted, Message
from predint_py.results.check import judging, study_like
from predint_py.results.check.annotations import annotated
from predint_py.results.check.grown_table import Growth, growth_of
from predint_py.results.check.left_out import with_rows_taken_out
from predint_py.results.check.verdicts import Checked
from predint_py.results.limits import picking
from predint_py.results.limits.fitted import Fitted
from predint_py.tables.new_data.current import shape_new
from predint_py.tables.parsing import frames
from predint_py.tables.reading import read_new
from predint_py.tables.recipe import Recipe, as_names
from predint_py.tables.shaping import selection
from predint_py.tables.shaping.repeated_periods import already_in_history
from predint_py.tables.shaping.shape import Observations
from predint_py.tables.sources import names_files, one_or_several


def judge_table(fitted: Fitted, new: Any, own: Recipe, request: judging.Request) -> Checked:
    """Shape a table as its history was shaped, but for the options in `own`, and judge its clusters.

    Where the table is the history's own and has grown, only its further rows are judged.
    """
    if names_files(new):
        new = read_new(one_or_several(new), fitted.history, own)
    frame, own = frames.as_frame(new, "new"), picking.with_picked(fitted, own)
    try:
        data = shape_new(frame, fitted.history, own)
        growth = growth_of(fitted, data)
    except InputError as error:  # It may be about a row that the baseline had left out.
        if not (grown := _as_grown(fitted, frame, own)):
            raise study_like.with_pointer(error, frame, fitted.history) from None
        data, growth = grown
    else:
        if growth and growth.has_new:
            data, growth = _as_grown(fitted, frame, own) or (data, None)
    if own.cluster is not None and len(own.cluster) == 1 and selection.is_row_number(frame, own.cluster[0]):
        numbered = replace(data.clusters, label=data.clusters.row.astype(str).astype(object))
        data = replace(data, clusters=numbered, recipe=replace(data.recipe, cluster=own.cluster))
    data = study_like.noted(data, frame, fitted.history)
    revisions = growth.revisions if growth else ()
    nothing_new = growth is not None and not growth.has_new
    twice = [] if nothing_new else already_in_history(fitted.history.clusters, data.clusters, data.recipe)
    data = replace(annotated(data, frame), notes=(*data.notes, *map(DataWarning, (*revisions, *twice))))
    for note in data.notes:
        warn(note)
    verdicts = with_rows_taken_out(fitted, frame, own, judging.judge_new(fitted, data, request))
    return replace(verdicts, revisions=revisions, repeats=(_repeats(growth),)) if growth else verdicts


def _as_grown(fitted: Fitted, frame: Any, own: Recipe) -> tuple[Observations, Growth] | None:
    """Return the further rows of a table that has grown, or None if it is no such table.

    A first reading leaves out what the history left out, to find the baseline's rows. The others are then read as
    strictly as any new data. An exclusion such as row=5 hits another row where new ones were put on top, so the table
    is also read without the history's exclusions, and a reading that finds no earlier result changed comes first.
    """
    past = fitted.history.recipe
    own = replace(own, totals=own.totals or past.totals)
    where, exclude = (_conditions(past.where), _conditions(past.exclude))
    if own.exclude is not None:
        both = exclude is not None and all(
            isinstance(each, str) for each in (*as_names(exclude), *as_names(own.exclude))
        )
        exclude = [*as_names(exclude), *as_names(own.exclude)] if both else own.exclude
    selections = [own] if where is None or own.where is not None else [replace(own, where=where), own]
    for recipe in selections:
        readings = []
        for excluded in [own.exclude] if exclude is own.exclude else [exclude, own.exclude]:
            with contextlib.suppress(InputError):
                lenient = replace(recipe, missing="drop", exclude=excluded, reason=None)
                readings.append(growth_of(fitted, shape_new(frame, fitted.history, lenient)))
        if grown := [growth for growth in readings if growth and growth.has_new]:
            growth = min(grown, key=lambda each: len(each.revisions))
            return shape_new(frame, fitted.history, recipe, growth.known_rows), growth
    return None


def _conditions(wanted: Any) -> Any:
    """Return a selection unless it is a mask, which fits only the table that it was made for."""
    return None if wanted is None or selection.clauses(wanted, "where", every=True) is None else wanted


def _repeats(growth: Growth) -> Message:
    if not growth.has_new:
        return Message("nothing-new", "The table has nothing new: these results are the baseline's own.")
    text = "The baseline has {rows} of the table already. Only the others were judged."
    return Message("only-new-judged", text, rows=Counted(int(growth.known_rows.sum()), "row"))
