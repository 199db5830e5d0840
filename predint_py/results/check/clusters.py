"""Holding the clusters of one stratum to their limits, and testing each of its series for a shift.

`members` are always the positions of some clusters in `data.clusters`, which are also their columns in `verdicts`. To
"enter" limits is to write them into those columns.
"""

import contextlib
from dataclasses import dataclass, replace

import numpy as np

from predint_py._typing import Array, Progress
from predint_py.errors import FitError, InputError, PluginError
from predint_py.messages import Message, message_of
from predint_py.results.check import shifts
from predint_py.results.check.checked import in_use
from predint_py.results.check.shifts import Series
from predint_py.results.limits.fitted import Fitted
from predint_py.results.limits.stratum import Stratum
from predint_py.stats.methods.forecast import Limit, Tick, in_steps, on_side_of_share
from predint_py.stats.verdicts import Verdicts, is_above, is_below
from predint_py.tables.observations import Observations, labelled


@dataclass(frozen=True)
class Request:
    """What a check is to compute beyond its verdicts."""

    simultaneous: str | None = None
    tails: bool = True  # Whether each cluster gets its tail probability.
    shifts: bool = True  # Whether each series is tested for a shift.
    latest_only: bool = False  # Whether only the latest results of each series get limits, as on a status board.
    progress: Progress | None = None


def judge_stratum(
    task: tuple[Stratum, list[Array]],
    tick: Tick,
    *,
    verdicts: Verdicts,
    fitted: Fitted,
    data: Observations,
    request: Request,
    current: bool,
) -> list[Series]:
    """Enter the limits of one stratum's clusters into `verdicts`, and return its series.

    `task` is the stratum with the places of its clusters, as one array for each group. Strata share no cluster, so
    several may be entered at once.
    """
    stratum, groups = task
    wanted = [_needing_limits(members, data, request) for members in groups]
    if request.simultaneous:
        for members in wanted:
            _enter_together(verdicts, stratum, members, data, request)
    else:
        _enter_pointwise(verdicts, stratum, np.concatenate(wanted), data, request, tick)
    all_series = []
    for members in groups:
        series = _series(verdicts, fitted, stratum, members, data)
        if request.shifts and len(series.checked):
            series = shifts.tested(series, stratum, data.clusters, current, request.simultaneous)
        all_series.append(series)
    return all_series


def _needing_limits(members: Array, data: Observations, request: Request) -> Array:
    """Return those of a group's clusters that are in use, and for which no reason against limits is known yet.

    With `request.latest_only`, return only the last of them, and any others that have the same time.
    """
    clusters = data.clusters
    members = members[in_use(clusters, members) & (clusters.no_limits_reason[members] == "")]
    if not request.latest_only:
        return np.asarray(members)
    last = members[-1:]  # As a slice, it is empty where no member is left.
    is_latest = (members == last) | (clusters.time[members] == clusters.time[last])  # The last may have no time.
    return np.asarray(members[is_latest])


def _enter_together(verdicts: Verdicts, stratum: Stratum, members: Array, data: Observations, request: Request) -> None:
    """Give the clusters of one group limits that hold for all of them together, or the reason why there are none."""
    if not len(members):
        return
    try:
        limits = stratum.at(verdicts.offset[members].tolist(), request.simultaneous)
    except FitError as error:
        verdicts.withdraw(members, message_of(error))
        return
    _enter(verdicts, stratum, members, limits, np.arange(len(members)), data, request)


def _enter_pointwise(
    verdicts: Verdicts, stratum: Stratum, members: Array, data: Observations, request: Request, tick: Tick
) -> None:
    """Give each cluster the limits of its own offset, or the reason why that offset has none.

    Limits are computed once for each distinct offset, some offsets at a time, so that progress can be reported.
    `place` says which of those offsets each cluster has.
    """
    members = members[np.argsort(verdicts.offset[members], kind="stable")]
    offsets, place = np.unique(verdicts.offset[members], return_inverse=True)
    for step in in_steps(len(offsets), tick):
        first, end = place.searchsorted([step.start, step.stop])
        answers = stratum.where_possible(offsets[step].tolist())
        _enter_answers(verdicts, stratum, members[first:end], answers, place[first:end] - step.start, data, request)


