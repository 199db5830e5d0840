"""A check for people: its conclusion, and the results that it rests on, under the user's own names."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from predint_py._typing import Array
from predint_py._vocabulary import ABOVE, BELOW, INSIDE, MISSING, NO_LIMITS, percent
from predint_py.messages import Message, sentences
from predint_py.present import DisplayTable, Screen, figure, figures, probability
from predint_py.present.charts.axis import without_common_start
from predint_py.results.check import outcome, shifts
from predint_py.results.check.verdicts import Checked, in_use
from predint_py.results.views import check_frames
from predint_py.results.views.screens import MORE, Columns, limit_columns, rounded
from predint_py.results.views.words import Words

#: A screen lists so many results, or one for each stratum if that is more.
_MOST_ROWS = 20
_TONES = {INSIDE: "", ABOVE: "found", BELOW: "found", NO_LIMITS: "found"}


def check_screen(verdicts: Checked, *, details: bool = False, said_elsewhere: Collection[str] = ()) -> Screen:
    """Return the conclusion, the results and the reservations. Of many results, only those not inside are listed."""
    conclusion, *remarks = outcome.in_words(verdicts.outcome)
    if details or said_elsewhere:
        every = [*outcome.by_level(verdicts.outcome), *outcome.reservations_in_words(verdicts.outcome, most=None)]
        remarks = [text for text in every if text not in said_elsewhere]
    if details:
        return Screen(conclusion, verdict_table(verdicts, details=True), summary_table(verdicts), sentences(remarks))
    total, most = len(verdicts.data.clusters), max(_MOST_ROWS, len(verdicts.series))
    odd = not_inside(verdicts)
    rows = np.arange(total) if total <= most else np.sort(odd[:most])
    if total > most:
        text = "The table lists only results that are not inside" + (
            ", and only {most} of those." if len(odd) > most else "."
        )
        remarks += [Message("only-not-inside", text, most=most)] * bool(len(odd)) + [MORE]
    return Screen(conclusion, verdict_table(verdicts, rows), sentences(remarks))


def not_inside(verdicts: Checked) -> Array:
    """Return the indices of the results that are outside or could not be checked, the least likely first."""
    rows = np.flatnonzero(np.isin(verdicts.words, [ABOVE, BELOW, NO_LIMITS]).any(axis=0))
    return rows[np.argsort(np.nan_to_num(verdicts.tails[rows], nan=1), kind="stable")]


def verdict_table(verdicts: Checked, rows: Array | None = None, *, details: bool = False) -> DisplayTable:
    """Return a line for each result, or for those with these indices. One verdict stands for all levels."""
    rows = np.arange(len(verdicts.data.clusters)) if rows is None else rows
    words, clusters = Words.of(verdicts.data, verdicts.settings.per), verdicts.data.clusters.where(rows)
    clusters = replace(clusters, value=np.where(clusters.role == MISSING, np.nan, clusters.value))
    order, side = np.argsort(verdicts.options.levels), verdicts.options.side
    levels = sorted(verdicts.options.levels)
    values = {name: each[order][:, rows] for name, each in verdicts.values.items()}
    ends = [words.show_limit(values[name], clusters.offset) for name in ("lower", "upper")]
    centre, value = (words.show(each, clusters.offset) for each in (values["expected"][0], clusters.value))
    expected, *limits, shown = rounded(np.vstack([centre, *ends, value]).T, None if np.isnan(centre).any() else -1).T
    columns = _names(verdicts, clusters.stratum, clusters.group, clusters.phase)
    columns.append(
        without_common_start(words.label, clusters.label) if len(rows) > 1 else (words.label, clusters.label)
    )
    columns += [(words.offset, [figure(offset) for offset in clusters.offset])] * bool((clusters.offset != 1).any())
    if words.endpoint.has_rates:
        columns.append((words.value, figures(clusters.value)))
        columns += [] if words.per is None else [(words.rate, shown)]
        if words.per is None:  # Whole numbers say plainly which counts are inside.
            limits = [figures(own) for name in ("lowest_count", "highest_count") for own in values[name]]
    else:
        columns.append((words.value + ", mean" * bool((clusters.offset > 1).any()), shown))
    columns += [("Expected", expected), *limit_columns(levels, side, limits[: len(levels)], limits[len(levels) :])]
    columns += [("Tail probability", [*map(probability, verdicts.tails[rows])])] * details
    found = verdicts.words[order][:, rows]
    widest = np.isin(found, [ABOVE, BELOW]).sum(axis=0)
    texts = [
        f"{word} {percent(levels[at - 1])}" if at and len(levels) > 1 else word
        for word, at in zip(found[0], widest, strict=True)
    ]
    columns += [("Verdict", texts), *[("Note", verdicts.problems[rows])] * details]
    columns.append(("Comment", [verdicts.data.comments.get(row, "") for row in clusters.row.tolist()]))
    return DisplayTable.of(columns, (_TONES.get(word, "qualified") for word in found[0])).without_empty_columns()


def summary_table(verdicts: Checked) -> DisplayTable:
    """Return for each stratum and group how many results are outside, how many chance would give, and any shift."""
    series, endpoint, levels = verdicts.series, verdicts.options.endpoint, verdicts.options.levels
    frame = check_frames.summary(verdicts)
    lowest = frame[frame["level"] == min(levels)]
    columns = _series_names(verdicts)
    columns += [
        ("Checked", lowest["checked"]),
        *[("Not checked", lowest["unchecked"])] * bool(lowest["unchecked"].any()),
    ]
    for level in sorted(levels):
        own = frame[frame["level"] == level]
        columns += [
            (f"Outside {percent(level)}", own["outside"]),
            ("By chance", [figure(x, 2) for x in own["expected_outside"]]),
        ]
    if verdicts.current and lowest["tail_probability"].notna().any():
        observed, expected = ([getattr(each, name) for each in series] for name in ("observed", "expected"))
        columns += [
            (endpoint.pooled_name.capitalize(), [*map(figure, observed)]),
            ("Expected", [*map(figure, expected)]),
        ]
        columns.append(("Tail probability", [*map(probability, lowest["tail_probability"])]))
    columns.append(("Shift", [bool(shift) for shift in lowest["shift"]]))
    return DisplayTable.of(columns, ("qualified" if shift else "" for shift in lowest["shift"])).without_empty_columns()


def runs_table(verdicts: Checked) -> DisplayTable:
    """Return the strata and groups that break a run rule, with what was seen."""
    series, labels = verdicts.series, verdicts.data.clusters.label
    signals = ["; ".join(shifts.signals(each, runs, labels)) for each, runs in zip(series, verdicts.runs, strict=True)]
    columns = _series_names(verdicts)
    return DisplayTable.of([*columns, ("What the run rules see", signals)]).take(np.flatnonzero([*map(bool, signals)]))


def left_out_table(verdicts: Checked) -> DisplayTable:
    """Return the clusters that were excluded, or lack a value."""
    return verdict_table(verdicts, np.flatnonzero(~in_use(verdicts.data.clusters)))


def _series_names(verdicts: Checked) -> Columns:
    return _names(
        verdicts, *([getattr(each, name) for each in verdicts.series] for name in ("stratum", "group", "phase"))
    )


def _names(verdicts: Checked, strata: Collection[int], groups: Collection[str], phases: Collection[str]) -> Columns:
    """Return the columns that name each row's stratum, group and phase."""
    recipe, keys = verdicts.data.recipe, verdicts.data.clusters.keys
    columns: Columns = [(name, [str(keys[at][index]) for at in strata]) for index, name in enumerate(recipe.by or ())]
    others = ((recipe.group, groups), (recipe.phase, phases))
    return columns + [(name, list(labels)) for name, labels in others if name is not None]
