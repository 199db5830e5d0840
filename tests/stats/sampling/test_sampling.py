"""The samplers against scipy's distributions."""

import numpy as np
import pytest
from scipy import stats

import predint_py as pi
from predint_py.stats.sampling import numpy_source
from predint_py.stats.sampling.numpy_source import NumpySource
from predint_py.stats.sampling.r_stream import RSource
from predint_py.stats.sampling.table import CountTable

DRAWS = 200_000


@pytest.fixture(params=["table", "strips", "direct", "R"])
def source(request, monkeypatch):
    monkeypatch.setattr(numpy_source, "_most_entries", lambda _: 2**30 if request.param == "table" else 0)
    monkeypatch.setattr(numpy_source, "_MAX_IN_STRIPS", 9 if request.param == "strips" else 0)
    return RSource(pi.RStream(1)) if request.param == "R" else NumpySource(np.random.default_rng(1))


def assert_fits(draws, reference):
    """A chi-squared test whose outer bins hold about 20 draws, so that the tails count."""
    tail = np.geomspace(20 / len(draws), 0.5, 25)
    edges = np.unique(reference.ppf(np.r_[tail, 1 - tail]))
    expected = np.diff(np.r_[0, reference.cdf(edges), 1]) * len(draws)
    observed = np.bincount(np.searchsorted(edges, draws), minlength=len(expected))
    possible = expected > 1e-6
    assert not observed[~possible].any()
    assert stats.chisquare(observed[possible], expected[possible], sum_check=False).pvalue > 1e-5


@pytest.mark.parametrize(("mean", "kappa"), [(0.02, 40), (0.5, 0), (25, 0.08), (25, 3), (300, 1e-5), (2e4, 1e-3)])
def test_gamma_poisson(source, mean, kappa):
    means = mean * np.array([1, 2.5, 1])
    draws = source.gamma_poisson(means, np.full(3, float(kappa)), DRAWS)(DRAWS)
    for column, mu in zip(draws.T, means, strict=True):
        assert_fits(column, stats.nbinom(1 / kappa, 1 / (1 + kappa * mu)) if kappa else stats.poisson(mu))
    assert abs(np.corrcoef(draws.T)[0, 2]) < 5 / DRAWS**0.5


@pytest.mark.parametrize(("size", "prob", "weight"), [(50, 0.28, 40), (8, 0.5, 0.4), (60, 0.98, 5), (400, 0.3, 900)])
def test_beta_binomial(source, size, prob, weight):
    sizes = np.array([size, size // 2], dtype=float)
    draws = source.beta_binomial(sizes, prob, np.full(2, float(weight)), DRAWS)(DRAWS)
    for column, n in zip(draws.T, sizes, strict=True):
        pmf = stats.betabinom.pmf(np.arange(n + 1), n, prob * weight, (1 - prob) * weight)
        assert_fits(column, stats.rv_discrete(values=(np.arange(n + 1), pmf / pmf.sum())))


@pytest.mark.parametrize("total", [10, 10**6])
def test_binomial_without_overdispersion(total):
    sizes = np.array([40.0, 400, 9, 40])
    draw = NumpySource(np.random.default_rng(1)).beta_binomial(sizes, 0.2, np.full(4, np.inf), total)
    for column, size in zip(draw(DRAWS).T, sizes, strict=True):
        assert_fits(column, stats.binom(size, 0.2))


def test_unequal_sizes_without_overdispersion_give_about_binomial_limits():
    data = {"y": [4, 10, 80, 21, 6], "n": [20, 50, 400, 100, 30]}
    with pytest.warns(pi.PredintWarning):
        row = pi.control_limits(data, "y", size="n", model="beta-binomial", new_size=100, rng=1).to_frame().iloc[0]
    prob = 121 / 600
    half = stats.norm.ppf(0.975) * np.sqrt(100 * prob * (1 - prob) * (1 + 100 / 600))
    assert [row["lower"], row["upper"]] == pytest.approx([100 * prob - half, 100 * prob + half], abs=1.5)


@pytest.mark.parametrize(("mean", "kappa"), [(0.01, 300), (25, 0.08), (5000, 0.002), (3, 20)])
def test_table_holds_the_far_tails(mean, kappa):
    table = NumpySource(np.random.default_rng()).gamma_poisson(np.array([mean]), np.array([kappa]), 10**7).func.__self__
    counts = np.arange(len(table._stacked_cdf)) + table._first.item()
    reference = stats.nbinom(1 / kappa, 1 / (1 + kappa * mean))
    assert np.abs(table._stacked_cdf - reference.cdf(counts)).max() < 1e-11
    assert reference.sf(counts[-1]) + reference.cdf(counts[0] - 1) < 1e-15


def test_coarse_guide_and_a_32_bit_generator_lose_nothing():
    table = CountTable(np.log(30 / np.arange(1.0, 120))[None], np.zeros(1), np.zeros(1, int), total=1)
    assert_fits(table.draw(np.random.Generator(np.random.MT19937(1)), DRAWS)[:, 0], stats.poisson(30))


@pytest.mark.parametrize("name", ["quasi-poisson", "negative-binomial", "quasi-binomial", "beta-binomial"])
def test_a_shared_draw_keeps_each_clusters_distribution(name):
    model, offsets = pi.get_model(name), np.array([20.0, 60.0])
    params = model.from_moments(0.3, 4, 40)
    draws = model.sample_within(params, offsets, 50_000, np.random.default_rng(1))
    for column, offset in zip(draws.T, offsets, strict=True):
        support = np.arange(300.0)
        assert_fits(column, stats.rv_discrete(values=(support, np.exp(model.log_pmf(params, support, offset)))))
    assert np.corrcoef(draws.T)[0, 1] > 0.5


def test_stream_continues_and_can_be_switched_off():
    pi.set_seed(7)
    first, second = pi.rqpois(20, 50, 3), pi.rqpois(20, 50, 3)
    stream = pi.RStream(7)
    assert first.equals(pi.rqpois(20, 50, 3, rng=stream))
    assert second.equals(pi.rqpois(20, 50, 3, rng=stream))
    pi.set_seed(7)
    pi.set_seed(None)
    assert not first.equals(pi.rqpois(20, 50, 3))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda s: s.rgamma(2, -1), "shape"),
        (lambda s: s.rbinom(2, 5, 1.2), "prob"),
        (lambda s: s.rpois(2, float("nan")), "lambda_"),
        (lambda s: s.sample(3, 4), "replace=True"),
        (lambda s: pi.RStream(2**31), "seed"),
    ],
)
def test_stream_refuses_bad_parameters(call, words):
    with pytest.raises(pi.InputError, match=words):
        call(pi.RStream(1))
