import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import predint_py as pi
from predint_py.simulation.measures import measure
from predint_py.simulation.truths import CountTruth
from predint_py.stats.methods.forecast import Limit

QUICK = {"clusters": 8, "dispersion": 2, "histories": 20, "nboot": 100, "rng": 1, "workers": 1}


def score(lowest, highest, y, side, alpha):
    """Equation 43 of Gneiting and Raftery (2007), and for one side the pinball loss over alpha."""
    if side == "both":
        return highest - lowest + 2 / alpha * ((lowest - y) * (y < lowest) + (y - highest) * (y > highest))
    limit, tau = (highest, 1 - alpha) if side == "upper" else (lowest, alpha)
    return ((y <= limit) - tau) * (limit - y) / alpha


@pytest.mark.parametrize("side", ["both", "lower", "upper"])
@pytest.mark.parametrize(
    ("model", "params", "offset", "truth"),
    [
        ("quasi-poisson", {"lambda": 5, "phi": 3}, 3, stats.nbinom(7.5, 1 / 3)),
        ("beta-binomial", {"pi": 0.25, "rho": 1 / 9}, 40, stats.betabinom(40, 2, 6)),
    ],
)
def test_the_score_is_its_definition_summed_over_the_true_distribution(side, model, params, offset, truth):
    ends = [(-3.2, 30.7, 0, 30), (4.1, 19.0, 5, 19), (12.2, 12.8, 13, 12), (0, 0, 0, 0)]
    limits = [
        Limit(0.9, offset, 12, 3, -np.inf if side == "upper" else low, np.inf if side == "lower" else high, 0, 0)
        for low, high, _, _ in ends
    ]
    y = np.arange(1000)
    expected = [truth.pmf(y) @ score(lowest, highest, y, side, 0.1) for _, _, lowest, highest in ends]
    assert measure(limits, side, CountTruth(pi.get_model(model)), params, 7.0)[:, -1] == pytest.approx(
        expected, rel=1e-9
    )


@pytest.mark.parametrize("side", ["both", "lower", "upper"])
@pytest.mark.parametrize("future", [299_000.0, 300_500.0, 302_000.0])
def test_one_draw_stands_in_for_very_large_counts(side, future):
    limit = Limit(0.95, 1, 3e5, 500, 299_999.5, 301_000.5, 0, 0)
    measured = measure([limit], side, CountTruth(pi.get_model("poisson")), {"lambda": 3e5}, future)[0, -1]
    assert measured == pytest.approx(score(300_000, 301_000, future, side, 0.05))


def test_the_mean_score_of_the_np_chart_and_its_error_agree_with_theory():
    """Without overdispersion, the chart depends on the history only through its binomial total."""
    study = pi.simulate_coverage(
        methods="c-chart", size=50, clusters=6, mean=0.2, dispersion=1, histories=800, rng=1, workers=1
    )
    totals, y = np.arange(1, 300)[:, None], np.arange(51)
    centre, half = totals / 6, 1.959964 * np.sqrt(totals / 6 * (1 - totals / 300))
    scores = score(np.ceil(centre - half).clip(0), np.floor(centre + half), y, "both", 0.05) @ stats.binom.pmf(
        y, 50, 0.2
    )
    weights, row = stats.binom.pmf(totals[:, 0], 300, 0.2), study.to_frame().iloc[0]
    error = np.sqrt((weights @ scores**2 - (weights @ scores) ** 2) / 800)
    assert row["interval_score"] == pytest.approx(weights @ scores, abs=4 * error)
    assert row["interval_score_mc_se"] == pytest.approx(error, rel=0.3)


