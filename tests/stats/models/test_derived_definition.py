"""The ways to write a distribution, and the mistakes that its author is told of."""

import math
from functools import partial

import numpy as np
import pytest
from scipy import special, stats

import predint_py as pi

K = {"k": (0, None)}
COUNTS = np.array([[3.0, 0, 12, 5, 1, 22, 7, 2, 9, 4]])


def nbinom(mean, k):
    return stats.nbinom(1 / k, 1 / (1 + k * mean))


def with_math(y, mean, k):
    choose = math.lgamma(y + 1 / k) - math.lgamma(1 / k) - math.log(math.factorial(y))
    return choose + y * math.log(k * mean) - (y + 1 / k) * math.log1p(k * mean)


def mixing_members_up(y, mean, k):
    """With arrays it gives no error, but sums the constant over all members."""
    constant = special.logsumexp(nbinom(mean, k).logpmf(np.arange(4000)))
    return nbinom(mean, k).logpmf(y) - constant


def fussy(mean, k):
    if np.any(k < 0.01):
        raise ArithmeticError
    return nbinom(mean, k)


@pytest.mark.parametrize(
    ("definition", "to_kappa"),
    [
        ({"distribution": nbinom, "parameters": K}, float),
        ({"distribution": lambda mu, alpha: nbinom(mu, alpha), "parameters": K}, float),
        ({"distribution": lambda k, mean: nbinom(mean, k), "parameters": K}, float),
        ({"distribution": lambda m, /, *, k, unused=1: nbinom(m, k), "parameters": K}, float),
        ({"distribution": lambda *mean, **given: nbinom(*mean, **given), "parameters": K}, float),
        (
            {"distribution": partial(lambda scale, mean, k: nbinom(mean, scale * k), 2), "parameters": K},
            lambda k: 2 * k,
        ),
        ({"distribution": fussy, "parameters": K}, float),
        ({"distribution": nbinom, "parameters": {"k": [1e-6, 1e6]}}, float),
        ({"distribution": nbinom, "parameters": {"k": (0, np.inf)}}, float),
        ({"distribution": lambda mean, k: nbinom(mean, np.exp(k)), "parameters": {"k": (None, None)}}, math.exp),
        ({"distribution": lambda mean, k: nbinom(mean, np.exp(k)), "parameters": {"k": (-50, 50)}}, math.exp),
        ({"distribution": lambda mean, k: nbinom(mean, 1 - k), "parameters": {"k": (None, 1)}}, lambda k: 1 - k),
        ({"distribution": lambda mean, k: nbinom(mean, k**2), "parameters": K}, lambda k: k**2),
        ({"log_pmf": lambda y, mean, k: nbinom(mean, k).logpmf(y), "parameters": K}, float),
        ({"log_pmf": with_math, "parameters": K}, float),
        ({"log_pmf": mixing_members_up, "parameters": K}, float),
    ],
)
def test_every_way_to_write_the_negative_binomial_gives_its_fit(definition, to_kappa):
    rate, k = pi.model_from_distribution("nb", **definition).fit(COUNTS, np.ones(10)).values()
    expected = pi.get_model("negative-binomial").fit(COUNTS, np.ones(10))
    assert [rate.item(), to_kappa(k.item())] == pytest.approx([6.5, expected["kappa"].item()], rel=1e-4)


def test_a_bound_holds_the_estimate():
    model = pi.model_from_distribution("nb", nbinom, {"k": (0.01, 0.2)})
    assert model.fit(COUNTS, np.ones(10))["k"].item() == pytest.approx(0.2, rel=1e-3)


def test_a_size_makes_it_a_model_of_proportions_unless_it_is_a_parameter():
    assert pi.model_from_distribution("b", lambda mean, size: stats.binom(size, mean / size)).kind == "proportion"
    assert pi.model_from_distribution("b", lambda mean, size=50: stats.binom(size, mean / size)).kind == "proportion"
    named = pi.model_from_distribution("b", lambda mean, n: stats.binom(n, mean / n), kind="proportion")
    assert named.variance({"pi": 0.5}, 12) == pytest.approx(3)
    assert (
        pi.model_from_distribution("n", lambda mean, size: nbinom(mean, 1 / size), {"size": (0, None)}).kind == "count"
    )


@pytest.mark.usefixtures("fresh_registry")
def test_its_description_is_listed():
    pi.register_model(pi.model_from_distribution("listed", stats.poisson, description="Plain counts."))
    assert pi.list_models().set_index("model").loc["listed", "description"] == "Plain counts."


