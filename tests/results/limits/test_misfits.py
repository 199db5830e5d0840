import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import predint_py as pi
from predint_py._files import write_document
from predint_py.stats.models.counts import QuasiPoisson
from predint_py.stats.models.registry import MODELS

#: Forty probabilities, low and high in turn.
SPREAD = (np.arange(40) * 17 % 40 + 0.5) / 40
UNDERDISPERSED = stats.binom(30, 0.85).ppf(SPREAD)


def on_tarone(model, **options):
    return pi.control_limits(pi.datasets.tarone(), "revertants", "plates", model=model, **{"rng": 1, **options})


def kinds(limits):
    return limits.assess().to_frame()["finding"].tolist()


@pytest.fixture
def only_built_in(monkeypatch):
    monkeypatch.setattr(MODELS, "items", lambda: list(MODELS.built_in().values()))


@pytest.mark.parametrize("method", ["calibrated", "predictive", "simple"])
def test_the_poisson_misfits_tarones_data_and_the_advice_mends_that(tarone, method):
    with pytest.warns(pi.HistoryWarning, match="misfit: the limits of the poisson model are too narrow, as"):
        limits = on_tarone("poisson", method=method)
    (row,) = limits.assess().to_frame().to_dict("records")
    outside = (~tarone["revertants"].between(row["lowest_count"], row["highest_count"])).sum()
    assert (row["finding"], row["where"]) == ("misfit", "too narrow")
    assert f"{outside} of its 66 results lie outside the 95 % limits, where about 3 are due" in row["message"]
    assert row["ratio"] == pytest.approx(np.sqrt(tarone["revertants"].var() / tarone["revertants"].mean()), rel=0.1)

    mended = on_tarone(**eval(f"dict({row['option']})"), method=method)
    assert mended.to_frame()[["lower", "upper"]].to_numpy().tolist() == [[row["other_lower"], row["other_upper"]]]
    assert mended.assess().passed


@pytest.mark.parametrize(
    "model",
    [None, "negative-binomial", "poisson-lognormal", "generalized-poisson", "zero-inflated-negative-binomial"],
)
def test_other_models_fit_tarones_data(model):
    assert on_tarone(model, nboot=200).assess().passed


@pytest.mark.parametrize("is_narrow", [False, True])
def test_the_advice_is_the_model_that_compare_advises(tarone, is_narrow):
    counts = UNDERDISPERSED if is_narrow else tarone["revertants"]
    table = pi.compare(counts, nboot=200, rng=1)
    (advised,) = set(table.loc[table["advised"], "model"])
    assert (advised == "quasi-poisson") != is_narrow
    assert pi.control_limits(counts, model="poisson", rng=1).assess().to_frame()["option"][0] == f"model={advised!r}"


def test_the_finding_does_not_depend_on_the_seed():
    columns = ["finding", "where", "p_value", "ratio", "option"]
    first, second = (on_tarone("poisson", rng=seed).assess().to_frame()[columns] for seed in (1, 2))
    pd.testing.assert_frame_equal(first, second)


def test_a_check_names_a_result_that_too_wide_limits_let_pass(geometric):
    limits = on_tarone(geometric, nboot=500)
    assert limits.assess().to_frame()["where"].tolist() == ["too wide"]
    with pytest.warns(pi.HistoryWarning, match=r"under the [a-z-]+ model, 1 more current result .* limits: 2\."):
        check = limits.check({"revertants": [12, 55], "plates": [3, 3]}, strict=True)
    assert check.failures == ["the history has a misfit (strict)"]
    assert not any("not stable" in sentence for sentence in check.headline)


@pytest.mark.usefixtures("only_built_in")
def test_no_model_is_advised_that_misfits_too_and_a_hidden_result_is_still_named():
    limits = pi.control_limits(UNDERDISPERSED, rng=1)
    (row,) = limits.assess().to_frame().to_dict("records")
    assert (row["where"], row["option"], np.isnan(row["other_upper"])) == ("too wide", "", True)
    assert "No installed model does clearly better" in row["message"]
    with pytest.warns(pi.HistoryWarning, match=r"1 more current result would be outside the 80 % limits: 2\."):
        assert limits.check([25, 34]).passed


def test_a_model_is_advised_only_if_the_method_gives_its_limits():
    options = [
        pi.control_limits(UNDERDISPERSED, method=method, rng=1).assess().to_frame()["option"][0]
        for method in ("calibrated", "predictive")
    ]
    assert options == ["model='generalized-poisson'", ""]


@pytest.mark.parametrize(
    ("fault", "factor"),
    [
        ("outlier", np.where(np.arange(40) == 11, 10, 1)),
        ("step", np.repeat([1, 3], [36, 4])),
        ("drift", np.linspace(1, 6, 40)),
    ],
)
def test_another_finding_neither_makes_a_misfit_nor_hides_one(fault, factor):
    mean = 75 * factor
    for counts, expected in (
        (stats.poisson(mean).ppf(SPREAD), [fault]),
        (stats.nbinom(mean / 3, 1 / 4).ppf(SPREAD), ["misfit", fault]),
    ):
        limits = pi.control_limits({"y": counts, "day": range(40)}, "y", time="day", model="poisson", rng=1)
        assert kinds(limits) == expected


