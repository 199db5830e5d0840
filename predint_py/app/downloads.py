"""The files of step 5."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd


def written(folder: Path, name: str, write: Callable[[Path], object]) -> bytes:
    """What `write` puts into a file, which is gone afterwards. `name` is ours, never the browser's."""
    path = folder / name
    try:
        write(path)
        return path.read_bytes()
    finally:
        path.unlink(missing_ok=True)


def as_csv(table: pd.DataFrame) -> bytes:
    """With the byte order mark by which Excel knows UTF-8."""
    plain = table.astype(object).map(_inert, na_action="ignore").rename(columns=_inert)
    return str(plain.to_csv(index=False)).encode("utf-8-sig", errors="replace")


def file_name(history: str, ending: str) -> str:
    """Named after the history, in letters that a browser leaves as they are."""
    stem = re.sub(r"[^\w]+", "-", history.rpartition(".")[0] or history).strip("-").removesuffix("-baseline")
    return f"{stem[:80] or 'predint'}-{ending}"


def _inert(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, also after a semicolon where it splits at those."""
    if isinstance(value, str):
        return re.sub(r"(^|[;\t\r\n])(?=[\s\"]*(?:[=@]|[+-].))", r"\1'", value, flags=re.S)
    return "" if value in (math.inf, -math.inf) else value
