"""From the values of the controls to the arguments of the Python door, and from its guesses back."""

import math
import re
from collections.abc import Sequence
from typing import Any

import predint_py as pi
from predint_py.app.choices import Values
from predint_py.app.controls import COLUMN, ONE_NUMBER

_SEVERAL = ("count", "cluster", "by")
_SINGLE = ("time", "period", "count_as", "group", "phase", "missing", "totals", "decimal", "delimiter", "encoding")


def recipe(values: Values, *, proportion: bool | None = None) -> pi.Recipe:
    """For current results, the history has settled `proportion`."""
    options: dict[str, Any] = {name: list(values[name]) for name in _SEVERAL if values.get(name)}
    options |= {name: values[name] for name in _SINGLE if values.get(name)}
    options |= {name: _conditions(name, values.get(name, ())) for name in ("where", "baseline")}
    if sheets := values.get("sheet"):
        options["sheet"] = sheets[0] if len(sheets) == 1 else list(sheets)
    elif values.get("all_sheets"):
        options["all_sheets"] = True
    if exposure := values.get("exposure"):
        word = "size" if (values.get("kind") == "size" if proportion is None else proportion) else "offset"
        options[word] = _number(values, "number") if exposure == ONE_NUMBER else exposure.removeprefix(COLUMN)
        if options[word] is None:
            raise pi.InputError("Enter the number that holds for every row.", "number")
    options["header"] = _whole(values, "header")
    options["dayfirst"] = {"day": True, "month": False}.get(values.get("dayfirst", ""))
    return pi.Recipe(**options)


def guesses(inspection: pi.Inspection, chosen: Values) -> Values:
    """But for what the user has chosen, which may be to have none."""
    values: Values = {}
    for name in inspection.guessed:
        value = getattr(inspection.recipe, name)
        if name in ("offset", "size"):
            values |= {} if "exposure" in chosen else {"exposure": f"{COLUMN}{value}", "kind": name * (name == "size")}
        else:
            values[name] = names(value) if name in _SEVERAL else value
    return {name: value for name, value in values.items() if name not in chosen}


def method(values: Values, *, proportion: bool) -> dict[str, Any]:
    """The seed and the level are always given, so that no default can differ in the command."""
    options = {name: values.get(name) or None for name in ("side", "method", "model", "rules")}
    options["level"] = [float(level) for level in (values.get("level") or "0.95").split()]
    options["new_size" if proportion else "new_offset"] = _number(values, "new_offset")
    options |= {"per": _whole(values, "per"), "nboot": _whole(values, "nboot"), "rng": _whole(values, "seed")}
    if options["rng"] is None:
        raise pi.InputError("Enter a whole number, so that the same limits can be made again.", "seed")
    return {name: value for name, value in options.items() if value is not None}


def names(columns: Any) -> tuple[str, ...]:
    return () if columns is None else tuple(map(str, columns if isinstance(columns, list | tuple) else [columns]))


def exposure(recipe: pi.Recipe) -> Any:
    return recipe.offset if recipe.size is None else recipe.size


def _conditions(name: str, rows: Sequence[Sequence[str]]) -> list[str] | None:
    for column, _, value in rows:
        if bool(column) != bool(value.strip()):
            raise pi.InputError("Give both a column and a value, or clear both.", name)
    return [f"{column}{sign}{value.strip()}" for column, sign, value in rows if column] or None


def _number(values: Values, name: str) -> float | None:
    if not (text := values.get(name, "").strip()):
        return None
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text):
        raise pi.InputError(
            f"{text} could be read two ways. Leave out a point that marks thousands, or add a 0 to the decimals.", name
        )
    if not re.fullmatch(r"\d*\.?\d+", text) or not 0 < float(text) < math.inf:
        raise pi.InputError("Enter a number above 0, such as 1500 or 2.5, without commas.", name)
    return float(text)


def _whole(values: Values, name: str) -> int | None:
    if (text := values.get(name, "").strip()) and not re.fullmatch(r"\d{1,18}", text):
        raise pi.InputError("Enter a whole number, in digits alone.", name)
    return int(text) if text else None
