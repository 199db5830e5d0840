"""Installing the R package, as `predint install-r` does."""

import re
import shutil
import sys
import tarfile
import tempfile
from collections.abc import Callable
from pathlib import Path

from predint_py._files import why_not_writable
from predint_py._version import __version__
from predint_py.compat.installed_r import R, apt_command, find_r, run, run_code
from predint_py.datasets.examples import ONLY_IN_PREDINT
from predint_py.errors import RUnavailableError, refusal
from predint_py.messages import Message
from predint_py.r_package.help_pages import with_options

SOURCES = Path(__file__).with_name("predintpy")
NEEDS = ["reticulate", "ggplot2", "lme4", "MASS"]
_HOME = Path(__file__).parents[2]
_COMPILE = (
    "import sys; sys.path[0] = sys.argv[1]; "
    "from predint_py.r_package.compiled import compile_stream; compile_stream(sys.argv[2])"
)
_BUILD = """
stopifnot(requireNamespace("knitr"), rmarkdown::pandoc_available())
Sys.unsetenv("RETICULATE_PYTHON")
setwd(dirname(commandArgs(TRUE)))
quit(status = tools::Rcmd(c("build", "--no-manual", "--no-resave-data", "predintpy")))
"""
_TRIAL = """
Sys.unsetenv("RETICULATE_PYTHON")
suppressMessages(library(predintpy, lib.loc = commandArgs(TRUE)))
invisible(boot_predint(qp_pi(1, 1:3, lambda = 5, phi = 2), nboot = 2))
"""


def install(library: Path | None, tell: Callable[[str], None], *, with_vignette: bool = True) -> str:
    """Install `predintpy`, tied to this Python, and say how to load it. `tell` is given each step."""
    library = library and library.expanduser().absolute()
    r = find_r(NEEDS, library)
    if r.absent:
        text = "R lacks {absent}. In R, run install.packages(c({names}))"
        text += "." if sys.platform == "win32" else "; or on Debian or Ubuntu: {command}"
        fields = {"absent": ", ".join(r.absent), "names": ", ".join(f'"{name}"' for name in r.absent)}
        raise RUnavailableError(Message("r-packages-missing", text, command=apt_command(r.absent), **fields))
    target = _writable(library or _default_library(r))
    with tempfile.TemporaryDirectory() as folder:
        package = stage(Path(folder))
        if with_vignette:
            tell("Building the tutorial")
            if not _build_vignette(r, package, library):
                tell("The tutorial could not be built, and is left out. It needs knitr, rmarkdown and pandoc.")
        _add_data_loaders(package)
        tell("Compiling R's random stream")
        run([sys.executable, "-c", _COMPILE, _HOME, package / "inst" / "compiled"], "The samplers did not compile")
        tell(f"Installing predintpy into {target}")
        command: list[str | Path] = [r.programs / "R", "CMD", "INSTALL", "--no-test-load", "-l", target, package]
        run(command, "R could not install predintpy", target)
        tell("Trying it")
        run_code(r.programs / "Rscript", _TRIAL, [target], "predintpy is installed, but does not run", target)
    done = f"Installed predintpy {__version__}. In R, write library(predintpy) in place of library(predint)."
    return done if library is None else f"{done}\nIf R does not search {library} yet, add it to R_LIBS or .libPaths()."


def stage(folder: Path) -> Path:
    """Copy the sources into `folder`, fill in the options, this version and this Python, and return the copy."""
    package = folder / SOURCES.name
    for source in filter(Path.is_file, SOURCES.rglob("*")):  # not copytree, which would keep a read-only mode
        copy = package / source.relative_to(SOURCES)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, copy)
    for page in (package / "man").iterdir():
        page.write_text(with_options(page.read_text("utf-8")), "utf-8")
    release = re.split(r"\.?[^\d.]", __version__)[0]  # R allows only numbers
    description = (package / "DESCRIPTION").read_text("utf-8")
    (package / "DESCRIPTION").write_text(re.sub(r"(?m)^Version: .*", f"Version: {release}", description), "utf-8")
    (package / "inst").mkdir(exist_ok=True)
    # Not resolved: the link in a virtual environment is what selects its packages.
    (package / "inst" / "engine.txt").write_text(f"{sys.executable}\n{_HOME}\n{__version__}\n", "utf-8")
    return package


def _build_vignette(r: R, package: Path, library: Path | None) -> bool:
    """Add the rendered vignette and its index to the package, if this R can make them."""
    try:
        run_code(r.programs / "Rscript", _BUILD, [package], "R could not build the vignette", library)
    except RUnavailableError:
        return False
    with tarfile.open(next(package.parent.glob("*.tar.gz"))) as built:
        for member in built:
            name = Path(member.name).relative_to(package.name)
            if name.parent in (Path("build"), Path("inst", "doc")) and (content := built.extractfile(member)):
                (package / name).parent.mkdir(exist_ok=True)
                (package / name).write_bytes(content.read())
    return True


def _add_data_loaders(package: Path) -> None:
    """Let R's `data` find the examples that only predint has.

    The sources cannot hold these files, because `R CMD check` would run them where predint is not installed.
    """
    folder = package / "inst" / "data"
    folder.mkdir()
    for name in ONLY_IN_PREDINT:
        (folder / f"{name}.R").write_text(f'{name} <- predintpy:::data_from_predint("{name}")\n', "utf-8")


def _default_library(r: R) -> Path:
    """Return R's first library if we may write to it, and otherwise the user's own."""
    return next((library for library in r.libraries[:1] if not why_not_writable(library)), r.own_library)


def _writable(library: Path) -> Path:
    """Make the library if need be, and refuse one that we cannot write to."""
    try:
        library.mkdir(parents=True, exist_ok=True)
        problem = why_not_writable(library)
    except OSError as error:
        problem = "it is a file" if library.is_file() else str(error.strerror)
    if problem:
        text = "Cannot write to the R library {library}: {problem}. Name another with {option.library}."
        raise refusal("library-not-writable", text, "library", library=str(library), problem=problem)
    return library
