"""Validating the limits of a user's own history, stratum by stratum.

`control_limits` is compared with R code on glm and lme4. Where predint has a function for such limits, and R has
predint, the function of that name is compared with it too, from the same seed.
"""

import warnings
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py.errors import DispersionWarning, PredintWarning
from predint_py.messages import message_of
from predint_py.results.limits.control import control_limits
from predint_py.results.limits.result import ControlLimits, fitted_of
from predint_py.stats.sampling.r_stream import RStream, seed_of
from predint_py.tables.observations import full_name
from predint_py.tables.recipe import Recipe
from predint_py.validation.limits import REFERENCE as LIMITS
from predint_py.validation.limits import own_cases
from predint_py.validation.limits.own_data import enough_resamples
from predint_py.validation.predint import REFERENCE as PREDINT
from predint_py.validation.predint.own_history import Asked, case_for, function_for
from predint_py.validation.record import OwnData
from predint_py.validation.reference import Step
from predint_py.validation.summary import listed


def limits_of(data: Any, recipe: Recipe, asked: Asked) -> list[ControlLimits]:
    """Return the user's limits as `control_limits` gives them, and for several new offsets also simultaneous ones.

    The history is not assessed, as that moves no limit. R runs a bootstrap of its own, so few resamples would let a
    wrong limit hide in Monte Carlo error. An `nboot` under the default therefore holds only for predint's function.
    """
    level = arguments.probability("level", asked.level)
    make = partial(
        control_limits,
        data,
        recipe=recipe,
        model=asked.model,
        method=asked.method,
        new_offset=asked.new_offset,
        level=level,
        side=asked.side,
        nboot=max(arguments.resamples(asked.nboot), Asked.nboot, enough_resamples(level)),
        rng=abs(seed_of(RStream(asked.seed))),  # R takes a negative seed, and NumPy does not.
        assess=False,
    )
    pointwise = make()
    if np.size(asked.new_offset) == 1 or not fitted_of(pointwise).method.offers_simultaneous:
        return [pointwise]
    with warnings.catch_warnings(action="ignore", category=PredintWarning):  # They have just been given.
        return [pointwise, make(simultaneous=asked.simultaneous)]


def described(limits: ControlLimits) -> OwnData:
    """Return the history of these limits, and what the report says about them."""
    fitted = fitted_of(limits)
    options = fitted.options
    clusters = sum(len(stratum.history) for stratum in fitted.strata)
    about = {
        "clusters compared": f"{clusters:,}, those of the history",
        "strata": listed(_names(limits)),
        "model": fitted.model,
        "method": ", ".join(method.name for method in fitted.methods_used()),
        "level and side": f"{options.levels[0]:g}, {options.side}",
        options.endpoint.new_offset_option.replace("_", " "): listed([f"{new:g}" for new in fitted.new_offsets or ()]),
    }
    if fitted.is_resampled:
        about["resamples and seed"] = f"{options.nboot:,}, {fitted.seed}"
    # That a history has no overdispersion gives the user nothing to act on.
    said = [message_of(warning) for warning in fitted.warnings() if not isinstance(warning, DispersionWarning)]
    return OwnData(fitted.history, {name: text for name, text in about.items() if text}, tuple(said))


def limits_steps(limits: ControlLimits) -> list[Step]:
    """Return a comparison with the R code on glm and lme4 for each stratum. Refuse limits that it cannot work out."""
    kind = "simultaneous" if fitted_of(limits).options.simultaneous else ""
    steps: list[Step] = []
    for stratum, (case, ours) in zip(_names(limits), own_cases(limits), strict=True):
        steps.append(partial(LIMITS.judge_live, replace(case, name=full_name(case.function, kind, stratum)), ours))
    return steps


def predint_steps(limits: ControlLimits, asked: Asked) -> list[Step]:
    """Return a comparison with predint for each stratum that has limits, if predint has a function for them."""
    fitted = fitted_of(limits)
    endpoint = fitted.options.endpoint.name
    function = function_for(endpoint, fitted.model, fitted.method)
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
