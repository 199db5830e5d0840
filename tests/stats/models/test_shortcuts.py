"""The two shortcuts for plugins: interpolated likelihoods, and draws from a table of `log_pmf`."""

import numpy as np
import pytest
from scipy import stats

import predint_py as pi
from predint_py.stats.models import traits
from predint_py.stats.models.tabulated import table_sampler
from predint_py.stats.sampling.numpy_source import NumpySource

NEGATIVE_BINOMIAL = pi.get_model("negative-binomial")
BOUNDS = {"lambda": (1e-9, np.inf), "kappa": (0, 1e3)}


def counted(log_pmf, sizes):
    def call(params, counts, offsets):
        sizes.append(np.broadcast(counts, *params.values()).size)
        return log_pmf(params, counts, offsets)

    return call


@pytest.mark.parametrize("offsets", [np.full(40, 3.0), np.resize([2.0, 3.0, 4.5], 40)])
@pytest.mark.parametrize(("kappa", "misguess"), [(0.08, 1), (0.001, 1), (0.08, 1.3)])
def test_many_resamples_get_the_estimates_of_the_exact_fit(offsets, kappa, misguess):
    """With a kappa of 0.001 half of them lie on its bound. With bad guesses most lie outside the grid."""
    counts = NEGATIVE_BINOMIAL.sample({"lambda": 8, "kappa": kappa}, offsets, 1000, np.random.default_rng(1))
    exact, moments, sizes = (
        NEGATIVE_BINOMIAL.fit(counts, offsets),
        pi.get_model("quasi-poisson").fit(counts, offsets),
        [],
    )
    start = {"lambda": misguess * moments["lambda"], "kappa": np.maximum(moments["phi"] - 1, 0) / 25}
    log_pmf = counted(NEGATIVE_BINOMIAL.log_pmf, sizes)
    estimates = pi.maximum_likelihood(log_pmf, counts, offsets, start=start, bounds=BOUNDS, scales={"kappa": 0.04})
    for name, values in exact.items():
        assert estimates[name] == pytest.approx(values, abs=0.002 * values.std())
    assert np.mean((estimates["kappa"] == 0) == (exact["kappa"] == 0)) > 0.995
    # A search by differences evaluates each count at least twelve times.
    assert (sum(sizes) < 2 * counts.size) == (misguess == 1)


@pytest.mark.parametrize("shift", [0, 0.5])
def test_one_parameter_is_fitted_too_and_fractional_counts_are_not_rounded(shift):
    counts = np.random.default_rng(1).poisson(6, (300, 20)) + shift
    start = {"rate": np.median(counts, axis=1)}
    estimates = pi.maximum_likelihood(
        lambda p, y, n: y * np.log(p["rate"] * n) - p["rate"] * n, counts, np.ones(20), start=start
    )
    assert estimates["rate"] == pytest.approx(counts.mean(axis=1), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("poisson-lognormal", {"lambda": 4, "sigma2": 0.4}),
        ("generalized-poisson", {"lambda": 8, "phi": 5}),
        ("generalized-poisson", {"lambda": 8, "phi": 0.4}),
    ],
)
def test_a_table_draws_what_the_model_draws(name, params):
    model, offsets, rng = pi.get_model(name), np.array([2.0, 0.5, 2.0]), np.random.default_rng(1)
    tabled, sampled = (
        table_sampler(model, params, offsets, rng, 50_000)(50_000),
        model.sample(params, offsets, 50_000, rng),
    )
    assert stats.ks_2samp(tabled, sampled).pvalue.min() > 1e-3
    assert tabled.var(axis=0) == pytest.approx(model.variance(params, offsets), rel=0.08)


def test_a_tail_that_no_small_table_holds_is_left_to_the_model():
    model, rng = pi.get_model("poisson-lognormal"), np.random.default_rng(1)
    assert table_sampler(model, {"lambda": 4, "sigma2": 3}, np.ones(10), rng, 10_000) is None


def test_a_plugin_that_does_not_ask_for_a_table_keeps_its_own_draws():
    model, offsets = pi.get_model("zero-inflated-negative-binomial"), np.ones(20)
    params = {"lambda": 3, "kappa": 0.3, "zero": 0.3}
    draw = traits.sampler(model, params, offsets, NumpySource(np.random.default_rng(1)), 5000)
    assert (draw(5000) == model.sample(params, offsets, 5000, np.random.default_rng(1))).all()
