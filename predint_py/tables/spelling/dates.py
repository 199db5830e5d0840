"""Dates as people spell them. The order of day and month is never guessed."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from predint_py.errors import InputError, refusal
from predint_py.messages import Message, Setting

_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio januari janeiro styczeń",
    "february februar février fevrier febrero februari fevereiro luty",
    "march märz mrz mars marzo maart mrt marts março marzec", "april avril abril kwiecień",
    "may mai mayo maggio mei maj maio", "june juni juin junio giugno junho czerwiec",
    "july juli juillet julio luglio julho lipiec", "august août aout agosto augustus sierpień",
    "september septembre septiembre settembre setembro wrzesień",
    "october oktober octobre octubre ottobre outubro październik", "november novembre noviembre novembro listopad",
    "december dezember décembre diciembre dicembre dezembro desember grudzień",
)  # fmt: skip
_LONGEST_DATE = 60  # characters
#: A number outside these years is no year.
FIRST_YEAR = 1800
LAST_YEAR = 2200
#: A time of day at the end of a date. Fractions of a second and the zone are ignored.
_CLOCK = re.compile(
    r"(?:[T ,]+|(?<=\d{4}):)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r" ?(?P<half>[ap]m)? ?(?:Z|UTC|[+-]\d\d:?\d\d)?$",
    re.I,
)
#: As in 01/02/2024, where either number may be the day.
_YEAR_LAST = re.compile(r"(?P<first>\d{1,2})(?P<mark>[-/.]) ?(?P<second>\d{1,2})(?P=mark) ?(?P<year>\d{4}|\d\d)")
#: As in 2024-02-01, 2024-02 and 02/2024, which can be read in only one way.
_UNAMBIGUOUS = (
    re.compile(r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d{1,2})(?P=mark)(?P<day>\d{1,2})"),
    re.compile(r"(?P<year>\d{4})[-/](?P<month>\d\d)"),
    re.compile(r"(?P<month>\d{1,2})/(?P<year>\d{4})"),
)
#: As in "1st February 2024", "Feb 1, 2024" and "Feb 2024".
_SPELLED = re.compile(
    r"(?:(?P<day>\d{1,2})(?:st|nd|rd|th)?[-. /]*)?(?P<month>[^\W\d_]{3,9})[-. /]*"
    r"(?:(?P<late_day>\d{1,2})(?:st|nd|rd|th)?(?:, ?|[- /]))?(?P<year>\d{4}|\d\d)"
)


#: The two ways to say how dates are written, as fields of a message.
EITHER_ORDER = {"day_first": Setting("dayfirst", True), "month_first": Setting("dayfirst", False)}


class AmbiguousDateError(InputError):
    """Day and month could be either way round."""


class _Readings(NamedTuple):
    """A text's date under each order of day and month. It is None under an order that makes no date of the text."""

    day_first: datetime | None
    month_first: datetime | None


def parse_dates(texts: Iterable[str], name: object, dayfirst: bool | None = None) -> dict[str, datetime] | None:
    """Return each text's date, or None if any of them is no date. `name` is the name of their column, for messages.

    Where `dayfirst` is not given, the texts themselves must settle the order of day and month, or they are refused. So
    is a text that is no date in that order, or whose year of two digits would lie beyond next year.
    """
    readings = {}
    for text in texts:
        readings[text] = _readings(text.strip())
        if not any(readings[text]):
            return None
    if dayfirst is None:
        dayfirst = _proven_order(readings, name)
    dates = {}
    for text, reading in readings.items():
        date = reading.day_first if dayfirst else reading.month_first
        if date is None:
            problem = f"In column {{column!r}}, {{value!r}} is no date with the {'day' if dayfirst else 'month'} first."
            raise refusal("no-date-in-this-order", problem, "dayfirst", column=name, value=text)
        if date.year > datetime.now().year + 1 and _ends_with_short_year(text):
            problem = (
                "In column {column!r}, {value!r} would be in {year}. Its year may come first, or be in the last "
                "century. Write the years with four digits."
            )
            raise refusal("two-digit-year", problem, "time", column=name, value=text, year=date.year)
        dates[text] = date
    return dates


