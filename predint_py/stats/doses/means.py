"""Tests for the means of measurements, on the working scale. `sign` is 1 for an increase and -1 for a decrease."""

from typing import NamedTuple

import numpy as np
from scipy import special

from predint_py._typing import Floats
from predint_py.stats.doses.maximum import Maximum, many_to_one, pooled_from_top, single_tail
from predint_py.stats.doses.sample import Bounds, Comparisons, Sample, from_top, holm, ratio


class Fit(NamedTuple):
    """The linear model with a mean for each group and, if there is a covariate, one slope."""

    means: Floats  # Adjusted to the control's mean of the covariate.
    variance: Floats  # Of a subject, as a column with a row for each study.
    df: float
    #: For each group, the standard deviation that the slope adds to its mean, with its sign, at a variance of 1.
    leverage: Floats
    slope: Floats


def fit(sample: Sample) -> Fit:
    """Return the least-squares fit. A group that stands apart has no say in the slope or the variance."""
    squares, df = sample.spread
    means, leverage, slope = sample.rate, np.zeros(len(sample.size)), np.zeros(len(sample.rate))
    if sample.covariate is not None:
        centres = sample.covariate @ sample.members / sample.size
        centred = (sample.covariate - centres[sample.group]) * sample.informs[sample.group]
        slope = sample.residuals @ centred / (centred @ centred)
        squares, df = np.maximum(squares - slope**2 * (centred @ centred), 0), df - 1
        means = means - slope[:, None] * (centres - centres[0])
        leverage = (centres - centres[0]) / np.sqrt(centred @ centred)
    return Fit(means, np.reshape(squares, (-1, 1)) / df, df, leverage, slope)


def dunnett_pairs(sample: Sample, sign: float) -> Comparisons:
    """Compare each dose with the control by Dunnett's test."""
    model = fit(sample)
    return _contrasts(sample, model, _against_control(sample), _dunnett(sample, model), sign)


def williams_trend(sample: Sample, sign: float) -> Comparisons:
    """Compare the top dose, the top two pooled, and so on, with the control, as a multiple contrast test."""
    model, groups = fit(sample), np.eye(len(sample.size))
    contrasts = from_top(groups * sample.size) / from_top(sample.size) - groups[:, :1]
    maximum = pooled_from_top(1 / sample.size, shared=model.leverage @ contrasts)
    return _contrasts(sample, model, contrasts, maximum, sign)


def linear_trend(sample: Sample, sign: float) -> Comparisons:
    """Test for a slope in the doses, against the variance within groups."""
    centred = sample.doses - sample.doses @ sample.size / sample.size.sum()
    return _contrasts(sample, fit(sample), (sample.size * centred)[:, None], many_to_one(np.ones(2)), sign)


def dunnett_bounds(sample: Sample, sign: float, alpha: float) -> Bounds:
    """Return Dunnett's simultaneous limits."""
    model = fit(sample)
    margins = _dunnett(sample, model).critical(alpha, model.df) * _errors(sample, model, _against_control(sample))
    return _bounds(sample, model.means[0], sign * margins[0])


def welch_pairs(sample: Sample, sign: float) -> Comparisons:
    """Compare each dose with the control by Welch's t test, which lets each group have a variance of its own."""
    means, errors, df = _welch(sample)
    return holm(single_tail(sign * ratio(means[:, 1:] - means[:, :1], errors), df))


def welch_bounds(sample: Sample, sign: float, alpha: float) -> Bounds:
    """Return Welch's limits, with Bonferroni's adjustment."""
    means, errors, df = (each[0] for each in _welch(sample))
    return _bounds(sample, means, -sign * special.stdtrit(df, alpha / len(errors)) * errors)


def unequal_variances(sample: Sample) -> float:
    """Return the p-value of Bartlett's test that the groups of the first study have one variance."""
    kept = (sample.group_df > 0) & (sample.squares[0] > 0)
    squares, df = sample.squares[0, kept], sample.group_df[kept]
    if len(df) < 2:
        return 1.0
    statistic = df.sum() * np.log(squares.sum() / df.sum()) - df @ np.log(squares / df)
    correction = 1 + ((1 / df).sum() - 1 / df.sum()) / (3 * (len(df) - 1))
    return float(special.chdtrc(len(df) - 1, max(statistic, 0) / correction))


def _against_control(sample: Sample) -> Floats:
    groups = np.eye(len(sample.size))
    return groups[:, 1:] - groups[:, :1]


def _dunnett(sample: Sample, model: Fit) -> Maximum:
    return many_to_one(1 / sample.size, None if sample.covariate is None else model.leverage[1:])


def _errors(sample: Sample, model: Fit, contrasts: Floats) -> Floats:
    return np.asarray(np.sqrt(model.variance * ((1 / sample.size) @ contrasts**2 + (model.leverage @ contrasts) ** 2)))


def _contrasts(sample: Sample, model: Fit, contrasts: Floats, maximum: Maximum, sign: float) -> Comparisons:
    statistics = sign * ratio(model.means @ contrasts, _errors(sample, model, contrasts))
    return Comparisons(maximum.tail(statistics, model.df), single_tail(statistics, model.df))


def _welch(sample: Sample) -> tuple[Floats, Floats, Floats]:
    """Return the groups' means, and each comparison's standard error and degrees of freedom.

    Every plate, animal or subject has the same weight, whatever its offset.
    """
    subjects = sample.within_df + 1
    size = subjects @ sample.members
    means = (sample.replicate_rate * subjects) @ sample.members / size
    squares = (subjects * (sample.replicate_rate - means[:, sample.group]) ** 2 + sample.within) @ sample.members
    variances = squares / (size - 1) / size
    total, parts = variances[:, 1:] + variances[:, :1], variances**2 / (size - 1)
    df = np.maximum(ratio(total**2, parts[:, 1:] + parts[:, :1]), 1)
    return means, np.sqrt(total), df


def _bounds(sample: Sample, means: Floats, margins: Floats) -> Bounds:
    """Return limits for the difference or, where the statistics work on logarithms, for the fold."""
    limits, none = means[1:] - means[0] - margins, np.full(len(margins), np.nan)
    if sample.endpoint.logarithmic:
        with np.errstate(over="ignore"):
            return Bounds(np.exp(limits), none)
    return Bounds(none, limits)
