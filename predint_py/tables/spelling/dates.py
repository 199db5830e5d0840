"""Dates as people spell them. The order of day and month is never guessed."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import lru_cache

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
_CLOCK = re.compile(
    r"(?:[T ,]+|(?<=\d{4}):)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?(?:Z|UTC|[+-]\d\d:?\d\d)?$", re.I
)
_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d{1,2})\2(\d{1,2})|(\d{4})([-/])(\d\d)")
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)")
_MONTH_YEAR = re.compile(r"(\d{1,2})/(\d{4})")
_SPELLED = re.compile(
    r"(?:(?P<day>\d{1,2})(?:st|nd|rd|th)?[-. /]*)?(?P<month>[^\W\d_]{3,9})[-. /]*"
    r"(?:(?P<late_day>\d{1,2})(?:st|nd|rd|th)?(?:, ?|[- /]))?(?P<year>\d{4}|\d\d)"
)


#: The two ways to say how dates are written, as fields of a message.
EITHER_ORDER = {"day_first": Setting("dayfirst", True), "month_first": Setting("dayfirst", False)}


class AmbiguousDateError(InputError):
    """Day and month could be either way round."""


def parse_dates(texts: Iterable[str], name: object, dayfirst: bool | None = None) -> dict[str, datetime] | None:
    """Return each text's date, or None if any of them is no date. `name` is that of their column."""
    readings = {}
    for text in texts:
        readings[text] = _readings(text.strip())
        if readings[text] == (None, None):
            return None
    fits = [all(pair[order] for pair in readings.values()) for order in (0, 1)]
    open_texts = [text for text, pair in readings.items() if pair[0] != pair[1]]
    if dayfirst is None:
        # Dots mean day first nearly everywhere, so they cannot be read month first on other rows' evidence.
        dotted = [text for text in open_texts if re.match(r"\d+\.", text)]
        settled = fits[0] != fits[1] and (fits[0] or len(dotted) in (0, len(open_texts)))
        if open_texts and not settled and not (fits[0] and dotted == open_texts):
            example = next((text for text in dotted + open_texts if all(readings[text])), open_texts[0])
            problem = (
                "In column {column!r}, the date {value!r} could have the day or the month first. Settle it with "
                "{day_first} or {month_first}."
            )
            message = Message("ambiguous-date", problem, column=name, value=example, **EITHER_ORDER)
            raise AmbiguousDateError(message, "dayfirst")
        dayfirst = fits[0]
    dates = {text: pair[0 if dayfirst else 1] for text, pair in readings.items()}
    for text, date in dates.items():
        if date is None:
            problem = f"In column {{column!r}}, {{value!r}} is no date with the {'day' if dayfirst else 'month'} first."
            raise refusal("no-date-in-this-order", problem, "dayfirst", column=name, value=text)
        if date.year > datetime.now().year + 1 and (found := _YEAR_LAST.match(text.strip())) and len(found[4]) == 2:
            problem = (
                "In column {column!r}, {value!r} would be in {year}. Its year may come first, or be in the last "
                "century. Write the years with four digits."
            )
            raise refusal("two-digit-year", problem, "time", column=name, value=text, year=date.year)
    return {text: date for text, date in dates.items() if date}


def day_comes_first(texts: Iterable[str]) -> bool | None:
    """Return what these texts prove about dates such as 01/02/2024, or None if they prove nothing."""
    pairs = (_readings(text.strip()) for text in texts if re.match(r"\s*\d\d?[/-]", text))
    proofs = {day is not None for day, month in pairs if (day is None) != (month is None)}
    return proofs.pop() if len(proofs) == 1 else None


def month_number(word: str) -> int | None:
    """Return the number of the month whose name starts with this word, in any of several languages."""
    found = (i for i, names in enumerate(_MONTH_NAMES, 1) if any(n.startswith(word.casefold()) for n in names.split()))
    return next(found, None)


def full_year(year: str) -> int:
    """Return a year of two or four digits as a number."""
    return int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 69 else 1900)  # as POSIX has it


def is_date(text: str) -> bool:
    """Return whether a text is a date, with the day or the month first."""
    return any(_readings(text.strip()))


@lru_cache(maxsize=2**14)
def _readings(text: str) -> tuple[datetime | None, datetime | None]:
    """Return the date if the day comes first, and the date if the month does."""
    clock = timedelta()
    if len(text) > _LONGEST_DATE:
        return None, None
    if found := _CLOCK.search(text):
        hour = int(found[1]) % 12 + 12 * (found[4].lower() == "pm") if found[4] else int(found[1])
        text, clock = text[: found.start()], timedelta(hours=hour, minutes=int(found[2]), seconds=int(found[3] or 0))
    if found := _YEAR_LAST.fullmatch(text):
        return _date(found[4], found[3], found[1], clock), _date(found[4], found[1], found[3], clock)
    date = None
    if found := _YEAR_FIRST.fullmatch(text):
        date = _date(found[1] or found[5], found[3] or found[7], found[4] or 1, clock)
    elif found := _MONTH_YEAR.fullmatch(text):
        date = _date(found[2], found[1], 1, clock)
    elif found := _SPELLED.fullmatch(text):
        day, month = found["day"] or found["late_day"], month_number(found["month"])
        if month and (day or len(found["year"]) == 4):  # "Mar-15" could be a day or a year
            date = _date(found["year"], month, day or 1, clock)
    return date, date


def _date(year: str, month: str | int, day: str | int, clock: timedelta) -> datetime | None:
    full = full_year(year)
    try:
        return datetime(full, int(month), int(day)) + clock if 1800 <= full <= 2200 else None
    except ValueError:
        return None
