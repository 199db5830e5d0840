"""The result of `ControlLimits.check`."""

import html
from dataclasses import dataclass

import pandas as pd

from predint_py.limits import verdicts
from predint_py.limits.verdicts import Verdicts


@dataclass(frozen=True, repr=False, eq=False)
class Check:
    """A verdict for each cluster at each level. Made by :meth:`ControlLimits.check`."""

    _verdicts: Verdicts

    @property
    def passed(self) -> bool:
        """True if something was checked, and every cluster that was not left out is inside at every level.

        A row that may hold a count, and that was left out without the user's word, makes it False.
        """
        return self._verdicts.passed

    @property
    def ledger(self) -> pd.DataFrame:
        """One row for each row that was read: its place, its `fate`, the `reason`, and whether we `inferred` that.

        ``attrs["account"]`` says the same in one line.
        """
        return self._verdicts.data.ledger_frame()

    def __bool__(self) -> bool:
        return self.passed

    def to_frame(self) -> pd.DataFrame:
        """One row per level and cluster. `verdict` is inside, below, above, no limits, excluded or missing."""
        return verdicts.rows(self._verdicts)

    def summary(self) -> pd.DataFrame:
        """Per stratum, group and level: the observed and the expected number of clusters outside.

        A simultaneous check has no expected number: its level holds for the group as a whole.
        """
        return verdicts.summary(self._verdicts)

    def __repr__(self) -> str:
        rows = verdicts.brief(self._verdicts).to_string(index=False, max_rows=60)
        return "\n\n".join([rows, self.summary().to_string(index=False), *self._verdicts.doubts])

    def _repr_html_(self) -> str:
        rows = verdicts.brief(self._verdicts).to_html(index=False, max_rows=60)
        doubts = "".join(f"<p>{html.escape(text)}</p>" for text in self._verdicts.doubts)
        return str(rows + self.summary().to_html(index=False) + doubts)


def verdicts_of(check: Check) -> Verdicts:
    """The state behind the public members, for the parts of this package that build on the door."""
    return check._verdicts
