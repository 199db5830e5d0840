"""Labels: the names of strata and clusters, and the values in conditions.

Labels that look the same are one label. Others match as written, or else apart from letter case, spaces and
punctuation. A sign, a decimal mark, and whatever stands between two digits always count.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import date
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from predint_py._arguments import is_number
from predint_py._typing import Array
from predint_py.tables.origin import as_written, by_row, origin_of

#: Text as written, or a number whose spelling is lost: it may have been 2.1 or 2.10.
Spelling: TypeAlias = str | int | float

_DASHES = re.compile("[\u2010-\u2015\u2212\ufe58\ufe63\uff0d]")
_SPACES = re.compile(r"(?<!\d)\s+|\s+(?!\d)|[\u200b-\u200d\u2060\ufeff\xad]")
_INVISIBLE = re.compile(r"[\u200b-\u200f\u2060\ufeff\xad]")
#: A hyphen joins TA-1535 and Han-Wistar. Before S9 it is a sign, since "3h-S9" is "3h -S9".
_JOINING_HYPHEN = re.compile(r"(?<=[^\W\d_])-(?=\d)|(?<=[^\W_])-(?=[^\W\d_]{2})")
_PUNCTUATION = re.compile(r"[_()\[\]]|(?<!\d)[:/]|[:/](?!\d)|\.(?!\d)|(?<=[^\W\d_])\.")
_DECIMAL = re.compile(r"([+-]?\d+)(?:[.,]0*|[.,](\d+))")


class Labels(NamedTuple):
    """The distinct labels of a column, and each row's place among them."""

    codes: Array  # -1 where the cell is empty
    keys: list[Any]
    spellings: Sequence[Spelling]
    written: Sequence[Spelling]  # the same, before `spelled` has made numbers alike


def key(value: Any) -> Any:
    """Return a label as plain JSON data, so that 1, 1.0 and " 1" name the same stratum in every file."""
    if not isinstance(value, str):
        if isinstance(value, date | np.datetime64):
            return pd.Timestamp(value).isoformat().removesuffix("T00:00:00")
        if is_number(value) and math.isfinite(value):
            return int(value) if value == int(value) else float(value)
    return unicodedata.normalize("NFC", str(value)).strip()


def labels_of(values: pd.Series) -> Labels:
    """Return a column's labels. Of those that differ only in ways that nobody can see, the first stands for all."""
    codes, distinct = pd.factorize(_twins_apart(values) if values.dtype.kind in "iuf" else values)
    listed = distinct.tolist()
    joined = f"|{'|'.join(listed)}|" if {*map(type, listed)} == {str} else "||"
    if joined.isascii() and joined.isprintable() and not any(gap in joined for gap in ("||", "| ", " |", "  ")):
        return Labels(codes, listed, listed, listed)  # Each is its own key.
    keys = spellings = written = [key(value) for value in listed]
    if not all(isinstance(each, str) for each in keys):
        pairs = zip(keys, as_written(values).values, strict=True)
        written = [cell if isinstance(cell, str) and not isinstance(own, str) else own for own, cell in pairs]
        spellings = [own if cell is own else spelled(cell) for own, cell in zip(keys, written, strict=True)]
    looks = [" ".join(_INVISIBLE.sub("", own).split()) if isinstance(own, str) else own for own in keys]
    places = {own: place for place, own in reversed([*enumerate(looks)]) if own != ""}
    if len(places) == len(keys):
        return Labels(codes, keys, spellings, written)
    kept = sorted(places.values())
    renumbered = np.array([*(np.searchsorted(kept, places[own]) if own != "" else -1 for own in looks), -1])
    return Labels(renumbered[codes], *([each[place] for place in kept] for each in (keys, spellings, written)))


def _twins_apart(values: pd.Series) -> pd.Series:
    """Return numbers as text, if the file has two spellings of one number: 3,1 and 3,10, or 1E3 and 1000.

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
    """Return a number as written, whatever its decimal mark. Exports write 1.0 for 1, but never 2.10 for 2.1."""
    found = _DECIMAL.fullmatch(text)
    return text if not found else found[1] + (f".{found[2]}" if found[2] else "")


def loose(label: Spelling) -> str:
    """Return a label without letter case, spaces and punctuation: Han_Wistar, Han-Wistar and han wistar are alike."""
    text = _DASHES.sub("-", unicodedata.normalize("NFKC", str(label)))
    return _without_spaces(_PUNCTUATION.sub(" ", _JOINING_HYPHEN.sub(" ", text)))


def _without_spaces(label: Spelling) -> str:
    text = _DASHES.sub("-", unicodedata.normalize("NFKC", str(label)))
    return spelled(" ".join(_SPACES.sub("", text).split()).casefold())


def matching(label: Spelling, known: Sequence[Spelling], *, every: bool = False, amounts: bool = False) -> list[int]:
    """Return the places of the known labels that `label` could be: the closest ones, or with `every` all near ones.

    Lot 2.10 is not lot 2.1. With `amounts`, such as doses, it is.
    """
    if not isinstance(label, str):  # Any spelling of this number will do, but not a code such as 007.
        return [place for place, own in enumerate(known) if as_number(own) == label and not re.match(r"0\d", str(own))]
    places: set[int] = set()
    forms: list[Callable[[Spelling], str]] = [str, _without_spaces, loose, _as_amount]
    for form in forms[: 3 + amounts]:
        wanted = form(label)
        places |= {place for place, own in enumerate(known) if form(own) == wanted}
        if places and not every:
            break
    return sorted(places)


def _as_amount(label: Spelling) -> str:
    """Return a label without the zeros that end its fractions, as in "0.50 mg"."""
    return re.sub(r"(\d)[.,](\d*?)0*(?!\d)", lambda found: found[1] + f".{found[2]}" * bool(found[2]), loose(label))


def form_of(text: str) -> str:
    """Return the form of a label: S01 and S12 are "a9", TA98 is "w9", and "Mean of all" is "w w w"."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d_]+", lambda word: "w" if len(word[0]) > 1 else "a", text))


def as_number(label: Spelling) -> float | None:
    """Return the number that a label spells, or None."""
    try:
        return float(label)
    except ValueError:
        return None
