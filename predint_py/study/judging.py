"""Judging one stratum: its validity, its tests, and its call."""

from dataclasses import dataclass

import numpy as np

from predint_py._vocabulary import ABOVE, BELOW
from predint_py.errors import PredintWarning
from predint_py.messages import Counted, Listed, Message
from predint_py.study import suitability
from predint_py.study.criteria import CALLS, INVALID, Criteria, Evidence, folds
from predint_py.study.design import Design, Group, sample_of
from predint_py.study.inference.catalogue import PAIRWISE, trend_test
from predint_py.study.inference.sample import NO_SPREAD, Bounds, Comparisons, Sample
from predint_py.study.options import Rules
from predint_py.study.reference import NO_BAND, Band, Reference
from predint_py.study.roles import DOSE, OTHER_CONTROL
from predint_py.study.units import Units
from predint_py.study.validity import Validity, hold_positive_controls, hold_to_history, positive_name

#: A dose under this fold, and under the historical limits, is named as a sign of toxicity.
_TOXIC_FOLD = 0.5


@dataclass(frozen=True)
class Context:
    """What a stratum is judged by."""

    rules: Rules
    units: Units
    fold: float | None
    history: Reference | None
    positive_history: Reference | None
    far: float  # The tail probability under which a control is invalid.


@dataclass(frozen=True, eq=False)
class Judged:
    """A stratum with everything that was found about it."""

    design: Design
    context: Context
    sample: Sample
    criteria: Criteria
    evidence: Evidence  # In the direction that decides the call.
    pairs: Comparisons  # For each dose, its p-values in the direction of its own effect.
    bounds: Bounds
    bands: dict[Group, Band]
    validity: Validity
    reservations: tuple[str, ...]
    warnings: tuple[PredintWarning, ...]

    @property
    def call(self) -> str:
        return INVALID if self.validity.faults else CALLS[int(self.evidence.call[0])]


def judge(design: Design, context: Context) -> Judged:
    """Return a stratum's tests and call. A stratum that the chosen tests cannot judge is refused."""
    rules, history, groups = context.rules, context.history, [design.control, *design.doses]
    borrowed = suitability.borrowed_spread(design, history) if rules.dispersion == "history" else NO_SPREAD
    sample = sample_of(groups, borrowed)
    pairwise, warnings = suitability.choose_pairwise(design, sample, rules, context.fold)
    bands = dict.fromkeys(design.groups, NO_BAND)
    if history is not None:
        bands |= _bands_of_doses(design, history, rules)
    family = sample.endpoint.family
    with np.errstate(invalid="ignore", divide="ignore"):
        ends = np.array([bands[group][:2] for group in design.doses]).T
        lowest, highest = np.where(np.isinf(ends), ends, sample.endpoint.to_scale(ends))
    criteria = Criteria(
        rules=rules,
        pairwise=PAIRWISE[family][pairwise],
        trend=trend_test(family, pairwise, rules.trend),
        fold=context.fold,
        lowest=np.where(np.isnan(lowest) & ~np.isnan(ends[0]), -np.inf, lowest),
        highest=highest,
        history_given=history is not None,
    )
    suitability.refuse_powerless(design, sample, criteria)
    validity = _validity(design, context, criteria, sample)
    bands |= validity.bands
    both = [criteria.weigh(sample, sign) for sign in rules.signs]
    evidence = max(both, key=lambda each: (each.call[0], -each.pairs.adjusted.min()))
    reservations = (*validity.reservations, *_about_groups(design, sample, bands, context), *design.notes)
    pairs, bounds = _by_own_direction(sample, criteria, both)
    return Judged(design, context, sample, criteria, evidence, pairs, bounds, bands, validity, reservations, warnings)


def _bands_of_doses(design: Design, history: Reference, rules: Rules) -> dict[Group, Band]:
    """Return the limits of the doses, and of the groups that are only shown beside them."""
    bands = dict(zip(design.doses, history.of_doses(design.doses, rules.signs, rules.simultaneous), strict=True))
    for group in design.groups:
        if group.count and (group.role == OTHER_CONTROL or (group.role == DOSE and group.excluded)):
            bands[group] = history.of_control(group)
    return bands


def _validity(design: Design, context: Context, criteria: Criteria, sample: Sample) -> Validity:
    validity, units = Validity(), context.units
    if context.history is not None:
        hold_to_history(validity, design.control, "The concurrent control", context.history, context.far, units)
    hold_positive_controls(validity, design, criteria, sample.borrowed, context.history, units)
    if context.positive_history is not None:
        for group in design.positives:
            hold_to_history(validity, group, positive_name(group), context.positive_history, context.far, units)
    return validity


def _by_own_direction(sample: Sample, criteria: Criteria, both: list[Evidence]) -> tuple[Comparisons, Bounds]:
    """Return each dose's p-values and limits. Where both directions are tested, they are those of its own effect."""
    assert criteria.pairwise.bounds is not None
    bounds = [criteria.pairwise.bounds(sample, each.sign, criteria.rules.alpha / len(both)) for each in both]
    first = both[0].pairs.unadjusted <= both[-1].pairs.unadjusted
    pairs = Comparisons(*np.where(first, both[0].pairs, both[-1].pairs)[:, 0])
    return pairs, Bounds(*np.where(first[0], bounds[0], bounds[-1]))


def _about_groups(design: Design, sample: Sample, bands: dict[Group, Band], context: Context) -> list[Message]:
    """Return reservations about groups that were left out in whole or in part, and about signs of toxicity."""
    found = []
    for group in design.groups:
        name = f"dose {group.label}" if group.role == DOSE else f"group {group.label}"
        reason = Message("for-reason", " ({reason})" if group.reason else "", reason=group.reason)
        if group.excluded:
            verdict = bands[group].verdict(group.value)
            telling = verdict in [ABOVE if sign > 0 else BELOW for sign in context.rules.signs]
            text = "The {name} was excluded" + ("{reason}." if group.reason else ", and no reason was given.")
            text += " It lies {verdict} the historical limits." * telling
            found.append(Message("group-excluded", text, name=name, reason=reason, verdict=verdict))
        elif group.left_out:
            text = "{rows} of the {name} " + ("was" if group.left_out == 1 else "were") + " left out{reason}."
            found.append(Message("rows-left-out", text, rows=Counted(group.left_out, "row"), name=name, reason=reason))
    if context.rules.direction == "increase":
        fallen = [
            group.label
            for group, fold in zip(design.doses, folds(sample)[0], strict=True)
            if fold < _TOXIC_FOLD and bands[group].verdict(group.value) == BELOW
        ]
        if fallen:
            text = (
                "At dose {doses} the result is under half of the control's, and below the historical limits. Toxicity "
                "can hide an increase, so consider excluding that dose."
            )
            found.append(Message("possible-toxicity", text, doses=Listed(fallen)))
    return found
