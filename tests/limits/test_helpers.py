"""A long fit shares its strata with further processes. Their work must change nothing but the time."""

import os
import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pandas as pd
import pytest

import predint_py as pi
from predint_py.limits.fitting import process_pool, workers
from predint_py.methods import calibrated

pytestmark = pytest.mark.filterwarnings("ignore::predint_py.PredintWarning")


@pytest.fixture
def started(monkeypatch):
    """The processes that are started."""
    processes, start = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: processes.append(start(*a, **k)) or processes[-1])
    return processes


@pytest.fixture
def helped(monkeypatch):
    """The caller does the first item only after a helper has taken some, or has given up."""
    taken, asked = [], threading.Event()
    claim, parcel, attend = process_pool.Helpers.claim, process_pool.Helpers._parcel, process_pool.Helpers._attend

    def noted(self):
        taken.extend(places := parcel(self))
        if len(taken) > 4:
            asked.set()
        return places

    monkeypatch.setattr(process_pool, "_WORTH_SECONDS", 0)
    monkeypatch.setattr(process_pool.Helpers, "_parcel", noted)
    monkeypatch.setattr(process_pool.Helpers, "_attend", lambda self, number: (attend(self, number), asked.set()))
    monkeypatch.setattr(process_pool.Helpers, "claim", lambda self: claim(self) and asked.wait(120))
    return taken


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


def test_helpers_give_the_callers_result(wards, helped, started):
    calls = []
    one = fit(wards, workers=1)
    two = fit(wards, workers=2, progress=lambda *steps: calls.append((*steps, threading.current_thread())))
    assert {*helped} >= {4, 5, 6, 7}
    assert calls == [(done, 8, threading.current_thread()) for done in range(1, 9)]
    new = wards.assign(days=wards["days"] + 1)
    for view in (lambda limits: limits, lambda limits: limits.assess(), lambda limits: limits.check(new)):
        pd.testing.assert_frame_equal(view(one).to_frame(), view(two).to_frame(), check_exact=True)
    assert one.warnings == two.warnings
    assert [process.returncode is not None for process in started] == [True]


def test_a_small_job_starts_no_process(started):
    assert workers.run_all(lambda item, tick: item, range(3), [1] * 3, 8, None, apart=True) == [0, 1, 2]
    assert not started


def where(fault, caller, item, tick):
    print("Output of a task must not get among the answers.", flush=True)
    if fault == "crash" and os.getpid() != caller and item == 18:
        os._exit(1)
    if fault == "error" and item in (17, 19):
        raise pi.FitError(f"item {item}")
    return item, os.getpid() == caller


def run(fault, monkeypatch):
    monkeypatch.syspath_prepend(__file__.removesuffix(f"{__name__.replace('.', os.sep)}.py"))
    return workers.run_all(partial(where, fault, os.getpid()), range(20), [1] * 20, 2, None, apart=True)


@pytest.mark.usefixtures("helped")
def test_the_caller_does_what_a_dead_helper_left(monkeypatch):
    assert run("crash", monkeypatch) == [(item, item != 19) for item in range(20)]


@pytest.mark.usefixtures("helped")
def test_the_first_error_arrives_and_nothing_is_left_running(monkeypatch, started):
    before = threading.active_count()
    with pytest.raises(pi.FitError, match="item 17"):
        run("error", monkeypatch)
    assert threading.active_count() == before
    assert [process.returncode is not None for process in started] == [True]


@pytest.mark.usefixtures("helped")
def test_the_caller_works_alone_where_no_python_starts(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    assert run(None, monkeypatch) == [(item, True) for item in range(20)]


def test_few_strata_hold_their_refits_and_the_others_make_them_again(wards, monkeypatch):
    new = wards.assign(days=wards["days"] + 1)
    expected = fit(wards, workers=1).check(new).to_frame()
    monkeypatch.setattr(calibrated, "_KEPT", 0)
    monkeypatch.setattr(calibrated, "_FEWEST_HOLDERS", 2)
    limits = fit(wards, workers=1)
    pd.testing.assert_frame_equal(limits.check(new).to_frame(), expected, check_exact=True)
    assert 0 < sum(getattr(stratum.estimator, "_held", None) is not None for stratum in limits._fitted.strata) <= 2
