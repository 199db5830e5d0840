"""Tests for counts and proportions. `sign` is 1 for an increase and -1 for a decrease.

The default tests judge the signed root of a deviance twice, and report the larger p-value: once against the estimated
dispersion, and once against none. Replicates that happen to agree closely can then not make a difference significant
that chance alone explains. Each judgement has a guard for rare events, which changes next to nothing elsewhere.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from predint_py._typing import Floats
from predint_py.stats.doses.maximum import Maximum, many_to_one, pooled_from_top, single_tail
from predint_py.stats.doses.sample import Bounds, Comparisons, Sample, from_top, holm, ratio

#: Wald's test gives a group without events this many, so that its standard error is huge, as in R, but finite.
_NEXT_TO_NONE = 1e-9
#: A group with so many events has half the weight of a large one in the dispersion.
_HALF_WEIGHT_EVENTS = 100.0
#: A root under this is far from significant, and is not worth the time of an exact test.
_LEAST_GUARDED_ROOT = 1.0
_LARGEST_LOG_FOLD = 25.0
_SEARCH_GRID = np.linspace(0, 1, 17)[:, None]


class Roots(NamedTuple):
    """Signed roots of a deviance, which are positive in the direction that is tested."""

    plain: Floats
    guarded: Floats  # Lowered where the exact test finds less. These are for a dispersion of 1.


def deviance_pairs(sample: Sample, sign: float) -> Comparisons:
    """Compare each dose with the control by the signed root of the pair's deviance."""
    roots = _roots(sample, sample.total[:, 1:], sample.size[1:], sign)
    return _judged_twice(sample, roots, many_to_one(1 / sample.size))


def deviance_williams(sample: Sample, sign: float) -> Comparisons:
    """Compare the top dose, the top two pooled, and so on, with the control in the same way."""
    roots = _roots(sample, from_top(sample.total), from_top(sample.size), sign)
    return _judged_twice(sample, roots, pooled_from_top(1 / sample.size))


def deviance_bounds(sample: Sample, sign: float, alpha: float) -> Bounds:
    """Return the folds at which `deviance_pairs` would just be significant."""
    maximum, df = many_to_one(1 / sample.size), sample.spread.df
    unscaled = maximum.critical(alpha)
    scaled = maximum.critical(alpha, df) * np.sqrt(_weighted_dispersion(sample).item()) if df else 0.0
    total, size = sample.total[0, 1:], sample.size[1:]
    columns = np.arange(len(size))
    # The search runs from the folds that the data reject to those that they do not, and narrows to one step each round.
    ends, excess = np.outer([-sign, sign], np.full(len(size), _LARGEST_LOG_FOLD)), np.empty((2, len(size)))
    for _ in range(4):
        grid = ends[0] + (ends[1] - ends[0]) * _SEARCH_GRID
        roots = _roots(sample, total, size, sign, np.exp(grid))
        over = np.minimum(roots.plain - scaled, roots.guarded - unscaled)
        steps = (over > 0).sum(axis=0).clip(1, len(grid) - 1) + np.array([[-1], [0]])
        ends, excess = grid[steps, columns], over[steps, columns]
    logs = ends[0] + (ends[1] - ends[0]) * ratio(excess[0], excess[0] - excess[1]).clip(0, 1)
    logs = np.where(np.abs(logs) > _LARGEST_LOG_FOLD - 1, np.copysign(np.inf, logs), logs)
    return Bounds(np.exp(logs), np.full(len(size), np.nan))


def wald_pairs(sample: Sample, sign: float) -> Comparisons:
    """Compare each dose with the control by Wald's test in a quasi-likelihood model, with the log or the logit link."""
    link, variance = _on_link_scale(sample)
    scores = (link[:, 1:] - link[:, :1]) / np.sqrt(variance[:, 1:] + variance[:, :1])
    return _judged_by_t(sample, sign * scores, _pearson(sample), many_to_one(np.median(variance, axis=0)))


def wald_williams(sample: Sample, sign: float) -> Comparisons:
    """Test Williams' contrasts in the same model. Each dose has the weight of its number of replicates."""
    (link, variance), weights = _on_link_scale(sample), sample.members.sum(axis=0)
    pooled, pooled_variance = from_top(link * weights), from_top(variance * weights**2)
    total = from_top(weights)
    scores = (pooled / total - link[:, :1]) / np.sqrt(pooled_variance / total**2 + variance[:, :1])
    maximum = pooled_from_top(np.median(variance, axis=0), weights)
    return _judged_by_t(sample, sign * scores, _pearson(sample), maximum)


