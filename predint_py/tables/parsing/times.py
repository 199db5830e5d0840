"""A column as times, and the periods that they fall in."""

import contextlib
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from predint_py._typing import Array, Floats
from predint_py.errors import InputError, refusal
from predint_py.messages import message_of
from predint_py.tables.column import MOST_ROWS, Column, for_rows
from predint_py.tables.formats.sheet import Cells
from predint_py.tables.layout.places import prefixed
from predint_py.tables.parsing.dates import dates_of
from predint_py.tables.parsing.labels import plain_label
from predint_py.tables.spelling import periods
from predint_py.tables.spelling.cells import is_missing
from predint_py.tables.spelling.dates import is_date

#: The periods that rows can be summed by, and how each is labelled.
_LABEL_FORMATS = {"day": "%Y-%m-%d", "week": "%G-W%V", "month": "%Y-%m", "quarter": "%Y-Q%q", "year": "%Y"}
PERIODS = tuple(_LABEL_FORMATS)
#: A column with more distinct numbers than this is not searched for periods such as 2021.10.
_MOST_NUMERALS = 20_000
#: Digits such as 202401 are taken for a date only in these years.
_FIRST_YEAR, _LAST_YEAR = 1800, 2200
_NO_DATE = np.datetime64("NaT", "s")
_LAST_SECOND_OF_DAY = np.timedelta64(86_399, "s")


class Times(NamedTuple):
    """The time of each row of a table."""

    values: Array  # Dates or numbers. They are missing where a row that is not needed has neither.
    labels: Array | None = None  # For periods that are best named as they were written.
    warnings: tuple[str, ...] = ()

    @property
    def are_dates(self) -> bool:
        """Whether the times are dates, and not numbers."""
        return self.values.dtype.kind == "M"

    def label(self, rows: Array) -> Array:
        """Return the times of these rows as text."""
        if self.labels is not None:
            return np.asarray(self.labels[rows])
        codes, distinct = pd.factorize(self.values[rows], use_na_sentinel=False)
        if self.are_dates:
            texts = [text.removesuffix("T00:00:00") for text in np.datetime_as_string(distinct).tolist()]
        else:
            texts = [str(plain_label(value)) for value in distinct.tolist()]
        return np.asarray(np.array(texts, dtype=object)[codes])


def read_times(column: Column, needed: Array, dayfirst: bool | None = None) -> Times | None:
    """Return a column as times, or None if a `needed` row holds other text.

    `dayfirst` settles what the column and its file leave open.
    """
    cells = column.cells
    if isinstance(cells.dtype, pd.PeriodDtype):
        cells = cells.dt.to_timestamp()
    if isinstance(cells.dtype, pd.DatetimeTZDtype):
        cells = cells.dt.tz_localize(None)
    if cells.dtype.kind == "M":
        return Times(cells.to_numpy("datetime64[s]"))
    if times := _of_numerals(column):
        return times
    if column.is_numeric:
        return _of_numbers(cells.to_numpy(float, na_value=np.nan))
    numbers = column.numbers("time")
    has_other_text = (np.isnan(numbers) & needed & ~column.blank()).any()
    if not has_other_text and not np.isnan(numbers).all():
        return _of_numbers(numbers)
    return _of_text(column, needed, dayfirst)


def odd_one(column: Column, needed: Array) -> Array:
    """Return the rows to blame where a column cannot be read as times.

    They are the `needed` rows whose cell is no time at all. If each is one, they are of mixed kinds, and all are
    returned.
    """
    codes, written = column.as_written()
    odd = for_rows([not _is_time(cell) for cell in written], codes, empty=False) & needed
    return np.asarray(odd if odd.any() else needed)


def in_periods(times: Times, period: str) -> Times:
    """Return each time as the start of its period. Weeks start on Monday, and have their ISO number."""
    dates = times.values if times.are_dates else _dates_of_digits(times.values, period)
    codes, days = pd.factorize(dates.astype("datetime64[D]"))
    frequency = period[0].upper()  # pandas calls the periods D, W, M, Q and Y.
    spans = pd.DatetimeIndex(days).to_period(frequency)
    named_after = spans.start_time if period == "week" else spans
    labels = named_after.strftime(_LABEL_FORMATS[period]).to_numpy(object)
    starts = spans.start_time.to_numpy("datetime64[s]")
    return Times(_dates_for_rows(starts, codes), np.append(labels, "")[codes], times.warnings)


