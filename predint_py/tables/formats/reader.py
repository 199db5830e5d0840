"""From a file of any supported kind to its cells. The content decides the kind, and the name does not."""

import io
import os
import re
import sys
import zlib
from importlib import import_module
from pathlib import Path
from typing import IO, Any

from predint_py._files import PathLike, expanded
from predint_py.errors import refusal
from predint_py.tables.formats.sheet import Sheet
from predint_py.tables.formats.sizes import MAX_ROWS as MAX_ROWS
from predint_py.tables.formats.text.files import read_text

MAX_BYTES = 100 * 10**6
_COMPRESSIONS = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9](?:1AY&SY|\x17rE8P)", "lzma": rb"\xfd7zXZ"}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_R_FILE = re.compile(rb"RD[XA][23]\r?\n|X\n\0\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n")
_MARKUP = re.compile(
    rb"[\xef\xbb\xbf\xfe\xff\s]*(?:<(?:[!?]|[\w:]*workbook|\w+:document|(?:html|head|meta|link|title|style|body|table|div|"
    rb"p|h\d|br?|font|center|span|form|script)[\s>/])|MIME-Version:)",
    re.I,
)


def load(source: PathLike | IO[Any]) -> tuple[str, bytes]:
    """Return the name and the content of a path, an open file, or "-" for standard input."""
    try:
        if isinstance(source, str | os.PathLike) and str(source) != "-":
            with expanded(source).open("rb") as file:
                name, content = Path(source).name, file.read(MAX_BYTES + 1)
        elif isinstance(source, str | os.PathLike):
            name, content = "standard input", sys.stdin.buffer.read(MAX_BYTES + 1)
        elif hasattr(source, "read"):
            name, content = Path(str(getattr(source, "name", "the input"))).name, source.read(MAX_BYTES + 1)
        else:
            text = "read_table needs a path or an open file, not a {kind}."
            raise refusal("not-a-file", text, kind=type(source).__name__)
    except OSError as error:
        raise refusal("cannot-read", "Cannot read {path}: {cause}.", path=str(source), cause=error.strerror) from None
    if len(content) > MAX_BYTES:
        text = "{file} is larger than the limit of {limit} MB. Export fewer rows or columns."
        raise refusal("file-too-large", text, file=name, limit=MAX_BYTES // 10**6)
    return name, content.encode() if isinstance(content, str) else content


def unpack(content: bytes) -> bytes:
    """Return the content without its gzip, bzip2 or xz compression, if it has one."""
    for module, mark in _COMPRESSIONS.items():
        if re.match(mark, content):
            library = import_module(module)
            try:
                content = library.open(io.BytesIO(content)).read(MAX_BYTES + 1)
            except (OSError, EOFError, MemoryError, zlib.error, getattr(library, "LZMAError", OSError)) as error:
                text = "The compressed file is damaged ({cause})."
                raise refusal("damaged-archive", text, cause=str(error) or type(error).__name__) from None
            if len(content) > MAX_BYTES:
                text = "The file unpacks to more than the limit of {limit} MB. Export fewer rows or columns."
                raise refusal("unpacks-too-large", text, limit=MAX_BYTES // 10**6)
    return content


def is_r_file(content: bytes) -> bool:
    """Return whether unpacked content is an rds or RData file."""
    return bool(_R_FILE.match(content))


def read_sheets(
    content: bytes, *, encoding: str | None = None, delimiter: str | None = None, fallback_encoding: str | None = None
) -> list[Sheet]:
    """Return the one sheet of a text file, or every sheet of a workbook in order, hidden and empty ones too.

    `fallback_encoding` takes the place of a guess, where a text file has no byte order mark and is not UTF-8.
    """
    if content.startswith(_WORKBOOKS):
        from predint_py.tables.formats.workbooks.opening import read_workbook

        return read_workbook(content, 5 * MAX_BYTES)
    if _MARKUP.match(content[:2000].replace(b"\0", b"")):  # UTF-16 has a zero beside each letter
        from predint_py.tables.formats.workbooks.opening import read_markup

        return read_markup(content, encoding, fallback_encoding)
    return [read_text(content, encoding, delimiter, fallback_encoding)]
