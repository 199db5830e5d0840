"""Fitting and assessing every stratum."""

from dataclasses import replace
from functools import partial

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Progress
from predint_py._version import __version__
from predint_py.errors import DataWarning, FitError
from predint_py.messages import Counted, Message, Term, sentences
from predint_py.results.limits.fitted import Fitted
from predint_py.results.limits.plan import Plan
from predint_py.results.limits.settings import Settings
from predint_py.results.limits.stratum import Stratum, phases, within_of
from predint_py.results.limits.workers import Tick, processes_for, run_all, steps_for
from predint_py.stats.endpoints import Totals
from predint_py.stats.methods import catalogue
from predint_py.stats.methods.base import Estimator
from predint_py.stats.models.base import Model
from predint_py.stats.models.registry import origin
from predint_py.stats.stability.assessment import assess
from predint_py.stats.stability.findings import Assessment
from predint_py.tables.recipe import Recipe, as_names, endpoint_of
from predint_py.tables.shaping.clusters import Clusters, Key
from predint_py.tables.shaping.shape import Observations


def fit(history: Observations, plan: Plan, settings: Settings, progress: Progress | None = None) -> Fitted:
    """Fit every stratum and phase of a history. Warnings are kept in the result, for the caller to issue."""
    model, options, new, recipe = plan.model, plan.options, plan.new, history.recipe
    parts = list(phases(history.clusters))
    held = len(new) if options.simultaneous and new is not None else 1
    largest = max(len(clusters) for _, _, clusters in parts)
    arguments.check_workload(options.nboot if options.method == "calibrated" else 1, largest, held)

    task = partial(_fit_and_assess, recipe, plan, settings.assess)
    steps = [steps_for(len(np.unique(clusters.offset if new is None else new))) for _, _, clusters in parts]
    strata = run_all(task, parts, steps, processes_for(model, settings.workers), progress, apart=True)
    software = {"predint-py": __version__, "numpy": np.__version__} | ({"model": origin(model)} if model else {})
    asked, notes = None if new is None else new.tolist(), (*options.warnings(),)
    fitted = Fitted(history, model.name if model else "", options, plan.seed, asked, strata, notes, software, settings)
    if all(stratum.problem for stratum in strata):
        name, problem = fitted.name(strata[0].key, strata[0].phase), strata[0].problem
        text, part = "No {part} has limits. For {name}: {problem}", Term("stratum" if recipe.by else "phase")
        raise FitError(Message("no-limits-at-all", text, part=part, name=name, problem=problem) if name else problem)
    return fitted


def _fit_and_assess(recipe: Recipe, plan: Plan, assessed: bool, part: tuple[Key, str, Clusters], tick: Tick) -> Stratum:
    stratum = fit_stratum(*part, recipe, plan, tick)
    if assessed and stratum.estimator:
        stratum.assessment = assessment_of(stratum, recipe, plan.model)
    return stratum


def fit_stratum(
    key: Key, phase: str, history: Clusters, recipe: Recipe, plan: Plan, tick: Tick | None = None
) -> Stratum:
    """Return a stratum with its limits, or with the reason why it has none."""
    given = (history.value, history.offset, plan.model, plan.options, plan.seed or 0)

    def with_limits(estimator: Estimator) -> Stratum:
        stratum = Stratum(key, phase, history, estimator)
        offsets = estimator.usual_offsets() if plan.new is None else plan.new.tolist()
        return replace(stratum, limits=stratum.at(offsets, plan.options.simultaneous, tick))

    try:
        if plan.fall_back:
            stratum = catalogue.fit_or_fall_back(*given, with_limits, within_of(history))
        else:
            stratum = with_limits(catalogue.fit(*given, within_of(history)))
    except FitError as error:
        place = getattr(error, "cluster", None)
        name = "" if place is None else cluster_name(history, place, recipe)
        smallest = name and Message("smallest-cluster", "The smallest is {name}.", name=name)
        return Stratum(key, phase, history, None, problem=sentences([error, smallest]))
    without_dispersion = plan.model is not None and len(stratum.ready().estimates) == 1
    if len(history) < stratum.ready().enough_clusters and not without_dispersion:
        stratum.ready().note(_short_history(stratum))
    return stratum


def _short_history(stratum: Stratum) -> DataWarning:
    named = stratum.method != "predictive" and not stratum.ready().options.automatic
    text = "The history has only {clusters}. With fewer than {enough} it is poorly known, so " + (
        "treat the limits as provisional. Those of {option.method:predictive} hold their level better."
        if named
        else "the limits are wide, and will move as it grows."
    )
    clusters, enough = Counted(len(stratum.history), "cluster"), stratum.ready().enough_clusters
    return DataWarning(Message("short-history", text, clusters=clusters, enough=enough))


def assessment_of(stratum: Stratum, recipe: Recipe, model: Model | None) -> Assessment:
    """Test a stratum's history for outliers and, where it has times, for a step or drift."""
    history = stratum.history
    totals = Totals(history.value, history.offset, history.within, history.within_df)
    return assess(endpoint_of(recipe), totals, None if recipe.time is None else history.time, model)


def cluster_name(clusters: Clusters, place: int, recipe: Recipe) -> str:
    """Return the name of a cluster, such as "study S12", "month 2024-03" or "row 7"."""
    columns = [*as_names(recipe.cluster), *([recipe.time] if recipe.period else [])] or as_names(recipe.time) or ["row"]
    return f"{' / '.join(map(str, columns))} {clusters.label[place]}"
