"""What a check comes to, as plain data and in plain words."""

from dataclasses import dataclass

from predint_py._typing import Array
from predint_py._vocabulary import ABOVE, BELOW, INSIDE, NO_LIMITS, counted, percent

_MOST_SPELLED_OUT = 3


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

    def count(self, *words: str, level: int = 0) -> int:
        return sum(int((self.verdicts[level] == word).sum()) for word in words)


def failures(outcome: Outcome) -> list[str]:
    """Why the check does not pass. Nothing if it does."""
    checked, noun = outcome.count(INSIDE, ABOVE, BELOW), _noun(outcome)
    found = [] if checked else [f"no {noun} could be checked"]
    for place, level in enumerate(outcome.levels):
        if outside := outcome.count(ABOVE, BELOW, level=place):
            found.append(f"{outside:,} of {counted(checked, noun)} {_is(outside)} outside the {percent(level)} limits")
            break
    if checked and (unchecked := outcome.count(NO_LIMITS)):
        found.append(f"{unchecked:,} could not be checked, for lack of limits")
    found += ["a row that may hold a count was not checked"] * bool(outcome.doubts)
    return found + [f"{reason} (strict)" for reason in _reservations(outcome) if outcome.strict]


def unqualified(outcome: Outcome) -> bool:
    """Whether the current results may be called in line with the history."""
    trust = outcome.trust
    known = trust.assessed and not trust.remarks and not outcome.shifts_unknown and not outcome.unlike
    whole = outcome.count(INSIDE) == outcome.verdicts.shape[1]
    return outcome.current and known and whole and not failures(outcome) and not _reservations(outcome)


def in_words(outcome: Outcome) -> list[str]:
    """A headline, and then what a reader needs to weigh it."""
    trust, noun, limits = outcome.trust, _noun(outcome), f"the {percent(outcome.levels[0])} limits"
    checked, unchecked, outside = (
        outcome.count(INSIDE, ABOVE, BELOW),
        outcome.count(NO_LIMITS),
        outcome.count(ABOVE, BELOW),
    )
    left_out = outcome.left_out if outcome.current else outcome.verdicts.shape[1] - checked - unchecked
    buts = _reservations(outcome) + ["a row that may hold a count was not checked"] * bool(outcome.doubts)
    details = []
    if not checked:
        first = f"No {noun} could be checked."
    elif outside:
        subject = f"The {noun}" if checked == 1 else f"{outside:,} of {checked:,} {noun}s"
        first = f"{subject} {_is(outside)} outside {limits}."
        details = [_detail(place, outcome) for place in range(len(outcome.levels))]
    else:
        partial = bool(unchecked or outcome.doubts or outcome.left_out)
        subject = f"The {noun}" if checked == 1 else f"All {checked:,} {noun}s"
        subject += f" that {'was' if checked == 1 else 'were'} checked" * partial
        buts += ["the history was not assessed"] * (not trust.assessed)
        buts += ["the new data may not be of the history's kind"] * bool(outcome.unlike)
        buts += ["shifts could not be tested"] * outcome.shifts_unknown
        ending = ", and so in line with the history" if unqualified(outcome) else f", but {_listed(buts)}" * bool(buts)
        first, buts = f"{subject} {_is(checked)} inside {limits}{ending}.", []
    first += f" {unchecked:,} could not be checked, for lack of limits." * bool(unchecked)
    first += f" Also, {_listed(buts)}." * bool(buts)
    sentences = [
        first,
        *details,
        *trust.known_bug_warnings,
        *outcome.doubts,
        *outcome.unlike,
        *_some(outcome.shifts, "shift"),
        *_some(trust.findings, "finding"),
    ]
    sentences += ["Limits from such a history can be too wide to show a real change."] * bool(trust.findings)
    sentences += _some(outcome.masked, "such case")
    sentences += [
        *trust.remarks,
        *[f"Excluded, missing or not selected, and so not checked: {left_out:,}."] * bool(left_out),
    ]
    other = {"upper": "low", "lower": "high"}.get(outcome.side)
    sentences += [f"There is only the {outcome.side} limit, so no result counts as too {other}."] * bool(other)
    sentences += [*outcome.basis, *trust.untested, *outcome.shifts_untested]
    return sentences + ["No current results were given: this report describes the history itself."] * (
        not outcome.current
    )


def _reservations(outcome: Outcome) -> list[str]:
    """What fails only a strict check."""
    shifted = "the results have shifted" if outcome.current else "the history breaks a run rule"
    rows = f"{counted(outcome.left_out, 'current row')} {'was' if outcome.left_out == 1 else 'were'} left out"
    reasons = (
        (f"the history has {outcome.trust.in_sum}", outcome.trust.findings),
        ("the saved limits are wrong", outcome.trust.known_bug_warnings),
        (shifted, outcome.shifts),
        (rows, outcome.left_out),
    )
    return [text for text, found in reasons if found]


def _detail(place: int, outcome: Outcome) -> str:
    level = outcome.levels[place]
    above, below, inside = (outcome.count(word, level=place) for word in (ABOVE, BELOW, INSIDE))
    counts = {"both": f"{above} above and {below} below", "upper": f"{above} above", "lower": f"{below} below"}
    if outcome.simultaneous:
        chance = f"By chance alone, {percent(1 - level)} of trials have any result outside."
    else:
        chance = f"By chance alone, about {(above + below + inside) * (1 - level):.3g} would be outside."
    return f"At {percent(level)}: {counts[outcome.side]}. {chance}"


def _some(texts: tuple[str, ...], noun: str) -> list[str]:
    more = len(texts) - _MOST_SPELLED_OUT
    return [*texts[:_MOST_SPELLED_OUT], *[f"There {_is(more)} {counted(more, f'more {noun}')}."] * (more > 0)]


def _listed(texts: list[str]) -> str:
    return ", and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def _noun(outcome: Outcome) -> str:
    return "current result" if outcome.current else "historical cluster"


def _is(count: int) -> str:
    return "is" if count == 1 else "are"
