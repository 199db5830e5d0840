"""From a file of any supported kind to its cells."""

import io
import os
import sys
import zlib
from importlib import import_module
from pathlib import Path
from typing import IO, Any

from predint_py._files import PathLike
from predint_py.errors import InputError
from predint_py.tables.sheet import Sheet
from predint_py.tables.sizes import MAX_ROWS as MAX_ROWS
from predint_py.tables.text_files import read_text

MAX_BYTES = 100 * 10**6
_COMPRESSIONS = {b"\x1f\x8b": "gzip", b"BZh9": "bz2", b"\xfd7zXZ": "lzma"}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
R_FILES = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0", b"A\n3\n2", b"A\n2\n2")


def load(source: PathLike | IO[Any]) -> tuple[str, bytes]:
    try:
        if isinstance(source, str | os.PathLike) and str(source) != "-":
            with Path(source).expanduser().open("rb") as file:
                name, content = Path(source).name, file.read(MAX_BYTES + 1)
        elif isinstance(source, str | os.PathLike):
            name, content = "standard input", sys.stdin.buffer.read(MAX_BYTES + 1)
        elif hasattr(source, "read"):
            name, content = Path(str(getattr(source, "name", "the input"))).name, source.read(MAX_BYTES + 1)
        else:
            raise InputError(f"read_table needs a path or an open file, not a {type(source).__name__}.")
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror}.") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{name} is larger than the limit of {MAX_BYTES // 10**6} MB. Export fewer rows or columns.")
    return name, content.encode() if isinstance(content, str) else content


def unpack(content: bytes) -> bytes:
    for mark, module in _COMPRESSIONS.items():
        if content.startswith(mark):
            library = import_module(module)
            try:
                content = library.open(io.BytesIO(content)).read(MAX_BYTES + 1)
            except (OSError, EOFError, zlib.error, getattr(library, "LZMAError", OSError)) as error:
                raise InputError(f"The compressed file is damaged ({error}).") from None
            if len(content) > MAX_BYTES:
                raise InputError(f"The file unpacks to more than the limit of {MAX_BYTES // 10**6} MB.")
    return content


def read_sheets(
    content: bytes, *, encoding: str | None = None, delimiter: str | None = None, fallback_encoding: str | None = None
) -> list[Sheet]:
    """The one sheet of a text file, or every worksheet of a workbook in order, hidden and empty ones too.

    `fallback_encoding` takes the place of a guess, where a text file has no byte order mark and is not UTF-8.
    """
    if content.startswith(_WORKBOOKS):
        from predint_py.tables.workbooks import read_workbook

        return read_workbook(content, 5 * MAX_BYTES)
    return [read_text(content, encoding, delimiter, fallback_encoding)]
