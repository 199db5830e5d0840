"""All methods and models side by side on one history."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from predint_py._options import shows_options, take
from predint_py._plugins import Item, Registry
from predint_py._typing import Floats, Progress
from predint_py._vocabulary import ABOVE, BELOW, INSIDE, NamedLevel
from predint_py.errors import FitError, PluginError, PluginWarning, PredintWarning, refusal, warn
from predint_py.messages import message_of, sentences
from predint_py.results.check.judging import Request, judge_history
from predint_py.results.limits.fit import fit
from predint_py.results.limits.fitted import Fitted, history_name
from predint_py.results.limits.misfit_words import fault_in_words
from predint_py.results.limits.model_advice import Ranking, advice
from predint_py.results.limits.options import TARGET, LimitOptions, limit_options
from predint_py.results.limits.settings import Settings, new_offsets_of, statistical_options
from predint_py.results.limits.stratum import phases
from predint_py.results.views.comparison_table import USUAL_METHODS
from predint_py.stats.endpoints import Endpoint, Totals
from predint_py.stats.methods.forecast import Forecast, Options
from predint_py.stats.methods.history import missing_outcome
from predint_py.stats.methods.left_out import share_outside_when_left_out
from predint_py.stats.methods.options import choose_model, make_seed
from predint_py.stats.methods.registry import METHODS, get_method
from predint_py.stats.models.aic import aic
from predint_py.stats.models.base import Model
from predint_py.stats.models.leave_one_out import log_scores, ranked
from predint_py.stats.models.registry import MODELS, get_model
from predint_py.tables.observations import Clusters, Observations, with_strata
from predint_py.tables.reading import table_and_recipe
from predint_py.tables.recipe import HISTORY, ROWS, Recipe, endpoint_of
from predint_py.tables.recipe import options as recipe_options
from predint_py.tables.shaping.shape import shape_history
from predint_py.tables.table import Table

_COLUMNS = [
    "method", "model", "level", "offset", "expected", "lower", "upper", "width", "aic", "share_outside",
    "estimates", "note", "cv_score", "cv_se", "cv_outside", "advised",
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

    - `aic` is given where the model has a likelihood, and `share_outside` is that of the history.
    - `cv_score` is the model's mean leave-one-out log score, and lower is better. `cv_se` is the standard error of its
      difference from the best model's.
    - `cv_outside` is the share of the history that lies outside the limits from the rest of it. It is given for the
      methods that neither fit a model nor resample.
    - `advised` marks the model to take. That is the default, unless another predicts clearly better.

    ``attrs["advice"]`` says this in words, and is empty unless there are several models. The seed is kept in
    ``attrs["seed"]``, and a line on what was read in ``attrs["account"]``.
    """
    asked = LimitOptions(level=level, **take(options, limit_options(TARGET)))
    data, recipe = table_and_recipe(data, recipe, count=count, offset=offset, **options)
    recipe = replace(recipe, group=None)
    endpoint, seed = endpoint_of(recipe), make_seed(asked.rng)
    candidates = _candidates(asked, _models(models, endpoint), endpoint)
    new_offsets = new_offsets_of(asked, candidates[0].options)
    observations = shape_history(Table.of(data), recipe)
    parts = list(phases(observations.clusters))
    for note in observations.notes:
        warn(note)

    by_name = {candidate.model.name: candidate.model for candidate in candidates if candidate.model}
    standing = endpoint.default_model if endpoint.default_model in by_name else next(iter(by_name), "")
    rows, keys, rankings, done = [], [], [], 0
    for key, phase, clusters in parts:
        history = _alone(observations, clusters)
        of_history = []
        aic_by_model: dict[str, float] = {}
        for candidate in candidates:
            model_name = candidate.model.name if candidate.model else ""
            for row in _rows(history, candidate, seed, new_offsets, aic_by_model):
                of_history.append({"phase": phase, "method": candidate.options.method, "model": model_name, **row})
            done += 1
            if progress:
                progress(done, len(candidates) * len(parts))

        usable = [model for name, model in by_name.items() if _is_usable(name, of_history)]
        scores = {model.name: log_scores(model, clusters.value, clusters.offset) for model in usable}
        ranking = Ranking(history_name(recipe, key, phase), ranked(scores, histories=len(parts)))
        advised = ranking.to_take(standing)
        if advised:
            ranking = ranking._replace(fault=_fault(history, by_name[advised], asked, seed))
        rows += [row | _rank_cells(row["model"], ranking, standing) for row in of_history]
        keys += [key] * len(of_history)
        rankings.append(ranking)
    if not any("lower" in row for row in rows):
        raise FitError(rows[0]["note"])
    columns = _COLUMNS if recipe.phase is None else ["phase", *_COLUMNS]
    table = with_strata(pd.DataFrame(rows, columns=columns), recipe.by, keys)
    # A column of text drops the fields of a message, which the terminal needs.
    table.attrs["notes"] = {str(row["note"]): row["note"] for row in rows}
    without_level = [of_method.method for of_method, _ in candidates if isinstance(of_method.levels[0], NamedLevel)]
    table.attrs["methods_without_level"] = without_level
    table.attrs["advice"] = advice(rankings, standing, endpoint.default_model) if len(by_name) > 1 else ""
    table.attrs |= {"seed": seed, "account": observations.account()}
    return table


