"""The tables of a web page. Their cells are the text that a browser shows, and their lines are their rows."""

import email
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from html.parser import HTMLParser
from typing import NamedTuple

from predint_py.tables.sheet import Look, Merged
from predint_py.tables.workbooks.fonts import LOWERED, RAISED, Font, Run
from predint_py.tables.workbooks.unreadable import ERRORS, error_cell
from predint_py.tables.workbooks.worksheet import PLAIN, Worksheet

#: What a browser's own style sheet says of some tags.
_TAG_STYLES = {"sup": "vertical-align:super", "sub": "vertical-align:sub"}
_TAG_STYLES |= dict.fromkeys(["s", "strike", "del"], "text-decoration:line-through")
_TAG_STYLES |= dict.fromkeys(["script", "style", "title", "template", "xml"], "display:none")
_WITHOUT_END = frozenset(["br", "hr", "img", "input", "col", "meta", "link", "wbr", "area", "base"])
_BREAKS = frozenset(["br", "hr", "p", "div", "li", "table"])
_TITLES = frozenset(["caption", "h1", "h2", "h3", "h4", "h5", "h6"])
_SECTIONS = frozenset(["thead", "tbody", "tfoot"])
_DECLARATION = re.compile(
    r"(?P<struck>text-decoration(?:-line)?:[\w ]{0,40}line-through)"
    r"|vertical-align: ?(?:(?P<raised>super)|(?P<lowered>sub))"
    r"|(?P<hidden>display: ?none|visibility: ?(?:hidden|collapse))",
    re.I,
)
_SELECTOR = re.compile(r"(?:\w*\.([\w-]+))(?: +(?:td|th|\*))?$")
_WHITE_SPACE = re.compile(r"[ \t\r\n\f]+")


def pages_of_archive(content: bytes) -> bytes:
    """Return the pages of a "single file web page", which is packed like an email."""
    parts = (
        part for part in email.message_from_bytes(content.lstrip()).walk() if part.get_content_type() == "text/html"
    )
    return b"".join(page for part in parts if isinstance(page := part.get_payload(decode=True), bytes))


def read_page(text: str) -> Iterator[Worksheet]:
    """Yield each table with content. Where there are several, each is named by its title or its number."""
    parser = _PageParser(_class_styles(text))
    parser.feed(text + "<br>")  # the tag ends any text that is still open
    if re.search(r"<t[dhr]\b", parser.rawdata, re.I):
        raise ValueError("a comment or a quotation mark is not closed")
    parser.close_all()
    sheets = [sheet for sheet in parser.sheets if sheet.rows or sheet.failure]
    titles = Counter(sheet.name for sheet in sheets)
    for number, sheet in enumerate(sheets, 1):
        if len(sheets) == 1 or not sheet.name or titles[sheet.name] > 1:
            sheet.name = f"table {number}" * (len(sheets) > 1)
        yield sheet


def _class_styles(text: str) -> dict[str, str]:
    """Return the declarations of each class that strikes out, shifts or hides. Only plain selectors are understood."""
    styles: dict[str, str] = {}
    for sheet in re.split("<style", text, flags=re.I)[1:]:
        depth, selectors = 0, ""
        for piece in re.split("([{}])", re.split("</style", sheet, maxsplit=1, flags=re.I)[0]):
            if piece in ("{", "}"):
                depth = depth + 1 if piece == "{" else max(depth - 1, 0)
            elif depth == 0:
                selectors = piece
            elif depth == 1 and "@" not in selectors and (found := [each[0] for each in _DECLARATION.finditer(piece)]):
                for selector in selectors.split(","):
                    if name := _SELECTOR.search(selector.strip()[-100:]):
                        styles[name[1]] = ";".join(dict.fromkeys(found))
    return styles


class _Open(NamedTuple):
    """An element whose end is still to come, and how its text looks."""

    tag: str
    font: Font
    hidden: bool


@dataclass
class _OpenTable:
    """A table whose end is still to come."""

    sheet: Worksheet
    line: int = 0
    column: int = 0
    covered_until: dict[int, int] = field(default_factory=dict)  # By column, the last line of a cell from above.
    runs: list[Run] | None = None  # Those of the cell that is open.
    cell_column: int = 0
    cell_is_hidden: bool = False
    open_tags: Counter[str] = field(default_factory=Counter)


