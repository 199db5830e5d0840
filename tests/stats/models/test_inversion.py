import numpy as np
import pytest
from scipy import stats

import predint_py as pi
from predint_py.stats.models.inversion import inverse_cdf

UNIFORMS = np.random.default_rng(1).random((4000, 3))


def test_counts_are_the_quantiles_of_the_uniforms():
    offsets = np.array([3, 0.2, 3])
    counts_at = inverse_cdf(pi.get_model("negative-binomial"), {"lambda": 8, "kappa": 0.4}, offsets)
    assert (counts_at(UNIFORMS) == stats.nbinom.ppf(UNIFORMS, 2.5, 1 / (1 + 0.4 * 8 * offsets))).all()


def test_successes_are_the_quantiles_of_the_uniforms():
    sizes = np.array([1.0, 50, 700])
    counts_at = inverse_cdf(pi.get_model("beta-binomial"), {"pi": 0.2, "rho": 1 / 6}, sizes)
    for counts, uniforms, size in zip(counts_at(UNIFORMS).T, UNIFORMS.T, sizes, strict=True):
        assert (counts == stats.betabinom.pmf(np.arange(size + 1), size, 1, 4).cumsum().searchsorted(uniforms)).all()


@pytest.mark.parametrize("mean", [530, 3e3, 1e5, 1e8])
@pytest.mark.parametrize("kappa", [1e-9, 0.01, 2])
def test_large_counts_in_bins_keep_their_distribution(mean, kappa):
    counts = inverse_cdf(pi.get_model("negative-binomial"), {"lambda": mean, "kappa": kappa}, np.ones(3))(UNIFORMS)
    truth = stats.nbinom(1 / kappa, 1 / (1 + kappa * mean))
    # Each uniform number lies in its count's step of the distribution function, but for the slope within a bin.
    assert (truth.cdf(counts - 1) - 0.01 < UNIFORMS).all()
    assert (truth.cdf(counts) + 0.01 > UNIFORMS).all()


def test_probabilities_that_do_not_sum_to_one_are_refused():
    class Short(type(pi.get_model("poisson"))):
        def log_pmf(self, params, counts, offsets):
            return super().log_pmf(params, counts, offsets) + np.log(0.9)

    with pytest.raises(pi.FitError, match="sum to 0.9, and not to 1"):
        inverse_cdf(Short(), {"lambda": 3}, np.ones(2))
