"""A plugin's method reaches the worker processes, installed or not, and a study records its version."""

import os
import subprocess
import sys

import pytest

PLUGIN = """
import predint_py as pi


def limits(values):
    return values.min(), values.max()


@pi.hookimpl
def register_methods(register):
    register(pi.method_from_function("installed", limits, description="The range."))
"""
STUDY = """
import predint_py as pi

pi.register(pi.method_from_function("added", lambda values: (0, values.max()), description="The maximum."))
design = {"clusters": [5, 10], "mean": 20, "dispersion": 2, "histories": 10, "rng": 1}
alone = pi.simulate_coverage(methods=["installed", "added"], **design, workers=1).to_frame()
shared = pi.simulate_coverage(methods=["installed", "added"], **design, workers=2, store="study.json").to_frame()
print(shared.equals(alone), shared["not_fitted"].max(), pi.load_simulation("study.json").software[0]["my-method"])
"""


@pytest.mark.slow
def test_two_workers_give_what_one_gives(tmp_path):
    (tmp_path / "my_method.py").write_text(PLUGIN)
    record = tmp_path / "my_method-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: my-method\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text("[predint_py]\nmine = my_method\n")
    # It takes a fresh process, since workers that earlier tests have started cannot import the plugin.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    run = subprocess.run([sys.executable, "-c", STUDY], env=environment, cwd=tmp_path, capture_output=True, text=True)
    assert run.stdout == "True 0.0 1.0\n", run.stderr
