"""The settings of a study, from its arguments, a preset or fitted limits, and the defaults."""

from typing import Any

from predint_py import _arguments as arguments
from predint_py.errors import InputError
from predint_py.history.recipe import as_names
from predint_py.limits.result import ControlLimits, fitted_of
from predint_py.models.base import Model
from predint_py.models.registry import get_model
from predint_py.simulation.presets import PRESETS

GRID = ("clusters", "mean", "dispersion", "params", "offset", "offset_range")
#: The engine knows a proportion's size as its offset.
_SIZES = {"size": "offset", "size_range": "offset_range", "new_size": "new_offset"}


def make_plan(given: dict[str, Any], preset: str | None, like: ControlLimits | None) -> dict[str, Any]:
    """Sizes come back as offsets, and `true_model` as models by name."""
    sized = [name for name in _SIZES if name in given]
    for name in sized:
        if _SIZES[name] in given:
            raise InputError(f"Give {name} for proportions or {_SIZES[name]} for counts, not both.")
    plan: dict[str, Any] = {"level": 0.95, "side": "both", "histories": 1000}
    if like is not None:
        if clash := [name for name in ("true_model", *GRID, "size", "size_range") if name in given]:
            raise InputError(f"like sets the true model and the design, so {', '.join(clash)} cannot be given too.")
        if preset:
            raise InputError("like sets the true model and the design, so preset cannot be given too.")
        plan |= _like(like)
    else:
        # Offsets alone describe a history of counts, whatever else is given.
        counts = not sized or ("size" not in given and given.keys() & {"offset", "offset_range"})
        plan["true_model"] = "quasi-poisson" if counts else "quasi-binomial"
    given = {_SIZES.get(name, name): value for name, value in given.items()}
    if preset is not None:
        plan |= PRESETS[arguments.choice("preset", preset, list(PRESETS))]
        for rivals, names in ((("offset", "offset_range"),) * 2, (("params",), ("mean", "dispersion"))):
            if given.keys() & rivals:
                plan = {name: value for name, value in plan.items() if name not in names}
    plan |= given
    return plan | {"true_model": _truths(plan["true_model"], sized)}


def _like(like: ControlLimits) -> dict[str, Any]:
    fitted = fitted_of(like) if isinstance(like, ControlLimits) else None
    if fitted is None or not fitted.model or fitted.options.simultaneous:
        raise InputError("like must be pointwise limits from control_limits, made with a model and not a heuristic.")
    fit = next(stratum.estimator for stratum in fitted.strata if stratum.estimator)
    return {"true_model": fit.model or fitted.model, "level": fitted.options.levels[0], "side": fitted.options.side}


def _truths(given: Any, sized: list[str]) -> dict[str, Model]:
    truths = {model.name: model for model in map(get_model, as_names(given))}
    kinds = {model.kind for model in truths.values()}
    if len(kinds) != 1:
        raise InputError("true_model needs at least one model, and all must be for counts or all for proportions.")
    if sized and kinds == {"count"}:
        raise InputError(
            f"{sized[0]} is for proportions, but the true model {next(iter(truths))!r} is for counts. "
            f"Use {_SIZES[sized[0]]}, or a true_model for proportions such as 'quasi-binomial'."
        )
    return truths
