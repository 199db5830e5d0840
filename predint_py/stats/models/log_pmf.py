"""The log-probabilities of the negative binomial and the beta-binomial, accurate down to no overdispersion at all.

The negative binomial is the gamma-Poisson mixture in section 2 of the supplement to Menssen et al. (2025). Integrating
the Poisson probability of y over a gamma distribution with the mean mu and the shape a = 1 / kappa gives

    P(y) = Gamma(y + a) / (Gamma(a) y!) * (kappa mu)^y / (1 + kappa mu)^(y + a).

Computed so, its log-gammas cancel as kappa nears 0. Each distribution is therefore written in two other forms, which
the tests compare with SciPy's:

1. As the Poisson or binomial probability times a correction. The models' `log_pmf` and the fits use this form.
2. In saddle-point form, which keeps its digits for huge counts too. The predictive limits use this one.
"""

import math
from typing import Any

import numpy as np
import scipy

from predint_py._typing import Floats
from predint_py.stats.sampling.families import log_gamma

# These stand in for 0, so that their inverses exist.
_LEAST_KAPPA = 1e-100
_LEAST_SHAPE_SUM = 1e-12
_LEAST_SCALE = 1e-40

_SERIES_UNDER_STEP = 0.02  # Under this step, `log_rising` has arguments over 50, where two terms of the series do.
_SERIES_FROM = 6.0  # From this argument on, three terms of Stirling's series do.
_HALF_LOG_2PI = 0.5 * math.log(2 * math.pi)
_JUST_OVER_MINUS_ONE = -1 + 2**-53  # The least argument at which log1p is finite.


def gamma_poisson_log_pmf(count: Any, mean: Any, kappa: Any) -> Floats:
    """Return the log-probability of a negative-binomial count with the variance mean * (1 + kappa * mean).

    Gamma(y + a) / Gamma(a) * kappa^y is the product of 1 + j kappa over j = 0, ..., y - 1. So

        log P(y) = y log(mu) - log(y!) + sum_j log(1 + j kappa) - (y + 1 / kappa) log(1 + kappa mu).

    As kappa nears 0, the sum vanishes and the last term becomes mu, which leaves the Poisson probability.
    """
    kappa = np.maximum(kappa, _LEAST_KAPPA)
    poisson_part = scipy.special.xlogy(count, mean) - scipy.special.gammaln(count + 1)
    return np.asarray(poisson_part + log_rising(count, kappa) - (count + 1 / kappa) * np.log1p(kappa * mean))


def beta_binomial_log_pmf(count: Any, size: Any, prob: Any, shape_sum: Any) -> Floats:
    """Return the log-probability of `count` successes in `size` trials, whose chance is Beta(a, b).

    Here a = prob * shape_sum and b = (1 - prob) * shape_sum. Writing out the beta functions in
    P(y) = choose(n, y) B(a + y, b + n - y) / B(a, b) gives the binomial probability at `prob`, times

        prod_{j < y} (1 + j / a) * prod_{j < n - y} (1 + j / b) / prod_{j < n} (1 + j / (a + b)).
    """
    step = 1 / np.maximum(shape_sum, _LEAST_SHAPE_SUM)  # 1 / (a + b)
    successes, failures = np.minimum(count, size), np.maximum(size - count, 0)
    log_choose = -np.log1p(size) - scipy.special.betaln(successes + 1, failures + 1)
    binomial = log_choose + scipy.special.xlogy(successes, prob) + scipy.special.xlog1py(failures, -prob)
    correction = log_rising(successes, step / prob) + log_rising(failures, step / (1 - prob)) - log_rising(size, step)
    return np.where(count <= size, binomial + correction, -np.inf)


