"""The elements of a web page, with those that HTML lets a page leave out.

Python's own parser reads the tags. Parsers that follow the whole HTML standard reopen unclosed tags, so that a page of
14 kB can take 400 MB. Here each tag makes at most three elements.
"""

import re
from collections import Counter
from html.parser import HTMLParser
from xml.etree.ElementTree import Element, TreeBuilder

CELLS = ("td", "th")
ROW_GROUPS = ("thead", "tbody", "tfoot")
HEADINGS = ("h1", "h2", "h3", "h4", "h5", "h6")
#: The tags that begin a new line, and end a paragraph.
BLOCKS = frozenset([
    *HEADINGS, "address", "article", "aside", "blockquote", "center", "dd", "details", "div", "dl", "dt", "fieldset",
    "figure", "footer", "form", "header", "hr", "li", "main", "nav", "ol", "p", "pre", "section", "summary", "table",
    "ul",
])  # fmt: skip
_WITHOUT_END = frozenset(["area", "base", "br", "col", "embed", "hr", "img", "input", "link", "meta", "source", "wbr"])
_IN_HEAD = frozenset(["base", "link", "meta", "script", "style", "title"])
#: For each part of a table, the elements that it may stand in. If only the table is open, the first is implied.
_PARENTS: dict[str, tuple[str, ...]] = {"tr": ("tbody", "thead", "tfoot"), "col": ("colgroup",)}
_PARENTS |= dict.fromkeys(CELLS, ("tr",)) | dict.fromkeys([*ROW_GROUPS, "caption", "colgroup"], ("table",))
LONGEST_ATTRIBUTE = 5000  # Only pictures and the like are longer. Each selector may search an attribute anew.


def parse_page(text: str) -> Element:
    """Return the element html of a page. Raise an error if an unclosed comment or quotation mark has swallowed rows."""
    parser = _Parser()
    parser.feed(text + "<br>")  # the tag ends any text that is still open
    if re.search(r"<t[dhr]\b", parser.rawdata, re.I):  # `rawdata` is what the parser could not finish.
        raise ValueError("a comment or a quotation mark is not closed")
    return parser.finish()


class _Parser(HTMLParser):
    """As in a browser, a row or a cell ends where the next begins, and no end tag reaches out of its table."""

    def __init__(self) -> None:
        super().__init__()
        self._builder = TreeBuilder()
        self._open: list[str] = []
        self._open_by_table = [Counter[str]()]  # The first counts the open tags that are in no table.
        self._html = self._start("html", {})
        self._body: Element | None = None
        self._start("head", {})

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        """Start an element, after ending or starting those that HTML implies.

        The body begins with the first tag that cannot stand in the head. A tag html or body only adds its attributes to
        the element that exists already. A block ends an open paragraph, and a list's item ends the item before.
        """
        # The attributes are taken in reverse, so that the first of two with the same name wins.
        attributes = {name: (value or "")[:LONGEST_ATTRIBUTE] for name, value in reversed(attrs)}
        if self._body is None and tag not in _IN_HEAD and tag not in ("html", "head"):
            self._end("head")
            self._body = self._start("body", {})
        if tag == "html":
            self._html.attrib.update(attributes)
        elif tag == "body" and self._body is not None:
            self._body.attrib.update(attributes)
        elif tag in _PARENTS:
            self._start_part_of_table(tag, attributes)
        elif tag != "head":
            if tag in BLOCKS:
                self._end("p")
            if tag == "li" and self._open[-1] == "li":
                self._end("li")
            self._start(tag, attributes)
        if tag in _WITHOUT_END:
            self._end(tag)

    def handle_endtag(self, tag: str) -> None:
        if tag in ("br", "p") and not self._open_by_table[-1][tag]:  # a browser begins a new line here too
            self.handle_startendtag("br", [])
        elif tag not in ("html", "head", "body"):
            self._end(tag)

    def handle_startendtag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.handle_starttag(tag, attrs)
        if tag not in ("html", "head", "body"):
            self._end(tag)

    def handle_data(self, data: str) -> None:
        self._builder.data(data)

    def finish(self) -> Element:
        """End the elements that the page leaves open, and return the outermost."""
        while self._open:
            self._end_innermost()
        return self._builder.close()

    def _start_part_of_table(self, tag: str, attributes: dict[str, str]) -> None:
        """Start a row, a cell or the like, after ending what it cannot stand in and starting what it implies.

        Outside any table, such a tag is ignored.
        """
        if not self._open_by_table[-1]["table"]:
            return
        parents = _PARENTS[tag]
        while self._open[-1] not in parents and self._open[-1] != "table":
            if tag in CELLS and self._open[-1] in ROW_GROUPS:  # Only the row is missing, and is started below.
                break
            self._end_innermost()
        if self._open[-1] not in parents:
            self._start_part_of_table(parents[0], {})
        self._start(tag, attributes)

    def _start(self, tag: str, attributes: dict[str, str]) -> Element:
        if tag == "table":
            self._open_by_table.append(Counter())
        self._open.append(tag)
        self._open_by_table[-1][tag] += 1
        return self._builder.start(tag, attributes)

    def _end(self, tag: str) -> None:
        """End the innermost element with this tag, if one is open, and all that are open within it."""
        if self._open_by_table[-1][tag]:
            while self._end_innermost() != tag:
                pass

    def _end_innermost(self) -> str:
        """End the innermost open element, and return its tag."""
        tag = self._open.pop()
        self._open_by_table[-1][tag] -= 1
        if tag == "table":
            self._open_by_table.pop()
        self._builder.end(tag)
        return tag