def wald_bounds(sample: Sample, sign: float, alpha: float) -> Bounds:
    """Return Wald's limits for the log of each fold."""
    df, total = sample.spread.df, _off_the_edge(sample)[0]
    variance = sample.endpoint.variance(total, sample.size) / total**2
    critical = many_to_one(_on_link_scale(sample)[1][0]).critical(alpha, df)
    margin = critical * np.sqrt(_pearson(sample).item() * (variance[1:] + variance[0]))
    rate = total / sample.size
    with np.errstate(over="ignore"):
        return Bounds(rate[1:] / rate[0] * np.exp(-sign * margin), np.full(len(margin), np.nan))


def exact_pairs(sample: Sample, sign: float) -> Comparisons:
    """Compare each dose with the control by a test that is conditional on their total, and assumes no dispersion."""
    return holm(_exact(sample, sample.total[:, 1:], sample.size[1:], sign))


def exact_williams(sample: Sample, sign: float) -> Comparisons:
    """Test Williams' pools exactly, and adjust each p-value as that of a normal statistic would be."""
    exact = _exact(sample, from_top(sample.total), from_top(sample.size), sign)
    return Comparisons(pooled_from_top(1 / sample.size).tail(-special.ndtri(exact)), exact)


def linear_trend(sample: Sample, sign: float) -> Comparisons:
    """Test for a slope in the doses by the score test, which for proportions is that of Cochran and Armitage."""
    size = sample.size
    centred = sample.doses - sample.doses @ size / size.sum()
    expected = sample.total.sum(axis=1, keepdims=True) * size / size.sum()
    score = ratio((sample.total - expected) @ centred, np.sqrt(sample.endpoint.variance(expected, size) @ centred**2))
    return _judged_twice(sample, Roots(*[sign * score[:, None]] * 2), many_to_one(np.ones(2)))


def _pearson(sample: Sample) -> Floats:
    """Return Pearson's dispersion, as a column with a row for each study."""
    return np.asarray(np.reshape(sample.spread.squares, (-1, 1)) / sample.spread.df)


def _weighted_dispersion(sample: Sample) -> Floats:
    """Return Pearson's dispersion, with less weight for groups of few events.

    A group with no event, or one, cannot show overdispersion, and would make the others seem to have too little.
    """
    usual, own_df = sample.size.mean(), sample.own_spread.df
    events = sample.endpoint.variance(sample.rate * usual, usual)
    weights = sample.informs * events / (events + _HALF_WEIGHT_EVENTS)
    own = ratio((weights * sample.squares).sum(axis=1), weights @ sample.group_df)
    return np.asarray((own * own_df + sample.borrowed.squares) / sample.spread.df)[:, None]


def _judged_by_t(sample: Sample, scores: Floats, dispersion: Floats, maximum: Maximum) -> Comparisons:
    statistics, df = ratio(scores, np.sqrt(dispersion)), sample.spread.df
    return Comparisons(maximum.tail(statistics, df), single_tail(statistics, df))


def _judged_twice(sample: Sample, roots: Roots, maximum: Maximum) -> Comparisons:
    unscaled = Comparisons(maximum.tail(roots.guarded), single_tail(roots.guarded))
    if not sample.spread.df:
        return unscaled
    scaled = _judged_by_t(sample, roots.plain, _weighted_dispersion(sample), maximum)
    return Comparisons(*map(np.maximum, unscaled, scaled))


def _has_ceiling(sample: Sample) -> bool:
    return bool(np.isfinite(sample.endpoint.ceiling(1.0)))


