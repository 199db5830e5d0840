"""The search for a coefficient by bisection (Menssen and Schaarschmidt 2022), as R's predint runs it."""

from dataclasses import dataclass

import numpy as np

from predint_py._typing import Floats
from predint_py.errors import CalibrationWarning


@dataclass(frozen=True)
class Search:
    value: float
    target: float
    tolerance: float
    trace: list[tuple[float, float]]  # each coefficient tried, with its coverage
    warning: CalibrationWarning | None


def bisect(errors: Floats, alpha: float, low: float, high: float, tolerance: float, steps: int) -> Search:
    """Find q such that the share of `errors` strictly under q is within `tolerance` of 1 - alpha."""
    target = 1 - alpha
    trace: list[tuple[float, float]] = []

    def coverage(q: float) -> float:
        trace.append((q, np.count_nonzero(errors < q) / len(errors)))
        return trace[-1][1]

    def end(q: float, problem: str | None = None) -> Search:
        reached = f"Bootstrap coverage is {dict(trace)[q]:.4f}, not {target:.4g}, at the coefficient {q:.4g}"
        return Search(q, target, tolerance, trace, CalibrationWarning(f"{reached}: {problem}") if problem else None)

    if coverage(low) > target + tolerance:
        return end(low, "that is the lowest one allowed, so the limit is conservative.")
    if coverage(high) < target - tolerance:
        return end(high, "that is the highest one allowed, so the limit is too narrow. Raise the search's maximum.")
    for _ in range(steps):
        middle = (low + high) / 2
        gap = target - coverage(middle)
        if abs(gap) < tolerance:
            return end(middle)
        low, high = (middle, high) if gap > 0 else (low, middle)
    return end(middle, f"{steps} bisections did not come within the tolerance. Raise nboot or the tolerance.")
