"""How an element looks, from the browser's own styles, the page's rules and its attribute style (the CSS cascade)."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

from predint_py.tables.formats.workbooks.fonts import LOWERED, RAISED, Font
from predint_py.tables.formats.workbooks.web.declarations import Declaration, Piece, of_attribute
from predint_py.tables.formats.workbooks.web.matching import Matches
from predint_py.tables.formats.workbooks.web.style_sheets import Rule
from predint_py.tables.formats.workbooks.web.tree import BLOCKS, LONGEST_ATTRIBUTE

_NEVER_SHOWN = ("head", "script", "style", "title", "template", "xml", "datalist", "noembed", "rp")
#: What a browser's own style sheet says of some tags.
_OF_TAG: dict[str, dict[str, Any]] = {tag: {"block": True} for tag in [*BLOCKS, "br"]}
_OF_TAG |= {"s": {"struck": True}, "strike": {"struck": True}, "pre": {"block": True, "keeps_lines": True}}
#: What holds whatever the page says. Many style sheets raise a sup by its position, and mark a del by its colour.
#: A page that hides itself as a whole does so only until its script has run.
_ALWAYS: dict[str, dict[str, Any]] = {"sup": {"shift": RAISED}, "sub": {"shift": LOWERED}, "del": {"struck": True}}
_ALWAYS |= {tag: {"removed": True} for tag in _NEVER_SHOWN}
_ALWAYS |= {tag: {"removed": False, "invisible": False, "transparent": False} for tag in ("html", "body")}
_ONLY_LAYOUT = ("block", "keeps_lines")


class Appearance(NamedTuple):
    """How an element's own text looks."""

    font: Font = Font()
    removed: bool = False  # It is not shown, nor is anything within it.
    invisible: bool = False  # It is not shown, but an element within it may be.
    sizeless: bool = False  # Its font has the size 0.
    keeps_lines: bool = False
    is_doubtful: bool = False  # A style that we could not follow may change what it shows.

    # These are not passed on to the elements within it:
    is_block: bool = False
    before: tuple[Piece, ...] = ()
    after: tuple[Piece, ...] = ()
    number_format: str = ""

    @property
    def is_hidden(self) -> bool:
        """Whether the element is not shown."""
        return self.removed or self.invisible


@lru_cache(maxsize=2**12)
def appearance_of(tag: str, marked_hidden: bool, style: str, matches: Matches, outer: Appearance) -> Appearance:
    """Return an element's appearance. `marked_hidden` and `style` are its attributes, and `outer` is its parent's.

    The attribute style counts as the last rule, and so the strongest. What no rule sets is inherited from `outer`,
    except for the fields that `Appearance` says are not passed on.
    """
    rules = [*_rules_for(None, matches), Rule(of_attribute(style), is_certain=True)]
    effects, is_doubtful = _cascade(rules, _OF_TAG.get(tag, {}) | {"removed": marked_hidden})
    effects |= _ALWAYS.get(tag, {})
    is_doubtful |= len(style) >= LONGEST_ATTRIBUTE  # Its end was cut off.
    (before, before_is_doubtful), (after, after_is_doubtful) = (
        _generated_text(_rules_for(pseudo, matches)) for pseudo in ("before", "after")
    )
    inherited = {
        name: getattr(outer, name) if effects.get(name) is None else effects[name]
        for name in ("invisible", "sizeless", "keeps_lines")
    }
    return Appearance(
        # A line through an element goes through all within it, whatever they say.
        font=Font(outer.font.struck or bool(effects.get("struck")), effects.get("shift") or outer.font.shift),
        removed=outer.removed or bool(effects.get("removed") or effects.get("transparent")),
        is_doubtful=outer.is_doubtful or is_doubtful or before_is_doubtful or after_is_doubtful,
        is_block=bool(effects.get("block")),
        before=before,
        after=after,
        number_format=effects.get("number_format") or "",
        **inherited,
    )


def _rules_for(pseudo_element: str | None, matches: Matches) -> list[Rule]:
    """Return the rules for an element's "before" or "after", or with None those for the element itself."""
    return [rule for pseudo, rule in matches if pseudo == pseudo_element]


def _generated_text(rules: list[Rule]) -> tuple[tuple[Piece, ...], bool]:
    """Return the text that these rules put before or after an element, and whether an uncertain rule may change it."""
    effects, is_doubtful = _cascade(rules, {})
    is_hidden = any(effects.get(name) for name in ("removed", "invisible", "transparent", "sizeless"))
    return () if is_hidden else effects.get("content") or (), is_doubtful


def _cascade(rules: list[Rule], defaults: dict[str, Any]) -> tuple[dict[str, Any], bool]:
    """Return the effects that win, and whether any of them might be overruled by an uncertain declaration.

    The strongest certain declaration of an effect wins. Uncertain ones that are stronger still are its rivals, and
    raise doubt if their value differs. Those that only change the layout raise none.
    """
    effects = dict(defaults)
    rivals: dict[str, list[Any]] = {}
    for declaration, is_certain in _by_strength(rules):
        if is_certain:
            effects[declaration.effect], rivals[declaration.effect] = declaration.value, []
        elif declaration.effect not in _ONLY_LAYOUT:
            rivals.setdefault(declaration.effect, []).append(declaration.value)
    for effect, values in rivals.items():
        winner = effects.get(effect) or None  # False, "" and None all mean that the effect is off.
        if any((value or None) != winner for value in values):
            return effects, True
    return effects, False


def _by_strength(rules: list[Rule]) -> Iterable[tuple[Declaration, bool]]:
    """Yield each declaration and whether it is certain, the weakest first. Those marked !important come last."""
    for important in (False, True):
        for rule in rules:
            for declaration in rule.declarations:
                if declaration.important == important:
                    yield declaration, rule.is_certain and declaration.is_certain
