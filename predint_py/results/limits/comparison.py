"""All methods and models side by side on one history."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from predint_py._options import shows_options, take
from predint_py._typing import Progress
from predint_py.errors import FitError, PluginError, PredintWarning, warn
from predint_py.messages import message_of, sentences
from predint_py.results.check.judging import Request, judge_history
from predint_py.results.limits.fit import fit
from predint_py.results.limits.options import TARGET, LimitOptions, limit_options
from predint_py.results.limits.settings import Settings, new_offsets_of, statistical_options
from predint_py.results.limits.stratum import phases
from predint_py.results.views import frames
from predint_py.results.views.check_frames import summary
from predint_py.stats.endpoints import Endpoint
from predint_py.stats.methods.forecast import Forecast, Options
from predint_py.stats.methods.options import choose_model, make_seed
from predint_py.stats.methods.registry import METHODS, get_method
from predint_py.stats.models import checked, registry, traits
from predint_py.stats.models.base import Model
from predint_py.tables.observations import Clusters, Observations, with_strata
from predint_py.tables.reading import table_and_recipe
from predint_py.tables.recipe import HISTORY, ROWS, Recipe, endpoint_of
from predint_py.tables.recipe import options as recipe_options
from predint_py.tables.shaping.shape import shape_history
from predint_py.tables.table import Table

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
    candidates = _candidates(asked, models, endpoint)
    new_offsets = new_offsets_of(asked, candidates[0].options)
    observations = shape_history(Table.of(data), recipe)
    parts = list(phases(observations.clusters))
    for note in observations.notes:
        warn(note)

    rows, keys, done = [], [], 0
    for key, phase, clusters in parts:
        history = _alone(observations, clusters)
        for candidate in candidates:
            model_name = candidate.model.name if candidate.model else ""
            for row in _rows(history, candidate, seed, new_offsets):
                rows.append({"phase": phase, "method": candidate.options.method, "model": model_name, **row})
                keys.append(key)
            done += 1
            if progress:
                progress(done, len(candidates) * len(parts))
    if not any("lower" in row for row in rows):
        raise FitError(rows[0]["note"])
    columns = _COLUMNS if recipe.phase is None else ["phase", *_COLUMNS]
    table = with_strata(pd.DataFrame(rows, columns=columns), recipe.by, keys)
    # A column of text drops the fields of a message, which the terminal needs.
    table.attrs["notes"] = {str(row["note"]): row["note"] for row in rows}
    table.attrs |= {"seed": seed, "account": observations.account()}
    return table


class _Candidate(NamedTuple):
    """A method, named by the options, with the model that it fits."""

    options: Options
    model: Model | None


def _candidates(asked: LimitOptions, models: Sequence[str | Model] | None, endpoint: Endpoint) -> list[_Candidate]:
    """Return every method that suits the endpoint, once with each of the models if it needs a model.

    The heuristics, which need no model, come first. The methods that also offer simultaneous limits come last.
    """
    serving = [method for method in METHODS.items() if method.serves(endpoint)]
    candidates = []
    for method in sorted(serving, key=lambda method: (method.needs_model, method.offers_simultaneous)):
        options = statistical_options(replace(asked, method=method.name), endpoint)
        for model in _models(models, endpoint) if method.needs_model else [None]:
            candidates.append(_Candidate(options, choose_model(model, options)))
    return candidates


def _models(models: Sequence[str | Model] | None, endpoint: Endpoint) -> Sequence[Model | None]:
    """Return the models that the user named, or else all registered models that suit the endpoint.

    Where none suits it, as for measurements, the list is [None], so that each method still runs once.
    """
    if isinstance(models, str | Model):
        models = [models]
    if models is not None:
        return [registry.get_model(model) for model in models]
    installed = [registry.get_model(name) for name in registry.names()]
    return [model for model in installed if model.kind == endpoint.name] or [None]


def _alone(observations: Observations, clusters: Clusters) -> Observations:
    """Return the clusters of one stratum and phase as a history of their own, without strata, phases or notes."""
    clusters = replace(clusters, phase=np.full(len(clusters), "", dtype=object))
    recipe = replace(observations.recipe, by=None, phase=None)
    return replace(observations, clusters=clusters, recipe=recipe, notes=(), source={})


def _rows(
    history: Observations, candidate: _Candidate, seed: int, new_offsets: list[float] | None
) -> list[dict[str, Any]]:
    """Fit one candidate to a history, and return the table's row for each level and offset.

    Where the candidate gives no limits, there is one row for each level, whose note says why.
    """
    options, model = candidate

    def without_limits(reason: str) -> list[dict[str, Any]]:
        return [{"level": level, "estimates": "", "note": reason} for level in options.levels]

    if new_offsets is None:  # Take the history's median offset, or the larger of its two middle ones.
        middle = len(history.clusters) // 2
        new_offsets = np.sort(history.clusters.offset)[middle : middle + 1].tolist()
    if model is not None:
        obstacle = get_method(options.method).forecast_for(options.endpoint).why_not(model)
        if obstacle:
            return without_limits(obstacle)
    try:
        fitted = fit(history, model, options, seed, new_offsets, Settings(assess=False), fall_back=False)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PredintWarning)  # They go into the row's note.
            check = judge_history(fitted, Request(tails=False, shifts=False))
            share_outside = summary(check).set_index("level")["share_outside"]
        forecast = fitted.strata[0].load_forecast()
        common = {
            "aic": _aic(forecast),
            "estimates": ", ".join(f"{name}={value:.4g}" for name, value in forecast.estimates.items()),
            "note": sentences(fitted.warnings()),
        }
    except (FitError, PluginError) as error:
        return without_limits(message_of(error))
    rows = []
    for row in frames.limits(fitted)[["level", "offset", "expected", "lower", "upper"]].to_dict("records"):
        rows.append(row | common | {"width": row["upper"] - row["lower"], "share_outside": share_outside[row["level"]]})
    return rows


def _aic(forecast: Forecast) -> float:
    """Return Akaike's criterion, 2 parameters - 2 log-likelihood, or NaN where the fit maximises no likelihood."""
    model = forecast.model
    counts, offsets, _ = forecast.history
    if model is None or not traits.fits_likelihood(model):
        return math.nan
    terms = checked.call(model, "log_pmf", forecast.estimates, counts, offsets)
    log_likelihood = checked.floats(model, "log_pmf", terms, counts.shape).sum()
    return float(2 * len(forecast.estimates) - 2 * log_likelihood)
