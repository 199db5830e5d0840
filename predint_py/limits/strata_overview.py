"""Mean and dispersion of every stratum, as in figures 2 and 3 of Menssen et al. (2025)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from predint_py._files import PathLike
from predint_py._inputs.history import check_history
from predint_py.errors import FitError, warn
from predint_py.limits.clusters import Clusters, Columns, with_strata
from predint_py.limits.control import make_columns, prepare
from predint_py.models.quasi_binomial import QuasiBinomial
from predint_py.models.quasi_poisson import QuasiPoisson

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Overview:
    """Made by :func:`overview`."""

    _clusters: Clusters
    _columns: Columns

    def to_frame(self) -> pd.DataFrame:
        """Per stratum: clusters, mean per unit of offset, and Pearson's dispersion, which is not floored at 1."""
        return with_strata(self._estimates(), self._columns.by, self._clusters.keys)

    def chart(self, path: PathLike | None = None, *, ax: Any = None) -> Figure:
        """Draw dispersion against mean, as :meth:`ControlLimits.chart` draws."""
        from predint_py.charts.draw import draw_overview

        return draw_overview(self, path, ax)

    def __repr__(self) -> str:
        return str(self.to_frame().to_string(index=False))

    def _repr_html_(self) -> str:
        return str(self.to_frame().to_html(index=False))

    def _estimates(self) -> pd.DataFrame:
        model = QuasiBinomial() if self._columns.proportion else QuasiPoisson()
        rows = []
        for place in range(len(self._clusters.keys)):
            history = self._clusters.history(place)
            mean = history.count.sum() / history.offset.sum() if len(history) else math.nan
            try:
                check_history(history.count, history.offset, proportion=self._columns.proportion)
                rows.append((len(history), mean, model.fit(history.count[None], history.offset)["phi"][0], ""))
            except FitError as error:
                rows.append((len(history), mean, math.nan, str(error)))
        return pd.DataFrame(rows, columns=["clusters", "mean", "dispersion", "note"])


def overview(
    data: Any,
    count: Any = None,
    offset: Any = None,
    *,
    size: Any = None,
    by: Any = None,
    cluster: Any = None,
    time: Any = None,
    baseline: Any = None,
    exclude: Any = None,
    missing: str = "error",
    totals: str = "error",
) -> Overview:
    """Estimate the mean and the dispersion of each stratum. The arguments are those of `control_limits`."""
    columns = make_columns(count, offset, size, by=by, cluster=cluster, time=time)
    clusters, columns, notes, _ = prepare(
        data, columns, baseline=baseline, exclude=exclude, missing=missing, totals=totals
    )
    for note in notes:
        warn(note)
    return Overview(clusters, columns)
