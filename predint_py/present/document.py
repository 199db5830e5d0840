"""A text for people, as frozen data: a short answer in the terminal, or a whole report.

A block says what it is. How it looks is up to each writer, which needs nothing but the blocks. No block holds markup.
Any text in a block may be a `Message`, which the writer puts into the words of its own interface.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, Self, TypeAlias

from predint_py.present.table import DisplayTable

if TYPE_CHECKING:
    from predint_py.present.charts.drawing import Drawing


@dataclass(frozen=True)
class Heading:
    """The heading of a section, at level 1, or of a part of one, at level 2."""

    text: str
    level: Literal[1, 2] = 1


@dataclass(frozen=True)
class Code:
    """Text for a computer. It is a block of its own, or a name within a `Paragraph`."""

    text: str


@dataclass(frozen=True)
class Emphasis:
    """Words that stand out within a `Paragraph`, such as the name of a journal."""

    text: str


@dataclass(frozen=True)
class Paragraph:
    """A paragraph in which some words are code or have emphasis. The parts bring their own spaces.

    A paragraph of words alone needs no class: a string is a block too.
    """

    parts: tuple[str | Code | Emphasis, ...]


@dataclass(frozen=True)
class Note:
    """A remark on the block before it, such as how to read a table."""

    text: str


@dataclass(frozen=True)
class Conclusion:
    """The conclusion. The first sentence is the main one.

    The tone sets its colour. It is `SIGNAL` or `RESERVATION` from table.py, or "" for one that does not stand out.
    """

    sentences: tuple[str, ...]
    tone: str = ""


@dataclass(frozen=True)
class Bullets:
    """A list of statements."""

    items: tuple[str, ...]


@dataclass(frozen=True)
class Facts:
    """Names, each with its value."""

    pairs: tuple[tuple[str, str], ...]

    @classmethod
    def of(cls, values: dict[str, str]) -> Self:
        return cls(tuple(values.items()))


@dataclass(frozen=True)
class Picture:
    """A drawing, with a description for those who cannot see it.

    A "large" or a "tall" one takes the width of the page. Two "small" ones stand side by side, and so do two of the
    size "half", which are tall for their width.
    """

    drawing: Drawing
    description: str
    size: Literal["small", "half", "large", "tall"]


@dataclass(frozen=True)
class Gallery:
    """Pictures that belong together. If there is a legend in words for all of them, they have none of their own."""

    pictures: tuple[Picture, ...]
    legend: str = ""


@dataclass(frozen=True)
class RoomToWrite:
    """An empty box, to be filled in by hand."""


@dataclass(frozen=True)
class Signatures:
    """For each role, room for a name, a date and a signature."""

    roles: tuple[str, ...]


@dataclass(frozen=True)
class Together:
    """Blocks that must stay on one printed page."""

    blocks: tuple[Block, ...]


@dataclass(frozen=True)
class Aside:
    """Blocks that few readers need. Unless it is open, a medium that can fold them away shows only the summary."""

    summary: str
    blocks: tuple[Block, ...]
    is_open: bool = False


@dataclass(frozen=True)
class Appendix:
    """The part for reference, which starts on a new page."""

    blocks: tuple[Block, ...]
    title: str = "Appendix"


Block: TypeAlias = (
    str
    | Heading
    | Paragraph
    | Note
    | Conclusion
    | Bullets
    | Facts
    | Code
    | DisplayTable
    | Picture
    | Gallery
    | RoomToWrite
    | Signatures
    | Together
    | Aside
    | Appendix
)


@dataclass(frozen=True)
class Document:
    """Blocks from top to bottom. A report has a title, and a short answer has none."""

    blocks: tuple[Block, ...]
    title: str = ""
    subtitle: str = ""

    @classmethod
    def of(cls, *blocks: Block | None, title: str = "", subtitle: str = "") -> Self:
        """Return a document of these blocks, without those that are None, an empty text or a table with no rows."""
        return cls(tuple(block for block in blocks if block), title, subtitle)
