"""The zip archive that holds the parts of an xlsx, xlsb or ods file."""

import io
import posixpath
from typing import IO
from xml.etree.ElementTree import fromstring
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

from predint_py.errors import refusal

#: A workbook packs to a tenth or a fiftieth of its size. A file that is made to exhaust memory packs to a thousandth.
_BEST_PACKING, _HARMLESS_BYTES = 300, 10**7
_LARGEST_SMALL_PART = 5 * 10**7


class Archive:
    """The parts of a zip archive, within a limit on the bytes that are unpacked in all.

    Parts are named in lower case, with forward slashes.
    """

    def __init__(self, content: bytes, most_bytes: int) -> None:
        self._zip = ZipFile(io.BytesIO(content))
        self._members = {member.filename.replace("\\", "/").lower(): member for member in self._zip.infolist()}
        self._limit = self._bytes_left = min(most_bytes, _HARMLESS_BYTES + _BEST_PACKING * len(content))
        self._check_size(sum(member.file_size for member in self._members.values()), self._limit)

    def __contains__(self, path: str) -> bool:
        return path in self._members

    def open(self, path: str) -> IO[bytes]:
        """Open a part. Refuse it if it is missing, is packed in an unusual way, or is over the bytes that are left.

        Reading stops at the size that the part declares, and then fails if its checksum is wrong.
        """
        if path not in self._members:
            raise ValueError(f"its part {path} is missing")
        member = self._members[path]
        if member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
            raise ValueError(f"its part {path} is packed in a way that no spreadsheet program uses")
        self._check_size(member.file_size, self._bytes_left)  # several sheets may name the same part
        self._bytes_left -= member.file_size
        return self._zip.open(member)

    def read(self, path: str) -> bytes:
        """Return a part."""
        with self.open(path) as part:
            return part.read(self._members[path].file_size)

    def read_small(self, path: str) -> bytes:
        """Return a part that will be parsed as a whole, and so must be smaller; or b"" if it is missing."""
        if path not in self._members:
            return b""
        self._check_size(self._members[path].file_size, _LARGEST_SMALL_PART)
        return self.read(path)

    def main_part(self) -> str:
        """Return the path of the part that lists an Excel workbook's sheets."""
        usual = "xl/workbook.bin" if "xl/workbook.bin" in self else "xl/workbook.xml"
        return next((path for kind, path in self.links("").values() if kind == "officeDocument"), usual)

    def links(self, source: str) -> dict[str, tuple[str, str]]:
        """Return the kind and the path of each part that `source` refers to, by the name of the link.

        A kind is a word such as "worksheet" or "styles". The `source` "" stands for the archive as a whole.
        """
        folder, name = posixpath.split(source)
        return {
            link.get("Id", ""): (
                posixpath.basename(link.get("Type", "")),
                posixpath.normpath(posixpath.join(folder, link.get("Target", ""))).lstrip("/").lower(),
            )
            for link in fromstring(self.read_small(posixpath.join(folder, "_rels", name + ".rels")) or b"<none/>")
        }

    def _check_size(self, size: int, limit: int) -> None:
        """Refuse a size that is over the limit.

        `limit` may be the small remainder of the archive's allowance, so the message names at least `_HARMLESS_BYTES`.
        """
        if size > limit:
            text = "The workbook unpacks to over {limit} MB. Save one sheet as CSV."
            raise refusal("unpacks-too-large", text, limit=min(self._limit, max(limit, _HARMLESS_BYTES)) // 10**6)
