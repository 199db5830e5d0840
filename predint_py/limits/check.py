"""The result of `ControlLimits.check`."""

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
        """True if something was checked, and every cluster that was not left out is inside at every level."""
        return self._verdicts.passed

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
        return f"{rows}\n\n{self.summary().to_string(index=False)}"

    def _repr_html_(self) -> str:
        rows = verdicts.brief(self._verdicts).to_html(index=False, max_rows=60)
        return str(rows + self.summary().to_html(index=False))


def verdicts_of(check: Check) -> Verdicts:
    """The state behind the public members, for the parts of this package that build on the door."""
    return check._verdicts
