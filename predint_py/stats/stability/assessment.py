"""The assessment of one history: its outliers, and its step or drift, under one error rate.

1. Outliers are looked for around one common level (`outliers.find_outliers`).
2. The other clusters are tested for a step or drift (`step_or_drift.find_change`).
3. If there is one, it is fitted, and the outliers are looked for again around the fitted levels.
4. If nothing is found, the history is tested for two levels in no order (`outliers.find_second_level`).

Whether the model fits is tested after that, in `misfit`, on the `steady_part` that these findings leave.

The error rate is split between the tests by a weighted Bonferroni rule: a test with the share w is made at the level
w * ERROR_RATE, and its p-value is reported as p / w.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.messages import Counted, Message
from predint_py.stats.endpoints import Endpoint, Totals
from predint_py.stats.models.base import Model
from predint_py.stats.stability.findings import ERROR_RATE, KINDS, SMALLEST_P, Assessment, Finding, Kind, Untested
from predint_py.stats.stability.outlier_tails import Plugin
from predint_py.stats.stability.outliers import Outliers, find_outliers, find_second_level
from predint_py.stats.stability.series import Series, Trend, series_of
from predint_py.stats.stability.step_or_drift import FEWEST_EACH_SIDE, Change, find_change, time_ranks

#: The tests' shares of the error rate. What they leave is for the second level and for a misfit.
_OUTLIER_SHARE = 0.3
_CHANGE_SHARE = 0.55
_OUTLIER_ALPHA = ERROR_RATE * _OUTLIER_SHARE
_CHANGE_ALPHA = ERROR_RATE * _CHANGE_SHARE
_SECOND_LEVEL_ALPHA = 0.001

_FEWEST_CLUSTERS = 4  # for the test of outliers, which needs the fewest
_FAR_OUT = 2  # A residual beyond this may belong to the short side of a step.
_LEAST_CLIP = 6.0  # In the search for such a step, residuals up to this size are never clipped.
_CURVE_ROUNDS = 4


def assess(endpoint: Endpoint, clusters: Totals, times: Any = None, model: Model | None = None) -> Assessment:
    """Look for outliers, and for a step or drift, in one stratum's history.

    The result depends on no seed, on no unit of the offsets, and not on the order of clusters that share a time.

    Parameters
    ----------
    clusters
        The history, oldest first.
    times
        An array of each cluster's time: numbers, dates or labels, none missing. Only the order and the ties are used.
        With None, a step and drift are not tested, as a table may be sorted by count.
    model
        The model of the limits, or None for a heuristic. It matters only for a plugin with `log_pmf`, which can clear
        a cluster that its own tails allow.

    Examples
    --------
    >>> from predint_py.stats.endpoints import COUNT
    >>> counts = np.array([70, 81, 64, 77, 750, 69, 88, 73, 59, 80])
    >>> result = assess(COUNT, Totals.single(counts, np.ones(10)))
    >>> [(finding.kind, finding.index, round(finding.ratio, 1)) for finding in result.findings]
    [('outlier', 4, 10.2)]
    >>> [(gap.kinds, gap.cause) for gap in result.untested]
    [(('step', 'drift'), 'no time')]
    """
    # The clusters of one time are sorted by value and offset, so that their order in the table does not matter.
    if times is None:
        periods = None
        order = np.lexsort((clusters.offset, clusters.value))
    else:
        periods = _number_periods(times)
        order = np.lexsort((clusters.offset, clusters.value, periods))
    series = series_of(endpoint, clusters).take(order)

    gap = _untested(series, periods)
    untested = () if gap is None else (gap,)
    if gap is not None and gap.kinds == KINDS:
        return Assessment(len(series), (), untested)

    plugin = Plugin.of(model, series)
    outliers = find_outliers(series, _OUTLIER_ALPHA, plugin)

    # A history that allows the test of a step allows that of drift too, so drift decides whether to look for either.
    drift_is_untested = gap is not None and "drift" in gap.kinds
    if periods is not None and not drift_is_untested:
        change, basis = _find_change_beside_outliers(series, periods, outliers)
        if change is not None:
            trend, outliers = _fit_change_and_outliers(series, periods, change, basis, plugin)
            outlier_findings = _outlier_findings(endpoint, clusters, order, outliers, series.rate(trend.levels))
            return Assessment(len(series), (_change_finding(change, trend, periods), *outlier_findings), untested)

    # The test for two levels cannot ask a plugin's model, and is not made where one has a say.
    if not outliers and plugin is None:
        outliers = find_second_level(series, _SECOND_LEVEL_ALPHA)
    if not outliers:
        return Assessment(len(series), (), untested)

    # Without a step or drift, each outlier is set against the pooled rate of all other clusters.
    others = order[_all_but(outliers, len(series))]
    values, offsets = clusters.value[others], clusters.offset[others]
    expected_rates = np.full(len(series), endpoint.rate(endpoint.overall(values, offsets), offsets.sum()))
    return Assessment(len(series), _outlier_findings(endpoint, clusters, order, outliers, expected_rates), untested)


def steady_part(
    endpoint: Endpoint, clusters: Totals, times: Any, assessment: Assessment, *, with_outliers: bool = False
) -> Totals:
    """Return the counts and offsets of a history, freed of the outliers, step or drift that its assessment found.

    Outliers are left out, unless `with_outliers` is set. For counts, a step or drift is fitted and moved into the
    offsets, which then give all clusters one rate. Numbers of trials cannot take that up, so proportions keep only the
    longer side of a step, or the later half of a drift.
    """
    keep = np.ones(assessment.clusters, dtype=bool) if with_outliers else assessment.keep("outlier")
    offsets = clusters.offset
    for finding in assessment.findings:
        if finding.kind not in ("step", "drift"):
            continue
        is_step = finding.kind == "step"
        if endpoint.is_proportion:
            is_later = finding.keep(assessment.clusters)
            earlier_is_longer = is_step and 2 * finding.index > assessment.clusters
            keep &= ~is_later if earlier_is_longer else is_later
        elif is_step:
            offsets = _at_one_rate(offsets, series_of(endpoint, clusters).fit_step(finding.index, keep).levels)
        else:
            ranks = time_ranks(_number_periods(times))
            offsets = _at_one_rate(offsets, _curved_drift(series_of(endpoint, clusters), ranks, keep))
    return Totals.single(clusters.value[keep], offsets[keep])


def _curved_drift(series: Series, ranks: Floats, basis: Array) -> Floats:
    """Return the levels of a parabola in the ranks of time, since what a line left of a drift would pass for spread.

    Its straight and its curved part are fitted in turn, each around the other.
    """
    curve = np.zeros(len(series))
    for _ in range(_CURVE_ROUNDS):
        line = replace(series, trend=curve).fit_drift(ranks, basis).levels
        curve = replace(series, trend=line).fit_drift(ranks**2, basis).levels
    return np.asarray(line + curve)


def _at_one_rate(offsets: Floats, levels: Floats) -> Floats:
    """Return the offsets at which counts of these levels all have their mean level."""
    return np.asarray(offsets * np.exp(levels - levels.mean()))


def _number_periods(times: Any) -> Array:
    """Return 0 for the clusters of the first time, 1 for those of the next, and so on."""
    previous_times = np.append(times[:1], times[:-1])
    return np.asarray(np.cumsum(times != previous_times))


def _all_but(outliers: Outliers, clusters: int) -> Array:
    """Return a mask of the clusters that are not outliers."""
    mask = np.ones(clusters, dtype=bool)
    mask[list(outliers)] = False
    return mask


def _find_change_beside_outliers(series: Series, periods: Array, outliers: Outliers) -> tuple[Change | None, Array]:
    """Return the step or drift, if there is one, and a mask of the clusters to measure it on.

    The test leaves out the outliers. But where a large step has only a few clusters on one side, its *short side*,
    those look like outliers. So a step is first looked for among all clusters. It is kept if most clusters of its short
    side are far out in one direction, and these then go back into the mask.
    """
    basis = _all_but(outliers, len(series))
    scores, noise = series.residuals(basis)

    if outliers and np.count_nonzero(np.abs(scores) > _FAR_OUT) >= FEWEST_EACH_SIDE:  # enough for a short side
        # The residuals are clipped, so that one gross outlier does not decide the test.
        clip = max(_LEAST_CLIP, float(np.abs(scores[basis]).max()))
        change = find_change(scores.clip(-clip, clip), noise, periods, _CHANGE_ALPHA)
        if change is not None and change.cut is not None:
            short_side = slice(change.cut) if 2 * change.cut < len(series) else slice(change.cut, None)
            if _mostly_far_out(scores[short_side]):
                basis[short_side] = True
                return change, basis

    change = find_change(scores[basis], noise, periods[basis], _CHANGE_ALPHA)
    if change is not None and change.cut is not None:
        # The cut is a position among the clusters of the basis. Find where its period starts among all clusters.
        first_period = periods[basis][change.cut]
        change = change._replace(cut=int(periods.searchsorted(first_period)))
    return change, basis


def _mostly_far_out(scores: Floats) -> bool:
    """Return whether two thirds of these residuals, and enough for one side of a step, are far out in one direction."""
    far_out = max(np.count_nonzero(scores > _FAR_OUT), np.count_nonzero(scores < -_FAR_OUT))
    return bool(far_out >= max(FEWEST_EACH_SIDE, 2 / 3 * len(scores)))


def _fit_change_and_outliers(
    series: Series, periods: Array, change: Change, basis: Array, plugin: Plugin | None
) -> tuple[Trend, Outliers]:
    """Fit the step or drift, find the outliers around it, and fit it again without them.

    The first fit stands if it left out just those clusters, or if one side of a step would have no cluster left.
    """
    trend = _fit_change(series, periods, change, basis)
    series_with_trend = replace(series, trend=trend.levels - trend.levels.mean())
    outliers = find_outliers(series_with_trend, _OUTLIER_ALPHA, plugin)

    others = _all_but(outliers, len(series))
    # For drift the cut is None, and both slices are the whole history.
    both_sides_remain = others[: change.cut].any() and others[change.cut :].any()
    if (others != basis).any() and both_sides_remain:
        trend = _fit_change(series, periods, change, others)
    return trend, outliers


def _fit_change(series: Series, periods: Array, change: Change, basis: Array) -> Trend:
    """Fit the step or the drift to the clusters that the mask `basis` marks."""
    if change.cut is None:
        return series.fit_drift(time_ranks(periods), basis)
    return series.fit_step(change.cut, basis)


def _change_finding(change: Change, trend: Trend, periods: Array) -> Finding:
    """Return the finding for a step or drift, with its p-value divided by that test's share of the error rate."""
    p_value = max(change.p_value / _CHANGE_SHARE, SMALLEST_P)
    if change.cut is None:
        return Finding("drift", _start_of_later_half(periods), trend.end, trend.start, p_value)
    return Finding("step", change.cut, trend.end, trend.start, p_value)


