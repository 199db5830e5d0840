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
from predint_py.tables.recipe import HISTORY, ROWS, Recipe, endpoint_of
from predint_py.tables.recipe import options as recipe_options
from predint_py.tables.shaping.clusters import Clusters, with_strata
from predint_py.tables.shaping.shape import Observations, shape
from predint_py.tables.sources import table_and_recipe

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Overview:
    """The mean and the dispersion of each stratum. It is made by :func:`overview`."""

    _shaped: Observations

    @property
    def ledger(self) -> pd.DataFrame:
        """One row for each row that was read: its place, its `fate`, the `reason`, and whether we `inferred` that.

        ``attrs["account"]`` says the same in one line.
        """
        return self._shaped.ledger_frame()

    def to_frame(self) -> pd.DataFrame:
        """Return each stratum's number of clusters, its mean per unit of offset, and its dispersion.

        The dispersion is the variance between clusters, over what sampling within them would give. It may be under 1.
        """
        return with_strata(_estimates(self._shaped), self._shaped.recipe.by, self._shaped.clusters.keys)

    def chart(self, path: PathLike | None = None, *, ax: Any = None) -> Figure:
        """Draw dispersion against mean, as :meth:`ControlLimits.chart` draws."""
        from predint_py.present.charts.draw import draw_overview

        return draw_overview(strata_view(self._shaped), path, ax)

    def __repr__(self) -> str:
        return str(self.to_frame().to_string(index=False))

    def _repr_html_(self) -> str:
        return str(self.to_frame().to_html(index=False))


@shows_options(*recipe_options(ROWS, HISTORY))
def overview(
    data: Any, count: Any = None, offset: Any = None, *, recipe: Recipe | None = None, **shaping: Any
) -> Overview:
    """Estimate the mean and the dispersion of each stratum. The arguments are those of `control_limits`."""
    shaped = shape(*table_and_recipe(data, recipe, count=count, offset=offset, **shaping))
    for note in shaped.notes:
        warn(note)
    return Overview(shaped)


def strata_view(shaped: Observations) -> Strata:
    """Return what the chart of an overview shows."""
    table, recipe, endpoint = _estimates(shaped), shaped.recipe, endpoint_of(shaped.recipe)
    unit = f" per unit of {recipe.offset}" if isinstance(recipe.offset, str) else ""
    return Strata(
        names=tuple(" ".join(map(str, key)) for key in shaped.clusters.keys),
        mean=table["mean"].to_numpy(),
        dispersion=table["dispersion"].to_numpy(),
        mean_title=f"Estimated mean{unit}" if math.isinf(endpoint.ceiling(1.0)) else f"Estimated {endpoint.name}",
    )


def _estimates(shaped: Observations) -> pd.DataFrame:
    endpoint, rows = endpoint_of(shaped.recipe), []
    for place in range(len(shaped.clusters.keys)):
        history, mean = shaped.clusters.history(place), math.nan
        if len(history):
            mean = endpoint.rate(endpoint.overall(history.value, history.offset), history.offset.sum())
        try:
            rows.append((len(history), mean, _dispersion(endpoint, history, mean), ""))
        except FitError as error:
            rows.append((len(history), mean, math.nan, str(error)))
    return pd.DataFrame(rows, columns=["clusters", "mean", "dispersion", "note"])


def _dispersion(endpoint: Endpoint, history: Clusters, mean: float) -> float:
    """Return the variance between the clusters, over what sampling within them would give."""
    if endpoint.default_model:
        check_history(history.value, history.offset, endpoint)
        return float(get_model(endpoint.default_model).fit(history.value[None], history.offset)["phi"][0])
    check_clusters(history.value)
    if not history.within.any():
        raise FitError(Message("no-spread-within", "The spread of subjects within each {term.cluster} is not known."))
    residuals = endpoint.residuals(history.value, mean, history.offset)
    return float(residuals @ residuals / (len(history) - 1) / (history.within.sum() / history.within_df.sum()))
