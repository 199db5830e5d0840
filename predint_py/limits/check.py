"""Checking clusters against limits."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from predint_py._inputs import arguments, frames
from predint_py._typing import Array, Floats
from predint_py.errors import DataWarning, FitError, InputError, PredintWarning, warn
from predint_py.limits import shaping
from predint_py.limits.clusters import BASELINE, CURRENT, Clusters, Columns, stratum_name, whole_numbers, with_strata
from predint_py.limits.options import Options, check_simultaneous
from predint_py.limits.stratum import Stratum

INSIDE, BELOW, ABOVE, NO_LIMITS = "inside", "below", "above", "no limits"
_SELECTION = ("exclude", "missing", "totals")


@dataclass(frozen=True, repr=False, eq=False)
class Check:
    """A verdict for each cluster at each level. Made by :meth:`ControlLimits.check`."""

    _clusters: Clusters
    _columns: Columns
    _options: Options
    _values: dict[str, Floats]  # each of shape (levels, clusters)
    _problems: Array
    _notes: list[str]
    _source: dict[str, Any]

    @property
    def passed(self) -> bool:
        """True if something was checked, and every cluster that was not left out is inside at every level."""
        verdicts = self._verdicts()
        return bool((verdicts == INSIDE).any() and not np.isin(verdicts, [BELOW, ABOVE, NO_LIMITS]).any())

    def __bool__(self) -> bool:
        return self.passed

    def to_frame(self) -> pd.DataFrame:
        """One row per level and cluster. `verdict` is inside, below, above, no limits, excluded or missing."""
        repeats = np.tile(np.arange(len(self._clusters)), len(self._options.levels))
        clusters = self._clusters.where(repeats)
        table = clusters.to_frame(replace(self._columns, by=())).drop(columns="role")
        table["level"] = np.repeat(self._options.levels, len(self._clusters))
        for name, values in self._values.items():
            table[name] = whole_numbers(values.ravel()) if name.endswith("_count") else values.ravel()
        table["verdict"], table["note"] = self._verdicts().ravel(), self._problems[repeats]
        return with_strata(table, self._columns.by, [clusters.keys[place] for place in clusters.stratum])

    def summary(self) -> pd.DataFrame:
        """Per stratum, group and level: the observed and the expected number of clusters outside.

        A simultaneous check has no expected number: its level holds for the group as a whole.
        """
        rows, keys, verdicts = [], [], self._verdicts()
        for (stratum, group), members in _trials(self._clusters, np.ones(len(self._clusters), bool)).items():
            for level, found in zip(self._options.levels, verdicts[:, members], strict=True):
                below, above, inside = (int((found == word).sum()) for word in (BELOW, ABOVE, INSIDE))
                checked = below + above + inside
                rows.append(
                    ({"group": group} if self._columns.group is not None else {})
                    | {"level": level, "checked": checked, "below": below, "above": above, "outside": below + above}
                    | {"expected_outside": math.nan if self._options.simultaneous else round(checked * (1 - level), 9)}
                    | {"share_outside": (below + above) / checked if checked else math.nan}
                    | {"unchecked": len(found) - checked}
                )
                keys.append(self._clusters.keys[stratum])
        return with_strata(pd.DataFrame(rows), self._columns.by, keys)

    def __repr__(self) -> str:
        return f"{self._brief().to_string(index=False, max_rows=60)}\n\n{self.summary().to_string(index=False)}"

    def _repr_html_(self) -> str:
        return str(self._brief().to_html(index=False, max_rows=60) + self.summary().to_html(index=False))

    def _brief(self) -> pd.DataFrame:
        hidden = {"both": [], "upper": ["lower", "lowest_count"], "lower": ["upper", "highest_count"]}
        noted = [] if self._problems.any() else ["note"]
        return self.to_frame().drop(columns=["time", "row", *hidden[self._options.side], *noted], errors="ignore")

    def _verdicts(self) -> Array:
        lowest, highest, count = self._values["lowest_count"], self._values["highest_count"], self._clusters.count
        words = np.select([np.isnan(lowest), count > highest, count < lowest], [NO_LIMITS, ABOVE, BELOW], INSIDE)
        return np.where(_in_use(self._clusters), words, self._clusters.role)


def shape_new(frame: pd.DataFrame, columns: Columns, **given: Any) -> tuple[Clusters, Columns, list[str]]:
    """Shape new data as the history was shaped, but for what is `given`."""
    exposure = "size" if columns.proportion else "offset"
    for name in given:
        arguments.choice("An option of check", name, ("count", exposure, "cluster", "time", "group", *_SELECTION))
    given = {name: value for name, value in given.items() if value is not None}

    def present(name: Any) -> bool:
        return name is not None and bool(frames.matches(frame.columns, name))

    positional = list(frame.columns) in ([0], [0, 1])
    offset = given.get(exposure, None if positional and frame.shape[1] == 2 else columns.offset)
    if isinstance(offset, str) and not present(offset):
        raise InputError(
            f"The new counts have no {exposure}: there is no column {offset!r}, and a count cannot be judged without "
            f"it. Add the column, or give {exposure} as another column's name or as one number for all rows."
        )
    columns = replace(
        columns,
        count=given.get("count", None if positional else columns.count),
        offset=offset,
        cluster=shaping.as_names(given.get("cluster", columns.cluster)),
        time=given.get("time", columns.time if present(columns.time) else None),
        group=given.get("group", columns.group if present(columns.group) else None),
    )
    columns = shaping.name_columns(frame, columns)
    clusters, notes = shaping.shape(frame, columns, new=True, **{n: given[n] for n in _SELECTION if n in given})
    for note in notes:
        warn(note)
    return clusters, columns, list(map(str, notes))


def check_clusters(
    clusters: Clusters,
    columns: Columns,
    strata: list[Stratum],
    options: Options,
    simultaneous: str | None,
    notes: list[str],
    source: dict[str, Any],
) -> Check:
    check_simultaneous(simultaneous, options.method)
    known = {tuple(map(str, stratum.key)): stratum for stratum in strata}
    names = ("expected", "lower", "upper", "lowest_count", "highest_count")
    values = np.full((len(names), len(options.levels), len(clusters)), np.nan)
    problems = np.full(len(clusters), "", dtype=object)
    unchecked: dict[str, PredintWarning] = {}
    for (place, _), members in _trials(clusters, _in_use(clusters)).items():
        key = clusters.keys[place]
        stratum = known.get(tuple(map(str, key)), Stratum(key, 0, None, problem="The baseline has no such stratum."))
        for together in [members] if simultaneous else [[member] for member in members]:
            try:
                found = stratum.at(clusters.offset[together].tolist(), simultaneous)
            except FitError as error:
                problems[together] = str(error)
                text = f"{stratum_name(columns.by, key)}{': ' if key else ''}Some rows were not checked. {error}"
                unchecked[text] = DataWarning(text)
                continue
            rows = [[(x.expected, x.lower, x.upper, *x.covered(options.proportion)) for x in each] for each in found]
            values[:, :, together] = np.transpose(rows)
    for warning in unchecked.values():
        warn(warning)
    options = replace(options, simultaneous=simultaneous)
    notes = [*source.get("warnings", []), *notes, *unchecked]
    return Check(clusters, columns, options, dict(zip(names, values, strict=True)), problems, notes, source)


def _in_use(clusters: Clusters) -> Array:
    return np.asarray((clusters.role == BASELINE) | (clusters.role == CURRENT))


def _trials(clusters: Clusters, mask: Array) -> dict[tuple[int, str], list[int]]:
    members = defaultdict(list)
    for place in np.flatnonzero(mask).tolist():
        members[int(clusters.stratum[place]), clusters.group[place]].append(place)
    return members
