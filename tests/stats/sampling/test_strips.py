"""Wide distributions are drawn by rejection. The tries that stand must have exactly scipy's distribution."""

import math

import numpy as np
import pytest
from scipy import special, stats

from predint_py.stats.sampling.families import BetaBinomials, GammaPoissons, log_gamma
from predint_py.stats.sampling.numpy_source import EachAlone, NumpySource
from predint_py.stats.sampling.strips import Strips

ONE = np.zeros(1, np.intp)


def gamma_poisson(mean, excess):
    return GammaPoissons(np.array([mean], float), np.array([excess], float)), stats.nbinom(
        mean / excess, 1 / (1 + excess)
    )


def beta_binomial(size, a, b):
    return BetaBinomials(np.array([size], float), a / (a + b), np.array([1 / (a + b)])), stats.betabinom(size, a, b)


CASES = [
    *(gamma_poisson(*case) for case in [(1400, 150), (2, 900), (300, 300), (330, 300), (2e5, 0.5), (4e4, 9e3), (3, 1)]),
    *(beta_binomial(*case) for case in [(8500, 9, 50), (6000, 0.02, 30), (6000, 30, 0.02), (9000, 1, 1.2), (7, 2, 3)]),
    *(beta_binomial(*case) for case in [(9000, 1.6, 0.5), (20_000, 3e4, 7e4), (40_000, 0.7, 4000), (5001, 500, 1)]),
]


@pytest.mark.parametrize(("family", "reference"), CASES)
def test_evenly_spread_numbers_give_the_distribution(family, reference):
    """Multiples of the golden ratio are spread so evenly that they show errors ten times under Monte Carlo's."""
    uniform = np.arange(1, 10**6) * (math.sqrt(5) - 1) / 2 % 1
    counts, refused = Strips(family, ONE).tries(ONE, uniform[None])
    assert len(refused) < 0.15 * len(uniform)
    support = np.arange(family.first[0], family.last[0] + 1)
    observed = np.bincount((np.delete(counts, refused) - support[0]).astype(int), minlength=len(support))
    expected = reference.pmf(support).cumsum()
    assert expected[-1] == pytest.approx(1, abs=1e-8)
    assert np.abs(observed.cumsum() / observed.sum() - expected).max() < 1e-4


@pytest.mark.parametrize(("family", "reference"), CASES)
def test_the_outline_and_the_probabilities_are_scipys(family, reference):
    support = np.arange(family.first[0], family.last[0] + 1)
    expected = reference.logpmf(support)
    assert family.has_outline().all()
    assert np.ptp(family.log_mass(support, ONE) - expected) < 1e-7
    assert reference.logpmf(family.outline().mode[0]) == pytest.approx(expected.max(), abs=1e-9)
    beyond = np.r_[support[0] - np.arange(1, 50_000), support[-1] + np.arange(1, 50_000)]
    assert reference.pmf(beyond).sum() < 1e-16


def test_log_gamma():
    x = np.geomspace(1e-12, 1e4, 500)
    assert log_gamma(x) + math.log(2 * math.pi) / 2 == pytest.approx(special.gammaln(x), abs=1e-9)


@pytest.mark.parametrize("tries_per_draw", [None, 1.0], ids=["enough spares", "too few"])
@pytest.mark.parametrize("size", [1, 300, 30_000])
def test_a_refused_try_gives_way_to_the_next_spare_one(size, tries_per_draw):
    strips = Strips(GammaPoissons(np.array([2.0, 1400, 9000]), np.full(3, 400.0)), np.array([2, 0, 1, 2]))
    strips._tries_per_draw = tries_per_draw or strips._tries_per_draw
    uniform = np.random.default_rng(1).random((1, 2 * size + 50))
    for row, drawn in zip([2, 0, 1, 2], strips.draw(np.random.default_rng(1), size, alike=True).T, strict=True):
        counts, refused = strips.tries(np.array([row]), uniform)
        tries = np.where(np.isin(np.arange(counts.size), refused), None, counts[0]).tolist()
        spares = (count for count in tries[size:] if count is not None)
        assert drawn.tolist() == [next(spares) if count is None else count for count in tries[:size]]


@pytest.mark.parametrize("total", [50, 10_000])
@pytest.mark.parametrize("sizes", [[3, 41, 700, 701], [9000, 7000], [9, 4999, 5000, 5001, 60_000, 2**24]])
@pytest.mark.parametrize(
    "sampler",
    [
        lambda source, n, total: source.gamma_poisson(n * 0.2, np.full(len(n), 0.1), total),
        lambda source, n, total: source.gamma_poisson(n * 0.2, np.zeros(len(n)), total),
        lambda source, n, total: source.beta_binomial(n, 0.5, np.full(len(n), 60.0), total),
        lambda source, n, total: source.beta_binomial(n, 0.01, n / 2, total),
        lambda source, n, total: source.beta_binomial(n, 0.3, np.full(len(n), 0.5), total),
    ],
)
def test_clusters_drawn_together_get_what_each_gets_alone(sampler, sizes, total):
    seed, sizes = np.random.SeedSequence(1), np.array(sizes, float)
    alone = [sampler(NumpySource(np.random.default_rng(seed)), size, total)(total) for size in sizes[:, None]]
    assert np.array_equal(sampler(EachAlone(seed), sizes, total)(total), np.hstack(alone))
