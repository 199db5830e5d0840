"""All that follows from a tab's choices, as far as it has been worked out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

import predint_py as pi
from predint_py.app.choices import CURRENT, Choices
from predint_py.app.reading import Reading
from predint_py.app.results import Remarks, strata_in
from predint_py.app.typed import Form
from predint_py.limits.status.board import Board

#: Up to so many strata are charted together by default, and up to so many if the user asks.
_MOST_PANELS, _MOST_PANELS_ON_REQUEST = 4, 12
_CALLS = ("positive", "invalid", "inconclusive", "negative")


@dataclass
class Outcome:
    """The tables, limits, verdicts and charts that follow from a tab's choices."""

    choices: Choices
    pending: str = ""  # The first part that is still being worked out. The parts are named in `calculator`.
    history: Reading | None = None
    limits: pi.ControlLimits | None = None
    problem: pi.PredintError | None = None  # Why a history that was read has no limits.
    remarks: Remarks = field(default_factory=Remarks)
    strata: dict[str, dict[str, Any]] = field(default_factory=dict)  # By name, each as the conditions that pick it.
    form: Form | None = None
    current: Reading | None = None
    board: Board | None = None  # Of the current results, or without any, of the history.
    board_problem: pi.PredintError | None = None
    worth: Sequence[str] = ()  # What a study's call is worth.
    charts: dict[str, str | pi.PredintError] = field(default_factory=dict)  # As SVG, by slot.

    @property
    def confirmed(self) -> bool:
        """Whether the user has confirmed how the history was read. No verdict and no file may rest on a guess."""
        return self.choices.history.confirmed or self.choices.history.is_baseline

    @property
    def has_later_rows(self) -> bool:
        """Whether the history's own table holds current results."""
        return self.limits is not None and bool((self.limits.data["role"] == "current").any())

    @property
    def check(self) -> pi.Check | None:
        return self.current.check if self.current else None

    @property
    def study(self) -> pi.Study | None:
        return self.current.study if self.current else None

    @property
    def dose_is_a_guess(self) -> bool:
        """Whether we take the current results for a study, and the user has yet to confirm that."""
        current = self.choices.current
        return "dose" in (current.guessed or {}) and "dose" not in current.chosen and not current.confirmed

    @property
    def judging(self) -> bool:
        """Whether a verdict is still being worked out, and not just a chart."""
        return self.pending in ("history", "limits", "current", "board")

    @property
    def title(self) -> str | None:
        return self.choices.display.get("title", "").strip() or None

    @property
    def complete(self) -> bool:
        """Whether files may be downloaded. One that lacked refused current results would pass for one with them."""
        uploads = self.choices.current.refusal or self.choices.positive.refusal
        refused = uploads or self.board_problem or (self.current and self.current.problem)
        return self.limits is not None and self.confirmed and not refused and not self.dose_is_a_guess

    def chart_choices(self, slot: str) -> list[str]:
        """Return what a slot's chart can show, the default first: a stratum's name, or nothing for all of them."""
        names, frame = list(self.strata), self._by_urgency(slot)
        if frame is not None and self.limits is not None:
            names = [name for name in strata_in(frame, self.limits) if name in self.strata] or names
        if len(self.strata) <= _MOST_PANELS:
            return ["", *names]
        return [*names, *[""] * (len(self.strata) <= _MOST_PANELS_ON_REQUEST)]

    def _by_urgency(self, slot: str) -> pd.DataFrame | None:
        """Return a frame that starts with the strata of a slot, those that need attention first."""
        if self.board is not None:
            return self.board.frame
        if slot == CURRENT and self.study is not None:
            return self.study.summary().sort_values("call", key=lambda calls: calls.map(_CALLS.index), kind="stable")
        if slot == CURRENT and self.check is not None:
            return self.check.to_frame().sort_values("verdict", key=lambda words: words == "inside", kind="stable")
        return None

    def charted(self, slot: str) -> str:
        """Return which of its `chart_choices` a slot's chart shows."""
        possible, chosen = self.chart_choices(slot), self.choices.display.get(slot)
        return chosen if chosen in possible else possible[0]

    def file_name(self, ending: str) -> str:
        """Return the name of a download."""
        assert self.history is not None
        return named_after(self.history.files[0].name, ending)


def named_after(file: str, ending: str) -> str:
    """Return a name that starts like this file's, in letters that a browser leaves as they are."""
    stem = re.sub(r"\W+", "-", file.rpartition(".")[0] or file).strip("-").removesuffix("-baseline")
    return f"{stem[:80] or 'predint'}-{ending}"
