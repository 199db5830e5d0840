"""The prior of predictive limits. It is our own, and tuned on the grids of docs/methods.md, which has its formula."""

import numpy as np

from predint_py._typing import Floats


def log_prior(plain: Floats, excess: Floats, correlation: Floats | None, events: float) -> Floats:
    """The log-density in (log rate, log phi) or (logit pi, log phi), up to a constant.

    `plain` is the Poisson or binomial variance, ``phi = 1 + excess`` the dispersion, and `correlation` a proportion's
    rho, all at the history's mean offset. `events` is the history's total, of the rarer outcome for a proportion.
    With large counts and strong overdispersion it is flat, which gives Student's t interval.
    """
    informed = events / (events + 3)
    per_event, bursts = (40, 10) if correlation is None else (24, 1 + 2 / (1 + events) ** 2)
    tamed = 8 * (1 + plain) + (events / 4) ** 2 * (correlation is None)
    result = log_rate_prior(plain) - 1.5 * np.log1p(excess / tamed)
    # Some weight on little overdispersion, and more where few events can show none.
    result += 0.4 * np.log1p((1 - 0.75 * informed) / excess)
    # Without this bound, a history of zeros would put weight on huge rates that show in hardly any cluster.
    result -= np.log1p((excess / (12 + per_event * events)) ** 4)
    if correlation is not None:
        result -= informed * np.log1p(-correlation)  # flat in the log-odds of rho
    # A few clusters often miss a rate that comes in bursts.
    return np.asarray(result + np.log((1 + bursts * plain) / (1 + plain)))


def log_rate_prior(plain: Floats) -> Floats:
    """Jeffreys' prior for rare events, and flat for common ones. It is the whole prior where there is no phi."""
    return np.asarray(-0.5 * np.log1p(1 / plain))
