"""Predictive limits through the public interface."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import predint_py as pi

COUNTS, PROPORTIONS = ["quasi-poisson", "negative-binomial", "poisson"], ["quasi-binomial", "beta-binomial"]
PLUGINS = ["generalized-poisson", "poisson-lognormal"]
LEVELS = [0.8, 0.95, 0.99]
HISTORY = pd.DataFrame({"y": [12, 30, 19, 25, 9, 14, 22, 17], "n": [60, 80, 60, 70, 50, 60, 60, 55]})
NO_TUMOURS = pd.DataFrame({"y": 0, "n": [50] * 10})
ENDS = ["lowest_count", "highest_count"]

pytestmark = pytest.mark.filterwarnings("ignore::predint_py.PredintWarning")


def limits_of(model="quasi-poisson", history=HISTORY, method="predictive", new=None, **options):
    exposure = {"size": "n", "new_size": new} if model in PROPORTIONS else {"offset": "n", "new_offset": new}
    return pi.control_limits(history, "y", model=model, method=method, assess=False, **exposure, **options)


def assert_tails_agree(rows, sides=2):
    share = ((1 - rows["level"]) / sides).round(12)
    assert rows["tail_probability"].between(0, 1, inclusive="right").all()
    assert ((rows["tail_probability"] < share) == (rows["verdict"] != "inside")).all()
    assert rows["verdict"].nunique() > 1


def plugin_without(method):
    model = pi.get_model("negative-binomial")
    return pi.model_from_functions(
        "partial",
        fit=lambda counts, offsets: {name: x[0] for name, x in model.fit(counts[None], offsets).items()},
        sample=lambda params, offsets, rng: model.sample(params, offsets, 1, rng)[0],
        **{name: getattr(model, name) for name in ("mean", "variance", "log_pmf", "from_moments") if name != method},
    )


@pytest.mark.parametrize("model", [*COUNTS, *PROPORTIONS, *PLUGINS])
def test_limits_are_whole_nested_and_rise_with_the_offset(model):
    table = limits_of(model, level=LEVELS).at([1, 7, 60, 61, 400])
    assert (table[["lower", "upper"]].to_numpy() == table[ENDS].to_numpy()).all()
    for name, outwards in zip(ENDS, (-1, 1), strict=True):
        ends = table.pivot(index="offset", columns="level", values=name).to_numpy(float)
        assert (np.diff(ends, axis=0) >= 0).all()
        assert (outwards * np.diff(ends, axis=1) >= 0).all()
        assert (outwards * np.diff(ends[-1]) > 0).all()


@pytest.mark.parametrize("model", [*COUNTS, *PLUGINS])
def test_neither_the_unit_nor_the_seed_matters(model):
    first = limits_of(model, new=90, rng=1)
    second = limits_of(model, HISTORY.assign(n=HISTORY["n"] / 365.25), new=90 / 365.25, rng=2)
    assert first.to_frame()[ENDS].equals(second.to_frame()[ENDS])
    assert first.seed is None


@pytest.mark.parametrize(
    ("model", "lack"),
    [
        (plugin_without("log_pmf"), "has no log_pmf"),
        (plugin_without("from_moments"), "has no from_moments"),
        ("zero-inflated-negative-binomial", "more than from_moments can set"),
    ],
)
def test_another_plugin_is_told_what_it_lacks(model, lack):
    with pytest.raises(pi.InputError, match=lack):
        limits_of(model)
    with pytest.raises(pi.FitError, match=f"counts are zero.*{lack}"):
        limits_of(model, NO_TUMOURS, "calibrated")
    with pytest.raises(pi.InputError, match=lack):
        pi.simulate_coverage(methods=[("predictive", model)], clusters=5, mean=5, dispersion=2, histories=2, workers=1)


@pytest.mark.parametrize("side", ["both", "lower", "upper"])
@pytest.mark.parametrize(
    ("model", "method"),
    [
        *((model, "predictive") for model in (*COUNTS, *PROPORTIONS, PLUGINS[0])),
        ("quasi-poisson", "calibrated"),
        ("quasi-binomial", "calibrated"),
    ],
)
def test_tails_agree_with_the_verdict_from_zero_to_the_size(model, method, side):
    new = pd.DataFrame({"y": [*range(61), 0, 1, 0, 3], "n": [60] * 61 + [1, 1, 3, 3]})
    if (model, method) == ("quasi-binomial", "calibrated"):  # which needs sizes above its dispersion
        new = new[:61]
    rows = limits_of(model, method=method, level=LEVELS, side=side, rng=1).check(new).to_frame()
    assert_tails_agree(rows, 2 if side == "both" else 1)


@pytest.mark.parametrize("model", [*COUNTS, *PROPORTIONS])
def test_tails_agree_with_the_verdict_one_count_either_side_of_huge_limits(model):
    limits = limits_of(model, HISTORY * 10**8, level=LEVELS)
    ends = limits.at(6 * 10**9)[ENDS].to_numpy(int)
    counts = [0, 6 * 10**9, *(ends.ravel()[:, None] + [-1, 0, 1]).ravel()]
    assert_tails_agree(limits.check(pd.DataFrame({"y": counts, "n": 6 * 10**9})).to_frame())


def test_a_count_far_beyond_any_limit_is_above_with_a_tiny_tail():
    (row,) = limits_of().check(pd.DataFrame({"y": [10**12], "n": 60})).to_frame().to_dict("records")
    assert row["verdict"] == "above"
    assert 0 < row["tail_probability"] < 1e-15


@pytest.mark.parametrize("model", ["negative-binomial", "quasi-binomial"])
def test_simultaneous_limits_are_wider_and_their_tails_agree_with_the_verdict(model):
    offsets = [60, 60, 60, 120]
    found = {kind: limits_of(model, new=offsets, simultaneous=kind) for kind in (None, "within", "between")}
    alone, within, between = (limits.at(offsets)[ENDS].to_numpy(int) * [-1, 1] for limits in found.values())
    assert (alone <= within).all()
    assert (within <= between).all()
    assert (alone < between).all()
    for kind, ends in (("within", within), ("between", between)):
        new = pd.DataFrame({"y": [-ends[0, 0], ends[1, 1], ends[2, 1] + 1, -ends[3, 0] - 1], "n": offsets})
        rows = found[kind].check(new).to_frame()
        assert rows["verdict"].tolist() == ["inside", "inside", "above", "below"]
        assert_tails_agree(rows)


@pytest.mark.parametrize("events", [0, 50])
@pytest.mark.parametrize("model", PROPORTIONS)
def test_ten_groups_with_one_outcome_get_predictive_limits_by_default(model, events):
    with pytest.warns(pi.SparseHistoryWarning, match="these are predictive limits"):
        limits = pi.control_limits(NO_TUMOURS.assign(y=events), "y", size="n", model=model)
    assert limits.to_frame()["method"].tolist() == ["predictive"]
    rows = limits.check(pd.DataFrame({"y": abs(events - np.array([0, 1, 2, 50])), "n": 50})).to_frame()
    assert (rows["verdict"] == "inside").tolist() == [True, True, False, False]
    assert_tails_agree(rows)


def test_only_the_stratum_without_events_falls_back_and_a_baseline_keeps_that(tmp_path):
    table = pd.concat([HISTORY.assign(organ="liver"), NO_TUMOURS.assign(organ="brain")])
    limits = pi.control_limits(table, "y", size="n", by="organ", new_size=50, rng=1)
    limits.save(tmp_path / "baseline.json")
    loaded, new = pi.load_limits(tmp_path / "baseline.json"), table.assign(n=75, y=table["y"] + 3)
    assert loaded.to_frame().set_index("organ")["method"].to_dict() == {"liver": "calibrated", "brain": "predictive"}
    pd.testing.assert_frame_equal(loaded.check(new).to_frame(), limits.check(new).to_frame())


@pytest.mark.parametrize(("model", "kind"), [("beta-binomial", "within"), (PLUGINS[0], "between"), ("poisson", None)])
def test_a_baseline_gives_the_same_limits_for_further_offsets(tmp_path, model, kind):
    limits = limits_of(model, new=[60, 70], side="upper", simultaneous=kind)
    limits.save(tmp_path / "baseline.json")
    loaded = pi.load_limits(tmp_path / "baseline.json")
    pd.testing.assert_frame_equal(loaded.to_frame(), limits.to_frame())
    pd.testing.assert_frame_equal(loaded.at([45, 90]), limits.at([45, 90]))
    assert loaded.warnings == limits.warnings


@pytest.mark.parametrize("history", [HISTORY.assign(n=50), NO_TUMOURS], ids=["events", "none"])
def test_the_chart_draws_the_limit_and_the_report_says_whose_method_it_is(history):
    limits = limits_of("quasi-binomial", history)
    heights = {float(y) for line in limits.chart().axes[0].lines for y in line.get_ydata()}
    assert limits.to_frame()["upper"].item() in heights
    page = limits.report(new=pd.DataFrame({"y": [0, 50], "n": 50}))
    assert "this software&#39;s own" in page or "this software's own" in page
    assert "tail probability" in page
    assert "resamples" not in page


def test_compare_has_the_same_limits_and_does_not_fall_back():
    table = pi.compare(NO_TUMOURS, "y", size="n", nboot=200).set_index(["method", "model"])
    assert table.loc["calibrated"]["upper"].isna().all()
    assert table.loc["predictive"]["upper"].to_dict() == dict.fromkeys(PROPORTIONS, 1)


def test_the_commands_save_check_and_report(predint):
    NO_TUMOURS.to_csv("history.csv", index=False)
    shared = ("history.csv", "--count", "y", "--size", "n", "--format", "json")
    asked = predint("limits", *shared, "--method", "predictive")
    fallen = predint("limits", *shared, "--save", "baseline.json")
    assert "these are predictive limits" in fallen.err
    for run in (asked, fallen):
        assert [(row["method"], row["upper"]) for row in json.loads(run.out)] == [("predictive", 1)]
    for tumours, status in ((1, 0), (2, 1)):
        pd.DataFrame({"y": [tumours], "n": 50}).to_csv("new.csv", index=False)
        run = predint("check", "baseline.json", "new.csv", "--format", "csv")
        assert run.status == status
        assert (pd.read_csv(io.StringIO(run.out))["tail_probability"].item() < 0.025) == status
    assert predint("report", "baseline.json", "--new", "new.csv", "-o", "report.html").status == 0
    assert predint("chart", "baseline.json", "--new", "new.csv", "-o", "chart.svg").status == 0
