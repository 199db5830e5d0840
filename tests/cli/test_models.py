"""`predint models`: the list, checking by name, and a new plugin."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import predint_py as pi

pytestmark = pytest.mark.usefixtures("fresh_registry")


def test_people_see_all_that_plugins_add_and_scripts_the_models_alone(predint):
    before = predint("models", "--format", "csv").out
    pi.register(pi.method_from_function("widest", lambda values: (0, 1), description="My limits."))
    pi.register(pi.study_test_from_function("slope", lambda groups, alternative: 1, description="my test", trend=True))
    pi.register(pi.reader_from_functions("lims", recognises=lambda: False, read=lambda content: [], description="Ours"))
    listed = " ".join(predint("models").out.split())
    assert "poisson model of counts" in listed
    assert "widest method My limits. slope trend test My test. lims reader Ours." in listed
    assert predint("models", "--format", "csv").out == before


def test_everything_of_one_name_is_checked(predint):
    pi.register(pi.method_from_function("linear", lambda values: (0, 1), description="My limits."))
    run = predint("models", "--check", "linear", "--format", "csv")
    assert run.status == 1
    assert "method: shapes,False" in run.out
    assert "study test: direction,True" in run.out


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--check dunet", "Did you mean 'dunnett'"),
        ("--check simple --param k=1", "--params goes with --check and the name of a model"),
        ("--sample a.col", "--samples goes with --check and the name of a reader"),
        ("--check poisson --new mine", "not both"),
        ("--check workbook", "is built in"),
        ("--new ../mine", "cannot be '../mine'"),
        ("--new My_Model", "small letters"),
        ("--new poisson", "taken by a model of predint-py"),
        ("--new simple", "taken by a method"),
        ("--new normal", "taken by simulations"),
        ("--new py", "taken by the installed module predint_py"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(predint, flags, words):
    run = predint("models", *flags.split())
    assert run.status == 2
    assert words in " ".join(run.err.split())
    assert not list(Path().iterdir())


def test_a_new_plugin_overwrites_nothing(predint):
    assert predint("models", "--new", "mine").status == 0
    module = Path("predint-mine/predint_mine.py")
    module.write_text("my work")
    run = predint("models", "--new", "mine")
    assert run.status == 2
    assert "predint-mine exists" in run.err
    assert module.read_text() == "my work"


@pytest.mark.slow
def test_a_new_plugin_installs_and_passes_its_own_test(predint):
    assert "pip install -e ./predint-my-model" in predint("models", "--new", "my-model").out
    offline = ["--quiet", "--no-deps", "--no-build-isolation", "--no-index", "--target", "site"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(Path("site").resolve()), *sys.path])}
    for command in (["pip", "install", *offline, "./predint-my-model"], ["pytest", "predint-my-model"]):
        run = subprocess.run([sys.executable, "-m", *command], env=environment, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout + run.stderr
    assert "1 passed" in run.stdout
