"""The monthly routine: last month's baseline, and the same file with another month in it."""

import warnings

import numpy as np
import pandas as pd
import pytest

import predint_py as pi

COLUMNS = {"count": "falls", "offset": "days", "by": "ward", "time": "month", "method": "simple"}


@pytest.fixture
def grown():
    rng, months = np.random.default_rng(1), pd.date_range("2024-01-01", periods=13, freq="MS")
    table = pd.DataFrame({"month": months.repeat(3), "ward": ["A", "B", "C"] * 13, "days": rng.integers(600, 900, 39)})
    return table.assign(falls=rng.poisson(table["days"] / 50).astype(float))


def checked(limits, table, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", pi.DataWarning)
        check = limits.check(table, **options)
    return check, [str(each.message) for each in caught if each.category is pi.DataWarning]


@pytest.mark.parametrize(
    "arrange",
    [lambda rows: rows, lambda rows: rows.sort_values("ward"), lambda rows: rows[::-1], lambda rows: rows[18:]],
)
def test_only_the_new_month_is_judged(grown, arrange, tmp_path):
    pi.control_limits(grown[:36], **COLUMNS).save(tmp_path / "baseline.json")
    limits = pi.load_limits(tmp_path / "baseline.json")
    check, said = checked(limits, arrange(grown).reset_index(drop=True), strict=True)
    rows, alone = check.to_frame().sort_values("ward"), limits.check(grown[36:], strict=True)
    assert rows[["count", "upper"]].to_numpy().tolist() == alone.to_frame()[["count", "upper"]].to_numpy().tolist()
    assert (check.failures, said) == (alone.failures, [])
    assert "Only the others were judged" in " ".join(check.headline)


@pytest.mark.parametrize(
    ("cell", "options"),
    [
        (None, {"missing": "drop"}),
        ("closed", {"exclude": "row=5"}),
        (500, {"exclude": {"ward": "B", "month": "2024-02"}}),
        (500, {"where": "month>=2024-03"}),
    ],
)
def test_rows_that_the_baseline_left_out_are_not_judged_or_refused(grown, cell, options):
    grown = grown.astype({"falls": object})
    grown.loc[4, "falls"] = cell
    check, said = checked(pi.control_limits(grown[:36], **COLUMNS, **options), grown)
    assert (check.to_frame()["row"].tolist(), said) == ([37, 38, 39], [])


def test_a_ward_without_a_history_can_be_picked_and_does_not_pass(grown, tmp_path):
    with warnings.catch_warnings(action="ignore"):
        pi.control_limits(grown[:36], **COLUMNS, baseline="ward!=B").save(tmp_path / "baseline.json")
    check, _ = checked(pi.load_limits(tmp_path / "baseline.json", where="ward=B"), grown)
    assert (check.passed, set(check.to_frame()["verdict"])) == (False, {"no limits"})


def test_a_new_row_is_held_to_the_usual_rules(grown):
    grown.loc[[4, 37], "falls"] = None
    with pytest.raises(pi.InputError, match="row 38.* missing"):
        pi.control_limits(grown[:36], **COLUMNS, missing="drop").check(grown)


def test_changed_and_lost_results_are_named_and_one_that_is_now_outside_is_judged(grown):
    limits = pi.control_limits(grown[:36], **COLUMNS)
    before = grown["falls"].astype(int).tolist()
    grown.loc[[3, 7], "falls"] = before[3] + 1, 90
    check, (said, *_) = checked(limits, grown.drop(11).reset_index(drop=True))
    assert f"ward A, 2024-02-01 was {before[3]} and is now {before[3] + 1}" in said
    assert "ward C, 2024-04-01 is gone" in said
    assert check.to_frame().query("verdict == 'above'")["count"].tolist() == [90]
    assert len(check.to_frame()) == 4


def test_studies_without_dates_are_known_by_their_names(grown):
    studies = grown[["falls"]].assign(study=[f"S{each}" for each in range(39)])
    limits = pi.control_limits(studies[:36], "falls", cluster="study", method="simple")
    assert limits.check(studies).to_frame()["cluster"].tolist() == ["S36", "S37", "S38"]
    assert len(limits.check(studies.assign(falls=studies["falls"].to_numpy()[::-1])).to_frame()) == 39


def test_other_results_from_the_same_months_are_all_judged(grown):
    limits = pi.control_limits(grown[:36], **COLUMNS)
    assert len(limits.check(grown.assign(falls=grown["falls"] + 1)).to_frame()) == 39


def test_a_table_without_anything_new_says_so(grown):
    check = pi.control_limits(grown, **COLUMNS).check(grown)
    assert len(check.to_frame()) == 39
    assert "nothing new" in " ".join(check.headline)


def test_rows_that_are_judged_alone_are_labelled_by_their_number(grown):
    limits = pi.control_limits(grown[:36], **COLUMNS)
    assert limits.check(grown[36:], cluster="row").to_frame()["cluster"].tolist() == ["1", "2", "3"]
