"""Which model predicts a history best: the logarithmic score of each cluster, when it is left out of the fit.

The score of cluster h is

    s_h = -log P(y_h | n_h, the estimates from the other clusters),

and lower is better. It is a proper score (Gneiting and Raftery 2007), and needs no count of parameters, so it also
serves a model whose fit maximises no likelihood. Two models are compared by the differences of their scores, cluster by
cluster, and the standard error of the mean difference (Vehtari, Gelman and Gabry 2017).

The score takes the estimates as if they were the truth, while limits allow for their error. On a short history it is
therefore harsh on every model, and harshest on one with more parameters. `ranked` asks for enough evidence that this
does not decide.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import scipy

from predint_py._typing import Array, Floats, Params
from predint_py.errors import FitError, PredintError
from predint_py.stats.endpoints import named
from predint_py.stats.models import checked, traits
from predint_py.stats.models.base import Model
from predint_py.stats.models.log_pmf import beta_binomial_log_pmf, gamma_poisson_log_pmf

#: With fewer clusters, the others cannot show a dispersion.
FEWEST_CLUSTERS = 3
#: A long history is cut into so many folds, which are left out in turn.
FOLDS = 20
_MOST_OFFSETS = 50  # Each distinct offset takes a call of `fit`, so a history with more of them is long.
_MOST_COUNTS = 2**21  # So is one whose folds would hold more counts than this together.

_CONFIDENCE = 0.975  # One-sided, that a model is worse than the best.
_LEAST_TOTAL_DIFFERENCE = 4.0

# For a model without `log_pmf`.
_SEED = 0
_SAMPLES, _CLUSTERS_PER_SAMPLE = 20, 1000
_NEAREST_DRAWS = 400  # They give a probability with a relative error of 5 %.
_NARROW = 0.25  # In standard deviations to either side. Over such a window, the probabilities hardly bend.
_MOST_POINTS = 256  # The probability of a wider window is taken from so many counts in it.


def log_scores(model: Model, counts: Floats, offsets: Floats) -> Floats | None:
    """Return for each cluster minus the log of its probability under the model fitted to the other clusters.

    Each fit passes through the model's `constrain`, as that of a history does. In a long history, a twentieth of the
    clusters is left out at a time: see `folds`. The scores depend neither on the clusters' order nor on a seed.

    - A count that the fit calls impossible scores infinity.
    - A cluster whose absence leaves no events, or nothing but events, scores NaN under every model.
    - The result is None if there are under three clusters or none has a score, if any fit fails, or if the model
      raises an error. To score only the folds that a model could fit would flatter it.
    """
    counts, offsets = np.asarray(counts, dtype=float), np.asarray(offsets, dtype=float)
    if len(counts) < FEWEST_CLUSTERS:
        return None
    order = np.lexsort((counts, offsets))
    scores = np.empty(len(counts))
    try:
        with np.errstate(all="ignore"):
            scores[order] = _scores_in_order(model, counts[order], offsets[order])
    except PredintError:
        return None
    if np.isnan(scores).all():
        return None
    return scores


class Fold(NamedTuple):
    """Some clusters to predict, and the others, to which a fit is made. Both are places in the history."""

    predicted: Array
    fitted: Array


def folds(values: Floats, offsets: Floats) -> list[Fold]:
    """Return the folds of a history that is sorted by offset, and within that by value.

    Each cluster is predicted from all the others. Clusters with the same value and offset have the same others, and so
    share a fold. A long history is instead dealt out in its order into 20 folds, like cards.
    """
    places = np.arange(len(values))
    is_new_offset = np.diff(offsets, prepend=np.nan) != 0
    firsts = np.flatnonzero(is_new_offset | (np.diff(values, prepend=np.nan) != 0))
    is_long = is_new_offset.sum() > _MOST_OFFSETS or len(firsts) * len(values) > _MOST_COUNTS
    if is_long:
        return [Fold(places[first::FOLDS], places[places % FOLDS != first]) for first in range(FOLDS)]
    return [Fold(alike, np.delete(places, alike[0])) for alike in np.split(places, firsts[1:])]


def _scores_in_order(model: Model, counts: Floats, offsets: Floats) -> Floats:
    """Return the scores of a sorted history. Raise a `PredintError` if the model cannot give them all."""
    has_events = counts > 0
    has_non_events = counts < named(model.kind).ceiling(offsets)
    usable = []
    for fold in folds(counts, offsets):
        if has_events[fold.fitted].any() and has_non_events[fold.fitted].any():
            usable.append(fold)

    scores = np.full(len(counts), np.nan)
    rng = np.random.default_rng(_SEED)
    for fold, params in _fits(model, counts, offsets, usable):
        left_out = counts[fold.predicted], offsets[fold.predicted]
        if traits.provides(model, "log_pmf"):
            scores[fold.predicted] = -_stated_log_pmf(model, params, *left_out)
        else:
            scores[fold.predicted] = -_estimated_log_pmf(model, params, *left_out, rng)
    return scores


def _fits(model: Model, counts: Floats, offsets: Floats, usable: list[Fold]) -> Iterator[tuple[Fold, Params]]:
    """Yield each fold with its constrained estimates. Folds that leave the same offsets are fitted as one batch."""
    batches: dict[bytes, list[Fold]] = {}
    for fold in usable:
        batches.setdefault(offsets[fold.fitted].tobytes(), []).append(fold)
    for batch in batches.values():
        rows = np.array([counts[fold.fitted] for fold in batch])
        estimates = checked.fits(model, rows, offsets[batch[0].fitted])
        for row, fold in enumerate(batch):
            params = {name: float(values[row]) for name, values in estimates.items()}
            if not all(math.isfinite(value) for value in params.values()):
                raise FitError("The model could not be fitted to a fold.")
            constrained, _ = checked.constrained(model, params)
            yield fold, constrained


def _stated_log_pmf(model: Model, params: Params, counts: Floats, offsets: Floats) -> Floats:
    """Return the model's own log-probabilities, and raise a `PluginError` if they cannot be such."""
    log_pmf = checked.floats(model, "log_pmf", checked.call(model, "log_pmf", params, counts, offsets), counts.shape)
    if not (log_pmf <= 1e-6).all():  # The margin is for rounding. NaN fails too.
        raise checked.fault(model, "log_pmf", "returned missing values, or probabilities above 1")
    return log_pmf


