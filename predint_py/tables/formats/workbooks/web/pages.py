"""The tables of a web page. Their cells are the text that a browser shows, and their lines are their rows."""

from collections import Counter
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from predint_py.tables.formats.workbooks.web.appearance import Appearance, appearance_of
from predint_py.tables.formats.workbooks.web.cells import OpenCell
from predint_py.tables.formats.workbooks.web.declarations import Piece
from predint_py.tables.formats.workbooks.web.grid import Grid
from predint_py.tables.formats.workbooks.web.matching import match_rules
from predint_py.tables.formats.workbooks.web.style_sheets import read_style_sheets
from predint_py.tables.formats.workbooks.web.tree import CELLS, HEADINGS, ROW_GROUPS, parse_page
from predint_py.tables.formats.workbooks.worksheet import Worksheet

_TITLES = frozenset(["caption", *HEADINGS])
#: What is hidden in these is read all the same, and marked, so that the option `hidden` can decide about it.
_KEPT_IF_HIDDEN = frozenset(["table", "tr", *CELLS])
_MOST_PIECES, _LONGEST_PIECE = 10, 100  # of generated text, which one rule can add to every element


def read_page(text: str) -> Iterator[Worksheet]:
    """Yield each table that has content or is damaged.

    A page's only table has no name. Of several, each is named by its title, or by its number if it has no title of its
    own.
    """
    sheets = [sheet for sheet in _PageReader(parse_page(text)).read() if sheet.rows or sheet.failure]
    titles = Counter(sheet.name for sheet in sheets)
    for number, sheet in enumerate(sheets, 1):
        if len(sheets) == 1:
            sheet.name = ""
        elif not sheet.name or titles[sheet.name] > 1:
            sheet.name = f"table {number}"
        yield sheet


class _PageReader:
    """Goes through the elements in the order in which they are shown, and fills a sheet for each table."""

    def __init__(self, page: Element) -> None:
        self._page, self._styles = page, read_style_sheets(page)
        self._matched = match_rules(page, self._styles)
        self._sheets: list[Worksheet] = []
        self._grids = [Grid(Worksheet(""))]  # The first stands for the page.
        self._title: list[str] = []
        self._open_titles = 0

    def read(self) -> list[Worksheet]:
        """Return a sheet for each table. A stack replaces recursion, since elements may be nested to any depth."""
        outermost = self._enter(self._page, Appearance(is_doubtful=not self._matched.is_complete))
        stack = [(self._page, outermost, iter(self._page))]
        while stack:
            element, appearance, children = stack[-1]
            if (child := next(children, None)) is not None:
                stack.append((child, self._enter(child, appearance), _children_as_shown(child)))
                continue
            stack.pop()
            self._leave(element, appearance)
            if stack and element.tail:
                self._add_text(element.tail, stack[-1][1])
        return self._sheets

    def _enter(self, element: Element, outer: Appearance) -> Appearance:
        """Begin an element, and return the appearance of what is within it."""
        tag, matches = element.tag, self._matched.rules.get(element, ())
        appearance = appearance_of(tag, "hidden" in element.attrib, element.get("style", ""), matches, outer)
        self._break_line_at(appearance)
        self._begin(element, appearance)
        if appearance.is_hidden and tag in _KEPT_IF_HIDDEN:
            # `_begin` has marked this table, row or cell as hidden. Its text is read all the same.
            appearance = appearance._replace(removed=False, invisible=False)
        grid = self._grids[-1]
        if grid.cell and appearance.is_doubtful:
            grid.cell.is_doubtful = True
        if self._styles.links_to_others and (grid.cell or tag == "tr"):
            # A class that the page's own styles do not mention may have its style in a linked file.
            grid.note_classes(set(element.get("class", "").split()) - self._styles.class_names)
        self._add_generated(appearance.before, element, appearance)
        if element.text:
            self._add_text(element.text, appearance)
        return appearance

    def _begin(self, element: Element, appearance: Appearance) -> None:
        """Open the cell, row, table or title that this element is, if it is one."""
        tag, grid = element.tag, self._grids[-1]
        if tag in CELLS and grid.sheet.failure is None:
            with grid.sheet.reading():
                grid.cell = OpenCell(*grid.place(element), appearance.is_hidden, appearance.number_format)
        elif tag == "tr":
            grid.begin_row(appearance.is_hidden)
        elif tag in ROW_GROUPS:
            grid.begin_group(element)
        elif tag == "col":
            grid.declare_columns(element, appearance.is_hidden)
        elif tag == "table":
            self._sheets.append(Worksheet(self._take_title(), appearance.is_hidden))
            self._grids.append(Grid(self._sheets[-1]))
        elif tag in _TITLES:
            self._title, self._open_titles = [], self._open_titles + 1

    def _leave(self, element: Element, appearance: Appearance) -> None:
        """End an element, and close the cell, table or title that it is."""
        tag, grid = element.tag, self._grids[-1]
        self._add_generated(appearance.after, element, appearance)
        if tag in CELLS and grid.cell:
            with grid.sheet.reading():
                grid.cell.put_into(grid.sheet)
            grid.cell = None
        elif tag == "table":
            self._grids.pop().mark_rare_classes()
        elif tag in _TITLES:
            self._open_titles -= 1
            if tag == "caption":
                grid.sheet.name = self._take_title()
        self._break_line_at(appearance)

    def _add_text(self, text: str, appearance: Appearance) -> None:
        """Add text to the open cell, or else to the open title. Hidden text, and text in neither, is dropped."""
        if appearance.is_hidden or appearance.sizeless:
            return
        if cell := self._grids[-1].cell:
            cell.add_text(text, appearance)
        elif self._open_titles:
            self._title.append(text)

    def _add_generated(self, pieces: tuple[Piece, ...], element: Element, appearance: Appearance) -> None:
        """Add to the open cell the text that a style puts before or after an element, cut to a safe length."""
        if pieces and not appearance.is_hidden and (cell := self._grids[-1].cell):
            texts = (element.get(text, "") if is_attribute else text for text, is_attribute in pieces[:_MOST_PIECES])
            cell.add_generated("".join(text[:_LONGEST_PIECE] for text in texts)[:_LONGEST_PIECE], appearance)

    def _break_line_at(self, appearance: Appearance) -> None:
        """Begin a new line in the open cell, or put a space in the open title, at either end of a block element."""
        if not appearance.is_block or appearance.removed:
            return
        if cell := self._grids[-1].cell:
            cell.break_line()
        elif self._open_titles:
            self._title.append(" ")

    def _take_title(self) -> str:
        """Return the last heading or caption as one line, and forget it, so that it names only one table."""
        title, self._title = " ".join("".join(self._title).split()), []
        return title


def _children_as_shown(element: Element) -> Iterator[Element]:
    """Return an element's children in the order in which a browser shows them.

    A table shows its first thead at the top and its first tfoot at the bottom, wherever the page has them.
    """
    if element.tag != "table":
        return iter(element)
    places = {element.find("thead"): -1, element.find("tfoot"): 1}
    return iter(sorted(element, key=lambda child: places.get(child, 0)))
