"""The branches and thresholds of a board's rows, targets and timelines."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import predint_py as pi
from predint_py.present import as_text
from predint_py.results.limits.result import board_of
from predint_py.results.status.goals import EITHER, MET, MISSED, Goal, against_target
from predint_py.results.status.states import Ruling
from predint_py.results.status.stratum_status import StratumStatus, about_current_results
from predint_py.results.status.timelines import timelines
from predint_py.stats.endpoints import COUNT, Totals
from predint_py.stats.stability.recent import Departure
from predint_py.stats.verdicts import Verdict
from predint_py.tables.ledger import SUMMARY, Entry
from predint_py.tables.unjudged import unjudged_in

#: Counts with a mean of 50 and Poisson's scatter.
USUAL = [50, 43, 58, 47, 54, 40, 60, 48]
SIGNAL = Departure(3, 6, 1, 20, 10, 0.001, True)
QUIET = StratumStatus((), "", Goal(-1, math.nan), Verdict("inside"))


def table_of(counts, start=0, **columns):
    return pd.DataFrame({"t": np.arange(len(counts)) + start, "y": counts, **columns})


def limits_of(table, **options):
    return pi.control_limits(table, **{"count": "y", "time": "t", "method": "predictive", "totals": "keep"} | options)


@pytest.fixture(scope="module")
def limits():
    return limits_of(table_of(USUAL * 3), level=[0.99, 0.95])


def after(limits, counts, times=None, **options):
    table = table_of(counts, 24)
    return board_of(limits, table if times is None else table.assign(t=times), totals="keep", **options)


def timeline_of(board):
    return timelines(board.fitted, board.check)[0]


@pytest.mark.parametrize(
    ("fields", "state"),
    [({}, "no signal"), ({"latest": Verdict("below")}, "watch"), ({"runs": "a run"}, "watch"),
     ({"remarks": ("a shift",)}, "watch"), ({"findings": "a step"}, "watch"), ({"obstacle": "a gap"}, "not judged"),
     ({"ruling": Ruling("better", SIGNAL), "runs": "a run"}, "better"),
     ({"ruling": Ruling("better", SIGNAL), "obstacle": "a gap"}, "not judged"),
     ({"ruling": Ruling("worse", SIGNAL), "obstacle": "a gap"}, "worse"),
     ({"ruling": Ruling("changed", SIGNAL), "obstacle": "a gap"}, "changed")],
)  # fmt: skip
def test_the_state_of_a_row_and_whether_its_board_passes(limits, fields, state):
    row = replace(QUIET, **fields)
    board = replace(board_of(limits), rows=[QUIET, row])
    assert (row.state, board.passed) == (state, state in ("no signal", "watch", "better"))


def test_a_row_in_doubt_fails_the_board(limits):
    board = board_of(limits)
    guessed = board.check.unjudged.ledger.marked([0], Entry(SUMMARY, "a guess", inferred=True))
    assert board.passed
    assert not replace(board, check=replace(board.check, unjudged=unjudged_in(guessed))).passed


def test_a_board_names_the_rows_that_the_user_took_out(limits):
    table = table_of([50, 51, 49, 200], 24, valid=["yes", "yes", "yes", "no"])
    text = str(limits.status(table, where={"valid": "yes"}).attrs["headline"])
    assert "row 4" in text
    assert "would be outside" in text


def test_rows_go_by_state_then_by_signal_or_missed_target_and_then_by_p_value():
    rows = [
        replace(QUIET, ruling=Ruling("watch", SIGNAL), p_value=0.04),
        replace(QUIET, runs="a run", p_value=0.01),
        replace(QUIET, target_verdict=MISSED, p_value=0.9),
        replace(QUIET, p_value=0.2),
        replace(QUIET, p_value=0.3),
        QUIET,
    ]
    backwards = rows[::-1]  # Rows that tie would keep this order.
    assert sorted(backwards, key=StratumStatus.urgency) == rows


def test_the_frame_gives_rates_per_unit_at_the_lowest_level(limits):
    board = after(limits, [100, 104, 96, 100], per=10, target=600, better="lower")
    row, own = board.frame.iloc[0], limits.to_frame().query("level == 0.95").iloc[0]
    names = ["level", "per", "rate", "rate_before", "rate_since", "target", "lower_rate", "upper_rate"]
    assert row[names].tolist() == pytest.approx([0.95, 10, 1000, 500, 1000, 600, 10 * own["lower"], 10 * own["upper"]])
    assert (row["signal"], row["note"]) == ("Higher since t 24: 1,000, was 500.", "")


def test_only_a_change_without_a_good_side_asks_for_one(limits):
    board = after(limits, [200])
    assert "which way is good" in as_text(replace(board, rows=[*board.rows, QUIET]).document)
    assert "which way is good" not in as_text(after(limits, [200], better="lower").document)


@pytest.mark.parametrize(
    ("counts", "shown"),
    [([50, 52, 48], 48), ([50, 70, 48], 70), ([70, 200, 48], 200), ([1, 110, 48], 110), ([50, 48, 70], 70)],
)
def test_of_several_results_at_the_latest_time_the_gravest_is_shown(limits, counts, shown):
    board = after(limits, [71, *counts], times=[24, 25, 25, 25], better="lower")
    assert board.frame["value"][0] == shown


def test_the_result_that_is_shown_is_chosen_at_the_lowest_level(limits):
    just_above = math.floor(limits.to_frame().query("level == 0.95")["upper"].iloc[0]) + 1
    assert after(limits, [just_above, 50], times=24).frame.loc[0, ["value", "verdict"]].tolist() == [
        just_above,
        "above",
    ]


def test_three_results_before_the_latest_are_enough():
    states = [limits_of(table_of(USUAL[:length])).status()["state"][0] for length in (3, 4)]
    assert states == ["not judged", "no signal"]


@pytest.mark.parametrize(("counts", "shift"), [([70], ""), ([64, 64], "higher"), ([37, 37], "lower"), ([55, 55], "")])
def test_two_or_more_results_may_have_shifted_together(limits, counts, shift):
    board = after(limits, counts)
    remarks = about_current_results(board.fitted.options, timeline_of(board), (), None)
    assert [remark.fields["side"] for remark in remarks] == shift.split()


@pytest.mark.parametrize(("counts", "codes"), [([150] * 4, []), ([200, *[10] * 12], ["status-earlier"])])
def test_remarks_add_only_what_no_change_tells(limits, counts, codes):
    row = after(limits, counts).rows[0]
    assert (len(row.changes), [remark.code for remark in row.remarks]) == (1, codes)


@pytest.mark.parametrize(
    ("side", "good_side", "target", "covered", "verdict"),
    [("both", -1, 64, (37, 64), MET), ("both", -1, 63.9, (37, 64), EITHER), ("both", -1, 37, (37, 64), EITHER),
     ("both", -1, 36.9, (37, 64), MISSED), ("both", -1, 64 - 1e-12, (37, 64), MET),
     ("both", 1, 37, (37, 64), MET), ("both", 1, 37.1, (37, 64), EITHER), ("both", 1, 64, (37, 64), EITHER),
     ("both", 1, 64.1, (37, 64), MISSED), ("both", -1, 0, (0, 0), MET),
     ("upper", -1, 20, (0, 55), MISSED), ("upper", -1, 55, (0, 55), MET),
     ("lower", -1, 90, (45, np.inf), MET), ("lower", -1, 44, (45, np.inf), MISSED),
     ("both", -1, 68, None, MET), ("both", -1, 62, None, EITHER), ("both", -1, 39, None, EITHER),
     ("both", -1, 33, None, MISSED)],
)  # fmt: skip
def test_a_target_is_judged_by_each_limit_and_where_there_is_none_by_its_chance(
    side, good_side, target, covered, verdict
):
    """A Poisson count with a mean of 50 has its 2.5 % and 97.5 % points at 37 and 64."""
    options = SimpleNamespace(endpoint=COUNT, side=side, shares=(0.0005, 0.025))
    basis = Totals.single(np.array(USUAL * 10, float), np.ones(80))
    assert against_target(options, Goal(good_side, target), basis, 1.0, covered)[0] == verdict


@pytest.mark.parametrize(
    ("counts", "target", "better", "verdict", "has_chance"),
    [([66], 80, "lower", MET, True), ([67], 66, "lower", EITHER, False), ([67], 67, "lower", MET, True),
     ([35], 35, "lower", EITHER, False), ([35], 36, "higher", EITHER, False), ([35], 20, "lower", MISSED, True),
     ([200], 300, "lower", MET, False), ([200] * 8 + [10] * 8, 30, "lower", MET, True),
     ([10] * 8 + [50], 30, "lower", EITHER, False), ([10] * 8 + [200], 100, "higher", EITHER, False)],
)  # fmt: skip
def test_a_target_follows_the_last_level_unless_the_latest_result_contradicts_it(
    limits, counts, target, better, verdict, has_chance
):
    row = after(limits, counts, target=target, better=better).rows[0]
    assert (row.target_verdict, not math.isnan(row.target_chance)) == (verdict, has_chance)


@pytest.mark.parametrize(("side", "states"), [("upper", ["worse", "no signal"]), ("lower", ["no signal", "worse"])])
def test_one_sided_limits_watch_the_bad_side_alone(side, states):
    limits = limits_of(table_of(USUAL * 3), side=side)
    assert [after(limits, counts).rows[0].state for counts in ([100, 104], [10, 12])] == states
    assert board_of(limits).rows[0].goal.good_side == {"upper": -1, "lower": 1}[side]


def test_a_share_of_none_or_of_all_can_be_a_target():
    limits = limits_of(table_of(USUAL), size=100)
    assert [board_of(limits, target=target, better="higher").rows[0].target_verdict for target in (0, 1)] == [
        MET,
        MISSED,
    ]
    with pytest.raises(pi.InputError, match="from 0 to 100, not 101"):
        board_of(limits, target=101, better="higher", per=100)
    with pytest.raises(pi.InputError, match="cannot be -5\\."):
        board_of(limits, target=-5, better="higher", per=100)


def test_a_goal_may_name_a_stratum_that_where_leaves_out():
    limits = limits_of(pd.concat([table_of(USUAL, ward=ward) for ward in "AB"]), by="ward")
    board = board_of(limits, where="ward=A", target={"A": 99, "B": 1}, better="lower")
    assert [row.target_verdict for row in board.rows] == [MET]


def test_new_data_follow_the_later_rows_of_the_history_that_come_before_them():
    limits = limits_of(table_of([*USUAL, 51, 52, 53]), baseline=8)
    timeline = timeline_of(board_of(limits, table_of([61, 62], 10)))
    assert (timeline.series.clusters.value[8:].tolist(), timeline.series.baseline) == ([51, 52, 61, 62], 8)
    assert timeline.series.periods.tolist() == [*range(1, 13)]
    assert timeline_of(board_of(limits)).series.clusters.value[8:].tolist() == [51, 52, 53]


@pytest.mark.parametrize(("length", "change", "baseline"), [(7, 0, 0), (6, 0, 6), (7, 1, 7)])
def test_seven_results_that_repeat_the_history_are_that_history(length, change, baseline):
    table = table_of(USUAL[:length])
    assert timeline_of(board_of(limits_of(table), table.assign(y=table["y"] + change))).series.baseline == baseline


def test_results_of_one_time_share_a_period_but_not_across_the_end_of_the_baseline():
    table = table_of(USUAL).assign(t=[1, 1, 2, 3, 3, 3, 4, 4])
    assert timeline_of(board_of(limits_of(table, baseline=5))).series.periods.tolist() == [1, 1, 2, 3, 3, 4, 5, 5]
    assert timeline_of(board_of(limits_of(table, baseline=5, time=None))).series.periods.tolist() == [
        1,
        1,
        1,
        1,
        1,
        2,
        3,
        4,
    ]


@pytest.mark.parametrize(
    ("counts", "offsets", "time", "is_sorted"),
    [([5, 5, 6, 6, 7, 7, 8], 1, None, True), ([8, 7, 7, 6, 6, 5, 5], 1, None, True),
     ([5, 5, 6, 6, 7, 7, 7], 1, None, False), ([5, 6, 6, 7, 7, 8], 1, None, False),
     ([5, 5, 6, 6, 7, 7, 8], 1, "t", False), ([5, 12, 7, 16, 9, 20, 11], [1, 2, 1, 2, 1, 2, 1], None, True)],
)  # fmt: skip
def test_seven_rows_without_times_that_move_one_way_three_times_are_sorted(counts, offsets, time, is_sorted):
    limits = limits_of(table_of(counts, days=offsets), offset="days", time=time)
    assert bool(timeline_of(board_of(limits)).gap) == is_sorted


@pytest.mark.parametrize(("start", "gap"), [(3, "It has no result for 6."), (4, "")])
def test_a_result_is_overdue_only_where_the_strata_share_their_times(start, gap):
    table = pd.concat([table_of(USUAL[:4], ward="A"), table_of(USUAL[:4], start, ward="B")])
    assert timeline_of(board_of(limits_of(table, by="ward"))).gap == gap


def test_an_excluded_result_is_a_gap_unless_another_has_its_time():
    table = table_of(USUAL)
    board = board_of(limits_of(table, exclude="row=8"), target=99, better="lower")
    assert (board.rows[0].obstacle, board.rows[0].target_verdict) == ("The result for 7 is excluded.", "")
    assert timeline_of(board_of(limits_of(table.assign(t=[*range(7), 6]), exclude="row=8"))).gap == ""


def test_named_clusters_are_labelled_by_their_time_if_they_have_one():
    table = table_of(USUAL, study=[*"ABCDEFGH"])
    labels = [limits_of(table, cluster="study", time=time).status()["latest"][0] for time in ("t", None)]
    assert labels == ["7", "H"]


def test_a_time_that_only_an_excluded_row_has_is_due_from_no_other_stratum():
    table = pd.concat([table_of(USUAL[:5], ward="A"), table_of(USUAL[:6], ward="B")], ignore_index=True)
    assert timeline_of(board_of(limits_of(table, by="ward", exclude="row=11"))).gap == ""
