"""What any history needs before a model is fitted to it."""

from predint_py._typing import Floats
from predint_py.errors import FitError
from predint_py.messages import Message
from predint_py.stats.endpoints import Endpoint


class TooSparseError(FitError):
    """A refusal for want of events, or of non-events, where predictive limits can stand in."""


def check_history(counts: Floats, offsets: Floats, endpoint: Endpoint) -> None:
    """Refuse a history of counts that has under two clusters, no events, or nothing but events."""
    check_clusters(counts)
    outcome = missing_outcome(counts, offsets, endpoint)
    if outcome == "events":
        text = (
            "All historical counts are zero, so there is no rate to build limits on. "
            "Add history until it has some events."
        )
        raise TooSparseError(Message("no-events", text))
    if outcome:
        text = (
            "Every historical count equals its size (all failures are zero), so there is no variation to build "
            "limits on. Add history until it has both outcomes."
        )
        raise TooSparseError(Message("no-non-events", text))


def check_clusters(counts: Floats) -> None:
    """Refuse a history that has under two clusters."""
    if len(counts) < 2:
        text = (
            f"The history has {'only one {term.cluster}' if len(counts) else 'no {term.clusters}'}, and at least 2 are "
            "needed to see how {term.clusters} vary. Give one row for each historical study or patient."
        )
        raise FitError(Message("too-few-clusters", text))


def missing_outcome(counts: Floats, offsets: Floats, endpoint: Endpoint) -> str:
    """Return what the history has none of: "events" or "non-events". Return an empty string if it has both."""
    if not counts.any():
        return "events"
    return "non-events" if (counts == endpoint.ceiling(offsets)).all() else ""
