"""Finding the delimiter of a text file."""

import csv
from collections import Counter
from collections.abc import Iterable
from functools import cache
from itertools import chain, islice

from predint_py.tables.spelling.cells import is_value

_DELIMITERS = "\t;,| "  # in order of preference
_ONE_COLUMN = "\x1f"
_SAMPLE_LINES = 300


def detect_delimiter(lines: Iterable[str]) -> str:
    """Return the delimiter that gives most lines one and the same number of cells."""
    lines = iter(lines)
    head = list(islice(lines, _SAMPLE_LINES))
    if _is_one_column(head):
        return _ONE_COLUMN
    sample = list(islice((line for line in chain(head, lines) if line.strip() and line[0] != "#"), _SAMPLE_LINES))
    scores: dict[str, int] = {}
    holds_value = cache(is_value)
    for delimiter in _DELIMITERS:
        texts = [line.strip(" \n") for line in sample if delimiter in line]
        try:
            rows = [next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), []) for text in texts]
        except csv.Error:
            continue
        # Lines count double where the delimiter sets a number free, which a comma within prose does not.
        rows = [row for row in rows if len(row) > 1]
        widths = Counter(map(len, rows))
        widths.update(
            len(row) for row in rows if any(map(str.isdecimal, row)) or any(holds_value(cell.strip()) for cell in row)
        )
        scores[delimiter] = max(widths.values(), default=0)
        *earlier, score = scores.values()
        if score >= 0.7 * 2 * len(sample) and max(earlier, default=0) < 0.7 * score:
            break  # no later one can win
    best = max(scores.values(), default=0)
    return next((mark for mark, score in scores.items() if score and score >= 0.7 * best), _ONE_COLUMN)


def _is_one_column(lines: list[str]) -> bool:
    """Return whether lines like 1,5 or 12 300 are one number each. They are, unless a heading is split alike."""
    values: list[str] = []
    words: list[str] = []
    for line in lines:
        text = line.strip().strip('"')
        if is_value(text):
            values.append(text)
        elif "," in text and not text.startswith("#"):
            return False
        elif text:
            words.append(text)
    words = [text for text in words if not text.startswith("#")] or words[-1:]
    parts = {len(text.split()) for text in values}
    spaced = len(parts) == 1 and parts != {1} and any(len(text.split()) in parts for text in words)
    return len(values) >= len(words) and not spaced and not any("," in text for text in words)
