import numpy as np
import pandas as pd
import pytest

import predint_py as pi

MONTHS = pd.date_range("2023-01", periods=30, freq="MS").astype(str).tolist()
#: Counts around 8, about as scattered as Poisson's, and with no run.
USUAL = [8, 5, 11, 7, 9, 4, 12, 6, 10, 8, 7, 13, 5, 9, 6, 10, 8, 11, 4, 9, 7, 10, 6, 12, 5, 9, 7, 11, 6, 8]
DOUBLED = [*USUAL[:23], 19, 17, 21, 18, 20, 16, 22]
HALVED = [*USUAL[:21], 1, 2, 0, 2, 1, 3, 1, 0, 2]
COLUMNS = {"count": "falls", "offset": "days", "by": "ward", "time": "month", "method": "predictive"}


def wards(**counts):
    tables = [
        pd.DataFrame({"month": MONTHS[: len(own)], "ward": name, "falls": own, "days": 1000})
        for name, own in counts.items()
    ]
    return pd.concat(tables, ignore_index=True)


def status(table, how="new", **options):
    if how == "new":
        old = table["month"] < MONTHS[20]
        return pi.control_limits(table[old], **COLUMNS).status(table[~old], missing="drop", **options).set_index("ward")
    limits = pi.control_limits(table, **COLUMNS, missing="drop", baseline=20 if how == "later" else None)
    return limits.status(**options).set_index("ward")


@pytest.mark.parametrize("how", ["new", "later", "history"])
def test_a_doubled_ward_comes_first_with_its_date_and_rates(how):
    board = status(wards(A=USUAL, B=DOUBLED, C=USUAL[::-1]), how, per=1000)
    assert board.index[0] == "B"
    assert board["signal"].astype(bool).tolist() == [True, False, False]
    row = board.loc["B"]
    assert (row["state"], row["since"], row["latest"], row["value"]) == ("changed", MONTHS[23], MONTHS[29], 22)
    assert row["rate_since"] == pytest.approx(np.mean(DOUBLED[23:]))
    assert row["rate_before"] == pytest.approx(np.mean(DOUBLED[: 23 if how == "history" else 20]))
    assert row["signal"].startswith("Higher since 2024-12: ")
    assert board.attrs["headline"] == ["ward B has changed."]


def test_the_latest_result_has_the_limits_and_verdict_of_a_check():
    table = wards(A=USUAL, B=DOUBLED).assign(days=lambda table: 900 + 7 * table.index)
    limits = pi.control_limits(table, **COLUMNS, baseline=20, per=1000)
    checked = limits.check().to_frame().groupby("ward").last()
    for board in (limits.status(), limits.status(limits.check())):
        names = ["rate", "expected_rate", "upper_rate", "verdict"]
        pd.testing.assert_frame_equal(board.set_index("ward").sort_index()[names], checked[names], check_dtype=False)


def test_better_says_which_change_is_urgent():
    table = wards(A=USUAL, B=DOUBLED, C=HALVED)
    assert status(table, better="lower")["state"].to_dict() == {"B": "worse", "C": "better", "A": "no signal"}
    assert status(table, better="higher").index.tolist() == ["C", "B", "A"]
    assert status(table, better={"B": "higher"})["state"].to_dict() == {"C": "changed", "B": "better", "A": "no signal"}


@pytest.mark.parametrize("how", ["new", "history"])
def test_one_gross_latest_result_is_a_signal_of_its_own(how):
    row = status(wards(A=USUAL, B=[*USUAL[:29], 45]), how).iloc[0]
    assert (row.name, row["signal"].code, row["since"], row["verdict"]) == ("B", "status-latest", MONTHS[29], "above")


def test_a_gross_result_that_has_passed_is_watched_but_is_no_lasting_change():
    row = status(wards(A=USUAL, B=[*USUAL[:24], 60, *USUAL[25:]])).iloc[0]
    assert (row.name, row["state"], row["signal"]) == ("B", "watch", "")
    assert MONTHS[24] in row["note"]


