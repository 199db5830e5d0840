"""The fast ways of drawing give the very numbers of plain ones, so a saved seed keeps its limits."""

import numpy as np
import pytest
from scipy import stats

from predint_py.stats.sampling.numpy_source import NumpySource
from predint_py.stats.sampling.table import CountTable


def plain_draws(cdfs, bits, rng, size):
    """Inversion. A random word picks a cell, and a further number the point in it where the count depends on that."""
    step, columns = max(1, 2**15 // size), []
    for top in range(0, len(cdfs), step):
        block = cdfs[top : top + step]
        raw = rng.integers(0, 2**64, -(-len(block) * size // 4), dtype=np.uint64)
        words = (raw[:, None] >> np.arange(0, 64, 16, dtype=np.uint64) & np.uint64(65535)).ravel()
        for cdf, cluster_words in zip(block, words[: len(block) * size].reshape(-1, size), strict=True):
            cell = (cluster_words // 2 ** (16 - bits)).astype(float)
            mixed = np.isin(cell, np.floor(cdf * 2**bits))
            cell[mixed] += rng.random(mixed.sum())
            columns.append(cdf.searchsorted(cell / 2**bits, side="right"))
    return np.transpose(columns)


@pytest.mark.parametrize("generator", [np.random.PCG64, np.random.MT19937])
@pytest.mark.parametrize("narrow", [False, True])
@pytest.mark.parametrize(
    ("means", "rows", "size", "bits"),
    [([25], [0] * 66, 5000, 15), ([400], [0], 9999, 12), ([3, 90, 400], [2, 0, 1, 1] * 5, 3001, 13), ([9], [0], 7, 4)],
)
def test_table_draws_are_those_of_plain_inversion(means, rows, size, bits, narrow, generator):
    first = np.maximum(np.array(means) - 150.0, 0)
    counts = first[:, None] + np.arange(300)
    table = CountTable(np.log(np.array(means)[:, None] / counts[:, 1:]), first, np.array(rows), size, narrow=narrow)
    mass = stats.poisson.pmf(counts, np.array(means)[:, None]).cumsum(axis=1)
    ours, plain = (np.random.Generator(generator(1)) for _ in range(2))
    for _ in range(2):
        drawn = table.draw(ours, size)
        assert drawn.dtype == (np.int16 if narrow else float)
        assert np.array_equal(drawn, plain_draws((mass / mass[:, -1:])[rows], bits, plain, size) + first[rows])


def test_counts_past_16_bits_are_never_narrow():
    draws = [
        NumpySource(np.random.default_rng(1), narrow=narrow).gamma_poisson(np.array([32_700.0]), np.zeros(1), 10**5)(99)
        for narrow in (False, True)
    ]
    assert draws[0].max() > 2**15
    assert np.array_equal(*draws)


@pytest.mark.parametrize("sizes", [[9000.0], [9000.0, 4000, 30]])
def test_direct_draws_are_numpys(sizes):
    sizes, rng = np.array(sizes), np.random.default_rng(1)
    source, shape = NumpySource(np.random.default_rng(1)), (50, len(sizes))
    counts = source.gamma_poisson(sizes, np.full(len(sizes), 0.125), 50)(50)
    assert np.array_equal(counts, rng.poisson(rng.gamma(8, sizes / 8, shape)))
    counts = source.beta_binomial(sizes, 0.25, np.full(len(sizes), 16.0), 50)(50)
    assert np.array_equal(counts, rng.binomial(sizes.astype(int), rng.beta(4, 12, shape)))
