"""From the user's options to a checked plan of how each stratum is fitted."""

from dataclasses import dataclass
from typing import Any

from predint_py import _arguments as arguments
from predint_py._options import with_defaults
from predint_py._typing import Floats
from predint_py.errors import refusal
from predint_py.messages import Option
from predint_py.results.limits.options import METHOD, TARGET, LimitOptions
from predint_py.stats.endpoints import Endpoint
from predint_py.stats.methods.options import Options, choose_model, make_options, make_seed
from predint_py.stats.models.base import Model


@dataclass(frozen=True)
class Plan:
    """How each stratum is fitted. All use one seed, so a stratum run alone gives the same limits."""

    model: Model | None
    options: Options
    new: Floats | None  # The offsets to give limits for, where the user named them.
    seed: int | None
    fall_back: bool = True  # Whether predictive limits stand in where calibration must refuse.


def make_plan(asked: LimitOptions, endpoint: Endpoint) -> Plan:
    """Check the user's options, and return the plan that they describe."""
    values = with_defaults(asked, TARGET, METHOD)
    model, rng, new_offset, new_size = map(values.pop, ("model", "rng", "new_offset", "new_size"))
    options = make_options(**values, endpoint=endpoint)
    model, seed, new = choose_model(model, options), make_seed(rng), _new_offsets(new_offset, new_size, endpoint)
    if options.simultaneous and new is None:
        text = "Simultaneous limits need {name}, with one value for each new {term.cluster}."
        raise refusal("simultaneous-without-trial", text, name=Option(endpoint.new_offset_option))
    return Plan(model, options, new, None if options.method == "predictive" else seed)


def _new_offsets(new_offset: Any, new_size: Any, endpoint: Endpoint) -> Floats | None:
    if new_size is not None and (new_offset is not None or endpoint.new_offset_option != "new_size"):
        raise refusal(
            "new-size-without-size",
            "{option.new_size} goes with {option.size} or {option.value}, and takes the place of {option.new_offset}. "
            "Give one of the two.",
        )
    if new_offset is None and new_size is None:
        return None
    name, values = ("new_offset", new_offset) if new_size is None else ("new_size", new_size)
    offsets = arguments.exposures(name, values, sizes=endpoint.whole_offsets)
    arguments.check_workload(1, len(offsets))
    return offsets
