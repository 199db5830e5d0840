"""The fields of a message that an interface may spell in its own way. Any other field is shown as it is."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple


class Option(NamedTuple):
    """The name of an option, such as ``count`` in Python and ``--count`` in a terminal."""

    name: str


class Setting(NamedTuple):
    """An option with a value, such as ``missing='drop'`` in Python and ``--missing drop`` in a terminal."""

    name: str
    value: Any


class Settings(NamedTuple):
    """Several options with their values, which the user is to give together."""

    values: Mapping[str, Any]


class Term(NamedTuple):
    """A statistician's word, such as "cluster", for which an interface may have a plainer one."""

    word: str


class Counted(NamedTuple):
    """A number with its noun, such as "3 clusters". The noun is a `Term`."""

    number: int
    noun: str
    plural: str = ""  # Where it is not the noun with an "s".


class Row(NamedTuple):
    """A row of the user's table, counted from 1, with its place in a file where that is known."""

    number: int
    line: int = 0  # It is 0 where the row is not known to come from a file.
    file: str = ""
    sheet: str = ""
    label: str = ""  # The label in a frame's index, where it is not the row's position.


class Listed(NamedTuple):
    """Several fields in a row, such as "A, B and C", or "A, B and 7 more"."""

    items: Sequence[Any]
    more: int = 0  # How many further items there are, which are not shown.
    separator: str = ", "
    last: str = " and "

    @classmethod
    def first(cls, items: Sequence[Any], most: int, **joints: str) -> "Listed":
        """Return a list that shows only the first `most` items. `joints` may set its `separator` and `last`."""
        return cls(list(items[:most]), max(len(items) - most, 0), **joints)
