"""What a check comes to, as plain data and in plain words.

A check fails, passes with reservations, or passes without any. A "reservation" is something that the reader must know
although it fails only a strict check, such as a shift or an outlier in the history. `failures` has the rule for
failing, and `unqualified` the rule for passing without reservations.
"""

from dataclasses import dataclass

from predint_py._typing import Array
from predint_py._vocabulary import ABOVE, BELOW, INSIDE, NO_LIMITS, percent
from predint_py.messages import Counted, Listed, Message, Term, sentences

_MOST_SPELLED_OUT = 3
#: With only an upper limit no result counts as too "low", and with only a lower limit none as too "high".
_UNWATCHED = {"upper": "low", "lower": "high"}
_UNCHECKED_ROW = Message("row-not-checked", "a row that may hold a count was not checked")


@dataclass(frozen=True)
class Trust:
    """What is known of the histories that a check rests on."""

    in_sum: str  # All findings in one phrase, such as "2 outliers and a step".
    findings: tuple[str, ...]  # A sentence for each outlier, step, drift or misfit.
    remarks: tuple[str, ...]  # What chance would give, and findings elsewhere in the baseline.
    known_bug_warnings: tuple[str, ...]  # Warnings about saved limits that are known to be wrong.
    untested: tuple[str, ...]  # Which tests of the histories were not made, and why.
    assessed: bool  # Whether each history had at least one test.
    only_misfits: bool = False  # Whether the findings are all about the model, and none about the history itself.


@dataclass(frozen=True)
class Outcome:
    """The verdicts of a check, and everything that qualifies them."""

    current: bool  # Otherwise the history was checked against its own limits.
    levels: tuple[float, ...]  # From the lowest up.
    verdicts: Array  # As words, by level and cluster.
    side: str
    simultaneous: str | None
    doubts: tuple[str, ...]  # Rows that may hold a count, and that we left out.
    left_out: int  # How many current rows the user left out.
    unlike: tuple[str, ...]  # Signs that the current results are not of the history's kind.
    shifts: tuple[str, ...]
    shifts_untested: tuple[str, ...]
    shifts_unknown: bool  # Whether a test for shifts should have been possible, and was not.
    trust: Trust
    masked: tuple[str, ...]  # Sentences on results that are inside only through a finding about the history.
    basis: tuple[str, ...]  # Says which phases of the history gave the limits.
    strict: bool  # Whether reservations fail the check too.
    revisions: tuple[str, ...] = ()  # Results of the baseline that a grown table has changed or lost.
    taken_out: tuple[str, ...] = ()  # Which current rows the user took out, and whether they would have failed.
    scope: tuple[str, ...] = ()  # The strata that were checked, where the user took others out.
    repeats: tuple[str, ...] = ()  # Says how many of a grown table's rows the baseline has already.
    has_gap: bool = False  # Whether a current count was empty, such as one of three plates.
    trials: int = 1  # How many strata or groups were checked. Simultaneous limits hold for each by itself.
    disclaims_level: bool = False  # Whether the method does not say how many results chance puts outside.

    def count(self, *words: str, level: int = 0) -> int:
        """Return how many results have one of these verdicts, at the level with this index: by default the lowest."""
        return sum(int((self.verdicts[level] == word).sum()) for word in words)

    @property
    def checked(self) -> Counted:
        """How many results were held against limits."""
        noun = "current result" if self.current else "historical result"
        return Counted(self.count(INSIDE, ABOVE, BELOW), noun)


def failures(outcome: Outcome) -> list[str]:
    """Return the reasons why the check does not pass, each as a clause. There are none if it passes.

    A check fails if nothing could be checked, if a result lies outside its limits at any level, if a result has no
    limits, or if a row that may hold a count was not read. A strict check also fails for any of `_reservations`.
    """
    checked = outcome.checked
    reasons: list[str] = []
    if not checked.number:
        reasons.append(Message("nothing-checked", "no {noun} could be checked", noun=Term(checked.noun)))
    for index, level in enumerate(outcome.levels):
        outside = outcome.count(ABOVE, BELOW, level=index)
        if outside:
            text = f"{{outside:,}} of {{checked}} {_is(outside)} outside the {{level}} limits"
            reasons.append(Message("results-outside", text, outside=outside, checked=checked, level=percent(level)))
            break  # The lowest such level has the most results outside, so it alone is named.
    unchecked = outcome.count(NO_LIMITS)
    if checked.number and unchecked:  # If nothing was checked, the first reason has said so.
        reasons.append(_without_limits(unchecked))
    if outcome.doubts:
        reasons.append(_UNCHECKED_ROW)
    if outcome.strict:
        for reservation in _reservations(outcome):
            reasons.append(Message("fails-strictly", "{reason} ({option.strict})", reason=reservation))
    return reasons


