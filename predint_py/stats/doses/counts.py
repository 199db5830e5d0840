"""Tests for counts and proportions. `sign` is 1 for an increase and -1 for a decrease.

There are three ways to compare a dose with the control. Each has a test of the pairs and one of Williams' contrasts,
which set the top dose, the top two pooled, and so on, against the control (Williams 1971; Bretz 2006).

- `deviance_*`, the default: the signed root of the pair's deviance.
- `wald_*`: Wald's test in a quasi-likelihood model. It goes blind where a group has no events.
- `exact_*`: a test that is conditional on the pair's total. It assumes that there is no overdispersion.

The default tests judge the signed root of a deviance twice, and report the larger p-value: once against the estimated
dispersion, and once against none. Replicates that happen to agree closely can then not make a difference significant
that chance alone explains. Each judgement has a guard for rare events, which changes next to nothing elsewhere. This
combination is derived here, and `benchmarks/study_errors.py` measures its error rate.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from predint_py._typing import Floats
from predint_py.stats.doses.maximum import SINGLE, Maximum, many_to_one, pooled_from_top, single_tail
from predint_py.stats.doses.sample import Bounds, Comparisons, Sample, from_top, holm, ratio

#: Wald's test gives a group without events this many, so that its standard error is huge, as in R, but finite.
_NEXT_TO_NONE = 1e-9
#: A group with so many events has half the weight of a large one in the dispersion.
_HALF_WEIGHT_EVENTS = 100.0
#: A root under this is far from significant, so the time of an exact test is spared.
_LEAST_GUARDED_ROOT = 1.0
#: The search for a confidence limit spans these log folds on either side. A limit near the end counts as 0 or infinite.
_LARGEST_LOG_FOLD = 25.0
_SEARCH_GRID = np.linspace(0, 1, 17)[:, None]
_SEARCH_ROUNDS = 4


# The default tests, on the signed root of the deviance


class Roots(NamedTuple):
    """Signed roots of a deviance, which are positive in the direction that is tested."""

    plain: Floats
    guarded: Floats  # Lowered where the exact test finds less. These are for a dispersion of 1.


def deviance_pairs(sample: Sample, sign: float) -> Comparisons:
    """Compare each dose with the control by the signed root of the pair's deviance, with Dunnett's adjustment."""
    roots = _roots(sample, sample.total[:, 1:], sample.size[1:], sign)
    return _judged_twice(sample, roots, many_to_one(1 / sample.size))


def deviance_williams(sample: Sample, sign: float) -> Comparisons:
    """Compare the top dose, the top two pooled, and so on, with the control in the same way."""
    roots = _roots(sample, from_top(sample.total), from_top(sample.size), sign)
    return _judged_twice(sample, roots, pooled_from_top(1 / sample.size))


def deviance_bounds(sample: Sample, sign: float, alpha: float) -> Bounds:
    """Return the folds at which `deviance_pairs` would just be significant.

    The test rejects a fold if both of its roots exceed their critical values. For each dose, the search keeps one log
    fold that is rejected and one that is not. Each round narrows them to one step of a grid, and a straight line
    between the last two gives the limit.
    """
    maximum = many_to_one(1 / sample.size)
    guarded_critical = maximum.critical(alpha)
    plain_critical = 0.0
    if sample.spread.df:
        plain_critical = maximum.critical(alpha, sample.spread.df) * np.sqrt(_weighted_dispersion(sample).item())

    total, size = sample.total[0, 1:], sample.size[1:]
    doses = np.arange(len(size))
    rejected = np.full(len(size), -sign * _LARGEST_LOG_FOLD)
    accepted = -rejected
    for _ in range(_SEARCH_ROUNDS):
        log_folds = rejected + (accepted - rejected) * _SEARCH_GRID
        roots = _roots(sample, total, size, sign, np.exp(log_folds))
        margins = np.minimum(roots.plain - plain_critical, roots.guarded - guarded_critical)  # positive if rejected
        first_accepted = (margins > 0).sum(axis=0).clip(1, len(log_folds) - 1)
        rejected = log_folds[first_accepted - 1, doses]
        accepted = log_folds[first_accepted, doses]

    margin_rejected = margins[first_accepted - 1, doses]
    margin_accepted = margins[first_accepted, doses]
    limits = rejected + (accepted - rejected) * ratio(margin_rejected, margin_rejected - margin_accepted).clip(0, 1)
    limits = np.where(np.abs(limits) > _LARGEST_LOG_FOLD - 1, np.copysign(np.inf, limits), limits)
    return Bounds(fold=np.exp(limits), difference=np.full(len(size), np.nan))


def linear_trend(sample: Sample, sign: float) -> Comparisons:
    """Test for a slope in the doses by the score test, which for proportions is that of Cochran and Armitage.

    Let x be a group's dose less the mean dose, y its count, and e and v the mean and variance of y if all groups have
    one rate. Then (Cochran 1954; Armitage 1955)

        z = the sum of x (y - e) / sqrt(the sum of x² v)

    It is judged twice, as the roots of the deviance are, but has no guard from an exact test.
    """
    size = sample.size
    centred_doses = sample.doses - sample.doses @ size / size.sum()
    expected = sample.total.sum(axis=1, keepdims=True) * size / size.sum()
    score = (sample.total - expected) @ centred_doses
    variance = sample.endpoint.variance(expected, size) @ centred_doses**2
    z = sign * ratio(score, np.sqrt(variance))[:, None]
    return _judged_twice(sample, Roots(plain=z, guarded=z), SINGLE)


def _judged_twice(sample: Sample, roots: Roots, maximum: Maximum) -> Comparisons:
    """Return the larger of two p-values: the guarded root's as a normal statistic, and the plain root's as a t."""
    as_normal = Comparisons(maximum.tail(roots.guarded), single_tail(roots.guarded))
    if not sample.spread.df:
        return as_normal
    as_t = _judged_by_t(sample, roots.plain, _weighted_dispersion(sample), maximum)
    return Comparisons(np.maximum(as_normal.adjusted, as_t.adjusted), np.maximum(as_normal.unadjusted, as_t.unadjusted))


def _judged_by_t(sample: Sample, z: Floats, dispersion: Floats, maximum: Maximum) -> Comparisons:
    """Return the p-values of t = z / sqrt(dispersion), on the degrees of freedom within groups."""
    t = ratio(z, np.sqrt(dispersion))
    return Comparisons(maximum.tail(t, sample.spread.df), single_tail(t, sample.spread.df))


def _weighted_dispersion(sample: Sample) -> Floats:
    """Return Pearson's dispersion, with less weight for groups of few events, as a column with a row for each study.

    A group with no event, or one, cannot show overdispersion, and would make the others seem to have too little. So a
    group whose rate gives y events at the mean size has the weight w = y / (y + 100). For proportions, the binomial
    variance stands for y. Then

        dispersion = the sum of w * squares / the sum of w * df

    This is pooled with anything that is borrowed from the history, by their degrees of freedom.
    """
    mean_size = sample.size.mean()
    events = sample.endpoint.variance(sample.rate * mean_size, mean_size)
    weights = sample.informs * events / (events + _HALF_WEIGHT_EVENTS)
    of_study = ratio((weights * sample.squares).sum(axis=1), weights @ sample.group_df)
    pooled = (of_study * sample.own_spread.df + sample.borrowed.squares) / sample.spread.df
    return np.asarray(pooled)[:, None]


class _Pair(NamedTuple):
    """The counts of two groups, and what the null hypothesis expects of them."""

    first: Floats
    second: Floats
    expected_first: Floats
    expected_second: Floats

    def for_exact_test(self, first_has_more: bool) -> Floats:
        """Return the four fields as the rows of one array, first for the group that has more under the alternative."""
        if first_has_more:
            return np.array(np.broadcast_arrays(self.first, self.second, self.expected_first, self.expected_second))
        return np.array(np.broadcast_arrays(self.second, self.first, self.expected_second, self.expected_first))

    def deviance(self) -> Floats:
        """Return 2 * the sum of (y log(y / e) - y + e) over both counts y, where e is the expected one."""
        halves = special.kl_div(self.first, self.expected_first) + special.kl_div(self.second, self.expected_second)
        return np.asarray(2 * halves)


def _roots(sample: Sample, total: Floats, size: Floats, sign: float, fold: Floats | float = 1.0) -> Roots:
    """Return the roots for the hypothesis that groups with these totals and sizes have `fold` times the control's rate.

    The deviance is twice the log of the likelihood ratio against that hypothesis, for Poisson or binomial counts. The
    binomial one is the Poisson deviance of the events plus that of the trials without one. Its root is nearly standard
    normal, but for few events it overstates the evidence, and the guarded root takes that off.
    """
    control, control_size = sample.total[:, :1], sample.size[0]
    null_rate = _null_rate(sample, total, size, fold)
    events = _Pair(total, control, fold * null_rate * size, null_rate * control_size)
    deviance = events.deviance()
    tested = events.for_exact_test(first_has_more=sign > 0)

    if _is_proportion(sample):
        failures = _Pair(
            (size - total).clip(1e-12),
            (control_size - control).clip(1e-12),
            (size - events.expected_first).clip(1e-12),
            (control_size - events.expected_second).clip(1e-12),
        )
        deviance += failures.deviance()
        # The exact test looks at the rarer outcome. A group with more events has fewer trials without one.
        tested_failures = failures.for_exact_test(first_has_more=sign < 0)
        events_are_rarer = 2 * (total + control) <= size + control_size
        tested = np.where(events_are_rarer, tested, tested_failures)

    direction = np.sign(total / size - fold * control / control_size)
    plain = sign * direction * np.sqrt(deviance.clip(0))

    guarded = plain.copy()
    is_large = plain > _LEAST_GUARDED_ROOT
    guarded[is_large] = np.maximum(plain[is_large] - _overstatement(_Pair(*tested[:, is_large])), _LEAST_GUARDED_ROOT)
    return Roots(plain, guarded)


def _null_rate(sample: Sample, total: Floats, size: Floats, fold: Floats | float) -> Floats:
    """Return the control's most likely rate p, if a group with the count y and the size n has `fold` times that rate.

    With y_0 and n_0 for the control, it is (y + y_0) / (fold * n + n_0) for counts. For proportions it is the smaller
    root of a quadratic (Miettinen and Nurminen 1985), where `middle` is the factor of -p:

        fold (n + n_0) p² - (fold (n + y_0) + n_0 + y) p + (y + y_0) = 0
    """
    control, control_size = sample.total[:, :1], sample.size[0]
    events = total + control
    if not _is_proportion(sample):
        return np.asarray(events / (fold * size + control_size))
    middle = fold * (size + control) + control_size + total
    discriminant = middle**2 - 4 * fold * (size + control_size) * events
    return np.asarray(2 * events / (middle + np.sqrt(discriminant.clip(0))))


def _overstatement(pair: _Pair) -> Floats:
    """Return by how much the root for two counts exceeds the normal score of their exact mid-p value, if it does.

    Given the sum of two Poisson counts, the first is binomial with its expected share. The mid-p value of a count y is
    P(Y >= y) - P(Y = y) / 2 (Lancaster 1961).
    """
    first, second = np.rint(pair.first), np.rint(pair.second)
    events = np.rint(pair.first + pair.second)
    share = (pair.expected_first / (pair.expected_first + pair.expected_second)).clip(1e-300, 1 - 1e-16)

    log_probability = _log_choose(events, first) + first * np.log(share) + second * np.log1p(-share)
    mid_p = _binomial_tail(first, second, share) - np.exp(log_probability) / 2
    normal_score = -special.ndtri(mid_p.clip(0))

    root = np.sqrt(_Pair(first, second, events * share, events * (1 - share)).deviance().clip(0))
    return np.asarray((root - normal_score).clip(0))


# Wald's tests


def wald_pairs(sample: Sample, sign: float) -> Comparisons:
    """Compare each dose with the control by Wald's test in a quasi-likelihood model, with Dunnett's adjustment.

    With b for a group's log rate or log odds, v for its variance at a dispersion of 1, and 0 for the control,

        t = (b - b_0) / sqrt(dispersion * (v + v_0))

    as in Hothorn, Bretz and Westfall (2008). Many studies at once share the correlations of their median variances.
    """
    estimates, variances = _on_link_scale(sample)
    z = (estimates[:, 1:] - estimates[:, :1]) / np.sqrt(variances[:, 1:] + variances[:, :1])
    maximum = many_to_one(np.median(variances, axis=0))
    return _judged_by_t(sample, sign * z, _pearson_dispersion(sample), maximum)


def wald_williams(sample: Sample, sign: float) -> Comparisons:
    """Test Williams' contrasts in the same model. Each dose has the weight of its number of replicates."""
    estimates, variances = _on_link_scale(sample)
    weights = sample.members.sum(axis=0)
    total_weights = from_top(weights)
    pooled = from_top(estimates * weights) / total_weights
    pooled_variances = from_top(variances * weights**2) / total_weights**2
    z = (pooled - estimates[:, :1]) / np.sqrt(pooled_variances + variances[:, :1])
    maximum = pooled_from_top(np.median(variances, axis=0), weights)
    return _judged_by_t(sample, sign * z, _pearson_dispersion(sample), maximum)


