"""`control_limits` against R code that implements the manual's formulas a second time, and shares no code with it.

The history's estimates come from glm, MASS::glm.nb, anova and lme4::lmer. R then works out the limits by itself: with
its own bootstrap for calibrated ones, and its own grids for predictive ones. Where the user names no method, R applies
the manual's rule for choosing one.

    cases.py            The shipped cases. recordings.json holds them with R's answers.
    own_data.py         The cases for a user's limits.
    answers.py          Both sides' answers to a case.
    tolerances.py       What counts as agreement.

Read the R code in this order:

    control_limits.R    The options, the choice of method, and the quantities that are compared.
    count_models.R      The fits, variances and draws of counts and proportions. negative_binomial.R has that one fit.
    measurements.R      From rows to studies, and the REML fit.
    charts.R            The simple interval and the classical charts.
    calibration.R       The bootstrap, and the range that Monte Carlo error allows.
    posterior.R         The prior and posterior of counts. predictive_counts.R has their limits.
    predictive_means.R  The same for measurements.
    simultaneous.R      Predictive limits for several new clusters at once.
    draws.R             What the samplers behind calibration should draw.
    maximise.R          A search for many maxima at once, which refits the resamples.
"""

from predint_py.validation.limits.answers import python_answer, r_answer
from predint_py.validation.limits.cases import all_cases, row
from predint_py.validation.limits.own_data import own_cases
from predint_py.validation.limits.tolerances import tolerance
from predint_py.validation.reference import Reference

__all__ = ["REFERENCE", "own_cases"]

_WITHOUT_REFERENCE = (
    (
        "The prior of predictive limits for counts and proportions",
        "It is ours and not peer reviewed, so R confirms the arithmetic and not the prior. Simulations measure how "
        "often the limits miss, partly on the grids that it was tuned on (method-figures.md).",
    ),
    (
        "The default's rule for choosing a method",
        "It is ours, so R confirms only that it is applied. Simulations measure its misses (method-figures.md).",
    ),
    (
        "The tests of a history for outliers, steps, drift and misfit, and the advice of compare",
        "Simulations measure their false alarms and their power (assessment-figures.md, method-figures.md).",
    ),
    (
        "Run rules and the status board",
        "Simulations measure how often they signal where nothing has changed (assessment-figures.md, status.md).",
    ),
    (
        "The verdicts of a check, and its tail probabilities under calibrated limits",
        "Our own tests hold them to the limits, which R confirms.",
    ),
    (
        "Reading files, and turning their rows into clusters",
        "Our own tests and fuzzers cover these, and each result's ledger says what became of every row.",
    ),
)

REFERENCE = Reference(
    name="limits",
    packages=("MASS", "lme4"),
    cases=all_cases,
    python_answer=python_answer,
    r_answer=r_answer,
    tolerance=tolerance,
    row=row,
    without_reference=_WITHOUT_REFERENCE,
)
