import numpy as np
import pandas as pd
import pytest
from scipy import stats

import predint_py as pi
from predint_py.stats.endpoints import Measurement, Totals
from predint_py.stats.stability.assessment import assess
from predint_py.stats.stability.findings import ERROR_RATE
from predint_py.stats.stability.outlier_tails import tails
from predint_py.stats.stability.series import Means


def rats(means, between=0.03, seed=1):
    rng = np.random.default_rng(seed)
    study = np.repeat(np.arange(len(means)), rng.integers(5, 15, len(means)))
    values = (means + rng.normal(0, between, len(means)))[study] + rng.normal(0, 0.06, len(study))
    return pd.DataFrame({"study": study, "year": 2000 + study // 2, "calcium": values})


def findings(table, **options):
    return pi.control_limits(table, value="calcium", cluster="study", **options).assess().to_frame()


@pytest.mark.parametrize("transform", [None, "log"])
def test_a_step_is_found_with_its_date_and_both_means(transform):
    frame = findings(rats(np.repeat([2.9, 2.5], [12, 18])), time="year", transform=transform)
    assert frame[["finding", "where"]].to_numpy().tolist() == [["step", "2006"]]
    row = frame.iloc[0]
    assert (row["reference_rate"], row["rate"]) == pytest.approx((2.9, 2.5), abs=0.04)
    assert row["lower"] < row["other_lower"] < 2.5 < row["other_upper"] < 2.7 < row["upper"]


def test_without_a_time_a_step_shows_as_a_second_level():
    frame = findings(rats(np.repeat([2.9, 2.5], [12, 18])))
    assert frame["where"].astype(int).tolist() == list(range(12))


def test_drift_is_found_also_in_negative_values():
    frame = findings(rats(np.linspace(-0.2, 0.3, 24)), time="year")
    assert frame["finding"].tolist() == ["drift"]
    assert (frame["reference_rate"][0], frame["rate"][0]) == pytest.approx((-0.2, 0.3), abs=0.06)


def test_one_mistyped_subject_makes_its_study_an_outlier():
    table = rats(np.full(15, 2.5))
    table.loc[table.index[table["study"] == 4][0], "calcium"] = 25
    assert findings(table, time="year")[["finding", "where"]].to_numpy().tolist() == [["outlier", "4"]]


@pytest.mark.parametrize(("odd", "outliers"), [(7.1, 0), (71, 1)])
def test_the_last_digit_of_rounded_values_is_no_outlier(odd, outliers):
    values = np.array([7.0] * 15 + [odd])
    assert len(assess(Measurement(), Totals.single(values, np.ones(16))).findings) == outliers


def test_with_one_value_per_study_an_outliers_tail_is_students():
    values = np.random.default_rng(2).normal(size=12)
    series = Means.of(Measurement(), Totals.single(values, np.ones(12)))
    t = (values[0] - values[1:].mean()) / (values[1:].std(ddof=1) * np.sqrt(1 + 1 / 11))
    assert tails(series.take(slice(1, None)), series.take(slice(1))) == pytest.approx(stats.t.sf(abs(t), 10))


def test_few_stable_histories_get_a_finding():
    rng = np.random.default_rng(3)
    with_finding = 0
    for _ in range(600):
        studies = rng.integers(5, 40)
        sizes = rng.integers(2, 20, studies).astype(float)
        means = rng.normal(0, np.sqrt(rng.choice([0, 0.3, 5]) + 1 / sizes))
        totals = Totals(means, sizes, rng.chisquare(sizes - 1), sizes - 1)
        with_finding += bool(assess(Measurement(), totals, np.arange(studies)).findings)
    assert with_finding <= stats.binom.ppf(0.99, 600, ERROR_RATE)


def test_the_overviews_dispersion_is_the_f_ratio_of_the_studies():
    table = rats(np.full(10, 2.5))
    expected = stats.f_oneway(*(study["calcium"] for _, study in table.groupby("study"))).statistic
    row = pi.overview(table, value="calcium", cluster="study").to_frame().iloc[0]
    assert (row["mean"], row["dispersion"]) == pytest.approx((table["calcium"].mean(), expected))
