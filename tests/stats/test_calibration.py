import numpy as np
import pandas as pd
import pytest
from scipy import stats

import predint_py as pi
from predint_py.stats.calibration import Calibration, coefficients, needed_coefficients, order_statistic, studentise
from predint_py.stats.resampling import refit_in_batches


def test_coefficient_is_the_order_statistic():
    assert coefficients(np.arange(1.0, 200), [0.975]).q == 195  # 0.975 * (199 + 1)
    assert coefficients(np.arange(1.0, 10_001), [0.975]).q == 9751


def test_unbounded_coefficient_uses_the_resamples_with_a_standard_error():
    found = coefficients(np.r_[[-np.inf] * 30, np.arange(1.0, 100), [np.inf] * 20], [0.95])
    assert (found.q, found.left_out) == (95, True)


@pytest.mark.parametrize("size", [1, 39, 41, 999, 10_000])
@pytest.mark.parametrize("coverage", [0.05, 0.5, 0.975, 0.9995])
def test_the_order_statistic_is_that_of_a_full_sort(size, coverage):
    smooth = np.random.default_rng(size).normal(size=size)
    for errors in (smooth, smooth.round(), np.zeros(size), np.where(np.arange(size) % 41 == 1, -np.inf, smooth)):
        place = min(int(np.ceil(round((size + 1) * coverage, 6))), size) - 1
        assert order_statistic(errors, coverage)[0] == sorted(errors)[place]


def test_the_coefficients_give_the_coverage_of_the_papers_steps_6_to_9(tarone):
    counts, offsets, new = tarone["revertants"].to_numpy(float), tarone["plates"].to_numpy(float), np.array([3.0])
    limits = pi.control_limits(tarone, "revertants", "plates", rng=1)
    rate, phi = limits.estimates.loc[0, ["lambda", "phi"]]
    assert rate == counts.sum() / offsets.sum()
    calibration = Calibration(pi.get_model("quasi-poisson"), {"lambda": rate, "phi": phi}, offsets, 10_000, seed=1)
    refits, future = calibration.refit_resamples().params, calibration.draw_future(new)[:, 0]

    def se(rate, phi):  # Equation 15.
        return np.sqrt(3**2 * phi * rate / offsets.sum() + 3 * phi * rate)

    lower, upper = limits.to_frame().loc[0, ["lower", "upper"]]
    q_lower, q_upper = (3 * rate - lower) / se(rate, phi), (upper - 3 * rate) / se(rate, phi)
    expected, errors = 3 * refits["lambda"], se(refits["lambda"], refits["phi"])
    assert np.mean(expected - q_lower * errors <= future) == pytest.approx(0.975, abs=2e-4)
    assert np.mean(future <= expected + q_upper * errors) == pytest.approx(0.975, abs=2e-4)


@pytest.mark.filterwarnings("ignore::predint_py.PredintWarning")
@pytest.mark.parametrize("model", ["poisson", "quasi-poisson", "negative-binomial", "quasi-binomial", "beta-binomial"])
@pytest.mark.parametrize("counts", [[0, 1, 0, 0, 2], [900, 1500, 1150, 2100, 700]], ids=["sparse", "wide"])
def test_many_offsets_get_the_limits_of_each_alone(model, counts):
    data, new = {"y": counts, "n": [8000, 9000, 7000, 9500, 6000]}, [400, 4000, 9000, 30_000]
    exposure, future = (
        ("size", "new_size") if model in ("quasi-binomial", "beta-binomial") else ("offset", "new_offset")
    )

    def limits(offsets):
        found = pi.control_limits(data, "y", model=model, level=[0.9, 0.99], rng=1, **{exposure: "n", future: offsets})
        return found.to_frame().sort_values(["offset", "level"])[["lower", "upper", "lower_mc_se", "upper_mc_se"]]

    np.testing.assert_array_equal(limits(new), np.vstack([limits(offset) for offset in new]))


@pytest.mark.filterwarnings("ignore::predint_py.PredintWarning")
@pytest.mark.parametrize("counts", [[0, 1, 0, 0, 2], [9, 15, 11, 30, 7]], ids=["sparse", "usual"])
def test_many_counts_get_the_tail_probability_of_each_alone(counts):
    limits = pi.control_limits({"y": counts, "n": [2, 3, 2, 4, 1]}, "y", "n", nboot=2000, rng=1)
    new = pd.DataFrame({"y": [9, 0, *range(35), 4], "n": [5, 1, *[2] * 35, 5]})
    together = limits.check(new).to_frame()["tail_probability"]
    rows = [0, 1, 2, 4, 20, 37]
    assert together[rows].tolist() == [limits.check(new.loc[[row]]).to_frame()["tail_probability"][0] for row in rows]


