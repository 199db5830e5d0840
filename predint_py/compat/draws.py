"""The draws of predint's functions, for any model and from either stream.

A built-in model draws as predint does. A plugin's `sample` needs a NumPy generator, so on R's stream its counts come
about in one of two ways, both of which depend on that stream alone:

- With `log_pmf`, each count is the quantile of one of R's uniform numbers. In R that is ``qnbinom(runif(n), ...)``, or
  the like for another distribution. Counts over 511 are close to those quantiles, as `inverse_cdf` takes them in bins.
- Otherwise, and for clusters within one trial, two of R's uniform numbers seed a NumPy generator. Such draws stay the
  same only for one version of NumPy.
"""

from typing import cast

import numpy as np

from predint_py._typing import Draw, Floats, Params
from predint_py.errors import CalibrationWarning, refusal, warn
from predint_py.messages import Message
from predint_py.stats.endpoints import COUNT
from predint_py.stats.models import checked, traits
from predint_py.stats.models.base import Model
from predint_py.stats.models.counts import GammaPoisson
from predint_py.stats.models.inversion import inverse_cdf
from predint_py.stats.sampling.numpy_source import NumpySource
from predint_py.stats.sampling.r_stream import RSource
from predint_py.stats.sampling.source import Source, check_drawable

#: So many bits of each of two uniform numbers make a seed. All of R's generators give at least as many.
_SEED_BITS = 24


def sampler(model: Model, params: Params, offsets: Floats, source: Source, total: int) -> Draw:
    """Return a function that draws so many samples of independent counts. `total` samples will be drawn in all."""
    if traits.is_ours(model):
        return traits.sampler(model, params, offsets, source, total)
    if isinstance(source, RSource) and traits.provides(model, "log_pmf"):
        check_drawable(checked.moment(model, "mean", checked.batch_of_one(params), offsets))
        quantiles = inverse_cdf(model, params, offsets)
        return lambda size: quantiles(source.uniforms(size, len(offsets)))
    return traits.sampler(model, params, offsets, _numpy_source(source), total)


def draw_future(model: Model, params: Params, new: Floats, adjust: str, nboot: int, source: Source) -> Floats:
    """Draw `nboot` samples of the future clusters, whose offsets are `new`. Warn if counts have unequal offsets.

    With `adjust` "within", several counts belong to one trial. With "between", and always for proportions, the clusters
    are independent.
    """
    has_several_counts = model.kind == COUNT.name and len(new) > 1
    if has_several_counts and adjust == "within":
        future = _draw_within(model, params, new, nboot, source)
    else:
        future = sampler(model, params, new, source, nboot)(nboot)
    if has_several_counts and np.ptp(new):
        text = "The future offsets differ. All clusters still share the same coefficients."
        warn(CalibrationWarning(Message("unequal-future-offsets", text)))
    return future


def _draw_within(model: Model, params: Params, new: Floats, nboot: int, source: Source) -> Floats:
    """Draw `nboot` trials, or refuse a model that does not say what the clusters of a trial share.

    In a built-in model they share one gamma factor on their means.
    """
    if isinstance(model, GammaPoisson) and traits.is_ours(model):
        shared_kappa = model.kappa(params, new)[0]  # The first cluster sets the variance of the shared factor.
        return source.shared_gamma_poisson(model.mean(params, new), shared_kappa, nboot)
    if not traits.provides(model, "sample_within"):
        text = (
            "With {option.adjust:within}, the future clusters are one trial and share a draw, but {model} has no "
            "sample_within. If they are independent, use {option.adjust:between}. Otherwise use another model."
        )
        raise refusal("model-without-shared-draw", text, "adjust", model=traits.label(model))
    return checked.draws(model, "sample_within", params, new, nboot, _numpy_source(source).generator)


def _numpy_source(source: Source) -> NumpySource:
    """Return NumPy's stream as it is, and for R's a new NumPy stream that is seeded from it."""
    if isinstance(source, RSource):
        high, low = np.floor(source.uniforms(1, 2)[0] * 2**_SEED_BITS)
        return NumpySource(np.random.default_rng(int(high) * 2**_SEED_BITS + int(low)))
    return cast(NumpySource, source)
