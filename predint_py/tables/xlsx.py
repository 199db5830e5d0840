"""Excel's zipped workbooks: xlsx, xlsm and xlsb. Calamine reads the values, and we add what it hides."""

import io
import posixpath
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, fromstring
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from predint_py.errors import InputError
from predint_py.tables import sizes, xlsb
from predint_py.tables.sheet import Merged, Unreadable
from predint_py.tables.worksheets import Shown, Worksheet, address, shown_as, uncalculated
from predint_py.tables.xlsx_cells import Hidden, count_rows, find_hidden, summed_cells

_SHORTEST_ROW = 26  # bytes of XML


def read_xlsx(content: bytes, archive: ZipFile) -> Iterator[Worksheet]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    parts = _Parts(archive)
    paths = [parts.sheets[each.name] for each in sheets]
    if not parts.binary and sum(map(parts.size, paths)) > _SHORTEST_ROW * sizes.MAX_ROWS:
        sizes.check_rows(sum(count_rows(parts.read(path)) for path in paths))
    for each, path in zip(sheets, paths, strict=True):
        sheet = Worksheet(each.name, each.visible != SheetVisibleEnum.Visible)
        if parts.binary:
            hidden, sheet.merged = xlsb.find_hidden(parts.read(path), parts.styles)
        else:
            hidden = find_hidden(parts.read(path), parts.styles, parts.calculated)
        hidden.extent.check(sheet.name)
        _fill(sheet, book, hidden)
        yield sheet


def _fill(sheet: Worksheet, book: CalamineWorkbook, hidden: Hidden) -> None:
    found = book.get_sheet_by_name(sheet.name)
    try:
        rows = found.to_python()
    except OverflowError:  # a duration of millions of years
        for place, cell in hidden.cells.items():
            if isinstance(cell, Unreadable) and cell[0] not in "#=":
                raise InputError(f"The cell {address(*place)} of the sheet {sheet.name!r} {cell.reason}") from None
        raise
    top, left = found.start or (0, 0)
    margin: list[Any] = [""] * left
    sheet.rows = {line: margin + row for line, row in enumerate(rows, top + 1) if row.count("") < len(row)}
    for (first_row, first_column), (last_row, last_column) in found.merged_cell_ranges or []:
        sheet.merged.append(Merged(first_row + 1, last_row + 1, first_column, last_column))
    for place, cell in hidden.cells.items():
        sheet.put(*place, cell)
    for place, formula in hidden.zeros.items():
        sheet.put(*place, uncalculated(formula))
    for place, formula in hidden.zeros.items():  # a sum of zeros is right, whoever stored it
        terms = summed_cells(formula)
        if terms and all(sheet.get(*term) in (0, "") for term in terms) and any(sheet.get(*t) == 0 for t in terms):
            sheet.put(*place, 0.0)


class _Parts:
    """The files in the archive, and what they say of the whole workbook."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._members = {each.filename.replace("\\", "/").lower(): each for each in archive.infolist()}
        main = next((path for kind, path in self._links("").values() if kind == "officeDocument"), "xl/workbook.xml")
        links = self._links(main)
        by_kind = {kind: path for kind, path in links.values() if path in self._members}
        self.binary = main.endswith(".bin")
        self.styles: dict[int, Shown] = {}
        if styles := by_kind.get("styles"):
            numbers, formats = (xlsb.read_styles if self.binary else _read_styles)(self.read(styles))
            self.styles = {at: shown for at, number in enumerate(numbers) if (shown := shown_as(number, formats))}
        if self.binary:
            names, self.calculated = xlsb.read_sheet_names(self.read(main)), True
        else:
            book = fromstring(self.read(main))
            names = {each.get("name", ""): _link(each) for each in book.iterfind("{*}sheets/{*}sheet")}
            # Writers that cannot calculate ask the next program to. Excel may keep that wish, but adds its chain.
            wish = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr"))
            self.calculated = not wish or "calcChain" in by_kind
        self.sheets = {name: links[link][1] for name, link in names.items() if link in links}

    def read(self, path: str) -> bytes:
        return self._archive.read(self._members[path])

    def size(self, path: str) -> int:
        return self._members[path].file_size

    def _links(self, source: str) -> dict[str, tuple[str, str]]:
        """The kind and path of each part that `source` refers to."""
        folder, name = posixpath.split(source)
        path = posixpath.join(folder, "_rels", name + ".rels")
        return {
            link.get("Id", ""): (
                posixpath.basename(link.get("Type", "")),
                posixpath.normpath(posixpath.join(folder, link.get("Target", ""))).lstrip("/").lower(),
            )
            for link in (fromstring(self.read(path)) if path in self._members else ())
        }


def _link(sheet: Element) -> str:
    return next((value for name, value in sheet.items() if name.endswith("}id")), "")


def _read_styles(xml: bytes) -> tuple[list[int], dict[int, str]]:
    """The number of each style's format, and the formats that are not built in."""
    root = fromstring(xml)
    formats = {int(each.get("numFmtId", 0)): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/*")}
    return [int(each.get("numFmtId", 0)) for each in root.iterfind("{*}cellXfs/*")], formats
