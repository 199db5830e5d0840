"""A study's history holds only controls, may share the study's file, and is reached by `where`."""

import shlex

import numpy as np
import pandas as pd
import pytest

import predint_py as pi

COLUMNS = {"count": "revertants", "cluster": "study"}


@pytest.fixture(scope="module")
def one_table(plates, controls):
    past = controls[:90].drop(columns="strain").assign(trial="historical", treatment="DMSO", dose=0)
    return pd.concat([past, plates({500: [60, 66, 57]}, trial="current", study="S99")], ignore_index=True)


@pytest.mark.parametrize("dose", ["dose", "Stufe"])
def test_a_history_with_treated_groups_is_refused(one_table, dose):
    table = one_table.rename(columns={"dose": dose}).drop(columns="treatment").dropna()
    with pytest.raises(pi.InputError, match=f"treated groups.*'{dose}' has '50', '150' and '500'.*baseline"):
        pi.evaluate_study(table, dose, history=table, where="trial=current", **COLUMNS)


def test_limits_of_treated_groups_warn_and_judge_no_study_even_after_saving(one_table, plates, tmp_path):
    with pytest.warns(pi.DataWarning, match="holds treated groups"):
        pi.control_limits(one_table, **COLUMNS, method="simple").save(tmp_path / "baseline.json")
    with pytest.raises(pi.InputError, match="Make the limits again from the controls alone"):
        pi.evaluate_study(plates(), "dose", history=tmp_path / "baseline.json")


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"dose": [0, 100] * 45, "treatment": ["Untreated", "DMSO"] * 45}, {}),
        ({"dose": [1, 2] * 45, "treatment": "MMC"}, {}),
        ({"dose": [0, 50] * 45}, {"by": "dose"}),
        ({"dose": [0, 50] * 45}, {"where": "dose=0"}),
        ({"Hb concentration": np.arange(90) / 10}, {}),
    ],
)
def test_other_histories_hold_no_treated_groups(controls, columns, options):
    table = controls[:90].assign(**columns)
    limits = pi.control_limits(table, **COLUMNS, **options, method="simple", assess=False)
    assert [text for text in limits.warnings if "treated" in text] == []


@pytest.mark.parametrize("baseline", ["trial=historical", 30])
def test_with_baseline_a_history_and_its_study_share_one_table(one_table, baseline, predint):
    past, current = one_table[:90], one_table[90:]
    expected = pi.evaluate_study(current, "dose", history=past, **COLUMNS)
    one_table.to_csv("all.csv", index=False)
    limits = pi.control_limits(pi.read_table("all.csv"), **COLUMNS, baseline=baseline, method="predictive")
    for study in (
        pi.evaluate_study(one_table, "dose", baseline=baseline, **COLUMNS),
        pi.evaluate_study("all.csv", "dose", history=limits),
        pi.evaluate_study("all.csv", "dose", history="./all.csv", baseline=baseline, where="trial=current", **COLUMNS),
        from_file := pi.evaluate_study("all.csv", "dose", baseline=baseline, **COLUMNS),
    ):
        pd.testing.assert_frame_equal(study.to_frame(), expected.to_frame())
        assert study.headline == ["The test item is positive. It was tested for an increase."]
    assert predint(*shlex.split(from_file.command())[1:]).out.startswith("The test item is positive.")


@pytest.fixture(scope="module")
def two_sexes(controls, plates):
    past = controls.rename(columns={"strain": "sex"}).replace({"TA98": "F", "TA1535": "M"})
    past["revertants"] *= np.where(past["sex"] == "M", 3, 1)
    males = plates(sex="M").eval("revertants = 3 * revertants")
    return past, pd.concat([plates({500: [45, 48, 44]}, sex="F"), males], ignore_index=True)


@pytest.mark.parametrize("where", ["sex=F", "sex!=M", {"sex": ["F"]}])
def test_where_reaches_a_historys_table(two_sexes, where):
    past, table = two_sexes
    study = pi.evaluate_study(table, "dose", history=past, where=where, **COLUMNS)
    expected = pi.evaluate_study(table[:15], "dose", history=past[:90], **COLUMNS)
    pd.testing.assert_frame_equal(study.to_frame(), expected.to_frame())
    assert (study.call, study.reservations) == ("positive", [])


def test_the_other_sex_is_not_judged_by_this_ones_history(two_sexes, plates):
    past, table = two_sexes
    table = pd.concat([plates(sex="F"), table[15:]])
    assert pi.evaluate_study(table, "dose", history=past, where="sex=F", **COLUMNS).headline == [
        "The test item is negative in sex F. It was tested for an increase. Not judged: sex M."
    ]


def test_where_says_when_it_does_not_reach_the_history(two_sexes):
    past, table = two_sexes
    limits = pi.control_limits(past, **COLUMNS, method="predictive", assess=False)
    for history, options in ((limits, {}), (past[90:], COLUMNS)):
        study = pi.evaluate_study(table, "dose", history=history, where="sex=F", **options)
        assert study.reservations[-1].code == "where-not-for-history"
    study = pi.evaluate_study(table.assign(study="S3"), "dose", history=past, where="sex=F & study=S3", **COLUMNS)
    assert (study.call, study.reservations) == ("positive", [])
    assert study.ledger.attrs["account"].endswith("where study=S3 was for the study alone, and not for its history.")


@pytest.mark.parametrize(
    ("column", "labels"), [("dose", ["0", "High"]), ("treatment", ["DMSO", "X-1"]), ("Group", ["Control", "High dose"])]
)
def test_treated_groups_may_be_named_in_words(plates, controls, column, labels):
    past = controls[:90].drop(columns="strain").assign(**{column: labels * 45})
    with pytest.raises(pi.InputError, match=f"treated groups.*'{column}' has '{labels[1]}'"):
        pi.evaluate_study(plates(), "dose", history=past, **COLUMNS)


@pytest.mark.parametrize("column", ["S9 concentration (%)", "DMSO conc (%)", "Dose volume (mL/kg)"])
def test_the_amount_of_something_else_makes_no_treated_group(plates, controls, column):
    past = controls[:90].drop(columns="strain").assign(**{column: np.repeat([0, 10], 45)})
    study = pi.evaluate_study(plates(), "dose", history=past, **COLUMNS)
    assert (study.call, study.warnings) == ("negative", [])


def test_an_amount_that_follows_the_strata_makes_no_treated_group(controls):
    past = controls.assign(**{"Cofactor conc": np.repeat([0, 10], 90)})
    for by, warned in (("strain", False), (None, True)):
        limits = pi.control_limits(past, **COLUMNS, by=by, method="simple", assess=False)
        assert any("treated groups" in warning for warning in limits.warnings) == warned


@pytest.mark.parametrize("column", ["Sampling time", "Week", "Assay"])
def test_where_reaches_a_kind_of_assay_under_a_heading_like_that_of_a_date_or_a_study(plates, controls, column):
    past = controls.assign(
        revertants=controls["revertants"] * np.repeat([1, 4], 90), **{column: np.repeat([4, 13], 90)}
    )
    study = pi.evaluate_study(
        plates(**{column: 4}), "dose", history=past.drop(columns="strain"), where=f"{column}=4", **COLUMNS
    )
    alone = pi.evaluate_study(plates(), "dose", history=controls[:90].drop(columns="strain"), **COLUMNS)
    pd.testing.assert_frame_equal(study.to_frame(), alone.to_frame())