def _estimated_log_pmf(
    model: Model, params: Params, counts: Floats, offsets: Floats, rng: np.random.Generator
) -> Floats:
    """Return the log-probabilities of a model that has no `log_pmf`, from 20,000 of its draws at each offset."""
    log_pmf = np.empty(len(counts))
    for offset in np.unique(offsets):
        alike = np.full(_CLUSTERS_PER_SAMPLE, offset)
        draws = checked.draws(model, "sample", params, alike, _SAMPLES, rng).ravel()
        for count in np.unique(counts[offsets == offset]):
            log_pmf[(offsets == offset) & (counts == count)] = _log_share(count, offset, draws, model.kind)
    return log_pmf


def _log_share(count: float, offset: float, draws: Floats, kind: str) -> float:
    """Return the log-probability of a count, estimated from draws of its distribution.

    A common count has its share of the draws. A rarer one has a window W around it that holds 400 draws. If W is
    narrow, its counts have equal parts of its share. If it is wide, as in a tail, they have

        P(y) = share of the draws in W * R(y) / R(W).

    R is the negative binomial or beta-binomial with the draws' mean and variance. So a count beyond all draws gets a
    tail like that of the built-in models, and neither a probability of 0 nor a flattering floor. Zeros stay out of the
    window of another count, since a model may have a heap of them. The estimate is roughest for a rare count at the
    very edge of the range, whose window lies all on one side of it.
    """
    lowest = min(count, 1.0)
    distances = np.abs(draws[draws >= lowest] - count)
    if not distances.size:  # The draws are all zeros, and the count is not.
        return float(_smooth_log_pmf(np.array([count]), offset, draws, kind)[0])
    nearest = min(_NEAREST_DRAWS, len(distances)) - 1
    reach = np.partition(distances, nearest)[nearest]
    share = np.count_nonzero(distances <= reach) / len(draws)

    first, last = max(count - reach, lowest), min(count + reach, named(kind).ceiling(offset))
    width = last - first + 1
    if reach <= _NARROW * draws.std():
        return math.log(share / width)
    points = np.linspace(first, last, int(min(width, _MOST_POINTS))).round()
    smooth = _smooth_log_pmf(np.append(count, points), offset, draws, kind)
    smooth_of_window = np.logaddexp.reduce(smooth[1:]) + math.log(width / len(points))
    return float(math.log(share) + smooth[0] - smooth_of_window)