def test_sizes_choose_models_for_proportions():
    study = pi.simulate_coverage(**QUICK, mean=0.1, size=50, size_range=(40, 60), new_size=45)
    table = study.to_frame()
    assert table["method"].tolist() == ["simple:quasi-binomial", "calibrated:quasi-binomial"] * 2
    assert (study.kind, set(table["true_model"]), set(table["mean"])) == ("proportion", {"quasi-binomial"}, {0.1})
    as_offsets = pi.simulate_coverage(
        "quasi-binomial", **QUICK, mean=0.1, offset=50, offset_range=(40, 60), new_offset=45
    )
    assert table.equals(as_offsets.to_frame())
    first = study.chart().axes[0]
    assert (first.get_title(), "sizes 50" in first.get_ylabel()) == ("Proportion 0.1", True)


def test_proportions_on_the_command_line(predint):
    flags = "simulate --clusters 8 --dispersion 2 --histories 20 --nboot 100 --seed 1 --workers 1 --mean 0.1"
    run = predint(*flags.split(), "--size-range", "40:60", "--new-size", 45, "--format", "csv", "-o", "c.svg")
    expected = pi.simulate_coverage(**QUICK, mean=0.1, size_range=(40, 60), new_size=45).to_frame()
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(run.out)), expected)
    assert "Proportion 0.1" in Path("c.svg").read_text()
    assert {"proportion", "size", "Score"} <= set(predint(*flags.split(), "--size", 50).out.split())
    assert predint(*flags.split(), "--size", 0).status == 2


@pytest.mark.parametrize("design", [{"mean": 0.1, "offset": 2}, {"mean": 0.004, "size": 50}])
def test_each_method_is_measured_alone(design):
    """A fifth or more of these histories have no event."""
    methods = ["calibrated", "predictive", "simple", "laney-u-chart"]
    together = pi.simulate_coverage(methods=methods[::-1], **QUICK | design).to_frame()[::-1]
    alone = pd.concat([pi.simulate_coverage(methods=method, **QUICK | design).to_frame() for method in methods])
    pd.testing.assert_frame_equal(together.reset_index(drop=True), alone.reset_index(drop=True))
    for method, refused in zip(methods, alone["not_fitted"], strict=True):
        assert (refused == 0) == (method == "predictive")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"mean": 5}, "mean is the proportion"),
        ({"size": 50.5}, "size must be a whole number"),
        ({"size": None, "size_range": (60, 40)}, "size_range must be a pair"),
        ({"new_size": 0}, "new_size must be a whole number"),
        ({"offset": 3}, "not both"),
        ({"size": None, "offset": 3, "new_size": 50}, "new_size is for proportions"),
        ({"true_model": "poisson"}, "size is for proportions.*'poisson' is for counts"),
        ({"preset": "two-sided"}, "is for counts"),
        ({"size": None, "true_model": "beta-binomial"}, "give size or size_range"),
        ({"methods": "calibrated:poisson"}, "calibrated:poisson is for counts"),
        ({"methods": "neg_bin_pi"}, "same kind"),
        ({"size_range": (2, 5000)}, "above phi"),
    ],
)
def test_bad_settings_for_proportions_leave_no_store(change, words, tmp_path):
    with pytest.raises(pi.InputError, match=words):
        pi.simulate_coverage(**QUICK | {"mean": 0.1, "size": 50} | change, store=tmp_path / "study.json")
    assert not list(tmp_path.iterdir())


def test_design_from_several_files_or_from_a_baseline(predint):
    for name, dead in (("a.csv", [3, 9, 4]), ("b.csv", [12, 2, 10])):
        pd.DataFrame({"dead": dead, "animals": 50}).to_csv(name, index=False)
    tables = ("a.csv", "b.csv", "--count", "dead", "--size", "animals")
    assert predint("limits", *tables, "--method", "simple", "--save", "saved.json").status == 0
    for source in (tables, ["saved.json"]):
        run = predint(
            "simulate", *source, "--method", "predictive", "--histories", 3, "--workers", 1, "--format", "csv"
        )
        row = pd.read_csv(io.StringIO(run.out)).iloc[0]
        assert row[["clusters", "mean", "offset_max"]].tolist() == pytest.approx([6, 40 / 300, 50])
        assert row["method"] == "predictive:quasi-binomial"
