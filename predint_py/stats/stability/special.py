"""The few special functions that the tests need. SciPy's take longer to import than a whole command may."""

import math
from typing import Any

import numpy as np

_erfc = np.frompyfunc(math.erfc, 1, 1)


def normal_tail(z: Any) -> Any:
    """Return P(Z > z) for a standard normal Z."""
    return np.asarray(_erfc(np.asarray(z) / math.sqrt(2)), dtype=float) / 2


def student_tail(t: float, df: int) -> float:
    """Return P(T > t) for t >= 0. It is exact up to 30 degrees of freedom, and beyond them very nearly so."""
    if df > 30:
        return math.erfc((8 * df + 1) / (8 * df + 3) * math.sqrt(df * math.log1p(t * t / df) / 2)) / 2
    angle, odd = math.atan(t / math.sqrt(df)), df % 2
    term, total = math.sin(angle) * math.cos(angle) ** odd, 0.0
    for k in range(2 + odd, df + 1, 2):
        total += term
        term *= math.cos(angle) ** 2 * (k - 1) / k
    return max(1 - ((angle + total) * 2 / math.pi if odd else total), 0) / 2


def student_as_normal(t: Any, df: float) -> Any:
    """Return the normal deviate that has about the tail of this value of Student's t (Wallace's approximation)."""
    square = df * np.log1p(t * t / df)
    shrinkage = 2 / (8 * df + 3) * np.sqrt(-np.expm1(-((0.184 * (8 * df + 3)) ** 2) / df / np.maximum(square, 1e-9)))
    return np.sign(t) * np.sqrt(square) * (1 - shrinkage)


def log_gamma(x: Any) -> Any:
    """Return the log of the gamma function less log(2 pi) / 2, by Stirling's series. The error is under 3e-5."""
    z = x + 2
    return (z - 0.5) * np.log(z) - z + 1 / (12 * z + 0.4 / z) - np.log(x * (x + 1))


def log_rising(x: Any, steps: Any) -> Any:
    """Return the log of x (x + 1) ... (x + steps - 1). It stays accurate where x is huge."""
    low, high = x + 2, x + 2 + steps
    stirling = (low - 0.5) * np.log1p(steps / low) + steps * (np.log(high) - 1)
    stirling += 1 / (12 * high + 0.4 / high) - 1 / (12 * low + 0.4 / low)
    return stirling - np.log((1 + steps / x) * (1 + steps / (x + 1)))


def count_deviance(counts: Any, expected: Any, shapes: Any) -> Any:
    """Return the deviance of negative binomial counts. With huge shapes it is that of Poisson counts."""
    poisson = counts * np.log(np.maximum(counts, 1e-300) / expected)
    return 2 * (poisson - (counts + shapes) * np.log1p((counts - expected) / (expected + shapes)))
