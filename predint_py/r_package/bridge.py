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

_use_cache_once = cache(compiled.use_cache)  # A repeat with the same folders does nothing.


def call(module: str, function: str, arguments: Packed, stream: dict[str, Any] | None) -> dict[str, Any]:
    """Call a function for R, and return its `warnings` with its `value` or its `error`.

    `module` is "r_door" for predint's functions, or "python_door" for our own interface.

    A function that draws gets a `stream`, whose `draw` is the R function that draws in the session. If `stream` also
    has the bytes of R's `random_seed`, our compiled samplers continue from there where they can, and the answer has
    the new `random_seed`. The samplers' compiled code is kept in the folder that the stream names as `cache`, or is
    copied to its folder `scratch` if the first is read-only.
    """
    answer: dict[str, Any] = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            given = from_r(arguments)
            if stream is not None:
                given["rng"] = _compiled_stream(stream) or SessionSource(stream["draw"])
            target = getattr(import_module(f"{__package__}.{module}"), function)
            answer["value"] = to_r(target(**given))
            if isinstance(given.get("rng"), RStream):
                answer["random_seed"] = bytearray(to_random_seed(given["rng"]))
        except Exception as error:
            answer["error"] = condition(error)
    answer["warnings"] = _conditions_of(caught)
    return answer


def _conditions_of(caught: list[warnings.WarningMessage]) -> list[dict[str, Any]]:
    """Return the warnings that are meant for users as R conditions, with each sentence once."""
    by_sentence = {}
    for record in caught:
        if isinstance(record.message, UserWarning | RuntimeWarning):
            by_sentence[str(record.message)] = condition(record.message)
    return list(by_sentence.values())


def _compiled_stream(stream: dict[str, Any]) -> RStream | None:
    """Return our copy of R's random stream, and tell numba where its compiled samplers are kept.

    It is None unless R handed over its state and uses its default generator.
    """
    if "random_seed" not in stream:
        return None
    ours = from_random_seed(np.frombuffer(stream["random_seed"], np.int32))
    if ours and stream["cache"]:
        _use_cache_once(stream["cache"], stream["scratch"])
    return ours
