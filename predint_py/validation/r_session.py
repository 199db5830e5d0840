"""Making calls in the installed R, through rpy2."""

import re
import subprocess
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import metadata, resources
from typing import Any

from predint_py.compat.installed_r import find_program
from predint_py.errors import RUnavailableError
from predint_py.messages import Message
from predint_py.validation.case import INTERVAL_FIELDS, LAST_DRAWS, STREAM, Answer, Case, kinds_of_r_warnings

#: rpy2 3.6 needs functions that R before 4.5 may lack. An older R needs this older rpy2.
_FIRST_R_FOR_NEW_RPY2 = (4, 5)
_RPY2_FOR_OLD_R = "3.5.17"
#: An R function that attaches a package in silence, and returns whether it could.
_ATTACH = "function(p) suppressMessages(suppressWarnings(require(p, character.only = TRUE, quietly = TRUE)))"
#: The functions that plot their search unless they are told not to. The `lmer_pi_` functions do so too.
_TRACED = ("quasi_pois_pi", "neg_bin_pi", "quasi_bin_pi", "beta_bin_pi", "bisection")


def require(*packages: str) -> Any:
    """Return `rpy2.robjects` (`ro` in this file) with these R packages attached.

    If R, rpy2 or a package is missing, or predint is too old, a `RUnavailableError` says how to mend that.
    """
    ro = _robjects()
    with _converting(ro):
        for package in packages:
            if not ro.r(_ATTACH)(package)[0]:
                needs = ", with MASS, lme4 and ggplot2" if package == "predint" else ""
                text = 'R cannot load its package {package}. Install it in R{needs}: install.packages("{package}").'
                raise RUnavailableError(Message("r-packages-missing", text, package=package, needs=needs))
        if "predint" in packages and "adjust" not in ro.r("names(formals(predint::neg_bin_pi))"):
            text = (
                "R's predint {version} predates the adjust argument, and refits the wrong model in neg_bin_pi. "
                'Update it to 2.3.0 or later: install.packages("predint").'
            )
            raise RUnavailableError(Message("predint-too-old", text, version=versions("predint")["predint"]))
    return ro


def versions(*packages: str) -> dict[str, str]:
    """Return the versions of R, of these packages and of rpy2, and R's platform."""
    ro = _robjects()
    with _converting(ro):
        version_of = ro.r("function(p) utils::packageDescription(p)$Version")
        installed = {"R": ro.r("as.character(getRversion())")[0]}
        for package in packages:
            installed[package] = version_of(package)[0]
        installed["R platform"] = ro.r("R.version$platform")[0]
    installed["rpy2"] = metadata.version("rpy2")
    return installed


def r_answer(case: Case) -> tuple[Answer, list[str]]:
    """Make the call in R, and return its answer and the text of its warnings."""
    package = _package(case.function)
    ro = require(package)
    with _converting(ro):
        harness = ro.r(_source("harness.R"))
        # The harness wraps the call in this R function. R's `identity` changes nothing.
        around = ro.r(_source("fresh_refits.R") if case.fresh_refits else "identity")
        arguments = _arguments(ro, case.function, case.arguments)
        fields = ro.StrVector(INTERVAL_FIELDS)
        result = harness(package, case.function, arguments, case.seed, fields, LAST_DRAWS, around)
        answer = {name: list(values) for name, values in result.items()}
    texts = []
    if "warnings" in answer:
        texts = answer["warnings"]
        answer["warnings"] = kinds_of_r_warnings(texts)
    return answer, texts


def _source(name: str) -> str:
    """Return the R code in a file of this folder."""
    return resources.files(__package__).joinpath(name).read_text("utf-8")


def _package(function: str) -> str:
    """Return the R package that has this function."""
    if function == "sample":
        return "base"
    if function == "lmer":
        return "lme4"
    if function in STREAM:
        return "stats"
    return "predint"


def _arguments(ro: Any, function: str, arguments: dict[str, Any]) -> Any:
    """Return the arguments of a call as a named list of R's.

    Our `lambda_` is R's `lambda`. A function that would plot its search is told not to.
    """
    if function in _TRACED or function.startswith("lmer_pi_"):
        arguments = {"traceplot": False} | arguments
    return ro.ListVector({name.removesuffix("_"): _encode(ro, value) for name, value in arguments.items()})


def _encode(ro: Any, value: Any) -> Any:
    """Return an argument of a case as an R object. A nested call is only described, and `harness.R` makes it."""
    if not isinstance(value, dict):
        return _vector(ro, value)
    if "call" in value:
        function = value["call"]
        call = {
            "package": _package(function),
            "name": function,
            "arguments": _arguments(ro, function, value["arguments"]),
        }
        return ro.baseenv["structure"](ro.ListVector(call), **{"class": "nested_call"})
    if "table" in value:
        columns = ro.ListVector({name: _vector(ro, column) for name, column in value["table"].items()})
        return ro.baseenv["data.frame"](columns, stringsAsFactors=True)
    if "rows" in value:
        rows = [_vector(ro, row) for row in value["rows"]]
        return ro.baseenv["list"](*rows)
    matrices = {}
    for name, matrix in value["matrices"].items():
        rows = [ro.FloatVector(row) for row in matrix]
        matrices[name] = ro.baseenv["rbind"](*rows)
    return ro.ListVector(matrices)


def _vector(ro: Any, value: Any) -> Any:
    """Return a value or a list as an R vector of the first item's type. Among numbers, None is NA."""
    items = value if isinstance(value, list) else [value]
    if isinstance(items[0], str):
        return ro.StrVector(items)
    if isinstance(items[0], bool):
        return ro.BoolVector(items)
    return ro.FloatVector([ro.NA_Real if item is None else item for item in items])


@contextmanager
def _converting(ro: Any) -> Iterator[None]:
    """Use rpy2's default converter, so that those which the user has switched on stay out of our calls."""
    with ro.default_converter.context():
        yield


@cache
def _robjects() -> Any:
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
