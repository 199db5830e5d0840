"""The shortcuts that a batch of resamples takes, against fits that take none."""

import numpy as np
import pytest

import predint_py as pi
from predint_py.compat.glm import BINOMIAL, POISSON, irls
from predint_py.stats.models import log_pmf, pearson
from predint_py.stats.models.counts import QuasiPoisson
from predint_py.stats.models.negative_binomial_score import EqualScore, ProfileScore, _sum_of_rows, plain_step
from predint_py.stats.resampling import draw_and_refit
from predint_py.stats.sampling.numpy_source import NumpySource

OFFSETS = [np.full(66, 3.0), np.geomspace(0.2, 9, 66)]


def batch(top, size=700):
    """Laid out as the table draws them. The first row has the largest sums that there can be."""
    counts = np.random.default_rng(top).integers(0, top + 1, (66, size)).T
    counts[0] = top
    return counts


@pytest.mark.parametrize("offsets", OFFSETS)
@pytest.mark.parametrize("top", [1, 31, 32, 127, 128, 496, 497, 32_000])
@pytest.mark.parametrize(("dtype", "order"), [(np.int16, "F"), (float, "F"), (float, "C")])
def test_scatter_is_that_of_the_formula(offsets, top, dtype, order):
    counts = batch(top)
    rate, scatter = pearson.pooled_rate_and_scatter(counts.astype(dtype, order=order), offsets)
    assert np.array_equal(rate, counts.sum(axis=1) / offsets.sum())
    assert scatter == pytest.approx(((counts - rate[:, None] * offsets) ** 2 / offsets).sum(axis=1), rel=1e-11)
    assert scatter == pytest.approx(pearson.plain_scatter(counts, offsets, rate), rel=1e-11)


@pytest.mark.parametrize("name", ["quasi-poisson", "negative-binomial"])
@pytest.mark.parametrize("offsets", OFFSETS)
@pytest.mark.parametrize("top", [1, 90, 3000, 32_767])
def test_narrow_counts_give_the_fit_of_doubles(name, offsets, top):
    model, counts = pi.get_model(name), batch(top, 60)
    narrow, wide = (model.fit(counts.astype(dtype), offsets) for dtype in (np.int16, float))
    for parameter, values in wide.items():
        assert narrow[parameter] == pytest.approx(values, rel=1e-9)


def test_a_model_from_elsewhere_gets_doubles():
    seen = []

    class Own(QuasiPoisson):
        def fit(self, counts, offsets):
            seen.append(counts.dtype)
            return super().fit(counts, offsets)

    draw_and_refit(Own(), {"lambda": 8, "phi": 3}, OFFSETS[0], 1000, NumpySource(np.random.default_rng(1)))
    assert seen == [float]


@pytest.mark.parametrize(("low", "top"), [(0, 9), (0, 90), (500, 560), (0, 3000)])
@pytest.mark.parametrize("size", [1, 64, 701])
def test_histograms_give_the_sums_of_a_tables_rows(low, top, size):
    counts, table = low + batch(top - low, size), np.random.default_rng(1).normal(size=(top + 1, 5))
    assert _sum_of_rows(table, counts.astype(np.int16), top) == pytest.approx(table[counts].sum(axis=1).T)


@pytest.mark.parametrize("rows", [np.arange(700), np.arange(5, 700), np.array([3, 9]), np.arange(600) // 2])
def test_score_for_equal_offsets_is_the_plain_one(rows):
    counts, t = batch(60).astype(float), np.linspace(0.01, 9, len(rows))
    rate = counts[rows].mean(axis=1)
    j = np.arange(60.0)
    pairs = ((counts[rows, :, None] > j).sum(axis=1) * j / (1 + j * (t / rate)[:, None])).sum(axis=1)
    plain = 2 * (1 + t) ** 2 * (pairs / rate / 66 + rate * (np.log1p(t) - t) / t**2)
    assert EqualScore(counts, counts.mean(axis=1), 1e-13).step(t, rows) == pytest.approx(plain, abs=1e-8)
    assert ProfileScore(counts, np.ones(66), 1e-13).step(t, rows) == pytest.approx(plain, abs=1e-8)


@pytest.mark.parametrize("offsets", OFFSETS)
@pytest.mark.parametrize("top", [3, 90, 3000, 20_000])
@pytest.mark.parametrize("t", [0, 1e-4, 0.7, 40, 5000])
def test_fast_scores_are_the_score_as_it_is_written(offsets, top, t):
    """The counts of 20,000 get no table, and the values of t reach both of their formulas."""
    counts, offsets = batch(top, 4).astype(float), offsets / offsets.mean()
    rows, at = np.arange(4), np.full(4, float(t))
    plain = pytest.approx([plain_step(row, offsets, t) for row in counts], rel=1e-8)
    assert ProfileScore(counts, offsets, 1e-13).step(at, rows) == plain
    if np.ptp(offsets) == 0:
        assert EqualScore(counts, counts.mean(axis=1), 1e-13).step(at, rows) == plain


@pytest.mark.parametrize("proportion", [False, True])
@pytest.mark.parametrize("top", [1, 30])
def test_glm_stops_each_row_of_a_batch_where_it_stops_alone(proportion, top):
    counts, offsets = batch(top, 300).astype(float), np.full(66, 40.0)
    counts[1], counts[2, 1:] = 0, 0
    family = BINOMIAL if proportion else POISSON
    alone = np.hstack([irls(row[None], offsets, family) for row in counts])
    assert np.array(irls(counts, offsets, family)) == pytest.approx(alone, rel=1e-9)


def test_counts_that_are_all_zero_have_the_probability_of_a_zero_among_others():
    mean, excess = np.array([[0.01], [3], [900]]), np.array([[0], [0.5], [40]])
    among = log_pmf.saddle_point_gamma_poisson(np.array([0.0, 0, 5]), mean, excess)
    assert np.array_equal(log_pmf.saddle_point_gamma_poisson(np.zeros(2), mean, excess), among[:, :2])
