"""The variance components of measurements, beside lme4's."""

import numpy as np
import pytest

import predint_py as pi


@pytest.mark.parametrize("ratio", [0, 0.3, 20])
@pytest.mark.parametrize("sizes", [[5] * 8, [3, 8, 5, 4, 7], [40, 1, 3, 10, 2, 1, 6]])
def test_variance_components(base_r, sizes, ratio):
    rng, study = np.random.default_rng(1), np.repeat(np.arange(len(sizes)), sizes)
    y = 10 + rng.normal(0, ratio**0.5, len(sizes))[study] + rng.normal(size=len(study))
    fit = base_r.r(
        """function(y, study) {
          control <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10))
          fit <- suppressMessages(lmer(y ~ (1 | study), control = control))
          c(fixef(fit), as.data.frame(VarCorr(fit))$vcov, vcov(fit)[1, 1])
        }"""
    )
    mean, between, within, of_mean = fit(base_r.FloatVector(y), base_r.FloatVector(study))
    limits = pi.control_limits({"y": y, "study": study}, value="y", cluster="study", new_size=1)
    ours = limits.estimates.iloc[0]
    found = [ours["mean"], ours["between_sd"] ** 2, ours["within_sd"] ** 2, limits.to_frame()["se"][0] ** 2]
    assert found == pytest.approx([mean, between, within, of_mean + between + within], rel=1e-5, abs=1e-6)
