import numpy as np
import pytest
from statsmodels.discrete.count_model import ZeroInflatedNegativeBinomialP
from statsmodels.distributions.discrete import zinegbin

import predint_py as pi

MODEL = pi.get_model("zero-inflated-negative-binomial")
PARAMS = {"lambda": 4, "kappa": 0.3, "zero": 0.3}


def test_likelihood_is_that_of_statsmodels():
    counts = np.arange(40.0)
    assert MODEL.log_pmf(PARAMS, counts, 2.0) == pytest.approx(zinegbin.logpmf(counts, 8, 0.3, 2, 0.3))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("offsets", [np.full(80, 2.0), np.linspace(0.5, 4, 80)])
def test_fit_is_that_of_statsmodels(offsets):
    counts = MODEL.sample(PARAMS, offsets, 4, np.random.default_rng(1))
    ours = MODEL.fit(counts, offsets)
    for row, y in enumerate(counts):
        model = ZeroInflatedNegativeBinomialP(y, np.ones(80), exposure=offsets, p=2)
        logit, log_rate, kappa = model.fit(
            [-1, 1, 0.5], method="nm", maxiter=3000, xtol=1e-8, ftol=1e-12, disp=0
        ).params
        theirs = [np.exp(log_rate), kappa, 1 / (1 + np.exp(-logit))]
        assert [ours[name][row] for name in PARAMS] == pytest.approx(theirs, rel=1e-3)


def test_grid_parameters_have_the_wanted_moments():
    params = MODEL.from_moments(5, 4, 3)
    assert [MODEL.mean(params, 3), MODEL.variance(params, 3)] == pytest.approx([15, 60])


def test_passes_the_kit():
    assert pi.testing.check_model(MODEL)["passed"].all()


@pytest.mark.parametrize("counts", [[5, 5, 5, 5], [0, 0, 1, 0], [0, 0, 0, 90], [0, 900_000, 1_000_000]])
def test_odd_histories_get_limits(counts):
    assert np.isfinite(pi.control_limits(counts, model=MODEL, nboot=300, rng=1).to_frame()["upper"].item())


@pytest.mark.parametrize("offsets", [np.full(40, 2.0), np.repeat([1.0, 3, 2, 5], 10), np.geomspace(0.1, 9, 40)])
@pytest.mark.parametrize(("rate", "kappa", "zero"), [(0.4, 0.5, 0.2), (4, 0.3, 0.5), (9, 0.001, 0.5), (5000, 2, 0.3)])
def test_fit_reaches_the_height_of_a_search_by_differences_without_needing_one(offsets, rate, kappa, zero, monkeypatch):
    truth = {"lambda": rate, "kappa": kappa, "zero": zero}
    counts = MODEL.sample(truth, offsets, 30, np.random.default_rng(1))
    bounds = {"lambda": (1e-9, np.inf), "kappa": (0, 1e4), "zero": (0, 0.999)}
    plain = pi.maximum_likelihood(MODEL.log_pmf, counts, offsets, start=truth, bounds=bounds)
    with monkeypatch.context() as patch:
        patch.setattr(type(MODEL), "log_pmf", None)
        ours = MODEL.fit(counts, offsets)
    reached, reference = (
        MODEL.log_pmf({name: x[:, None] for name, x in fit.items()}, counts, offsets).sum(axis=1)
        for fit in (ours, plain)
    )
    assert reached == pytest.approx(reference, abs=1e-4)
