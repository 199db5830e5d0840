"""The one function that the R package calls. Nothing is raised through it, so R never shows a traceback."""

import warnings
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from predint_py.r_package import compiled
from predint_py.r_package.conditions import condition
from predint_py.r_package.values import Message, from_r, to_r
from predint_py.sampling.r_stream import from_random_seed, to_random_seed

_use_cache_once = cache(compiled.use_cache)


def call(door: str, function: str, arguments: Message, stream: dict[str, Any] | None) -> dict[str, Any]:
    """Call a function of `r_door` or `python_door`.

    `stream` has the bytes of R's `random_seed`, and the `cache` and `scratch` folders for the compiled samplers.
    The answer has `warnings`, and either an `error` or a `value` with the new `random_seed`. It has only `declined`
    if we cannot continue that stream.
    """
    answer: dict[str, Any] = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            given = from_r(arguments)
            if stream is not None:
                if stream["cache"]:
                    _use_cache_once(stream["cache"], stream["scratch"])
                given["rng"] = from_random_seed(np.frombuffer(stream["random_seed"], np.int32))
                if given["rng"] is None:
                    return {"declined": True}
            answer["value"] = to_r(getattr(import_module(f"{__package__}.{door}"), function)(**given))
            if stream is not None:
                answer["random_seed"] = bytearray(to_random_seed(given["rng"]))
        except Exception as error:
            answer["error"] = condition(error)
    for_users = [each.message for each in caught if isinstance(each.message, UserWarning | RuntimeWarning)]
    distinct = {str(message): condition(message) for message in for_users}
    return answer | {"warnings": list(distinct.values())}
