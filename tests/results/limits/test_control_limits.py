import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

import predint_py as pi

UNEQUAL = {"y": [4, 9, 3, 12, 7, 6, 10, 5, 8, 60], "n": [2, 3, 1, 4, 2, 3, 3, 2, 4, 5]}


@pytest.mark.parametrize(
    ("options", "upper"),
    [
        ({"method": "u-chart"}, 7.676847),
        ({"method": "u-chart", "centre": "pooled"}, 8.662362),
        ({"method": "laney-u-chart"}, 16.668738),
        ({"method": "laney-u-chart", "centre": "pooled", "spread": "moving-range"}, 11.499417),
        ({"method": "laney-u-chart", "centre": "pooled", "spread": "screened-moving-range"}, 7.272212),
    ],
)
def test_u_chart_variants(options, upper):
    row = pi.control_limits(UNEQUAL, "y", "n", k=3, new_offset=2, **options).to_frame().iloc[0]
    assert [row["upper_rate"], row["upper"] / 2] == pytest.approx([upper, upper], abs=1e-6)
    assert row["level"] == pytest.approx(0.9973, abs=1e-4)


def test_a_level_that_k_does_not_give_is_pointed_out(tarone):
    with pytest.warns(pi.CalibrationWarning, match="k = 2 stands for a level of 0.9545"):
        pi.control_limits(tarone, "revertants", "plates", method="mean-sd", level=0.99)


def test_p_chart():
    row = pi.control_limits([10, 20, 30], size=100, method="u-chart", k=3).to_frame().iloc[0]
    assert [row["lower_rate"], row["upper_rate"]] == pytest.approx([0.08, 0.32])


def test_simple_poisson_is_nelsons_interval():
    row = pi.control_limits(UNEQUAL, "y", "n", model="poisson", method="simple", new_offset=2).to_frame().iloc[0]
    assert row["upper"] == pytest.approx(2 * 124 / 29 + 1.959964 * np.sqrt(4 * 124 / 29**2 + 2 * 124 / 29))


def test_beta_binomial_variance_of_the_estimate_is_that_of_independent_clusters():
    data = pi.datasets.mortality()
    limits = pi.control_limits(data, "dead", size=50, model="beta-binomial", method="simple")
    p, rho = limits.estimates.loc[0, ["pi", "rho"]]
    assert limits.to_frame()["se"].item() ** 2 == pytest.approx(50 * p * (1 - p) * (1 + 49 * rho) * (1 + 1 / 10))


@pytest.mark.parametrize("offset", [0.1, 0.3, 0.7, 1.1, 3, 49])
def test_a_count_on_a_limit_is_inside(offset):
    limits = pi.control_limits([20, 25, 30], offset=offset, method="u-chart", k=3)  # 25 ± 15
    assert limits.check([9, 10, 40, 41]).to_frame()["verdict"].tolist() == ["below", "inside", "inside", "above"]


@pytest.mark.parametrize(("side", "other"), [("upper", "lower"), ("lower", "upper")])
def test_one_sided_limit_is_the_two_sided_one_at_twice_the_error_rate(tarone, side, other):
    one = pi.control_limits(tarone, "revertants", "plates", side=side, level=0.95, rng=1).to_frame()
    two = pi.control_limits(tarone, "revertants", "plates", level=0.9, rng=1).to_frame()
    assert one[side].item() == two[side].item()
    assert np.isinf(one[other].item())


@pytest.mark.parametrize("rng", [None, np.random.default_rng(1), 10**30])
def test_the_result_keeps_its_seed(tarone, rng):
    limits = pi.control_limits(tarone, "revertants", "plates", rng=rng)
    assert pi.control_limits(tarone, "revertants", "plates", rng=limits.seed).to_frame().equals(limits.to_frame())
    assert pickle.loads(pickle.dumps(limits)).at([5, 6]).equals(limits.at([5, 6]))


