"""A history as arrays, and what it needs before a model can be fitted to it."""

from typing import NamedTuple

from predint_py._typing import Floats
from predint_py.errors import FitError
from predint_py.messages import Message
from predint_py.stats.endpoints import Endpoint


class Within(NamedTuple):
    """How replicates vary around the means of their own clusters: a sum of squares, and its degrees of freedom."""

    squares: float
    df: float


NO_REPLICATES = Within(0.0, 0.0)


class History(NamedTuple):
    """The historical controls of one stratum, with an entry for each cluster, such as a study or a patient."""

    values: Floats  # Counts, or the means of measurements on their original scale.
    offsets: Floats  # Exposures, numbers of trials, or numbers of subjects.
    within: Within = NO_REPLICATES  # Only the methods for measurements use it.


class TooSparseError(FitError):
    """A refusal for want of events, or of non-events, where predictive limits can stand in."""


def check_history(counts: Floats, offsets: Floats, endpoint: Endpoint) -> None:
    """Refuse a history of counts that has under two clusters, no events, or nothing but events."""
    check_clusters(counts)
    outcome = missing_outcome(History(counts, offsets), endpoint)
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
    if len(counts) >= 2:
        return
    text = "The history has only one {term.cluster}" if len(counts) else "The history has no {term.clusters}"
    text += (
        ", and at least 2 are needed to see how {term.clusters} vary. Give one row for each historical study or "
        "patient."
    )
    raise FitError(Message("too-few-clusters", text))


def missing_outcome(history: History, endpoint: Endpoint) -> str:
    """Return what the history has none of: "events" or "non-events". Return an empty string if it has both."""
    if not history.values.any():
        return "events"
    if (history.values == endpoint.ceiling(history.offsets)).all():
        return "non-events"
    return ""
