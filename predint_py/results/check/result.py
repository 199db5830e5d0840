"""The result of `ControlLimits.check`."""

from dataclasses import dataclass, replace

import pandas as pd

from predint_py.present import as_html, as_text
from predint_py.results.check import outcome
from predint_py.results.check.checked import Checked
from predint_py.results.views import check_frames
from predint_py.results.views.check_tables import check_document


@dataclass(frozen=True, repr=False, eq=False)
class Check:
    """A verdict for each cluster at each level. Made by :meth:`ControlLimits.check`."""

    _checked: Checked

    @property
    def passed(self) -> bool:
        """True if something was checked, and every cluster that was not left out is inside at every level.

        A row that may hold a count, and that was left out without the user's word, makes it False. On a strict check,
        so do a row that the user left out, a finding about the history, and a shift.
        """
        return not self.failures

    @property
    def failures(self) -> list[str]:
        """Why the check did not pass."""
        return outcome.failures(self._checked.outcome)

    @property
    def headline(self) -> list[str]:
        """The verdict in plain sentences, as at the top of the report."""
        return outcome.in_words(self._checked.outcome)

    @property
    def unqualified(self) -> bool:
        """True if current results are in line with a history that was assessed, with no finding, shift or gap."""
        return outcome.unqualified(self._checked.outcome)

    @property
    def ledger(self) -> pd.DataFrame:
        """One row for each row that was read: its place, its `fate`, the `reason`, and whether we `inferred` that.

        ``attrs["account"]`` says the same in one line.
        """
        return self._checked.data.ledger_frame()

    def __bool__(self) -> bool:
        return self.passed

    def to_frame(self, *, per: float | None = None) -> pd.DataFrame:
        """Return one row per level and cluster. `verdict` is inside, below, above, no limits, excluded or missing.

        `tail_probability` is that of the limit's side, or with two limits the smaller one. `per` adds rates.
        """
        return check_frames.rows(self._with(per=per))

    def summary(self) -> pd.DataFrame:
        """Return for each stratum, group and level the observed and expected number outside, and the total.

        A simultaneous check has no expected number: its level holds for the group as a whole. `tail_probability` is
        that of the total of several current results. There is a `shift` where the level rules that total out, or where
        the run rules signal.
        """
        return check_frames.summary(self._checked)

    def runs(self, rules: str | None = None) -> pd.DataFrame:
        """Return for each stratum and group whether the run rules `signal`, the `longest_run`, and the `crossings`."""
        return check_frames.runs(self._with(rules=rules))

    def __repr__(self) -> str:
        return as_text(check_document(self._checked))

    def _repr_html_(self) -> str:
        return as_html(check_document(self._checked))

    def _with(self, *, rules: str | None = None, per: float | None = None) -> Checked:
        """Return the checked data with other run rules or another `per`, where those are given."""
        settings = self._checked.settings.changed(rules=rules, per=per)
        if settings == self._checked.settings:  # The same object keeps the runs and the outcome that it has cached.
            return self._checked
        return replace(self._checked, settings=settings)


def checked_of(result: Check) -> Checked:
    """Return the state behind the public members, for the parts of this package that build on a check."""
    return result._checked
