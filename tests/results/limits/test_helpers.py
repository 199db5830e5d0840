"""A long fit shares its strata with further processes. Their work must change nothing but the time."""

import os
import sys
import threading

import numpy as np
import pandas as pd
import pytest
from joblib.externals import loky

import predint_py as pi
from predint_py.results.limits import workers
from predint_py.stats.methods import calibrated

pytestmark = pytest.mark.filterwarnings("ignore::predint_py.PredintWarning")


@pytest.fixture
def handed_over(monkeypatch):
    """Processes start at once, and the caller waits for each parcel. This lists the items that were handed over."""
    handed, submit = [], loky.ProcessPoolExecutor.submit

    def submit_and_wait(self, function, task, items):
        handed.extend(items)
        future = submit(self, function, task, items)
        future.exception(120)
        return future

    monkeypatch.setattr(workers, "_SECONDS_PER_PROCESS", 1e-9)
    monkeypatch.setattr(workers, "_PARCEL_SECONDS", 0)
    monkeypatch.setattr(loky.ProcessPoolExecutor, "submit", submit_and_wait)
    return handed


@pytest.fixture
def wards():
    """The last wards have an outlier, wide counts, one month, and no events."""
    rng = np.random.default_rng(5)
    days = rng.integers(50, 400, (8, 12))
    falls = rng.negative_binomial(6, 6 / (6 + days / 20)) * np.array([1, 1, 1, 1, 1, 400, 1, 0])[:, None]
    falls[4, 3] = 900
    table = pd.DataFrame({"ward": np.repeat(list("ABCDEFGH"), 12), "falls": falls.ravel(), "days": days.ravel()})
    return table.drop(range(73, 84))


def fit(data, **options):
    return pi.control_limits(data, "falls", "days", by="ward", rng=3, **options)


def test_helpers_give_the_callers_result(wards, handed_over):
    calls = []
    one = fit(wards, workers=1)
    two = fit(wards, workers=2, progress=lambda *steps: calls.append((*steps, threading.current_thread())))
    assert {key for key, _, _ in handed_over} >= {(ward,) for ward in "EFGH"}
    assert calls == [(done, 8, threading.current_thread()) for done in range(1, 9)]
    new = wards.assign(days=wards["days"] + 1)
    for view in (lambda limits: limits, lambda limits: limits.assess(), lambda limits: limits.check(new)):
        pd.testing.assert_frame_equal(view(one).to_frame(), view(two).to_frame(), check_exact=True)
    assert one.warnings == two.warnings


def test_a_small_job_starts_no_process(monkeypatch):
    started = []
    monkeypatch.setattr(workers, "_start", lambda *arguments: started.append(arguments))
    assert workers.run_all(lambda item, tick: item, range(3), [1] * 3, 8, None, apart=True) == [0, 1, 2]
    assert not started


@pytest.mark.parametrize(("limit", "further"), [("1", []), ("3", [2])])
def test_the_cores_are_counted_as_joblib_counts_them(wards, monkeypatch, limit, further):
    started = []

    def start(number, cleanup):
        started.append(number)
        raise OSError("The caller then works alone.")

    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", limit)
    if further:  # This machine may have fewer cores.
        monkeypatch.setattr("joblib.cpu_count", lambda: int(limit))
    monkeypatch.setattr(workers, "_SECONDS_PER_PROCESS", 1e-9)
    monkeypatch.setattr(workers, "_PARCEL_SECONDS", 0)
    monkeypatch.setattr(workers, "_start", start)
    fit(wards, method="simple")
    assert started == further


def run(fault):
    caller = os.getpid()

    def where(item, tick):
        if fault == "crash" and os.getpid() != caller and item == 18:
            os._exit(1)
        if fault == "error" and item in (17, 19):
            raise pi.FitError(f"item {item}")
        return item, os.getpid() == caller

    return workers.run_all(where, range(20), [1] * 20, 2, None, apart=True)


@pytest.mark.usefixtures("handed_over")
def test_the_caller_does_what_a_dead_helper_left():
    assert run("crash") == [(item, item != 19) for item in range(20)]


@pytest.mark.usefixtures("handed_over")
def test_the_first_error_arrives():
    with pytest.raises(pi.FitError, match="item 17"):
        run("error")


@pytest.mark.usefixtures("handed_over")
def test_the_caller_works_alone_inside_another_program(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "spreadsheet"))
    assert run(None) == [(item, True) for item in range(20)]


def test_few_strata_hold_their_refits_and_the_others_make_them_again(wards, monkeypatch):
    new = wards.assign(days=wards["days"] + 1)
    expected = fit(wards, workers=1).check(new).to_frame()
    monkeypatch.setattr(calibrated, "_MOST_REFITS", 0)
    monkeypatch.setattr(calibrated, "_FEWEST_KEEPING", 2)
    limits = fit(wards, workers=1)
    pd.testing.assert_frame_equal(limits.check(new).to_frame(), expected, check_exact=True)
    assert (
        0 < sum(getattr(stratum.forecast, "_kept_refits", None) is not None for stratum in limits._fitted.strata) <= 2
    )
