"""The raw cells of a text file or a sheet, before any of them is understood."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from predint_py.errors import InputError
from predint_py.tables.names import matches
from predint_py.tables.sheet import Sheet
from predint_py.tables.workbooks import choose_part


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


def choose_grid(sheets: list[Sheet], chosen: str | int | None, wanted: list[str]) -> Grid:
    if chosen is not None:
        names = [sheet.name for sheet in sheets]
        return _grid(sheets[names.index(choose_part(names, chosen, "sheet"))])
    filled = {sheet.name: _grid(sheet) for sheet in sheets if len(sheet) and not sheet.hidden}
    fitting = {name: grid for name, grid in filled.items() if wanted and _has_columns(grid, wanted)} or filled
    if len(fitting) > 1:
        raise InputError(f"The workbook has several sheets: {', '.join(map(repr, fitting))}. Choose one with sheet.")
    return next(iter(fitting.values()), Grid([]))


def _has_columns(grid: Grid, wanted: list[str]) -> bool:
    return any(all(matches(row.cells, name) for name in wanted) for row in grid.rows[:100])


def _grid(sheet: Sheet) -> Grid:
    rows: list[Row] = []
    for place, line in enumerate(sheet.lines.tolist()):
        rows += [Row(blank, []) for blank in range(len(rows) + 1, line)]
        cells = sheet.row(place)[: None if sheet.widths is None else sheet.widths[place]]
        rows.append(Row(line, cells, sheet.quoted is not None and bool(sheet.quoted[place])))
    return Grid(rows, sheet.delimiter, sheet.warnings)
