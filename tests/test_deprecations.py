"""A deprecation that our code causes fails the tests, and nothing hides it from .ci/newest."""

import os
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import MatplotlibDeprecationWarning

LIBRARY = """
import warnings

class VisibleDeprecationWarning(UserWarning):
    pass

def old(words, category=DeprecationWarning):
    warnings.warn(words, category, stacklevel=2)

def careless():
    old("the library's call")

def careful():
    with warnings.catch_warnings(action="ignore"):
        warnings.warn("silenced by the library", DeprecationWarning, stacklevel=2)
"""
OUR_CODE = """
import contextlib, subprocess, sys, warnings
import library

library.careless()
library.careful()
with warnings.catch_warnings(action="ignore"), contextlib.suppress(Exception):
    library.old("ignored and swallowed")
with warnings.catch_warnings(record=True), contextlib.suppress(Exception):
    warnings.simplefilter("always")
    library.old("recorded", FutureWarning)
warnings.filterwarnings("ignore")
library.old("no deprecation", UserWarning)
child = "import library; library.old('child', PendingDeprecationWarning)"
subprocess.run([sys.executable, "-W", "ignore", "-c", child])
library.old("visible", library.VisibleDeprecationWarning)
"""


@pytest.mark.skipif("PREDINT_DEPRECATIONS" in os.environ, reason="The watch of .ci/newest takes the filters' place.")
@pytest.mark.parametrize(
    "category",
    [
        DeprecationWarning,
        PendingDeprecationWarning,
        FutureWarning,
        np.exceptions.VisibleDeprecationWarning,
        getattr(pd.errors, "PandasDeprecationWarning", FutureWarning),  # pandas 2 has no class of its own.
        MatplotlibDeprecationWarning,
    ],
)
def test_the_filters_of_every_run_make_it_an_error(category):
    with pytest.raises(category):
        warnings.warn_explicit("old", category, "words.py", 1, module="predint_py.results.views.words")


def test_the_watch_sees_through_filters_handlers_and_processes(tmp_path):
    libraries, log = tmp_path / "site-packages", tmp_path / "log"
    libraries.mkdir()
    shutil.copy(Path(__file__).parents[1] / ".ci" / "deprecations.py", libraries / "sitecustomize.py")
    (libraries / "library.py").write_text(LIBRARY)
    (tmp_path / "ours.py").write_text(OUR_CODE)
    settings = {"PYTHONPATH": str(libraries), "PREDINT_PROJECT": str(tmp_path), "PREDINT_DEPRECATIONS": str(log)}
    run = subprocess.run(
        [sys.executable, "ours.py"], cwd=tmp_path, env=os.environ | settings, capture_output=True, text=True
    )
    assert run.returncode == 1
    assert run.stderr.endswith("VisibleDeprecationWarning: visible\n")
    causes = {line.split(": ")[-1]: line.split(": ")[0] for line in log.read_text().splitlines()}
    assert causes == {
        "the library's call": "library",
        "ignored and swallowed": "ours",
        "recorded": "ours",
        "child": "ours",
        "visible": "ours",
    }
