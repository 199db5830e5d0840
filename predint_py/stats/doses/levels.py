"""Whether replicates that share a label, such as the fish of one tank, are more alike than the others of their dose."""

import numpy as np
from scipy import special

from predint_py._typing import Array, Floats
from predint_py.stats.doses.sample import Sample


def levels_differ(sample: Sample, level: Array) -> float:
    """Return the p-value of the hypothesis that the levels within each group have one mean, or NaN if there is no test.

    A *level* is one value of the label, such as one tank. `level` numbers each replicate's level, and no level lies in
    two groups. This is the F test of a nested analysis of variance, on Pearson's residuals around each group's own
    rate. Their sum of squares is split in two:

        between = the sum over the levels of (sum of w r)² / (sum of w²),  on (levels − groups) degrees of freedom
        within  = (sum of r²) − between,                                  on (replicates − levels)

    where r is a residual and w the square root of its offset. Counts vary at least as Poisson or binomial ones do, so
    their mean square within is never taken to be under 1. Where each level has one count, it is taken to be 1.

    There is no test if each group has only one level, if each level has only one measurement, or if nothing varies
    within the levels.
    """
    residuals = sample.residuals[0]
    weights = np.sqrt(sample.offset)
    between = float((np.bincount(level, weights * residuals) ** 2 / np.bincount(level, weights**2)).sum())
    within = float(residuals @ residuals) - between
    levels = level.max() + 1
    between_df = levels - len(sample.doses)
    within_df = len(level) - levels

    is_discrete = sample.endpoint.family == "discrete"
    knows_variance_within = within_df > 0 or is_discrete
    if not between_df or not knows_variance_within:
        return np.nan
    if not within_df:
        return float(special.chdtrc(between_df, between))
    if within <= 1e-9 * between:  # The label only repeats the result, as a column of percentages does.
        return np.nan

    f_ratio = between / between_df / (within / within_df)
    p_value = special.fdtrc(between_df, within_df, f_ratio)
    if is_discrete:  # The χ² test is the F test with a mean square within of 1.
        p_value = max(p_value, special.chdtrc(between_df, between))
    return float(p_value)


def combined(p_values: Floats) -> float:
    """Return one p-value for several independent ones, by Fisher's method: −2 Σ log p is χ² on twice their number."""
    return float(special.chdtrc(2 * len(p_values), -2 * np.log(np.clip(p_values, 1e-300, 1)).sum()))
