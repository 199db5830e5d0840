"""Which method the default chooses, and what follows from that."""

import numpy as np
import pandas as pd
import pytest

import predint_py as pi
from predint_py.stats.endpoints import COUNT, PROPORTION
from predint_py.stats.methods.choice import effective_events
from predint_py.stats.methods.history import History

SPARSE, RICH = [0, 2, 0, 0, 1, 0, 5, 0], [21, 30, 25, 19, 27, 33, 24, 22]


def frame(counts, **options):
    return pi.control_limits(counts, rng=1, **options).to_frame()


def test_effective_events_are_the_rarer_outcome_over_pearsons_dispersion():
    counts, ones = np.array([0.0, 0, 2, 10]), np.ones(4)
    assert effective_events(History(counts, ones), COUNT) == pytest.approx(12 / (counts.var(ddof=1) / 3))
    assert effective_events(History(3 * ones, ones), COUNT) == 12
    for successes in (counts, 20 - counts):
        assert effective_events(History(successes, 20 * ones), PROPORTION) == pytest.approx(
            12 / (counts.var(ddof=1) / 2.55)
        )


@pytest.mark.parametrize(("clusters", "needed"), [(5, 80), (10, 40), (20, 20), (100, 4), (1000, 3)])
def test_calibration_begins_where_the_manual_says(fit, clusters, needed):
    for events, method in ((needed - 1, "predictive"), (needed, "calibrated")):
        counts = np.bincount(np.arange(events) % clusters, minlength=clusters)
        assert fit(counts, 0.1, method=None, fall_back=True).options.method == method


@pytest.mark.parametrize("options", [{}, {"size": 50}, {"model": "negative-binomial"}, {"model": "poisson-lognormal"}])
@pytest.mark.parametrize(("counts", "method"), [(SPARSE, "predictive"), (RICH * 3, "calibrated")])
def test_the_default_gives_the_limits_of_the_method_that_it_names(counts, method, options):
    found = frame(counts, nboot=500, **options)
    assert found["method"].tolist() == [method]
    named = frame(counts, method=method, nboot=500, **options)  # Its note may advise another method.
    pd.testing.assert_frame_equal(found.drop(columns="note"), named.drop(columns="note"))


def test_a_named_method_is_kept_and_so_is_a_model_without_predictive_limits():
    assert frame(SPARSE, method="calibrated")["method"].tolist() == ["calibrated"]
    assert frame(SPARSE, model="zero-inflated-negative-binomial", nboot=200)["method"].tolist() == ["calibrated"]


def test_each_stratum_keeps_its_method_in_a_baseline(tmp_path):
    data = {"y": SPARSE + RICH, "strain": ["rare"] * 8 + ["common"] * 8}
    limits = pi.control_limits(data, "y", by="strain", rng=1)
    limits.save(tmp_path / "baseline.json")
    loaded = pi.load_limits(tmp_path / "baseline.json")
    assert dict(loaded.to_frame()[["strain", "method"]].to_numpy()) == {"rare": "predictive", "common": "calibrated"}
    pd.testing.assert_frame_equal(loaded.at(2.5), limits.at(2.5))


def test_calibration_stands_in_with_a_warning_where_predictive_limits_are_refused():
    with pytest.warns(pi.SparseHistoryWarning) as caught:
        assert frame(SPARSE, new_offset=1e7)["method"].tolist() == ["calibrated"]
    assert "sparse-but-calibrated" in [warning.message.code for warning in caught]


@pytest.mark.parametrize("model", ["quasi-poisson", "negative-binomial", "poisson", "quasi-binomial", "beta-binomial"])
def test_one_event_never_gives_a_lower_upper_limit_than_none(fit, model):
    rng, trials = np.random.default_rng(23), pi.get_model(model).kind == "proportion"
    for clusters, spread, smallest in ((2, 0, 10), (5, 0, 1), (5, 2.5, 2), (10, 2.5, 2), (30, 4, 50), (600, 0, 20)):
        offsets = np.exp(rng.uniform(0, spread, clusters)) * smallest
        new = np.exp(rng.uniform(-2, 1, 3)) * [offsets.mean(), offsets.max(), offsets.sum()]
        offsets, new = (np.ceil(offsets), np.ceil(new)) if trials else (offsets, new)
        uppers = []
        for place in (-1, *{offsets.argmin(), offsets.argmax(), 0}):
            estimator = fit(np.arange(clusters) == place, offsets, model, None, level=[0.8, 0.95, 0.99], fall_back=True)
            uppers.append([[limit.upper for limit in levels] for levels in estimator.limits(new.tolist())])
        assert (np.array(uppers[1:]) >= uppers[0]).all()


def test_small_clusters_that_lack_an_outcome_are_narrowed_by_the_default_alone_and_on_either_side(fit):
    def limit(counts, method):
        return fit(counts, 10, "beta-binomial", method, level=0.99, fall_back=True).limits([100])[0][0]

    none, one = np.zeros(10), np.eye(10)[0]
    assert limit(none, None).upper == limit(one, None).upper < limit(none, "predictive").upper
    assert limit(10 - none, None).lower == 100 - limit(none, None).upper


@pytest.mark.parametrize(("clusters", "method"), [(19, "predictive"), (20, "calibrated")])
def test_the_negative_binomial_is_calibrated_from_twenty_clusters_on(clusters, method):
    assert frame((RICH * 4)[:clusters], model="negative-binomial", nboot=200)["method"].tolist() == [method]
