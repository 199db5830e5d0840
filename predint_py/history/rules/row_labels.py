"""Whether a row is labelled like the rows around it."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from predint_py._typing import Array

_SAMPLED_ROWS = 200
_USUAL = 2 / 3


class LabelColumn:
    def __init__(self, values: pd.Series) -> None:
        self.codes, distinct = pd.factorize(values)
        self.is_text = values.dtype.kind == "O"
        self.is_number = values.dtype.kind in "iufb"
        self._distinct = distinct
        self.rows_with = np.bincount(self.codes + 1, minlength=len(distinct) + 1)[1:]

    @cached_property
    def texts(self) -> list[str]:
        return [str(value).strip() for value in self._distinct.tolist()]

    def text(self, row: int) -> str:
        return "" if self.codes[row] < 0 else str(self._distinct[self.codes[row]]).strip()

    def is_usually_filled(self, rows: Array) -> bool:
        return bool(len(rows)) and (self.codes[rows[:_SAMPLED_ROWS]] >= 0).mean() >= _USUAL

    def pattern(self, rows: Array) -> str | None:
        """The form that most of these labels share, if it is that of a code."""
        if not self.is_text or not len(rows):
            return None
        form, count = Counter(form_of(self.text(row)) for row in rows[:_SAMPLED_ROWS]).most_common(1)[0]
        return form if count >= _USUAL * len(rows[:_SAMPLED_ROWS]) and ("9" in form or form == "a") else None


def form_of(text: str) -> str:
    """S01 and S12 are a9, TA98 is w9, and "Mean of all" is w w w."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d_]+", lambda word: "w" if len(word[0]) > 1 else "a", text))


class Usual:
    """How the data rows `rows` are labelled."""

    def __init__(self, columns: list[LabelColumn], rows: Array) -> None:
        self.columns = [column for column in columns if column.is_usually_filled(rows)]
        self._patterns = [column.pattern(rows) for column in self.columns]

    @property
    def has_pattern(self) -> bool:
        return any(self._patterns)

    def has_gap(self, row: int) -> bool:
        return any(not column.text(row) for column in self.columns)

    def has_own_name(self, row: int, beside: LabelColumn) -> bool:
        """Whether another column gives the row a name or date that no other row has."""
        others = (column for column in self.columns if column is not beside and not column.is_number)
        return any(column.text(row) and column.rows_with[column.codes[row]] == 1 for column in others)

    def is_renamed(self, row: int) -> bool:
        return any(not fits for _, fits in self._fits(row))

    def is_odd(self, row: int) -> bool:
        """A label is missing or breaks the others' pattern, and no code of the usual form is the row's own."""
        if any(fits and column.rows_with[column.codes[row]] == 1 for column, fits in self._fits(row)):
            return False
        return self.has_gap(row) or self.is_renamed(row)

    def is_worded(self, row: int) -> bool:
        """It has words where the others have a numbered code, and no number or date of its own."""
        pairs = zip(self.columns, self._patterns, strict=True)
        codes = [form_of(column.text(row)) for column, pattern in pairs if pattern and "9" in pattern]
        dated = any(column.text(row) for column in self.columns if not column.is_text and not column.is_number)
        return (
            any("w" in form or "a" in form for form in codes)
            and self.is_odd(row)
            and not dated
            and all("9" not in form or " " in form for form in codes)
        )

    def _fits(self, row: int) -> Iterator[tuple[LabelColumn, bool]]:
        for column, pattern in zip(self.columns, self._patterns, strict=True):
            if pattern and (text := column.text(row)):
                yield column, form_of(text) == pattern
