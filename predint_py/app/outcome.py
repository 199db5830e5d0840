"""All that follows from a tab's choices, as far as it has been worked out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import predint_py as pi
from predint_py.app.choices import CURRENT, DISPLAY, HISTORY, METHOD, Choices
from predint_py.app.controls import Controls
from predint_py.app.reading import Reading
from predint_py.app.results import Remarks
from predint_py.app.typed import Form
from predint_py.app.wording import Remedy
from predint_py.results.limits.result import detached, narrowed
from predint_py.results.status.board import Board

_MOST_LETTERS_OF_STEM = 80


class Obstacle(NamedTuple):
    """A refusal that stopped the work, and the slot whose controls can settle it."""

    slot: str
    problem: pi.PredintError


class Pick(NamedTuple):
    """What a chart can show, and what it shows."""

    names: list[str]  # Sorted. An empty name stands for all strata.
    shown: str
    where: dict[str, Any] | None  # The labels of the stratum that is shown, by column. It is None for all strata.


@dataclass
class Outcome:
    """The tables, limits, verdicts and charts that follow from a tab's choices.

    The page, the downloads and the commands are all made from one outcome, and from nothing else.
    """

    choices: Choices  # With our guesses, and without what has lapsed.
    pending: str = ""  # The first part that is still being worked out. The parts are named in `calculator`.
    keys: dict[str, Any] = field(default_factory=dict)  # By part, all that it depends on.
    controls: dict[str, Controls] = field(default_factory=dict)  # By slot, those that the choices were read by.
    history: Reading | None = None
    limits: pi.ControlLimits | None = None  # Jobs share them, so whatever may add to them takes a `detached` copy.
    problem: pi.PredintError | None = None  # Why a history that was read has no limits.
    remarks: Remarks = field(default_factory=Remarks)
    form: Form | None = None
    origin: str = ""  # Where the current results come from; see `current`.
    current: Reading | None = None
    goal: dict[str, Any] = field(default_factory=dict)  # The keywords that give the board its target.
    board: Board | None = None  # Of the current results, or without any, of the history.
    board_problem: pi.PredintError | None = None
    reliability: Sequence[str] = ()  # Sentences on how far a study's call can be relied on, from a simulation.
    picks: dict[str, Pick] = field(default_factory=dict)  # By slot, for each chart. The first is the one to be filed.
    charts: dict[str, str | pi.PredintError] = field(default_factory=dict)  # As SVG, by slot.
    remedies: list[Remedy] = field(default_factory=list)  # The buttons of the refusal, if there is one.

    @property
    def refusal(self) -> Obstacle | None:
        """The refusal that stopped the work, if there is one."""
        if self.history and self.history.problem:
            return Obstacle(HISTORY, self.history.problem)
        if self.problem:
            return Obstacle(METHOD, self.problem)
        if self.current and self.current.problem:
            return Obstacle(CURRENT, self.current.problem)
        if self.board_problem:
            return Obstacle(DISPLAY, self.board_problem)
        return None

    @property
    def confirmed(self) -> bool:
        """Whether the user has confirmed how the history was read, if there is one. No verdict may rest on a guess."""
        history = self.choices.history
        return history.confirmed or history.is_baseline or not history.files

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
    def checked_limits(self) -> pi.ControlLimits:
        """The limits for the board, the report and the chart.

        After a check, they include the warnings that the check brought up, and only the strata that its `where` picks.
        """
        limits = self.limits
        where = None
        if self.current and self.check is not None:
            limits = self.current.checked_by
            where = self.current.recipe.where
        assert limits is not None
        return narrowed(detached(limits), where, with_rows=True, rules=None)

    @property
    def filed_chart(self) -> str:
        """The slot whose chart is downloaded: that of the current results if they have a chart, or else the history."""
        return next(iter(self.picks))

    @property
    def study_is_a_guess(self) -> bool:
        """Whether the user has yet to confirm that the current results are a study, or how it was read."""
        if self.study is None:
            return False
        return any(name in self.controls[CURRENT] for name in self.choices.current.open_guesses)

    @property
    def has_verdict(self) -> bool:
        """Whether the current results were judged, in a way that rests on no unconfirmed guess."""
        return self.current is not None and self.current.judged and not self.study_is_a_guess

    @property
    def judging(self) -> bool:
        """Whether a verdict is still being worked out, and not just a chart."""
        return self.pending in ("history", "limits", "current", "board")

    @property
    def title(self) -> str | None:
        return self.choices.display.get("title", "").strip() or None

    @property
    def complete(self) -> bool:
        """Whether files may be downloaded.

        They may not while current results are refused or unconfirmed, because a report without those results could be
        mistaken for one that includes them.
        """
        if self._lacks_an_upload or self.refusal or not self.confirmed:
            return False
        if self.current:
            return self.has_verdict
        return self.limits is not None

    @property
    def _lacks_an_upload(self) -> bool:
        """Whether the upload of a file has failed that the results would rest on."""
        if self.study and self.choices.positive.refusal:
            return True
        return bool(self.choices.history.refusal or self.choices.current.refusal)

    def file_name(self, kind: str) -> str:
        """Return the name of a download, such as "ames-report.html" for the kind "report.html" and the file ames.xlsx.

        It is named after the file of current results, if there is one and the download covers it, or else the
        history's.
        """
        files = self.choices.history.files
        is_about_history_alone = kind in ("baseline.json", "limits.csv", "summary.csv")
        if not is_about_history_alone:
            files = self.choices.current.files or files
        name = files[0].name
        stem = name.rpartition(".")[0] or name
        # Keep only characters that a browser does not change, so that the commands name the file as it is saved.
        stem = re.sub(r"\W+", "-", stem).strip("-")
        stem = stem.removesuffix("-baseline")[:_MOST_LETTERS_OF_STEM]
        return f"{stem or 'predint'}-{kind}"
