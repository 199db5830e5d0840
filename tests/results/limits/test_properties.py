import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import predint_py as pi

clusters = st.lists(st.tuples(st.integers(0, 80), st.sampled_from([0.25, 1, 1.7, 3, 12])), min_size=2, max_size=14)
models = st.sampled_from(["quasi-poisson", "negative-binomial", "poisson"])
methods = st.sampled_from(["calibrated", "calibrated", "simple", "u-chart", "laney-u-chart"])
ENDS = ["lower", "upper"]


def limits(rows, scale=1, new=(0.5, 2), **options):
    assume(any(count for count, _ in rows))
    data, new = np.array(rows) * [1, scale], np.multiply(new, scale)
    return pi.control_limits(data, new_offset=new, nboot=600, rng=3, **options).to_frame()


@given(clusters, models, methods)
def test_limits_are_ordered_and_levels_nest(rows, model, method):
    table = limits(rows, model=model, method=method, level=[0.8, 0.95, 0.99])
    assert (table["lower"] <= table["upper"]).all()
    assert (table["lowest_count"] >= 0).all()
    for _, part in table.groupby("offset"):
        assert part["lower"].is_monotonic_decreasing
        assert part["upper"].is_monotonic_increasing


@given(clusters, models, methods, st.sampled_from([365.25, 1e-3, 1 / 12]))
def test_the_unit_of_the_offsets_changes_no_limit(rows, model, method, scale):
    plain, scaled = (limits(rows, factor, model=model, method=method)[ENDS].to_numpy() for factor in (1, scale))
    assert scaled == pytest.approx(plain, rel=1e-6, abs=1e-8)


@given(clusters, models)
def test_an_offsets_limits_do_not_depend_on_the_others_asked_for(rows, model):
    assert (
        limits(rows, model=model, new=[7, 2, 0.3]).loc[1, ENDS].tolist()
        == limits(rows, model=model, new=[2]).loc[0, ENDS].tolist()
    )


@given(clusters, models, st.sampled_from(["within", "between"]))
def test_the_order_of_a_trials_clusters_changes_nothing(rows, model, simultaneous):
    one, other = (limits(rows, model=model, simultaneous=simultaneous, new=new) for new in ([1, 2, 5], [5, 2, 1]))
    assert one[ENDS].to_numpy().tolist() == other[ENDS].to_numpy()[::-1].tolist()


@given(st.lists(st.integers(0, 30), min_size=3, max_size=10), methods)
def test_covered_counts_of_a_proportion_are_possible(successes, method):
    assume(0 < sum(successes) < 30 * len(successes))
    table = pi.control_limits(
        successes, size=30, model="beta-binomial", method=method, new_size=[1, 30], nboot=600, rng=1
    ).to_frame()
    assert table["lowest_count"].between(0, table["offset"]).all()
    assert table["highest_count"].between(table["lowest_count"] - 1, table["offset"]).all()
