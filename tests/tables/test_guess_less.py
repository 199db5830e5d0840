"""Rows are data unless their labels or their numbers prove otherwise."""

import io
import statistics

import numpy as np
import pandas as pd
import pytest

import predint_py as pi
from predint_py.tables.shaping.shape import shape_history
from predint_py.tables.table import Table

COUNTS = [31, 12, 55, 27, 8, 40, 19, 63, 22, 35, 14, 46]
#: The same, followed by what could be their mean, their SD and their sum.
WITH_STATISTICS = [*COUNTS, round(statistics.mean(COUNTS)), round(statistics.stdev(COUNTS)), sum(COUNTS)]


def read(table):
    return pi.read_table(io.StringIO(pd.DataFrame(table).to_csv(index=False)))


@pytest.mark.parametrize("numbers", [WITH_STATISTICS, [*COUNTS, sum(COUNTS)], WITH_STATISTICS[:-1]])
@pytest.mark.parametrize(
    "make",
    [list, np.array, pd.Series, lambda y: {"y": y}, lambda y: np.c_[y, [3] * len(y)], lambda y: pd.DataFrame({"y": y})],
)
def test_numbers_without_a_label_are_always_data(numbers, make):
    limits = pi.control_limits(make(numbers), method="simple", assess=False)
    assert (limits.data["count"].tolist(), limits.warnings) == (numbers, [])
    assert limits.check(make(numbers)).to_frame()["count"].tolist() == numbers


def test_a_list_keeps_its_numbers_whatever_totals_says():
    for totals in ("drop", "error"):
        assert len(shape_history(Table.of(WITH_STATISTICS), pi.Recipe(totals=totals)).clusters) == len(WITH_STATISTICS)


def test_no_list_of_overdispersed_counts_is_troubled():
    lists = np.random.default_rng(1).negative_binomial(2, 0.1, (300, 40)).tolist()
    assert [counts for counts in lists if shape_history(Table.of(counts), pi.Recipe()).notes] == []


@pytest.mark.parametrize(
    "labels",
    [
        {"month": pd.period_range("2024-01", periods=14, freq="M").astype(str), "ward": "Elm"},
        {"study": [f"S{number}" for number in range(14)]},
        {"number": range(14)},
    ],
)
def test_rows_with_a_month_or_a_code_like_the_others_are_no_footer(labels):
    history = shape_history(Table.of(read(labels | {"y": WITH_STATISTICS[:-1]})), pi.Recipe(count="y"))
    assert (len(history.clusters), history.notes) == (14, ())


@pytest.mark.parametrize(
    "columns",
    [
        {"design": ["Main"] * 9 + ["Limit"] * 3, "study": np.repeat([*"ABCD"], 3), "plate": [1, 2, 3] * 4},
        {"design": ["Main", "Main", "Main", "Mean"] * 3, "study": [*"ABCD"] * 3},
        {"design": ["Main"] * 9 + ["Total"] * 3},
        {
            "design": ["Main"] * 6 + ["Median"] * 3 + ["Main"] * 3,
            "lot": np.repeat([1, 2, 1, 3], 3),
            "plate": [1, 2, 3] * 4,
        },
    ],
)
def test_rows_that_are_laid_out_as_a_group_are_data_whatever_their_label(columns):
    history = shape_history(Table.of(read(columns | {"y": COUNTS})), pi.Recipe(count="y"))
    assert (history.clusters.value.tolist(), history.notes) == (COUNTS, ())


@pytest.mark.parametrize("name", ["Total", "Mean"])
def test_a_series_of_summaries_with_a_code_of_its_own_is_still_found(name):
    counts = np.random.default_rng(2).poisson(200, (3, 8))
    summary = counts.sum(axis=0) if name == "Total" else counts.mean(axis=0).round().astype(int)
    table = {
        "code": np.repeat(["W1", "W2", "W3", "X9"], 8),
        "ward": np.repeat(["Oak", "Elm", "Ash", name], 8),
        "month": [f"2024-0{number}" for number in range(1, 9)] * 4,
        "y": np.r_[counts.ravel(), summary],
    }
    assert sorted(shape_history(Table.of(read(table)), pi.Recipe(count="y")).clusters.value) == sorted(counts.ravel())


def test_an_extreme_result_under_the_label_limit_is_checked():
    limits = pi.control_limits(COUNTS, method="simple", assess=False)
    extreme = round(statistics.mean(COUNTS) + 3 * statistics.stdev(COUNTS))
    new = read({"study": [*(f"S{number}" for number in range(12)), "Limit"], "y": [*COUNTS, extreme]})
    assert limits.check(new, count="y").to_frame()["verdict"].iloc[-1] == "above"
