"""A study judged again with the rows that the user took out, and the sentences that say what those would change."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py._vocabulary import ABOVE, BELOW, EXCLUDED
from predint_py.messages import Counted, Listed, Message, sentences
from predint_py.results.study.criteria import INVALID
from predint_py.results.study.grouping import StudyTable, stratum_title
from predint_py.results.study.judging import Judged
from predint_py.results.study.parts import Part
from predint_py.results.study.roles import CONTROL, DOSE, POSITIVE
from predint_py.results.study.second_readings import JudgeDesign, judged_again
from predint_py.tables.parsing import frames
from predint_py.tables.recipe import Recipe
from predint_py.tables.shaping.columns import numbers, value_columns
from predint_py.tables.whole_table import WholeTable, stated_reason

_MOST_NAMED = 12
CANNOT_TELL = Message("call-unknown", "Whether that changes the call cannot be told.")


def reason_in_brackets(whole: WholeTable, row: int) -> Message:
    """Return why a row was taken out, in brackets."""
    reason = stated_reason(whole.entries[row])
    return Message("for-reason", " ({reason})" if reason else " (no reason was given)", reason=reason)


def with_unread_cells(frame: pd.DataFrame, whole: WholeTable, recipe: Recipe) -> Array:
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
class Restored:
    """The study's table with the rows that were taken out, as far as they can be read."""

    table: StudyTable
    whole: WholeTable
    judge: JudgeDesign

    def stratum_with(self, stratum: Judged, missing: Array) -> Judged:
        """Return a stratum with a reservation on the rows that are `missing` from it, if any are."""
        kept = self._judged_rows(stratum)
        gone = np.flatnonzero(missing & np.isin(self.table.stratum, self.table.stratum[kept]))
        if not len(gone):
            return stratum
        rows = np.union1d(kept, gone)
        roles = self.table.roles(rows)
        readable = self.table.used[rows]
        stratum = self._with_failed_positives(stratum, rows[readable & (np.isin(rows, kept) | (roles == POSITIVE))])
        again = judged_again(self.table, rows[readable], self.judge)
        named = self._groups_in_words(stratum, rows, roles, gone, again)
        all_read = readable.all() and not with_unread_cells(self.whole.frame, self.whole, self.table.recipe)[gone].any()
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
        fields = {"rows": Counted(len(rows), "row"), "doses": doses, "reason": reason_in_brackets(self.whole, rows[0])}
        return [Message("rows-left-out", text, outcome=CANNOT_TELL, **fields)]

    def about_part(self, part: Part, strata: Sequence[Judged]) -> list[Message]:
        """Return a reservation on a part that was not judged, if it would not have passed."""
        judged_at = {place: stratum for stratum in strata for place in self.table.stratum[self._judged_rows(stratum)]}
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
        kept = np.array([], int) if beside is None else self._judged_rows(beside)
        has_control = bool((self.table.roles(rows) == CONTROL).any())
        if beside is None and not has_control:
            return Message("part-without-control", "Its rows may belong to the others, as it has no control")
        if (self.table.shaped.clusters.no_limits_reason[self.table.cluster[rows]] != "").any():
            return None  # The history is of another kind, as for the other sex.
        shared_controls = np.array([], int) if has_control else kept[self.table.roles(kept) != DOSE]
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
                in_part["" if is_plate else reason_in_brackets(self.whole, lacking[0])].append(
                    (f"{noun} {label}", len(lacking))
                )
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
        return Message(
            "group-excluded", text, name=name, reason=reason_in_brackets(self.whole, rows[0]), verdict=verdict
        )

    @staticmethod
    def _outcome(stratum: Judged, again: Judged | None, *, all_read: bool) -> Message:
        """Return whether the call would be another with the rows that were taken out."""
        if again is not None and again.call != stratum.call:
            return Message("call-changes", "If nothing had been left out, the call would be {call}.", call=again.call)
        if again is None or not all_read:
            return CANNOT_TELL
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
