"""Which rows make one cluster, and which tables lack rows."""

import numpy as np
import pandas as pd
import pytest

import predint_py as pi
from predint_py.tables.recipe import Recipe
from predint_py.tables.shaping.shape import shape_history
from predint_py.tables.table import Table


def shaped(table, **options):
    result = shape_history(Table.of(table), Recipe(count="y", **options))
    return result.clusters, [note.code for note in result.notes]


def plates(names, years, each=2):
    rows = {
        "name": np.repeat(names, each),
        "date": np.repeat(pd.to_datetime([f"{year}-03-01" for year in years]), each),
    }
    return pd.DataFrame(rows).assign(y=np.random.default_rng(1).poisson(20, each * len(names)))


@pytest.mark.parametrize("dated", ["time", "unused dates", "unused years"])
@pytest.mark.parametrize(("column", "names"), [("Study", "ABCDABCD"), ("code", "ABCDEFGA")])
def test_a_name_that_comes_again_in_another_year_is_another_study(column, names, dated):
    table = plates(list(names), [2021] * 4 + [2023] * 4).rename(columns={"name": column})
    if dated == "unused years":
        table["Year"] = table.pop("date").dt.year
    clusters, codes = shaped(table, cluster=column, time="date" if dated == "time" else None)
    assert (clusters.offset.tolist(), codes) == ([2] * 8, ["name-reused"])


def test_patients_who_are_followed_for_years_stay_whole():
    table = plates(list("ABCDABCD"), [2021] * 4 + [2022] * 4, each=1)
    clusters, codes = shaped(table, cluster="name")
    assert (clusters.offset.tolist(), codes) == ([2] * 4, [])


def test_an_empty_label_is_one_of_its_own_only_where_it_does_not_apply():
    study = pd.DataFrame(
        {"item": np.repeat(["DMSO", "X", "X", "Positive"], 2), "dose": np.repeat([0, 5, 50, np.nan], 2)}
    )
    study["y"] = [20, 24, 21, 27, 19, 22, 200, 231]
    assert shaped(study, cluster=["item", "dose"])[0].label.tolist() == ["DMSO / 0", "X / 5", "X / 50", "Positive"]
    for gaps in ([3], [1, 3, 5, 7]):
        with pytest.raises(pi.InputError, match="missing"):
            shaped(study.assign(dose=study["dose"].mask(study.index.isin(gaps))), cluster=["item", "dose"])


@pytest.mark.parametrize("offset", [None, 1, 30])
def test_a_log_of_events_is_refused(offset):
    log = pd.DataFrame({"date": pd.date_range("2023-01-07", periods=12, freq="41D"), "y": [1] * 11 + [2]})
    with pytest.raises(pi.InputError, match="lists events"):
        shaped(log, time="date", period="month", offset=offset)


@pytest.mark.parametrize(
    ("mean", "dropped", "warned"), [(1, "zeros", True), (1, "others", False), (30, "others", False)]
)
def test_months_without_an_event_are_missed(mean, dropped, warned):
    table = pd.DataFrame({"date": pd.date_range("2020-01-01", periods=48, freq="MS")})
    table["y"] = np.random.default_rng(2).poisson(mean, 48)
    table = table[table["y"] > 0] if dropped == "zeros" else table.drop([5, 6, 20])
    assert ("absent-months" in shaped(table.reset_index(drop=True), time="date")[1]) == warned


def test_misnamed_arguments_get_a_hint():
    table = pd.DataFrame({"y": [3, 5, 4]})
    with pytest.raises(TypeError, match="rng"):
        pi.control_limits(table, "y", seed=1)
    with pytest.raises(pi.InputError, match="column's name"):
        pi.control_limits(table, table["y"])


def test_one_text_can_join_conditions_and_a_label_keeps_its_ampersand():
    table = pd.DataFrame(
        {"ward": ["A & E", "A & E", "ICU", "ICU", "ICU"], "month": [1, 2, 1, 2, 3], "y": [3, 9, 4, 8, 2]}
    )
    for exclude, rows in (("ward=ICU & month>1", [4, 5]), ("ward=A & E", [1, 2])):
        clusters = shaped(table, exclude=exclude)[0]
        assert clusters.row[clusters.role == "excluded"].tolist() == rows


@pytest.fixture
def limits_of_three_plates():
    history = pd.DataFrame({"study": np.repeat(np.arange(20), 3), "y": np.random.default_rng(3).poisson(24, 60)})
    return pi.control_limits(history, "y", cluster="study", method="simple")


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize(("column", "top"), [("Dose (µg)", 24), ("Stufe", 60)])
def test_doses_are_not_summed_into_one_cluster(limits_of_three_plates, column, top, shuffled):
    study = pd.DataFrame(
        {"item": "X", column: np.repeat([5, 15, 50, 150], 3), "y": [19, 20, 22] * 3 + [top, top - 1, top + 3]}
    )
    study = study.sample(frac=1, random_state=1, ignore_index=True) if shuffled else study
    with pytest.raises(pi.InputError) as refused:
        limits_of_three_plates.check(study, cluster="item")
    assert (refused.value.code, refused.value.fields["column"]) == ("mixed-cluster", column)


def test_a_positive_control_is_not_summed_with_the_item_of_the_same_dose(limits_of_three_plates):
    study = pd.DataFrame({"Treatment": np.repeat(["X", "Azide"], 3), "dose": 50, "y": [19, 20, 22, 116, 102, 124]})
    with pytest.raises(pi.InputError, match="'Treatment'"):
        limits_of_three_plates.check(study, cluster="dose")


@pytest.mark.parametrize("other", [{"plate": range(1, 7)}, {"rack": list("AAABBB")}])
def test_a_control_with_more_plates_than_usual_is_judged_as_one(limits_of_three_plates, other):
    control = pd.DataFrame({"item": "DMSO", "y": [19, 27, 22, 25, 30, 21], **other})
    assert limits_of_three_plates.check(control, cluster="item").to_frame()["offset"].tolist() == [6]
