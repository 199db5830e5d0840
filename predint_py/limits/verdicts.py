"""Checking clusters against limits."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from predint_py._typing import Array, Floats
from predint_py._vocabulary import ABOVE, BASELINE, BELOW, CURRENT, INSIDE, NO_LIMITS
from predint_py.errors import DataWarning, FitError, warn
from predint_py.history import ledger
from predint_py.history.clusters import Clusters, stratum_name, whole_numbers, with_strata
from predint_py.history.shaping import Shaped
from predint_py.limits.fitted import Fitted
from predint_py.limits.stratum import Stratum
from predint_py.methods.options import Options, check_simultaneous

_UNKNOWN = "The baseline has no such stratum."
_TOO_ROUGH = "The value has too few digits to tell on which side of the limit its count lies. Give the count."


@dataclass(frozen=True, eq=False)
class Verdicts:
    """Clusters with their limits at each level."""

    data: Shaped
    options: Options
    values: dict[str, Floats]  # each of shape (levels, clusters)
    problems: Array
    notes: tuple[str, ...]
    doubts: tuple[str, ...] = ()  # rows that may hold a count, and that we left out: no pass is earned
    left_out: int = 0  # current rows that the user left out
    strict: bool = False

    @property
    def words(self) -> Array:
        """The verdicts, by level and cluster."""
        clusters = self.data.clusters
        lowest, highest, count = self.values["lowest_count"], self.values["highest_count"], clusters.count
        words = np.select([np.isnan(lowest), count > highest, count < lowest], [NO_LIMITS, ABOVE, BELOW], INSIDE)
        return np.where(_in_use(clusters), words, clusters.role)

    @property
    def passed(self) -> bool:
        words = self.words
        inside = (words == INSIDE).any() and not np.isin(words, [BELOW, ABOVE, NO_LIMITS]).any()
        return bool(inside and not self.doubts and not (self.strict and self.left_out))


def judge(fitted: Fitted, data: Shaped, simultaneous: str | None) -> Verdicts:
    clusters, options = data.clusters, fitted.options
    check_simultaneous(simultaneous, options.method)
    known = {tuple(map(str, stratum.key)): stratum for stratum in fitted.strata}
    names = ("expected", "lower", "upper", "lowest_count", "highest_count")
    values = np.full((len(names), len(options.levels), len(clusters)), np.nan)
    problems = np.where(_in_use(clusters), clusters.barred, "")
    with fitted.passing_on_warnings():
        for (place, _), members in _trials(clusters, _in_use(clusters) & (clusters.barred == "")).items():
            key = clusters.keys[place]
            stratum = known.get(tuple(map(str, key))) or Stratum(key, 0, None, problem=_UNKNOWN)
            for together in [members] if simultaneous else [[member] for member in members]:
                try:
                    found = stratum.at(clusters.offset[together].tolist(), simultaneous)
                except FitError as error:
                    problems[together] = str(error)
                    continue
                rows = [[(x.expected, x.lower, x.upper, *x.covered(options.proportion)) for x in at] for at in found]
                values[:, :, together] = np.transpose(rows)
    lowest, highest, count, leeway = values[3], values[4], clusters.count, clusters.leeway
    near = ((count + leeway > highest) & (highest < clusters.offset if options.proportion else True)) | (
        np.maximum(count - leeway, 0) < lowest
    )
    unsure = (near & (lowest <= count) & (count <= highest)).any(axis=0) & (leeway > 0) & clusters.later
    values[:, :, unsure], problems[unsure] = np.nan, _TOO_ROUGH
    unchecked = dict.fromkeys(
        f"{stratum_name(fitted.by, clusters.keys[clusters.stratum[place]])}{': ' * bool(fitted.by)}"
        f"Some rows were not checked. {problems[place]}"
        for place in np.flatnonzero(problems != "")
    )
    for text in unchecked:
        warn(DataWarning(text))
    notes = (*data.source.get("warnings", []), *map(str, data.notes), *unchecked)
    by_name = dict(zip(names, values, strict=True))
    return Verdicts(data, replace(options, simultaneous=simultaneous), by_name, problems, notes)


def judge_history(fitted: Fitted) -> Verdicts:
    return judge(fitted, _part(fitted.history, later=False), None)


def judge_later(fitted: Fitted, simultaneous: str | None) -> Verdicts | None:
    """The rows after the baseline period, if the history's table has any."""
    later = _part(fitted.history, later=True)
    if not len(later.clusters):
        return None
    left_out = int((~_in_use(later.clusters)).sum())
    return _accounted(
        judge(fitted, later, simultaneous), ledger.doubts(later.ledger, ledger.among_current(later.ledger)), left_out
    )


