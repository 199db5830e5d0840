"""The answer goes to standard output. Warnings, errors and progress go to standard error."""

import json
import math
import re
import sys
import threading
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from predint_py.errors import DispersionWarning, HistoryWarning
from predint_py.messages import Counted, Message, message_of
from predint_py.messages.terminal import TERMINAL, TerminalWording
from predint_py.present import DisplayTable, Screen, csv_text, wrapped
from predint_py.present.table import NO_BREAK

#: Of more warnings of one kind than this, a screen spells out the first and counts the others.
_MOST_ALIKE = 3
#: Progress shows after so many seconds. Where there is no terminal, a line follows at the second interval.
_QUIET_SECONDS, _LOG_SECONDS = 0.8, 15


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


@dataclass
class _Afterword:
    """What the running command will say after its answer."""

    for_people: bool = False
    warnings: list[object] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class _Unbroken(TerminalWording):
    """Keeps a flag on one line with its value, so that the two can be copied."""

    def setting(self, name: str, value: Any) -> str:
        return super().setting(name, value).replace(" ", NO_BREAK)


_afterword = _Afterword()


def show(frame: Any, format: Format, screen: Screen | None = None) -> None:
    """Print a result: its frame as CSV or JSON, or its screen for people. The default screen is the rounded frame."""
    if format is Format.table:
        print(_printable((screen or Screen(DisplayTable.of(frame).without_empty_columns())).text(TERMINAL)))
    elif format is Format.csv:
        sys.stdout.write(csv_text(_in_terminal_words(frame)))
    else:
        print(json.dumps(_records(_in_terminal_words(frame)), indent=1, default=str))


def say(message: object, start: str = "") -> None:
    """Print a message to standard error now. It is wrapped for people, and otherwise takes one line."""
    if _afterword.for_people:
        text = wrapped(start + _Unbroken().render(message), indent="  ")
    else:
        text = start + TERMINAL.render(message)
    sys.stdout.flush()
    print(_printable(text), file=sys.stderr)


def say_afterwards(message: str) -> None:
    """Print a message to standard error once the answer and the warnings stand."""
    _afterword.notes.append(message)


def warned_of() -> set[str]:
    """Return the sentences of the warnings so far, which an answer need not repeat."""
    return {message_of(warning) for warning in _afterword.warnings}


@contextmanager
def answer_first(*, for_people: bool, details: bool | None) -> Iterator[None]:
    """Hold back the warnings until the command ends, even in an error. `details` is None if it has no such flag."""
    global _afterword
    _afterword = held = _Afterword(for_people)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: held.warnings.append(message)
            yield
    finally:
        for warning in _worth_saying(held.warnings, details) if for_people else held.warnings:
            say(warning, "warning: ")
        for note in held.notes:
            say(note)
        _afterword = _Afterword()


def _worth_saying(issued: list[object], details: bool | None) -> list[object]:
    """Return the warnings that fit a screen: none about overdispersion, and only the first few of each kind."""
    if details:
        return issued
    kinds = defaultdict(list)
    for warning in issued:
        if not isinstance(warning, DispersionWarning):
            kinds[HistoryWarning if isinstance(warning, HistoryWarning) else _code(message_of(warning))].append(warning)
    text, kept = "There are {others} like this. Add {option.details} to see them.", list[object]()
    for alike in kinds.values():
        if details is not None and len(alike) > _MOST_ALIKE:
            alike[1:] = [Message("more-warnings", text, others=Counted(len(alike) - 1, "more warning"))]
        kept += alike
    return kept


def _code(message: str) -> str:
    """Return the codes of a message and of those that it passes on. Plain text is a kind of its own."""
    if not isinstance(message, Message) or message.code == "sentences":
        return message
    return message.code + "".join(_code(field) for field in message.fields.values() if isinstance(field, Message))


def _in_terminal_words(frame: Any) -> Any:
    """Return a frame whose messages name flags."""
    prose = [name for name, column in frame.items() if column.dtype == object and Message in set(map(type, column))]
    return frame.assign(**{name: frame[name].map(TERMINAL.render, na_action="ignore") for name in prose})


def _records(frame: Any) -> list[dict[str, Any]]:
    """Return the rows as JSON can hold them: a missing or infinite value is null."""
    rows = frame.astype(object).where(frame.notna(), None).to_dict("records")
    return [{name: None if value in (math.inf, -math.inf) else value for name, value in row.items()} for row in rows]


def _printable(text: str) -> str:
    """Return text without the control characters by which a file's content could steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


@contextmanager
def progress(what: str) -> Iterator[Callable[[int, int], None]]:
    """Show progress once the work has taken a while: a bar on a terminal, and otherwise a line now and then.

    A thread keeps the time, so that one long step shows too.
    """
    steps: tuple[int, int | None] = (0, None)
    finished = threading.Event()

    def advance(done: int, total: int) -> None:
        nonlocal steps
        steps = done, total

    def watch() -> None:
        if finished.wait(_QUIET_SECONDS):
            return
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import Progress

            console = Console(file=sys.stderr)
            with Progress(console=console, transient=True, redirect_stdout=False) as bar:
                task = bar.add_task(what, total=None)
                while not finished.wait(0.1):
                    bar.update(task, completed=steps[0], total=steps[1])
            return
        while True:
            done, total = steps
            sys.stderr.write(f"{what}: {done:,} of {total:,}\n" if total and done < total else f"{what}: working\n")
            sys.stderr.flush()
            if finished.wait(_LOG_SECONDS):
                return

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield advance
    finally:
        finished.set()
        watcher.join()
