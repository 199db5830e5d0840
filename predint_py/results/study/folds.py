"""The fold that a dose must reach under the fold rule, which may differ by stratum."""

from collections.abc import Mapping, Sequence
from typing import Any

from predint_py import _arguments as arguments
from predint_py.errors import refusal
from predint_py.messages import Listed
from predint_py.tables.parsing.labels import as_number, loose
from predint_py.tables.recipe import as_names
from predint_py.tables.shaping.clusters import Key

USUAL = 2.0
#: Strains with so few spontaneous revertants that laboratories ask for more.
_CUSTOMARY = {"ta1535": 3.0, "ta1537": 3.0}
_FOR_ALL = (None, "", "default", "*")


def thresholds(fold: Any, strata: Sequence[Key], known: Sequence[Key]) -> list[float]:
    """Return the fold for each of the study's strata. A label may also be one that only the history's, `known`, have.

    A fold for some labels comes before one for all strata, and that before the custom.
    """
    asked = as_mapping(fold)
    general = next((value for label, value in asked.items() if label in _FOR_ALL), None)
    named = {label: value for label, value in asked.items() if label not in _FOR_ALL}
    for label in named:
        if not any(_names(label, key) for key in [*strata, *known, tuple(_CUSTOMARY)]):
            text = "{option.fold} names {label!r}, but no {term.stratum} has that label. The labels are {labels!r}."
            labels = Listed.first([*dict.fromkeys(str(each) for key in strata for each in key)] or ["none"], 12)
            raise refusal("fold-for-no-stratum", text, "fold", label=label, labels=labels)
    found = []
    for key in strata:
        # Of several labels that fit, the one that names most of the stratum counts, and then the lowest fold.
        own = [(-_size(label, key), value) for label, value in named.items() if _names(label, key)]
        customary = next((value for label, value in _CUSTOMARY.items() if _names(label, key)), USUAL)
        found.append(min(own)[1] if own else general or customary)
    return found


def as_mapping(fold: Any) -> dict[Any, float]:
    """Return the option as folds by label, whichever way it was written. The label of a fold for all is None."""
    if hasattr(fold, "items"):
        pairs = list(fold.items())
    else:
        pairs = [item.rpartition("=")[::2] if isinstance(item, str) else (None, item) for item in as_names(fold)]
    found: dict[Any, float] = {}
    for label, value in pairs:
        number: Any = as_number(value) if isinstance(value, str) else value
        if not arguments.is_number(number) or not 1 < number < 1e6:
            text = "{option.fold} must be a number greater than 1, also for a decrease, and not {value!r}."
            raise refusal("bad-fold", text, "fold", value=value)
        if found.setdefault(label or None, float(number)) != number:
            text = "{option.fold} has two numbers for the same {term.strata}. Say which is for which, like TA1535=3."
            raise refusal("fold-twice", text, "fold")
    return found


def as_flags(folds: Mapping[Any, float]) -> list[str]:
    """Return folds by label as the texts that the command line takes."""
    return [
        f"{value:g}" if label in _FOR_ALL else f"{' '.join(map(str, as_names(label)))}={value:g}"
        for label, value in folds.items()
    ]


def _plain(label: Any) -> str:
    return loose(label).replace(" ", "")


def _size(label: Any, key: Key) -> int:
    """Return how many of a stratum's labels the user's label stands for."""
    return len(key) if _plain(label) == "".join(map(_plain, key)) else len(as_names(label))


def _names(label: Any, key: Key) -> bool:
    """Whether a label is one of a stratum's, a word of one, or all of them. A tuple stands for several labels."""
    words = {_plain(word) for each in key for word in (each, *str(each).split())} | {"".join(map(_plain, key))}
    return all(_plain(str(part).rpartition("=")[2]) in words for part in as_names(label))