def test_an_old_improvement_does_not_hide_a_new_deterioration():
    counts = [count + 200 for count in USUAL[:10]] + USUAL[10:24] + [30, 34, 28, 33, 31, 35]
    row = status(wards(A=counts), "history", better="lower").iloc[0]
    assert (row["state"], row["since"]) == ("worse", MONTHS[24])


def test_a_change_within_the_baseline_still_shows_when_a_month_is_added():
    table = wards(A=USUAL, B=DOUBLED)
    old = table["month"] < MONTHS[29]
    row = pi.control_limits(table[old], **COLUMNS).status(table[~old]).iloc[0]
    assert (row["ward"], row["since"]) == ("B", MONTHS[23])


def test_only_the_last_phase_is_searched():
    table = wards(B=DOUBLED).assign(era=["old"] * 23 + ["new"] * 7)
    row = pi.control_limits(table, **COLUMNS, phase="era").status().iloc[0]
    assert (row["phase"], row["signal"], row["verdict"]) == ("new", "", "inside")


@pytest.mark.parametrize("how", ["new", "later", "history"])
def test_a_stratum_without_a_latest_result_is_not_judged(how):
    table = wards(A=USUAL, B=USUAL, late=USUAL[:28], blank=[*USUAL[:29], np.nan], closed=USUAL[:18])
    board = status(table, how)
    assert set(board.index[:3]) == {"late", "blank", "closed"}
    assert board["state"].tolist() == ["not judged"] * 3 + ["no signal"] * 2
    assert board["verdict"].tolist()[:3] == ["no result"] * 3
    assert board["note"].iloc[:3].astype(bool).all()


@pytest.mark.parametrize("how", ["new", "history"])
def test_a_stratum_without_limits_is_not_judged(how):
    opened = pd.DataFrame({"month": [MONTHS[29]], "ward": "opened", "falls": 3, "days": 1000})
    row = status(pd.concat([wards(A=USUAL), opened]), how).iloc[0]
    assert (row.name, row["state"], row["verdict"]) == ("opened", "not judged", "no limits")


def test_the_history_given_again_as_new_data_counts_once():
    table = wards(A=USUAL, B=DOUBLED)
    limits = pi.control_limits(table, **COLUMNS)
    assert limits.status(table)["p_value"].tolist() == limits.status()["p_value"].tolist()


def test_a_change_in_the_last_digit_of_rounded_measurements_is_no_signal():
    for last, signal in ((7.1, False), (9.0, True)):
        limits = pi.control_limits({"pH": [7.0] * 23 + [last], "day": range(24)}, value="pH", time="day")
        assert bool(limits.status()["signal"][0]) == signal


def test_a_history_of_zeros_may_still_miss_a_target_of_zero():
    """Under Jeffreys' prior, the chance of a 25th zero is the root of 24 / 25."""
    row = status(wards(A=[0] * 24), "history", target=0, better="lower").iloc[0]
    assert row["target_chance"] == pytest.approx((24 / 25) ** 0.5, abs=0.015)


def test_rows_that_are_sorted_by_value_have_no_latest():
    row = pi.control_limits(pd.DataFrame({"y": sorted(USUAL)}), count="y", method="predictive").status().iloc[0]
    assert (row["state"], row["signal"]) == ("not judged", "")


def test_a_shift_that_a_check_reports_is_watched_even_where_it_is_no_signal():
    table = wards(A=[*USUAL[:20], 13, 7, 14, 12, 7, 15, 11, 7, 14, 12], **dict.fromkeys("BCDEFGH", USUAL))
    limits = pi.control_limits(table, **COLUMNS, baseline=20)
    assert limits.check().summary()["shift"].tolist() == [True] + [False] * 7
    row = limits.status().iloc[0]
    assert (row["ward"], row["state"], row["signal"], row["runs"]) == ("A", "watch", "", "")
    assert "higher than expected" in row["note"]


