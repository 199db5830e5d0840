"""Leave-one-out scores, against plain loops over SciPy's distributions and statsmodels' fits."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import predint_py as pi
from predint_py.stats.models.leave_one_out import log_scores, ranked

COUNTS = np.array([3.0, 0, 12, 5, 1, 22, 7, 5, 9, 4, 5, 14])
EQUAL = np.full(12, 3.0)
UNEQUAL = np.array([1, 0.5, 2, 2, 1, 3.5, 1, 2, 1.5, 1, 0.7, 2])


def plain_loop(log_probability, counts, offsets):
    """Leave out each cluster in turn. `log_probability` gets the others, and then the cluster."""
    scores = []
    for h in range(len(counts)):
        scores.append(-log_probability(np.delete(counts, h), np.delete(offsets, h), counts[h], offsets[h]))
    return np.array(scores)


def poisson(counts, offsets, count, offset):
    return stats.poisson.logpmf(count, counts.sum() / offsets.sum() * offset)


def quasi_poisson(counts, offsets, count, offset):
    fit = sm.GLM(counts, np.ones(len(counts)), sm.families.Poisson(), exposure=offsets).fit(tol=1e-12)
    phi = fit.pearson_chi2 / fit.df_resid
    if phi <= 1:
        phi = 1.001
    return stats.nbinom.logpmf(count, np.exp(fit.params[0]) * offset / (phi - 1), 1 / phi)


def negative_binomial(counts, offsets, count, offset):
    fit = sm.NegativeBinomial(counts, np.ones(len(counts)), exposure=offsets).fit(disp=0, gtol=1e-7, maxiter=200)
    mean, kappa = np.exp(fit.params[0]) * offset, fit.params[1]
    return stats.nbinom.logpmf(count, 1 / kappa, 1 / (1 + kappa * mean))


def quasi_binomial(counts, sizes, count, size):
    prob = counts.sum() / sizes.sum()
    phi = np.sum((counts - sizes * prob) ** 2 / (sizes * prob * (1 - prob))) / (len(counts) - 1)
    shape_sum = (size - phi) / (phi - 1)
    return stats.betabinom.logpmf(count, size, prob * shape_sum, (1 - prob) * shape_sum)


def one_rate(name, distribution, *, with_log_pmf=False, kind="count"):
    """Return a model whose one parameter is the pooled rate. `distribution` takes the rate and the offsets."""
    return pi.model_from_functions(
        name,
        fit=lambda counts, offsets: {"rate": counts.sum() / offsets.sum()},
        sample=lambda p, offsets, rng: distribution(p["rate"], offsets).rvs(random_state=rng),
        mean=lambda p, offsets: distribution(p["rate"], offsets).mean(),
        variance=lambda p, offsets: distribution(p["rate"], offsets).var(),
        log_pmf=(lambda p, y, offsets: distribution(p["rate"], offsets).logpmf(y)) if with_log_pmf else None,
        kind=kind,
    )


def geometric(rate, offsets):
    return stats.geom(1 / (1 + rate * offsets), loc=-1)


def uniform(rate, offsets):
    return stats.randint(0, np.round(2 * rate * offsets).astype(int) + 1)


@pytest.mark.parametrize("offsets", [EQUAL, UNEQUAL], ids=["equal", "unequal"])
@pytest.mark.parametrize(
    ("name", "reference"),
    [("poisson", poisson), ("quasi-poisson", quasi_poisson), ("negative-binomial", negative_binomial)],
)
def test_scores_are_those_of_a_plain_loop(name, reference, offsets):
    scores = log_scores(pi.get_model(name), COUNTS, offsets)
    assert scores == pytest.approx(plain_loop(reference, COUNTS, offsets), abs=1e-4)


def test_proportions_are_scored_by_the_beta_binomial_with_the_fitted_variance():
    sizes = np.array([50.0, 50, 60, 48, 50, 70, 50, 50, 49, 50, 52, 50])
    scores = log_scores(pi.get_model("quasi-binomial"), COUNTS, sizes)
    assert scores == pytest.approx(plain_loop(quasi_binomial, COUNTS, sizes))


def test_each_fit_is_constrained_as_that_of_a_history():
    counts, offsets = np.array([10.0, 11, 9, 10, 10, 19]), np.ones(6)
    scores = log_scores(pi.get_model("quasi-poisson"), counts, offsets)
    assert scores == pytest.approx(plain_loop(quasi_poisson, counts, offsets), abs=1e-6)


def test_a_long_history_with_unequal_offsets_is_dealt_into_twenty_folds_in_any_order():
    rng = np.random.default_rng(1)
    offsets = np.sort(rng.uniform(1, 5, 130))
    counts = rng.poisson(4 * offsets).astype(float)
    fold = np.arange(130) % 20
    expected = [
        -poisson(counts[fold != k], offsets[fold != k], y, n) for k, y, n in zip(fold, counts, offsets, strict=True)
    ]
    shuffled = rng.permutation(130)
    scores = log_scores(pi.get_model("poisson"), counts[shuffled], offsets[shuffled])
    assert scores == pytest.approx(np.array(expected)[shuffled])


@pytest.mark.parametrize("scale", [1, 1000], ids=["small counts", "large counts"])
@pytest.mark.parametrize(
    ("distribution", "kind", "offsets"),
    [
        (geometric, "count", UNEQUAL),
        (lambda rate, offsets: stats.randint(0, np.round(6 * rate * offsets).astype(int)), "count", EQUAL),
        (lambda rate, sizes: stats.betabinom(sizes.astype(int), 4 * rate, 4 * (1 - rate)), "proportion", 10 * EQUAL),
    ],
    ids=["geometric", "uniform", "beta-binomial"],
)
def test_draws_stand_in_for_a_missing_log_pmf(distribution, kind, offsets, scale):
    counts, offsets = COUNTS * scale, offsets * scale
    exact = log_scores(one_rate("exact", distribution, with_log_pmf=True, kind=kind), counts, offsets)
    estimated = log_scores(one_rate("drawn", distribution, kind=kind), counts, offsets)
    standard_error = 1 / np.sqrt(400)  # Of the logarithm of a share of 400 draws.
    off_the_edge = counts > 0  # The window of a rare zero is one-sided, which adds a bias. The mean includes that.
    assert estimated[off_the_edge] == pytest.approx(exact[off_the_edge], abs=4 * standard_error)
    assert estimated.mean() == pytest.approx(exact.mean(), abs=standard_error)


def test_a_count_beyond_all_draws_is_not_flattered():
    counts, offsets = np.array([10.0, 12, 9, 11, 8, 60]), np.ones(6)
    drawn = one_rate("drawn", lambda rate, offsets: stats.poisson(rate * offsets))
    exact = plain_loop(poisson, counts, offsets)
    assert exact[-1] > 60
    assert log_scores(drawn, counts, offsets) == pytest.approx(exact, rel=0.1)


def test_estimated_scores_do_not_depend_on_the_order():
    model = one_rate("drawn", geometric)
    assert np.array_equal(log_scores(model, COUNTS, UNEQUAL)[::-1], log_scores(model, COUNTS[::-1], UNEQUAL[::-1]))


def test_an_impossible_count_makes_a_model_clearly_worse():
    bounded = log_scores(one_rate("uniform", uniform, with_log_pmf=True), COUNTS, EQUAL)
    assert np.isinf(bounded).tolist() == [count in (14, 22) for count in COUNTS]
    best, worst = ranked({"uniform": bounded, "poisson": log_scores(pi.get_model("poisson"), COUNTS, EQUAL)})
    assert (best.name, worst.score, worst.clearly_worse) == ("poisson", np.inf, True)
    assert not ranked({"uniform": bounded})[0].clearly_worse


def test_the_only_cluster_with_events_has_no_score_and_the_others_are_ranked():
    counts, offsets = np.array([0.0, 0, 8, 0]), np.ones(4)
    scores = log_scores(pi.get_model("poisson"), counts, offsets)
    assert scores == pytest.approx([8 / 3, 8 / 3, np.nan, 8 / 3], nan_ok=True)
    assert ranked({"poisson": scores})[0].score == pytest.approx(8 / 3)


@pytest.mark.parametrize(
    ("name", "counts", "offsets"),
    [
        ("poisson", [3, 5], [1, 1]),
        ("quasi-poisson", [0, 0, 0, 0], [1, 1, 1, 1]),
        ("beta-binomial", [5, 5, 5], [5, 5, 5]),
        ("quasi-binomial", [1, 0, 40, 3], [2, 50, 50, 50]),
    ],
    ids=["two clusters", "no events", "only events", "a size under phi"],
)
def test_some_histories_have_no_scores(name, counts, offsets):
    assert log_scores(pi.get_model(name), np.array(counts), np.array(offsets)) is None


@pytest.mark.parametrize("fault", ["one fit fails", "fit raises", "log_pmf is missing", "log_pmf is positive"])
def test_a_model_that_fails_anywhere_has_no_scores(fault):
    class Faulty(type(pi.get_model("poisson"))):
        def fit(self, counts, offsets):
            if fault == "fit raises":
                raise RuntimeError
            rate = super().fit(counts, offsets)["lambda"]
            if fault == "one fit fails":
                rate[counts.max(axis=1) < 22] = np.nan
            return {"lambda": rate}

        def log_pmf(self, params, counts, offsets):
            wrong = {"log_pmf is missing": np.nan, "log_pmf is positive": 1.0}
            return np.full(counts.shape, wrong.get(fault, -1.0))

    assert log_scores(Faulty(), COUNTS, EQUAL) is None


def test_the_ranking_has_the_standard_error_and_verdict_of_a_paired_t_test():
    rng = np.random.default_rng(2)
    verdicts = set()
    for shift in np.linspace(0.3, 1.2, 20):
        best = rng.uniform(2, 4, 15)
        noise = rng.normal(0, 1.5, 15)
        other = best + shift + noise - noise.mean()
        first, second = ranked({"other": other, "unscored": None, "best": best})
        assert first == ("best", best.mean(), 0, False)
        assert second.se == pytest.approx(stats.sem(other - best))
        assert second.clearly_worse == (stats.ttest_rel(other, best, alternative="greater").pvalue < 0.025)
        verdicts.add(second.clearly_worse)
    assert verdicts == {True, False}


def test_a_steady_but_tiny_difference_is_not_clear():
    best = np.linspace(2, 4, 30)
    assert not ranked({"best": best, "other": best + 0.1})[1].clearly_worse
    assert ranked({"best": best, "other": best + 0.2})[1].clearly_worse
