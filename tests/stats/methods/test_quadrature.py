"""The quadrature against a plain, much finer one that shares no code with it."""

import numpy as np
import pytest
from scipy import special, stats

import predint_py as pi
from predint_py.stats.methods.quadrature.knots import KnotLayout, KnotTable
from predint_py.stats.methods.quadrature.predictive_counts import USUAL
from predint_py.stats.models import log_pmf


def distribution(model, mean, excess, relative, size):
    """At `relative` times the mean offset, which for a proportion is `size`."""
    if not size:
        excess = excess * relative if model == "negative-binomial" else excess
        return stats.nbinom(mean * relative / excess, 1 / (1 + excess))
    new = np.rint(size * relative)
    weight = (size - 1 - excess) / excess
    if model == "quasi-binomial":  # with the bounds on rho that docs/methods.md gives
        at_new_size = (new - 1 - excess) / excess
        weight = np.where(
            new < size, np.maximum(at_new_size, np.minimum(weight, 1)), np.minimum(at_new_size, weight * relative**2)
        )
    return stats.betabinom(new, weight * mean / size, weight * (1 - mean / size))


def fine_posterior(model, counts, offsets, points):
    """The prior of docs/methods.md, on a rectangle that shrinks onto the posterior.

    Its axes are logs or logits. That of the rate is stretched around the pooled rate, where the posterior has a spike.
    """
    size = offsets.mean() if model in ("beta-binomial", "quasi-binomial") else 0
    events = min(counts.sum(), (offsets - counts).sum()) if size else counts.sum()
    (y, n), repeats = np.unique([counts, offsets], axis=1, return_counts=True)
    a, b, c = (24, 1 + 2 / (1 + events) ** 2, 0) if size else (40, 10, events**2 / 16)
    pooled = (counts.sum() + 0.5) / ((offsets - counts).sum() + 0.5 if size else len(counts))
    spike = 3 / np.sqrt(events + 1)
    box = np.array([np.arcsinh((np.array([-30, 25]) - np.log(pooled)) / spike), [-28, 10] if size else [-22, 28]])
    for number in (*[30] * 16, points):
        axes = [np.linspace(*ends, number) for ends in box]
        z, t = (x.ravel() for x in np.meshgrid(*axes))
        u = np.log(pooled) + spike * np.sinh(z)
        mean, excess = (size * special.expit(u), (size - 1) * special.expit(t)) if size else (np.exp(u), np.exp(t))
        v, rho, informed = mean, 0, events / (events + 3)
        if size:
            v, rho = mean * (1 - mean / size), excess / (size - 1)
        prior = (
            np.sqrt(v / (1 + v)) * (1 + excess / (8 * (1 + v) + c)) ** -1.5 / (1 + (excess / (12 + a * events)) ** 4)
        )
        prior *= (1 + (1 - 0.75 * informed) / excess) ** 0.4
        prior *= (1 - rho) ** -informed * (1 + b * v) / (1 + v)
        slope = np.cosh(z) * excess * (1 - rho) / (1 + excess)  # of u in z, and of log phi in t
        excess = np.maximum(excess, 1e-7 * (size or 1 + mean))  # scipy cancels below this
        with np.errstate(all="ignore"):
            log_likelihood = (
                distribution(model, mean[:, None], excess[:, None], n / offsets.mean(), size).logpmf(y) @ repeats
            )
            height = np.nan_to_num(log_likelihood + np.log(prior * slope), nan=-np.inf)
        kept = height > height.max() - 32
        steps = np.ptp(box, axis=1) / (number - 1)
        tight = [[x[kept].min() - step, x[kept].max() + step] for x, step in zip((z, t), steps, strict=True)]
        box = np.clip((box + tight) / 2, box[:, :1], box[:, 1:])
    weight = np.exp(height[kept] - height.max())
    return weight / weight.sum(), mean[kept], excess[kept], size


