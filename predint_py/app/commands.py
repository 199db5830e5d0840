"""The commands that give what the page shows."""

import os
import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import fields
from typing import Any

import predint_py as pi
from predint_py.app.uploads import Upload


def limits_command(limits: pi.ControlLimits, baseline: str) -> str:
    return joined([*shlex.split(limits.command()), "--save", baseline])


def check_command(baseline: str, files: Sequence[Upload], recipe: pi.Recipe, simultaneous: str | None) -> str:
    flags = _flags({each.name: getattr(recipe, each.name) for each in fields(recipe)} | {"simultaneous": simultaneous})
    return joined(["predint", "check", _path(baseline), *(_path(file.name) for file in files), *flags])


def report_command(baseline: str, report: str) -> str:
    return joined(["predint", "report", _path(baseline), "--output", report])


def _flags(options: dict[str, Any]) -> Iterator[str]:
    for name, values in options.items():
        flag = f"--{name.replace('_', '-')}"
        for value in values if isinstance(values, list | tuple) else [values]:
            if isinstance(value, bool):
                yield flag if value else "--monthfirst"
            elif value is not None:
                yield from (flag, repr(value).removesuffix(".0") if isinstance(value, float) else str(value))


def _path(name: str) -> str:
    return f"./{name}" if name.startswith(("-", "~")) else name


def joined(words: list[str], *, windows: bool = os.name == "nt") -> str:
    """For a POSIX shell, or on Windows for PowerShell. In both, nothing in single quotes is run."""
    if not windows:
        return shlex.join(words)
    quoted = ("'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", word) + "'" for word in words)
    return " ".join(
        word if re.fullmatch(r"--[a-z-]+|\d+|[A-Za-z][\w.-]*", word) else safe
        for word, safe in zip(words, quoted, strict=True)
    )
