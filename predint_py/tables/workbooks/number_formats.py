"""What a number format makes of a number: a percentage, a date, a duration, or text."""

import operator
import re
from collections.abc import Mapping
from datetime import datetime, time, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

from predint_py.tables.sheet import SECONDS, Duration, Percent
from predint_py.tables.workbooks.unreadable import no_date

#: Excel's own formats that show more than a number, as far as their meaning goes.
_BUILT_IN = {9: "0%", 10: "0.00%", 46: "[h]"} | dict.fromkeys(
    (*range(14, 23), *range(27, 37), 45, 47, *range(50, 59)), "d"
)
_LONGEST_CODE = 1000  # Excel allows 255 characters.
_TOKEN = re.compile(r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|[_*].|\[(?P<bracket>[^\]]*)\]|(?P<code>general|.)', re.I)
_CONDITION = re.compile(r"(<=|>=|<>|<|>|=) *(-?\d+(?:\.\d+)?)")
_COMPARISONS = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq, "<>": operator.ne,
}  # fmt: skip
_UNITS = {"h": "hours", "m": "mins", "s": "secs"}
_LAST_DAY = 2958465  # 31 December 9999
BOUND_SIGNS = "<>≤≥"


class _Section(NamedTuple):
    """A part of a format between semicolons."""

    kind: str  # "number", "percent", "date", the unit of a duration, or "" where it shows only its literal text.
    literal: str
    condition: tuple[str, float] | None
    decimals: int = 0

    @property
    def bound_sign(self) -> str:
        """The sign that turns the number into a bound, as ">" does in ">300"."""
        return "".join(sign for sign in self.literal if sign in BOUND_SIGNS) if self.kind == "number" else ""

    @property
    def is_word(self) -> bool:
        """Whether it shows a word or a star in place of some numbers, such as "TNTC" for 999."""
        return not self.kind and self.condition is not None and bool(re.search(r"[^\W\d_]|\*", self.literal))


class NumberFormat:
    """A format such as ``[=0]"-";0.00%``."""

    def __init__(self, code: str) -> None:
        self._sections = _sections(code[:_LONGEST_CODE])[:3]
        self._kind = next((section.kind for section in self._sections if section.kind), "")
        self._has_conditions = any(section.condition for section in self._sections)
        self.is_date = self._kind == "date"
        self.shows_nothing = ";" in code and not any(section.kind or section.literal for section in self._sections)
        self.is_plain = not self.shows_nothing and not any(
            section.kind not in ("", "number") or section.bound_sign or (section.is_word and self._kind)
            for section in self._sections
        )

    def apply(self, number: float, from_1904: bool = False) -> Any:
        """Return the value that a cell with this format means."""
        if self.is_date:
            return as_date(number, from_1904)
        section = self._section_for(number)
        if section.is_word:
            return section.literal
        if section.bound_sign:
            return f"{section.bound_sign}{abs(number) if section is not self._sections[0] else number:.15g}"
        kind = section.kind or self._kind
        if kind in SECONDS:
            return as_duration(number * 86_400, kind) if abs(number) < _LAST_DAY else no_date(f"{number:.15g}")
        return Percent(number, section.decimals) if kind == "percent" else number

    def _section_for(self, number: float) -> _Section:
        if self._has_conditions:
            for section in self._sections:
                if section.condition is None or _COMPARISONS[section.condition[0]](number, section.condition[1]):
                    return section
            return _Section("number", "", None)
        position = 1 if number < 0 else 2 if number == 0 else 0
        return self._sections[position if position < len(self._sections) else 0]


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
    if not 0 <= days < _LAST_DAY - 1462 * from_1904 + 0.9999:
        return no_date(f"{days:.15g}")
    # Excel counts a 29 February 1900, which never was.
    day_zero = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 31 if days < 60 else 30)
    moment = day_zero + timedelta(milliseconds=round(days * 86_400_000))
    return moment.time() if days < 1 else moment.date() if moment.time() == time() else moment


def _sections(code: str) -> list[_Section]:
    sections, symbols, literal, unit, condition = [], "", "", "", None
    for token in [*_TOKEN.finditer(code), None]:
        if token is None or token["code"] == ";":
            sections.append(
                _Section(unit or _kind(symbols), literal.strip(), condition, symbols.partition(".")[2].count("0"))
            )
            symbols, literal, unit, condition = "", "", "", None
        elif bracket := token["bracket"]:
            if found := _CONDITION.fullmatch(bracket):
                condition = found[1], float(found[2])
            elif re.fullmatch("h+|m+|s+", bracket.lower()):
                unit = _UNITS[bracket[0].lower()]
        elif token["code"] and token["code"] not in BOUND_SIGNS + "-+() ":
            symbols += "0" if len(token["code"]) > 1 else token["code"].lower()  # "General" is a number too
        else:
            literal += token["quoted"] or token["escaped"] or token["code"] or ""
    return sections


def _kind(symbols: str) -> str:
    if "%" in symbols:
        return "percent"
    return "date" if re.search("[dmyhs]", symbols) else "number" if re.search("[0#?@]", symbols) else ""
