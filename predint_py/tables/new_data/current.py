"""Shaping new data as their history was shaped, and holding them to it."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from predint_py._typing import Array, Floats
from predint_py.errors import DataWarning, refusal
from predint_py.messages import Message, Setting
from predint_py.tables.ledger import HEADING, NOT_SELECTED, SUMMARY, Entry, Ledger
from predint_py.tables.names import matches
from predint_py.tables.new_data import consistency, differences, mixed_clusters
from predint_py.tables.new_data.inherited_recipe import inherited_recipe
from predint_py.tables.new_data.strata import baseline_strata
from predint_py.tables.origin import in_units, origin_of
from predint_py.tables.parsing import frames
from predint_py.tables.parsing.labels import loose
from predint_py.tables.recipe import Recipe, as_names, exposure
from predint_py.tables.rules import summary_words
from predint_py.tables.rules.fates import Fates, not_selected_by
from predint_py.tables.shaping import selection
from predint_py.tables.shaping.repeated_periods import has_one_row_a_period
from predint_py.tables.shaping.shape import BaselineConstraints, Observations, shape


def shape_new(
    data: Any, history: Observations, own: Recipe, known_rows: Array | None = None, dose: Any = None
) -> Observations:
    """Shape new data with the history's columns, but for those that their `own` recipe gives.

    The baseline has the `known_rows` already. Where the data are a study, `dose` names its column of doses.
    """
    frame = in_units(frames.as_frame(data, "new"), history.profile.reading.get("units", {}))
    recipe, profile = inherited_recipe(frame, history.recipe, own), history.profile
    _refuse_other_sheet(frame, history)
    one_row_a_period = has_one_row_a_period(history.clusters, history.ledger)
    constraints = BaselineConstraints(
        profile,
        partial(baseline_strata, history),
        partial(_compare, frame, recipe, history, own),
        one_row_a_period,
        dose,
    )
    shaped = shape(frame, recipe, constraints, known_rows)
    pooled = mixed_clusters.check_clusters(frame, shaped, history, user_specified=own.cluster is not None)
    used = np.ones(len(frame), bool)
    return replace(
        shaped,
        ledger=_doubt_totals_with_limits(shaped.ledger, history),
        notes=(*shaped.notes, *map(DataWarning, pooled)),
        unlike=(*shaped.unlike, *pooled),
        new_columns=tuple(each.name for each in differences.new_columns(frame, recipe, used, history.recipe, profile)),
    )


def _compare(
    frame: pd.DataFrame, recipe: Recipe, history: Observations, own: Recipe, fates: Fates, offsets: Floats
) -> list[str]:
    """Refuse what contradicts the history, and return warnings about what differs from it."""
    past, profile, used = history.recipe, history.profile, fates.used
    consistency.check_counts(frame, recipe, used, offsets, profile, user_specified=own.count is not None)
    about_offsets = consistency.check_offset(
        frame, recipe, used, offsets, history.clusters, profile, user_specified=exposure(own) is not None
    )
    new_columns = differences.new_columns(frame, recipe, used, past, profile)
    if past.size is not None and recipe.size is None and own.subject is None:
        text = (
            "The history's rows were means, and each new row was taken for one subject. If they are means too, give "
            "{option.size}. To judge the mean of each group, name the groups with {option.cluster}."
        )
        # Another column of values, or named groups, show that the user knows what the rows are.
        fates.warnings += [Message("rows-as-subjects", text)] * (own.value is None and own.cluster is None)
    return [
        *differences.other_labels(frame, recipe, used, profile),
        *about_offsets.values(),
        *differences.telling_columns(new_columns, frame, recipe, used, offsets, about_offsets),
        *differences.other_units(frame, recipe, used, fates.having(HEADING), past, profile),
        *differences.other_spacing(frame, recipe, used, profile),
    ]


def of_other_kind(history: Observations) -> Array:
    """Return the rows of a history's ledger that the user set aside, and that cannot have been current results.

    They are of a kind that the limits are not for, from before the history's time, or in a sheet that was not chosen.
    """
    recipe, ledger = history.recipe, history.ledger
    rows = ~np.isin(ledger.part, ledger.part[ledger.row > 0]) & ledger.having(inferred=False)
    reasons = [kind["text"] for kind in history.profile.kinds]
    clauses = None if recipe.where is None else selection.clauses(recipe.where, "where", every=True)
    for condition in clauses[0] if clauses else ():
        if condition.sign in (">", ">=") and matches([recipe.time], condition.column):
            reasons.append(not_selected_by(condition).reason)
    for reason in reasons:
        rows |= ledger.having(fate=NOT_SELECTED, reason=reason)
    return np.asarray(rows)


def _refuse_other_sheet(frame: pd.DataFrame, history: Observations) -> None:
    """Refuse a sheet whose namesake the history passed over. It may be of another kind, such as another strain."""
    origin = origin_of(frame)
    if origin is None or "sheet" in origin.source["options"] or matches(as_names(history.recipe.by), "sheet"):
        return
    read, before = (
        {ledger.parts[place][1] for place in np.unique(ledger.part[ledger.row > 0])}
        for ledger in (origin.ledger, history.ledger)
    )
    passed = np.unique(history.ledger.part[history.ledger.having(fate=NOT_SELECTED)])
    for name in read - before - {""}:
        starts = [" ".join(name.split()[:words]) for words in (1, None)]  # WP2 uvrA may be WP2, but Data 2 is no Data.
        starts = starts[not re.search(r"[^\W\d]\d", starts[0]) :]
        if any(matches([history.ledger.parts[place][1] for place in passed], start) for start in starts):
            text = (
                "The new data are in a sheet {sheet!r}, and the history's sheet of that name was not used. If its "
                "limits hold for them all the same, name the sheet with {setting}."
            )
            raise refusal("sheet-passed-over", text, "sheet", sheet=name, setting=Setting("sheet", name))


def _doubt_totals_with_limits(ledger: Ledger, history: Observations) -> Ledger:
    """Fail the check for a row that was left out as a total, where the baseline has a stratum of that name."""
    names = {loose(label) for key in history.clusters.keys for label in key if summary_words.statistics_in(str(label))}
    summaries = ledger.having(fate=SUMMARY)
    rows = [at for at, text in ledger.content.items() if summaries[at] and names & {*map(loose, text.split(" | "))}]
    text = (
        "it looks like a summary, but the baseline has a {term.stratum} of its name. Use it with {option.totals:keep}"
    )
    return ledger.marked(rows, Entry(SUMMARY, Message("total-with-limits", text), inferred=True)) if rows else ledger
