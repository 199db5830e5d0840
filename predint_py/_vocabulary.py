"""The words for a cluster's role and for its verdict, which tables, charts and reports share."""

from typing import Self

BASELINE, CURRENT, EXCLUDED, MISSING = "baseline", "current", "excluded", "missing"
INSIDE, BELOW, ABOVE, NO_LIMITS = "inside", "below", "above", "no limits"


class NamedLevel(float):
    """The level that was asked of a method whose limits have none. Its `name` is shown in place of a percentage."""

    name: str

    def __new__(cls, level: float, name: str = "") -> Self:
        named = super().__new__(cls, level)
        named.name = name
        return named


def percent(level: float) -> str:
    """Return a level in per cent, such as "95 %". One very near 1 gets more digits, so as not to read "100 %"."""
    if isinstance(level, NamedLevel):
        return level.name
    if level < 0.9999:
        return f"{100 * level:.4g} %"
    return f"{100 * level:.10g} %"


def chance(p: float) -> str:
    """Return a p-value in words. Very small probabilities are rough, so their digits are not shown."""
    if p < 0.001:
        return "p < 0.001"
    return f"p = {p:.2g}"


def counted(number: int, noun: str, plural: str = "") -> str:
    """Return a number with its noun, such as "3 rows". `plural` is needed where it is not the noun with an "s"."""
    if number != 1:
        noun = plural or f"{noun}s"
    return f"{number:,} {noun}"
