"""R's serialization format, versions 2 and 3, as "R Internals" describes it.

Vectors and lists are kept. Code and environments are only stepped over, which the library rdata cannot do for a glm.
"""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from predint_py._typing import Array

#: R's numbers for its types of objects. PAIRS is a linked list, and COMPACT a vector that is stored in short, as 1:10.
SYMBOL, PAIRS, LOGICAL, INTEGER, DOUBLE, COMPLEX, STRINGS, LIST, COMPACT = 1, 2, 10, 13, 14, 15, 16, 19, 238
NA_INTEGER = -(2**31)
_MOST_OBJECTS = 3 * 10**6  # Each takes about 150 bytes, though it may have only four in the file.
_ENVIRONMENT, _CALL, _STRING, _EXPRESSIONS, _BYTECODE, _POINTER, _WEAK, _RAW, _S4 = 4, 6, 9, 20, 21, 22, 23, 24, 25
#: Within bytecode, _SHARING marks a part that is used again later, and _SHARED refers back to such a part.
_SHARED, _SHARING, _NULL, _REFERENCE = 243, 244, 254, 255
_LINKED = (PAIRS, 3, 5, _CALL, 17)  # also functions, promises and dots
_PRIMITIVES = (7, 8)
_ANNOTATED = (239, 240)  # pairs and calls with attributes, within bytecode
_BY_NAME = (247, 248, 249)  # environments such as packages
_CONSTANTS = (241, 242, 250, 251, 252, 253, _NULL)  # such as the global environment
#: Bits of the integer of flags with which each object starts. Its lowest byte is the object's type.
_HAS_ATTRIBUTES, _HAS_TAG, _LATIN_1, _UTF_8 = 1 << 9, 1 << 10, 1 << 14, 1 << 15


@dataclass(slots=True)
class RObject:
    """One R object. `value` is an array of numbers, a list of strings, objects or pairs, or a symbol's name."""

    kind: int
    value: Any = None
    attributes: dict[str, "RObject"] = field(default_factory=dict)


def parse(content: bytes) -> RObject:
    """Return the object that an unpacked file holds. That of an RData file is a list of pairs of names and objects."""
    if content.startswith(b"RD"):  # an RData file has a line of its own in front
        content = content.partition(b"\n")[2]
    return _Parser(_Words(content) if content.startswith(b"A") else _Bytes(content)).item()


class _Bytes:
    """The strings and numbers of a file in R's usual, binary form."""

    def __init__(self, content: bytes) -> None:
        self._content, self._at = content, 2  # The first two bytes, "X" and a newline, only name the form.

    def string(self, size: int) -> bytes:
        """Read the next `size` bytes."""
        start, self._at = self._at, self._at + size
        if not start <= self._at <= len(self._content):
            raise EOFError("it is cut short")
        return self._content[start : self._at]

    def integer(self) -> int:
        return int.from_bytes(self.string(4), signed=True)

    def numbers(self, size: int, kind: str) -> Array:
        """Read `size` numbers of a NumPy type such as "i4" or "f8". R writes the highest byte first."""
        return np.frombuffer(self.string(size * np.dtype(kind).itemsize), ">" + kind).astype(kind)


class _Words:
    """The strings and numbers of a file that R wrote with ascii = TRUE."""

    def __init__(self, content: bytes) -> None:
        self._words: Iterator[bytes] = (word[0] for word in re.finditer(rb"\S+", content[1:]))

    def string(self, size: int) -> bytes:
        """Read the next word and undo its escapes, which are those of C. An empty string has no word in the file."""
        return next(self._words).replace(b"\\?", b"?").decode("unicode_escape").encode("latin-1") if size else b""

    def integer(self) -> int:
        return NA_INTEGER if (word := next(self._words)) == b"NA" else int(word)

    def numbers(self, size: int, kind: str) -> Array:
        """Read `size` integers ("i4"), bytes in hexadecimal ("u1"), or else doubles in decimal or hexadecimal."""
        if kind == "i4":
            return np.array([self.integer() for _ in range(size)], kind)
        words = [next(self._words).decode() for _ in range(size)]
        if kind == "u1":
            return np.array([int(word, 16) for word in words], kind)
        return np.array([np.nan if word == "NA" else (float.fromhex if "x" in word else float)(word) for word in words])


