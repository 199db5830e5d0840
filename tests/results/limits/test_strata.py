"""Many strata: threads, progress, and picking some."""

import threading

import numpy as np
import pandas as pd
import pytest

import predint_py as pi
from predint_py.results.limits import workers


@pytest.fixture
def wards():
    rng = np.random.default_rng(5)
    days = rng.integers(50, 400, 120)
    return pd.DataFrame(
        {"ward": np.repeat(list("ABCDEFGH"), 15), "falls": rng.negative_binomial(6, 6 / (6 + days / 20)), "days": days}
    )


def fit(data, **options):
    return pi.control_limits(data, "falls", "days", by="ward", nboot=500, rng=3, **options)


@pytest.fixture
def threads_at_once(monkeypatch):
    monkeypatch.setattr(workers, "_ALONE_SECONDS", -1)


@pytest.mark.usefixtures("threads_at_once")
@pytest.mark.parametrize("options", [{}, {"model": "negative-binomial"}, {"method": "predictive"}], ids=str)
def test_one_result_for_any_number_of_workers(wards, options):
    new = wards.assign(days=wards["days"] + 1)
    one, many = (fit(wards, workers=number, **options) for number in (1, 5))
    pd.testing.assert_frame_equal(one.to_frame(), many.to_frame(), check_exact=True)
    pd.testing.assert_frame_equal(one.check(new).to_frame(), many.check(new).to_frame(), check_exact=True)
    assert one.warnings == many.warnings


@pytest.mark.usefixtures("threads_at_once")
def test_progress_comes_in_order_and_in_the_callers_thread(wards):
    calls = []

    def progress(*steps):
        calls.append((*steps, threading.current_thread()))

    fit(wards, workers=3, progress=progress).check(wards, progress=progress)
    assert calls == 2 * [(done, 8, threading.current_thread()) for done in range(1, 9)]


@pytest.mark.usefixtures("threads_at_once")
def test_an_error_in_a_thread_arrives_and_ends_the_others():
    def task(item, tick):
        if item in (2, 4):
            raise pi.FitError(f"item {item}")
        return item

    before = threading.active_count()
    with pytest.raises(pi.FitError, match="item 2"):
        workers.run_all(task, range(50), [1] * 50, 3, None)
    assert threading.active_count() == before


def test_where_picks_strata_from_a_baseline(wards, tmp_path):
    limits = fit(wards)
    limits.save(tmp_path / "all.json")
    picked = pi.load_limits(tmp_path / "all.json", where={"ward": ["G", "H"]})
    pd.testing.assert_frame_equal(picked.to_frame(), limits.to_frame().query("ward >= 'G'").reset_index(drop=True))
    assert len(picked.chart().axes) == len(limits.chart(where={"ward": ["A", "C"]}).axes) == 2
    check = picked.check(wards)
    assert set(check.to_frame()["ward"]) == {"G", "H"}
    assert "90 current rows were left out" in check.headline[0]
    with pytest.raises(pi.InputError, match="strata by 'ward'"):
        pi.load_limits(tmp_path / "all.json", where="days>100")


def test_a_large_baseline_is_charted_a_part_at_a_time():
    data = pd.DataFrame({"ward": np.repeat(np.arange(110), 5), "falls": np.tile([4, 9, 6, 12, 7], 110)})
    limits = pi.control_limits(data, "falls", by="ward", method="simple")
    with pytest.raises(pi.InputError, match="part=1 to part=10"):
        limits.chart()
    assert [ax.get_title("left") for ax in limits.chart(part=10).axes] == ["ward 108", "ward 109"]


def test_a_check_of_other_limits_is_not_shown_beside_these(wards):
    with pytest.raises(pi.InputError, match="other limits"):
        fit(wards).report(new=fit(wards[1:]).check(wards))
