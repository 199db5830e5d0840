"""R's rds and RData files. They are parsed as data; R is not needed and no R code runs."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import rdata

from predint_py.errors import InputError
from predint_py.tables.workbooks import choose_part


def read_r_file(content: bytes, chosen: str | int | None) -> pd.DataFrame:
    tables = read_r_tables(content)
    if chosen is None and len(tables) > 1:
        raise InputError(f"The R file has several data frames: {', '.join(map(repr, tables))}. Choose one with sheet.")
    return tables[choose_part(list(tables), 1 if chosen is None else chosen, "data frame")]


def read_r_tables(content: bytes) -> dict[str, pd.DataFrame]:
    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": _dates, "POSIXct": _times}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about classes such as tibbles, which fall back to data.frame
            found = rdata.conversion.convert(rdata.parser.parse_data(content), classes, default_encoding="utf-8")
    except Exception as error:  # the parser has no error class of its own
        raise InputError(f"The R file cannot be read ({error!r}). Save the table with write.csv instead.") from None
    objects = found if isinstance(found, Mapping) else {"": found}
    tables = {str(name): value for name, value in objects.items() if isinstance(value, pd.DataFrame)}
    if not tables:
        raise InputError("The R file holds no data frame. Convert the object with as.data.frame, and save it again.")
    return {name: _plain(table) for name, table in tables.items()}


def _plain(table: pd.DataFrame) -> pd.DataFrame:
    table = table.reset_index(drop=True)
    for place, dtype in enumerate(table.dtypes):
        if isinstance(dtype, pd.Int32Dtype):
            column = table.iloc[:, place]
            table.isetitem(place, column.astype(float if column.hasnans else np.int64))
    return table.rename(columns=lambda name: str(name).strip())


def _dates(days: Any, attributes: Any) -> Any:
    return pd.to_datetime(np.ma.filled(np.ma.asarray(days, dtype=float), np.nan), unit="D")


def _times(seconds: Any, attributes: Mapping[str, Any]) -> Any:
    times = pd.to_datetime(np.asarray(seconds, dtype=float), unit="s", utc=True)
    return times.tz_convert(str(attributes.get("tzone", [""])[0]) or "UTC").tz_localize(None)
