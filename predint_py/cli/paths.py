"""File names as a Unix shell would pass them. On Windows, the shell leaves `*` and `~` to the program."""

import glob
import os
from pathlib import Path
from typing import Any, get_args

from predint_py._files import expanded


def expand_files(value: Any, annotation: Any) -> Any:
    """Return a command's argument with `~` and patterns expanded, if it names files. A column's name is left alone."""
    metavars = " ".join(getattr(part, "metavar", None) or "" for part in get_args(annotation))
    if isinstance(value, Path):
        return Path(_in_home(str(value)))
    if value is None or not ("FILE" in metavars or "BASELINE" in metavars):
        return value
    if isinstance(value, str):
        return _in_home(value)
    return [type(name)(file) for name in value for file in _matches(_in_home(str(name)))]


def _in_home(name: str) -> str:
    return str(expanded(name)) if name.startswith("~") and not os.path.lexists(name) else name


def _matches(name: str) -> list[str]:
    """Return the files that a pattern stands for, but for Excel's lock files. Any other name stands for itself."""
    if os.path.lexists(name) or not {"*", "?"} & set(name):
        return [name]
    found = glob.glob(name.replace("[", "[[]"))  # noqa: PTH207 (Path.glob takes no absolute pattern.)
    return sorted(file for file in found if not Path(file).name.startswith("~$")) or [name]