@pytest.mark.usefixtures("only_built_in")
def test_a_heap_of_zeros_is_a_misfit_even_without_a_model_for_it(stable):
    zeros = np.where(np.arange(40) % 5 < 2, 0, stable["colonies"])
    with pytest.warns(pi.HistoryWarning, match="No installed model does clearly better.*zero-inflated"):
        assessment = pi.control_limits(zeros, rng=1).assess()
    assert assessment.to_frame()["finding"].tolist() == ["misfit"] + ["outlier"] * 16
    assert repr(assessment).count("To get them") == 1  # All outliers share their advice.
    assert "is a misfit, though: its limits are too wide above" in pi.compare(zeros, nboot=200, rng=1).attrs["advice"]


def test_a_heap_of_outliers_is_a_misfit_too_only_where_a_model_explains_it(stable):
    is_hit = np.arange(40) % 5 == 0
    zeros, mistyped = (np.where(is_hit, count, stable["colonies"]) for count in (0, 750))
    findings = pi.control_limits(zeros, rng=1).assess().to_frame()
    assert findings["finding"].tolist() == ["misfit"] + ["outlier"] * 8
    assert findings["option"][0] == "model='zero-inflated-negative-binomial'"
    assert kinds(pi.control_limits(mistyped, rng=1)) == ["outlier"] * 8


@pytest.mark.usefixtures("fresh_registry")
@pytest.mark.parametrize("method", ["fit", "sample", "variance", "log_pmf", "from_moments", "constrain"])
def test_a_broken_plugin_does_not_break_the_assessment(method):
    members = {"name": "broken", method: lambda *_: None}
    if method == "sample":
        members["_sampler"] = pi.Model._sampler
    pi.register_model(type("Broken", (QuasiPoisson,), members)())
    (option,) = on_tarone("poisson", method="predictive").assess().to_frame()["option"]
    assert option.startswith("model=")
    assert "broken" not in option


def test_a_model_that_cannot_be_resampled_is_said_to_be_untested():
    sites = {"late": [900, 100, 1500, 20, 700, 2400], "patients": [4000, 4000, 4000, 90, 4000, 4000]}
    notes = pi.control_limits(sites, "late", size="patients", method="predictive").assess().notes
    assert "The history was not tested for a misfit, because no histories could be drawn from the model." in notes


def test_a_saved_misfit_opens_without_its_model(tmp_path, geometric):
    limits = on_tarone(geometric, nboot=500)
    limits.save(tmp_path / "baseline.json")
    loaded = pi.load_limits(tmp_path / "baseline.json")
    pd.testing.assert_frame_equal(loaded.assess().to_frame(), limits.assess().to_frame())


def test_a_hidden_result_is_named_where_the_saved_better_model_is_not_installed(tmp_path, monkeypatch):
    pi.control_limits(UNDERDISPERSED, rng=1).save(tmp_path / "baseline.json")
    monkeypatch.setattr(MODELS, "find", MODELS.built_in().get)
    with pytest.warns(pi.HistoryWarning, match="1 more current result would be outside the 80 % limits"):
        pi.load_limits(tmp_path / "baseline.json").check([25, 34])


def test_a_baseline_from_before_this_test_gets_it_as_it_opens(tmp_path):
    path = tmp_path / "baseline.json"
    on_tarone("poisson").save(path)
    content = json.loads(path.read_text())
    for key in ("format", "version", "sha256", "knows_misfits"):
        del content[key]
    content["strata"][0]["assessment"]["findings"], content["strata"][0]["other_limits"] = [], {}
    write_document(path, "predint-baseline", 3, content)
    assert pi.load_limits(path).assess().findings == on_tarone("poisson").assess().findings


def test_a_misfit_shows_in_the_table_the_board_the_chart_and_the_report(stable, tmp_path):
    limits = pi.control_limits(stable, "colonies", time="date", model="poisson", rng=1)
    assert "a misfit (limits too narrow)" in limits.to_frame()["note"][0]
    (row,) = limits.status().to_dict("records")
    assert row["state"] == "watch"
    assert any("Its history has a misfit (limits too narrow)." in str(cell) for cell in row.values())
    limits.chart(tmp_path / "chart.svg")
    assert "Misfit: limits too narrow" in (tmp_path / "chart.svg").read_text("utf-8")
    limits.report(tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "The history has a misfit" in report
    assert "Nothing was removed" not in report


def test_a_study_warns_of_its_historys_misfit():
    study = {"dose": np.repeat([0, 1, 10], 3), "revertants": [8, 9, 7, 9, 8, 10, 7, 9, 9], "plates": [1] * 9}
    history = on_tarone("poisson")
    with pytest.warns(pi.HistoryWarning, match="misfit"):
        pi.evaluate_study(study, history=history, dose="dose")


def test_the_command_fails_on_a_misfit(predint, tarone):
    tarone.to_csv("tarone.csv", index=False)
    run = predint("assess", "tarone.csv", "--count", "revertants", "--offset", "plates", "--model", "poisson")
    assert run.status == 1
    assert "To get them, use --model " in run.out


def test_a_check_says_when_it_has_too_many_findings_to_look_for_hidden_results(mistyped):
    data = pd.concat([mistyped.assign(lab=lab) for lab in range(21)], ignore_index=True)
    limits = pi.control_limits(data, "colonies", "plates", by="lab", method="simple")
    new = pd.DataFrame({"lab": range(21), "colonies": 225, "plates": 3})
    with pytest.warns(pi.HistoryWarning, match="were not looked for, as 21 series have findings"):
        assert any("were not looked for" in sentence for sentence in limits.check(new).headline)
    with pytest.warns(pi.HistoryWarning, match="1 more current result would be outside"):
        limits.check(new[:20])
