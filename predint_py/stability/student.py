"""Student's t without scipy."""

import math


def student_tail(t: float, df: int) -> float:
    """P(T > t) for t >= 0: by the finite series for a whole `df`, and past 30 by Wallace's normal approximation."""
    if df > 30:
        z = (8 * df + 1) / (8 * df + 3) * math.sqrt(df * math.log1p(t * t / df))
        return math.erfc(z / math.sqrt(2)) / 2
    angle, odd = math.atan(t / math.sqrt(df)), df % 2
    term, total = math.sin(angle) * math.cos(angle) ** odd, 0.0
    for k in range(2 + odd, df + 1, 2):
        total += term
        term *= math.cos(angle) ** 2 * (k - 1) / k
    return max(1 - ((angle + total) * 2 / math.pi if odd else total), 0) / 2
