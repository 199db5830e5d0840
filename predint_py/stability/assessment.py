"""One history's outliers, and its step or drift, under one error rate."""

from dataclasses import replace
from typing import Any

import numpy as np

from predint_py._typing import Array, Floats
from predint_py.errors import InputError
from predint_py.models.base import Model
from predint_py.stability.findings import ERROR_RATE, Assessment, Finding, Kind, Untested
from predint_py.stability.levels import find_second_level
from predint_py.stability.order import SIDE, Change, find_change, residuals, time_ranks
from predint_py.stability.outliers import find_outliers
from predint_py.stability.plugins import Plugin
from predint_py.stability.series import Series
from predint_py.stability.trends import Trend, fit_drift, fit_step

#: Shares of the error rate. What they leave is a margin for the tests' approximations.
_OUTLIER_SHARE, _ORDER_SHARE = 0.3, 0.55
_LEVELS_ALPHA = 0.001
_FEWEST = 4  # clusters for the test of outliers
_SMALLEST_P = 1e-12


def assess(
    counts: Floats, offsets: Floats, *, proportion: bool, times: Any = None, model: Model | None = None
) -> Assessment:
    """Look for outliers, and for a step or drift, in one stratum's history.

    The result depends on no seed, on no unit of the offsets, and not on the order of clusters that share a time.

    Parameters
    ----------
    counts, offsets
        One entry per cluster, oldest first. For proportions the offsets are the numbers of trials.
    times
        An array of each cluster's time: numbers, dates or labels, none missing. Only the order and the ties are used.
        With None, a step and drift are not tested, as a table may be sorted by count.
    model
        The model of the limits, or None for a heuristic. It matters only for a plugin with `log_pmf`, which can clear
        a cluster that its own tails allow.

    Examples
    --------
    >>> counts = np.array([70, 81, 64, 77, 750, 69, 88, 73, 59, 80])
    >>> result = assess(counts, np.ones(10), proportion=False)
    >>> [(finding.kind, finding.index, round(finding.ratio, 1)) for finding in result.findings]
    [('outlier', 4, 10.2)]
    >>> [(gap.kinds, gap.cause) for gap in result.untested]
    [(('step', 'drift'), 'no time')]
    """
    counts, offsets = np.asarray(counts, dtype=float), np.asarray(offsets, dtype=float)
    _check(counts, offsets, proportion)
    periods = None if times is None else _periods(np.asarray(times), len(counts))
    # One order for the clusters of one time, whatever the table's.
    order = np.lexsort((offsets, counts) if periods is None else (offsets, counts, periods))
    series = Series(counts[order], offsets[order], proportion, np.zeros(len(counts)))
    untested = _untested(series, periods)
    skipped = {kind for gap in untested for kind in gap.kinds}
    if len(skipped) == 3:
        return Assessment(len(counts), (), untested)
    plugin = Plugin.of(model, series)

    def outliers_of(series: Series) -> dict[int, float]:
        return {} if "outlier" in skipped else find_outliers(series, ERROR_RATE * _OUTLIER_SHARE, plugin)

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
        basis = _without(outliers, len(series))
        expected = np.full(len(series), series.counts[basis].sum() / series.offsets[basis].sum())
    for place in sorted(outliers, key=order.__getitem__):
        assert expected is not None
        rate, p_value = float(series.counts[place] / series.offsets[place]), outliers[place] / _OUTLIER_SHARE
        findings.append(Finding("outlier", int(order[place]), rate, float(expected[place]), max(p_value, _SMALLEST_P)))
    return Assessment(len(counts), tuple(findings), untested)


def _change(series: Series, periods: Array, basis: Array) -> tuple[Change, Array] | None:
    """The step or drift, and the clusters to measure it on. `basis` leaves out the outliers from a constant level."""
    alpha = ERROR_RATE * _ORDER_SHARE
    scores, noise = residuals(series, basis)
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
    return fit_drift(series, time_ranks(periods), basis) if change.cut is None else fit_step(series, change.cut, basis)


def _without(outliers: dict[int, float], clusters: int) -> Array:
    mask = np.ones(clusters, dtype=bool)
    mask[list(outliers)] = False
    return mask


def _later_half(periods: Array) -> int:
    starts = np.flatnonzero(np.diff(periods)) + 1
    return int(starts[np.abs(starts - len(periods) // 2).argmin()])


def _check(counts: Floats, offsets: Floats, proportion: bool) -> None:
    if counts.ndim != 1 or counts.shape != offsets.shape:
        raise InputError(f"counts and offsets need one entry per cluster, not {counts.shape} and {offsets.shape}.")
    if not (np.isfinite(counts + offsets) & (counts >= 0) & (offsets > 0)).all():
        raise InputError("To assess a history, every count must be at least 0 and every offset above 0.")
    if proportion and (counts > offsets).any():
        raise InputError("To assess a history of proportions, no count may exceed its size.")


def _periods(times: Array, clusters: int) -> Array:
    """Number the distinct times from 0."""
    if times.shape != (clusters,):
        raise InputError(f"times needs one entry for each of the {clusters} clusters, not {times.shape}.")
    if (times != times).any():
        raise InputError("To test for a step or drift, every cluster needs a time.")
    if times.dtype.kind in "iufMm" and (times[1:] < times[:-1]).any():
        raise InputError("To test for a step or drift, the clusters must be in the order of their times.")
    periods = np.zeros(clusters, dtype=int)
    periods[1:] = np.cumsum(times[1:] != times[:-1])
    return periods


def _untested(series: Series, periods: Array | None) -> tuple[Untested, ...]:
    everything: tuple[Kind, ...] = ("outlier", "step", "drift")
    clusters, informative = len(series), series.informative()
    if clusters < _FEWEST:
        return (Untested(everything, "too few clusters", f"the history has fewer than {_FEWEST} clusters"),)
    mirrored = np.count_nonzero(series.counts) > informative
    event = "a trial without the event" if mirrored else "an event"
    if informative == 0:
        return (Untested(everything, "no events", f"no cluster has {event}"),)
    if informative == 1:
        return (Untested(everything, "too few events", f"only one cluster has {event}"),)
    if periods is None:
        return (Untested(("step", "drift"), "no time", "the clusters have no time"),)
    if clusters < 2 * SIDE:
        return (Untested(("step", "drift"), "too few clusters", f"the history has fewer than {2 * SIDE} clusters"),)
    if periods[-1] == 0:
        return (Untested(("step", "drift"), "too few times", "all clusters have the same time"),)
    if periods[SIDE - 1] == periods[-SIDE]:
        return (Untested(("step",), "too few times", f"no date has {SIDE} clusters before it and {SIDE} from it on"),)
    return ()
