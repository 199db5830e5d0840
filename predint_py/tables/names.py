"""Finding a column or a sheet by its name."""

import unicodedata
from collections.abc import Hashable, Iterable


def plain_name(name: object) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(name)).replace("_", " ").split()).casefold()


def matches(columns: Iterable[Hashable], name: object) -> list[int]:
    """The columns called exactly `name`, or else those that differ only in letter case, spaces and underscores."""
    labels = list(columns)
    exact = [place for place, label in enumerate(labels) if label == name]
    return exact or [place for place, label in enumerate(labels) if plain_name(label) == plain_name(name)]