def _proven_order(readings: dict[str, _Readings], name: object) -> bool:
    """Return whether the day comes first in these texts, and refuse them if they leave that open.

    The order is settled if only one of the two orders makes a date of every text, as 13/02/2024 does for day first.
    Dates with dots, such as 01.02.2024, have the day first nearly everywhere. So where both orders fit, the day is
    first if all texts that depend on the order have dots. And where dates with dots are mixed with others that depend
    on the order, they are never read month first.
    """
    fits_day_first = all(reading.day_first for reading in readings.values())
    fits_month_first = all(reading.month_first for reading in readings.values())
    depend_on_order = [text for text, reading in readings.items() if reading.day_first != reading.month_first]
    dotted = [text for text in depend_on_order if re.match(r"\d+\.", text)]
    all_dotted = dotted == depend_on_order  # This also holds where no text depends on the order.
    if fits_day_first and (all_dotted or not fits_month_first):
        return True
    fits_only_month_first = fits_month_first and not fits_day_first
    mixes_spellings = bool(dotted) and not all_dotted
    if fits_only_month_first and not mixes_spellings:
        return False
    either_way = [text for text in dotted + depend_on_order if all(readings[text])]
    example = either_way[0] if either_way else depend_on_order[0]
    problem = (
        "In column {column!r}, the date {value!r} could have the day or the month first. Settle it with "
        "{day_first} or {month_first}."
    )
    message = Message("ambiguous-date", problem, column=name, value=example, **EITHER_ORDER)
    raise AmbiguousDateError(message, "dayfirst")


def _ends_with_short_year(text: str) -> bool:
    """Return whether a date is like 01/02/24."""
    parts = _YEAR_LAST.match(text.strip())
    return parts is not None and len(parts["year"]) == 2


def day_comes_first(texts: Iterable[str]) -> bool | None:
    """Return whether these texts prove that the day comes first, or None if they prove nothing or disagree.

    13/02/2024 proves that it does, and 02/13/2024 that it does not. Only dates with slashes or hyphens count.
    """
    proven_orders = set()
    for text in texts:
        if not re.match(r"\s*\d\d?[/-]", text):
            continue
        day_first, month_first = _readings(text.strip())
        if day_first and not month_first:
            proven_orders.add(True)
        elif month_first and not day_first:
            proven_orders.add(False)
    return proven_orders.pop() if len(proven_orders) == 1 else None


def month_number(word: str) -> int | None:
    """Return the number of the month whose name starts with this word, in any of several languages."""
    start = word.casefold()
    for number, names in enumerate(_MONTH_NAMES, 1):
        if any(name.startswith(start) for name in names.split()):
            return number
    return None


def full_year(year: str) -> int:
    """Return a year of two or four digits as a number. As in POSIX, 68 is 2068 and 69 is 1969."""
    if len(year) == 4:
        return int(year)
    century = 2000 if int(year) < 69 else 1900
    return century + int(year)


def is_date(text: str) -> bool:
    """Return whether a text is a date, with the day or the month first."""
    return any(_readings(text.strip()))


@lru_cache(maxsize=2**14)
def _readings(text: str) -> _Readings:
    """Return the date if the day comes first, and the date if the month does."""
    if len(text) > _LONGEST_DATE:
        return _Readings(None, None)
    text, clock = _without_clock(text)
    parts = _YEAR_LAST.fullmatch(text)
    if parts:
        year, first, second = parts.group("year", "first", "second")
        return _Readings(_date(year, second, first, clock), _date(year, first, second, clock))
    date = _unambiguous_date(text, clock)
    return _Readings(date, date)


def _without_clock(text: str) -> tuple[str, timedelta]:
    """Return a text without the time of day at its end, and that time."""
    clock = _CLOCK.search(text)
    if not clock:
        return text, timedelta()
    hour = int(clock["hour"])
    if clock["half"]:
        hour %= 12
        if clock["half"].lower() == "pm":
            hour += 12
    return text[: clock.start()], timedelta(hours=hour, minutes=int(clock["minute"]), seconds=int(clock["second"] or 0))


def _unambiguous_date(text: str, clock: timedelta) -> datetime | None:
    """Return a date whose spelling shows which part is the month. A month without a day stands for its first day."""
    for pattern in _UNAMBIGUOUS:
        parts = pattern.fullmatch(text)
        if parts:
            day = parts["day"] if "day" in pattern.groupindex else 1
            return _date(parts["year"], parts["month"], day, clock)
    parts = _SPELLED.fullmatch(text)
    if not parts:
        return None
    day = parts["day"] or parts["late_day"]
    month = month_number(parts["month"])
    year_may_be_day = not day and len(parts["year"]) == 2  # As in "Mar-15".
    if not month or year_may_be_day:
        return None
    return _date(parts["year"], month, day or 1, clock)


def _date(year: str, month: str | int, day: str | int, clock: timedelta) -> datetime | None:
    """Return the date with these parts, or None if there is no such date or its year is outside the plausible ones."""
    full = full_year(year)
    if not FIRST_YEAR <= full <= LAST_YEAR:
        return None
    try:
        return datetime(full, int(month), int(day)) + clock
    except ValueError:
        return None
