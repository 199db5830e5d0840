"""Run rules, and the scores they are applied to."""

import itertools

import numpy as np
import pytest
from scipy import stats

from predint_py.errors import InputError
from predint_py.stats.endpoints import COUNT, PROPORTION
from predint_py.stats.methods.history import History
from predint_py.stats.methods.options import make_options
from predint_py.stats.methods.predictive import Predictive
from predint_py.stats.methods.quadrature.predictive_counts import PredictiveCounts
from predint_py.stats.models.registry import get_model
from predint_py.stats.stability.runs import RULES, anhoej_limits, run_rules, widened_limits
from predint_py.stats.stability.scores import model_scores


def tails_of(family):
    def tails(counts, offsets):
        half = family(offsets).pmf(counts) / 2
        return family(offsets).cdf(counts - 1) + half, family(offsets).sf(counts) + half

    return tails


def poisson_scores(counts, mean, clusters=None):
    history = None if clusters is None else np.ones(clusters)
    tails = tails_of(lambda offsets: stats.poisson(mean * offsets))
    return model_scores(np.array(counts, float), np.ones(len(counts)), tails, endpoint=COUNT, history=history)


@pytest.mark.parametrize("points", [1, 2, 6, 12, 24, 100, 2000])
def test_anhoejs_limits(points):
    longest = round(np.log2(points)) + 3
    assert anhoej_limits(points) == (longest, longest, stats.binom.ppf(0.05, points - 1, 0.5))


def test_points_on_the_centre_and_missing_points_neither_break_a_run_nor_count():
    runs = run_rules(np.array([-1, 1, -1, 1, 1, 0, 1, np.nan, 1, 1, 1, 1, 1, -1.0]))
    assert (runs.useful, runs.longest_run, runs.longest_run_max, runs.crossings) == (12, 8, 7, 4)
    assert [(signal.text, signal.side) for signal in runs.signals] == [("8 points in a row above the centre", 1)]
    assert np.flatnonzero(runs.marked()).tolist() == [3, 4, 6, 8, 9, 10, 11, 12]


@pytest.mark.parametrize(("lengths", "rules"), [([3] * 13 + [1], ["crossings"]), ([3] * 12 + [2, 1, 1], [])])
def test_too_few_crossings_signal(lengths, rules):
    runs = run_rules(np.repeat((-1.0) ** np.arange(len(lengths)), lengths))
    assert (runs.crossings, runs.crossings_min) == (len(lengths) - 1, 14)
    assert [signal.rule for signal in runs.signals] == rules


PATTERNS = [
    ("nelson", "outside", [0.1, -0.2, 3.1], [2]),
    ("nelson", "run", [0.5] * 9, range(9)),
    ("nelson", "trend", [-0.5, -0.3, -0.1, 0.1, 0.3, 0.5], range(6)),
    ("nelson", "alternating", [0.5, -0.5] * 7, range(14)),
    ("nelson", "two of three", [2.1, -0.5, 2.1], [0, 2]),
    ("nelson", "four of five", [1.1, 1.1, -0.5, 1.1, 1.1], [0, 1, 3, 4]),
    ("nelson", "hugging", [0.5, 0.5, -0.5] * 5, range(15)),
    ("nelson", "mixture", [1.5, 1.5, -1.5, -1.5] * 2, range(8)),
    ("nhs", "run", [0.5] * 7, range(7)),
    ("nhs", "trend", [-0.5, -0.3, -0.1, 0.1, 0.3, 0.5, 0.7], range(7)),
    ("nhs", "two of three", [2.1, 0.5, 2.1], [0, 2]),
]


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(("rules", "rule", "scores", "points"), PATTERNS)
def test_each_pattern_signals_at_its_last_point(rules, rule, scores, points, side):
    scores = side * np.array(scores)
    assert [(signal.rule, signal.points) for signal in run_rules(scores, rules=rules).signals] == [
        (rule, tuple(points))
    ]
    assert not run_rules(scores[:-1], rules=rules).signal


def test_nhs_wants_all_three_on_one_side_and_uses_the_limits():
    scores = np.array([2.1, -0.5, 2.1])
    assert not run_rules(scores, rules="nhs").signal
    assert run_rules(scores, [False, False, True], "nhs").marked().tolist() == [False, False, True]


