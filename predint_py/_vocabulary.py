"""The words for a cluster's role and for its verdict, which tables, charts and reports share."""

BASELINE, CURRENT, EXCLUDED, MISSING = "baseline", "current", "excluded", "missing"
INSIDE, BELOW, ABOVE, NO_LIMITS = "inside", "below", "above", "no limits"


def percent(level: float) -> str:
    return f"{100 * level:.4g} %"
