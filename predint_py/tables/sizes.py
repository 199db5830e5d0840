"""How large a table may be. These limits also bound the time and the memory that a damaged file can take."""

from predint_py.errors import refusal

MAX_ROWS = 2 * 10**6  # Rows with content, over all sheets of a file.
MAX_COLUMNS = 2**14
MAX_CELLS = 3 * 10**7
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


def fits(area: int, cells: int) -> bool:
    """Return whether a rectangle of this area may be laid out for so many cells. One stray cell can make it vast."""
    return area <= min(MAX_CELLS, _SPARE_CELLS + 10 * cells)
