"""Validating the limits of a user's own history, stratum by stratum.

`control_limits` is compared with R code on glm and lme4. Where predint has a function for such limits, and R has
predint, the function of that name is compared with it too, from the same seed.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py.results.limits.control import control_limits
from predint_py.results.limits.result import ControlLimits, fitted_of
from predint_py.tables.recipe import Recipe
from predint_py.validation import predint
from predint_py.validation.predint.own_history import Asked, case_for, function_for
from predint_py.validation.reference import Step


def limits_of(data: Any, recipe: Recipe, asked: Asked) -> ControlLimits:
    """Return the user's limits, as `control_limits` gives them. The history is not assessed, as that moves no limit.

    predint takes any number of resamples and a negative seed, which `control_limits` does not. It covers several new
    clusters at once, so `control_limits` is asked for the same.
    """
    level = arguments.probability("level", asked.level)
    fewest_resamples = math.ceil(2 / (1 - level))
    return control_limits(
        data,
        recipe=recipe,
        model=asked.model,
        method=asked.method,
        new_offset=asked.new_offset,
        level=level,
        side=asked.side,
        simultaneous=asked.simultaneous if np.size(asked.new_offset) > 1 else None,
        nboot=max(arguments.resamples(asked.nboot), fewest_resamples),
        rng=abs(asked.seed),
        assess=False,
    )


def predint_steps(limits: ControlLimits, asked: Asked) -> Iterator[Step]:
    """Yield a comparison with predint for each stratum that has limits, if predint has a function for them."""
    fitted = fitted_of(limits)
    endpoint = fitted.options.endpoint.name
    function = function_for(endpoint, fitted.model, asked)
    if function is None:
        return
    for stratum in fitted.strata:
        if stratum.forecast is None:
            continue
        name = fitted.name(stratum.key, stratum.phase)
        history = stratum.history
        case = case_for(
            f"{function}, {name}" if name else function, function, endpoint, history.value, history.offset, asked
        )
        yield partial(predint.REFERENCE.run_live, case)


def strata_without_limits(limits: ControlLimits) -> list[str]:
    """Return the names of the strata that have no limits, and so nothing to compare."""
    fitted = fitted_of(limits)
    return [fitted.name(stratum.key, stratum.phase) for stratum in fitted.strata if stratum.forecast is None]