def _smooth_log_pmf(counts: Floats, offset: float, draws: Floats, kind: str) -> Floats:
    """Return the negative-binomial or beta-binomial log-probabilities that have the mean and variance of the draws.

    Half an event is added to the draws, which keeps the mean off its bounds. The dispersion is at least 1.
    """
    mean = (draws.sum() + 0.5) / (len(draws) + 1)
    endpoint = named(kind)
    excess = max(draws.var() / endpoint.variance(mean, offset) - 1, 1e-9)  # The dispersion, less 1.
    if endpoint.is_proportion:
        return beta_binomial_log_pmf(counts, offset, mean / offset, (offset - 1) / excess - 1)
    return gamma_poisson_log_pmf(counts, mean, excess / mean)


class Ranked(NamedTuple):
    """A model's place among others."""

    name: str
    score: float  # The mean over the clusters.
    se: float  # The standard error of the difference from the best model's score. That model itself has 0.
    clearly_worse: bool  # Than the best model.


def ranked(scores_by_name: Mapping[str, Floats | None], *, histories: int = 1) -> list[Ranked]:
    """Return the models from best to worst, given the `log_scores` of each. Those without scores are left out.

    A model is clearly worse than the best if both of these hold:

    - Its mean difference from the best is above 0 by a paired t-test, at a one-sided 2.5 %.
    - Its differences add up to more than 4, so that the best model makes the history over 50 times as probable. Where
      two models predict much alike, the standard error is too small to be trusted (Sivula et al. 2020).

    Where several `histories` are ranked at once, that ratio must be so many times as large. A ratio of r comes by
    chance about once in r times at most, so chance then finds little more in all of them than it would in one.

    A model that calls a count impossible has an infinite score and no standard error, and is clearly worse than one
    that does not. Models with equal scores keep their order.
    """
    given = {name: scores for name, scores in scores_by_name.items() if scores is not None}
    if not given:
        return []
    is_scored = ~np.isnan(list(given.values())).any(axis=0)
    scored = {name: scores[is_scored] for name, scores in given.items()}
    names = sorted(scored, key=lambda name: scored[name].mean())
    least_total = _LEAST_TOTAL_DIFFERENCE + math.log(histories)
    return [_against_best(name, scored[name], scored[names[0]], least_total) for name in names]


def _against_best(name: str, scores: Floats, best: Floats, least_total: float) -> Ranked:
    """Return a model's mean score, and how it compares with the best model's."""
    mean, clusters = float(scores.mean()), len(scores)
    if math.isinf(mean):
        return Ranked(name, mean, math.nan, clearly_worse=bool(np.isfinite(best).all()))
    if clusters < 2:
        return Ranked(name, mean, math.nan, clearly_worse=False)
    differences = scores - best
    se = float(differences.std(ddof=1)) / math.sqrt(clusters)
    is_significant = differences.mean() > scipy.special.stdtrit(clusters - 1, _CONFIDENCE) * se
    is_large = differences.sum() > least_total
    return Ranked(name, mean, se, clearly_worse=bool(is_significant and is_large))