def _start_of_later_half(periods: Array) -> int:
    """Return the position nearest the middle at which a new time starts."""
    starts = np.flatnonzero(np.diff(periods)) + 1
    return int(starts[np.abs(starts - len(periods) // 2).argmin()])


def _outlier_findings(
    endpoint: Endpoint, clusters: Totals, order: Array, outliers: Outliers, expected_rates: Floats
) -> tuple[Finding, ...]:
    """Return a finding for each outlier, in the order of `clusters`.

    `outliers` and `expected_rates` go by positions in the sorted series, and `order` leads from those to `clusters`.
    """
    findings = []
    for position, p_value in outliers.items():
        index = int(order[position])
        rate = float(endpoint.rate(clusters.value[index], clusters.offset[index]))
        adjusted = max(p_value / _OUTLIER_SHARE, SMALLEST_P)
        findings.append(Finding("outlier", index, rate, float(expected_rates[position]), adjusted))
    return tuple(sorted(findings, key=lambda finding: finding.index))


def _untested(series: Series, periods: Array | None) -> Untested | None:
    """Return the tests that this history does not allow, and why, or None if it allows them all."""
    if len(series) < _FEWEST_CLUSTERS:
        return _too_few_clusters(KINDS, _FEWEST_CLUSTERS)
    shortage = series.shortage()
    if shortage is not None:
        return shortage

    tests_in_time: tuple[Kind, ...] = ("step", "drift")
    if periods is None:
        return Untested(tests_in_time, "no time", Message("untested-time", "the {term.clusters} have no time"))
    if len(series) < 2 * FEWEST_EACH_SIDE:
        return _too_few_clusters(tests_in_time, 2 * FEWEST_EACH_SIDE)
    if periods[-1] == 0:
        reason = Message("untested-times", "all {term.clusters} have the same time")
        return Untested(tests_in_time, "too few times", reason)
    # A step needs enough clusters on each side, and cannot split those of one time.
    if periods[FEWEST_EACH_SIDE - 1] == periods[-FEWEST_EACH_SIDE]:
        text = "no date has {least} before it and {number} from it on"
        reason = Message("untested-dates", text, least=Counted(FEWEST_EACH_SIDE, "cluster"), number=FEWEST_EACH_SIDE)
        return Untested(("step",), "too few times", reason)
    return None


def _too_few_clusters(kinds: tuple[Kind, ...], fewest: int) -> Untested:
    reason = Message("untested-clusters", "the history has fewer than {least}", least=Counted(fewest, "cluster"))
    return Untested(kinds, "too few clusters", reason)
