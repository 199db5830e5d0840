"""Quasi-likelihood fits, stopped where R's `glm` stops.

Its dispersion differs from Pearson's by up to 2e-4. That is nothing statistically. But a history's fit feeds the
samplers, where one changed rejection shifts every later draw, and among refits the difference breaks ties.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from predint_py._typing import Floats
from predint_py.stats.models.pearson import pooled_rate_and_scatter

_EPSILON, _MAX_STEPS = 1e-8, 25  # The defaults of R's `glm.control`.
_BLOCK = 2**14  # values per pass, so that the temporaries stay in the processor's cache


class Family(NamedTuple):
    """What `glm` needs to know of a distribution. A rate is a count per unit of offset, or a probability."""

    start: Callable[[Floats, Floats], Floats]  # R's starting rate, from a count and its offset.
    link: Callable[[Floats], Any]
    inverse_link: Callable[[Floats], Any]
    variance: Callable[[Floats], Floats]  # Per unit of offset.
    fit_term: Callable[[Floats, Floats, Floats], Any]  # The part of the log-likelihood that depends on the rate.


POISSON = Family(
    start=lambda events, exposure: (events + 0.1) / exposure,
    link=np.log,
    inverse_link=np.exp,
    variance=lambda rate: rate,
    fit_term=lambda rate, events, exposure: _x_log(events, rate) - exposure * rate,
)
BINOMIAL = Family(
    start=lambda events, trials: (events + 0.5) / (trials + 1),
    link=lambda rate: np.log(rate / (1 - rate)),
    inverse_link=lambda link: 1 / (1 + np.exp(-link)),
    variance=lambda rate: rate * (1 - rate),
    fit_term=lambda rate, events, trials: _x_log(events, rate) + _x_log(trials - events, 1 - rate),
)


def irls(counts: Floats, offsets: Floats, family: Family) -> tuple[Floats, Floats]:
    """Return each row's rate and dispersion, by iteratively reweighted least squares.

    The method is that of McCullagh and Nelder (1989, section 2.5), for an intercept eta (`link`) alone. With the rate
    r and the variance function V, a count y at the offset n has the weight w = n V(r) and the working response
    eta + (y - n r) / w. Each step takes the weighted mean of those responses as the next eta.

    Only the first step, from R's starting means, needs the single counts. In later ones all share one rate, so the step
    is (`pooled` - r) / V(r), where `pooled` is sum(y) / sum(n). A row stops as in R's `glm.control`: once its deviance
    D changes by less than 1e-8 (|D| + 0.1). The dispersion is the weighted sum of the squared working residuals,
    divided by the number of clusters less 1.
    """
    variance, inverse_link, fit_term = family.variance, family.inverse_link, family.fit_term

    def first_step(y: Floats, n: Floats) -> list[Floats]:
        """Each count's saturated log-likelihood, weight, and weighted working response."""
        start = family.start(y, n)
        weight = variance(start) * n
        return [fit_term(y / n, y, n), weight, weight * family.link(start) + y - start * n]

    # At one common offset, equal counts have equal terms. Where the counts far outnumber their possible values, it is
    # faster to compute the terms once for each value from 0 up, and to look them up.
    are_resamples_at_one_offset = len(counts) > 1 and not np.ptp(offsets)
    if are_resamples_at_one_offset and counts.max() < counts.size / 4:
        terms_by_count = first_step(np.arange(counts.max() + 1), offsets[:1])
        saturated, weights, working = _looked_up(terms_by_count, counts)
    else:
        saturated, weights, working = (term.sum(axis=1) for term in first_step(counts, offsets))
    pooled, scatter = pooled_rate_and_scatter(counts, offsets)
    link, events, exposure = working / weights, counts.sum(axis=1), offsets.sum()
    if len(counts) == 1:  # arithmetic on numbers is faster than on arrays
        link, saturated, pooled, events = link[0], saturated[0], pooled[0], events[0]

    rate = before = inverse_link(link)  # `before` is each row's rate before its latest step.
    deviance, going = np.inf, np.True_  # `going` marks the rows that have not yet stopped.
    for _ in range(_MAX_STEPS - 1):
        previous, deviance = deviance, 2 * (saturated - fit_term(rate, events, exposure))
        going = going & (abs(deviance - previous) >= _EPSILON * (abs(deviance) + 0.1))
        if going.all():
            before, link = rate, link + (pooled - rate) / variance(rate)
        elif going.any():
            before = np.where(going, rate, before)
            link = np.where(going, link + (pooled - rate) / variance(rate), link)
        else:
            break
        rate = inverse_link(link)
    # R's dispersion has the residuals after the last step, and the weights from before it.
    # `scatter` is sum((y - n pooled)^2 / n), so `squares` is sum((y - n rate)^2 / n).
    squares = scatter + exposure * (pooled - rate) ** 2
    return np.atleast_1d(rate), variance(before) * squares / variance(rate) ** 2 / (len(offsets) - 1)


def _looked_up(tables: list[Floats], counts: Floats) -> list[Floats]:
    """Return ``table[counts].sum(axis=1)`` for each table, whose entry k is a term for the count k.

    The rows are taken a block at a time. This is faster than taking the logarithms of all counts.
    """
    sums = [np.empty(len(counts)) for _ in tables]
    block = max(_BLOCK // counts.shape[1], 1)
    for top in range(0, len(counts), block):
        index = counts[top : top + block].astype(np.intp)
        for table, total in zip(tables, sums, strict=True):
            table.take(index, mode="clip").sum(axis=1, out=total[top : top + block])
    return sums


def _x_log(x: Floats, value: Floats) -> Any:
    """Return x log(value). The value is kept just above 0, so that 0 log(0) is 0 and not NaN."""
    return x * np.log(np.maximum(value, 1e-300))
