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


def check_screen(check: Checked, *, details: bool = False, said_elsewhere: Collection[str] = ()) -> Screen:
    """Return the conclusion, the results and the reservations. Of many results, only those not inside are listed."""
    conclusion, *remarks = outcome.in_words(check.outcome)
    if details or said_elsewhere:
        every = [*outcome.by_level(check.outcome), *outcome.reservations_in_words(check.outcome, most=None)]
        remarks = [text for text in every if text not in said_elsewhere]
    if details:
        return Screen(conclusion, verdict_table(check, details=True), summary_table(check), sentences(remarks))
    total, most = len(check.data.clusters), max(_MOST_ROWS, len(check.series))
    odd = not_inside(check)
    rows = np.arange(total) if total <= most else np.sort(odd[:most])
    if total > most:
        text = "The table lists only results that are not inside" + (
            ", and only {most} of those." if len(odd) > most else "."
        )
        remarks += [Message("only-not-inside", text, most=most)] * bool(len(odd)) + [MORE]
    return Screen(conclusion, verdict_table(check, rows), sentences(remarks))


def not_inside(check: Checked) -> Array:
    """Return the indices of the results that are outside or could not be checked, the least likely first."""
    rows = np.flatnonzero(np.isin(check.words, [ABOVE, BELOW, NO_LIMITS]).any(axis=0))
    return rows[np.argsort(np.nan_to_num(check.verdicts.tail[rows], nan=1), kind="stable")]


def verdict_table(check: Checked, rows: Array | None = None, *, details: bool = False) -> DisplayTable:
    """Return a line for each result, or for those with these indices. One verdict stands for all levels."""
    rows = np.arange(len(check.data.clusters)) if rows is None else rows
    words, clusters = Words.of(check.data, check.settings.per), check.data.clusters.where(rows)
    clusters = replace(clusters, value=np.where(clusters.role == MISSING, np.nan, clusters.value))
    order, side = np.argsort(check.options.levels), check.options.side
    levels = sorted(check.options.levels)
    values = {
        name: getattr(check.verdicts, name)[order][:, rows]
        for name in ("expected", "lower", "upper", "lowest", "highest")
    }
    ends = [words.show_limit(values[name], clusters.offset) for name in ("lower", "upper")]
    centre, value = (words.show(each, clusters.offset) for each in (values["expected"][0], clusters.value))
    expected, *limits, shown = rounded(np.vstack([centre, *ends, value]).T, None if np.isnan(centre).any() else -1).T
    columns = _names(check, clusters.stratum, clusters.group, clusters.phase)
    columns.append(
        without_common_start(words.label, clusters.label) if len(rows) > 1 else (words.label, clusters.label)
    )
    columns += [(words.offset, [figure(offset) for offset in clusters.offset])] * bool((clusters.offset != 1).any())
    if words.endpoint.has_rates:
        columns.append((words.value, figures(clusters.value)))
        columns += [] if words.per is None else [(words.rate, shown)]
        if words.per is None:  # Whole numbers say plainly which counts are inside.
            limits = [figures(own) for name in ("lowest", "highest") for own in values[name]]
    else:
        columns.append((words.value + ", mean" * bool((clusters.offset > 1).any()), shown))
    columns += [("Expected", expected), *limit_columns(levels, side, limits[: len(levels)], limits[len(levels) :])]
    columns += [("Tail probability", [*map(probability, check.verdicts.tail[rows])])] * details
    found = check.words[order][:, rows]
    widest = np.isin(found, [ABOVE, BELOW]).sum(axis=0)
    texts = [
        f"{word} {percent(levels[at - 1])}" if at and len(levels) > 1 else word
        for word, at in zip(found[0], widest, strict=True)
    ]
    columns += [("Verdict", texts), *[("Note", check.verdicts.problem[rows])] * details]
    columns.append(("Comment", [check.data.comments.get(row, "") for row in clusters.row.tolist()]))
    return DisplayTable.of(columns, (_TONES.get(word, "qualified") for word in found[0])).without_empty_columns()


def summary_table(check: Checked) -> DisplayTable:
    """Return for each stratum and group how many results are outside, how many chance would give, and any shift."""
    series, endpoint, levels = check.series, check.options.endpoint, check.options.levels
    frame = check_frames.summary(check)
    lowest = frame[frame["level"] == min(levels)]
    columns = _series_names(check)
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
    if check.current and lowest["tail_probability"].notna().any():
        observed, expected = ([getattr(each, name) for each in series] for name in ("observed", "expected"))
        columns += [
            (endpoint.pooled_name.capitalize(), [*map(figure, observed)]),
            ("Expected", [*map(figure, expected)]),
        ]
        columns.append(("Tail probability", [*map(probability, lowest["tail_probability"])]))
    columns.append(("Shift", [bool(shift) for shift in lowest["shift"]]))
    return DisplayTable.of(columns, ("qualified" if shift else "" for shift in lowest["shift"])).without_empty_columns()


def runs_table(check: Checked) -> DisplayTable:
    """Return the strata and groups that break a run rule, with what was seen."""
    series, labels = check.series, check.data.clusters.label
    signals = ["; ".join(shifts.signals(each, runs, labels)) for each, runs in zip(series, check.runs, strict=True)]
    columns = _series_names(check)
    return DisplayTable.of([*columns, ("What the run rules see", signals)]).take(np.flatnonzero([*map(bool, signals)]))


def left_out_table(check: Checked) -> DisplayTable:
    """Return the clusters that were excluded, or lack a value."""
    return verdict_table(check, np.flatnonzero(~in_use(check.data.clusters)))


def _series_names(check: Checked) -> Columns:
    return _names(check, *([getattr(each, name) for each in check.series] for name in ("stratum", "group", "phase")))


def _names(check: Checked, strata: Collection[int], groups: Collection[str], phases: Collection[str]) -> Columns:
    """Return the columns that name each row's stratum, group and phase."""
    recipe, keys = check.data.recipe, check.data.clusters.keys
    columns: Columns = [(name, [str(keys[at][index]) for at in strata]) for index, name in enumerate(recipe.by or ())]
    others = ((recipe.group, groups), (recipe.phase, phases))
    return columns + [(name, list(labels)) for name, labels in others if name is not None]
