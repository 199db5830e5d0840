from datetime import date, datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import predint_py as pi

SHUFFLED = [5, 0, 11, 3, 8, 1, 10, 6, 2, 9, 4, 7]
MONTHS = pd.period_range("2021-07", periods=12, freq="M")
QUARTERS = pd.period_range("2021Q3", periods=12, freq="Q")
SPELLINGS = {
    **{form: list(MONTHS.strftime(form)) for form in ("%b-%y", "%B %Y", "%Y-%m", "%m.%Y", "%YM%m", "%Y %b", "%b '%y")},
    **{form: list(MONTHS.strftime(form)) for form in ("%m.%y", "%m/%y", "%Y_%m", "%Y年%m月", "%d%b%Y:14:05:00")},
    **{
        form: list(QUARTERS.strftime(form))
        for form in ("%Y-Q%q", "Q%q %Y", "%YQ%q", "Q%q/%y", "%qQ%y", "%q. Quartal %Y", "%qT%Y", "Qtr %q, %Y")
    },
    "2021.10": [f"2021.{month}" for month in range(1, 13)],
    "072021": list(MONTHS.strftime("%m%Y")),
    "14072021": list(MONTHS.strftime("14%m%Y")),
    "47.2021": [f"{(week - 1) % 52 + 1}.{2021 + (week > 52)}" for week in range(47, 59)],
    "weeks": [f"{2020 + (week > 53)}-W{(week - 1) % 53 + 1:02}" for week in range(48, 60)],
    "2003/04": [f"{year}/{(year + 1) % 100:02}" for year in range(1998, 2010)],
    "2003-04": [f"{year}-{(year + 1) % 100:02}" for year in range(2000, 2012)],
    "FY 2003–2004": [f"FY {year}–{year + 1}" for year in range(1998, 2010)],
    "FY03": [f"FY{year % 100:02}" for year in range(1998, 2010)],
    "Q4 2021/22": [f"Q{place % 4 + 1} {2020 + place // 4}/{21 + place // 4}" for place in range(12)],
    "serial numbers among text": [
        45000 + 40 * n if n % 3 else f"{date.fromordinal(738594 + 40 * n):%d.%m.%Y}" for n in range(12)
    ],
}


def timed(lab, times, order=range(12)):
    return [[*lab.table[0], "when"], *([*lab.rows[place], times[place]] for place in order)]


@pytest.mark.parametrize("name", SPELLINGS)
def test_periods_order_the_rows(lab, name):
    assert (
        lab.clusters(lab.fit(lab.csv(timed(lab, SPELLINGS[name], SHUFFLED)), time="when", baseline=8))
        == lab.expected[:8]
    )


@pytest.mark.parametrize("name", ["%b-%y", "Q%q %Y", "2003/04", "weeks"])
def test_a_period_can_end_the_baseline(lab, name):
    times = SPELLINGS[name]
    assert lab.clusters(lab.fit(lab.csv(timed(lab, times)), baseline=f"when<={times[7]}")) == lab.expected[:8]


@pytest.mark.parametrize("form", ["%b-%d", "%m/%d"])
def test_days_without_a_year_are_no_months(lab, form):
    days = list(pd.date_range("2024-06-25", periods=12).strftime(form))
    with pytest.raises(pi.InputError, match="time needs dates"):
        lab.fit(lab.csv(timed(lab, days)), time="when")


@pytest.mark.parametrize(
    ("condition", "rows"),
    [
        ("when<=2024-02-01", range(1, 5)), ("when<2024-02-01", range(1, 3)), ("when>2024-02-01", range(5, 13)),
        ("when>=2024-02-01", range(3, 13)), ("when=2024-02-01", [3, 4]), ("when<=2024-02-01 08:00", range(1, 4)),
        ("when<=2024-01", [1, 2]), ("when=2024-02", range(3, 13)), ("when>01.02.2024", range(5, 13)),
    ],
)  # fmt: skip
@pytest.mark.parametrize("kind", ["naive", "zone", "text", "arrow", "arrow text"])
def test_a_bare_date_covers_its_day(condition, rows, kind):
    when = pd.Series(pd.date_range("2024-01-31 08:00", periods=12, freq="12h"))
    when = {
        "naive": when,
        "zone": when.dt.tz_localize("Asia/Tokyo"),
        "text": when.dt.strftime("%d.%m.%Y %H:%M"),
        "arrow": when.astype(pd.ArrowDtype(pa.timestamp("s"))),
        "arrow text": when.astype(str).astype(pd.ArrowDtype(pa.string())),
    }[kind]
    ledger = pi.overview({"when": when, "y": [3, 9, 5] * 4}, "y", time="when", where=condition).ledger
    assert ledger.query("fate == 'used'")["row"].tolist() == list(rows)


