"""What a number format makes of a number: a percentage, a date, a duration, a bound, a word, or nothing.

Most formats only dress a number up, with a unit, a currency, a colour or a dash for zero. The number then stands.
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
        sections = list(sections_of(code[:_LONGEST_CODE]))[:4]
        has_text_section = len(sections) == 4 or "@" in sections[-1].symbols
        self._for_text = sections[-1] if has_text_section else _GENERAL
        if has_text_section and len(sections) > 1:
            sections.pop()
        if len(sections) == 1 and not sections[0].kind and not sections[0].before and '""' not in code:
            sections = [_GENERAL]
        self._sections = sections
        self._with_value = [section for section in sections if section.kind]
        self._main = next(iter(self._with_value), _GENERAL)
        self.is_date = self._main.kind == "date"

    @property
    def is_plain(self) -> bool:
        """Whether every number under it means just that number. One is tried on each side of each condition."""
        if any(section.kind != "number" for section in self._with_value) or self._is_bound(self._for_text):
            return False
        edges = [0.0, *(section.condition[1] for section in self._sections if section.condition)]
        tried = list(edges)
        for edge in edges:
            tried.extend(_neighbours(edge))
        return all(self.shown_instead(number) is None for number in tried)

    def apply(self, number: float, from_1904: bool = False) -> Any:
        """Return the value that a cell with this format means. That is its number, too, where it shows nothing."""
        # Excel gives mm:ss.0 to any date that is entered with fractions of a second.
        if self.is_date or (number >= 1 and self._main.kind in SECONDS and not self._main.is_elapsed):
            return as_date(number, from_1904)
        return self.shown_instead(number) or self._value(number, self._section_for(number))

    def apply_to_text(self, text: str) -> str:
        """Return a text, with the bound that this format makes of it if it spells a number."""
        section = self._for_text
        return f"{section.before}{text}{section.after}" if self._is_bound(section) and is_numeral(text) else text

    def shown_instead(self, number: float) -> str | None:
        """Return the bound or the word that a cell shows for its number, "" for nothing, or None for the number."""
        if self.is_date:
            return None
        section = self._section_for(number)
        if not section.kind or (number == 0 and set(section.symbols) <= set("#?.")):  # "#" shows no digit for 0
            return self._literal_instead(number, section)
        if not self._is_bound(section):
            return None
        value = self._value(number if section is self._sections[0] else abs(number), section)
        digits = value if isinstance(value, str) else f"{100 * value if isinstance(value, Percent) else value:.15g}"
        return f"{section.before}{digits}{section.after}".strip()

    def _value(self, number: float, section: Section) -> Any:
        kind = section.kind or self._main.kind
        if kind in SECONDS:
            return as_duration(number * 86_400, kind) if abs(number) < _LAST_DAY else no_date(f"{number:.15g}")
        return Percent(number, section.decimals) if kind == "percent" else number

    def _literal_instead(self, number: float, section: Section) -> str | None:
        """Judge a section that shows only its literal text, which may still be a way to write the number."""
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
        unit = _words(self._main.before + self._main.after)
        has_mark = bool(_FILLERS.sub("", _WORD.sub("", text)))
        if has_mark or _words(text) - unit - (_FOR_ZERO if number == 0 else set()):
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
        """Sections without a condition are for positive numbers, for negative ones and for the rest, in this order."""
        last = len(self._sections) - 1
        unspoken = (">=",) if last == 1 else (">", "<")
        for position, section in enumerate(self._sections):
            if section.condition is None and position == last:
                return section
            comparison, threshold = section.condition or (unspoken[position], 0)
            if _COMPARISONS[comparison](number, threshold):
                return section
        return _GENERAL


def _words(text: str) -> set[str]:
    return set(_WORD.findall(text.casefold()))


def _neighbours(number: float) -> tuple[float, float]:
    return math.nextafter(number, -math.inf), math.nextafter(number, math.inf)


@lru_cache(maxsize=1024)
def parse_format(code: str) -> NumberFormat | None:
    """Return the format with this code, or None if a number under it means just that number."""
    parsed = NumberFormat(code)
    return None if parsed.is_plain else parsed


def numbered_format(number: int, own_codes: Mapping[int, str]) -> NumberFormat | None:
    """Return the format that an Excel style refers to by its number."""
    return parse_format(own_codes.get(number) or _BUILT_IN.get(number, "0"))


def as_duration(seconds: float, unit: str) -> Duration:
    """Return a duration to the millisecond, which undoes the rounding error of storing it in days."""
    return Duration(round(seconds, 3) / SECONDS[unit], unit)


@lru_cache(maxsize=2**14)
def as_date(days: float, from_1904: bool) -> Any:
    """Return the date, the time of day, or both, that Excel stores as a number of days."""
    last_day = _LAST_DAY - _DAYS_TO_1904 if from_1904 else _LAST_DAY
    if not 0 <= days < last_day + 0.9999:
        return no_date(f"{days:.15g}")
    # Excel counts a 29 February 1900, which never was.
    day_zero = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 31 if days < 60 else 30)
    moment = day_zero + timedelta(milliseconds=round(days * 86_400_000))
    if days < 1:
        return moment.time()
    return moment.date() if moment.time() == time() else moment
