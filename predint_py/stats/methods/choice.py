"""The rule by which the default chooses between calibrated and predictive limits. docs/methods.md has its figures."""

import numpy as np

from predint_py._typing import Floats
from predint_py.stats.endpoints import Endpoint
from predint_py.stats.models.base import Model

#: Calibration holds its level once the effective events times the clusters reach this. It was found by simulation.
_ENOUGH = 400
#: No history is long enough to do with fewer effective events. This keeps one event from lowering the limits of none.
_FEWEST_EVENTS = 3
#: From so many clusters on, the calibrated negative binomial holds its level on both of the paper's grids.
_FEWEST_FOR_NEGATIVE_BINOMIAL = 20


def effective_events(counts: Floats, offsets: Floats, endpoint: Endpoint) -> float:
    """Return the history's number of events divided by its dispersion, or by 1 if the dispersion is lower.

    Events that come in bursts say less about the rate than as many single ones. A proportion counts its rarer outcome.
    The dispersion is Pearson's under every model, so the choice needs neither a fit nor a seed.
    """
    events = min(counts.sum(), np.sum(endpoint.ceiling(offsets) - counts))
    expected = counts.sum() / offsets.sum() * offsets
    dispersion = np.sum(endpoint.residuals(counts, expected, offsets) ** 2) / max(len(counts) - 1, 1)
    return float(events / max(dispersion, 1))


def is_too_short(model: Model, clusters: int) -> bool:
    """Return whether there are too few clusters to calibrate this model on, however many events they have.

    That holds for the negative binomial, whose fit to a short history often finds no overdispersion at all.
    """
    return model.name == "negative-binomial" and clusters < _FEWEST_FOR_NEGATIVE_BINOMIAL


def is_sparse(counts: Floats, offsets: Floats, endpoint: Endpoint) -> bool:
    """Return whether the history has too few effective events for calibration to hold its level."""
    needed = max(_ENOUGH / len(counts), _FEWEST_EVENTS)
    # The margin keeps rounding, and so the unit of the offsets, from deciding a tie.
    return effective_events(counts, offsets, endpoint) < needed * (1 - 1e-9)
