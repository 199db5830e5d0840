"""Run the examples of a page of the manual, and write their real output and pictures into it.

    python docs/run_examples.py docs/tutorials/ames.md

The examples run in an empty folder that holds a copy of docs/examples.

- A block with a `title` is written to a file of that name.
- A `python` block is run. A `pycon` block is run too, and shows its output.
- In a `console` block, a line that starts with "$ " is run, and shows its output. A command that is to end with
  another status than 0 says so in a comment, such as "# exits 1".
- A statement that is to raise one of our errors says "# is refused".
- Three dots in an output stand for any text. An output that still matches is left as it is.
- A picture img/NAME that the page shows is refreshed if an example makes a file of that name.
"""

import contextlib
import doctest
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import pandas as pd

from predint_py.cli import main
from predint_py.errors import PredintError, PredintWarning

DOCS = Path(__file__).resolve().parent
BLOCK = re.compile(r'^```(python|pycon|console|\w+(?= title))(?: title="(.+?)")?\n(.*?)^```', re.M | re.S)
_EXAMPLE = {
    "console": re.compile(r"^(\$ (?:.*\\\n)*.*\n)((?:(?!\$ ).*\n)*)", re.M),
    "pycon": re.compile(r"^(>>> .*\n(?:\.\.\. .*\n)*)((?:(?!>>> ).*\n)*)", re.M),
}


def with_real_output(text: str, names: dict[str, Any]) -> str:
    """Run a page's examples in the current folder, and return the page with their output. They define `names`."""
    shutil.copytree(DOCS / "examples", ".", dirs_exist_ok=True)

    def run_example(example: re.Match[str]) -> str:
        source, shown = example.groups()
        real = _run_command(source) if source.startswith("$") else _run_statement(source, names)
        real = "".join(f"{line.rstrip()}\n" for line in real.rstrip().splitlines())
        matches = doctest.OutputChecker().check_output(shown.rstrip(), real.rstrip(), doctest.ELLIPSIS)
        return source + (shown if matches else real + "\n" * shown.endswith("\n\n"))

    def run_block(block: re.Match[str]) -> str:
        language, title, code = block.groups()
        if title:
            Path(title).write_text(code, "utf-8")
        elif language == "python":
            with _captured():
                exec(code, names)
        else:
            return f"```{language}\n{_EXAMPLE[language].sub(run_example, code)}```"
        return block[0]

    return BLOCK.sub(run_block, text)


def _run_command(source: str) -> str:
    words = shlex.split(source[2:].replace("\\\n", " "), comments=True)
    if words[0] != "predint" or Path("site").exists():
        status, output = _run_in_own_process(words)
    else:
        with _captured() as printed:
            try:
                main(words[1:])
            except SystemExit as end:
                status = end.code or 0
        output = printed.getvalue()
    if status != int(source.partition("# exits ")[2] or 0):
        raise RuntimeError(f"This command ended with status {status}: {source}{output}")
    return output


def _run_in_own_process(words: list[str]) -> tuple[Any, str]:
    """Run a command so that it sees the plugin that an example installs, and nothing else does."""
    if words[0] == "pip":
        words = [*words, "--quiet", "--no-deps", "--no-build-isolation", "--no-index", "--target", "site"]
    command = [sys.executable, "-m", words[0].replace("predint", "predint_py"), *words[1:]]
    path = os.pathsep.join(filter(None, ["site", os.environ.get("PYTHONPATH")]))
    run = subprocess.run(command, env=os.environ | {"PYTHONPATH": path}, capture_output=True, encoding="utf-8")
    return run.returncode, "" if words[0] == "pip" and not run.returncode else run.stdout + run.stderr


def _run_statement(source: str, names: dict[str, Any]) -> str:
    code = "".join(line[4:] for line in source.splitlines(keepends=True))
    with _captured() as printed:
        try:
            exec(compile(code, "<example>", "single"), names)
        except PredintError as error:
            if "# is refused" not in source:
                raise
            print(f"{type(error).__name__}: {error}")
    return printed.getvalue()


@contextlib.contextmanager
def _captured() -> Iterator[io.StringIO]:
    """Collect what is printed, and our warnings, in the order in which a user sees them."""
    printed, width = io.StringIO(), pd.option_context("display.width", 110, "display.max_columns", 30)
    patient = mock.patch("predint_py.cli.output._QUIET_SECONDS", 3600)  # No line of progress depends on the machine.
    with (
        contextlib.redirect_stdout(printed),
        contextlib.redirect_stderr(printed),
        warnings.catch_warnings(),
        width,
        patient,
    ):
        warnings.simplefilter("ignore", DeprecationWarning)
        warnings.simplefilter("always", PredintWarning)
        warnings.showwarning = lambda message, kind, *_, **__: print(f"{kind.__name__}: {message}")
        yield printed


def refresh(page: Path) -> None:
    """Write a page's real output into it, and its pictures into docs/img."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        text = with_real_output(page.read_text("utf-8"), {})
        for name in re.findall(r"img/([\w.-]+)\)", text):
            if Path(name).exists():
                shutil.copyfile(name, DOCS / "img" / name)
    page.write_text(text, "utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        refresh(Path(name).resolve())
