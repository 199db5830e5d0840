"""Single subjects that lie far out, though the mean of their group is inside its limits."""

import numpy as np

from predint_py._vocabulary import INSIDE
from predint_py.messages import Listed, Message
from predint_py.results.check import shifts
from predint_py.results.check.verdicts import Checked
from predint_py.results.limits.fitted import Fitted, plain_key
from predint_py.results.limits.once_for_all import about
from predint_py.stats.methods.normal.forecasts import Normal

#: The chance that a check of ordinary subjects names any of them, however many it has.
_FALSE_ALARMS = 0.01
_MOST_NAMED = 3


def extreme_subjects(fitted: Fitted, check: Checked) -> list[Message]:
    """Return a warning that names the subjects whose own values the history all but rules out."""
    data, clusters, replicates = check.data, check.data.clusters, check.data.replicates
    strata = {key: each for key, each in fitted.latest().items() if isinstance(each.forecast, Normal)}
    if replicates is None or not strata:
        return []
    owner, values = replicates.places_in(clusters), replicates.totals.value
    averaged = (owner >= 0) & (replicates.totals.offset == 1) & (clusters.offset[owner] > 1)
    share = _FALSE_ALARMS / max(averaged.sum(), 1) / (2 if fitted.options.side == "both" else 1)
    averaged &= (check.words == INSIDE).all(axis=0)[owner]
    found = []
    for index in np.unique(clusters.stratum[owner[averaged]]):
        key, members = clusters.keys[index], np.flatnonzero(averaged & (clusters.stratum[owner] == index))
        forecast = strata[plain_key(key)].forecast if plain_key(key) in strata else None
        if not isinstance(forecast, Normal) or not forecast.studies.within_df:
            continue
        tails = forecast.predictive_tails(data.endpoint.to_scale(values[members]), np.ones(len(members)))
        for member in members[shifts.on_side(fitted.options.side, *tails) < share]:
            value, row = data.endpoint.in_words(values[member]), int(replicates.row[member])
            found.append(about([fitted.name(key)], Message("subject", "{value} in row {row}", value=value, row=row)))
    text = (
        "A group is judged by its mean, but a single subject lies far outside the limits for one subject: {subjects}. "
        "Judge each subject alone with {option.cluster:row}."
    )
    return [Message("extreme-subject", text, subjects=Listed.first(found, _MOST_NAMED, separator="; "))] * bool(found)
