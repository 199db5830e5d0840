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
_MASKS = np.array([2 ** (8 * length) - 1 for length in range(9)], np.uint64)
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Scan(NamedTuple):
    """Where the cells are. Only `bounds` means anything for a line that is not regular."""

    bounds: Array  # where each line starts, and where the last ends
    regular: Array
    widths: Array  # 0 for a line of nothing but delimiters
    first: Array  # the place of each line's first cell in `starts` and `ends`
    starts: Array
    ends: Array


def scan(text: bytes, delimiter: str) -> Scan:
    """Find the lines and the cells of a text that ends in a newline and the padding."""
    data = np.frombuffer(text, np.uint8)
    parts, cells, start, size = [], 0, 0, len(text) - len(PADDING)
    while start < size:
        end = text.index(b"\n", min(start + _BLOCK, size - 1)) + 1
        parts.append(_scan_block(data[start:end], ord(delimiter), start, text.find(b'"', start, end) >= 0))
        start, cells = end, cells + len(parts[-1][-1])
        sizes.check_cells(cells)
    breaks, regular, widths, starts, ends = map(np.concatenate, zip(*parts, strict=True))
    return Scan(np.append(0, breaks + 1), regular, widths, np.cumsum(widths, dtype=np.int32) - widths, starts, ends)


def _scan_block(data: Array, delimiter: int, offset: int, has_quotes: bool) -> tuple[Array, ...]:
    """Scan whole lines that begin at `offset`. Return each line's end, regularity and width, and each cell's ends."""
    marked = (data == _NEWLINE) | (data == delimiter)
    ends, odd = _outside_quotes(data, marked, delimiter) if has_quotes else (np.flatnonzero(marked), [])
    closing = data.take(ends) == _NEWLINE
    ends = ends.astype(np.int32) + offset
    starts = np.append(np.int32(offset), ends[:-1] + 1)
    if delimiter == _SPACE and not (kept := (ends > starts) | closing).all():  # a run of spaces is one delimiter
        starts, ends, closing = starts[kept], ends[kept], closing[kept]
    last = np.flatnonzero(closing)
    breaks, widths = ends[last], np.diff(last, prepend=-1).astype(np.int32)
    lengths = np.diff(breaks, prepend=offset - 1)
    regular = lengths < csv.field_size_limit()
    regular[odd] = False
    if (empty := lengths == widths).any():  # a spreadsheet may write a million lines of nothing but delimiters
        kept = np.repeat(~empty, widths)
        starts, ends, widths[empty] = starts[kept], ends[kept], 0
    return breaks, regular, widths, starts, ends


def _outside_quotes(data: Array, marked: Array, delimiter: int) -> tuple[Array, Any]:
    """Return the positions of the `marked` bytes that end a cell, and the lines that are not regular."""
    places = np.flatnonzero(marked | (data == _QUOTE))
    kinds = data.take(places)
    quotes, breaks = kinds == _QUOTE, np.flatnonzero(kinds == _NEWLINE)
    inside = np.logical_xor.accumulate(quotes)
    odd = np.diff(inside[breaks], prepend=False)
    if odd.any():  # forget the marks on these lines, so that they do not upset the next
        quotes &= np.repeat(~odd, np.diff(breaks, prepend=-1))
        inside = np.logical_xor.accumulate(quotes)
    odd[np.searchsorted(places[breaks], _strays(data, places.compress(quotes & inside), delimiter))] = True
    return places.compress(~inside & (kinds != _QUOTE)), odd


def _strays(data: Array, opening: Array, delimiter: int) -> Array:
    """Return the opening quotation marks that stand within a cell. Index -1 is the newline at the block's end."""
    before = data[opening - 1]
    odd = opening[(before != delimiter) & (before != _NEWLINE) & (before != _QUOTE)]
    return odd[(data[odd - 1] != _SPACE) | (data[odd - 2] != delimiter)]  # type: ignore[no-any-return]


def gather(text: bytes, starts: Array, ends: Array) -> Cells:
    """Return the cells ``text[start:end]`` as a column, unquoted and cleaned."""
    lengths = ends - starts
    if _nearly_all_distinct(text, starts, ends):
        return Cells(np.arange(len(starts)), _strings(text, starts, lengths))
    codes, examples = _distinct(text, starts, lengths)
    return Cells(codes, _strings(text, starts[examples], lengths[examples]))


