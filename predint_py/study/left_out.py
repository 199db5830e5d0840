"""What the rows that the user took out mean for a study's conclusion. It makes no difference how they left.

| The user took out | The conclusion |
| --- | --- |
| A whole stratum or experiment | Names its scope. A part that shows an effect, or is invalid, is a reservation too |
| A dose, a control, or part of a group | Keeps its call. A reservation names the group, and the call with it |
| A positive control that failed | Stays invalid, unless another positive control responded |
"""

import contextlib
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py._vocabulary import ABOVE, BELOW, EXCLUDED
from predint_py.errors import InputError
from predint_py.history.ledger import Ledger, part_name
from predint_py.history.parsing import frames
from predint_py.history.recipe import Recipe
from predint_py.history.shaping.columns import numbers, value_columns
from predint_py.history.shaping.shape import Shaped
from predint_py.history.unjudged import describe, unjudged_in
from predint_py.history.whole_table import WholeTable, has_emptied_cells, stated_reason, whole_table
from predint_py.messages import Counted, Listed, Message, sentences
from predint_py.study.conclusion import Scope, overall_call
from predint_py.study.criteria import INVALID, NEGATIVE
from predint_py.study.grouping import StudyTable, stratum_title
from predint_py.study.judging import Judged
from predint_py.study.options import StudyOptions
from predint_py.study.parts import Part, divide
from predint_py.study.roles import CONTROL, DOSE, POSITIVE
from predint_py.study.second_readings import JudgeDesign, judged_again

#: Other parts of the table are judged too, unless it is a database with more of them or of their rows than these.
_MOST_PARTS, _MOST_ROWS = 24, 10_000
_MOST_NAMED = 12
_CANNOT_TELL = Message("call-unknown", "Whether that changes the call cannot be told.")


@dataclass(frozen=True)
class Accounted:
    """A study's strata after the rows that were taken out have been accounted for."""

    strata: list[Judged]
    scope: Scope
    reservations: list[Message]  # Those that are not about one stratum.


def account_for(
    table: StudyTable,
    strata: list[Judged],
    options: StudyOptions,
    recipe: Recipe,
    shape: Callable[[pd.DataFrame, Recipe], Shaped],
    judge: JudgeDesign,
) -> Accounted:
    """Put back what the user took out, and say what it would have changed. `shape` and `judge` are the study's own."""
    unjudged = unjudged_in(table.shaped.ledger)
    if not (unjudged.by_user.any() or has_emptied_cells(table.frame) or table.recipe.missing_value):
        return Accounted(strata, Scope(), [])
    with contextlib.suppress(InputError):  # What was taken out may hold anything, and must not stop the study.
        if accounted := _with_whole_table(table, strata, options, recipe, shape, judge):
            return accounted
    return Accounted(strata, Scope(), _by_their_places(unjudged.ledger, unjudged.by_user))


def _with_whole_table(
    table: StudyTable,
    strata: list[Judged],
    options: StudyOptions,
    recipe: Recipe,
    shape: Callable[[pd.DataFrame, Recipe], Shaped],
    judge: JudgeDesign,
) -> Accounted | None:
    """Return what `account_for` does, or None if the whole table cannot be read."""
    ledger, unjudged = table.shaped.ledger, unjudged_in(table.shaped.ledger)
    whole = whole_table(table.frame, unjudged)
    sheets, reservations = _about_lost_rows(ledger, whole.lost)
    options = _for_whole_table(options, len(whole.frame))
    division = divide(whole, replace(table.recipe, where=recipe.where), options)
    scope = Scope((*sheets.within, *division.within), (*sheets.without, *(part.name for part in division.parts)))

    parts = division.parts
    is_database = len(parts) > _MOST_PARTS or sum(len(part.rows) for part in parts) > _MOST_ROWS
    reservations += [_about_exclusion(part, whole) for part in parts if _is_excluded(part, whole)]
    if is_database or overall_call(strata) != NEGATIVE:  # What the other parts show matters only beside a pass.
        parts = []
    wanted = division.strays.copy()
    for part in parts:
        wanted[part.rows] = True
    missing = division.strays | (_with_unread_cells(table.frame, whole, table.recipe) & whole.judged)
    if not (wanted | missing).any():
        return Accounted(strata, scope, reservations)
    shaped = whole.shaped(lambda recipe: shape(whole.frame, recipe), recipe, wanted)
    if shaped is None:
        return None

    restored = _Restored(StudyTable(whole.frame, shaped, options), whole, judge)
    strata = [restored.stratum_with(stratum, missing) for stratum in strata]
    reservations += restored.about_rows_without_stratum(division.strays)
    for part in parts:
        reservations += restored.about_part(part, strata)
    return Accounted(strata, scope, reservations)


