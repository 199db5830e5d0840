"""The result of a study, and its file. docs/formats.md describes that."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from predint_py._files import PathLike, read_document, write_document
from predint_py._outputs import SIMULATION, check_output
from predint_py._typing import Floats
from predint_py.simulation.cells import Cell
from predint_py.simulation.measures import MEASURES
from predint_py.simulation.software import Software

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMAT, _VERSION = "predint-simulation", 2


@dataclass(repr=False, eq=False)
class Simulation:
    """Coverage and interval score by cell and method. Made by `simulate_coverage` or `load_simulation`."""

    _settings: dict[str, Any]
    _cells: list[Cell]
    _results: list[list[dict[str, Any]] | None]  # by cell and method; None for a cell that is still to do
    _software: Software

    @property
    def seed(self) -> int:
        """The seed that gives this study again."""
        return int(self._settings["seed"])

    @property
    def complete(self) -> bool:
        """Whether every cell is finished."""
        return None not in self._results

    @property
    def kind(self) -> str:
        """Whether the study is of a "count", a "proportion" or a "measurement"."""
        return str(self._settings["kind"])

    @property
    def software(self) -> list[dict[str, str]]:
        """The versions that began the study, and after them any others that ran part of it."""
        return [dict(versions) for versions in self._software.all()]

    def to_frame(self) -> pd.DataFrame:
        """Return one row per finished cell and method.

        `coverage`, `lower_coverage` and `upper_coverage` are over the histories that could be fitted, and each has
        a Monte Carlo error (`_mc_se`). `mean_width` of a count's upper limit is counted from 0.

        `interval_score` is the mean distance from the lowest to the highest count inside, plus 2 / alpha times the
        distance by which the future count is outside. For one side it is the quantile score divided by alpha.
        Lower is better. For proportions, `mean` is the proportion, offsets are sizes, and widths and scores are counts.
        """
        common = {name: self._settings[name] for name in ("level", "side", "histories", "nboot")}
        rows = []
        for cell, results in zip(self._cells, self._results, strict=True):
            for result in results or []:
                measures = {name: math.nan if value is None else value for name, value in result.items()}
                rows.append(cell.labels() | measures | common)
        table = pd.DataFrame(rows)
        # The scores come last, so that the columns of the first release keep their places.
        return table[sorted(table, key=lambda name: name.startswith("interval_score"))]

    def chart(self, path: PathLike | None = None) -> Figure:
        """Draw coverage against the number of clusters, by method and mean. `path` may end in .png, .svg or .pdf."""
        from predint_py.present.charts.coverage import coverage_chart
        from predint_py.present.charts.draw import draw_chart

        return draw_chart(coverage_chart(self.to_frame(), proportion=self.kind == "proportion"), path, None)

    def save(self, path: PathLike) -> None:
        """Write the study to a file that `load_simulation` opens."""
        check_output(path, SIMULATION)
        cells = [asdict(cell) | {"results": results} for cell, results in zip(self._cells, self._results, strict=True)]
        software = {"software": self._software.first, "other_software": self._software.others}
        write_document(path, _FORMAT, _VERSION, software | {"settings": self._settings, "cells": cells})

    def __repr__(self) -> str:
        return repr(self.to_frame())

    def _repr_html_(self) -> str:
        return str(self.to_frame().to_html(index=False, max_rows=60))


def load_simulation(path: PathLike) -> Simulation:
    """Open a study that was saved or stored, finished or not."""
    content = read_document(path, _FORMAT, _VERSION)
    if content["version"] == 1:
        _from_version_1(content)
    results = [cell.pop("results") for cell in content["cells"]]
    software = Software(content["software"], content["other_software"])
    return Simulation(content["settings"], [Cell(**cell) for cell in content["cells"]], results, software)


def _from_version_1(content: dict[str, Any]) -> None:
    """Add what a file of format version 1 lacks: the scores, the other software, and the kind of data.

    The kind is guessed from the name of the first true model, which may be wrong for a plugin's. A study that is
    resumed takes the kind from its true model again.
    """
    content["other_software"] = []
    proportion = content["cells"][0]["true_model"] in ("quasi-binomial", "beta-binomial")
    content["settings"]["kind"] = "proportion" if proportion else "count"
    for cell in content["cells"]:
        for row in cell["results"] or []:
            row |= {"interval_score": None, "interval_score_mc_se": None}


def summarise(methods: list[str], histories: Floats) -> list[dict[str, Any]]:
    """Return one row per method, from the measures of a cell, which come by history, method and measure.

    A measure is its mean over the histories that could be fitted. Its Monte Carlo error is the standard error of that
    mean, SD / sqrt(histories). Both are None, which JSON can hold, if any value is not finite.
    """
    rows = []
    for place, method in enumerate(methods):
        coverages = histories[:, place, MEASURES.index("coverage")]  # NaN marks a history that was not fitted.
        fitted = histories[~np.isnan(coverages), place]
        row: dict[str, Any] = {"method": method}
        for name, values in zip(MEASURES, fitted.T, strict=True):
            row[name] = row[f"{name}_mc_se"] = None
            if len(values) and np.isfinite(values).all():
                row[name] = float(values.mean())
                if len(values) > 1:
                    row[f"{name}_mc_se"] = float(values.std(ddof=1) / len(values) ** 0.5)
        row["not_fitted"] = (len(histories) - len(fitted)) / len(histories)
        rows.append(row)
    return rows
