import numpy as np
import pytest

from predint_py.stats.endpoints import COUNT, PROPORTION
from predint_py.stats.stability.components import between_share


@pytest.mark.parametrize("offset", [1, 3, 0.001])
def test_with_equal_offsets_the_share_follows_from_the_dispersion(offset):
    counts = np.array([60.0, 95, 70, 88, 52])
    assert between_share(COUNT, counts, np.full(5, offset)) == pytest.approx(1 - counts.mean() / counts.var(ddof=1))


def test_the_share_of_gamma_poisson_counts_is_that_of_a_typical_study():
    rng = np.random.default_rng(1)
    plates = rng.integers(1, 6, 20_000).astype(float)
    share = between_share(COUNT, rng.poisson(rng.gamma(25, 0.8, len(plates)) * plates), plates)
    assert share == pytest.approx(16 / (16 + 20 / plates.mean()), rel=0.03)


def test_the_share_of_proportions_follows_from_their_intraclass_correlation():
    rng = np.random.default_rng(2)
    sizes, rho = rng.integers(2, 10, 20_000), 1 / (2 + 7 + 1)
    share = between_share(PROPORTION, rng.binomial(sizes, rng.beta(2, 7, len(sizes))), sizes.astype(float))
    assert share == pytest.approx(rho / (rho + (1 - rho) / sizes.mean()), rel=0.03)


def test_the_share_is_never_negative():
    assert between_share(COUNT, np.array([20.0, 21, 20]), np.ones(3)) == 0


@pytest.mark.parametrize(("counts", "sizes"), [([], []), ([3], [10]), ([0, 0], [10, 10]), ([0, 1], [1, 1])])
def test_a_share_that_cannot_be_known_is_nan(counts, sizes):
    assert np.isnan(between_share(PROPORTION, np.array(counts, float), np.array(sizes, float)))
