"""A table for people: rounded cells under plain headings, laid out as text or as HTML."""

import html
import itertools
import math
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from predint_py.messages import PYTHON, Wording
from predint_py.present.numbers import ABSENT, figure, figures

#: The most columns that a line of text takes.
WIDTH = 100
#: A space at which `wrapped` does not break the line.
NO_BREAK = "\0"
#: A column of words is not wrapped to less than this.
_NARROWEST = 12
#: Only a word that is longer than this is ever broken.
_LONGEST_WORD = 40
#: Numbers of one column share their decimals, unless the largest is over so many times the smallest.
_WIDEST_RATIO = 300
_ESCAPES = str.maketrans({"\t": r"\t", "\n": r"\n", "\r": r"\r"})
_NUMERIC = re.compile(r"(?:[<>] |up to )?[-+]?[\d.,]+(?:e[+-]\d+)?(?: %| and up| (?:to|of) \S+)?|-|")


class Column(NamedTuple):
    """A heading and its cells. A cell may be a `Message`."""

    heading: str
    cells: Sequence[str]

    @property
    def numeric(self) -> bool:
        """Whether every cell is a number or a range. Such a column is aligned to the right, and never wrapped."""
        return all(_NUMERIC.fullmatch(cell) for cell in set(self.cells))


@dataclass(frozen=True)
class DisplayTable:
    """Columns of text. Two columns may have the same heading, so a user's name never clashes with one of ours."""

    columns: tuple[Column, ...]
    #: For each row, if any stands out: "found" for a signal, "qualified" for a reservation, "good", or nothing.
    tones: Sequence[str] = ()

    @classmethod
    def of(cls, columns: Mapping[Any, Any] | Iterable[tuple[Any, Any]], tones: Iterable[str] = ()) -> Self:
        """Return a table from a frame, a dict or pairs of a heading and its values. Numbers are rounded here."""
        pairs = columns.items() if hasattr(columns, "items") else columns
        return cls(tuple(Column(str(heading), _cells(values)) for heading, values in pairs), tuple(tones))

    def __len__(self) -> int:
        return len(self.columns[0].cells) if self.columns else 0

    def take(self, rows: Iterable[int]) -> Self:
        """Return these rows, in this order."""
        chosen = list(rows)
        columns = (Column(heading, [cells[row] for row in chosen]) for heading, cells in self.columns)
        return replace(self, columns=tuple(columns), tones=self.tones and [self.tones[row] for row in chosen])

    def without_empty_columns(self) -> Self:
        """Return the table without the columns that say nothing in any row."""
        return replace(self, columns=tuple(column for column in self.columns if set(column.cells) - {"", ABSENT}))

    def least_width(self) -> int:
        """Return the columns that the text takes if only its headings are wrapped."""
        words = ([*column.heading.split(), *set(column.cells)] for column in self.columns)
        return sum(max(map(_length, own), default=0) + 1 for own in words) - 1

    def narrowed(self, width: int, *dispensable: str) -> Self:
        """Return the table without as many of the columns with these headings as it takes to fit, the first first."""
        if not dispensable or self.least_width() <= width:
            return self
        last = max((at for at, column in enumerate(self.columns) if column.heading == dispensable[0]), default=None)
        kept = tuple(column for at, column in enumerate(self.columns) if at != last)
        return replace(self, columns=kept).narrowed(width, *dispensable[1:])

    def text(self, wording: Wording = PYTHON, width: int = WIDTH) -> str:
        """Return aligned lines. To fit the width, headings are wrapped first, and then the widest columns of words.

        Numbers and ranges are never broken, so a table with very many of them is wider.
        """
        numeric = [column.numeric for column in self.columns]
        headings = [column.heading.translate(_ESCAPES) for column in self.columns]
        cells = [[wording.render(cell).translate(_ESCAPES) for cell in column.cells] for column in self.columns]
        for gap in ("  ", " "):
            widths = _fitted_widths(headings, cells, numeric, room := width - len(gap) * (len(cells) - 1))
            if sum(widths) <= room:
                break
        lines = []
        for number, row in enumerate([headings, *zip(*cells, strict=True)]):
            parts = [_lines(cell, room) for cell, room in zip(row, widths, strict=True)]
            if number == 0:  # Headings stand directly above their columns.
                parts = [[""] * (max(map(len, parts)) - len(part)) + part for part in parts]
            for texts in itertools.zip_longest(*parts, fillvalue=""):
                lines.append(gap.join(map(_padded, texts, widths, numeric)).rstrip())
        return "\n".join(lines)

    def html(self, wording: Wording = PYTHON) -> str:
        """Return a table element. All is escaped.

        A row's class is its tone. Numeric cells have the class "n", and a table that may not fit a page has "wide".
        """
        styles = [' class="n"' if column.numeric else _word_style(column) for column in self.columns]

        def line(tag: str, texts: Iterable[str]) -> str:
            pairs = zip(styles, texts, strict=True)
            return "".join(f"<{tag}{style}>{html.escape(wording.render(text))}</{tag}>" for style, text in pairs)

        head = line("th", (column.heading for column in self.columns))
        rows = zip(*(column.cells for column in self.columns), strict=True)
        starts = [f'<tr class="{tone}">' if tone else "<tr>" for tone in self.tones or [""] * len(self)]
        body = "".join(f"{start}{line('td', row)}</tr>\n" for start, row in zip(starts, rows, strict=True))
        unwrapped = (max(map(len, column.cells), default=0) for column in self.columns)
        wide = ' class="wide"' * (sum(min(length, 2 * _NARROWEST) + 2 for length in unwrapped) > WIDTH + 10)
        return f"<table{wide}>\n<thead><tr>{head}</tr></thead>\n<tbody>\n{body}</tbody>\n</table>"


