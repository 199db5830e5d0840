"""What may be written where. An output replaces an earlier one of its kind, and never any other file."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from predint_py._files import PathLike, expanded, refuse_read_only, why_not_writable
from predint_py.errors import refusal
from predint_py.messages import Listed

#: Only so many bytes of a file are searched for the mark of its kind.
_MOST_SEARCHED = 50_000_000
#: A file ending that promises a format, such as .docx: one to five letters, but not .tmp, .txt, .out or .xhtml. An
#: ending with digits, as in "report.2024", promises none.
_NAMES_A_FORMAT = re.compile(r"\.(?!(?:tmp|txt|out|xhtml)$)[a-z]{1,5}")
#: The content of a placeholder: one short line of words. It is no table, document or picture, and may be overwritten.
_PLACEHOLDER = re.compile(rb"[\w .]{1,80}\s*")


@dataclass(frozen=True)
class Kind:
    """A kind of file that we write."""

    name: str
    endings: tuple[str, ...]
    mark: bytes  # A regular expression that the content of every such file matches, whichever release wrote it.
    #: What becomes of a file name that has none of the endings. "others" refuses every such name, "formats" only one
    #: whose ending promises another format, and "none" accepts it.
    refuses: Literal["others", "formats", "none"]
    code: str = "report-format"  # The code of the refusal of a name.


REPORT = Kind(
    "report",
    endings=(".html", ".htm"),
    mark=rb'(?is)\A\s*<!doctype html>.*<p class="made">',
    refuses="formats",
)
CHART = Kind(
    "chart",
    endings=(".png", ".svg", ".pdf"),
    mark=rb"(?s)\A(?:\x89PNG|%PDF|\s*<(?:\?xml.{,999}<)?svg)",  # How each of the three formats begins.
    refuses="others",
    code="chart-format",
)
BASELINE = Kind("baseline", endings=(".json",), mark=rb'"format":\s*"predint-baseline"', refuses="none")
SIMULATION = Kind("simulation", endings=(".json",), mark=rb'"format":\s*"predint-simulation"', refuses="none")
VALIDATION = Kind(
    "report",
    endings=(".html", ".json"),
    mark=REPORT.mark + rb'|"format":\s*"predint-validation"',
    refuses="others",
    code="report-suffix",
)


def check_output(path: PathLike | None, kind: Kind) -> None:
    """Refuse a path whose name promises another format, that cannot be written, or that holds another kind of file.

    None stands for an output that was not asked for. Of a pipe or a device, only the name is checked.
    """
    if path is None:
        return
    _check_name(path, kind)
    target = expanded(path)
    try:
        if target.is_dir():
            cause = "it is a folder"
        elif _is_stream(target):
            return
        else:
            refuse_read_only(target)
            _check_content(target, kind)
            cause = why_not_writable(target.resolve().parent)  # It is empty if all is well.
    except OSError as error:
        cause = error.strerror or str(error)
    if cause:
        raise refusal("cannot-write", "Cannot write {path}: {cause}.", path=str(target), cause=cause)


def check_outputs(outputs: Iterable[tuple[PathLike | None, Kind]], inputs: Iterable[PathLike]) -> None:
    """Check all outputs of a command before it starts. None may be one of its inputs, or another of its outputs."""
    wanted = [(expanded(path), kind) for path, kind in outputs if path is not None]
    sources = [expanded(source) for source in inputs]
    earlier_targets: list[Path] = []
    for target, _ in wanted:
        if any(_is_same_file(target, source) for source in sources):
            text = "{path} is an input of this command, and would be overwritten. Choose another name."
            raise refusal("overwrites-input", text, path=str(target))
        if any(_is_same_file(target, earlier) for earlier in earlier_targets):
            text = "{path} is named for two outputs, and one would overwrite the other. Give each a name of its own."
            raise refusal("overwrites-output", text, path=str(target))
        earlier_targets.append(target)
    for target, kind in wanted:
        check_output(target, kind)


def _check_name(path: PathLike, kind: Kind) -> None:
    """Refuse a name whose ending does not suit this kind of file."""
    ending = Path(path).suffix.lower()
    if ending in kind.endings:
        return
    if kind.refuses == "others":
        text = "A {kind}'s file name must end in {endings}, unlike {path}."
        endings = Listed(kind.endings, last=" or ")
        raise refusal(kind.code, text, kind=kind.name, endings=endings, path=str(path))
    if kind.refuses == "formats" and _NAMES_A_FORMAT.fullmatch(ending):
        text = (
            "A report can be written only as HTML, so its name must end in .html, unlike {path}. For a PDF, print the "
            "report from your browser."
        )
        raise refusal(kind.code, text, path=str(path))


def _check_content(target: Path, kind: Kind) -> None:
    """Refuse to overwrite a file, unless it is empty, an earlier one of this kind, or a mere placeholder."""
    if not target.exists():
        return
    with target.open("rb") as file:
        content = file.read(_MOST_SEARCHED)
    if not content.strip() or re.search(kind.mark, content):
        return
    if target.suffix.lower() in kind.endings and _PLACEHOLDER.fullmatch(content):
        return
    text = "{path} exists and is not an earlier {kind}, so it is not overwritten. Choose another name, or delete it."
    raise refusal("overwrites-other-file", text, path=str(target), kind=kind.name)


def _is_stream(path: Path) -> bool:
    """Return whether a path is a pipe or a device, where writing destroys nothing."""
    return path.exists() and not path.is_file() and not path.is_dir()


def _is_same_file(first: Path, second: Path) -> bool:
    """Return whether two paths lead to one file, which need not exist yet.

    A pipe or a device never counts as the same, since using it twice overwrites nothing.
    """
    try:
        return first.samefile(second) and not _is_stream(first)
    except OSError:  # One of them does not exist, so only their full names can be compared.
        return os.path.normcase(os.path.realpath(first)) == os.path.normcase(os.path.realpath(second))
