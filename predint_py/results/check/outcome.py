"""What a check comes to, as plain data and in plain words."""

from dataclasses import dataclass

from predint_py._typing import Array
from predint_py._vocabulary import ABOVE, BELOW, INSIDE, NO_LIMITS, percent
from predint_py.messages import Counted, Listed, Message, Term, sentences

_MOST_SPELLED_OUT = 3
_UNCHECKED_ROW = Message("row-not-checked", "a row that may hold a count was not checked")


@dataclass(frozen=True)
class Trust:
    """What is known of the histories that a check rests on."""

    in_sum: str  # such as "2 outliers and a step"
    findings: tuple[str, ...]
    remarks: tuple[str, ...]  # what chance would give, and findings elsewhere in the baseline
    known_bug_warnings: tuple[str, ...]  # of saved limits that are known to be wrong
    untested: tuple[str, ...]
    assessed: bool  # whether each had at least one test


@dataclass(frozen=True)
class Outcome:
    """The verdicts of a check, and everything that qualifies them."""

    current: bool  # otherwise the history was checked against its own limits
    levels: tuple[float, ...]  # from the lowest up
    verdicts: Array  # by level and cluster
    side: str
    simultaneous: str | None
    doubts: tuple[str, ...]  # rows that may hold a count, and that we left out
    left_out: int  # current rows that the user left out
    unlike: tuple[str, ...]  # signs that the current results are not of the history's kind
    shifts: tuple[str, ...]
    shifts_untested: tuple[str, ...]
    shifts_unknown: bool  # whether a test for shifts should have been possible, and was not
    trust: Trust
    masked: tuple[str, ...]  # results that a finding about their history lets pass
    basis: tuple[str, ...]  # the phases that judge
    strict: bool
    revisions: tuple[str, ...] = ()  # results of the baseline that a grown table has changed or lost
    taken_out: tuple[str, ...] = ()  # Which current rows the user took out, and whether they would have failed.
    scope: tuple[str, ...] = ()  # The strata that were checked, where the user took others out.
    repeats: tuple[str, ...] = ()  # how many of a grown table's rows the baseline has already
    has_gap: bool = False  # Whether a current count was empty, such as one of three plates.
    trials: int = 1  # the strata or groups that were checked; simultaneous limits hold for each by itself

    def count(self, *words: str, level: int = 0) -> int:
        """Return how many results have one of these verdicts, at the level with this index."""
        return sum(int((self.verdicts[level] == word).sum()) for word in words)

    @property
    def checked(self) -> Counted:
        """How many results were held against limits."""
        noun = "current result" if self.current else "historical result"
        return Counted(self.count(INSIDE, ABOVE, BELOW), noun)


def failures(outcome: Outcome) -> list[str]:
    """Return the reasons why the check does not pass, each as a clause. There are none if it passes."""
    checked, found = outcome.checked, list[str]()
    if not checked.number:
        found.append(Message("nothing-checked", "no {noun} could be checked", noun=Term(checked.noun)))
    for index, level in enumerate(outcome.levels):
        if outside := outcome.count(ABOVE, BELOW, level=index):
            text = f"{{outside:,}} of {{checked}} {_is(outside)} outside the {{level}} limits"
            found.append(Message("results-outside", text, outside=outside, checked=checked, level=percent(level)))
            break
    if checked.number and (unchecked := outcome.count(NO_LIMITS)):
        found.append(_without_limits(unchecked))
    found += [_UNCHECKED_ROW] * bool(outcome.doubts)
    strictly = _reservations(outcome) if outcome.strict else []
    return found + [Message("fails-strictly", "{reason} ({option.strict})", reason=reason) for reason in strictly]


def unqualified(outcome: Outcome) -> bool:
    """Return whether the current results may be called in line with the history."""
    trust = outcome.trust
    known = trust.assessed and not trust.remarks and not outcome.shifts_unknown and not outcome.unlike
    whole = outcome.count(INSIDE) == outcome.verdicts.shape[1] and not outcome.has_gap
    return outcome.current and known and whole and not failures(outcome) and not _reservations(outcome)


def in_words(outcome: Outcome) -> list[str]:
    """Return the conclusion, and then what a reader needs to weigh it."""
    return [conclusion(outcome), *by_level(outcome), *reservations_in_words(outcome, _MOST_SPELLED_OUT)]


def reservations_in_words(outcome: Outcome, most: int | None) -> list[str]:
    """Return all that qualifies the conclusion. Of shifts and of findings, at most so many are spelled out."""
    trust, too = outcome.trust, {"upper": "low", "lower": "high"}.get(outcome.side)
    not_left_out = outcome.checked.number + outcome.count(NO_LIMITS)
    left_out = 0 if outcome.current else outcome.verdicts.shape[1] - not_left_out
    one_side = "There is only the {side} limit, so no result counts as too {too}."
    too_wide = "Limits from a history that is not stable can be too wide to show a real change."
    not_checked = "Excluded, missing or not selected, and so not checked: {count:,}."
    no_current = "No current results were given: this describes the history itself."
    return [
        *trust.known_bug_warnings,
        *outcome.doubts,
        *outcome.taken_out,
        *outcome.unlike,
        *outcome.revisions,
        *_some(outcome.shifts, "shift", most),
        *_some(trust.findings, "finding", most),
        *[Message("limits-too-wide", too_wide)] * bool(trust.findings),
        *_some(outcome.masked, "such case", most),
        *trust.remarks,
        *[Message("left-out-of-check", not_checked, count=left_out)] * bool(left_out),
        *[Message("one-sided", one_side, side=outcome.side, too=too)] * bool(too),
        *outcome.repeats,
        *outcome.basis,
        *trust.untested,
        *outcome.shifts_untested,
        *[Message("history-only", no_current)] * (not outcome.current),
    ]


