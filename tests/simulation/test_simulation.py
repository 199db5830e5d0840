import io
import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster
from scipy import stats

import predint_py as pi

SMALL = {
    "clusters": [5, 12],
    "mean": 4,
    "dispersion": [1.5, 3],
    "offset_range": (1, 3),
    "histories": 60,
    "nboot": 100,
    "rng": 1,
}
SAMPLE = Path(__file__).parents[1] / "samples" / "simulation-v1.json"


def test_coverage_agrees_with_exact_theory():
    """The c-chart depends on the history only through its total, whose distribution is known."""
    study = pi.simulate_coverage(
        methods="c-chart", clusters=10, mean=5, dispersion=3, offset=3, histories=1500, rng=1, workers=1
    )
    totals, future = np.arange(1, 600), stats.nbinom(7.5, 1 / 3)
    weights, half = stats.nbinom.pmf(totals, 75, 1 / 3), 1.959964 * np.sqrt(totals / 10)
    upper, lower = weights @ future.cdf(totals / 10 + half), weights @ future.sf(np.ceil(totals / 10 - half) - 1)
    row = study.to_frame().iloc[0]
    exact = {
        "upper_coverage": upper,
        "lower_coverage": lower,
        "coverage": upper + lower - 1,
        "mean_width": 2 * weights @ half,
    }
    for name, value in exact.items():
        assert row[name] == pytest.approx(value, abs=4 * row[f"{name}_mc_se"])
    assert row["coverage_mc_se"] < 0.3 * np.sqrt(0.75 * 0.25 / 1500)  # far under that of single future draws


def test_share_not_fitted_is_that_of_histories_without_events():
    study = pi.simulate_coverage(
        "poisson", "simple:poisson", clusters=5, mean=0.2, dispersion=1, histories=1000, rng=1, workers=1
    )
    assert study.to_frame()["not_fitted"].item() == pytest.approx(np.exp(-1), abs=4 * 0.0153)


def test_both_doors_and_proportions():
    study = pi.simulate_coverage(
        "beta-binomial", ["quasi-binomial", "quasi_bin_pi"], clusters=30, mean=0.3, dispersion=2, offset_range=(40, 60),
        side="upper", histories=100, nboot=400, rng=1, workers=1,
    )  # fmt: skip
    assert study.to_frame()["coverage"].tolist() == pytest.approx([0.95, 0.95], abs=0.015)
    assert len(study.chart().axes) == 2


def test_one_seed_gives_one_result_for_any_workers_and_any_grid():
    alone = pi.simulate_coverage(**SMALL, workers=1).to_frame()
    assert pi.simulate_coverage(**SMALL, workers=2).to_frame().equals(alone)
    part = pi.simulate_coverage(**SMALL | {"clusters": 12}, workers=1).to_frame()
    assert part.equals(alone[alone["clusters"] == 12].reset_index(drop=True))


def test_an_interrupted_run_resumes_and_other_settings_are_refused(tmp_path):
    store, seen = tmp_path / "study.json", []

    def interrupt(done, total):
        if done > total / 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pi.simulate_coverage(**SMALL, workers=1, store=store, progress=interrupt)
    assert (pi.load_simulation(store).complete, len(pi.load_simulation(store).to_frame())) == (False, 4)
    for change, words in (({"nboot": 101}, "nboot was 100"), ({"rng": 2}, "seed was 1"), ({"mean": 5}, "grid")):
        with pytest.raises(pi.InputError, match=words):
            pi.simulate_coverage(**SMALL | change, store=store)
    resumed = pi.simulate_coverage(
        **SMALL | {"rng": None}, workers=1, store=store, progress=lambda done, _: seen.append(done)
    )
    assert seen == [170, 180, 230, 240]
    assert resumed.to_frame().equals(pi.simulate_coverage(**SMALL, workers=1).to_frame())


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_a_cluster_survives_a_killed_worker():
    """The workers have no nanny, since dask gives one only seconds to start, replace or stop its worker."""
    settings, workers, shares_done = SMALL | {"histories": 200}, [], []

    def kill_one(done, total):
        if not shares_done:
            workers[0].kill()
            while len(cluster.scheduler.workers) > 1:  # Or the scheduler may call the dead worker, for 30 seconds.
                time.sleep(0.01)
        shares_done.append(done / total)

    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=0, processes=False, protocol="tcp", **local) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += [
            "--no-nanny",
            "--nthreads=1",
            "--host=127.0.0.1",
            "--no-dashboard",
            "--dashboard-address=127.0.0.1:0",
        ]
        try:
            workers += [subprocess.Popen(command), subprocess.Popen(command)]
            cluster.wait_for_workers(2, timeout=600)
            study = pi.simulate_coverage(**settings, scheduler=cluster.scheduler_address, progress=kill_one)
            assert len(cluster.scheduler.workers) == 1
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert shares_done[0] < 0.5
    assert study.to_frame().equals(pi.simulate_coverage(**settings, workers=1).to_frame())


@pytest.mark.parametrize(("preset", "cells", "methods"), [("two-sided", 36, 8), ("upper", 64 * 2 * 2, 2)])
def test_presets_have_the_papers_grids(preset, cells, methods):
    study = pi.simulate_coverage(preset=preset, histories=1, nboot=40, rng=1, workers=1)
    assert (len(study.to_frame()), study.to_frame()["method"].nunique()) == (cells * methods, methods)
    for cell in study._cells:
        if cell.true_model == "negative-binomial":
            assert cell.params["kappa"] == pytest.approx(
                (cell.dispersion - 1) / (cell.mean * {4: 2.25, 50: 25.25}[cell.offsets[1]])
            )


def test_design_and_estimates_from_a_users_file(predint, tarone):
    tarone.to_csv("history.csv", index=False)
    run = predint(
        "simulate",
        "history.csv",
        "--count",
        "revertants",
        "--offset",
        "plates",
        "--histories",
        30,
        "--nboot",
        200,
        "--format",
        "csv",
        "-o",
        "c.png",
    )
    row = pd.read_csv(io.StringIO(run.out)).iloc[1]
    assert row[["clusters", "mean", "dispersion", "offset_max"]].tolist() == pytest.approx(
        [66, 8.3535, 3.1823, 3], abs=1e-4
    )
    assert Path("c.png").exists()


def test_the_stored_sample_of_format_1_opens_whole():
    saved, study = json.loads(SAMPLE.read_text()), pi.load_simulation(SAMPLE)
    assert study.to_frame()["coverage"].tolist() == [
        row["coverage"] for cell in saved["cells"] for row in cell["results"]
    ]
    assert (study.complete, study.seed) == (True, saved["settings"]["seed"])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"methods": ["cchart"]}, "Did you mean 'c-chart'"),
        ({"dispersion": 0.5}, "at least 1"),
        ({"mean": None}, "mean and dispersion"),
        ({"mean": None, "dispersion": None, "params": {"lambda": 3}}, "lacks 'phi'"),
        ({"offset_range": (3, 1)}, "lowest, highest"),
        ({"preset": "uper"}, "Did you mean 'upper'"),
        ({"true_model": "quasi-binomial", "mean": 0.3}, "above phi"),
    ],
)
def test_bad_settings(change, words):
    with pytest.raises(pi.InputError, match=words):
        pi.simulate_coverage(**SMALL | change, workers=1)
