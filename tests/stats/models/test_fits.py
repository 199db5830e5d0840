"""The fits and their fast paths, against statsmodels, scipy and plain formulas."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, special, stats

import predint_py as pi
from predint_py.stats import calibration
from predint_py.stats.models.log_pmf import beta_binomial_log_pmf, gamma_poisson_log_pmf
from predint_py.stats.models.negative_binomial_score import ProfileScore

NB = pi.get_model("negative-binomial")


def sample(clusters, rate, kappa, equal, size=6):
    rng = np.random.default_rng(clusters)
    offsets = np.full(clusters, 3.0) if equal else rng.uniform(0.5, 20, clusters)
    return rng.negative_binomial(1 / kappa, 1 / (1 + kappa * rate * offsets), (size, clusters)).astype(float), offsets


DESIGNS = [
    (66, 8, 0.1, True),
    (12, 100, 0.3, True),
    (40, 0.5, 1.5, False),
    (10, 30, 0.4, False),
    (25, 9000, 0.02, False),
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("design", DESIGNS)
def test_negative_binomial_agrees_with_statsmodels(design):
    counts, offsets = sample(*design)
    ours, compared = NB.fit(counts, offsets), 0
    for row, y in enumerate(counts):
        model = sm.NegativeBinomial(y, np.ones(len(y)), exposure=offsets)
        rough = model.fit(disp=0, maxiter=200)
        if rough.params[1] > 1e-4:
            # Whether BFGS reaches a tight tolerance depends on the processor's rounding. Newton's method always does.
            fit = model.fit(rough.params, method="newton", disp=0)
            assert fit.mle_retvals["converged"]
            compared += 1
            assert [ours["lambda"][row], ours["kappa"][row]] == pytest.approx(
                [np.exp(fit.params[0]), fit.params[1]], rel=1e-4
            )
    assert compared >= 3


@pytest.mark.parametrize("design", [*DESIGNS, (30, 4000, 1.0, True)])
def test_compressed_score_has_the_root_of_the_plain_one(design):
    counts, offsets = sample(*design)
    batch = NB.fit(counts, offsets)
    for row, y in enumerate(counts):

        def rate(t, y=y):
            return (y / (1 + t * offsets)).sum() / (offsets / (1 + t * offsets)).sum()

        def score(t, y=y):
            theta = rate(t) / t
            return (special.digamma(y + theta) - special.digamma(theta) - np.log1p(t * offsets)).sum()

        t = optimize.brentq(score, 0.01 * design[1] * design[2], 100 * design[1] * design[2], xtol=1e-14)
        assert NB.fit(y[None], offsets)["kappa"][0] == pytest.approx(t / rate(t), rel=1e-8)
        assert batch["kappa"][row] == pytest.approx(t / rate(t), rel=2e-5)


@pytest.mark.parametrize("design", DESIGNS)
def test_negative_binomial_fit_solves_the_two_score_equations(design):
    (y, *_), offsets = sample(*design)
    estimates = NB.fit(y[None], offsets)
    mean, kappa = estimates["lambda"][0] * offsets, estimates["kappa"][0]
    x = kappa * mean
    pairs = sum((np.arange(count) / (1 + np.arange(count) * kappa)).sum() for count in y)
    assert (y / (1 + x)).sum() == pytest.approx((mean / (1 + x)).sum(), rel=1e-9)
    assert pairs == pytest.approx((y * mean / (1 + x) - (np.log1p(x) - x / (1 + x)) / kappa**2).sum(), rel=1e-9)


def test_variances_of_prediction_are_those_of_the_paper():
    """Equations 12 to 14. The last has the square of lambda, as in section 3 of the supplement."""
    offsets, new = np.array([1.0, 2, 6, 3]), np.array([0.5, 7])
    rate, phi, kappa, nbar, clusters = 8.0, 3.0, 0.1, 3.0, 4
    variances = {
        "poisson": new**2 * rate / (nbar * clusters) + new * rate,
        "quasi-poisson": new**2 * phi * rate / (nbar * clusters) + new * phi * rate,
        "negative-binomial": new**2 * (rate + kappa * nbar * rate**2) / (nbar * clusters)
        + (new * rate + kappa * new**2 * rate**2),
    }
    for name, variance in variances.items():
        estimates = {"lambda": rate, "phi": phi, "kappa": kappa}
        expected, se = calibration.predict(pi.get_model(name), estimates, offsets, new)
        assert expected == pytest.approx(new * rate)
        assert se**2 == pytest.approx(variance)


@pytest.mark.parametrize("scale", [1, 1000, 10**6])
def test_score_at_the_boundary_is_the_moment_estimate(scale):
    counts = np.array([[3.0, 9, 4, 12, 7]]) * scale
    step = ProfileScore(counts, np.ones(5), 1e-13).step(np.zeros(1))
    assert step == pytest.approx(counts.var() / counts.mean() - 1)


def test_negative_binomial_always_reaches_the_highest_maximum():
    rng = np.random.default_rng(0)
    for _ in range(40):
        offsets = np.exp(rng.normal(0, rng.choice([0, 0.5, 2]), rng.choice([2, 3, 5, 20])))
        truth = {"lambda": 10 ** rng.uniform(-1, 4), "kappa": 10 ** rng.uniform(-4, 1.3)}
        counts = NB.sample(truth, offsets, 20, rng)
        counts = np.vstack([counts[counts.any(axis=1)], np.ones(len(offsets))])
        fit = NB.fit(counts, offsets)
        reached = NB.log_pmf({name: values[:, None] for name, values in fit.items()}, counts, offsets).sum(axis=1)
        for t in np.geomspace(1e-3 / offsets.max(), 1e3 * counts.max() / offsets.min(), 60):
            rate = (counts @ (1 / (1 + t * offsets)) / (offsets / (1 + t * offsets)).sum())[:, None]
            other = stats.nbinom.logpmf(counts, rate / t, 1 / (1 + t * offsets)).sum(axis=1)
            assert (reached >= other - 1e-4).all()


@pytest.mark.parametrize("counts", [[5, 5, 5, 5, 5, 5], [0, 0, 0, 1, 0], [0, 2], [4, 5, 6]])
def test_poisson_boundary_comes_with_a_warning(counts):
    with pytest.warns(pi.DispersionWarning, match="Poisson boundary"):
        estimates = pi.control_limits(counts, model="negative-binomial", method="calibrated", rng=1).estimates
    assert estimates.loc[0, ["lambda", "kappa"]].tolist() == [pytest.approx(np.mean(counts)), 0]


@pytest.mark.parametrize("design", DESIGNS)
def test_quasi_poisson_agrees_with_statsmodels(design):
    counts, offsets = sample(*design)
    ours = pi.get_model("quasi-poisson").fit(counts, offsets)
    for row, y in enumerate(counts):
        fit = sm.GLM(y, np.ones(len(y)), family=sm.families.Poisson(), exposure=offsets).fit(scale="X2", tol=1e-12)
        assert [ours["lambda"][row], ours["phi"][row]] == pytest.approx([np.exp(fit.params[0]), fit.scale])


def test_quasi_binomial_agrees_with_statsmodels():
    sizes, y = np.array([50.0, 40, 90, 20, 65]), np.array([12.0, 3, 40, 9, 11])
    fit = sm.GLM(np.column_stack([y, sizes - y]), np.ones(5), family=sm.families.Binomial()).fit(tol=1e-12)
    ours = pi.get_model("quasi-binomial").fit(y[None], sizes)
    assert [ours["pi"][0], ours["phi"][0]] == pytest.approx([special.expit(fit.params[0]), fit.pearson_chi2 / 4])


def test_rho_is_the_anova_estimate_on_the_single_trials():
    successes, size = [12, 3, 20, 9, 11], 30
    f = stats.f_oneway(*([1] * y + [0] * (size - y) for y in successes)).statistic
    estimates = pi.pi_rho_est({"succ": successes, "fail": [size - y for y in successes]})
    assert estimates["rho_hat"] == pytest.approx((f - 1) / (f + size - 1))


def test_dispersion_survives_huge_counts_and_is_exactly_zero_for_proportional_ones():
    counts = np.array([[1e11 + 4e5, 2e11 - 1e5, 3e11 - 3e5], [7, 14, 21]])
    phi = pi.get_model("quasi-poisson").fit(counts, np.array([0.1, 0.2, 0.3]))["phi"]
    assert phi.tolist() == [pytest.approx((1.6 + 0.05 + 0.3) / 2, rel=1e-8), 0]


@pytest.mark.parametrize("spread", [0, 1e-9, 1e-3, 0.019, 0.021, 4])
def test_log_probabilities_agree_with_scipy(spread):
    counts, tiny = np.arange(60.0), spread < 1e-6
    reference = stats.poisson(12) if tiny else stats.nbinom(1 / spread, 1 / (1 + 12 * spread))
    assert gamma_poisson_log_pmf(counts, 12, spread) == pytest.approx(
        reference.logpmf(counts), abs=2e-6 if tiny else 1e-9
    )
    reference = stats.binom(50, 0.3) if tiny else stats.betabinom(50, 0.3 / spread, 0.7 / spread)
    ours = beta_binomial_log_pmf(counts, 50, 0.3, 1 / spread if spread else np.inf)
    assert ours == pytest.approx(reference.logpmf(counts), abs=1e-5 if tiny else 1e-9)


@pytest.mark.parametrize("design", [*DESIGNS[:4], (8, 5, 1e-4, True)])
def test_general_maximum_likelihood_finds_the_negative_binomial_fit(design):
    counts, offsets = sample(*design, size=30)
    exact = NB.fit(counts, offsets)
    estimates = pi.maximum_likelihood(
        NB.log_pmf, counts, offsets, start={"lambda": 2 * design[1], "kappa": 0.2},
        bounds={"lambda": (1e-9, np.inf), "kappa": (0, 50)}, scales={"kappa": 0.01},
    )  # fmt: skip
    assert estimates["lambda"] == pytest.approx(exact["lambda"], rel=1e-3)
    assert estimates["kappa"] == pytest.approx(exact["kappa"], rel=1e-3, abs=1e-5)
