"""How large a table may be. These limits also bound the time and the memory that a damaged file can take."""

from predint_py.errors import refusal

MAX_ROWS = 2 * 10**6  # Rows with content, over all sheets of a file.
MAX_COLUMNS = 2**14
MAX_CELLS = 3 * 10**7
MAX_TABLES = 5000  # Sheets, or tables under each other.
MAX_TEXT = 5 * 10**8  # Characters in all cells. A workbook stores a text once, however many cells have it.
#: The empty cells that a table may have, beyond ten for each cell that its file spells out.
_SPARE_CELLS = 6 * 10**6


def check_rows(rows: int) -> None:
    """Refuse a file with too many rows."""
    if rows > MAX_ROWS:
        text = "The file has more than the limit of {limit:,} rows. Export fewer rows, or sum them by study first."
        raise refusal("too-many-rows", text, limit=MAX_ROWS)


def check_cells(cells: int) -> None:
    """Refuse a file with too many cells."""
    if cells > MAX_CELLS:
        text = "The file has more than the limit of {limit:,} cells. Export fewer rows or columns."
        raise refusal("too-many-cells", text, limit=MAX_CELLS)


def check_tables(tables: int) -> None:
    """Refuse a file with too many sheets or tables."""
    if tables > MAX_TABLES:
        text = "The file has more than the limit of {limit:,} sheets or tables. Export one table with all their rows."
        raise refusal("too-many-tables", text, limit=MAX_TABLES)


def check_text(characters: int) -> None:
    """Refuse a table whose cells hold too much text."""
    if characters > MAX_TEXT:
        text = "The cells hold more than the limit of {limit:,} characters. Remove the columns with long texts."
        raise refusal("too-much-text", text, limit=MAX_TEXT)


def fits(area: int, cells: int) -> bool:
    """Return whether a table of `area` cells (rows times columns) may be built, where the file spells out `cells`.

    The rest of the table is empty cells. One stray cell far from the others can make them too many for the memory.
    """
    return area <= min(MAX_CELLS, _SPARE_CELLS + 10 * cells)