def fine_tails(model, counts, offsets, new, asked, points=110):
    weight, mean, excess, size = fine_posterior(model, counts, offsets, points)
    future = distribution(model, mean[:, None], excess[:, None], new / offsets.mean(), size)
    at = weight @ future.pmf(asked)
    if not size:
        return weight @ future.cdf(asked - 1) + at / 2, weight @ future.sf(asked) + at / 2
    if new <= 500:
        pmf = weight @ future.pmf(np.arange(new + 1))
        return pmf.cumsum()[asked.astype(int)] - at / 2, pmf[::-1].cumsum()[::-1][asked.astype(int)] - at / 2
    # The trapezoid rule is the mid-p sum. Steps of 25 counts are fine beside a standard deviation of a thousand.
    width = 2 * np.ptp(asked)
    grid = np.arange(max(asked.min() - width, 0) // 25 * 25, min(asked.max() + width, new), 25)
    chunks = zip(*(np.array_split(x, 20) for x in (weight, mean, excess)), strict=True)
    parts = 25 * sum(w @ distribution(model, m[:, None], e[:, None], new / size, size).pmf(grid) for w, m, e in chunks)
    sums = (parts.cumsum() - parts / 2, parts[::-1].cumsum()[::-1] - parts / 2)
    return tuple(np.exp(np.interp(asked, grid, np.log(x + 1e-300))) for x in sums)


def drawn(model, rate, dispersion, offsets):
    truth, offsets = pi.get_model(model), np.array(offsets, dtype=float)
    params = truth.from_moments(rate, dispersion, offsets.mean())
    return truth.sample(params, offsets, 1, np.random.default_rng(1))[0], offsets


CASES = {
    "five clusters": ("quasi-poisson", [12, 30, 19, 25, 9], [3] * 5, 3, 110),
    "two clusters": ("quasi-poisson", [3, 9], [1, 1], 1, 160),
    "two large counts": ("quasi-poisson", [106_440, 164_984], [108_165, 167_090], 1_101_020, 300),
    "two unlike counts": ("negative-binomial", [114_692, 827_398], [16, 12], 3.5, 300),
    "no overdispersion": ("quasi-poisson", [20, 21, 19, 20, 22, 18], [1] * 6, 1, 110),
    "no events": ("quasi-poisson", [0] * 5, [1] * 5, 1, 200),
    "one event": ("negative-binomial", [0, 1, 0, 0, 0, 0], [0.5, 4, 2, 1, 30, 9], 12, 200),
    "unequal offsets": ("negative-binomial", [5, 1, 5, 14, 3, 19, 1], [94, 16, 63, 126, 5, 31, 1], 100, 160),
    "a far larger offset": ("quasi-poisson", [12, 30, 19, 25, 9], [1] * 5, 200, 400),
    "counts of 10^9": ("quasi-poisson", [1e9, 1.1e9, 9e8, 1.05e9, 9.7e8, 1.02e9, 9.9e8, 9.3e8], [1] * 8, 1, 200),
    "10,000 clusters": ("quasi-poisson", *drawn("quasi-poisson", 8, 3, [3] * 10_000), 3, 40),
    "no tumours": ("beta-binomial", [0] * 10, [50] * 10, 50, 130),
    "nearly all": ("beta-binomial", [50, 47, 49, 38, 44], [50, 50, 49, 40, 45], 60, 110),
    "quasi-binomial": ("quasi-binomial", *drawn("quasi-binomial", 0.2, 3, range(200, 400, 10)), 450, 50),
    "a size near phi": ("quasi-binomial", [220, 10, 19, 14, 142], [2000] * 5, 141, 200),
    "sizes of 280,000": ("beta-binomial", *drawn("beta-binomial", 0.95, 116, [280_000] * 20), 280_000, 36),
}


@pytest.mark.parametrize("case", CASES)
def test_tails_agree_within_one_per_cent_with_a_finer_integration(fit, case):
    model, counts, offsets, new, points = CASES[case]
    forecast = fit(counts, offsets, model, level=[0.5, 0.95, 0.999, 1 - 1e-6])
    asked = np.unique([limit.covered(forecast.options.endpoint) for limit in forecast.limits([new])[0]])
    expected = fine_tails(model, forecast.history.values, forecast.history.offsets, new, asked, points)
    np.testing.assert_allclose(forecast.tails(asked, np.full(len(asked), new)), expected, rtol=0.01)


@pytest.mark.parametrize("model", ["quasi-poisson", "negative-binomial", "beta-binomial"])
@pytest.mark.parametrize("clusters", [3, 5, 30])
def test_large_overdispersed_counts_give_students_interval(fit, model, clusters):
    counts = np.rint(1e9 + 1e6 * np.random.default_rng(clusters).normal(size=clusters))
    (limit,) = fit(counts, 4e9, model).limits([4e9])[0]
    reach = stats.t.ppf(0.975, clusters - 1) * counts.std(ddof=1) * np.sqrt(1 + 1 / clusters)
    assert [counts.mean() - limit.lower, limit.upper - counts.mean()] == pytest.approx([reach, reach], rel=0.01)


def test_poisson_counts_give_the_negative_binomial_of_a_flat_prior_far_into_the_tails(fit):
    counts, asked = [100_000, 100_400, 99_700], np.arange(97_000.0, 103_001, 500)
    exact = stats.nbinom(sum(counts), 3 / 4)
    half = exact.pmf(asked) / 2
    tails = fit(counts, 1, "poisson").tails(asked, np.ones(len(asked)))
    np.testing.assert_allclose(tails, [exact.cdf(asked) - half, exact.sf(asked) + half], rtol=0.01)
    assert np.min(tails) < 1e-15


@pytest.mark.parametrize(
    ("truth", "size"),
    [(stats.nbinom(4, 0.002), np.inf), (stats.betabinom(5000, 3, 9), 5000.0)],
    ids=["count", "trials"],
)
def test_knots_give_the_sums_over_all_counts(truth, size):
    high = min(size, 20_000.0)
    counts = np.arange(high + 1)
    pmf = truth.pmf(counts)
    below, above = pmf.cumsum() - pmf / 2, pmf[::-1].cumsum()[::-1] - pmf / 2

    centre, sd, lows, highs, sizes = np.array([[truth.mean()], [truth.std()], [0], [high], [size]])
    knots = KnotLayout(centre, sd, lows, highs, sizes, USUAL.spacing).knots(np.arange(1))
    table = KnotTable(knots, truth.logpmf(knots), sizes)
    assert knots.size < len(counts) / 50

    is_usual = np.minimum(below, above) > USUAL.least
    tails = np.vstack(table.tails(counts[None, is_usual]))
    np.testing.assert_allclose(tails, [below[is_usual], above[is_usual]], rtol=1e-3)
    limits = table.furthest(np.array([0.025, 0.025]), np.array([False, True]))
    assert limits[0].tolist() == [counts[below >= 0.025].min(), counts[above >= 0.025].max()]


def test_the_probabilities_are_scipys():
    counts, mean, excess = np.arange(61.0), np.array([[0.01], [3], [55]]), np.array([[[0.01]], [[1.5]], [[400]]])
    expected = stats.nbinom.logpmf(counts, mean / excess, 1 / (1 + excess))
    np.testing.assert_allclose(log_pmf.saddle_point_gamma_poisson(counts, mean, excess), expected, atol=1e-7)
    expected = stats.betabinom.logpmf(counts, 60, mean / excess, (60 - mean) / excess)
    np.testing.assert_allclose(
        log_pmf.saddle_point_beta_binomial(counts, np.full(1, 60.0), mean, excess), expected, atol=1e-7
    )
