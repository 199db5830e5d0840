import numpy as np
import pandas as pd
import pytest

import predint_py as pi

COLUMNS = {"count": "colonies", "offset": "plates", "cluster": "study", "time": "date", "nboot": 1000, "rng": 1}
NEW = {"study": ["N1"], "date": ["2025-01-01"], "colonies": [75], "plates": [3]}


def fit(data, **options):
    return pi.control_limits(data, **COLUMNS | options)


def test_a_stable_history_has_no_finding(stable, recwarn):
    assessment = fit(stable).assess()
    assert (assessment.passed, assessment.notes, len(assessment.to_frame())) == (True, [], 0)
    assert not [each for each in recwarn if each.category is pi.HistoryWarning]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"model": "negative-binomial"},
        {"model": "poisson-lognormal"},
        {"method": "predictive"},
        {"method": "mean-sd"},
    ],
    ids=str,
)
def test_a_typing_error_is_named_under_every_model_and_method(mistyped, options):
    with pytest.warns(pi.HistoryWarning, match=r"outlier: study S12 \(2021-12-01\) has 750.*p < 0\.0"):
        limits = fit(mistyped, **options)
    (row,) = limits.assess().to_frame().to_dict("records")
    others = mistyped.query("study != 'S12'")["colonies"].mean()
    assert (row["finding"], row["where"], row["row"]) == ("outlier", "S12", 12)
    assert row["ratio"] == pytest.approx(750 / others)
    assert limits.to_frame()["clusters"].tolist() == [40]


@pytest.mark.parametrize("fault", ["mistyped", "doubled", "drifting"])
@pytest.mark.parametrize(
    "options",
    [{}, {"cluster": None}, {"exclude": "study=S30", "reason": "spilt"}, {"baseline": 36}, {"where": "study!=S30"}],
    ids=str,
)
def test_the_option_of_a_finding_gives_its_other_limits(request, stable, fault, options):
    drifting = stable.assign(colonies=(stable["colonies"] * np.linspace(1, 3, 40)).round())
    data = drifting if fault == "drifting" else request.getfixturevalue(fault)
    row = fit(data, **options).assess().to_frame().iloc[0]
    assert row["finding"] == {"mistyped": "outlier", "doubled": "step", "drifting": "drift"}[fault]
    again = fit(data, **options | eval(f"dict({row['option']})")).to_frame()
    assert again[["lower", "upper"]].to_numpy().tolist() == [[row["other_lower"], row["other_upper"]]]
    assert again["clusters"][0] < 40 - bool(options.keys() - {"cluster"})


def test_a_step_has_its_date_and_size(doubled):
    (row,) = fit(doubled).assess().to_frame().to_dict("records")
    assert (row["finding"], row["where"]) == ("step", "2022-09-01")
    assert row["ratio"] == pytest.approx(doubled["colonies"][20:].sum() / doubled["colonies"][:20].sum())


def test_without_time_the_order_proves_nothing(tarone, doubled):
    for limits in (pi.control_limits(tarone, "revertants", "plates"), fit(doubled, time=None)):
        assert limits.assess().passed
        assert "not tested for a step or drift" in limits.assess().notes[0]


def test_findings_are_saved_and_come_up_in_every_check(mistyped, tmp_path):
    limits = fit(mistyped)
    limits.save(tmp_path / "baseline.json")
    loaded = pi.load_limits(tmp_path / "baseline.json")
    pd.testing.assert_frame_equal(loaded.assess().to_frame(), limits.assess().to_frame())
    for _ in range(2):
        with pytest.warns(pi.HistoryWarning, match="study S12"):
            assert loaded.check(NEW).passed
    assert loaded.check(NEW, strict=True).failures == ["the history has an outlier (strict)"]


def test_the_assessment_can_be_turned_off_and_asked_for_later(mistyped):
    limits = fit(mistyped, assess=False)
    assert limits.warnings == []
    assert limits.assess().to_frame()["where"].tolist() == ["S12"]
    assert "the history was not assessed" in limits.check(NEW).headline[0]


def test_many_strata_are_set_against_chance(stable, mistyped):
    data = pd.concat([(mistyped if lab == 3 else stable).assign(lab=lab) for lab in range(25)], ignore_index=True)
    limits = fit(data, by="lab", method="simple")
    assert limits.assess().to_frame()[["lab", "option"]].to_numpy().tolist() == [[3, "exclude='row=132'"]]
    assert "1 of the 25 histories" in limits.assess().notes[0]
    assert "about 1 in 50" in limits.assess().notes[0]
    strict = [limits.check(NEW | {"lab": [lab]}, strict=True).passed for lab in (3, 4)]
    assert strict == [False, True]


def test_the_table_that_laboratories_file(stable):
    limits = fit(stable)
    (row,) = limits.summary().to_dict("records")
    rates, dispersion = stable["colonies"] / 3, stable["colonies"].var() / stable["colonies"].mean()
    assert (row["first"], row["last"], row["clusters"]) == ("2021-01-01", "2024-04-01", 40)
    assert [row[name] for name in ("mean", "sd", "min", "max")] == pytest.approx(
        rates.agg(["mean", "std", "min", "max"]).tolist()
    )
    assert row["upper"] == pytest.approx(limits.to_frame()["upper"][0] / 3)
    assert row["between_share"] == pytest.approx(1 - 1 / dispersion)
    mice = pi.datasets.mortality()
    assert pi.control_limits(mice, "dead", size=50).summary()["mean"][0] == pytest.approx(2 * mice["dead"].mean())


def test_the_row_that_stops_a_quasi_binomial_fit_is_named():
    sites = {
        "site": list("ABCDEF"),
        "late": [900, 100, 1500, 20, 700, 2400],
        "patients": [4000] * 3 + [90] + [4000] * 2,
    }
    with pytest.raises(pi.FitError, match="beta-binomial.*site D"):
        pi.control_limits(sites, "late", size="patients", cluster="site", method="calibrated")


@pytest.mark.parametrize("simultaneous", [None, "within"])
def test_a_check_names_the_results_that_a_finding_lets_pass(mistyped, simultaneous):
    trial = {"dose": ["low", "middle", "high"], "colonies": [75, 225, 2000], "plates": [3] * 3}
    clean = fit(mistyped, exclude="study=S12").check(trial, cluster="dose", simultaneous=simultaneous)
    assert clean.to_frame()["verdict"].tolist() == ["inside", "above", "above"]
    with pytest.warns(pi.HistoryWarning, match="without its outliers, 1 more current result .* limits: middle"):
        check = fit(mistyped).check(trial, cluster="dose", simultaneous=simultaneous)
    assert check.to_frame()["verdict"].tolist() == ["inside", "inside", "above"]
    assert any("limits: middle." in sentence for sentence in check.headline)
