"""The limits and the tail probability of each cluster in a check, while they are worked out."""

import contextlib
from dataclasses import dataclass, replace

import numpy as np

from predint_py._typing import Array, Progress
from predint_py.errors import FitError, InputError, PluginError
from predint_py.messages import Message, message_of
from predint_py.results.check import shifts
from predint_py.results.check.shifts import Series
from predint_py.results.check.verdicts import in_use
from predint_py.results.limits.fitted import Fitted
from predint_py.results.limits.stratum import FIELDS, Stratum, as_array
from predint_py.results.limits.workers import OFFSETS_PER_STEP, Tick, in_steps
from predint_py.stats.methods.base import Limit
from predint_py.stats.methods.options import HEURISTICS
from predint_py.tables.shaping.clusters import labelled
from predint_py.tables.shaping.shape import Observations

NAMES = ("expected", "lower", "upper", "lowest_count", "highest_count")
_COLUMNS = [FIELDS.index(name) for name in NAMES]
_TOO_ROUGH = Message(
    "too-few-digits", "The value has too few digits to tell on which side of the limit its count lies. Give the count."
)


@dataclass(frozen=True)
class Request:
    """What a check is to compute beyond its verdicts."""

    simultaneous: str | None = None
    tails: bool = True
    shifts: bool = True
    latest_only: bool = False  # Whether only the latest results of each series get limits, as on a status board.
    progress: Progress | None = None


class Scoresheet:
    """Arrays with an entry for each cluster. Each stratum's task fills in the entries of its own clusters."""

    def __init__(self, fitted: Fitted, data: Observations, request: Request, current: bool) -> None:
        self.fitted, self.data, self.request, self.current = fitted, data, request, current
        self.clusters = data.clusters
        #: By the entry of `NAMES`, the level, and the cluster.
        self.values = np.full((len(NAMES), len(fitted.options.levels), len(self.clusters)), np.nan)
        self.tails = np.full(len(self.clusters), np.nan)
        self.problems = np.where(in_use(self.clusters), self.clusters.no_limits_reason, "")
        self._wanted = in_use(self.clusters) & (self.clusters.no_limits_reason == "")

    def fill(self, task: tuple[Stratum, list[Array]], tick: Tick) -> list[Series]:
        """Fill in the clusters of one stratum, which come as one array for each group, and return their series."""
        stratum, groups = task
        wanted = [members[self._wanted[members]] for members in groups]
        if self.request.latest_only:
            times = self.clusters.time
            wanted = [rows[(rows == rows[-1:]) | (times[rows] == times[rows[-1:]])] for rows in wanted]
        if self.request.simultaneous:
            for members in filter(len, wanted):
                self._fill_together(stratum, members)
        else:
            self._fill_pointwise(stratum, np.concatenate(wanted), tick)
        return [self._series(stratum, members) for members in groups]

    def inside(self, members: Array | slice) -> Array:
        """Return whether each of these clusters is inside its limits, with a row for each level."""
        lowest, highest = self.values[3:, :, members]
        return np.asarray((lowest <= self.clusters.value[members]) & (self.clusters.value[members] <= highest))

    def _fill_together(self, stratum: Stratum, members: Array) -> None:
        try:
            limits = stratum.at(self.clusters.offset[members].tolist(), self.request.simultaneous)
        except FitError as error:
            self.problems[members] = np.array([message_of(error)], dtype=object)
            return
        self._enter(stratum, members, limits, np.arange(len(members)))

    def _fill_pointwise(self, stratum: Stratum, members: Array, tick: Tick) -> None:
        members = members[np.argsort(self.clusters.offset[members], kind="stable")]
        offsets, place = np.unique(self.clusters.offset[members], return_inverse=True)
        for step in in_steps(len(offsets), tick):
            part = slice(*place.searchsorted([step.start, step.stop]))
            rows, offset_of_row = members[part], place[part] % OFFSETS_PER_STEP
            answers = stratum.where_possible(offsets[step].tolist())
            problems = np.array([each if isinstance(each, str) else "" for each in answers], dtype=object)
            self.problems[rows], has_limits = problems[offset_of_row], problems == ""
            if limits := [each for each in answers if not isinstance(each, str)]:
                kept = has_limits[offset_of_row]
                self._enter(stratum, rows[kept], limits, (has_limits.cumsum() - 1)[offset_of_row[kept]])

    def _enter(self, stratum: Stratum, members: Array, limits: list[list[Limit]], place: Array) -> None:
        """Give each member the limits at its place. A count that rounding may have put inside gets none."""
        clusters, endpoint = self.clusters, self.fitted.options.endpoint
        self.values[:, :, members] = as_array(limits, endpoint)[:, :, _COLUMNS].T[:, :, place]
        inside, count, error = self.inside(members), clusters.value[members], clusters.rounding_error[members]
        if self.request.tails:
            self._enter_tails(stratum, members, inside)
        lowest, highest = self.values[3:, :, members]
        least, most = (endpoint.clip(count + sign * error, clusters.offset[members]) for sign in (-1, 1))
        unsure = members[(((most > highest) | (least < lowest)) & inside).any(axis=0) & clusters.later[members]]
        self.values[:, :, unsure], self.tails[unsure] = np.nan, np.nan
        self.problems[unsure] = np.array([_TOO_ROUGH], dtype=object)

    def _enter_tails(self, stratum: Stratum, members: Array, inside: Array) -> None:
        values, offsets, options = self.clusters.value[members], self.clusters.offset[members], self.fitted.options
        with contextlib.suppress(InputError, PluginError):  # Saved limits hold without their model.
            both = stratum.ready().trial_tails(values, offsets, self.request.simultaneous)
            tails = shifts.on_side(options.side, *both)
            if stratum.method not in ("simple", *HEURISTICS):  # Other software may have made the saved limits.
                for share, within in zip(options.shares, inside, strict=True):
                    tails = np.where(within, np.maximum(tails, share), np.minimum(tails, share * (1 - 1e-9)))
            self.tails[members] = tails

    def _series(self, stratum: Stratum, members: Array) -> Series:
        clusters, first, overall = self.clusters, members[0], self.fitted.options.endpoint.overall
        checked, group = members[~np.isnan(self.values[3, 0, members])], clusters.group[first]
        names = [self.fitted.name(stratum.key, stratum.phase), group and labelled(self.data.recipe.group, group)]
        name, offsets = ", ".join(filter(None, names)), clusters.offset[checked]
        observed = overall(clusters.value[checked], offsets)
        series = Series(int(clusters.stratum[first]), stratum.phase, group, name, members, checked, observed)
        if not len(checked):
            return series
        series = replace(series, expected=overall(self.values[0, 0, checked], offsets))
        if not self.request.shifts:
            return series
        return shifts.tested(series, stratum, clusters, self.current, self.request.simultaneous)
