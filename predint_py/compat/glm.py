"""Quasi-likelihood fits, stopped where R's `glm` stops.

Its dispersion differs from Pearson's by up to 2e-4. That is nothing statistically. But a history's fit feeds the
samplers, where one changed rejection shifts every later draw, and among refits the difference breaks ties.
"""

import numpy as np

from predint_py._typing import Floats
from predint_py.models.pearson import pooled_rate_and_scatter

_EPSILON, _MAX_STEPS = 1e-8, 25


def irls(counts: Floats, offsets: Floats, *, proportion: bool) -> tuple[Floats, Floats]:
    """Each row's rate (or probability) and dispersion, by iteratively reweighted least squares.

    Only the first step, from R's starting means, needs the single counts. Later ones need their sums.
    """

    def variance(rate: Floats) -> Floats:
        return rate * (1 - rate) if proportion else rate

    def inverse_link(link: Floats) -> Floats:
        return np.asarray(1 / (1 + np.exp(-link)) if proportion else np.exp(link))

    def fit_term(rate: Floats, events: Floats, exposure: Floats) -> Floats:
        """The part of the log-likelihood that depends on the rate."""
        rest = _x_log(exposure - events, 1 - rate) if proportion else -exposure * rate
        return np.asarray(_x_log(events, rate) + rest)

    def first_step(y: Floats, n: Floats) -> list[Floats]:
        """Each count's saturated log-likelihood, weight, and weighted working response."""
        start = (y + 0.5) / (n + 1) if proportion else (y + 0.1) / n
        weight = variance(start) * n
        return [
            fit_term(y / n, y, n),
            weight,
            weight * np.log(start / (1 - start) if proportion else start) + y - start * n,
        ]

    if not np.ptp(offsets) and counts.max() < counts.size / 4:  # looking up is faster than the logarithms
        index = counts.astype(np.intp)
        terms = [table.take(index) for table in first_step(np.arange(counts.max() + 1), offsets[:1])]
    else:
        terms = first_step(counts, offsets)
    saturated, weights, working = (term.sum(axis=1) for term in terms)
    link, deviance = working / weights, np.inf

    pooled, scatter = pooled_rate_and_scatter(counts, offsets)
    events, exposure = counts.sum(axis=1), offsets.sum()
    rate = before = inverse_link(link)
    going = np.ones(len(counts), bool)
    for _ in range(_MAX_STEPS - 1):
        previous, deviance = deviance, 2 * (saturated - fit_term(rate, events, exposure))
        going &= np.abs(deviance - previous) >= _EPSILON * (np.abs(deviance) + 0.1)
        if not going.any():
            break
        link = np.where(going, link + (pooled - rate) / variance(rate), link)
        before, rate = np.where(going, rate, before), inverse_link(link)
    # R's dispersion has the residuals after the last step, and the weights from before it.
    squares = scatter + exposure * (pooled - rate) ** 2
    return rate, variance(before) * squares / variance(rate) ** 2 / (len(offsets) - 1)


def _x_log(x: Floats, value: Floats) -> Floats:
    return np.asarray(x * np.log(np.maximum(value, 1e-300)))
