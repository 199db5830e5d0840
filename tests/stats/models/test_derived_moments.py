"""The moments of a derived model, against those that theory gives."""

import pickle

import cloudpickle
import numpy as np
import pytest
from scipy import stats

import predint_py as pi


def negative_binomial():
    return pi.model_from_distribution(
        "nb", lambda mean, k: stats.nbinom(1 / k, 1 / (1 + k * mean)), parameters={"k": (0, None)}
    )


NB = negative_binomial()
BB = pi.model_from_distribution(
    "bb",
    lambda mean, size, rho: stats.betabinom(size, mean / size * (1 / rho - 1), (1 - mean / size) * (1 / rho - 1)),
    parameters={"rho": (0, 1)},
)


@pytest.mark.parametrize("mean", [1e-3, 1, 25, 530, 2020, 2080, 1e4, 1e7])
@pytest.mark.parametrize("k", [1e-8, 0.01, 1, 50])
def test_the_variance_of_counts(mean, k):
    assert NB.variance({"lambda": mean, "k": k}, 1) == pytest.approx(mean * (1 + k * mean), rel=3e-4)


@pytest.mark.parametrize("size", [1, 2, 50, 1023, 1024, 4100, 65_600, 77_777])
@pytest.mark.parametrize(("pi_", "rho"), [(0.001, 0.01), (0.5, 1e-7), (0.5, 0.7), (0.999, 0.1)])
def test_the_variance_of_successes(size, pi_, rho):
    expected = size * pi_ * (1 - pi_) * (1 + (size - 1) * rho)
    assert BB.variance({"pi": pi_, "rho": rho}, size) == pytest.approx(expected, rel=3e-4)


def test_a_second_peak_and_impossible_counts_are_not_taken_for_the_end_of_the_tail():
    def rare_bursts(y, mean):
        return np.logaddexp(
            np.log(0.99) + stats.poisson.logpmf(y, 0), np.log(0.01) + stats.poisson.logpmf(y, 100 * mean)
        )

    bursts = pi.model_from_distribution("bursts", log_pmf=rare_bursts)
    assert bursts.variance({"lambda": 4}, 1) == pytest.approx(4 + 99 * 4**2, rel=3e-4)
    pairs = pi.model_from_distribution("pairs", log_pmf=lambda y, mean: stats.poisson.logpmf(y / 2, mean / 2))
    assert pairs.variance({"lambda": 60}, 1) == pytest.approx(120)


def test_many_variances_are_interpolated_closely_whatever_was_asked_before():
    rng = np.random.default_rng(1)
    fits = {"lambda": np.exp(rng.uniform(-2, 4, (2000, 1))), "k": np.exp(rng.uniform(-9, 1, (2000, 1)))}
    offsets = np.array([1, 3.0])
    mean = fits["lambda"] * offsets
    assert NB.variance(fits, offsets) == pytest.approx(mean * (1 + fits["k"] * mean), rel=1e-3)
    few = {name: values[:5] for name, values in fits.items()}
    assert negative_binomial().variance(few, offsets) == pytest.approx(NB.variance(few, offsets), rel=1e-7)


@pytest.mark.parametrize(("rate", "dispersion"), [(0.01, 1.5), (8, 1.01), (8, 3), (8, 900), (2e4, 12)])
def test_from_moments(rate, dispersion):
    expected = {"lambda": rate, "k": (dispersion - 1) / (3 * rate)}
    assert NB.from_moments(rate, dispersion, 3) == pytest.approx(expected, rel=1e-3)


def test_from_moments_of_proportions_and_at_the_limit():
    assert BB.from_moments(0.2, 3, 41) == pytest.approx({"pi": 0.2, "rho": 2 / 40}, rel=1e-5)
    assert NB.variance(NB.from_moments(8, 1, 3), 3) == pytest.approx(24, rel=1e-3)


def test_moments_that_no_member_has_are_refused():
    with pytest.raises(pi.InputError, match="cannot have a dispersion of 0.5. The nearest that it has is 1"):
        NB.from_moments(8, 0.5, 3)
    geometric = pi.model_from_distribution("geometric", lambda mean: stats.geom(1 / (1 + mean), loc=-1))
    assert geometric.from_moments(2, 7, 3) == {"lambda": 2}
    with pytest.raises(pi.InputError, match="The nearest that it has is 7"):
        geometric.from_moments(2, 3, 3)


def test_log_pmf_broadcasts_in_any_shape():
    rng = np.random.default_rng(2)
    shapes = [((), (), ()), ((), (7,), (1,)), ((4, 1), (7,), (7,)), ((7,), (7,), (7,)), ((2, 4, 1), (4, 7), (4, 7))]
    for of_params, of_counts, of_offsets in shapes:
        rate, k = rng.uniform(1, 5, (2, *of_params))
        counts, offsets = rng.integers(0, 20, of_counts), rng.choice([1, 1, 1, 2, 3.5], of_offsets)
        expected = stats.nbinom.logpmf(counts, 1 / k, 1 / (1 + k * rate * offsets))
        assert NB.log_pmf({"lambda": rate, "k": k}, counts, offsets) == pytest.approx(expected)


def test_a_model_travels_to_another_process_without_its_lattices():
    fits = {"lambda": np.array([3.0, 4]), "k": np.array([0.1, 0.2])}
    variance, packed = NB.variance(fits, 1), cloudpickle.dumps(NB)
    assert len(packed) < 20_000
    assert pickle.loads(packed).variance(fits, 1) == pytest.approx(variance, rel=1e-7)
