"""Tail probabilities under every method: of one count, of a trial, and of a total."""

import numpy as np
import pytest
from scipy import stats

import predint_py as pi
from predint_py.stats.methods.quadrature.predictive_counts import PredictiveCounts

HISTORY = [12, 30, 19, 25, 9, 14, 22, 17]
LEVELS = [0.8, 0.95, 0.998]


def outside(found, counts, limits):
    lowest, highest = np.array([[x.covered(found.options.endpoint) for x in at] for at in limits]).transpose(2, 1, 0)
    return np.array([counts < lowest, counts > highest])


def under_share(found, tails):
    return np.array(tails)[:, None] < np.array(found.options.shares)[:, None]


@pytest.mark.parametrize("model", ["quasi-poisson", "beta-binomial"])
@pytest.mark.parametrize("history", [HISTORY, [0] * 8, [0, 1, 0, 0, 3]])
def test_predictive_tails_agree_with_the_verdict_before_any_adjustment(fit, model, history):
    found, counts = fit(history, 60, model, level=[*LEVELS, 0.99999]), np.arange(81.0)
    tails = PredictiveCounts(found.posterior).tails(counts, np.full(81, 80.0))
    assert (under_share(found, tails) == outside(found, counts, found.limits([80]))).all()
    np.testing.assert_array_equal(found.tails(counts, np.full(len(counts), 80)), tails)
    np.testing.assert_allclose(tails.sum(axis=0), 1)


@pytest.mark.parametrize("history", [HISTORY, [0, 1, 0, 0, 3]])
def test_calibrated_tails_agree_with_the_verdict_and_are_never_zero(fit, history):
    found, counts = fit(history, 3, method="calibrated", level=LEVELS), np.arange(300.0)
    below, above = found.tails(counts, np.full(len(counts), 3))
    assert (under_share(found, (below, above)) == outside(found, counts, found.limits([3]))).all()
    assert (np.diff(below) >= 0).all()
    assert (np.diff(above) <= 0).all()
    assert min(below.min(), above.min()) > 0


def test_calibrated_tails_of_large_counts_are_students(fit):
    history = 1e6 + 1000 * np.array(HISTORY)
    scores = np.array([-2.0, -1, 0, 1, 2])
    counts = np.rint(history.mean() + scores * history.std(ddof=1) * np.sqrt(1 + 1 / 8))
    found = fit(history, 1, method="calibrated", nboot=100_000).tails(counts, np.full(len(counts), 1))
    np.testing.assert_allclose(found, [stats.t.cdf(scores, 7), stats.t.sf(scores, 7)], rtol=0.06)


def test_the_other_methods_have_normal_tails(fit):
    counts, mean = np.array([0.0, 18, 90]), np.mean(HISTORY)
    for method, model, variance in (("c-chart", "poisson", mean), ("simple", "poisson", mean * (1 + 1 / 8))):
        normal = stats.norm(mean, np.sqrt(variance))
        np.testing.assert_allclose(
            fit(HISTORY, 1, model, method).tails(counts, np.full(len(counts), 1)),
            [normal.cdf(counts), normal.sf(counts)],
        )


@pytest.mark.parametrize("method", ["predictive", "calibrated"])
@pytest.mark.parametrize("kind", ["within", "between"])
def test_a_trials_tails_agree_with_its_verdicts(fit, method, kind):
    found, offsets = fit(HISTORY, 3, method=method, level=LEVELS[:2]), np.array([3.0, 6, 3, 2])
    limits = found.limits(offsets.tolist(), kind)
    for step in (0, 1):
        for counts in (
            [at[1].covered(found.options.endpoint)[1] + step for at in limits],
            [at[0].covered(found.options.endpoint)[0] - step for at in limits],
        ):
            tails = found.tails(np.array(counts), offsets, kind)
            assert (under_share(found, tails) == outside(found, np.array(counts), limits)).all()


@pytest.mark.parametrize("model", ["quasi-poisson", "negative-binomial", "beta-binomial"])
@pytest.mark.parametrize("kind", ["within", "between"])
def test_a_trials_tail_is_the_chance_of_so_extreme_a_trial_under_the_models_own_sampler(fit, model, kind):
    found, offsets = fit(3 * np.array(HISTORY), 200, model), np.array([200.0, 200, 200, 400])
    nodes, rng = found.posterior.nodes(18.0, 1), np.random.default_rng(1)
    sample = found.model.sample_within if kind == "within" else found.model.sample
    sizes = rng.multinomial(100_000, np.exp(nodes.log_weight))
    trials = np.vstack(
        [
            sample(found.model.from_moments(mean / 200, 1 + excess, 200), offsets, size, rng)
            for mean, excess, size in zip(nodes.mean, nodes.excess, sizes, strict=True)
            if size
        ]
    )
    extreme = np.min(
        [found.tails(column, np.full(len(column), offset)) for column, offset in zip(trials.T, offsets, strict=True)],
        axis=0,
    )
    counts = np.array([18.0, 55, 110, 110])
    own, adjusted = found.tails(counts, offsets, None), found.tails(counts, offsets, kind)
    for side, row in ((0, 0), (1, 2)):
        chance = np.mean((extreme[side] < own[side][row]) / 2 + (extreme[side] <= own[side][row]) / 2)
        assert adjusted[side][row] == pytest.approx(chance, abs=4 * np.sqrt(chance / len(trials)))
        assert adjusted[side][row] > own[side][row]


@pytest.mark.parametrize("model", ["quasi-poisson", "beta-binomial"])
def test_a_trial_of_large_counts_that_share_their_draw_is_one_cluster(fit, model):
    found = fit(1e7 + 1e5 * np.array(HISTORY), 1e8, model, side="upper")
    (alone,), (shared,) = found.limits([1e8])[0], found.limits([1e8] * 4, "within")[0]
    assert shared.upper - shared.expected == pytest.approx(alone.upper - alone.expected, rel=0.02)


def test_a_trial_of_one_has_the_pointwise_limits_and_within_needs_a_shared_draw(fit):
    assert fit(HISTORY, 3).limits([3], "between") == fit(HISTORY, 3).limits([3])
    with pytest.raises(pi.InputError, match="no sample_within"):
        fit(HISTORY, 3, "generalized-poisson").limits([3, 3], "within")


@pytest.mark.parametrize("method", ["predictive", "calibrated", "simple"])
def test_a_quasi_poisson_total_is_one_large_cluster(fit, method):
    expected, *tails = fit(HISTORY, 3, method=method).total_tails(110, np.array([3.0, 4, 5]))
    assert expected == pytest.approx(4 * np.mean(HISTORY))
    np.testing.assert_allclose(tails, np.ravel(fit(HISTORY, 3).tails(np.array([110.0]), np.array([12.0]))), rtol=1e-6)


@pytest.mark.parametrize("model", ["negative-binomial", "beta-binomial", "zero-inflated-negative-binomial"])
def test_a_total_of_large_counts_has_the_two_sample_t_test(fit, model):
    history, new = 1e7 + 1e4 * np.array(HISTORY), 40
    total = new * (history.mean() + 3 * history.std(ddof=1) * np.sqrt(1 / 8 + 1 / new))
    _, _, above = fit(history, 1e8, model, "simple").total_tails(round(total), np.full(new, 1e8))
    assert above == pytest.approx(stats.t.sf(3, 7), rel=0.05)


def test_a_charts_total_has_the_charts_own_law(fit):
    expected, _, above = fit(HISTORY, 3, method="u-chart").total_tails(100, np.array([3.0, 9]))
    assert (expected, above) == pytest.approx((74, stats.norm.sf(100, 74, np.sqrt(74))))
