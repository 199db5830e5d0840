import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest

import predint_py as pi
from predint_py.compat.installed_r import find_r, run
from predint_py.r_package.install import NEEDS, install
from predint_py.validation import r_session

matplotlib.use("agg")
collect_ignore = ["with_fault.py"]  # The search for doctests would import it, and so run it.


def pytest_addoption(parser):
    parser.addoption(
        "--require-r", nargs="?", const="all", choices=["base", "all"],
        help="Fail, not skip, where R is unusable: 'base' for R, MASS and lme4; 'all' for predint too.",
    )  # fmt: skip


def _session(required, *packages):
    try:
        ro = r_session.require(*packages)
    except pi.RUnavailableError as error:
        (pytest.fail if required else pytest.skip)(str(error))
    with ro.default_converter.context():
        yield ro


@pytest.fixture
def base_r(request):
    """`rpy2.robjects`, with MASS and lme4 attached."""
    yield from _session(request.config.getoption("--require-r"), "MASS", "lme4")


@pytest.fixture
def predint_r(request):
    """The same with predint."""
    yield from _session(request.config.getoption("--require-r") == "all", "predint")


@pytest.fixture(scope="session")
def rscript(request, tmp_path_factory):
    """A function that runs a script of this folder and returns its output, in an R with predint and predintpy."""
    missing = pytest.fail if request.config.getoption("--require-r") == "all" else pytest.skip
    try:
        r = find_r([*NEEDS, "predint"], None)
    except pi.RUnavailableError as error:
        missing(str(error))
    if r.absent:
        missing(f"R lacks {', '.join(r.absent)}.")
    library = tmp_path_factory.mktemp("library")
    install(library, print, with_vignette=False)
    return lambda name, *arguments: run(
        [r.programs / "Rscript", Path(__file__).with_name(name), *arguments], name, library
    )


@pytest.fixture(scope="session")
def differences(rscript):
    """A function that gives the relative gap at each path where two saved R objects differ, predint's first."""

    def compare(theirs, ours):
        lines = (line.rpartition("\t") for line in rscript("differences.R", theirs, ours).splitlines())
        return {path: float(gap) for path, _, gap in lines}

    return compare


@pytest.fixture
def predint(tmp_path):
    """The command line, in a process of its own and an empty folder, with or without a fault in its code."""

    def run(*arguments, fault=()):
        script = [Path(__file__).with_name("with_fault.py"), *fault] if fault else ["-m", "predint_py"]
        command = [sys.executable, *script, *map(str, arguments)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", check=False)

    return run


@pytest.fixture
def multcomp_r(request):
    """The same with multcomp."""
    yield from _session(request.config.getoption("--require-r"), "multcomp")
