"""Installing the R package, as `predint install-r` does."""

import sys
import tarfile
import tempfile
from collections.abc import Callable
from pathlib import Path

from predint_py._files import why_not_writable
from predint_py._version import __version__
from predint_py.compat.installed_r import R, apt_command, find_r, run, run_code
from predint_py.errors import RUnavailableError, refusal
from predint_py.messages import Message
from predint_py.r_package.compiled import copy_files

SOURCES = Path(__file__).with_name("predintpy")
#: The R packages that ours needs.
NEEDS = ["reticulate", "ggplot2", "lme4", "MASS"]
#: The folder from which `predint_py` is imported.
_HOME = Path(__file__).parents[2]
#: Python code that compiles R's random stream. It needs a fresh process, since numba chooses its cache at import.
_COMPILE = (
    "import sys; sys.path[0] = sys.argv[1]; "
    "from predint_py.r_package.compiled import compile_stream; compile_stream(sys.argv[2])"
)
#: R code that builds the package beside its sources, which renders the vignette.
_BUILD = """
stopifnot(requireNamespace("knitr"), rmarkdown::pandoc_available())
Sys.unsetenv("RETICULATE_PYTHON")
setwd(dirname(commandArgs(TRUE)))
quit(status = tools::Rcmd(c("build", "--no-manual", "--no-resave-data", "predintpy")))
"""
#: R code that loads the installed package, and draws once through Python.
_TRIAL = """
Sys.unsetenv("RETICULATE_PYTHON")
suppressMessages(library(predintpy, lib.loc = commandArgs(TRUE)))
invisible(boot_predint(qp_pi(1, 1:3, lambda = 5, phi = 2), nboot = 2))
"""


def install(library: Path | None, tell: Callable[[str], None], *, with_vignette: bool = True) -> str:
    """Install `predintpy`, tied to this Python, and return the text that says how to load it.

    `tell` is called with a sentence before each step. If R or a package that ours needs is missing, or a step fails,
    this raises `RUnavailableError`. Only the vignette may fail, and is then left out.
    """
    if library is not None:
        library = library.expanduser().absolute()
    r = find_r(NEEDS, library)
    if r.absent:
        raise _packages_missing(r.absent)
    target = _writable(library or _default_library(r))
    with tempfile.TemporaryDirectory() as folder:
        package = stage(Path(folder))
        if with_vignette:
            tell("Building the tutorial")
            if not _build_vignette(r, package, library):
                tell("The tutorial could not be built, and is left out. It needs knitr, rmarkdown and pandoc.")
        tell("Compiling R's random stream")
        run([sys.executable, "-c", _COMPILE, _HOME, package / "inst" / "compiled"], "The samplers did not compile")
        tell(f"Installing predintpy into {target}")
        command: list[str | Path] = [r.programs / "R", "CMD", "INSTALL", "--no-test-load", "-l", target, package]
        run(command, "R could not install predintpy", target)
        tell("Trying it")
        run_code(r.programs / "Rscript", _TRIAL, [target], "predintpy is installed, but does not run", target)
    done = f"Installed predintpy {__version__}. In R, write library(predintpy) in place of library(predint)."
    if library is not None:
        done += f"\nIf R does not search {library} yet, add it to R_LIBS or .libPaths()."
    return done


def _packages_missing(absent: list[str]) -> RUnavailableError:
    """Return the error that says how to install these R packages."""
    text = "R lacks {absent}. In R, run install.packages(c({names}))"
    if sys.platform == "win32":
        text += "."
    else:
        text += "; or on Debian or Ubuntu: {command}"
    fields = {"absent": ", ".join(absent), "names": ", ".join(f'"{name}"' for name in absent)}
    return RUnavailableError(Message("r-packages-missing", text, command=apt_command(absent), **fields))


def stage(folder: Path) -> Path:
    """Copy the sources into `folder`, record this Python in them, and return the copy."""
    package = folder / SOURCES.name
    copy_files(SOURCES, package)
    # The path of this Python is written without following links. In a virtual environment it is a link, and only
    # through that link does Python find the environment's packages.
    (package / "inst" / "engine.txt").write_text(f"{sys.executable}\n{_HOME}\n{__version__}\n", "utf-8")
    return package


def _build_vignette(r: R, package: Path, library: Path | None) -> bool:
    """Add the rendered vignette and its index to the package, and return whether this R could make them.

    R builds an archive of the whole package, from which only the files in `build` and `inst/doc` are taken.
    """
    try:
        run_code(r.programs / "Rscript", _BUILD, [package], "R could not build the vignette", library)
    except RUnavailableError:
        return False
    with tarfile.open(next(package.parent.glob("*.tar.gz"))) as built:
        for member in built:
            name = Path(member.name).relative_to(package.name)
            if name.parent not in (Path("build"), Path("inst", "doc")):
                continue
            content = built.extractfile(member)
            if content is not None:  # A folder has none.
                (package / name).parent.mkdir(exist_ok=True)
                (package / name).write_bytes(content.read())
    return True


def _default_library(r: R) -> Path:
    """Return R's first library if we may write to it, and otherwise the user's own."""
    if r.libraries and not why_not_writable(r.libraries[0]):
        return r.libraries[0]
    return r.own_library


def _writable(library: Path) -> Path:
    """Return the folder of an R library, which is made if need be. Refuse one that we cannot write to."""
    try:
        library.mkdir(parents=True, exist_ok=True)
        problem = why_not_writable(library)
    except OSError as error:
        problem = "it is a file" if library.is_file() else str(error.strerror)
    if problem:
        text = "Cannot write to the R library {library}: {problem}. Name another with {option.library}."
        raise refusal("library-not-writable", text, "library", library=str(library), problem=problem)
    return library