def _nearly_all_distinct(text: bytes, starts: Array, ends: Array) -> bool:
    """Judge from a sample whether looking for repeated cells is a waste. A wrong answer only costs time."""
    if len(starts) < _CHUNK:
        return False
    sample = np.random.default_rng(0).choice(len(starts), int(5 * len(starts) ** 0.5), replace=False)
    seen = set()
    for count, (start, end) in enumerate(zip(starts[sample].tolist(), ends[sample].tolist(), strict=True)):
        seen.add(text[start:end])
        if count - len(seen) > 4:
            return False
    return True


def _distinct(text: bytes, starts: Array, lengths: Array) -> tuple[Array, Array]:
    """Return a code for each cell, and one cell for each code. Cells are compared as words of eight bytes."""
    size = 1  # the few cells that are longer than the rest, such as a title, get a code each
    while np.count_nonzero(alone := lengths > 8 * size) > len(starts) // 32 and size < 32:
        size += 1
    keys, tails = _hashed(text, starts, lengths, size)
    keys[alone] = 1
    codes, distinct = pd.factorize(keys, size_hint=2**12)
    examples = np.empty(len(distinct), np.intp)
    for part in _chunks(len(codes)):
        examples[codes[part]] = np.arange(part.start, part.stop)
    # Equal keys do not prove equal cells. With equal later words, they do.
    for word in tails:
        expected = word[examples]
        for part in _chunks(len(codes)):
            alone[part] |= word[part] != expected.take(codes[part])
    if alone.any():
        rest = np.flatnonzero(alone | alone[examples].take(codes))
        codes[rest] = len(examples) + np.arange(len(rest))
        examples = np.append(examples, rest)
    return codes, examples


def _hashed(text: bytes, starts: Array, lengths: Array, size: int) -> tuple[Array, Array]:
    """Return a hash of the first `size` words of each cell, and those words but the first."""
    view: Array = np.ndarray(len(text) - 7, "<u8", text, strides=(1,))
    keys, tails = np.empty(len(starts), np.uint64), np.empty((size - 1, len(starts)), np.uint64)
    for part in _chunks(len(starts)):
        at, left = starts[part].astype(np.intp), lengths[part].astype(np.intp)
        key = view[at] & _MASKS.take(left, mode="clip")
        for word in tails:
            at, left = np.minimum(at + 8, len(view) - 1), left - 8
            word[part] = view[at] & _MASKS.take(left, mode="clip")
            key = (key ^ (key >> np.uint64(29))) * _MIXER + word[part]
        keys[part] = key * _MIXER
    return keys, tails


def _chunks(size: int) -> Iterator[slice]:
    return (slice(start, min(start + _CHUNK, size)) for start in range(0, size, _CHUNK))


def _strings(text: bytes, starts: Array, lengths: Array) -> Array:
    """Decode the cells at these positions, many at a time."""
    data = np.frombuffer(text, np.uint8)
    values = np.empty(len(starts), object)
    for part in _chunks(len(starts)):
        first, spans = starts[part], lengths[part] + 1
        ends = np.cumsum(spans, dtype=np.int32)
        picked = data.take(np.repeat(first - (ends - spans), spans) + np.arange(ends[-1], dtype=np.int32))
        picked[ends - 1] = _NEWLINE
        joined = picked[:-1].tobytes().decode()
        if '"' in joined and joined.count('"') == 2 * np.count_nonzero(data[first] == _QUOTE):
            joined = picked[:-1].tobytes().translate(None, b'"').decode()
        cells = joined.split("\n")
        if '"' in joined or any(mark in joined for mark in INVISIBLE):
            cells = [clean(_unquoted(cell)) for cell in cells]
        elif not joined.isascii() or np.count_nonzero(picked <= _SPACE) > len(cells):
            cells = list(map(str.strip, cells))
        values[part] = cells
    return values


def _unquoted(cell: str) -> str:
    if '"' not in cell:
        return cell
    inner, _, tail = cell.partition('"')[2].rpartition('"')
    return inner.replace('""', '"') + tail
