"""The one function that the R package calls. Nothing is raised through it, so R never shows a traceback."""

import warnings
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from predint_py.r_package import compiled
from predint_py.r_package.conditions import condition
from predint_py.r_package.packing import Packed
from predint_py.r_package.session_source import SessionSource
from predint_py.r_package.values import from_r, to_r
from predint_py.stats.sampling.r_stream import RStream, from_random_seed, to_random_seed

_use_cache_once = cache(compiled.use_cache)


def call(door: str, function: str, arguments: Packed, stream: dict[str, Any] | None) -> dict[str, Any]:
    """Call a function of `r_door` or `python_door`, and return its `warnings` with its `value` or its `error`.

    A function that draws gets a `stream`, whose `draw` is the R function that draws in the session. If `stream` also
    has the bytes of R's `random_seed`, our compiled samplers continue from there where they can, and the answer has
    the new `random_seed`. They are kept in the folder `cache`, or in `scratch` if that is read-only.
    """
    answer: dict[str, Any] = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            given = from_r(arguments)
            if stream is not None:
                given["rng"] = _compiled_stream(stream) or SessionSource(stream["draw"])
            answer["value"] = to_r(getattr(import_module(f"{__package__}.{door}"), function)(**given))
            if isinstance(given.get("rng"), RStream):
                answer["random_seed"] = bytearray(to_random_seed(given["rng"]))
        except Exception as error:
            answer["error"] = condition(error)
    for_users = [record.message for record in caught if isinstance(record.message, UserWarning | RuntimeWarning)]
    distinct = {str(warning): condition(warning) for warning in for_users}
    return answer | {"warnings": list(distinct.values())}


def _compiled_stream(stream: dict[str, Any]) -> RStream | None:
    """Return our copy of R's stream, if R handed over its state and uses its default generator."""
    if "random_seed" not in stream:
        return None
    ours = from_random_seed(np.frombuffer(stream["random_seed"], np.int32))
    if ours and stream["cache"]:
        _use_cache_once(stream["cache"], stream["scratch"])
    return ours
