"""A period that was entered twice is named, and rows that share a time as a rule are not."""

import warnings

import numpy as np
import pandas as pd
import pytest

import predint_py as pi
from predint_py.tables.shaping.shape import shape_history
from predint_py.tables.table import Table

BY_WARD = {"by": "ward", "time": "month"}


def wards(times=None):
    times = pd.period_range("2023-01", periods=14, freq="M").astype(str) if times is None else times
    table = pd.DataFrame({"month": np.repeat(times, 2), "ward": ["Ash", "Elm"] * len(times)})
    return table.assign(falls=np.random.default_rng(1).poisson(20, len(table)))


def with_twin(table, row, **changes):
    return pd.concat([table, table.iloc[[row]].assign(**changes)], ignore_index=True)


def notes(table, **options):
    return [note.args[0] for note in shape_history(Table.of(table), pi.Recipe(count="falls", **options)).notes]


@pytest.mark.parametrize("changes", [{}, {"falls": 33}])
@pytest.mark.parametrize(
    "options",
    [BY_WARD, {**BY_WARD, "period": "month"}, {**BY_WARD, "period": "quarter"}, {**BY_WARD, "cluster": "month"},
     {"by": "ward", "cluster": "month"}, {"by": "ward"}, {"cluster": "ward"}, {"group": "ward", "time": "month"}],
)  # fmt: skip
def test_a_month_entered_twice_is_named_with_its_rows(options, changes):
    assert "period-entered-twice" not in [note.code for note in notes(wards(), **options)]
    warning = notes(with_twin(wards(), 5, **changes), **options)[0]
    assert warning.code == "period-entered-twice"
    assert "2023-03" in warning
    assert "row 6 and row 29" in warning


@pytest.mark.parametrize("times", [range(1, 15), pd.bdate_range("2024-01-01", periods=40), range(2001, 2009)])
def test_so_is_any_other_period(times):
    (warning,) = notes(with_twin(wards(times), 5), **BY_WARD)
    assert "ward Elm" in warning


def test_two_dates_of_one_month_are_named_where_they_are_summed():
    table = with_twin(wards(pd.date_range("2023-01", periods=14, freq="MS")), 5, month=pd.Timestamp("2023-03-20"))
    (warning,) = notes(table, **BY_WARD, period="month")
    assert "ward Elm, 2023-03 in" in warning


def test_a_twin_that_is_excluded_is_not_named():
    assert notes(with_twin(wards(), 5), **BY_WARD, exclude="row=29") == []


def test_rows_that_share_a_time_as_a_rule_are_clean():
    assert notes(wards(), time="month") == []
    assert notes(wards(), time="month", period="month") == []
    uneven = pd.Timestamp("2020-01-06") + pd.to_timedelta([0, 9, 23, 26, 61, 80, 122, 131, 170, 200], "D")
    assert notes(with_twin(wards(uneven), 5, falls=33), **BY_WARD) == []


@pytest.mark.parametrize(("column", "options"), [("Study", {}), ("Kennung", {}), ("Kennung", {"cluster": "Kennung"})])
def test_two_studies_in_one_month_are_clean(column, options):
    table = with_twin(wards(), 5, falls=33)
    table[column] = [f"S{number}" for number in range(len(table))]
    assert notes(table, **BY_WARD, **options) == []


def warnings_of_check(history, new, **options):
    limits = pi.control_limits(history, count="falls", method="simple", **options)
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        limits.check(new)
    messages = [warning.message.args[0] for warning in heard]
    return {message.code: message for message in messages if message.code.startswith("period-")}


@pytest.mark.parametrize("options", [{}, {"period": "month"}, {"cluster": "month"}])
def test_new_data_are_held_to_the_one_row_a_month_of_their_history(options):
    table, options = wards(), BY_WARD | options
    history, new = table[:26], table[26:]
    assert warnings_of_check(history, new, **options) == {}
    assert "ward Elm, 2024-02" in warnings_of_check(history, with_twin(new, 1), **options)["period-entered-twice"]
    assert "ward Elm, 2024-01" in warnings_of_check(history, table[25:], **options)["period-in-history"]


def test_a_grown_table_repeats_its_history_without_a_warning_but_not_a_month():
    table = wards()
    assert warnings_of_check(table[:26], table, **BY_WARD) == {}
    assert warnings_of_check(table, table, **BY_WARD) == {}
    assert "ward Elm, 2023-03" in warnings_of_check(table[:26], with_twin(table, 5), **BY_WARD)["period-in-history"]


def test_the_month_numbers_of_a_new_year_are_not_those_of_the_history():
    assert warnings_of_check(wards(range(1, 13)), wards([2]), **BY_WARD) == {}
