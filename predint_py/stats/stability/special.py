"""The few special functions that the tests of stability need, from NumPy and the standard library alone.

Every history is assessed when its limits are made, so these run in every `predint limits`. Importing `scipy.special`
takes 60 to 110 ms, which is about a tenth of that whole command, and its default model needs no other part of SciPy.
Some of the functions are approximations, so SciPy's would also change the last digits of the p-values.
"""

import math
from typing import Any

import numpy as np

_erfc = np.frompyfunc(math.erfc, 1, 1)
#: Up to so many degrees of freedom, the tail of Student's t is summed exactly.
_MOST_EXACT_DF = 30


def normal_tail(z: Any) -> Any:
    """Return P(Z > z) for a standard normal Z."""
    return np.asarray(_erfc(np.asarray(z) / math.sqrt(2)), dtype=float) / 2


def student_tail(t: float, df: int) -> float:
    """Return P(T > t) for Student's T and t >= 0.

    Up to 30 degrees of freedom it is exact, by the finite series in the angle atan(t / sqrt(df)) (Abramowitz and Stegun
    1964, 26.7.3 and 26.7.4). Beyond them it is very nearly so, as the tail of the normal deviate of Wallace (1959):

        z = (8 df + 1) / (8 df + 3) * sqrt(df * log(1 + t² / df))
    """
    if df > _MOST_EXACT_DF:
        return math.erfc((8 * df + 1) / (8 * df + 3) * math.sqrt(df * math.log1p(t * t / df) / 2)) / 2

    angle = math.atan(t / math.sqrt(df))
    odd = df % 2
    term = math.sin(angle) * math.cos(angle) ** odd
    total = 0.0
    for k in range(2 + odd, df + 1, 2):
        total += term
        term *= math.cos(angle) ** 2 * (k - 1) / k
    inside = (angle + total) * 2 / math.pi if odd else total  # P(|T| < t)
    return max(1 - inside, 0) / 2


def student_as_normal(t: Any, df: float) -> Any:
    """Return the normal deviate that has about the same tail as this value of Student's t (Wallace 1959).

    With u² = df * log(1 + t² / df), which is `square`, and s = 0.184 (8 df + 3) / (sqrt(df) * u), it is

        z = u * (1 - 2 / (8 df + 3) * sqrt(1 - exp(-s²)))
    """
    square = df * np.log1p(t * t / df)
    s_squared = (0.184 * (8 * df + 3)) ** 2 / df / np.maximum(square, 1e-9)
    shrinkage = 2 / (8 * df + 3) * np.sqrt(-np.expm1(-s_squared))
    return np.sign(t) * np.sqrt(square) * (1 - shrinkage)


def log_gamma(x: Any) -> Any:
    """Return log Γ(x) less the constant log(2π) / 2. The error is under 3e-5.

    Stirling's series is applied at z = x + 2, where it is accurate, and Γ(x) = Γ(z) / (x (x + 1)) leads back to x. The
    series' remainder is taken as 1 / (12 z + 0.4 / z), the start of its continued fraction.
    """
    z = x + 2
    return (z - 0.5) * np.log(z) - z + 1 / (12 * z + 0.4 / z) - np.log(x * (x + 1))


def log_rising(x: Any, steps: Any) -> Any:
    """Return the log of x (x + 1) ... (x + steps - 1).

    This is log_gamma(x + steps) - log_gamma(x), with the large terms cancelled by algebra, so that it stays accurate
    where x is huge.
    """
    low = x + 2
    high = x + 2 + steps
    stirling = (low - 0.5) * np.log1p(steps / low) + steps * (np.log(high) - 1)
    stirling += 1 / (12 * high + 0.4 / high) - 1 / (12 * low + 0.4 / low)
    return stirling - np.log((1 + steps / x) * (1 + steps / (x + 1)))


def count_deviance(counts: Any, expected: Any, shapes: Any) -> Any:
    """Return the deviance of each negative binomial count. With huge shapes it is that of a Poisson count.

    For a count y with mean m (`expected`) and variance m + m² / k (k is in `shapes`), twice the log of the likelihood
    ratio between the means y and m is

        2 * (y log(y / m) - (y + k) log((y + k) / (m + k)))
    """
    poisson = counts * np.log(np.maximum(counts, 1e-300) / expected)
    return 2 * (poisson - (counts + shapes) * np.log1p((counts - expected) / (expected + shapes)))
