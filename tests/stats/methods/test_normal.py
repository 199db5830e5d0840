"""The methods for measurements, against theory, direct integration and statsmodels."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import predint_py as pi
from predint_py.stats.endpoints import Measurement
from predint_py.stats.methods import choice
from predint_py.stats.methods.history import History, Within
from predint_py.stats.methods.normal.studies import Studies
from predint_py.stats.methods.options import make_options

DESIGNS = [([3, 8, 5, 4, 7], 0.5), ([5, 5], 2), ([40, 1, 3, 10, 2, 6], 0), ([4] * 60, 1), ([3, 4, 5, 6], 1e6)]


def rows(sizes, ratio, seed=1):
    rng = np.random.default_rng(seed)
    study = np.repeat(np.arange(len(sizes)), sizes)
    return pd.DataFrame(
        {"study": study, "y": 10 + rng.normal(0, ratio**0.5, len(sizes))[study] + rng.normal(size=len(study))}
    )


def summaries(table):
    groups = table.groupby("study")["y"]
    squares = float(((table["y"] - groups.transform("mean")) ** 2).sum())
    return groups.mean().to_numpy(), groups.size().to_numpy(float), Within(squares, len(table) - groups.ngroups)


def fit(table, **options):
    means, sizes, within = summaries(table)
    return choice.fit(History(means, sizes, within), None, make_options(endpoint=Measurement(), **options), 1)


def by_the_formulas(means, sizes, within, ratio):
    """Return the density of log(ratio), the mean, the squared unit of scale, and the sum of the weights."""
    weights, subjects = 1 / (ratio + 1 / sizes), sizes.sum()
    mean = weights @ means / weights.sum()
    squares = within.squares + weights @ (means - mean) ** 2
    prior = np.sqrt(weights @ weights - weights.sum() ** 2 / subjects)
    log_likelihood = np.log(weights).sum() - np.log(weights.sum()) - (subjects - 1) * np.log(squares / within.squares)
    return ratio * prior * np.exp(log_likelihood / 2), mean, squares / (subjects - 1), weights.sum()


@pytest.mark.parametrize(("sizes", "ratio"), DESIGNS)
def test_predictive_limits_leave_their_share_by_direct_integration(sizes, ratio):
    table, log_ratios = rows(sizes, ratio), np.linspace(-30, 70, 1001)
    history = summaries(table)
    density, mean, unit, weight = np.transpose([by_the_formulas(*history, point) for point in np.exp(log_ratios)])
    estimator = fit(table, method="predictive", level=[0.5, 0.95, 0.999])
    for size, levels in zip((1, 7), estimator.limits([1, 7]), strict=True):
        student = stats.t(len(table) - 1, mean, np.sqrt(unit * (np.exp(log_ratios) + 1 / size + 1 / weight)))
        for limit in levels:
            tails = integrate.simpson(
                density * [student.cdf(limit.lower), student.sf(limit.upper)]
            ) / integrate.simpson(density)
            assert tails == pytest.approx((1 - limit.level) / 2, rel=1e-3)
            below, above = estimator.tails(np.array([limit.lower, limit.upper]), np.full(2, size))
            assert [below[0], above[1]] == pytest.approx([(1 - limit.level) / 2] * 2, rel=1e-6)


@pytest.mark.parametrize("studies", [2, 5, 26])
def test_one_value_for_each_study_gives_students_interval(studies):
    table = rows([1] * studies, 1)
    ((limit,),) = fit(table, method="predictive").limits([1])
    expected = stats.t.interval(0.95, studies - 1, table["y"].mean(), table["y"].std() * (1 + 1 / studies) ** 0.5)
    assert (limit.lower, limit.upper) == pytest.approx(expected, rel=1e-9)


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
@pytest.mark.parametrize(("sizes", "ratio"), [([3, 8, 5, 4, 7, 6, 2, 9], 1), ([4] * 30, 0.3), ([20, 1, 3, 10, 2], 9)])
def test_variance_components_are_those_of_statsmodels(sizes, ratio):
    from statsmodels.regression.mixed_linear_model import MixedLM

    table = rows(sizes, ratio)
    theirs = MixedLM(table["y"].to_numpy(), np.ones((len(table), 1)), table["study"]).fit(gtol=1e-10)
    ours = fit(table, method="predictive").estimates
    assert [ours["mean"], ours["between_sd"] ** 2, ours["within_sd"] ** 2] == pytest.approx(
        [theirs.fe_params[0], theirs.cov_re[0, 0], theirs.scale], rel=1e-4
    )


@pytest.mark.parametrize("ratio", [0, 0.5, 1e8])
def test_balanced_resamples_are_fitted_as_by_the_analysis_of_variance(ratio):
    means, sizes, within = summaries(rows([4] * 6, 1))
    resamples = Studies.of(means, sizes, *within).resampled(ratio, 1, 500, np.random.default_rng(1))
    between, within = resamples.between_squares[:, 0] / 5, resamples.within_squares / 18
    reml, interior = resamples.components(), between > within / 4
    assert reml.between == pytest.approx(np.maximum(between - within / 4, 0), rel=1e-5, abs=1e-5)
    assert reml.within[interior] == pytest.approx(within[interior], rel=1e-5)
    assert between.mean() == pytest.approx(ratio + 1 / 4, rel=4 * (2 / 5 / 500) ** 0.5)


@pytest.mark.parametrize("simultaneous", ["within", "between"])
@pytest.mark.parametrize("ratio", [0.3, 300])
def test_simultaneous_limits_leave_their_share_of_draws_from_the_forecast(simultaneous, ratio):
    estimator, sizes, draws = fit(rows([3, 8, 5, 4, 7], ratio), method="predictive"), np.array([1, 5, 5, 20.0]), 400_000
    forecast, rng = estimator.distribution, np.random.default_rng(2)
    node = rng.choice(len(forecast.weight), (draws, 1), p=forecast.weight)
    errors = rng.normal(0, forecast.mean_variance[node] ** 0.5) + rng.normal(0, (forecast.within[node] / sizes) ** 0.5)
    errors += rng.normal(0, forecast.between[node] ** 0.5, (draws, 1 if simultaneous == "within" else 4))
    new = forecast.mean[node] + errors / np.sqrt(rng.chisquare(forecast.df, (draws, 1)) / forecast.df)
    lower, upper = np.transpose([(limit.lower, limit.upper) for (limit,) in estimator.limits(sizes, simultaneous)])
    shares = [(new < lower).any(axis=1).mean(), (new > upper).any(axis=1).mean()]
    assert shares == pytest.approx([0.025] * 2, abs=4 * (0.025 / draws) ** 0.5)
    assert estimator.tails(upper, sizes, simultaneous)[1] == pytest.approx(0.025, rel=1e-4)


def test_calibration_finds_students_coefficient_for_one_value_per_study():
    table = rows([1] * 8, 1)
    ((exact,),), ((drawn,),) = (fit(table, method=method).limits([1]) for method in ("predictive", "calibrated"))
    assert drawn.lower == pytest.approx(exact.lower, abs=4 * drawn.lower_mc_se)
    assert drawn.upper == pytest.approx(exact.upper, abs=4 * drawn.upper_mc_se)
    assert 0 < drawn.upper_mc_se < 0.1 * drawn.se


def test_calibrated_limits_are_those_of_the_function_with_rs_name():
    table = rows([3, 8, 5, 4, 7, 6, 2, 9], 1)
    theirs = pi.lmer_pi_futmat(pi.lmer("y ~ (1 | study)", table), newdat=1, rng=1, algorithm="MS22mod")
    ((ours,),) = fit(table, method="calibrated").limits([1])
    assert ours.se == pytest.approx(theirs.pred_se, rel=1e-5)
    assert [ours.lower, ours.upper] == pytest.approx(
        theirs.prediction.iloc[0][["lower", "upper"]].tolist(), abs=6 * ours.upper_mc_se
    )


def test_the_classical_limits_are_those_of_their_formulas():
    table = rows([4, 6, 5, 5, 3, 7], 1)
    means = table.groupby("study")["y"].mean()
    (single,), (group,) = fit(table, method="mean-sd").limits([1, 5])
    assert single.upper == pytest.approx(table["y"].mean() + 2 * table["y"].std())
    assert group.lower == pytest.approx(means.mean() - 2 * means.std())
    ((xmr,),) = fit(table, method="individuals").limits([5])
    assert xmr.upper - means.mean() == pytest.approx(2.66 * means.diff().abs().mean(), rel=1e-3)
