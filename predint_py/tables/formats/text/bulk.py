"""Regular lines split into cells all at once, on their bytes. Only distinct cells become Python strings.

A line is regular if each quotation mark on it opens a cell, closes it, or is doubled within it.
"""

import csv
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.tables.formats import sizes
from predint_py.tables.formats.sheet import INVISIBLE, Cells, clean

PADDING = bytes(8)  # follows the text's last newline, so that a word can be read at any place
_NEWLINE, _QUOTE, _SPACE = b'\n" '
_BLOCK = 2**18  # bytes at a time, which stay in the processor's cache
_CHUNK = 2**13  # cells at a time
#: A "word" is eight bytes of the text, read as one integer. `word & _MASKS[n]` keeps only its first n bytes.
_MASKS = np.array([2 ** (8 * length) - 1 for length in range(9)], np.uint64)
#: An odd multiplier that spreads the bits of a hash: 2**64 divided by the golden ratio.
_MIXER = np.uint64(0x9E3779B97F4A7C15)
#: Cells are compared by at most so many words.
_MOST_WORDS = 32
#: A sample may have about so many repeated cells, and its column still counts as nearly all distinct.
_FEW_REPEATS = 4


class Scan(NamedTuple):
    """Where the cells are. Only `bounds` means anything for a line that is not regular."""

    bounds: Array  # where each line starts, and where the last ends
    regular: Array
    widths: Array  # 0 for a line of nothing but delimiters
    first: Array  # the place of each line's first cell in `starts` and `ends`
    starts: Array
    ends: Array


def scan(text: bytes, delimiter: str) -> Scan:
    """Find the lines and the cells of a text that ends in a newline and the padding.

    The text is scanned in blocks of whole lines. A text with too many cells is refused as soon as that shows.
    """
    data = np.frombuffer(text, np.uint8)
    parts, cells, start, size = [], 0, 0, len(text) - len(PADDING)
    while start < size:
        end = text.index(b"\n", min(start + _BLOCK, size - 1)) + 1
        parts.append(_scan_block(data[start:end], ord(delimiter), start, text.find(b'"', start, end) >= 0))
        # The last array of a block's result has one item for each cell.
        start, cells = end, cells + len(parts[-1][-1])
        sizes.check_cells(cells)
    breaks, regular, widths, starts, ends = map(np.concatenate, zip(*parts, strict=True))
    return Scan(np.append(0, breaks + 1), regular, widths, np.cumsum(widths, dtype=np.int32) - widths, starts, ends)


def _scan_block(data: Array, delimiter: int, offset: int, has_quotes: bool) -> tuple[Array, ...]:
    """Scan a block of whole lines, which begins at the position `offset` of the text.

    Return three arrays by line (the position of its newline, whether it is regular, and its number of cells), and two
    by cell (where it starts and where it ends). A line that is too long for the csv module counts as not regular.
    """
    is_separator = (data == _NEWLINE) | (data == delimiter)
    ends, irregular = (
        _outside_quotes(data, is_separator, delimiter) if has_quotes else (np.flatnonzero(is_separator), [])
    )
    ends_line = data.take(ends) == _NEWLINE
    ends = ends.astype(np.int32) + offset
    starts = np.append(np.int32(offset), ends[:-1] + 1)
    if delimiter == _SPACE and not (kept := (ends > starts) | ends_line).all():  # a run of spaces is one delimiter
        starts, ends, ends_line = starts[kept], ends[kept], ends_line[kept]
    last = np.flatnonzero(ends_line)
    breaks, widths = ends[last], np.diff(last, prepend=-1).astype(np.int32)
    lengths = np.diff(breaks, prepend=offset - 1)
    regular = lengths < csv.field_size_limit()
    regular[irregular] = False
    if (empty := lengths == widths).any():  # a spreadsheet may write a million lines of nothing but delimiters
        kept = np.repeat(~empty, widths)
        starts, ends, widths[empty] = starts[kept], ends[kept], 0
    return breaks, regular, widths, starts, ends


def _outside_quotes(data: Array, marked: Array, delimiter: int) -> tuple[Array, Any]:
    """Return the positions of the bytes that end a cell, and for each line whether it is not regular.

    `marked` says which bytes are a delimiter or a newline. Such a byte ends a cell unless it is within quotation marks.
    A line is not regular if it has an odd number of quotation marks, or one that opens in the middle of a cell.
    """
    places = np.flatnonzero(marked | (data == _QUOTE))
    kinds = data.take(places)
    quotes, breaks = kinds == _QUOTE, np.flatnonzero(kinds == _NEWLINE)
    inside = np.logical_xor.accumulate(quotes)
    irregular = np.diff(inside[breaks], prepend=False)
    if irregular.any():  # forget the marks on these lines, so that they do not upset the next
        quotes &= np.repeat(~irregular, np.diff(breaks, prepend=-1))
        inside = np.logical_xor.accumulate(quotes)
    irregular[np.searchsorted(places[breaks], _strays(data, places.compress(quotes & inside), delimiter))] = True
    return places.compress(~inside & (kinds != _QUOTE)), irregular


def _strays(data: Array, opening: Array, delimiter: int) -> Array:
    """Return the positions of those `opening` quotation marks that stand in the middle of a cell.

    A mark is in order after a delimiter, after a newline, after another mark (it is then doubled), or after a delimiter
    and one space. For a mark at the block's start, the index -1 finds the newline at the block's end.
    """
    before = data[opening - 1]
    suspects = opening[(before != delimiter) & (before != _NEWLINE) & (before != _QUOTE)]
    return suspects[(data[suspects - 1] != _SPACE) | (data[suspects - 2] != delimiter)]  # type: ignore[no-any-return]


