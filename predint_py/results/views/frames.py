"""Limits as frames, with every digit. Their rows and columns are public."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from predint_py._typing import Floats
from predint_py._vocabulary import counted
from predint_py.messages import Message, sentences
from predint_py.results.limits import findings
from predint_py.results.limits.fitted import Fitted
from predint_py.results.limits.stratum import Stratum
from predint_py.results.views.words import Words, size_in_words
from predint_py.stats.endpoints import Endpoint
from predint_py.stats.methods.forecast import Limit, Options
from predint_py.stats.stability.components import between_share
from predint_py.tables.shaping.clusters import value_column, with_strata

#: The columns of `_as_array`.
_FIELDS = (*Limit._fields, "lowest_count", "highest_count")
_FILED = ["clusters", "mean", "sd", "min", "max", "level", "offset", "lower", "upper", "between_share"]
_FILED_OF_SUBJECTS = ["subjects", "subject_lower", "subject_upper"]


def method_in_words(fitted: Fitted, of_check: Options | None = None) -> str:
    """Return how the limits were made, such as "Calibrated quasi-poisson limits, pointwise; 10,000 resamples"."""
    options, (method, *others) = of_check or fitted.options, fitted.methods_used()
    scope = f"simultaneous ({options.simultaneous})" if options.simultaneous else "pointwise"
    sides = "limits" if options.side == "both" else f"{options.side} limits"
    scale = " on the log scale" * (fitted.history.recipe.transform == "log")
    words = " ".join(filter(None, [method.name, fitted.model, f"{sides}{scale}, {scope}"]))
    if method.needs_seed:
        words += f"; {options.nboot:,} resamples, seed {fitted.seed}"
    for other in others:
        strata = sum(stratum.method_name == other.name for stratum in fitted.strata)
        words += f"; {other.name} in {counted(strata, 'stratum', 'strata')}"
    return words[0].upper() + words[1:]


def knows_subjects(stratum: Stratum) -> bool:
    """Return whether a stratum's limits rest on how single subjects vary within a study."""
    return stratum.forecast is not None and stratum.forecast.knows_subjects


def of_strata(table: pd.DataFrame, fitted: Fitted, strata: Sequence[Stratum]) -> pd.DataFrame:
    """Put each row's stratum and phase first."""
    if fitted.phased:
        table.insert(0, "phase", [stratum.phase for stratum in strata])
    return with_strata(table, fitted.by, [stratum.key for stratum in strata])


def estimates(fitted: Fitted) -> pd.DataFrame:
    """Return a row for each stratum, with its number of clusters and its fitted parameters."""
    rows = [{"clusters": len(s.history), **(s.forecast.estimates if s.forecast else {})} for s in fitted.strata]
    return of_strata(pd.DataFrame(rows), fitted, fitted.strata)


def limits(fitted: Fitted, parts: Sequence[tuple[Stratum, list[list[Limit]], str]] | None = None) -> pd.DataFrame:
    """Return a row for each stratum, level and offset. `parts` replaces each stratum's own limits and problem."""
    options, endpoint, per = fitted.options, fitted.options.endpoint, fitted.settings.per
    parts = parts or [(each, each.limits, each.problem) for each in fitted.strata]
    none = [[Limit(level, *[math.nan] * 7) for level in options.levels]]
    blocks = [_as_array(found or none, endpoint).swapaxes(0, 1).reshape(-1, len(_FIELDS)) for _, found, _ in parts]
    values = dict(zip(_FIELDS, np.concatenate(blocks).T, strict=True))
    owners = np.repeat(np.arange(len(parts)), [len(block) for block in blocks]).tolist()
    strata, offsets = [parts[owner][0] for owner in owners], values["offset"]
    notes = [problem or _note(fitted, stratum) for stratum, _, problem in parts]

    table: dict[str, Any] = {"model": fitted.model, "method": [each.method_name or options.method for each in strata]}
    table |= {"level": values["level"], "offset": offsets}
    if not endpoint.has_rates:
        table["limits_for"] = [
            "" if math.isnan(size) else size_in_words(size, of_subjects=knows_subjects(stratum))
            for stratum, size in zip(strata, offsets.tolist(), strict=True)
        ]
    table |= {name: values[name] for name in ("expected", "lower", "upper")}
    if endpoint.has_rates:
        table |= {name: value_column(endpoint, values[name]) for name in ("lowest_count", "highest_count")}
        table |= {} if per is None else {"per": per}
        table |= {
            f"{name}_rate": endpoint.rate(values[name], offsets) * (per or 1) for name in ("expected", "lower", "upper")
        }
    table |= {name: values[name] for name in ("se", "lower_mc_se", "upper_mc_se")}
    table |= {"side": options.side, "simultaneous": options.simultaneous or "pointwise"}
    table |= {"clusters": [len(each.history) for each in strata], "note": [notes[owner] for owner in owners]}
    return of_strata(pd.DataFrame(table), fitted, strata)


