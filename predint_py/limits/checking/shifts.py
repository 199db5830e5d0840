"""Shifts that single points do not show: runs, and totals that are too high or too low."""

import math
from dataclasses import dataclass, replace

import numpy as np

from predint_py._typing import Array, Floats
from predint_py._vocabulary import chance
from predint_py.endpoints import Endpoint
from predint_py.errors import InputError, PluginError
from predint_py.history.shaping.clusters import Clusters
from predint_py.limits.fitting.stratum import Stratum
from predint_py.methods.base import Estimator
from predint_py.methods.normal.base import Normal
from predint_py.methods.options import HEURISTICS
from predint_py.methods.quadrature.forecast import Forecast
from predint_py.methods.simple import Simple, standardise
from predint_py.stability.runs import Runs, run_rules
from predint_py.stability.scores import Scores, model_scores

_SURELY_SORTED = 10  # points
_MOST_SIGNALS = 3
_WITHIN = "the results of one trial share its conditions"
_SORTED = "the rows have no time, and are sorted by their counts"


@dataclass(frozen=True, eq=False)
class Series:
    """The clusters of one stratum, phase and group, oldest first."""

    stratum: int  # the place among the checked data's keys
    phase: str
    group: str
    name: str  # the start of a message on it
    members: Array
    checked: Array  # the members that have limits
    observed: float  # their total, or their mean for measurements
    expected: float = math.nan
    tail: float = math.nan
    scores: Scores | None = None
    untested: str = ""  # completes "... was not tested, because"
    failed: bool = False  # whether the tests should have been possible

    def runs(self, outside: Array, rules: str) -> Runs | None:
        return None if self.scores is None else run_rules(self.scores, outside[self.checked], rules)


def tested(series: Series, stratum: Stratum, clusters: Clusters, current: bool, simultaneous: str | None) -> Series:
    """With its scores, and the tail probability of its total. A history's total is its own expected value."""
    own = series.checked
    counts, offsets = clusters.value[own], clusters.offset[own]
    if simultaneous == "within":
        return replace(series, untested=_WITHIN * (len(own) > 1))
    try:
        estimator = stratum.ready()
        series = replace(series, scores=scores_of(estimator, counts, offsets, current=current))
        if current and len(own) > 1:
            tails = estimator.total_tails(series.observed, offsets)[1:]
            series = replace(series, tail=float(on_side(estimator.options.side, *tails)))
    except (InputError, PluginError) as error:
        reason = str(error).rstrip(".")
        return replace(series, scores=None, untested=reason[0].lower() + reason[1:], failed=True)
    assert series.scores is not None
    # Sorting makes runs only by parting the points on one side from those on the other.
    unordered = np.isnan(clusters.time[own]).all() and np.ptp(np.sign(series.scores.values)) == 2
    if (
        unordered
        and len(own) >= _SURELY_SORTED
        and (_sorted(counts) or _sorted(estimator.options.endpoint.rate(counts, offsets)))
    ):
        return replace(series, untested=_SORTED)
    return series


def on_side(side: str, below: Floats | float, above: Floats | float) -> Floats:
    """The tail probability that counts: that of the side asked for, or the smaller."""
    return np.asarray({"lower": below, "upper": above}[side] if side != "both" else np.minimum(below, above))


def signals(series: Series, runs: Runs | None, labels: Array) -> list[str]:
    if runs is None or series.untested:
        return []
    texts = []
    for signal in runs.signals[:_MOST_SIGNALS]:
        ends = dict.fromkeys(str(labels[series.checked[signal.points[end]]]) for end in (0, -1) if signal.points)
        texts.append(signal.text + f" ({' to '.join(ends)})" * bool(ends))
    return texts + [f"{len(runs.signals) - len(texts):,} more signals"] * (len(runs.signals) > len(texts))


def total_in_words(series: Series, endpoint: Endpoint) -> str:
    """Return the series' total or mean beside what was expected."""
    observed, expected = endpoint.in_words(series.observed), endpoint.expected_in_words(series.expected)
    return f"a {endpoint.pooled_name} of {observed} where {expected} expected ({chance(series.tail)})"


def scores_of(estimator: Estimator, counts: Floats, offsets: Floats, *, current: bool) -> Scores:
    """Return how far each result lies from the centre, as the run rules see it."""
    if isinstance(estimator, Normal):
        known = len(estimator.counts) if current and estimator.options.method not in HEURISTICS else math.inf
        return Scores(estimator.normal_scores(counts, offsets), history=known)
    if estimator.model is None:
        assert isinstance(estimator, Simple)
        return Scores(standardise(counts, *estimator.predict_each(offsets)))
    forecast = Forecast(estimator.posterior)

    def tails(counts: Floats, offsets: Floats) -> tuple[Floats, Floats]:
        below, above = forecast.tails(counts, offsets)
        return below, above

    history = estimator.offsets if current else None
    return model_scores(counts, offsets, tails, endpoint=estimator.options.endpoint, history=history)


def _sorted(values: Floats) -> bool:
    steps = np.sign(np.diff(values))
    return bool(np.count_nonzero(steps) > 1 and abs(steps.sum()) == np.count_nonzero(steps))
