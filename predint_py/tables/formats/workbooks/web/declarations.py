"""The declarations of CSS that bear on what a cell shows, each reduced to its effect."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import tinycss2

from predint_py.tables.formats.workbooks.fonts import LOWERED, RAISED

#: Finds every style that may have such a declaration. The others need not be parsed.
MAY_MATTER = re.compile(
    r"display|visibility|opacity|decoration|vertical-align|white-space|content|font|number-format|@import", re.I
)
_SHIFTS = {"super": RAISED, "sub": LOWERED}
#: The values of a property that leave its effect to the surrounding element.
_DEFERRING = {"inherit", "unset", "revert", "revert-layer"}


class Declaration(NamedTuple):
    """One effect that a rule has."""

    effect: str  # A name in `_effects`, such as "struck".
    value: Any  # None leaves the effect to the surrounding element.
    important: bool = False
    is_certain: bool = True


class Piece(NamedTuple):
    """A piece of the text that a rule puts before or after an element."""

    text: str
    is_attribute: bool = False  # The text is then the name of the attribute whose value is shown.


@lru_cache(maxsize=2**12)
def of_attribute(style: str) -> tuple[Declaration, ...]:
    """Return the declarations of an element's attribute style."""
    if not MAY_MATTER.search(style):
        return ()
    return declarations_in(tinycss2.parse_blocks_contents(with_excels_quotes(style), skip_comments=True))


def with_excels_quotes(css: str) -> str:
    """Return a style with Excel's escape for a quotation mark, a backslash and 0022, in a form that CSS reads rightly.

    An escape in CSS has up to six digits, so digits that follow Excel's four would be taken for part of it.
    """
    return css.replace(r"\0022", r"\"") if "mso-number-format" in css else css


def declarations_in(nodes: Iterable[Any]) -> tuple[Declaration, ...]:
    """Return the effects of the declarations among the parsed contents of a block. Of repeated ones, the last counts.

    A value that depends on a variable or a counter is not worked out. Its declaration is uncertain, and has `...` as
    its value, which differs from every real one.
    """
    by_effect = {}
    for node in nodes:
        if node.type != "declaration":
            continue
        tokens = [token for token in node.value if token.type not in ("whitespace", "comment")]
        is_variable = len(tokens) == 1 and tokens[0].type == "function" and tokens[0].lower_name == "var"
        for effect, value in _effects(node.lower_name, tokens).items() if tokens else ():
            if is_variable and effect not in ("removed", "invisible", "struck", "content"):
                continue  # Variables for sizes and alignments are common, and hide nothing.
            is_certain = not is_variable and not (effect == "content" and _has_computed_text(tokens))
            by_effect[effect, node.important] = Declaration(
                effect, value if is_certain else ..., node.important, is_certain
            )
    return tuple(by_effect.values())


def _effects(name: str, tokens: list[Any]) -> dict[str, Any]:
    """Return the effects of a CSS property with this value. Most properties have none that matters here."""
    words = {token.lower_value for token in tokens if token.type == "ident"}
    first = tokens[0]
    is_zero = first.type in ("number", "dimension", "percentage") and first.value == 0
    effects: dict[str, Any] = {}
    if name == "display":
        is_inline = any(word.startswith(("inline", "contents", "initial", "table-cell")) for word in words)
        effects = {"removed": "none" in words, "block": not is_inline}
    elif name == "visibility":
        effects = {"invisible": bool(words & {"hidden", "collapse"})}
    elif name == "opacity":
        effects = {"transparent": is_zero}
    elif name in ("font-size", "font"):
        is_relative = first.type == "percentage" or (first.type == "dimension" and first.lower_unit == "em")
        # A size in proportion to the parent's is 0 just if the parent's is, so None leaves it to the parent.
        effects = {"sizeless": None if is_relative and not is_zero else is_zero}
    elif name in ("text-decoration", "text-decoration-line"):
        effects = {"struck": "line-through" in words}
    elif name == "vertical-align":
        effects = {"shift": next((_SHIFTS[word] for word in words if word in _SHIFTS), 0)}
    elif name == "white-space":
        effects = {"keeps_lines": any(word.startswith(("pre", "break-spaces")) for word in words)}
    elif name == "content":
        effects = {"content": tuple(filter(None, map(_piece, tokens)))}
    elif name == "mso-number-format":
        effects = {"number_format": "".join(map(_text_of, tokens))}
    return dict.fromkeys(effects) if words & _DEFERRING else effects


def _piece(token: Any) -> Piece | None:
    """Return the text or the attribute that a token of the property `content` shows, or None for any other token."""
    if token.type == "string":
        return Piece(token.value)
    if token.type == "function" and token.lower_name == "attr":
        return Piece(tinycss2.serialize(token.arguments).strip().lower(), is_attribute=True)
    return None


def _has_computed_text(tokens: list[Any]) -> bool:
    return any(token.type == "function" and token.lower_name in ("var", "counter", "counters") for token in tokens)


def _text_of(token: Any) -> str:
    return str(token.value if token.type in ("string", "ident") else token.serialize())
