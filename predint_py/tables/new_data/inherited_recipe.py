"""The recipe for new data: the history's columns, but for those that the user names or that the new table lacks."""

from dataclasses import replace
from typing import Any

import pandas as pd

from predint_py._arguments import is_number
from predint_py._options import given
from predint_py.errors import refusal
from predint_py.messages import Counted, Listed, Option, Term
from predint_py.tables.parsing import frames
from predint_py.tables.recipe import HISTORY, Recipe, as_names, endpoint_of, exposure, exposure_word
from predint_py.tables.shaping.selection import is_row_number

_AS_IN_HISTORY = ("count_as", "transform", "add", "missing_value", "by", "cluster", "period")


def inherited_recipe(frame: pd.DataFrame, past: Recipe, own: Recipe) -> Recipe:
    """Return the recipe that shapes new data. `past` is the history's, and `own` has what the user gives for them."""
    _refuse_other_options(past, own)
    options = {name: getattr(past, name) for name in _AS_IN_HISTORY}
    options |= (_measurement_columns if endpoint_of(past).is_averaged else _count_columns)(frame, past, own)
    options["time"] = past.time if past.period is not None or _has(frame, past.time) else None
    options["group"] = past.group if _has(frame, past.group) else None
    if _has(frame, past.phase) and not frames.blank(frames.column(frame, past.phase, "phase")).any():
        options["phase"] = past.phase
    if past.period and own.time is None and not _has(frame, past.time) and exposure(own) is not None:
        options |= {"time": None, "period": None}  # The rows are periods already.
    recipe = replace(own, **(options | given(own)))
    if own.cluster is None and (absent := [name for name in as_names(recipe.cluster) if not _has(frame, name)]):
        text = (
            "There is no column {column!r} for {option.cluster}. The columns are: {names}. Name one, or judge each row "
            "alone with {option.cluster:row}."
        )
        names = Listed.first([*map(str, frame.columns)], 40, last=", ")
        raise refusal("no-cluster-column", text, "cluster", column=absent[0], names=names)
    alone = len(as_names(own.cluster)) == 1 and is_row_number(frame, as_names(own.cluster)[0])
    return replace(recipe, cluster=None) if alone else recipe


def _has(frame: pd.DataFrame, name: Any) -> bool:
    return name is not None and frames.has(frame, name)


def _refuse_other_options(past: Recipe, own: Recipe) -> None:
    """Refuse the options that only a history takes, and those of another kind of number."""
    endpoint = endpoint_of(past)
    others = {"offset", "size", "count", "value"} - {endpoint.offset_option, endpoint.value_option}
    if wrong := [*given(own, HISTORY), *sorted(given(own).keys() & others)]:
        text = "A check cannot take {name}: the baseline settles that, and has {values} and {offsets}."
        fields = {"values": Option(endpoint.value_option), "offsets": Option(endpoint.offset_option)}
        raise refusal("option-of-baseline", text, name=Option(wrong[0]), **fields)
    if own.by is not None and len(own.by) != len(as_names(past.by)):
        text = "{option.by} must name a column for each of the baseline's, which has {term.strata} by "
        text += "{names!r}." if past.by else "no column."
        raise refusal("other-strata", text, "by", names=Listed(as_names(past.by)))


def _count_columns(frame: pd.DataFrame, past: Recipe, own: Recipe) -> dict[str, Any]:
    """Return the options that name the counts and their offset. A bare array has them as its first two columns."""
    word, positional = exposure_word(past), list(frame.columns) in ([0], [0, 1])
    offset = given(own).get(word, "1" if positional and frame.shape[1] == 2 else exposure(past))
    if isinstance(offset, str) and not frames.has(frame, offset):
        text = (
            "The new counts have no {word}: there is no column {column!r}, and a count cannot be judged without it. "
            "Add the column, or give {name} as another column's name or as one number for all rows."
        )
        raise refusal("no-offset-column", text, word, word=Term(word), column=offset, name=Option(word))
    count = own.count if own.count is not None else 0 if positional else past.count
    if count != past.count:
        _refuse_other_counts(past, own, len(as_names(count)), assumed=offset is None or is_number(offset))
    return {"count": count, word: offset}


def _refuse_other_counts(past: Recipe, own: Recipe, columns: int, *, assumed: bool) -> None:
    """Refuse other columns of counts than the history's, where they need not mean the same."""
    if past.count_as not in (None, "count") and own.count_as is None:
        text = (
            "The history's counts were given as {kind}s, and the new ones are in another column. Say what that holds, "
            "with {option.count_as:count}, {option.count_as:mean} or {option.count_as:percent}."
        )
        raise refusal("other-count-column", text, "count_as", kind=past.count_as)
    before, word = len(as_names(past.count)), exposure_word(past)
    one_unit_each = exposure(past) is None and (columns > 1 or own.cluster is not None)
    if assumed and columns != before and exposure(own) is None and not one_unit_each:
        text = (
            "The history's counts were in {before} and the new ones are in {now}, so the {word} that was assumed may "
            "not hold. Give {name}: a column's name, or one number for all rows."
        )
        fields = {"before": Counted(before, "column"), "now": columns, "word": Term(word), "name": Option(word)}
        raise refusal("other-number-of-columns", text, word, **fields)


def _measurement_columns(frame: pd.DataFrame, past: Recipe, own: Recipe) -> dict[str, Any]:
    """Return the options that name measurements. Rows may be subjects where the history has means, or the reverse."""
    positional = list(frame.columns) in ([0], [0, 1])
    spread = {name: getattr(past, name) for name in ("sd", "se") if _has(frame, getattr(past, name))}
    size = "1" if positional and frame.shape[1] == 2 else past.size
    lacks_size = isinstance(size, str) and not frames.has(frame, size)
    if own.size is None and lacks_size and spread and own.subject is None:
        text = (
            "The new rows have a spread, and so are means, but there is no column {column!r} with the number of their "
            "subjects. Add it, or give {option.size} as another column's name or as one number for all rows."
        )
        raise refusal("no-offset-column", text, "size", column=size)
    # One number for all rows was that of the history's means. Without their spread, the new rows are no such means.
    lacks_spread = (past.sd is not None or past.se is not None) and not spread and is_number(size)
    size = own.size if own.size is not None else None if lacks_size or lacks_spread or own.subject else size
    subject = past.subject if size is None and all(_has(frame, name) for name in as_names(past.subject)) else None
    options = {"value": 0 if positional else past.value, "size": size, "subject": subject}
    if size is not None and own.sd is None and own.se is None:
        options |= spread
    lacks_cluster = not all(_has(frame, name) for name in as_names(past.cluster))
    if lacks_cluster and (size is not None or positional or past.cluster == past.subject):
        options["cluster"] = None  # Each row is a whole group already, or a subject by itself.
    return options
