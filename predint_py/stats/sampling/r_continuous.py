"""Gamma and beta draws in R's order, with the names that the cited papers use."""

import math
import sys

import numpy as np

from predint_py._typing import Array
from predint_py.stats.sampling.compiled import kernel
from predint_py.stats.sampling.r_uniform import (
    exponential,
    fine_uniform,
    normal_quantile,
    polynomial,
    uniform,
    uniform_if,
)

# The coefficients q_k and a_k of the two polynomials in algorithm GD, from the power 0 up.
_Q = np.array([0, 0.04166669, 0.02083148, 0.00801191, 0.00144121, -0.00007388, 0.00024511, 0.0002424])
_A = np.array([0, 0.3333333, -0.250003, 0.2000062, -0.1662921, 0.1423657, -0.1367177, 0.1233795])
_HUGE = sys.float_info.max
_LOG4, _ONE_PLUS_LOG5 = 1.3862944, 2.609438


@kernel
def gamma(state: Array, shape: float) -> float:
    """Draw a gamma number with a scale of 1."""
    if shape == 0:
        return 0.0
    return _gamma_gs(state, shape) if shape < 1 else _gamma_gd(state, shape)


@kernel
def _gamma_gs(state: Array, a: float) -> float:
    """Draw a gamma number whose shape `a` is under 1, by algorithm GS of Ahrens and Dieter (1974)."""
    b = 1 + a * math.exp(-1)
    while True:
        p = b * uniform(state)
        if p < 1:
            x = math.exp(math.log(p) / a)
            bar = x
        else:
            x = -math.log((b - p) / a)
            bar = (1 - a) * math.log(x)
        if exponential(state) >= bar:
            return x


@kernel
def _gamma_gd(state: Array, a: float) -> float:
    """Draw a gamma number whose shape `a` is 1 or more, by algorithm GD of Ahrens and Dieter (1982).

    The result is (s + t / 2)². The first try for t is a normal number. If that is rejected, further tries come from a
    double exponential distribution with the centre b and the scale sigma. The constants are the algorithm's own.
    """
    s2 = a - 0.5
    s = math.sqrt(s2)
    p = fine_uniform(state)
    t = normal_quantile(p)
    x = s + t / 2
    u = uniform_if(state, p < 0.5)
    if (5.656854 - 12 * s) * u <= t * t * t:  # as it is for any t from 0 up
        return x * x
    q0 = polynomial(_Q, 1 / a)
    if x > 0 and math.log(1 - u) <= _log_quotient(q0, s, s2, t):
        return x * x

    if a <= 3.686:
        b, sigma, c = 0.463 + s + 0.178 * s2, 1.235, 0.195 / s - 0.079 + 0.16 * s
    elif a <= 13.022:
        b, sigma, c = 1.654 + 0.0076 * s2, 1.68 / s + 0.275, 0.062 / s + 0.024
    else:
        b, sigma, c = 1.77, 0.75, 0.1515 / s
    while True:
        e = exponential(state)
        u = 2 * uniform(state) - 1
        t = b + math.copysign(sigma * e, u)
        if t >= -0.71874483771719:
            q = _log_quotient(q0, s, s2, t)
            if q > 0 and c * abs(u) <= math.expm1(q) * math.exp(e - t * t / 2):
                return (s + t / 2) ** 2


@kernel
def _log_quotient(q0: float, s: float, s2: float, t: float) -> float:
    """Return algorithm GD's q(t): the log of the density that t should have over the normal density."""
    v = t / (2 * s)
    if abs(v) <= 0.25:
        return q0 + t * t / 2 * polynomial(_A, v)
    return q0 - s * t + t * t / 4 + 2 * s2 * math.log(1 + v)


@kernel
def beta(state: Array, first: float, second: float) -> float:
    """Draw a beta number with these shapes (Cheng 1978). A shape of 0 puts all mass on one end, and draws nothing."""
    if first == 0 or second == 0:
        return 0.0 if first == 0 else 1.0
    small, large = min(first, second), max(first, second)
    if small > 1:
        w = _beta_bb(state, small, large)
        return w / (large + w) if first == small else large / (large + w)
    w = _beta_bc(state, large, small)
    return small / (small + w) if first == small else w / (small + w)


@kernel
def _beta_bb(state: Array, a: float, b: float) -> float:
    """Return w such that w / (b + w) is Beta(a, b), by Cheng's algorithm BB. It needs 1 < a <= b.

    A try has three chances to be accepted: by two quick bounds, and then by the exact test.
    """
    alpha = a + b
    scale = math.sqrt((alpha - 2) / (2 * a * b - alpha))
    while True:
        u1, u2 = uniform(state), uniform(state)
        v = scale * math.log(u1 / (1 - u1))
        w = min(a * math.exp(v), _HUGE)
        z = u1 * u1 * u2
        r = (a + 1 / scale) * v - _LOG4
        s = a + r - w
        if s + _ONE_PLUS_LOG5 >= 5 * z or s > math.log(z) or r + alpha * math.log(alpha / (b + w)) >= math.log(z):
            return w


@kernel
def _beta_bc(state: Array, a: float, b: float) -> float:
    """Return w such that w / (b + w) is Beta(a, b), by Cheng's algorithm BC. It needs b <= 1 and b <= a.

    Quick bounds accept a try as `sure`, or reject it as `hopeless`. Only the others get the exact test.
    """
    alpha, scale, delta = a + b, 1 / b, 1 + a - b
    k1 = delta * (0.0138889 + 0.0416667 * b) / (a * scale - 0.777778)
    k2 = 0.25 + (0.5 + 0.25 / delta) * b
    while True:
        u1, u2 = uniform(state), uniform(state)
        z = u1 * u1 * u2
        sure = u1 >= 0.5 and z <= 0.25
        hopeless = 0.25 * u2 + z - u1 * u2 >= k1 if u1 < 0.5 else z >= k2
        if sure or not hopeless:
            v = scale * math.log(u1 / (1 - u1))
            w = min(a * math.exp(v), _HUGE)
            if sure or alpha * (math.log(alpha / (b + w)) + v) - _LOG4 >= math.log(z):
                return w
