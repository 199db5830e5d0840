"""A simulation as people read it."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

from predint_py._vocabulary import percent
from predint_py.messages import Counted, Listed, Message
from predint_py.present import ABSENT, DisplayTable, Document, figure, span
from predint_py.simulation.result import Simulation
from predint_py.stats.endpoints import Endpoint, named


def simulation_document(study: Simulation) -> Document:
    """Return a line for each cell and method. What all cells share is said once, above the table."""
    frame = study.to_frame()
    shared = []
    varying = {}
    for name, values in _design(frame, named(study.kind)).items():
        if len(set(values)) == 1:
            shared.append(f"{name} {values[0]}")
        else:
            varying[name.capitalize()] = values
    if "Stratum" in varying:  # The name stands for the stratum's design, which the table of its limits shows.
        varying = {"Stratum": varying["Stratum"]}
    side = frame["side"].iloc[0]
    title = Message(
        "simulation-title",
        "Future results against {level} {limits}, in per cent, from {histories} each: {design}.",
        level=percent(frame["level"].iloc[0]),
        limits="limits" if side == "both" else f"{side} limits",
        histories=Counted(int(frame["histories"].iloc[0]), "history", "histories"),
        design=Listed([*shared, f"seed {study.seed}"], last=", "),
    )
    note = Message("simulation-note", "Error is the Monte Carlo error of the share inside. A lower score is better.")
    return Document.of(title, DisplayTable.of(varying | _measures(frame, side)).without_empty_columns(), note)


def _design(frame: pd.DataFrame, endpoint: Endpoint) -> dict[str, list[str]]:
    """Return the columns that describe each row's true model and design, as text, by their headings."""
    design = {}
    if "stratum" in frame:
        design["stratum"] = frame["stratum"].tolist()
    design["true model"] = frame["true_model"].tolist()
    design["clusters"] = [str(number) for number in frame["clusters"]]
    design["proportion" if endpoint.is_proportion else "mean"] = [figure(mean) for mean in frame["mean"]]
    # A dispersion just over 1 gets a further digit, so that 1.001 does not read as 1, which is no overdispersion.
    design["dispersion"] = [figure(value, 4 if value < 1.01 else 3) for value in frame["dispersion"]]
    offsets = []
    for low, high in zip(frame["offset_min"], frame["offset_max"], strict=True):
        offsets.append(figure(low) if low == high else span(figure(low), figure(high)))
    design[endpoint.offset_option] = offsets
    return design


def _measures(frame: pd.DataFrame, side: str) -> dict[str, Any]:
    """Return the columns that say how each method did."""
    columns = {
        "Method": frame["method"],
        "Inside": _per_cent(frame["coverage"]),
        "Error": _per_cent(frame["coverage_mc_se"]),
    }
    if side == "both":
        columns["Below"] = _per_cent(1 - frame["lower_coverage"])
        columns["Above"] = _per_cent(1 - frame["upper_coverage"])
    columns["Width"] = frame["mean_width"]
    columns["Score"] = frame["interval_score"]
    if frame["not_fitted"].any():
        columns["Not fitted"] = _per_cent(frame["not_fitted"])
    return columns


def _per_cent(shares: Iterable[float]) -> list[str]:
    """Return shares in per cent, to one decimal. The format's "z" keeps a rounding error from showing as -0.0."""
    return [ABSENT if math.isnan(share) else f"{100 * share:z.1f}" for share in shares]