def log_rising(count: Any, step: Any) -> Floats:
    """Return the sum of log(1 + j * step) over j = 0, ..., count - 1.

    With a = 1 / step, it is log Gamma(count + a) - log Gamma(a) + count log(step). For a small step the two log-gammas
    would cancel. Stirling's series then takes the place of both, and their large terms are cancelled by hand.
    """
    step = np.maximum(step, _LEAST_KAPPA)
    is_small = step < _SERIES_UNDER_STEP
    result: Any = 0.0
    if np.any(is_small):
        last = step / (1 + count * step)  # 1 / (count + a), as `step` is 1 / a.
        result = (count + 1 / step - 0.5) * np.log1p(count * step) - count
        result += (last - step) / 12 - (last * last * last - step * step * step) / 360
    if not np.all(is_small):
        by_gammas = scipy.special.gammaln(count + 1 / step) - scipy.special.gammaln(1 / step) + count * np.log(step)
        result = np.where(is_small, result, by_gammas)
    return np.asarray(result)


def saddle_point_gamma_poisson(count: Any, mean: Any, scale: Any) -> Floats:
    """Return the log-probability of a negative-binomial count with the variance mean * (1 + scale).

    The gamma distribution has this `scale`, which is kappa mu, and the shape a = mean / scale. P(y) is a / (y + a)
    times the binomial probability of y in y + a trials, with the chance scale / (1 + scale). That binomial expects
    y - gap successes, where gap = (y - mean) / (1 + scale). Its saddle-point form (Loader 2000) gives

        log P(y) = e(y + a) - e(a) - e(y) + log(a / (2 pi y (y + a))) / 2 + y log(1 - gap / y) + a log(1 + gap / a),

    where e is `_stirling_error`. A count of 0 has log P(0) = -a log(1 + scale).
    """
    shape = mean / np.maximum(scale, _LEAST_SCALE)
    # The formula does not hold for a count of 0. Zeros go through it as ones, and get their own value at the end.
    has_zeros = not np.all(count)
    if has_zeros:
        at_zero = -shape * np.log1p(np.maximum(scale, _LEAST_SCALE))
        if not np.any(count):
            return np.asarray(at_zero + count)  # Adding the zeros gives the result their shape.

    y = np.maximum(count, 1.0)
    trials = y + shape
    gap = (y - mean) / (1 + scale)
    result = _stirling_error(trials) - (_stirling_error(shape) - 0.5 * np.log(shape))
    result -= _stirling_error(y) + 0.5 * np.log(y) + _HALF_LOG_2PI
    result -= 0.5 * np.log(trials)
    result += y * np.log1p(np.maximum(gap / -y, _JUST_OVER_MINUS_ONE))
    result += shape * np.log1p(np.maximum(gap / shape, _JUST_OVER_MINUS_ONE))
    if has_zeros:
        np.copyto(result, at_zero, where=count == 0)
    return np.asarray(result)


def saddle_point_beta_binomial(count: Any, size: Any, mean: Any, scale: Any) -> Floats:
    """Return the log-probability of a beta-binomial count with the shapes mean / scale and (size - mean) / scale.

    Take successes and failures as independent negative-binomial counts with those shapes and one scale. Their sum is
    negative binomial too, and given that sum the successes are beta-binomial. So

        P(y) = P(y successes) P(size - y failures) / P(their sum is size).
    """
    mean_failures = np.maximum(size - mean, 1e-16 * size)  # Rounding must not make it 0.
    of_successes = saddle_point_gamma_poisson(count, mean, scale)
    of_failures = saddle_point_gamma_poisson(size - count, mean_failures, scale)
    return of_successes + of_failures - saddle_point_gamma_poisson(size, size, scale)


def _stirling_error(x: Floats) -> Floats:
    """Return the error of Stirling's formula, e(x) = log Gamma(x) - ((x - 1/2) log(x) - x + log(2 pi) / 2).

    Its series is 1 / (12 x) - 1 / (360 x^3) + 1 / (1260 x^5) (Abramowitz and Stegun 1964, 6.1.41).

    That is accurate only for large x. For smaller ones the error is computed from log Gamma itself.
    """
    inverse = 1 / np.maximum(x, _SERIES_FROM)
    square = inverse * inverse
    result: Floats = inverse * (1 / 12 - square * (1 / 360 - square / 1260))
    is_small = x < _SERIES_FROM
    if is_small.any():
        small = x[is_small]
        result[is_small] = log_gamma(small) - (small - 0.5) * np.log(small) + small  # `log_gamma` omits log(2 pi) / 2.
    return result
