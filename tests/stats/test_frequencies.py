"""The frequencies behind a rootogram, against SciPy's distributions."""

import numpy as np
import pytest
from scipy import stats

import predint_py as pi
from predint_py.stats.frequencies import frequencies
from predint_py.stats.models.checked import history_fit

POISSON = pi.get_model("poisson")


def chances(tallied, cdf):
    """Return each cluster's probability of each bin, with a row for each bin."""
    up_to = cdf(np.append(tallied.highest[0] - tallied.width, tallied.highest[:-1])[:, None])
    return np.diff(up_to, axis=0, append=1)


@pytest.mark.parametrize(("rate", "clusters"), [(0.3, 12), (4, 40), (5000, 36), (3, 3000)])
def test_expected_frequencies_are_sums_over_clusters_with_their_own_offsets(rate, clusters):
    rng = np.random.default_rng(1)
    offsets = rng.uniform(1, 4, clusters)
    counts = rng.poisson(rate * offsets).astype(float)
    tallied = frequencies(POISSON, {"lambda": rate}, counts, offsets)
    exact = chances(tallied, stats.poisson(rate * offsets).cdf).sum(axis=1)
    # The root of a frequency has an SD of at most 1/2, and at least 400 histories are drawn.
    assert np.sqrt(tallied.expected) == pytest.approx(np.sqrt(exact), abs=4 * 0.5 / np.sqrt(400))
    edges = [*(tallied.highest - tallied.width + 0.5), np.inf]
    assert tallied.observed.tolist() == np.histogram(counts, edges)[0].tolist()
    assert tallied.observed.sum() == clusters
    assert len(tallied.observed) <= 32


def test_with_equal_offsets_the_band_is_the_central_95_per_cent_of_a_binomial():
    counts = np.random.default_rng(2).poisson(6, 40).astype(float)
    tallied = frequencies(POISSON, {"lambda": 6.0}, counts, np.ones(40))
    frequency = stats.binom(40, chances(tallied, stats.poisson(6).cdf)[:, 0])
    error = 4 * np.sqrt(0.025 * 0.975 / 10_000)
    assert (frequency.cdf(tallied.lower - 1) < 0.025 + error).all()
    assert (frequency.cdf(tallied.lower) > 0.025 - error).all()
    assert (frequency.sf(tallied.upper) < 0.025 + error).all()
    assert (frequency.sf(tallied.upper - 1) > 0.025 - error).all()


@pytest.mark.parametrize(
    ("name", "truth", "offsets"),
    [
        ("quasi-poisson", {"lambda": 8, "phi": 3}, np.full(66, 3.0)),
        ("negative-binomial", {"lambda": 300, "kappa": 0.1}, np.linspace(1, 3, 36)),
        ("beta-binomial", {"pi": 0.1, "rho": 0.05}, np.full(200, 50.0)),
    ],
)
def test_at_least_95_per_cent_of_the_bars_of_a_true_model_end_within_the_band(name, truth, offsets):
    model, outside = pi.get_model(name), []
    for counts in model.sample(truth, offsets, 40, np.random.default_rng(3)).astype(float):
        tallied = frequencies(model, history_fit(model, counts, offsets)[0], counts, offsets)
        outside += list((tallied.observed < tallied.lower) | (tallied.observed > tallied.upper))
    assert 0 < np.mean(outside) < 0.05


def test_small_counts_have_a_bin_each_and_the_zeros_of_large_ones_have_their_own():
    offsets = np.ones(8)
    small = frequencies(POISSON, {"lambda": 2.0}, np.array([0.0, 0, 1, 2, 2, 2, 3, 6]), offsets)
    assert (small.width, small.observed[:4].tolist()) == (1, [2, 1, 3, 1])
    large = frequencies(POISSON, {"lambda": 70.0}, np.array([0.0, 0, 1, 90, 95, 100, 110, 120]), offsets)
    assert (large.width, large.highest[:2].tolist(), large.observed[:2].tolist()) == (10, [0, 10], [2, 1])


def test_one_far_count_goes_into_the_last_bin():
    counts = np.append(np.tile([1.0, 2, 3, 4], 10), 5000)
    tallied = frequencies(POISSON, {"lambda": 2.5}, counts, np.ones(41))
    assert (tallied.width, tallied.observed[-1]) == (1, 1)