def _enter_answers(
    verdicts: Verdicts,
    stratum: Stratum,
    members: Array,
    answers: list[list[Limit] | str],
    place: Array,
    data: Observations,
    request: Request,
) -> None:
    """Give each member its limits, or the reason why it has none.

    `answers` has an item for each distinct offset: its limits at each level, or a text with that reason. `place` says
    for each member which answer is its own.
    """
    limits, has_limits = [], []
    for index, answer in enumerate(answers):
        has_limits.append(not isinstance(answer, str))
        if isinstance(answer, str):
            verdicts.withdraw(members[place == index], answer)
        else:
            limits.append(answer)
    if limits:
        kept = np.array(has_limits)[place]
        index_in_limits = np.cumsum(has_limits) - 1  # For each answer that is in `limits`, where it stands there.
        place_in_limits = index_in_limits[place[kept]]
        _enter(verdicts, stratum, members[kept], limits, place_in_limits, data, request)


def _enter(
    verdicts: Verdicts,
    stratum: Stratum,
    members: Array,
    limits: list[list[Limit]],
    place: Array,
    data: Observations,
    request: Request,
) -> None:
    """Give each member the limits whose index it has in `place`, and its tail probability if that is asked for.

    A member whose count is too roughly known for a verdict loses its limits again.
    """
    verdicts.enter(members, limits, place, data.endpoint)
    if request.tails:
        # Saved limits still hold if their model cannot be had. Only the tail probabilities then stay unknown.
        with contextlib.suppress(InputError, PluginError):
            verdicts.tail[members] = _tails(verdicts, stratum, members, request.simultaneous)
    _withdraw_if_too_rough(verdicts, members, data)


def _tails(verdicts: Verdicts, stratum: Stratum, members: Array, simultaneous: str | None) -> Array:
    """Return each member's tail probability, on the side of the limit or else on the nearer side."""
    forecast = stratum.load_forecast()
    below, above = forecast.tails(verdicts.value[members], verdicts.offset[members], simultaneous)
    tails = shifts.on_side(forecast.options.side, below, above)
    if stratum.method.tails_match_limits:
        # A tail must be under a level's share exactly where the value is outside. Saved limits may have been made by
        # other software and differ slightly, so the tails are moved to agree with the verdicts.
        for share, inside in zip(forecast.options.shares, verdicts.inside(members), strict=True):
            tails = on_side_of_share(tails, share, outside=~inside)
    return tails


def _withdraw_if_too_rough(verdicts: Verdicts, members: Array, data: Observations) -> None:
    """Take the limits from each current count that may be inside only through rounding.

    A count that was recovered from a rounded mean or percentage is known only to within its rounding error.
    """
    clusters, clip = data.clusters, data.endpoint.clip
    count, offset = clusters.value[members], clusters.offset[members]
    error = clusters.rounding_error[members]
    may_be_above = is_above(clip(count + error, offset), verdicts.highest[:, members])
    may_be_below = is_below(clip(count - error, offset), verdicts.lowest[:, members])
    is_unsure_by_level = (may_be_above | may_be_below) & verdicts.inside(members)
    is_current = clusters.later[members]
    is_unsure = is_unsure_by_level.any(axis=0) & is_current
    if is_unsure.any():
        text = "The value has too few digits to tell on which side of the limit its count lies. Give the count."
        verdicts.withdraw(members[is_unsure], Message("too-few-digits", text))


def _series(verdicts: Verdicts, fitted: Fitted, stratum: Stratum, members: Array, data: Observations) -> Series:
    """Return the series of one group, with the observed and the expected total of its clusters that have limits."""
    clusters, overall = data.clusters, data.endpoint.overall
    group = clusters.group[members[0]]
    names = [fitted.name(stratum.key, stratum.phase)]
    if group:
        names.append(labelled(data.recipe.group, group))
    # Whether a cluster has limits, and its expected value, are the same at every level, so the first level serves.
    checked = members[verdicts.has_limits(members)[0]]
    offsets = clusters.offset[checked]
    series = Series(
        stratum=int(clusters.stratum[members[0]]),
        phase=stratum.phase,
        group=group,
        name=", ".join(name for name in names if name),
        members=members,
        checked=checked,
        observed=overall(clusters.value[checked], offsets),
    )
    if not len(checked):
        return series
    return replace(series, expected=overall(verdicts.expected[0, checked], offsets))
