"""What passes between a tab and its worker."""

from typing import NamedTuple

from predint_py.app.choices import Choices, Exclusion, Values


class Job(NamedTuple):
    choices: Choices
    download: str = ""  # without one, the job is the page


class Progress(NamedTuple):
    text: str
    done: int = 0
    total: int = 0


class Page(NamedTuple):
    html: str
    guessed: Values | None
    targets: dict[str, Exclusion]  # what the page offers to exclude, or to put back


class File(NamedTuple):
    name: str
    content: bytes


class Refusal(NamedTuple):
    text: str
