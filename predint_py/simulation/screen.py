"""A simulation as people read it."""

from typing import Any

from predint_py._vocabulary import percent
from predint_py.messages import Counted, Listed, Message
from predint_py.present import ABSENT, DisplayTable, Screen, figure, span
from predint_py.simulation.result import Simulation
from predint_py.stats.endpoints import named


def simulation_screen(study: Simulation) -> Screen:
    """Return a line for each cell and method. What all cells share is said once, above the table."""
    frame, endpoint = study.to_frame(), named(study.kind)
    ranges = zip(frame["offset_min"], frame["offset_max"], strict=True)
    design = {
        "stratum": frame.get("stratum", []),
        "true model": frame["true_model"],
        "clusters": frame["clusters"].map(str),
        "proportion" if endpoint.ceiling(1) == 1 else "mean": frame["mean"].map(figure),
        "dispersion": frame["dispersion"].map(lambda value: figure(value, 4 if value < 1.01 else 3)),
        endpoint.offset_option: [
            figure(low) if low == high else span(figure(low), figure(high)) for low, high in ranges
        ],
    }
    shared = [f"{name} {next(iter(values))}" for name, values in design.items() if len(set(values)) == 1]
    varying = {name.capitalize(): list(values) for name, values in design.items() if len(set(values)) > 1}
    if "Stratum" in varying:  # Each has a design of its own, which its limits show.
        varying = {"Stratum": varying["Stratum"]}
    side, level = frame["side"].iloc[0], percent(frame["level"].iloc[0])
    measures = {
        "Method": frame["method"],
        "Inside": _per_cent(frame["coverage"]),
        "Error": _per_cent(frame["coverage_mc_se"]),
        **(
            {"Below": _per_cent(1 - frame["lower_coverage"]), "Above": _per_cent(1 - frame["upper_coverage"])}
            if side == "both"
            else {}
        ),
        "Width": frame["mean_width"],
        "Score": frame["interval_score"],
        **({"Not fitted": _per_cent(frame["not_fitted"])} if frame["not_fitted"].any() else {}),
    }
    title = Message(
        "simulation-title",
        "Future results against {level} {limits}, in per cent, from {histories} each: {design}.",
        level=level,
        limits="limits" if side == "both" else f"{side} limits",
        histories=Counted(int(frame["histories"].iloc[0]), "history", "histories"),
        design=Listed([*shared, f"seed {study.seed}"], last=", "),
    )
    note = Message("simulation-note", "Error is the Monte Carlo error of the share inside. A lower score is better.")
    return Screen(title, DisplayTable.of(varying | measures).without_empty_columns(), note)


def _per_cent(shares: Any) -> list[str]:
    return [f"{100 * share:z.1f}" if share == share else ABSENT for share in shares]
