"""How large a table may be."""

from predint_py.errors import InputError

MAX_ROWS = 2 * 10**6  # with content, over all sheets of a file
MAX_COLUMNS = 2**14
MAX_CELLS = 3 * 10**7  # in the rectangle that a sheet spans


def check_rows(rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"The file has more than the limit of {MAX_ROWS:,} rows. Export fewer rows, or sum them by cluster first."
        )