class _PageParser(HTMLParser):
    """Collects tables. As in a browser, a row or a cell ends where the next begins."""

    def __init__(self, class_styles: dict[str, str]) -> None:
        super().__init__()
        self.sheets: list[Worksheet] = []
        self._class_styles = class_styles
        self._elements = [_Open("", Font(), False)]
        self._tables = [_OpenTable(Worksheet(""))]  # the first stands for the page
        self._title: list[str] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        table, about = self._tables[-1], {name: value or "" for name, value in attrs}
        in_table, is_cell = len(self._tables) > 1, tag in ("td", "th")
        if tag in _BREAKS:
            self.handle_data(" ")
        if tag in _WITHOUT_END:
            return
        if in_table and (is_cell or tag == "tr" or tag in _SECTIONS):
            for ended in ["caption", "td", "th", *["tr"] * (not is_cell), *(_SECTIONS if tag in _SECTIONS else ())]:
                self.handle_endtag(ended)
            if is_cell and not table.open_tags["tr"]:
                self.handle_starttag("tr", [])
        element = self._look_of(tag, about)
        if tag == "table":
            self.sheets.append(Worksheet(" ".join("".join(self._title).split()), element.hidden))
            self._tables.append(table := _OpenTable(self.sheets[-1]))
            self._title, element = [], element._replace(hidden=False)
        elif tag in _TITLES:
            self._title = []
        elif in_table and tag == "tr":
            table.line, table.column = table.line + 1, 0
            table.sheet.hidden_lines.update([table.line] * element.hidden)
            element = element._replace(hidden=False)
        elif in_table and is_cell:
            with table.sheet.reading():
                self._begin_cell(table, about, element.hidden)
            element = element._replace(hidden=False)
        self._elements.append(element)
        table.open_tags[tag] += 1

    def handle_endtag(self, tag: str) -> None:
        table = self._tables[-1]
        if tag in _BREAKS:
            self.handle_data(" ")
        if not table.open_tags[tag]:
            return
        while True:
            ended = self._elements.pop().tag
            table.open_tags[ended] -= 1
            if ended in ("td", "th") and table.runs is not None:
                with table.sheet.reading():
                    self._end_cell(table, table.runs)
            elif ended == "caption":
                table.sheet.name, self._title = " ".join("".join(self._title).split()), []
            if ended == tag:
                break
        if tag == "table":
            self._tables.pop()

    def handle_data(self, data: str) -> None:
        table, element = self._tables[-1], self._elements[-1]
        if element.hidden:
            return
        if table.runs is not None:
            text = _WHITE_SPACE.sub(" ", data)
            follows_space = bool(table.runs) and table.runs[-1][0].endswith(" ")
            if text := text.lstrip(" ") if follows_space else text:
                table.runs.append((text, element.font))
        elif any(table.open_tags[tag] for tag in _TITLES):
            self._title.append(data)

    def close_all(self) -> None:
        """End the tables that the page leaves open."""
        while len(self._tables) > 1:
            self.handle_endtag("table")

    def _look_of(self, tag: str, about: dict[str, str]) -> _Open:
        _, font, hidden = self._elements[-1]
        if not about and tag not in _TAG_STYLES:
            return _Open(tag, font, hidden)
        of_classes = (self._class_styles.get(name, "") for name in about.get("class", "").split())
        declared = ";".join([_TAG_STYLES.get(tag, ""), *of_classes, about.get("style", "")])
        effects = {found.lastgroup for found in _DECLARATION.finditer(declared)}
        shift = RAISED if "raised" in effects else LOWERED if "lowered" in effects else font.shift
        return _Open(
            tag, Font(font.struck or "struck" in effects, shift), hidden or "hidden" in effects or "hidden" in about
        )

    @staticmethod
    def _begin_cell(table: _OpenTable, about: dict[str, str], hidden: bool) -> None:
        if table.sheet.failure is not None:
            return
        down, across = _span(about.get("rowspan", ""), 65_534), _span(about.get("colspan", ""), 1000)  # HTML's limits
        first = table.column
        while table.covered_until.get(table.column, 0) >= table.line:
            table.column += 1
        line, column = table.line, table.column
        table.sheet.lay_out(column - first + across - 1, line, column + across - 1)
        if down > 1 or across > 1:
            table.sheet.merged.append(Merged(line, line + down - 1, column, column + across - 1))
        if down > 1:
            table.covered_until |= dict.fromkeys(range(column, column + across), line + down - 1)
        table.runs, table.cell_column, table.cell_is_hidden, table.column = [], column, hidden, column + across

    @staticmethod
    def _end_cell(table: _OpenTable, runs: list[Run]) -> None:
        place, table.runs = (table.line, table.cell_column), None
        if not (text := "".join(text for text, _ in runs).strip()):
            return
        if any(font and any(font) for _, font in runs):
            table.sheet.put_styled(*place, runs, PLAIN)
        else:
            table.sheet.put(*place, error_cell(text) if text in ERRORS.values() else text)
        if table.cell_is_hidden:
            table.sheet.looks[Look.HIDDEN].append(place)


def _span(text: str, most: int) -> int:
    digits = re.match(r"\s*(\d{1,7})", text)
    return min(max(int(digits[1]), 1), most) if digits else 1