@pytest.mark.parametrize(
    ("definition", "complaint"),
    [
        ({"parameters": {"k": (2, 1)}}, "the lower, 2, must be under the upper, 1"),
        ({"parameters": {"k": (1, 1)}}, "leave it no range"),
        ({"parameters": {"k": 1}}, "bounds of 'k' must be two numbers"),
        ({"parameters": {"k": (0, 1, 2)}}, "bounds of 'k' must be two numbers"),
        ({"parameters": {"k": ("0", None)}}, "bounds of 'k' must be two numbers"),
        ({"parameters": {"k": (np.nan, None)}}, "bounds of 'k' must be two numbers"),
        ({"parameters": ["k"]}, "each parameter's name with its bounds"),
        ({"parameters": {"k": (-5, -1)}}, "no probabilities at mean = 8, k = -2. Do the bounds"),
        ({"parameters": {"k": (None, None)}}, "no probabilities at mean = 8, k = 0. Do the bounds"),
        ({"parameters": None}, "has the arguments mean and k, but gets only mean. List each parameter"),
        ({"parameters": K | {"j": (0, 1)}}, "has none for 'j'"),
        ({"parameters": K | {"mean": (0, None)}}, "cannot be called 'mean'"),
        ({"distribution": lambda mean, k: nbinom(1.05 * mean, k)}, "mean = 8, k = 1, .* has a mean of 8.4"),
        ({"distribution": lambda mean, k: stats.nbinom(k, 1 / (1 + k * mean))}, "k = 1.284, .* has a mean of 13.19"),
        ({"distribution": lambda mean, k: nbinom(8 + 0 * mean, k)}, "mean = 5, k = 1, .* has a mean of 8"),
        ({"distribution": lambda mean, k: stats.poisson(mean)}, "'k' does not change the model"),
        ({"distribution": lambda mean, k: stats.gamma(1 / k, scale=k * mean)}, "discrete SciPy distribution is needed"),
        ({"distribution": stats.nbinom}, "must return a frozen distribution"),
        ({"distribution": stats.poisson(3)}, "must be a function"),
        ({"distribution": lambda mean, k: 1 / 0}, "ZeroDivisionError"),
        ({"distribution": None}, "either distribution or log_pmf"),
        ({"log_pmf": with_math}, "either distribution or log_pmf"),
        ({"kind": "measurement"}, "must be one of"),
        ({"name": "two words"}, "letters, digits and hyphens"),
    ],
)
def test_a_wrong_distribution_is_refused(definition, complaint):
    with pytest.raises(pi.InputError, match=complaint):
        pi.model_from_distribution(**{"name": "nb", "distribution": nbinom, "parameters": K} | definition)


@pytest.mark.parametrize(
    ("log_pmf", "complaint"),
    [
        (lambda y, mean: stats.poisson.logpmf(y, mean) + np.log(0.98), "sum to 0.98, and not to 1"),
        (lambda y, mean: y * np.log(mean) - special.gammaln(y + 1), "sum to 2981, .* normalising constant"),
        (lambda y, mean: stats.poisson.pmf(y, mean), "must give their logarithms"),
        (lambda y, mean: stats.poisson.logpmf(y, mean) + np.random.default_rng().random(), "other values each time"),
        (lambda y, mean: "text", "could not convert"),
    ],
)
def test_a_wrong_log_pmf_is_refused(log_pmf, complaint):
    with pytest.raises(pi.InputError, match=complaint):
        pi.model_from_distribution("p", log_pmf=log_pmf)


def test_a_probability_in_place_of_the_expected_successes_is_refused():
    with pytest.raises(pi.InputError, match="expected number of successes"):
        pi.model_from_distribution("b", lambda mean, size: stats.binom(size, mean / (1 + mean)))


def test_a_formula_that_holds_only_for_small_counts_refuses_a_history_of_large_ones():
    def truncated(y, mean):
        return stats.poisson.logpmf(y, mean) - stats.poisson.logcdf(99, mean)

    model = pi.model_from_distribution("truncated", log_pmf=truncated)
    assert pi.control_limits([20, 25, 17, 22] * 5, model=model, nboot=200, rng=1).check().passed
    with pytest.raises(pi.FitError, match="sum to .* and not to 1"):
        pi.control_limits([120, 125, 117, 122] * 5, model=model, nboot=200, rng=1)


def test_a_log_pmf_in_the_place_of_a_distribution_is_pointed_to_its_own():
    with pytest.raises(pi.InputError, match="is given as log_pmf"):
        pi.model_from_distribution("nb", with_math, K)


def test_the_kit_warns_of_a_function_of_single_counts(monkeypatch):
    monkeypatch.setattr(pi.testing.models._Kit, "checks", lambda self: [])
    with pytest.warns(pi.PluginWarning, match="only one count at a time"):
        pi.testing.check_model(pi.model_from_distribution("nb", log_pmf=with_math, parameters=K))
