"""Months, quarters, weeks and financial years, as people spell them."""

import re
from collections.abc import Sequence
from datetime import date

import pandas as pd

from predint_py.tables.spelling.dates import FIRST_YEAR, LAST_YEAR, full_year, month_number

#: What may stand between a year and its part. Before the year of a week or a half, something must.
_APART = r"[-–/._, ']*"
_CLEARLY_APART = r"[-–/. ']+"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_LONG_YEAR = r"(?P<year>\d{4})"
#: As in "Q1" and in "1st quarter".
_QUARTER = (
    r"(?:(?:q|qtr|quarter|quartal|t|k|kv|kvartal)\.? ?(?P<after_word>[1-4])"
    r"|(?P<before_word>[1-4])(?:st|nd|rd|th|\.)? ?(?:q|t|qtr|quart\w+))"
)
_WEEK = r"(?:w|wk|week|kw|cw)\.? ?(?P<number>\d\d?)"
_HALF = r"[hs](?P<number>[12])"
_MONTH_NAME = r"(?P<name>[^\W\d_]{3,9})"
#: Each way to spell a period, with the kind of period. They are tried in this order.
_PATTERNS = [
    ("quarter", re.compile(_YEAR + _APART + _QUARTER, re.I)),
    ("quarter", re.compile(_QUARTER + _APART + _YEAR, re.I)),
    ("week", re.compile(_LONG_YEAR + _APART + _WEEK, re.I)),
    ("week", re.compile(_WEEK + _CLEARLY_APART + _LONG_YEAR, re.I)),
    ("half", re.compile(_LONG_YEAR + _APART + _HALF, re.I)),
    ("half", re.compile(_HALF + _CLEARLY_APART + _LONG_YEAR, re.I)),
    ("month", re.compile(r"(?P<year>\d{4})(?:[-/._年]| ?m)(?P<number>\d\d?)月?", re.I)),
    ("month", re.compile(r"(?P<number>\d\d)[/.](?P<year>\d\d)")),
    ("month", re.compile(r"(?P<number>\d\d?)[-/.](?P<year>\d{4})")),
    ("month", re.compile(_MONTH_NAME + _APART + _YEAR)),
    ("month", re.compile(_LONG_YEAR + _APART + _MONTH_NAME + r"\.?")),
    ("year", re.compile(r"(?P<year>(?:19|20)\d\d)")),
]
_MONTHS_IN = {"month": 1, "quarter": 3, "half": 6, "year": 12}

#: As in "2023/24" and "FY24". It may have a quarter after it or before it.
_FINANCIAL = r"(?:(?:FY|GJ) ?'?)?(?P<first>\d{4}|\d\d) ?[-–/] ?(?P<second>\d{4}|\d\d)|(?:FY|GJ) ?'?(?P<only>\d{4}|\d\d)"
_FINANCIAL_PATTERNS = [
    re.compile(_FINANCIAL, re.I),
    re.compile(rf"(?:{_FINANCIAL}){_APART}{_QUARTER}", re.I),
    re.compile(rf"{_QUARTER}{_APART}(?:{_FINANCIAL})", re.I),
]

_RECENT_YEAR = r"(?P<year>(?:19[5-9]|20\d)\d)"
#: Each spelling of a time that looks like a number, with a pattern that proves a column to hold times and no numbers
#: if any of its values matches. The group "number" is the month or the week.
_NUMERALS = [
    # 07.21, proven by a zero in front.
    (re.compile(r"(?P<number>\d\d)\.(?P<year>\d\d)"), re.compile("^0")),
    # 2021.10, proven by a zero at the end.
    (re.compile(_RECENT_YEAR + r"\.(?P<number>\d\d?)"), re.compile(r"\.\d0$")),
    # 7.2021, which needs no proof.
    (re.compile(r"(?P<number>\d\d?)\." + _RECENT_YEAR), re.compile("")),
    # 072021, proven by a zero in front.
    (re.compile(r"(?P<number>\d\d?)" + _RECENT_YEAR), re.compile("^0")),
    # 31072021, proven by a start that is neither a month past the ninth nor a century.
    (re.compile(r"(?P<day>\d\d?)(?P<number>\d\d)" + _RECENT_YEAR), re.compile(r"^(?:0|1[3-8]|2[1-9]|3)\d{6}")),
]
#: As in "Mar-15" or "03/15", where the last number may be a year or a day.
_MONTH_OR_DAY = re.compile(r"(?:[^\W\d_]+\W*|\d\d[/.])([0-2]\d|3[01])")


