"""Current results that are inside their limits, where that hides something.

- `masked`: the limits are wide only because the history has an outlier, a step or drift.
- `extreme_subjects`: a group's mean is inside, but one of its subjects lies far out.
"""

import contextlib
from collections.abc import Sequence

import numpy as np

from predint_py._typing import Array
from predint_py._vocabulary import INSIDE, percent
from predint_py.errors import InputError, PluginError
from predint_py.messages import Counted, Listed, Message
from predint_py.results.check import shifts
from predint_py.results.check.checked import Checked
from predint_py.results.check.shifts import Series
from predint_py.results.limits.findings import MOST_REFITS, findings_of, refitted
from predint_py.results.limits.fitted import Fitted, plain_key
from predint_py.results.limits.once_for_all import about
from predint_py.results.limits.stratum import Stratum
from predint_py.stats.methods.normal.forecasts import Normal
from predint_py.stats.verdicts import Verdicts
from predint_py.tables.observations import Clusters

#: The chance that a check of ordinary subjects names any of them, however many it has.
_FALSE_ALARMS = 0.01
_MOST_NAMED = 3
#: What is left of a history, by the kind of its finding.
_WITHOUT = {"outlier": "without its outliers", "step": "since its step", "drift": "in the later half of its drift"}


def masked(
    fitted: Fitted,
    judged: Sequence[tuple[Stratum, Series]],
    clusters: Clusters,
    inside: Array,
    simultaneous: str | None,
) -> list[str]:
    """Return a sentence for each series with results that are inside only through a finding about their history.

    A finding is an outlier, a step or drift. The limits are made again without it, and the results are held to those.
    `inside` says for each cluster whether it is inside at the lowest level. If more than `MOST_REFITS` series are in
    question, no limits are made again and nothing is returned.
    """
    in_question = []
    for stratum, series in judged:
        if findings_of(stratum) and inside[series.checked].any():
            in_question.append((stratum, series))
    if len(in_question) > MOST_REFITS:
        return []

    texts = []
    for stratum, series in in_question:
        members = series.checked
        # The rest of the history may have no limits, or the plugin may not be installed.
        with contextlib.suppress(InputError, PluginError):
            outside = _outside_without_findings(fitted, stratum, clusters, members, simultaneous)
            labels = clusters.label[members[inside[members] & outside]]
            if len(labels):
                texts.append(about([series.name], _masked_in_words(stratum, labels, min(fitted.options.levels))))
    return texts


def _outside_without_findings(
    fitted: Fitted, stratum: Stratum, clusters: Clusters, members: Array, simultaneous: str | None
) -> Array:
    """Return whether each member lies outside the limits, at the lowest level, of the history without its findings."""
    assert stratum.assessment is not None
    values, offsets = clusters.value[members], clusters.offset[members]
    limits = refitted(fitted, stratum, stratum.assessment.keep()).at(offsets.tolist(), simultaneous)
    verdicts = Verdicts.of(values, offsets, limits, fitted.options.endpoint)
    lowest_level = np.argmin(fitted.options.levels)
    return np.asarray(verdicts.outside()[lowest_level])


def _masked_in_words(stratum: Stratum, labels: Array, level: float) -> str:
    kinds = dict.fromkeys(finding.kind for finding in findings_of(stratum))
    history = " and ".join(_WITHOUT[kind] for kind in kinds)
    text = "By the history " + history + ", {results} would be outside the {level} limits: {names}."
    results = Counted(len(labels), "more current result")
    names = Listed.first(labels.tolist(), _MOST_NAMED)
    return Message("masked", text, results=results, level=percent(level), names=names)


def extreme_subjects(fitted: Fitted, check: Checked) -> list[Message]:
    """Return a warning that names the subjects whose own values the history all but rules out, if there are any.

    Only measurements have subjects, and only those in a group whose mean is inside at every level are looked at. A
    subject is named if its tail probability is under `_FALSE_ALARMS`, divided by the number of subjects in groups and
    by the number of sides (Bonferroni's correction).
    """
    data, clusters, replicates = check.data, check.data.clusters, check.data.replicates
    forecasts = {}
    for name, stratum in fitted.latest().items():
        # Limits for one subject need a history that shows how subjects vary within their groups.
        if isinstance(stratum.forecast, Normal) and stratum.forecast.studies.within_df:
            forecasts[name] = stratum.forecast
    if replicates is None or not forecasts:
        return []

    cluster_of = replicates.places_in(clusters)  # It is negative for a replicate that is in no cluster.
    values = replicates.totals.value
    is_one_subject = replicates.totals.offset == 1  # The offset of a measurement is its number of subjects.
    is_in_group = (cluster_of >= 0) & (clusters.offset[cluster_of] > 1)
    is_subject_in_group = is_one_subject & is_in_group
    share = _FALSE_ALARMS / max(is_subject_in_group.sum(), 1) / len(fitted.options.sides)
    is_inside_at_all_levels = (check.words == INSIDE).all(axis=0)
    is_looked_at = is_subject_in_group & is_inside_at_all_levels[cluster_of]

    subjects = []
    for place in np.unique(clusters.stratum[cluster_of[is_looked_at]]):
        key = clusters.keys[place]
        forecast = forecasts.get(plain_key(key))
        if forecast is None:
            continue
        members = np.flatnonzero(is_looked_at & (clusters.stratum[cluster_of] == place))
        below, above = forecast.predictive_tails(data.endpoint.to_scale(values[members]), np.ones(len(members)))
        for member in members[shifts.on_side(fitted.options.side, below, above) < share]:
            value = data.endpoint.in_words(values[member])
            subject = Message("subject", "{value} in row {row}", value=value, row=int(replicates.row[member]))
            subjects.append(about([fitted.name(key)], subject))
    if not subjects:
        return []
    text = (
        "A group is judged by its mean, but a single subject lies far outside the limits for one subject: {subjects}. "
        "Judge each subject alone with {option.cluster:row}."
    )
    return [Message("extreme-subject", text, subjects=Listed.first(subjects, _MOST_NAMED, separator="; "))]
