"""Whatever befalls the processes of a study, the message is plain and finished cells are kept."""

import os
import threading
import warnings
from importlib import import_module

import pytest
from distributed import LocalCluster

import predint_py as pi
from predint_py.simulation import executors

STUDY = {"methods": "c-chart", "clusters": [5, 6], "mean": 4, "dispersion": 2, "histories": 10, "rng": 1}
FLAGS = "simulate --model mine --method c-chart --clusters 5 --clusters 6 --mean 4 --dispersion 2 --histories 10"
QuasiPoisson = type(pi.get_model("quasi-poisson"))


@pytest.fixture
def cluster(monkeypatch):
    """A scheduler on loopback in this process, without workers."""
    monkeypatch.setattr(executors, "_POLL_SECONDS", 0.05)
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=0, threads_per_worker=1, processes=False, protocol="tcp", **local) as cluster:
        yield cluster


def test_a_scheduler_without_workers_is_named_and_a_late_worker_does_the_study(cluster):
    heard = []

    def bring_a_worker(message, *_, **__):
        heard.append(str(message))
        cluster.scale(1)

    with warnings.catch_warnings(action="ignore"):
        warnings.simplefilter("always", pi.PredintWarning)
        warnings.showwarning = bring_a_worker
        study = pi.simulate_coverage(**STUDY, scheduler=cluster.scheduler_address)
    assert heard == [f"The dask scheduler at {cluster.scheduler_address} has no workers. The study waits for one."]
    assert study.to_frame().equals(pi.simulate_coverage(**STUDY, workers=1).to_frame())


STARTED, GO_ON = [], threading.Event()


class Stalling(QuasiPoisson):
    """It stops in whichever cell is run second."""

    def _sampler(self, *arguments):
        STARTED.append(True)
        if len(STARTED) > STUDY["histories"]:
            GO_ON.wait(30)
        return super()._sampler(*arguments)


@pytest.mark.filterwarnings("ignore")
def test_a_lost_scheduler(cluster, tmp_path):
    async def nothing(**_):
        pass

    def lose(done, total):
        cluster.sync(cluster.scheduler.close)
        cluster.scheduler_comm.retire_workers = cluster.scheduler_comm.terminate = nothing  # or closing waits for it

    cluster.scale(1)
    store = tmp_path / "study.json"
    try:
        with pytest.raises(pi.PredintError, match="scheduler at .* was lost. 1 of 2 cells are finished and kept"):
            pi.simulate_coverage(Stalling(), **STUDY, scheduler=cluster.scheduler_address, store=store, progress=lose)
    finally:
        GO_ON.set()
    resumed = pi.simulate_coverage(**STUDY, workers=1, store=store)
    assert resumed.to_frame().equals(pi.simulate_coverage(**STUDY, workers=1).to_frame())


@pytest.mark.filterwarnings("ignore")
def test_workers_with_another_numpy_are_named_and_recorded(cluster, monkeypatch):
    run_packed = executors._run_packed

    def with_another_numpy(number, packed):
        result = run_packed(number, packed)
        return result._replace(versions=result.versions | {"numpy": "0.0.1"})

    monkeypatch.setattr(executors, "_run_packed", with_another_numpy)
    cluster.scale(1)
    # A starting worker uses catch_warnings in its thread, which on leaving would remove the recorder of pytest.warns.
    cluster.wait_for_workers(1)
    with pytest.warns(pi.PredintWarning, match="mixes versions: numpy .* and 0.0.1"):
        study = pi.simulate_coverage(**STUDY, scheduler=cluster.scheduler_address)
    assert study.software[1]["numpy"] == "0.0.1"


@pytest.mark.filterwarnings("ignore")
@pytest.mark.usefixtures("fresh_registry")
def test_a_plugin_that_the_workers_lack(cluster, predint):
    class Mine(QuasiPoisson):
        name = "mine"

        def __reduce__(self):
            return import_module, ("a_plugin_that_is_not_there",)

    pi.register_model(Mine())
    cluster.scale(1)
    run = predint(*FLAGS.split(), "--scheduler", cluster.scheduler_address)
    assert run.status == 2
    assert "error: A worker lacks part of this study (No module named 'a_plugin_that_is_not_there')" in run.err


@pytest.mark.usefixtures("fresh_registry")
@pytest.mark.slow
def test_a_local_worker_that_dies(predint, tmp_path):
    store, parent = tmp_path / "study.json", os.getpid()

    class Mine(type(pi.get_model("quasi-poisson"))):
        name = "mine"

        def _sampler(self, params, offsets, *rest):
            if len(offsets) == 7 and os.getpid() != parent:
                while pi.load_simulation(store).to_frame().empty:
                    threading.Event().wait(0.05)
                os._exit(9)
            return super()._sampler(params, offsets, *rest)

    pi.register_model(Mine())
    run = predint(*FLAGS.split(), "--workers", 2, "--store", store)
    assert (run.status, "Traceback" in run.err) == (2, False)
    assert all(words in run.err for words in ("worker process was killed", "1 of 2 cells are finished and kept"))
    assert pi.load_simulation(store).to_frame()["clusters"].tolist() == [5]
    assert predint(*FLAGS.split(), "--workers", 1, "--store", store).status == 0