def wrapped(text: str, width: int = WIDTH, indent: str = "") -> str:
    """Return a paragraph in lines of at most this width. Lines break only at spaces, so a name stays whole."""
    wrapper = textwrap.TextWrapper(width, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False)
    lines = text.replace(" %", f"{NO_BREAK}%").splitlines()
    return "\n".join(map(wrapper.fill, lines)).replace(NO_BREAK, " ")


def _word_style(column: Column) -> str:
    """Return the attributes of a cell with words. Short ones have the class "w", so that they need not be wrapped."""
    return ' class="w"' * (max(map(len, column.cells), default=0) <= _NARROWEST) + ' style="text-align:left"'


def _cells(values: Any) -> list[str]:
    """Return the values of a column as text."""
    items = values.astype(object).where(values.notna(), math.nan).tolist() if hasattr(values, "notna") else list(values)
    numbers = [item for item in items if isinstance(item, float)]
    sizes = [abs(number) for number in numbers if number and math.isfinite(number)]
    alike = not sizes or max(sizes) <= _WIDEST_RATIO * min(sizes)
    rounded = iter(figures(numbers) if alike else map(figure, numbers))
    return [next(rounded) if isinstance(item, float) else _word(item) for item in items]


def _word(item: Any) -> str:
    if isinstance(item, bool):
        return "yes" if item else "no"
    return ABSENT if item is None else item if isinstance(item, str) else str(item)


def _fitted_widths(headings: list[str], cells: list[list[str]], numeric: list[bool], room: int) -> list[int]:
    """Return a width for each column, so that together they take no more than `room` if that is possible."""
    of_cells = [max(map(_length, set(column)), default=0) for column in cells]
    longest_word = [max(map(_length, heading.split()), default=1) for heading in headings]
    widths = [max(_length(heading), own, 1) for heading, own in zip(headings, of_cells, strict=True)]
    if sum(widths) > room:
        widths = [max(own, _in_two_lines(heading), 1) for heading, own in zip(headings, of_cells, strict=True)]
    headings_wrapped = [max(own, word) for own, word in zip(of_cells, longest_word, strict=True)]
    words = [max((_length(word) for cell in set(column) for word in cell.split()), default=1) for column in cells]
    words = [*map(max, words, longest_word)]
    prose_wrapped = [
        least if whole else min(least, max(min(word, _LONGEST_WORD), _NARROWEST))
        for least, word, whole in zip(headings_wrapped, words, numeric, strict=True)
    ]
    for least in (headings_wrapped, prose_wrapped):
        while sum(widths) > room and (spare := max(zip(map(int.__sub__, widths, least), itertools.count())))[0] > 0:
            widths[spare[1]] -= 1
    return widths


def _in_two_lines(text: str) -> int:
    """Return the least width at which a text takes two lines."""
    breaks = [index for index, letter in enumerate(text) if letter == " " and text[index + 1 : index + 2] != "%"]
    return min((max(_length(text[:at]), _length(text[at + 1 :])) for at in breaks), default=_length(text))


def _lines(text: str, width: int) -> list[str]:
    if _length(text) <= width:
        return [text]
    letters = max(width * len(text) // _length(text), 1)
    lines = textwrap.wrap(text.replace(" %", f"{NO_BREAK}%"), letters, break_on_hyphens=False)
    return [line.replace(NO_BREAK, " ") for line in lines]


def _padded(text: str, width: int, right: bool) -> str:
    space = " " * (width - _length(text))
    return space + text if right else text + space


def _length(text: str) -> int:
    """Return the columns that a terminal gives to a text: two for a Chinese character, and none for an accent."""
    if text.isascii():
        return len(text)
    return sum((unicodedata.east_asian_width(letter) in "WF") + (not unicodedata.combining(letter)) for letter in text)
