import numpy as np
import pytest
from statsmodels.discrete.discrete_model import GeneralizedPoisson
from statsmodels.distributions.discrete import genpoisson_p

import predint_py as pi

MODEL = pi.get_model("generalized-poisson")


@pytest.mark.parametrize("phi", [0.5, 1, 4])
def test_likelihood_is_that_of_statsmodels(phi):
    counts = np.arange(20.0)
    ours = MODEL.log_pmf({"lambda": 4, "phi": phi}, counts, 2.0)
    assert ours == pytest.approx(genpoisson_p.logpmf(counts, 8, phi**0.5 - 1, 1))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("phi", [0.6, 4])
def test_fit_is_that_of_statsmodels(phi):
    rng = np.random.default_rng(1)
    offsets = rng.uniform(1, 4, 60)
    counts = MODEL.sample({"lambda": 6, "phi": phi}, offsets, 4, rng).astype(float)
    ours = MODEL.fit(counts, offsets)
    for row, y in enumerate(counts):
        theirs = GeneralizedPoisson(y, np.ones(60), exposure=offsets, p=1).fit(disp=0, gtol=1e-8).params
        assert [ours["lambda"][row], ours["phi"][row]] == pytest.approx(
            [np.exp(theirs[0]), (1 + theirs[1]) ** 2], rel=1e-4
        )


@pytest.mark.parametrize("params", [None, {"lambda": 6, "phi": 0.5}])
def test_passes_the_kit(params):
    assert pi.testing.check_model(MODEL, params=params)["passed"].all()


@pytest.mark.parametrize("mean", [0.05, 0.5, 1, 1.9, 2.3, 3, 10])
def test_mass_sums_to_one_at_the_strongest_underdispersion(mean):
    assert np.exp(MODEL.log_pmf({"lambda": mean, "phi": 0.25}, np.arange(60.0), 1.0)).sum() == pytest.approx(
        1, abs=0.005
    )


@pytest.mark.parametrize("counts", [[5, 5, 5, 5], [0, 0, 1, 0], [0, 0, 0, 90]])
def test_odd_histories_get_limits(counts):
    assert np.isfinite(pi.control_limits(counts, model=MODEL, nboot=300, rng=1).to_frame()["upper"].item())


def test_underdispersed_counts_get_narrower_limits():
    counts = [20, 22, 19, 21, 18, 20, 23, 17, 20, 21, 19, 22]
    ours, floored = (
        pi.control_limits(counts, model=m, rng=1).to_frame()["upper"].item() for m in (MODEL, "quasi-poisson")
    )
    assert ours < floored - 3
