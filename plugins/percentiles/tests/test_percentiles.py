import re

import numpy as np
import pandas as pd
import pytest

import predint_py as pi

COUNTS = [12, 20, 15, 28, 16, 19, 22, 17, 21, 30]
NORMAL = {"params": {"mean": 5, "between_sd": 1, "within_sd": 2}, "size": 4, "rng": 1, "workers": 1}


def ends(limits):
    return limits.to_frame()[["lower", "upper"]].to_numpy()


def test_percentiles_are_those_of_r():
    # quantile(c(12, 20, 15, 28, 16, 19, 22, 17, 21, 30), c(0.025, 0.975, 0.1, 0.9))
    limits = pi.control_limits(COUNTS, method="percentiles", level=[0.95, 0.8])
    assert ends(limits) == pytest.approx(np.array([[12.675, 29.55], [14.7, 28.2]]))
    upper_alone = pi.control_limits(COUNTS, method="percentiles", level=0.9, side="upper")
    assert ends(upper_alone)[0] == pytest.approx([-np.inf, 28.2])


@pytest.mark.parametrize("offset", ["offset", "size"])
def test_counts_and_proportions_are_ranked_as_rates(offset):
    table = pd.DataFrame({"y": COUNTS, "n": [40, 50, 60, 70, 80] * 2})
    rates = table["y"] / table["n"]
    design = {"count": "y", offset: "n", f"new_{offset}": 100}
    expected = 100 * rates.quantile([0.025, 0.975]).to_numpy()
    assert ends(pi.control_limits(table, method="percentiles", **design))[0] == pytest.approx(expected)
    assert ends(pi.control_limits(table, method="range", **design))[0] == pytest.approx([100 * 16 / 80, 100 * 19 / 40])


@pytest.mark.parametrize(("transform", "there", "back"), [("none", np.array, np.array), ("log", np.log, np.exp)])
def test_measurements_are_ranked_as_the_means_of_their_studies(transform, there, back):
    weights = np.random.default_rng(1).lognormal(5, 0.2, (12, 5))
    table = pd.DataFrame({"study": np.repeat(range(12), 5), "weight": weights.ravel()})
    limits = pi.control_limits(table, value="weight", cluster="study", method="percentiles", transform=transform)
    assert ends(limits)[0] == pytest.approx(back(np.percentile(there(weights).mean(axis=1), [2.5, 97.5])))


def test_no_historical_result_is_outside_the_range_by_rounding():
    rng = np.random.default_rng(2)
    for _ in range(20):
        table = pd.DataFrame({"y": rng.poisson(30, 8), "n": rng.uniform(0.5, 3, 8)})
        check = pi.control_limits(table, count="y", offset="n", method="range", assess=False).check(table)
        assert set(check.to_frame()["verdict"]) == {"inside"}
        logs = pi.control_limits(table, value="n", transform="log", method="range", assess=False)
        assert set(logs.check(table).to_frame()["verdict"]) == {"inside"}


def test_the_range_covers_what_theory_says_and_the_percentiles_less():
    study = pi.simulate_coverage("normal", ["range", "percentiles"], clusters=[5, 19], histories=300, **NORMAL)
    frame = study.to_frame().set_index("method")
    of_range = frame.loc["range"]
    theory = (of_range["clusters"] - 1) / (of_range["clusters"] + 1)
    assert (abs(of_range["coverage"] - theory) < 3 * of_range["coverage_mc_se"]).all()
    assert (frame.loc["percentiles", "coverage"].to_numpy() < of_range["coverage"].to_numpy()).all()


def test_compare_has_both():
    table = pi.compare(COUNTS, models="poisson", nboot=200, rng=1).set_index("method")
    assert table.loc["range", ["lower", "upper", "share_outside"]].tolist() == [12, 30, 0]
    assert table.loc["percentiles", "share_outside"] == 0.2


def test_no_text_claims_a_level_for_the_range(tmp_path):
    history = pd.DataFrame({"month": range(1, 22), "y": [*COUNTS, 90, *COUNTS]})
    pi.control_limits(history, count="y", time="month", method="range", level=[0.95, 0.99]).save(tmp_path / "a.json")
    limits = pi.load_limits(tmp_path / "a.json")
    new = pd.DataFrame({"month": [22, 23, 24], "y": [60, 20, 95]})
    plates = pd.DataFrame({"dose": np.repeat([0, 1, 2], 3), "y": [19, 22, 17, 21, 18, 25, 20, 23, 19]})
    study = pi.evaluate_study(plates, "dose", history=limits)
    texts = [limits, limits.check(new), limits.status(new), limits.assess(), limits.report(new=new), study.report()]
    for text in map(str, texts):  # A study's "Lower 95 % limit" is the confidence limit of a fold.
        assert not re.findall(r"(?<!Lower )9[59]\s%\s|multiplier|level holds|chance alone, about", text)
    assert "They have no level" in limits.report()
    assert "outside the range limits" in str(limits.check(new))


def test_a_report_calls_the_level_of_percentiles_nominal():
    report = pi.control_limits(COUNTS, method="percentiles").report(new=[40])
    assert "Their level is only nominal" in report
    assert not re.findall("multiplier|level holds|chance alone, about", report)


@pytest.mark.parametrize("name", ["percentiles", "range"])
def test_passes_the_kit(name):
    assert pi.testing.check_method(name)["passed"].tolist() == [True] * 7
