"""Doses as numbers, from cells such as 50, "50 µg/plate", "5000 P" or "D3"."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.errors import refusal
from predint_py.messages import Listed, Message
from predint_py.results.study.columns import Column, folded
from predint_py.tables.origin import source_of
from predint_py.tables.parsing import frames
from predint_py.tables.recipe import as_names
from predint_py.tables.spelling.cells import readings

_CELL = re.compile(
    r"(?P<prefix>[^\W\d_]+[ _]?)?(?P<number>[.,]?\d(?:[\d.,]| (?=\d{3}\b))*(?:[eE][+-]?\d+)?) ?"
    r"(?P<unit>%|[^\W\d_][^\d<>*†‡#]*?)??(?: ?(?:[*†‡#]+|\(?\b[PTC]\)?|(?<=\d)[PTC]))?"
)
_REMEDY = Message(
    "dose-remedy",
    "Enter the dose. If the row is a control, say so with {option.control} or {option.positive}. If the doses are "
    "words such as Low and High, list them with {option.dose_order}.",
)


class Doses(NamedTuple):
    """What each row's cell says."""

    number: Floats  # NaN where there is none.
    prefix: Array  # The letters before the number.
    unit: Array  # The unit after it, unless the heading has that too.
    ordinal: bool  # Whether the numbers are only the places in the user's order.


def read_doses(column: Column, order: Any) -> Doses:
    """Return each row's dose, without refusing any. A mark for precipitate or toxicity is passed over."""
    nothing = np.full(len(column.text), "", dtype=object)
    if order is not None:
        places = _places(column, [str(label) for label in as_names(order)])
        numbers = column.mapped(lambda label: places.get(folded(label), 0 if label == "0" else np.nan), float)
        return Doses(numbers, nothing, nothing, True)
    numbers = frames.numbers(column.values, "", False)
    if column.numeric:
        return Doses(numbers, nothing, nothing, False)
    source = source_of(column.values)
    mark = source.get("options", {}).get("decimal") or source.get("found", {}).get("decimal")
    parts = column.mapped(lambda label: _parts(label, mark, str(column.name)), object).reshape(-1, 3)
    plain = ~np.isnan(numbers)
    prefix, unit = (np.where(plain, "", parts[:, place]) for place in (1, 2))
    return Doses(np.where(plain, numbers, parts[:, 0].astype(float)), prefix, unit, False)


def check_doses(column: Column, doses: Doses, rows: Array) -> None:
    """Refuse a dose of the test item that is no positive number, or is written unlike the others of its stratum."""
    values, marked = column.values, np.isin(np.arange(len(column.text)), rows)
    problems = (
        ("missing-dose", column.text == "", "the dose is missing"),
        ("dose-not-a-number", ~np.isfinite(doses.number), "the dose {value} is not a number"),
        ("negative-dose", doses.number < 0, "the dose {value} is negative"),
    )
    for code, bad, problem in problems:
        frames.refuse_cells(values, marked & bad, code, problem, _REMEDY, "dose")
    for part, code in ((doses.prefix, "dose-not-a-number"), (doses.unit, "dose-units-differ")):
        kinds = list(part[rows])
        usual = max(dict.fromkeys(kinds), key=kinds.count, default="")
        remedy = Message(
            "one-unit",
            "Give all doses of the test item as numbers in one unit. If the row is a control, say so with "
            "{option.control} or {option.positive}.",
        )
        problem = "the dose {value} is not written like {other!r}"
        other = column.text[rows][kinds.index(usual)] if kinds else ""
        frames.refuse_cells(values, marked & (part != usual), code, problem, remedy, "dose", other=other)


def _parts(label: str, mark: str | None, heading: str) -> tuple[float, str, str]:
    found = _CELL.fullmatch(label)
    numbers = readings(found["number"]) if found else {}
    if not found or not (mark in numbers or len({*numbers.values()}) == 1):
        return np.nan, "", ""
    unit = _plain_unit(found["unit"] or "")
    in_heading = unit and re.search(rf"(?<![^\W\d]){re.escape(unit)}(?![^\W\d])", _plain_unit(heading, " "))
    number = numbers[mark] if mark in numbers else max(numbers.values())
    return number, folded(found["prefix"] or ""), "" if in_heading else unit


def _plain_unit(text: str, space: str = "") -> str:
    return space.join(text.casefold().replace("μ", "u").split())


def _places(column: Column, order: Sequence[str]) -> dict[str, int]:
    places = {folded(label): place for place, label in enumerate(order, 1)}
    known = {folded(label) for label in column.text}
    unknown = [label for label in order if folded(label) not in known]
    if unknown or len(places) < len(order):
        text = "{option.dose_order} must name each dose once, but it has {labels!r}. The column has {known!r}."
        labels = Listed.first(column.labels(np.arange(len(column.text))), 12)
        raise refusal("bad-dose-order", text, "dose_order", labels=Listed(unknown or order), known=labels)
    return places