def span(text: str) -> tuple[pd.Timestamp, pd.Timestamp] | None:
    """Return the start of a period such as 2024-Q1 and the start of the next one, or None if the text is no period."""
    for kind, pattern in _PATTERNS:
        match = pattern.fullmatch(text.strip())
        if not match:
            continue
        year = full_year(match["year"])
        number = _number_in_year(match.groupdict())
        if not number or not FIRST_YEAR <= year <= LAST_YEAR:
            continue
        if kind == "week":
            weeks_in_year = date(year, 12, 28).isocalendar().week  # That day is always in the last week (ISO 8601).
            if number <= weeks_in_year:
                start = pd.Timestamp(date.fromisocalendar(year, number, 1))
                return start, start + pd.Timedelta(weeks=1)
        elif number <= 12:  # Only a month can be too high. The patterns allow no fifth quarter or third half.
            months = _MONTHS_IN[kind]
            start = pd.Timestamp(year, (number - 1) * months + 1, 1)
            return start, start + pd.DateOffset(months=months)
    return None


def _number_in_year(parts: dict[str, str]) -> int | None:
    """Return which month, week, quarter or half a period is. A whole year gives 1, and an unknown month None."""
    if "name" in parts:
        return month_number(parts["name"])
    if "number" in parts:
        return int(parts["number"])
    return _quarter(parts)


def _quarter(parts: dict[str, str]) -> int:
    """Return the number of the quarter, or 1 where none is named."""
    return int(parts.get("after_word") or parts.get("before_word") or 1)


def starts(texts: Sequence[str]) -> list[pd.Timestamp] | None:
    """Return the first day of each period, or None unless all the texts are periods.

    Texts like "Mar-15" may be months (March 2015) or days (15 March). If they look more like days, the answer is None.
    """
    first_days = []
    for text in texts:
        period = span(text)
        if period is None:
            return None
        first_days.append(period[0])
    if all(_MONTH_OR_DAY.fullmatch(text) for text in texts) and _years_are_rather_days(first_days):
        return None
    return first_days


def _years_are_rather_days(months: list[pd.Timestamp]) -> bool:
    """Return whether the numbers in texts like "Mar-15" are more likely days. `months` has them read as years.

    They are if those years skip more than one year, or lie beyond next year. But with only one year or only one month,
    the texts are in the same order either way, so they may pass for months.
    """
    years: set[int] = {start.year for start in months}
    years_skipped = max(years) - min(years) + 1 - len(years)
    if len(years) == 1 or len({start.month for start in months}) == 1:
        return False
    return years_skipped > 1 or max(years) > date.today().year + 1


def of_numerals(texts: Sequence[str]) -> list[pd.Timestamp] | None:
    """Return months, weeks or days that are spelled like numbers, such as 07.2021; or None if they may be numbers."""
    if not texts:
        return None
    for pattern, proof in _NUMERALS:
        if pattern.fullmatch(texts[0]) and any(proof.search(text) for text in texts):
            times = _of_spelling(texts, pattern)
            if times is not None:
                return times
    return None


def _of_spelling(texts: Sequence[str], pattern: re.Pattern[str]) -> list[pd.Timestamp] | None:
    """Return the times that these texts are under one pattern of `_NUMERALS`, or None unless all of them are times.

    The number beside the year is a month. But if any is above 12 and the pattern has no day, all are weeks, and must
    then have a year of four digits.
    """
    all_parts = []
    for text in texts:
        match = pattern.fullmatch(text)
        if not match:
            return None
        all_parts.append(match.groupdict())
    are_weeks = "day" not in pattern.groupindex and any(int(parts["number"]) > 12 for parts in all_parts)
    if are_weeks and any(len(parts["year"]) < 4 for parts in all_parts):
        return None
    between = "-W" if are_weeks else "-"
    first_days = starts([f"{full_year(parts['year'])}{between}{parts['number']}" for parts in all_parts])
    if first_days is None:
        return None
    times = []
    for parts, start in zip(all_parts, first_days, strict=True):
        day = int(parts.get("day", 1))
        if not 1 <= day <= start.days_in_month:
            return None
        times.append(start + pd.Timedelta(days=day - 1))
    return times


def financial_year(text: str) -> float | None:
    """Return a financial year as a number that sorts in time, or None if the text is no financial year.

    The number is its first year, plus 0.25 for each quarter before the named one: "2023/24 Q3" gives 2023.5. It is no
    date, since the day on which the year begins is not known. "2023/25" gives None, as its years are not consecutive.
    """
    for pattern in _FINANCIAL_PATTERNS:
        match = pattern.fullmatch(text.strip())
        if not match:
            continue
        year = full_year(match["only"] or match["first"])
        if match["second"] and not str(year + 1).endswith(match["second"]):
            return None
        return year + (_quarter(match.groupdict()) - 1) / 4
    return None
