"""Files from the browser. They stay in memory, and their names are only ever labels."""

import io
import json
import re
import secrets
from dataclasses import dataclass, field
from urllib.parse import unquote

from starlette.requests import Request

from predint_py.errors import InputError

MAX_BYTES = 100 * 10**6
TOO_LARGE = f"That is more than the limit of {MAX_BYTES // 10**6} MB, so it was not read. Export fewer rows or columns."
_GARBLED = "The file did not arrive whole. Try again."
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")  # Control characters and lone surrogates.
_LONGEST_NAME = 255  # As on the usual file systems.


class TooLargeError(InputError):
    """An upload is past the limit."""


@dataclass(frozen=True)
class Upload:
    """A file in memory. Two uploads are equal only if they are the same upload."""

    name: str
    content: bytes = field(repr=False, compare=False)
    identity: str = field(default_factory=lambda: secrets.token_hex(8))

    def open(self) -> io.BytesIO:
        file = io.BytesIO(self.content)
        file.name = self.name
        return file


def source(files: tuple[Upload, ...]) -> io.BytesIO | list[io.BytesIO]:
    """Return the files for `read_table`, as the commands pass them: several as a list, and a single one by itself.

    A list, even of one file, would be read as tables to be stacked.
    """
    if len(files) == 1:
        return files[0].open()
    return [file.open() for file in files]


async def receive(request: Request) -> tuple[Upload, ...]:
    """Return the files of a request. Refuse them if they are too large, or do not match their list.

    The body has the files one after another. The header x-files lists their names and sizes, as URL-encoded JSON.
    """
    try:
        listed = [(str(name), int(size)) for name, size in json.loads(unquote(request.headers["x-files"]))]
        declared = int(request.headers.get("content-length", 0))
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError(_GARBLED) from None
    total = sum(size for _, size in listed)
    if max(total, declared) > MAX_BYTES:
        raise TooLargeError(TOO_LARGE)
    body = io.BytesIO()
    async for chunk in request.stream():
        if body.tell() + len(chunk) > total:
            raise InputError(_GARBLED)
        body.write(chunk)
    has_negative_size = any(size < 0 for _, size in listed)
    if not listed or has_negative_size or body.tell() != total:
        raise InputError(_GARBLED)
    body.seek(0)
    return tuple(Upload(_label(name), body.read(size)) for name, size in listed)


def _label(name: str) -> str:
    """Return a file's name without its folders, and without characters that cannot be shown."""
    without_folders = re.split(r"[/\\]", name)[-1]
    label = _UNPRINTABLE.sub("?", without_folders)[-_LONGEST_NAME:]
    if not label.strip(". "):
        return "upload"
    return label
