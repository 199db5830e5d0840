"""The words for a cluster's role and for its verdict, which tables, charts and reports share."""

BASELINE, CURRENT, EXCLUDED, MISSING = "baseline", "current", "excluded", "missing"
INSIDE, BELOW, ABOVE, NO_LIMITS = "inside", "below", "above", "no limits"


def percent(level: float) -> str:
    """Return a level in per cent, such as "95 %"."""
    return f"{100 * level:.4g} %" if level < 0.9999 else f"{100 * level:.10g} %"


def chance(p: float) -> str:
    """Return a p-value in words. Very small probabilities are rough, so their digits are not shown."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def counted(number: int, noun: str, plural: str = "") -> str:
    """Return a number with its noun, such as "3 rows"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
