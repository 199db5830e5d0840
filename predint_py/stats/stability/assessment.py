"""One history's outliers, and its step or drift, under one error rate."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.messages import Counted, Message
from predint_py.stats.endpoints import Endpoint, Totals
from predint_py.stats.models.base import Model
from predint_py.stats.stability import count_tails, measurements
from predint_py.stats.stability.counts import Counts, Proportions
from predint_py.stats.stability.findings import ERROR_RATE, KINDS, Assessment, Finding, Kind, Untested
from predint_py.stats.stability.levels import find_second_level
from predint_py.stats.stability.order import SIDE, Change, find_change, time_ranks
from predint_py.stats.stability.outliers import find_outliers
from predint_py.stats.stability.plugins import Plugin
from predint_py.stats.stability.series import Series, Trend

#: For each endpoint, its arithmetic and the tail probabilities of its outliers.
_ARITHMETIC: dict[str, tuple[type[Series], Callable[[Any, Any], Floats]]] = {
    "count": (Counts, count_tails.tails),
    "proportion": (Proportions, count_tails.tails),
    "measurement": (measurements.Means, measurements.tails),
}
#: Shares of the error rate. What they leave is a margin for the tests' approximations.
_OUTLIER_SHARE, _ORDER_SHARE = 0.3, 0.55
_LEVELS_ALPHA = 0.001
_FEWEST = 4  # clusters for the test of outliers
_SMALLEST_P = 1e-12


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
    values, offsets = clusters.value, clusters.offset
    periods = None if times is None else np.cumsum(times != np.append(times[:1], times[:-1]))
    # The clusters of one time get one order, whatever the table's.
    order = np.lexsort((offsets, values) if periods is None else (offsets, values, periods))
    kind_of_series, tails = _ARITHMETIC[endpoint.name]
    series = kind_of_series.of(endpoint, clusters).take(order)
    untested = _untested(series, periods)
    skipped = {kind for gap in untested for kind in gap.kinds}
    if len(skipped) == 3:
        return Assessment(len(series), (), untested)
    plugin = Plugin.of(model, series)

    def outliers_of(series: Series) -> dict[int, float]:
        return {} if "outlier" in skipped else find_outliers(series, tails, ERROR_RATE * _OUTLIER_SHARE, plugin)

    outliers, findings = outliers_of(series), []
    basis = _without(outliers, len(series))
    expected = None
    if periods is not None and "drift" not in skipped and (found := _change(series, periods, basis)):
        change, basis = found
        trend = _trend(series, periods, change, basis)
        outliers = outliers_of(replace(series, trend=trend.levels - trend.levels.mean()))
        clean = _without(outliers, len(series))
        if (clean != basis).any() and clean[: change.cut].any() and clean[change.cut :].any():
            trend = _trend(series, periods, change, clean)
        kind: Kind = "drift" if change.cut is None else "step"
        index = _later_half(periods) if change.cut is None else change.cut
        findings.append(Finding(kind, index, trend.end, trend.start, max(change.p_value / _ORDER_SHARE, _SMALLEST_P)))
        expected = series.rate(trend.levels)
    elif outliers := outliers or ({} if plugin else find_second_level(series, _LEVELS_ALPHA)):
        rest = order[_without(outliers, len(series))]
        expected = np.full(
            len(series), endpoint.rate(endpoint.overall(values[rest], offsets[rest]), offsets[rest].sum())
        )
    for place in sorted(outliers, key=order.__getitem__):
        assert expected is not None
        rate, p_value = (
            float(endpoint.rate(values[order[place]], offsets[order[place]])),
            outliers[place] / _OUTLIER_SHARE,
        )
        findings.append(Finding("outlier", int(order[place]), rate, float(expected[place]), max(p_value, _SMALLEST_P)))
    return Assessment(len(series), tuple(findings), untested)


def _change(series: Series, periods: Array, basis: Array) -> tuple[Change, Array] | None:
    """Return the step or drift, and the clusters to measure it on. `basis` leaves out the outliers found so far."""
    alpha = ERROR_RATE * _ORDER_SHARE
    scores, noise = series.residuals(basis)
    if not basis.all() and np.count_nonzero(np.abs(scores) > 2) >= SIDE:
        # The outliers may be the short side of a step. Then most of that side lies far out, in one direction.
        reach = max(6.0, float(np.abs(scores[basis]).max()))
        change = find_change(scores.clip(-reach, reach), noise, periods, alpha)
        if change and change.cut is not None:
            short = slice(change.cut) if 2 * change.cut < len(series) else slice(change.cut, None)
            far = max(np.count_nonzero(scores[short] > 2), np.count_nonzero(scores[short] < -2))
            if far >= max(SIDE, 2 / 3 * len(scores[short])):
                basis = basis.copy()
                basis[short] = True
                return change, basis
    change = find_change(scores[basis], noise, periods[basis], alpha)
    if change and change.cut is not None:
        change = change._replace(cut=int(periods.searchsorted(periods[basis][change.cut])))
    return (change, basis) if change else None


def _trend(series: Series, periods: Array, change: Change, basis: Array) -> Trend:
    return series.drift(time_ranks(periods), basis) if change.cut is None else series.step(change.cut, basis)


def _without(outliers: dict[int, float], clusters: int) -> Array:
    mask = np.ones(clusters, dtype=bool)
    mask[list(outliers)] = False
    return mask


def _later_half(periods: Array) -> int:
    """Return the position nearest the middle at which a new time starts."""
    starts = np.flatnonzero(np.diff(periods)) + 1
    return int(starts[np.abs(starts - len(periods) // 2).argmin()])


def _untested(series: Series, periods: Array | None) -> tuple[Untested, ...]:
    """Return the tests that this history does not allow, and why."""

    def too_few(number: int) -> Message:
        return Message("untested-clusters", "the history has fewer than {least}", least=Counted(number, "cluster"))

    if len(series) < _FEWEST:
        return (Untested(KINDS, "too few clusters", too_few(_FEWEST)),)
    if shortage := series.shortage():
        return (shortage,)
    in_time: tuple[Kind, ...] = ("step", "drift")
    if periods is None:
        return (Untested(in_time, "no time", Message("untested-time", "the {term.clusters} have no time")),)
    if len(series) < 2 * SIDE:
        return (Untested(in_time, "too few clusters", too_few(2 * SIDE)),)
    if periods[-1] == 0:
        return (
            Untested(in_time, "too few times", Message("untested-times", "all {term.clusters} have the same time")),
        )
    if periods[SIDE - 1] == periods[-SIDE]:
        text = "no date has {least} before it and {number} from it on"
        reason = Message("untested-dates", text, least=Counted(SIDE, "cluster"), number=SIDE)
        return (Untested(("step",), "too few times", reason),)
    return ()
