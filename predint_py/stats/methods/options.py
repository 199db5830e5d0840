"""The statistical options of `control_limits`, validated once."""

import secrets
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py.errors import CalibrationWarning, PredintWarning, refusal
from predint_py.messages import Listed, Message, Option, Setting
from predint_py.stats.calibration.coefficient import fewest_resamples
from predint_py.stats.endpoints import COUNT, Endpoint
from predint_py.stats.models.base import Model
from predint_py.stats.models.registry import get_model

HEURISTICS = ("c-chart", "u-chart", "laney-u-chart", "mean-sd", "individuals")
METHODS = ("calibrated", "predictive", "simple", *HEURISTICS)
SIDES = ("both", "lower", "upper")
SIMULTANEOUS = ("within", "between")
CENTRES = ("mean", "pooled")
SPREADS = ("sd", "moving-range", "screened-moving-range")

_OTHER_KIND = {
    "proportion": "The model {name!r} is for proportions. Name the number of trials with {option.size}.",
    "count": "The model {name!r} is for counts. Use {option.offset} in place of {option.size}, or {default!r}.",
}


@dataclass(frozen=True)
class Options:
    """How limits are computed. `make_options` checks the user's values and builds it."""

    method: str
    levels: tuple[float, ...]
    side: str
    k: tuple[float, ...]  # one multiplier per level, for the simple method and the heuristics
    nboot: int
    simultaneous: str | None
    centre: str
    spread: str
    endpoint: Endpoint
    #: Whether the user left the method open. `method` is then the endpoint's first, and a history may get another.
    automatic: bool = False

    @property
    def coverages(self) -> list[float]:
        """For each level, the probability that one limit must cover on its own."""
        return [_coverage(level, self.side) for level in self.levels]

    @property
    def shares(self) -> list[float]:
        """For each level, the probability that one limit may miss. A smaller tail probability lies outside."""
        return [float(f"{(1 - level) / (2 if self.side == 'both' else 1):.12g}") for level in self.levels]

    def warnings(self) -> list[PredintWarning]:
        """Return a warning for each multiplier of a heuristic that does not match its level."""
        notes: list[PredintWarning] = []
        for level, coverage, k in zip(self.levels, self.coverages, self.k, strict=True):
            nominal = _level_of(k, self.side)
            if self.method in HEURISTICS and not 0.8 < (1 - nominal) / (1 - level) < 1.25:
                text = (
                    "k = {k:g} stands for a level of {nominal:.4g}, but these limits are labelled {level:g}. "
                    "Set {matching} to match the label."
                )
                matching = Setting("k", float(f"{NormalDist().inv_cdf(coverage):.4g}"))
                message = Message("k-and-level-differ", text, k=k, nominal=nominal, level=level, matching=matching)
                notes.append(CalibrationWarning(message))
        return notes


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
    method = endpoint.methods[0] if method is None else arguments.choice("method", method, endpoint.methods)
    arguments.choice("side", side, SIDES)
    for name, given, methods in (
        ("k", k is not None, HEURISTICS),
        ("centre", arguments.choice("centre", centre, CENTRES) != "mean", ("u-chart", "laney-u-chart")),
        ("spread", arguments.choice("spread", spread, SPREADS) != "sd", ("laney-u-chart",)),
    ):
        if given and method not in methods:
            text = "{name} applies to {option.method} {methods!r}, not to "
            text += "the default." if automatic else "{method!r}."
            others = Listed([each for each in methods if each in endpoint.methods] or methods, last=" or ")
            raise refusal("option-of-another-method", text, name=Option(name), methods=others, method=method)
    check_simultaneous(simultaneous, method)
    levels, multipliers = _levels_and_multipliers(level, k, side, method)
    options = Options(
        method, levels, side, multipliers, arguments.resamples(nboot), simultaneous, centre, spread, endpoint, automatic
    )
    if method == "calibrated" and options.nboot < (fewest := fewest_resamples(max(options.coverages))):
        text = "{option.nboot} = {nboot} is too few for a level of {level:g}. Use at least {fewest:,}."
        raise refusal("too-few-resamples", text, nboot=options.nboot, level=max(levels), fewest=fewest)
    return options


def check_simultaneous(simultaneous: str | None, method: str) -> None:
    """Refuse simultaneous limits under a method that has none."""
    if simultaneous is not None:
        arguments.choice("simultaneous", simultaneous, SIMULTANEOUS)
        if method not in ("calibrated", "predictive"):
            text = "Simultaneous limits need {option.method:calibrated} or {option.method:predictive}, not {method!r}."
            raise refusal("simultaneous-with-method", text, method=method)


def choose_model(model: str | Model | None, options: Options) -> Model | None:
    """Return the model to fit. A heuristic has none, and nor have measurements."""
    default = options.endpoint.default_model
    if default is None:
        if model is not None:
            raise refusal("model-for-measurements", "{option.model} is for counts. Leave it out.", "model")
        return None
    chosen = get_model(default if model is None else model)
    if options.method in HEURISTICS:
        return None
    if chosen.kind != options.endpoint.name:
        text = _OTHER_KIND[chosen.kind]
        raise refusal("model-of-another-kind", text, name=chosen.name, default=default)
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


def _levels_and_multipliers(level: Any, k: Any, side: str, method: str) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Return the levels and one k for each. Whichever the user left out follows from the other."""
    if k is None and level is None and method == "individuals":
        k = 3.0  # The XmR chart is drawn with three sigmas wherever it is used.
    multipliers = () if k is None else tuple(arguments.number("k", x, above=0) for x in arguments.vector("k", k))
    if level is None:
        levels = tuple(min(_level_of(x, side), 1 - 1e-15) for x in multipliers) or (0.95,)
    else:
        levels = tuple(arguments.probability("level", x) for x in arguments.vector("level", level))
    if len(set(levels)) < len(levels):
        text = "{option.level} has the same value twice: {levels}. Give each once."
        raise refusal("repeated-level", text, levels=list(levels))
    if not multipliers:
        multipliers = tuple(2.0 if method == "mean-sd" else NormalDist().inv_cdf(_coverage(x, side)) for x in levels)
    if len(multipliers) != len(levels):
        text = "Give one {option.k} for each {option.level}: there are {multipliers} and {levels}."
        raise refusal("k-for-each-level", text, multipliers=len(multipliers), levels=len(levels))
    return levels, multipliers


def _coverage(level: float, side: str) -> float:
    return (1 + level) / 2 if side == "both" else level


def _level_of(k: float, side: str) -> float:
    """Return the level that k standard deviations cover under a normal distribution."""
    return 2 * NormalDist().cdf(k) - 1 if side == "both" else NormalDist().cdf(k)
