"""Finding R, and asking it about its libraries."""

import os
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from predint_py.errors import RUnavailableError

_ASK = """
wanted <- commandArgs(TRUE)
absent <- wanted[!nzchar(vapply(wanted, function(name) system.file(package = name), ""))]
own <- path.expand(strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep, fixed = TRUE)[[1]][1])
cat("", paste("home", R.home("bin")), paste("own", own), paste("library", .libPaths()), sep = "\\n")
cat("", sprintf("absent %s", absent), sep = "\\n")
"""


@dataclass(frozen=True)
class R:
    """An installed R. `own_library` is the user's, which R searches once it exists."""

    programs: Path
    libraries: list[Path]
    own_library: Path
    absent: list[str]


def find_r(packages: list[str], library: Path | None) -> R:
    """The R on the PATH or in R_HOME, and which of `packages` it lacks when it also searches `library`."""
    home = os.environ.get("R_HOME")
    rscript = shutil.which("Rscript") or (home and shutil.which("Rscript", path=Path(home, "bin")))
    if not rscript:
        raise RUnavailableError(
            "R was not found: Rscript is neither on the PATH nor in R_HOME. Install R (on Debian or Ubuntu: "
            f"{apt_command(packages, 'r-base-core')}), or add its bin folder to the PATH."
        )
    answer = run([rscript, "-e", "; ".join(_ASK.strip().splitlines()), *packages], "R did not start", library)
    lines = [line.partition(" ") for line in answer.splitlines()]
    found = {key: [value for name, _, value in lines if name == key] for key in ("home", "own", "library", "absent")}
    if not found["home"]:
        raise RUnavailableError(f"{rscript} does not answer as R does. Install R again.")
    libraries = [Path(each) for each in found["library"]]
    return R(Path(found["home"][-1]), libraries, Path(found["own"][-1]), found["absent"])


def apt_command(packages: list[str], *more: str) -> str:
    return " ".join(["apt install", *more, *(f"r-cran-{name.lower()}" for name in packages)])


def run(command: list[str | Path], failure: str, library: Path | None = None) -> str:
    """The output of a program, for which R searches `library` first. `failure` begins the error if it fails."""
    environment = dict(os.environ)
    if library:
        environment["R_LIBS"] = os.pathsep.join(filter(None, [str(library), environment.get("R_LIBS")]))
    try:
        done = subprocess.run(
            command, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
        )
    except OSError as error:
        raise RUnavailableError(f"{failure}: {error}") from None
    if done.returncode:
        raise RUnavailableError(f"{failure}:\n{done.stderr.strip() or done.stdout.strip()}")
    return done.stdout
