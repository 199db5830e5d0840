"""The search for the maximum, on families and histories where it lies far from the usual parameters."""

import numpy as np
import pytest
from scipy import optimize, stats

import predint_py as pi


def inflated(y, zero, log_pmf):
    others = np.log1p(-zero) + log_pmf
    return np.where(y == 0, np.logaddexp(np.log(zero), others), others)


def zi_binomial(y, mean, size, zero):
    return inflated(y, zero, stats.binom.logpmf(y, size, mean / size / (1 - zero)))


def zi_poisson(y, mean, zero):
    return inflated(y, zero, stats.poisson.logpmf(y, mean / (1 - zero)))


def zi_poisson_that_underflows(y, mean, zero):
    return np.log(zero * (y == 0) + (1 - zero) * stats.poisson.pmf(y, mean / (1 - zero)))


def zi_negative_binomial(y, mean, k, zero):
    return inflated(y, zero, stats.nbinom.logpmf(y, 1 / k, 1 / (1 + k * mean / (1 - zero))))


def two_poissons(y, mean, ratio, share):
    low = mean / (1 - share + share * ratio)
    of_low, of_high = stats.poisson.logpmf(y, low), stats.poisson.logpmf(y, ratio * low)
    return np.logaddexp(np.log1p(-share) + of_low, np.log(share) + of_high)


ZERO = {"zero": (0, 1)}
LARGE = np.random.default_rng(1).poisson(3000, 20).tolist()


@pytest.mark.parametrize(
    ("log_pmf", "bounds", "counts", "offset", "near_maximum"),
    [
        (zi_binomial, ZERO, [30, 32, 28, 35, 31, 29, 34, 30, 33, 27, 31, 36], 50, [0.6, 1e-6]),
        (zi_binomial, ZERO, [45, 46, 44, 47, 45, 43, 46, 48], 50, [0.9, 1e-6]),
        (zi_binomial, ZERO, [48, 47, 49, 46, 0, 48, 47, 49, 48, 47], 50, [0.85, 0.1]),
        (zi_poisson_that_underflows, ZERO, LARGE, 1, [3000, 1e-6]),
        (zi_poisson_that_underflows, ZERO, [*LARGE, 0, 0], 1, [2730, 0.09]),
        (zi_poisson, ZERO, [0] * 38 + [190, 210], 1, [10, 0.95]),
        (zi_negative_binomial, {"k": (0, None), **ZERO}, LARGE, 1, [3000, 1e-6, 1e-6]),
        (two_poissons, {"ratio": (1, None), "share": (0, 1)}, [95, 105] * 9 + [2950, 3050], 1, [390, 30, 0.1]),
    ],
)
def test_the_fit_is_as_good_as_scipys_from_near_the_maximum(log_pmf, bounds, counts, offset, near_maximum):
    model = pi.model_from_distribution("far", log_pmf=log_pmf, parameters=bounds)
    counts, offsets = np.array(counts, dtype=float), np.full(len(counts), float(offset))
    fit = {name: values[0] for name, values in model.fit(counts[None], offsets).items()}

    def loss(values):
        return -model.log_pmf(dict(zip(fit, values, strict=True)), counts, offsets).sum()

    within = [(0, None), *[(lower + 1e-7, upper) for lower, upper in bounds.values()]]
    best = optimize.minimize(loss, near_maximum, method="Nelder-Mead", bounds=within)
    assert loss(list(fit.values())) < best.fun + 0.01

    resamples = model.sample(fit, offsets, 200, np.random.default_rng(2))
    refits = model.fit(resamples, offsets)
    at_truth = model.log_pmf(fit, resamples, offsets).sum(axis=1)
    at_refits = model.log_pmf({name: values[:, None] for name, values in refits.items()}, resamples, offsets).sum(
        axis=1
    )
    assert (at_refits > at_truth - 0.01).mean() > 0.98


def test_a_low_count_is_not_passed_for_zeros_that_the_history_does_not_have():
    model = pi.model_from_distribution("zi-binomial", log_pmf=zi_binomial, parameters=ZERO)
    history = {"y": [30, 32, 28, 35, 31, 29, 34, 30, 33, 27, 31, 36], "n": [50] * 12}
    limits = pi.control_limits(history, "y", size="n", model=model, nboot=1000, rng=1)
    assert not limits.check({"y": [5], "n": [50]}).passed


def test_refits_that_mostly_fail_end_early_with_their_cause():
    def with_gap(y, mean, k):
        return np.where(k > 0.1, stats.nbinom.logpmf(y, 1 / k, 1 / (1 + k * mean)), np.nan)

    model = pi.model_from_distribution("gap", log_pmf=with_gap, parameters={"k": (0, None)})
    counts = np.random.default_rng(3).negative_binomial(10, 0.3, (300, 30)).astype(float)
    with pytest.raises(pi.FitError, match="could not be fitted to .* of 50 samples .* may overflow"):
        model.fit(counts, np.ones(30))
