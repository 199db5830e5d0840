"""Which rules match each element of a page. The library cssselect2 decides that, within a limit on its work."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias
from xml.etree.ElementTree import Element

from cssselect2 import ElementWrapper

from predint_py.tables.formats.workbooks.web.style_sheets import Rule, StyleSheets

#: A selector such as "b b b b b b i" tries every way to find its parts. So each look at an element counts as a step.
_SPARE_STEPS, _STEPS_PER_ELEMENT, _MOST_STEPS = 10**7, 100, 10**8
_STEPS_PER_MATCH, _STEPS_PER_WRAPPER, _COPIES_PER_STEP = 5, 10, 20

#: The rules of an element, the weakest first. Each is for the element itself (None), or for its "before" or "after".
Matches: TypeAlias = tuple[tuple[str | None, Rule], ...]


class Matched(NamedTuple):
    """The rules of those elements that have any."""

    rules: dict[Element, Matches]
    is_complete: bool


class _OutOfStepsError(Exception):
    """The selectors have taken all the steps that they may."""


class _Steps:
    """The steps that are left."""

    def __init__(self, left: int) -> None:
        self._left = left

    def take(self, steps: int) -> None:
        self._left -= steps
        if self._left < 0:
            raise _OutOfStepsError


def match_rules(page: Element, sheets: StyleSheets) -> Matched:
    """Return the rules that match each element. If the limit on the work is reached, the result is not complete."""
    rules: dict[Element, Matches] = {}
    if not sheets.selectors:
        return Matched(rules, sheets.is_complete)
    distinct: dict[Matches, Matches] = {}  # Most cells share their rules with many others.
    steps = _Steps(min(_SPARE_STEPS + _STEPS_PER_ELEMENT * sum(1 for _ in page.iter()), _MOST_STEPS))
    try:
        for wrapper in _counting_wrapper(steps).from_html_root(page).iter_subtree():
            if matches := tuple((pseudo, rule) for _, _, pseudo, rule in sheets.matcher.match(wrapper)):
                steps.take(_STEPS_PER_MATCH * len(matches))
                rules[wrapper.etree_element] = distinct.setdefault(matches, matches)
    except (_OutOfStepsError, RecursionError):
        return Matched(rules, is_complete=False)
    return Matched(rules, sheets.is_complete)


def _counting_wrapper(steps: _Steps) -> Any:
    """Return a subclass of cssselect2's wrapper of an element, which takes from `steps` each time that it is used."""

    class Children(list[Element]):
        def __getitem__(self, index: Any) -> Any:  # Selectors such as :first-of-type copy an element's siblings.
            steps.take(len(self) // _COPIES_PER_STEP)
            return super().__getitem__(index)

    class CountingWrapper(ElementWrapper):  # type: ignore[misc]
        def __init__(self, *args: Any, **kwargs: Any) -> None:
            steps.take(_STEPS_PER_WRAPPER)
            super().__init__(*args, **kwargs)

        def __getattribute__(self, name: str) -> Any:
            steps.take(1)
            return object.__getattribute__(self, name)

        @cached_property
        def etree_children(self) -> list[Element]:
            return Children(self.etree_element)

        # The library stores these two for each element, which takes memory as the square of the number of rows.
        @property
        def ancestors(self) -> Iterator[Any]:
            return _chain(self, "parent")

        @property
        def previous_siblings(self) -> Iterator[Any]:
            return _chain(self, "previous")

    return CountingWrapper


def _chain(wrapper: Any, link: str) -> Iterator[Any]:
    """Yield an element's parent, its parent's parent and so on; or with the `link` "previous", its earlier siblings."""
    while (wrapper := getattr(wrapper, link)) is not None:
        yield wrapper
