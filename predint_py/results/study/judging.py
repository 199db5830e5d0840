"""Judging one stratum: its validity, its tests, and its call."""

from dataclasses import dataclass

import numpy as np

from predint_py.errors import PredintWarning
from predint_py.results.study import suitability
from predint_py.results.study.criteria import CALLS, INCONCLUSIVE, INVALID, NEGATIVE, Criteria, Evidence
from predint_py.results.study.design import Design, Group, sample_of
from predint_py.results.study.options import Rules
from predint_py.results.study.reference import Reference
from predint_py.results.study.response import DoseResponse, dose_response
from predint_py.results.study.roles import DOSE, OTHER_CONTROL
from predint_py.results.study.units import Units
from predint_py.results.study.validity import Validity, hold_positive_controls, hold_to_history, positive_name
from predint_py.stats.doses.catalogue import PAIRWISE, trend_test
from predint_py.stats.doses.sample import NO_SPREAD, Bounds, Comparisons, Sample
from predint_py.stats.verdicts import Verdict

#: A side finding, such as a change the other way, is named where chance alone would give it in this share of studies.
#: There are a few kinds of them, and together they may trouble at most 1 clean study in 100.
FALSE_REMARKS = 0.0015


@dataclass(frozen=True)
class Context:
    """What a stratum is judged by."""

    rules: Rules
    units: Units
    fold: float | None
    history: Reference | None
    positive_history: Reference | None
    far: float  # The tail probability under which a control is invalid.
    clear: float  # The p-value under which a side finding is named.


@dataclass(frozen=True, eq=False)
class Judged:
    """A stratum with everything that was found about it."""

    design: Design
    context: Context
    sample: Sample
    criteria: Criteria
    directions: tuple[Evidence, ...]  # For each direction that is tested. The one that decides the call comes first.
    pairs: Comparisons  # For each dose, its p-values in the direction of its own effect.
    bounds: Bounds
    verdicts: dict[Group, Verdict]
    validity: Validity
    response: DoseResponse
    reservations: tuple[str, ...]
    warnings: tuple[PredintWarning, ...]

    @property
    def bands(self) -> dict[Group, Verdict]:
        return self.verdicts

    @property
    def evidence(self) -> Evidence:
        """The evidence in the direction that decides the call."""
        return self.directions[0]

    @property
    def pairwise_p(self) -> float:
        """The smallest p-value of any dose, in any direction that is tested."""
        return min(float(evidence.pairs.adjusted.min()) for evidence in self.directions)

    @property
    def trend_p(self) -> float:
        """The p-value of the trend, which is two-sided where both directions are tested."""
        return min(float(evidence.trend_p[0]) for evidence in self.directions)

    def meets(self, criterion: str) -> bool:
        """Whether a criterion, named as a field of `Evidence`, is met in any direction that is tested."""
        return any(getattr(evidence, criterion).any() for evidence in self.directions)

    @property
    def call(self) -> str:
        """Validity comes first. And doses that cannot be analysed show nothing, so they make no negative call."""
        if self.validity.faults:
            return INVALID
        call = CALLS[int(self.evidence.call[0])]
        return INCONCLUSIVE if call == NEGATIVE and not self.response.analysable else call


def judge(design: Design, context: Context) -> Judged:
    """Return a stratum's tests and call. A stratum that the chosen tests cannot judge is refused."""
    rules, history, groups = context.rules, context.history, [design.control, *design.doses]
    borrowed = suitability.borrowed_spread(design, history) if rules.dispersion == "history" else NO_SPREAD
    sample = sample_of(groups, borrowed)
    pairwise, warnings = suitability.choose_pairwise(design, sample, rules, context.fold, context.clear)
    verdicts = dict.fromkeys(design.groups, Verdict())
    if history is not None:
        verdicts |= _verdicts_of_doses(design, history, rules)
    family = sample.endpoint.family
    with np.errstate(invalid="ignore", divide="ignore"):
        ends = np.array([(verdicts[group].lowest, verdicts[group].highest) for group in design.doses]).T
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
    both = [criteria.weigh(sample, sign) for sign in rules.signs]
    directions = tuple(sorted(both, key=_strength, reverse=True))
    response = dose_response(design, sample, directions[0], rules, history, context.clear)
    pairs, bounds = _by_own_direction(sample, criteria, both)
    return Judged(
        design=design,
        context=context,
        sample=sample,
        criteria=criteria,
        directions=directions,
        pairs=pairs,
        bounds=bounds,
        verdicts=verdicts | validity.verdicts,
        validity=validity,
        response=response,
        reservations=(*validity.reservations, *response.reservations()),
        warnings=warnings,
    )


def _strength(evidence: Evidence) -> tuple[int, int, float]:
    """Order the two directions: by their call, then by the criteria that they meet, then by their smallest p-value."""
    return int(evidence.call[0]), evidence.criteria_met, -float(evidence.pairs.adjusted.min())


def _verdicts_of_doses(design: Design, history: Reference, rules: Rules) -> dict[Group, Verdict]:
    """Return the verdicts on the doses, and on the groups that are only shown beside them."""
    verdicts = dict(zip(design.doses, history.of_doses(design.doses, rules.signs, rules.simultaneous), strict=True))
    for group in design.groups:
        if group.count and (group.role == OTHER_CONTROL or (group.role == DOSE and group.excluded)):
            verdicts[group] = history.of_control(group)
    return verdicts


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
