import numpy as np
import pandas as pd
import pytest

import predint_py as pi

LIMITS = ["level", "offset", "lower", "upper"]


@pytest.fixture
def studies(tarone):
    dates = pd.date_range("2020-01-01", periods=30, freq="MS")
    return tarone.head(30).assign(plates=[3, 2, 4] * 10, date=dates, study=[f"S{i}" for i in range(30)])


def fit(data, **options):
    return pi.control_limits(data, "revertants", "plates", rng=1, nboot=1000, **options)


@pytest.mark.parametrize(
    "baseline",
    [25, "date<2022-02-01", ["row>=1", "row <= 25"], np.arange(30) < 25, {"study": [f"S{i}" for i in range(25)]}],
)
def test_a_baseline_period_gives_the_limits_of_those_rows_alone(studies, baseline):
    studies.loc[27, ["revertants", "plates"]] = 500, 7
    limits = fit(studies, baseline=baseline)
    assert limits.to_frame().equals(fit(studies.head(25)).to_frame())
    assert limits.check().to_frame()["row"].tolist() == [26, 27, 28, 29, 30]


def test_time_orders_the_rows_even_as_text(studies):
    shuffled = studies.assign(date=studies["date"].dt.strftime("%d %b %Y")).sample(frac=1, random_state=1)
    assert fit(shuffled, time="date", baseline=25).to_frame().equals(fit(studies.head(25)).to_frame())


def test_plates_are_summed_by_study_within_each_stratum():
    plates = {"strain": list("aaaaabbbb"), "study": [1, 2, 1, 2, 2, 1, 1, 2, 2], "y": [3, 9, 4, 8, 7, 30, 31, 50, 52]}
    data = pi.control_limits(plates, "y", by="strain", cluster="study", method="simple").data
    assert data[["strain", "cluster", "count", "offset"]].to_numpy().tolist() == [
        ["a", "1", 7, 2], ["a", "2", 24, 3], ["b", "1", 61, 2], ["b", "2", 102, 2],
    ]  # fmt: skip


def test_a_stratum_that_cannot_be_fitted_has_its_own_row(studies):
    data = pd.concat(
        [studies.assign(lab="A"), studies.head(3).assign(lab="B", revertants=0), studies.head(1).assign(lab="C")]
    )
    with pytest.warns(pi.DataWarning, match="lab [BC]: No limits"):
        table = fit(data, by="lab").to_frame()
    assert table[table["lab"] == "A"][LIMITS].equals(fit(studies).to_frame()[LIMITS])
    sparse, failed = (table[table["lab"] == lab] for lab in "BC")
    assert set(sparse["method"]) == {"predictive"}
    assert failed["upper"].isna().all()
    assert ["no events" in sparse["note"].iloc[0], "one cluster" in failed["note"].iloc[0]] == [True, True]


def test_a_stratum_named_like_a_result_column_overwrites_nothing(studies):
    table = fit(studies.assign(level="high"), by="level").to_frame()
    assert (table["by_level"].iloc[0], table["level"].iloc[0]) == ("high", 0.95)


def test_exclusions_stay_visible_and_may_hold_anything(studies):
    spoiled = studies.astype({"revertants": object})
    spoiled.loc[3, "revertants"] = "TNTC"
    limits = fit(spoiled, exclude=["study=S3", "row=9"])
    assert limits.to_frame().equals(fit(studies.drop(index=[3, 8])).to_frame())
    assert limits.data.query("role == 'excluded'")["row"].tolist() == [4, 9]


def test_a_missing_count_is_left_out_and_listed_on_request(studies):
    with pytest.warns(pi.DataWarning, match="Left out.*row 5"):
        limits = fit(studies.assign(revertants=studies["revertants"].mask(studies.index == 4)), missing="drop")
    assert limits.to_frame().equals(fit(studies.drop(index=4)).to_frame())
    assert limits.data.loc[4, "role"] == "missing"


def test_a_missing_plate_shrinks_the_offset():
    plates = {"study": [1, 1, 1, 2, 2], "y": [3, None, 4, 9, 12]}
    data = pi.control_limits(plates, "y", cluster="study", missing="drop", method="simple").data
    assert data.query("role == 'baseline'")[["count", "offset"]].to_numpy().tolist() == [[7, 2], [21, 2]]


@pytest.mark.parametrize("label", ["Total", "SUM:", None, "S30"])
@pytest.mark.parametrize("on_top", [False, True])
def test_a_totals_row_is_not_taken_for_a_cluster(studies, label, on_top):
    total = pd.DataFrame([{"study": label, **studies[["revertants", "plates"]].sum()}])
    data = pd.concat([total, studies] if on_top else [studies, total], ignore_index=True)
    with pytest.raises(pi.InputError, match=f"Row {1 if on_top else 31} looks like a totals row"):
        fit(data)
    assert fit(data, totals="drop").to_frame().equals(fit(studies).to_frame())
    assert fit(data, totals="keep").estimates["clusters"].item() == 31


def test_a_lone_count_that_adds_up_gets_a_warning():
    with pytest.warns(pi.DataWarning, match="totals row"):
        pi.control_limits({"ward": list("ABCDE"), "y": [12, 30, 21, 17, 80]}, "y", method="simple")


def test_words_that_are_categories_are_no_totals(studies):
    data = studies.assign(
        strain=["SD", "Wistar"] * 15, operator=["Max"] + ["Ann"] * 29, endpoint=["total", "liver"] * 15
    )
    assert fit(data).estimates["clusters"].item() == 30


def test_few_clusters_and_near_twins_get_warnings(studies):
    found = " ".join(fit(studies.assign(vehicle=["DMSO"] * 21 + ["dmso"] * 9), by="vehicle").warnings)
    assert "only 9 clusters" in found
    assert "differ only in spelling" in found
    assert not any("clusters" in text for text in fit(studies.head(10)).warnings)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"exclude": "study=S99"}, "no row has 'S99'"),
        ({"exclude": "S3"}, "no condition"),
        ({"exclude": [3, 4]}, "row=3"),
        ({"exclude": "study<S3"}, "numbers or dates"),
        ({"baseline": "date<1/2/2021"}, "2024-12-31"),
        ({"baseline": "date<1999-01-01"}, "No row is in the baseline"),
        ({"baseline": pd.Series([True] * 30, index=range(1, 31))}, "index"),
        ({"time": "study"}, "'S0'"),
        ({"by": "gap"}, "row 2, column 'gap'"),
    ],
)
def test_a_selection_that_could_mislead_is_refused(studies, options, words):
    with pytest.raises(pi.InputError, match=words):
        fit(studies.assign(gap=["a", None] * 15), **options)


def test_overview_gives_the_unfloored_dispersion():
    data = {"ward": list("aaabbbc"), "y": [9, 10, 11, 2, 10, 18, 4]}
    table = pi.overview(data, "y", by="ward").to_frame()
    assert table["dispersion"].tolist() == pytest.approx([0.1, 6.4, np.nan], nan_ok=True)
    assert table["mean"].tolist() == [10, 10, 4]


def test_one_label_typed_two_ways_is_one_stratum():
    data = {"Lab Name": ["Caf\u00e9", "Cafe\u0301", " Caf\u00e9 "], "y": [3, 9, 4]}
    assert pi.overview(data, "y", by="lab_name").to_frame()["clusters"].tolist() == [3]
