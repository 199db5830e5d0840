"""The value of a cell of a web page, from the pieces of text that it shows."""

import re
from dataclasses import dataclass, field

from predint_py.tables.formats.sheet import Look
from predint_py.tables.formats.workbooks.fonts import Font
from predint_py.tables.formats.workbooks.number_formats import BOUND_SIGNS, parse_format
from predint_py.tables.formats.workbooks.unreadable import ERRORS, error_cell
from predint_py.tables.formats.workbooks.web.appearance import Appearance
from predint_py.tables.formats.workbooks.worksheet import PLAIN, Worksheet
from predint_py.tables.spelling.cells import is_numeral, readings

_SPACES = re.compile(r"[ \t\r\n\f]+")
_SPACES_WITHIN_LINE = re.compile(r"[ \r\f]+")


@dataclass
class OpenCell:
    """A cell whose end is still to come. It collects its text as runs: pieces of text, each with its font."""

    line: int
    column: int
    is_hidden: bool
    number_format: str  # The one that Excel would give the cell's number.
    is_doubtful: bool = False
    _runs: list[tuple[str, Font]] = field(default_factory=list)
    _generated: set[int] = field(default_factory=set)  # The positions of the runs that a style has added.

    def add_text(self, text: str, appearance: Appearance) -> None:
        """Add text of the page. As in a browser, spaces that follow each other are one."""
        text = (_SPACES_WITHIN_LINE if appearance.keeps_lines else _SPACES).sub(" ", text)
        if self._runs and self._runs[-1][0].endswith((" ", "\n")):
            text = text.lstrip(" ")
        if text:
            self._runs.append((text, appearance.font))

    def add_generated(self, text: str, appearance: Appearance) -> None:
        """Add text that a style puts before or after an element."""
        if text.strip():
            self._generated.add(len(self._runs))
            self._runs.append((text, appearance.font))

    def break_line(self) -> None:
        """Begin a new line, unless one has just begun."""
        if not self._runs or self._runs[-1][0].endswith("\n"):
            return
        text, font = self._runs.pop()
        self._runs += [(text.rstrip(" "), font), ("\n", font)]

    def put_into(self, sheet: Worksheet) -> None:
        """Set the sheet's cell to the text that this one shows, and note if it is hidden or in doubt.

        If the page gives the cell a number format that shows a bound or a word, that takes the place of the number.
        """
        runs, place = _on_one_line(self._meaningful_runs()), (self.line, self.column)
        text = _joined(runs)
        if self.is_doubtful:
            sheet.looks[Look.UNCERTAIN].append(place)
        if not text:
            return
        instead = self._shown_by_excel(text)
        if any(any(font) for _, font in runs):  # Some of it is struck out, raised or lowered.
            sheet.put_styled(*place, [(instead, runs[0][1])] if instead else runs, PLAIN)
        else:
            sheet.put(*place, error_cell(text) if text in ERRORS.values() else instead or text)
        if self.is_hidden or instead == "":
            sheet.looks[Look.HIDDEN].append(place)

    def _meaningful_runs(self) -> list[tuple[str, Font]]:
        """Return the runs without the text that a style has added, such as a unit or an arrow.

        That text is kept where the cell has no other, or where it makes a bound of a number, as ">" does of "300".
        """
        if not self._generated:
            return self._runs
        written = [run for position, run in enumerate(self._runs) if position not in self._generated]
        generated = "".join(self._runs[position][0] for position in self._generated)
        has_bound = any(sign in generated for sign in BOUND_SIGNS)
        text = _joined(written)
        return self._runs if not text or (has_bound and _is_amount(text)) else written

    def _shown_by_excel(self, text: str) -> str | None:
        """Return what the cell's number format shows in place of its number: a text, "" for nothing, or else None.

        Many pages are made for Excel to open, and carry such formats.
        """
        number_format = parse_format(self.number_format) if self.number_format else None
        if number_format is None or not (numbers := readings(text)):
            return None
        return number_format.shown_instead(next(iter(numbers.values())))


def _on_one_line(runs: list[tuple[str, Font]]) -> list[tuple[str, Font]]:
    """Return the runs with spaces for their line breaks, unless the text would then spell a number.

    Otherwise the two numbers 12 and 300, on two lines, would be read as the one number 12 300.
    """
    if not any("\n" in text for text, _ in runs):
        return runs
    spaced = [(text.replace("\n", " "), font) for text, font in runs]
    unstruck = [(text, font) for text, font in spaced if not font.struck]
    return runs if _is_amount(_joined(spaced)) or _is_amount(_joined(unstruck)) else spaced


def _is_amount(text: str) -> bool:
    """Return whether a text spells a number, with or without a per cent sign."""
    return is_numeral(text.rstrip("% "))


def _joined(runs: list[tuple[str, Font]]) -> str:
    return "".join(text for text, _ in runs).strip()
