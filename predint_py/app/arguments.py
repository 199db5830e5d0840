"""Turning what the controls hold into the arguments of our functions, and back."""

import contextlib
import re
from collections.abc import Sequence
from typing import Any, get_args

import predint_py as pi
from predint_py.app.choices import Values
from predint_py.app.controls import Control, Controls
from predint_py.app.labels import COLUMN, EVERY_SHEET, ONE_NUMBER
from predint_py.errors import refusal
from predint_py.tables import recipe as recipes
from predint_py.tables.shaping import selection

_NUMBER = re.compile(r"-?\d*\.?\d+")
_THOUSANDS_OR_DECIMALS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def keywords(controls: Controls, values: Values) -> dict[str, Any]:
    """Return the options that these controls set. One that is empty is left out, and one that is unclear is refused."""
    options = {
        name: _argument(control, values)
        for name, control in controls.items()
        if control.flag_type is not None and values.get(name)
    }
    return {name: value for name, value in options.items() if value not in (None, [])}


def recipe(controls: Controls, values: Values) -> pi.Recipe:
    """Return the recipe that the controls of a table make."""
    own = {option.name for option in recipes.options()}
    options = keywords({name: control for name, control in controls.items() if name in own}, values)
    sheets = options.pop("sheet", [])
    if EVERY_SHEET in sheets:
        options["all_sheets"] = True
    elif sheets:
        options["sheet"] = sheets[0] if len(sheets) == 1 else sheets
    return pi.Recipe(**options)


def reading_only(controls: Controls, values: Values) -> pi.Recipe:
    """Return the part of the recipe that says how to read the file, as far as its controls hold something clear."""
    clear = {}
    for option in recipes.options(recipes.READING):
        with contextlib.suppress(KeyError, pi.InputError):
            keywords({option.name: controls[option.name]}, values)
            clear[option.name] = controls[option.name]
    return recipe(clear, values)


def for_limits(controls: Controls, values: Values) -> dict[str, Any]:
    """Return the keywords of `control_limits` beyond the recipe."""
    options = keywords(controls, values)
    if "rng" not in options:
        raise refusal("no-seed", "Enter a whole number, so that the same limits can be made again.", "rng")
    return options


def control_value(control: Control, value: Any) -> Any:
    """Return what a control holds when its option has this value, or None if the control cannot hold it."""
    items = tuple(map(str, recipes.as_names(value)))
    if control.kind == "several":
        return items
    if control.kind == "conditions":
        if not all(isinstance(item, str) and "=" in item for item in recipes.as_names(value)):
            return None
        (clause,) = selection.clauses(items, control.name, every=True) or [[]]
        return tuple((column, sign, str(wanted[0])) for column, sign, wanted in clause)
    text = ", ".join(items)
    if control.kind == "select":
        return next((choice for choice in (COLUMN + text, text) if choice in control.choices), None)
    return text if control.kind == "text" and not any("," in item for item in items) else None


def _argument(control: Control, values: Values) -> Any:
    value = values[control.name]
    if control.kind == "conditions":
        return _conditions(control.name, value)
    if control.kind == "several":
        return list(value)
    if control.name in ("offset", "size"):
        if value != ONE_NUMBER:
            return value.removeprefix(COLUMN)
        if (number := _parsed(ONE_NUMBER, float, values.get(ONE_NUMBER, ""))) is None or number <= 0:
            raise refusal("no-number", "Enter the number that holds for every row. It must be above 0.", ONE_NUMBER)
        return number
    if control.kind == "select" and control.flag_type is str:
        return value
    if not (item_types := get_args(control.flag_type)):
        return _parsed(control.name, control.flag_type, value)
    # Between numbers, only a comma with a space after it splits a list: 1,000 must not become 1 and 0.
    items = re.split("," if item_types[0] is str else ", ", value)
    return [_parsed(control.name, item_types[0], item) for item in items if item.strip()]


def _conditions(name: str, rows: Sequence[Sequence[str]]) -> list[str]:
    if any(bool(column) != bool(value.strip()) for column, _, value in rows):
        raise refusal("half-a-condition", "Give both a column and a value, or clear both.", name)
    return [f"{column}{sign}{value.strip()}" for column, sign, value in rows if column]


def _parsed(name: str, kind: type, typed: str) -> Any:
    """Return typed text as a value of this type, or None if it is blank."""
    if not (text := typed.strip()) or kind is str:
        return text or None
    if kind is bool:
        return text == "True"
    if kind is int and not re.fullmatch(r"\d{1,18}", text):
        raise refusal("typed-not-whole", "Enter a whole number, in digits alone.", name)
    if _THOUSANDS_OR_DECIMALS.fullmatch(text):
        advice = "{text} could be read two ways. Leave out a point that marks thousands, or add a 0 to the decimals."
        raise refusal("typed-number-ambiguous", advice, name, text=text)
    if not _NUMBER.fullmatch(text):
        raise refusal("typed-no-number", "Enter a number, such as 1500 or 2.5, without commas.", name)
    return kind(text)
