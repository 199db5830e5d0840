"""`simulate_coverage`: planning a study, running it, and keeping what is finished."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py._files import PathLike
from predint_py._typing import Floats, Progress
from predint_py._version import __version__
from predint_py.errors import InputError
from predint_py.history.recipe import as_names
from predint_py.limits.result import ControlLimits, fitted_of
from predint_py.methods.options import make_seed
from predint_py.models.base import Model
from predint_py.models.registry import get_model
from predint_py.simulation import executors
from predint_py.simulation.block import Block
from predint_py.simulation.cells import Cell, grid, like_limits
from predint_py.simulation.methods import Method, parse_method
from predint_py.simulation.presets import PRESETS
from predint_py.simulation.result import Simulation, load_simulation, summarise

_BLOCK_HISTORIES = 50
_MAX_HISTORIES = 10**6
_GRID = ("clusters", "mean", "dispersion", "params", "offset", "offset_range")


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
    """How often limits cover a future count, over every combination of the given values.

    Parameters
    ----------
    true_model
        One or more models that the data come from. The default is quasi-poisson.
    methods
        A list of heuristics' names, "simple:MODEL", "calibrated:MODEL", model objects, and names of R functions
        such as "neg_bin_pi". The default is each true model, simple and calibrated.
    clusters, mean, dispersion
        The size of a history, the mean per unit of offset, and the ratio of the variance to the Poisson or binomial
        variance at the average offset.
    params
        The true model's own parameters, in place of `mean` and `dispersion`.
    offset, offset_range
        A fixed offset (default 1), or a (lowest, highest) pair from which each history draws its own. For
        proportions these are sizes.
    new_offset
        The future offset; of several, each history picks one. The default is like a historical one.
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
        "histories": histories,
    }  # fmt: skip
    plan = _plan({name: value for name, value in given.items() if value is not None}, preset, like)
    truths = {model.name: model for model in map(get_model, as_names(plan["true_model"]))}
    if len({model.kind for model in truths.values()}) != 1:
        raise InputError("true_model needs at least one model, and all must be for counts or all for proportions.")
    models = list(truths.values())
    if like is None:
        cells = grid(models, new_offset=new_offset, **{name: plan.get(name) for name in _GRID})
    else:
        cells = like_limits(fitted_of(like), models[0], new_offset)

    wanted = plan.get("methods") or [(method, model) for method in ("simple", "calibrated") for model in models]
    options = {"level": arguments.probability("level", plan["level"]), "side": plan["side"], "nboot": nboot}
    chosen = [
        parse_method(one, truths, proportion=models[0].kind == "proportion", **options) for one in as_names(wanted)
    ]
    arguments.check_workload(chosen[0].options.nboot, max(cell.clusters for cell in cells))
    workers = None if workers is None else arguments.whole("workers", workers)

    earlier = load_simulation(store) if store is not None and Path(store).exists() else None
    settings = options | {
        "nboot": chosen[0].options.nboot,
        "methods": [method.name for method in chosen],
        "histories": arguments.whole("histories", plan["histories"], most=_MAX_HISTORIES),
        "seed": earlier.seed if earlier and rng is None else make_seed(rng),
    }
    if earlier:
        _check_same(earlier, settings, cells, store)
    study = earlier or Simulation(
        settings, cells, [None] * len(cells), {"predint-py": __version__, "numpy": np.__version__}
    )
    if not study.complete:
        _run(study, truths, chosen, workers, scheduler, store, progress)
    return study


def _plan(given: dict[str, Any], preset: str | None, like: ControlLimits | None) -> dict[str, Any]:
    plan: dict[str, Any] = {"true_model": "quasi-poisson", "level": 0.95, "side": "both", "histories": 1000}
    if like is not None:
        fitted = fitted_of(like) if isinstance(like, ControlLimits) else None
        if fitted is None or not fitted.model or fitted.options.simultaneous:
            raise InputError(
                "like must be pointwise limits from control_limits, made with a model and not a heuristic."
            )
        if clash := [name for name in ("true_model", *_GRID) if name in given] + ["preset"] * bool(preset):
            raise InputError(f"like sets the true model and the design, so {', '.join(clash)} cannot be given too.")
        fit = next(stratum.estimator for stratum in fitted.strata if stratum.estimator)
        plan |= {
            "true_model": fit.model or fitted.model,
            "level": fitted.options.levels[0],
            "side": fitted.options.side,
        }
    if preset is not None:
        plan |= PRESETS[arguments.choice("preset", preset, list(PRESETS))]
        for rivals, names in ((("offset", "offset_range"),) * 2, (("params",), ("mean", "dispersion"))):
            if given.keys() & rivals:
                plan = {name: value for name, value in plan.items() if name not in names}
    return plan | given


def _check_same(earlier: Simulation, settings: dict[str, Any], cells: list[Cell], store: PathLike | None) -> None:
    changed = [f"{name} was {old}" for name, old in earlier._settings.items() if settings[name] != old]
    changed += ["the grid or true model differs"] * (earlier._cells != cells)
    if changed:
        raise InputError(
            f"{store} holds a study with other settings ({'; '.join(changed)}). Repeat those, or use another file."
        )


def _run(
    study: Simulation,
    truths: dict[str, Model],
    methods: list[Method],
    workers: int | None,
    scheduler: str | None,
    store: PathLike | None,
    progress: Progress | None,
) -> None:
    histories = study._settings["histories"]
    runs = [range(histories)[start : start + _BLOCK_HISTORIES] for start in range(0, histories, _BLOCK_HISTORIES)]
    to_do = [place for place, results in enumerate(study._results) if results is None]
    cells = [study._cells[place] for place in to_do]
    blocks = [Block(cell, truths[cell.true_model], methods, study.seed, run) for cell in cells for run in runs]
    total = histories * len(study._cells)
    done = total - histories * len(to_do)
    if store is not None:
        study.save(store)  # so that a path that cannot be written fails before the work
    parts: dict[int, dict[int, Floats]] = defaultdict(dict)
    with closing(
        executors.on_cluster(blocks, scheduler) if scheduler else executors.on_cores(blocks, workers)
    ) as results:
        for number, measures in results:
            place = to_do[number // len(runs)]
            parts[place][number] = measures
            if len(parts[place]) == len(runs):
                in_order = [measures for _, measures in sorted(parts.pop(place).items())]
                study._results[place] = summarise(study._settings["methods"], np.concatenate(in_order))
                if store is not None:
                    study.save(store)
            done += len(measures)
            if progress:
                progress(done, total)
