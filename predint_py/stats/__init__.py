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
    The same for many offsets in one pass           methods/calibrated.py: `_bounds_of_each_alone`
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

1. q is the quantile of rank ceil((B + 1) coverage), and is not found by bisection (`calibration.order_statistic`). That
   needs no tolerance. The bisection of predint's functions does not cover a count that lies exactly on a limit.
2. Equations 14 and 16 print kappa nbar lambda. We use the supplement's kappa nbar lambda^2 (`rate_variance`), so our
   negative-binomial limits differ a little from the paper's table 1. predint's functions keep the printed form.
3. Steps 7 and 9 print a sum where its mean is meant, and step 9 names steps 5 to 7 where 6 to 8 are meant.
4. A history's phi of 1 or less becomes 1.001, as in section 5.2, and for the limits too (`pearson.floor_phi`). A
   resample's phi stays as it is, and so may be 0.
5. A negative-binomial fit may have kappa = 0, which is the Poisson model. It is kept, and counts as no failure.
6. A resample without events, or with a phi of 0, has no standard error. Where such resamples would make a limit
   infinite they are left out, with a warning, and no q then falls under that of a lower level (`coefficients`).
7. No upper limit is under 0, so that a count of 0 is never above it (`simple.admitting_a_count`).
8. Usual calls draw from the supplement's distribution by a table or by rejection, and not by its two steps (sampling/).
9. Where the user names no method, a Bayesian posterior predictive takes the place of calibration for a history with
   events / max(phi, 1) < max(400 / H, 3), and for a negative binomial with H < 20. It also stands in, with a warning,
   for calibration that was asked for and has too few events to work on (methods/choice.py).
10. Every method needs two clusters, also equation 12, which the paper gives for one. Equations 8 and 9 are refused for
    unequal offsets, and 10 and 11 are multiplied by n*, to give limits for the count.

The whole folder:

    calibration.py  The paper's algorithm. resampling.py draws and refits for it, in batches.
    models/         The families of distributions, and the protocol that a plugin's model follows.
    methods/        The ways from a history to its limits. Each makes a `Forecast`.
    sampling/       Random draws, from NumPy's generator or from R's stream.
    endpoints.py    Counts, proportions and measurements.
    verdicts.py     The comparison of values with their limits.
    frequencies.py  How often each count occurs, and how often the model expects it.
    stability/      Outliers, steps, drift and runs.
    doses/          The tests of a study's doses against its control.
"""
