import gc
import os
from typing import NamedTuple

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

import predint_py as pi
from predint_py import _plugins
from predint_py.cli import main
from predint_py.stats.doses.registry import STUDY_TESTS
from predint_py.stats.methods.registry import METHODS
from predint_py.stats.models.registry import MODELS
from predint_py.tables.formats.registry import READERS

os.environ["MPLBACKEND"] = "agg"
matplotlib.use("agg")
threadpool_limits(1)  # the test processes already fill the cores
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Let the garbage collector go through the libraries and the collected tests less often."""
    gc.set_threshold(50_000)


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def tarone():
    return pi.datasets.tarone()


@pytest.fixture
def geometric():
    """The manual's geometric model, which has no log_pmf."""
    return pi.model_from_functions(
        "geometric",
        fit=lambda counts, offsets: {"rate": counts.sum() / offsets.sum()},
        sample=lambda p, offsets, rng: rng.geometric(1 / (1 + p["rate"] * offsets)) - 1,
        mean=lambda p, offsets: p["rate"] * offsets,
        variance=lambda p, offsets: p["rate"] * offsets * (1 + p["rate"] * offsets),
    )


@pytest.fixture
def wards():
    """Two years of falls on twelve wards, with one count missing."""
    rng, months = np.random.default_rng(3), pd.period_range("2024-01", periods=24, freq="M").astype(str)
    table = pd.DataFrame({"Month": months.repeat(12), "Ward": [f"Ward {n}" for n in range(1, 13)] * 24})
    table["Bed days"] = rng.integers(600, 950, len(table))
    table["Falls"] = rng.poisson(table["Bed days"] * np.tile(np.linspace(3, 10, 12), 24) / 1000)
    return table.assign(Falls=table["Falls"].where(table.index != 40))


@pytest.fixture
def animals():
    """The weights of five animals in each of twelve studies."""
    rng = np.random.default_rng(4)
    weights = 300 * np.exp(rng.normal(0, 0.05, 12).repeat(5) + rng.normal(0, 0.08, 60))
    return pd.DataFrame({"Study": np.repeat([f"S{n}" for n in range(12)], 5), "Weight": weights.round(1)})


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
    """Let every registry look for plugins anew."""
    monkeypatch.setattr(_plugins, "_INSTALLED", _plugins.Installed())
    for registry in (MODELS, METHODS, STUDY_TESTS, READERS):
        monkeypatch.setattr(registry, "_entries", {})


@pytest.fixture(autouse=True)
def _leave_no_state():
    yield
    pi.set_seed(None)
    from matplotlib import pyplot

    pyplot.close("all")
