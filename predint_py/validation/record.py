"""The record of a validation run as plain data: every outcome, and the facts that identify the run."""

import getpass
import hashlib
import platform
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from predint_py._version import __version__
from predint_py.tables.observations import Observations
from predint_py.validation.agreement import DIFFERS
from predint_py.validation.reference import Outcome

#: The libraries on whose arithmetic the results depend.
_LIBRARIES = ("numpy", "scipy", "pandas", "numba")
#: The endings of the files that decide a result: code in both languages, and the recordings.
_CODE = (".py", ".R", ".json")


class OwnData(NamedTuple):
    """The user's history, and the limits that were made from it."""

    history: Observations
    limits: dict[str, str]  # Which limits were compared: their model, method, level and so on.
    warnings: tuple[str, ...]


@dataclass
class Record:
    """All that a report is made from. A run fills it in as it goes."""

    facts: dict[str, str]  # The command, the operator, the versions and so on, by name.
    outcomes: list[Outcome] = field(default_factory=list)
    #: What this run did not confirm. Each is a clause of the verdict's sentence.
    left_out: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    #: Pairs of what has no outside reference, and the evidence that takes its place.
    without_reference: list[tuple[str, str]] = field(default_factory=list)
    data: OwnData | None = None

    @property
    def passed(self) -> bool:
        """Whether every case agrees with its reference, or differs for a cause that the run has shown."""
        return not self.failures

    @property
    def failures(self) -> list[Outcome]:
        return [outcome for outcome in self.outcomes if outcome.verdict == DIFFERS]

    @property
    def intended(self) -> dict[str, list[str]]:
        """The names of the cases that differ as intended, by their reason."""
        names: dict[str, list[str]] = {}
        for outcome in self.outcomes:
            if outcome.cause:
                names.setdefault(outcome.cause, []).append(outcome.case.name)
        return names


def about_this_run(operator: str | None) -> dict[str, str]:
    """Return who runs which code, when and on what. The default operator is the user who is logged in."""
    facts = {
        "operator": operator or _login_name(),
        "started": datetime.now().astimezone().isoformat(timespec="seconds"),
        "predint-py": __version__,
        "SHA-256 of the installed code": checksum_of_code(Path(__file__).parents[1]),
        "Python": platform.python_version(),
        "platform": platform.platform(),
    }
    return facts | {name: metadata.version(name) for name in _LIBRARIES}


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container's user may have no name.
        return "not known"


def checksum_of_code(path: Path) -> str:
    """Return one SHA-256 for a file of code, or for all such files under a folder.

    It is the checksum of a listing as `sha256sum` writes it: a line for each file, with its checksum, two spaces and
    its path within the folder, in the order of those paths.
    """
    if path.is_file():
        return _checksum_of_listing(path.parent, [path])
    return _checksum_of_listing(path, (file for file in path.rglob("*") if file.suffix in _CODE))


def _checksum_of_listing(folder: Path, files: Iterable[Path]) -> str:
    listing = ""
    for name in sorted(file.relative_to(folder).as_posix() for file in files):
        listing += f"{hashlib.sha256((folder / name).read_bytes()).hexdigest()}  {name}\n"
    return hashlib.sha256(listing.encode()).hexdigest()
