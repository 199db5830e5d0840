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
from predint_py.tables.column import Column, for_rows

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

    codes: Array  # It is -1 where the cell is empty.
    keys: list[Any]  # Each label as plain data; see `plain_label`.
    spellings: Sequence[Spelling]  # As the file has them, but with the decimal marks of numbers made alike.
    written: Sequence[Spelling]  # Exactly as the file has them.


def plain_label(value: Any) -> Any:
    """Convert a cell to the plain number or text by which its label is compared and stored.

    A finite number becomes an int if it is whole, and otherwise a float, so that 1 and 1.0 are the same label. A date
    becomes ISO text such as "2024-01-31", with its time of day unless that is midnight. Anything else becomes text
    without spaces at its ends, in which an accented letter is always encoded the same way. Text stays text: " 1" gives
    "1".
    """
    if not isinstance(value, str):
        if isinstance(value, date | np.datetime64):
            return pd.Timestamp(value).isoformat().removesuffix("T00:00:00")
        if is_number(value) and math.isfinite(value):
            return int(value) if value == int(value) else float(value)
    return unicodedata.normalize("NFC", str(value)).strip()


def labels_of(column: Column) -> Labels:
    """Return a column's labels. Of those that differ only in ways that nobody can see, the first stands for all."""
    codes, distinct = pd.factorize(_twins_apart(column) if column.is_numeric else column.cells)
    values = distinct.tolist()
    if _are_plain_text(values):
        return Labels(codes, values, values, values)
    keys = [plain_label(value) for value in values]
    if all(isinstance(label, str) for label in keys):
        return _lookalikes_joined(Labels(codes, keys, keys, keys))
    spellings, written = [], []
    for label, cell in zip(keys, column.as_written().values, strict=True):
        if isinstance(cell, str) and not isinstance(label, str):  # A number, whose spelling the file still has.
            spellings.append(spelled(cell))
            written.append(cell)
        else:
            spellings.append(label)
            written.append(label)
    return _lookalikes_joined(Labels(codes, keys, spellings, written))


def _are_plain_text(values: list[Any]) -> bool:
    """Return whether all values are printable ASCII text, not empty and without stray spaces.

    Such labels need no cleaning. They are joined with "|" and tested in one step, which is quick.
    """
    if set(map(type, values)) != {str}:
        return False
    joined = "|" + "|".join(values) + "|"
    return joined.isascii() and joined.isprintable() and not any(gap in joined for gap in ("||", "| ", " |", "  "))


def _lookalikes_joined(labels: Labels) -> Labels:
    """Return the labels with those that look the same merged into the first of them.

    A label that has only spaces or invisible characters becomes an empty cell, with the code -1.
    """
    looks = [_as_seen(label) for label in labels.keys]
    first_place: dict[Any, int] = {}
    for place, look in enumerate(looks):
        if look != "":
            first_place.setdefault(look, place)
    if len(first_place) == len(looks):
        return labels
    new_code = {look: code for code, look in enumerate(first_place)}
    kept = first_place.values()
    return Labels(
        for_rows([new_code.get(look, -1) for look in looks], labels.codes, empty=-1),
        [labels.keys[place] for place in kept],
        [labels.spellings[place] for place in kept],
        [labels.written[place] for place in kept],
    )


def _as_seen(label: Any) -> Any:
    """Return a label without invisible characters and repeated spaces."""
    if not isinstance(label, str):
        return label
    return " ".join(_INVISIBLE.sub("", label).split())


