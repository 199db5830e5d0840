"""Mean and dispersion of every stratum, as in figures 2 and 3 of Menssen et al. (2025)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from predint_py._files import PathLike
from predint_py._options import shows_options
from predint_py.charts.views import Strata
from predint_py.endpoints import COUNT, PROPORTION
from predint_py.errors import FitError, warn
from predint_py.history.recipe import HISTORY, ROWS, Recipe, combined
from predint_py.history.recipe import options as recipe_options
from predint_py.history.shaping.clusters import with_strata
from predint_py.history.shaping.shape import Shaped, shape
from predint_py.methods.usable import check_history
from predint_py.models.quasi_binomial import QuasiBinomial
from predint_py.models.quasi_poisson import QuasiPoisson

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Overview:
    """Made by :func:`overview`."""

    _shaped: Shaped

    @property
    def ledger(self) -> pd.DataFrame:
        """One row for each row that was read: its place, its `fate`, the `reason`, and whether we `inferred` that.

        ``attrs["account"]`` says the same in one line.
        """
        return self._shaped.ledger_frame()

    def to_frame(self) -> pd.DataFrame:
        """Per stratum: clusters, mean per unit of offset, and Pearson's dispersion, which is not floored at 1."""
        return with_strata(_estimates(self._shaped), self._shaped.recipe.by, self._shaped.clusters.keys)

    def chart(self, path: PathLike | None = None, *, ax: Any = None) -> Figure:
        """Draw dispersion against mean, as :meth:`ControlLimits.chart` draws."""
        from predint_py.charts.draw import draw_overview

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
    shaped = shape(data, combined(recipe, count=count, offset=offset, **shaping))
    for note in shaped.notes:
        warn(note)
    return Overview(shaped)


def strata_view(shaped: Shaped) -> Strata:
    table, recipe = _estimates(shaped), shaped.recipe
    unit = f" per unit of {recipe.offset}" if isinstance(recipe.offset, str) else ""
    return Strata(
        names=tuple(" ".join(map(str, key)) for key in shaped.clusters.keys),
        mean=table["mean"].to_numpy(),
        dispersion=table["dispersion"].to_numpy(),
        mean_title=f"Estimated mean{unit}" if recipe.size is None else "Estimated proportion",
    )


def _estimates(shaped: Shaped) -> pd.DataFrame:
    proportion = shaped.recipe.size is not None
    model = QuasiBinomial() if proportion else QuasiPoisson()
    rows = []
    for place in range(len(shaped.clusters.keys)):
        history = shaped.clusters.history(place)
        mean = history.value.sum() / history.offset.sum() if len(history) else math.nan
        try:
            check_history(history.value, history.offset, PROPORTION if proportion else COUNT)
            rows.append((len(history), mean, model.fit(history.value[None], history.offset)["phi"][0], ""))
        except FitError as error:
            rows.append((len(history), mean, math.nan, str(error)))
    return pd.DataFrame(rows, columns=["clusters", "mean", "dispersion", "note"])
