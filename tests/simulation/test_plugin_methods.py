"""A plugin's method reaches the worker processes by its name, and they find it through its entry point."""

import os
import subprocess
import sys

PLUGIN = """
import predint_py as pi
from predint_py.stats.methods.forecast import Method
from predint_py.stats.methods.heuristics import MeanAndSd


@pi.hookimpl
def register_methods(register):
    register(Method(name="mine", title="Mine", forecasts={"discrete": MeanAndSd}, needs_model=False))
"""
STUDY = """
import predint_py as pi

study = {"methods": "mine", "clusters": [5, 10], "mean": 20, "dispersion": 2, "histories": 10, "rng": 1}
alone = pi.simulate_coverage(**study, workers=1).to_frame()
shared = pi.simulate_coverage(**study, workers=2).to_frame()
print(shared.equals(alone), shared["not_fitted"].max())
"""


def test_two_workers_give_what_one_gives(tmp_path):
    (tmp_path / "my_method.py").write_text(PLUGIN)
    record = tmp_path / "my_method-1.0.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: my-method\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text("[predint_py]\nmine = my_method\n")
    # It takes a fresh process, since workers that earlier tests have started do not know of the plugin.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    run = subprocess.run([sys.executable, "-c", STUDY], env=environment, capture_output=True, text=True)
    assert run.stdout == "True 0.0\n", run.stderr