def test_run_rules_stand_beside_the_signal():
    row = status(wards(A=[*USUAL[:20], *[9, 10] * 5], B=USUAL), rules="nhs").iloc[0]
    assert (row.name, row["state"], row["signal"]) == ("A", "watch", "")
    assert row["runs"] == f"10 points in a row above the centre ({MONTHS[20]} to {MONTHS[29]})"


@pytest.mark.parametrize(
    ("target", "better", "verdict"),
    [(20, "lower", "met consistently"), (8, "lower", "either"), (1, "lower", "missed consistently"),
     (1, "higher", "met consistently"), (20, "higher", "missed consistently")],
)  # fmt: skip
def test_a_target_is_judged_by_where_it_lies_against_the_limits(target, better, verdict):
    row = status(wards(A=USUAL), target=target, better=better, per=1000).iloc[0]
    assert (row["target"], row["target_verdict"]) == (target, verdict)


def test_a_target_is_judged_by_the_results_since_a_change():
    board = status(wards(A=USUAL, B=DOUBLED), target={"A": 17, "B": 17}, better="lower", per=1000)
    assert board["target_verdict"].to_dict() == {"B": "either", "A": "met consistently"}
    assert board.loc["B", "target_chance"] < 0.5


@pytest.mark.parametrize(
    ("options", "code"),
    [({"target": 5}, "target-without-better"), ({"target": -1, "better": "lower"}, "target-negative"),
     ({"target": {"Z": 1}, "better": "lower"}, "goal-unknown-stratum")],
)  # fmt: skip
def test_a_target_that_cannot_be_meant_is_refused(options, code):
    with pytest.raises(pi.InputError) as error:
        status(wards(A=USUAL), **options)
    assert error.value.code == code


def test_proportions_take_a_target_as_a_share_or_in_per_cent():
    table = wards(A=USUAL, B=DOUBLED).assign(seen=lambda table: 200 - table["falls"], patients=200)
    limits = pi.control_limits(table, count="seen", size="patients", by="ward", time="month", method="predictive")
    board = limits.status(target=0.9, better="higher")
    assert board[["ward", "state", "since"]].iloc[0].tolist() == ["B", "worse", MONTHS[23]]
    assert (
        board["target_chance"].tolist() == limits.status(target=90, better="higher", per=100)["target_chance"].tolist()
    )
    with pytest.raises(pi.InputError, match="per=100"):
        limits.status(target=90, better="higher")


@pytest.mark.parametrize("transform", [None, "log"])
def test_measurements_show_a_step_in_their_means(transform):
    rng = np.random.default_rng(1)
    table = wards(A=USUAL, B=DOUBLED).loc[lambda table: table.index.repeat(5)]
    table["weight"] = 200 + 3 * table["falls"] + rng.normal(0, 5, len(table))
    limits = pi.control_limits(table, value="weight", by="ward", cluster="month", time="month", transform=transform)
    board = limits.status(target=300, better="lower")
    assert board[["ward", "state", "since"]].to_numpy().tolist() == [["B", "worse", MONTHS[23]], ["A", "no signal", ""]]
    assert board["target_verdict"].iloc[1] == "met consistently"


def test_the_command_prints_one_screen_and_exits_1_on_a_change_for_the_worse(predint):
    table = wards(A=USUAL, B=DOUBLED)
    table[table["month"] < MONTHS[20]].to_csv("old.csv", index=False)
    table[table["month"] >= MONTHS[20]].to_csv("new.csv", index=False)
    flags = [word for name, value in COLUMNS.items() for word in (f"--{name}", value)]
    assert predint("status", "old.csv", *flags).status == 0
    predint("limits", "old.csv", *flags, "--save", "baseline.json")
    run = predint("status", "baseline.json", "--new", "new.csv", "--better", "lower", "--per", 1000, "--target", 6)
    assert run.status == 1
    assert run.out.startswith("ward B has changed for the worse.")
    assert "falls per 1,000 days" in run.out
    assert max(map(len, run.out.splitlines())) <= 100
    assert predint("status", "baseline.json", "--new", "new.csv", "--better", "higher").status == 0