def unqualified(outcome: Outcome) -> bool:
    """Return whether the current results may be called in line with the history.

    That takes more than a pass. Every row must have been checked and be inside, there must be no reservation, and
    nothing may be unknown or remarkable about the history, about shifts, or about the kind of the new data.
    """
    if not outcome.current:
        return False
    all_results = outcome.verdicts.shape[1]
    if outcome.count(INSIDE) != all_results or outcome.has_gap:
        return False
    if not outcome.trust.assessed or outcome.trust.remarks:
        return False
    if outcome.shifts_unknown or outcome.unlike:
        return False
    return not failures(outcome) and not _reservations(outcome)


def in_words(outcome: Outcome) -> list[str]:
    """Return the conclusion, and then what a reader needs to weigh it."""
    return [conclusion(outcome), *by_level(outcome), *reservations_in_words(outcome, _MOST_SPELLED_OUT)]


def reservations_in_words(outcome: Outcome, most: int | None) -> list[str]:
    """Return a sentence for each thing that qualifies the conclusion.

    Of shifts, findings and masked results, the first `most` of each are spelled out and the rest are counted. If `most`
    is None, all are spelled out.
    """
    trust = outcome.trust
    lines = [*trust.known_bug_warnings, *outcome.doubts, *outcome.taken_out, *outcome.unlike, *outcome.revisions]
    lines += _first_few(outcome.shifts, "shift", most)
    lines += _first_few(trust.findings, "finding", most)
    if trust.findings and not trust.only_misfits:
        text = "Limits from a history that is not stable can be too wide to show a real change."
        lines.append(Message("limits-too-wide", text))
    lines += _first_few(outcome.masked, "such case", most)
    lines += trust.remarks
    all_results = outcome.verdicts.shape[1]
    not_in_use = all_results - outcome.checked.number - outcome.count(NO_LIMITS)
    if not_in_use and not outcome.current:  # Current rows that were left out are named in `taken_out` and `doubts`.
        text = "Excluded, missing or not selected, and so not checked: {count:,}."
        lines.append(Message("left-out-of-check", text, count=not_in_use))
    if outcome.side in _UNWATCHED:
        text = "There is only the {side} limit, so no result counts as too {too}."
        lines.append(Message("one-sided", text, side=outcome.side, too=_UNWATCHED[outcome.side]))
    lines += [*outcome.repeats, *outcome.basis, *trust.untested, *outcome.shifts_untested]
    if not outcome.current:
        lines.append(Message("history-only", "No current results were given: this describes the history itself."))
    return lines


def conclusion(outcome: Outcome) -> Message:
    """Return the verdict in a sentence or two, with each reservation named."""
    reservations = _reservations(outcome)
    if outcome.doubts:
        reservations.append(_UNCHECKED_ROW)

    if not outcome.checked.number:
        parts = [Message("none-checked", "No {noun} could be checked.", **_fields_of_verdict(outcome))]
    elif outcome.count(ABOVE, BELOW):
        parts = [_some_outside(outcome)]
    else:
        parts = [_all_inside(outcome, reservations + _doubts_about_a_pass(outcome))]
        reservations = []  # That sentence has named them.

    unchecked = outcome.count(NO_LIMITS)
    if unchecked:
        parts.append(Message("sentence", "{clause}.", clause=_without_limits(unchecked)))
    if reservations:
        parts.append(Message("also", "Also, {buts}.", buts=Listed(reservations, last=", and ")))
    return sentences(parts)


def _fields_of_verdict(outcome: Outcome) -> dict[str, object]:
    """Return the fields that each first sentence of a conclusion has."""
    checked = outcome.checked
    return {"noun": Term(checked.noun), "checked": checked, "level": percent(outcome.levels[0])}


def _some_outside(outcome: Outcome) -> Message:
    outside = outcome.count(ABOVE, BELOW)
    subject = "The {noun}" if outcome.checked.number == 1 else "{outside:,} of {checked}"
    text = f"{subject} {_is(outside)} outside the {{level}} limits."
    return Message("some-outside", text, outside=outside, **_fields_of_verdict(outcome))


