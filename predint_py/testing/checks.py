"""What all parts of the kit share: finding what is to be checked, and running its checks in turn.

A check returns a few words on its result, or raises one of our errors.
"""

import math
import warnings
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import pandas as pd

from predint_py._arguments import suggestion
from predint_py._plugins import Item, Registry
from predint_py._typing import Floats
from predint_py.errors import PluginError, PredintError, PredintWarning, refusal
from predint_py.messages import Listed, Message

_Kit = TypeVar("_Kit")

#: The share of future results that each of two 95 % limits should miss, and how much more is tolerated.
_TAIL = 0.025
_TAIL_SLACK = 0.01


class ConformanceError(PluginError, AssertionError):
    """A model, a method, a study test or a reader failed the kit."""


def registered(registry: Registry[Item], name: str) -> Item:
    """Return the object of this name, and refuse anything but a registered name."""
    if not isinstance(name, str):
        text = "Give the name of a {noun} that is installed, or that has been passed to register."
        raise refusal("not-a-name", text, noun=registry.noun)
    item = registry.find(name)
    if item is None:
        known = list(registry.entries())
        text = "There is no {noun} {name!r}.{hint} The {noun}s here are: {known}."
        fields = {"noun": registry.noun, "name": name, "hint": suggestion(name, known)}
        raise refusal("unknown-name", text, known=Listed(known, last=", "), **fields)
    return item


def run_checks(checks: Iterable[tuple[str, Callable[[], str]]], label: str, *, raise_on_failure: bool) -> pd.DataFrame:
    """Run named checks, and return a row for each. If the first fails, the others would only say the same.

    `label` names what is checked, such as "method 'range'". Warnings about the kit's own data are not passed on.
    """
    rows: list[tuple[str, bool, str]] = []
    failures = []
    for name, check in checks:
        try:
            with warnings.catch_warnings(action="ignore", category=PredintWarning):
                rows.append((name, True, check()))
        except PredintError as error:
            rows.append((name, False, str(error)))
            failures.append(f"{name}: {error!s}")
            if len(rows) == 1:
                break
    if failures and raise_on_failure:
        listed = Listed(failures, separator="\n", last="\n")
        text = "The {model} failed the kit.\n{failures}"
        raise ConformanceError(Message("failed-the-kit", text, model=label, failures=listed))
    return pd.DataFrame(rows, columns=["check", "passed", "detail"])


def for_all_kinds(kits: Iterable[_Kit], check: Callable[[_Kit], str]) -> str:
    """Make one check with the kit of each kind of number, and return each different result once."""
    return "; ".join(dict.fromkeys(check(kit) for kit in kits))


def holds_level(misses: Floats) -> bool:
    """Return whether 95 % limits hold their level, given for each history the shares of results below and above them.

    Each side's mean share may exceed 2.5 % by the slack, plus three of its standard errors over the histories.
    """
    standard_errors = misses.std(axis=0) / math.sqrt(len(misses))
    return bool((misses.mean(axis=0) <= _TAIL + _TAIL_SLACK + 3 * standard_errors).all())


def require(condition: Any, problem: str) -> None:
    """Fail the present check with this sentence, unless the condition holds."""
    if not condition:
        raise ConformanceError(problem)
