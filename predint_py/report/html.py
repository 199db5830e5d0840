"""Templates. Everything put into them is escaped."""

import math
from datetime import datetime
from typing import Any

import jinja2
import pandas as pd

from predint_py._arguments import is_number


def fill(template: str, **context: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["cell"] = _cell
    environment.filters["figures"] = _figures
    return environment.get_template(template).render(made=f"{datetime.now().astimezone():%Y-%m-%d %H:%M %Z}", **context)


def _figures(table: pd.DataFrame) -> list[bool]:
    """Whether each column holds numbers, be they already written out."""
    return [
        pd.api.types.is_numeric_dtype(column)
        or (column.notna().any() and column.dropna().astype(str).str.fullmatch(r"(< )?-?[\d.]+(e[+-]\d+)?( %)?").all())
        for _, column in table.items()
    ]


def _cell(value: Any) -> str:
    if value is None or value is pd.NA or (is_number(value) and not math.isfinite(value)):
        return "–"
    if is_number(value):
        return f"{value:.0f}" if value == int(value) else f"{value:.2f}" if abs(value) >= 1 else f"{value:.3g}"
    return str(value)