def span(wanted: Any, times: Array) -> tuple[Any, Any] | None:
    """Return the first and the last moment that a condition's value covers, in the same form as the `times`.

    "2024-Q1" covers a quarter, and a date without a time of day covers its whole day. The answer is None if the value
    cannot be compared with these times.
    """
    if times.dtype.kind != "M":
        return _span_among_numbers(wanted, times)
    text = str(plain_label(wanted))
    if period := periods.span(text):
        start, end = period
        return start.to_datetime64(), (end - pd.Timedelta(seconds=1)).to_datetime64()
    with contextlib.suppress(InputError):
        if parsed := dates_of(Cells(np.zeros(1, int), np.array([text], dtype=object)), "", None):
            (date,) = parsed.dates
            has_time_of_day = ":" in text
            return date, date if has_time_of_day else date + _LAST_SECOND_OF_DAY
    return None


def _span_among_numbers(wanted: Any, numbers: Floats) -> tuple[float, float] | None:
    """Return `span` where the times are numbers. They may be months like 202401, or financial years."""
    with contextlib.suppress(TypeError, ValueError):
        return float(wanted), float(wanted)
    text = str(wanted)
    period = periods.span(text)
    digits = _digits_of_times(numbers)
    if period and digits:  # Such as 2024-Q1, where the column has months like 202401.
        first_day, last_day = period[0], period[1] - pd.Timedelta(days=1)
        return float(f"{first_day:%Y%m%d}"[:digits]), float(f"{last_day:%Y%m%d}"[:digits])
    year = periods.financial_year(text)
    if year is None:
        return None
    if "q" in text.casefold():
        return year, year
    return year, year + 0.75  # A whole year lasts until its fourth quarter.


def _dates_for_rows(dates: Array, codes: Array) -> Array:
    """Return each row's date from those of the distinct cells. The code -1 gives none."""
    return np.asarray(np.append(dates, _NO_DATE)[codes])


def _dates_of_digits(numbers: Floats, period: str) -> Array:
    """Return numbers as dates: days like 20240131, months like 202401, or years like 2024 if the `period` is a year.

    All numbers must have the same one of these forms. Any others are refused.
    """
    codes, distinct = pd.factorize(numbers)
    texts = [f"{number:.10g}" for number in distinct]
    format_by_length = {8: "%Y%m%d", 6: "%Y%m"}
    if period == "year":
        format_by_length[4] = "%Y"
    lengths = {len(text) for text in texts}
    form = format_by_length.get(len(texts[0])) if len(lengths) == 1 else None
    dates = pd.to_datetime(texts, format=form or "%Y%m%d", errors="coerce")
    are_dates = form is not None and not dates.hasnans
    are_plausible = are_dates and dates.year.min() >= _FIRST_YEAR and dates.year.max() <= _LAST_YEAR
    if texts and not are_plausible:
        text = "{option.period} needs a time column of dates, and this one has numbers."
        raise refusal("period-of-numbers", text, "period")
    return _dates_for_rows(dates.to_numpy("datetime64[s]"), codes)


def _digits_of_times(numbers: Floats) -> int:
    """Return 6 if all numbers are months like 202401, 8 if all are days like 20240131, and otherwise 0."""
    try:
        _dates_of_digits(numbers, "month")
    except InputError:
        return 0
    if not np.isfinite(numbers).any():
        return 0
    return len(f"{np.nanmax(numbers, initial=0):.0f}")


def _of_numerals(column: Column) -> Times | None:
    """Return the times of a column whose periods are spelled like numbers, or None if it is no such column.

    2021.10 is October, but as a number it would come before 2021.9. So the cells are read as the file has them.
    """
    cells = column.written_by_row()
    if cells is None:
        if column.kind == "f":  # Their spelling is lost.
            return None
        cells = Cells(*pd.factorize(column.cells))
    used = np.unique(cells.codes[column.cells.notna().to_numpy()])
    if len(used) > _MOST_NUMERALS:
        return None
    starts = periods.of_numerals([str(cells.values[code]) for code in used])
    if starts is None:
        return None
    dates = np.full(len(cells.values), _NO_DATE)
    dates[used] = starts
    return Times(_dates_for_rows(dates, cells.codes))


