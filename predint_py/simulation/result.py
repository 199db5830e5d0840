"""The result of a study, and its file. docs/formats.md describes that."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from predint_py._files import PathLike, read_document, write_document
from predint_py._typing import Floats
from predint_py.simulation.block import MEASURES
from predint_py.simulation.cells import Cell

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMAT, _VERSION = "predint-simulation", 1


@dataclass(repr=False, eq=False)
class Simulation:
    """Coverage by cell and method. Made by `simulate_coverage` or `load_simulation`."""

    _settings: dict[str, Any]
    _cells: list[Cell]
    _results: list[list[dict[str, Any]] | None]  # by cell and method; None for a cell that is still to do
    _software: dict[str, str]

    @property
    def seed(self) -> int:
        return int(self._settings["seed"])

    @property
    def complete(self) -> bool:
        return None not in self._results

    def to_frame(self) -> pd.DataFrame:
        """One row per finished cell and method.

        `coverage`, `lower_coverage` and `upper_coverage` are over the histories that could be fitted, and each has
        a Monte Carlo error (`_mc_se`). `mean_width` of an upper limit is counted from 0.
        """
        common = {name: self._settings[name] for name in ("level", "side", "histories", "nboot")}
        rows = [
            cell.labels() | {name: math.nan if value is None else value for name, value in row.items()} | common
            for cell, results in zip(self._cells, self._results, strict=True)
            for row in results or []
        ]
        return pd.DataFrame(rows)

    def chart(self, path: PathLike | None = None) -> Figure:
        """Coverage against the number of clusters, by method and mean. `path` may end in .png, .svg or .pdf."""
        from predint_py.charts.coverage import draw_coverage

        return draw_coverage(self.to_frame(), path)

    def save(self, path: PathLike) -> None:
        cells = [asdict(cell) | {"results": results} for cell, results in zip(self._cells, self._results, strict=True)]
        write_document(
            path, _FORMAT, _VERSION, {"software": self._software, "settings": self._settings, "cells": cells}
        )

    def __repr__(self) -> str:
        return repr(self.to_frame())

    def _repr_html_(self) -> str:
        return str(self.to_frame().to_html(index=False, max_rows=60))


def load_simulation(path: PathLike) -> Simulation:
    """Open a study that was saved or stored, finished or not."""
    content = read_document(path, _FORMAT, _VERSION)
    results = [cell.pop("results") for cell in content["cells"]]
    return Simulation(content["settings"], [Cell(**cell) for cell in content["cells"]], results, content["software"])


def summarise(methods: list[str], histories: Floats) -> list[dict[str, Any]]:
    """One row per method, from the measures of all histories of a cell."""
    rows = []
    for place, method in enumerate(methods):
        fitted = histories[~np.isnan(histories[:, place, 0]), place]
        row: dict[str, Any] = {"method": method}
        for name, values in zip(MEASURES, fitted.T, strict=True):
            known = bool(np.isfinite(values).all())
            row[name] = float(values.mean()) if known and len(values) else None
            row[f"{name}_mc_se"] = float(values.std(ddof=1) / len(values) ** 0.5) if known and len(values) > 1 else None
        rows.append(row | {"not_fitted": (len(histories) - len(fitted)) / len(histories)})
    return rows
