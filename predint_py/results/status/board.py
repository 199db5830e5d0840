"""The board as a whole: making it, and its frame."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from predint_py.messages import Message, sentences
from predint_py.present import DisplayTable, Document
from predint_py.results.check import judging
from predint_py.results.check.checked import Checked
from predint_py.results.limits.fitted import Fitted, plain_key
from predint_py.results.status import words
from predint_py.results.status.goals import WATCHED_SIDES, goals, rate_unit
from predint_py.results.status.states import CHANGED, NOT_JUDGED, WORSE
from predint_py.results.status.stratum_status import Rates, StratumStatus, status_of
from predint_py.results.status.timelines import timelines
from predint_py.stats.stability.recent import recent_changes
from predint_py.tables.observations import Key, value_column, with_strata

#: All that the board needs of a check.
REQUEST = judging.Request(tails=False, shifts=False, latest_only=True)


@dataclass(frozen=True, eq=False)
class Board:
    """A row for each stratum, the most urgent first."""

    fitted: Fitted
    check: Checked
    rows: list[StratumStatus]
    #: The strata that a spot check has no result for. They have no row; see `as_opening`.
    absent: tuple[StratumStatus, ...] = ()

    def as_opening(self) -> "Board":
        """Return the board that a report or the page opens with.

        Results with a time are those of a period, and a stratum that lacks one could not be judged. Results without a
        time are a spot check, which is only about the strata that it names. The headline then lists the others.
        """
        clusters = self.check.data.clusters
        is_spot_check = self.check.current and np.isnan(clusters.time).all()
        if not is_spot_check:
            return self
        named = {plain_key(clusters.keys[stratum]) for stratum in np.unique(clusters.stratum)}
        rows = [row for row in self.rows if plain_key(row.key) in named]
        absent = [row for row in self.rows if plain_key(row.key) not in named]
        return replace(self, rows=rows, absent=tuple(absent))

    @property
    def passed(self) -> bool:
        """Whether no stratum is `WORSE`, `CHANGED` or `NOT_JUDGED`, and no row of data was left out in doubt."""
        return self.check.unjudged.may_pass and not any(row.state in (WORSE, CHANGED, NOT_JUDGED) for row in self.rows)

    @property
    def doubts_target(self) -> bool:
        """Whether the target lies so far from the results that it may be in another unit."""
        return words.target_out_of_scale(self.rows)

    @property
    def order(self) -> list[Key]:
        """The strata, the most urgent first."""
        return [row.key for row in self.rows]

    @property
    def headline(self) -> list[str]:
        """The conclusion, in a few sentences."""
        return words.headline(self.fitted, self.check, self.rows, self.absent)

    @property
    def table(self) -> DisplayTable:
        """The board for people, rounded and under the user's own column names."""
        return words.table(self.fitted, self.rows)

    @property
    def notes(self) -> list[str]:
        """How to read the table."""
        return words.notes(self.fitted, self.check, self.rows)

    @property
    def document(self) -> Document:
        """The headline, the table and the notes, for someone who can still change the options."""
        notes = list(self.notes)
        if any(row.state == CHANGED for row in self.rows):
            text = "Say which way is good with {option.better:lower} or {option.better:higher}."
            notes.append(Message("status-better", text))
        return Document.of(sentences(self.headline), self.table, sentences(notes))

    @property
    def frame(self) -> pd.DataFrame:
        """The board as a frame of unrounded numbers, with the columns that `ControlLimits.status` describes."""
        fitted, rows = self.fitted, self.rows
        per = rate_unit(fitted)  # Such as 1000, for rates per 1,000 bed days.
        shape = (len(rows), len(Rates._fields))  # It is spelled out for a board without rows.
        rates = np.array([row.rates for row in rows], dtype=float).reshape(shape) * per
        rate_columns = dict(zip(Rates._fields, rates.T, strict=True))

        columns: dict[str, Any] = {}
        if fitted.phased:
            columns["phase"] = [row.phase for row in rows]
        columns |= {
            "state": [row.state for row in rows],
            "signal": _messages(words.signal(fitted, row) for row in rows),
            "since": [row.since for row in rows],
            "latest": [row.label for row in rows],
            "value": value_column(fitted.options.endpoint, np.array([row.latest.value for row in rows])),
            "offset": np.array([row.latest.offset for row in rows]),
            "per": per,
            **rate_columns,
            "level": min(fitted.options.levels),
            "verdict": [row.latest.word for row in rows],
            "rate_before": [row.signal.reference_rate * per if row.signal else math.nan for row in rows],
            "rate_since": [row.signal.rate * per if row.signal else math.nan for row in rows],
            "p_value": [row.p_value for row in rows],
            "runs": _messages(row.runs for row in rows),
        }
        if words.has_target(rows):
            columns["target"] = [row.goal.target * per for row in rows]
            columns["target_verdict"] = [row.target_verdict for row in rows]
            columns["target_chance"] = [row.target_chance for row in rows]
        columns["note"] = _messages(
            sentences([row.obstacle, row.ruling.reason, *row.remarks, row.findings]) for row in rows
        )
        frame = with_strata(pd.DataFrame(columns), fitted.by, self.order)
        frame.attrs["headline"] = self.headline
        return frame


def _messages(values: Iterable[str]) -> pd.Series:
    """Return a column of messages. Any other type than object would drop their fields."""
    return pd.Series(list(values), dtype=object)


def make_board(fitted: Fitted, current: Checked | None, *, target: Any = None, better: Any = None) -> Board:
    """Return the board of these current results, or without any, of the history alone."""
    check = current or judging.judge_history(fitted, REQUEST)
    by_stratum = timelines(fitted, check)
    wanted = goals(fitted, [timeline.key for timeline in by_stratum], target, better)
    series = [timeline.series for timeline in by_stratum]
    searches = recent_changes(fitted.options.endpoint, series, WATCHED_SIDES[fitted.options.side])
    rows = []
    for timeline, recent, goal in zip(by_stratum, searches, wanted, strict=True):
        rows.append(status_of(fitted, check, timeline, recent, goal))
    return Board(fitted, check, sorted(rows, key=StratumStatus.urgency))


def opening_board(fitted: Fitted, current: Checked | None, *, target: Any = None, better: Any = None) -> Board | None:
    """Return the board that a report or the page opens with.

    For a single stratum there is none, unless `target` or `better` is given.
    """
    if target is None and better is None and not has_several_strata(fitted, current):
        return None
    return make_board(fitted, current, target=target, better=better).as_opening()


def has_several_strata(fitted: Fitted, current: Checked | None) -> bool:
    """Return whether the history and the current results have more than one stratum between them."""
    keys = list(fitted.history.clusters.keys)
    if current is not None:
        keys += current.data.clusters.keys
    return len({plain_key(key) for key in keys}) > 1
