"""Tests for counts and proportions. `sign` is 1 for an increase and -1 for a decrease."""

import numpy as np
from scipy import special

from predint_py._typing import Floats
from predint_py.study.inference.maximum import Maximum, many_to_one, pooled_from_top, single_tail
from predint_py.study.inference.sample import Bounds, Comparisons, Sample, from_top, holm, ratio

#: Wald's test gives a group without events this many, so that its standard error is huge, as in R, but finite.
_NEXT_TO_NONE = 1e-9
_LARGEST_LOG_FOLD = 25.0
_SEARCH_GRID = np.linspace(0, 1, 33)[:, None]


def deviance_pairs(sample: Sample, sign: float) -> Comparisons:
    """Compare each dose with the control by the signed root of the pair's deviance."""
    roots = _signed_root(sample, sample.total[:, 1:], sample.size[1:])
    return _judged_twice(sample, sign * roots, many_to_one(1 / sample.size))


def deviance_williams(sample: Sample, sign: float) -> Comparisons:
    """Compare the top dose, the top two pooled, and so on, with the control in the same way."""
    roots = _signed_root(sample, from_top(sample.total), from_top(sample.size))
    return _judged_twice(sample, sign * roots, pooled_from_top(1 / sample.size))


def deviance_bounds(sample: Sample, sign: float, alpha: float) -> Bounds:
    """Return the folds at which `deviance_pairs` would just be significant."""
    maximum, (squares, df) = many_to_one(1 / sample.size), sample.spread
    critical = maximum.critical(alpha)
    if df:
        critical = max(critical, maximum.critical(alpha, df) * np.sqrt(np.ravel(squares)[0] / df))
    total, size = sample.total[0, 1:], sample.size[1:]
    columns = np.arange(len(size))
    start, end = np.full(len(size), -_LARGEST_LOG_FOLD), np.full(len(size), _LARGEST_LOG_FOLD)
    for _ in range(5):  # The root falls as the fold rises, so each round narrows the bracket to one step of the grid.
        grid = start + (end - start) * _SEARCH_GRID
        above = (_signed_root(sample, total, size, np.exp(grid)) > sign * critical).sum(axis=0)
        step = above.clip(1, len(grid) - 1)
        start, end = grid[step - 1, columns], grid[step, columns]
    logs = (start + end) / 2
    logs = np.where(np.abs(logs) > _LARGEST_LOG_FOLD - 1, np.copysign(np.inf, logs), logs)
    return Bounds(np.exp(logs), np.full(len(size), np.nan))


def wald_pairs(sample: Sample, sign: float) -> Comparisons:
    """Compare each dose with the control by Wald's test in a quasi-likelihood model, with the log or the logit link."""
    link, variance = _on_link_scale(sample)
    scores = (link[:, 1:] - link[:, :1]) / np.sqrt(variance[:, 1:] + variance[:, :1])
    return _judged_by_t(sample, sign * scores, many_to_one(np.median(variance, axis=0)))


def wald_williams(sample: Sample, sign: float) -> Comparisons:
    """Test Williams' contrasts in the same model. Each dose has the weight of its number of replicates."""
    (link, variance), weights = _on_link_scale(sample), sample.members.sum(axis=0)
    pooled, pooled_variance = from_top(link * weights), from_top(variance * weights**2)
    total = from_top(weights)
    scores = (pooled / total - link[:, :1]) / np.sqrt(pooled_variance / total**2 + variance[:, :1])
    return _judged_by_t(sample, sign * scores, pooled_from_top(np.median(variance, axis=0), weights))


def wald_bounds(sample: Sample, sign: float, alpha: float) -> Bounds:
    """Return Wald's limits for the log of each fold."""
    (squares, df), total = sample.spread, _off_the_edge(sample)[0]
    variance = sample.endpoint.variance(total, sample.size) / total**2
    critical = many_to_one(_on_link_scale(sample)[1][0]).critical(alpha, df)
    margin = critical * np.sqrt(np.ravel(squares)[0] / df * (variance[1:] + variance[0]))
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
    return _judged_twice(sample, sign * score[:, None], many_to_one(np.ones(2)))


def _judged_by_t(sample: Sample, scores: Floats, maximum: Maximum) -> Comparisons:
    squares, df = sample.spread
    statistics = ratio(scores, np.sqrt(np.reshape(squares, (-1, 1)) / df))
    return Comparisons(maximum.tail(statistics, df), single_tail(statistics, df))


def _judged_twice(sample: Sample, scores: Floats, maximum: Maximum) -> Comparisons:
    """Return the larger p-value of two: with the estimated dispersion, and with a dispersion of 1.

    Replicates that happen to agree closely can then not make a difference significant that chance alone explains.
    """
    plain = Comparisons(maximum.tail(scores), single_tail(scores))
    if not sample.spread.df:
        return plain
    return Comparisons(*map(np.maximum, plain, _judged_by_t(sample, scores, maximum)))


def _has_ceiling(sample: Sample) -> bool:
    return bool(np.isfinite(sample.endpoint.ceiling(1.0)))


def _signed_root(sample: Sample, total: Floats, size: Floats, fold: Floats | float = 1.0) -> Floats:
    """Return the signed root of the deviance for these groups having `fold` times the control's rate."""
    control, control_size = sample.total[:, :1], sample.size[0]
    events = total + control
    if _has_ceiling(sample):  # The control's most likely rate is the smaller root of a quadratic.
        middle = fold * (size + control) + control_size + total
        rate = 2 * events / (middle + np.sqrt((middle**2 - 4 * fold * (size + control_size) * events).clip(0)))
    else:
        rate = events / (fold * size + control_size)
    deviance = 0.0
    for count, trials, own_rate in ((total, size, fold * rate), (control, control_size, rate)):
        deviance += special.kl_div(count, own_rate * trials)
        if _has_ceiling(sample):
            deviance += special.kl_div((trials - count).clip(0), (trials * (1 - own_rate)).clip(1e-12))
    return np.asarray(np.sign(total / size - fold * control / control_size) * np.sqrt(2 * np.maximum(deviance, 0)))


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
    return np.where(upward, tail, 1 - tail).clip(0, 1)


def _log_choose(total: Floats, chosen: Floats) -> Floats:
    """Return the log of the binomial coefficient, which is minus infinity for an impossible choice."""
    return np.asarray(special.gammaln(total + 1) - special.gammaln(chosen + 1) - special.gammaln(total - chosen + 1))
