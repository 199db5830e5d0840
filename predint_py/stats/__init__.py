"""The statistics: arrays in, numbers out. Nothing here knows a frame, a file or a layout.

"The paper" is Menssen, Dammann, Fneish, Ellenberger and Schaarschmidt (2025), Prediction intervals for overdispersed
Poisson data and their application in medical and pre-clinical quality control, Pharmaceutical Statistics,
doi:10.1002/pst.2447. Sections and equations have the numbers of the authors' manuscript. Start with `calibration.py`.

    In the paper                                    Here
    ----------------------------------------------  ------------------------------------------------------------
    The box in section 3.3, steps 1 to 10           calibration.py
    Equations 1 to 3, the Poisson model             models/counts.py: `GammaPoisson.mean`, `Poisson`
    Equation 4, the quasi-Poisson variance          models/counts.py: `QuasiPoisson`
    Equation 5, the negative-binomial variance      models/counts.py: `NegativeBinomial`
    Equations 6 and 7, coverage and equal tails     methods/forecast.py: `coverage_of_one_limit`
    Equations 8 to 11, the heuristics               methods/heuristics.py
    Equations 12 to 14, the simple intervals        methods/simple.py; calibration.py: `standard_error`
    Equations 15 and 16, the calibrated intervals   calibration.py: `Calibration.bounds`
    Equation 17, a simulation's coverage            Outside this folder, in simulation/measures.py
    Step 8's bisection, as R's predint runs it      bisection.py
    Section 3.4, the estimates of glm and glm.nb    models/pearson.py, models/negative_binomial_fit.py
    Supplement 1, offsets                           models/counts.py: `GammaPoisson.mean`
    Supplement 2, the negative binomial             models/counts.py: `GammaPoisson`; models/log_pmf.py
    Supplement 3, the variances of prediction       models/counts.py: `variance` and `rate_variance`
    Supplement 4, sampling                          sampling/families.py: `plain_gamma_poisson`

The paper's symbols have these names: y_h is `counts` and n_h is `offsets`, over H clusters. n* is a new offset and y* a
future count. lambda is the rate, B is `nboot`, 1 - alpha is the `level`, and both z and k are `Options.k`.

Where we differ from the paper, or settle what it leaves open:

1. q is the needed coefficient of rank ceil((B + 1) coverage), and is not found by bisection. That needs no tolerance,
   and covers a further count with at least the stated probability (`calibration.order_statistic`).
2. Equations 14 and 16 print kappa nbar lambda. We use the supplement's kappa nbar lambda^2 (`rate_variance`).
3. Step 7 prints a sum where its mean is meant, and step 9 names steps 5 to 7 where 6 to 8 are meant. We take the
   meaning.
4. The history's phi is at least 1.001, as in section 5.2, but a resample's may be under 1 (`pearson.floor_phi`).
5. A negative-binomial fit may have kappa = 0, which is the Poisson model. It is kept, and counts as no failure.
6. Resamples without a standard error are left out where they would make a limit infinite, with a warning
   (`calibration.coefficients`).
7. No upper limit is under 0, so that a count of 0 is never above it (`simple.admitting_a_count`).
8. Usual calls draw their counts from a table of the supplement's distribution, and not by its two steps (sampling/).
9. By default, a sparse history gets a Bayesian posterior predictive in place of calibration. So does one that
   calibration must refuse, with a warning (methods/choice.py).

The whole folder:

    calibration.py  The paper's algorithm. resampling.py draws and refits for it, in batches.
    models/         The families of distributions, and the protocol that a plugin's model follows.
    methods/        The ways from a history to its limits. Each makes a `Forecast`.
    sampling/       Random draws, from NumPy's generator or from R's stream.
    endpoints.py    Counts, proportions and measurements.
    verdicts.py     The comparison of values with their limits.
    stability/      Outliers, steps, drift and runs.
    doses/          The tests of a study's doses against its control.
"""
