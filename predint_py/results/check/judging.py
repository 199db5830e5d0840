"""Checking clusters against limits."""

from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.errors import DataWarning, HistoryWarning, warn
from predint_py.messages import Counted, Message, message_of
from predint_py.results.check.clusters import Request as Request
from predint_py.results.check.clusters import judge_stratum
from predint_py.results.check.extreme_subjects import extreme_subjects
from predint_py.results.check.masking import masked
from predint_py.results.check.outcome import Trust
from predint_py.results.check.study_like import LATER_ROWS
from predint_py.results.check.verdicts import Checked, in_use
from predint_py.results.limits import findings
from predint_py.results.limits.fitted import Fitted, plain_key
from predint_py.results.limits.once_for_all import once_for_all
from predint_py.results.limits.stratum import Stratum
from predint_py.results.limits.workers import run_all, steps_for
from predint_py.stats.methods.options import check_simultaneous
from predint_py.stats.verdicts import Verdicts
from predint_py.tables import ledger
from predint_py.tables.new_data.current import of_other_kind
from predint_py.tables.origin import TAKEN_OUT
from predint_py.tables.shaping.clusters import Clusters
from predint_py.tables.shaping.shape import Observations
from predint_py.tables.unjudged import Unjudged, describe, unjudged_in

_UNKNOWN = Message("unknown-stratum", "The baseline has no such {term.stratum}.")


def judge_history(fitted: Fitted, request: Request) -> Checked:
    """Judge each historical cluster by the pointwise limits of its own history."""
    return _judge(fitted, _part(fitted.history, later=False), replace(request, simultaneous=None), current=False)


def judge_later(fitted: Fitted, request: Request) -> Checked | None:
    """Judge the rows after the baseline period, if the history's table has any."""
    if not fitted.history.clusters.later.any():
        return None
    pointers = tuple(note for note in fitted.history.notes if note.code == LATER_ROWS)
    for pointer in pointers:
        warn(pointer)
    later = replace(_part(fitted.history, later=True), notes=pointers, unlike=tuple(map(message_of, pointers)))
    check = judge_current(fitted, later, request, unjudged_in(later.ledger, _among_later(fitted.history)))
    return replace(check, later=True)


def _among_later(history: Observations) -> Array:
    """Return the rows of a history's ledger that belong to the time after the baseline period, or may do so.

    A row that was left out with its labels and its time has a place of its own. Any other row is placed by the rows
    around it, unless it is of a kind that the limits are not for.
    """
    clusters, rows = history.clusters, history.ledger.row
    by_neighbours = ledger.among_current(history.ledger) & ~of_other_kind(history)
    return np.where(np.isin(rows, clusters.row), np.isin(rows, clusters.row[clusters.later]), by_neighbours)


def judge_new(fitted: Fitted, new: Observations, request: Request) -> Checked:
    """Judge the clusters of a new table."""
    return judge_current(fitted, new, request, unjudged_in(new.ledger))


def judge_current(fitted: Fitted, data: Observations, request: Request, unjudged: Unjudged) -> Checked:
    """Judge current results, and warn of shifts and of the rows that may hold a count and were not read."""
    data, notes = _in_last_phase(fitted, data) if fitted.phased else (data, [])
    check, doubts = _judge(fitted, data, request, current=True), unjudged.doubts()
    if extreme := extreme_subjects(fitted, check):
        check, notes = replace(check, data=replace(data, unlike=(*data.unlike, *extreme))), [*notes, *extreme]
    given = ~unjudged.ledger.having(reason=TAKEN_OUT.reason)
    check = replace(
        check,
        notes=(*check.notes, *notes, *doubts),
        unjudged=unjudged,
        left_out=int((unjudged.by_user & given).sum()),
        taken_out=tuple(describe(unjudged.ledger, unjudged.by_user, "left-out-of-check", "Not checked")),
    )
    for text in (*notes, *doubts, *check.shifts):
        warn(DataWarning(text))
    return check


def _in_last_phase(fitted: Fitted, data: Observations) -> tuple[Observations, list[str]]:
    """Put each cluster into its history's last phase, and return notes on those that name another."""
    latest, clusters, column = fitted.latest(), data.clusters, fitted.history.recipe.phase
    last = [latest[key].phase if key in latest else "" for key in map(plain_key, clusters.keys)]
    phases = np.array(last, dtype=object)[clusters.stratum]
    other = in_use(clusters) & (clusters.phase != phases) & (clusters.phase != "") & (phases != "")
    text = "Current results of {column} {own!r} were judged by the limits of the history's last phase, {used!r}."
    notes: list[str] = [
        Message("other-phase", text, column=column, own=own, used=used)
        for own, used in dict.fromkeys(zip(clusters.phase[other], phases[other], strict=True))
    ]
    clusters, recipe = replace(clusters, phase=phases), replace(data.recipe, phase=column)
    return replace(data, clusters=clusters, recipe=recipe, unlike=(*data.unlike, *notes)), notes


