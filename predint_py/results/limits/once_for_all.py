"""Saying a warning once for all the strata that it concerns."""

from collections.abc import Iterable

from predint_py.errors import PredintWarning
from predint_py.messages import Counted, Listed, Message, message_of

_MOST_NAMES = 4
#: Warnings of one kind that differ in their figures are each spelled out, up to this many.
_MOST_VERSIONS = 2


def once_for_all(named: Iterable[tuple[str, PredintWarning]]) -> list[PredintWarning]:
    """Merge the warnings that several strata share, from pairs of a stratum's name and one of its warnings.

    Warnings with the same text become one, which names its strata. Where a kind of warning has more than
    `_MOST_VERSIONS` different texts, only the first is spelled out. Each stratum's own sentence stays in the `note`
    column of the limits' table.
    """
    # For each class and kind of warning: its versions, each with the names of the strata that have it.
    kinds: dict[tuple[type[PredintWarning], str], dict[str, list[str]]] = {}
    for name, warning in named:
        message = message_of(warning)
        versions = kinds.setdefault((type(warning), _kind(message)), {})
        versions.setdefault(message, []).append(name)

    warnings = []
    for (category, _), versions in kinds.items():
        if len(versions) <= _MOST_VERSIONS:
            warnings += [category(about(names, message)) for message, names in versions.items()]
        else:
            warnings.append(category(_first_and_the_like(versions)))
    return warnings


def _first_and_the_like(versions: dict[str, list[str]]) -> Message:
    """Return the first stratum's version of a warning, and name the other strata that have one like it."""
    all_names = []
    for names in versions.values():
        all_names += names
    first_name, *others = all_names
    first_message = next(iter(versions))
    return Message(
        "and-the-like",
        "{first} The like holds for {number}: {names}.",
        first=about([first_name], first_message),
        number=Counted(len(others), "more stratum", "more strata"),
        names=_few(others),
    )


def about(names: list[str], message: str) -> str:
    """Return a message with the names of its strata before it, such as "strain TA98: ...".

    Limits without strata have only an empty name, and then the message is returned as it is.
    """
    if not any(names):
        return message
    return Message("about-strata", "{names}: {message}", names=_few(names), message=message)


def _few(names: list[str]) -> Listed:
    """Return the first names as a list. Semicolons part those that have commas of their own."""
    separator = "; " if any(", " in name for name in names) else ", "
    return Listed.first(names, _MOST_NAMES, separator=separator)


def _kind(message: str) -> str:
    """Return a key that is the same for messages which differ only in their figures.

    It is the message's code, followed by the code of any message in its field `problem`. Plain text has no code, and is
    its own key.
    """
    if not isinstance(message, Message):
        return message
    return message.code + _kind(message.fields.get("problem", ""))
