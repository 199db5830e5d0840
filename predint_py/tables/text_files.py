"""Text files: their encoding and their delimiter."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice

import numpy as np

from predint_py.errors import InputError
from predint_py.tables.columns import columns_of
from predint_py.tables.grid import Grid, Row, clean
from predint_py.tables.sheet import Sheet
from predint_py.tables.spelling import is_value

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
_CODE_PAGES = [f"cp{number}" for number in (*range(1250, 1259), 932, 936, 949, 950)]
_DELIMITERS = "\t;,| "  # in order of preference
_ONE_COLUMN = "\x1f"
_SAMPLE_LINES = 300


def read_text(content: bytes, encoding: str | None, delimiter: str | None) -> Grid:
    text, warnings = _decode(content, encoding)
    if "\0" in text:
        raise InputError("This is no text file, workbook or R data file. Save the table as CSV or xlsx.")
    lines = list(io.StringIO(text, newline=None))
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*\s*', lines[0], re.I)):
        lines[0], delimiter = "\n", delimiter or declared[1]
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter or "", delimiter) or _detect(lines)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"delimiter must be one character, 'tab' or 'space', not {delimiter!r}.")
    return Grid(_split(lines, delimiter), delimiter, warnings)


def read_text_sheet(content: bytes, encoding: str | None, delimiter: str | None, fallback: str | None) -> Sheet:
    grid = read_text(content, encoding, delimiter)
    if grid.warnings and fallback:
        grid, encoding = read_text(content, fallback, delimiter), fallback
    rows = [row for row in grid.rows if row.filled]
    return Sheet(
        np.array([row.line for row in rows], np.intp),
        columns_of([row.cells for row in rows]),
        delimiter=grid.delimiter,
        widths=np.array([len(row.cells) for row in rows], np.intp),
        quoted=np.array([row.quoted for row in rows], bool),
        encoding=encoding,
        warnings=grid.warnings,
    )


def _decode(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content.count(0) > len(content) / 5:
        encoding = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8").lstrip("\ufeff"), []
    except LookupError:
        raise InputError(f"There is no encoding {encoding!r}. Try one like 'utf-8' or 'cp1252'.") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"The file is not valid {encoding} ({error}). Name its encoding.") from None
    patched = content.decode("utf-8", "replace")
    if 2 * patched.count("\ufffd") < len(re.findall(r"[^\x00-\x7f\ufffd]", patched)):
        return patched, ["The file is UTF-8 but for a few damaged characters, which are shown as \ufffd."]
    # Western text has its accented letters singly among plain ones, and short files mislead statistical detection.
    guess = "cp1252"
    if re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", content):
        from charset_normalizer import from_bytes

        best = from_bytes(content, cp_isolation=_CODE_PAGES).best()
        guess = best.encoding if best else "latin-1"
    note = f"The file is not UTF-8, and was read as {guess}. If its labels look wrong, set encoding."
    return content.decode(guess), [note]


def _split(lines: list[str], delimiter: str) -> list[Row]:
    rows: list[Row] = []
    # A comment is free text: a quotation mark in it must not open a cell.
    plain = (line.replace('"', "'") if line.startswith("#") and line.count('"') % 2 else line for line in lines)
    if delimiter == " ":  # R's write.table escapes quotation marks with a backslash
        plain = (line.strip().replace('\\"', '""') + "\n" for line in plain)
    reader = csv.reader(plain, delimiter=delimiter, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            broken = [cell for cell in cells if "\n" in cell]
            if any(_swallows_rows(cell, delimiter, len(rows[-1].cells) if rows else 2) for cell in broken) or (
                broken and "".join(lines[start : reader.line_num]).count('"') % 2
            ):
                raise csv.Error("a quotation mark is not closed")
            rows.append(Row(start + 1, [clean(cell) for cell in cells], lines[start].lstrip().startswith('"')))
            start = reader.line_num
    except csv.Error as error:
        raise InputError(f"Line {start + 1} cannot be split into cells: {error}. Correct that line.") from None
    return rows


def _swallows_rows(cell: str, delimiter: str, width: int) -> bool:
    """Whether a cell of several lines is really rows of numbers, between two stray quotation marks."""
    parts = [line.split(delimiter) for line in cell.split("\n")[1:]]
    return width > 1 and any(len(cells) == width and any(map(is_value, cells)) for cells in parts)


def _detect(lines: list[str]) -> str:
    """The delimiter that gives most lines one and the same number of cells."""
    sample = list(islice((line for line in lines if line.strip() and not line.startswith("#")), _SAMPLE_LINES))
    if _is_one_column(lines[:_SAMPLE_LINES]):
        return _ONE_COLUMN
    scores = {}
    for delimiter in _DELIMITERS:
        try:
            rows = [
                next(csv.reader([line.strip(" \n")], delimiter=delimiter, skipinitialspace=True)) for line in sample
            ]
        except csv.Error:
            continue
        # Lines count double where the delimiter sets a number free, which a comma within prose does not.
        widths = Counter(len(row) for row in rows if len(row) > 1)
        widths.update(len(row) for row in rows if len(row) > 1 and any(is_value(cell.strip()) for cell in row))
        scores[delimiter] = max(widths.values(), default=0)
    best = max(scores.values(), default=0)
    return next((mark for mark, score in scores.items() if score and score >= 0.7 * best), _ONE_COLUMN)


def _is_one_column(lines: list[str]) -> bool:
    """A line like 1,5 or 12 300 is one number, unless a heading has that comma or that many words too."""
    texts = [text for line in lines if (text := line.strip().strip('"'))]
    values, words = [text for text in texts if is_value(text)], [text for text in texts if not is_value(text)]
    words = [text for text in words if not text.startswith("#")] or words[-1:]
    parts = {len(text.split()) for text in values}
    spaced = len(parts) == 1 and parts != {1} and any(len(text.split()) in parts for text in words)
    return len(values) >= len(words) and not spaced and not any("," in text for text in words)
