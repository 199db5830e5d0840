"""The states of a stratum, and the rule that leads from its changes to one of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from predint_py._vocabulary import ABOVE, BELOW, INSIDE
from predint_py.messages import Message
from predint_py.stats.endpoints import Endpoint
from predint_py.stats.stability.comparison import compare
from predint_py.stats.stability.recent import Departure, StratumSeries, pooled_rate, take_clusters

WORSE = "worse"
CHANGED = "changed"  # In a direction of which the user has not said whether it is good.
NOT_JUDGED = "not judged"
WATCH = "watch"
BETTER = "better"
NO_SIGNAL = "no signal"
#: The states of a stratum, the most urgent first.
STATES = (WORSE, CHANGED, NOT_JUDGED, WATCH, BETTER, NO_SIGNAL)
#: So many periods show how a stratum stands now. A recovery must have lasted that long.
PRESENT_PERIODS = 3
#: After a deterioration, the present level is compared with the origin, the level from before the first step. One-sided
#: tail probabilities under these show it to be still worse, or now better. They are those of two and of three standard
#: deviations, so that good news needs more evidence.
_STILL_WORSE = 0.025
_NOW_BETTER = 0.00135

_TOO_EARLY = Message("status-too-early", "It is too early to call that a recovery.")
_ONE_RESULT = Message("status-one-result", "One result is no lasting improvement.")
_NOT_HELD = Message("status-not-held", "The latest results do not bear the improvement out.")


class Ruling(NamedTuple):
    """What a stratum's changes come to."""

    state: str
    signal: Departure | None = None  # The change that the state rests on.
    reason: str = ""  # Why the state is not the one that the latest change would suggest.


def ruling_on(
    endpoint: Endpoint,
    series: StratumSeries,
    changes: Sequence[Departure],
    good_side: int,
    verdict: str,
    *,
    current: bool,
) -> Ruling:
    """Return the state that these changes give a stratum. The first rule that applies decides.

    A change is a *step* to a new level, or a *single* result at the latest time that is far out.

    1. Without a change, there is no signal.
    2. If nobody has said which side is good, the stratum has changed.
    3. A single result on the bad side makes it worse.
    4. A single result on the good side, with no step, is to be watched.
    5. After a step to the bad side, it is worse or to be watched unless it has recovered (`_after_deterioration`).
    6. An improvement that the latest results do not bear out is to be watched.
    7. Otherwise the stratum is better.

    `changes` come the latest first. `good_side` is 1 if higher is better, -1 if lower is, and 0 if that is not known.
    `verdict` says where the latest result lies against its limits, such as "inside". `current` is true if that result
    is a new one, and false if it is part of the history that the limits were computed from.
    """
    steps = [change for change in changes if change.lasting]
    singles = [change for change in changes if not change.lasting]
    # A single current result inside its limits raises no alarm, because the model behind the limits may have longer
    # tails than the search for changes assumes.
    alarming_singles = [] if current and verdict == INSIDE else singles
    if not steps and not alarming_singles:
        return Ruling(NO_SIGNAL)
    if not good_side:
        latest_change = alarming_singles[0] if alarming_singles else steps[0]
        return Ruling(CHANGED, latest_change)
    for single in alarming_singles:
        if single.side != good_side:
            return Ruling(WORSE, single)
    if not steps:
        return Ruling(WATCH, singles[0], _ONE_RESULT)

    deteriorations = [step for step in steps if step.side != good_side]
    if deteriorations:
        ruling = _after_deterioration(endpoint, series, steps, deteriorations[0], good_side)
        if ruling is not None:
            return ruling

    outside_on_bad_side = verdict == (BELOW if good_side > 0 else ABOVE)
    bad_single = any(single.side != good_side for single in singles)
    if outside_on_bad_side or bad_single or not _improvement_holds(endpoint, series, steps, good_side):
        return Ruling(WATCH, steps[0], _NOT_HELD)
    return Ruling(BETTER, steps[0])


def _after_deterioration(
    endpoint: Endpoint, series: StratumSeries, steps: Sequence[Departure], deterioration: Departure, good_side: int
) -> Ruling | None:
    """Return the state after `deterioration`, the last step to the bad side, or None if the stratum is now better.

    `steps` are all steps, the latest first. The origin is what the stratum started from: its baseline, or its results
    before the first step. The stratum is worse while the bad level lasts, while its present level is still worse than
    the origin, and until the recovery has lasted long enough. After that it is to be watched, unless it is clearly
    better than the origin.
    """
    periods_since = len(np.unique(series.periods[deterioration.end :]))
    if periods_since == 0:
        return Ruling(WORSE, deterioration)

    first_step, last_step = steps[-1], steps[0]
    origin = series.origin(first_step.start)
    origin_name = "its baseline" if len(origin.value) == series.baseline else "at its start"
    present = take_clusters(series.clusters, slice(last_step.start, last_step.end))
    bad_side = -good_side
    has_improved = last_step.side == good_side
    if has_improved and compare(endpoint, origin, present, bad_side).chance() < _STILL_WORSE:
        reason = Message("status-still-worse", "It is still worse than {origin}.", origin=origin_name)
        return Ruling(WORSE, deterioration, reason)

    periods_needed = PRESENT_PERIODS
    began_after_baseline = 0 < series.baseline <= deterioration.start  # `baseline` is its length, or 0 without one.
    if began_after_baseline:
        # A deterioration among the current results stands until the recovery has lasted as long as it did.
        periods_worse = len(np.unique(series.periods[deterioration.start : deterioration.end]))
        periods_needed = max(PRESENT_PERIODS, periods_worse)
    if periods_since < periods_needed:
        return Ruling(WORSE, deterioration, _TOO_EARLY)

    if compare(endpoint, origin, present, good_side).chance() >= _NOW_BETTER:
        reason = Message("status-recovered", "It is no better than {origin}.", origin=origin_name)
        return Ruling(WATCH, last_step, reason)
    return None


def _improvement_holds(endpoint: Endpoint, series: StratumSeries, steps: Sequence[Departure], good_side: int) -> bool:
    """Return whether the last `PRESENT_PERIODS` periods keep at least half of an improvement.

    The improvement goes from the rate before the first step to the rate after the last. `steps` come the latest first.
    The test is needed because a few very good results can keep the average good after the stratum has slipped back.
    """
    first_step, last_step = steps[-1], steps[0]
    latest_periods = np.unique(series.periods[last_step.start :])[-PRESENT_PERIODS:]
    present_rate = pooled_rate(endpoint, take_clusters(series.clusters, series.periods >= latest_periods[0]))
    halfway = (first_step.reference_rate + last_step.rate) / 2
    return good_side * (present_rate - halfway) >= 0