def warn_of_findings(check: Checked) -> None:
    """Warn of what was found in the histories that these verdicts rest on."""
    for text in (*check.history_warnings, *check.masked):
        warn(HistoryWarning(text))


def _strata_of(fitted: Fitted, clusters: Clusters) -> list[Stratum]:
    """Return the strata and phases whose limits judge these clusters."""
    codes, phases = pd.factorize(clusters.phase[in_use(clusters)])
    pairs = np.unique(clusters.stratum[in_use(clusters)] * len(phases) + codes).tolist()
    met = {(plain_key(clusters.keys[pair // len(phases)]), phases[pair % len(phases)]) for pair in pairs}
    return [stratum for stratum in fitted.strata if (plain_key(stratum.key), stratum.phase) in met]


def trust(fitted: Fitted, clusters: Clusters) -> Trust:
    """Return what is known of the histories that these clusters are judged by."""
    strata = _strata_of(fitted, clusters)
    found = tuple(each.text for each in findings.describe(fitted, strata))
    remarks = findings.by_chance(strata) if found else []
    if others := sum(len(findings.findings_of(stratum)) for stratum in fitted.strata) - len(found):
        where = "other {term.strata}" + " or earlier phases" * fitted.phased
        text = "The baseline has {findings} in " + where + ", which these rows are not judged by."
        remarks.append(Message("findings-elsewhere", text, findings=Counted(others, "finding")))
    return Trust(
        in_sum=findings.in_sum(strata),
        findings=found,
        remarks=tuple(remarks),
        known_bug_warnings=tuple(fitted.known_bug_warnings(strata)),
        untested=tuple(findings.not_tested(fitted, strata)),
        assessed=all(each.assessment and each.assessment.tested for each in strata if each.forecast),
    )


def _judge(fitted: Fitted, data: Observations, request: Request, *, current: bool) -> Checked:
    check_simultaneous(request.simultaneous, fitted.method)
    clusters = data.clusters
    verdicts = Verdicts.without_limits(clusters.value, clusters.offset, len(fitted.options.levels))
    verdicts.problem[:] = np.where(in_use(clusters), clusters.no_limits_reason, "")
    judge = partial(judge_stratum, verdicts=verdicts, fitted=fitted, data=data, request=request, current=current)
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
        parts = run_all(judge, tasks, steps, fitted.threads() if len(tasks) > 1 else 1, request.progress)
    barred = np.flatnonzero(verdicts.problem != "")
    pairs = dict.fromkeys(zip(clusters.stratum[barred].tolist(), verdicts.problem[barred].tolist(), strict=True))
    text = "Some rows were not checked. {problem}"
    unchecked = once_for_all(
        (fitted.name(clusters.keys[place]), DataWarning(Message("not-checked", text, problem=why)))
        for place, why in pairs
    )
    for warning in unchecked:
        warn(warning)
    judged = [(stratum, series) for (stratum, _), part in zip(tasks, parts, strict=True) for series in part]
    inside = verdicts.inside()[np.argmin(fitted.options.levels)]
    return Checked(
        data=data,
        options=replace(fitted.options, simultaneous=request.simultaneous),
        settings=fitted.settings,
        identity=fitted.identity(),
        current=current,
        verdicts=verdicts,
        series=tuple(series for _, series in judged),
        masked=tuple(masked(fitted, judged, clusters, inside, request.simultaneous) if current else ()),
        trust=trust(fitted, clusters),
        history_warnings=tuple(map(message_of, findings.as_warnings(fitted, _strata_of(fitted, clusters)))),
        unjudged=unjudged_in(data.ledger, among=False),
        notes=(*data.source.get("warnings", []), *map(message_of, (*data.notes, *unchecked))),
    )


def _part(history: Observations, *, later: bool) -> Observations:
    """Return only the rows after the baseline period, or only those in it."""
    return replace(history, clusters=history.clusters.where(history.clusters.later == later), notes=(), source={})


def _trials(clusters: Clusters) -> list[Array]:
    """Return the clusters of each stratum, phase and group."""
    codes = clusters.stratum
    for labels in (clusters.phase, clusters.group):
        own, names = pd.factorize(labels)
        codes = pd.factorize(codes * len(names) + own)[0]
    return np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1]) if len(codes) else []
