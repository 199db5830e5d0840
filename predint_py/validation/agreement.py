"""When two answers agree: a stated tolerance for each quantity."""

from typing import Any, NamedTuple

import numpy as np

from predint_py.validation.case import Answer, Case

AGREES, DIFFERS, INTENDED = "agrees", "DIFFERS", "differs as intended"

#: The quantities that are drawn counts or part of the design. They must be equal.
_EXACT = ("y", "succ", "fail", "offset", "bs_futdat", "bs_histdat", "m", "cover")
#: The tolerance for whatever both sides compute by the same steps.
_ROUNDING = 1e-9
#: The tolerances for the functions whose names start like this. R's optimisers stop short of the maximum that we reach.
_ITERATED = {"neg_bin_pi": 1e-5, "lmer": 1e-4}
#: The factors by which those tolerances are widened, for the quantities that an optimiser finds less exactly.
_LOOSER = {"kappa": 10, "pred_var": 2}
#: The tolerance for draws from a fit. A variance near 0 is known only to the square root of the optimiser's tolerance.
_LMER_DRAWS = 1e-3


class Comparison(NamedTuple):
    """Both sides' values of one quantity in one case, and the verdict."""

    case: str
    quantity: str
    python: list[Any] | None
    r: list[Any] | None
    difference: float  # The largest relative one.
    tolerance: str  # In words, for the report.
    verdict: str


def tolerance(function: str, quantity: str) -> float:
    """Return the largest difference that counts as agreement, relative to R's value."""
    if quantity in _EXACT:
        return 0.0
    if quantity == "q":  # The steps of the search are far coarser than any fit's error.
        return _ROUNDING
    if function == "lmer_bs":
        return _LMER_DRAWS
    for start, allowed in _ITERATED.items():
        if function.startswith(start):
            return allowed * _LOOSER.get(quantity, 1)
    return _ROUNDING


def compare_answers(case: Case, ours: Answer, theirs: Answer) -> list[Comparison]:
    """Compare each quantity that either side gives.

    If one side gives an error and the other a result, only that outcome is compared. A case of an intended difference
    compares only the quantities that are meant to differ.
    """
    if ours["outcome"] != theirs["outcome"]:
        quantities = ["outcome"]
    elif case.intended:
        quantities = list(case.intended)
    else:
        quantities = list(theirs | ours)  # The names in either answer, with R's first.
    return [_compare(case, quantity, ours, theirs) for quantity in quantities]


def _compare(case: Case, quantity: str, ours: Answer, theirs: Answer) -> Comparison:
    """Return the verdict on one quantity.

    An ordinary quantity must lie within its tolerance. An intended difference must be there, or else our account of R
    is out of date. One with a `bound` may be absent, but must not exceed that bound.
    """
    difference = _difference(quantity, ours, theirs)
    allowed = tolerance(case.function, quantity)
    agrees = difference <= allowed
    if quantity not in case.intended:
        must_be_equal = allowed == 0 or _is_words(theirs.get(quantity))
        rule = "equal" if must_be_equal else f"{allowed:.0e}"
        verdict = AGREES if agrees else DIFFERS
    elif case.bound is None:
        rule = "must differ"
        verdict = DIFFERS if agrees else INTENDED
    else:
        rule = f"may differ by {case.bound:.0%}"
        if agrees:
            verdict = AGREES
        elif difference <= case.bound:
            verdict = INTENDED
        else:
            verdict = DIFFERS
    return Comparison(case.name, quantity, ours.get(quantity), theirs.get(quantity), difference, rule, verdict)


def _is_words(values: list[Any] | None) -> bool:
    """Return whether a quantity has no numbers, as with a list of warnings, which may be empty."""
    return not values or isinstance(values[0], str)


def _difference(quantity: str, ours: Answer, theirs: Answer) -> float:
    """Return the largest of |ours - R's| / |R's|. It is infinite where words or lengths differ, or a value is NaN.

    A limit is the sum of two terms, the expected value and the distance from it, and may be near 0 where both are
    large. So its difference is taken relative to the sizes of those terms.
    """
    our_values = ours.get(quantity)
    r_values = theirs.get(quantity)
    if our_values is None or r_values is None or len(our_values) != len(r_values):
        return np.inf
    if _is_words(r_values):
        return 0.0 if our_values == r_values else np.inf
    if quantity in ("lower", "upper"):
        expected = theirs["y_star_hat"]
        scale = np.abs(expected) + np.abs(np.subtract(r_values, expected))
    else:
        scale = np.abs(r_values)
    gaps = np.abs(np.subtract(our_values, r_values)) / np.maximum(scale, 1e-300)  # The floor makes 0 / 0 a gap of 0.
    return float(np.nan_to_num(gaps, nan=np.inf, posinf=np.inf).max())
