"""Regular lines split into cells all at once, on their bytes. Only distinct cells become Python strings.

A line is regular if each quotation mark on it opens a cell, closes it, or is doubled within it.
"""

import csv
from typing import NamedTuple

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.tables.columns import INVISIBLE, clean
from predint_py.tables.sheet import Cells

PADDING = bytes(8)  # follows the text's last newline, so that a word can be read at any place
_NEWLINE, _QUOTE, _SPACE = b'\n" '
_BLOCK = 2**18  # bytes at a time, which stay in the processor's cache
_MASKS = np.array([2 ** (8 * length) - 1 for length in range(9)], np.uint64)
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Scan(NamedTuple):
    """Where the cells are. Only `bounds` means anything for a line that is not regular."""

    bounds: Array  # where each line starts, and where the last ends
    regular: Array
    widths: Array
    first: Array  # the place of each line's first cell in `starts` and `ends`
    starts: Array
    ends: Array


def scan(text: bytes, delimiter: str) -> Scan:
    data = np.frombuffer(text, np.uint8)
    parts, start, size = [], 0, len(text) - len(PADDING)
    while start < size:
        end = text.index(b"\n", min(start + _BLOCK, size - 1)) + 1
        parts.append(_scan_block(data[start:end], ord(delimiter), start))
        start = end
    breaks, regular, widths, starts, ends = map(np.concatenate, zip(*parts, strict=True))
    bounds, first = np.append(0, breaks + 1), np.cumsum(widths) - widths
    lengths = np.diff(bounds)
    widths[lengths == 1] = 0
    return Scan(bounds, regular & (lengths < csv.field_size_limit()), widths, first, starts, ends)


def _scan_block(data: Array, delimiter: int, offset: int) -> tuple[Array, ...]:
    newlines, quotes = data == _NEWLINE, data == _QUOTE
    ends = np.flatnonzero(newlines | (data == delimiter))
    regular = np.ones(np.count_nonzero(newlines), bool)
    if quotes.any():
        breaks, marks = np.flatnonzero(newlines), np.flatnonzero(quotes)
        counts = np.diff(np.searchsorted(marks, breaks), prepend=0)
        regular = counts % 2 == 0
        if not regular.all():
            quotes[marks[np.repeat(~regular, counts)]] = False
            marks = np.flatnonzero(quotes)
        regular[np.searchsorted(breaks, _strays(data, marks[::2], delimiter))] = False
        ends = ends[~np.logical_xor.accumulate(quotes)[ends]]
    starts = np.append(0, ends[:-1] + 1)
    if delimiter == _SPACE:  # a run of spaces is one delimiter
        kept = (ends > starts) | newlines[ends]
        starts, ends = starts[kept], ends[kept]
    last = np.flatnonzero(newlines[ends])
    places = (each.astype(np.int32) + offset for each in (starts, ends))
    return ends[last] + offset, regular, np.diff(last, prepend=-1), *places


def _strays(data: Array, opening: Array, delimiter: int) -> Array:
    """The opening marks that stand within a cell. Index -1 is the newline at the block's end."""
    before = data[opening - 1]
    odd = opening[(before != delimiter) & (before != _NEWLINE) & (before != _QUOTE)]
    return odd[(data[odd - 1] != _SPACE) | (data[odd - 2] != delimiter)]  # type: ignore[no-any-return]


def gather(text: bytes, starts: Array, ends: Array) -> Cells:
    """The cells ``text[start:end]``, unquoted and cleaned."""
    starts = starts.astype(np.intp)
    lengths = ends - starts
    codes, examples = _distinct(text, starts, lengths)
    values = _strings(text, starts[examples], lengths[examples])
    return Cells(codes, np.fromiter(values, object, len(values)))


def _distinct(text: bytes, starts: Array, lengths: Array) -> tuple[Array, Array]:
    """A code for each cell, and one cell for each code. Cells are compared as words of eight bytes."""
    view: Array = np.ndarray(len(text) - 7, "<u8", text, strides=(1,))
    words = [view[starts] & _MASKS.take(lengths, mode="clip")]
    key = words[0]
    # The few cells that are longer than the rest, such as a title, get a code each.
    while np.count_nonzero(alone := lengths > 8 * len(words)) > len(starts) // 32 and len(words) < 32:
        done = 8 * len(words)
        words.append(view[np.minimum(starts + done, len(view) - 1)] & _MASKS.take(lengths - done, mode="clip"))
        key = (key ^ (key >> np.uint64(29))) * _MIXER + words[-1]
    key = key * _MIXER  # one to one, and spreads similar cells over the hash table
    key[alone] = 1
    codes, keys = pd.factorize(key, size_hint=1024)
    examples = np.empty(len(keys), np.intp)
    examples[codes] = np.arange(len(codes))
    if len(words) > 1 or alone.any():  # equal keys do not prove equal cells
        twins = examples[codes]
        alone |= alone[twins]
        for word in words[1:]:  # with the key, these settle the first word too
            alone |= word != word[twins]
        rest = np.flatnonzero(alone)
        codes[rest] = len(examples) + np.arange(len(rest))
        examples = np.append(examples, rest)
    return codes, examples


def _strings(text: bytes, starts: Array, lengths: Array) -> list[str]:
    data = np.frombuffer(text, np.uint8)
    values: list[str] = []
    for at in range(0, len(starts), 2**14):
        first, sizes = starts[at : at + 2**14], lengths[at : at + 2**14] + 1
        ends = np.cumsum(sizes)
        picked = data[np.repeat(first - (ends - sizes), sizes) + np.arange(ends[-1])]
        picked[ends - 1] = _NEWLINE
        joined = picked[:-1].tobytes().decode()
        if '"' in joined and joined.count('"') == 2 * np.count_nonzero(data[first] == _QUOTE):
            joined = joined.replace('"', "")
        cells = joined.split("\n")
        if '"' in joined or any(mark in joined for mark in INVISIBLE):
            values += [clean(_unquoted(cell)) for cell in cells]
        elif joined.isascii() and np.count_nonzero(picked <= _SPACE) == len(cells):
            values += cells
        else:
            values += map(str.strip, cells)
    return values


def _unquoted(cell: str) -> str:
    if '"' not in cell:
        return cell
    inner, _, tail = cell.partition('"')[2].rpartition('"')
    return inner.replace('""', '"') + tail
