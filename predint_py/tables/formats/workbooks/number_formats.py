"""What a number format makes of a number: a percentage, a date, a duration, a bound, a word, or nothing.

Most formats only dress a number up, with a unit, a currency, a colour or a dash for zero. The number then stands.
A "bound" is a text such as ">300", which says only on which side of a number the result lies.
"""

import math
import operator
import re
from collections.abc import Mapping
from datetime import datetime, time, timedelta
from functools import lru_cache
from typing import Any

from predint_py.tables.formats.sheet import SECONDS, Duration, Percent
from predint_py.tables.formats.workbooks.format_codes import Section, sections_of
from predint_py.tables.formats.workbooks.unreadable import no_date, other_number
from predint_py.tables.spelling.cells import is_numeral, readings

#: Excel's own formats that show more than a number, as far as their meaning goes.
_BUILT_IN = {9: "0%", 10: "0.00%", 45: "mm:ss", 46: "[h]", 47: "mm:ss"} | dict.fromkeys(
    (*range(14, 23), *range(27, 37), *range(50, 59)), "d"
)
_LONGEST_CODE = 1000  # Excel allows 255 characters.
_COMPARISONS = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq, "<>": operator.ne,
}  # fmt: skip
_LAST_DAY = 2958465  # 31 December 9999
_DAYS_TO_1904 = 1462  # From the usual day 0 to that of a workbook which counts from 1904.
_GENERAL = Section("number")

BOUND_SIGNS = "<>≤≥≦≧⩽⩾\uff1c\uff1e"  # The last two are those of East Asian keyboards.
_BOUND = re.compile(rf"[{BOUND_SIGNS}]|\b(?:than|at least|at most|up to)\b", re.I)
_SIZE_IN_UNIT = re.compile(rf"(?<=[^\W\d_]) ?[{BOUND_SIGNS}]=? ?\d")  # as in "12 colonies >1 mm"
_WORD = re.compile(r"[^\W\d_]+")
NUMERAL = re.compile(r"\d+(?:[.,]\d+)*")
#: What is written for a zero, apart from dashes and currency signs.
_FOR_ZERO = {"nil", "no", "none", "zero", "keine", "néant"}
_FILLERS = re.compile(r"[-–—−_.,·%$€£¥()\s]")


