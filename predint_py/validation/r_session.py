"""Running R code on plain data: in the installed R through rpy2, or in an R that the R package lends us."""

import re
import subprocess
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from importlib import metadata, resources
from typing import Any, TypeAlias

from predint_py.compat.installed_r import find_program
from predint_py.errors import RUnavailableError
from predint_py.messages import Message
from predint_py.validation.case import Answer

#: A way to call the R function in a source text, with arguments by name.
Runner: TypeAlias = Callable[[str, dict[str, Any]], Answer]

#: rpy2 3.6 needs functions that R before 4.5 may lack. An older R needs this older rpy2.
_FIRST_R_FOR_NEW_RPY2 = (4, 5)
_RPY2_FOR_OLD_R = "3.5.17"
#: An R function that attaches a package in silence, and returns its version, or nothing if it cannot.
_ATTACH = """function(package) {
  attached <- suppressMessages(suppressWarnings(require(package, character.only = TRUE, quietly = TRUE)))
  list(version = if (attached) utils::packageDescription(package)$Version else character())
}"""
_ABOUT_R = "function() list(version = as.character(getRversion()), platform = R.version$platform)"
_ARGUMENTS_OF_NEG_BIN_PI = "function() list(names = as.character(names(formals(predint::neg_bin_pi))))"

_HOST: ContextVar[Runner | None] = ContextVar("host", default=None)


@contextmanager
def hosted(run: Runner) -> Iterator[None]:
    """Send all calls to this function, so that rpy2 is not needed. It raises if the R code gives an error."""
    token = _HOST.set(run)
    try:
        yield
    finally:
        _HOST.reset(token)


def call(code: str, /, **arguments: Any) -> Answer:
    """Call the R function that `code` defines, and return its named list of numeric or character vectors.

    The arguments cross as data, and are never parsed. A dict becomes a named list and None becomes NULL. A list of
    numbers, words or truth values becomes a vector, in which None is NA. Any other list becomes a list.
    """
    run = _HOST.get() or _through_rpy2
    return run(code, arguments)


def source(package: str | None, name: str) -> str:
    """Return the R code in a file of this folder of ours."""
    return resources.files(package or __package__).joinpath(name).read_text("utf-8")


def versions(*packages: str) -> dict[str, str]:
    """Attach these R packages, and return the versions of R and of each, and R's platform.

    If R, rpy2 or a package is missing, or predint is too old, a `RUnavailableError` says how to mend that.
    """
    about = call(_ABOUT_R)
    installed = {"R": about["version"][0]}
    for package in packages:
        version = call(_ATTACH, package=package)["version"]
        if not version:
            needs = " 2.3.0 or later" if package == "predint" else ""
            text = 'R cannot load its package {package}{needs}. In R, run install.packages("{package}").'
            raise RUnavailableError(Message("r-packages-missing", text, package=package, needs=needs))
        installed[package] = version[0]
    if "predint" in packages and "adjust" not in call(_ARGUMENTS_OF_NEG_BIN_PI)["names"]:
        text = (
            "R's predint {version} predates the adjust argument, and refits the wrong model in neg_bin_pi. "
            'Update it to 2.3.0 or later: install.packages("predint").'
        )
        raise RUnavailableError(Message("predint-too-old", text, version=installed["predint"]))
    return installed | {"R platform": about["platform"][0]}


def require(*packages: str) -> Any:
    """Return `rpy2.robjects` with these R packages attached, or raise as `versions` does."""
    versions(*packages)
    return robjects()


def _through_rpy2(code: str, arguments: dict[str, Any]) -> Answer:
    ro = robjects()
    with ro.default_converter.context():  # Converters that the user has switched on stay out of our calls.
        result = ro.baseenv["do.call"](ro.r(code), _encode(ro, arguments))
        return {name: list(values) for name, values in result.items()}


def _encode(ro: Any, value: Any) -> Any:
    """Return plain data as an R object, by the rules of `call`. `ro` is `rpy2.robjects`."""
    if value is None:
        return ro.NULL
    if isinstance(value, dict):
        return ro.ListVector({name: _encode(ro, item) for name, item in value.items()})
    items = list(value) if isinstance(value, list | tuple) else [value]
    if any(isinstance(item, dict | list | tuple) for item in items):
        return ro.baseenv["list"](*[_encode(ro, item) for item in items])
    if any(isinstance(item, str) for item in items):
        return ro.StrVector([ro.NA_Character if item is None else item for item in items])
    if items and all(isinstance(item, bool) for item in items):
        return ro.BoolVector(items)
    return ro.FloatVector([ro.NA_Real if item is None else item for item in items])


@cache
def robjects() -> Any:
    """Start R through rpy2, which looks for it in the same places as we do, and return `rpy2.robjects`.

    If rpy2 is missing or does not work with this R, a `RUnavailableError` has the command that installs one that does.
    """
    r_version = _r_version()
    major, minor, _ = r_version.split(".")
    wanted = "rpy2"
    if (int(major), int(minor)) < _FIRST_R_FOR_NEW_RPY2:
        wanted = f'"rpy2=={_RPY2_FOR_OLD_R}"'
    # From 3.6, rpy2 is three packages. Installing another version leaves two of them, whose files shadow its own.
    mend = f"pip uninstall -y rpy2 rpy2-rinterface rpy2-robjects && pip install {wanted}"
    try:
        installed = metadata.version("rpy2")
    except metadata.PackageNotFoundError:
        text = "rpy2, the bridge to R, is not installed. For R {r}, run: {mend}"
        raise RUnavailableError(Message("rpy2-missing", text, r=r_version, mend=mend)) from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            import rpy2.robjects
    except Exception as error:  # A mismatch shows as anything from an ImportError to an error of cffi.
        text = "rpy2 {rpy2} does not work with R {r} ({problem}). Run: {mend}"
        fields = {"rpy2": installed, "r": r_version, "problem": f"{type(error).__name__}: {error}", "mend": mend}
        raise RUnavailableError(Message("rpy2-broken", text, **fields)) from None
    return rpy2.robjects


def _r_version() -> str:
    """Return the installed R's version, such as "4.2.2", without rpy2."""
    program = find_program("R")
    banner = subprocess.run(
        [program, "--version"], capture_output=True, encoding="utf-8", errors="replace", check=False
    )
    match = re.search(r"version (\d+\.\d+\.\d+)", banner.stdout + banner.stderr)
    if not match:
        text = "{program} --version does not give a version of R. Install R again."
        raise RUnavailableError(Message("r-broken", text, program=program))
    return match[1]