def wald_bounds(sample: Sample, sign: float, alpha: float) -> Bounds:
    """Return Wald's limits for each fold, from its logarithm and Dunnett's critical value.

    By the delta method, the log of a count y has the variance var(y) / y².
    """
    _, link_variances = _on_link_scale(sample)
    critical = many_to_one(link_variances[0]).critical(alpha, sample.spread.df)

    total = _totals_off_the_edge(sample)[0]
    log_variances = sample.endpoint.variance(total, sample.size) / total**2
    margins = critical * np.sqrt(_pearson_dispersion(sample).item() * (log_variances[1:] + log_variances[0]))
    rates = total / sample.size
    with np.errstate(over="ignore"):
        return Bounds(fold=rates[1:] / rates[0] * np.exp(-sign * margins), difference=np.full(len(margins), np.nan))


def _on_link_scale(sample: Sample) -> tuple[Floats, Floats]:
    """Return each group's log rate or log odds, and its variance at a dispersion of 1: 1 / y, or 1 / (y (1 - y/n))."""
    total = _totals_off_the_edge(sample)
    denominator = sample.size - total if _is_proportion(sample) else sample.size
    return np.log(total / denominator), 1 / sample.endpoint.variance(total, sample.size)


def _totals_off_the_edge(sample: Sample) -> Floats:
    """Return the groups' counts, moved just inside their range, so that their logarithms and logits are finite."""
    return np.asarray(sample.total.clip(_NEXT_TO_NONE, sample.endpoint.ceiling(sample.size) - _NEXT_TO_NONE))


