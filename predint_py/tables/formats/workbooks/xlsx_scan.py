"""A quick look at the bytes of an xlsx sheet: whether calamine can be trusted with it, and which rows it cannot."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from predint_py.tables.formats import sizes
from predint_py.tables.formats.workbooks.xlsx_cells import Book, column_number

_START, _END = b"<sheetData>", b"</sheetData>"
_HIDDEN_ROW = re.compile(rb'<row r="(\d+)"[^<>]* (?:hidden="(?:1|true)"|ht="0(?:\.0*)?")')
#: Calamine copies a shared string for each cell that has it. Those up to this length cannot add up to much.
_SHORT_STRING = 500
_MOST_ALTERNATIVES = 300  # in one pattern


class Scan(NamedTuple):
    """What the look at one sheet found."""

    data: memoryview  # The element with all cells.
    excerpt: bytes  # The whole sheet, with only those rows that may have a cell that calamine gets wrong.
    hidden_lines: set[int]
    rows: int  # At least so many rows have a value.
    cells: int  # The cells with content.
    area: int  # At most so many empty cells lie around them.


def scan(xml: bytes, book: Book) -> Scan | None:
    """Return what is needed to have calamine read a sheet, or None if the sheet must be read from its XML.

    The sheet is searched as bytes, which is safe only if it is written as all spreadsheet programs write it: every row
    and cell begins with its address, and there are no comments, prefixes or unusual quotation marks. The answer is also
    None if calamine would need too much memory, or if the cells that it gets wrong cannot be picked out.
    """
    start, end = xml.find(_START), xml.find(_END)
    lines = re.findall(rb'<row r="(\d{1,7})"', xml)
    # A cell that names no style has style 0. If that style bears on meaning, no pattern can find its cells.
    if not 0 <= start < end or not lines or 0 in book.styles:
        return None
    addressed = xml.count(b'<c r="', start, end)
    irregular = [
        # a cell that does not begin with its address, or whose line has more digits than any row's
        rb'<c(?! r="[A-Z]{1,3}[1-9]\d{0,%d}")[\s>/]' % (max(map(len, lines)) - 1),
        rb":(?:c[\s>/]|row)",  # a prefix for the namespace
        rb"=(?:\s*'|\s+\"|(?<=\s=)\")(?=[^<>]*>)",  # an attribute in other quotation marks, or with spaces
    ]
    if (
        xml.count(b"r=", start, end) != addressed + len(lines)
        or xml.count(b"<row", start, end) != len(lines)
        or xml.find(b"!--", start, end) >= 0
        or any(re.compile(pattern).search(xml, start, end) for pattern in irregular)
    ):
        return None
    # Only columns from AA on are looked for. Without any, the sheet is taken to reach to Z, which is column 25.
    columns = set(re.findall(rb'<c r="([A-Z]{2,})', xml))
    area = max(map(int, lines)) * (1 + max((column_number(letters.decode()) for letters in columns), default=25))
    cells = xml.count(b"</c>", start, end)
    patterns = _patterns_of_special_cells(book)
    if not sizes.fits(area, cells) or _repeats_long_strings(xml, book) or patterns is None:
        return None
    rows: set[tuple[int, int]] = set()
    for pattern in patterns:
        rows.update(_rows_with(re.compile(pattern), xml, start, end))
    excerpt = b"".join([xml[:start], _START, *(xml[first:last] for first, last in sorted(rows)), xml[end:]])
    hidden = {*map(int, _HIDDEN_ROW.findall(xml))} if b' hidden="' in xml or b' ht="0' in xml else set()
    filled = xml.count(b"</c></row>")  # at least so many rows have a value
    return Scan(memoryview(xml)[start : end + len(_END)], excerpt, hidden, filled, cells, area - min(area, cells))


def without_counts(strings_xml: bytes) -> bytes:
    """Return the shared strings without their declared number, for which calamine would reserve memory."""
    return strings_xml.replace(b"uniqueCount", b"ignored") or b"<sst></sst>"


def _patterns_of_special_cells(book: Book) -> list[bytes] | None:
    """Return patterns that together find every cell that calamine may read wrongly, or None if they would be too long.

    Those cells are errors, text in several fonts, formulas whose result is missing or in doubt, cells whose style bears
    on their meaning, and numbers that are formatted as dates but may be none.
    """
    dates = [number for number, style in book.styles.items() if book.is_plain_date(style)]
    others = [number for number, style in book.styles.items() if not book.is_plain_date(style)]
    strings = book.marked_strings()
    if len(strings) > _MOST_ALTERNATIVES:
        return None
    patterns = [rb't="e"', rb"<rPr"]
    if book.calculated and book.formula_look is None:  # only a formula that is not followed by its result
        patterns += [rb"</f>(?!<v>[^<])", rb"<f\b[^<>]*/>(?!<v>[^<])"]
    else:
        patterns.append(rb"<f\b")
    if others:
        patterns.append(rb's="%b"[^<>/]*>' % _any_of(others))
    if dates:  # only a number that may be too small or too large for a date
        patterns.append(rb's="%b"[^<>/]*>(?!(?:<f\b[^<]*(?:</f>)?)?<v>\d{1,6}(?:\.\d*)?<|<is>)' % _any_of(dates))
    if strings:
        patterns.append(rb't="s"[^<>]*>\s*<v>%b<' % _any_of(strings))
    return patterns


def _any_of(numbers: Iterable[int]) -> bytes:
    """Return a pattern that matches any of these numbers."""
    return b"(?:%b)" % b"|".join(b"%d" % number for number in numbers)


def _rows_with(pattern: re.Pattern[bytes], xml: bytes, start: int, end: int) -> Iterator[tuple[int, int]]:
    """Yield where each row starts and ends in which the pattern matches."""
    while match := pattern.search(xml, start, end):
        first, last = xml.rindex(b"<row ", 0, match.start()), xml.index(b"</row>", match.start()) + len(b"</row>")
        yield first, last
        start = last


def _repeats_long_strings(xml: bytes, book: Book) -> bool:
    """Return whether the cells' shared strings would take too much memory as copies."""
    if book.longest_string <= _SHORT_STRING or book.longest_string * xml.count(b't="s"') <= sizes.MAX_TEXT:
        return False
    uses = Counter(re.findall(rb't="s"[^<>]*>\s*<v>(\d{1,9})<', xml))
    if uses.total() != xml.count(b't="s"'):  # Some uses could not be counted, so assume the worst.
        return True
    lengths = dict(enumerate(len(str(text)) for text in book.strings))
    return sum(times * lengths.get(int(number), 0) for number, times in uses.items()) > sizes.MAX_TEXT