def judge_new(fitted: Fitted, new: Shaped, simultaneous: str | None) -> Verdicts:
    left_out = int(new.ledger.having(bearing=ledger.QUALIFIES).sum())
    return _accounted(judge(fitted, new, simultaneous), ledger.doubts(new.ledger), left_out)


def _accounted(verdicts: Verdicts, doubts: list[str], left_out: int) -> Verdicts:
    for text in doubts:
        warn(DataWarning(text))
    return replace(verdicts, notes=(*verdicts.notes, *doubts), doubts=tuple(doubts), left_out=left_out)


def rows(verdicts: Verdicts) -> pd.DataFrame:
    """One row per level and cluster."""
    recipe, levels, size = verdicts.data.recipe, verdicts.options.levels, len(verdicts.data.clusters)
    repeats = np.tile(np.arange(size), len(levels))
    clusters = verdicts.data.clusters.where(repeats)
    table = clusters.to_frame(replace(recipe, by=None)).drop(columns="role")
    table["level"] = np.repeat(levels, size)
    for name, values in verdicts.values.items():
        table[name] = whole_numbers(values.ravel()) if name.endswith("_count") else values.ravel()
    table["verdict"], table["note"] = verdicts.words.ravel(), verdicts.problems[repeats]
    return with_strata(table, recipe.by, [clusters.keys[place] for place in clusters.stratum])


def brief(verdicts: Verdicts) -> pd.DataFrame:
    """The columns that people read."""
    hidden = {"both": [], "upper": ["lower", "lowest_count"], "lower": ["upper", "highest_count"]}
    noted = [] if verdicts.problems.any() else ["note"]
    return rows(verdicts).drop(columns=["time", "row", *hidden[verdicts.options.side], *noted], errors="ignore")


def summary(verdicts: Verdicts) -> pd.DataFrame:
    clusters, recipe, options = verdicts.data.clusters, verdicts.data.recipe, verdicts.options
    table, keys, words = [], [], verdicts.words
    for (stratum, group), members in _trials(clusters, np.ones(len(clusters), bool)).items():
        for level, found in zip(options.levels, words[:, members], strict=True):
            below, above, inside = (int((found == word).sum()) for word in (BELOW, ABOVE, INSIDE))
            checked = below + above + inside
            table.append(
                ({"group": group} if recipe.group is not None else {})
                | {"level": level, "checked": checked, "below": below, "above": above, "outside": below + above}
                | {"expected_outside": math.nan if options.simultaneous else round(checked * (1 - level), 9)}
                | {"share_outside": (below + above) / checked if checked else math.nan}
                | {"unchecked": len(found) - checked}
            )
            keys.append(clusters.keys[stratum])
    return with_strata(pd.DataFrame(table), recipe.by, keys)


def _part(history: Shaped, *, later: bool) -> Shaped:
    return replace(history, clusters=history.clusters.where(history.clusters.later == later), notes=(), source={})


def _in_use(clusters: Clusters) -> Array:
    return np.asarray((clusters.role == BASELINE) | (clusters.role == CURRENT))


def _trials(clusters: Clusters, mask: Array) -> dict[tuple[int, str], list[int]]:
    members = defaultdict(list)
    for place in np.flatnonzero(mask).tolist():
        members[int(clusters.stratum[place]), clusters.group[place]].append(place)
    return members
