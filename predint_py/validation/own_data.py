"""Validating the limits of a user's own history, stratum by stratum.

`control_limits` is compared with R code on glm and lme4. Where predint has a function for such limits, and R has
predint, the function of that name is compared with it too, from the same seed.
"""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py.results.limits.control import control_limits
from predint_py.results.limits.result import ControlLimits, fitted_of
from predint_py.tables.observations import full_name
from predint_py.tables.recipe import Recipe
from predint_py.validation.limits import REFERENCE as LIMITS
from predint_py.validation.limits import own_cases
from predint_py.validation.predint import REFERENCE as PREDINT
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


def limits_steps(limits: ControlLimits) -> list[Step]:
    """Return a comparison with the R code on glm and lme4 for each stratum."""
    steps: list[Step] = []
    for stratum, (case, ours) in zip(_names(limits), own_cases(limits), strict=True):
        steps.append(partial(LIMITS.judge_live, replace(case, name=full_name(case.function, stratum)), ours))
    return steps


def predint_steps(limits: ControlLimits, asked: Asked) -> list[Step]:
    """Return a comparison with predint for each stratum that has limits, if predint has a function for them."""
    fitted = fitted_of(limits)
    endpoint = fitted.options.endpoint.name
    function = function_for(endpoint, fitted.model, asked)
    steps: list[Step] = []
    for name, stratum in zip(_names(limits), fitted.strata, strict=True):
        if function is not None and stratum.forecast is not None:
            counts, offsets = stratum.history.value, stratum.history.offset
            case = case_for(full_name(function, name), function, endpoint, counts, offsets, asked)
            steps.append(partial(PREDINT.run_live, case))
    return steps


def strata_without_limits(limits: ControlLimits) -> list[str]:
    """Return the names of the strata that have no limits, and so no numbers to compare."""
    strata = zip(_names(limits), fitted_of(limits).strata, strict=True)
    return [name for name, stratum in strata if stratum.forecast is None]


def _names(limits: ControlLimits) -> list[str]:
    """Return the name of each stratum, with its phase. A single history has an empty one."""
    fitted = fitted_of(limits)
    return [fitted.name(stratum.key, stratum.phase) for stratum in fitted.strata]
