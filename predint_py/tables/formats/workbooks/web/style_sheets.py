"""The rules of a page's style sheets that hold on a desktop's screen, or that may hold there."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element

import cssselect2
import tinycss2

from predint_py.tables.formats.workbooks.web.declarations import (
    MAY_MATTER,
    Declaration,
    declarations_in,
    with_excels_quotes,
)

#: These bound the time and the memory that styles can take. Bootstrap, a large style sheet, has 300,000 characters.
_MOST_CHARACTERS, _MOST_SELECTORS, _LONGEST_SELECTOR, _DEEPEST_NESTING = 3 * 10**6, 50_000, 1000, 10
_SCREEN_WIDTH, _PIXELS_IN_EM = 1280, 16
_WIDTH = re.compile(r"\( ?(min|max)-(?:device-)?width ?: ?(\d{1,9}(?:\.\d+)?)(px|r?em) ?\)")
_MEDIA = {
    **dict.fromkeys(["", "all", "screen", "(prefers-color-scheme:light)", "(orientation:landscape)"], True),
    **dict.fromkeys(["print", "speech", "handheld", "(prefers-color-scheme:dark)", "(orientation:portrait)"], False),
}
_CONDITIONAL_RULES = ("supports", "container", "layer", "scope")
_EMBEDDED_FILE = re.compile(r"(?<=;base64,)[\w+/=]+")
_PSEUDO_CLASS = re.compile(r"(?<![:\\]):(?!before|after)[\w-]+(?:\([^()]*\))?")


@dataclass(frozen=True, eq=False)
class Rule:
    """The declarations that go with a selector."""

    declarations: tuple[Declaration, ...]
    is_certain: bool  # If not, it holds under some condition that we cannot judge.


@dataclass
class StyleSheets:
    """All styles of a page, apart from those in its tags."""

    matcher: Any = field(default_factory=cssselect2.Matcher)  # It gives the rules that match an element.
    selectors: int = 0
    characters: int = 0  # How many were parsed. Those of a selector count again for each block within its rule.
    is_complete: bool = True  # If not, some rule was left out that might match any element.
    links_to_others: bool = False  # Whether the page names a style sheet in another file. That is never fetched.
    class_names: set[str] = field(default_factory=set)  # The classes that the page's own style sheets speak of.

    def can_take(self, characters: int) -> bool:
        """Count these characters, and return whether the styles are still within the limits.

        If they are not, the styles are marked as incomplete.
        """
        self.characters += characters
        fits = self.characters <= _MOST_CHARACTERS and self.selectors <= _MOST_SELECTORS
        self.is_complete &= fits
        return fits


def read_style_sheets(page: Element) -> StyleSheets:
    """Return the rules of a page's style elements, and whether it links to style sheets in other files.

    A style element is not parsed if it is not for screens, has nothing that bears on a cell's meaning, or is too long.
    """
    sheets = StyleSheets()
    for link in page.iter("link"):
        is_style_sheet = link.get("rel", "").lower().split() == ["stylesheet"]
        sheets.links_to_others |= is_style_sheet and _media_hold(link.get("media", "")) is not False
    for style in page.iter("style"):
        css, holds = _EMBEDDED_FILE.sub("", style.text or ""), _media_hold(style.get("media", ""))
        sheets.class_names.update(re.findall(r"\.([\w-]+)", css[:_MOST_CHARACTERS]))
        if holds is False or not MAY_MATTER.search(css) or not sheets.can_take(len(css)):
            continue
        css = with_excels_quotes(css.replace("<![CDATA[", "").replace("]]>", ""))
        _add_rules(sheets, tinycss2.parse_stylesheet(css, skip_comments=True), None, holds is True, 0)
    return sheets


def _add_rules(sheets: StyleSheets, nodes: list[Any], outer: str | None, is_certain: bool, depth: int) -> None:
    """Add the contents of a style sheet or a block. `outer` are the selectors of the rule that the block is in.

    `is_certain` says whether all the conditions around the block, such as those of @media, are known to hold. In the
    loop, `holds` is True, False, or None where we cannot tell.
    """
    if depth > _DEEPEST_NESTING:
        sheets.is_complete = False
        return
    if outer is not None and (declarations := declarations_in(nodes)) and sheets.can_take(len(outer)):
        _add_selectors(sheets, outer, Rule(declarations, is_certain))
    for node in nodes:
        holds: bool | None = True
        selectors = outer
        if node.type == "qualified-rule":
            if not sheets.can_take(len(outer or "") * len(node.prelude)):
                return
            selectors = ",".join(_within(outer, selector) for selector in _split(node.prelude))
        elif node.type == "at-rule":
            sheets.links_to_others |= node.lower_at_keyword == "import"
            holds = _condition_holds(node)
        else:
            continue
        if holds is not False:
            contents = tinycss2.parse_blocks_contents(node.content, skip_comments=True)
            _add_rules(sheets, contents, selectors, is_certain and holds is True, depth + 1)


def _within(outer: str | None, selector: str) -> str:
    """Return the selector of a nested rule as one that stands alone.

    An & stands for the `outer` selectors. Without one, the rule is for elements within those that they match.
    """
    if outer is None:
        return selector
    return selector.replace("&", f":is({outer})", 1) if "&" in selector else f":is({outer}) {selector}"


def _split(tokens: Iterable[Any]) -> Iterator[str]:
    """Yield each selector of a list that is separated by commas."""
    selector: list[Any] = []
    for token in [*tokens, ","]:
        if token == ",":
            yield tinycss2.serialize(selector).strip()
            selector = []
        else:
            selector.append(token)


def _add_selectors(sheets: StyleSheets, selectors: str, rule: Rule) -> None:
    """Add a rule under each of these selectors.

    A selector that cssselect2 cannot compile is tried again with each pseudo-class replaced by :nth-child(n), which
    every element matches. The rule is then uncertain: it may hold for those elements.
    """
    for selector in _split(tinycss2.parse_component_value_list(selectors)):
        sheets.selectors += 1
        if sheets.selectors > _MOST_SELECTORS or len(selector) > _LONGEST_SELECTOR:
            sheets.is_complete = False
            return
        if compiled := _compiled(selector):
            sheets.matcher.add_selector(compiled, rule)
        elif compiled := _compiled(_PSEUDO_CLASS.sub(":nth-child(n)", selector)):
            sheets.matcher.add_selector(compiled, Rule(rule.declarations, is_certain=False))
        # Any other selector is wrong, and a browser ignores it too.


def _compiled(selector: str) -> Any:
    """Return a selector as cssselect2 compiles it, or None if it cannot."""
    try:
        return cssselect2.compile_selector_list(selector)[0]
    except (cssselect2.SelectorError, NotImplementedError, RecursionError, SyntaxError):  # the last two for deep ones
        return None


def _condition_holds(rule: Any) -> bool | None:
    """Return whether the rules within a rule such as @media hold, or None if we cannot tell."""
    if rule.content is None:
        return False
    if rule.lower_at_keyword == "media":
        return _media_hold(tinycss2.serialize(rule.prelude))
    return None if rule.lower_at_keyword in _CONDITIONAL_RULES else False


def _media_hold(queries: str) -> bool | None:
    """Return whether a list of media queries holds on a desktop's screen, or None if we cannot tell."""
    answers = {_query_holds(" ".join(query.split())) for query in queries.lower().split(",")}
    if True in answers:
        return True
    return None if None in answers else False


def _query_holds(query: str) -> bool | None:
    """Return whether one media query, such as "not screen and (min-width: 600px)", holds; or None if we cannot tell."""
    is_negated = query.startswith("not ")
    answers = {_term_holds(term) for term in query.removeprefix("not ").removeprefix("only ").split(" and ")}
    if False in answers:
        return is_negated
    return None if None in answers else not is_negated


def _term_holds(term: str) -> bool | None:
    """Return whether one term, such as "print" or "(min-width: 600px)", holds; or None if we cannot tell."""
    if not (width := _WIDTH.fullmatch(term)):
        return _MEDIA.get(term.replace(" ", ""))
    pixels = float(width[2]) * (1 if width[3] == "px" else _PIXELS_IN_EM)
    return pixels <= _SCREEN_WIDTH if width[1] == "min" else pixels >= _SCREEN_WIDTH