def gather(text: bytes, starts: Array, ends: Array) -> Cells:
    """Return the cells ``text[start:end]`` as a column, unquoted and cleaned."""
    lengths = ends - starts
    if _nearly_all_distinct(text, starts, ends):
        return Cells(np.arange(len(starts)), _strings(text, starts, lengths))
    codes, examples = _distinct(text, starts, lengths)
    return Cells(codes, _strings(text, starts[examples], lengths[examples]))


def _nearly_all_distinct(text: bytes, starts: Array, ends: Array) -> bool:
    """Judge from a sample whether looking for repeated cells is a waste. A wrong answer only costs time.

    The sample has five times the square root of the number of cells. Pairs of equal cells grow with the square of a
    sample's size, so this finds about as many repeats in a long column as in a short one.
    """
    if len(starts) < _CHUNK:
        return False
    sample = np.random.default_rng(0).choice(len(starts), int(5 * len(starts) ** 0.5), replace=False)
    seen = set()
    for count, (start, end) in enumerate(zip(starts[sample].tolist(), ends[sample].tolist(), strict=True)):
        seen.add(text[start:end])
        if count - len(seen) > _FEW_REPEATS:  # `count` is the number of cells before this one.
            return False
    return True


def _distinct(text: bytes, starts: Array, lengths: Array) -> tuple[Array, Array]:
    """Return a code for each cell, and for each code the position of one cell that has it.

    Cells with the same code are equal. They are compared by their first few words of eight bytes: by as many as cover
    all but one cell in 32. A longer cell, such as a title, gets a code of its own, and so does one whose hash is shared
    with a different cell.
    """
    words = 1
    while np.count_nonzero(alone := lengths > 8 * words) > len(starts) // 32 and words < _MOST_WORDS:
        words += 1
    hashes, later_words = _hashed(text, starts, lengths, words)
    hashes[alone] = 1  # Any value will do, since these cells get their own codes below.
    codes, distinct = pd.factorize(hashes, size_hint=2**12)
    examples = np.empty(len(distinct), np.intp)
    for part in _chunks(len(codes)):
        examples[codes[part]] = np.arange(part.start, part.stop)
    # Equal hashes do not prove that cells are equal. But if all words after the first are equal too, so is the first.
    for word in later_words:
        expected = word[examples]
        for part in _chunks(len(codes)):
            alone[part] |= word[part] != expected.take(codes[part])
    if alone.any():
        rest = np.flatnonzero(alone | alone[examples].take(codes))
        codes[rest] = len(examples) + np.arange(len(rest))
        examples = np.append(examples, rest)
    return codes, examples


def _hashed(text: bytes, starts: Array, lengths: Array, size: int) -> tuple[Array, Array]:
    """Return a hash of the first `size` words of each cell; and the second and later of those words, a row for each.

    A word is 8 bytes, and its bytes beyond the end of its cell are set to 0. `text` must have 8 bytes from each start.
    Cells with the same hash and the same later words have the same first word too, so that one is not returned.
    """
    # With a stride of one byte, item i is the word that starts at byte i.
    word_at: Array = np.ndarray(len(text) - 7, "<u8", text, strides=(1,))
    keys, later_words = np.empty(len(starts), np.uint64), np.empty((size - 1, len(starts)), np.uint64)
    for part in _chunks(len(starts)):
        at, bytes_left = starts[part].astype(np.intp), lengths[part].astype(np.intp)
        key = word_at[at] & _MASKS.take(bytes_left, mode="clip")
        for word in later_words:
            at = np.minimum(at + 8, len(word_at) - 1)
            bytes_left = bytes_left - 8
            word[part] = word_at[at] & _MASKS.take(bytes_left, mode="clip")
            # A product carries bits only upwards, so the high bits are first folded into the low ones.
            folded = key ^ (key >> np.uint64(29))
            key = folded * _MIXER + word[part]
        keys[part] = key * _MIXER
    return keys, later_words


def _chunks(size: int) -> Iterator[slice]:
    return (slice(start, min(start + _CHUNK, size)) for start in range(0, size, _CHUNK))


def _strings(text: bytes, starts: Array, lengths: Array) -> Array:
    """Return the cells at these positions as text, unquoted and cleaned.

    For speed, a chunk of cells is copied into one text with a newline after each cell, decoded at once, and split.
    """
    data = np.frombuffer(text, np.uint8)
    values = np.empty(len(starts), object)
    for part in _chunks(len(starts)):
        first, spans = starts[part], lengths[part] + 1
        ends = np.cumsum(spans, dtype=np.int32)
        picked = data.take(np.repeat(first - (ends - spans), spans) + np.arange(ends[-1], dtype=np.int32))
        picked[ends - 1] = _NEWLINE
        joined = picked[:-1].tobytes().decode()
        # If the only quotation marks are the two around each quoted cell, all can be removed at once.
        if '"' in joined and joined.count('"') == 2 * np.count_nonzero(data[first] == _QUOTE):
            joined = picked[:-1].tobytes().translate(None, b'"').decode()
        cells = joined.split("\n")
        if '"' in joined or any(mark in joined for mark in INVISIBLE):
            cells = [clean(_unquoted(cell)) for cell in cells]
        elif not joined.isascii() or np.count_nonzero(picked <= _SPACE) > len(cells):  # It may have white space.
            cells = list(map(str.strip, cells))
        values[part] = cells
    return values


def _unquoted(cell: str) -> str:
    """Return a cell without its outer quotation marks, and with each doubled mark within them as a single one."""
    if '"' not in cell:
        return cell
    inner, _, tail = cell.partition('"')[2].rpartition('"')
    return inner.replace('""', '"') + tail
