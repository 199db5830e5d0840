"""What a cell could be: missing, a number under either decimal mark, or a date."""

import re
from functools import lru_cache
from typing import Any

from predint_py._arguments import is_number
from predint_py.tables.formats.sheet import Unreadable
from predint_py.tables.spelling.dates import is_date

#: The decimal marks.
MARKS = (".", ",")
#: What stands for a missing number, in lower case.
MISSING = {"", "na", "n/a", "n.a.", "#n/a", "#na", "#nv", "<na>", "nan", "nat", "null", "\\n", "-", "--", "–", "—", "."}
MISSING_TEXT = ("", "NA")  # in a column of text, "-" or "none" can be a label


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    """Return the pattern of a number with these marks. Under a decimal point, India's 12,34,567 is one too."""
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+"
    if thousands == ",":
        whole += r"|[1-9]\d?(?:,\d\d)+,\d{3}"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


#: The mark that groups thousands, and the pattern of a number, by the decimal mark.
_THOUSANDS = {".": ",", ",": "."}
_NUMBER = {decimal: _pattern(decimal, thousands) for decimal, thousands in _THOUSANDS.items()}
#: From the signs, marks and digits of East Asian keyboards to those of ASCII.
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF0B, 0xFF1A)}
#: A space of any width, but no tab and no line break.
_SPACE = re.compile(r"[^\S\t-\r\x1c-\x1f\x85\u2028\u2029]")
#: "Too numerous to count", "not determined", "not tested", a bound, a formula, or a spreadsheet's error.
_UNCOUNTED = re.compile(r"tntc|tmtc|too (?:many|numerous)|uncountable|\bn\.?[dt]\b|[<>]|^=|^#\w", re.I)


def is_uncounted(cell: Any) -> bool:
    """Return whether the cell says that a count could not be made or worked out."""
    return isinstance(cell, str) and bool(_UNCOUNTED.search(cell))


def is_missing(cell: Any) -> bool:
    """Return whether the cell is empty, or has one of the usual marks for that."""
    return isinstance(cell, str) and cell.casefold() in MISSING


def is_numeral(cell: Any) -> bool:
    """Return whether the cell is text that spells a number."""
    return isinstance(cell, str) and bool(readings(cell))


def is_number_like(cell: Any) -> bool:
    """Return whether the cell is a number, spells one, or is an error that stands in the place of one."""
    return is_number(cell) or isinstance(cell, Unreadable) or is_numeral(cell)


def is_value(cell: Any) -> bool:
    """Return whether the cell is a number or a date, or a text that spells one. A heading seldom has such cells."""
    return not isinstance(cell, str) or bool(readings(cell)) or is_date(cell)


@lru_cache(maxsize=2**16)
def readings(text: str) -> dict[str, float]:
    """Return the number that `text` is, under each decimal mark that makes it one.

    For instance, "1,234" gives {".": 1234.0, ",": 1.234}, and a text that is no number gives {}. A space of any width
    may group thousands. A line break or a tab stands between two numbers, and never within one.
    """
    text = _SPACE.sub(" ", text.translate(_FULL_WIDTH)).replace("−", "-")
    # An export writes ="12" or '12 to make a spreadsheet take a cell for text.
    text = text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")
    numbers = {}
    for decimal, thousands in _THOUSANDS.items():
        if _NUMBER[decimal].fullmatch(text):
            ungrouped = re.sub(f"[{thousands} '’]", "", text)
            numbers[decimal] = float(ungrouped.replace(",", "."))
    return numbers
