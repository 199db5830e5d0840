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

_OLD_R_RPY2 = "3.5.17"  # rpy2 3.6 needs functions that R before 4.5 may lack
_TRACED = ("quasi_pois_pi", "neg_bin_pi", "quasi_bin_pi", "beta_bin_pi", "bisection")


def require(*packages: str) -> Any:
    """Return `rpy2.robjects` with these packages attached, or say what is wrong and how to mend it."""
    ro = _robjects()
    with _converting(ro):
        for package in packages:
            attach = "function(p) suppressMessages(suppressWarnings(require(p, character.only = TRUE, quietly = TRUE)))"
            if not ro.r(attach)(package)[0]:
                needs = ", with MASS, lme4 and ggplot2" * (package == "predint")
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
        of_package = ro.r("function(p) utils::packageDescription(p)$Version")
        found = {"R": ro.r("as.character(getRversion())")[0], **{name: of_package(name)[0] for name in packages}}
        return found | {"R platform": ro.r("R.version$platform")[0], "rpy2": metadata.version("rpy2")}


def r_answer(case: Case) -> tuple[Answer, list[str]]:
    """Make the call in R, and return its answer and the text of its warnings."""
    package = _package(case.function)
    ro = require(package)
    with _converting(ro):
        harness = ro.r(_source("harness.R"))
        around = ro.r(_source("fresh_refits.R") if case.fresh_refits else "identity")
        arguments = _arguments(ro, case.function, case.arguments)
        fields = ro.StrVector(INTERVAL_FIELDS)
        result = harness(package, case.function, arguments, case.seed, fields, LAST_DRAWS, around)
        answer = {name: list(values) for name, values in result.items()}
    messages = answer.get("warnings", [])
    return answer | ({"warnings": kinds_of_r_warnings(messages)} if "warnings" in answer else {}), messages


def _source(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")


def _package(function: str) -> str:
    return {"sample": "base", "lmer": "lme4"}.get(function, "stats" if function in STREAM else "predint")


def _arguments(ro: Any, function: str, arguments: dict[str, Any]) -> Any:
    quiet = {"traceplot": False} if function in _TRACED or function.startswith("lmer_pi_") else {}
    return ro.ListVector({name.removesuffix("_"): _encode(ro, value) for name, value in (quiet | arguments).items()})


def _encode(ro: Any, value: Any) -> Any:
    """Return an argument of a case as an R object."""
    if not isinstance(value, dict):
        items = value if isinstance(value, list) else [value]
        if isinstance(items[0], str | bool):
            return (ro.StrVector if isinstance(items[0], str) else ro.BoolVector)(items)
        return ro.FloatVector([ro.NA_Real if item is None else item for item in items])
    if "call" in value:
        function = value["call"]
        call = {
            "package": _package(function),
            "name": function,
            "arguments": _arguments(ro, function, value["arguments"]),
        }
        return ro.baseenv["structure"](ro.ListVector(call), **{"class": "nested_call"})
    if "table" in value:
        columns = ro.ListVector({name: _encode(ro, column) for name, column in value["table"].items()})
        return ro.baseenv["data.frame"](columns, stringsAsFactors=True)
    if "rows" in value:
        return ro.baseenv["list"](*(_encode(ro, row) for row in value["rows"]))
    return ro.ListVector(
        {name: ro.baseenv["rbind"](*map(ro.FloatVector, rows)) for name, rows in value["matrices"].items()}
    )


@contextmanager
def _converting(ro: Any) -> Iterator[None]:
    """Whatever converters the user has switched on stay out of our calls."""
    with ro.default_converter.context():
        yield


@cache
def _robjects() -> Any:
    """Start R through rpy2, which looks for it in the same places as we do."""
    program = find_program("R")
    banner = subprocess.run(
        [program, "--version"], capture_output=True, encoding="utf-8", errors="replace", check=False
    )
    found = re.search(r"(?<=version )(\d+)\.(\d+)\.\d+", banner.stdout + banner.stderr)
    if not found:
        text = "{program} --version does not give a version of R. Install R again."
        raise RUnavailableError(Message("r-broken", text, program=program))
    wanted = f'"rpy2=={_OLD_R_RPY2}"' if (int(found[1]), int(found[2])) < (4, 5) else "rpy2"
    # From 3.6, rpy2 is three packages. Installing another version leaves two of them, whose files shadow its own.
    mend = f"pip uninstall -y rpy2 rpy2-rinterface rpy2-robjects && pip install {wanted}"
    try:
        installed = metadata.version("rpy2")
    except metadata.PackageNotFoundError:
        text = "rpy2, the bridge to R, is not installed. For R {r}, run: {mend}"
        raise RUnavailableError(Message("rpy2-missing", text, r=found[0], mend=mend)) from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            import rpy2.robjects
    except Exception as error:  # a mismatch shows as anything from ImportError to a cffi error
        text = "rpy2 {rpy2} does not work with R {r} ({problem}). Run: {mend}"
        fields = {"rpy2": installed, "r": found[0], "problem": f"{type(error).__name__}: {error}", "mend": mend}
        raise RUnavailableError(Message("rpy2-broken", text, **fields)) from None
    return rpy2.robjects
