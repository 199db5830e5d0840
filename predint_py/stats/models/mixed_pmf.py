"""The two mixed distributions by mean and spread, accurate for any count that a float can hold.

Written around the mean, as in Loader's "Fast and accurate computation of binomial probabilities" (2000), no large
terms cancel.
"""

import math
from typing import Any

import numpy as np

from predint_py._typing import Floats
from predint_py.stats.sampling.families import log_gamma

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
