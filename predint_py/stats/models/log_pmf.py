"""Log-probabilities that stay accurate down to no overdispersion at all."""

import math
from typing import Any

import numpy as np
import scipy

from predint_py._typing import Floats
from predint_py.stats.sampling.families import log_gamma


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


_HALF_LOG_2PI = 0.5 * math.log(2 * math.pi)
_LEAST_RATIO = -1 + 2**-53


def gamma_poisson(count: Any, mean: Any, excess: Any) -> Floats:
    """The log-probability of a negative binomial count with variance ``mean * (1 + excess)``."""
    shape = mean / np.maximum(excess, 1e-40)
    of_zero = None if np.all(count) else -shape * np.log1p(np.maximum(excess, 1e-40))
    if of_zero is not None and not np.any(count):
        return np.asarray(of_zero + count)
    some = np.maximum(count, 1.0)
    both, gap = some + shape, (some - mean) / (1 + excess)
    result = _stirling_error(both) - (_stirling_error(shape) - 0.5 * np.log(shape))
    result -= _stirling_error(some) + 0.5 * np.log(some) + _HALF_LOG_2PI
    result -= 0.5 * np.log(both)
    result += some * np.log1p(np.maximum(gap / -some, _LEAST_RATIO))
    result += shape * np.log1p(np.maximum(gap / shape, _LEAST_RATIO))
    if of_zero is not None:
        np.copyto(result, of_zero, where=count == 0)
    return np.asarray(result)


def beta_binomial(count: Any, size: Any, mean: Any, excess: Any) -> Floats:
    """The same for a beta-binomial count whose beta shapes sum to ``size / excess``.

    It is one of two negative binomial counts, given their sum.
    """
    rest = gamma_poisson(size - count, np.maximum(size - mean, 1e-16 * size), excess)
    return gamma_poisson(count, mean, excess) + rest - gamma_poisson(size, size, excess)


def _stirling_error(x: Floats) -> Floats:
    """Return what Stirling's formula lacks of the log-gamma function."""
    inverse = 1 / np.maximum(x, 6.0)
    square = inverse * inverse
    result: Floats = inverse * (1 / 12 - square * (1 / 360 - square / 1260))
    small = x < 6
    if small.any():
        few = x[small]
        result[small] = log_gamma(few) - (few - 0.5) * np.log(few) + few
    return result
