"""The tail probability behind an outlier, and a plugin's say in it."""

import numpy as np
import pytest
from scipy import stats

import predint_py as pi
from predint_py.stats.endpoints import COUNT, PROPORTION, Totals
from predint_py.stats.stability.assessment import assess
from predint_py.stats.stability.outlier_tails import tails
from predint_py.stats.stability.outliers import find_second_level
from predint_py.stats.stability.series import Counts, Proportions
from predint_py.stats.stability.special import student_tail


def series(counts, size=None):
    counts = np.asarray(counts, dtype=float)
    totals = Totals.single(counts, np.full(len(counts), float(size or 1)))
    return Proportions.of(PROPORTION, totals) if size else Counts.of(COUNT, totals)


@pytest.mark.parametrize("df", [1, 2, 3, 4, 11, 30, 31, 100])
@pytest.mark.parametrize("tail", [0.1, 1e-2, 1e-3, 1e-4])
def test_students_tail(df, tail):
    assert student_tail(stats.t.isf(tail, df), df) == pytest.approx(tail, rel=0.01 if df > 30 else 1e-6)


@pytest.mark.parametrize("size", [None, 3e7])
@pytest.mark.parametrize("clusters", [5, 20, 200])
def test_large_counts_give_students_test(clusters, size):
    rest = np.round(1e7 + 3e4 * stats.norm.ppf((np.arange(clusters) + 0.5) / clusters))
    reach = stats.t.isf(1e-3, clusters - 1) * rest.std(ddof=1) * np.sqrt(1 + 1 / clusters)
    chances = tails(series(rest, size), series(np.round([rest.mean() - reach, rest.mean() + reach]), size))
    if clusters > 5:
        assert chances == pytest.approx(1e-3, rel=0.25)
    else:  # the geometric series is an upper bound, and loosest near the centre
        assert 1e-3 < chances.min() <= chances.max() < 2e-3


@pytest.mark.parametrize(
    ("truth", "size"), [(stats.nbinom(8, 0.1), None), (stats.nbinom(0.3, 0.2), None), (stats.betabinom(50, 2, 18), 50)]
)
def test_a_long_history_gives_the_true_tail(truth, size):
    high = truth.isf(1e-4)
    rest = np.searchsorted(truth.cdf(np.arange(size or 1000)), (np.arange(20_000) + 0.5) / 20_000)
    assert tails(series(rest, size), series([high], size)) == pytest.approx(truth.sf(high - 1), rel=0.15)


class Inflated(pi.Model):
    """Poisson counts, of which a share is zero."""

    name = "inflated"

    def fit(self, counts, offsets):
        return {"lambda": counts.sum(axis=1) / ((counts > 0) @ offsets), "zero": (counts == 0).mean(axis=1)}

    def sample(self, params, offsets, size, rng):
        return rng.poisson(params["lambda"] * offsets * (rng.random((size, len(offsets))) > params["zero"]))

    def mean(self, params, offsets):
        return (1 - params["zero"]) * params["lambda"] * offsets

    def variance(self, params, offsets):
        return self.mean(params, offsets) * (1 + params["zero"] * params["lambda"] * offsets)

    def log_pmf(self, params, counts, offsets):
        at_risk = np.log1p(-params["zero"]) + stats.poisson.logpmf(counts, params["lambda"] * offsets)
        return np.where(counts == 0, np.log(params["zero"] + np.exp(at_risk) + 1e-300), at_risk)


class Heavy(Inflated):
    """Geometric counts, whatever the history's scatter."""

    def log_pmf(self, params, counts, offsets):
        return stats.nbinom.logpmf(counts, 1, 1 / (1 + params["lambda"] * offsets))


def outliers(counts, model):
    return [
        finding.index
        for finding in assess(COUNT, Totals.single(np.array(counts, float), np.ones(len(counts))), model=model).findings
    ]


def test_a_plugin_clears_the_zeros_it_expects_and_they_hide_no_typing_error():
    counts = np.random.default_rng(1).poisson(75, 30)
    counts[[2, 9, 20]], counts[14] = 0, 750
    assert outliers(counts, None) == outliers(counts, pi.get_model("negative-binomial")) == [2, 9, 14, 20]
    assert outliers(counts, Inflated()) == [14]


def test_a_plugin_clears_what_its_heavier_tail_allows():
    counts = np.random.default_rng(1).poisson(75, 30)
    counts[[5, 14]] = 225, 7500
    assert outliers(counts, None) == [5, 14]
    assert outliers(counts, Heavy()) == [14]


@pytest.mark.parametrize(("size", "times"), [(None, None), (None, np.arange(12)), (2000, None)])
def test_a_code_in_nearly_half_the_rows_is_found(size, times):
    counts = np.array([70, 999, 81, 999, 64, 77, 999, 69, 999, 88, 999, 73])
    findings = assess(
        PROPORTION if size else COUNT, Totals.single(np.array(counts, float), np.full(12, size or 1.0)), times
    ).findings
    assert [(finding.kind, finding.index) for finding in findings] == [
        ("outlier", place) for place in np.flatnonzero(counts == 999)
    ]
    assert findings[0].ratio == pytest.approx(999 / counts[counts < 999].mean())


def test_many_zeros_beside_scattered_counts_are_one_level():
    counts = np.array([0, 0, 31, 0, 12, 0, 0, 45, 0, 22, 0, 0, 9, 0, 27, 0, 18, 0, 0, 38])
    assert find_second_level(Counts.of(COUNT, Totals.single(counts, np.ones(20))), 0.001) == {}
