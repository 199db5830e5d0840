"""An evaluation as the plain data of its dose-response chart."""

from typing import Any

import numpy as np
import pandas as pd

from predint_py._typing import Floats
from predint_py._vocabulary import ABOVE, BELOW, percent
from predint_py.errors import refusal
from predint_py.present.charts.dose_response import DoseChart, DoseGroup, DosePanel
from predint_py.results.study.evaluation import Evaluation
from predint_py.results.study.judging import Judged
from predint_py.results.study.roles import POSITIVE
from predint_py.results.views.study_frames import group_rows
from predint_py.tables.shaping import selection
from predint_py.tables.table import Table

_GAP = 0.5  # The further room before the positive controls.
#: A positive control gets a scale of its own where it would stretch the common one by more than this.
_MOST_STRETCH = 1.5
#: The room below the lowest value and above the highest, as shares of their range. A star may need the latter.
_FOOTROOM, _HEADROOM = 0.08, 0.14


def heading(evaluation: Evaluation, title: str | None = None) -> str:
    """Return the user's title, or one that names the study."""
    name = evaluation.name
    if not name:
        name = "Study"
    elif "study" not in name.casefold():
        name = f"Study {name}"
    return title or evaluation.title or name


def dose_chart(evaluation: Evaluation, where: Any = None, title: str | None = None) -> DoseChart:
    """Return a panel for each stratum, or for those that meet the conditions of `where`."""
    strata = evaluation.strata
    if where is not None:
        keys = pd.DataFrame([stratum.design.key for stratum in strata], columns=list(evaluation.data.recipe.by or ()))
        chosen = selection.select(Table(keys), where, "where", np.ones(len(strata), bool))
        if not chosen.any():
            raise refusal("no-such-stratum", "No {term.stratum} meets all conditions of {option.where}.", "where")
        strata = [stratum for stratum, kept in zip(strata, chosen, strict=True) if kept]
    return DoseChart(heading(evaluation, title), tuple(dose_panel(evaluation, stratum) for stratum in strata))


def dose_panel(evaluation: Evaluation, stratum: Judged) -> DosePanel:
    """Return the panel of one stratum."""
    control, words = stratum.design.control, evaluation.words
    groups = _groups(evaluation, stratum)
    positives = [group for group in groups if group.is_positive_control]
    others = [group for group in groups if not group.is_positive_control]
    thresholds = []
    if stratum.criteria.fold:
        for sign in evaluation.rules.signs:
            thresholds.append(words.show(control.value, control.offset) * stratum.criteria.fold**sign)

    values = np.append(_values(others), thresholds)
    range_without_positives = _range(values, words.endpoint.floor)
    range_of_all = _range(np.append(values, _values(positives)), words.endpoint.floor)
    needs_second_scale = np.ptp(range_of_all) > _MOST_STRETCH * np.ptp(range_without_positives)
    history = stratum.context.history
    return DosePanel(
        title=stratum.design.title,
        call=stratum.call,
        x_title=evaluation.dose_title,
        y_title=words.shown,
        groups=tuple(groups),
        y_range=range_without_positives if needs_second_scale else range_of_all,
        positive_range=range_of_all,
        divide=positives[0].x - 0.5 - _GAP / 2 if positives else None,
        thresholds=tuple(thresholds),
        threshold_label="Fold needed",
        band_label=f"Historical {percent(history.level)} limits" if history else "Historical limits",
    )


def _groups(evaluation: Evaluation, stratum: Judged) -> list[DoseGroup]:
    """Return a stratum's groups from left to right, one unit apart, and with a gap before the positive controls."""
    design = stratum.design
    groups = []
    for place, (group, row) in enumerate(zip(design.groups, group_rows(stratum), strict=True)):
        gap = _GAP if group.role == POSITIVE else 0.0
        groups.append(
            DoseGroup(
                x=place + gap,
                label=group.label,
                role=group.role,
                points=evaluation.words.show(group.replicates.value, group.replicates.offset),
                mean=row.mean,
                lower=row.lower,
                upper=row.upper,
                outside=row.verdict in (ABOVE, BELOW),
                significant=group in design.doses and row.p_value <= evaluation.rules.alpha,
                excluded=group.excluded,
            )
        )
    return groups


def _values(groups: list[DoseGroup]) -> Floats:
    """Return all that an axis must hold of these groups: their single results, their means and their limits."""
    values = np.zeros(0)
    for group in groups:
        values = np.r_[values, group.points, group.mean, group.lower, group.upper]
    return np.asarray(values[np.isfinite(values)])


def _range(values: Floats, floor: float) -> tuple[float, float]:
    """Return the ends of an axis. It starts at 0 for counts, and for measurements that come near it."""
    low, high = float(values.min()), float(values.max())
    if floor == 0 or 0 <= low < 0.4 * high:
        return 0.0, (1 + _HEADROOM) * high or 1.0
    extent = (high - low) or abs(high) or 1.0
    return low - _FOOTROOM * extent, high + _HEADROOM * extent
