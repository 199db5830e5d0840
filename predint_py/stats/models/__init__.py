"""The models: families of distributions for counts and proportions, and their fits.

To check the paper, read these:

    counts.py                   Poisson, quasi-Poisson and negative binomial: equations 1 to 5, and supplement 1 to 4.
    pearson.py                  The closed form of the quasi-Poisson and quasi-binomial fits, which `glm` iterates for.
    negative_binomial_fit.py    The likelihood equations that `glm.nb` solves, and the search for their root.
    negative_binomial_score.py  The score for kappa: as it is written, for reference, and in the faster form that runs.
    log_pmf.py                  The negative-binomial and beta-binomial probabilities.

The protocol, and the models beyond the paper:

    base.py                     `Model`, the protocol that every model follows.
    proportions.py              Quasi-binomial and beta-binomial.
    random_effects/             Linear models with random intercepts. They are no `Model`.
    registry.py, traits.py      The models by name, and what the package asks about one.
    distributions.py            A model's distributions by mean and dispersion, which predictive limits average.
    leave_one_out.py, aic.py    Which model predicts a history best, and Akaike's criterion.

For plugins:

    derived/                    A whole model from a distribution that is given by its mean.
    support.py, inversion.py    The probabilities of all counts, and draws from them, from a log-probability alone.
    functions.py                A model from functions that each handle one sample.
    likelihood.py, newton.py    Maximum likelihood from a log-probability alone.
    checked.py                  Calls into a model that check what comes back.
    description.py              Whether a model says enough to have predictive limits.

For speed alone:

    polynomials.py              The likelihoods of many resamples, interpolated on a grid.
    tabulated.py                Drawing a plugin's counts from a table of its probabilities.
"""
