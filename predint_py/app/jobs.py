"""The jobs that a tab gives to its worker, and the answers that come back."""

from typing import NamedTuple

from predint_py.app.choices import Choices, Exclusion


class Job(NamedTuple):
    """A request for the page, or for a file, that follows from these choices."""

    choices: Choices
    download: str = ""  # The kind of file that is wanted. Without one, the job is the page.


class Progress(NamedTuple):
    """What the worker is doing, and how many of its steps are done."""

    text: str
    done: int = 0
    total: int = 0


class Page(NamedTuple):
    """The five steps as HTML, with what the tab must remember of them."""

    html: str
    choices: Choices  # As the page shows them, but without the files.
    offers: dict[str, Exclusion]  # What the page offers to exclude, or to put back.


class File(NamedTuple):
    """A file to download."""

    name: str
    content: bytes


class Refusal(NamedTuple):
    """Why a job has no result."""

    text: str


def own_fault(error: Exception) -> Refusal:
    """Return what the user is told of an error that no input should cause."""
    return Refusal(f"There is no result, through a fault in predint ({type(error).__name__}: {error}).")
