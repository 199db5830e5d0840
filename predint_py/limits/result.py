"""The result of `control_limits`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from predint_py import _arguments as arguments
from predint_py._files import PathLike
from predint_py._typing import Progress
from predint_py.charts.views import KINDS
from predint_py.errors import FitError, InputError, warn
from predint_py.history.current import shape_new
from predint_py.history.recipe import READING, ROWS, Recipe, combined, given, options
from predint_py.limits import baseline, frames
from predint_py.limits.check import Check
from predint_py.limits.fitted import Fitted
from predint_py.limits.strata_overview import Overview
from predint_py.limits.verdicts import Verdicts, judge_history, judge_later, judge_new

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(repr=False, eq=False)
class ControlLimits:
    """Limits with the history, options and seed that they come from. Made by `control_limits` or `load_limits`."""

    _fitted: Fitted

    @property
    def seed(self) -> int:
        """Passed as `rng`, it gives these limits again."""
        return self._fitted.seed

    @property
    def recipe(self) -> Recipe:
        """How the history was read and shaped."""
        return self._fitted.history.recipe

    @property
    def warnings(self) -> list[str]:
        return [str(warning) for warning in self._fitted.warnings()]

    @property
    def data(self) -> pd.DataFrame:
        """One row per cluster, with its role: baseline, current, excluded or missing."""
        return self._fitted.history.clusters.to_frame(self.recipe)

    @property
    def ledger(self) -> pd.DataFrame:
        """One row for each row that was read: its place, its `fate`, the `reason`, and whether we `inferred` that.

        ``attrs["account"]`` says the same in one line.
        """
        return self._fitted.history.ledger_frame()

    @property
    def estimates(self) -> pd.DataFrame:
        """One row per stratum, with its number of clusters and the fitted parameters."""
        return frames.estimates(self._fitted)

    def to_frame(self) -> pd.DataFrame:
        """One row per stratum, level and offset. `lower` and `upper` are counts, and are not clipped."""
        return frames.limits(self._fitted)

    def at(self, new_offset: Any) -> pd.DataFrame:
        """The same table for other offsets or sizes, from the same resamples."""
        offsets = arguments.exposures("new_offset", new_offset, sizes=self._fitted.options.proportion).tolist()
        parts = []
        with self._fitted.passing_on_warnings():
            for stratum in self._fitted.strata:
                try:
                    parts.append((stratum, stratum.at(offsets, self._fitted.options.simultaneous), ""))
                except FitError as error:
                    if not self._fitted.by:
                        raise
                    parts.append((stratum, [], str(error)))
        return frames.limits(self._fitted, parts)

    def read_table(self, source: Any, *, recipe: Recipe | None = None, **reading: Any) -> pd.DataFrame:
        """Read new data for `check` as the history was read. The arguments are those of :func:`read_table`."""
        from predint_py.history.reading import read_new

        return read_new(source, self._fitted.history, combined(recipe, READING, **reading))

    def check(
        self,
        new: Any = None,
        *,
        simultaneous: str | None = None,
        strict: bool = False,
        recipe: Recipe | None = None,
        **columns: Any,
    ) -> Check:
        """Give each new cluster limits for its own offset, and a verdict. The limits never move.

        Parameters
        ----------
        new
            A table like the history's. The default is the rows after the baseline period, or else the history.
        simultaneous
            "within" or "between", to check each stratum (and `group`) as a whole. The default is as for the limits.
        strict
            Also fail where any current row was left out.
        recipe
            The same options as a :class:`Recipe`.
        **columns
            `count`, `count_as`, `offset` or `size`, `cluster`, `time`, `period` and `group` where they differ from
            the history's; `where`, `exclude`, `reason`, `missing` and `totals` as for `control_limits`.
        """
        fitted, simultaneous = self._fitted, simultaneous or self._fitted.options.simultaneous
        for name in columns:
            arguments.choice("An option of check", name, [each.name for each in options(ROWS)])
        own = combined(recipe, **columns)
        if new is None:
            if names := given(own, ROWS):
                raise InputError(f"{', '.join(names)} can only be given together with new data.")
            return Check(replace(judge_later(fitted, simultaneous) or judge_history(fitted), strict=strict))
        data = shape_new(new, fitted.history, own)
        for note in data.notes:
            warn(note)
        return Check(replace(judge_new(fitted, data, simultaneous), strict=strict))

    def check_history(self) -> Check:
        """Check each historical cluster against its pointwise limits."""
        return Check(judge_history(self._fitted))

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
        from predint_py.limits.chart_views import control_chart

        if arguments.choice("kind", kind, KINDS) == "overview":
            return Overview(self._fitted.history).chart(path, ax=ax)
        return draw_chart(control_chart(self._fitted, self._current(new), kind), path, ax)

    def report(
        self,
        path: PathLike | None = None,
        *,
        new: Any = None,
        title: str | None = None,
        progress: Progress | None = None,
    ) -> str:
        """Return a self-contained HTML report, and write it to `path` if given. `new` is as for `chart`."""
        from predint_py.limits.report_view import report
        from predint_py.report.render import render_report

        return render_report(report(self._fitted, self._current(new), title), path, progress)

    def save(self, path: PathLike) -> None:
        """Write a baseline file for `load_limits`: data, options, seed and results."""
        baseline.save(self._fitted, path)

    def __repr__(self) -> str:
        table = frames.brief(self._fitted).to_string(index=False, max_rows=60, float_format="{:.6g}".format)
        return f"{frames.title(self._fitted)}\n{table}"

    def _repr_html_(self) -> str:
        return str(frames.brief(self._fitted).to_html(index=False, max_rows=60))

    def _current(self, new: Any) -> Verdicts | None:
        if new is None:
            return judge_later(self._fitted, self._fitted.options.simultaneous)
        return (new if isinstance(new, Check) else self.check(new))._verdicts


def fitted_of(limits: ControlLimits) -> Fitted:
    """The state behind the public members, for the parts of this package that build on the door."""
    return limits._fitted
