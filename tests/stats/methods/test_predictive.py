import pickle
from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import predint_py as pi
from predint_py.errors import DispersionWarning

COUNTS, PROPORTIONS = ["quasi-poisson", "negative-binomial", "poisson"], ["quasi-binomial", "beta-binomial"]
LEVELS = [0.3, 0.5, 0.9, 0.95, 0.99, 0.9999]
HISTORY = [12, 30, 19, 25, 9]


@st.composite
def histories(draw, models=(*COUNTS, *PROPORTIONS)):
    model, clusters = draw(st.sampled_from(models)), draw(st.sampled_from([2, 3, 5, 20]))
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    offsets = np.ceil(rng.choice([3, 50, 10**5]) * rng.uniform(0.1, 2, clusters))
    rate, weight = rng.choice([0.001, 0.03, 0.5, 0.99]), rng.choice([1, 20, 1000])
    return rng.binomial(offsets.astype(int), rng.beta(rate * weight, (1 - rate) * weight, clusters)), offsets, model


def ends(found):
    return np.array([[(limit.lower, limit.upper) for limit in levels] for levels in found])


@given(histories())
def test_limits_are_whole_nested_and_never_fall_as_the_offset_grows(fit, history):
    new = np.unique(np.ceil(history[1].mean() * np.geomspace(0.02, 8, 14))).tolist()
    found = ends(fit(*history, level=LEVELS[:-1]).limits(new))
    assert (found == np.rint(found)).all()
    assert (np.diff(found[..., 0], axis=1) <= 0).all()
    assert (np.diff(found[..., 1], axis=1) >= 0).all()
    assert (np.diff(found, axis=0) >= 0).all()


@given(histories(COUNTS), st.sampled_from([1e-6, 1 / 3, 365.25]))
def test_limits_do_not_depend_on_the_unit_or_the_seed(fit, history, unit):
    counts, offsets, model = history
    first = fit(counts * 1000, offsets, model).limits([offsets[0]])
    assert (ends(first) == ends(fit(counts * 1000, offsets * unit, model, seed=2).limits([offsets[0] * unit]))).all()


@given(histories())
def test_many_offsets_give_what_each_gives_alone(fit, history):
    new = [*history[1][:3].tolist(), history[1].sum() * 3]
    assert fit(*history).limits(new) == [fit(*history).limits([offset])[0] for offset in new]


@pytest.mark.parametrize("models", [COUNTS[:2], PROPORTIONS])
def test_at_equal_offsets_the_two_models_of_a_kind_agree(fit, models):
    first, second = (ends(fit(HISTORY, 50, model, level=LEVELS).limits([50])) for model in models)
    assert (first == second).all()


def test_non_events_mirror_events(fit):
    for counts in (np.zeros(10), np.array(HISTORY)):
        found, mirrored = (ends(fit(x, 50, "beta-binomial", level=LEVELS).limits([60])) for x in (counts, 50 - counts))
        assert (found == 60 - mirrored[..., ::-1]).all()


def test_two_tumours_stand_out_against_ten_groups_without_any(fit):
    (limit,) = fit([0] * 10, 50, "quasi-binomial").limits([50])[0]
    assert (limit.lower, limit.upper, limit.lower_mc_se, limit.upper_mc_se) == (0, 1, 0, 0)


def test_one_side_is_that_of_twice_the_share_and_the_other_is_infinite(fit):
    lower, upper = ends(fit(HISTORY, 3, level=0.9).limits([3]))[0, 0]
    assert ends(fit(HISTORY, 3, side="upper").limits([3])).tolist() == [[[-np.inf, upper]]]
    assert ends(fit(HISTORY, 3, side="lower").limits([3])).tolist() == [[[lower, np.inf]]]


def test_an_estimator_is_rebuilt_from_its_fields_and_pickles(fit):
    found = fit(HISTORY, 50, "beta-binomial")
    limits = found.limits([70])
    assert type(found)(*(getattr(found, field.name) for field in fields(found))).limits([70]) == limits
    assert pickle.loads(pickle.dumps(found)).limits([70]) == limits


def test_no_overdispersion_is_said_without_a_floor_that_the_limits_do_not_use(fit):
    (warning,) = fit([20, 21, 20, 19], 1).warnings
    assert isinstance(warning, DispersionWarning)
    assert "phi" not in str(warning)


def test_an_offset_in_another_unit_is_refused(fit):
    with pytest.raises(pi.FitError, match="times that of the whole history.*one unit"):
        fit(HISTORY, 1).limits([1e7])


def copy_of(name, **changes):
    model = pi.get_model(name)
    functions = {
        "fit": lambda counts, offsets: {key: x[0] for key, x in model.fit(counts[None], offsets).items()},
        "sample": lambda params, offsets, rng: model.sample(params, offsets, 1, rng)[0],
        **{method: getattr(model, method) for method in ("mean", "variance", "log_pmf", "from_moments")},
    }
    return pi.model_from_functions("copy", kind=model.kind, **functions | changes)


@pytest.mark.parametrize("name", ["negative-binomial", "poisson", "beta-binomial"])
def test_a_plugin_with_the_same_distribution_has_the_same_limits(fit, name):
    offsets = [50, 90, 60, 70, 40]
    found, expected = (fit(HISTORY, offsets, model).limits([55, 80], "between") for model in (copy_of(name), name))
    assert (ends(found) == ends(expected)).all()


def test_a_fixed_third_parameter_does_not_keep_a_plugin_out(fit):
    plain = pi.get_model("negative-binomial")
    model = copy_of(
        plain.name,
        fit=lambda counts, offsets: {key: x[0] for key, x in plain.fit(counts[None], offsets).items()} | {"power": 2},
        from_moments=lambda *moments: {**plain.from_moments(*moments), "power": 2},
    )
    assert (ends(fit(HISTORY, 3, model).limits([3])) == ends(fit(HISTORY, 3, plain).limits([3]))).all()


@pytest.mark.parametrize(
    ("changes", "lack"),
    [
        ({"log_pmf": None}, "has no log_pmf"),
        ({"log_pmf": None, "from_moments": None}, "has no from_moments and no log_pmf"),
        ({"from_moments": lambda rate, phi, offset: {"lambda": rate, "kappa": phi - 1}}, "do not give the mean and"),
    ],
)
def test_a_plugin_is_told_what_it_lacks(fit, changes, lack):
    with pytest.raises(pi.InputError, match=lack):
        fit(HISTORY, 3, copy_of("negative-binomial", **changes))


def test_a_third_free_parameter_is_refused_even_where_this_history_leaves_it_at_zero(fit):
    with pytest.raises(pi.InputError, match="lambda, kappa, zero, which is more than from_moments can set"):
        fit(HISTORY, 3, "zero-inflated-negative-binomial")


def test_a_plugin_whose_probabilities_do_not_sum_to_one_is_refused(fit):
    plain = pi.get_model("negative-binomial")
    model = copy_of(plain.name, log_pmf=lambda *arguments: plain.log_pmf(*arguments) - 1)
    with pytest.raises(pi.FitError, match=r"sum to 0\.368"):
        fit(HISTORY, 3, model).limits([3])


@pytest.mark.parametrize("plugin", ["generalized-poisson", "poisson-lognormal"])
@pytest.mark.parametrize("counts", [[0] * 6, [1000, 1100, 950, 1020, 900, 1080]])
def test_the_shipped_plugins_are_close_to_the_built_in_model(fit, plugin, counts):
    found, expected = (ends(fit(counts, 1, model).limits([1])) for model in (plugin, "quasi-poisson"))
    np.testing.assert_allclose(found, expected, rtol=0.02, atol=2)
