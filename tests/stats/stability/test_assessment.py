"""Outliers, steps and drift in one history."""

import json
from dataclasses import asdict

import numpy as np
import pytest

from predint_py.stats.endpoints import COUNT, PROPORTION, Totals
from predint_py.stats.stability.assessment import assess
from predint_py.stats.stability.findings import ERROR_RATE


def draw(mean, seed=1, dispersion=3):
    mean = np.asarray(mean, dtype=float)
    return np.random.default_rng(seed).negative_binomial(mean / (dispersion - 1), 1 / dispersion).astype(float)


def timed(counts, offsets=None, proportion=False, times=None):
    offsets = np.ones(len(counts)) if offsets is None else offsets
    return assess(
        PROPORTION if proportion else COUNT,
        Totals.single(np.asarray(counts, float), np.asarray(offsets, float)),
        np.arange(len(counts)) if times is None else np.asarray(times),
    )


def places(result):
    return [(finding.kind, finding.index) for finding in result.findings]


@pytest.mark.parametrize("place", [0, 17, 39])
def test_a_tenfold_typing_error_is_one_outlier(place):
    counts = draw([75] * 40)
    counts[place] *= 10
    result = timed(counts)
    assert places(result) == [("outlier", place)]
    (finding,) = result.findings
    assert finding.ratio == pytest.approx(counts[place] / np.delete(counts, place).mean())
    assert 0 < finding.p_value < 1e-6
    assert np.flatnonzero(~finding.keep(40)).tolist() == [place]
    assert json.loads(json.dumps(asdict(result)))["findings"][0]["index"] == place


def test_high_and_low_outliers_do_not_hide_each_other():
    counts = draw([75] * 30)
    counts[[3, 11, 12, 20, 25]] = [750, 300, 300, 7, 0]
    result = timed(counts)
    assert places(result) == [("outlier", place) for place in (3, 11, 12, 20, 25)]
    assert np.flatnonzero(~result.keep("outlier")).tolist() == [3, 11, 12, 20, 25]


@pytest.mark.parametrize("clusters", [20, 40, 1000])
def test_two_outliers_at_the_end_are_no_step(clusters):
    counts = draw([75] * clusters)
    counts[-2:] = [700, 760]
    assert places(timed(counts)) == [("outlier", clusters - 2), ("outlier", clusters - 1)]


@pytest.mark.parametrize("factor", [0.1, 3, 10])
@pytest.mark.parametrize(("clusters", "cut"), [(40, 20), (40, 4), (40, 36), (40, 30), (300, 297)])
def test_a_step_is_no_crowd_of_outliers(clusters, cut, factor):
    counts = draw([75] * cut + [75 * factor] * (clusters - cut))
    result = timed(counts)
    assert places(result) == [("step", cut)]
    assert result.findings[0].ratio == pytest.approx(counts[cut:].mean() / counts[:cut].mean())
    assert np.flatnonzero(result.keep()).tolist() == list(range(cut, clusters))


@pytest.mark.parametrize("factor", [0.1, 4, 30])
def test_drift_is_neither_a_step_nor_outliers(factor):
    result = timed(draw(np.geomspace(200, 200 * factor, 40)))
    assert places(result) == [("drift", 20)]
    assert result.findings[0].ratio == pytest.approx(factor, rel=0.2)


def test_a_step_and_an_outlier_do_not_hide_each_other():
    counts = draw([75] * 20 + [225] * 20)
    counts[[5, 30]] = [230, 2250]  # the first is ordinary for the later level
    result = timed(counts)
    assert places(result) == [("step", 20), ("outlier", 5), ("outlier", 30)]
    assert [finding.ratio for finding in result.findings] == pytest.approx([3, 3, 10], rel=0.15)


def test_successes_and_failures_give_the_same_findings():
    sizes = np.random.default_rng(1).integers(100, 300, 30).astype(float)
    counts = np.random.default_rng(2).binomial(sizes.astype(int), [0.05] * 15 + [0.2] * 15).astype(float)
    counts[4] = sizes[4] // 2
    direct, mirrored = timed(counts, sizes, True), timed(sizes - counts, sizes, True)
    assert places(direct) == places(mirrored) == [("step", 15), ("outlier", 4)]
    for one, other in zip(direct.findings, mirrored.findings, strict=True):
        assert (one.rate, one.p_value) == pytest.approx((1 - other.rate, other.p_value))


