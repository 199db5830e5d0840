"""When two answers agree: a stated tolerance for each quantity."""

from typing import Any, NamedTuple

import numpy as np

from predint_py.validation.case import Answer, Case

AGREES, DIFFERS, INTENDED = "agrees", "DIFFERS", "differs as intended"

_EXACT = ("y", "succ", "fail", "offset", "bs_futdat", "bs_histdat", "m", "cover")
_ROUNDING = 1e-9
# R's optimisers stop short of the maximum that we go on to.
_ITERATED = {"neg_bin_pi": 1e-5, "lmer": 1e-4}
_LOOSER = {"kappa": 10, "pred_var": 2}
_LMER_DRAWS = 1e-3  # a variance near 0 is known only to the square root of the optimiser's tolerance


class Comparison(NamedTuple):
    """Both sides' values of one quantity in one case, and the verdict."""

    case: str
    quantity: str
    python: list[Any] | None
    r: list[Any] | None
    difference: float
    tolerance: str
    verdict: str


def tolerance(function: str, quantity: str) -> float:
    """Return the largest difference that counts as agreement, relative to R's value."""
    if quantity in _EXACT:
        return 0.0
    if quantity == "q":  # The steps of the search are far coarser than any fit's error.
        return _ROUNDING
    if function == "lmer_bs":
        return _LMER_DRAWS
    iterated = next((value for name, value in _ITERATED.items() if function.startswith(name)), None)
    return _ROUNDING if iterated is None else iterated * _LOOSER.get(quantity, 1)


def compare_answers(case: Case, ours: Answer, theirs: Answer) -> list[Comparison]:
    """Compare each quantity that either side gives. Where only one side gives an error, compare just that."""
    quantities = (list(case.intended) or list(theirs | ours)) if ours["outcome"] == theirs["outcome"] else ["outcome"]
    rows = []
    for quantity in quantities:
        difference, allowed = _difference(quantity, ours, theirs), tolerance(case.function, quantity)
        verdict = AGREES if difference <= allowed else DIFFERS
        words = not theirs.get(quantity) or isinstance(theirs[quantity][0], str)
        stated = "equal" if words or not allowed else f"{allowed:.0e}"
        if quantity in case.intended and case.bound is None:
            verdict, stated = DIFFERS if verdict == AGREES else INTENDED, "must differ"
        elif quantity in case.intended and case.bound is not None:
            verdict = INTENDED if allowed < difference <= case.bound else verdict
            stated = f"may differ by {case.bound:.0%}"
        rows.append(
            Comparison(case.name, quantity, ours.get(quantity), theirs.get(quantity), difference, stated, verdict)
        )
    return rows


def _difference(quantity: str, ours: Answer, theirs: Answer) -> float:
    """Return the largest relative difference. It is infinite where words or lengths differ."""
    a, b = ours.get(quantity), theirs.get(quantity)
    if a is None or b is None or len(a) != len(b):
        return np.inf
    if not b or isinstance(b[0], str):
        return 0.0 if a == b else np.inf
    scale = np.abs(b)
    if quantity in ("lower", "upper"):  # a limit near 0 is a difference of large terms
        scale = np.abs(theirs["y_star_hat"]) + np.abs(np.subtract(b, theirs["y_star_hat"]))
    gaps = np.abs(np.subtract(a, b)) / np.maximum(scale, 1e-300)
    return float(np.nan_to_num(gaps, nan=np.inf, posinf=np.inf).max())
