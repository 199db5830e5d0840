"""The settings of a study, from its arguments, a preset or fitted limits, and the defaults."""

from typing import Any

from predint_py import _arguments as arguments
from predint_py.errors import refusal
from predint_py.messages import Listed, Option
from predint_py.results.limits.result import ControlLimits, fitted_of
from predint_py.simulation.presets import PRESETS
from predint_py.simulation.truths import NORMAL, Truth, truth_of
from predint_py.tables.recipe import as_names

GRID = ("clusters", "mean", "dispersion", "params", "offset", "offset_range")
#: The engine knows a size as its offset.
_SIZES = {"size": "offset", "size_range": "offset_range", "new_size": "new_offset"}


def make_plan(given: dict[str, Any], preset: str | None, like: ControlLimits | None) -> dict[str, Any]:
    """Return all settings. Sizes come back as offsets, and `true_model` as a `Truth` for each name."""
    sized = [name for name in _SIZES if name in given]
    for name in sized:
        if _SIZES[name] in given:
            text = "Give {size} for proportions and measurements, or {offset} for counts, not both."
            raise refusal("size-and-offset", text, name, size=Option(name), offset=Option(_SIZES[name]))
    plan: dict[str, Any] = {"level": 0.95, "side": "both", "histories": 1000}
    if like is not None:
        if clash := [name for name in ("true_model", *GRID, "size", "size_range") if name in given] + ["preset"] * bool(
            preset
        ):
            text = "The fitted history sets the true model and the design, so {names} cannot be given too."
            raise refusal("design-and-like", text, clash[0], names=Listed([*map(Option, clash)]))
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
    if fitted is None or fitted.options.simultaneous or (fitted.options.endpoint.default_model and not fitted.model):
        text = (
            "A simulation can follow only pointwise limits from control_limits, made with a model and not a heuristic."
        )
        raise refusal("like-without-model", text, "like")
    fit = next(stratum.forecast for stratum in fitted.strata if stratum.forecast)
    truth = fit.model or fitted.model or NORMAL
    return {"true_model": truth, "level": fitted.options.levels[0], "side": fitted.options.side}


def _truths(given: Any, sized: list[str]) -> dict[str, Truth]:
    truths = {truth.name: truth for truth in map(truth_of, as_names(given))}
    endpoints = {truth.endpoint for truth in truths.values()}
    if len(endpoints) != 1:
        text = "{option.true_model} needs at least one model, and all must be for counts or all for proportions."
        raise refusal("true-models-differ", text, "true_model")
    if sized and not endpoints.pop().whole_offsets:
        text = (
            "{size} is for proportions, but the true model {model!r} is for counts. Use {offset}, or a model such as "
            "{option.true_model:quasi-binomial}."
        )
        fields = {"size": Option(sized[0]), "offset": Option(_SIZES[sized[0]]), "model": next(iter(truths))}
        raise refusal("size-for-counts", text, sized[0], **fields)
    return truths
