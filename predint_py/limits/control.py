"""`control_limits`, the entry point of the Python door."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from predint_py._inputs import arguments, frames
from predint_py._typing import Floats, Progress
from predint_py._version import __version__
from predint_py.errors import DataWarning, FitError, InputError, PredintWarning, warn
from predint_py.limits import shaping
from predint_py.limits.clusters import BASELINE, Clusters, Columns, Key, stratum_name
from predint_py.limits.estimator import Estimator
from predint_py.limits.options import Options, choose_model, make_options, make_seed
from predint_py.limits.result import ControlLimits
from predint_py.limits.selection import as_record
from predint_py.limits.stratum import Stratum
from predint_py.models.base import Model
from predint_py.registry import origin

_FEW_CLUSTERS = 10


def control_limits(
    data: Any,
    count: Any = None,
    offset: Any = None,
    *,
    size: Any = None,
    model: str | Model | None = None,
    method: str = "calibrated",
    level: float | Sequence[float] | None = None,
    side: str = "both",
    new_offset: Any = None,
    new_size: Any = None,
    simultaneous: str | None = None,
    nboot: int = 10_000,
    rng: int | np.random.Generator | None = None,
    k: float | Sequence[float] | None = None,
    centre: str = "mean",
    spread: str = "sd",
    by: Any = None,
    cluster: Any = None,
    time: Any = None,
    group: Any = None,
    baseline: Any = None,
    exclude: Any = None,
    missing: str = "error",
    totals: str = "error",
    progress: Progress | None = None,
) -> ControlLimits:
    """Limits within which a new count is in line with the historical ones.

    The limits are ``expected - q_lower * se`` and ``expected + q_upper * se``. Calibration sets each q so that,
    among histories and future counts drawn from the fitted model, its limit misses as often as the level allows.

    Parameters
    ----------
    data
        A pandas or polars frame, a dict of columns, a list of counts, or an array of counts and offsets.
    count, offset, size
        Column names. `offset` is the exposure (plates, years); `size` takes its place for proportions. Either may
        be one number for all rows. Without both, each row has an offset of 1.
    model
        A registered name or a :class:`Model`. The default is quasi-poisson, or quasi-binomial with `size`.
    method
        "calibrated", "simple", or a heuristic: "c-chart", "u-chart", "laney-u-chart", "mean-sd".
    level
        One or more levels. The default is 0.95, or the normal level of `k` where that is given.
    side
        "both", "lower" or "upper".
    new_offset, new_size
        What to give limits for. The default is each distinct offset in the history.
    simultaneous
        Cover all new clusters at once: "within" one trial, or "between" independent ones.
    nboot, rng
        The number of resamples, and the seed. The result keeps the seed that was used.
    k
        The heuristics' multiplier, one per level. The default is the normal quantile, and 2 for "mean-sd".
    centre, spread
        For the u-charts: the "mean" of rates or the "pooled" rate. For Laney's: "sd", "moving-range" or
        "screened-moving-range".
    by
        Columns whose combinations are strata, each with limits of its own.
    cluster
        Columns that identify a study or patient; its rows are summed.
    time
        A column of dates or numbers that orders the clusters.
    group
        A column, such as the centre or trial, by which checks are summarised and charts are split.
    baseline
        The history, where the table also holds later rows: the first so many clusters of each stratum, conditions
        such as ``"date<2024-01-01"`` that must all hold, a dict of column values, or a boolean mask.
    exclude
        Rows to leave out but keep visible: conditions of which any may hold, a dict, or a mask.
    missing
        "error", or "drop" to leave out rows without a count or offset.
    totals
        What to do with a row that looks like a total: "error", "drop" or "keep".
    progress
        Called with the number of strata done and their total.

    Examples
    --------
    >>> import predint_py as pi
    >>> limits = pi.control_limits(pi.datasets.tarone(), "revertants", "plates", method="simple")
    >>> limits.to_frame()[["lower", "upper"]].round(2).to_numpy().tolist()
    [[7.43, 42.7]]
    """
    columns = make_columns(count, offset, size, by=by, cluster=cluster, time=time, group=group)
    options = make_options(
        method=method, level=level, side=side, k=k, nboot=nboot, simultaneous=simultaneous,
        centre=centre, spread=spread, proportion=columns.proportion,
    )  # fmt: skip
    chosen, seed = choose_model(model, options), make_seed(rng)
    new = new_offsets(new_offset, new_size, columns)
    if simultaneous and new is None:
        raise InputError("simultaneous limits need new_offset (or new_size), with one value for each new cluster.")
    clusters, columns, notes, source = prepare(
        data, columns, baseline=baseline, exclude=exclude, missing=missing, totals=totals
    )
    result = build(clusters, columns, chosen, options, new, seed, progress, notes=notes, source=source)
    result._selection = {
        "new_offset": None if new is None else new.tolist(),
        "baseline": as_record(baseline),
        "exclude": as_record(exclude),
        "missing": missing,
        "totals": totals,
    }
    for warning in result._warnings(of_reader=False):
        warn(warning)
    return result


def make_columns(
    count: Any, offset: Any, size: Any, *, by: Any = None, cluster: Any = None, time: Any = None, group: Any = None
) -> Columns:
    if offset is not None and size is not None:
        raise InputError("Give offset for counts or size for proportions, not both.")
    exposure = offset if size is None else size
    return Columns(count, exposure, size is not None, shaping.as_names(by), shaping.as_names(cluster), time, group)


def new_offsets(new_offset: Any, new_size: Any, columns: Columns) -> Floats | None:
    if new_size is not None and (new_offset is not None or not columns.proportion):
        raise InputError("new_size goes with size, and takes the place of new_offset. Give one of the two.")
    if new_offset is None and new_size is None:
        return None
    name, values = ("new_offset", new_offset) if new_size is None else ("new_size", new_size)
    result = arguments.exposures(name, values, sizes=columns.proportion)
    arguments.check_workload(1, len(result))
    return result


def prepare(
    data: Any, columns: Columns, **selection: Any
) -> tuple[Clusters, Columns, list[PredintWarning], dict[str, Any]]:
    """The clusters, the columns as found, warnings, and what is known of the file."""
    frame = frames.as_frame(data)
    columns = shaping.name_columns(frame, columns)
    clusters, notes = shaping.shape(frame, columns, **selection)
    return clusters, columns, notes, frames.source(frame)


def build(
    clusters: Clusters,
    columns: Columns,
    model: Model | None,
    options: Options,
    new: Floats | None,
    seed: int,
    progress: Progress | None = None,
    *,
    notes: Sequence[PredintWarning] = (),
    source: dict[str, Any] | None = None,
) -> ControlLimits:
    """Fit every stratum, without issuing warnings. All use one seed, so a stratum run alone gives the same limits."""
    largest = int(np.bincount(clusters.stratum[clusters.role == BASELINE], minlength=1).max())
    held = len(new) if options.simultaneous and new is not None else 1
    arguments.check_workload(options.nboot if options.method == "calibrated" else 1, largest, held)
    strata = []
    for place, key in enumerate(clusters.keys):
        strata.append(_stratum(key, clusters.history(place), model, options, new, seed))
        if progress:
            progress(place + 1, len(clusters.keys))
    if all(stratum.problem for stratum in strata):
        where = f"No stratum has limits. For {stratum_name(columns.by, strata[0].key)}: " if columns.by else ""
        raise FitError(where + strata[0].problem)
    software = {"predint-py": __version__, "numpy": np.__version__} | ({"model": origin(model)} if model else {})
    return ControlLimits(
        clusters, columns, model.name if model else "", options, seed, strata,
        [*notes, *options.warnings()], source or {}, software,
    )  # fmt: skip


def _stratum(
    key: Key, history: Clusters, model: Model | None, options: Options, new: Floats | None, seed: int
) -> Stratum:
    offsets = (np.unique(history.offset) if new is None else new).tolist()
    try:
        estimator = Estimator.fit(history.count, history.offset, model, options, seed)
        limits = Stratum(key, len(history), estimator).at(offsets, options.simultaneous)
    except FitError as error:
        return Stratum(key, len(history), None, problem=str(error))
    if len(history) < _FEW_CLUSTERS:
        estimator.note(
            DataWarning(
                f"The history has only {len(history)} clusters. With fewer than {_FEW_CLUSTERS} the dispersion is "
                "poorly known, so treat the limits as provisional."
            )
        )
    return Stratum(key, len(history), estimator, limits)
