"""The share of the variance between studies."""

import numpy as np
import pytest

from predint_py.stability.components import between_share


def test_counts_with_equal_offsets_follow_the_dispersion():
    counts = np.array([10.0, 25, 18, 40, 22])
    for offset in (1e-3, 3):
        found = between_share(counts, np.full(5, offset), proportion=False)
        assert found.share == pytest.approx(1 - counts.mean() / counts.var(ddof=1))


def test_it_recovers_the_components_at_unequal_offsets():
    rng = np.random.default_rng(1)
    plates = rng.integers(2, 9, 40_000).astype(float)
    found = between_share(rng.poisson(rng.gamma(25, 0.8, len(plates)) * plates), plates, proportion=False)
    assert found.between == pytest.approx(25 * 0.8**2, rel=0.03)
    assert found.share_at(1) == pytest.approx(16 / (16 + 20), rel=0.03)


def test_a_single_trials_share_is_the_intraclass_correlation():
    rng = np.random.default_rng(1)
    sizes = rng.integers(10, 60, 40_000)
    found = between_share(rng.binomial(sizes, rng.beta(2, 7, len(sizes))), sizes.astype(float), proportion=True)
    assert found.share_at(1) == pytest.approx(1 / (2 + 7 + 1), rel=0.03)


def test_less_scatter_than_chance_gives_a_share_of_zero():
    assert between_share(np.array([20.0, 21, 20]), np.ones(3), proportion=False).share == 0


@pytest.mark.parametrize(("counts", "sizes"), [([], []), ([3], [9]), ([0, 0], [9, 9]), ([0, 1, 1], [1, 1, 1])])
def test_the_share_is_missing_where_the_data_cannot_tell(counts, sizes):
    assert np.isnan(between_share(np.array(counts, float), np.array(sizes, float), proportion=True).share)
