"""The states of a stratum, and the rule that leads from its changes to one of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from predint_py._vocabulary import ABOVE, BELOW, INSIDE
from predint_py.messages import Message
from predint_py.stats.endpoints import Endpoint
from predint_py.stats.stability.comparison import compare
from predint_py.stats.stability.recent import Departure, StratumSeries, pooled_rate, take_clusters

#: The states of a stratum, the most urgent first.
STATES = WORSE, CHANGED, NOT_JUDGED, WATCH, BETTER, NO_SIGNAL = (
    "worse", "changed", "not judged", "watch", "better", "no signal",
)  # fmt: skip
#: So many periods show how a stratum stands now. A recovery must have lasted that long.
PRESENT_PERIODS = 3
#: After a deterioration, the one-sided tail probabilities that show a level to be still worse than the origin, or now
#: better. They are those of two and of three standard deviations, so that good news needs more evidence.
_STILL_WORSE, _NOW_BETTER = 0.025, 0.00135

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
    track: StratumSeries,
    changes: Sequence[Departure],
    good_side: int,
    verdict: str,
    *,
    current: bool,
) -> Ruling:
    """Return the state that these changes give a stratum. The first rule that applies decides.

    `changes` come the latest first. `good_side` is 1 if higher is better, -1 if lower is, and 0 if that is not known.
    `verdict` is that of the latest result against its limits, and `current` says that those limits do not rest on it.
    """
    steps = [change for change in changes if change.lasting]
    singles = [change for change in changes if not change.lasting]
    # A single current result that its limits allow raises no alarm: their model may have longer tails than ours.
    alarming_singles = [] if current and verdict == INSIDE else singles
    if not steps and not alarming_singles:
        return Ruling(NO_SIGNAL)
    if not good_side:
        return Ruling(CHANGED, [*alarming_singles, *steps][0])
    for single in alarming_singles:
        if single.side != good_side:
            return Ruling(WORSE, single)
    if not steps:
        return Ruling(WATCH, singles[0], _ONE_RESULT)

    deteriorations = [step for step in steps if step.side != good_side]
    if deteriorations:
        last = deteriorations[0]
        periods_since = len(np.unique(track.periods[last.end :]))
        if periods_since == 0:
            return Ruling(WORSE, last)
        origin = track.origin(steps[-1].start)
        level = take_clusters(track.clusters, slice(steps[0].start, steps[0].end))
        origin_name = "its baseline" if len(origin.value) == track.baseline else "at its start"
        if steps[0].side == good_side and compare(endpoint, origin, level, -good_side).chance() < _STILL_WORSE:
            return Ruling(
                WORSE, last, Message("status-still-worse", "It is still worse than {origin}.", origin=origin_name)
            )
        # A deterioration among the current results stands until the recovery has lasted as long as it did.
        is_current = 0 < track.baseline <= last.start
        periods_worse = len(np.unique(track.periods[last.start : last.end])) if is_current else 0
        if periods_since < max(PRESENT_PERIODS, periods_worse):
            return Ruling(WORSE, last, _TOO_EARLY)
        if compare(endpoint, origin, level, good_side).chance() >= _NOW_BETTER:
            return Ruling(
                WATCH, steps[0], Message("status-recovered", "It is no better than {origin}.", origin=origin_name)
            )

    outside_on_bad_side = verdict == (BELOW if good_side > 0 else ABOVE)
    bad_single = any(single.side != good_side for single in singles)
    if outside_on_bad_side or bad_single or not _improvement_holds(endpoint, track, steps, good_side):
        return Ruling(WATCH, steps[0], _NOT_HELD)
    return Ruling(BETTER, steps[0])


def _improvement_holds(endpoint: Endpoint, track: StratumSeries, steps: Sequence[Departure], good_side: int) -> bool:
    """Tell whether the latest periods of an improved level are at least half as far from the origin as that level.

    A few very good results can carry a level's average after the stratum has slipped back.
    """
    first_period = np.unique(track.periods[steps[0].start :])[-PRESENT_PERIODS:][0]
    present_rate = pooled_rate(endpoint, take_clusters(track.clusters, track.periods >= first_period))
    halfway = (steps[-1].reference_rate + steps[0].rate) / 2
    return good_side * (present_rate - halfway) >= 0
