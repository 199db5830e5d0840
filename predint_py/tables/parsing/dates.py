"""A column of dates, whose cells a spreadsheet may have left as text, turned into serial numbers, or half swapped."""

import re
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from predint_py._arguments import is_number
from predint_py._typing import Array
from predint_py.errors import refusal
from predint_py.messages import Message
from predint_py.tables.formats.sheet import Cells, MacNumber
from predint_py.tables.spelling.dates import EITHER_ORDER, AmbiguousDateError, day_comes_first, parse_dates
from predint_py.tables.spelling.periods import financial_year

_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?")
#: The serial numbers of the years 1950 to 2099.
_FIRST_SERIAL, _LAST_SERIAL = 18_264, 73_050
_SERIAL_ZERO = datetime(1899, 12, 30)
#: Some workbooks count their days from 1904.
_DAYS_TO_1904 = 1462
#: So many dates do not all fall on the first twelve days of their month by chance.
_BEYOND_CHANCE = 3


class Dates(NamedTuple):
    """A column's dates, and what is to be said about them."""

    dates: Array  # One for each distinct value.
    warnings: list[Message]


def dates_of(cells: Cells, name: object, dayfirst: bool | None, fallback: bool | None = None) -> Dates | None:
    """Return the date of each distinct value of the column `name`, or None unless every value is a date.

    `dayfirst` is the user's order of day and month, and `fallback` the order to take if nothing else settles it.
    Without either, ambiguous dates are refused. So are dates that a spreadsheet seems to have swapped; see
    `_unswapped`.
    """
    values = cells.values.tolist()
    try:
        texts = _parsed(values, name, dayfirst)
    except AmbiguousDateError:
        if fallback is None:
            raise
        texts = _parsed(values, name, fallback)
    if texts is None:
        return None
    if len(values) > 1 and all(financial_year(str(value)) for value in values):  # Such as 2010/11 and 2011/12.
        return None
    moments = [_date_of(value, texts) for value in values]
    if None in moments or all(_serial(value) for value in values):  # Serial numbers alone are just numbers.
        return None
    dates = pd.DatetimeIndex(moments).to_numpy("datetime64[s]")
    # A spreadsheet may have converted some cells to dates, and left as text those that did not fit its order of day
    # and month. Those texts then show the order in which all were typed.
    converted = np.array([value not in texts for value in values])
    if converted.any() and day_comes_first(text.replace(".", "/") for text in texts) is not None:
        return _unswapped(dates, converted, cells, list(texts), name, order_was_given=dayfirst is not None)
    return Dates(dates, [])


def _parsed(values: list[Any], name: object, dayfirst: bool | None) -> dict[str, datetime] | None:
    """Return the date of each value that is text and no serial number, or None unless all of those are dates."""
    return parse_dates((value for value in values if isinstance(value, str) and not _serial(value)), name, dayfirst)


def _serial(value: Any) -> datetime | None:
    """Return the date that a spreadsheet stores as this number of days, if it lies in a plausible year."""
    if isinstance(value, str):
        value = float(value.replace(",", ".")) if _SERIAL.fullmatch(value) else None
    if isinstance(value, MacNumber):
        value += _DAYS_TO_1904
    if value is None or not is_number(value) or not _FIRST_SERIAL <= value <= _LAST_SERIAL:
        return None
    return _SERIAL_ZERO + timedelta(seconds=round(value * 86_400))


def _date_of(value: Any, texts: dict[str, datetime]) -> Any:
    """Return the date of a cell that is one of the parsed `texts`, a serial number or a date already; or None."""
    if value in texts:
        return texts[value]
    if isinstance(value, date | np.datetime64):
        return pd.Timestamp(value).tz_localize(None)
    return _serial(value)


def _unswapped(
    dates: Array, converted: Array, cells: Cells, texts: list[str], name: object, *, order_was_given: bool
) -> Dates:
    """Return the dates, with day and month swapped back where a spreadsheet seems to have swapped them.

    A spreadsheet that expects the other order converts 03/04 to the wrong date, and leaves 25/04 as text. So it is
    suspected if all `converted` dates have a day up to 12, and all others a later day. The rows must also be out of
    order, and either swapping puts them in better order, or too many dates are affected for chance.

    Such dates are swapped back, with a warning, only if the user has said how they were typed. Otherwise they are
    refused.
    """
    moments = pd.DatetimeIndex(dates)
    if (moments.day[converted] > 12).any() or (moments.day[~converted] <= 12).any():
        return Dates(dates, [])
    swapped = dates.copy()
    swapped[converted] = [when.replace(month=when.day, day=when.month).to_datetime64() for when in moments[converted]]
    rows = cells.codes[cells.codes >= 0]
    disorder = _disorder(dates[rows])
    swapping_helps = _disorder(swapped[rows]) < disorder
    is_beyond_chance = (swapped != dates).sum() >= _BEYOND_CHANCE
    if not disorder or not (swapping_helps or is_beyond_chance):
        return Dates(dates, [])
    finding = (
        "In column {column!r}, dates such as {value!r} are text, and all the others fall on the first twelve days of a "
        "month: a spreadsheet seems to have swapped their day and month. "
    )
    fields: dict[str, Any] = {"column": name, "value": texts[0], **EITHER_ORDER}
    if not order_was_given:
        remedy = (
            "To swap them back, say how they were typed, with {day_first} or {month_first}. If they are right, enter "
            "the others as dates too."
        )
        raise refusal("swapped-dates", finding + remedy, "dayfirst", **fields)
    return Dates(swapped, [Message("swapped-back", finding + "They were swapped back.", **fields)])


def _disorder(dates: Array) -> int:
    """Return how many steps from one date to the next go against the direction that most steps have."""
    steps = np.diff(dates).astype(int)
    return int(min((steps < 0).sum(), (steps > 0).sum()))
