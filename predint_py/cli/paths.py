"""File names as a Unix shell would pass them. On Windows, the shell leaves `*` and `~` to the program."""

import glob
import os
from pathlib import Path
from typing import Any, get_args

from predint_py._files import expanded


def expand_files(value: Any, annotation: Any) -> Any:
    """Return a command's argument with `~` and patterns expanded, if it names files. A column's name is left alone.

    `annotation` is the parameter's type with its help, which tells whether text is a file's name. Patterns are expanded
    only in a list of files, since they may match several.
    """
    if isinstance(value, Path):
        return Path(_in_home(str(value)))
    if value is None or not _names_files(annotation):
        return value
    if isinstance(value, str):
        return _in_home(value)
    files = []
    for name in value:
        for match in _matches(_in_home(str(name))):
            files.append(type(name)(match))  # Text stays text, and a Path a Path.
    return files


def _names_files(annotation: Any) -> bool:
    """Return whether the help shows an argument's value as a FILE or a BASELINE."""
    for part in get_args(annotation):
        metavar = getattr(part, "metavar", None) or ""
        if "FILE" in metavar or "BASELINE" in metavar:
            return True
    return False


def _in_home(name: str) -> str:
    """Return a name with a leading ~ expanded, unless a file has that very name."""
    if name.startswith("~") and not os.path.lexists(name):
        return str(expanded(name))
    return name


def _matches(name: str) -> list[str]:
    """Return the files that a pattern stands for, sorted, and without Excel's lock files, whose names start with ~$.

    A name that exists, is no pattern, or matches nothing is returned as it is.
    """
    is_pattern = "*" in name or "?" in name
    if os.path.lexists(name) or not is_pattern:
        return [name]
    pattern = name.replace("[", "[[]")  # A bracket stands for itself.
    matches = glob.glob(pattern)  # noqa: PTH207 (Path.glob takes no absolute pattern.)
    files = sorted(match for match in matches if not Path(match).name.startswith("~$"))
    return files or [name]
