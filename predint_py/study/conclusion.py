"""The call of each stratum with its reasons in a sentence, and one conclusion for the study."""

from collections.abc import Sequence

from predint_py._typing import Array
from predint_py.display import probability
from predint_py.messages import Counted, Listed, Message, sentences
from predint_py.study.criteria import INCONCLUSIVE, INVALID, NEGATIVE, POSITIVE
from predint_py.study.judging import Judged

#: A valid stratum that is positive decides the study. Short of that, it is negative only if every stratum is.
_PRECEDENCE = (POSITIVE, INVALID, INCONCLUSIVE, NEGATIVE)
_MOST_NAMED = 12
_OPENINGS = {
    POSITIVE: "The test item is positive{place}.",
    INVALID: "The study is invalid{place}, so it says nothing about the test item{there}.",
    INCONCLUSIVE: "The result is inconclusive{place}.",
    NEGATIVE: "The test item is negative{place}.",
}


def overall_call(strata: Sequence[Judged]) -> str:
    """Return the call of the whole study."""
    return min((stratum.call for stratum in strata), key=_PRECEDENCE.index)


def conclusion(strata: Sequence[Judged]) -> Message:
    """Return the study's conclusion, which names the strata that decide it."""
    parts: list[Message] = []
    for call in _PRECEDENCE:
        titles = [stratum.design.title for stratum in strata if stratum.call == call]
        if not titles:
            continue
        if call == NEGATIVE and len(titles) > 2:
            text = " in all {strata}" if len(titles) == len(strata) else " in the other {strata}"
            place = Message("in-strata", text, strata=Counted(len(titles), "stratum", "strata"))
        else:
            place = Message("in-strata", " in {strata}" * any(titles), strata=Listed.first(titles, _MOST_NAMED))
        text = "It is negative{place}." if call == NEGATIVE and [each.code for each in parts] == [POSITIVE] else ""
        parts.append(Message(call, text or _OPENINGS[call], place=place, there=" there" * (len(strata) > 1)))
    if all(stratum.call == INCONCLUSIVE and not stratum.criteria.history_given for stratum in strata):
        text = "Without a history, the three criteria allow no other call."
        parts += [Message("no-history", text)] * (strata[0].criteria.fold is None)
    return Message(overall_call(strata), "{parts}", parts=sentences(parts))


def reason(stratum: Judged) -> Message:
    """Return why a stratum has its call."""
    if stratum.validity.faults:
        return sentences(stratum.validity.faults)
    criteria, lacking = stratum.criteria, ""
    first = _pairwise(stratum, capital=True) if criteria.fold is None else _fold(stratum)
    clauses = [first, _trend(stratum)]
    if criteria.has_limits or stratum.evidence.beyond.any():
        clauses.append(_history(stratum))
    elif criteria.fold is not None:
        clauses.append(_pairwise(stratum, capital=False))
    if stratum.call == INCONCLUSIVE and not criteria.can_decide:
        given = "the history has no limits for these doses" if criteria.history_given else "there is no history"
        lacking = f" The third criterion cannot be judged, as {given}."
    return Message("call-reason", "{clauses}." + lacking, clauses=Listed(clauses, last=", and "))


def about(titles: Sequence[str], message: str) -> str:
    """Return a message on some strata, which starts with their names if they have any."""
    if not any(titles):
        return message
    strata = Listed.first(titles, _MOST_NAMED)
    return Message(getattr(message, "code", ""), "{strata}: {message}", strata=strata, message=message)


def _p(value: float) -> str:
    text = probability(value)
    return f"p {text}" if text.startswith("<") else f"p = {text}"


def _doses(stratum: Judged, met: Array, one: str, several: str, *, capital: bool = False) -> Message:
    """Return such words as "doses 50 and 150 differ", or "no dose differs"."""
    labels = [group.label for group, chosen in zip(stratum.design.doses, met[0], strict=True) if chosen]
    text = (
        f"doses {{labels}} {several}" if len(labels) > 1 else f"dose {{labels}} {one}" if labels else f"no dose {one}"
    )
    return Message("doses", text[0].upper() + text[1:] if capital else text, labels=Listed(labels))


def _fold(stratum: Judged) -> Message:
    doses = _doses(stratum, stratum.evidence.reaches, "reaches", "reach", capital=True)
    text = "{doses} a {fold:g}-fold " + ("increase" if stratum.evidence.sign > 0 else "decrease")
    return Message("fold", text, doses=doses, fold=stratum.criteria.fold)


def _pairwise(stratum: Judged, *, capital: bool) -> Message:
    evidence = stratum.evidence
    doses = _doses(stratum, evidence.differs, "is", "are", capital=capital)
    text = "{doses} significantly " + ("above" if evidence.sign > 0 else "below") + " the control ({smallest}{p})"
    smallest = "smallest " * (int(evidence.differs.sum()) != 1 and evidence.differs.size > 1)
    return Message("pairwise", text, doses=doses, smallest=smallest, p=_p(evidence.pairs.adjusted.min()))


def _trend(stratum: Judged) -> Message:
    evidence = stratum.evidence
    text = "there is a trend ({p})" if evidence.has_trend[0] else "there is no trend ({p})"
    return Message("trend", text, p=_p(evidence.trend_p[0]))


def _history(stratum: Judged) -> Message:
    text = "{doses} " + ("above" if stratum.evidence.sign > 0 else "below") + " the historical limits"
    return Message("history", text, doses=_doses(stratum, stratum.evidence.beyond, "lies", "lie"))