@pytest.mark.parametrize(
    ("period", "first", "sizes"),
    [
        ("day", "2020-12-28", [1] * 10),
        ("week", "2020-W53", [7, 3]),
        ("quarter", "2020-Q4", [4, 6]),
        ("year", "2020", [4, 6]),
    ],
)
def test_rows_are_summed_by_period(period, first, sizes):
    data = {"when": pd.date_range("2020-12-28 23:00", periods=10), "y": [1, 0] * 5}
    table = pi.control_limits(data, "y", time="when", period=period, method="u-chart").data
    assert (table["cluster"][0], table["offset"].tolist()) == (first, sizes)


def test_dates_that_a_spreadsheet_half_swapped(lab):
    days = pd.date_range("2024-03-04", periods=12, freq="9D")
    cells = [datetime(day.year, day.day, day.month) if day.day <= 12 else f"{day:%d/%m/%Y}" for day in days]
    with pytest.raises(pi.InputError, match="swapped their day and month") as found:
        lab.fit(lab.xlsx(timed(lab, cells)), time="when")
    assert found.value.option == "dayfirst"
    assert lab.fit(lab.xlsx(timed(lab, cells)), time="when", dayfirst=True).data["time"].tolist() == list(days)
    honest = [day.to_pydatetime() if day.day <= 12 else f"{day:%d/%m/%Y}" for day in days]
    assert lab.fit(lab.xlsx(timed(lab, honest)), time="when").data["time"].tolist() == list(days)


def test_arrow_columns_behave_as_others_do():
    text = pd.ArrowDtype(pa.string())
    data = pd.DataFrame({"s": pd.array(["2", "10", "13", "100"], text), "y": pd.array([3, 9, 5, 7], "int64[pyarrow]")})
    assert pi.control_limits(data, "y", baseline="s<13", method="simple").estimates["clusters"].item() == 2
    with pytest.raises(pi.InputError, match="row 2, column 'lab', the value is missing"):
        pi.overview(data.assign(lab=pd.array(["a", " ", "a", "a"], text)), "y", by="lab")
    days = pd.array([date(2024, month, 1) for month in range(1, 5)], pd.ArrowDtype(pa.date32()))
    assert pi.overview(data.assign(day=days), "y", baseline="day<2024-04-01").to_frame()["clusters"].item() == 3


def test_index_levels_and_lazy_frames_are_tables_too():
    data = {"lab": list("aabb"), "day": np.arange(4), "y": [3, 9, 5, 7]}
    for table in (pd.DataFrame(data).set_index(["lab", "day"]), pl.LazyFrame(data), pa.table(data)):
        assert pi.overview(table, "y", by="lab", time="day").to_frame()["mean"].tolist() == [6, 6]


def test_dates_without_marks_can_be_summed_by_period(lab):
    days = list(pd.date_range("2024-01-01", periods=12, freq="SMS").strftime("%Y%m%d"))
    limits = lab.fit(lab.csv(timed(lab, days)), time="when", period="month")
    assert limits.data["count"].tolist() == lab.plates.reshape(6, -1).sum(axis=1).tolist()


def test_half_swapped_dates_with_dots_are_noticed(lab):
    days = pd.date_range("2021-03-09", periods=12, freq="17D")
    cells = [date(day.year, day.day, day.month) if day.day < 13 else f"{day:%d.%m.%Y}" for day in days]
    with pytest.raises(pi.InputError, match="swapped"):
        lab.fit(lab.xlsx(timed(lab, cells)), time="when")


def test_two_digit_years_that_would_lie_ahead_are_refused(lab):
    with pytest.raises(pi.InputError, match="four digits"):
        lab.fit(lab.csv(timed(lab, [f"01.03.{year}" for year in range(62, 74)])), time="when")


def test_a_list_of_events_has_no_rate():
    with pytest.raises(pi.InputError, match="lists events"):
        pi.control_limits(
            {"day": pd.date_range("2024", periods=90), "falls": [1] * 90}, "falls", time="day", period="month"
        )
