"""Current results that are inside their limits, and yet are not plainly in line with the history."""

import warnings

import pandas as pd
import pytest

import predint_py as pi

COUNTS = [21, 25, 19, 30, 27, 22, 24, 18, 29, 26, 23, 31]
PLATES = ["plate 1", "plate 2", "plate 3"]
pytestmark = pytest.mark.filterwarnings("ignore::predint_py.PredintWarning")


@pytest.mark.parametrize(("middle", "plain"), [("22", True), ("#N/A", False), ("", False)])
def test_a_missing_plate_is_named_in_the_conclusion(tmp_path, middle, plain):
    history = pd.DataFrame({name: COUNTS[at:] + COUNTS[:at] for at, name in enumerate(PLATES)})
    (new := tmp_path / "new.csv").write_text(f"{','.join(PLATES)}\n20,{middle},25\n")
    check = pi.control_limits(history, PLATES, method="predictive").check(new)
    assert (check.passed, check.unqualified) == (True, plain)
    assert ("a count is missing" in check.headline[0]) != plain


@pytest.mark.parametrize(("doses", "plain"), [([0, 0, 0], True), ([0, 5, 50], False)])
def test_later_rows_that_are_a_study_are_pointed_out_also_by_a_saved_baseline(tmp_path, doses, plain):
    table = pd.DataFrame({"part": ["past"] * 12 + ["now"] * 3, "dose": [0] * 12 + doses, "n": [*COUNTS, 24, 25, 23]})
    with warnings.catch_warnings(action="error", category=pi.DataWarning):
        limits = pi.control_limits(table, "n", baseline="part=past", method="predictive")
    limits.save(tmp_path / "baseline.json")
    for check in (limits.check(), pi.load_limits(tmp_path / "baseline.json").check()):
        assert (check.passed, check.unqualified) == (True, plain)
        assert ("is a study" in " ".join(check.headline)) != plain


def grown_on_top(exclude, new_count):
    months = [f"2024-{month:02}" for month in range(12, 0, -1)]
    history = pd.DataFrame({"month": months, "n": [*COUNTS[:4], 77, *COUNTS[5:]]})
    limits = pi.control_limits(history, "n", time="month", exclude=exclude, reason="a spill", method="predictive")
    return limits.check(pd.concat([pd.DataFrame({"month": ["2025-01"], "n": [new_count]}), history], ignore_index=True))


@pytest.mark.parametrize("exclude", ["row=5", "month=2024-08", "n=77"])
def test_new_rows_on_top_change_no_earlier_result(exclude):
    check = grown_on_top(exclude, 24)
    assert (check.passed, check.to_frame()["count"].tolist()) == (True, [24])
    assert "changed" not in " ".join(check.headline)


def test_an_exclusion_by_its_value_does_not_reach_a_new_result():
    assert grown_on_top("n=77", 77).to_frame()["verdict"].tolist() == ["above"]
