"""`predint install-r`."""

import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from predint_py._version import __version__
from predint_py.errors import InputError, RUnavailableError
from predint_py.r_package.rscript import R, apt_command, find_r, run

SOURCES = Path(__file__).with_name("predintpy")
NEEDS = ["reticulate", "ggplot2", "lme4", "MASS"]
_HOME = Path(__file__).parents[2]
_COMPILE = (
    "import sys; sys.path[0] = sys.argv[1]; "
    "from predint_py.r_package.compiled import compile_stream; compile_stream(sys.argv[2])"
)
_TRIAL = (
    "Sys.unsetenv('RETICULATE_PYTHON'); suppressMessages(library(predintpy, lib.loc = commandArgs(TRUE))); "
    "RNGkind('default', 'default', 'default'); invisible(rqpois(2, 5, 2))"
)


def install(library: Path | None, tell: Callable[[str], None]) -> str:
    """Install `predintpy`, tied to this Python, and say how to load it. `tell` is given each step."""
    library = library and library.expanduser().absolute()
    r = find_r(NEEDS, library)
    if r.absent:
        names = ", ".join(f'"{name}"' for name in r.absent)
        raise RUnavailableError(
            f"R lacks {', '.join(r.absent)}. In R, run install.packages(c({names})); "
            f"or on Debian or Ubuntu: {apt_command(r.absent)}"
        )
    target = _writable(library or _default_library(r))
    with tempfile.TemporaryDirectory() as folder:
        package = stage(Path(folder))
        tell("Compiling R's random stream")
        run([sys.executable, "-c", _COMPILE, _HOME, package / "inst" / "compiled"], "The samplers did not compile")
        tell(f"Installing predintpy into {target}")
        command: list[str | Path] = [r.programs / "R", "CMD", "INSTALL", "--no-test-load", "-l", target, package]
        run(command, "R could not install predintpy", target)
        tell("Trying it")
        run([r.programs / "Rscript", "-e", _TRIAL, target], "predintpy is installed, but does not run", target)
    done = f"Installed predintpy {__version__}. In R, write library(predintpy) in place of library(predint)."
    return done if library is None else f"{done}\nIf R does not search {library} yet, add it to R_LIBS or .libPaths()."


def stage(folder: Path) -> Path:
    """A copy of the sources in `folder`, with this version and a record of this Python."""
    package = folder / SOURCES.name
    for source in filter(Path.is_file, SOURCES.rglob("*")):  # not copytree, which would keep a read-only mode
        copy = package / source.relative_to(SOURCES)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, copy)
    release = re.split(r"\.?[^\d.]", __version__)[0]  # R allows only numbers
    description = (package / "DESCRIPTION").read_text("utf-8")
    (package / "DESCRIPTION").write_text(re.sub(r"(?m)^Version: .*", f"Version: {release}", description), "utf-8")
    (package / "inst").mkdir(exist_ok=True)
    # Not resolved: the link in a virtual environment is what selects its packages.
    (package / "inst" / "engine.txt").write_text(f"{sys.executable}\n{_HOME}\n{__version__}\n", "utf-8")
    return package


def _default_library(r: R) -> Path:
    return next((each for each in r.libraries[:1] if os.access(each, os.W_OK)), r.own_library)


def _writable(library: Path) -> Path:
    try:
        library.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=library).close()
    except OSError as error:
        problem = "it is a file" if library.is_file() else error.strerror
        raise InputError(f"Cannot write to the R library {library}: {problem}. Name another with --library.") from None
    return library
