"""What the page takes from limits and checks: remarks, strata, the studies of a history, and the verdict."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import predint_py as pi
from predint_py._typing import Progress
from predint_py.app.choices import Exclusion
from predint_py.app.grid import cell
from predint_py.app.reading import Reading
from predint_py.display import Table
from predint_py.history.recipe import as_names
from predint_py.limits.check import verdicts_of
from predint_py.limits.result import fitted_of
from predint_py.limits.status.board import Board
from predint_py.limits.views import check_screens
from predint_py.messages import Message, message_of, sentences
from predint_py.report import outcome
from predint_py.study.result import evaluation_of

_MOST_STUDIES, _ROWS_IN_SIGHT = 2000, 12
_PER_PATIENT = Message(
    "row-per-patient", "Every count is 0 or 1. If the table has a row per patient, use {option.period:month} in step 2."
)


class Remarks(NamedTuple):
    """What there is to say about limits, beside the numbers."""

    findings: Sequence[str] = ()  # Outliers, steps and drift.
    warnings: Sequence[str] = ()  # The other warnings.
    notes: Sequence[str] = ()  # What was tested.


class Conclusion(NamedTuple):
    """A verdict in sentences, the main one first. Its tone is fine, caution or alarm."""

    sentences: Sequence[str]
    tone: str


def remarks_on(limits: pi.ControlLimits, progress: Progress) -> Remarks:
    """Assess the history, and sort what is said about it so that nothing stands twice."""
    assessment = limits.assess(progress=progress)
    # That a history varies no more than chance would is nothing that the user can act on.
    others = [message_of(told) for told in fitted_of(limits).warnings() if not isinstance(told, pi.DispersionWarning)]
    counts = limits.data.get("count", pd.Series())
    others += [_PER_PATIENT] * bool(len(counts) > 100 and counts.max() == 1 and not limits.recipe.period)
    if not assessment.passed:
        return Remarks(assessment.findings, others, assessment.notes)
    untested = [note for note in assessment.notes if getattr(note, "code", "") != "findings-by-chance"]
    nothing = "No finding about the history" + ("." if untested else ": no outlier, step or drift.")
    return Remarks((), others, [nothing, *untested])


def of_check(check: pi.Check, remarks: Remarks) -> Conclusion:
    """Return a check's verdict without the findings, which step 3 spells out."""
    whole = verdicts_of(check).outcome
    rest = replace(whole, trust=replace(whole.trust, findings=(), remarks=())) if remarks.findings else whole
    said = [outcome.conclusion(whole), *outcome.by_level(whole), *outcome.reservations_in_words(rest, most=5)]
    return Conclusion(said, "fine" if check.unqualified else "caution" if check.passed else "alarm")


def verdict_table(check: pi.Check) -> Table:
    """Return the verdicts. In a long table, the results that are not inside come first."""
    verdicts = verdicts_of(check)
    rows = np.arange(len(verdicts.data.clusters))
    if len(rows) > _ROWS_IN_SIGHT:
        first = check_screens.not_inside(verdicts)
        rows = np.r_[first, np.setdiff1d(rows, first)]
    return check_screens.verdict_table(verdicts, rows)


def of_study(study: pi.Study) -> Conclusion:
    """Return a study's conclusion. Only a negative one without any reservation or warning is fine."""
    if evaluation_of(study).unqualified and not study.warnings:
        return Conclusion(study.headline, "fine")
    return Conclusion(study.headline, "caution" if study.call in ("negative", "inconclusive") else "alarm")


def of_board(board: Board) -> Conclusion:
    """Return what a status board comes to."""
    tone = "alarm" if not board.passed else "caution" if "qualified" in board.table.tones else "fine"
    return Conclusion([sentences(board.headline)], tone)


def judges_together(limits: pi.ControlLimits) -> bool:
    """Return whether the limits are simultaneous ones."""
    return bool(limits.to_frame()["simultaneous"].isin(["within", "between"]).any())


def strata_in(frame: pd.DataFrame, limits: pi.ControlLimits) -> dict[str, dict[str, Any]]:
    """Return the strata of a result's frame in their order there, by name, each as the conditions that pick it."""
    by = as_names(limits.recipe.by)
    keys = frame.iloc[:, : len(by)].drop_duplicates().itertuples(index=False) if by else []
    return {" / ".join(map(cell, key)): dict(zip(by, key, strict=True)) for key in keys}


def dose_groups(study: pi.Study, reading: Reading) -> dict[str, Exclusion]:
    """Return the groups of a study that take part, each as the exclusion of all its rows."""
    return {
        f"group-{group.rows[0]}": Exclusion(
            " / ".join(filter(None, [judged.design.title, group.label])),
            tuple(reading.places[row - 1] for row in group.rows),
        )
        for judged in evaluation_of(study).strata
        for group in judged.design.groups
        if not group.excluded
    }


def past_studies(limits: pi.ControlLimits, reading: Reading, stratum: dict[str, Any] | None) -> dict[str, Exclusion]:
    """Return the historical studies of a stratum, or of all, each as the exclusion of all its rows."""
    data, by = limits.data, len(as_names(limits.recipe.by))
    for position, label in enumerate((stratum or {}).values()):
        data = data[data.iloc[:, position] == label]
    data, ledger = data[data["role"] == "baseline"].head(_MOST_STUDIES), limits.ledger
    members = ledger[ledger["cluster_row"].isin(data["row"])].groupby("cluster_row")["row"].agg(list)
    prefix = "" if limits.recipe.cluster or limits.recipe.time else "Row "
    return {
        f"study-{study['row']}": Exclusion(
            " / ".join([*map(cell, [*study.values()][:by]), f"{prefix}{study['cluster']}"]),
            tuple(reading.places[member - 1] for member in members[study["row"]]),
        )
        for study in data.to_dict("records")
    }
