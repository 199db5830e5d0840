import pickle

import numpy as np
import pytest

import predint_py as pi
from predint_py.errors import SparseHistoryWarning
from predint_py.stats.methods import choice
from predint_py.stats.methods.history import TooSparseError


@pytest.mark.parametrize(
    ("counts", "model", "cause"),
    [([0] * 8, "quasi-poisson", "no events"), ([50] * 8, "beta-binomial", "no non-events")],
)
def test_a_history_with_one_outcome_gets_predictive_limits_and_a_warning(fit, counts, model, cause):
    with pytest.raises(pi.FitError):
        fit(counts, 50, model, "calibrated")
    found = fit(counts, 50, model, "calibrated", fall_back=True)
    assert found.options.method == "predictive"
    assert found.limits([50]) == fit(counts, 50, model).limits([50])
    (warning,) = found.warnings
    assert isinstance(warning, SparseHistoryWarning)
    assert cause in str(warning)
    assert "predictive" in str(warning)
    assert np.isfinite(list(found.estimates.values())).all()


def test_only_the_calibrated_method_falls_back_and_only_for_sparseness(fit):
    assert fit([0, 1, 3], 1, method="calibrated", fall_back=True).options.method == "calibrated"
    with pytest.raises(pi.FitError, match="All historical counts are zero.*method='predictive'"):
        fit([0, 0, 0], 1, method="simple", fall_back=True)
    with pytest.raises(pi.FitError, match="only one cluster"):
        fit([0], 1, method="calibrated", fall_back=True)


def test_a_model_without_predictive_limits_keeps_the_refusal_and_says_what_it_lacks(fit):
    with pytest.raises(pi.FitError, match="All historical counts are zero.*lambda, kappa, zero"):
        fit([0, 0, 0], 1, "zero-inflated-negative-binomial", "calibrated", fall_back=True)


def test_a_refusal_that_surfaces_in_the_limits_can_fall_back(fit):
    poisson = pi.get_model("poisson")
    silent = pi.model_from_functions(
        "silent",
        fit=lambda counts, offsets: {"lambda": counts.sum() / offsets.sum()},
        sample=lambda params, offsets, rng: np.zeros(len(offsets)),
        mean=poisson.mean,
        variance=poisson.variance,
        log_pmf=poisson.log_pmf,
        from_moments=poisson.from_moments,
    )
    found = fit([0, 1, 0], 1, silent, "calibrated", fall_back=True, nboot=100)
    with pytest.raises(TooSparseError) as refusal:
        found.limits([1])
    other = choice.fall_back(found.history, silent, found.options, 1, refusal.value)
    assert other.limits([1]) == fit([0, 1, 0], 1, "poisson").limits([1])
    assert "too sparse" in str(other.warnings[0])


def test_a_site_too_small_for_the_dispersion_is_named_by_its_place(fit):
    counts, sizes = [900, 2500, 12, 400, 3100], [9000, 9500, 90, 8000, 12000]
    with pytest.raises(pi.FitError, match="historical size of 90 .*beta-binomial.*predictive") as refusal:
        fit(counts, sizes, "quasi-binomial", "calibrated").limits([9000])
    assert pickle.loads(pickle.dumps(refusal.value)).cluster == 2
    with pytest.raises(pi.FitError, match="new size of 90 ") as refusal:
        fit(counts, [9000, 9500, 900, 8000, 12000], "quasi-binomial", "calibrated").limits([90])
    assert refusal.value.cluster is None
    (limit,) = fit(counts, sizes, "quasi-binomial").limits([9000])[0]
    assert limit.lower < 400 < 3100 < limit.upper