def _roots(sample: Sample, total: Floats, size: Floats, sign: float, fold: Floats | float = 1.0) -> Roots:
    """Return the roots for the hypothesis that these groups have `fold` times the control's rate."""
    control, control_size = sample.total[:, :1], sample.size[0]
    events = total + control
    if _has_ceiling(sample):  # The control's most likely rate is the smaller root of a quadratic.
        middle = fold * (size + control) + control_size + total
        rate = 2 * events / (middle + np.sqrt((middle**2 - 4 * fold * (size + control_size) * events).clip(0)))
    else:
        rate = events / (fold * size + control_size)
    # The observed and the expected counts, first of the group that the test expects to have more.
    cells = np.array(np.broadcast_arrays(total, control, fold * rate * size, rate * control_size))
    cells = cells if sign > 0 else cells[[1, 0, 3, 2]]
    deviance = special.kl_div(cells[:2], cells[2:]).sum(axis=0)
    if _has_ceiling(sample):
        sizes = np.array(np.broadcast_arrays(size, control_size, rate)[:2])[:: int(sign)]
        others = (np.concatenate([sizes, sizes]) - cells).clip(1e-12)[[1, 0, 3, 2]]  # The trials without an event.
        deviance += special.kl_div(others[:2], others[2:]).sum(axis=0)
        cells = np.where(2 * events <= size + control_size, cells, others)
    plain = sign * np.sign(total / size - fold * control / control_size) * np.sqrt(2 * deviance.clip(0))
    guarded, near = plain.copy(), plain > _LEAST_GUARDED_ROOT
    guarded[near] = np.maximum(plain[near] - _overstatement(*cells[:, near]), _LEAST_GUARDED_ROOT)
    return Roots(plain, guarded)


def _overstatement(more: Floats, fewer: Floats, expected_more: Floats, expected_fewer: Floats) -> Floats:
    """Return by how much the root for two counts exceeds the normal score of their exact mid-p value."""
    more, fewer, events = np.rint(more), np.rint(fewer), np.rint(more + fewer)
    share = (expected_more / (expected_more + expected_fewer)).clip(1e-300, 1 - 1e-16)
    log_chance = _log_choose(events, more) + more * np.log(share) + fewer * np.log1p(-share)
    mid_p = special.betainc(more.clip(1), fewer + 1, share) - np.exp(log_chance) / 2
    root = np.sqrt(2 * (special.kl_div(more, events * share) + special.kl_div(fewer, events * (1 - share))).clip(0))
    return np.asarray((root + special.ndtri(mid_p.clip(0))).clip(0))


def _off_the_edge(sample: Sample) -> Floats:
    return np.asarray(sample.total.clip(_NEXT_TO_NONE, sample.endpoint.ceiling(sample.size) - _NEXT_TO_NONE))


def _on_link_scale(sample: Sample) -> tuple[Floats, Floats]:
    """Return each group's log rate or log odds, and its variance at a dispersion of 1."""
    total = _off_the_edge(sample)
    link = np.log(total / (sample.size - total if _has_ceiling(sample) else sample.size))
    return link, 1 / sample.endpoint.variance(total, sample.size)


def _exact(sample: Sample, total: Floats, size: Floats, sign: float) -> Floats:
    """Return Fisher's one-sided p-values for proportions, and those of the binomial test for counts."""
    groups = [(np.rint(total), size), (np.rint(sample.total[:, :1]), sample.size[0])]
    (high, high_size), (low, low_size) = groups[:: int(sign)]
    if not _has_ceiling(sample):
        return np.where(high > 0, special.betainc(high.clip(1), low + 1, high_size / (high_size + low_size)), 1.0)
    return _hypergeometric_tail(*np.broadcast_arrays(high, high_size, low, low_size))


def _hypergeometric_tail(high: Floats, high_size: Floats, low: Floats, low_size: Floats) -> Floats:
    """Return the chance that the first group has at least its events, given those of both groups."""
    events, trials = high + low, high_size + low_size
    # The terms are summed away from the mean, where they soon vanish. Below it, that gives the other tail.
    upward = high * trials > events * high_size
    further = np.arange(int(4 * np.sqrt(np.minimum(events, trials - events).max())) + 12)
    counts = np.where(upward[..., None], high[..., None] + further, high[..., None] - 1 - further)
    logs = _log_choose(high_size[..., None], counts) + _log_choose(low_size[..., None], events[..., None] - counts)
    tail = np.exp(logs - _log_choose(trials, events)[..., None]).sum(axis=-1)
    return np.asarray(np.where(upward, tail, 1 - tail).clip(0, 1))


def _log_choose(total: Floats, chosen: Floats) -> Floats:
    """Return the log of the binomial coefficient, which is minus infinity for an impossible choice."""
    return np.asarray(special.gammaln(total + 1) - special.gammaln(chosen + 1) - special.gammaln(total - chosen + 1))
