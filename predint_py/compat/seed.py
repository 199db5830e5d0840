"""The global stream, as R has one."""

from typing import Any, TypeAlias

import numpy as np

from predint_py.errors import refusal
from predint_py.stats.sampling.numpy_source import NumpySource
from predint_py.stats.sampling.r_stream import RSource, RStream
from predint_py.stats.sampling.source import Source

Rng: TypeAlias = RStream | np.random.Generator | int | None

_stream: RStream | None = None


def set_seed(seed: int | None) -> None:
    """As R's ``set.seed``: later calls of the R-named functions without `rng` continue R's stream.

    None switches R's stream off again. `control_limits` never uses it.
    """
    global _stream
    _stream = None if seed is None else RStream(seed)


def source_for(rng: Any) -> Source:
    """Return the source of draws that an `rng` argument stands for. The R package passes a source of its own.

    None stands for the stream of `set_seed`, or if none is set, for a fresh NumPy stream. What is no seed is refused.
    """
    rng = _stream if rng is None else rng
    if isinstance(rng, RSource):
        return rng
    if isinstance(rng, RStream):
        return RSource(rng)
    try:
        return NumpySource(np.random.default_rng(rng))
    except (TypeError, ValueError):
        text = "{option.rng} must be a whole number from 0 up, a NumPy Generator or an RStream, not {value!r}."
        raise refusal("not-a-seed", text, value=rng) from None
