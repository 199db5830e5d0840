"""A column as times, and the periods that they fall in."""

import contextlib
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from predint_py._typing import Array, Floats
from predint_py.errors import InputError, refusal
from predint_py.messages import message_of
from predint_py.tables.formats.sheet import Cells
from predint_py.tables.layout.places import prefixed
from predint_py.tables.origin import as_written, by_row, source_of
from predint_py.tables.parsing import frames
from predint_py.tables.parsing.dates import dates_of
from predint_py.tables.parsing.labels import key
from predint_py.tables.spelling import periods
from predint_py.tables.spelling.cells import is_missing
from predint_py.tables.spelling.dates import is_date

PERIODS = ("day", "week", "month", "quarter", "year")
_MOST_NUMERALS = 20_000


class Times(NamedTuple):
    """The time of each row of a table."""

    values: Array  # dates or numbers; missing where a row that is not needed has neither
    labels: Array | None = None  # for periods that are best named as they were written
    warnings: tuple[str, ...] = ()

    def label(self, rows: Array) -> Array:
        """Return the times of these rows as text."""
        if self.labels is not None:
            return np.asarray(self.labels[rows])
        codes, distinct = pd.factorize(self.values[rows], use_na_sentinel=False)
        if distinct.dtype.kind != "M":
            texts = [str(key(value)) for value in distinct.tolist()]
        else:
            texts = [text.removesuffix("T00:00:00") for text in np.datetime_as_string(distinct).tolist()]
        return np.asarray(np.array(texts, dtype=object)[codes])


def read_times(values: pd.Series, needed: Array, dayfirst: bool | None = None) -> Times | None:
    """Return a column as times, or None if a `needed` row holds other text.

    `dayfirst` settles what the column and its file leave open.
    """
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.to_timestamp()
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        values = values.dt.tz_localize(None)
    if values.dtype.kind == "M":
        return Times(values.to_numpy("datetime64[s]"))
    if found := _of_numerals(values):
        return found
    if values.dtype.kind in "iuf":
        return _of_numbers(values.to_numpy(float, na_value=np.nan))
    numbers = frames.numbers(values, "time", False)
    all_numbers = not (np.isnan(numbers) & needed & ~frames.blank(values)).any() and not np.isnan(numbers).all()
    if all_numbers:
        return _of_numbers(numbers)
    cells = as_written(values)
    present = np.array([not is_missing(str(cell).strip()) for cell in cells.values], dtype=bool)
    used = np.isin(np.arange(len(present)), cells.codes[needed]) & present
    given_order = source_of(values).get("options", {}).get("dayfirst")
    # A row that is not needed keeps its time where it has one, but its faults do not count.
    timely = used | np.array([_is_time(cell) for cell in cells.values], dtype=bool)
    if (timely & ~used).any():
        with contextlib.suppress(InputError):
            if found := _of_values(cells, timely, values.name, given_order, dayfirst):
                return found
    try:
        return _of_values(cells, used, values.name, given_order, dayfirst)
    except InputError as error:
        marked = np.append([str(cell).strip() == error.fields["value"] for cell in cells.values], False)[cells.codes]
        rows = frames.rows(values, marked, frames.MOST_ROWS)
        raise InputError(prefixed(message_of(error), "", row=rows.items[0], rows=rows), error.option) from None


def odd_one(values: pd.Series, needed: Array) -> Array:
    """Return the rows to blame where a column cannot be read as times."""
    cells = as_written(values)
    odd = np.array([not _is_time(cell) for cell in cells.values] + [False])[cells.codes] & needed
    return np.asarray(odd if odd.any() else needed)


def in_periods(times: Times, period: str) -> Times:
    """Return each time as the start of its period. Weeks start on Monday, and have their ISO number."""
    if times.values.dtype.kind != "M":
        times = times._replace(values=_dates_of_digits(times.values, period))
    codes, days = pd.factorize(times.values.astype("datetime64[D]"))
    found = pd.DatetimeIndex(days).to_period(period[0].upper())
    form = {"day": "%Y-%m-%d", "week": "%G-W%V", "month": "%Y-%m", "quarter": "%Y-Q%q", "year": "%Y"}[period]
    labels = (found.start_time if period == "week" else found).strftime(form).to_numpy(object)
    starts = found.start_time.to_numpy("datetime64[s]")
    return Times(np.append(starts, np.datetime64("NaT", "s"))[codes], np.append(labels, "")[codes], times.warnings)