class _Candidate(NamedTuple):
    """A method, named by the options, with the model that it fits."""

    options: Options
    model: Model | None


def _candidates(asked: LimitOptions, models: Sequence[Model | None], endpoint: Endpoint) -> list[_Candidate]:
    """Return every method that suits the endpoint, once with each of the models if it needs a model.

    The heuristics, which need no model, come first. The methods that also offer simultaneous limits come last.
    """
    serving = [method for method in _installed(METHODS) if method.serves(endpoint)]
    candidates = []
    for method in sorted(serving, key=lambda method: (method.needs_model, method.offers_simultaneous)):
        options = statistical_options(replace(asked, method=method.name), endpoint)
        if method.needs_model:
            candidates += [_Candidate(options, choose_model(model, options)) for model in models]
        else:
            candidates.append(_Candidate(options, None))
    return candidates


def _models(models: Sequence[str | Model] | None, endpoint: Endpoint) -> Sequence[Model | None]:
    """Return the models that the user named, or else all registered models that suit the endpoint.

    Where none suits it, as for measurements, the list is [None], so that each method still runs once. Two different
    models with one name are refused, since their rows could not be told apart.
    """
    if models is None:
        return [model for model in _installed(MODELS) if model.kind == endpoint.name] or [None]
    if isinstance(models, str | Model):
        models = [models]
    by_name: dict[str, Model] = {}
    for model in map(get_model, models):
        if by_name.setdefault(model.name, model) is not model:
            text = "Two of the models are called {name!r}. Give each a name of its own."
            raise refusal("models-of-one-name", text, "models", name=model.name)
    return list(by_name.values())


def _installed(registry: Registry[Item]) -> list[Item]:
    """Return the registered models or methods. A plugin's whose name is also another's is left out, with a warning."""
    for entries in registry.entries().values():
        if len(entries) > 1:
            warn(PluginWarning(registry.clash(entries)))
    return registry.items()


def _alone(observations: Observations, clusters: Clusters) -> Observations:
    """Return the clusters of one stratum and phase as a history of their own, without strata, phases or notes."""
    clusters = replace(clusters, phase=np.full(len(clusters), "", dtype=object))
    recipe = replace(observations.recipe, by=None, phase=None)
    return replace(observations, clusters=clusters, recipe=recipe, notes=(), source={})


