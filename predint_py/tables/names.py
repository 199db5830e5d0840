"""Finding a column or a sheet by its name."""

import unicodedata
from collections.abc import Hashable, Iterable
from functools import lru_cache

from predint_py._arguments import suggestion
from predint_py.errors import refusal
from predint_py.messages import Listed


def plain_name(name: object) -> str:
    """Return a name without what a user may spell differently: letter case, spaces and underscores."""
    return _plain(str(name))


@lru_cache(maxsize=2**15)
def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).replace("_", " ").split()).casefold()


def matches(columns: Iterable[Hashable], name: object) -> list[int]:
    """Return the positions of the columns called exactly `name`, or else of those with the same plain name."""
    labels = list(columns)
    exact = [position for position, label in enumerate(labels) if label == name]
    return exact or [position for position, label in enumerate(labels) if plain_name(label) == plain_name(name)]


def choose_part(names: list[str], chosen: str | int, what: str) -> str:
    """Return the name of the sheet or data frame that was chosen by its name, or by its number from 1."""
    if found := matches(names, str(chosen)):
        return names[found[0]]
    if str(chosen).isdecimal() and 1 <= int(chosen) <= len(names):
        return names[int(chosen) - 1]
    listed = Listed.first([f"{number} {name!r}" for number, name in enumerate(names, 1)], 50, last=", ")
    text = "There is no {what} {chosen!r}.{hint} There are: {names}."
    raise refusal(
        "no-such-sheet", text, "sheet", what=what, chosen=chosen, hint=suggestion(chosen, names), names=listed
    )
