"""Measurements, from a table to limits, verdicts and a baseline."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import predint_py as pi

ENDS = ["lower", "upper"]


@pytest.fixture
def rats():
    rng = np.random.default_rng(3)
    study = np.repeat(np.arange(12), rng.integers(4, 9, 12))
    weight = 300 + rng.normal(0, 15, 12)[study] + rng.normal(0, 20, len(study))
    return pd.DataFrame({"study": [f"S{each:02}" for each in study], "rat": np.arange(len(study)), "weight": weight})


def limits_of(table, **options):
    return pi.control_limits(table, **{"value": "weight", "cluster": "study"} | options)


def ends(limits):
    return limits.to_frame()[ENDS].to_numpy()


def codes(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", pi.PredintWarning)
        call()
    return [each.message.code for each in caught if isinstance(each.message, pi.PredintWarning)]


def test_an_ordinary_table_gets_both_kinds_of_limit_without_a_word(rats):
    assert codes(lambda: limits_of(rats)) == []
    limits = limits_of(rats)
    table = limits.to_frame()
    assert table["offset"].tolist() == [1, sorted(rats["study"].value_counts())[6]]
    assert table["method"].tolist() == ["predictive"] * 2
    assert table["lower"][0] < table["lower"][1] < table["expected"][1] < table["upper"][1] < table["upper"][0]
    assert limits.seed is None


def test_rows_summaries_and_technical_replicates_give_the_same_limits(rats):
    summary = rats.groupby("study")["weight"].agg(["mean", "std", "sem", "size"])
    twice = pd.concat([rats.assign(weight=rats["weight"] + step) for step in (-3, 3)]).sort_values("rat")
    for other in (
        pi.control_limits(summary.drop(columns="sem"), value="mean", sd="std", size="size"),
        pi.control_limits(summary.drop(columns="std"), value="mean", se="sem", size="size"),
        limits_of(twice.reset_index(drop=True), subject="rat"),
    ):
        assert ends(other) == pytest.approx(ends(limits_of(rats)))


def test_the_log_scale_gives_the_limits_of_the_logarithms(rats):
    logs = rats.assign(weight=np.log(rats["weight"] + 5))
    assert ends(limits_of(rats, transform="log", add=5)) == pytest.approx(np.exp(ends(limits_of(logs))) - 5)


@pytest.mark.parametrize(("factor", "shift"), [(1e-15, 0), (1e12, 0), (1, -1000), (1, 1e7)])
def test_limits_and_verdicts_follow_the_unit(rats, factor, shift):
    moved, usual = limits_of(rats.assign(weight=rats["weight"] * factor + shift)), limits_of(rats)
    assert (ends(moved) - shift) / factor == pytest.approx(ends(usual))
    new = pd.DataFrame({"study": ["A", "B", "C"], "weight": np.array([150, 300, 450]) * factor + shift})
    assert moved.check(new).to_frame()["verdict"].tolist() == ["below", "inside", "above"]


def test_a_new_group_is_judged_by_the_limits_of_its_own_size(rats):
    limits = limits_of(rats)
    single, ten = limits.at([1, 10])["upper"]
    new = pd.DataFrame({"study": ["alone", *["ten"] * 10], "weight": (single + ten) / 2 + np.arange(11) / 100})
    table = limits.check(new).to_frame()
    assert table["verdict"].tolist() == ["inside", "above"]
    assert (table["tail_probability"] < 0.025).tolist() == [False, True]


def test_a_one_sided_limit_is_the_two_sided_one_with_the_same_tail(rats):
    upper = limits_of(rats, side="upper", level=0.975).to_frame()
    assert upper["upper"].tolist() == pytest.approx(ends(limits_of(rats))[:, 1])
    assert (upper["lower"] == -np.inf).all()


def test_the_mean_of_several_new_studies_is_tested_as_students_two_samples_are():
    rng = np.random.default_rng(4)
    old, new = rng.normal(10, 1, 15), rng.normal(11, 1, 4)
    summary = pi.control_limits({"y": old}, value="y").check({"y": new}).summary()
    score = (new.mean() - old.mean()) / (old.std(ddof=1) * (1 / 15 + 1 / 4) ** 0.5)
    assert summary["tail_probability"][0] == pytest.approx(stats.t.sf(abs(score), 14))


def test_means_without_a_spread_give_no_limits_for_one_subject(rats):
    limits = pi.control_limits(rats.groupby("study")["weight"].agg(["mean", "size"]), value="mean", size="size")
    assert len(limits.to_frame()) == 1
    with pytest.raises(pi.FitError, match="spread within"):
        limits.at(1)
    assert not limits.check({"mean": 300, "size": 1}).passed


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda weights: [0, *weights[1:]], {"transform": "log"}, "row 1.* no logarithm.*add"),
        (lambda weights: ["<0.1", *weights[1:]], {}, "row 1.*<0.1.*bound"),
        (lambda weights: 2.5, {}, "no variation"),
        (lambda weights: weights, {"value": None, "count": "weight"}, "measurements.*value"),
        (lambda weights: weights, {"model": "poisson"}, "model is for counts"),
    ],
)
def test_bad_input_is_refused_with_its_cause(rats, change, options, words):
    with pytest.raises(pi.InputError, match=words):
        limits_of(rats.assign(weight=change(rats["weight"].tolist())), **options)


def test_skew_is_warned_of_where_the_logarithm_removes_it_and_hardly_ever_on_normal_values():
    rng, strata = np.random.default_rng(5), 200
    table = pd.DataFrame(
        {"test": np.repeat(np.arange(strata), 80), "study": np.tile(np.repeat(np.arange(16), 5), strata)}
    )
    scores = rng.normal(0, 1, strata * 16).repeat(5) + rng.normal(0, 1, len(table))

    def warned(values, **options):
        limits = limits_of(table.assign(weight=values), by="test", method="mean-sd", assess=False, **options)
        return sum(each.fields["where"].fields["strata"].number for each in limits.warnings if each.code == "skewed")

    assert warned(6 + scores) <= 1
    assert warned(np.exp(0.5 * scores)) > 0.9 * strata
    assert warned(np.exp(0.5 * scores), transform="log") == 0


@pytest.mark.parametrize("method", ["predictive", "calibrated", "mean-sd"])
def test_a_baseline_gives_the_same_limits_for_further_sizes(rats, tmp_path, method):
    limits = limits_of(rats, transform="log", method=method, nboot=500)
    limits.save(tmp_path / "baseline.json")
    loaded = pi.load_limits(tmp_path / "baseline.json")
    pd.testing.assert_frame_equal(loaded.at([1, 3, 30]), limits.at([1, 3, 30]))


def test_a_warning_is_said_once_for_all_strata(rats):
    short = pd.concat([rats[rats["study"] < "S04"].assign(sex=sex) for sex in "ABCDEF"], ignore_index=True)
    (warning,) = limits_of(short, by="sex", assess=False).warnings
    assert warning.startswith("sex A, sex B, sex C, sex D and 2 more: The history has only 4 clusters.")


def test_the_subjects_of_one_study_are_not_tested_as_a_series_of_studies(rats):
    limits = limits_of(rats)
    new = pd.DataFrame({"study": "N", "weight": limits.to_frame()["expected"][0] + np.linspace(15, 30, 20)})
    assert limits.check(new).passed
    assert limits.check(new, cluster="row", strict=True).passed


def test_one_extreme_subject_is_named_though_its_group_is_inside(rats):
    limits = limits_of(rats)
    new = pd.DataFrame({"study": "N", "weight": [290, 305, 280, 310, 295, 300, 285, 315, 298, 440]})
    assert codes(lambda: limits.check(new[:9])) == []
    with pytest.warns(pi.DataWarning, match="440 in row 10"):
        check = limits.check(new)
    assert (check.passed, check.unqualified) == (True, False)


@pytest.mark.parametrize("version", [3, 4])
def test_the_stored_sample_of_a_format_with_measurements_opens_whole(tmp_path, version):
    sample = Path(__file__).parents[2] / "samples" / f"baseline-v{version}.json"
    limits, saved = pi.load_limits(sample), json.loads(sample.read_text())
    stored = [[each["lower"], each["upper"]] for stratum in saved["strata"] for (each,) in stratum["limits"]]
    assert (saved["version"], ends(limits).tolist()) == (version, stored)
    assert [warning.code for warning in limits.warnings] == ["about-strata"]

    # The saved means and their spread give the limits that the table itself gives.
    table = pd.read_csv(Path(__file__).parents[3] / "docs" / "examples" / "comet_history.csv")
    table = table.query("Study < 'C-07' and Animal < 4 and Tissue == 'Liver'")
    afresh = pi.control_limits(table, value="Tail intensity", cluster="Study", subject="Animal", transform="log")
    assert limits.at(7)[ENDS][:1].to_numpy() == pytest.approx(afresh.at(7)[ENDS].to_numpy())

    limits.save(tmp_path / "again.json")
    again = json.loads((tmp_path / "again.json").read_text())
    assert [name for name in saved.keys() - {"version", "sha256"} if again[name] != saved[name]] == []


def test_a_saved_baseline_still_finds_an_extreme_subject_among_its_later_rows(tmp_path):
    rng = np.random.default_rng(4)
    table = pd.DataFrame({"study": np.repeat(np.arange(13), 10), "weight": rng.normal(300, 12, 130).round()})
    table.loc[120:, "weight"] = [290, 305, 280, 310, 295, 300, 285, 285, 268, 390]
    pi.control_limits(table, value="weight", cluster="study", baseline=12, assess=False).save(tmp_path / "saved.json")
    with pytest.warns(pi.DataWarning, match="390 in row 130"):
        check = pi.load_limits(tmp_path / "saved.json").check()
    assert (check.passed, check.unqualified) == (True, False)
