"""The result of `ControlLimits.assess`."""

import html
import math
from dataclasses import dataclass

import pandas as pd

from predint_py._typing import Progress
from predint_py.history.shaping.clusters import whole_numbers
from predint_py.limits.fitting import findings
from predint_py.limits.fitting.fitted import Fitted
from predint_py.limits.views.frames import of_strata

_COLUMNS = [
    "finding", "where", "row", "p_value", "ratio", "rate", "reference_rate", "level", "offset", "lowest_count",
    "highest_count", "other_lower", "other_upper", "other_lowest_count", "other_highest_count", "option", "message",
]  # fmt: skip


@dataclass(frozen=True, repr=False, eq=False)
class Assessment:
    """Outliers, steps and drift in a history. Made by :meth:`ControlLimits.assess`."""

    _table: pd.DataFrame
    _notes: tuple[str, ...]
    _tested: bool

    @property
    def passed(self) -> bool:
        """True if nothing was found. `notes` says what was not tested."""
        return not len(self._table)

    @property
    def findings(self) -> list[str]:
        """Each finding in words."""
        return list(self._table["message"])

    @property
    def notes(self) -> list[str]:
        """How many findings chance would give, and what was not tested and why."""
        return list(self._notes)

    def to_frame(self) -> pd.DataFrame:
        """One row per `finding`: outlier, step or drift, with `where` it is and its `p_value`.

        `ratio` is `rate` over `reference_rate`. The columns that start with `other_` are the limits without the
        outliers, since the step, or from the later half of a drift. `option` gets them.
        """
        return self._table.copy()

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    def _repr_html_(self) -> str:
        return "".join(f"<p>{html.escape(line)}</p>" for line in self._lines())

    def _lines(self) -> list[str]:
        nothing = "No finding." if self._tested else "Nothing could be tested."
        return [*(self.findings or [nothing]), *self._notes]


def assessment_of_limits(fitted: Fitted, progress: Progress | None) -> Assessment:
    fitted = findings.assessed(fitted)
    found = findings.describe(fitted, fitted.strata, in_full=True, progress=progress)
    table = pd.DataFrame([_row(fitted, each) for each in found], columns=_COLUMNS)
    for name in _COLUMNS[2:-2]:
        table[name] = whole_numbers(table[name]) if name.endswith(("row", "_count")) else table[name].astype(float)
    notes = [*findings.by_chance(fitted.strata), *findings.not_tested(fitted, fitted.strata)]
    if lacking := [fitted.name(stratum.key, stratum.phase) for stratum in fitted.strata if stratum.problem]:
        notes.append(f"Not assessed, for lack of limits: {'; '.join(lacking[:5])}{' and others' * (len(lacking) > 5)}.")
    tested = any(stratum.assessment and stratum.assessment.tested for stratum in fitted.strata)
    return Assessment(of_strata(table, fitted, [each.stratum for each in found]), tuple(notes), tested)


def _row(fitted: Fitted, found: findings.Found) -> list[object]:
    finding, now, per = found.finding, found.stratum.typical(), fitted.settings.per or 1
    other, endpoint = found.alternative and found.alternative.limit, fitted.options.endpoint
    row = math.nan if finding.kind == "drift" else found.stratum.history.row[finding.index]
    return [
        finding.kind, found.where, row, finding.p_value, finding.ratio, finding.rate * per, finding.reference * per,
        now.level, now.offset, *now.covered(endpoint),
        *((other.lower, other.upper, *other.covered(endpoint)) if other else [math.nan] * 4),
        found.option, found.text,
    ]  # fmt: skip
