"""Guesses at what a table's columns are, to be shown to a user. No result is ever computed from them unasked."""

import itertools
import re
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from predint_py._options import given
from predint_py._typing import Floats
from predint_py.tables import vocabulary
from predint_py.tables.names import matches, plain_name
from predint_py.tables.parsing import frames, times
from predint_py.tables.recipe import Recipe, as_names, exposure, named_columns
from predint_py.tables.rules.arithmetic import decimals
from predint_py.tables.vocabulary import is_exposure, stem

_SAMPLED_ROWS = 5000
_MOST_NUMERIC_COLUMNS = 12  # All triples of these are tried as a count, its denominator and their rate.

_Numbers = dict[Any, Floats]


def guess_columns(frame: pd.DataFrame, recipe: Recipe) -> dict[str, Any]:
    """Return guesses for the options that name columns, but for those that the recipe has already."""
    frame = frame.head(_SAMPLED_ROWS)
    taken = {place for name in named_columns(recipe) for place in matches(frame.columns, name)}
    free = {name: column for place, (name, column) in enumerate(frame.items()) if place not in taken}
    guesses: dict[str, Any] = {}
    if recipe.time is None and (time := next((name for name in free if _is_time(free[name])), None)) is not None:
        guesses["time"] = time
        del free[time]
    numbers = {name: values for name, column in free.items() if (values := _numbers(column)) is not None}
    guesses |= _results(frame, numbers, recipe)
    for name in [name for guess in guesses.values() for name in as_names(guess)]:
        free.pop(name, None)

    time_column = _column(frame, guesses.get("time", recipe.time))
    is_measured = "value" in guesses or recipe.value is not None
    strata = [name for name in free if vocabulary.may_be_stratum(name) and _are_strata(free[name])]
    studies = (
        name for name in free if vocabulary.mentions_study(name) or ("patient" in plain_name(name) and not is_measured)
    )
    cluster = next((name for name in studies if name not in strata and _are_clusters(free[name], time_column)), None)
    occasions = _column(frame, next(iter(as_names(recipe.cluster)), cluster))
    strata = [name for name in free if name in strata or _recur(free[name], occasions, time_column)]
    if recipe.by is None and strata:
        guesses["by"] = strata
    if recipe.cluster is None and cluster is not None:
        guesses["cluster"] = [cluster]
    subjects = [name for name in free if vocabulary.is_subject(name) and free[name].notna().all()]
    # Without studies, a number that comes again further down may be another animal.
    subjects = [name for name in subjects if occasions is not None or _stand_together(free[name])]
    if is_measured and subjects and recipe.subject is None and "size" not in guesses | given(recipe):
        guesses["subject"] = subjects[:1]
    return guesses


def _column(frame: pd.DataFrame, name: Any) -> pd.Series | None:
    places = [] if name is None else matches(frame.columns, name)
    return frame.iloc[:, places[0]] if places else None


def _numbers(column: pd.Series) -> Floats | None:
    """Return a column's numbers, if most of its cells are such."""
    if column.dtype.kind not in "iufbO":
        return None
    values = frames.numbers(column, "count", frames.is_logical(column))
    values = np.where(np.abs(values) < 1e100, values, np.nan)
    return values if 2 * (~np.isnan(values)).sum() > column.count() else None


def _is_time(column: pd.Series) -> bool:
    if column.dtype.kind == "M" or not vocabulary.is_time(column.name):
        return bool(column.dtype.kind == "M")
    try:
        return times.read_times(column, ~frames.blank(column), True) is not None
    except ValueError:  # These are dates that need an option, which shaping will name.
        return True


def _results(frame: pd.DataFrame, numbers: _Numbers, recipe: Recipe) -> dict[str, Any]:
    """Guess the counts with their offset or size, or else the measurements."""
    if recipe.value is not None:
        return _summary_columns(numbers, recipe)
    whole = [name for name, values in numbers.items() if not ((values % 1 > 0) | (values < 0)).any()]
    if recipe.count is not None:
        columns = [_column(frame, name) for name in as_names(recipe.count)]
        own = _numbers(columns[0]) if len(columns) == 1 and columns[0] is not None else None
        return {} if exposure(recipe) is not None or len(columns) > 1 else _exposure(numbers, own)
    families = defaultdict(list)
    for name in whole:
        families[stem(name)].append(name)
    if family := next((names for shared, names in families.items() if len(names) > 1 and shared != "#"), None):
        return {"count": family}
    results = [name for name in numbers if _may_be_result(name)]
    results = [name for name in results if not _numbers_rows(numbers[name])] or results
    counts = [name for name in results if name in whole and vocabulary.may_be_count(name)]
    counts = counts or [name for name in whole if name in results and _denominator(numbers[name], numbers)]
    values = [] if counts else [name for name in results if vocabulary.may_be_measurement(name)]
    if recipe.offset is not None or recipe.count_as is not None:
        values, results = [], [name for name in results if name in whole]
    counts = counts or [name for name in results if name in whole and not values and not vocabulary.may_be_size(name)]
    if counts:
        others = {name: column for name, column in numbers.items() if name != counts[0]}
        return {"count": counts[:1]} | ({} if exposure(recipe) is not None else _exposure(others, numbers[counts[0]]))
    values = values or [name for name in results if name not in whole]
    return {"value": values[0]} | _summary_columns(numbers, recipe) if values else {}


