"""Excel's xlsx and xlsm files.

`xlsx_cells` can read any sheet, and says what is right. A sheet in the usual layout is read faster by the library
calamine. Then `xlsx_cells` reads only the rows that `xlsx_scan` picks, since calamine shows no errors and no styles.
"""

import io
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, fromstring
from zipfile import ZipFile

from python_calamine import CalamineWorkbook

from predint_py.tables.formats import sizes
from predint_py.tables.formats.sheet import Look
from predint_py.tables.formats.workbooks import xlsx_scan
from predint_py.tables.formats.workbooks.archive import Archive
from predint_py.tables.formats.workbooks.fonts import Font
from predint_py.tables.formats.workbooks.number_formats import numbered_format
from predint_py.tables.formats.workbooks.worksheet import PLAIN, Style, Worksheet
from predint_py.tables.formats.workbooks.xlsx_cells import YES, Book, read_cells, read_font


def read_xlsx(archive: Archive) -> Iterator[Worksheet]:
    """Yield the worksheets.

    All sheets are scanned first. Calamine then gives the values of those that passed the scan, and their special cells
    are corrected from the XML. Any other sheet is read wholly from its XML.
    """
    main = archive.main_part()
    links, root = archive.links(main), fromstring(archive.read_small(main) or archive.read(main))
    book = _read_book(archive, root, {kind: path for kind, path in links.values() if path in archive})
    parts: list[tuple[Worksheet, bytes, xlsx_scan.Scan | None]] = []
    for entry in root.iterfind("{*}sheets/{*}sheet"):
        kind, path = links[next(value for name, value in entry.items() if name.endswith("}id"))]
        if kind != "worksheet":  # a chart or a macro
            continue
        sheet, xml, scan = Worksheet(entry.get("name", ""), entry.get("state", "visible") != "visible"), b"", None
        sheet.from_1904 = book.from_1904
        with sheet.reading():
            xml = archive.read(path)
            scan = xlsx_scan.scan(xml, book)
        parts.append((sheet, xml, scan))
    sizes.check_rows(sum(scan.rows for _, _, scan in parts if scan))
    values = _Calamine(book, {str(number): scan.data for number, (_, _, scan) in enumerate(parts) if scan})
    for number in range(len(parts)):
        sheet, xml, scan = parts.pop(0)  # Taking it out of the list lets its memory be freed.
        with sheet.reading():
            if scan and values.fill(sheet, str(number)):
                sheet.cells, sheet.area, sheet.hidden_lines = scan.cells, scan.area, scan.hidden_lines
                read_cells(scan.excerpt, book, sheet, only_special=True)
            elif sheet.failure is None:
                read_cells(xml, book, sheet, only_special=False)
        yield sheet


def _read_book(archive: Archive, root: Element, paths: dict[str, str]) -> Book:
    """Return what holds for all sheets. `root` is the workbook's main part, and `paths` has the others by kind."""
    settings: dict[str, str] = {}
    for tag in ("workbookPr", "calcPr"):
        for element in root.iterfind("{*}" + tag):
            settings.update(element.attrib)
    formula_look = None
    if settings.get("calcCompleted", "1") not in YES:
        formula_look = Look.STALE
    elif settings.get("calcMode") == "manual" and settings.get("calcOnSave", "1") not in YES:
        formula_look = Look.MANUAL
    return Book(
        _read_styles(archive.read_small(paths.get("styles", ""))),
        archive.read(paths["sharedStrings"]) if "sharedStrings" in paths else b"",
        from_1904=settings.get("date1904") in YES,
        # A program that cannot calculate asks for a full calculation on opening. Excel may keep that request when it
        # saves the file, but then also writes the part calcChain, which shows that it has calculated.
        calculated=settings.get("fullCalcOnLoad") not in YES or "calcChain" in paths,
        formula_look=formula_look,
    )


def _read_styles(xml: bytes) -> dict[int, Style]:
    """Return the styles that bear on a cell's meaning, by their numbers."""
    root = fromstring(xml or b"<none/>")
    codes = {int(entry.get("numFmtId", 0)): entry.get("formatCode", "") for entry in root.iterfind("{*}numFmts/*")}
    fonts = dict(enumerate(map(read_font, root.iterfind("{*}fonts/*"))))
    styles = (
        Style(numbered_format(int(entry.get("numFmtId", 0)), codes), fonts.get(int(entry.get("fontId", 0)), Font()))
        for entry in root.iterfind("{*}cellXfs/*")
    )
    return {number: style for number, style in enumerate(styles) if style != PLAIN}


class _Calamine:
    """The values of the sheets that were scanned.

    Calamine ends the whole process where a file declares more than memory holds. So it never sees the user's file, but
    one that is made here from the parts that were checked.
    """

    def __init__(self, book: Book, sheets: dict[str, memoryview]) -> None:
        """Open a workbook that has only these sheets' cells, the shared strings, and which styles show dates."""
        self._workbook: Any = None
        if not sheets:
            return
        dates = {number for number, style in book.styles.items() if style.format and style.format.is_date}
        # Excel's format 14 is a date, and 0 is General.
        numbers = [14 if number in dates else 0 for number in range(max(dates, default=0) + 1)]
        formats = "".join(f'<xf numFmtId="{number}"/>' for number in numbers)
        entries = "".join(f'<sheet name="{name}" r:id="{name}"/>' for name in sheets)
        parts = {
            "_rels/.rels": _links({"book": ("officeDocument", "xl/workbook.xml")}),
            "xl/_rels/workbook.xml.rels": _links({name: ("worksheet", f"worksheets/{name}.xml") for name in sheets}),
            "xl/workbook.xml": f'<workbook xmlns:r="{_LINKS}"><workbookPr date1904="{book.from_1904:d}"/>'
            f"<sheets>{entries}</sheets></workbook>",
            "xl/styles.xml": f"<styleSheet><cellXfs>{formats}</cellXfs></styleSheet>",
        }
        with ZipFile(file := io.BytesIO(), "w") as copy:
            for path, text in parts.items():
                copy.writestr(path, text)
            copy.writestr("xl/sharedStrings.xml", xlsx_scan.without_counts(book.strings_xml))
            for name, data in sheets.items():
                with copy.open(f"xl/worksheets/{name}.xml", "w") as part:
                    part.writelines([b"<worksheet>", data, b"</worksheet>"])
        file.seek(0)
        self._workbook = _or_none(lambda: CalamineWorkbook.from_filelike(file))

    def fill(self, sheet: Worksheet, name: str) -> bool:
        """Put the values into a sheet, and return whether that worked."""
        if not self._workbook:
            return False
        cells = _or_none(lambda: self._workbook.get_sheet_by_name(name, load_merged_cells=False))
        rows = _or_none(cells.to_python) if cells else None
        if rows is None:
            return False
        top, left = cells.start or (0, 0)
        margin: list[Any] = [""] * left
        sheet.rows = {line: margin + row for line, row in enumerate(rows, top + 1) if row.count("") < len(row)}
        return True


_LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def _links(targets: dict[str, tuple[str, str]]) -> str:
    """Return the XML of a part that lists links. `targets` has the kind and the path of each, by the link's name."""
    links = (
        f'<Relationship Id="{name}" Type="{_LINKS}/{kind}" Target="{path}"/>' for name, (kind, path) in targets.items()
    )
    return f"<Relationships>{''.join(links)}</Relationships>"


def _or_none(call: Any) -> Any:
    """Return what a call of calamine gives, or None if it fails. The slower reader then says what is wrong."""
    try:
        return call()
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in Rust is no Exception
        return None
