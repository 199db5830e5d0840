"""The board that a report and the page open with: spot checks, and targets in another unit."""

import pandas as pd
import pytest

import predint_py as pi
from predint_py.results.limits.result import opening_board_of

COUNTS = [21, 25, 19, 30, 27, 22, 24, 18, 29, 26, 23, 31]


@pytest.fixture(scope="module")
def limits():
    rows = [(f"2024-{month:02}", ward, count, 4000) for month, count in enumerate(COUNTS, 1) for ward in "ABCD"]
    history = pd.DataFrame(rows, columns=["month", "ward", "falls", "days"])
    return pi.control_limits(history, "falls", "days", by="ward", time="month", method="predictive")


def test_results_without_a_time_are_a_spot_check_of_the_strata_that_they_name(limits):
    check = limits.check({"ward": ["A", "C"], "falls": [24, 25], "days": [4000, 4000]})
    board = opening_board_of(limits, check)
    assert (board.passed, sorted(board.frame["ward"])) == (True, ["A", "C"])
    assert board.headline[-1] == "No current result was given for ward B and ward D."
    report = limits.report(new=check)
    assert "No current result was given for ward B and ward D." in report
    assert "could not be judged" not in report


def test_a_stratum_that_is_missing_from_a_period_could_not_be_judged(limits):
    check = limits.check({"month": ["2025-01"] * 2, "ward": ["A", "C"], "falls": [24, 25], "days": [4000, 4000]})
    board = opening_board_of(limits, check)
    assert not board.passed
    assert board.frame["state"].tolist().count("not judged") == 2


@pytest.mark.parametrize(
    ("target", "better", "per", "doubted"),
    [
        (6.6, "lower", None, True),
        (6.6, "lower", 1000, False),
        (60, "lower", 1000, False),
        (0.004, "higher", 1000, True),
        (0.004, "higher", None, False),
        (0, "lower", 1000, False),
    ],
)
def test_a_target_that_is_met_a_thousand_times_over_is_doubted(limits, target, better, per, doubted):
    headline = " ".join(limits.status(target=target, better=better, per=per).attrs["headline"])
    assert ("Is the target in the right unit?" in headline) == doubted
