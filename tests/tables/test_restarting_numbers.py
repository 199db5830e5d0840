"""Weeks, months and quarters whose numbers start again each year."""

import numpy as np
import pandas as pd
import pytest

import predint_py as pi
from predint_py.tables.shaping.shape import shape_history
from predint_py.tables.table import Table

WEEKS = [*range(40, 53), *range(1, 6)]
MONTHS = [*range(1, 13), *range(1, 13), 1, 2]


def numbered(numbers, **columns):
    """A table in order of time, whose counts give each row's true place."""
    return pd.DataFrame({**columns, "n": numbers, "y": 100 + np.arange(len(numbers))})


def read(table, **options):
    history = shape_history(Table.of(table), pi.Recipe(count="y", time="n", totals="keep", **options))
    in_order = bool((np.diff(history.clusters.value) > 0).all())
    return in_order, [note.args[0].code for note in history.notes], history.clusters.label[-1]


@pytest.mark.parametrize(
    ("name", "first", "second"), [("Year", 2020, 2021), ("Jahr", 20, 21), ("FY", "2020/21", "2021/22")]
)
def test_a_column_of_years_gives_the_order_however_the_rows_stand(name, first, second):
    table = numbered(WEEKS, **{name: [first] * 13 + [second] * 5})
    for rows in (table, table[::-1], table.sort_values("n")):
        assert read(rows) == (True, [], f"5 of {second}")


def test_calendar_years_need_no_name_where_the_rows_stand_year_by_year():
    seasons = numbered([*range(20, 30)] * 2, rok=[2022] * 10 + [2023] * 10)
    assert read(seasons) == (True, [], "29 of 2023")


@pytest.mark.parametrize("numbers", [WEEKS, MONTHS, [1, 2, 3, 4] * 3, [*range(45, 54), 0, 1, 2]])
def test_without_years_the_rows_give_the_order_and_a_warning_says_so(numbers):
    for rows in (numbered(numbers), numbered(numbers)[::-1]):
        assert read(rows)[:2] == (True, ["numbers-restart"])


def test_each_stratum_starts_again_by_itself():
    table = numbered(WEEKS * 2, ward=["A"] * 18 + ["B"] * 18)
    assert read(table, by="ward") == (True, ["numbers-restart"], "5 of year 2")


def test_strata_that_take_turns_share_their_years_even_if_one_starts_late():
    table = numbered([*WEEKS[:13], *np.repeat(WEEKS[13:], 2)], ward=["A"] * 13 + ["A", "B"] * 5)
    assert read(table, by="ward")[2] == "5 of year 2"


def test_calendar_months_within_financial_years_follow_the_rows():
    table = numbered([*range(4, 13), 1, 2, 3] * 2, Year=["2022/23"] * 12 + ["2023/24"] * 12)
    assert read(table)[:2] == (True, ["numbers-restart"])


def test_numbers_that_do_not_start_again_in_time_stay_as_they_are():
    twelve = [*range(1, 13)]
    assert read(numbered(range(1, 25), Year=[2020] * 12 + [2021] * 12)) == (True, [], "24")
    assert read(numbered(twelve * 2, ward=["A"] * 12 + ["B"] * 12), by="ward") == (True, [], "12")
    assert read(numbered(twelve * 2, plate=[1] * 12 + [2] * 12)) == (False, [], "12")
    assert read(numbered(twelve).sample(frac=1, random_state=1)) == (True, [], "12")


def test_unequal_series_that_may_be_years_are_named():
    table = numbered(MONTHS, season=["first"] * 12 + ["second"] * 12 + ["third"] * 2)
    assert read(table)[1] == ["numbers-restart-in-series"]
    assert read(table, group="season")[1] == []


def test_a_board_sees_the_new_year_last_also_in_a_table_that_has_grown():
    counts = [18, 15, 20, 17, 13, 12, 24, 19, 14, 16, 16, 22, 20, 19, 18, 14, 21, 90]
    table = numbered(WEEKS, Year=[2020] * 13 + [2021] * 5).assign(y=counts)
    options = {"count": "y", "time": "n", "method": "predictive"}
    whole = pi.control_limits(table, **options).status(better="lower")
    grown = pi.control_limits(table[:13], **options).status(table, better="lower")
    assert [(board["state"][0], board["value"][0]) for board in (whole, grown)] == [("worse", 90)] * 2


def test_no_condition_on_the_numbers_is_advised_for_a_step():
    table = numbered(WEEKS, Year=[2020] * 13 + [2021] * 5).assign(y=[18, 22, 20] * 3 + [58, 62, 60] * 3)
    with pytest.warns(pi.HistoryWarning, match="step") as heard:
        pi.control_limits(table, count="y", time="n", method="predictive")
    assert "n>=" not in str(heard[0].message)
