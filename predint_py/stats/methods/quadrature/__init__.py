"""The Bayesian posterior predictive distribution of a next count, worked out by quadrature.

    posterior(rate, phi)    is proportional to    prior(rate, phi) * the product over h of P(y_h | rate, phi)
    P(Y* = y | history)     =                     the average of P(Y* = y | rate, phi) over that posterior

The method and its prior are this package's own, and not the paper's. docs/methods.md describes them.

What is integrated:

    posterior.py            The prior (`log_prior`) and the likelihood (`Posterior.log_likelihood`).
    predictive_counts.py    The average (`predictive_log_pmf`), with its tail probabilities and limits.
    trial.py                Limits that hold for several new clusters at once.

How it is integrated. These two decide only the accuracy and the time:

    nodes.py                The pairs of a rate and a dispersion that the average runs over.
    knots.py                Sums over counts, from the probabilities of a few.

tests/stats/methods/test_quadrature.py holds the result to a plain, much finer integration that shares no code with it.
"""