@pytest.mark.parametrize("rules", RULES)
@pytest.mark.parametrize("scores", [[], [0.0], [np.nan, 0, 0], [1.0]])
def test_next_to_no_points_give_no_signal(rules, scores):
    assert not run_rules(np.array(scores), rules=rules).signal


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="anhoej"):
        run_rules(np.ones(3), rules="anhoj")
    with pytest.raises(InputError, match="each of the 3 scores"):
        run_rules(np.ones(3), [True])


@pytest.mark.parametrize("clusters", [2, 5, 20, 100])
@pytest.mark.parametrize(("mean", "high"), [(0.1, 1), (1.1, 2), (75, 77)])
@pytest.mark.parametrize("earlier", [0, 20])
def test_twelve_in_a_row_above_the_centre_signal(clusters, mean, high, earlier):
    runs = run_rules(poisson_scores([high, 0] * earlier + [high] * 12, mean, clusters))
    assert "12 points in a row above the centre" in [signal.text for signal in runs.signals]
    assert runs.longest_run > runs.longest_run_max


@pytest.mark.parametrize("rules", RULES)
def test_zeros_are_no_signal_where_events_are_rare(rules):
    scores = poisson_scores([0] * 17 + [1] + [0] * 6, 0.1, 50)
    assert not run_rules(scores, rules=rules).signal
    assert run_rules(scores.values, rules=rules).signal


SMALL_BINOMIALS = list(itertools.product((0.02, 0.4, 0.97), (1, 5, 16)))


@pytest.mark.parametrize(
    ("family", "size"),
    [
        *((lambda n, mean=mean: stats.poisson(mean * n), None) for mean in (0.1, 0.9, 1.1, 1.3, 4.2, 7.9)),
        *((lambda n, p=p: stats.binom(n.astype(int), p), size) for p, size in SMALL_BINOMIALS),
        (lambda n: stats.binom(n.astype(int), 0.97), 100),
    ],
)
def test_scores_know_the_chance_of_lying_above_the_centre(family, size):
    counts = np.arange((size or 40) + 1.0)
    offsets = np.full(len(counts), float(size or 1))
    scores = model_scores(counts, offsets, tails_of(family), endpoint=PROPORTION if size else COUNT)
    chances = family(offsets).pmf(counts)
    assert scores.chance_above == pytest.approx(chances[scores.values > 0].sum())
    likely = chances > 1e-6
    assert scores.values[likely] == pytest.approx(stats.norm.ppf(chances.cumsum() - chances / 2)[likely], abs=1e-6)


def test_the_limit_on_crossings_is_the_quantile_for_an_unfair_coin():
    sides = np.array(list(itertools.product((0, 1), repeat=16)))
    chances = np.where(sides, 0.3, 0.7).prod(axis=1)
    cumulative = np.bincount(np.abs(np.diff(sides)).sum(axis=1), chances).cumsum()
    assert widened_limits(16, 0.3, np.inf).crossings == np.count_nonzero(cumulative <= 0.04) > 0


@pytest.mark.parametrize(("clusters", "points"), [(10, 24), (10, 52), (100, 300)])
def test_an_estimated_centre_gives_few_false_signals(clusters, points):
    rng, limits = np.random.default_rng(1), widened_limits(points, 0.5, clusters)
    above = rng.normal(size=(4000, points)) > rng.normal(size=(4000, 1)) / clusters**0.5
    crossings = (above[:, 1:] != above[:, :-1]).sum(axis=1)
    long = np.lib.stride_tricks.sliding_window_view(above, limits.above + 1, axis=1).all(axis=2).any(axis=1)
    assert 0.01 < np.mean(crossings < limits.crossings) < 0.05
    assert 0.005 < long.mean() < 0.027


@pytest.mark.parametrize(("name", "size"), [("quasi-poisson", 1), ("beta-binomial", 20)])
def test_scores_from_the_predictive_distribution(name, size):
    history, offsets = np.array([0.0] * 17 + [1, 1, 2]), np.full(20, float(size))
    options = make_options(method="predictive", endpoint=PROPORTION if size > 1 else COUNT)
    tails = PredictiveCounts(Predictive.fit(History(history, offsets), get_model(name), options, 0).posterior).tails
    scores = model_scores(history[-4:], offsets[:4], tails, endpoint=PROPORTION if size > 1 else COUNT, history=offsets)
    assert scores.chance_above == pytest.approx(1 - 2 * tails(np.zeros(1), offsets[:1])[0].item())
    assert (scores.usual.tolist(), scores.history) == ([True, False, False, False], 20)
