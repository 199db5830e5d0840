"""Finding the R that is installed on this machine, and running it."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from predint_py.errors import RUnavailableError
from predint_py.messages import Message

_REGISTRY_KEY = r"Software\R-core\R"
#: R code that prints a line for each fact about R: the word home, own, library or absent, then a folder or a package.
#: On Windows, R before 4.2 would print in the ANSI code page, and later ones in UTF-8. This always gives UTF-8 there.
_DESCRIBE = """
wanted <- commandArgs(TRUE)
absent <- wanted[!nzchar(vapply(wanted, function(name) system.file(package = name), ""))]
own <- path.expand(strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep, fixed = TRUE)[[1]][1])
lines <- c("", paste("home", R.home("bin")), paste("own", own), paste("library", .libPaths()))
lines <- c(lines, sprintf("absent %s", absent))
writeLines(if (.Platform$OS.type == "windows") enc2utf8(lines) else lines, useBytes = TRUE)
"""


@dataclass(frozen=True)
class R:
    """An installed R."""

    programs: Path  # The folder that holds R and Rscript.
    libraries: list[Path]
    own_library: Path  # The user's library, which R searches once it exists.
    absent: list[str]  # The packages that were asked for and are not installed.


def find_program(name: str, packages: Sequence[str] = ()) -> str:
    """Return the path of "R" or "Rscript": that of R_HOME, else of the PATH, else of Windows' registry.

    If there is none, the error says how to install R with these packages.
    """
    for folder in _folders():
        if program := shutil.which(name, path=folder):
            return program
    if sys.platform == "win32":
        text = (
            "R was not found: there is no {name} in R_HOME or on the PATH, and the registry names none. Install R from "
            "CRAN, or set R_HOME to its folder."
        )
    else:
        text = (
            "R was not found: there is no {name} on the PATH or in R_HOME. Install R (on Debian or Ubuntu: {command}), "
            "or set R_HOME to its folder."
        )
    raise RUnavailableError(Message("r-not-found", text, name=name, command=apt_command(packages, "r-base-core")))


def _folders() -> Iterator[str | None]:
    """Yield the folders in which to look for R's programs. None stands for the PATH."""
    yield from _program_folders(os.environ.get("R_HOME"))
    yield None
    if sys.platform == "win32":  # R's installer names its folder in the registry, and leaves the PATH alone.
        registry = import_module("winreg")
        for root in (registry.HKEY_CURRENT_USER, registry.HKEY_LOCAL_MACHINE):
            try:
                with registry.OpenKey(root, _REGISTRY_KEY) as key:
                    home = registry.QueryValueEx(key, "InstallPath")[0]
            except OSError:
                continue
            yield from _program_folders(home)


def _program_folders(home: str | None) -> list[str]:
    """Return the folders that may hold the programs of an R in `home`, or none if that is not known."""
    return [str(Path(home, "bin")), str(Path(home, "bin", "x64"))] if home else []


def find_r(packages: list[str], library: Path | None) -> R:
    """Describe the installed R, or raise `RUnavailableError` if there is none that works.

    The description says which of `packages` are not installed. R looks for them in `library` too, if one is given.
    """
    rscript = find_program("Rscript", packages)
    answer = run_code(rscript, _DESCRIBE, packages, "R did not start", library)
    reported: dict[str, list[str]] = defaultdict(list)
    for line in answer.splitlines():
        key, _, value = line.partition(" ")
        reported[key].append(value)
    if not reported["home"]:
        text = "{program} does not answer as R does. Install R again."
        raise RUnavailableError(Message("r-broken", text, program=rscript))
    libraries = [Path(folder) for folder in reported["library"]]
    return R(Path(reported["home"][-1]), libraries, Path(reported["own"][-1]), reported["absent"])


def run_code(
    rscript: str | Path, code: str, arguments: Sequence[str | Path], failure: str, library: Path | None = None
) -> str:
    """Run R code as `run` runs a program. The code goes through a file, as Windows mangles quotes in a command."""
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "script.R")
        script.write_text(code, "utf-8")
        return run([rscript, script, *arguments], failure, library)


def apt_command(packages: Sequence[str], *more: str) -> str:
    """Return the command that installs these R packages, and `more` system packages, on Debian or Ubuntu."""
    return " ".join(["apt install", *more, *(f"r-cran-{name.lower()}" for name in packages)])


def run(command: list[str | Path], failure: str, library: Path | None = None) -> str:
    """Run a program and return its output. If it cannot start or fails, raise `RUnavailableError`.

    `failure` is the start of that error's sentence, such as "R did not start". An R that is run looks for packages in
    `library` first.
    """
    environment = dict(os.environ)
    if library:
        environment["R_LIBS"] = os.pathsep.join(filter(None, [str(library), environment.get("R_LIBS")]))
    try:
        done = subprocess.run(
            command, env=environment, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", errors="replace"
        )
    except OSError as error:
        raise RUnavailableError(Message("r-failed", "{failure}: {error}", failure=failure, error=str(error))) from None
    if done.returncode:
        output = done.stderr.strip() or done.stdout.strip()
        raise RUnavailableError(Message("r-failed", "{failure}:\n{output}", failure=failure, output=output))
    return done.stdout
