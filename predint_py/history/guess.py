"""Guesses at what a table's columns are, to be shown to a user. No result is ever computed from them unasked."""

import re
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from predint_py.history.column_names import is_exposure, stem
from predint_py.history.parsing import frames, times
from predint_py.history.recipe import Recipe, exposure, named_columns
from predint_py.tables.names import matches, plain_name

_COUNT = re.compile(r"^y$|count|revert|colon|case|event|dead|death|died|tumou?r|infect|relaps|breach|mn\b|defect|fail")
_SIZE = re.compile(
    r"^n$|total|size|trials|animals|tiere|cells|zellen|patients|examined|scored|eggs|attend|denominator|rats|mice"
)
_TIME = re.compile(r"date|datum|month|monat|year$|jahr|quarter|week$|period|start|when|time$")
_CLUSTER = re.compile(r"study|studie|experiment|trial|run\b|versuch|patient|batch|assay")
_STRATUM = re.compile(r"strain|stamm|s9|sex|species|endpoint|infection|hospital|ward|org|site|type$|^sheet$")
_NO_COUNT = re.compile(
    r"\b(?:id|no|nr|number|row name|dose|conc|age|year|lot)\b|^(?:plate|replicate|sample|subject|provider|mouse)$"
)
_SAMPLED_ROWS = 5000


def guess_columns(frame: pd.DataFrame, recipe: Recipe) -> dict[str, Any]:
    """Values for those of count, offset or size, time, cluster and by that the recipe leaves open."""
    frame = frame.head(_SAMPLED_ROWS)
    taken = {place for name in named_columns(recipe) for place in matches(frame.columns, name)}
    free = {name: column for place, (name, column) in enumerate(frame.items()) if place not in taken}
    found: dict[str, Any] = {}
    if recipe.time is None and (time := next((name for name in free if _is_time(free[name])), None)) is not None:
        found["time"] = time
        del free[time]
    numbers = {name: values for name, column in free.items() if (values := _numbers(column)) is not None}
    counts = [] if recipe.count is not None else _counts(numbers)
    if counts:
        found["count"] = counts
    if exposure(recipe) is None and len(counts) < 2:
        found |= _exposure(
            {name: values for name, values in numbers.items() if name not in counts}, counts and numbers[counts[0]]
        )
    for name in [*counts, found.get("offset"), found.get("size")]:
        free.pop(name, None)
    strata = [name for name in free if _STRATUM.search(plain_name(name)) and _are_strata(free[name])]
    if recipe.by is None and strata:
        found["by"] = strata
    names = (name for name in free if _CLUSTER.search(plain_name(name)) and name not in strata)
    cluster = next((name for name in names if _are_clusters(free[name], frame.get(found.get("time")))), None)
    if recipe.cluster is None and cluster is not None:
        found["cluster"] = [cluster]
    return found


def _numbers(column: pd.Series) -> Any:
    """The column's numbers, if it has mostly such, and none below zero."""
    if column.dtype.kind not in "iufbO":
        return None
    values = frames.numbers(column, "count", frames.is_logical(column))
    known = values[~np.isnan(values)]
    return values if 2 * len(known) > column.count() and (known >= 0).all() else None


def _is_time(column: pd.Series) -> bool:
    if column.dtype.kind == "M":
        return True
    if not _TIME.search(plain_name(column.name)):
        return False
    try:
        return times.read_times(column, ~frames.blank(column), True) is not None
    except ValueError:  # dates that need an option, which shaping will name
        return True


def _counts(numbers: dict[Any, Any]) -> list[Any]:
    whole = [name for name, values in numbers.items() if not (values % 1 > 0).any()]
    families = defaultdict(list)
    for name in whole:
        families[stem(name)].append(name)
    if family := next((names for shared, names in families.items() if len(names) > 1 and shared != "#"), None):
        return family
    plausible = [name for name in whole if not is_exposure(name) and not _NO_COUNT.search(plain_name(name))]
    plausible = [name for name in plausible if not _CLUSTER.search(plain_name(name)) or _COUNT.search(plain_name(name))]
    plausible = [name for name in plausible if not (np.diff(numbers[name]) == 1).all()] or plausible  # it numbers rows
    named = [name for name in plausible if _COUNT.search(plain_name(name))]
    return (named or [name for name in plausible if not _SIZE.search(plain_name(name))])[:1]


def _exposure(numbers: dict[Any, Any], counts: Any) -> dict[str, Any]:
    if spans := [name for name in numbers if is_exposure(name) and not _SIZE.search(plain_name(name))]:
        return {"offset": spans[0]}
    for name, values in numbers.items():
        if _SIZE.search(plain_name(name)) and len(counts) and not ((counts > values) | (values % 1 > 0)).any():
            return {"size": name}
    return next(({"offset": name} for name in numbers if is_exposure(name)), {})


def _are_clusters(column: pd.Series, time: pd.Series | None) -> bool:
    """A number of patients is no patient's name. It shows in its heading, or in chance repeats at other times."""
    if column.isna().any() or column.nunique() < 2:
        return False
    if column.dtype.kind not in "iuf":
        return True
    repeats_apart = time is not None and (time.groupby(column).nunique() > 1).any()
    return not (repeats_apart or re.search(r"(?:patient|trial|run|assay|experiment)s\b", plain_name(column.name)))


def _are_strata(column: pd.Series) -> bool:
    """Sheets that are named after years are one history."""
    labels = column.dropna().astype(str)
    return bool(1 < labels.nunique() <= len(column) / 2 and not labels.str.fullmatch(r"(?:19|20)\d\d\b.*").all())