def conclusion(outcome: Outcome) -> Message:
    """Return the verdict in a sentence or two, with each reservation named."""
    checked, unchecked, outside = outcome.checked, outcome.count(NO_LIMITS), outcome.count(ABOVE, BELOW)
    reservations = _reservations(outcome) + [_UNCHECKED_ROW] * bool(outcome.doubts)
    fields: dict[str, object] = {"noun": Term(checked.noun), "checked": checked, "level": percent(outcome.levels[0])}
    if not checked.number:
        first = Message("none-checked", "No {noun} could be checked.", **fields)
    elif outside:
        subject = "The {noun}" if checked.number == 1 else "{outside:,} of {checked}"
        first = Message(
            "some-outside", f"{subject} {_is(outside)} outside the {{level}} limits.", outside=outside, **fields
        )
    else:
        subject = "The {noun}" if checked.number == 1 else "All {checked}"
        if outcome.scope:
            subject += " of {scope}"
            fields["scope"] = Listed.first(outcome.scope, _MOST_SPELLED_OUT, separator="; ")
        if unchecked or outcome.doubts or outcome.left_out:
            subject += f" that {'was' if checked.number == 1 else 'were'} checked"
        reservations += _doubts_about_a_pass(outcome)
        ending = ", and so in line with the history" if unqualified(outcome) else ", but {buts}" * bool(reservations)
        text = f"{subject} {_is(checked.number)} inside the {{level}} limits{ending}."
        first, reservations = Message("all-inside", text, buts=Listed(reservations, last=", and "), **fields), []
    return sentences(
        [
            first,
            Message("sentence", "{clause}.", clause=_without_limits(unchecked)) if unchecked else "",
            Message("also", "Also, {buts}.", buts=Listed(reservations, last=", and ")) if reservations else "",
        ]
    )


def by_level(outcome: Outcome) -> list[Message]:
    """Return for each level that has results outside how many they are, beside what chance would give."""
    sides = {"both": "{above} above and {below} below", "upper": "{above} above", "lower": "{below} below"}
    if not outcome.simultaneous:
        chance, tries = "about {number:.3g} would be outside", outcome.checked.number
    elif outcome.trials == 1:
        chance, tries = "{share} of trials have any result outside", 1
    else:
        tries = outcome.trials
        chance = (
            "about {number:.3g} of the {trials:,} {term.strata} or groups would have a result outside, since the "
            "limits hold for each of them by itself and not for all at once"
        )
    return [
        Message(
            "outside-by-level",
            f"At {{level}}: {sides[outcome.side]}. By chance alone, {chance}.",
            level=percent(level),
            above=outcome.count(ABOVE, level=index),
            below=outcome.count(BELOW, level=index),
            share=percent(1 - level),
            number=tries * (1 - level),
            trials=outcome.trials,
        )
        for index, level in enumerate(outcome.levels)
        if outcome.count(ABOVE, BELOW, level=index)
    ]


def _reservations(outcome: Outcome) -> list[str]:
    """Return the clauses for what fails only a strict check."""
    shifted = "the results have shifted" if outcome.current else "the history breaks a run rule"
    left_out = f"{{rows}} {'was' if outcome.left_out == 1 else 'were'} left out"
    reasons = (
        (
            outcome.trust.findings,
            Message("history-has-findings", "the history has {found}", found=outcome.trust.in_sum),
        ),
        (outcome.trust.known_bug_warnings, Message("saved-limits-wrong", "the saved limits are wrong")),
        (outcome.revisions, Message("history-revised", "earlier results were changed")),
        (outcome.shifts, Message("shifted", shifted)),
        (outcome.left_out, Message("rows-left-out", left_out, rows=Counted(outcome.left_out, "current row"))),
    )
    return [clause for holds, clause in reasons if holds]


def _doubts_about_a_pass(outcome: Outcome) -> list[str]:
    """Return the clauses for what matters only if every result is inside."""
    reasons = (
        (not outcome.trust.assessed, Message("not-assessed", "the history was not assessed")),
        (outcome.unlike, Message("unlike-history", "the new data may not be of the history's kind")),
        (outcome.has_gap, Message("count-empty", "a count is missing")),
        (outcome.shifts_unknown, Message("shifts-unknown", "shifts could not be tested")),
    )
    return [clause for holds, clause in reasons if holds]


def _without_limits(count: int) -> Message:
    return Message("results-without-limits", "{count:,} could not be checked, for lack of limits", count=count)


def _some(texts: tuple[str, ...], noun: str, most: int | None) -> list[str]:
    """Return the first few texts, and how many more there are."""
    more = len(texts) - len(texts[:most])
    rest = Message("more-like-it", f"There {_is(more)} {{more}}.", more=Counted(more, f"more {noun}"))
    return [*texts[:most], *[rest] * (more > 0)]


def _is(count: int) -> str:
    return "is" if count == 1 else "are"
