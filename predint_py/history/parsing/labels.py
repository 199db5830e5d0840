"""Labels: strata, clusters and the values in conditions.

They match as written, and then apart from letter case, spaces and the kind of dash. A sign is never passed over.
"""

import math
import re
import unicodedata
from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from predint_py._arguments import is_number
from predint_py._typing import Array
from predint_py.history.origin import as_written, by_row, origin_of

#: Text as written, or a number whose spelling is lost: it may have been 2.1 or 2.10.
Spelling: TypeAlias = str | int | float

_DASHES = re.compile("[\u2010-\u2015\u2212\ufe58\ufe63\uff0d]")
_SPACES = re.compile(r"(?<!\d)\s+|\s+(?!\d)|[\u200b-\u200d\u2060\ufeff\xad]")
_DECIMAL = re.compile(r"([+-]?\d+)(?:[.,]0*|[.,](\d+))")


class Labels(NamedTuple):
    codes: Array  # -1 where the cell is empty
    keys: list[Any]
    spellings: Sequence[Spelling]
    written: Sequence[Spelling]  # the same, before `spelled` has made numbers alike


def key(value: Any) -> Any:
    """A label as plain JSON data, so that 1, 1.0 and " 1" name the same stratum in every file."""
    if not isinstance(value, str):
        if isinstance(value, date | np.datetime64):
            return pd.Timestamp(value).isoformat().removesuffix("T00:00:00")
        if is_number(value) and math.isfinite(value):
            return int(value) if value == int(value) else float(value)
    return unicodedata.normalize("NFC", str(value)).strip()


def labels_of(values: pd.Series) -> Labels:
    codes, distinct = pd.factorize(_twins_apart(values) if values.dtype.kind in "iuf" else values)
    listed = distinct.tolist()
    if (
        {*map(type, listed)} == {str}
        and "".join(listed).isascii()
        and all(listed)
        and [*map(str.strip, listed)] == listed
    ):
        return Labels(codes, listed, listed, listed)  # each is its own key
    keys = spellings = written = [key(value) for value in listed]
    if not all(isinstance(each, str) for each in keys):
        pairs = zip(keys, as_written(values).values, strict=True)
        written = [cell if isinstance(cell, str) and not isinstance(own, str) else own for own, cell in pairs]
        spellings = [own if cell is own else spelled(cell) for own, cell in zip(keys, written, strict=True)]
    places = {own: place for place, own in reversed([*enumerate(keys)]) if own != ""}
    if len(places) == len(keys):
        return Labels(codes, keys, spellings, written)
    kept = sorted(places.values())
    renumbered = np.array([*(np.searchsorted(kept, places[own]) if own != "" else -1 for own in keys), -1])
    return Labels(renumbered[codes], *([each[place] for place in kept] for each in (keys, spellings, written)))


def _twins_apart(values: pd.Series) -> pd.Series:
    """As text, if the file has two spellings of one number: 3,1 and 3,10, or 1E3 and 1000.

    Two files or sheets may differ in their decimal mark and in 1.0 for 1.
    """
    cells, known = by_row(values), values.notna().to_numpy()
    if cells is None or len(used := pd.unique(cells.codes[known])) == values.nunique():
        return values
    texts = np.full(len(cells.values), None, dtype=object)
    texts[used] = [str(key(cell)) for cell in cells.values[used]]
    if (origin := origin_of(values)) and np.ptp(origin.ledger.part[origin.ledger.row > 0]):
        texts[used] = [spelled(text) for text in texts[used]]
    return pd.Series(texts[cells.codes]) if len({*texts[used]}) > values.nunique() else values


def spelled(text: str) -> str:
    """A number as written, whatever its decimal mark. Exports write 1.0 for 1, but never 2.10 for 2.1."""
    found = _DECIMAL.fullmatch(text)
    return text if not found else found[1] + (f".{found[2]}" if found[2] else "")


def loose(label: Spelling) -> str:
    text = _DASHES.sub("-", unicodedata.normalize("NFKC", str(label)))
    return spelled(" ".join(_SPACES.sub("", text).split()).casefold())


def matching(label: Spelling, known: Sequence[Spelling], *, every: bool = False) -> list[int]:
    """Which known labels `label` could be: those as written, or else (or with `every`) the near ones."""
    if not isinstance(label, str):  # any spelling of this number, but not a code such as 007
        return [place for place, own in enumerate(known) if as_number(own) == label and not re.match(r"0\d", str(own))]
    exact = [] if every else [place for place, own in enumerate(known) if str(own) == label]
    plain = loose(label)
    return exact or [place for place, own in enumerate(known) if loose(own) == plain]


def as_number(label: Spelling) -> float | None:
    try:
        return float(label)
    except ValueError:
        return None
