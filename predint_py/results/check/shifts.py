"""Shifts that single points do not show: runs, and totals that are too high or too low."""

import math
from dataclasses import dataclass, replace

import numpy as np

from predint_py._typing import Array, Floats
from predint_py._vocabulary import chance
from predint_py.errors import InputError, PluginError
from predint_py.messages import Message, message_of
from predint_py.results.limits.stratum import Stratum
from predint_py.stats.endpoints import Endpoint
from predint_py.stats.methods.forecast import Forecast
from predint_py.stats.methods.normal.forecasts import Normal
from predint_py.stats.stability.runs import Runs, run_rules
from predint_py.stats.stability.scores import Scores
from predint_py.tables.shaping.clusters import Clusters

_SURELY_SORTED = 10  # points
_MOST_SIGNALS = 3
_ONE_TRIAL = Message("one-trial", "Shifts were not tested, because the results may all come from one study.")
_SORTED = Message("sorted-rows", "Runs were not tested, because the rows have no time, and are sorted by their counts.")


@dataclass(frozen=True, eq=False)
class Series:
    """The clusters of one stratum, phase and group, oldest first."""

    stratum: int  # the place among the checked data's keys
    phase: str
    group: str
    name: str  # empty where there is only one series
    members: Array
    checked: Array  # the members that have limits
    observed: float  # their total, or their mean for measurements
    expected: float = math.nan
    tail: float = math.nan
    scores: Scores | None = None
    untested: str = ""  # a sentence on which test was not made, and why
    failed: bool = False  # whether the tests should have been possible

    def runs(self, outside: Array, rules: str) -> Runs | None:
        """Apply the run rules, if the series has scores. `outside` has an entry for each cluster of the check."""
        return None if self.scores is None else run_rules(self.scores, outside[self.checked], rules)


def tested(series: Series, stratum: Stratum, clusters: Clusters, current: bool, simultaneous: str | None) -> Series:
    """Return the series with its scores and, for current results, the tail probability of its total."""
    own = series.checked
    counts, offsets = clusters.value[own], clusters.offset[own]
    if simultaneous == "within" or _are_single_subjects(stratum.forecast, offsets):
        return replace(series, untested=_ONE_TRIAL if len(own) > 1 else "")
    try:
        forecast = stratum.ready()
        series = replace(series, scores=forecast.scores(counts, offsets, current=current))
        if current and len(own) > 1:
            tails = forecast.total_tails(series.observed, offsets)[1:]
            series = replace(series, tail=float(on_side(forecast.options.side, *tails)))
    except (InputError, PluginError) as error:
        reason = Message("shifts-untested", "Shifts were not tested. {problem}", problem=message_of(error))
        return replace(series, scores=None, untested=reason, failed=True)
    assert series.scores is not None
    # Sorting makes runs only by parting the points on one side from those on the other.
    unordered = np.isnan(clusters.time[own]).all() and np.ptp(np.sign(series.scores.values)) == 2
    if (
        unordered
        and len(own) >= _SURELY_SORTED
        and (_sorted(counts) or _sorted(forecast.options.endpoint.rate(counts, offsets)))
    ):
        return replace(series, untested=_SORTED)
    return series


def on_side(side: str, below: Floats | float, above: Floats | float) -> Floats:
    """Return the tail probability that counts: that of the side asked for, or the smaller."""
    return np.asarray({"lower": below, "upper": above}[side] if side != "both" else np.minimum(below, above))


def signals(series: Series, runs: Runs | None, labels: Array) -> list[str]:
    """Return a phrase for each of the first signals of the run rules, with the clusters where it starts and ends."""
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


def _are_single_subjects(forecast: Forecast | None, sizes: Floats) -> bool:
    """Tell whether these are single subjects, which may share a study and so be no independent series."""
    return isinstance(forecast, Normal) and forecast.usual_size > 1 and bool((sizes == 1).all())


def _sorted(values: Floats) -> bool:
    steps = np.sign(np.diff(values))
    return bool(np.count_nonzero(steps) > 1 and abs(steps.sum()) == np.count_nonzero(steps))
