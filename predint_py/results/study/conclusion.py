"""The call of each stratum with its reasons in a sentence, and one conclusion for the study."""

from collections.abc import Sequence
from typing import NamedTuple

from predint_py._typing import Array
from predint_py.messages import Counted, Listed, Message, sentences
from predint_py.present import probability
from predint_py.results.study.criteria import INCONCLUSIVE, INVALID, NEGATIVE, POSITIVE, Evidence
from predint_py.results.study.judging import Judged

#: A valid stratum that is positive decides the study. Short of that, it is negative only if every stratum is.
_PRECEDENCE = (POSITIVE, INVALID, INCONCLUSIVE, NEGATIVE)
_MOST_NAMED, _MOST_SPELLED_OUT = 12, 4
_OPENINGS = {
    POSITIVE: "The test item is positive{place}.",
    INVALID: "The study is invalid{place}, so it says nothing about the test item{there}.",
    INCONCLUSIVE: "The result is inconclusive{place}.",
    NEGATIVE: "The test item is negative{place}.",
}
_TESTED = {
    "increase": "It was tested for an increase.",
    "decrease": "It was tested for a decrease.",
    "both": "It was tested for an increase and for a decrease.",
}


class Scope(NamedTuple):
    """What a conclusion covers, where the user took whole experiments or strata out of the table."""

    within: tuple[str, ...] = ()  # Such as "Experiment I".
    without: tuple[str, ...] = ()  # Such as "Experiment II" and "TA102".


def overall_call(strata: Sequence[Judged]) -> str:
    """Return the call of the whole study."""
    return min((stratum.call for stratum in strata), key=_PRECEDENCE.index)


def conclusion(strata: Sequence[Judged], scope: Scope) -> Message:
    """Return the study's conclusion: the strata that decide it, what was tested, and what else the doses show."""
    parts: list[Message] = []
    for call in _PRECEDENCE:
        if titles := [stratum.design.title for stratum in strata if stratum.call == call]:
            follows_positive = call == NEGATIVE and [part.code for part in parts] == [POSITIVE]
            text = "It is negative{place}." if follows_positive else _OPENINGS[call]
            place = _place(call, titles, len(strata), scope, is_first=not parts)
            parts.append(Message(call, text, place=place, there=" there" if len(strata) > 1 else ""))
    valid = [stratum for stratum in strata if stratum.call != INVALID]
    if valid:
        parts.append(Message("direction-tested", _TESTED[strata[0].criteria.rules.direction]))
    parts += side_findings(valid)
    criteria = strata[0].criteria
    if not criteria.history_given and criteria.fold is None and len(valid) == len(strata):
        parts.append(Message("no-history", "Without a history, the three criteria allow no other call."))
    if scope.without:
        parts.append(Message("not-judged", "Not judged: {parts}.", parts=Listed.first(scope.without, _MOST_NAMED)))
    return Message(overall_call(strata), "{parts}", parts=sentences(parts))


def _place(call: str, titles: list[str], strata: int, scope: Scope, *, is_first: bool) -> Message:
    """Return such words as " in TA98 and TA100", or " in all 10 strata of Experiment I"."""
    if call != NEGATIVE or len(titles) <= 2:
        text = " in {titles}" if any(titles) else ""
    elif len(titles) < strata:
        text = " in the other {number}"
    else:
        text = " in the {number} that were judged" if scope.without and not scope.within else " in all {number}"
    if is_first and scope.within:
        text += " of {within}" if text else " in {within}"
    fields = {"titles": Listed.first(titles, _MOST_NAMED), "within": Listed(scope.within, last=", ")}
    return Message("in-strata", text, number=Counted(len(titles), "stratum", "strata"), **fields)


def side_findings(strata: Sequence[Judged]) -> list[Message]:
    """Return a sentence on the doses that have clearly changed the other way, and one on responses that turn back."""
    contrary, turns = [], []
    for stratum in strata:
        response, place = stratum.response, stratum.design.place
        if labels := [dose.label for dose in response.contrary]:
            text = "doses {labels}{place}" if len(labels) > 1 else "dose {labels}{place}"
            contrary.append(Message("doses", text, labels=Listed(labels), place=place))
        if response.peak is not None:
            turns.append(Message("doses", "dose {label}{place}", label=response.peak.label, place=place))
    findings = []
    if contrary:
        change = "decrease" if strata[0].evidence.sign > 0 else "increase"
        doses = Listed.first(contrary, _MOST_SPELLED_OUT, separator="; ", last="; ")
        findings.append(Message("other-way", "But there is a clear {change} at {doses}.", change=change, doses=doses))
    if turns:
        way = "down" if strata[0].criteria.rules.direction == "increase" else "back"
        text = f"The response turns {way} after {{doses}}: the top dose has less than half of that effect."
        doses = Listed.first(turns, _MOST_SPELLED_OUT, separator="; ", last="; ")
        findings.append(Message("turns-down", text, doses=doses))
    return findings


