"""Finding a column or a sheet by its name."""

import unicodedata
from collections.abc import Hashable, Iterable

from predint_py._arguments import suggestion
from predint_py.errors import InputError


def plain_name(name: object) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(name)).replace("_", " ").split()).casefold()


def matches(columns: Iterable[Hashable], name: object) -> list[int]:
    """The columns called exactly `name`, or else those that differ only in letter case, spaces and underscores."""
    labels = list(columns)
    exact = [place for place, label in enumerate(labels) if label == name]
    return exact or [place for place, label in enumerate(labels) if plain_name(label) == plain_name(name)]


def choose_part(names: list[str], chosen: str | int, what: str) -> str:
    """A sheet or object by its name, or by its number counted from 1."""
    if found := matches(names, str(chosen)):
        return names[found[0]]
    if str(chosen).isdecimal() and 1 <= int(chosen) <= len(names):
        return names[int(chosen) - 1]
    listed = ", ".join(f"{number} {name!r}" for number, name in enumerate(names, 1))
    raise InputError(f"There is no {what} {chosen!r}.{suggestion(chosen, names)} There are: {listed}.", "sheet")
