import numpy as np
import pytest
from scipy import stats

from predint_py.stats.endpoints import COUNT, PROPORTION, Measurement, Totals
from predint_py.stats.stability.comparison import chance_of_reaching, compare
from predint_py.stats.stability.recent import ALPHA, StratumSeries, recent_changes


def typical(distribution, offset=1.0):
    """A long history with just this distribution."""
    counts = distribution.pmf(np.arange(201)).cumsum().searchsorted((np.arange(3000) + 0.5) / 3000)
    return Totals.single(counts.astype(float), np.full(3000, offset))


@pytest.mark.parametrize(
    ("endpoint", "distribution", "offset"),
    [(COUNT, stats.poisson(8), 1), (COUNT, stats.poisson(0.3), 1), (COUNT, stats.nbinom(2, 0.2), 1),
     (PROPORTION, stats.binom(40, 0.9), 40), (PROPORTION, stats.betabinom(200, 10, 10), 200)],
)  # fmt: skip
def test_after_a_long_history_the_chance_of_a_result_is_that_of_its_distribution(endpoint, distribution, offset):
    history = typical(distribution, offset)
    for value in distribution.ppf([0.01, 0.3, 0.7, 0.99]):
        for side, exact in ((1, distribution.sf(value - 1)), (-1, distribution.cdf(value))):
            chance = chance_of_reaching(endpoint, history, value, offset, side)
            assert chance == pytest.approx(exact, abs=min(0.025, 0.3 * exact))


def test_measurements_of_equal_size_get_the_two_sample_t_test():
    rng = np.random.default_rng(1)
    before, later = rng.normal(10, 1, 12), rng.normal(12, 1, 5)
    chance = compare(Measurement(), Totals.single(before, np.ones(12)), Totals.single(later, np.ones(5)), 1).chance()
    assert chance == pytest.approx(stats.ttest_ind(later, before, alternative="greater").pvalue, rel=0.01)


def test_few_stable_boards_have_a_signal_and_a_doubled_ward_mostly_comes_first():
    """benchmarks/status.py measures both closely. The bounds here are three standard errors from 5 % and 85 %."""
    rng, means = np.random.default_rng(2), np.full((8, 30), 8.0)

    def p_values():
        counts = rng.negative_binomial(means / 0.5, 1 / 1.5).astype(float)
        strata = [StratumSeries(Totals.single(row, np.ones(30)), np.arange(30), 20) for row in counts]
        return np.array([stratum.strongest.p_value for stratum in recent_changes(COUNT, strata)])

    assert np.mean([p_values().min() < ALPHA for _ in range(60)]) < 0.135
    means[0, 23:] *= 2
    boards = [p_values() for _ in range(40)]
    assert np.mean([board.argmin() == 0 and board[0] < ALPHA for board in boards]) > 0.68