def test_any_kind_of_table_serves():
    expected = pi.control_limits(pd.DataFrame(UNEQUAL), "y", "n", rng=1).to_frame()
    nullable, text = pd.DataFrame(UNEQUAL, dtype="Int64"), pd.DataFrame(UNEQUAL).astype(str)
    for data in (UNEQUAL, pl.DataFrame(UNEQUAL), nullable, text):
        assert pi.control_limits(data, " Y", "N", rng=1).to_frame().equals(expected)
    for columns in ((), (0, 1)):
        assert pi.control_limits(np.transpose(list(UNEQUAL.values())), *columns, rng=1).to_frame().equals(expected)


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("y", -1, "negative"), ("y", 2.5, "whole number"), ("y", np.nan, "missing='drop'"), ("y", np.inf, "infinite"),
        ("y", "TNTC", "'TNTC' is not a number"), ("y", 1e13, "limit"), ("n", 0, "greater than 0"),
        ("n", -2, "greater than 0"), ("n", None, "missing"), ("n", np.inf, "infinite"),
    ],
)  # fmt: skip
def test_a_bad_value_names_its_row(column, value, words):
    data = UNEQUAL | {column: [*UNEQUAL[column][:2], value, *UNEQUAL[column][3:]]}
    with pytest.raises(pi.InputError, match=f"row 3, column '{column}'.*{words}"):
        pi.control_limits(data, "y", "n")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"level": 95}, "write 0.95"),
        ({"level": [0.9, 0]}, "between 0 and 1"),
        ({"method": "calibrate"}, "Did you mean 'calibrated'"),
        ({"model": "quasipoisson"}, "Did you mean 'quasi-poisson'"),
        ({"model": "beta-binomial"}, "for proportions"),
        ({"side": "uper"}, "Did you mean 'upper'"),
        ({"count": "yy"}, "no column 'yy'"),
        ({"count": "n"}, "both name"),
        ({"nboot": 10**7}, "limit is 1,000,000"),
        ({"nboot": 20}, "at least 39"),
        ({"new_offset": [1, 0]}, "new_offset.*value 2"),
        ({"new_offset": 1e30}, "same unit"),
        ({"simultaneous": "within"}, "need new_offset"),
        ({"simultaneous": "within", "method": "simple", "new_offset": 1}, "need method"),
        ({"method": "c-chart"}, "only where all offsets"),
        ({"k": 3}, "k applies to"),
        ({"size": "n"}, "not both"),
        ({"offset": None, "size": "n"}, "row 1.*above its size"),
        ({"rng": -1}, "rng"),
        ({"data": {"y": [4], "n": [1]}}, "only one cluster"),
        ({"data": {"y": [0, 0], "n": [1, 2]}, "method": "simple"}, "All historical counts are zero"),
        ({"data": "history.csv"}, "Cannot read history.csv"),
        ({"data": {"y": np.ones(100_001), "n": np.ones(100_001)}}, "limit is 100,000"),
        ({"data": {"y": np.ones(20_000), "n": np.ones(20_000)}, "nboot": 10**6}, "Lower nboot"),
    ],
)
def test_a_bad_argument_names_the_way_out(options, words):
    with pytest.raises(pi.InputError, match=words):
        pi.control_limits(**{"data": UNEQUAL, "count": "y", "offset": "n"} | options)


def test_quasi_binomial_refuses_a_size_that_cannot_have_its_dispersion():
    with pytest.raises(pi.FitError, match="beta-binomial"):
        pi.control_limits([2, 30, 11, 25], size=50, new_size=3, method="calibrated")


def test_compare_sets_every_method_side_by_side(tarone):
    table = pi.compare(tarone, "revertants", "plates", models=["quasi-poisson", "negative-binomial", "poisson"], rng=1)
    table = table.set_index(["method", "model"])
    assert len(table.drop(index=["percentiles", "range"], level="method", errors="ignore")) == 4 + 3 * 3
    alone = pi.control_limits(tarone, "revertants", "plates", rng=1).to_frame()
    assert table.loc[("calibrated", "quasi-poisson"), "width"] == (alone["upper"] - alone["lower"]).item()
    assert table.loc[("c-chart", ""), "share_outside"] == (~tarone["revertants"].between(16, 34)).mean()
    assert np.isnan(table.loc[("simple", "quasi-poisson"), "aic"])
    from scipy import stats

    deviance = -2 * stats.poisson.logpmf(tarone["revertants"], tarone["revertants"].mean()).sum()
    assert table.loc[("simple", "poisson"), "aic"] == pytest.approx(deviance + 2)


def test_compare_keeps_a_method_that_does_not_apply():
    table = pi.compare(UNEQUAL, "y", "n", models="poisson", nboot=200).set_index("method")
    assert np.isnan(table.loc["c-chart", "upper"])
    assert "offsets" in table.loc["c-chart", "note"]
