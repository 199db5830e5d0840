"""The statistics: arrays in, numbers out. Nothing here knows a frame, a file or a layout.

"The paper" is Menssen, Dammann, Fneish, Ellenberger and Schaarschmidt (2025), Prediction intervals for overdispersed
Poisson data and their application in medical and pre-clinical quality control, Pharmaceutical Statistics,
doi:10.1002/pst.2447. To check the code against it, start with `calibration.py`.

    In the paper                                    Here
    ----------------------------------------------  ------------------------------------------------------------
    The box in section 3.4, steps 1 to 10           calibration.py
    Equations 1 to 3, the Poisson model             models/counts.py: `GammaPoisson.mean`, `Poisson`
    Equation 4, the quasi-Poisson variance          models/counts.py: `QuasiPoisson`
    Equation 5, the negative-binomial variance      models/counts.py: `NegativeBinomial`
    Equations 6 and 7, coverage and equal tails     methods/forecast.py: `Options.coverages`
    Equations 8 to 11, the heuristics               methods/heuristics.py
    Equations 12 to 14, the simple intervals        methods/simple.py, with `predict` in calibration.py
    Equations 15 and 16, the calibrated intervals   calibration.py: `Calibration.bounds`
    Step 8's bisection, as R's predint runs it      bisection.py
    Section 3.5, the estimates of glm and glm.nb    models/pearson.py, models/negative_binomial_fit.py
    Supplement 1, offsets                           models/counts.py: `GammaPoisson.mean`
    Supplement 2, the negative binomial             models/counts.py: `GammaPoisson`; models/log_pmf.py
    Supplement 3, the variances of prediction       models/counts.py: `variance` and `rate_variance`
    Supplement 4, sampling                          sampling/families.py: `plain_gamma_poisson`

The paper's symbols have these names: y_h is `counts` and n_h is `offsets`, over H clusters. n* is a new offset and y*
a future count. lambda is the rate, and B is `nboot`.

Beyond the paper:

    endpoints.py    Counts, proportions and measurements.
    models/         The families of distributions, and the protocol that a plugin's model follows.
    methods/        The ways from a history to its limits. Each makes a `Forecast`.
    verdicts.py     The comparison of values with their limits.
    stability/      Outliers, steps, drift and runs.
    doses/          The tests of a study's doses against its control.
    resampling.py   What makes calibration fast. It changes no result.
    sampling/       Random draws, from NumPy's generator or from R's stream.
"""
