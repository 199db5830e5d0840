"""Columns of cells as numbers, dates or text. What could be read two ways is never guessed."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from predint_py._arguments import is_number
from predint_py.errors import InputError
from predint_py.tables.dates import parse_dates
from predint_py.tables.spelling import MARKS, MISSING_TEXT, is_missing, readings


class Column:
    def __init__(self, name: str, cells: Sequence[Any], lines: Sequence[int]) -> None:
        self.name, self._cells, self._lines = name, cells, lines
        self._present = [cell for cell in cells if not is_missing(cell)]
        self._numbers = {
            cell: readings(cell) for cell in dict.fromkeys(cells) if isinstance(cell, str) and readings(cell)
        }
        numbers = sum(is_number(cell) or cell in self._numbers for cell in self._present)
        self.numeric = 2 * numbers >= len(self._present) and not self._are_codes()

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some cell of this column proves."""
        return {mark for found in self._numbers.values() if len(found) == 1 for mark in found if self.numeric}

    def as_numbers(self, decimal: str | None, fallback: str | None) -> pd.Series:
        """Text among the numbers stays, so that its row can be named if it is used."""
        mark = decimal or self._own_mark() or fallback
        values = {}
        for text, found in self._numbers.items():
            if mark is None and len(set(found.values())) > 1:
                raise InputError(
                    f"In line {self._line(text)}, column {self.name!r}, {text!r} could mean {found['.']:g} or "
                    f"{found[',']:g}. Name the file's decimal mark, with decimal='.' or decimal=','."
                )
            values[text] = found.get(mark or ".", text)
        cells = [np.nan if is_missing(cell) else values.get(cell, cell) for cell in self._cells]
        if not all(map(is_number, set(cells))):
            return pd.Series([int(x) if is_number(x) and float(x).is_integer() else x for x in cells], dtype=object)
        numbers = np.array(cells, dtype=float)
        whole = ((numbers == np.floor(numbers)) & (np.abs(numbers) < 2**53)).all()
        return pd.Series(numbers.astype(np.int64) if whole else numbers)

    def as_dates(self, dayfirst: bool | None) -> pd.Series | None:
        if not all(isinstance(cell, str | date) for cell in self._present):
            return None
        dates = parse_dates((cell for cell in self._present if isinstance(cell, str)), self.name, dayfirst)
        if dates is None:
            return None
        cells = [None if is_missing(cell) else dates.get(cell, cell) for cell in self._cells]
        return pd.Series(np.array(cells, dtype="datetime64[s]"))

    def as_text(self) -> pd.Series:
        plain = (int(cell) if isinstance(cell, float) and cell.is_integer() else cell for cell in self._cells)
        return pd.Series([None if cell in MISSING_TEXT else str(cell) for cell in plain])

    def has_ambiguous_commas(self) -> bool:
        return any("," in text and len(found) > 1 for text, found in self._numbers.items())

    def _own_mark(self) -> str | None:
        if len(self.marks) > 1:
            point, comma = (next(t for t, found in self._numbers.items() if list(found) == [m]) for m in MARKS)
            raise InputError(
                f"Column {self.name!r} has both {point!r} (line {self._line(point)}) and {comma!r} (line "
                f"{self._line(comma)}). Correct one, so that it has a single decimal mark."
            )
        return next(iter(self.marks), None)

    def _are_codes(self) -> bool:
        """Identifiers such as 007, or 1.1 beside 1.10, would be changed or merged as numbers."""
        if any(re.fullmatch(r"0\d+|\d{16,}", text) for text in self._numbers):
            return True
        short = [text for text in self._numbers if re.fullmatch(r"\d+\.[1-9]\d?", text)]
        return len(set(map(float, short))) < len(short)

    def _line(self, text: str) -> int:
        return self._lines[self._cells.index(text)]
