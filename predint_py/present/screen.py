"""An answer for people, which a terminal, `print` and a notebook all show alike."""

import html

from predint_py.messages import PYTHON, Wording
from predint_py.present.table import WIDTH, DisplayTable, wrapped


class Screen:
    """Paragraphs and tables, from top to bottom. A paragraph may be a `Message`, and empty blocks are left out.

    >>> print(Screen("Two wards.", DisplayTable.of({"Ward": ["A", "B"], "Rate": [4.567, 12.34]})).text())
    Two wards.
    <BLANKLINE>
    Ward  Rate
    A      4.6
    B     12.3
    """

    def __init__(self, *blocks: str | DisplayTable | None) -> None:
        self.blocks = tuple(block for block in blocks if block)

    def text(self, wording: Wording = PYTHON, width: int = WIDTH) -> str:
        """Return lines of at most this width. An empty line sets each table apart."""
        lines: list[str] = []
        for block in self.blocks:
            if isinstance(block, DisplayTable):
                lines += [*[""] * bool(lines and lines[-1]), block.text(wording, width), ""]
            else:
                lines.append(wrapped(wording.render(block), width))
        return "\n".join(lines).rstrip("\n")

    def html(self, wording: Wording = PYTHON) -> str:
        """Return the same as HTML, with everything escaped."""
        return "\n".join(
            block.html(wording) if isinstance(block, DisplayTable) else f"<p>{html.escape(wording.render(block))}</p>"
            for block in self.blocks
        )