def _rows(
    history: Observations,
    candidate: _Candidate,
    seed: int,
    new_offsets: list[float] | None,
    aic_by_model: dict[str, float],
) -> list[dict[str, Any]]:
    """Fit one candidate to a history, and return the table's row for each level and offset.

    Where the candidate gives no limits, there is one row for each level, whose note says why. `aic_by_model` keeps
    this history's AICs, so that each is worked out once for all methods.
    """
    options, model = candidate

    def without_limits(reason: str) -> list[dict[str, Any]]:
        return [{"level": level, "estimates": "", "note": reason} for level in options.levels]

    if new_offsets is None:  # Take the history's median offset, or the larger of its two middle ones.
        middle = len(history.clusters) // 2
        new_offsets = np.sort(history.clusters.offset)[middle : middle + 1].tolist()
    try:
        obstacle = get_method(options.method).forecast_for(options.endpoint).why_not(model) if model else ""
        if obstacle:
            return without_limits(obstacle)
        fitted = fit(history, model, options, seed, new_offsets, Settings(assess=False), fall_back=False)
        forecast = fitted.strata[0].load_forecast()
        share_outside, cv_outside = _share_outside(fitted), _share_outside_if_left_out(fitted, seed)
        if fitted.model not in aic_by_model:
            aic_by_model[fitted.model] = _aic(forecast)
    except (FitError, PluginError) as error:
        return without_limits(message_of(error))
    common = {
        "aic": aic_by_model[fitted.model],
        "estimates": ", ".join(f"{name}={value:.4g}" for name, value in forecast.estimates.items()),
        "note": sentences(fitted.warnings()),
    }
    rows = []
    for place in range(len(options.levels)):
        shares = {"share_outside": share_outside[place], "cv_outside": cv_outside[place]}
        for levels in fitted.strata[0].limits:
            limit = levels[place]
            rows.append({**limit._asdict(), "width": limit.upper - limit.lower, **shares, **common})
    return rows


def _fault(history: Observations, model: Model, asked: LimitOptions, seed: int) -> str:
    """Return what is wrong with the model's limits by the default method, or an empty string if it is no misfit.

    The best of several models may still be a poor one.
    """
    options = statistical_options(asked, history.endpoint)
    try:
        assessment = fit(history, model, options, seed, [history.clusters.offset[0]], Settings()).strata[0].assessment
    except (FitError, PluginError):
        return ""
    if assessment is None or assessment.misfit is None:
        return ""
    return fault_in_words(assessment.misfit)


def _share_outside(fitted: Fitted) -> Floats:
    """Return for each level the share of the history that lies outside its own limits, of all that has limits."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PredintWarning)  # They go into the row's note.
        verdicts = judge_history(fitted, Request(tails=False, shifts=False)).words
    outside = np.isin(verdicts, [BELOW, ABOVE]).sum(axis=1)
    checked = outside + (verdicts == INSIDE).sum(axis=1)
    return np.asarray(outside / np.where(checked > 0, checked, np.nan))


def _share_outside_if_left_out(fitted: Fitted, seed: int) -> Floats:
    """Return the same for limits from the rest of the history. It is NaN for a method that is slow to fit again."""
    if fitted.method.needs_model or fitted.method.needs_seed:
        return np.full(len(fitted.options.levels), np.nan)
    clusters = fitted.strata[0].history
    totals = Totals(clusters.value, clusters.offset, clusters.within, clusters.within_df)
    return share_outside_when_left_out(totals, fitted.options, seed)


def _aic(forecast: Forecast) -> float:
    """Return the AIC, or NaN without a model. A history that lacks an outcome has no maximum of the likelihood."""
    if forecast.model is None or missing_outcome(forecast.history, forecast.options.endpoint):
        return math.nan
    return aic(forecast.model, forecast.history.values, forecast.history.offsets)


def _is_usable(model: str, rows: list[dict[str, Any]]) -> bool:
    """Return whether a model could be advised for a history, going by that history's rows.

    It must have limits by a method that the default chooses from, and must not have broken the protocol in any row.
    """
    of_model = [row for row in rows if row["model"] == model]
    is_broken = any(getattr(row["note"], "code", "") == "plugin-fault" for row in of_model)
    return not is_broken and any("lower" in row and row["method"] in USUAL_METHODS for row in of_model)


def _rank_cells(model: str, ranking: Ranking, standing: str) -> dict[str, Any]:
    """Return the cells that say how a model ranks in one history. One without a score is never advised."""
    for place in ranking.models:
        if place.name == model:
            return {"cv_score": place.score, "cv_se": place.se, "advised": ranking.to_take(standing) == model}
    return {"advised": False}
