"""The raw cells of a text file or a sheet, before any of them is understood."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Row(NamedTuple):
    line: int
    cells: list[Any]  # text is stripped, and an empty cell is ""
    quoted: bool = False  # whether the line starts with a quotation mark

    @property
    def filled(self) -> list[Any]:
        return [cell for cell in self.cells if cell != ""]

    @property
    def extent(self) -> int:
        """The number of cells up to the last filled one."""
        return max((place + 1 for place, cell in enumerate(self.cells) if cell != ""), default=0)


@dataclass
class Grid:
    rows: list[Row]
    delimiter: str | None = None  # None for a sheet
    warnings: list[str] = field(default_factory=list)


def clean(cell: Any) -> Any:
    return cell.strip().strip("\ufeff\u200b\x1a").strip() if isinstance(cell, str) else cell
