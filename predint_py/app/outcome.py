"""All that follows from a tab's choices, as far as it has been worked out."""

from dataclasses import dataclass, field
from typing import Any

import predint_py as pi
from predint_py.app.choices import Choices
from predint_py.app.reading import Reading
from predint_py.app.results import checked_strata
from predint_py.app.typed import Form


@dataclass
class Outcome:
    choices: Choices
    #: The first part that is still being worked out: history, limits, current, chart or current chart.
    pending: str = ""
    history: Reading | None = None
    limits: pi.ControlLimits | None = None
    problem: pi.PredintError | None = None  # why a history that was read has no limits
    findings: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # the others about the limits
    tested: list[str] = field(default_factory=list)
    form: Form | None = None
    current: Reading | None = None
    #: The strata by their names, and the one that the charts show; nothing for all.
    strata: dict[str, dict[str, Any]] = field(default_factory=dict)
    shown: str = ""
    charts: dict[str, str | pi.PredintError] = field(default_factory=dict)

    @property
    def confirmed(self) -> bool:
        """No verdict and no file rests on a guess."""
        return self.choices.history.confirmed or self.choices.history.is_baseline

    @property
    def has_later_rows(self) -> bool:
        """Whether the history's own table holds current results."""
        return self.limits is not None and bool((self.limits.data["role"] == "current").any())

    @property
    def check(self) -> pi.Check | None:
        return self.current.check if self.current else None

    @property
    def shown_with_check(self) -> str:
        """The stratum that the user chose, if it has current results; or else the first with one that is not inside."""
        if not self.shown or self.limits is None or self.check is None:
            return self.shown
        checked = [name for name in checked_strata(self.limits, self.check) if name in self.strata]
        return self.shown if not checked or self.choices.method.get("show") in checked else checked[0]

    @property
    def complete(self) -> bool:
        """A file without the current results that were given would pass for one with them."""
        refused = self.choices.current.refusal or (self.current and self.current.problem)
        return self.limits is not None and self.confirmed and not refused