def _pearson_dispersion(sample: Sample) -> Floats:
    """Return Pearson's statistic over its degrees of freedom, as a column with a row for each study."""
    return np.asarray(np.reshape(sample.spread.squares, (-1, 1)) / sample.spread.df)


# Exact tests


def exact_pairs(sample: Sample, sign: float) -> Comparisons:
    """Compare each dose with the control by a test that is conditional on their total, with Holm's adjustment."""
    return holm(_exact_p_values(sample, sample.total[:, 1:], sample.size[1:], sign))


def exact_williams(sample: Sample, sign: float) -> Comparisons:
    """Test Williams' pools exactly, and adjust each p-value as that of a normal statistic would be."""
    p_values = _exact_p_values(sample, from_top(sample.total), from_top(sample.size), sign)
    normal_scores = -special.ndtri(p_values)
    return Comparisons(pooled_from_top(1 / sample.size).tail(normal_scores), p_values)


def _exact_p_values(sample: Sample, total: Floats, size: Floats, sign: float) -> Floats:
    """Return the one-sided p-values of groups with these totals and sizes against the control.

    Given the events of both groups, those of one are hypergeometric for proportions, which is Fisher's test. For counts
    they are binomial, with the group's share of the exposure (Przyborowski and Wilenski 1940).
    """
    # `high` is the group that has the higher rate under the alternative.
    high, high_size = np.rint(total), size
    low, low_size = np.rint(sample.total[:, :1]), sample.size[0]
    if sign < 0:
        high, low = low, high
        high_size, low_size = low_size, high_size
    if _is_proportion(sample):
        return _hypergeometric_tail(*np.broadcast_arrays(high, high_size, low, low_size))
    return np.where(high > 0, _binomial_tail(high, low, high_size / (high_size + low_size)), 1.0)