def test_a_resample_without_standard_error_is_covered_only_by_a_hit():
    errors = studentise(
        np.array([[0.0], [2], [0], [7]]), np.array([[0.0], [0], [3], [3]]), np.array([[0.0], [0], [0], [2]])
    )
    assert needed_coefficients(errors, "upper").tolist() == [-np.inf, np.inf, -np.inf, 2]
    assert needed_coefficients(errors, "lower").tolist() == [-np.inf, -np.inf, np.inf, -2]


def test_batches_bound_the_memory():
    sizes = []

    def draw(size):
        sizes.append(size)
        return np.zeros((size, 1))

    assert len(refit_in_batches(draw, lambda x: {"x": x[:, 0]}, 10_001, width=100_000)["x"]) == 10_001
    assert max(sizes) * 100_000 <= 2**22


def test_engine_agrees_with_a_plain_bootstrap():
    rng, offsets, nboot = np.random.default_rng(1), np.array([1, 2, 3, 4, 2, 1.5, 5, 3]), 200_000
    limits = pi.control_limits(
        {"y": [3, 19, 9, 31, 4, 12, 20, 22], "n": offsets},
        "y",
        "n",
        new_offset=2,
        method="calibrated",
        nboot=nboot,
        rng=1,
    )
    rate, phi = limits.estimates.loc[0, ["lambda", "phi"]]
    counts = rng.negative_binomial(rate * np.r_[offsets, 2] / (phi - 1), 1 / phi, (nboot, 9))
    rates = counts[:, :8].sum(axis=1) / offsets.sum()
    phis = ((counts[:, :8] - rates[:, None] * offsets) ** 2 / (rates[:, None] * offsets)).sum(axis=1) / 7
    factor = 2 + 4 / offsets.sum()
    q = np.quantile((counts[:, 8] - 2 * rates) / np.sqrt(phis * rates * factor), [0.025, 0.975])
    row = limits.to_frame().iloc[0]
    for side, plain in zip(("lower", "upper"), 2 * rate + q * np.sqrt(phi * rate * factor), strict=True):
        assert row[side] == pytest.approx(plain, abs=4 * 2**0.5 * row[f"{side}_mc_se"])


def test_large_counts_give_students_interval():
    counts = np.array([100_000, 101_500, 99_200, 98_700, 100_900, 102_000])
    row = pi.control_limits(counts, nboot=200_000, rng=1).to_frame().iloc[0]
    half = stats.t.ppf(0.975, 5) * counts.std(ddof=1) * np.sqrt(1 + 1 / 6)
    assert (row["upper"] - row["lower"]) / 2 == pytest.approx(half, rel=0.015)


@pytest.mark.parametrize("simultaneous", ["within", "between"])
def test_simultaneous_limits_cover_whole_trials(simultaneous):
    rng = np.random.default_rng(1)
    history = rng.poisson(rng.gamma(10, 20, 1500))
    limits = pi.control_limits(
        history, model="negative-binomial", new_offset=[1, 2, 1, 3], simultaneous=simultaneous, nboot=4000, rng=1
    )
    table, (rate, kappa) = limits.to_frame(), limits.estimates.loc[0, ["lambda", "kappa"]]
    latent = rng.gamma(1 / kappa, kappa * rate, (50_000, 1 if simultaneous == "within" else 4))
    future = rng.poisson(latent * table["offset"].to_numpy())
    assert (future > table["upper"].to_numpy()).any(axis=1).mean() == pytest.approx(0.025, abs=0.009)
    assert (future < table["lower"].to_numpy()).any(axis=1).mean() == pytest.approx(0.025, abs=0.009)


def test_sparse_history_warns_and_stays_finite_and_nested():
    with pytest.warns(pi.SparseHistoryWarning, match="too sparse"):
        table = pi.control_limits(
            [0, 0, 0, 1, 0], level=[0.8, 0.87, 0.9, 0.95, 0.99], method="calibrated", rng=1
        ).to_frame()
    assert np.isfinite(table[["lower", "upper"]]).all(axis=None)
    assert table["upper"].is_monotonic_increasing


def test_coefficient_has_no_cap():
    row = pi.control_limits([300, 420], level=0.99, rng=1).to_frame().iloc[0]
    assert (row["upper"] - row["expected"]) / row["se"] > 10
