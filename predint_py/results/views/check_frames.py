"""A check as frames, with every digit. Their rows and columns are public."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from predint_py._vocabulary import ABOVE, BELOW, INSIDE
from predint_py.results.check import shifts
from predint_py.results.check.verdicts import Checked
from predint_py.tables.shaping.clusters import value_column, whole_numbers, with_strata

_RUNS = ("points", "useful", "longest_run", "longest_run_max", "crossings", "crossings_min")


def rows(check: Checked) -> pd.DataFrame:
    """Return a row for each level and cluster."""
    recipe, levels, size = check.data.recipe, check.options.levels, len(check.data.clusters)
    repeats = np.tile(np.arange(size), len(levels))
    clusters = check.data.clusters.where(repeats)
    table = clusters.to_frame(replace(recipe, by=None)).drop(columns="role")
    table["level"] = np.repeat(levels, size)
    endpoint = check.options.endpoint
    for name in ("expected", "lower", "upper"):
        table[name] = getattr(check.verdicts, name).ravel()
    for name in ("lowest_count", "highest_count") * endpoint.has_rates:
        table[name] = value_column(endpoint, getattr(check.verdicts, name.removesuffix("_count")).ravel())
    if (per := check.settings.per) is not None and endpoint.has_rates:
        scale = per / np.where(clusters.offset > 0, clusters.offset, np.nan)  # an excluded row may have any offset
        table["per"], table["rate"] = per, clusters.value * scale
        for name in ("expected", "lower", "upper"):
            table[f"{name}_rate"] = table[name] * scale
    table["tail_probability"] = check.verdicts.tail[repeats]
    table["verdict"], table["note"] = check.words.ravel(), check.verdicts.problem[repeats]
    return with_strata(table, recipe.by, [clusters.keys[place] for place in clusters.stratum.tolist()])


def summary(check: Checked) -> pd.DataFrame:
    """Return a row for each stratum, phase, group and level."""
    options, series = check.options, check.series
    owners = np.empty(len(check.data.clusters), int)
    for place, each in enumerate(series):
        owners[each.members] = place
    below, above, inside = (
        np.transpose([np.bincount(owners[found], minlength=len(series)) for found in check.words == word]).ravel()
        for word in (BELOW, ABOVE, INSIDE)
    )
    own, level = np.repeat(np.arange(len(series)), len(options.levels)), np.tile(options.levels, len(series))
    checked, tails = below + above + inside, np.array([each.tail for each in series])[own]
    signal = [bool(runs and runs.signal and not each.untested) for each, runs in zip(series, check.runs, strict=True)]
    table = {
        "level": level,
        "checked": checked,
        "below": below,
        "above": above,
        "outside": below + above,
        "expected_outside": math.nan if options.simultaneous else np.round(checked * (1 - level), 9),
        "share_outside": (below + above) / np.where(checked > 0, checked, np.nan),
        "unchecked": np.array([len(each.members) for each in series], dtype=int)[own] - checked,
        "observed_total": value_column(options.endpoint, np.array([each.observed for each in series])[own]),
        "expected_total": np.array([each.expected for each in series])[own],
        "tail_probability": tails,
        "shift": (tails < np.tile(options.shares, len(series))) | np.array(signal, dtype=bool)[own],
    }
    return _named(table, check, own.tolist())


def runs(check: Checked) -> pd.DataFrame:
    """Return what the run rules see, with a row for each stratum, phase and group."""
    series, found, labels = check.series, check.runs, check.data.clusters.label
    signals = [shifts.signals(each, own, labels) for each, own in zip(series, found, strict=True)]
    notes = [
        each.untested or ("; ".join(texts) if own else "Nothing to test.")
        for each, own, texts in zip(series, found, signals, strict=True)
    ]
    table = {
        "rules": check.settings.rules,
        "signal": np.array([bool(texts) for texts in signals], dtype=bool),
        **{name: whole_numbers([getattr(own, name) if own else math.nan for own in found]) for name in _RUNS},
        "note": notes,
    }
    return _named(table, check, list(range(len(series))))


def _named(table: dict[str, Any], check: Checked, owners: list[int]) -> pd.DataFrame:
    """Return a frame that starts with the stratum, group and phase of the series that owns each row."""
    recipe, series = check.data.recipe, [check.series[owner] for owner in owners]
    names = {
        name: [getattr(each, name) for each in series]
        for name in ("group", "phase")
        if getattr(recipe, name) is not None
    }
    return with_strata(
        pd.DataFrame(names | table), recipe.by, [check.data.clusters.keys[each.stratum] for each in series]
    )
