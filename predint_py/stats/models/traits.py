"""What the engine asks about a model, beyond the protocol. A plugin supplies none of it."""

from predint_py._typing import Array, Draw, Floats, Params
from predint_py.stats.models.base import BuiltInModel, Model
from predint_py.stats.sampling.source import Source


def label(model: Model) -> str:
    """Return the model's name and package, for messages."""
    return model._label()


def package(model: Model) -> str:
    """Return the name of the package that defines the model."""
    return model._module().partition(".")[0]


def is_ours(model: Model) -> bool:
    """Return whether the model's class is defined in this package. A plugin's subclass of a built-in model is not."""
    return isinstance(model, BuiltInModel) and package(model) == "predint_py"


def provides(model: Model, method: str) -> bool:
    """Return whether the model has this optional method."""
    return model._provides(method)


def need_shared_draw(model: Model) -> None:
    """Refuse a model that does not say what the clusters of one trial share."""
    if not provides(model, "sample_within"):
        raise model._no_shared_draw()


def fits_likelihood(model: Model) -> bool:
    """Return whether `fit` maximises `log_pmf`, so that an AIC applies."""
    return model._fits_likelihood and provides(model, "log_pmf")


def is_derived(model: Model) -> bool:
    """Return whether the model has predictive limits because it was derived from a distribution."""
    return model._sets_dispersion is not None


def takes_single_counts(model: Model) -> bool:
    """Return whether the model's function is called for one count at a time, which can be a hundred times slower."""
    return model._takes_single_counts


def breaks_down(model: Model, rates: Floats, dispersions: Floats, offset: float) -> Array:
    """Return for each rate and dispersion whether the model's formula fails there, as where it overflows."""
    return model._breaks_down(rates, dispersions, offset)


def sampler(model: Model, params: Params, offsets: Floats, source: Source, total: int) -> Draw:
    """Return a function that draws so many samples of counts at these offsets from `source`.

    `total` is how many samples will be drawn in all. Only built-in models can use R's stream.
    """
    return model._sampler(params, offsets, source, total)