def _all_inside(outcome: Outcome, reservations: list[str]) -> Message:
    """Return the sentence that all results are inside. It claims no more than was checked, and names reservations."""
    number = outcome.checked.number
    fields = _fields_of_verdict(outcome)
    subject = "The {noun}" if number == 1 else "All {checked}"
    if outcome.scope:
        subject += " of {scope}"
        fields["scope"] = Listed.first(outcome.scope, _MOST_SPELLED_OUT, separator="; ")
    if outcome.count(NO_LIMITS) or outcome.doubts or outcome.left_out:
        subject += f" that {_was(number)} checked"
    ending = ""
    if unqualified(outcome):
        ending = ", and so in line with the history"
    elif reservations:
        ending = ", but {buts}"
    text = f"{subject} {_is(number)} inside the {{level}} limits{ending}."
    return Message("all-inside", text, buts=Listed(reservations, last=", and "), **fields)


def by_level(outcome: Outcome) -> list[Message]:
    """Return a sentence for each level that has results outside: how many they are, and how many chance would give.

    By chance, each of the `tries` falls outside with the probability 1 - level. A try is one result. For simultaneous
    limits it is one trial, which is all results of one stratum or group.
    """
    sides = {"both": "{above} above and {below} below", "upper": "{above} above", "lower": "{below} below"}
    tries = outcome.trials if outcome.simultaneous else outcome.checked.number
    if not outcome.simultaneous:
        by_chance = "about {number:.3g} would be outside"
    elif outcome.trials == 1:
        by_chance = "{share} of trials have any result outside"
    else:
        by_chance = (
            "about {number:.3g} of the {trials:,} {term.strata} or groups would have a result outside, since the "
            "limits hold for each of them by itself and not for all at once"
        )
    lines = []
    for index, level in enumerate(outcome.levels):
        above = outcome.count(ABOVE, level=index)
        below = outcome.count(BELOW, level=index)
        if not above and not below:
            continue
        text = f"At {{level}}: {sides[outcome.side]}. By chance alone, {by_chance}."
        if outcome.disclaims_level:
            text = f"Outside the {{level}} limits: {sides[outcome.side]}."
        line = Message(
            "outside-by-level",
            text,
            level=percent(level),
            above=above,
            below=below,
            share=percent(1 - level),
            number=tries * (1 - level),
            trials=outcome.trials,
        )
        lines.append(line)
    return lines


def _reservations(outcome: Outcome) -> list[str]:
    """Return the clauses for what fails only a strict check."""
    clauses: list[str] = []
    if outcome.trust.findings:
        clauses.append(Message("history-has-findings", "the history has {found}", found=outcome.trust.in_sum))
    if outcome.trust.known_bug_warnings:
        clauses.append(Message("saved-limits-wrong", "the saved limits are wrong"))
    if outcome.revisions:
        clauses.append(Message("history-revised", "earlier results were changed"))
    if outcome.shifts:
        text = "the results have shifted" if outcome.current else "the history breaks a run rule"
        clauses.append(Message("shifted", text))
    if outcome.left_out:
        text = f"{{rows}} {_was(outcome.left_out)} left out"
        clauses.append(Message("rows-left-out", text, rows=Counted(outcome.left_out, "current row")))
    return clauses


def _doubts_about_a_pass(outcome: Outcome) -> list[str]:
    """Return the clauses for what weakens a pass but fails no check. They are said only if every result is inside."""
    clauses: list[str] = []
    if not outcome.trust.assessed:
        clauses.append(Message("not-assessed", "the history was not assessed"))
    if outcome.unlike:
        clauses.append(Message("unlike-history", "the new data may not be of the history's kind"))
    if outcome.has_gap:
        clauses.append(Message("count-empty", "a count is missing"))
    if outcome.shifts_unknown:
        clauses.append(Message("shifts-unknown", "shifts could not be tested"))
    return clauses


def _without_limits(count: int) -> Message:
    return Message("results-without-limits", "{count:,} could not be checked, for lack of limits", count=count)


def _first_few(texts: tuple[str, ...], noun: str, most: int | None) -> list[str]:
    """Return the first few texts, and a sentence on how many more there are."""
    lines = list(texts[:most])
    more = len(texts) - len(lines)
    if more:
        lines.append(Message("more-like-it", f"There {_is(more)} {{more}}.", more=Counted(more, f"more {noun}")))
    return lines


def _is(count: int) -> str:
    return "is" if count == 1 else "are"


def _was(count: int) -> str:
    return "was" if count == 1 else "were"
