"""Text files: from their bytes to one sheet."""

import io
import re

import numpy as np

from predint_py._typing import Array
from predint_py.errors import refusal
from predint_py.tables.formats import sizes
from predint_py.tables.formats.sheet import Cells, Sheet, with_content
from predint_py.tables.formats.text import bulk
from predint_py.tables.formats.text.delimiters import detect_delimiter
from predint_py.tables.formats.text.encodings import to_utf8
from predint_py.tables.formats.text.records import Records, split_records

NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}
_LONGEST_LINE = 4 * 10**6  # bytes
_NEWLINE, _RETURN = 10, 13  # as bytes


def read_text(
    content: bytes, encoding: str | None, delimiter: str | None, fallback: str | None, *, in_bulk: bool = True
) -> Sheet:
    """Return the cells of a text file. Refuse a binary file, one that is too large, or a delimiter that cannot be one.

    The delimiter is the given one, or else the one that a first line such as "sep=;" declares for Excel, or else is
    detected. The `fallback` encoding takes the place of a guess. Without `in_bulk`, the csv module reads every line;
    tests use that to check the faster way.
    """
    text, encoding, warnings = to_utf8(content, encoding, fallback)
    if b"\0" in text:
        raise refusal(
            "unknown-kind-of-file", "This is no text file, workbook or R data file. Save the table as CSV or xlsx."
        )
    if b"\r" in text:
        text = text.replace(b"\r", b"") if _only_crlf(text) else text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    _check_lines(text)
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*\s*', (first := io.BytesIO(text).readline()).decode(), re.I):
        # An empty line takes the declaration's place, so that the other lines keep their numbers.
        text, delimiter = b"\n" + text[len(first) :], delimiter or declared[1]
    delimiter = NAMED_DELIMITERS.get(delimiter or "", delimiter) or detect_delimiter(
        map(bytes.decode, io.BytesIO(text))
    )
    if len(delimiter) != 1 or delimiter in '"\r\n':
        problem = "{option.delimiter} must be one character, 'tab' or 'space', not {delimiter!r}."
        raise refusal("bad-delimiter", problem, "delimiter", delimiter=delimiter)
    if delimiter == " ":  # R's write.table escapes quotation marks with a backslash
        text = _stripped(text.replace(b'\\"', b'""') if b"\\" in text else text)
    text += bulk.PADDING if text.endswith(b"\n") else b"\n" + bulk.PADDING
    places, columns, widths, quoted = _split(text, delimiter, in_bulk and delimiter.isascii())
    return Sheet(
        places + 1, columns, delimiter=delimiter, widths=widths, quoted=quoted, encoding=encoding, warnings=warnings
    )


def _only_crlf(text: bytes) -> bool:
    """Return whether every carriage return is followed by a newline, as Windows ends its lines."""
    data = np.frombuffer(text, np.uint8)
    return data[-1] != _RETURN and not np.any((data[:-1] == _RETURN) & (data[1:] != _NEWLINE))


def _stripped(text: bytes) -> bytes:
    """Return the text without white space at the ends of its lines."""
    data = np.frombuffer(b"\n%b\n" % text, np.uint8)
    breaks = np.flatnonzero(data == _NEWLINE)
    edges = np.append(data[breaks[1:] - 1], data[breaks[:-1] + 1])
    # There is nothing to strip if each line is empty, or begins and ends with a visible ASCII character.
    if np.all((edges == _NEWLINE) | ((edges > ord(" ")) & (edges < 128))):
        return text
    return "\n".join(map(str.strip, text.decode().split("\n"))).encode()


