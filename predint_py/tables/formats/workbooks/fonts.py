"""Text of which some parts are struck out, raised or lowered, as a person reads it."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple, TypeAlias

from predint_py.tables.formats.sheet import Footnoted, Look, clean
from predint_py.tables.formats.workbooks.unreadable import marked_number
from predint_py.tables.spelling.cells import is_numeral, is_value

RAISED, LOWERED = 1, 2  # as Excel numbers them
_SMALL_DIGITS = {
    RAISED: str.maketrans("0123456789+-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"),
    LOWERED: str.maketrans("0123456789+-", "₀₁₂₃₄₅₆₇₈₉₊₋"),
}
#: Raised text of up to so many characters, at the end of a cell, is taken for the mark of a footnote.
_LONGEST_MARK = 3


class Font(NamedTuple):
    """What a font does to the meaning of its text."""

    struck: bool = False
    shift: int = 0  # RAISED, LOWERED, or 0 on the line.


#: A piece of a cell's text with its font. None stands for the font of the cell.
Run: TypeAlias = tuple[str, Font | None]


def split_into_runs(text: str, changes: Iterable[tuple[int, Font]]) -> list[Run]:
    """Return the runs of a text whose font changes at these positions."""
    runs: list[Run] = []
    start, font = 0, None
    for position, following in changes:
        runs.append((text[start:position], font))
        start, font = max(start, position), following
    return [*runs, (text[start:], font)]


def read_runs(runs: Sequence[Run], cell_font: Font) -> tuple[str, Look | None]:
    """Return the text that a person reads in a cell, and its look if anything in it is struck out.

    If only a part is struck out, that part is left out and the look is CORRECTED. If all is, the text is kept and the
    look is STRUCK. Where only a part is raised or lowered, `_with_marks` decides how that is written.
    """
    pieces = [(text, font or cell_font) for text, font in runs]
    struck = {font.struck for text, font in pieces if text.strip()}
    look = None
    if struck == {True}:
        look = Look.STRUCK
    elif struck == {True, False}:
        look = Look.CORRECTED
        pieces = [(_unless_struck(text, font), font) for text, font in pieces]
    joined = clean("".join(text for text, _ in pieces))
    if len({font.shift for text, font in pieces if text.strip()}) < 2:
        return joined, look
    by_shift = groupby(pieces, lambda piece: piece[1].shift if piece[0].strip() else 0)
    return _with_marks([("".join(text for text, _ in alike), shift) for shift, alike in by_shift], joined), look


def _unless_struck(text: str, font: Font) -> str:
    """Return what is left of a piece of text. One that is struck out leaves only a space, if it had any."""
    if not font.struck:
        return text
    return " " if " " in text else ""


def _with_marks(pieces: list[tuple[str, int]], joined: str) -> str:
    """Return text whose raised or lowered digits cannot be taken for part of a number: a 7 with a raised 1 is no 71.

    `pieces` are the parts of the text, each with its shift, and `joined` is all their text. A number with such a mark
    is `Unreadable`. Other text that ends in a short raised mark is `Footnoted`, unless the mark ends in + or -.
    """
    texts: list[str] = []
    looks_like_value = is_value(joined)
    for text, shift in pieces:
        joins_number = looks_like_value or bool(texts and texts[-1][-1:].isdecimal())
        texts.append(text.translate(_SMALL_DIGITS[shift]) if shift in _SMALL_DIGITS and joins_number else text)
    shown, unshifted = clean("".join(texts)), clean("".join(text for text, shift in pieces if not shift))
    if is_numeral(unshifted):
        return marked_number(shown)
    mark, shift = [piece for piece in pieces if piece[0].strip()][-1]
    if shift == RAISED and len(mark.strip()) <= _LONGEST_MARK and not mark.strip(" ").endswith(("+", "-")):
        return Footnoted(shown, clean(shown[: -len(mark.strip())]))
    return shown