def _dates_of_digits(numbers: Floats, period: str) -> Array:
    """Return the days that are written like 20240131, the months like 202401, or the years if those are summed."""
    codes, distinct = pd.factorize(numbers)
    texts = [f"{number:.10g}" for number in distinct]
    forms = {8: "%Y%m%d", 6: "%Y%m", 4: "%Y" if period == "year" else None}
    form = forms.get(len(texts[0])) if len({*map(len, texts)}) == 1 else None
    dates = pd.to_datetime(texts, format=form or "%Y%m%d", errors="coerce")
    if texts and (form is None or dates.hasnans or not 1800 <= dates.year.min() <= dates.year.max() <= 2200):
        raise refusal(
            "period-of-numbers", "{option.period} needs a time column of dates, and this one has numbers.", "period"
        )
    return np.asarray(np.append(dates.to_numpy("datetime64[s]"), np.datetime64("NaT", "s"))[codes])


def span(wanted: Any, times: Array) -> tuple[Any, Any] | None:
    """Return from when to when a condition's value lasts, both included. A bare date covers its whole day."""
    if times.dtype.kind != "M":
        with contextlib.suppress(TypeError, ValueError):
            return float(wanted), float(wanted)
        whole, digits = periods.span(str(wanted)), _digits_of_times(times)
        if whole and digits:  # such as 2024-Q1, where the column has months like 202401
            return float(f"{whole[0]:%Y%m%d}"[:digits]), float(f"{whole[1] - pd.Timedelta(days=1):%Y%m%d}"[:digits])
        year = periods.financial_year(str(wanted))
        return None if year is None else (year, year if "q" in str(wanted).casefold() else year + 0.75)
    text = str(key(wanted))
    if whole := periods.span(text):
        return whole[0].to_datetime64(), (whole[1] - pd.Timedelta(seconds=1)).to_datetime64()
    with contextlib.suppress(InputError):
        if found := dates_of(Cells(np.zeros(1, int), np.array([text], dtype=object)), "", None):
            return found.dates[0], found.dates[0] + np.timedelta64(0 if ":" in text else 86_399, "s")
    return None


def _digits_of_times(numbers: Floats) -> int:
    """Return 6 if all numbers are months like 202401, 8 if all are days like 20240131, and otherwise 0."""
    with contextlib.suppress(InputError):
        _dates_of_digits(numbers, "month")
        return len(f"{np.nanmax(numbers, initial=0):.0f}") * bool(np.isfinite(numbers).any())
    return 0


def _of_numerals(values: pd.Series) -> Times | None:
    """Return times that are spelled like numbers, such as 2021.10, and would be out of order as numbers."""
    cells = by_row(values) or (Cells(*pd.factorize(values)) if values.dtype.kind != "f" else None)
    if cells is None or len(used := np.unique(cells.codes[values.notna().to_numpy()])) > _MOST_NUMERALS:
        return None
    starts = periods.of_numerals([str(cells.values[code]) for code in used])
    if starts is None:
        return None
    found = np.full(len(cells.values) + 1, np.datetime64("NaT", "s"), "datetime64[s]")
    found[used] = starts
    return Times(found[cells.codes])


def _of_numbers(numbers: Floats) -> Times:
    """Return numbers as times. Those like 7.2021 are months, which would be out of order as numbers."""
    known = np.isfinite(numbers)
    months, years = np.divmod((numbers[known] * 10_000).round(6), 10_000)
    if (
        not known.any()
        or not ((months >= 1) & (months <= 12) & (years >= 1950) & (years < 2100) & (years % 1 == 0)).all()
    ):
        return Times(numbers)
    starts = np.full(len(numbers), np.datetime64("NaT", "s"), "datetime64[s]")
    starts[known] = (12 * (years - 1970) + months - 1).astype(int).astype("datetime64[M]")
    return Times(starts)


def _is_time(cell: Any) -> bool:
    text = str(key(cell))
    return is_date(text) or bool(periods.span(text) or periods.financial_year(text)) or text.isdecimal()


def _of_values(
    cells: Cells, kept: Array, name: object, given_order: bool | None, fallback: bool | None
) -> Times | None:
    """Return the `kept` distinct cells as dates, financial years or periods, or None if they are not all one."""
    codes = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)[cells.codes]
    distinct = np.array([cell.strip() if isinstance(cell, str) else cell for cell in cells.values[kept]], dtype=object)
    if not len(distinct):
        return Times(np.full(len(codes), np.nan))
    if found := dates_of(Cells(codes, distinct), name, given_order, fallback):
        return Times(np.append(found.dates, np.datetime64("NaT", "s"))[codes], None, (*found.warnings,))
    texts = [str(key(cell)) for cell in distinct]
    labels = np.array([*texts, ""], dtype=object)[codes]
    if all(map(periods.financial_year, texts)):
        return Times(np.array([*map(periods.financial_year, texts), np.nan], dtype=float)[codes], labels)
    starts = periods.starts(texts)
    return Times(pd.DatetimeIndex([*starts, pd.NaT]).to_numpy("datetime64[s]")[codes], labels) if starts else None
