"""The distribution of the largest of several correlated t statistics, by quadrature.

Dunnett's statistics are independent but for the control that they share, and Williams' are the stages of a random walk.
Both therefore need only integrals of low dimension, and no random numbers. A covariate adds one more shared factor.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Chebyshev
from scipy import special

from predint_py._typing import Floats

#: Between these values, the tail of the largest normal statistic is interpolated as a multiple of the tail of one.
#: Outside them that multiple is taken as constant, which bears only on probabilities within 3e-5 of 1 or 3e-7 of 0.
_DOMAIN = (-4.0, 5.0)
_DEGREE = 24
_REACH = 7.5  # How many standard deviations each grid spans on either side.
_FINEST_FACTOR_STEP = 0.04
_MOST_WALK_NODES = 700
_SINC_PARTS = 48  # Into how many parts a table of the sine integral divides each step of a grid.
_MOST_DIRECT = 64  # More statistics than this are looked up in a table.
_TABLE_ENDS = (-3.0, 9.0)
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Maximum:
    """The largest of `count` standard normal statistics, each divided by one estimate of their scale."""

    count: int
    log_multiple: Callable[[Floats], Floats]  # Of a single normal statistic's tail, within the domain.

    def tail(self, statistic: Floats, df: float = np.inf) -> Floats:
        """Return the probability that the largest statistic exceeds each of these values."""
        statistic = np.clip(statistic, -1e8, 1e8)
        if statistic.size > _MOST_DIRECT:
            table, (first, last) = _table(self, df), _TABLE_ENDS
            place = (np.arcsinh(statistic).clip(first, last - 1e-9) - first) * ((len(table) - 1) / (last - first))
            node = place.astype(int)
            return np.asarray(np.exp(table[node] + np.diff(table)[node] * (place - node)))
        return self.exact_tail(statistic, df)

    def exact_tail(self, statistic: Floats, df: float) -> Floats:
        """Return the same as `tail`, and never from a table."""
        scales, weights = _scales(df)
        normal = statistic[..., None] * scales
        multiple = np.exp(self.log_multiple(np.clip(normal, *_DOMAIN))).clip(1, self.count)
        return np.asarray(np.minimum((special.ndtr(-normal) * multiple) @ weights, 1))

    def critical(self, alpha: float, df: float = np.inf) -> float:
        """Return the value that the largest statistic exceeds with probability `alpha`."""
        shares = np.geomspace(alpha, alpha / self.count, 8 if self.count > 1 else 1)
        candidates = -(special.ndtri(shares) if np.isinf(df) else special.stdtrit(df, shares))
        if self.count == 1:
            return float(candidates[0])
        # The answer lies between the single test's value and Bonferroni's, where it is smooth in the log of the tail.
        tails = np.log(self.exact_tail(candidates, df))
        return float(Chebyshev.fit(tails, candidates, len(tails) - 1)(np.log(alpha)))


_SINGLE = Maximum(1, np.zeros_like)


def single_tail(statistic: Floats, df: float | Floats = np.inf) -> Floats:
    """Return the probability that one t statistic, or one normal statistic, exceeds each of these values."""
    if np.ndim(df):
        return np.asarray(special.stdtr(df, -statistic))
    if np.isinf(df) or statistic.size <= _MOST_DIRECT:
        return np.asarray(special.ndtr(-statistic) if np.isinf(df) else special.stdtr(df, -statistic))
    return _SINGLE.tail(statistic, float(df))


def many_to_one(variances: Floats, shared: Floats | None = None) -> Maximum:
    """Return Dunnett's distribution, for group estimates with these variances. The control's is the first.

    `shared` has each comparison's standard deviation that is due to a covariate's slope, with its sign.
    """
    loadings = [np.full(len(variances) - 1, np.sqrt(variances[0]))] + ([] if shared is None else [shared])
    parts = np.array([np.sqrt(variances[1:]), *loadings])
    return _many_to_one(_as_key(parts / np.linalg.norm(parts, axis=0)))


def pooled_from_top(variances: Floats, weights: Floats | None = None, shared: Floats | None = None) -> Maximum:
    """Return the distribution for Williams' contrasts: the top dose, the top two, and so on, against the control.

    By default the doses are pooled with the inverses of their variances. With other `weights`, the control is the
    factor that all contrasts share, so there can be no covariate. `shared` is as for `many_to_one`, by contrast.
    """
    control, doses = variances[0], variances[:0:-1]
    if weights is None:
        # From the widest pool to the top dose alone, each contrast is the one before plus an independent step.
        steps = np.diff((control + 1 / np.cumsum(1 / doses))[::-1], prepend=0)
        loadings = np.zeros(len(steps)) if shared is None else shared[::-1]
    else:
        steps, loadings = weights[:0:-1] ** 2 * doses, np.cumsum(weights[:0:-1]) * np.sqrt(control)
    return _walk(_as_key(np.array([np.sqrt(steps), loadings]) / np.sqrt(steps.sum())))


def _as_key(array: Floats) -> tuple[tuple[float, ...], ...]:
    """Return an array in a form that can be cached, since the strata of a study mostly share one design."""
    return tuple(map(tuple, np.round(array, 10).tolist()))


def _interpolated(count: int, normal_tail: Callable[[Floats], Floats]) -> Maximum:
    if count == 1:
        return _SINGLE

    def log_multiple(values: Floats) -> Floats:
        return np.asarray(np.log((normal_tail(values) / special.ndtr(-values)).clip(1, count)))

    # Looking a value up between many points of the polynomial is several times quicker than evaluating that.
    grid = np.linspace(*_DOMAIN, 2001)
    heights = Chebyshev.interpolate(log_multiple, _DEGREE, _DOMAIN)(grid)
    return Maximum(count, lambda values: np.interp(values, grid, heights))


@functools.lru_cache(maxsize=256)
def _many_to_one(parts: tuple[tuple[float, ...], ...]) -> Maximum:
    own, *loadings = np.array(parts)
    own = own.clip(1e-9)
    shifts, weights = np.zeros((1, len(own))), np.ones(1)
    for loading in loadings:
        nodes, more = _factor(own, loading)
        shifts = (shifts[:, None] + nodes[:, None] * loading).reshape(-1, len(own))
        weights = np.outer(weights, more).ravel()

    def normal_tail(values: Floats) -> Floats:
        return np.asarray((1 - special.ndtr((values[:, None, None] - shifts) / own).prod(axis=-1)) @ weights)

    return _interpolated(len(own), normal_tail)


@functools.lru_cache(maxsize=256)
def _walk(parts: tuple[tuple[float, ...], ...]) -> Maximum:
    """Statistic j is the sum of the first j steps, plus its loading times a shared factor, standardised."""
    steps, loadings = np.array(parts)
    # A step that is tiny beside the walk so far would need a vast grid, and changes next to nothing.
    steps = np.maximum(steps, np.sqrt(np.cumsum(steps**2)) * 6 * _REACH / _MOST_WALK_NODES).clip(1e-9)
    walked = np.sqrt(np.cumsum(steps**2))
    nodes, weights = _factor(walked, loadings)
    spacings = 0.65 / np.hypot(1 / steps, 1 / np.append(steps[1:], np.inf))
    spacings = np.maximum(spacings, 2 * _REACH * walked / _MOST_WALK_NODES)

    def normal_tail(values: Floats) -> Floats:
        barriers = values[:, None, None] * np.hypot(walked, loadings) - nodes[:, None] * loadings
        places, mass = np.zeros(1), np.ones((len(values) * len(nodes), 1))
        for step, reach, spacing, barrier in zip(
            steps, walked, spacings, barriers.reshape(-1, len(steps)).T, strict=True
        ):
            half = int(_REACH * reach / spacing) + 1
            grid = np.arange(-half, half + 1) * spacing
            kernel = np.exp(-0.5 * ((grid - places[:, None]) / step) ** 2) * (spacing / step / np.sqrt(2 * np.pi))
            places, mass = grid, (mass @ kernel) * _shares_below(barrier / spacing, half)
        return np.asarray((1 - mass.sum(axis=1)).reshape(len(values), -1) @ weights)

    return _interpolated(len(steps), normal_tail)


def _shares_below(barriers: Floats, half: int) -> Floats:
    """Return the weights that integrate a smooth function up to each barrier, from its values at -half to half.

    They are the integrals of the sinc functions that interpolate it, so the barrier need not lie on the grid.
    """
    width = 2 ** int(half).bit_length()
    whole, fraction = np.divmod((barriers.clip(-half, half) + half) * _SINC_PARTS, 1)
    node, part = np.divmod(whole.astype(int), _SINC_PARTS)
    windows = np.lib.stride_tricks.sliding_window_view(_sinc_integrals(width), 2 * half + 1, axis=1)
    before, after = windows[part, 2 * width - node], windows[part + 1, 2 * width - node]
    return np.asarray(before + (after - before) * fraction[:, None])


@functools.cache
def _sinc_integrals(width: int) -> Floats:
    """Return the integral of sinc up to a fraction (by row) plus a whole number from 2 * width down (by column)."""
    ends = np.linspace(0, 1, _SINC_PARTS + 1)[:, None] - np.arange(-2 * width, 2 * width + 1)
    return np.asarray(0.5 + special.sici(np.pi * ends)[0] / np.pi)


def _factor(own: Floats, loadings: Floats) -> tuple[Floats, Floats]:
    """Return nodes and weights for a shared normal factor, spaced finely where it outweighs the rest."""
    if not loadings.any():
        return np.zeros(1), np.ones(1)
    sharpness = float(np.max(np.abs(loadings) / own))
    step = max(0.6 / np.hypot(1, sharpness), _FINEST_FACTOR_STEP)
    nodes = np.arange(-int(_REACH / step) - 1, int(_REACH / step) + 2) * step
    weights = np.exp(-(nodes**2) / 2)
    return nodes, weights / weights.sum()


@functools.lru_cache(maxsize=256)
def _scales(df: float) -> tuple[Floats, Floats]:
    """Return nodes and weights for the ratio of an estimated standard deviation to the true one."""
    if np.isinf(df):
        return np.ones(1), np.ones(1)
    first, last = np.log(special.chdtri(df, [1 - 1e-13, 1e-13]) / df) / 2
    logs = np.arange(first, last, min(0.15, 0.4 / np.sqrt(df)))
    weights = np.exp(df * (logs - np.expm1(2 * logs) / 2))
    return np.exp(logs), weights / weights.sum()


@functools.lru_cache(maxsize=256)
def _table(maximum: Maximum, df: float) -> Floats:
    """Return the log of the tail at even steps of the statistic's inverse hyperbolic sine."""
    return np.asarray(np.log(maximum.exact_tail(np.sinh(np.linspace(*_TABLE_ENDS, 900)), df).clip(_TINY)))
