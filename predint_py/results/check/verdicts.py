"""Clusters with their limits, and what follows from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from predint_py._typing import Array
from predint_py._vocabulary import ABOVE, BASELINE, BELOW, CURRENT
from predint_py.messages import Listed, Message
from predint_py.results.check import shifts
from predint_py.results.check.outcome import Outcome, Trust
from predint_py.results.check.shifts import Series
from predint_py.results.limits.once_for_all import about
from predint_py.results.limits.settings import Settings
from predint_py.stats.methods.forecast import Options
from predint_py.stats.stability.runs import Runs
from predint_py.stats.verdicts import Verdicts
from predint_py.tables.shaping.clusters import Clusters
from predint_py.tables.shaping.shape import Observations
from predint_py.tables.unjudged import Unjudged

#: The codes of the warnings about a missing count that costs no whole row of the table.
_GAPS = ("one-unit-less", "empty-line")


@dataclass(frozen=True, eq=False)
class Checked:
    """Every cluster of a check with its limits. This is plain data, with no model in it."""

    data: Observations
    options: Options
    settings: Settings
    identity: str  # of the limits
    current: bool  # otherwise the history is checked against its own limits
    verdicts: Verdicts  # With a column for each cluster.
    series: tuple[Series, ...]
    masked: tuple[str, ...]  # results that a finding about their history lets pass
    trust: Trust
    history_warnings: tuple[str, ...]  # the findings of `trust`, summed up where they are many
    notes: tuple[str, ...]
    unjudged: Unjudged  # The current rows that may hold a result, and were left out.
    left_out: int = 0  # How many of those the user left out of the check.
    taken_out: tuple[str, ...] = ()  # Sentences that name them.
    scope: tuple[str, ...] = ()  # The strata that were checked, where the user took others out.
    revisions: tuple[str, ...] = ()  # how a grown table's earlier rows differ from the baseline's
    repeats: tuple[str, ...] = ()  # says which rows of such a table were judged
    strict: bool = False
    later: bool = False  # whether the current rows are in the history's own table

    @cached_property
    def doubts(self) -> tuple[str, ...]:
        """Why these verdicts cannot make a pass: rows that may hold a count, and that we left out."""
        return tuple(self.unjudged.doubts())

    @cached_property
    def words(self) -> Array:
        """The verdicts, by level and cluster."""
        clusters = self.data.clusters
        return np.where(in_use(clusters), self.verdicts.words(), clusters.role)

    @cached_property
    def runs(self) -> list[Runs | None]:
        """What the run rules find in each series. The NHS's rules take the widest limits."""
        outside = np.isin(self.words[np.argmax(self.options.levels)], [ABOVE, BELOW])
        return [series.runs(outside, self.settings.rules) for series in self.series]

    def total_shifted(self, series: Series, level: int) -> bool:
        """Tell whether the level at this place rules out the series' total."""
        return series.tail < self.options.shares[level]

    @cached_property
    def shifts(self) -> tuple[str, ...]:
        """A sentence for each series whose total or whose runs show a shift."""
        clusters, lowest, texts = self.data.clusters, int(np.argmin(self.options.levels)), []
        start = "The current results have shifted" if self.current else "The history breaks a run rule"
        for series, runs in zip(self.series, self.runs, strict=True):
            found = shifts.signals(series, runs, clusters.label)
            if self.total_shifted(series, lowest):
                found.append(shifts.total_in_words(series, self.options.endpoint))
            if found:
                shift = Message("shift", start + ": {signs}.", signs=Listed(found, separator="; ", last="; "))
                texts.append(about([series.name], shift))
        return tuple(texts)

    @cached_property
    def outcome(self) -> Outcome:
        """What the check comes to, as the plain data that its headline is written from."""
        levels, words = self.options.levels, self.words
        gaps = dict.fromkeys(series.untested for series in self.series if series.untested)
        phases = Listed(list(dict.fromkeys(series.phase for series in self.series if series.phase)), last=", ")
        text = "The limits are those of the history's last phase: {column} {phases!r}."
        basis = [Message("last-phase", text, column=self.data.recipe.phase, phases=phases)] * bool(phases.items)
        return Outcome(
            current=self.current,
            levels=tuple(sorted(levels)),
            verdicts=words[np.argsort(levels)],
            side=self.options.side,
            simultaneous=self.options.simultaneous,
            trials=sum(len(series.checked) > 0 for series in self.series),
            doubts=self.doubts,
            left_out=self.left_out,
            taken_out=self.taken_out,
            scope=self.scope,
            unlike=self.data.unlike,
            shifts=self.shifts,
            shifts_untested=tuple(gaps),
            shifts_unknown=any(series.failed for series in self.series),
            trust=self.trust,
            masked=self.masked,
            basis=tuple(basis) if self.current else (),
            revisions=self.revisions,
            repeats=self.repeats,
            has_gap=self._has_gap(),
            strict=self.strict,
        )

    def _has_gap(self) -> bool:
        """Tell whether the new table has an empty cell or line where a count could have stood."""
        warnings = [*self.data.source.get("warnings", []), *self.data.notes]
        return any(getattr(warning, "code", "") in _GAPS for warning in warnings)


def in_use(clusters: Clusters, places: Array | slice = slice(None)) -> Array:
    """Return which of these clusters were neither excluded nor left out for a missing value."""
    roles = clusters.role[places]
    return np.asarray((roles == BASELINE) | (roles == CURRENT))
