"""The checks of a new model, and what they tell its author.

A definition is tried on a few ordinary members. Each must have probabilities that sum to 1, and the mean that it was
given. The fit to every history is held to the same, since a formula may be right for some values only.
"""

import math
from dataclasses import replace

import numpy as np

from predint_py._typing import Floats
from predint_py.errors import FitError, InputError, refusal
from predint_py.messages import Message
from predint_py.stats.models.derived import moments
from predint_py.stats.models.derived.family import REACHES, Family

#: The means are small, as a formula that overflows for large counts still serves a history of small ones.
_MEAN, _OTHER_MEAN, _SIZE = 8.0, 5.0, 40.0
_NEARBY = 0.25  # Each parameter is also tried so far on either side of its usual place.
_COUNTS = np.array([0.0, 3, 8, 9, 30])
_HINTS = {
    "distribution": "It must return a frozen distribution, such as stats.nbinom(1 / k, 1 / (1 + k * mean)).",
    "log_pmf": "It must return the logarithm of the probability of each count y.",
}


def checked_family(family: Family, label: str) -> Family:
    """Return the family with the `reach` that its function has, or refuse a definition that is wrong."""
    ceiling = _SIZE if family.has_trials else math.inf
    members = _examples(family)
    family = _with_widest_reach(family, members, ceiling, label)
    require_sound(family, members, ceiling, label)
    values = family.log_pmf(np.tile(_COUNTS, (len(members), 1)), members, np.full(len(members), ceiling))
    for axis, name in enumerate(family.bounds, start=1):
        is_moved = members[:, axis] != members[0, axis]
        if np.allclose(values[is_moved], values[0], rtol=1e-12, equal_nan=True):
            text = "The parameter {name!r} does not change the {model}, so it cannot be estimated."
            raise refusal("idle-parameter", text, "parameters", name=name, model=label)
    return family


def _examples(family: Family) -> Floats:
    """Return the members to try. The first has the usual value of every parameter."""
    axes = np.eye(len(family.bounds))
    members = []
    for places in [np.zeros(len(axes)), *(_NEARBY * axes), *(-_NEARBY * axes)]:
        pairs = zip(family.bounds.values(), places, strict=True)
        members.append([_MEAN, *[bounds.value_at(place) for bounds, place in pairs]])
    members.append([_OTHER_MEAN, *members[0][1:]])
    return np.array(members)


def _with_widest_reach(family: Family, members: Floats, ceiling: float, label: str) -> Family:
    """Return the family with the most that one call of its function can handle.

    A function that was written for single numbers may take arrays without an error, and mix their members up. So a
    reach counts only if each member gets the same values among the others as alone.
    """
    counts, ceilings = np.tile(_COUNTS, (len(members), 1)), np.full(len(members), ceiling)
    errors = []
    for reach in REACHES:
        trial = replace(family, reach=reach)
        try:
            together = trial.ask(counts, members, ceilings)
            alone = [trial.ask(counts[:1], member[None], ceilings[:1])[0] for member in members]
        except Exception as error:
            errors.append(error)
            continue
        if np.allclose(together, alone, rtol=1e-5, atol=1e-8, equal_nan=True):
            return trial
    raise _unusable(family, members, ceiling, label, errors) from (errors[-1] if errors else None)


def _unusable(family: Family, members: Floats, ceiling: float, label: str, errors: list[Exception]) -> InputError:
    """Return the refusal of a function that cannot be called in any way, or never gives the same values twice."""
    option = family.function.option
    problem = "it gives other values each time"
    if errors:
        problem = f"{type(errors[-1]).__name__}: {errors[-1]}".rstrip(".")
    text = "{function} of the {model} fails at or near {member} ({problem}). {hint}"
    member = family.describe(members[0], ceiling)
    fields = {"function": option, "model": label, "member": member, "problem": problem, "hint": _HINTS[option]}
    return refusal("distribution-fails", text, option, **fields)


def require_sound(family: Family, members: Floats, ceiling: float, label: str) -> moments.Sums:
    """Return the members' sums. Raise a `FitError` for the first that is no distribution with its given mean."""
    sums = moments.sums(family, members, ceiling)
    is_sound = sums.are_sound(members)
    if is_sound.all():
        return sums
    row = int(is_sound.argmin())
    total, mean = float(sums.total[row]), float(sums.mean[row])
    fields = {"member": family.describe(members[row], ceiling), "model": label, "total": total, "mean": mean}
    gap = _count_without_a_number(family, members[row], ceiling)
    if total == 0:
        code = "no-probabilities"
        text = "The {model} gives no probabilities at {member}. Do the bounds allow values that its formula does not?"
        if family.has_trials:
            text += " Note that the mean is the expected number of successes, and not their probability."
    elif not sums.has_total_of_one()[row]:
        code = "probabilities-do-not-sum"
        text = "At {member}, the probabilities of the {model} sum to {total:.4g}, and not to 1."
        if family.function.option == "log_pmf" and gap is None:
            text += " log_pmf must give their logarithms, with the normalising constant."
    else:
        code = "wrong-mean"
        text = "At {member}, the {model} has a mean of {mean:.4g}. Its mean must be the one that it is given"
        text += ", which is the expected number of successes." if family.has_trials else "."
    if total > 0 and gap is not None:
        text += " Its formula gives no number for a count of {gap:,.0f}, and may overflow there."
    raise FitError(Message(code, text, gap=gap, **fields))


def _count_without_a_number(family: Family, member: Floats, ceiling: float) -> float | None:
    """Return a count, up to 20 times the mean, for which the function gives NaN or overflows, if one is found."""
    counts = np.unique(np.linspace(0, min(20 * member[0], ceiling), 101).round())
    is_missing = np.isnan(family.log_pmf(counts[None], member[None], np.array([ceiling]))[0])
    return float(counts[is_missing][0]) if is_missing.any() else None
