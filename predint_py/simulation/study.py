"""`simulate_coverage`: from its arguments to a finished study."""

from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py._files import PathLike
from predint_py._typing import Progress
from predint_py.errors import refusal
from predint_py.messages import Listed
from predint_py.results.limits.result import ControlLimits, fitted_of
from predint_py.simulation.cells import Cell, grid, like_limits
from predint_py.simulation.methods import parse_method
from predint_py.simulation.plan import GRID, make_plan
from predint_py.simulation.result import Simulation, load_simulation
from predint_py.simulation.running import run
from predint_py.simulation.software import Software
from predint_py.simulation.truths import Truth
from predint_py.stats.methods.options import make_seed
from predint_py.stats.methods.registry import CALIBRATED, MEAN_AND_SD, PREDICTIVE, SIMPLE
from predint_py.stats.models.base import Model
from predint_py.tables.recipe import as_names

_MAX_HISTORIES = 10**6


def simulate_coverage(
    true_model: str | Model | Sequence[str | Model] | None = None,
    methods: Any = None,
    *,
    clusters: int | Sequence[int] | None = None,
    mean: float | Sequence[float] | None = None,
    dispersion: float | Sequence[float] | None = None,
    params: Mapping[str, float] | Sequence[Mapping[str, float]] | None = None,
    offset: float | Sequence[float] | None = None,
    offset_range: Any = None,
    new_offset: float | Sequence[float] | None = None,
    size: int | Sequence[int] | None = None,
    size_range: Any = None,
    new_size: int | Sequence[int] | None = None,
    like: ControlLimits | None = None,
    preset: str | None = None,
    level: float | None = None,
    side: str | None = None,
    histories: int | None = None,
    nboot: int = 10_000,
    rng: int | np.random.Generator | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    store: PathLike | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Measure how often limits cover a future result, over every combination of the given values.

    Parameters
    ----------
    true_model
        One or more models that the data come from. The default is quasi-poisson, or with a size quasi-binomial.
        "normal" gives measurements, whose studies and subjects both vary normally.
    methods
        A list of methods' names, "simple:MODEL", "calibrated:MODEL", "predictive:MODEL", model objects, and names of R
        functions such as "neg_bin_pi". "default" is what `control_limits` chooses for each history. Any other is
        measured alone: a history that it refuses counts as not fitted. Without a list, counts get each true model's
        simple and calibrated limits, and measurements get predictive limits and mean-sd.
    clusters, mean, dispersion
        The size of a history, the mean per unit of offset (for proportions, the proportion), and the ratio of the
        variance to the Poisson or binomial variance at the average offset. For measurements it is the ratio of the
        variance of a study's mean to what its subjects alone would give, and their standard deviation is 1.
    params
        The true model's own parameters, in place of `mean` and `dispersion`. Those of "normal" are mean, between_sd
        and within_sd.
    offset, offset_range
        A fixed offset (default 1), or a (lowest, highest) pair from which each history draws its own.
    new_offset
        The future offset; of several, each history picks one. The default is like a historical one.
    size, size_range, new_size
        The same as numbers of trials for proportions, or of subjects for measurements.
    like
        A result of `control_limits`, whose model, estimates and design take the place of the grid.
    preset
        "two-sided" or "upper": the studies of Menssen et al. (2025). Other arguments override it.
    level, side, histories, nboot, rng
        The defaults are 0.95, "both" and 1,000 histories per cell. One seed gives one result, wherever it runs.
    workers, scheduler
        The number of local processes (default: all cores), or the address of a dask.distributed scheduler.
    store
        A file that keeps each finished cell. The same call resumes from it; one with other settings is refused.
    progress
        Called with the number of histories done and their total.
    """
    given = {
        "true_model": true_model, "methods": methods, "clusters": clusters, "mean": mean, "dispersion": dispersion,
        "params": params, "offset": offset, "offset_range": offset_range, "level": level, "side": side,
        "histories": histories, "new_offset": new_offset, "size": size, "size_range": size_range, "new_size": new_size,
    }  # fmt: skip
    plan = make_plan({name: value for name, value in given.items() if value is not None}, preset, like)
    truths: dict[str, Truth] = plan["true_model"]
    first_truth = next(iter(truths.values()))  # All are for the same endpoint.
    if like is None:
        design = {name: plan.get(name) for name in GRID}
        cells = grid(list(truths.values()), new_offset=plan.get("new_offset"), **design)
    else:
        cells = like_limits(fitted_of(like), first_truth, plan.get("new_offset"))

    wanted = plan.get("methods") or _usual_methods(truths)
    options = {"level": arguments.probability("level", plan["level"]), "side": plan["side"], "nboot": nboot}
    chosen = [parse_method(method, truths, endpoint=first_truth.endpoint, **options) for method in as_names(wanted)]
    nboot = chosen[0].options.nboot  # As a checked whole number.
    arguments.check_workload(nboot, max(cell.clusters for cell in cells))
    if workers is not None:
        workers = arguments.whole("workers", workers)

    earlier = None
    if store is not None and Path(store).exists():
        earlier = load_simulation(store)
    if earlier and rng is None:  # A call without a seed resumes with the one that was drawn the first time.
        rng = earlier.seed
    settings = options | {
        "nboot": nboot,
        "methods": [method.name for method in chosen],
        "histories": arguments.whole("histories", plan["histories"], most=_MAX_HISTORIES),
        "seed": make_seed(rng),
        "kind": first_truth.endpoint.name,
    }
    if earlier:
        _refuse_other_settings(earlier, settings, cells, store)
        study = Simulation(settings, cells, earlier._results, earlier._software)
    else:
        study = Simulation(settings, cells, [None] * len(cells), Software({}))
    if not study.complete:
        run(study, truths, chosen, workers, scheduler, store, progress)
    return study


def _usual_methods(truths: dict[str, Truth]) -> list[tuple[str, str]]:
    """Return what is compared where the user names no methods, as pairs of a method's name and a true model's."""
    is_of_measurements = not any(truth.model for truth in truths.values())  # Only the normal truth has no `Model`.
    if is_of_measurements:
        method_names = [PREDICTIVE.name, MEAN_AND_SD.name]
    else:
        method_names = [SIMPLE.name, CALIBRATED.name]
    return list(product(method_names, truths))


def _refuse_other_settings(
    earlier: Simulation, settings: dict[str, Any], cells: list[Cell], store: PathLike | None
) -> None:
    """Refuse to resume a stored study under other settings.

    The kind of data is not compared. It follows from the true model, and for a file of version 1 it is only a guess.
    """
    changed = []
    for name, stored in earlier._settings.items():
        if name != "kind" and settings[name] != stored:
            changed.append(f"{name} was {stored}")
    if earlier._cells != cells:
        changed.append("the grid or true model differs")
    if changed:
        text = "{store} holds a study with other settings ({changes}). Repeat those, or use another file."
        changes = Listed(changed, separator="; ", last="; ")
        raise refusal("store-differs", text, "store", store=str(store), changes=changes)
