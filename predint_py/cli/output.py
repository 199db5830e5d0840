"""Results go to standard output; warnings, errors and progress to standard error."""

import ast
import json
import math
import re
import shlex
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from predint_py.cli.options import Format
from predint_py.display import Screen, Table, csv_text
from predint_py.messages import Message, message_of
from predint_py.messages.terminal import TERMINAL

_QUIET_SECONDS = 0.8
_LOG_SECONDS = 15
_TEXT = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_ARGUMENT = re.compile(
    rf"\b(?P<many>exclude|where|reason)=(?P<values>{_TEXT}|\[{_TEXT}(?:, {_TEXT})*\])(?P<more>,(?= reason=))?"
    r"|\b(?P<one>missing|totals|decimal|simultaneous|model|method|k|by|cluster|count_as|part)=(?P<value>'[^']*'|[\d.]*\d)"
    r"|(?<!')\b(?P<name>new_offset|new_size|offset_range|true_model|all_sheets|count_as)\b(?!')"
)


def say(message: object, start: str = "") -> None:
    """Print a message, with the arguments that it names spelled as flags."""
    text = message_of(message)
    tell(start + (TERMINAL.render(text) if isinstance(text, Message) else with_flags(text)))


def with_flags(message: str) -> str:
    def spelled(found: re.Match[str]) -> str:
        if not found["many"]:
            return _flag(found["name"]) if found["name"] else f"{_flag(found['one'])} {found['value']}"
        try:
            values = ast.literal_eval(found["values"])
        except (ValueError, SyntaxError):
            return found[0]
        return " ".join(
            f"--{found['many']} {shlex.quote(each)}" for each in ([values] if isinstance(values, str) else values)
        )

    return _printable(_ARGUMENT.sub(spelled, message))


def tell(message: str) -> None:
    """Print a message as it is."""
    print(_printable(message), file=sys.stderr)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def show(frame: Any, format: Format, screen: Screen | None = None, *, brief: Any = None, title: str = "") -> None:
    """Print a result: its frame as CSV or JSON, or its screen for people. The default screen is the rounded frame."""
    if format is Format.table:
        screen = screen or Screen(title, Table.of(frame if brief is None else brief))
        print(_printable(screen.text(TERMINAL)))
    elif format is Format.csv:
        sys.stdout.write(csv_text(frame))
    else:
        print(json.dumps(_records(frame), indent=1, default=str))


def _records(table: Any) -> list[dict[str, Any]]:
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    return [{name: None if value in (math.inf, -math.inf) else value for name, value in row.items()} for row in rows]


def _printable(text: str) -> str:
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
