"""The Python call and the command line that give the same limits again."""

import shlex
from typing import Any

from predint_py._arguments import is_number
from predint_py._options import given
from predint_py.errors import refusal
from predint_py.history.recipe import HISTORY, READING, ROWS
from predint_py.limits.fitting.advice import as_conditions, exclusions
from predint_py.limits.fitting.fitted import Fitted
from predint_py.limits.fitting.picking import with_picked
from predint_py.limits.fitting.settings import Settings
from predint_py.messages import PYTHON, Option
from predint_py.messages.terminal import TERMINAL
from predint_py.methods.options import HEURISTICS


def call(fitted: Fitted) -> str:
    source = fitted.history.source
    text = f"predint_py.control_limits(data{_spelled(_keywords(fitted))})"
    if not source:
        return text
    files = _files(source)
    reading = _spelled(source["options"])
    return f"data = predint_py.read_table({files[0] if len(files) == 1 else files!r}{reading})\n{text}"


def command(fitted: Fitted) -> str:
    recipe, source = fitted.history.recipe, fitted.history.source
    keywords = _keywords(fitted) | given(recipe, READING)
    if not recipe.all_sheets:
        keywords.pop("all_sheets", None)
    if recipe.exclude is not None:
        keywords["exclude"] = exclusions(fitted)
    for name in keywords.keys() & {"where", "baseline"}:
        keywords[name] = keywords[name] if is_number(keywords[name]) else as_conditions(keywords[name], every=True)
    words = ["predint", "limits", *(f"./{name}" if name[1:] and name[0] == "-" else name for name in _files(source))]
    for name in [name for name, value in keywords.items() if value is None]:
        text = "No flag can say what {name} was given as. Give it as conditions, like 'lab=A'."
        raise refusal("no-flag-for-it", text, name, name=Option(name))
    return f"{shlex.join(words)} {TERMINAL.settings(keywords)}"


def _keywords(fitted: Fitted) -> dict[str, Any]:
    options, usual = fitted.options, Settings()
    shaping = given(with_picked(fitted, fitted.history.recipe), ROWS, HISTORY)
    keywords = {
        **{name: list(value) or None if isinstance(value, tuple) else value for name, value in shaping.items()},
        options.endpoint.new_offset_option: fitted.new_offsets,
        "model": fitted.model or None,
        "method": None if options.automatic else options.method,
        "level": list(options.levels),
        "side": options.side,
        "simultaneous": options.simultaneous,
    }
    if options.method in HEURISTICS:
        keywords |= {"k": list(options.k), "centre": options.centre, "spread": options.spread}
    elif options.method == "calibrated":
        keywords |= {"nboot": options.nboot, "rng": fitted.seed}
    for name in ("assess", "rules", "per"):
        keywords[name] = value if (value := getattr(fitted.settings, name)) != getattr(usual, name) else None
    return {name: value for name, value in keywords.items() if value is not None}


def _files(source: dict[str, Any]) -> list[str]:
    return [file["name"] for file in source.get("files", [source])] if source else ["FILE"]


def _spelled(values: dict[str, Any]) -> str:
    return "".join(f", {PYTHON.setting(name, value)}" for name, value in values.items() if value is not None)
