"""Models from a distribution: their fits, their limits, and their use throughout."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, special, stats

import predint_py as pi

pytestmark = pytest.mark.usefixtures("fresh_registry")

POSITIVE = (0, None)


def negative_binomial(mean, k):
    return stats.nbinom(1 / k, 1 / (1 + k * mean))


def by_its_size(mean, size):
    return stats.nbinom(size, size / (size + mean))


def beta_binomial(mean, size, rho):
    p, total = mean / size, 1 / rho - 1
    return stats.betabinom(size, p * total, (1 - p) * total)


def com_poisson(y, mean, nu):
    j, log_rate = np.arange(300), nu * np.log(mean + 0.5)
    for _ in range(10):
        p = special.softmax(j * log_rate - nu * special.gammaln(j + 1), axis=1)
        first, second = p @ j[:, None], p @ j[:, None] ** 2
        log_rate += np.log(mean / first) * first / (second - first**2)
    log_total = special.logsumexp(j * log_rate - nu * special.gammaln(j + 1), axis=1, keepdims=True)
    return y * log_rate - nu * special.gammaln(y + 1) - log_total


def poisson_inverse_gaussian(y, mean, k, overflows=False):
    a, v = np.sqrt(1 + 2 * k * mean), y - 0.5
    bessel, r = np.log(special.kve(v, a / k)), np.hypot(v, a / k)
    if not overflows:
        bessel = np.where(bessel < np.inf, bessel, np.log(np.pi / 2 / r) / 2 + a / k - r + v * np.arcsinh(v * k / a))
    return y * np.log(mean / a) + np.log(2 * a / np.pi / k) / 2 + (1 - a) / k + bessel - special.gammaln(y + 1)


def zero_inflated(y, mean, k, zero):
    others = np.log1p(-zero) + negative_binomial(mean / (1 - zero), k).logpmf(y)
    return np.where(y == 0, np.logaddexp(others, np.log(zero)), others)


NB = pi.model_from_distribution("nb", negative_binomial, parameters={"k": POSITIVE})
NB_BY_SIZE = pi.model_from_distribution("nb-by-size", by_its_size, parameters={"size": POSITIVE})
BB = pi.model_from_distribution("bb", beta_binomial, parameters={"rho": (0, 1)})
CMP = pi.model_from_distribution("cmp", log_pmf=com_poisson, parameters={"nu": POSITIVE})
PIG = pi.model_from_distribution("pig", log_pmf=poisson_inverse_gaussian, parameters={"k": POSITIVE})
ZINB = pi.model_from_distribution("zinb", log_pmf=zero_inflated, parameters={"k": POSITIVE, "zero": (0, 1)})


def ends(*arguments, **options):
    return pi.control_limits(*arguments, assess=False, **options).to_frame()[["lower", "upper"]].to_numpy()


@pytest.mark.parametrize("unequal", [False, True])
@pytest.mark.parametrize(("mean", "dispersion"), [(0.3, 1), (0.3, 5), (25, 1), (25, 3), (25, 40), (3e4, 1), (3e4, 500)])
def test_fits_reach_the_maximum_of_the_built_in_fit(mean, dispersion, unequal):
    built_in, rng = pi.get_model("negative-binomial"), np.random.default_rng(1)
    offsets = rng.uniform(0.5, 2, 12) if unequal else np.ones(12)
    counts = built_in.sample(built_in.from_moments(mean, dispersion, 1), offsets, 300, rng)
    counts = counts[counts.any(axis=1)]

    def log_likelihood(rate, kappa):
        return built_in.log_pmf({"lambda": rate[:, None], "kappa": kappa[:, None]}, counts, offsets).sum(axis=1)

    best = log_likelihood(*built_in.fit(counts, offsets).values())
    rate, k = NB.fit(counts, offsets).values()
    assert log_likelihood(rate, k) == pytest.approx(best, abs=0.005)
    rate, size = NB_BY_SIZE.fit(counts, offsets).values()  # Its Poisson limit lies at an infinite size.
    assert log_likelihood(rate, 1 / size) == pytest.approx(best, abs=0.005)


@pytest.mark.parametrize(
    ("model", "truth", "offsets"),
    [
        (CMP, {"lambda": 6, "nu": 2.5}, [1, 2]),
        (PIG, {"lambda": 6, "k": 0.6}, [1, 2]),
        (BB, {"pi": 0.2, "rho": 0.1}, [20, 50]),
        (ZINB, {"lambda": 6, "k": 0.3, "zero": 0.2}, [1, 2]),
    ],
    ids=repr,
)
def test_a_fit_is_scipys_maximum(model, truth, offsets):
    offsets = np.resize(offsets, 60).astype(float)
    counts = model.sample(truth, offsets, 2, np.random.default_rng(2))

    def loss(values):
        return -model.log_pmf(dict(zip(truth, values, strict=True)), counts[1], offsets).sum()

    best = optimize.minimize(loss, list(truth.values()), method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-9})
    assert [values[1] for values in model.fit(counts, offsets).values()] == pytest.approx(best.x, rel=1e-3)


def test_rows_with_one_outcome_get_the_rate_that_they_show():
    assert NB.fit(np.array([[0.0, 0], [3, 9]]), np.ones(2))["lambda"] == pytest.approx([0, 6])
    fits = BB.fit(np.array([[0.0, 0], [5, 5]]), np.full(2, 5.0))
    assert fits["pi"].tolist() == [0, 1]
    assert BB.variance(fits, 5).tolist() == [0, 0]


@pytest.mark.parametrize("offsets", [None, np.resize([1.0, 2.5, 4], 66)])
def test_the_negative_binomial_has_the_built_in_limits_within_monte_carlo_error(tarone, offsets):
    history = tarone if offsets is None else tarone.assign(plates=offsets)
    frames = [
        pi.control_limits(history, "revertants", "plates", model=model, new_offset=3, nboot=50_000, rng=1).to_frame()
        for model in (NB, "negative-binomial")
    ]
    ours, theirs = (frame.iloc[0] for frame in frames)
    assert ours["expected"] == pytest.approx(theirs["expected"], rel=1e-6)
    for side in ("lower", "upper"):
        assert abs(ours[side] - theirs[side]) < 3 * np.hypot(ours[f"{side}_mc_se"], theirs[f"{side}_mc_se"])


@pytest.mark.parametrize("counts", [[12, 30, 21, 17, 35, 9, 22], [0, 1, 0, 0, 2, 0, 0, 0, 1, 0], [0] * 8])
def test_predictive_limits_are_the_built_in_ones(counts):
    options = {"new_offset": [1, 4], "level": [0.9, 0.99], "method": "predictive"}
    assert (ends(counts, model=NB, **options) == ends(counts, model="negative-binomial", **options)).all()
    poisson = pi.model_from_distribution("p", stats.poisson)
    assert (ends(counts, model=poisson, **options) == ends(counts, model="poisson", **options)).all()
    table = {"y": counts, "n": [50] * len(counts)}
    options = {"size": "n", "new_size": [20, 50], "method": "predictive"}
    assert (ends(table, "y", model=BB, **options) == ends(table, "y", model="beta-binomial", **options)).all()


def test_a_formula_that_overflows_gets_no_predictive_limits_that_would_be_too_narrow():
    def overflowing(y, mean, k):
        return poisson_inverse_gaussian(y, mean, k, overflows=True)

    model = pi.model_from_distribution("overflowing", log_pmf=overflowing, parameters={"k": POSITIVE})
    short = [12, 30, 21, 17, 35]
    with pytest.raises(pi.FitError, match="dispersions that this history leaves plausible"):
        ends(short, model=model, method="predictive")
    with pytest.warns(pi.SparseHistoryWarning, match="no predictive ones"):
        ends(short, model=model, nboot=400, rng=1)
    with pytest.raises(pi.FitError, match="gives no number for a count of .* may overflow"):
        model.variance({"lambda": 100, "k": 1}, 1)
    assert ends(short, model=PIG, method="predictive")[0, 1] > max(short)


def test_two_parameters_have_no_predictive_limits():
    with pytest.raises(pi.InputError, match="has no from_moments"):
        ends([3, 0, 8, 5], model=ZINB, method="predictive")


@pytest.mark.slow
def test_the_negative_binomial_passes_the_kit():
    assert pi.testing.check_model(NB)["passed"].all()


def test_the_examples_are_the_distributions_that_they_are_called():
    counts = np.array([0, 3, 20, 400])
    mixing = stats.invgauss(0.5, scale=1 / 0.5)  # Its mean is 1, and its variance 0.5.
    mixture = [
        integrate.quad(lambda x, y=y: stats.poisson.pmf(y, 20 * x) * mixing.pdf(x), 0, 40, points=[1, 18])[0]
        for y in counts
    ]
    assert np.exp(PIG.log_pmf({"lambda": 20, "k": 0.5}, counts, 1)) == pytest.approx(mixture, rel=1e-3)
    assert CMP.log_pmf({"lambda": 20, "nu": 1}, counts, 1) == pytest.approx(stats.poisson.logpmf(counts, 20))


@pytest.mark.parametrize("model", [CMP, PIG, BB], ids=repr)
def test_it_serves_limits_checks_studies_simulations_and_baselines(model, tarone, tmp_path):
    pi.register_model(model)
    is_proportion = model.kind == "proportion"
    exposure, column = (200, {"size": "n"}) if is_proportion else (3, {"offset": "n"})
    history = pd.DataFrame({"y": tarone["revertants"], "n": exposure})
    limits = pi.control_limits(history, "y", **column, model=model.name, nboot=1000, rng=1)
    lower, upper = limits.to_frame()[["lower", "upper"]].iloc[0]
    assert 0.9 < history["y"].between(lower, upper).mean() < 1
    assert limits.check({"y": [25], "n": [exposure]}).passed
    assert not limits.check({"y": [70], "n": [exposure]}).passed

    limits.save(tmp_path / "baseline.json")
    loaded = pi.load_limits(tmp_path / "baseline.json")
    pd.testing.assert_frame_equal(loaded.at(2 * exposure), limits.at(2 * exposure))

    study = pd.DataFrame({"dose": np.repeat([0, 1, 3, 10], 3), "n": exposure})
    flat, rising = [24, 27, 22] * 4, [24, 27, 22, 30, 26, 33, 45, 52, 49, 88, 79, 95]
    assert pi.evaluate_study(study.assign(y=flat), history=loaded, dose="dose").call == "negative"
    assert pi.evaluate_study(study.assign(y=rising), history=loaded, dose="dose").call == "positive"

    simulation = pi.simulate_coverage(
        model.name,
        f"calibrated:{model.name}",
        mean=0.2 if is_proportion else 10,
        dispersion=2,
        clusters=30,
        **dict.fromkeys(column, 50 if is_proportion else 1),
        histories=20,
        nboot=200,
        rng=1,
        workers=1,
    )
    assert simulation.to_frame()["coverage"].item() == pytest.approx(0.95, abs=0.03)
