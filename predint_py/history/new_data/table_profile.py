"""What a history's table was like, beyond its clusters. New data are held to that."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from predint_py.history.new_data import removed_kinds
from predint_py.history.origin import as_written, origin_of, source_of
from predint_py.history.parsing import frames
from predint_py.history.parsing.labels import labels_of
from predint_py.history.recipe import Recipe
from predint_py.history.rules.fates import Fates
from predint_py.history.rules.other_columns import unused
from predint_py.history.shaping.columns import value_columns
from predint_py.tables.dates import day_comes_first
from predint_py.tables.names import matches

_SAMPLED_ROWS = 2000


@dataclass(frozen=True)
class TableProfile:
    """Plain data. The defaults stand for a history whose table is not known."""

    reading: dict[str, Any] = field(default_factory=dict)  # as found or given: dayfirst, decimal, delimiter, encoding
    spellings: list[list[Any]] | None = None  # each stratum's labels as written
    kinds: list[dict[str, Any]] = field(default_factory=list)
    usual: dict[str, Any] | None = None  # the columns that were not used, each with the value that most rows have
    logical: bool = True  # whether the counts were true and false
    spread: bool = True  # whether some cluster spans months, sheets or files
    over: str = ""  # the upper heading of the counts

    def has(self, name: Any) -> bool:
        """Whether the history had anything in this column, without using it."""
        return bool(matches(self.usual or {}, name))

    def usual_in(self, name: Any) -> Any:
        values = list((self.usual or {}).values())
        return next((values[place] for place in matches(self.usual or {}, name)), None)


def learn(frame: pd.DataFrame, recipe: Recipe, fates: Fates, known: TableProfile) -> TableProfile:
    source, sample = source_of(frame), np.flatnonzero(fates.used)
    sample = sample[:: len(sample) // _SAMPLED_ROWS + 1]
    reading = source.get("found", {}) | {
        name: value for name, value in source.get("options", {}).items() if name in ("dayfirst", "decimal")
    }
    if recipe.time is not None and "dayfirst" not in reading and not source:
        written = as_written(frames.column(frame, recipe.time, "time")).values
        reading["dayfirst"] = day_comes_first(cell for cell in written if isinstance(cell, str))
    usual = {}
    for column in (each for each in unused(frame, recipe) if each.name != "file" and each.notna().any()):
        labels = labels_of(column.iloc[sample])
        counts = np.bincount(labels.codes[labels.codes >= 0], minlength=1)
        enough = len(sample) if column.dtype.kind not in "iuf" else len(sample) // 2 + 1
        usual[str(column.name)] = labels.keys[counts.argmax()] if counts.max() >= max(enough, 2) else None
    return replace(
        known,
        reading={name: value for name, value in reading.items() if value is not None},
        kinds=removed_kinds.removed_kinds(frame, recipe, fates.used),
        usual=usual,
        over=upper_heading(frame, recipe),
        logical=all(map(frames.is_logical, value_columns(frame, recipe))),
    )


def upper_heading(frame: pd.DataFrame, recipe: Recipe) -> str:
    origin, first = origin_of(frame), value_columns(frame, recipe)[0].name
    return next((upper for upper, names in origin.spans.items() if first in names), "") if origin else ""
