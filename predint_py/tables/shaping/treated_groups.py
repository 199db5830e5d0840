"""Treated groups in a history, which should hold only controls. They widen the limits until an effect lies inside."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from predint_py._typing import Array
from predint_py.messages import Listed, Message
from predint_py.tables import vocabulary
from predint_py.tables.ledger import IN_HISTORY, Ledger
from predint_py.tables.names import matches, plain_name
from predint_py.tables.parsing import frames
from predint_py.tables.recipe import Recipe, as_names, exposure

CODE = "doses-in-history"
#: No study has more doses than this. A column with more numbers holds measurements, such as a concentration in blood.
_MOST_DOSES = 40


def warnings(frame: pd.DataFrame, recipe: Recipe, ledger: Ledger, dose: Any = None, item: str = "") -> list[Message]:
    """Return a warning if a column shows that the history's rows have both controls and treated groups.

    `dose` names the column of doses, and `item` a study's test item, where those are known. Otherwise the headings and
    labels must tell. Groups that are kept apart, as strata or phases, do no harm.
    """
    apart = [*as_names(recipe.by), recipe.phase, *as_names(recipe.count), recipe.value, exposure(recipe)]
    columns = [column for name, column in frame.items() if not matches(apart, name)]
    treatments = [column for column in columns if vocabulary.is_treatment(column.name)]
    doses = [
        column
        for column in columns
        if (dose is not None and matches([dose], column.name)) or vocabulary.is_dose_of_test_item(column.name)
    ]
    if not (treatments or doses):
        return []
    rows = ledger.row[ledger.having(**IN_HISTORY._asdict())] - 1
    vehicles = np.zeros(len(rows), bool)  # The number beside a vehicle is its volume.
    for column in treatments:
        codes, labels = pd.factorize(column.iloc[rows])
        vehicles |= np.append(_where(labels, vocabulary.names_vehicle), False)[codes]
    for column in [*treatments, *doses]:
        holds_doses = any(column is other for other in doses)
        cells = column.iloc[rows].astype(object)
        labels = pd.Series((cells.mask(vehicles, 0) if holds_doses else cells).dropna().unique(), dtype=object)
        treated = _treated_beside_controls(labels, holds_doses=holds_doses, item=item if not doses else "")
        if treated and not _follows_strata(frame.iloc[rows], cells, recipe):
            text = (
                "The history holds treated groups beside its controls: column {dose!r} has {labels!r}. They widen the "
                "limits. Pick the controls with {option.where} or {option.baseline}."
            )
            return [Message(CODE, text, dose=column.name, labels=Listed.first(treated, 5))]
    return []


def _follows_strata(frame: pd.DataFrame, cells: pd.Series, recipe: Recipe) -> bool:
    """Return whether these cells have one label in each stratum, so that no limits mix two of them."""
    strata = [frames.column(frame, name, "by").to_numpy() for name in as_names(recipe.by)]
    return bool(strata) and bool(cells.groupby(strata, sort=False).nunique().max() <= 1)


def _treated_beside_controls(labels: pd.Series, *, holds_doses: bool, item: str) -> list[str]:
    """Return the labels of treated groups, if there is that of a control too. Positive controls alone are a history."""
    controls = _where(labels, vocabulary.names_negative_control)
    treated = _where(labels, vocabulary.names_positive_control) | _where(labels, vocabulary.names_mutagen)
    treated |= _where(labels, vocabulary.names_dose_level)
    treated |= _where(labels, lambda label: bool(item) and plain_name(label) == plain_name(item))
    if holds_doses and len(labels) <= _MOST_DOSES:
        leading = labels.astype(str).str.extract(r"^(\d+(?:[.,]\d+)?)", expand=False).str.replace(",", ".")
        numbers = frames.numbers(leading.astype(object), "", False)
        controls |= numbers == 0
        treated |= numbers > 0
    if not controls.any():
        return []
    return [f"{label:g}" if isinstance(label, float) else str(label) for label in labels[treated & ~controls]]


def _where(labels: Iterable[Any], test: Callable[[Any], bool]) -> Array:
    return np.array([isinstance(label, str) and test(label) for label in labels], dtype=bool)
