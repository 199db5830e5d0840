"""Finding the baseline's stratum for each stratum of new data, however its labels are spelled."""

import difflib
from typing import Any

from predint_py.messages import Listed, Message
from predint_py.tables.parsing.labels import as_number, loose, matching
from predint_py.tables.recipe import as_names
from predint_py.tables.shaping.clusters import Key
from predint_py.tables.shaping.shape import Observations
from predint_py.tables.vocabulary import is_amount

_NEAREST = 3


def baseline_strata(history: Observations, spellings: list[Key], keys: list[Key]) -> tuple[list[Key], list[str]]:
    """Return the baseline's key for each new stratum, and why it has no limits, or an empty text.

    A stratum that the baseline does not know keeps its own spelling.
    """
    saved = history.profile.spellings
    known = [tuple(labels) for labels in saved] if saved is not None else list(history.clusters.keys)
    columns = [list(dict.fromkeys(column)) for column in zip(*known, strict=True)]
    # Nobody numbers lots or versions from 0.1, so such labels are amounts under any heading.
    amounts = [
        is_amount(name) or any(0 < (as_number(label) or 0) < 1 for label in column)
        for name, column in zip(as_names(history.recipe.by), columns, strict=False)
    ]
    places = {labels: place for place, labels in enumerate(known)}
    found, problems = [], list[str]()
    for spelled, own in zip(spellings, keys, strict=True):
        labels = spelled if saved is not None else tuple(map(_as_in_format_1, spelled, own, columns))
        fitting = _fitting(labels, columns, amounts, places)
        if len(fitting) == 1:
            found.append(history.clusters.keys[fitting[0]])
            problems.append("")
            continue
        found.append(own if tuple(map(str, own)) == tuple(map(str, spelled)) else spelled)
        names = [" / ".join(map(str, known[place])) for place in fitting or _nearest(spelled, known)]
        if fitting:
            text = "The baseline cannot tell which {term.stratum} this is. It could be {names!r}."
            problems.append(Message("ambiguous-stratum", text, names=Listed(names, separator=" or ", last=" or ")))
        else:
            text = "The baseline has no such {term.stratum}. The nearest " + ("are" if len(names) > 1 else "is")
            problems.append(Message("unknown-stratum", text + " {names!r}.", names=Listed(names, last=", ")))
    return found, problems


def _as_in_format_1(spelling: Any, key: Any, known: list[Any]) -> Any:
    """Return a label as a baseline of format 1 would have it, which has lost the spelling of its numbers."""
    return spelling if any(isinstance(label, str) and as_number(label) == as_number(key) for label in known) else key


def _fitting(labels: Key, columns: list[list[Any]], amounts: list[bool], places: dict[Key, int]) -> list[int]:
    """Return the places of the known strata that these labels could be, by their closest spellings or else by any."""
    if all(isinstance(label, str) for label in labels) and labels in places:
        return [places[labels]]
    for every in (False, True):
        fits = [
            {column[place] for place in matching(label, column, every=every, amounts=amount)}
            for label, column, amount in zip(labels, columns, amounts, strict=True)
        ]
        if fitting := [place for known, place in places.items() if all(map(set.__contains__, fits, known))]:
            return fitting
    return []


def _nearest(spelled: Key, known: list[Key]) -> list[int]:
    names = {"/".join(map(loose, labels)): place for place, labels in enumerate(known)}
    return [names[name] for name in difflib.get_close_matches("/".join(map(loose, spelled)), names, _NEAREST, cutoff=0)]
