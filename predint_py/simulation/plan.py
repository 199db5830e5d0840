"""The settings of a simulation. The user's arguments override a preset or fitted limits, which override defaults."""

from typing import Any

from predint_py import _arguments as arguments
from predint_py.errors import refusal
from predint_py.messages import Listed, Option
from predint_py.results.limits.result import ControlLimits, fitted_of
from predint_py.simulation.presets import PRESETS
from predint_py.simulation.truths import NORMAL, Truth, truth_of
from predint_py.tables.recipe import as_names

#: The arguments whose combinations make the cells.
GRID = ("clusters", "mean", "dispersion", "params", "offset", "offset_range")
#: Inside a simulation, a size is an offset.
_OFFSET_FOR_SIZE = {"size": "offset", "size_range": "offset_range", "new_size": "new_offset"}
#: What fitted limits settle, so that the user cannot give it too.
_SET_BY_FITTED_LIMITS = ("true_model", *GRID, "size", "size_range")
_DEFAULTS = {"level": 0.95, "side": "both", "histories": 1000}


def make_plan(given: dict[str, Any], preset: str | None, like: ControlLimits | None) -> dict[str, Any]:
    """Return all settings by name, from the arguments of `simulate_coverage` that the user has `given`.

    Sizes come back as offsets, and `true_model` as a dict with a `Truth` for each name. Arguments that
    contradict each other are refused, such as a size with an offset, or a design with the fitted limits `like`.
    """
    size_options = [name for name in _OFFSET_FOR_SIZE if name in given]
    for name in size_options:
        if _OFFSET_FOR_SIZE[name] in given:
            text = "Give {size} for proportions and measurements, or {offset} for counts, not both."
            raise refusal("size-and-offset", text, name, size=Option(name), offset=Option(_OFFSET_FOR_SIZE[name]))

    plan: dict[str, Any] = dict(_DEFAULTS)
    if like is None:
        plan["true_model"] = _default_true_model(given, size_options)
    else:
        _refuse_second_design(given, preset)
        plan |= _settings_of_limits(like)
    given_as_offsets = {_OFFSET_FOR_SIZE.get(name, name): value for name, value in given.items()}
    if preset is not None:
        plan |= _settings_of_preset(preset, given_as_offsets)
    plan |= given_as_offsets
    plan["true_model"] = _truths(plan["true_model"], size_options)
    return plan


def _default_true_model(given: dict[str, Any], size_options: list[str]) -> str:
    """Return the model of proportions if the user gave sizes, and otherwise that of counts.

    `size_options` names those of size, size_range and new_size that were given. An offset together with only size_range
    or new_size is taken for a study of counts, and `_truths` then refuses the size.
    """
    has_offsets = "offset" in given or "offset_range" in given
    has_offsets_but_no_fixed_size = has_offsets and "size" not in given
    if not size_options or has_offsets_but_no_fixed_size:
        return "quasi-poisson"
    return "quasi-binomial"


def _refuse_second_design(given: dict[str, Any], preset: str | None) -> None:
    """Refuse the arguments that would contradict fitted limits."""
    clashing = [name for name in _SET_BY_FITTED_LIMITS if name in given]
    if preset:
        clashing.append("preset")
    if clashing:
        text = "The fitted history sets the true model and the design, so {names} cannot be given too."
        raise refusal("design-and-like", text, clashing[0], names=Listed([Option(name) for name in clashing]))


def _settings_of_limits(like: ControlLimits) -> dict[str, Any]:
    """Return the true model, the level and the side of fitted limits. Refuse limits that cannot be simulated.

    The true model is the one that the first stratum with limits was fitted with, else the one that was asked for.
    Measurements have neither, and get the normal model. Of several levels, the first is taken.
    """
    if not _can_be_followed(like):
        text = (
            "A simulation can follow only pointwise limits from control_limits, made with a model and not a heuristic."
        )
        raise refusal("like-without-model", text, "like")
    fitted = fitted_of(like)
    first_forecast = next(stratum.forecast for stratum in fitted.strata if stratum.forecast)
    true_model = first_forecast.model or fitted.model or NORMAL
    return {"true_model": true_model, "level": fitted.options.levels[0], "side": fitted.options.side}


def _can_be_followed(like: object) -> bool:
    """Return whether these limits can be simulated: they must be pointwise, and have a model to draw from.

    Counts and proportions lack a model if their limits come from a heuristic, such as a c-chart. Measurements can
    always be drawn from the normal model.
    """
    if not isinstance(like, ControlLimits):
        return False
    fitted = fitted_of(like)
    needs_model = fitted.options.endpoint.default_model is not None
    lacks_model = needs_model and not fitted.model
    return not (fitted.options.simultaneous or lacks_model)


def _settings_of_preset(preset: str, given: dict[str, Any]) -> dict[str, Any]:
    """Return a preset's settings, less those that the user has given in another form.

    For example, the user's `offset_range` replaces the preset's fixed `offset`, and `params` replace its mean and
    dispersion.
    """
    replaced = []
    if "offset" in given or "offset_range" in given:
        replaced += ["offset", "offset_range"]
    if "params" in given:
        replaced += ["mean", "dispersion"]
    settings = PRESETS[arguments.choice("preset", preset, list(PRESETS))]
    return {name: value for name, value in settings.items() if name not in replaced}


def _truths(true_models: Any, size_options: list[str]) -> dict[str, Truth]:
    """Return the true models by name. Refuse models for different kinds of data, and sizes for a model of counts."""
    truths = {}
    for model in as_names(true_models):
        truth = truth_of(model)
        truths[truth.name] = truth
    endpoints = {truth.endpoint for truth in truths.values()}
    if len(endpoints) != 1:
        text = "{option.true_model} needs at least one model, and all must be for counts or all for proportions."
        raise refusal("true-models-differ", text, "true_model")
    (endpoint,) = endpoints
    if size_options and not endpoint.whole_offsets:
        text = (
            "{size} is for proportions, but the true model {model!r} is for counts. Use {offset}, or a model such as "
            "{option.true_model:quasi-binomial}."
        )
        size = size_options[0]
        fields = {"size": Option(size), "offset": Option(_OFFSET_FOR_SIZE[size]), "model": next(iter(truths))}
        raise refusal("size-for-counts", text, size, **fields)
    return truths
