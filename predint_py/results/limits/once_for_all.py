"""Saying a warning once for all the strata that it concerns."""

from collections import defaultdict
from collections.abc import Iterable

from predint_py.errors import PredintWarning
from predint_py.messages import Counted, Listed, Message, message_of

_MOST_NAMES = 4
#: Warnings of one kind that differ in their figures are each spelled out, up to this many.
_MOST_VERSIONS = 2


def once_for_all(named: Iterable[tuple[str, PredintWarning]]) -> list[PredintWarning]:
    """Return one warning for each thing to say, from pairs of a stratum's name and one of its warnings.

    Each stratum's own sentence stays in the `note` column of the limits' table.
    """
    kinds: dict[tuple[type[PredintWarning], str], dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for name, warning in named:
        kinds[type(warning), _kind(message_of(warning))][message_of(warning)].append(name)
    found = []
    for (category, _), versions in kinds.items():
        if len(versions) <= _MOST_VERSIONS:
            found += [category(about(names, message)) for message, names in versions.items()]
            continue
        (message, (name, *same)), *others = versions.items()
        more = same + [other for _, names in others for other in names]
        text = "{first} The like holds for {number}: {names}."
        number = Counted(len(more), "more stratum", "more strata")
        found.append(
            category(Message("and-the-like", text, first=about([name], message), number=number, names=_few(more)))
        )
    return found


def about(names: list[str], message: str) -> str:
    """Return a message after the names of the strata that it is about. Limits without strata have one empty name."""
    return Message("about-strata", "{names}: {message}", names=_few(names), message=message) if any(names) else message


def _few(names: list[str]) -> Listed:
    separator = "; " if any(", " in name for name in names) else ", "
    return Listed.first(names, _MOST_NAMES, separator=separator)


def _kind(message: str) -> str:
    """Return the code of a message and of the problem that it passes on. Plain text is a kind of its own."""
    if not isinstance(message, Message):
        return message
    return message.code + _kind(message.fields.get("problem", ""))
