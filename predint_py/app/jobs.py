"""The jobs that a tab gives to its worker, and the answers that come back."""

from typing import NamedTuple

from predint_py.app.choices import Choices, Exclusion, Values


class Job(NamedTuple):
    choices: Choices
    download: str = ""  # The kind of file that is wanted. Without one, the job is the page.


class Progress(NamedTuple):
    text: str
    done: int = 0
    total: int = 0


class Page(NamedTuple):
    html: str
    guessed: dict[str, Values | None]  # Our guesses for each table, by its slot.
    targets: dict[str, Exclusion]  # What the page offers to exclude, or to put back.


class File(NamedTuple):
    name: str
    content: bytes


class Refusal(NamedTuple):
    text: str
