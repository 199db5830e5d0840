"""Student's t without scipy."""

import math


def student_tail(t: float, df: float) -> float:
    """P(T > t) for t >= 0, by Wallace's (1959) normal approximation."""
    z = (8 * df + 1) / (8 * df + 3) * math.sqrt(df * math.log1p(t * t / df))
    return math.erfc(z / math.sqrt(2)) / 2
