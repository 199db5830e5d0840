"""A whole model, derived from one distribution that is given by its mean.

The user's distribution has the mean n lambda in a cluster with the offset n, and further parameters that all clusters
share. Everything else follows from its probabilities:

    The fit             Maximum likelihood.                                             fit.py
    The variance        The sum of (y - mean)^2 P(y).                                   moments.py
    The sampler         Inversion of the distribution function.                         ../inversion.py
    Predictive limits   The parameter that gives a dispersion, found by a search.       moments.py

    model.py        `model_from_distribution`, and the `Model` that puts these together.
    family.py       The user's function, called for many distributions at once.
    survey.py       Where the search for the maximum starts, and on which scale it runs.
    bounds.py       A parameter's bounds, and a scale on which it has none.
    definition.py   The checks of a new model, and what they tell its author.
    lattice.py      For speed alone: the variances of many fits, interpolated between a few.
"""
