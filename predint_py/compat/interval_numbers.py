"""The numbers of predint's intervals for counts and proportions, from plain arrays.

Nothing here needs pandas. The R package has its own tables, and so a short R script does not wait for that import.
"""

from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Floats, Params
from predint_py.compat import families
from predint_py.compat.draws import draw_future, sampler
from predint_py.compat.search import ALTERNATIVES, Settings
from predint_py.compat.seed import Rng, source_for
from predint_py.errors import CalibrationWarning, DataWarning, FitError, SparseHistoryWarning, refusal, warn
from predint_py.messages import Message
from predint_py.stats.bisection import Search
from predint_py.stats.calibration import predict, prediction_errors
from predint_py.stats.endpoints import named
from predint_py.stats.methods.history import check_history
from predint_py.stats.models.base import Model
from predint_py.stats.models.counts import NegativeBinomial
from predint_py.stats.resampling import Refits, check_failures, draw_and_refit, refit_draws
from predint_py.stats.sampling.r_stream import RSource
from predint_py.stats.sampling.source import Source

ADJUST = ("within", "between")


def calibrate(
    model: Model, counts: Floats, offsets: Floats, new: Floats, adjust: str, settings: Settings, rng: Rng
) -> tuple[Params, dict[str, Search]]:
    """Return the estimates from a history, and the search for each coefficient q.

    These are the steps in the box of Menssen et al. (2025, section 3.3): fit the history, draw future samples and new
    histories from that fit, fit those histories, and search for the q at which their limits cover the future samples.
    `new` has the future offsets or sizes. All future samples are drawn before any history, as in predint.

    A history that cannot be fitted is refused, and each warning about it or about its resamples is issued here.
    """
    arguments.choice("adjust", adjust, ADJUST)
    arguments.check_workload(settings.nboot, len(counts), held=len(new))
    check_history(counts, offsets, named(model.kind))
    source = source_for(rng)

    params, notes = families.fit_history(model, counts, offsets)
    # No cluster of n trials can be drawn with a dispersion of n or more.
    if model is families.QUASI_BINOMIAL and new.min() <= params["phi"]:
        text = (
            "{option.newsize} must be above the dispersion phi = {phi:.4g}, but is {size:g}. "
            "Use a larger future cluster, or beta_bin_pi."
        )
        raise FitError(Message("newsize-not-above-phi", text, phi=params["phi"], size=new.min()))
    if len(new) > len(counts):
        text = "There are more future than historical clusters, so the limits rest on little."
        notes.append(DataWarning(Message("more-future-than-history", text)))
    for note in notes:
        warn(note)

    draws = draw_future(model, params, new, adjust, settings.nboot, source)
    refits = _refit_resamples(model, params, offsets, settings.nboot, source)
    for warning in check_failures(refits):
        warn(warning)
    if model is families.BETA_BINOMIAL:
        _warn_of_one_outcome(refits.params["pi"], offsets.sum())
    if model is families.NEGATIVE_BINOMIAL:
        refits, draws = _without_empty_resamples(refits, draws)
    return params, settings.search(prediction_errors(refits, draws, new))


def centre_and_se(model: Model, params: Params, history: Floats, new: Floats) -> tuple[Floats, Floats]:
    """Return the expected value and the standard error of prediction for each of the future offsets `new`.

    `history` has the historical offsets. For the negative binomial this also warns, where predint's standard error is
    over 5 % from the correct one. `families.NEGATIVE_BINOMIAL` has predint's variance of the estimated rate, which
    lacks a factor lambda. Its result therefore depends on the unit in which the offsets are measured, such as days or
    years. `NegativeBinomial` has the correct variance, whose result is the same in any unit.
    """
    centre, se = predict(model, params, history, new)
    if model is families.NEGATIVE_BINOMIAL:
        _, correct_se = predict(NegativeBinomial(), params, history, new)
        relative_error = se / correct_se - 1
        _warn_of_unit(relative_error)
    return centre, se


def limits_by_side(centre: Floats, se: Floats, q: Any, alternative: str) -> dict[str, Floats]:
    """Return the limits that `alternative` asks for, from one coefficient `q` or a (lower, upper) pair."""
    arguments.choice("alternative", alternative, ALTERNATIVES)
    pair = arguments.vector("q", q)
    if len(pair) > (2 if alternative == "both" else 1):
        text = "{option.q} must be one number or, with {option.alternative:both}, a (lower, upper) pair."
        raise refusal("too-many-coefficients", text)
    lower_q, upper_q = pair[0], pair[-1]  # A single coefficient serves both sides.
    limits = {"lower": centre - lower_q * se, "upper": centre + upper_q * se}
    return limits if alternative == "both" else {alternative: limits[alternative]}


def _refit_resamples(model: Model, params: Params, offsets: Floats, nboot: int, source: Source) -> Refits:
    """Draw `nboot` histories with these offsets, and fit the model to each.

    Only draws from R's stream can give R's very numbers, so only they are worth the slower fit that follows `glm`.
    """
    if not isinstance(source, RSource):
        return draw_and_refit(model, params, offsets, nboot, source)
    draw = sampler(model, params, offsets, source, nboot)
    return refit_draws(families.as_glm(model), params, offsets, nboot, draw)


def _warn_of_one_outcome(probs: Floats, trials: float) -> None:
    """Warn of the resamples that had only successes or only failures.

    `probs` has each resample's estimated probability, and `trials` is the total size of a history. The fit gives such a
    resample 0.5 of the outcome that it lacks, whereas any other has at least 1. The bound 0.75 tells the two apart.
    """
    count_of_rarer_outcome = np.minimum(probs, 1 - probs) * trials
    moved = np.count_nonzero(count_of_rarer_outcome < 0.75)
    if moved:
        text = (
            "{moved:,} of {nboot:,} resamples have only one outcome, so half a unit of each was counted as the other."
        )
        warn(SparseHistoryWarning(Message("one-outcome", text, moved=moved, nboot=len(probs))))


def _without_empty_resamples(refits: Refits, draws: Floats) -> tuple[Refits, Floats]:
    """Return the refits without the resamples that have no events, which R cannot fit, and as many future draws.

    The future draws are independent of the resamples, so the first ones are kept. It warns if any resample is left out,
    and raises `FitError` if all are.
    """
    kept = refits.params["lambda"] > 0
    left = int(np.count_nonzero(kept))
    if not left:
        raise FitError(Message("no-refit", "No resample has any event. Raise {option.nboot}, or add history."))
    if left == len(kept):
        return refits, draws
    text = "{empty:,} of {nboot:,} resamples have no events and were left out."
    warn(SparseHistoryWarning(Message("empty-resamples-left-out", text, empty=len(kept) - left, nboot=len(kept))))
    params = {name: values[kept] for name, values in refits.params.items()}
    fewer = Refits(refits.model, params, refits.rate_variance[kept], refits.fitted[kept], refits.empty[kept])
    return fewer, draws[:left]


def _warn_of_unit(relative_error: Floats) -> None:
    """Warn where predint's negative-binomial standard error is over 5 % from the correct one.

    `relative_error` has predint's standard error over the correct one, less 1, for each future offset.
    """
    largest = relative_error[np.abs(relative_error).argmax()]
    if abs(largest) > 0.05:
        text = (
            "R's negative-binomial variance depends on the unit of the offsets, and here moves the standard error by "
            "{change:+.0%}. control_limits with {option.model:negative-binomial} has the corrected formula."
        )
        warn(CalibrationWarning(Message("variance-depends-on-unit", text, change=largest)))
