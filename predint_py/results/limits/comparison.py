"""All methods and models side by side on one history."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from predint_py._options import shows_options, take
from predint_py._typing import Progress
from predint_py.errors import FitError, PluginError, PredintWarning, warn
from predint_py.messages import message_of, sentences
from predint_py.results.check.judging import Request, judge_history
from predint_py.results.limits.fit import fit
from predint_py.results.limits.options import TARGET, LimitOptions, limit_options
from predint_py.results.limits.plan import Plan, make_plan
from predint_py.results.limits.settings import Settings
from predint_py.results.limits.stratum import phases
from predint_py.results.views import frames
from predint_py.results.views.check_frames import summary
from predint_py.stats.endpoints import Endpoint
from predint_py.stats.methods.base import Estimator
from predint_py.stats.methods.options import HEURISTICS, make_seed
from predint_py.stats.methods.predictive import why_not_predictive
from predint_py.stats.models import checked, registry, traits
from predint_py.stats.models.base import Model
from predint_py.tables.recipe import HISTORY, ROWS, Recipe, endpoint_of
from predint_py.tables.recipe import options as recipe_options
from predint_py.tables.shaping.clusters import with_strata
from predint_py.tables.shaping.shape import Observations, shape
from predint_py.tables.sources import table_and_recipe

_ORDER = (*HEURISTICS, "simple", "calibrated", "predictive")
_COLUMNS = [
    "method", "model", "level", "offset", "expected", "lower", "upper", "width", "aic", "share_outside",
    "estimates", "note",
]  # fmt: skip


@shows_options(*recipe_options(ROWS, HISTORY), *limit_options(TARGET))
def compare(
    data: Any,
    count: Any = None,
    offset: Any = None,
    *,
    models: Sequence[str | Model] | None = None,
    level: float | Sequence[float] = 0.95,
    progress: Progress | None = None,
    recipe: Recipe | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Every heuristic, and the simple, calibrated and predictive limits of every applicable model.

    The arguments are those of `control_limits`. `models` defaults to all registered ones of the right kind, and
    the new offset to the history's median. A method that does not apply keeps its row, with the reason in `note`.
    `aic` is given where the model has a likelihood; `share_outside` is that of the history. The seed is kept in
    ``attrs["seed"]``, and a line on what was read in ``attrs["account"]``.
    """
    asked = LimitOptions(level=level, **take(options, limit_options(TARGET)))
    data, recipe = table_and_recipe(data, recipe, count=count, offset=offset, **options)
    recipe = replace(recipe, group=None)
    endpoint, seed = endpoint_of(recipe), make_seed(asked.rng)
    plans = [
        replace(make_plan(replace(asked, method=method, model=model, rng=seed), endpoint), fall_back=False)
        for method in sorted(endpoint.methods, key=_ORDER.index)
        for model in ([None] if method in HEURISTICS else _models(models, endpoint))
    ]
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
        for done, plan in enumerate(plans, start=place * len(plans) + 1):
            found = _rows(history, plan)
            names = {"phase": phase, "method": plan.options.method, "model": plan.model.name if plan.model else ""}
            rows += [names | row for row in found]
            keys += [key] * len(found)
            if progress:
                progress(done, len(plans) * len(parts))
    if not any("lower" in row for row in rows):
        raise FitError(rows[0]["note"])
    table = with_strata(pd.DataFrame(rows, columns=["phase"] * (recipe.phase is not None) + _COLUMNS), recipe.by, keys)
    # A column of text drops the fields of a message, which the terminal needs.
    table.attrs["notes"] = {str(row["note"]): row["note"] for row in rows}
    table.attrs |= {"seed": seed, "account": shaped.account()}
    return table


def _models(models: Sequence[str | Model] | None, endpoint: Endpoint) -> Sequence[Model | None]:
    if models is not None:
        return [registry.get_model(model) for model in ([models] if isinstance(models, str | Model) else models)]
    return [model for model in map(registry.get_model, registry.names()) if model.kind == endpoint.name] or [None]


def _rows(history: Observations, plan: Plan) -> list[dict[str, Any]]:
    model, options = plan.model, plan.options
    if plan.new is None:
        plan = replace(plan, new=np.sort(history.clusters.offset)[len(history.clusters) // 2 :][:1])
    if options.method == "predictive" and model is not None and (lack := why_not_predictive(model)):
        return [{"level": level, "estimates": "", "note": lack} for level in options.levels]
    try:
        fitted = fit(history, plan, Settings(assess=False))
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
            "note": sentences(fitted.warnings()),
        }
    except (FitError, PluginError) as error:
        return [{"level": level, "estimates": "", "note": message_of(error)} for level in options.levels]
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
