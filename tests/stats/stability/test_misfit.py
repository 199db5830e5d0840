import itertools

import numpy as np
import pytest
from scipy import stats

import predint_py as pi
from predint_py.stats.endpoints import Totals, named
from predint_py.stats.methods.options import make_options
from predint_py.stats.stability.assessment import assess, steady_part
from predint_py.stats.stability.departure import find_departure
from predint_py.stats.stability.misfit import departs, find_misfit

BINOMIAL = pi.model_from_functions(
    "binomial",
    kind="proportion",
    fit=lambda counts, sizes: {"pi": counts.sum() / sizes.sum()},
    sample=lambda p, sizes, rng: rng.binomial(sizes.astype(int), p["pi"]),
    mean=lambda p, sizes: p["pi"] * sizes,
    variance=lambda p, sizes: p["pi"] * (1 - p["pi"]) * sizes,
)


def typical(distribution, clusters):
    """A history without chance in it: evenly spaced quantiles of the distribution."""
    return distribution.ppf((np.arange(clusters) + 0.5) / clusters)


def overdispersed(mean, dispersion):
    return stats.nbinom(mean / (dispersion - 1), 1 / dispersion)


def misfit(counts, model, offsets=1.0, **options):
    model = pi.get_model(model)
    history = Totals.single(np.asarray(counts, dtype=float), offsets * np.ones(len(counts)))
    return find_misfit(history, model, make_options(**{"method": None, **options}, endpoint=named(model.kind)))


def faults(*arguments, **options):
    finding = misfit(*arguments, **options)
    return [(tally.fault, tally.side) for tally in finding.misfit.tallies] if finding else []


@pytest.mark.parametrize("method", ["calibrated", "predictive", "simple"])
@pytest.mark.parametrize(("clusters", "dispersion"), [(15, 5), (30, 3), (100, 2.2)])
def test_poisson_limits_are_too_narrow_for_overdispersed_counts(method, clusters, dispersion):
    counts = typical(overdispersed(25, dispersion), clusters)
    assert faults(counts, "poisson", method=method) == [("narrow", "both")]
    assert faults(counts, "quasi-poisson", method=method) == []


def test_the_p_value_of_the_spread_is_near_that_of_the_chi_squared_test():
    counts = typical(overdispersed(400, 2.2), 30)
    exact = stats.chi2(29).sf(((counts - counts.mean()) ** 2 / counts.mean()).sum())
    departure = find_departure(pi.get_model("poisson"), counts, np.ones(30), 0.01)
    # This test has a quarter of the error rate, and the extrapolation of its tail errs on the safe side.
    assert 1 <= departure.p_value / (4 * exact) < 4


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        (np.r_[np.zeros(15), typical(overdispersed(75, 3), 45)], [("narrow", "lower"), ("wide", "upper")]),
        (np.r_[np.zeros(20), typical(stats.poisson(10), 40)], [("wide", "upper")]),
        (typical(stats.lognorm(1, scale=1000), 300).round(), [("wide", "lower")]),
        (typical(stats.binom(30, 0.85), 30), [("wide", "both")]),
        (np.full(12, 20), [("wide", "both")]),
    ],
    ids=["zeros under the limit", "zeros on the limit", "lognormal", "underdispersed", "constant"],
)
def test_plain_misfits_of_the_default_model(counts, expected):
    assert faults(counts, "quasi-poisson") == expected


@pytest.mark.parametrize("counts", [typical(stats.betabinom(20, 0.3, 0.3), 30), [0] * 12 + [20] * 8], ids=["U", "ends"])
def test_a_u_shaped_proportion_misfits_the_binomial_and_not_the_beta_binomial(counts):
    assert faults(counts, BINOMIAL, 20) == [("narrow", "both")]
    assert faults(counts, "beta-binomial", 20) == []


def test_a_heap_at_all_trials_misfits_as_one_at_zero_does():
    counts = np.r_[np.zeros(20), typical(stats.binom(50, 0.2), 40)]
    assert faults(counts, "quasi-binomial", 50) == [("wide", "upper")]
    assert faults(50 - counts, "quasi-binomial", 50) == [("wide", "lower")]


@pytest.mark.parametrize(
    ("model", "distribution"), [("poisson", overdispersed(25, 1.3)), ("quasi-poisson", stats.binom(70, 0.35))]
)
def test_a_clear_but_slight_departure_is_no_misfit(model, distribution):
    counts = typical(distribution, 5000)
    assert departs(Totals.single(counts, np.ones(5000)), pi.get_model(model))
    assert faults(counts, model) == []


def test_only_a_side_with_a_limit_counts():
    counts = typical(stats.lognorm(1, scale=1000), 300).round()
    assert faults(counts, "quasi-poisson", side="upper") == []
    assert faults(counts, "quasi-poisson", side="lower") == [("wide", "lower")]


def test_the_order_and_the_unit_of_the_offsets_do_not_matter():
    rng = np.random.default_rng(1)
    offsets = rng.uniform(0.5, 4, 40)
    counts, order = overdispersed(20 * offsets, 4).rvs(random_state=rng), rng.permutation(40)
    first, second = misfit(counts, "poisson", offsets), misfit(counts[order], "poisson", 365.25 * offsets[order])
    assert first.misfit == second.misfit
    assert (first.p_value, first.ratio) == pytest.approx((second.p_value, second.ratio))


def test_sound_models_keep_the_error_rate():
    """A small version of `python benchmarks/assessment.py sound`."""
    rng, any_finding, misfits = np.random.default_rng(2), [], []
    names = ["poisson", "quasi-poisson", "negative-binomial", "quasi-binomial", "beta-binomial", "generalized-poisson"]
    for name, mean, clusters in itertools.product(names, (0.5, 5, 100), (5, 20, 80)):
        model = pi.get_model(name)
        endpoint, times = named(model.kind), np.arange(clusters)
        params = model.from_moments(mean / 400, 1 if name == "poisson" else 3, 400)
        for history in range(14):
            offsets = rng.integers(200, 601, clusters) * 1.0 if history % 2 else np.full(clusters, 400.0)
            totals = Totals.single(np.asarray(model.sample(params, offsets, 1, rng)[0], dtype=float), offsets)
            assessment = assess(endpoint, totals, times, model)
            steady = steady_part(endpoint, totals, times, assessment)
            misfits.append(find_misfit(steady, model, make_options(method=None, endpoint=endpoint)) is not None)
            any_finding.append(misfits[-1] or bool(assessment.findings))
    assert np.mean(any_finding) <= 0.02
    assert sum(misfits) <= stats.binom(len(misfits), 0.002).ppf(0.95)