def test_a_large_offset_is_no_outlier_and_its_unit_does_not_matter():
    offsets = np.random.default_rng(1).uniform(0.5, 4, 30)
    offsets[8] = 40
    counts = draw(30 * offsets * np.repeat([1, 2], 15))
    counts[22] *= 4
    result = timed(counts, offsets)
    assert places(result) == [("step", 15), ("outlier", 22)]
    for unit in (1e-9, 365.25, 1e9):
        for one, other in zip(result.findings, timed(counts, offsets * unit).findings, strict=True):
            assert (one.index, one.ratio, one.p_value) == pytest.approx((other.index, other.ratio, other.p_value))


def test_sorted_data_without_time_show_nothing(tarone):
    tarone = tarone.sort_values("revertants")
    result = assess(COUNT, Totals.single(tarone["revertants"].to_numpy(float), tarone["plates"].to_numpy(float)))
    assert not result.findings
    assert [(gap.kinds, gap.cause) for gap in result.untested] == [(("step", "drift"), "no time")]
    assert timed(tarone["revertants"], tarone["plates"]).findings


def test_the_order_within_one_time_proves_nothing():
    counts = np.sort(draw([75] * 60).reshape(2, 30)).ravel()
    assert not timed(counts, times=np.repeat(["spring", "autumn"], 30)).findings


def test_a_step_falls_between_times_whatever_the_order_within_them():
    counts, times = draw([75] * 18 + [150] * 22), np.repeat(np.arange(8), 5).astype("datetime64[Y]")
    result = timed(counts, times=times)
    assert places(result) == [("step", 20), ("outlier", 18), ("outlier", 19)]  # these are too high for their time
    turned = timed(counts.reshape(8, 5)[:, ::-1].ravel(), times=times)
    assert places(turned) == [("step", 20), ("outlier", 15), ("outlier", 16)]
    assert turned.findings[0] == result.findings[0]


def test_sparse_counts_at_rising_offsets_are_no_drift():
    rng, offsets = np.random.default_rng(1), np.linspace(0.1, 0.9, 60)
    assert np.mean([bool(timed(rng.poisson(offsets), offsets).findings) for _ in range(200)]) < 2 * ERROR_RATE


@pytest.mark.parametrize(("clusters", "mean", "dispersion"), [(5, 1000, 3), (20, 0.5, 5), (40, 75, 10)])
def test_few_stable_histories_get_a_finding(clusters, mean, dispersion):
    assessments = [timed(counts) for counts in draw(np.full((600, clusters), mean), dispersion=dispersion)]
    assert np.mean([bool(assessment.findings) for assessment in assessments]) <= 0.03
    for assessment in assessments:
        assert all(finding.p_value <= ERROR_RATE for finding in assessment.findings)


@pytest.mark.parametrize(
    ("counts", "times", "kinds", "cause"),
    [
        ([], [], "outlier step drift", "too few clusters"),
        ([3, 4, 50], [1, 2, 3], "outlier step drift", "too few clusters"),
        ([0] * 8, range(8), "outlier step drift", "no events"),
        ([9] * 8, range(8), "outlier step drift", "no events"),
        ([0] * 7 + [2], range(8), "outlier step drift", "too few events"),
        ([3, 4, 5, 4, 3], range(5), "step drift", "too few clusters"),
        ([3, 4] * 6, [1] * 12, "step drift", "too few times"),
        ([3, 4] * 6, [1] * 11 + [2], "step", "too few times"),
    ],
)
def test_it_says_what_was_not_tested(counts, times, kinds, cause):
    result = timed(np.array(counts), np.full(len(counts), max([9, *counts])), True, np.array(times))
    assert [(gap.kinds, gap.cause) for gap in result.untested] == [(tuple(kinds.split()), cause)]
    assert result.tested == ("outlier" not in kinds)
    assert not result.findings


@pytest.mark.parametrize("side", [3, 4, 5])
def test_a_gross_step_shows_in_a_history_too_short_for_shuffles(side):
    assert places(timed(draw([75] * side + [300] * side))) == [("step", side)]


def test_a_very_long_history():
    counts = draw([75] * 12_000 + [90] * 8000)
    counts[77] *= 10
    (step, outlier) = timed(counts).findings
    assert (step.kind, step.ratio) == ("step", pytest.approx(1.2, rel=0.01))
    assert abs(step.index - 12_000) < 20
    assert (outlier.kind, outlier.index) == ("outlier", 77)
