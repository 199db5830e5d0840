"""Table 1 of Menssen et al. (2025)."""

import io

import numpy as np
import pandas as pd
import pytest

import predint_py as pi

EXACT = {
    "c-chart": (15.25, 34.87),
    "u-chart, per plate": (5.08, 11.62),
    "Laney's u-chart, per plate": (2.56, 14.14),
    "mean ± 2 SD": (7.20, 42.92),
    "simple negative binomial": (7.86, 42.26),
    "simple quasi-Poisson": (7.43, 42.70),
}
CALIBRATED = [
    ("negative-binomial", 0.95, (9.90, 44.67)),
    ("quasi-poisson", 0.95, (9.70, 45.16)),
    ("quasi-poisson", 0.99, (6.36, 54.64)),
]


def test_demo_prints_the_table(predint):
    run = predint("demo")
    assert run.status == 0
    assert "lambda 8.35, phi 3.18, kappa 0.082" in run.out
    for name, ends in EXACT.items():
        line = next(line for line in run.out.splitlines() if line.startswith(name))
        assert tuple(map(float, line.split()[-2:])) == ends


def test_demo_computes_the_calibrated_rows(predint, tarone):
    table = pd.read_csv(io.StringIO(predint("demo", "--seed", 5, "--format", "csv").out))
    for (model, level, _), row in zip(CALIBRATED, table.tail(3).itertuples(), strict=True):
        limits = pi.control_limits(tarone, "revertants", "plates", model=model, level=level, rng=5).to_frame()
        assert [row.lower, row.upper] == pytest.approx(limits.loc[0, ["lower", "upper"]].tolist())


@pytest.mark.parametrize(("model", "level", "published"), CALIBRATED)
def test_published_limits_are_one_draw_from_ours_and_the_stated_error_is_right(tarone, model, level, published):
    runs = pd.concat(
        pi.control_limits(tarone, "revertants", "plates", model=model, level=level, rng=seed).to_frame()
        for seed in range(40)
    )
    for side, value in zip(("lower", "upper"), published, strict=True):
        assert abs(runs[side].mean() - value) < 3 * runs[side].std()
        assert runs[f"{side}_mc_se"].mean() == pytest.approx(runs[side].std(), rel=0.35)  # 3 errors of an SD of 40


def test_corrected_negative_binomial_variance(tarone):
    limits = pi.control_limits(tarone, "revertants", "plates", model="negative-binomial", method="simple")
    rate, kappa = limits.estimates.loc[0, ["lambda", "kappa"]]
    assert limits.to_frame()["se"].item() ** 2 == pytest.approx((3 * rate + kappa * 9 * rate**2) * (1 + 1 / 66))


def test_tarone_is_the_published_table_shuffled(tarone):
    assert (len(tarone), tarone["revertants"].sum(), set(tarone["plates"])) == (66, 1654, {3})
    assert tarone.equals(pi.datasets.tarone())
    assert abs(np.corrcoef(tarone["revertants"], np.arange(66))[0, 1]) < 0.4
