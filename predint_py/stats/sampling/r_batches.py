"""Compiled loops that fill arrays from R's stream. Each is compiled only when it is first used."""

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.stats.sampling.compiled import cached
from predint_py.stats.sampling.r_continuous import beta, gamma
from predint_py.stats.sampling.r_discrete import binomial, poisson
from predint_py.stats.sampling.r_uniform import exponential, index_below, normal, uniform


@cached
def uniforms(state: Array, size: int) -> Floats:
    """Draw uniform numbers between 0 and 1."""
    return np.array([uniform(state) for _ in range(size)])


@cached
def normals(state: Array, size: int) -> Floats:
    """Draw standard normal numbers."""
    return np.array([normal(state) for _ in range(size)])


@cached
def exponentials(state: Array, size: int) -> Floats:
    """Draw exponential numbers with a mean of 1."""
    return np.array([exponential(state) for _ in range(size)])


@cached
def gammas(state: Array, shapes: Floats) -> Floats:
    """Draw one gamma number with a scale of 1 for each shape."""
    return np.array([gamma(state, shape) for shape in shapes])


@cached
def poissons(state: Array, means: Floats) -> Floats:
    """Draw one Poisson count for each mean."""
    return np.array([poisson(state, mean) for mean in means])


@cached
def betas(state: Array, first: Floats, second: Floats) -> Floats:
    """Draw one beta number for each pair of shapes."""
    return np.array([beta(state, first[i], second[i]) for i in range(len(first))])


@cached
def binomials(state: Array, sizes: Floats, probs: Floats) -> Floats:
    """Draw one binomial count for each size and probability."""
    return np.array([binomial(state, sizes[i], probs[i]) for i in range(len(sizes))])


@cached
def gamma_poisson(state: Array, mean: Floats, kappa: Floats, size: int) -> Floats:
    """Draw `size` samples of gamma-Poisson counts. Each sample draws all its gamma values, then all its counts.

    A cluster whose `kappa` is 0 draws no gamma value, and its count is Poisson.
    """
    out, shape = np.empty((size, len(mean))), np.empty(len(mean))
    for h in range(len(mean)):
        shape[h] = 1 / kappa[h]
    for row in range(size):
        for h in range(len(mean)):
            out[row, h] = gamma(state, shape[h]) * (kappa[h] * mean[h]) if kappa[h] > 0 else mean[h]
        for h in range(len(mean)):
            out[row, h] = poisson(state, out[row, h])
    return out


@cached
def shared_gamma_poisson(state: Array, mean: Floats, kappa: float, size: int) -> Floats:
    """Draw samples of Poisson counts whose means share one gamma factor within a sample."""
    out = np.empty((size, len(mean)))
    for row in range(size):
        factor = gamma(state, 1 / kappa) * kappa if kappa > 0 else 1.0
        for h in range(len(mean)):
            out[row, h] = poisson(state, factor * mean[h])
    return out


@cached
def beta_binomial(state: Array, sizes: Floats, prob: float, weight: Floats, size: int) -> Floats:
    """Draw samples of beta-binomial counts. Each sample draws all its probabilities, then all its counts."""
    out = np.empty((size, len(sizes)))
    for row in range(size):
        for h in range(len(sizes)):
            out[row, h] = beta(state, prob * weight[h], weight[h] - prob * weight[h])
        for h in range(len(sizes)):
            out[row, h] = binomial(state, sizes[h], out[row, h])
    return out


@cached
def samples(state: Array, population: int, width: int, size: int, replace: bool) -> Array:
    """Draw `size` rows of `width` indices below `population`, with or without replacement.

    Without replacement, the last item that is left moves into the place of the one that was taken.
    """
    out = np.empty((size, width), np.int64)
    for row in range(size):
        left = np.arange(0 if replace else population)
        for i in range(width):
            if replace:
                out[row, i] = index_below(state, population)
            else:
                place = index_below(state, population - i)
                out[row, i], left[place] = left[place], left[population - i - 1]
    return out
