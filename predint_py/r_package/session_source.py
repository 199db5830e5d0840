"""Draws that the calling R session makes itself. `predintpy/R/draws.R` is the other half.

They are a little slower than our compiled copy of R's stream, but need no compiler to be loaded, and they follow
whatever generator the session has chosen.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from predint_py._typing import Array, Draw, Floats
from predint_py.r_package.packing import to_bytes
from predint_py.stats.sampling.r_stream import RSource
from predint_py.stats.sampling.source import check_drawable


class SessionSource(RSource):
    """A source that asks R. `draw` takes the name of a kind of draw and its parameters, and returns the values."""

    def __init__(self, draw: Callable[[str, list[bytearray]], Any]) -> None:
        self._draw = draw

    def gamma_poisson(self, mean: Floats, kappa: Floats, total: int) -> Draw:
        check_drawable(mean)
        return lambda size: self._samples("gamma_poisson", mean, kappa, size)

    def shared_gamma_poisson(self, mean: Floats, kappa: float, size: int) -> Floats:
        check_drawable(mean)
        return self._samples("shared_gamma_poisson", mean, kappa, size)

    def beta_binomial(self, sizes: Floats, prob: float, weight: Floats, total: int) -> Draw:
        return lambda size: self._samples("beta_binomial", sizes, prob, weight, size)

    def standard_normal(self, size: int, width: int) -> Floats:
        return self._samples("standard_normal", width, size)

    def subsets(self, population: int, width: int, size: int) -> Array:
        return self._samples("subsets", population, width, size).astype(np.intp) - 1  # R counts from 1.

    def uniforms(self, size: int, width: int) -> Floats:
        return self._samples("uniforms", width, size)

    def _samples(self, kind: str, *parameters: Any) -> Floats:
        """Have R make draws of this kind, and return a row for each sample. The last parameter counts the samples."""
        packed = [to_bytes(parameter) for parameter in parameters]
        return np.frombuffer(bytearray(self._draw(kind, packed))).reshape(parameters[-1], -1)