def _twins_apart(column: Column) -> pd.Series:
    """Return a column of numbers as text if its file spells one number in two ways, and otherwise as it is.

    The labels 3,1 and 3,10, or 1E3 and 1000, may be different lots, and only as text do they stay apart. Where the rows
    come from several files or sheets, another decimal mark, or 1.0 for 1, is no second spelling.
    """
    written = column.written_by_row()
    if written is None or column.origin is None:
        return column.cells
    used = pd.unique(written.codes[column.cells.notna().to_numpy()])
    distinct_numbers = column.cells.nunique()
    if len(used) == distinct_numbers:
        return column.cells
    texts = np.full(len(written.values), None, dtype=object)
    texts[used] = [str(plain_label(cell)) for cell in written.values[used]]
    ledger = column.origin.ledger
    from_several_parts = np.ptp(ledger.part[ledger.row > 0]) > 0
    if from_several_parts:
        texts[used] = [spelled(text) for text in texts[used]]
    if len(set(texts[used])) > distinct_numbers:
        return pd.Series(texts[written.codes])
    return column.cells


def spelled(text: str) -> str:
    """Return a numeral with a point for its decimal mark, and without a fraction of only zeros. Other text stays.

    So "2,10" gives "2.10", and "1.0" gives "1". Exports write 1.0 for 1, but never 2.10 for 2.1, so that zero is kept.
    """
    number = _DECIMAL.fullmatch(text)
    return _with_point(number) if number else text


def _with_point(number: re.Match[str]) -> str:
    """Return a number from its whole part and its fraction, if it has one."""
    whole, fraction = number.groups()
    return f"{whole}.{fraction}" if fraction else whole


def loose(label: Spelling) -> str:
    """Return a label without letter case, spaces and punctuation: Han_Wistar, Han-Wistar and han wistar are alike."""
    text = _DASHES.sub("-", unicodedata.normalize("NFKC", str(label)))
    return _without_spaces(_PUNCTUATION.sub(" ", _JOINING_HYPHEN.sub(" ", text)))


def _without_spaces(label: Spelling) -> str:
    """Return a label in lower case and without spaces, but for those between digits. All dashes become hyphens."""
    text = _DASHES.sub("-", unicodedata.normalize("NFKC", str(label)))
    return spelled(" ".join(_SPACES.sub("", text).split()).casefold())


def matching(label: Spelling, known: Sequence[Spelling], *, every: bool = False, amounts: bool = False) -> list[int]:
    """Return the places of the `known` labels that `label` could be another spelling of.

    Text is compared as written, then without case and spaces, and then without punctuation too. The first comparison
    that finds any label ends the search, unless `every` asks for the matches of all. A number matches any spelling of
    itself.

    Lot "2.10" is not lot "2.1". But with `amounts`, such as doses, zeros at the end of a fraction do not count.
    """
    if not isinstance(label, str):
        return [place for place, other in enumerate(known) if _spells(other, label)]
    # From the strictest comparison to the loosest.
    forms: list[Callable[[Spelling], str]] = [str, _without_spaces, loose]
    if amounts:
        forms.append(_as_amount)
    places: set[int] = set()
    for form in forms:
        wanted = form(label)
        places |= {place for place, other in enumerate(known) if form(other) == wanted}
        if places and not every:
            break
    return sorted(places)


def _spells(label: Spelling, number: float) -> bool:
    """Return whether a label is any spelling of this number. A code such as 007 is none."""
    return as_number(label) == number and not re.match(r"0\d", str(label))


def _as_amount(label: Spelling) -> str:
    """Return a label without the zeros that end its fractions, as in "0.50 mg"."""
    return re.sub(r"(\d)[.,](\d*?)0*(?!\d)", _with_point, loose(label))


def form_of(text: str) -> str:
    """Return the form of a label: S01 and S12 are "a9", TA98 is "w9", and "Mean of all" is "w w w".

    A word becomes "w", a single letter "a", and a run of digits "9".
    """
    with_words_marked = re.sub(r"[^\W\d_]+", lambda word: "w" if len(word[0]) > 1 else "a", text)
    return re.sub(r"\d+", "9", with_words_marked)


def as_number(label: Spelling) -> float | None:
    """Return the number that a label spells, or None."""
    try:
        return float(label)
    except ValueError:
        return None
