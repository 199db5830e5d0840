import os
from typing import NamedTuple

import matplotlib
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

import predint_py as pi
from predint_py.cli import main
from predint_py.models import registry

os.environ["MPLBACKEND"] = "agg"
matplotlib.use("agg")
threadpool_limits(1)  # the test processes already fill the cores
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def tarone():
    return pi.datasets.tarone()


@pytest.fixture
def predint(capsys, tmp_path, monkeypatch):
    """The command line, run in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as end:
            main([str(argument) for argument in arguments])
        return Run(end.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def fresh_registry(monkeypatch):
    monkeypatch.setattr(registry, "_REGISTRY", {})


@pytest.fixture(autouse=True)
def _leave_no_state():
    yield
    pi.set_seed(None)
    from matplotlib import pyplot

    pyplot.close("all")