def _reason(whole: WholeTable, row: int) -> Message:
    """Return why a row was taken out, in brackets."""
    reason = stated_reason(whole.entries[row])
    return Message("for-reason", " ({reason})" if reason else " (no reason was given)", reason=reason)


def _is_excluded(part: Part, whole: WholeTable) -> bool:
    return all(entry.fate == EXCLUDED for entry in whole.entries[part.rows])


def _about_exclusion(part: Part, whole: WholeTable) -> Message:
    """Return the reservation on a part that was excluded. Unlike a selection, that says something was wrong."""
    text = "All rows of {part} were excluded{reason}."
    return Message("strata-excluded", text, part=part.name, reason=_reason(whole, part.rows[0]))


def _about_lost_rows(ledger: Ledger, lost: Array) -> tuple[Scope, list[Message]]:
    """Account for rows whose cells are not known. Those of other sheets set the scope, and any others are named."""
    read = np.unique(ledger.part[ledger.row > 0])
    other_sheets = lost & ~np.isin(ledger.part, read)
    scope = Scope()
    if other_sheets.any():
        within = " and ".join(_sheet_name(ledger, part) for part in read)
        scope = Scope((within,), tuple(_sheet_name(ledger, part) for part in np.unique(ledger.part[other_sheets])))
    return scope, _by_their_places(ledger, lost & ~other_sheets)


def _by_their_places(ledger: Ledger, rows: Array) -> list[Message]:
    """Return reservations that name rows of the ledger by their lines, where nothing more is known of them."""
    named = describe(ledger, rows, "rows-left-out", "Left out")
    return [Message(text.code, "{rows} {call}", rows=text, call=_CANNOT_TELL) for text in named]


def _sheet_name(ledger: Ledger, part: int) -> str:
    sheet = ledger.parts[part][1]
    return f"sheet {sheet!r}" if sheet else part_name(ledger.parts[part])


def _for_whole_table(options: StudyOptions, rows: int) -> StudyOptions:
    """Return the options with any mask of controls lengthened to the whole table."""
    changes: dict[str, Any] = {}
    for name in ("control", "positive"):
        mask = np.asarray(getattr(options, name))
        if mask.dtype == bool and mask.ndim == 1:
            changes[name] = np.pad(mask, (0, rows - len(mask)))
    return replace(options, **changes)


def _with_unread_cells(frame: pd.DataFrame, whole: WholeTable, recipe: Recipe) -> Array:
    """Return the rows that lack one of several plates in `frame`, where the whole table has something written.

    Such a plate was struck out, hidden, or declared to be missing.
    """
    counted = numbers(value_columns(frame, recipe), "count", recipe, np.zeros(len(frame), bool))
    written = np.array([~frames.blank(column) for column in value_columns(whole.frame, recipe)])
    unread = np.zeros(len(whole.frame), bool)
    if len(counted) > 1:
        unread[: len(frame)] = (written[:, : len(frame)] & np.isnan(counted)).any(axis=0)
    return unread


