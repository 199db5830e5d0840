"""Log-probabilities that stay accurate down to no overdispersion at all."""

from typing import Any

import numpy as np
import scipy

from predint_py._typing import Floats


def log_rising(count: Any, step: Any) -> Floats:
    """Return ``sum(log(1 + j * step) for j in range(count))``, by Stirling's series where log-gammas would cancel."""
    step = np.maximum(step, 1e-100)
    small = step < 0.02
    result: Any = 0.0
    if np.any(small):
        shrunk = step / (1 + count * step)
        result = (count + 1 / step - 0.5) * np.log1p(count * step) - count
        result += (shrunk - step) / 12 - (shrunk * shrunk * shrunk - step * step * step) / 360
    if not np.all(small):
        gammas = scipy.special.gammaln(count + 1 / step) - scipy.special.gammaln(1 / step) + count * np.log(step)
        result = np.where(small, result, gammas)
    return np.asarray(result)


def gamma_poisson_log_pmf(count: Any, mean: Any, kappa: Any) -> Floats:
    """The negative binomial with variance ``mean * (1 + kappa * mean)``."""
    kappa = np.maximum(kappa, 1e-100)
    poisson_part = scipy.special.xlogy(count, mean) - scipy.special.gammaln(count + 1)
    return np.asarray(poisson_part + log_rising(count, kappa) - (count + 1 / kappa) * np.log1p(kappa * mean))


def beta_binomial_log_pmf(count: Any, size: Any, prob: Any, weight: Any) -> Floats:
    """Return the log-probability of a beta-binomial count whose beta shapes sum to `weight`."""
    odds = 1 / np.maximum(weight, 1e-12)
    possible = count <= size
    count, rest = np.minimum(count, size), np.maximum(size - count, 0)
    ways = -np.log1p(size) - scipy.special.betaln(count + 1, rest + 1)
    binomial = ways + scipy.special.xlogy(count, prob) + scipy.special.xlog1py(rest, -prob)
    spread = log_rising(count, odds / prob) + log_rising(rest, odds / (1 - prob)) - log_rising(size, odds)
    return np.where(possible, binomial + spread, -np.inf)
