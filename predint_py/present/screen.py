"""A document with its writers as methods."""

from predint_py.messages import PYTHON, Wording
from predint_py.present.document import Block, Document
from predint_py.present.html import as_html
from predint_py.present.text import as_text


class Screen:
    """A shorthand for `Document.of`, `as_text` and `as_html`."""

    def __init__(self, *blocks: Block | None) -> None:
        self.document = Document.of(*blocks)

    def text(self, wording: Wording = PYTHON) -> str:
        return as_text(self.document, wording)

    def html(self, wording: Wording = PYTHON) -> str:
        return as_html(self.document, wording)
