"""The result of `control_limits`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from predint_py._files import PathLike
from predint_py._inputs import arguments, frames
from predint_py._typing import Progress
from predint_py.errors import DataWarning, FitError, InputError, PredintWarning, warn
from predint_py.limits.check import Check, check_clusters, shape_new
from predint_py.limits.clusters import Clusters, Columns, stratum_name, whole_numbers, with_strata
from predint_py.limits.estimator import Limit
from predint_py.limits.options import Options
from predint_py.limits.stratum import Stratum

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(repr=False, eq=False)
class ControlLimits:
    """Limits with the history, options and seed that they come from. Made by `control_limits` or `load_limits`."""

    _clusters: Clusters
    _columns: Columns
    _model: str
    _options: Options
    _seed: int
    _strata: list[Stratum]
    _notes: list[PredintWarning]
    _source: dict[str, Any]
    _software: dict[str, str]
    _selection: dict[str, Any] = field(default_factory=dict)  # the remaining arguments, as plain data, for the record

    @property
    def seed(self) -> int:
        """Passed as `rng`, it gives these limits again."""
        return self._seed

    @property
    def warnings(self) -> list[str]:
        return [str(warning) for warning in self._warnings()]

    @property
    def data(self) -> pd.DataFrame:
        """One row per cluster, with its role: baseline, current, excluded or missing."""
        return self._clusters.to_frame(self._columns)

    @property
    def estimates(self) -> pd.DataFrame:
        """One row per stratum, with its number of clusters and the fitted parameters."""
        rows = [{"clusters": s.clusters, **(s.estimator.estimates if s.estimator else {})} for s in self._strata]
        return with_strata(pd.DataFrame(rows), self._columns.by, [stratum.key for stratum in self._strata])

    def to_frame(self) -> pd.DataFrame:
        """One row per stratum, level and offset. `lower` and `upper` are counts, and are not clipped."""
        return self._table([(stratum, stratum.limits, stratum.problem) for stratum in self._strata])

    def at(self, new_offset: Any) -> pd.DataFrame:
        """The same table for other offsets or sizes, from the same resamples."""
        offsets = arguments.exposures("new_offset", new_offset, sizes=self._columns.proportion).tolist()
        parts = []
        with self._passing_on_warnings():
            for stratum in self._strata:
                try:
                    parts.append((stratum, stratum.at(offsets, self._options.simultaneous), ""))
                except FitError as error:
                    if not self._columns.by:
                        raise
                    parts.append((stratum, [], str(error)))
        return self._table(parts)

    def check(self, new: Any = None, *, simultaneous: str | None = None, **columns: Any) -> Check:
        """Give each new cluster limits for its own offset, and a verdict. The limits never move.

        Parameters
        ----------
        new
            A table like the history's. The default is the rows after the baseline period, or else the history.
        simultaneous
            "within" or "between", to check each stratum (and `group`) as a whole. The default is as for the limits.
        **columns
            `count`, `offset` or `size`, `cluster`, `time` and `group` where they differ from the history's;
            `exclude`, `missing` and `totals` as for `control_limits`.
        """
        simultaneous = simultaneous or self._options.simultaneous
        source = {}
        if new is not None:
            frame = frames.as_frame(new, "new")
            clusters, found, notes = shape_new(frame, self._columns, **columns)
            source = frames.source(frame)
        elif columns:
            raise InputError(f"{', '.join(columns)} can only be given together with new data.")
        elif self._clusters.later.any():
            clusters, found, notes = self._clusters.where(self._clusters.later), self._columns, []
        else:
            return self.check_history()
        with self._passing_on_warnings():
            return check_clusters(clusters, found, self._strata, self._options, simultaneous, notes, source)

    def check_history(self) -> Check:
        """Check each historical cluster against its pointwise limits."""
        history = self._clusters.where(~self._clusters.later)
        with self._passing_on_warnings():
            return check_clusters(history, self._columns, self._strata, self._options, None, [], {})

    def chart(self, path: PathLike | None = None, *, new: Any = None, kind: str = "auto", ax: Any = None) -> Figure:
        """Draw a control chart, and save it if `path` ends in .png, .svg or .pdf.

        Parameters
        ----------
        new
            New data to show, or the result of `check`.
        kind
            "history" (history and current study side by side), "steps" (panels per group), "funnel" or
            "overview". "auto" is "steps" where there are groups, and otherwise "history".
        ax
            Matplotlib axes to draw on, one for each panel.
        """
        from predint_py.charts.draw import draw_chart

        return draw_chart(self, self._current(new), kind, path, ax)

    def report(
        self,
        path: PathLike | None = None,
        *,
        new: Any = None,
        title: str | None = None,
        progress: Progress | None = None,
    ) -> str:
        """Return a self-contained HTML report, and write it to `path` if given. `new` is as for `chart`."""
        from predint_py.report.render import render_report

        return render_report(self, self._current(new), path, title, progress)

    def save(self, path: PathLike) -> None:
        """Write a baseline file for `load_limits`: data, options, seed and results."""
        from predint_py.limits.baseline import save_limits

        save_limits(self, path)

    def __repr__(self) -> str:
        return f"{self._title()}\n{self._brief().to_string(index=False, max_rows=60, float_format='{:.6g}'.format)}"

    def _repr_html_(self) -> str:
        return str(self._brief().to_html(index=False, max_rows=60))

    def _title(self, of_check: Options | None = None) -> str:
        options = of_check or self._options
        scope = f"simultaneous ({options.simultaneous})" if options.simultaneous else "pointwise"
        sides = "limits" if options.side == "both" else f"{options.side} limits"
        title = " ".join(filter(None, [options.method, self._model, f"{sides}, {scope}"]))
        resampling = f"; {options.nboot:,} resamples, seed {self.seed}" if options.method == "calibrated" else ""
        return title[0].upper() + title[1:] + resampling

    def _brief(self) -> pd.DataFrame:
        table = self.to_frame()
        sides = {"both": ["lower", "upper"]}.get(self._options.side, [self._options.side])
        counts = [{"lower": "lowest_count", "upper": "highest_count"}[side] for side in sides]
        errors = [f"{side}_mc_se" for side in sides if self._options.method == "calibrated"]
        problems = ["note"] if any(stratum.problem for stratum in self._strata) else []
        strata = list(table.columns[: len(self._columns.by)])
        return table[[*strata, "level", "offset", "expected", *sides, *counts, *errors, *problems]]

    def _current(self, new: Any) -> Check | None:
        if isinstance(new, Check):
            return new
        return self.check(new) if new is not None or self._clusters.later.any() else None

    def _warnings(self, *, of_reader: bool = True) -> list[PredintWarning]:
        found: list[PredintWarning] = [DataWarning(text) for text in self._source.get("warnings", []) if of_reader]
        found += self._notes
        for stratum in self._strata:
            where = f"{stratum_name(self._columns.by, stratum.key)}: " if self._columns.by else ""
            found += [type(warning)(f"{where}{warning}") for warning in stratum.warnings]
            if stratum.problem:
                found.append(DataWarning(f"{where}No limits. {stratum.problem}"))
        return found

    @contextmanager
    def _passing_on_warnings(self) -> Iterator[None]:
        known = set(self.warnings)
        yield
        for warning in self._warnings():
            if str(warning) not in known:
                warn(warning)

    def _table(self, parts: Sequence[tuple[Stratum, list[list[Limit]], str]]) -> pd.DataFrame:
        options, rows, keys = self._options, [], []
        for stratum, by_offset, problem in parts:
            by_offset = by_offset or [[Limit(level, *[math.nan] * 7) for level in options.levels]]
            note = problem or " ".join(map(str, stratum.warnings))
            for place in range(len(options.levels)):
                for levels in by_offset:
                    rows.append(self._row(levels[place]) | {"clusters": stratum.clusters, "note": note})
                    keys.append(stratum.key)
        table: dict[str, Any] = {name: [row[name] for row in rows] for name in rows[0]}
        for name in ("lowest_count", "highest_count"):
            table[name] = whole_numbers(table[name])
        return with_strata(pd.DataFrame(table), self._columns.by, keys)

    def _row(self, limit: Limit) -> dict[str, Any]:
        lowest, highest = limit.covered(self._columns.proportion)
        return {
            "model": self._model,
            "method": self._options.method,
            "level": limit.level,
            "offset": limit.offset,
            "expected": limit.expected,
            "lower": limit.lower,
            "upper": limit.upper,
            "lowest_count": lowest,
            "highest_count": highest,
            "expected_rate": limit.expected / limit.offset,
            "lower_rate": limit.lower / limit.offset,
            "upper_rate": limit.upper / limit.offset,
            "se": limit.se,
            "lower_mc_se": limit.lower_mc_se,
            "upper_mc_se": limit.upper_mc_se,
            "side": self._options.side,
            "simultaneous": self._options.simultaneous or "pointwise",
        }
