"""Checking clusters against limits."""

import contextlib
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from predint_py._typing import Array, Progress
from predint_py._vocabulary import counted
from predint_py.errors import DataWarning, FitError, HistoryWarning, InputError, PluginError, warn
from predint_py.history import ledger
from predint_py.history.new_data.current import deselected_rows
from predint_py.history.shaping.clusters import Clusters
from predint_py.history.shaping.shape import Shaped
from predint_py.limits.checking import shifts
from predint_py.limits.checking.masking import masked
from predint_py.limits.checking.shifts import Series
from predint_py.limits.checking.verdicts import Verdicts, in_use
from predint_py.limits.fitting import findings
from predint_py.limits.fitting.fitted import Fitted, plain_key
from predint_py.limits.fitting.once_for_all import once_for_all
from predint_py.limits.fitting.stratum import FIELDS, Stratum, as_array
from predint_py.limits.fitting.workers import OFFSETS_PER_STEP, Tick, in_steps, run_all, steps_for
from predint_py.messages import Message, message_of
from predint_py.methods.options import check_simultaneous
from predint_py.report.outcome import Trust

_UNKNOWN = "The baseline has no such stratum."
_TOO_ROUGH = "The value has too few digits to tell on which side of the limit its count lies. Give the count."
_NAMES = ("expected", "lower", "upper", "lowest_count", "highest_count")
_COLUMNS = [FIELDS.index(name) for name in _NAMES]


@dataclass(frozen=True)
class Request:
    """What a check is to hold, beyond the verdicts."""

    simultaneous: str | None = None
    tails: bool = True
    shifts: bool = True
    latest_only: bool = False  # Whether only the latest results of each series get limits, as on a status board.
    progress: Progress | None = None


def judge_history(fitted: Fitted, request: Request) -> Verdicts:
    return _judge(fitted, _part(fitted.history, later=False), replace(request, simultaneous=None), current=False)


def judge_later(fitted: Fitted, request: Request) -> Verdicts | None:
    """The rows after the baseline period, if the history's table has any."""
    if not fitted.history.clusters.later.any():
        return None
    later = _part(fitted.history, later=True)
    among = ledger.among_current(later.ledger)
    left_out = int((~in_use(later.clusters)).sum() + (among & deselected_rows(fitted.history)).sum())
    return replace(judge_current(fitted, later, request, ledger.doubts(later.ledger, among), left_out), later=True)


def judge_new(fitted: Fitted, new: Shaped, request: Request) -> Verdicts:
    left_out = int(new.ledger.having(bearing=ledger.QUALIFIES).sum())
    return judge_current(fitted, new, request, ledger.doubts(new.ledger), left_out)


def judge_current(fitted: Fitted, data: Shaped, request: Request, doubts: list[str], left_out: int) -> Verdicts:
    data, notes = _in_last_phase(fitted, data) if fitted.phased else (data, [])
    verdicts = _judge(fitted, data, request, current=True)
    verdicts = replace(verdicts, notes=(*verdicts.notes, *notes, *doubts), doubts=tuple(doubts), left_out=left_out)
    for text in (*notes, *doubts, *verdicts.shifts):
        warn(DataWarning(text))
    return verdicts


def _in_last_phase(fitted: Fitted, data: Shaped) -> tuple[Shaped, list[str]]:
    """With a note on the rows that name another phase."""
    latest, clusters, column = fitted.latest(), data.clusters, fitted.history.recipe.phase
    last = [latest[key].phase if key in latest else "" for key in map(plain_key, clusters.keys)]
    phases = np.array(last, dtype=object)[clusters.stratum]
    other = in_use(clusters) & (clusters.phase != phases) & (clusters.phase != "") & (phases != "")
    notes = [
        f"Current results of {column} {own!r} were judged by the limits of the history's last phase, {used!r}."
        for own, used in dict.fromkeys(zip(clusters.phase[other], phases[other], strict=True))
    ]
    clusters, recipe = replace(clusters, phase=phases), replace(data.recipe, phase=column)
    return replace(data, clusters=clusters, recipe=recipe, unlike=(*data.unlike, *notes)), notes


def warn_of_findings(verdicts: Verdicts) -> None:
    for text in (*verdicts.trust.findings, *verdicts.masked, *verdicts.trust.remarks):
        warn(HistoryWarning(text))


