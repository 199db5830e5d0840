"""One R script under `library(predint)` and under `library(predintpy)`."""

from pathlib import Path

import pytest

import predint_py as pi
from predint_py.compat.installed_r import find_r, run
from predint_py.r_package.install import NEEDS, install

HERE = Path(__file__).parent


@pytest.fixture
def rscript(request):
    missing = pytest.fail if request.config.getoption("--require-r") == "all" else pytest.skip
    try:
        r = find_r([*NEEDS, "predint"], None)
    except pi.RUnavailableError as error:
        missing(str(error))
    if r.absent:
        missing(f"R lacks {', '.join(r.absent)}.")
    return r.programs / "Rscript"


def test_a_script_gives_the_same_objects_and_ends_on_the_same_stream(rscript, tmp_path):
    install(tmp_path / "library", print)
    packages = ("predint", "predintpy")
    for package in packages:
        run([rscript, HERE / "r_package_script.R", package, tmp_path / package], package, tmp_path / "library")
    report = run([rscript, HERE / "r_package_compare.R", *(tmp_path / package for package in packages)], "Comparing")
    assert report.splitlines() == ["21 exports, 65 steps, 3 of them errors"]
