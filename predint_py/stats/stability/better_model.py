"""Which other model to advise, once a history's own model misfits it."""

import contextlib
from collections.abc import Sequence
from itertools import takewhile

from predint_py.stats.endpoints import Totals
from predint_py.stats.methods import choice
from predint_py.stats.methods.forecast import Options
from predint_py.stats.methods.history import History
from predint_py.stats.methods.predictive import Predictive
from predint_py.stats.methods.registry import get_method
from predint_py.stats.models import checked, traits
from predint_py.stats.models.base import Model
from predint_py.stats.models.leave_one_out import log_scores, ranked
from predint_py.stats.models.registry import MODELS
from predint_py.stats.stability.departure import SEED
from predint_py.stats.stability.misfit import departs, find_misfit, options_at_80, selection

#: A dispersion under this is less than 1 by more than a fit's rounding.
_UNDERDISPERSED = 0.99


def passing_over_faults() -> contextlib.suppress:
    """Return a context for work with a model that the user did not choose. Whatever it raises, it is passed over."""
    return contextlib.suppress(Exception)


def other_models(model: Model, options: Options) -> list[Model]:
    """Return the installed models that could take this one's place under these options."""
    forecast_class = get_method(options.method).forecast_for(options.endpoint)
    others = []
    for other in MODELS.items():
        if other.kind != model.kind or other.name == model.name:
            continue
        if options.simultaneous == "within" and not traits.provides(other, "sample_within"):
            continue
        with passing_over_faults():
            if not forecast_class.why_not(other):
                others.append(other)
    return others


def better_models(
    history: Totals, model: Model, candidates: Sequence[Model], options: Options, *, by_scores_alone: bool = False
) -> list[Model]:
    """Return the candidates that do clearly better than a model which misfits this history, the best first.

    They are ranked by leave-one-out prediction, as in `compare`. A candidate must score better than the model, and must
    be no misfit itself. It does clearly better if the scores alone say so, or if the history does not depart from it at
    all. The second way matters for a short history, whose scores seldom tell two models apart. It is closed
    with `by_scores_alone`. The default model comes first unless another is clearly better, as in `compare`.
    """
    counts, offsets = selection(history)
    by_name = {candidate.name: candidate for candidate in candidates}
    scores = {}
    for candidate in candidates:
        with passing_over_faults():
            scores[candidate.name] = log_scores(candidate, counts, offsets)
    scores[model.name] = log_scores(model, counts, offsets)

    ranking = ranked(scores)
    ahead = takewhile(lambda place: place.name != model.name, ranking)
    better = []
    for place in sorted(ahead, key=lambda place: place.name != options.endpoint.default_model or place.clearly_worse):
        candidate = by_name[place.name]
        *_, last = ranked({name: scores[name] for name in (candidate.name, model.name)})
        with passing_over_faults():
            if last.clearly_worse:
                suits = find_misfit(history, candidate, options) is None
            else:
                suits = not by_scores_alone and not departs(history, candidate)
            if suits and not _limits_ignore_fit(History(counts, offsets), candidate, options):
                better.append(candidate)
    return better


def _limits_ignore_fit(history: History, model: Model, options: Options) -> bool:
    """Return whether the model fits less variation than sampling gives, while its limits would not follow it there.

    Predictive limits never assume less variation than a Poisson or binomial count has.
    """
    offsets = history.offsets[:1]
    forecast, _ = choice.fit_or_fall_back(history, model, options_at_80(options), SEED, offsets.tolist())
    if not isinstance(forecast, Predictive):
        return False
    fit = checked.batch_of_one(forecast.estimates)
    mean, variance = (checked.moment(model, moment, fit, offsets) for moment in ("mean", "variance"))
    return bool(variance < _UNDERDISPERSED * options.endpoint.variance(mean, offsets))
