"""Mean and dispersion of every stratum, as in figures 2 and 3 of Menssen et al. (2025)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from predint_py._files import PathLike
from predint_py._options import shows_options
from predint_py.errors import FitError, warn
from predint_py.messages import Message
from predint_py.present.charts.views import Strata
from predint_py.stats.endpoints import Endpoint
from predint_py.stats.methods.history import check_clusters, check_history
from predint_py.stats.models.registry import get_model
from predint_py.tables.observations import Clusters, Observations, with_strata
from predint_py.tables.reading import table_and_recipe
from predint_py.tables.recipe import HISTORY, ROWS, Recipe
from predint_py.tables.recipe import options as recipe_options
from predint_py.tables.shaping.shape import shape_history
from predint_py.tables.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Overview:
    """The mean and the dispersion of each stratum. It is made by :func:`overview`."""

    _history: Observations

    @property
    def ledger(self) -> pd.DataFrame:
        """One row for each row that was read: its place, its `fate`, the `reason`, and whether we `inferred` that.

        ``attrs["account"]`` says the same in one line.
        """
        return self._history.ledger_frame()

    def to_frame(self) -> pd.DataFrame:
        """Return each stratum's number of clusters, its mean per unit of offset, and its dispersion.

        The dispersion is the variance between clusters, over what sampling within them would give. It may be under 1.
        """
        return with_strata(_estimates(self._history), self._history.recipe.by, self._history.clusters.keys)

    def chart(self, path: PathLike | None = None, *, ax: Any = None) -> Figure:
        """Draw dispersion against mean, as :meth:`ControlLimits.chart` draws."""
        from predint_py.present.charts.draw import draw_chart
        from predint_py.present.charts.overview import overview_chart

        return draw_chart(overview_chart(strata_view(self._history)), path, ax)

    def __repr__(self) -> str:
        return str(self.to_frame().to_string(index=False))

    def _repr_html_(self) -> str:
        return str(self.to_frame().to_html(index=False))


@shows_options(*recipe_options(ROWS, HISTORY))
def overview(
    data: Any, count: Any = None, offset: Any = None, *, recipe: Recipe | None = None, **shaping: Any
) -> Overview:
    """Estimate the mean and the dispersion of each stratum. The arguments are those of `control_limits`."""
    data, recipe = table_and_recipe(data, recipe, count=count, offset=offset, **shaping)
    history = shape_history(Table.of(data), recipe)
    for note in history.notes:
        warn(note)
    return Overview(history)


def strata_view(history: Observations) -> Strata:
    """Return what the chart of an overview shows."""
    estimates = _estimates(history)
    if history.endpoint.is_proportion:
        mean_title = f"Estimated {history.endpoint.name}"
    elif isinstance(history.recipe.offset, str):  # The offset is a column, and not one number for all rows.
        mean_title = f"Estimated mean per unit of {history.recipe.offset}"
    else:
        mean_title = "Estimated mean"
    return Strata(
        names=tuple(" ".join(map(str, key)) for key in history.clusters.keys),
        mean=estimates["mean"].to_numpy(),
        dispersion=estimates["dispersion"].to_numpy(),
        mean_title=mean_title,
    )


def _estimates(history: Observations) -> pd.DataFrame:
    """Return a row for each stratum. Where its dispersion cannot be estimated, the note says why."""
    endpoint = history.endpoint
    rows = []
    for stratum in range(len(history.clusters.keys)):
        clusters = history.clusters.history(stratum)
        mean = math.nan
        if len(clusters):
            mean = endpoint.rate(endpoint.overall(clusters.value, clusters.offset), clusters.offset.sum())
        try:
            rows.append((len(clusters), mean, _dispersion(endpoint, clusters, mean), ""))
        except FitError as error:
            rows.append((len(clusters), mean, math.nan, str(error)))
    return pd.DataFrame(rows, columns=["clusters", "mean", "dispersion", "note"])


def _dispersion(endpoint: Endpoint, history: Clusters, mean: float) -> float:
    """Return the variance between the clusters, over what sampling within them would give.

    For counts and proportions that is the default model's phi. For measurements it is the ratio of the mean squares
    between and within the clusters, as in a one-way analysis of variance.

    Raises FitError if the history is too short or lacks what the estimate needs.
    """
    if endpoint.default_model:  # Only counts and proportions have one.
        check_history(history.value, history.offset, endpoint)
        histories = history.value[None]  # A model fits many histories at once, one in each row.
        estimates = get_model(endpoint.default_model).fit(histories, history.offset)
        return float(estimates["phi"][0])
    check_clusters(history.value)
    if not history.within.any():
        raise FitError(Message("no-spread-within", "The spread of subjects within each {term.cluster} is not known."))
    residuals = endpoint.residuals(history.value, mean, history.offset)
    between = residuals @ residuals / (len(history) - 1)
    within = history.within.sum() / history.within_df.sum()
    return float(between / within)
