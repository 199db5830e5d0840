"""Saying in which file, sheet and lines a message applies."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from predint_py._typing import Array
from predint_py.errors import InputError
from predint_py.messages import Listed, Message, message_of

IN_FILE = "{file}: "
IN_SHEET = "Sheet {sheet!r}: "
_MOST_LINES = 10


def prefixed(message: str, prefix: str, **fields: Any) -> Message:
    """Return a message that begins with the template `prefix`. It keeps its code and its fields."""
    if not isinstance(message, Message):
        message = Message("text", "{text}", text=message)
    return Message(message.code, prefix + message.template, **{**message.fields, **fields})


@contextmanager
def refusals_prefixed(prefix: str, **fields: Any) -> Iterator[None]:
    """Begin any refusal that is raised in this block with the template `prefix`."""
    try:
        yield
    except InputError as error:
        raise InputError(prefixed(message_of(error), prefix, **fields), error.option) from None


def about_lines(code: str, lines: Array | Sequence[int], text: str, example: Any = "", **fields: Any) -> list[Message]:
    """Return a warning such as "Lines 4, 9 ('S04'): text", or none if there are no lines.

    It lists the first `_MOST_LINES` lines, and quotes the `example` unless that is "".
    """
    if not len(lines):
        return []
    listed = Listed([int(line) for line in lines[:_MOST_LINES]], max(len(lines) - _MOST_LINES, 0))
    if not listed.more:  # "And" stands only before the number of lines that are not shown.
        listed = listed._replace(last=", ")
    start = "Lines {lines}" if len(lines) > 1 else "Line {lines}"
    if example != "":
        start += " ({example!r})"
    return [Message(code, f"{start}: {text}", lines=listed, example=str(example)[:40], **fields)]
