"""A column as times, and the periods that they fall in."""

import contextlib
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from predint_py._typing import Array, Floats
from predint_py.errors import InputError
from predint_py.history.origin import as_written, by_row, source_of
from predint_py.history.parsing import frames
from predint_py.history.parsing.dates import dates_of
from predint_py.history.parsing.labels import key
from predint_py.tables import periods
from predint_py.tables.dates import is_date
from predint_py.tables.sheet import Cells
from predint_py.tables.spelling import is_missing

PERIODS = ("day", "week", "month", "quarter", "year")
_MOST_NUMERALS = 20_000


class Times(NamedTuple):
    values: Array  # dates or numbers; missing where a row that is not needed has neither
    labels: Array | None = None  # for periods that are best named as they were written
    warnings: tuple[str, ...] = ()

    def label(self, rows: Array) -> Array:
        if self.labels is not None:
            return np.asarray(self.labels[rows])
        codes, distinct = pd.factorize(self.values[rows], use_na_sentinel=False)
        if distinct.dtype.kind != "M":
            texts = [str(key(value)) for value in distinct.tolist()]
        else:
            texts = [text.removesuffix("T00:00:00") for text in np.datetime_as_string(distinct).tolist()]
        return np.asarray(np.array(texts, dtype=object)[codes])


def read_times(values: pd.Series, needed: Array, dayfirst: bool | None = None) -> Times | None:
    """None if a `needed` row holds other text. `dayfirst` settles what the column and its file leave open."""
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
    told = source_of(values).get("options", {}).get("dayfirst")
    # A row that is not needed keeps its time where it has one, but its faults do not count.
    timely = used | np.array([_is_time(cell) for cell in cells.values], dtype=bool)
    if (timely & ~used).any():
        with contextlib.suppress(InputError):
            if found := _of_values(cells, timely, values.name, told, dayfirst):
                return found
    return _of_values(cells, used, values.name, told, dayfirst)


def odd_one(values: pd.Series, needed: Array) -> Array:
    """The rows to blame where a column is no times."""
    cells = as_written(values)
    odd = np.array([not _is_time(cell) for cell in cells.values] + [False])[cells.codes] & needed
    return np.asarray(odd if odd.any() else needed)


def in_periods(times: Times, period: str) -> Times:
    """Each time as the start of its period. Weeks start on Monday, and have their ISO number."""
    if times.values.dtype.kind != "M":
        known = np.isfinite(times.values)
        dates = pd.to_datetime([f"{number:.10g}" for number in times.values], format="%Y%m%d", errors="coerce")
        if dates[known].hasnans or (times.values[known] < 1e7).any():  # such as 20240131
            raise InputError("period needs a time column of dates, and this one has numbers.", "period")
        times = times._replace(values=dates.to_numpy("datetime64[s]"))
    codes, days = pd.factorize(times.values.astype("datetime64[D]"))
    found = pd.DatetimeIndex(days).to_period(period[0].upper())
    form = {"day": "%Y-%m-%d", "week": "%G-W%V", "month": "%Y-%m", "quarter": "%Y-Q%q", "year": "%Y"}[period]
    labels = (found.start_time if period == "week" else found).strftime(form).to_numpy(object)
    starts = found.start_time.to_numpy("datetime64[s]")
    return Times(np.append(starts, np.datetime64("NaT"))[codes], np.append(labels, "")[codes], times.warnings)


def span(wanted: Any, times: Array) -> tuple[Any, Any] | None:
    """From when to when a condition's value lasts, both included: a bare date covers its day."""
    if times.dtype.kind != "M":
        with contextlib.suppress(TypeError, ValueError):
            return float(wanted), float(wanted)
        year = periods.financial_year(str(wanted))
        return None if year is None else (year, year if "q" in str(wanted).casefold() else year + 0.75)
    text = str(key(wanted))
    if whole := periods.span(text):
        return whole[0].to_datetime64(), (whole[1] - pd.Timedelta(seconds=1)).to_datetime64()
    with contextlib.suppress(InputError):
        if found := dates_of(Cells(np.zeros(1, int), np.array([text], dtype=object)), "", None):
            return found.dates[0], found.dates[0] + np.timedelta64(0 if ":" in text else 86_399, "s")
    return None


def _of_numerals(values: pd.Series) -> Times | None:
    """Times that pass for numbers, and as such would be out of order. Their spelling tells."""
    cells = by_row(values) or (Cells(*pd.factorize(values)) if values.dtype.kind != "f" else None)
    if cells is None or len(used := np.unique(cells.codes[values.notna().to_numpy()])) > _MOST_NUMERALS:
        return None
    starts = periods.of_numerals([str(cells.values[code]) for code in used])
    if starts is None:
        return None
    found = np.full(len(cells.values) + 1, np.datetime64("NaT"), "datetime64[s]")
    found[used] = starts
    return Times(found[cells.codes])


def _of_numbers(numbers: Floats) -> Times:
    """Months written as 07.2021 look like numbers, and as such would be out of order."""
    known = np.isfinite(numbers)
    months, years = np.divmod((numbers[known] * 10_000).round(6), 10_000)
    if (
        not known.any()
        or not ((months >= 1) & (months <= 12) & (years >= 1950) & (years < 2100) & (years % 1 == 0)).all()
    ):
        return Times(numbers)
    starts = np.full(len(numbers), np.datetime64("NaT"), "datetime64[s]")
    starts[known] = (12 * (years - 1970) + months - 1).astype(int).astype("datetime64[M]")
    return Times(starts)


def _is_time(cell: Any) -> bool:
    text = str(key(cell))
    return is_date(text) or bool(periods.span(text) or periods.financial_year(text)) or text.isdecimal()


def _of_values(cells: Cells, kept: Array, name: object, told: bool | None, fallback: bool | None) -> Times | None:
    codes = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)[cells.codes]
    distinct = np.array([cell.strip() if isinstance(cell, str) else cell for cell in cells.values[kept]], dtype=object)
    if not len(distinct):
        return Times(np.full(len(codes), np.nan))
    if found := dates_of(Cells(codes, distinct), name, told, fallback):
        return Times(np.append(found.dates, np.datetime64("NaT"))[codes], None, (*found.warnings,))
    texts = [str(key(cell)) for cell in distinct]
    labels = np.array([*texts, ""], dtype=object)[codes]
    if all(map(periods.financial_year, texts)):
        return Times(np.array([*map(periods.financial_year, texts), np.nan], dtype=float)[codes], labels)
    starts = periods.starts(texts)
    return Times(pd.DatetimeIndex([*starts, pd.NaT]).to_numpy("datetime64[s]")[codes], labels) if starts else None
