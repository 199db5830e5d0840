import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import predint_py as pi
from predint_py.simulation.measures import measure
from predint_py.simulation.truths import NormalTruth
from predint_py.stats.methods.forecast import Limit

QUICK = {"rng": 1, "workers": 1}


def test_with_one_value_per_study_coverage_is_what_students_distribution_says():
    study = pi.simulate_coverage("normal", clusters=5, mean=-3, dispersion=2, size=1, histories=400, **QUICK)
    rows = study.to_frame().set_index("method")
    for method, expected in (("predictive", 0.95), ("mean-sd", 2 * stats.t.cdf(2 / np.sqrt(1.2), 4) - 1)):
        assert rows.loc[method, "coverage"] == pytest.approx(expected, abs=3 * rows.loc[method, "coverage_mc_se"])


def test_the_measures_of_a_normal_result_are_exact():
    normal, params = stats.norm(10, np.sqrt(1 + 4 / 8)), {"mean": 10, "between_sd": 1, "within_sd": 2}
    (measured,) = measure([Limit(0.95, 8, 10, 1, 8, 13, 0, 0)], "both", NormalTruth(), params, 0)
    beyond = sum(
        integrate.quad(lambda x, end=end: abs(x - end) * normal.pdf(x), *ends)[0]
        for end, ends in ((8, (-np.inf, 8)), (13, (13, np.inf)))
    )
    assert measured == pytest.approx([normal.cdf(13) - normal.cdf(8), normal.sf(8), normal.cdf(13), 5, 5 + 40 * beyond])


def test_a_history_of_measurements_lends_its_design_and_is_stored(predint):
    rng, study = np.random.default_rng(1), np.repeat(np.arange(8), 6)
    table = pd.DataFrame({"study": study, "weight": np.exp(5 + rng.normal(0, 0.2, 8)[study] + rng.normal(0, 0.1, 48))})
    table.to_csv("rats.csv", index=False)
    flags = ["--value", "weight", "--cluster", "study", "--transform", "log", "--histories", 50, "--workers", 1]
    run = predint("simulate", "rats.csv", *flags, "--seed", 1, "--new-size", 6, "--store", "study.json")
    assert (run.status, "true model normal, clusters 8" in " ".join(run.out.split())) == (0, True)
    stored, logs = pi.load_simulation("study.json"), np.log(table["weight"])
    row = stored.to_frame().iloc[0]
    assert (stored.kind, row["method"]) == ("measurement", "predictive")
    assert (row["mean"], row["dispersion"]) == pytest.approx(
        (logs.mean(), stats.f_oneway(*logs.to_numpy().reshape(8, 6))[0]), rel=1e-4
    )
    assert row["coverage"] == pytest.approx(0.95, abs=3 * row["coverage_mc_se"])


@pytest.mark.parametrize(("mean", "chosen"), [(0.3, "predictive"), (200, "calibrated")])
def test_the_default_is_the_method_that_control_limits_would_choose(mean, chosen):
    design = {"clusters": 6, "mean": mean, "dispersion": 2, "histories": 8, "nboot": 1000}
    default, other = pi.simulate_coverage(methods=["default", chosen], **design, **QUICK).to_frame().to_dict("records")
    assert default["method"] == "default:quasi-poisson"
    assert (default["coverage"], default["mean_width"]) == (other["coverage"], other["mean_width"])


@pytest.mark.parametrize(
    ("options", "code"),
    [({"dispersion": 0.5}, "dispersion-under-1"), ({"size": None}, "no-size"),
     ({"methods": "calibrated:poisson"}, "model-of-other-kind"), ({"methods": "neg_bin_pi"}, "method-of-other-kind"),
     ({"mean": None, "dispersion": None, "params": {"mean": 1}}, "parameter-missing")],
)  # fmt: skip
def test_a_design_that_measurements_cannot_have_is_refused(options, code):
    with pytest.raises(pi.InputError) as error:
        pi.simulate_coverage("normal", **{"clusters": 5, "mean": 1, "dispersion": 2, "size": 5} | options)
    assert error.value.code == code
