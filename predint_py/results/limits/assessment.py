"""The result of `ControlLimits.assess`."""

import math
from dataclasses import dataclass

import pandas as pd

from predint_py._typing import Progress
from predint_py.messages import Listed, Message
from predint_py.present import Screen
from predint_py.results.limits import findings
from predint_py.results.limits.finding_words import Described
from predint_py.results.limits.fitted import Fitted
from predint_py.results.views.frames import of_strata
from predint_py.tables.shaping.clusters import whole_numbers

_COLUMNS = [
    "finding", "where", "row", "p_value", "ratio", "rate", "reference_rate", "level", "offset", "lowest_count",
    "highest_count", "other_lower", "other_upper", "other_lowest_count", "other_highest_count", "option", "message",
]  # fmt: skip
#: Limits that are not rounded to whole counts have no such columns.
_UNROUNDED = {"lowest_count": "lower", "highest_count": "upper"}


@dataclass(frozen=True, repr=False, eq=False)
class Assessment:
    """Outliers, steps and drift in a history. Made by :meth:`ControlLimits.assess`."""

    _table: pd.DataFrame
    _notes: tuple[str, ...]
    _screen: Screen

    @property
    def passed(self) -> bool:
        """True if nothing was found. `notes` says what was not tested."""
        return not len(self._table)

    @property
    def findings(self) -> list[str]:
        """Each finding in words, with the limits without it and the option that gives them."""
        return list(self._table["message"])

    @property
    def notes(self) -> list[str]:
        """How many findings chance would give, and what was not tested and why."""
        return list(self._notes)

    def to_frame(self) -> pd.DataFrame:
        """Return one row per `finding`: outlier, step or drift, with `where` it is and its `p_value`.

        `ratio` is `rate` over `reference_rate`. The columns that start with `other_` are the limits without the
        outliers, since the step, or from the later half of a drift. `option` gets them.
        """
        return self._table.copy()

    def __repr__(self) -> str:
        return screen_of(self).text()

    def _repr_html_(self) -> str:
        return screen_of(self).html()


def screen_of(assessment: Assessment) -> Screen:
    """Return an assessment as people read it."""
    return assessment._screen


def assessment_of_limits(fitted: Fitted, progress: Progress | None) -> Assessment:
    """Return the findings of all strata. Those that were not assessed when they were fitted are assessed now."""
    fitted = findings.assessed(fitted)
    found = findings.describe(fitted, fitted.strata, in_full=True, progress=progress)
    table = pd.DataFrame([_row(fitted, each) for each in found], columns=_COLUMNS[:-2])
    if not fitted.options.endpoint.has_rates:
        table = table.drop(columns=[f"other_{name}" for name in _UNROUNDED]).rename(columns=_UNROUNDED)
    for name in table.columns[2:]:
        table[name] = whole_numbers(table[name]) if name.endswith(("row", "_count")) else table[name].astype(float)
    table["option"] = pd.Series([each.option for each in found], dtype=object)  # Another type would drop the fields.
    table["message"] = pd.Series([each.text for each in found], dtype=object)
    notes = [*findings.by_chance(fitted.strata), *findings.not_tested(fitted, fitted.strata)]
    if lacking := [fitted.name(stratum.key, stratum.phase) for stratum in fitted.strata if stratum.problem]:
        names = Listed.first(lacking, 5, separator="; ")
        notes.append(Message("not-assessed-without-limits", "Not assessed, for lack of limits: {names}.", names=names))
    tested = any(stratum.assessment and stratum.assessment.tested for stratum in fitted.strata)
    paragraphs = [text for each in found for text in (each.about, each.advice)]  # An option is pasted from one line.
    screen = Screen(
        *(paragraphs or [Message("no-finding", "No finding." if tested else "Nothing could be tested.")]), *notes
    )
    return Assessment(of_strata(table, fitted, [each.stratum for each in found]), tuple(notes), screen)


def _row(fitted: Fitted, found: Described) -> list[object]:
    finding, now, endpoint = found.finding, found.stratum.typical(), fitted.options.endpoint
    other, per = found.alternative and found.alternative.limit, endpoint.value_at(1, fitted.settings.per or 1)
    row = math.nan if finding.kind == "drift" else found.stratum.history.row[finding.index]
    return [
        finding.kind, found.where, row, finding.p_value, finding.ratio, finding.rate * per, finding.reference * per,
        now.level, now.offset, *now.covered(endpoint),
        *((other.lower, other.upper, *other.covered(endpoint)) if other else [math.nan] * 4),
    ]  # fmt: skip
