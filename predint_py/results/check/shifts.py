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
from predint_py.tables.observations import Clusters

#: If at least so many rows stand in the order of their values, they were sorted. Chance would hardly do that.
_SURELY_SORTED = 10
_MOST_SIGNALS = 3
_ONE_TRIAL = Message("one-trial", "Shifts were not tested, because the results may all come from one study.")
_SORTED = Message("sorted-rows", "Runs were not tested, because the rows have no time, and are sorted by their counts.")


@dataclass(frozen=True, eq=False)
class Series:
    """The clusters of one stratum, phase and group, oldest first."""

    stratum: int  # The place among the checked data's keys.
    phase: str
    group: str
    name: str  # It is empty where there is only one series.
    members: Array  # The places of its clusters.
    checked: Array  # The members that have limits.
    observed: float  # Their total, or their mean for measurements.
    expected: float = math.nan
    tail: float = math.nan  # The tail probability of `observed`.
    scores: Scores | None = None  # How far each checked member lies from the centre line, for the run rules.
    untested: str = ""  # A sentence on which test was not made, and why.
    failed: bool = False  # Whether the tests should have been possible, and were not.

    def runs(self, outside: Array, rules: str) -> Runs | None:
        """Apply the run rules, if the series has scores. `outside` has an entry for each cluster of the check."""
        if self.scores is None:
            return None
        return run_rules(self.scores, outside[self.checked], rules)


def tested(series: Series, stratum: Stratum, clusters: Clusters, current: bool, simultaneous: str | None) -> Series:
    """Return the series with its scores and, for current results, the tail probability of its total.

    Both tests take the results to be independent, so results that may share one study are not tested. Runs also need
    the order of time, so they do not count in rows that were sorted by their values.
    """
    members = series.checked
    values, offsets = clusters.value[members], clusters.offset[members]
    if simultaneous == "within" or _are_single_subjects(stratum.forecast, offsets):
        return replace(series, untested=_ONE_TRIAL if len(members) > 1 else "")
    try:
        forecast = stratum.load_forecast()
        scores = forecast.scores(values, offsets, current=current)
        if current and len(members) > 1:
            tails = forecast.total_tails(series.observed, offsets)
            series = replace(series, tail=float(on_side(forecast.options.side, tails.below, tails.above)))
    except (InputError, PluginError) as error:
        reason = Message("shifts-untested", "Shifts were not tested. {problem}", problem=message_of(error))
        return replace(series, scores=None, untested=reason, failed=True)
    series = replace(series, scores=scores)

    is_untimed = np.isnan(clusters.time[members]).all()
    # Sorting makes false runs only by parting the points above the centre line from those below it. If all lie on one
    # side, they are a run in any order.
    has_both_sides = np.ptp(np.sign(scores.values)) == 2  # The signs range from -1 to 1.
    if is_untimed and has_both_sides and len(members) >= _SURELY_SORTED:
        rates = forecast.options.endpoint.rate(values, offsets)
        if _is_sorted(values) or _is_sorted(rates):
            return replace(series, untested=_SORTED)
    return series


def on_side(side: str, below: Floats | float, above: Floats | float) -> Floats:
    """Return the tail probability that counts: that of the side asked for, or the smaller."""
    if side == "lower":
        return np.asarray(below)
    if side == "upper":
        return np.asarray(above)
    return np.asarray(np.minimum(below, above))


def signals(series: Series, runs: Runs | None, labels: Array) -> list[str]:
    """Return a phrase for each of the first few signals of the run rules, with the labels where it starts and ends.

    Further signals are only counted. A series that is marked as untested has none.
    """
    if runs is None or series.untested:
        return []
    texts = []
    for signal in runs.signals[:_MOST_SIGNALS]:
        if not signal.points:  # It is about the series as a whole.
            texts.append(signal.text)
            continue
        first = str(labels[series.checked[signal.points[0]]])
        last = str(labels[series.checked[signal.points[-1]]])
        stretch = first if first == last else f"{first} to {last}"
        texts.append(f"{signal.text} ({stretch})")
    more = len(runs.signals) - len(texts)
    if more:
        texts.append(f"{more:,} more signals")
    return texts


def total_in_words(series: Series, endpoint: Endpoint) -> str:
    """Return the series' total or mean beside what was expected."""
    observed, expected = endpoint.in_words(series.observed), endpoint.expected_in_words(series.expected)
    return f"a {endpoint.pooled_name} of {observed} where {expected} expected ({chance(series.tail)})"


def _are_single_subjects(forecast: Forecast | None, sizes: Floats) -> bool:
    """Tell whether these are measurements of single subjects, though the history's results are means of groups.

    Such subjects may all come from one study, and are then not independent of each other.
    """
    return isinstance(forecast, Normal) and forecast.usual_size > 1 and bool((sizes == 1).all())


def _is_sorted(values: Floats) -> bool:
    """Tell whether the values move at least twice, and always in the same direction."""
    steps = np.sign(np.diff(values))
    moves = np.count_nonzero(steps)
    return bool(moves > 1 and abs(steps.sum()) == moves)
