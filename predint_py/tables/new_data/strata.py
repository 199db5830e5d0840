"""Finding the baseline's stratum for each stratum of new data, however its labels are spelled."""

import difflib
from typing import Any

import numpy as np

from predint_py.messages import Listed, Message
from predint_py.tables.new_data.precedent import Precedent
from predint_py.tables.new_data.profile import of_removed_kind
from predint_py.tables.observations import Key, joined_labels
from predint_py.tables.parsing.labels import as_number, loose, matching
from predint_py.tables.recipe import as_names
from predint_py.tables.shaping.clustering import PlacedRows, Strata
from predint_py.tables.table import Table
from predint_py.tables.vocabulary import is_amount

#: The message about an unknown stratum names so many known ones.
_NEAREST = 3


def strata_in_baseline(table: Table, placed: PlacedRows, precedent: Precedent) -> tuple[Strata, list[str]]:
    """Return each new row's stratum under the baseline's key, and warnings about kinds that the table cannot show.

    A row has no limits if the baseline lacks its stratum, or if the history left out all rows of its kind.
    """
    baseline = _BaselineStrata(precedent)
    place_by_key: dict[Key, int] = {}  # Two spellings in the new data may be one stratum of the baseline.
    places, problems = [], []
    for written, plain in zip(placed.by.written(), placed.by.keys(), strict=True):
        key, problem = baseline.find(written, plain)
        places.append(place_by_key.setdefault(key, len(place_by_key)))
        problems.append(problem)

    of_kind, warnings = of_removed_kind(table, precedent.profile.kinds)
    of_kind = of_kind[placed.rows]
    of_stratum = np.array(problems, dtype=object)[placed.by.codes]
    reasons = np.where(of_kind != "", of_kind, of_stratum)
    return Strata(np.array(places)[placed.by.codes], list(place_by_key), reasons), warnings


class _BaselineStrata:
    """The strata of a baseline, by their labels as the history spelled them."""

    def __init__(self, precedent: Precedent) -> None:
        self._keys = precedent.clusters.keys
        spellings = precedent.profile.spellings
        self._has_spellings = spellings is not None  # A baseline of format 1 has only the keys.
        self._strata = list(self._keys) if spellings is None else [tuple(labels) for labels in spellings]
        self._places = {labels: place for place, labels in enumerate(self._strata)}
        #: For each column of `by`: its distinct labels, and whether they are amounts, in which 0.50 is 0.5.
        self._columns = [list(dict.fromkeys(column)) for column in zip(*self._strata, strict=True)]
        names = as_names(precedent.recipe.by)
        self._amounts = [_are_amounts(name, column) for name, column in zip(names, self._columns, strict=False)]

    def find(self, written: Key, plain: Key) -> tuple[Key, str]:
        """Return the baseline's key for a new stratum, and why it has no limits, or an empty text.

        `written` has the stratum's labels as its file has them, and `plain` the same as plain data. Unless exactly one
        of the baseline's strata fits, the stratum has no limits, and keeps its own labels for a key.
        """
        labels = written
        if not self._has_spellings:
            labels = tuple(_as_in_format_1(*label) for label in zip(written, plain, self._columns, strict=False))
        fitting = self._fitting(labels)
        if len(fitting) == 1:
            return self._keys[fitting[0]], ""

        plain_keeps_spelling = list(map(str, plain)) == list(map(str, written))  # It does not for 2.1 from "2.10".
        key = plain if plain_keeps_spelling else written
        if fitting:
            text = "The baseline cannot tell which {term.stratum} this is. It could be {names!r}."
            names = Listed(self._names(fitting), separator=" or ", last=" or ")
            return key, Message("ambiguous-stratum", text, names=names)
        nearest = self._names(self._nearest(written))
        verb = "are" if len(nearest) > 1 else "is"
        text = "The baseline has no such {term.stratum}. The nearest " + verb + " {names!r}."
        return key, Message("unknown-stratum", text, names=Listed(nearest, last=", "))

    def _fitting(self, labels: Key) -> list[int]:
        """Return the places of the strata that these labels could be, by their closest spellings or else by any."""
        if all(isinstance(label, str) for label in labels) and labels in self._places:
            return [self._places[labels]]
        return self._matching(labels, every=False) or self._matching(labels, every=True)

    def _matching(self, labels: Key, *, every: bool) -> list[int]:
        """Return the places of the strata whose label in each column matches that of the new stratum."""
        allowed_by_column = []
        for label, column, amounts in zip(labels, self._columns, self._amounts, strict=True):
            allowed_by_column.append({column[place] for place in matching(label, column, every=every, amounts=amounts)})
        places = []
        for stratum, place in self._places.items():
            if all(label in allowed for label, allowed in zip(stratum, allowed_by_column, strict=False)):
                places.append(place)
        return places

    def _nearest(self, written: Key) -> list[int]:
        """Return the places of the few strata whose names are most like these labels, however little that is."""
        places = {_loose_name(labels): place for place, labels in enumerate(self._strata)}
        return [places[name] for name in difflib.get_close_matches(_loose_name(written), places, _NEAREST, cutoff=0)]

    def _names(self, places: list[int]) -> list[str]:
        return [joined_labels(self._strata[place]) for place in places]


def _are_amounts(name: Any, labels: list[Any]) -> bool:
    """Return whether labels are amounts. Nobody numbers lots from 0.1, so such labels are amounts under any heading."""
    return is_amount(name) or any(0 < (as_number(label) or 0) < 1 for label in labels)


def _as_in_format_1(spelling: Any, key: Any, known: list[Any]) -> Any:
    """Return a new label in the form in which to compare it with the `known` labels of a baseline of format 1.

    Such a baseline stored the label 2.10 as the number 2.1, unless its column was text. So the label's `spelling` is
    returned if the baseline has it as text, and otherwise its plain value `key`.
    """
    is_text_there = any(isinstance(label, str) and as_number(label) == as_number(key) for label in known)
    return spelling if is_text_there else key


def _loose_name(labels: Key) -> str:
    return "/".join(loose(label) for label in labels)
