"""Whether a stratum is valid: its concurrent control is like the history's, and its positive control has worked."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from predint_py._vocabulary import ABOVE, BELOW, INSIDE
from predint_py.messages import Message
from predint_py.results.study.criteria import Criteria, folds
from predint_py.results.study.design import Design, Group, sample_of
from predint_py.results.study.reference import Reference
from predint_py.results.study.units import Units
from predint_py.stats.doses.catalogue import default_pairwise
from predint_py.stats.doses.sample import Spread
from predint_py.stats.verdicts import Verdict

#: The share of sound studies that have a control far enough out to be invalid, in any of their strata.
FALSE_INVALID = 0.01


class Response(NamedTuple):
    """How a positive control compares with the concurrent control."""

    p_value: float
    fault: str  # Why it has not clearly responded, or nothing.


@dataclass
class Validity:
    """What was found about the controls of one stratum."""

    verdicts: dict[Group, Verdict] = field(default_factory=dict)
    responses: dict[Group, Response] = field(default_factory=dict)
    faults: list[Message] = field(default_factory=list)  # Each makes the call invalid.
    reservations: list[Message] = field(default_factory=list)


def far_share(strata: int) -> float:
    """Return the tail probability, on either side, under which a control makes its stratum invalid."""
    return float(1 - (1 - FALSE_INVALID) ** (1 / strata)) / 2


def hold_to_history(
    validity: Validity, group: Group, name: str, reference: Reference, far: float, units: Units
) -> None:
    """Record a control's limits. Outside them it is a reservation, and far outside a fault."""
    verdict = validity.verdicts[group] = reference.of_control(group)
    fields = {"name": name, "value": units.of(group), "side": verdict.word, "limits": units.span(verdict, group)}
    if verdict.problem:
        text = "{name} could not be compared with its history. {problem}"
        validity.reservations.append(Message("control-without-limits", text, name=name, problem=verdict.problem))
    elif verdict.word != INSIDE and reference.tail(group) < far:
        text = "{name} ({value}) lies far {side} its historical limits ({limits})."
        validity.faults.append(Message("control-far-outside", text, **fields))
    elif verdict.word != INSIDE:
        text = "{name} ({value}) lies {side} its historical limits ({limits}), but not so far as to be invalid."
        validity.reservations.append(Message("control-outside", text, **fields))


def hold_positive_controls(
    validity: Validity, design: Design, criteria: Criteria, borrowed: Spread, reference: Reference | None, units: Units
) -> None:
    """Record whether each positive control has responded. A substance at several doses must do so at one of them."""
    of_doses = sample_of(design.doses, borrowed).spread
    for group in design.positives:
        as_vehicle = Verdict() if reference is None else reference.of_control(group)
        validity.responses[group] = _response(design.control, group, criteria, of_doses, as_vehicle)
    for substance in dict.fromkeys(group.substance for group in design.positives):
        groups = [group for group in design.positives if group.substance == substance]
        failed = [group for group in groups if validity.responses[group].fault]
        for group in failed:
            text = "{name} ({value}) is not clearly {side} the concurrent control ({control}): {fault}."
            message = Message(
                "positive-control-failed",
                text,
                name=positive_name(group),
                value=units.of(group),
                side={"increase": ABOVE, "decrease": BELOW, "both": "apart from"}[criteria.rules.direction],
                control=units.of(design.control),
                fault=validity.responses[group].fault,
            )
            (validity.faults if len(failed) == len(groups) else validity.reservations).append(message)


def positive_name(group: Group) -> str:
    """Return such words as "The positive control MMC 0.3"."""
    said = "control" in group.label.casefold() or group.label.casefold() == "positive"
    return "The positive control" + f" {group.label}" * (not said)


def _response(control: Group, group: Group, criteria: Criteria, spread: Spread, as_vehicle: Verdict) -> Response:
    """A positive control must do what a dose must do to count: differ, leave the vehicle's limits, reach the fold.

    Its own replicates say nothing about the dispersion. The test is the default one, which works at any size.
    """
    sample, rules = sample_of([control, group], spread, apart=1), criteria.rules
    test = default_pairwise(sample)
    p_value, sign = min((float(test.run(sample, sign).unadjusted[0, 0]), sign) for sign in rules.signs)
    p_value, fold = min(p_value * len(rules.signs), 1), folds(sample)[0, 0]
    if not p_value <= rules.alpha:
        return Response(
            p_value, Message("not-significant", "the difference is not significant (p = {p:.2g})", p=p_value)
        )
    if as_vehicle.word == INSIDE:
        return Response(p_value, Message("like-a-vehicle", "it lies inside the historical limits of that control"))
    with np.errstate(divide="ignore"):
        if criteria.fold is not None and not fold**sign >= criteria.fold * (1 - 1e-9):
            return Response(p_value, Message("under-the-fold", "it does not reach {fold:g}-fold", fold=criteria.fold))
    return Response(p_value, "")
