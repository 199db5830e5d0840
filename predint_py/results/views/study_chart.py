"""An evaluation as the plain data of its dose-response chart."""

from typing import Any

import numpy as np
import pandas as pd

from predint_py._typing import Floats
from predint_py._vocabulary import ABOVE, BELOW, percent
from predint_py.errors import refusal
from predint_py.present.charts.dose_views import DoseChart, DoseGroup, DosePanel
from predint_py.results.study.evaluation import Evaluation
from predint_py.results.study.judging import Judged
from predint_py.results.study.roles import POSITIVE
from predint_py.results.views.study_frames import group_rows
from predint_py.tables.shaping import selection

_GAP = 0.5  # The further room before the positive controls.
#: A positive control gets a scale of its own where it would stretch the common one by more than this.
_MOST_STRETCH = 1.5


def heading(evaluation: Evaluation, title: str | None = None) -> str:
    """Return the user's title, or one that names the study."""
    name = evaluation.name
    return title or evaluation.title or (name if "study" in name.casefold() else f"Study {name}" if name else "Study")


def dose_chart(evaluation: Evaluation, where: Any = None, title: str | None = None) -> DoseChart:
    """Return a panel for each stratum, or for those that meet the conditions of `where`."""
    strata = evaluation.strata
    if where is not None:
        keys = pd.DataFrame([each.design.key for each in strata], columns=list(evaluation.data.recipe.by or ()))
        chosen = selection.select(keys, where, "where", np.ones(len(strata), bool))
        if not chosen.any():
            raise refusal("no-such-stratum", "No {term.stratum} meets all conditions of {option.where}.", "where")
        strata = [each for each, kept in zip(strata, chosen, strict=True) if kept]
    return DoseChart(heading(evaluation, title), tuple(dose_panel(evaluation, each) for each in strata))


def dose_panel(evaluation: Evaluation, stratum: Judged) -> DosePanel:
    """Return the panel of one stratum."""
    design, units, rules = stratum.design, evaluation.units, evaluation.rules
    groups = tuple(
        DoseGroup(
            x=place + _GAP * (group.role == POSITIVE),
            label=group.label,
            role=group.role,
            points=units.shown(group.replicates.value, group.replicates.offset),
            mean=row.mean,
            lower=row.lower,
            upper=row.upper,
            outside=row.verdict in (ABOVE, BELOW),
            significant=group in design.doses and row.p_value <= rules.alpha,
            excluded=group.excluded,
        )
        for place, (group, row) in enumerate(zip(design.groups, group_rows(stratum), strict=True))
    )
    fold, control = stratum.criteria.fold, units.shown(design.control.value, design.control.offset)
    thresholds = tuple(control * fold**sign for sign in rules.signs) if fold else ()
    common, apart = (
        np.concatenate([[], *(_values(group) for group in groups if (group.role == POSITIVE) == positive)])
        for positive in (False, True)
    )
    common = np.append(common, thresholds)
    y_range, joint = _range(common, units.endpoint.floor), _range(np.append(common, apart), units.endpoint.floor)
    own_scale = np.ptp(joint) > _MOST_STRETCH * np.ptp(y_range)
    history = stratum.context.history
    return DosePanel(
        title=design.title,
        call=stratum.call,
        x_title=evaluation.dose_title,
        y_title=units.title,
        groups=groups,
        y_range=y_range if own_scale else joint,
        positive_range=joint,
        divide=next((group.x - 0.5 - _GAP / 2 for group in groups if group.role == POSITIVE), None),
        thresholds=thresholds,
        threshold_label="Fold needed",
        band_label=f"Historical {percent(history.level)} limits" if history else "Historical limits",
    )


def _values(group: DoseGroup) -> Floats:
    values = np.append(group.points, [group.mean, group.lower, group.upper])
    return np.asarray(values[np.isfinite(values)])


def _range(values: Floats, floor: float) -> tuple[float, float]:
    """Return the ends of an axis. It starts at 0 for counts, and for measurements that come near it."""
    low, high = float(values.min()), float(values.max())
    if floor == 0 or 0 <= low < 0.4 * high:
        return 0.0, 1.14 * high or 1.0
    room = (high - low) or abs(high) or 1.0
    return low - 0.08 * room, high + 0.14 * room