def _may_be_result(name: Any) -> bool:
    """Return whether a column's name leaves it open that it holds counts or measurements."""
    if vocabulary.is_subject(name) or vocabulary.is_replicate(name) or vocabulary.is_no_result(name):
        return False
    if vocabulary.is_dose(name) or vocabulary.is_sd(name) or vocabulary.is_se(name):
        return False
    if is_exposure(name) or vocabulary.may_be_expected(name):
        return False
    names_cluster = vocabulary.mentions_study(name) or "patient" in plain_name(name)
    return vocabulary.may_be_count(name) or not names_cluster


def _numbers_rows(values: Floats) -> bool:
    """Return whether a column counts 1, 2, 3 down the table, perhaps starting again for each study."""
    goes_up = np.diff(values) == 1
    return bool((goes_up | (values[1:] == 1)).all() and 2 * goes_up.sum() >= len(goes_up))


def _denominator(counts: Floats, numbers: _Numbers) -> tuple[Any, int] | None:
    """Return the column that a further column divides the counts by, and the power of ten of that rate."""
    candidates = {name: values[:200] for name, values in list(numbers.items())[:_MOST_NUMERIC_COLUMNS]}
    rates = [rate for rate in candidates.values() if (rate % 1 > 0).any() and (rate > 0).sum() > 2]
    for rate, (name, base) in itertools.product(rates, candidates.items()):
        known = (base > 0) & (counts[:200] > 0) & (rate > 0)
        if base is not rate and known.sum() > 2 and (counts[:200] != base)[known].any():
            quotient = counts[:200][known] / base[known]
            power = round(np.log10(np.median(rate[known] / quotient)))
            slack = 10.0 ** -decimals(rate[known]).max() + 0.01 * rate[known]
            if power >= 0 and (np.abs(quotient * 10.0**power - rate[known]) <= slack).all():
                return name, power
    return None


def _exposure(numbers: _Numbers, counts: Floats | None) -> dict[str, Any]:
    """Guess the offset or the size: by a column of rates, which shows what the counts were divided by, or by name."""

    def may_be_size(name: Any) -> bool:
        return counts is not None and not ((counts > numbers[name]) | (numbers[name] % 1 > 0)).any()

    numbers = {name: values for name, values in numbers.items() if not (values < 0).any()}
    sizes = [name for name in numbers if vocabulary.may_be_size(name)]
    spans = [name for name in numbers if is_exposure(name) and name not in sizes]
    if counts is not None and (rate := _denominator(counts, numbers)):
        name, power = rate
        is_size = may_be_size(name) and name not in spans and (name in sizes or power == 2)
        return {"size" if is_size else "offset": name}
    if not spans and (size := next(filter(may_be_size, sizes), None)) is not None:
        return {"size": size}
    offsets = spans or [name for name in numbers if is_exposure(name) or vocabulary.may_be_expected(name)]
    return {"offset": offsets[0]} if offsets else {}


def _summary_columns(numbers: _Numbers, recipe: Recipe) -> dict[str, Any]:
    """Guess the number of subjects and their spread, where each row is a mean."""
    sizes = [name for name in numbers if vocabulary.is_number_of_subjects(name)]
    if recipe.subject is not None or (recipe.size is None and not sizes):
        return {}
    spreads = [("sd", name) for name in numbers if vocabulary.is_sd(name)]
    spreads += [("se", name) for name in numbers if vocabulary.is_se(name)]
    guesses = dict(spreads[:1]) if recipe.sd is None and recipe.se is None else {}
    return guesses | ({"size": sizes[0]} if recipe.size is None else {})


def _are_clusters(column: pd.Series, time: pd.Series | None) -> bool:
    """Return whether a column names studies or patients. A number of patients repeats by chance, at other times."""
    if column.isna().any() or column.nunique() < 2:
        return False
    if column.dtype.kind not in "iuf":
        return True
    repeats_apart = time is not None and (time.groupby(column).nunique() > 1).any()
    return not (repeats_apart or re.search(r"(?:patient|trial|run|assay|experiment)s\b", plain_name(column.name)))


def _are_strata(column: pd.Series) -> bool:
    """Return whether a column has a few labels that repeat. Sheets that are named after years are one history."""
    labels = column.dropna().astype(str)
    return bool(1 < labels.nunique() <= len(column) / 2 and not labels.str.fullmatch(r"(?:19|20)\d\d\b.*").all())


def _recur(column: pd.Series, studies: pd.Series | None, time: pd.Series | None) -> bool:
    """Return whether the same labels come again within most studies or periods, as test conditions and wards do.

    A technician or a solvent belongs to a whole study. Replicates recur too, but have a letter or a number for a name.
    """
    occasions, name = studies if studies is not None else time, column.name
    if occasions is None or column.dtype.kind != "O" or column.isna().any() or not _are_strata(column):
        return False
    if vocabulary.is_subject(name) or vocabulary.is_replicate(name) or vocabulary.is_comment(name):
        return False
    if vocabulary.is_treatment(name) or vocabulary.is_dose_or_substance(name):
        return False
    if column.astype(str).str.fullmatch(r"\w|(?:rep\w*|plate|culture|r)?\W*(?:\d+|[ivx]+)", case=False).all():
        return False
    labels = column.groupby(occasions).nunique()
    is_patient_list = studies is None and 2 * labels.sum() < len(column) and labels.mean() < 0.9 * column.nunique()
    return bool(len(labels) > 1 and (labels >= max(column.nunique() / 2, 2)).mean() >= 0.8 and not is_patient_list)


def _stand_together(column: pd.Series) -> bool:
    return bool((np.diff(pd.factorize(column)[0]) >= 0).all())
