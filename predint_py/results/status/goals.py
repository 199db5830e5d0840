"""Which direction is good, and how a stratum stands against its target."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from predint_py import _arguments as arguments
from predint_py.errors import refusal
from predint_py.messages import Listed, Option, Setting
from predint_py.results.limits.fitted import Fitted, plain_key
from predint_py.stats.endpoints import Totals
from predint_py.stats.methods.forecast import Options
from predint_py.stats.stability.comparison import chance_of_reaching
from predint_py.tables.observations import Key

#: The verdicts on a target.
MET = "met consistently"
MISSED = "missed consistently"
EITHER = "either"
#: The sides that have a limit, for each value of the option `side`. The upper side is 1, and the lower is -1.
WATCHED_SIDES = {"both": (-1, 1), "upper": (1,), "lower": (-1,)}
_GOOD_SIDES = {"lower": -1, "higher": 1}
#: One-sided limits watch the side that is bad.
_IMPLIED_GOOD_SIDES = {"upper": -1, "lower": 1, "both": 0}
#: A value that misses its target by less than this share of it does so only by the rounding of floats.
_ROUNDING = 1e-9
_MOST_NAMED = 3


class Goal(NamedTuple):
    """What the user wants of one stratum."""

    good_side: int  # 1 if higher is better, -1 if lower is, and 0 if the user has not said.
    target: float  # A rate per unit of offset, or NaN.


def rate_unit(fitted: Fitted) -> float:
    """Return how many units of offset the user's rates and targets are per, such as 1000. For means it is always 1."""
    return float(fitted.options.endpoint.value_at(1.0, fitted.settings.per or 1.0))


def goals(fitted: Fitted, keys: list[Key], target: Any, better: Any) -> list[Goal]:
    """Check the user's `target` and `better`, and return the goal of each of these strata."""
    rates = _by_stratum(fitted, keys, target, "target")
    words = _by_stratum(fitted, keys, better, "better")
    return [_goal(fitted, rate, word) for rate, word in zip(rates, words, strict=True)]


def _goal(fitted: Fitted, target: Any, better: Any) -> Goal:
    """Return one stratum's goal. Refuse a target unless `better` or one-sided limits say which direction is good."""
    if better is None:
        good_side = _IMPLIED_GOOD_SIDES[fitted.options.side]
    else:
        good_side = _GOOD_SIDES[arguments.choice("better", better, tuple(_GOOD_SIDES))]
    if target is None:
        return Goal(good_side, math.nan)
    if not good_side:
        text = "Say whether the target is a ceiling or a floor, with {option.better:lower} or {option.better:higher}."
        raise refusal("target-without-better", text, "better")
    return Goal(good_side, _checked_rate(fitted, target, rate_unit(fitted)))


def _checked_rate(fitted: Fitted, target: Any, unit: float) -> float:
    """Return a target that is per `unit` as a rate per unit of offset. Refuse one that no result could have."""
    endpoint = fitted.options.endpoint
    rate = arguments.number("target", target) / unit
    if rate < endpoint.floor:
        raise refusal(
            "target-negative", "The target is a rate, so it cannot be {target:g}.", "target", target=rate * unit
        )
    if rate > endpoint.ceiling(1.0):
        text = "The target is a share from 0 to {unit:g}, not {target:g}. For per cent, add {per}."
        raise refusal("target-too-high", text, "per", unit=unit, target=rate * unit, per=Setting("per", 100))
    return rate


def _by_stratum(fitted: Fitted, keys: list[Key], given: Any, option: str) -> list[Any]:
    """Return an option's value for each stratum, where the user gave one value or a mapping from strata.

    A stratum that the mapping lacks gets None. A mapping that names an unknown stratum is refused.
    """
    if not isinstance(given, Mapping):
        return [given] * len(keys)
    values = {}
    for name, value in given.items():
        key = name if isinstance(name, tuple) else (name,)
        values[plain_key(key)] = value
    known = {plain_key(key) for key in keys}
    unknown = sorted(" / ".join(key) for key in values if key not in known)
    if unknown and not fitted.picked:  # Where strata were picked, the mapping may well name the others too.
        text = "{option} names {names!r}, and the limits have no such {term.stratum}."
        names = Listed.first(unknown, _MOST_NAMED)
        raise refusal("goal-unknown-stratum", text, option, option=Option(option), names=names)
    return [values.get(plain_key(key)) for key in keys]


def against_target(
    options: Options, goal: Goal, basis: Totals, offset: float, covered: tuple[float, float] | None
) -> tuple[str, float]:
    """Return the verdict on a target, and the chance that the next result at this offset meets it.

    A target is met consistently if even the worst result inside the limits meets it, and missed consistently if not
    even the best one does. Otherwise the next result may go either way. Where the limit in question is lacking, the
    chance decides: the other outcome must be less likely than a result beyond a limit would be.

    `basis` holds the results that describe the stratum as it is now. `covered` gives the lowest and the highest value
    inside its limits, or is None where a change has outdated them.
    """
    endpoint, good_side = options.endpoint, goal.good_side
    target = float(endpoint.value_at(goal.target, offset))
    chance = chance_of_reaching(endpoint, basis, target, offset, good_side)
    chance_beyond_a_limit = max(options.shares)
    met = chance > 1 - chance_beyond_a_limit
    missed = chance < chance_beyond_a_limit

    def meets(result: float) -> bool:
        """Return whether a result is at the target, or beyond it on the good side."""
        return good_side * (result - target) >= -_ROUNDING * abs(target)

    if covered:
        lowest, highest = covered
        furthest_inside = {-1: lowest, 1: highest}
        bad_side = -good_side
        if bad_side in WATCHED_SIDES[options.side]:
            met = meets(furthest_inside[bad_side])
        if good_side in WATCHED_SIDES[options.side]:
            missed = not meets(furthest_inside[good_side])
    if met:
        return MET, chance
    if missed:
        return MISSED, chance
    return EITHER, chance