class NumberFormat:
    """A format such as ``[=0]"-";0.00%``."""

    def __init__(self, code: str) -> None:
        """Sort the code's sections into those for numbers and the one for text.

        A code has up to four sections. The last is for text if it is the fourth or has an @. The main section is the
        first that shows a value, and it says whether the format is one for dates, percentages or durations.
        """
        sections = list(sections_of(code[:_LONGEST_CODE]))[:4]
        has_text_section = len(sections) == 4 or "@" in sections[-1].symbols
        self._for_text = sections[-1] if has_text_section else _GENERAL
        if has_text_section and len(sections) > 1:
            sections.pop()
        # A code that shows neither a value nor any text means General, unless it asks for an empty text with "".
        if len(sections) == 1 and not sections[0].kind and not sections[0].before and '""' not in code:
            sections = [_GENERAL]
        self._sections = sections
        self._with_value = [section for section in sections if section.kind]
        self._main = next(iter(self._with_value), _GENERAL)
        self.is_date = self._main.kind == "date"

    @property
    def is_plain(self) -> bool:
        """Whether every number under this format means just that number.

        The section in use can change only at 0 and at the thresholds of the conditions. So it is enough to try each of
        those numbers, and the nearest number on either side of it.
        """
        if any(section.kind != "number" for section in self._with_value) or self._is_bound(self._for_text):
            return False
        thresholds = [0.0, *(section.condition[1] for section in self._sections if section.condition)]
        tried = list(thresholds)
        for threshold in thresholds:
            tried.extend(_neighbours(threshold))
        return all(self.shown_instead(number) is None for number in tried)

    def apply(self, number: float, from_1904: bool = False) -> Any:
        """Return what a number means under this format: a date, a bound, a word, a duration, a percentage, or itself.

        Where the format shows nothing, the number is returned all the same, and it is for the caller to mark it hidden.
        """
        # Excel gives mm:ss.0 to any date that is entered with fractions of a second. So under such a format, a number
        # of one day or more is a date and no duration.
        if self.is_date or (number >= 1 and self._main.kind in SECONDS and not self._main.is_elapsed):
            return as_date(number, from_1904)
        return self.shown_instead(number) or self._value(number, self._section_for(number))

    def apply_to_text(self, text: str) -> str:
        """Return a text as it is, unless it spells a number of which this format makes a bound such as ">300"."""
        section = self._for_text
        return f"{section.before}{text}{section.after}" if self._is_bound(section) and is_numeral(text) else text

    def shown_instead(self, number: float) -> str | None:
        """Return the text that a cell shows in place of its number, or None if it shows the number.

        The text is a bound such as ">300", a word such as "TNTC", or "" if the cell shows nothing at all.
        """
        if self.is_date:
            return None
        section = self._section_for(number)
        if not section.kind or (number == 0 and set(section.symbols) <= set("#?.")):  # "#" shows no digit for 0
            return self._literal_instead(number, section)
        if not self._is_bound(section):
            return None
        # Only the first section shows a minus sign by itself. A later one has any sign in its literal text.
        value = self._value(number if section is self._sections[0] else abs(number), section)
        digits = value if isinstance(value, str) else f"{100 * value if isinstance(value, Percent) else value:.15g}"
        return f"{section.before}{digits}{section.after}".strip()

    def _value(self, number: float, section: Section) -> Any:
        """Return a number as the duration or percentage that this section shows, or else as it is.

        Durations are stored in days. A section that shows no value is of the same kind as the format's main section.
        """
        kind = section.kind or self._main.kind
        if kind in SECONDS:
            return as_duration(number * 86_400, kind) if abs(number) < _LAST_DAY else no_date(f"{number:.15g}")
        return Percent(number, section.decimals) if kind == "percent" else number

    def _literal_instead(self, number: float, section: Section) -> str | None:
        """Answer as `shown_instead` does, for a section that shows only its literal text.

        The answer is None where that text is just a way to write the number: the same number spelled out, a yes or no
        for 1 or 0, or a dash, a blank or "nil" for 0. A text that spells a different number is `Unreadable`.
        """
        text = (section.before + section.after).strip()
        if numeral := NUMERAL.search(text):
            around = section._replace(before=text[: numeral.start()], after=text[numeral.end() :])
            if not self._is_bound(around) and abs(number) in readings(numeral[0]).values():
                return None
            if abs(number) < 0.5 and not self._is_bound(around) and not re.search("[1-9]", text):  # rounded to zero
                return None
            return other_number(text, number) if is_numeral(text.rstrip("% ")) else text
        if number in (0, 1) and self._is_yes_or_no():
            return None
        words_of_unit = _words(self._main.before + self._main.after)
        has_mark = bool(_FILLERS.sub("", _WORD.sub("", text)))
        # The text says something of its own if it has a sign that is no filler, or a word that is no unit and no zero.
        if has_mark or _words(text) - words_of_unit - (_FOR_ZERO if number == 0 else set()):
            return text
        # A blank or a dash is the usual way to show a zero, unless the format shows no number at all.
        return None if number == 0 and (self._with_value or text) else ""

    def _is_yes_or_no(self) -> bool:
        """Return whether the format only has a word for 1 and another for 0, which can then still be counted."""
        no, yes = (self._section_for(number).before for number in (0, 1))
        are_words = all(_words(text) and not _BOUND.search(text) for text in (no, yes))
        return not self._with_value and no != yes and are_words

    def _is_bound(self, section: Section) -> bool:
        """Return whether the text around a number says that it is not the result itself, as in ">300" or "300+"."""
        if _BOUND.search(section.before) or _BOUND.search(_SIZE_IN_UNIT.sub("", section.after)):
            return True
        if section.condition is None or section.condition[1] == 0:
            return False
        # What stands by the numbers beyond some threshold, and by no others, is neither a unit nor a currency.
        others = [other for other in self._with_value if other.condition != section.condition]
        has_own_word = bool(_words(section.before)) and not any(_words(other.before) for other in others)
        return has_own_word or section.after.strip() == "+"

    def _section_for(self, number: float) -> Section:
        """Return the section that shows this number: the first whose condition holds, or General if none does.

        Sections that state no condition have one by their place. Of three, they are for positive numbers, for negative
        ones and for the rest. Of two, the first is for 0 too.
        """
        last = len(self._sections) - 1
        implied_comparisons = (">=",) if last == 1 else (">", "<")
        for position, section in enumerate(self._sections):
            if section.condition is None and position == last:
                return section
            comparison, threshold = section.condition or (implied_comparisons[position], 0)
            if _COMPARISONS[comparison](number, threshold):
                return section
        return _GENERAL


def _words(text: str) -> set[str]:
    return set(_WORD.findall(text.casefold()))


def _neighbours(number: float) -> tuple[float, float]:
    """Return the nearest floats below and above a number."""
    return math.nextafter(number, -math.inf), math.nextafter(number, math.inf)


@lru_cache(maxsize=1024)
def parse_format(code: str) -> NumberFormat | None:
    """Return the format with this code, or None if a number under it means just that number."""
    parsed = NumberFormat(code)
    return None if parsed.is_plain else parsed


def numbered_format(number: int, own_codes: Mapping[int, str]) -> NumberFormat | None:
    """Return the format that an Excel style refers to by its number.

    `own_codes` are the codes that the workbook defines. None means that a number under the format is just that number.
    """
    return parse_format(own_codes.get(number) or _BUILT_IN.get(number, "0"))


def as_duration(seconds: float, unit: str) -> Duration:
    """Return a duration to the millisecond, which undoes the rounding error of storing it in days."""
    return Duration(round(seconds, 3) / SECONDS[unit], unit)


@lru_cache(maxsize=2**14)
def as_date(days: float, from_1904: bool) -> Any:
    """Return the date, the time of day, or both, that Excel stores as a number of days.

    A number that is negative, or beyond the year 9999, gives an `Unreadable` cell.
    """
    last_day = _LAST_DAY - _DAYS_TO_1904 if from_1904 else _LAST_DAY
    if not 0 <= days < last_day + 0.9999:
        return no_date(f"{days:.15g}")
    # Excel counts a 29 February 1900, which never was, as its day 60. So the later days count from one day earlier.
    day_zero = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 31 if days < 60 else 30)
    moment = day_zero + timedelta(milliseconds=round(days * 86_400_000))
    if days < 1:
        return moment.time()
    return moment.date() if moment.time() == time() else moment
