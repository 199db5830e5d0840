"""The search for a coefficient by bisection (Menssen and Schaarschmidt 2022), as R's predint runs it.

These are steps 7 and 8 of the paper's box, but that a count exactly on a limit is not covered, as in R. Only the
functions with R's names search so, through compat/search.py. For two limits they pass alpha / 2 as `alpha`, and their
default tolerance is the paper's t = 0.001. calibration.py takes the quantile that this search closes in on.
"""

from dataclasses import dataclass

import numpy as np

from predint_py._typing import Floats
from predint_py.errors import CalibrationWarning
from predint_py.messages import Message


@dataclass(frozen=True)
class Search:
    """The coefficient that a bisection found, with the steps that led to it."""

    value: float
    target: float  # The coverage that was sought.
    tolerance: float
    trace: list[tuple[float, float]]  # Each coefficient tried, with its coverage.
    warning: CalibrationWarning | None


def bisect(errors: Floats, alpha: float, low: float, high: float, tolerance: float, steps: int) -> Search:
    """Find q such that the share of `errors` strictly under q is within `tolerance` of 1 - alpha.

    The errors are the resamples' errors of prediction, in standard errors and towards the limit. The search runs from
    `low` to `high`. If no q between them will do, or the steps run out, its last try is returned with a warning.
    """
    target = 1 - alpha
    trace: list[tuple[float, float]] = []

    def coverage(q: float) -> float:
        """Step 7: return the share of the resamples that q covers, and record the try."""
        share = np.count_nonzero(errors < q) / len(errors)
        trace.append((q, share))
        return share

    def missed(q: float, code: str, why: str) -> Search:
        text = "Bootstrap coverage is {coverage:.4f}, not {target:.4g}, at the coefficient {q:.4g}: " + why
        message = Message(code, text, coverage=dict(trace)[q], target=target, q=q, steps=steps)
        return Search(q, target, tolerance, trace, CalibrationWarning(message))

    if coverage(low) > target + tolerance:
        return missed(low, "bisection-at-lowest", "that is the lowest one allowed, so the limit is conservative.")
    if coverage(high) < target - tolerance:
        why = "that is the highest one allowed, so the limit is too narrow. Raise the search's maximum."
        return missed(high, "bisection-at-highest", why)
    for _ in range(steps):
        middle = (low + high) / 2
        shortfall = target - coverage(middle)
        if abs(shortfall) < tolerance:
            return Search(middle, target, tolerance, trace, None)
        if shortfall > 0:
            low = middle
        else:
            high = middle
    why = "{steps} bisections did not come within the tolerance. Raise {option.nboot} or the tolerance."
    return missed(middle, "bisection-unfinished", why)