def _of_numbers(numbers: Floats) -> Times:
    """Return numbers as times. They stay numbers, unless all are a month and a year, like 7.2021 for July 2021.

    Those become dates, since as numbers 1.2022 would come before 7.2021.
    """
    known = np.isfinite(numbers)
    months, years = np.divmod((numbers[known] * 10_000).round(6), 10_000)
    is_month = (months >= 1) & (months <= 12) & (years >= 1950) & (years < 2100) & (years % 1 == 0)
    if not known.any() or not is_month.all():
        return Times(numbers)
    starts = np.full(len(numbers), _NO_DATE)
    months_since_1970 = 12 * (years - 1970) + months - 1
    starts[known] = months_since_1970.astype(int).astype("datetime64[M]")
    return Times(starts)


def _is_time(cell: Any) -> bool:
    """Return whether a cell by itself looks like a date, a period, a financial year or a whole number."""
    text = str(plain_label(cell))
    return is_date(text) or bool(periods.span(text) or periods.financial_year(text)) or text.isdecimal()


def _of_text(column: Column, needed: Array, dayfirst: bool | None) -> Times | None:
    """Return a column of text as times, or None unless the `needed` rows all have one kind of time.

    The other rows get their times too, if those can be read together with the needed ones. If they cannot, only the
    needed rows are read. An ambiguous date among those is refused.
    """
    cells = column.as_written()
    # These masks have an item for each distinct cell.
    present = np.array([not is_missing(str(cell).strip()) for cell in cells.values], dtype=bool)
    used = np.isin(np.arange(len(present)), cells.codes[needed]) & present
    look_like_times = np.array([_is_time(cell) for cell in cells.values], dtype=bool)
    given_order = column.source.get("options", {}).get("dayfirst")
    if (look_like_times & ~used).any():
        with contextlib.suppress(InputError):
            if times := _of_values(cells, used | look_like_times, column.name, given_order, dayfirst):
                return times
    try:
        return _of_values(cells, used, column.name, given_order, dayfirst)
    except InputError as error:  # It names a cell, and gets the rows that have it.
        is_named = [str(cell).strip() == error.fields["value"] for cell in cells.values]
        rows = column.rows(for_rows(is_named, cells.codes, empty=False), MOST_ROWS)
        raise InputError(prefixed(message_of(error), "", row=rows.items[0], rows=rows), error.option) from None


def _of_values(
    cells: Cells, kept: Array, name: object, given_order: bool | None, fallback: bool | None
) -> Times | None:
    """Return each row's time from the distinct cells marked in `kept`. The rows with other cells have no time.

    The kept cells must be all dates, all financial years or all periods; otherwise the answer is None. `given_order` is
    the user's `dayfirst`, and `fallback` the order to take if nothing else settles it.
    """
    # The kept cells are numbered anew. The others get -1, the code of an empty cell.
    new_codes = np.where(kept, np.cumsum(kept) - 1, -1)
    codes = np.append(new_codes, -1)[cells.codes]
    distinct = np.array([cell.strip() if isinstance(cell, str) else cell for cell in cells.values[kept]], dtype=object)
    if not len(distinct):
        return Times(np.full(len(codes), np.nan))
    if parsed := dates_of(Cells(codes, distinct), name, given_order, fallback):
        return Times(_dates_for_rows(parsed.dates, codes), None, tuple(parsed.warnings))

    texts = [str(plain_label(cell)) for cell in distinct]
    labels = for_rows(texts, codes, empty="", dtype=object)
    if all(periods.financial_year(text) for text in texts):
        years = [periods.financial_year(text) for text in texts]
        return Times(for_rows(years, codes, empty=np.nan, dtype=float), labels)
    starts = periods.starts(texts)
    if not starts:
        return None
    return Times(pd.DatetimeIndex([*starts, pd.NaT]).to_numpy("datetime64[s]")[codes], labels)