def filed_words(fitted: Fitted) -> Words:
    """Return the words of the table that laboratories file. It has rates, where the endpoint has any."""
    endpoint = fitted.options.endpoint
    return Words(fitted.history.recipe, (fitted.settings.per or endpoint.usual_per) if endpoint.has_rates else None)


def filed(fitted: Fitted) -> pd.DataFrame:
    """Return the table that laboratories file: each stratum's period, clusters, mean, SD, range and limits."""
    words, timed = filed_words(fitted), fitted.history.recipe.time is not None
    columns = ["first", "last"] * timed + _FILED + _FILED_OF_SUBJECTS * (words.per is None)
    table = pd.DataFrame([_filed_row(stratum, words) for stratum in fitted.strata], columns=columns)
    if words.per is not None:
        table.insert(table.columns.get_loc("mean"), "per", words.per)
    return of_strata(table, fitted, fitted.strata)


def share_between(stratum: Stratum, words: Words) -> float:
    """Return the share of the variance that lies between clusters, or NaN where it is not known."""
    history = stratum.history
    if not words.endpoint.has_rates:
        return stratum.forecast.estimates.get("between_share", math.nan) if stratum.forecast else math.nan
    return between_share(words.endpoint, history.value, history.offset)


def _filed_row(stratum: Stratum, words: Words) -> dict[str, Any]:
    history = stratum.history
    row: dict[str, Any] = {"clusters": len(history), "subjects": int(history.offset.sum())}
    if len(rates := words.show(history.value, history.offset)):
        row |= {"mean": rates.mean(), "min": rates.min(), "max": rates.max()}
        row |= {"sd": rates.std(ddof=1) if len(rates) > 1 else math.nan, "between_share": share_between(stratum, words)}
        if words.recipe.time is not None:
            row["first"], row["last"] = (findings.time_name(stratum, end, words.recipe) for end in (0, -1))
    if stratum.limits:
        at = stratum.typical()
        lower, upper = words.show_limit(np.array([at.lower, at.upper]), at.offset)
        row |= {"level": at.level, "offset": at.offset, "lower": lower, "upper": upper}
    if knows_subjects(stratum) and not isinstance(of_one := stratum.where_possible([1.0])[0], str):
        row["subject_lower"], row["subject_upper"] = words.show_limit(
            np.array([min(of_one).lower, min(of_one).upper]), 1
        )
    return row


def _note(fitted: Fitted, stratum: Stratum) -> str:
    """Return a stratum's warnings and findings as one text."""
    found = ", ".join(findings.in_brief(fitted, stratum))
    return sentences([*stratum.warnings, found and Message("history-has", "The history has {found}.", found=found)])


def _as_array(limits: Sequence[Sequence[Limit]], endpoint: Endpoint) -> Floats:
    """Return limits as an array by offset, level and entry of `_FIELDS`."""
    return np.array([[(*limit, *limit.covered(endpoint)) for limit in levels] for levels in limits], dtype=float)
