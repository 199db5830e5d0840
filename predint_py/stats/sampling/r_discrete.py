"""Poisson and binomial draws in R's order, with the names that the cited papers use."""

import math

import numpy as np

from predint_py._typing import Array
from predint_py.stats.sampling.compiled import kernel
from predint_py.stats.sampling.r_uniform import exponential, fine_uniform, normal_quantile, polynomial, uniform

# The coefficients a_k of the polynomial in algorithm PD, from the power 0 up.
_A = np.array([-0.5, 0.3333333, -0.2500068, 0.2000118, -0.1661269, 0.1421878, -0.1384794, 0.125006])
_FACTORIALS = np.array([math.factorial(k) for k in range(10)], dtype=float)
_NORMAL_PEAK = 1 / math.sqrt(2 * math.pi)


@kernel
def poisson(state: Array, mu: float) -> float:
    """Draw a Poisson count with the mean `mu` (Ahrens and Dieter 1982).

    Under a mean of 10 it is drawn by inversion, which starts again if it passes the count 35. From a mean of 10 on it
    is drawn by algorithm PD.
    """
    if mu <= 0:
        return 0.0
    if mu >= 10:
        return _poisson_pd(state, mu)
    while True:
        u = uniform(state)
        p = total = math.exp(-mu)
        for k in range(36):
            if u <= total:
                return float(k)
            p *= mu / (k + 1)
            total += p


@kernel
def _poisson_pd(state: Array, mu: float) -> float:
    """Draw a Poisson count whose mean is 10 or more, by algorithm PD.

    The first try is a normal number, rounded down. If that is rejected, further tries come from a double exponential
    distribution. The constants are the algorithm's own.
    """
    s = math.sqrt(mu)
    p = fine_uniform(state)
    g = mu + s * normal_quantile(p)
    if p >= 0.5:
        return float(np.floor(g))
    if g >= 0:
        k = float(np.floor(g))
        if k >= np.floor(mu - 1.1484):
            return k
        u = uniform(state)
        if 6 * mu * mu * u >= (mu - k) ** 3:
            return k
        px, py, fx, fy = _procedure_f(mu, s, k)
        if fy - u * fy <= py * math.exp(px - fx):
            return k
    while True:
        e = exponential(state)
        u = 2 * uniform(state) - 1
        t = 1.8 + math.copysign(e, u)
        if t > -0.6744:
            k = float(np.floor(mu + s * t))
            px, py, fx, fy = _procedure_f(mu, s, k)
            if 0.1069 / mu * abs(u) <= py * math.exp(px + e) - fy * math.exp(fx + e):
                return k


@kernel
def _procedure_f(mu: float, s: float, k: float) -> tuple[float, float, float, float]:
    """Return px, py, fx and fy for the count k, by procedure F of algorithm PD. `s` is the square root of `mu`.

    The Poisson probability of k is py exp(px). That of a normal number which is rounded down to k is fy exp(fx).
    """
    gap = mu - k
    if k < 10:
        px, py = -mu, mu**k / _FACTORIALS[int(k)]
    else:
        delta = 1 / (12 * k)
        delta -= 4.8 * delta**3
        v = gap / k
        px = (k * v * v * polynomial(_A, v) if abs(v) <= 0.25 else k * math.log(1 + v) - gap) - delta
        py = _NORMAL_PEAK / math.sqrt(k)
    b1 = 1 / (24 * mu)
    b2 = 0.3 * b1 * b1
    c3 = b1 * b2 / 7
    c2, c1, c0 = b2 - 15 * c3, b1 - 6 * b2 + 45 * c3, 1 - b1 + 3 * b2 - 15 * c3
    xx = ((0.5 - gap) / s) ** 2
    return px, py, -xx / 2, _NORMAL_PEAK / s * (((c3 * xx + c2) * xx + c1) * xx + c0)


