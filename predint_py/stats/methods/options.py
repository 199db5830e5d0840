"""Checking the statistical options of `control_limits`, and filling in their defaults."""

import math
import secrets
from dataclasses import replace
from statistics import NormalDist
from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py.errors import CalibrationWarning, PredintWarning, refusal
from predint_py.messages import Listed, Message, Option, Setting
from predint_py.stats.endpoints import COUNT, Endpoint
from predint_py.stats.methods.forecast import Method, Options, coverage_of_one_limit
from predint_py.stats.methods.registry import METHODS, get_method, method_of, methods_for
from predint_py.stats.models.base import Model
from predint_py.stats.models.registry import get_model

SIDES = ("both", "lower", "upper")
SIMULTANEOUS = ("within", "between")
CENTRES = ("mean", "pooled")
SPREADS = ("sd", "moving-range", "screened-moving-range")

_OTHER_KIND = {
    "proportion": "The model {name!r} is for proportions. Name the number of trials with {option.size}.",
    "count": "The model {name!r} is for counts. Use {option.offset} in place of {option.size}, or {default!r}.",
}


def make_options(
    *,
    method: str | None = "calibrated",
    level: Any = None,
    side: str = "both",
    k: Any = None,
    nboot: int = 10_000,
    simultaneous: str | None = None,
    centre: str = "mean",
    spread: str = "sd",
    endpoint: Endpoint = COUNT,
) -> Options:
    """Check the user's options and return them complete. A `method` of None leaves the choice to each history."""
    automatic = method is None
    chosen = _choose_method(method, endpoint)
    arguments.choice("side", side, SIDES)
    is_given = {
        "k": k is not None,
        "centre": arguments.choice("centre", centre, CENTRES) != "mean",
        "spread": arguments.choice("spread", spread, SPREADS) != "sd",
    }
    for option, given in is_given.items():
        if given and option not in chosen.options:
            _refuse_option(option, chosen, endpoint, automatic=automatic)
    check_simultaneous(simultaneous, chosen)
    levels, multipliers = _levels_and_multipliers(level, k, side, chosen)
    nboot = arguments.resamples(nboot)
    options = Options(chosen.name, levels, side, multipliers, nboot, simultaneous, centre, spread, endpoint, automatic)
    if not METHODS.is_built_in(chosen):
        options = replace(options, plugin=chosen)
    if chosen.needs_seed:
        _check_enough_resamples(options)
    return options


def _choose_method(name: Any, endpoint: Endpoint) -> Method:
    """Return the method that the user named, which must serve the endpoint, or the endpoint's default."""
    if name is None:
        return get_method(endpoint.default_method)
    method = METHODS.find(name) if isinstance(name, str) else None
    if method is None or not method.serves(endpoint):
        name = arguments.choice("method", name, [method.name for method in methods_for(endpoint)])
    return get_method(name)


def _refuse_option(option: str, method: Method, endpoint: Endpoint, *, automatic: bool) -> None:
    """Refuse an option that the method does not take. Name those that do: the endpoint's own, if it has any."""
    takers = [other for other in METHODS.items() if option in other.options]
    for_endpoint = [other for other in takers if other.serves(endpoint)]
    names = Listed([other.name for other in for_endpoint or takers], last=" or ")
    text = "{name} applies to {option.method} {methods!r}, not to "
    text += "the default." if automatic else "{method!r}."
    raise refusal("option-of-another-method", text, name=Option(option), methods=names, method=method.name)


def check_simultaneous(simultaneous: str | None, method: Method) -> None:
    """Refuse simultaneous limits under a method that has none."""
    if simultaneous is None:
        return
    arguments.choice("simultaneous", simultaneous, SIMULTANEOUS)
    if not method.offers_simultaneous:
        text = "Simultaneous limits need {option.method:calibrated} or {option.method:predictive}, not {method!r}."
        raise refusal("simultaneous-with-method", text, method=method.name)


