"""What any history needs before a model is fitted to it."""

from predint_py._typing import Floats
from predint_py.errors import FitError


class TooSparseError(FitError):
    """A refusal for want of events, or of non-events, where predictive limits can stand in."""


def check_history(counts: Floats, offsets: Floats, *, proportion: bool) -> None:
    check_clusters(counts)
    outcome = missing_outcome(counts, offsets, proportion=proportion)
    if outcome == "events":
        raise TooSparseError(
            "All historical counts are zero, so there is no rate to build limits on. "
            "Add history until it has some events."
        )
    if outcome:
        raise TooSparseError(
            "Every historical count equals its size (all failures are zero), so there is no variation to build "
            "limits on. Add history until it has both outcomes."
        )


def check_clusters(counts: Floats) -> None:
    if len(counts) < 2:
        raise FitError(
            f"The history has {'only one cluster' if len(counts) else 'no clusters'}, and at least 2 are needed to "
            "see how clusters vary. Give one row for each historical study or patient."
        )


def missing_outcome(counts: Floats, offsets: Floats, *, proportion: bool) -> str:
    """What the history has none of: "events", "non-events" or nothing."""
    if not counts.any():
        return "events"
    return "non-events" if proportion and (counts == offsets).all() else ""
