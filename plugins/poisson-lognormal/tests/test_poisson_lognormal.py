import numpy as np
import pytest
from scipy import optimize, special, stats

import predint_py as pi

MODEL = pi.get_model("poisson-lognormal")


def integrated(counts, mean, sigma2, points=40_001):
    """The trapezoid rule on a fine grid of the normal variable."""
    z = np.linspace(-14, 14, points)[:, None]
    rate = mean * np.exp(np.sqrt(sigma2) * z - sigma2 / 2)
    return special.logsumexp(stats.poisson.logpmf(counts, rate) + stats.norm.logpdf(z), axis=0) + np.log(
        28 / (points - 1)
    )


@pytest.mark.parametrize("sigma2", [0, 1e-6, 0.05, 0.2, 0.6, 2, 4])
@pytest.mark.parametrize("mean", [0.1, 3, 25, 4000])
def test_likelihood_is_the_integral(mean, sigma2):
    spread = np.sqrt(mean + mean**2 * sigma2)
    counts = np.unique(np.maximum(mean + spread * np.array([-3, -1, 0, 1, 4, 8]), 0).round())
    ours = MODEL.log_pmf({"lambda": mean, "sigma2": sigma2}, counts, 1.0)
    assert ours == pytest.approx(integrated(counts, mean, sigma2), abs=1e-4)


@pytest.mark.parametrize("offsets", [np.full(30, 3.0), np.linspace(0.5, 5, 30)])
def test_fit_is_the_maximum_of_the_integral(offsets):
    counts = MODEL.sample({"lambda": 5, "sigma2": 0.5}, offsets, 2, np.random.default_rng(1)).astype(float)
    ours = MODEL.fit(counts, offsets)
    for row, y in enumerate(counts):
        best = optimize.minimize(
            lambda x, y=y: -integrated(y, np.exp(x[0]) * offsets, np.exp(x[1]), 1001).sum(), [1, 0]
        )
        assert [ours["lambda"][row], ours["sigma2"][row]] == pytest.approx(np.exp(best.x), rel=1e-3)


def test_passes_the_kit():
    assert pi.testing.check_model(MODEL)["passed"].all()


@pytest.mark.parametrize("counts", [[5, 5, 5, 5], [0, 0, 1, 0], [0, 0, 0, 90], [900_000, 1_000_000, 1_070_000]])
def test_odd_histories_get_limits(counts):
    assert np.isfinite(pi.control_limits(counts, model=MODEL, nboot=300, rng=1).to_frame()["upper"].item())


@pytest.mark.parametrize("offsets", [np.full(40, 2.0), np.geomspace(0.1, 9, 40)])
@pytest.mark.parametrize(("rate", "sigma2"), [(0.4, 0.5), (2, 3), (9, 0.001), (9, 0.15), (1e5, 0.01)])
def test_fit_reaches_the_height_of_a_search_by_differences_without_needing_one(offsets, rate, sigma2, monkeypatch):
    truth = {"lambda": rate, "sigma2": sigma2}
    counts = MODEL.sample(truth, offsets, 30, np.random.default_rng(1)).astype(float)
    bounds = {"lambda": (1e-9, np.inf), "sigma2": (0, 16)}
    plain = pi.maximum_likelihood(MODEL.log_pmf, counts, offsets, start=truth, bounds=bounds)
    with monkeypatch.context() as patch:
        patch.setattr("predint_poisson_lognormal._log_pmf", None)
        ours = MODEL.fit(counts, offsets)
    reached, reference = (
        MODEL.log_pmf({name: x[:, None] for name, x in fit.items()}, counts, offsets).sum(axis=1)
        for fit in (ours, plain)
    )
    assert reached == pytest.approx(reference, abs=1e-4)
