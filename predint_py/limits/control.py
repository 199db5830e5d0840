"""`control_limits` and `load_limits`, the entry points of the Python door."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from predint_py._files import PathLike
from predint_py._typing import Progress
from predint_py.errors import CalibrationWarning, InputError, warn
from predint_py.history.parsing import frames
from predint_py.history.recipe import HISTORY, ROWS, Recipe, combined, shows_options
from predint_py.history.shaping.shape import shape
from predint_py.limits.fitting import findings
from predint_py.limits.fitting.fit import Plan, fit, new_offsets
from predint_py.limits.fitting.picking import pick
from predint_py.limits.fitting.settings import Settings
from predint_py.limits.result import ControlLimits
from predint_py.limits.storage import baseline
from predint_py.methods.options import choose_model, make_options, make_seed
from predint_py.models.base import Model


@shows_options(ROWS, HISTORY)
def control_limits(
    data: Any,
    count: Any = None,
    offset: Any = None,
    *,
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
    assess: bool = True,
    rules: str = "anhoej",
    per: float | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    recipe: Recipe | None = None,
    **shaping: Any,
) -> ControlLimits:
    """Limits within which a new count is in line with the historical ones.

    The limits are ``expected - q_lower * se`` and ``expected + q_upper * se``. Calibration sets each q so that,
    among histories and future counts drawn from the fitted model, its limit misses as often as the level allows.
    In place of conditions, a dict of column values or a boolean mask selects rows too.

    Parameters
    ----------
    data
        A pandas or polars frame, a dict of columns, a list of counts, or an array of counts and offsets.
    {shaping}
    model
        A registered name or a :class:`Model`. The default is quasi-poisson, or quasi-binomial with `size`.
    method
        "calibrated", "predictive", "simple", or a heuristic: "c-chart", "u-chart", "laney-u-chart", "mean-sd". A
        stratum with too few events to calibrate on gets predictive limits, and a warning.
    level
        One or more levels. The default is 0.95, or the normal level of `k` where that is given.
    side
        "both", "lower" or "upper".
    new_offset, new_size
        What to give limits for. The default is each distinct offset in the history.
    simultaneous
        Cover all new clusters at once: "within" one trial, or "between" independent ones.
    nboot, rng
        The number of resamples, and the seed. The result keeps the seed that was used. The predictive method uses
        neither.
    k
        The heuristics' multiplier, one per level. The default is the normal quantile, and 2 for "mean-sd".
    centre, spread
        For the u-charts: the "mean" of rates or the "pooled" rate. For Laney's: "sd", "moving-range" or
        "screened-moving-range".
    assess
        Test each history for outliers and, given `time`, for a step or drift. A finding is a `HistoryWarning`.
    rules
        The run rules of checks and charts: "anhoej", "nelson" or "nhs".
    per
        Show rates per so many units of offset. With `size`, 100 gives per cent.
    workers
        Cores for the strata. The default is all, and a plugin's model always gets one. A long fit starts further
        processes. A check uses threads, and only if this is given. The result is the same for any number.
    recipe
        A :class:`Recipe` with options from `count` to `totals`. Those given beside it come first.
    progress
        Called with the steps done and their total. A stratum is one step, or several if it has many offsets.

    Examples
    --------
    >>> import predint_py as pi
    >>> limits = pi.control_limits(pi.datasets.tarone(), "revertants", "plates", method="simple")
    >>> limits.to_frame()[["lower", "upper"]].round(2).to_numpy().tolist()
    [[7.43, 42.7]]
    """
    recipe = combined(recipe, count=count, offset=offset, **shaping)
    options = make_options(
        method=method, level=level, side=side, k=k, nboot=nboot, simultaneous=simultaneous,
        centre=centre, spread=spread, proportion=recipe.size is not None,
    )  # fmt: skip
    chosen, seed = choose_model(model, options), make_seed(rng)
    new = new_offsets(new_offset, new_size, proportion=options.proportion)
    if simultaneous and new is None:
        raise InputError("simultaneous limits need new_offset (or new_size), with one value for each new cluster.")
    settings = Settings(assess=bool(assess)).changed(rules=rules, per=per, workers=workers)
    table, plan = frames.as_frame(data), Plan(chosen, options, new, None if method == "predictive" else seed)
    fitted = replace(fit(shape(table, recipe), plan, settings, progress), numbered=not frames.has(table, "row"))
    for warning in [*fitted.warnings(of_reader=False), *findings.as_warnings(fitted, fitted.strata)]:
        warn(warning)
    return ControlLimits(fitted)


def load_limits(
    path: PathLike, *, model: Model | None = None, where: Any = None, workers: int | None = None
) -> ControlLimits:
    """Open a baseline written by :meth:`ControlLimits.save`.

    The saved limits are used as they stand. Limits for further offsets come from the saved history, estimates and
    seed, and need the model: pass `model` where it is not registered. `where` picks strata, by conditions such as
    ``"strain=TA98"``; a check then selects the rows of those strata. `workers` is as for `control_limits`.
    """
    fitted = pick(baseline.load(path, model), where)
    for text in fitted.known_bug_warnings(fitted.strata):
        warn(CalibrationWarning(text))
    return ControlLimits(replace(fitted, settings=fitted.settings.changed(workers=workers)))
