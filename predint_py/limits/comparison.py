"""All methods and models side by side on one history."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from predint_py._typing import Progress
from predint_py.errors import FitError, PluginError, PredintWarning, warn
from predint_py.history.recipe import HISTORY, ROWS, Recipe, combined, shows_options
from predint_py.history.shaping.clusters import with_strata
from predint_py.history.shaping.shape import Shaped, shape
from predint_py.limits.checking.judging import Request, judge_history
from predint_py.limits.fitting.fit import Plan, fit, new_offsets
from predint_py.limits.fitting.settings import Settings
from predint_py.limits.fitting.stratum import phases
from predint_py.limits.views import frames
from predint_py.limits.views.check_frames import summary
from predint_py.methods.base import Estimator
from predint_py.methods.options import HEURISTICS, Options, choose_model, make_options, make_seed
from predint_py.methods.predictive import unfit
from predint_py.models import checked, registry, traits
from predint_py.models.base import Model

_COLUMNS = [
    "method", "model", "level", "offset", "expected", "lower", "upper", "width", "aic", "share_outside",
    "estimates", "note",
]  # fmt: skip


@shows_options(ROWS, HISTORY)
def compare(
    data: Any,
    count: Any = None,
    offset: Any = None,
    *,
    models: Sequence[str | Model] | None = None,
    level: float | Sequence[float] = 0.95,
    side: str = "both",
    new_offset: Any = None,
    new_size: Any = None,
    nboot: int = 10_000,
    rng: int | np.random.Generator | None = None,
    progress: Progress | None = None,
    recipe: Recipe | None = None,
    **shaping: Any,
) -> pd.DataFrame:
    """Every heuristic, and the simple, calibrated and predictive limits of every applicable model.

    The arguments are those of `control_limits`. `models` defaults to all registered ones of the right kind, and
    the new offset to the history's median. A method that does not apply keeps its row, with the reason in `note`.
    `aic` is given where the model has a likelihood; `share_outside` is that of the history. The seed is kept in
    ``attrs["seed"]``, and a line on what was read in ``attrs["account"]``.
    """
    recipe = replace(combined(recipe, count=count, offset=offset, **shaping), group=None)
    proportion = recipe.size is not None
    new, seed = new_offsets(new_offset, new_size, proportion=proportion), make_seed(rng)
    plans = []
    for method in (*HEURISTICS, "simple", "calibrated", "predictive"):
        options = make_options(method=method, level=level, side=side, nboot=nboot, proportion=proportion)
        candidates = [None] if method in HEURISTICS else _models(models, proportion)
        plans += [(options, choose_model(model, options)) for model in candidates]
    shaped = shape(data, recipe)
    parts = list(phases(shaped.clusters))
    for note in shaped.notes:
        warn(note)

    rows, keys = [], []
    for place, (key, phase, clusters) in enumerate(parts):
        alone, clusters = (
            replace(shaped.recipe, by=None, phase=None),
            replace(clusters, phase=np.full(len(clusters), "", dtype=object)),
        )
        history = replace(shaped, clusters=clusters, recipe=alone, notes=(), source={})
        for done, (options, model) in enumerate(plans, start=place * len(plans) + 1):
            found = _rows(history, model, options, new, seed)
            rows += [
                {"phase": phase, "method": options.method, "model": model.name if model else ""} | row for row in found
            ]
            keys += [key] * len(found)
            if progress:
                progress(done, len(plans) * len(parts))
    if not any("lower" in row for row in rows):
        raise FitError(rows[0]["note"])
    table = with_strata(pd.DataFrame(rows, columns=["phase"] * (recipe.phase is not None) + _COLUMNS), recipe.by, keys)
    table.attrs |= {"seed": seed, "account": shaped.account()}
    return table


def _models(models: Sequence[str | Model] | None, proportion: bool) -> list[Model]:
    if models is not None:
        return [registry.get_model(model) for model in ([models] if isinstance(models, str | Model) else models)]
    every = [registry.get_model(name) for name in registry.names()]
    return [model for model in every if (model.kind == "proportion") == proportion]


def _rows(history: Shaped, model: Model | None, options: Options, new: Any, seed: int) -> list[dict[str, Any]]:
    if new is None:
        new = np.sort(history.clusters.offset)[len(history.clusters) // 2 :][:1]
    if options.method == "predictive" and model is not None and (lack := unfit(model)):
        return [{"level": level, "estimates": "", "note": lack} for level in options.levels]
    try:
        fitted = fit(history, Plan(model, options, new, seed, fall_back=False), Settings(assess=False))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PredintWarning)  # they go into the row's note
            shares = summary(judge_history(fitted, Request(tails=False, shifts=False))).set_index("level")[
                "share_outside"
            ]
        estimator = fitted.strata[0].estimator
        assert estimator is not None
        common = {
            "aic": _aic(estimator),
            "estimates": ", ".join(f"{name}={value:.4g}" for name, value in estimator.estimates.items()),
            "note": " ".join(map(str, fitted.warnings())),
        }
    except (FitError, PluginError) as error:
        return [{"level": level, "estimates": "", "note": str(error)} for level in options.levels]
    table = frames.limits(fitted)[["level", "offset", "expected", "lower", "upper"]]
    return [
        row | common | {"width": row["upper"] - row["lower"], "share_outside": shares[row["level"]]}
        for row in table.to_dict("records")
    ]


def _aic(estimator: Estimator) -> float:
    model = estimator.model
    if model is None or not traits.fits_likelihood(model):
        return math.nan
    terms = checked.call(model, "log_pmf", estimator.estimates, estimator.counts, estimator.offsets)
    return float(
        2 * len(estimator.estimates) - 2 * checked.floats(model, "log_pmf", terms, estimator.counts.shape).sum()
    )