class _Parser:
    """Builds objects from a source of strings and numbers."""

    def __init__(self, source: _Bytes | _Words) -> None:
        """Read the file's header: the version of the format, two versions of R, and from version 3 on the encoding."""
        self._source, self._integer = source, source.integer
        self._seen: list[RObject] = []  # what a reference can point to
        self._encoding, self._objects = "utf-8", 0
        version, _, _ = (self._integer() for _ in range(3))
        if version not in (2, 3):
            raise ValueError(f"its format has version {version}")
        if version == 3:
            name = source.string(self._integer()).decode()
            with suppress(LookupError):
                self._encoding = codecs.lookup(name).name.replace("ascii", "utf-8")

    def item(self, flags: int | None = None) -> RObject:
        """Read the next object. `flags` is the integer with which it starts, if the caller has read that already."""
        flags = self._integer() if flags is None else flags
        kind = flags & 0xFF
        parsed = RObject(kind)
        self._objects += 1
        if self._objects > _MOST_OBJECTS:
            raise ValueError(f"it has more than {_MOST_OBJECTS:,} objects")
        if kind in _CONSTANTS:
            return parsed
        if kind == _REFERENCE:
            # The object's number counts from 1. It is in the upper bytes of the flags, or follows if those are 0.
            return self._seen[(flags >> 8 or self._integer()) - 1]
        if kind in _LINKED:
            return self._pairs(flags)
        if kind == COMPACT:  # Its value is the name of its form, which comes first in `about`, and its stored state.
            about, state = self.item(), self.item()
            return RObject(kind, (about.value[0][1].value, state), self._attributes())
        if kind in (SYMBOL, _ENVIRONMENT, _POINTER, _WEAK, *_BY_NAME):
            self._seen.append(parsed)
        parsed.value = self._value(kind)
        if flags & _HAS_ATTRIBUTES:
            parsed.attributes = self._attributes()
        return parsed

    def _value(self, kind: int) -> Any:
        """Read the content of an object of this kind. That of code or of an environment is skipped, and is None."""
        if kind == SYMBOL:
            return self._string()
        if kind in (LOGICAL, INTEGER, DOUBLE, _RAW):
            return self._source.numbers(self._integer(), {DOUBLE: "f8", _RAW: "u1"}.get(kind, "i4"))
        if kind == COMPLEX:
            return self._source.numbers(2 * self._integer(), "f8").view(complex)
        if kind in (LIST, _EXPRESSIONS):
            return [self.item() for _ in range(self._integer())]
        if kind in (_ENVIRONMENT, _BYTECODE, *_BY_NAME):
            self._integer()  # a lock, the number of shared parts, or a zero
        if kind == STRINGS or kind in _BY_NAME:
            return [self._string() for _ in range(self._integer())]
        if kind in (_ENVIRONMENT, _POINTER):
            # An environment has a parent, variables, a hash table and attributes; a pointer, an object and a tag.
            for _ in range(4 if kind == _ENVIRONMENT else 2):
                self.item()
        elif kind == _BYTECODE:
            self._skip_bytecode()
        elif kind in (_STRING, *_PRIMITIVES):
            self._source.string(max(self._integer(), 0))
        elif kind not in (_WEAK, _S4):
            raise ValueError(f"it has an object of the unknown type {kind}")
        return None

    def _string(self) -> str | None:
        """Read a string in the encoding that it is marked with, or else in the file's. R's NA is None."""
        flags, size = self._integer(), self._integer()
        if size < 0:
            return None
        text = self._source.string(size)
        encoding = self._encoding
        if flags & _UTF_8:
            encoding = "utf-8"
        elif flags & _LATIN_1:
            encoding = "cp1252"
        try:
            return text.decode(encoding)
        except UnicodeError:  # unmarked text from another system; in Latin-1, labels that differ stay different
            return text.decode("latin-1")

    def _pairs(self, flags: int) -> RObject:
        """Read a linked list, such as a set of attributes, as a list of pairs of a tag and an object."""
        parsed = RObject(flags & 0xFF, [])
        while flags & 0xFF in _LINKED:
            if flags & _HAS_ATTRIBUTES:
                self.item()
            tag = self.item().value if flags & _HAS_TAG else ""
            parsed.value.append((tag, self.item()))
            flags = self._integer()
        if (last := self.item(flags)).kind != _NULL:
            parsed.value.append(("", last))
        return parsed

    def _attributes(self) -> dict[str, RObject]:
        return dict(self.item().value or ())

    def _skip_bytecode(self) -> None:
        """Step over a compiled function: its instructions, and then its constants, which may be bytecode too."""
        self.item()
        for _ in range(self._integer()):
            if (kind := self._integer()) == _BYTECODE:
                self._skip_bytecode()
            else:
                self._skip_constant(kind)

    def _skip_constant(self, kind: int) -> None:
        """Step over one constant of a piece of bytecode. Its calls and pairs are written in a special way."""
        while kind in (PAIRS, _CALL, _SHARING, *_ANNOTATED):
            if kind == _SHARING:
                _, kind = self._integer(), self._integer()
            if kind in _ANNOTATED:
                self.item()
            self.item()  # the tag
            self._skip_constant(self._integer())
            kind = self._integer()
        if kind == _SHARED:
            self._integer()
        else:
            self.item()
