"""Finding the delimiter of a text file."""

import csv
from collections import Counter
from collections.abc import Iterable
from functools import cache
from itertools import chain, islice

from predint_py.tables.spelling.cells import is_value

_DELIMITERS = "\t;,| "  # in order of preference
#: The delimiter of a file with only one column: a control character that no table has, so that no line is split.
_ONE_COLUMN = "\x1f"
_SAMPLE_LINES = 300
#: A delimiter wins over a less preferred one if it has at least this share of that one's score.
_GOOD_ENOUGH = 0.7


def detect_delimiter(lines: Iterable[str]) -> str:
    """Return the delimiter that gives most lines one and the same number of cells.

    A delimiter's score is the number of sampled lines that it splits into its commonest number of cells. The first of
    `_DELIMITERS` that comes near the best score wins. If none splits any line, the answer is `_ONE_COLUMN`.
    """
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
        # A line counts double if one of its cells is then a number or a date, which is not so for a comma in prose.
        rows = [row for row in rows if len(row) > 1]
        widths = Counter(map(len, rows))
        widths.update(
            len(row) for row in rows if any(map(str.isdecimal, row)) or any(holds_value(cell.strip()) for cell in row)
        )
        scores[delimiter] = max(widths.values(), default=0)
        *earlier, score = scores.values()
        # No score is above twice the number of lines. So this one is good enough whatever follows, and no earlier is.
        if score >= _GOOD_ENOUGH * 2 * len(sample) and max(earlier, default=0) < _GOOD_ENOUGH * score:
            break
    best = max(scores.values(), default=0)
    return next((mark for mark, score in scores.items() if score and score >= _GOOD_ENOUGH * best), _ONE_COLUMN)


def _is_one_column(lines: list[str]) -> bool:
    """Return whether the lines are a single column, in which a line like 1,5 or 12 300 is one number.

    They are if at least half of them are a number or a date, unless a line of words shows that the comma or the space
    is a delimiter: it has a comma, or spaces split it into as many parts as they split each number.
    """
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
    # Comments are left out. But if all lines of words are comments, the last of them may be the heading.
    words = [text for text in words if not text.startswith("#")] or words[-1:]
    parts = {len(text.split()) for text in values}
    heading_is_split_alike = len(parts) == 1 and parts != {1} and any(len(text.split()) in parts for text in words)
    return len(values) >= len(words) and not heading_is_split_alike and not any("," in text for text in words)