@kernel
def binomial(state: Array, n: float, prob: float) -> float:
    """Draw the successes in `n` trials (Kachitvichyanukul and Schmeiser 1988).

    The rarer outcome is drawn: by inversion where its mean is under 30, and otherwise by algorithm BTPE.
    """
    if n == 0 or prob == 0 or prob == 1:
        return n * prob
    p = min(prob, 1 - prob)
    y = _binomial_inverse(state, n, p) if n * p < 30 else _binomial_btpe(state, n, p)
    return n - y if prob > 0.5 else y


@kernel
def _binomial_inverse(state: Array, n: float, p: float) -> float:
    """Draw a binomial count by inversion, where f is P(y). A search that passes the count 111 starts again."""
    odds = p / (1 - p)
    while True:
        u, f = uniform(state), (1 - p) ** n
        for y in range(112):
            if u < f:
                return float(y)
            u -= f
            f *= odds * (n + 1) / (y + 1) - odds


@kernel
def _binomial_btpe(state: Array, n: float, p: float) -> float:
    """Draw a binomial count by algorithm BTPE, which rejects tries from under a roof over the probabilities.

    The roof is a triangle, two parallelograms and two exponential tails. p1 to p4 are the running totals of their
    areas, so u picks a part. The constants are the algorithm's own.
    """
    q, peak = 1 - p, n * p + p
    mode = float(np.floor(peak))
    p1 = int(2.195 * math.sqrt(n * p * q) - 4.6 * q) + 0.5
    middle = mode + 0.5
    left, right = middle - p1, middle + p1
    c = 0.134 + 20.5 / (15.3 + mode)
    a = (peak - left) / (peak - left * p)
    left_rate = a * (1 + a / 2)
    a = (right - peak) / (right * q)
    right_rate = a * (1 + a / 2)
    p2 = p1 * (1 + c + c)
    p3 = p2 + c / left_rate
    p4 = p3 + c / right_rate
    while True:
        u, v = uniform(state) * p4, uniform(state)
        if u <= p1:  # the triangle
            return float(int(middle - p1 * v + u))
        if u <= p2:  # the parallelograms
            x = left + (u - p1) / c
            y, v = int(x), v * c + 1 - abs(middle - x) / p1
            if not 0 < v <= 1:
                continue
        elif u <= p3:  # the exponential tails
            y, v = int(left + math.log(v) / left_rate), v * (u - p2) * left_rate
        else:
            y, v = int(right - math.log(v) / right_rate), v * (u - p3) * right_rate
        if 0 <= y <= n and _btpe_accepts(n, p, mode, float(y), v):
            return float(y)


@kernel
def _btpe_accepts(n: float, p: float, mode: float, y: float, v: float) -> bool:
    """Return whether BTPE accepts the try y, which it does if v is at most P(y) / P(mode).

    Near the mode, and very far from it, that ratio is multiplied out. Elsewhere its log is set between two quick
    bounds, and only if these do not decide is it worked out by Stirling's formula.
    """
    q = 1 - p
    npq, k = n * p * q, abs(y - mode)
    if k <= 20 or k >= npq / 2 - 1:
        f = 1.0
        for i in range(int(min(y, mode)) + 1, int(max(y, mode)) + 1):
            step = p / q * (n + 1) / i - p / q
            f = f * step if y > mode else f / step
        return v <= f
    margin = k / npq * ((k * (k / 3 + 0.625) + 1 / 6) / npq + 0.5)
    log_v, approximation = math.log(v), -k * k / (2 * npq)
    if abs(log_v - approximation) > margin:
        return log_v < approximation
    x1, f1, z, w = y + 1, mode + 1, n + 1 - mode, n - y + 1
    bound = (mode + 0.5) * math.log(f1 / x1) + (n - mode + 0.5) * math.log(z / w)
    bound += (y - mode) * math.log(w * p / (x1 * q))
    return log_v <= bound + _stirling(f1) + _stirling(z) + _stirling(x1) + _stirling(w)


@kernel
def _stirling(x: float) -> float:
    """Return Stirling's correction to a log-factorial, 1 / (12 x) - 1 / (360 x³) + ..., to five terms."""
    xx = x * x
    return (13860 - (462 - (132 - (99 - 140 / xx) / xx) / xx) / xx) / x / 166320