def _check_enough_resamples(options: Options) -> None:
    """Refuse a B under which the rank (B + 1) coverage does not exist: it takes B >= coverage / (1 - coverage)."""
    coverage = max(options.coverages)
    fewest = math.ceil(coverage / (1 - coverage) - 1e-9)
    if options.nboot < fewest:
        text = "{option.nboot} = {nboot} is too few for a level of {level:g}. Use at least {fewest:,}."
        raise refusal("too-few-resamples", text, nboot=options.nboot, level=max(options.levels), fewest=fewest)


def _levels_and_multipliers(
    level: Any, k: Any, side: str, method: Method
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Return the levels, and one k for each. Whichever the user left out follows from the other."""
    if k is None and level is None:
        k = method.customary_k
    multipliers = []
    if k is not None:
        multipliers = [arguments.number("k", value, above=0) for value in arguments.vector("k", k)]

    if level is not None:
        levels = [arguments.probability("level", value) for value in arguments.vector("level", level)]
    elif multipliers:
        levels = [min(_normal_level(multiplier, side), 1 - 1e-15) for multiplier in multipliers]
    else:
        levels = [0.95]
    if len(set(levels)) < len(levels):
        raise refusal(
            "repeated-level", "{option.level} has the same value twice: {levels}. Give each once.", levels=levels
        )

    levels = list(method.levels(levels))
    if not multipliers:
        multipliers = [method.fixed_k or _normal_multiplier(value, side) for value in levels]
    if len(multipliers) != len(levels):
        text = "Give one {option.k} for each {option.level}: there are {multipliers} and {levels}."
        raise refusal("k-for-each-level", text, multipliers=len(multipliers), levels=len(levels))
    return tuple(levels), tuple(multipliers)


def _normal_multiplier(level: float, side: str) -> float:
    """Return z, the number of standard deviations that cover this level under a normal distribution."""
    return NormalDist().inv_cdf(coverage_of_one_limit(level, side))


def _normal_level(k: float, side: str) -> float:
    """Return the level that k standard deviations cover under a normal distribution."""
    if side == "both":
        return 2 * NormalDist().cdf(k) - 1
    return NormalDist().cdf(k)


def warnings_about(options: Options) -> list[PredintWarning]:
    """Return a warning for each k of a heuristic that would miss a quarter more, or a fifth less, than its level."""
    warnings: list[PredintWarning] = []
    if not method_of(options).is_heuristic:
        return warnings
    for level, k in zip(options.levels, options.k, strict=True):
        nominal = _normal_level(k, options.side)
        if not 0.8 < (1 - nominal) / (1 - level) < 1.25:
            text = (
                "k = {k:g} stands for a level of {nominal:.4g}, but these limits are labelled {level:g}. "
                "Set {matching} to match the label."
            )
            matching = Setting("k", float(f"{_normal_multiplier(level, options.side):.4g}"))
            message = Message("k-and-level-differ", text, k=k, nominal=nominal, level=level, matching=matching)
            warnings.append(CalibrationWarning(message))
    return warnings


def choose_model(model: str | Model | None, options: Options) -> Model | None:
    """Return the model to fit. A heuristic has none, and nor have measurements."""
    default = options.endpoint.default_model
    if default is None:
        if model is not None:
            raise refusal("model-for-measurements", "{option.model} is for counts. Leave it out.", "model")
        return None
    chosen = get_model(default if model is None else model)
    if not method_of(options).needs_model:
        return None
    if chosen.kind != options.endpoint.name:
        raise refusal("model-of-another-kind", _OTHER_KIND[chosen.kind], name=chosen.name, default=default)
    return chosen


def make_seed(rng: Any) -> int:
    """Return a whole number that reproduces the result, whatever kind of `rng` was given."""
    if rng is None:
        return secrets.randbits(32)
    if isinstance(rng, np.random.Generator | np.random.SeedSequence | np.random.BitGenerator):
        return int(np.random.default_rng(rng).integers(2**53))
    if isinstance(rng, int | np.integer) and not isinstance(rng, bool) and rng >= 0:
        return int(rng)
    text = "{option.rng} (the seed) must be a whole number from 0 up, a NumPy Generator or None, not {given}."
    raise refusal("bad-seed", text, given=repr(rng))
