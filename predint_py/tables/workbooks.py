"""Workbooks of every kind: which reader takes them, and what is said when they are damaged."""

import io
from collections.abc import Iterator
from zipfile import ZipFile

from predint_py.errors import InputError
from predint_py.tables import sizes
from predint_py.tables.sheet import Sheet
from predint_py.tables.worksheets import Worksheet


def read_workbook(content: bytes, most_bytes: int) -> list[Sheet]:
    sheets: list[Sheet] = []
    try:
        for worksheet in _worksheets(content, most_bytes):
            sheets.append(worksheet.to_sheet())
            sizes.check_rows(sum(map(len, sheets)))
    except (InputError, MemoryError, ImportError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # damage shows as errors of any class, and a panic in Rust is no Exception
        where = f" after its sheet {sheets[-1].name!r}" if sheets else ""
        raise InputError(
            f"The workbook cannot be opened{where} ({str(error)[:200] or type(error).__name__}). "
            "It may be damaged. Save it again as xlsx, without a password."
        ) from None
    return sheets


def _worksheets(content: bytes, most_bytes: int) -> Iterator[Worksheet]:
    if not content.startswith(b"PK"):
        from predint_py.tables.xls import read_xls

        return read_xls(content)
    archive = ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > most_bytes:
        raise InputError(f"The workbook unpacks to over {most_bytes // 10**6} MB. Save one sheet as CSV.")
    if damaged := archive.testzip():
        raise ValueError(f"its part {damaged} fails its checksum")
    if "content.xml" in archive.namelist():
        from predint_py.tables.ods import read_ods

        return read_ods(archive)
    from predint_py.tables.xlsx import read_xlsx

    return read_xlsx(content, archive)
