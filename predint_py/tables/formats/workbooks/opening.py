"""Which decoder takes a workbook or a web page, and what is said when it is damaged."""

import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial

from predint_py.errors import InputError, refusal
from predint_py.tables.formats import sizes
from predint_py.tables.formats.sheet import Sheet, count_characters
from predint_py.tables.formats.text.encodings import to_utf8, web_encoding
from predint_py.tables.formats.workbooks.archive import Archive
from predint_py.tables.formats.workbooks.worksheet import Worksheet, cause_of

_DECLARED_ENCODING = re.compile(rb"""<(?:meta\b[^<>]*?charset|\?xml\b[^<>]*?encoding)\s*=\s*["']?([\w.:-]+)""", re.I)


def read_workbook(content: bytes, most_bytes: int) -> list[Sheet]:
    """Return the sheets of an xlsx, xlsb, ods or xls file."""
    return _sheets(partial(_worksheets, content, most_bytes))


def read_markup(content: bytes, encoding: str | None, fallback_encoding: str | None) -> list[Sheet]:
    """Return the tables of a web page or an XML workbook. Many systems export those under the name .xls.

    The `encoding` that the user named comes first. The one that the file declares is used only if the text is not
    UTF-8, and then comes before the `fallback_encoding`. A file without a table is refused.
    """
    if content.lstrip().lower().startswith(b"mime-version"):
        from predint_py.tables.formats.workbooks.web.archives import pages_of_archive

        content = pages_of_archive(content)
    label = _DECLARED_ENCODING.search(content[:5000])
    declared = web_encoding(label[1].decode()) if label else None
    if declared == "iso2022_jp" and content.isascii():  # which would otherwise pass for UTF-8
        encoding = encoding or declared
    elif declared and declared.startswith("utf-16"):  # The label itself was just read as ASCII, so it is wrong.
        declared = None
    decoded = to_utf8(content, encoding, declared or fallback_encoding)
    sheets = _sheets(partial(_worksheets_of_markup, decoded.utf8.decode()))
    if not sheets:
        raise refusal("no-table-in-markup", "This web page or XML file has no table. Export the table as CSV or xlsx.")
    for sheet in sheets:
        sheet.warnings.extend(decoded.warnings)
    return sheets


def _sheets(worksheets: Callable[[], Iterator[Worksheet]]) -> list[Sheet]:
    """Run a decoder, hold its sheets to the limits on size, and turn any failure into a refusal."""
    sheets: list[Sheet] = []
    names: Counter[str] = Counter()
    rows = cells = area = characters = 0
    try:
        for worksheet in worksheets():
            names[worksheet.name] += 1  # only a faulty export repeats a name
            if names[worksheet.name] > 1:
                worksheet.name += f" ({names[worksheet.name]})"
            sheet = worksheet.to_sheet()
            sheets.append(sheet)
            rows += len(sheet)
            cells += worksheet.cells
            area += worksheet.area
            characters += sum(count_characters(column) for column in sheet.columns)
            sizes.check_rows(rows)
            sizes.check_tables(len(sheets))
            sizes.check_text(characters)
            # All sheets together may have twice as many empty or repeated cells as one sheet may.
            if not sizes.fits(area // 2, cells):
                text = "The workbook's sheets span too many cells. Copy the table to a new workbook."
                raise refusal("workbook-too-large", text)
    except (InputError, MemoryError, ImportError):
        raise
    except Exception as error:  # damage shows as errors of any class
        text = "The workbook cannot be opened ({cause}). It may be damaged. Save it again as xlsx, without a password."
        raise refusal("damaged-workbook", text, cause=cause_of(error)) from None
    return sheets


def _worksheets(content: bytes, most_bytes: int) -> Iterator[Worksheet]:
    """Start the decoder of a workbook. Only xls is no zip archive, and the others differ in their parts."""
    if not content.startswith(b"PK"):
        from predint_py.tables.formats.workbooks.xls import read_xls

        return read_xls(content)
    archive = Archive(content, most_bytes)
    if "content.xml" in archive:
        from predint_py.tables.formats.workbooks.ods import read_ods

        others = (archive.read_small(name) for name in ("styles.xml", "meta.xml", "settings.xml"))
        return read_ods(archive.open("content.xml"), *others)
    if archive.main_part().endswith(".bin"):
        from predint_py.tables.formats.workbooks.xlsb import read_xlsb

        return read_xlsb(archive)
    from predint_py.tables.formats.workbooks.xlsx import read_xlsx

    return read_xlsx(archive)


def _worksheets_of_markup(text: str) -> Iterator[Worksheet]:
    """Start the decoder that the first tag calls for: Excel 2003's XML, flat OpenDocument, or else a web page."""
    root = re.search(r"<(?![!?])(?:[\w.-]+:)?([\w-]+)", text)
    if root and root[1] == "Workbook":
        from predint_py.tables.formats.workbooks.xml_2003 import read_xml_2003

        return read_xml_2003(io.StringIO(text[root.start() :]))
    if root and root[1] == "document":
        from predint_py.tables.formats.workbooks.ods import read_ods

        whole = text[root.start() :].encode()
        # A flat file has its styles, metadata and settings in the same document as its cells.
        return read_ods(io.BytesIO(whole), b"", whole, whole)
    from predint_py.tables.formats.workbooks.web.pages import read_page

    return read_page(text)
