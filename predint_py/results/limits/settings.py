"""Checking the options of `control_limits`: those that decide the limits, and settings that leave them as they are."""

from dataclasses import dataclass, replace
from typing import Any

from predint_py import _arguments as arguments
from predint_py._options import with_defaults
from predint_py.errors import refusal
from predint_py.messages import Option
from predint_py.results.limits.options import METHOD, TARGET, LimitOptions
from predint_py.stats.endpoints import Endpoint
from predint_py.stats.methods.forecast import Options
from predint_py.stats.methods.options import make_options
from predint_py.stats.stability.runs import DEFAULT_RULES, RULES


def statistical_options(asked: LimitOptions, endpoint: Endpoint) -> Options:
    """Check the options that say how limits are computed, and return them with their defaults."""
    values = with_defaults(asked, TARGET, METHOD)
    for name in ("model", "rng", "new_offset", "new_size"):  # These are checked apart, and are no fields of Options.
        del values[name]
    return make_options(**values, endpoint=endpoint)


def new_offsets_of(asked: LimitOptions, options: Options) -> list[float] | None:
    """Return the offsets or sizes that the user wants limits for, or None if none were given.

    Refuse `new_size` beside `new_offset` or for counts, simultaneous limits without either, and invalid values.
    """
    endpoint = options.endpoint
    new_size_is_allowed = endpoint.new_offset_option == "new_size" and asked.new_offset is None
    if asked.new_size is not None and not new_size_is_allowed:
        raise refusal(
            "new-size-without-size",
            "{option.new_size} goes with {option.size} or {option.value}, and takes the place of {option.new_offset}. "
            "Give one of the two.",
        )
    name = "new_offset" if asked.new_size is None else "new_size"
    if getattr(asked, name) is None:
        if options.simultaneous:
            text = "Simultaneous limits need {name}, with one value for each new {term.cluster}."
            raise refusal("simultaneous-without-trial", text, name=Option(endpoint.new_offset_option))
        return None
    offsets = arguments.exposures(name, getattr(asked, name), sizes=endpoint.whole_offsets)
    arguments.check_workload(nboot=1, clusters=len(offsets))  # Only the number of new clusters is checked here.
    return list(offsets.tolist())


@dataclass(frozen=True)
class Settings:
    """How a history is assessed and shown, and how many cores work on it."""

    assess: bool = True
    rules: str = DEFAULT_RULES
    per: float | None = None
    workers: int | None = None

    def changed(self, *, assess: Any = None, rules: Any = None, per: Any = None, workers: Any = None) -> "Settings":
        """Return these settings with the user's values in their place, where any are given."""
        changes: dict[str, Any] = {}
        if assess is not None:
            changes["assess"] = bool(assess)
        if rules is not None:
            changes["rules"] = arguments.choice("rules", rules, RULES)
        if per is not None:
            changes["per"] = arguments.number("per", per, above=0)
        if workers is not None:
            changes["workers"] = arguments.whole("workers", workers)
        return replace(self, **changes)
