"""What counts as agreement with the R code.

Calibrated and predictive limits need no tolerance here, since R gives a range for each. calibration.R and
predictive_counts.R say how.
"""

import numpy as np

from predint_py.stats.methods.registry import METHODS
from predint_py.validation.agreement import Tolerance
from predint_py.validation.case import Case

#: A range of Monte Carlo error misses as seldom as a normal value lies this many standard deviations out. With these, a
#: sound installation fails any of the shipped cases less than once in 1,000 runs, whatever its random numbers.
Z_OF_LIMITS, Z_OF_DRAWS = 4.5, 5.0

#: For closed forms, and for glm, which converges to them.
_ROUNDING = 1e-9
#: For whatever rests on a search for a maximum, which is found only to about the square root of the rounding.
_SEARCHED = 1e-5
#: For tail probabilities, which both sides integrate numerically. R's ranges of predictive limits allow for the same.
_TAILS_OF_COUNTS, _TAILS_OF_MEANS = 1e-2, 1e-3


def tolerance(case: Case, quantity: str) -> Tolerance:
    """Return how far a quantity without a range may be from R's. An absolute part serves one that can be 0."""
    if quantity in ("offset", "share"):
        return Tolerance()
    data = case.arguments["data"]["table"]
    if quantity in ("lowest_count", "highest_count"):
        return Tolerance(centre="expected")
    if quantity == "level":
        return Tolerance(_ROUNDING)
    if "value" in data:
        return _for_measurements(case, quantity)
    if quantity == "tail_probability":
        return Tolerance(_TAILS_OF_COUNTS)
    relative = _SEARCHED if case.arguments.get("model") == "negative-binomial" else _ROUNDING
    if quantity == "kappa":  # What matters is the dispersion, 1 + kappa times the mean count.
        return Tolerance(relative, absolute=relative / max(float(np.mean(data["count"])), 1))
    if quantity in ("rho", "sigma_z", "unit_sd", "se"):
        return Tolerance(relative, absolute=_ROUNDING / 1000)
    if quantity in ("lower", "upper"):
        return Tolerance(relative, centre="expected")
    return Tolerance(relative)


def _for_measurements(case: Case, quantity: str) -> Tolerance:
    """Return the tolerance of a quantity of measurements, which may have any unit and may lie around 0."""
    if quantity == "tail_probability":
        return Tolerance(_TAILS_OF_MEANS)
    method = METHODS.built_in().get(case.arguments.get("method", ""))
    relative = _ROUNDING if method and method.is_heuristic else _SEARCHED  # A heuristic has no REML fit.
    if quantity == "between_share":
        return Tolerance(absolute=relative)
    values = np.array(case.arguments["data"]["table"]["value"])
    if quantity == "between_sd":  # Near 0, the error of a variance shows as its square root.
        return Tolerance(relative, centre="within_sd")
    if quantity in ("sd", "within_sd", "subject_sd", "se"):
        return Tolerance(relative)
    return Tolerance(relative, absolute=relative * float(np.ptp(values)))