@dataclass(frozen=True)
class _Restored:
    """The study's table with the rows that were taken out, as far as they can be read."""

    table: StudyTable
    whole: WholeTable
    judge: JudgeDesign

    def stratum_with(self, stratum: Judged, missing: Array) -> Judged:
        """Return a stratum with a reservation on the rows that are `missing` from it, if any are."""
        kept = self._judged_rows(stratum)
        gone = np.flatnonzero(missing & (self.table.stratum == self.table.stratum[kept[0]]))
        if not len(gone):
            return stratum
        rows = np.union1d(kept, gone)
        roles = self.table.roles(rows)
        readable = self.table.used[rows]
        stratum = self._with_failed_positives(stratum, rows[readable & (np.isin(rows, kept) | (roles == POSITIVE))])
        again = judged_again(self.table, rows[readable], self.judge)
        named = self._groups_in_words(stratum, rows, roles, gone, again)
        all_read = (
            readable.all() and not _with_unread_cells(self.whole.frame, self.whole, self.table.recipe)[gone].any()
        )
        if stratum.call != INVALID:
            failure = self._failure_as_positive(stratum, rows[readable], roles[readable])
            named.append(failure or self._outcome(stratum, again, all_read=bool(all_read)))
        reservation = Message(named[0].code, "{sentences}", sentences=sentences(named))
        return replace(stratum, reservations=(reservation, *stratum.reservations))

    def about_rows_without_stratum(self, strays: Array) -> list[Message]:
        """Return a reservation on rows that were taken out and whose stratum is not known, as for an empty label."""
        rows = np.flatnonzero(strays & ~np.isin(self.table.stratum, self.table.stratum[self.whole.judged]))
        if not len(rows):
            return []
        text = "Left out, and of no known {term.stratum}: {rows}, with the dose {doses}{reason}. {outcome}"
        doses = Listed.first(self.table.columns.dose.labels(rows) or ["missing"], _MOST_NAMED)
        fields = {"rows": Counted(len(rows), "row"), "doses": doses, "reason": _reason(self.whole, rows[0])}
        return [Message("rows-left-out", text, outcome=_CANNOT_TELL, **fields)]

    def about_part(self, part: Part, strata: Sequence[Judged]) -> list[Message]:
        """Return a reservation on a part that was not judged, if it would not have passed."""
        judged_at = {self.table.stratum[self._judged_rows(stratum)[0]]: stratum for stratum in strata}
        readable, titles = part.rows[self.table.used[part.rows]], defaultdict(list)
        for place in np.unique(self.table.stratum[readable]):
            if finding := self._finding_in(readable[self.table.stratum[readable] == place], judged_at.get(place)):
                title = stratum_title(self.table.recipe.by, self.table.shaped.clusters.keys[place])
                titles[finding].append("" if title == part.name else title)
        if not titles:
            return []
        findings = [
            Message(
                "finding", "{finding} in {titles}." if any(own) else "{finding}.", finding=finding, titles=Listed(own)
            )
            for finding, own in titles.items()
        ]
        text = "The conclusion does not cover {part}. {findings}"
        return [Message("part-not-judged", text, part=part.name, findings=sentences(findings))]

    def _finding_in(self, rows: Array, beside: Judged | None) -> Message | None:
        """Return what the rows of one stratum of a part show: alone, or together with the stratum `beside` them."""
        kept = rows[:0] if beside is None else self._judged_rows(beside)
        has_control = bool((self.table.roles(rows) == CONTROL).any())
        if beside is None and not has_control:
            return Message("part-without-control", "Its rows may belong to the others, as it has no control")
        if (self.table.shaped.clusters.no_limits_reason[self.table.cluster[rows]] != "").any():
            return None  # The history is of another kind, as for the other sex.
        shared_controls = kept[:0] if has_control else kept[self.table.roles(kept) != DOSE]
        alone = judged_again(self.table, np.union1d(rows, shared_controls), self.judge)
        if alone is not None and _is_alarming(alone):
            return Message("part-alone", "Judged alike, it is {call}", call=alone.call)
        if beside is not None:
            together = judged_again(self.table, np.union1d(rows, kept), self.judge, mixed=not has_control)
            if together is not None and _is_alarming(together):
                return Message("part-together", "With it, the call would be {call}", call=together.call)
        return None

    def _judged_rows(self, stratum: Judged) -> Array:
        rows = stratum.design.rows_in_use
        return np.asarray(rows[self.whole.judged[rows]])

    def _with_failed_positives(self, stratum: Judged, rows: Array) -> Judged:
        """Return the stratum as invalid if it is left without a positive control, and the one that it had failed."""
        again = None if stratum.design.positives else judged_again(self.table, rows, self.judge)
        if again is None or not _all_failed(again):
            return stratum
        text = "{fault} Leaving it out does not make the study valid."
        faults = [
            Message(fault.code, text, fault=fault)
            for fault in again.validity.faults
            if fault.code == "positive-control-failed"
        ]
        validity = replace(
            stratum.validity, responses=again.validity.responses, faults=[*stratum.validity.faults, *faults]
        )
        return replace(stratum, validity=validity)

    def _other_treatment(self, stratum: Judged, row: int) -> str:
        """Return a row's treatment if that is not the one which all judged doses share, and otherwise nothing."""
        dosed = np.array([row - 1 for group in stratum.design.doses for row in group.rows])
        for column in self.table.columns.treatments:
            if len(names := column.labels(dosed)) == 1 and column.text[row] != names[0]:
                return str(column.text[row])
        return ""

    def _failure_as_positive(self, stratum: Judged, rows: Array, roles: Array) -> Message | None:
        """Return a sentence if another substance was taken out that did not respond, and no positive control is left.

        Its name may be unknown to us, so that it seems to be a dose.
        """
        gone = np.flatnonzero((roles == DOSE) & ~self.whole.judged[rows])
        others = [place for place in gone if self._other_treatment(stratum, rows[place])]
        if stratum.design.positives or not others:
            return None
        roles = np.where(np.isin(np.arange(len(rows)), others), POSITIVE, roles)
        if not _all_failed(judged_again(self.table, rows, self.judge, roles=roles)):
            return None
        return Message("may-be-failed-positive", "If that was the positive control, it failed and the run is invalid.")

    def _groups_in_words(
        self, stratum: Judged, rows: Array, roles: Array, gone: Array, again: Judged | None
    ) -> list[Message]:
        """Return a sentence for each group that is gone, and one for each reason why other groups lack some rows."""
        members = defaultdict(list)
        for row, role in zip(rows.tolist(), roles, strict=True):
            label = self.table.label(role, row)
            if role == DOSE and (treatment := self._other_treatment(stratum, row)):
                label += f" ({treatment})"
            members["dose" if role == DOSE else "group", label].append(row)
        said, in_part = [], defaultdict(list)
        for (noun, label), own in members.items():
            lacking = [row for row in own if row in gone]
            if lacking and not self.whole.judged[own].any():
                said.append(self._whole_group(f"{noun} {label}" if label else "group without a dose", own, again))
            elif lacking:
                is_plate = self.whole.judged[lacking[0]]
                in_part["" if is_plate else _reason(self.whole, lacking[0])].append((f"{noun} {label}", len(lacking)))
        for reason, groups in in_part.items():
            count = sum(count for _, count in groups)
            text = "{rows} of the {names} " + ("was" if count == 1 else "were") + " left out{reason}."
            text = text if reason else "Not every result of the {names} was used."
            names = Listed.first([name for name, _ in groups], _MOST_NAMED)
            said.append(Message("rows-left-out", text, rows=Counted(count, "row"), names=names, reason=reason))
        return said

    def _whole_group(self, name: str, rows: list[int], again: Judged | None) -> Message:
        is_excluded = self.whole.entries[rows[0]].fate == EXCLUDED
        text = "The {name} was excluded{reason}." if is_excluded else "The {name} was left out{reason}."
        verdict = ""
        if again is not None:
            beyond = [ABOVE if sign > 0 else BELOW for sign in again.context.rules.signs]
            for group in again.design.doses:
                if rows[0] + 1 in group.rows and again.bands[group].verdict(group.value) in beyond:
                    verdict = again.bands[group].verdict(group.value)
                    text += " It lies {verdict} the historical limits."
        return Message("group-excluded", text, name=name, reason=_reason(self.whole, rows[0]), verdict=verdict)

    @staticmethod
    def _outcome(stratum: Judged, again: Judged | None, *, all_read: bool) -> Message:
        """Return whether the call would be another with the rows that were taken out."""
        if again is not None and again.call != stratum.call:
            return Message("call-changes", "If nothing had been left out, the call would be {call}.", call=again.call)
        if again is None or not all_read:
            return _CANNOT_TELL
        return Message("call-stays", "That does not change the call.")


def _all_failed(stratum: Judged | None) -> bool:
    """Whether a stratum has positive controls, and none of them responded."""
    responses = [] if stratum is None else list(stratum.validity.responses.values())
    return bool(responses) and all(response.fault for response in responses)


def _is_alarming(stratum: Judged) -> bool:
    """Whether a stratum is invalid, or has a dose that reaches the fold, or one that is significant and beyond limits.

    Every positive stratum has one of those. A merely inconclusive one is too common by chance to be worth a word.
    """
    return stratum.call == INVALID or stratum.meets("reaches") or (stratum.meets("differs") and stratum.meets("beyond"))
