"""Testing the fit of a stratum's model, and choosing the models to advise where it misfits."""

import contextlib
from dataclasses import replace

import numpy as np

from predint_py.errors import PredintError
from predint_py.messages import Message
from predint_py.results.limits.stratum import Stratum
from predint_py.stats.endpoints import Totals
from predint_py.stats.methods.forecast import Options, at_lowest_level
from predint_py.stats.models.base import BuiltInModel, Model
from predint_py.stats.stability.assessment import assess, steady_part
from predint_py.stats.stability.better_model import better_models, other_models, passing_over_faults
from predint_py.stats.stability.findings import Assessment, Finding, Tally, Untested
from predint_py.stats.stability.misfit import departs, find_misfit, is_too_many, lies_beyond, sides_of

#: So many outliers are a heap, which may be the work of a wrong model.
_HEAP = 3


def with_misfit_sought(stratum: Stratum, options: Options) -> Stratum:
    """Return the stratum with any misfit added to its assessment, by both of the next two functions."""
    if stratum.assessment is None:
        return stratum
    tested = replace(stratum, assessment=with_fit_tested(stratum, stratum.assessment, options))
    return with_heap_explained(tested, options)


def with_fit_tested(stratum: Stratum, assessment: Assessment, options: Options) -> Assessment:
    """Return the assessment with its model's misfit, if there is one apart from the other findings.

    A model that cannot be resampled on this history is noted as not tested. A method without a model has no such test.
    """
    if not assessment.tested or not stratum.method.needs_model or options.endpoint.default_model is None:
        return assessment
    try:
        model = stratum.load_forecast().model
        assert model is not None
        finding = find_misfit(_steady(stratum, assessment, options), model, options)
    except PredintError:
        reason = Message("untested-fit", "no histories could be drawn from the model")
        return replace(assessment, untested=(*assessment.untested, Untested(("misfit",), "no resamples", reason)))
    if finding is None:
        return assessment
    if not assessment.findings:
        finding = _by_the_users_limits(finding, stratum, options)
    return replace(assessment, findings=(finding, *assessment.findings))


def with_heap_explained(stratum: Stratum, options: Options) -> Stratum:
    """Return the stratum with a misfit beside its heap of outliers, if those are the work of a wrong model.

    The model must misfit the history with its outliers. And either that lies in a heap of zeros, or an installed model
    scores clearly better that finds no outlier and no departure in the history. The outliers stay among the findings,
    as they may still be errors: a zero can stand for a missing count.
    """
    assessment = stratum.assessment
    if assessment is None or assessment.misfit or assessment.outliers < _HEAP or stratum.forecast is None:
        return stratum
    model = stratum.forecast.model
    if model is None:
        return stratum
    history = _steady(stratum, assessment, options, with_outliers=True)
    with contextlib.suppress(PredintError):
        finding = find_misfit(history, model, options)
        if finding is None:
            return stratum
        assert finding.misfit is not None
        is_about_zeros = finding.misfit.has_heap or _parts_zeros_from_rest(stratum, assessment)
        if not is_about_zeros and not _explaining_outliers(history, model, options):
            return stratum
        finding = replace(finding, misfit=replace(finding.misfit, with_outliers=True))
        if assessment.outliers == len(assessment.findings):
            finding = _by_the_users_limits(finding, stratum, options)
        return replace(stratum, assessment=replace(assessment, findings=(finding, *assessment.findings)))
    return stratum


def _parts_zeros_from_rest(stratum: Stratum, assessment: Assessment) -> bool:
    """Return whether all outliers are zeros, or all other results are."""
    is_zero, is_ordinary = stratum.history.value == 0, assessment.keep("outlier")
    return bool(is_zero[~is_ordinary].all() or is_zero[is_ordinary].all())


def models_to_advise(stratum: Stratum, options: Options) -> list[Model]:
    """Return the installed models that do clearly better on a history with a misfit, the best first."""
    assessment, model = stratum.assessment, stratum.load_forecast().model
    assert assessment is not None
    assert assessment.misfit is not None
    assert model is not None
    with_outliers = assessment.misfit.with_outliers
    history = _steady(stratum, assessment, options, with_outliers=with_outliers)
    if with_outliers:
        return _explaining_outliers(history, model, options)
    return better_models(history, model, other_models(model, options), options)


def _explaining_outliers(history: Totals, model: Model, options: Options) -> list[Model]:
    """Return the models that score clearly better, and find neither an outlier nor any departure in this history."""
    candidates = []
    for other in other_models(model, options):
        if isinstance(other, BuiltInModel):  # The test for outliers is the same under all of these.
            continue
        with passing_over_faults():
            if not assess(options.endpoint, history, None, other).findings and not departs(history, other):
                candidates.append(other)
    if not candidates:
        return []
    return better_models(history, model, candidates, options, by_scores_alone=True)


def _steady(stratum: Stratum, assessment: Assessment, options: Options, *, with_outliers: bool = False) -> Totals:
    history = stratum.history
    totals = Totals.single(history.value, history.offset)
    return steady_part(options.endpoint, totals, history.time, assessment, with_outliers=with_outliers)


def _by_the_users_limits(finding: Finding, stratum: Stratum, options: Options) -> Finding:
    """Return a misfit of the whole history, with the results outside counted as a check of the history counts them.

    The misfit was decided by limits from a fixed seed. Their count stands if the user has no limits for the history's
    own offsets, or if those are at a level that does not show the fault.
    """
    assert finding.misfit is not None
    history, known = stratum.history, stratum.by_offset()
    tally, *others = finding.misfit.tallies
    has_limits = not options.simultaneous and known.keys() >= set(history.offset.tolist())
    if tally.fault != "narrow" or not has_limits or finding.misfit.clusters < len(history):
        return finding

    covered = np.array([at_lowest_level(known[offset]).covered(options.endpoint) for offset in history.offset.tolist()])
    sides = sides_of(tally)
    outside = sum(int(lies_beyond(history.value, covered, side).sum()) for side in sides)
    due = max(options.shares) * len(sides) * len(history)
    if not is_too_many(outside, due):
        return finding
    recounted = Tally("narrow", tally.side, min(options.levels), outside, due)
    return replace(finding, misfit=replace(finding.misfit, tallies=(recounted, *others)))
