"""Limits for measurements, from the one-way model with a random effect for each study.

Subject j of study i has the value mu + a_i + e_ij, where a_i and e_ij are independent and normal. The variance of e_ij
is the one `within` studies, and that of a_i is the one `between` them. `ratio` is the second over the first.
docs/measurements.md describes the methods.

    studies.py              A history's sufficient statistics, their restricted likelihood, and the REML fit.
    predictive_means.py     The Bayesian posterior predictive distribution of a new mean: prior, posterior and average.
    forecasts.py            The methods that users choose from: predictive, calibrated, and two heuristics.
"""
