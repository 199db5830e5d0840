"""Current results that are inside only because of what the assessment found in their history."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from predint_py._typing import Array
from predint_py._vocabulary import percent
from predint_py.errors import InputError, PluginError
from predint_py.messages import Counted, Listed, Message
from predint_py.results.check.shifts import Series
from predint_py.results.limits.findings import MOST_REFITS, findings_of, refitted
from predint_py.results.limits.fitted import Fitted
from predint_py.results.limits.once_for_all import about
from predint_py.results.limits.stratum import Stratum
from predint_py.stats.verdicts import Verdicts
from predint_py.tables.shaping.clusters import Clusters

_MOST_NAMES = 3
_WITHOUT = {"outlier": "without its outliers", "step": "since its step", "drift": "in the later half of its drift"}


def masked(
    fitted: Fitted,
    judged: Sequence[tuple[Stratum, Series]],
    clusters: Clusters,
    inside: Array,
    simultaneous: str | None,
) -> Iterator[str]:
    """Yield a sentence for each series with results that a history without its findings would put outside.

    `inside` holds at the lowest level. Refitting is skipped when over `MOST_REFITS` series have findings.
    """
    judged = [(stratum, series) for stratum, series in judged if findings_of(stratum) and inside[series.checked].any()]
    for stratum, series in judged if len(judged) <= MOST_REFITS else ():
        assert stratum.assessment is not None
        own, kinds = series.checked, dict.fromkeys(finding.kind for finding in findings_of(stratum))
        with contextlib.suppress(InputError, PluginError):  # the rest has no limits, or the plugin is not installed
            other = refitted(fitted, stratum, stratum.assessment.keep()).at(clusters.offset[own].tolist(), simultaneous)
            again = Verdicts.of(clusters.value[own], clusters.offset[own], other, fitted.options.endpoint)
            if len(found := own[inside[own] & again.outside()[np.argmin(fitted.options.levels)]]):
                yield about([series.name], _in_words(clusters.label[found], min(fitted.options.levels), kinds))


def _in_words(labels: Array, level: float, kinds: Iterable[str]) -> str:
    history = " and ".join(_WITHOUT[kind] for kind in kinds)
    text = "By the history " + history + ", {results} would be outside the {level} limits: {names}."
    results, names = Counted(len(labels), "more current result"), Listed.first(labels.tolist(), _MOST_NAMES)
    return Message("masked", text, results=results, level=percent(level), names=names)
