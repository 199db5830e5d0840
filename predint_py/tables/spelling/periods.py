"""Months, quarters, weeks and financial years, as people spell them."""

import re
from collections.abc import Sequence
from datetime import date

import pandas as pd

from predint_py.tables.spelling.dates import full_year, month_number

_APART = r"[-–/._, ']*"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_QUARTER = (
    r"(?:(?:q|qtr|quarter|quartal|t|k|kv|kvartal)\.? ?(?P<a>[1-4])"
    r"|(?P<b>[1-4])(?:st|nd|rd|th|\.)? ?(?:q|t|qtr|quart\w+))"
)
_WEEK = r"(?:w|wk|week|kw|cw)\.? ?(?P<number>\d\d?)"
_HALF = r"[hs](?P<number>[12])"
_PATTERNS = [
    (kind, re.compile(pattern, re.I))
    for kind, part, year in (("Q", _QUARTER, _YEAR), ("W", _WEEK, r"(?P<year>\d{4})"), ("H", _HALF, r"(?P<year>\d{4})"))
    for pattern in (year + _APART + part, part + (r"[-–/. ']+" if kind != "Q" else _APART) + year)
] + [
    ("M", re.compile(r"(?P<year>\d{4})(?:[-/._年]| ?m)(?P<number>\d\d?)月?", re.I)),
    ("M", re.compile(r"(?P<number>\d\d)[/.](?P<year>\d\d)")),
    ("M", re.compile(r"(?P<number>\d\d?)[-/.](?P<year>\d{4})")),
    ("M", re.compile(rf"(?P<name>[^\W\d_]{{3,9}}){_APART}{_YEAR}")),
    ("M", re.compile(rf"(?P<year>\d{{4}}){_APART}(?P<name>[^\W\d_]{{3,9}})\.?")),
    ("Y", re.compile(r"(?P<year>(?:19|20)\d\d)")),
]
_FINANCIAL = r"(?:(?:FY|GJ) ?'?)?(?P<first>\d{4}|\d\d) ?[-–/] ?(?P<second>\d{4}|\d\d)|(?:FY|GJ) ?'?(?P<only>\d{4}|\d\d)"
_FINANCIAL_PATTERNS = [
    re.compile(pattern, re.I)
    for pattern in (_FINANCIAL, rf"(?:{_FINANCIAL}){_APART}{_QUARTER}", rf"{_QUARTER}{_APART}(?:{_FINANCIAL})")
]
#: Each spelling, and what some value must have to prove it.
_NUMERALS = [
    (re.compile(pattern.replace("YEAR", r"(?P<year>(?:19[5-9]|20\d)\d)")), re.compile(proof))
    for pattern, proof in (
        (r"(?P<number>\d\d)\.(?P<year>\d\d)", "^0"),
        (r"YEAR\.(?P<number>\d\d?)", r"\.\d0$"),
        (r"(?P<number>\d\d?)\.YEAR", ""),
        (r"(?P<number>\d\d?)YEAR", r"^0"),
        (r"(?P<day>\d\d?)(?P<number>\d\d)YEAR", r"^(?:0|1[3-8]|2[1-9]|3)\d{6}"),
    )
]
_MONTH_OR_DAY = re.compile(r"(?:[^\W\d_]+\W*|\d\d[/.])([0-2]\d|3[01])")


def span(text: str) -> tuple[pd.Timestamp, pd.Timestamp] | None:
    """Return the start of a period such as 2024-Q1, and the start of the next one."""
    for kind, pattern in _PATTERNS:
        if found := pattern.fullmatch(text.strip()):
            parts, year = found.groupdict(), full_year(found["year"])
            number = month_number(parts["name"]) if "name" in parts else int(parts.get("number") or _quarter(parts))
            if not number or not 1800 <= year <= 2200:
                continue
            if kind == "W" and number <= date(year, 12, 28).isocalendar().week:
                start = pd.Timestamp(date.fromisocalendar(year, number, 1))
                return start, start + pd.Timedelta(weeks=1)
            if kind != "W" and number <= 12:
                months = {"M": 1, "Q": 3, "H": 6, "Y": 12}[kind]
                start = pd.Timestamp(year, (number - 1) * months + 1, 1)
                return start, start + pd.DateOffset(months=months)
    return None


def starts(texts: Sequence[str]) -> list[pd.Timestamp] | None:
    """Return where each period starts, or None unless all are periods. "Mar-15" may be a day, and is then none."""
    found = [each[0] for each in map(span, texts) if each]
    if len(found) < len(texts):
        return None
    if all(_MONTH_OR_DAY.fullmatch(text) for text in texts):
        years = {start.year for start in found}
        gaps = max(years) - min(years) + 1 - len(years)
        in_order_either_way = len(years) == 1 or len({start.month for start in found}) == 1
        if not in_order_either_way and (gaps > 1 or max(years) > date.today().year + 1):
            return None
    return found


def of_numerals(texts: Sequence[str]) -> list[pd.Timestamp] | None:
    """Return months, weeks or days that are spelled like numbers, such as 07.2021; or None if they may be numbers."""
    for pattern, proof in _NUMERALS:
        if not texts or not pattern.fullmatch(texts[0]) or not any(map(proof.search, texts)):
            continue
        found = [each.groupdict() for each in map(pattern.fullmatch, texts) if each]
        weeks = any(int(each["number"]) > 12 for each in found) and "day" not in pattern.groupindex
        spelled = [
            f"{full_year(each['year'])}-{'W' * weeks}{each['number']}" if len(each["year"]) == 4 or not weeks else ""
            for each in found
        ]
        if len(found) == len(texts) and (spans := starts(spelled)):
            days = [int(each.get("day", 1)) for each in found]
            if all(1 <= day <= start.days_in_month for day, start in zip(days, spans, strict=True)):
                return [start + pd.Timedelta(days=day - 1) for day, start in zip(days, spans, strict=True)]
    return None


def financial_year(text: str) -> float | None:
    """Return a financial year as its number, plus the part of it before a quarter. Its first day is not known."""
    found = next(filter(None, (pattern.fullmatch(text.strip()) for pattern in _FINANCIAL_PATTERNS)), None)
    if found is None:
        return None
    year = full_year(found["only"] or found["first"])
    if found["second"] and not str(year + 1).endswith(found["second"]):
        return None
    return year + (_quarter(found.groupdict()) - 1) / 4


def _quarter(parts: dict[str, str | None]) -> int:
    return int(parts.get("a") or parts.get("b") or 1)
