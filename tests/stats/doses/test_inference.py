"""The tests of one stratum, against SciPy, statsmodels and theory. parity/test_study.py compares with R."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.multitest import multipletests

import predint_py as pi
from predint_py.results.study.result import evaluation_of
from predint_py.stats.doses import counts, maximum, means, ranks
from predint_py.stats.doses.sample import Sample
from predint_py.stats.endpoints import COUNT

SIZES = [7, 4, 5, 3]
DOSE = np.repeat([0, 10, 30, 100], SIZES)
RNG = np.random.default_rng(2)
WEIGHT = RNG.normal(300, 20, len(DOSE)) - DOSE / 4
TABLE = pd.DataFrame(
    {
        "dose": DOSE,
        "weight": WEIGHT,
        "liver": WEIGHT / 30 + DOSE / 60 + RNG.normal(0, 0.5, len(DOSE)),
        "cells": RNG.integers(900, 1100, len(DOSE)),
        "events": RNG.poisson(RNG.gamma(20, (100 + DOSE) / 20)),
    }
)
LEVELS = pd.get_dummies(TABLE["dose"]).to_numpy(float)


def doses(table=TABLE, **options):
    study = pi.evaluate_study(table, "dose", **options)
    return study.to_frame().query("role == 'dose'"), study.summary()["trend_p_value"].item()


def groups(column):
    return [values.to_numpy() for _, values in TABLE.groupby("dose")[column]]


def largest_exceeds(value, covariance, df):
    scale = np.sqrt(np.diag(covariance))
    distribution = stats.multivariate_t(shape=covariance / scale / scale[:, None], df=df)
    return 1 - distribution.cdf(np.full(len(scale), value), maxpts=20_000, random_state=1)


def contrast_test(fit, contrasts, df):
    covariance = contrasts @ fit.cov_params() @ contrasts.T
    return [largest_exceeds(value, covariance, df) for value in contrasts @ fit.params / np.sqrt(np.diag(covariance))]


def williams(weights, further=0):
    pools = np.tril(np.ones((3, 3)))[:, ::-1] * weights[1:]
    return np.c_[-np.ones(3), pools / pools.sum(axis=1, keepdims=True), np.zeros((3, further))]


@pytest.mark.parametrize(("doses", "df", "tabled"), [(2, 10, 2.15), (3, 20, 2.19), (5, 12, 2.50), (9, np.inf, 2.42)])
def test_dunnetts_table_of_one_sided_critical_values(doses, df, tabled):
    assert maximum.many_to_one(np.ones(doses + 1)).critical(0.05, df) == pytest.approx(tabled, abs=0.005)


def test_at_zero_the_distributions_have_closed_forms():
    zero = np.zeros(1)
    assert maximum.many_to_one(np.ones(6)).tail(zero, 7) == pytest.approx(5 / 6, abs=1e-5)  # the control is the largest
    correlation = np.sqrt(1.5 / 2)
    for walk in (maximum.pooled_from_top(np.ones(3)), maximum.pooled_from_top(np.ones(3), np.ones(3))):
        assert walk.tail(zero) == pytest.approx(0.75 - np.arcsin(correlation) / (2 * np.pi), abs=1e-5)


def test_many_statistics_at_once_get_the_same_tails():
    distribution, values = maximum.pooled_from_top(np.ones(5)), np.linspace(-2, 9, 200)
    np.testing.assert_allclose(distribution.tail(values, 6), distribution.exact_tail(values, 6), rtol=1e-3)
    np.testing.assert_allclose(maximum.single_tail(values, 6), stats.t.sf(values, 6), rtol=1e-3)


@pytest.mark.parametrize(("direction", "alternative"), [("increase", "greater"), ("decrease", "less")])
def test_dunnett_for_measurements_agrees_with_scipy(direction, alternative):
    ours, _ = doses(value="liver", direction=direction)
    control, *others = groups("liver")
    theirs = stats.dunnett(*others, control=control, alternative=alternative, random_state=1)
    np.testing.assert_allclose(ours["p_value"], theirs.pvalue, atol=5e-4)
    covariance = np.diag(1 / np.array(SIZES[1:])) + 1 / SIZES[0]
    critical = (
        (ours["difference"] - ours["difference_limit"]).abs() * theirs.statistic / ours["difference"]
    ).to_numpy()
    assert np.ptp(critical) < 1e-9
    assert largest_exceeds(critical[0], covariance, 15) == pytest.approx(0.05, abs=5e-4)


def test_a_covariate_agrees_with_statsmodels():
    ours, trend = doses(value="liver", covariate="weight")
    fit = sm.OLS(TABLE["liver"].to_numpy(), np.c_[LEVELS, WEIGHT]).fit()
    pairs = np.c_[-np.ones(3), np.eye(3), np.zeros(3)]
    np.testing.assert_allclose(ours["difference"], pairs @ fit.params)
    np.testing.assert_allclose(ours["p_unadjusted"], stats.t.sf(fit.t_test(pairs).tvalue, 14))
    np.testing.assert_allclose(ours["p_value"], contrast_test(fit, pairs, 14), atol=5e-4)
    assert trend == pytest.approx(min(contrast_test(fit, williams(np.array(SIZES), 1), 14)), abs=5e-4)
    np.testing.assert_allclose(ours["mean"], [group.mean() for group in groups("liver")[1:]])  # as for the history


def test_the_linear_trend_of_measurements_is_a_contrast_of_the_means():
    fit = sm.OLS(TABLE["liver"].to_numpy(), LEVELS).fit()
    contrast = SIZES * (np.unique(DOSE) - DOSE.mean())
    assert doses(value="liver", trend="linear")[1] == pytest.approx(stats.t.sf(fit.t_test(contrast).tvalue.item(), 15))


def test_means_with_their_spread_give_what_their_subjects_give():
    summaries = TABLE.groupby("dose")["liver"].agg(["mean", "std", "size"]).reset_index()
    for pairwise in ("dunnett", "welch"):
        ours, trend = doses(summaries, value="mean", sd="std", size="size", pairwise=pairwise)
        rows, of_rows = doses(value="liver", pairwise=pairwise)
        columns = ["n", "sd", "p_value", "difference_limit"]
        np.testing.assert_allclose(ours[columns], rows[columns])
        assert trend == pytest.approx(of_rows)


def test_on_logarithms_the_effect_is_a_fold_of_geometric_means():
    ours, _ = doses(value="liver", transform="log")
    logs, _ = doses(TABLE.assign(liver=np.log(TABLE["liver"])), value="liver")
    np.testing.assert_allclose(ours[["fold", "fold_limit"]], np.exp(logs[["difference", "difference_limit"]]))
    np.testing.assert_allclose(ours["p_value"], logs["p_value"])


@pytest.mark.parametrize("column", ["liver", "events", "rounded"])
def test_welch_ranks_and_jonckheere_agree_with_scipy(column):
    table = TABLE.assign(rounded=TABLE["liver"].round())
    control, *others = [values.to_numpy() for _, values in table.groupby("dose")[column]]
    options = {"count" if column == "events" else "value": column}
    welch = [stats.ttest_ind(group, control, equal_var=False, alternative="greater").pvalue for group in others]
    rank_sums = [stats.mannwhitneyu(group, control, alternative="greater").pvalue for group in others]
    for name, theirs in (("welch", welch), ("rank", rank_sums)):
        ours, trend = doses(table, **options, pairwise=name, trend="jonckheere")
        np.testing.assert_allclose(ours["p_unadjusted"], theirs)
        np.testing.assert_allclose(ours["p_value"], multipletests(theirs, method="holm")[1])
    kendall = stats.kendalltau(DOSE, table[column], method="asymptotic", alternative="greater")
    assert trend == pytest.approx(kendall.pvalue)


def test_bartletts_test_agrees_with_scipy_and_warns():
    sample = evaluation_of(pi.evaluate_study(TABLE, "dose", value="liver")).strata[0].sample
    assert means.unequal_variances(sample) == pytest.approx(stats.bartlett(*groups("liver")).pvalue)
    with pytest.warns(pi.DataWarning, match="differ in their variance.*welch"):
        doses(TABLE.assign(liver=TABLE["liver"] ** np.where(DOSE == 100, 3, 1)), value="liver")


def model(kind, design, rows=slice(None)):
    events, cells = TABLE["events"].to_numpy()[rows], TABLE["cells"].to_numpy()[rows]
    if kind == "size":
        return sm.GLM(np.c_[events, cells - events], design[rows], sm.families.Binomial()).fit(tol=1e-12)
    return sm.GLM(events, design[rows], sm.families.Poisson(), exposure=cells).fit(tol=1e-12)


@pytest.mark.parametrize("kind", ["offset", "size"])
def test_wald_agrees_with_statsmodels(kind):
    ours, trend = doses(count="events", **{kind: "cells"}, pairwise="wald")
    fit = model(kind, LEVELS)
    fit.normalized_cov_params *= fit.pearson_chi2 / 15
    np.testing.assert_allclose(ours["p_value"], contrast_test(fit, np.c_[-np.ones(3), np.eye(3)], 15), atol=5e-4)
    assert trend == pytest.approx(min(contrast_test(fit, williams(np.array(SIZES)), 15)), abs=5e-4)


def test_walds_limits_for_proportions_hold_together_by_the_correlation_of_the_log_folds():
    table = pd.DataFrame({"dose": np.repeat([0, 1, 3], 3), "alive": [20, 17, 19, 11, 16, 14, 8, 13, 9]})
    ours, _ = doses(table, count="alive", size=20, pairwise="wald", direction="decrease")
    totals = table.groupby("dose")["alive"].transform("sum")
    dispersion = ((table["alive"] - totals / 3) ** 2 / (totals / 3 * (1 - totals / 60))).sum() / 6
    control, *others = dispersion * (1 / totals[::3].to_numpy() - 1 / 60)  # the variances of the log proportions
    covariance = control + np.diag(others)
    for critical in np.log(ours["fold_limit"] / ours["fold"]) / np.sqrt(np.diag(covariance)):
        assert largest_exceeds(critical, covariance, 6) == pytest.approx(0.05, abs=5e-4)


def test_with_both_directions_a_dose_just_under_the_control_gets_an_upper_limit():
    table = pd.DataFrame({"dose": [0, 1], "events": [7, 6]})
    ours, _ = doses(table, count="events", direction="both")
    assert ours["p_unadjusted"].item() == 1
    upper = doses(table, count="events", direction="decrease", alpha=0.025)[0]["fold_limit"].item()
    assert ours["fold_limit"].item() == upper > 1


@pytest.mark.parametrize(("option", "test"), [("pairwise", "rank"), ("trend", "jonckheere")])
def test_ranks_of_means_are_refused_under_the_option_that_asked_for_them(option, test):
    table = pd.DataFrame({"dose": [0, 1, 2], "mean": [5.0, 5.5, 6.0], "sd": 0.5, "n": 10})
    with pytest.raises(pi.InputError, match="needs single subjects") as refused:
        doses(table, value="mean", sd="sd", size="n", **{option: test})
    assert refused.value.option == option


@pytest.mark.parametrize("kind", ["offset", "size"])
def test_the_default_is_the_root_of_statsmodels_deviance_over_the_dispersion(kind):
    table = TABLE.assign(events=TABLE["events"] * 1000, cells=TABLE["cells"] * 1000)  # so that all groups weigh alike
    ours, _ = doses(table, count="events", **{kind: "cells"})
    dispersion = model(kind, LEVELS).pearson_chi2 / 15
    for place, row in enumerate(ours.itertuples(), 1):
        pair = np.isin(DOSE, [0, row.dose])
        gain = model(kind, np.ones((len(DOSE), 1)), pair).deviance - model(kind, LEVELS[:, [0, place]], pair).deviance
        root = np.sign(row.fold - 1) * np.sqrt(gain / dispersion)
        assert row.p_unadjusted == pytest.approx(stats.t.sf(root, 15), rel=0.01)


@pytest.mark.parametrize("direction", ["increase", "decrease"])
def test_at_its_confidence_limit_a_fold_is_just_significant(direction):
    table = pd.DataFrame({"dose": [0, 0, 1, 1], "events": [4, 5, 11, 13], "hours": 1.0})
    limit = doses(table, count="events", direction=direction)[0]["fold_limit"].item()
    table["hours"] = [1, 1, limit, limit]
    assert doses(table, count="events", offset="hours", direction=direction)[0]["p_value"].item() == pytest.approx(
        0.05, abs=1e-3
    )


def test_a_control_without_events_is_judged_by_the_exact_mid_p_value():
    table = pd.DataFrame({"dose": np.repeat([0, 1], 6), "events": [0] * 7 + [1] * 4 + [2]})
    assert doses(table, count="events")[0]["p_value"].item() == pytest.approx(0.5**6 / 2)
    with pytest.raises(pi.InputError, match="can find nothing where a group has no events"):
        doses(table, count="events", pairwise="wald")


def test_non_events_mirror_events():
    table = pd.DataFrame({"dose": np.repeat([0, 1, 2], 3), "dead": [0, 0, 1, 1, 2, 0, 3, 2, 4]}).eval(
        "alive = 50 - dead"
    )
    dead, alive = doses(table, count="dead", size=50), doses(table, count="alive", size=50, direction="decrease")
    np.testing.assert_allclose(dead[0]["p_value"], alive[0]["p_value"])
    assert dead[1] == pytest.approx(alive[1])


@pytest.mark.parametrize(("direction", "alternative"), [("increase", "greater"), ("decrease", "less")])
@pytest.mark.parametrize("scale", [1, 300])
def test_groups_without_replicates_get_exact_tests(direction, alternative, scale):
    table = pd.DataFrame({"dose": [0, 1, 5, 25], "events": [2, 0, 5, 9], "n": [50, 48, 45, 49]})
    table[["events", "n"]] = table[["events", "n"]] + [scale - 1, 4 * (scale - 1)]
    (control, size), *others = table[["events", "n"]].to_numpy()
    with pytest.warns(pi.DataWarning, match="assume that there is no overdispersion"):
        ours, trend = doses(table, count="events", size="n", trend="linear", direction=direction)
    theirs = [
        stats.fisher_exact([[y, n - y], [control, size - control]], alternative=alternative).pvalue for y, n in others
    ]
    np.testing.assert_allclose(ours["p_unadjusted"], theirs, rtol=1e-8)
    null = sm.GLM(np.c_[table["events"], table["n"] - table["events"]], np.ones(4), sm.families.Binomial()).fit(
        tol=1e-12
    )
    score = np.sqrt(null.score_test(exog_extra=table[["dose"]].to_numpy(float))[0].item())
    assert trend == pytest.approx(stats.norm.sf(score if direction == "increase" else -score))
    ours, _ = doses(table, count="events", offset="n", direction=direction)
    theirs = [stats.binomtest(y, y + control, n / (n + size), alternative).pvalue for y, n in others]
    np.testing.assert_allclose(ours["p_unadjusted"], theirs)


def test_rows_of_yes_and_no_are_tested_like_their_totals():
    animals = pd.DataFrame({"dose": np.repeat([0, 1], 20), "tumour": [1] + [0] * 19 + [1] * 8 + [0] * 12})
    theirs = stats.fisher_exact([[8, 12], [1, 19]], alternative="greater").pvalue
    assert doses(animals, count="tumour", size=1)[0]["p_value"].item() == pytest.approx(theirs)


@pytest.mark.parametrize(("sizes", "mean", "dispersion"), [([4, 2, 2, 2], 0.3, 3), ([2] * 4, 10, 2), ([5] * 4, 1, 2)])
def test_the_default_tests_keep_their_level(sizes, mean, dispersion):
    rng, group = np.random.default_rng(3), np.repeat(range(4), sizes)
    values = rng.poisson(rng.gamma(mean / (dispersion - 1), dispersion - 1, (20_000, len(group)))).astype(float)
    sample = Sample(COUNT, values, np.ones(len(group)), group, np.arange(4.0), 0.0 * group, 0.0 * group)
    for test in (counts.deviance_pairs, counts.deviance_williams):
        assert 0.005 < np.mean(test(sample, 1).adjusted.min(axis=1) <= 0.05) < 0.06


@pytest.mark.parametrize("sign", [1, -1])
def test_many_studies_with_ties_get_the_rank_tests_of_scipy(sign):
    rng = np.random.default_rng(5)
    group = rng.permutation(np.repeat(range(4), [60, 55, 9, 70]))
    values = rng.poisson(3 + group / 5, (6, len(group))).astype(float)
    zeros = np.zeros(len(group))
    sample = Sample(COUNT, values, zeros + 1, group, np.arange(4.0), zeros, zeros)
    side = "greater" if sign > 0 else "less"
    theirs = [
        stats.mannwhitneyu(values[:, group == dose], values[:, group == 0], alternative=side, axis=1).pvalue
        for dose in (1, 2, 3)
    ]
    np.testing.assert_allclose(ranks.rank_pairs(sample, sign)[1], np.transpose(theirs))
    # Jonckheere's test is Kendall's test of the values against their groups.
    trends = [stats.kendalltau(group, study, method="asymptotic", alternative=side).pvalue for study in values]
    np.testing.assert_allclose(ranks.jonckheere_trend(sample, sign)[0][:, 0], trends)