def trust(fitted: Fitted, clusters: Clusters) -> Trust:
    """What is known of the histories that these clusters are judged by."""
    codes, phases = pd.factorize(clusters.phase[in_use(clusters)])
    pairs = np.unique(clusters.stratum[in_use(clusters)] * len(phases) + codes).tolist()
    met = {(plain_key(clusters.keys[pair // len(phases)]), phases[pair % len(phases)]) for pair in pairs}
    strata = [stratum for stratum in fitted.strata if (plain_key(stratum.key), stratum.phase) in met]
    found = tuple(each.text for each in findings.describe(fitted, strata))
    remarks = findings.by_chance(strata) if found else []
    if others := sum(len(findings.findings_of(stratum)) for stratum in fitted.strata) - len(found):
        where = "other strata or earlier phases" if fitted.phased else "other strata"
        remarks.append(f"The baseline has {counted(others, 'finding')} in {where}, which these rows are not judged by.")
    return Trust(
        in_sum=findings.in_sum(strata),
        findings=found,
        remarks=tuple(remarks),
        known_bug_warnings=tuple(fitted.known_bug_warnings(strata)),
        untested=tuple(findings.not_tested(fitted, strata)),
        assessed=all(each.assessment and each.assessment.tested for each in strata if each.estimator),
    )


def _judge(fitted: Fitted, data: Shaped, request: Request, *, current: bool) -> Verdicts:
    check_simultaneous(request.simultaneous, fitted.options.method)
    clusters, sheet = data.clusters, _Sheet(fitted, data, request, current)
    known = {(plain_key(stratum.key), stratum.phase): stratum for stratum in fitted.strata}
    trials: dict[tuple[int, str], list[Array]] = defaultdict(list)
    for members in _trials(clusters):
        trials[int(clusters.stratum[members[0]]), clusters.phase[members[0]]].append(members)
    tasks = []
    for (place, phase), own in trials.items():
        stratum = known.get((plain_key(key := clusters.keys[place]), phase))
        tasks.append((stratum or Stratum(key, phase, clusters.where(own[0][:0]), None, problem=_UNKNOWN), own))
    steps = [steps_for(len(np.unique(clusters.offset[np.concatenate(own)]))) for _, own in tasks]
    with fitted.passing_on_warnings():
        parts = run_all(sheet.fill, tasks, steps, fitted.threads() if len(tasks) > 1 else 1, request.progress)
    barred = np.flatnonzero(sheet.problems != "")
    pairs = dict.fromkeys(zip(clusters.stratum[barred].tolist(), sheet.problems[barred].tolist(), strict=True))
    text = "Some rows were not checked. {problem}"
    unchecked = once_for_all(
        (fitted.name(clusters.keys[place]), DataWarning(Message("not-checked", text, problem=why)))
        for place, why in pairs
    )
    for warning in unchecked:
        warn(warning)
    judged = [(stratum, series) for (stratum, _), part in zip(tasks, parts, strict=True) for series in part]
    lowest, highest = sheet.values[3:, np.argmin(fitted.options.levels)]
    inside = (lowest <= clusters.value) & (clusters.value <= highest)
    return Verdicts(
        data=data,
        options=replace(fitted.options, simultaneous=request.simultaneous),
        settings=fitted.settings,
        identity=fitted.identity(),
        current=current,
        values=dict(zip(_NAMES, sheet.values, strict=True)),
        tails=sheet.tails,
        problems=sheet.problems,
        series=tuple(series for _, series in judged),
        masked=tuple(masked(fitted, judged, clusters, inside, request.simultaneous) if current else ()),
        trust=trust(fitted, clusters),
        notes=(*data.source.get("warnings", []), *map(message_of, (*data.notes, *unchecked))),
    )


class _Sheet:
    """The results while they are filled in. Each task writes the entries of its own clusters."""

    def __init__(self, fitted: Fitted, data: Shaped, request: Request, current: bool) -> None:
        self.fitted, self.data, self.clusters, self.request, self.current = (
            fitted,
            data,
            data.clusters,
            request,
            current,
        )
        self.values = np.full((len(_NAMES), len(fitted.options.levels), len(self.clusters)), np.nan)
        self.tails = np.full(len(self.clusters), np.nan)
        self.problems = np.where(in_use(self.clusters), self.clusters.no_limits_reason, "")
        self.wanted = in_use(self.clusters) & (self.clusters.no_limits_reason == "")

    def fill(self, task: tuple[Stratum, list[Array]], tick: Tick) -> list[Series]:
        stratum, trials = task
        wanted = [members[self.wanted[members]] for members in trials]
        if self.request.latest_only:
            times = self.clusters.time
            wanted = [own[(own == own[-1:]) | (times[own] == times[own[-1:]])] for own in wanted]
        if self.request.simultaneous:
            for members in filter(len, wanted):
                self._together(stratum, members)
        else:
            self._pointwise(stratum, np.concatenate(wanted), tick)
        return [self._series(stratum, members) for members in trials]

    def _together(self, stratum: Stratum, members: Array) -> None:
        try:
            found = stratum.at(self.clusters.offset[members].tolist(), self.request.simultaneous)
        except FitError as error:
            self.problems[members] = message_of(error)
            return
        self.values[:, :, members] = as_array(found, self.fitted.options.endpoint)[:, :, _COLUMNS].T
        self._finish(stratum, members)

    def _pointwise(self, stratum: Stratum, members: Array, tick: Tick) -> None:
        members = members[np.argsort(self.clusters.offset[members], kind="stable")]
        offsets, place = np.unique(self.clusters.offset[members], return_inverse=True)
        for step in in_steps(len(offsets), tick):
            rows = slice(*place.searchsorted([step.start, step.stop]))
            own, at, found = (
                members[rows],
                place[rows] % OFFSETS_PER_STEP,
                stratum.where_possible(offsets[step].tolist()),
            )
            self.problems[own] = np.array([each if isinstance(each, str) else "" for each in found], dtype=object)[at]
            if limits := [each for each in found if not isinstance(each, str)]:
                has = np.array([not isinstance(each, str) for each in found])
                table = as_array(limits, self.fitted.options.endpoint)[:, :, _COLUMNS].T
                self.values[:, :, own[has[at]]] = table[:, :, (has.cumsum() - 1)[at[has[at]]]]
                self._finish(stratum, own[has[at]])

    def _finish(self, stratum: Stratum, own: Array) -> None:
        clusters, options = self.clusters, self.fitted.options
        lowest, highest, count, rounding_error = (
            *self.values[3:, :, own],
            clusters.value[own],
            clusters.rounding_error[own],
        )
        inside = (lowest <= count) & (count <= highest)
        if self.request.tails:
            self._tails(stratum, own, inside)
        room = highest < options.endpoint.ceiling(clusters.offset[own])
        near = ((count + rounding_error > highest) & room) | (np.maximum(count - rounding_error, 0) < lowest)
        unsure = own[(near & inside).any(axis=0) & (rounding_error > 0) & clusters.later[own]]
        self.values[:, :, unsure], self.tails[unsure], self.problems[unsure] = np.nan, np.nan, _TOO_ROUGH

    def _tails(self, stratum: Stratum, own: Array, inside: Array) -> None:
        counts, offsets, options = self.clusters.value[own], self.clusters.offset[own], self.fitted.options
        with contextlib.suppress(InputError, PluginError):  # saved limits hold without their model
            tails = shifts.on_side(
                options.side, *stratum.ready().trial_tails(counts, offsets, self.request.simultaneous)
            )
            if stratum.method in ("calibrated", "predictive"):  # other software may have made the saved limits
                for share, within in zip(options.shares, inside, strict=True):
                    tails = np.where(within, np.maximum(tails, share), np.minimum(tails, share * (1 - 1e-9)))
            self.tails[own] = tails

    def _series(self, stratum: Stratum, members: Array) -> Series:
        clusters, first, group = self.clusters, members[0], self.clusters.group[members[0]]
        checked = members[~np.isnan(self.values[3, 0, members])]
        name = ", ".join(
            filter(None, [self.fitted.name(stratum.key, stratum.phase), group and f"{self.data.recipe.group} {group}"])
        )
        start, nothing = name and f"{name}: ", self.fitted.options.endpoint.of_nothing
        series = Series(int(clusters.stratum[first]), stratum.phase, group, start, members, checked, nothing)
        if not len(checked):
            return series
        overall, offsets = self.fitted.options.endpoint.overall, clusters.offset[checked]
        observed, expected = overall(clusters.value[checked], offsets), overall(self.values[0, 0, checked], offsets)
        series = replace(series, observed=observed, expected=expected)
        return (
            shifts.tested(series, stratum, clusters, self.current, self.request.simultaneous)
            if self.request.shifts
            else series
        )


def _part(history: Shaped, *, later: bool) -> Shaped:
    return replace(history, clusters=history.clusters.where(history.clusters.later == later), notes=(), source={})


def _trials(clusters: Clusters) -> list[Array]:
    """The clusters of each stratum, phase and group."""
    codes = clusters.stratum
    for labels in (clusters.phase, clusters.group):
        own, names = pd.factorize(labels)
        codes = pd.factorize(codes * len(names) + own)[0]
    return np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1]) if len(codes) else []
