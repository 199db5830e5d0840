"""The prior of predictive limits. It is our own, and tuned on the paper's grid."""

import numpy as np

from predint_py._typing import Floats

_TAMING = 8.0
_LEANING = 0.4
_PER_EVENT = 16.0


def log_prior(plain: Floats, excess: Floats, events: float) -> Floats:
    """The log-density in (log rate, log phi) or (logit pi, log phi), up to a constant.

    `plain` is the Poisson or binomial variance and ``phi = 1 + excess`` the dispersion, both at the history's mean
    offset. `events` is the history's total, of the rarer outcome for a proportion.
    """
    # Without this bound, a history of zeros would put weight on huge rates that show in hardly any cluster.
    bound = np.log1p((excess / (_PER_EVENT * (1 + events))) ** 2)
    taming = 1.5 * np.log1p(excess / (_TAMING * (1 + plain)))
    return np.asarray(log_rate_prior(plain) - taming + _LEANING * np.log1p(1 / excess) - bound)


def log_rate_prior(plain: Floats) -> Floats:
    """Jeffreys' prior for rare events, and flat for common ones."""
    return np.asarray(-0.5 * np.log1p(1 / plain))