def reason(stratum: Judged) -> Message:
    """Return why a stratum has its call. Where both directions are tested, each that meets a criterion is told."""
    if stratum.validity.faults:
        return sentences(stratum.validity.faults)
    criteria, (first, *others) = stratum.criteria, stratum.directions
    parts = [_criteria_in_words(stratum, evidence) for evidence in [first, *(e for e in others if e.criteria_met)]]
    if stratum.call == INCONCLUSIVE and not criteria.has_limits and (criteria.fold is None or criteria.history_given):
        given = "the history has no limits for these doses" if criteria.history_given else "there is no history"
        parts.append(Message("no-third-criterion", f"The third criterion cannot be judged, as {given}."))
    if not stratum.response.analysable:
        parts.append(Message("no-analysable-dose", "No dose can be analysed, so none could show an effect."))
    return Message("call-reason", "{parts}", parts=sentences(parts))


def about(titles: Sequence[str], message: str) -> str:
    """Return a message on some strata, which starts with their names if they have any."""
    if not any(titles):
        return message
    strata = Listed.first(titles, _MOST_NAMED)
    return Message(getattr(message, "code", ""), "{strata}: {message}", strata=strata, message=message)


def p_in_words(value: float) -> str:
    """Return such words as "p = 0.03" or "p < 0.001"."""
    text = probability(value)
    return f"p {text}" if text.startswith("<") else f"p = {text}"


def _criteria_in_words(stratum: Judged, evidence: Evidence) -> Message:
    """Return one sentence with a clause for each criterion, in one direction."""
    criteria = stratum.criteria
    first = _pairwise(stratum, evidence, capital=True) if criteria.fold is None else _fold(stratum, evidence)
    clauses = [first, _trend(stratum, evidence)]
    if criteria.has_limits or evidence.beyond.any():
        clauses.append(_history(stratum, evidence))
    # Under the fold rule, the pairwise test matters only for a dose beyond the limits, or where there are none.
    if criteria.fold is not None and (not criteria.has_limits or (evidence.beyond.any() and not evidence.has_trend[0])):
        clauses.append(_pairwise(stratum, evidence, capital=False))
    return Message("criteria", "{clauses}.", clauses=Listed(clauses, last=", and "))


def _doses(stratum: Judged, met: Array, one: str, several: str, *, capital: bool = False) -> Message:
    """Return such words as "doses 50 and 150 differ", or "no dose differs"."""
    labels = [group.label for group, chosen in zip(stratum.design.doses, met[0], strict=True) if chosen]
    if len(labels) > 1:
        text = f"doses {{labels}} {several}"
    else:
        text = f"dose {{labels}} {one}" if labels else f"no dose {one}"
    return Message("doses", text[0].upper() + text[1:] if capital else text, labels=Listed(labels))


def _fold(stratum: Judged, evidence: Evidence) -> Message:
    doses = _doses(stratum, evidence.reaches, "reaches", "reach", capital=True)
    text = "{doses} a {fold:g}-fold " + ("increase" if evidence.sign > 0 else "decrease")
    return Message("fold", text, doses=doses, fold=stratum.criteria.fold)


def _pairwise(stratum: Judged, evidence: Evidence, *, capital: bool) -> Message:
    doses = _doses(stratum, evidence.differs, "is", "are", capital=capital)
    text = "{doses} significantly " + ("above" if evidence.sign > 0 else "below") + " the control ({smallest}{p})"
    is_of_one_dose = evidence.differs.sum() == 1 or evidence.differs.size == 1
    p = p_in_words(evidence.pairs.adjusted.min())
    return Message("pairwise", text, doses=doses, smallest="" if is_of_one_dose else "smallest ", p=p)


def _trend(stratum: Judged, evidence: Evidence) -> Message:
    if stratum.criteria.has_one_dose:
        return Message("no-trend-of-one-dose", "one dose can show no trend")
    trend = "trend"
    if len(stratum.directions) > 1:
        trend = "rising trend" if evidence.sign > 0 else "falling trend"
    text = f"there is a {trend} ({{p}})" if evidence.has_trend[0] else f"there is no {trend} ({{p}})"
    return Message("trend", text, p=p_in_words(evidence.trend_p[0]))


def _history(stratum: Judged, evidence: Evidence) -> Message:
    text = "{doses} " + ("above" if evidence.sign > 0 else "below") + " the historical limits"
    return Message("history", text, doses=_doses(stratum, evidence.beyond, "lies", "lie"))
