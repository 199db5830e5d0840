"""A model whose probabilities the calling R session computes. `predintpy/R/models.R` is the other half."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from predint_py._typing import Floats
from predint_py.r_package.packing import numbers_in, to_bytes

#: An R function from the bytes of its arguments, by name, to the bytes of its `values` or the text of a `problem`.
Callback = Callable[[dict[str, bytearray]], dict[str, Any]]


class RError(Exception):
    """The user's R function gave no log-probabilities."""


def as_log_pmf(callback: Callback) -> Callable[..., Floats]:
    """Return R's function as a `log_pmf` for `model_from_distribution`, which crosses to R once for each call.

    R recycles its vectors where NumPy broadcasts. So each array crosses at the full length, and a single number alone.
    """

    def log_pmf(y: Any, mean: Any, **others: Any) -> Floats:
        if threading.current_thread() is not threading.main_thread():  # R would crash or wait for ever.
            raise RError("R can be called only from its own thread")
        arguments = {"y": y, "mean": mean, **others}
        shape = np.broadcast_shapes(*[np.shape(values) for values in arguments.values()])
        packed = {}
        for name, values in arguments.items():
            packed[name] = to_bytes(np.broadcast_to(values, shape) if np.ndim(values) else values)
        answer = callback(packed)
        if "problem" in answer:
            raise RError(answer["problem"])
        return numbers_in(answer).reshape(shape)

    log_pmf.__module__ = "R"  # A model is said to come from the module of its function.
    return log_pmf