def _binomial_tail(successes: Floats, failures: Floats, chance: Floats) -> Floats:
    """Return the chance of at least so many successes, which must be 1 or more, by the incomplete beta function."""
    return np.asarray(special.betainc(successes.clip(1), failures + 1, chance))


def _hypergeometric_tail(high: Floats, high_size: Floats, low: Floats, low_size: Floats) -> Floats:
    """Return the chance that the first group has at least its events, given those of both groups.

    It has k of them with the chance choose(high_size, k) * choose(low_size, events - k) / choose(trials, events).
    """
    events = high + low
    trials = high_size + low_size
    # The terms are summed away from the mean, where they vanish within eight standard deviations. For a count below
    # the mean, that gives the other tail.
    above_mean = high * trials > events * high_size
    steps = np.arange(int(4 * np.sqrt(np.minimum(events, trials - events).max())) + 12)
    k = np.where(above_mean[..., None], high[..., None] + steps, high[..., None] - 1 - steps)
    log_ways = _log_choose(high_size[..., None], k) + _log_choose(low_size[..., None], events[..., None] - k)
    tail = np.exp(log_ways - _log_choose(trials, events)[..., None]).sum(axis=-1)
    return np.asarray(np.where(above_mean, tail, 1 - tail).clip(0, 1))


def _log_choose(total: Floats, chosen: Floats) -> Floats:
    """Return the log of the binomial coefficient, which is minus infinity for an impossible choice."""
    return np.asarray(special.gammaln(total + 1) - special.gammaln(chosen + 1) - special.gammaln(total - chosen + 1))


def _is_proportion(sample: Sample) -> bool:
    return bool(np.isfinite(sample.endpoint.ceiling(1.0)))