def _check_lines(text: bytes) -> None:
    """Refuse an endless line, or too many lines, before any is split.

    The lines with content must be within the limit on rows, and all lines together within three times that limit.
    """
    for start in range(0, len(text) - _LONGEST_LINE, _LONGEST_LINE):
        if text.find(b"\n", start, start + _LONGEST_LINE) < 0:
            problem = "Line {line} is over {limit} MB long, so this is no table with a row on each line."
            raise refusal("line-too-long", problem, line=text.count(b"\n", 0, start) + 1, limit=_LONGEST_LINE // 10**6)
    data = np.frombuffer(text, np.uint8)
    lines = 1 + sum(int(np.count_nonzero(data[at : at + 2**18] == _NEWLINE)) for at in range(0, len(data), 2**18))
    if lines > sizes.MAX_ROWS:
        sizes.check_rows(lines // 3)
        # Without delimiters and quotation marks, a line has content if no newline directly follows the one before it.
        breaks = np.frombuffer(b"\n" + text.translate(None, b'\t ,;|"'), np.uint8) == _NEWLINE
        sizes.check_rows(int(np.count_nonzero(breaks[:-1] > breaks[1:])))


def _split(text: bytes, delimiter: str, in_bulk: bool) -> tuple[Array, list[Cells], Array, Array]:
    """Split a text into cells, and refuse it if one line has so many that the table would be too large.

    Return the line of each row with content (counted from 0), the columns, each row's number of cells, and whether each
    row starts with a quotation mark. Regular lines are split by `bulk`, and the others by the csv module.
    """
    scan = bulk.scan(text, delimiter if in_bulk else "\n")
    regular, widths = scan.regular & in_bulk, scan.widths
    records = split_records(text, scan.bounds, map(int, np.flatnonzero(~regular)), widths, delimiter)
    places = np.flatnonzero(widths)
    widths = widths[places]
    width = int(widths.max(initial=0))
    if width > sizes.MAX_COLUMNS or not sizes.fits(len(places) * width, int(widths.sum())):
        problem = "Line {line} has {cells:,} cells, which makes the table too large. Correct it, or drop columns."
        raise refusal("line-too-wide", problem, line=int(places[widths.argmax()]) + 1, cells=width)
    first_cells, scanned_widths = scan.first[places], np.where(regular[places], widths, 0)
    columns = [_column(text, scan, first_cells + at, scanned_widths > at, records, at, places) for at in range(width)]
    if not (filled := with_content(columns, len(places))).all():
        places, widths = places[filled], widths[filled]
        columns = [Cells(codes[filled], values) for codes, values in columns[: widths.max(initial=0)]]
    return places, columns, widths, _quoted(text, scan.bounds, places)


def _column(text: bytes, scan: bulk.Scan, cells: Array, held: Array, records: Records, at: int, places: Array) -> Cells:
    """Return the column at the position `at`, for the rows that start on the lines `places`.

    `held` marks the rows whose cell was found by the scan, and `cells` has that cell's number in the scan. The cells of
    irregular rows come from `records`. A row that is too short gets the empty cell, which is the last value.
    """
    if held.all():
        return bulk.gather(text, scan.starts.take(cells), scan.ends.take(cells))
    cells = cells[held]
    scanned = bulk.gather(text, scan.starts.take(cells), scan.ends.take(cells))
    lines, rest = records.column(at)
    codes = np.full(len(places), len(scanned.values) + len(rest.values))
    codes[held] = scanned.codes
    codes[np.searchsorted(places, lines)] = rest.codes + len(scanned.values)
    return Cells(codes, np.concatenate([scanned.values, rest.values, np.array([""], object)]))


def _quoted(text: bytes, bounds: Array, places: Array) -> Array:
    """Return whether each line starts with a quotation mark, after any white space."""
    if b'"' not in text:
        return np.zeros(len(places), bool)
    first = np.frombuffer(text, np.uint8)[bounds[places]]
    quoted: Array = first == ord('"')
    # Only lines that may start with white space are decoded. In UTF-8, spaces beyond ASCII start with these four bytes.
    for row in np.flatnonzero((first <= ord(" ")) | np.isin(first, (0xC2, 0xE1, 0xE2, 0xE3))):
        quoted[row] = text[bounds[places[row]] : bounds[places[row] + 1]].decode().lstrip().startswith('"')
    return quoted
