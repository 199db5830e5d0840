"""The model protocol: all that the engine knows about a model."""

from abc import ABC, abstractmethod
from typing import Any, cast

import numpy as np

from predint_py._typing import Array, Draw, Floats, Params
from predint_py.errors import InputError, PredintWarning, refusal
from predint_py.stats.models import checked
from predint_py.stats.models.tabulated import table_sampler
from predint_py.stats.sampling.numpy_source import NumpySource
from predint_py.stats.sampling.source import Source


class Model(ABC):
    """A family of count distributions whose mean is proportional to an offset.

    Subclass it and write `fit`, `sample`, `mean` and `variance`, each for a whole batch; or pass one-sample
    functions to :func:`model_from_functions`. Models hold no state: parameters travel as a dict.

    Attributes
    ----------
    name
        The name in the registry, such as ``"quasi-poisson"``.
    kind
        ``"count"``, or ``"proportion"`` where the offsets are numbers of trials.
    resample_by_table
        Set it to True to let calibration draw from a table of `log_pmf`, wherever that is faster than `sample`.
    """

    name: str
    kind: str = "count"
    resample_by_table: bool = False

    @abstractmethod
    def fit(self, counts: Floats, offsets: Floats) -> Params:
        """Estimate each row of `counts`, shape (resamples, clusters).

        Returns one array of shape (resamples,) per parameter, with NaN where a fit failed.
        """

    @abstractmethod
    def sample(self, params: Params, offsets: Floats, size: int, rng: np.random.Generator) -> Any:
        """Draw independent counts of shape (size, clusters) from one set of parameters, using `rng` alone."""

    @abstractmethod
    def mean(self, params: Params, offsets: Floats) -> Any:
        """The expected count. Parameters are numbers or arrays that broadcast against `offsets`."""

    @abstractmethod
    def variance(self, params: Params, offsets: Floats) -> Any:
        """The variance of a count. It broadcasts like `mean`."""

    def rate_variance(self, params: Params, offsets: Floats) -> Any:
        """The variance of the estimated mean per unit of offset, for a history with these offsets.

        Parameters are arrays of shape (resamples,), and so is the result. The default is the variance of the
        pooled rate, ``sum(variance) / sum(offsets)**2``. Calibration makes up for an estimator that does better.
        """
        distinct_offsets, repeats = np.unique(offsets, return_counts=True)
        variance_of_total = checked.moment(self, "variance", params, distinct_offsets) @ repeats
        return variance_of_total / offsets.sum() ** 2

    def constrain(self, params: Params) -> tuple[Params, list[PredintWarning]]:
        """Optional: adjust the fit to the history, and give warnings about it. Refits do not pass through here."""
        return params, []

    def sample_within(self, params: Params, offsets: Floats, size: int, rng: np.random.Generator) -> Any:
        """Optional: like `sample`, but the clusters of a row belong to one trial and share its latent draw."""
        raise self._no_shared_draw()

    def log_pmf(self, params: Params, counts: Floats, offsets: Floats) -> Any:
        """Optional: the log-probability of each count, broadcasting. It gives an AIC and exact simulated coverage."""
        raise NotImplementedError(f"{self._label()} has no log_pmf.")

    def from_moments(self, rate: float, dispersion: float, offset: float) -> Params:
        """Optional: parameters with this mean per unit, and this ratio of variance to Poisson or binomial variance
        at `offset`. It lets a simulation's grid of means and dispersions use the model as the truth. With `log_pmf`
        it gives predictive limits, if these two moments settle all parameters."""
        text = "{model} has no from_moments, so it cannot be set by mean and dispersion. Give its parameters."
        raise refusal("model-without-moments", text, model=self._label())

    # The rest is not part of the protocol. The package reaches it through traits.py.

    #: False where `log_pmf` only describes the sampler and `fit` does not maximise it, so no AIC applies.
    _fits_likelihood = True
    #: For a model that has predictive limits by its construction: whether its variance can be set apart from its mean.
    #: It is None where both must be found out by trial (description.py).
    _sets_dispersion: bool | None = None

    @property
    def _takes_single_counts(self) -> bool:
        """Whether the model's function is called for one count at a time, which is slow."""
        return False

    def _from_many_moments(self, rates: Floats, dispersions: Floats, offset: float) -> tuple[Array, dict[str, Floats]]:
        """Return the places of the moments that `from_moments` accepts, and a batch of their parameters."""
        accepted, param_sets = [], []
        for place, (rate, dispersion) in enumerate(zip(rates.tolist(), dispersions.tolist(), strict=True)):
            try:
                param_sets.append(checked.from_moments(self, rate, dispersion, offset))
            except InputError:
                continue
            accepted.append(place)
        batch = {}
        if param_sets:
            for name in param_sets[0]:
                batch[name] = np.array([params[name] for params in param_sets])
        return np.array(accepted, dtype=int), batch

    def _breaks_down(self, rates: Floats, dispersions: Floats, offset: float) -> Array:
        """Return for each of these moments whether the model's formula is known to fail on the way to them."""
        return np.zeros(len(rates), dtype=bool)

    def _provides(self, method: str) -> bool:
        """Return whether the model has its own version of this optional method."""
        return getattr(type(self), method) is not getattr(Model, method)

    def _no_shared_draw(self) -> InputError:
        """Return the refusal of limits for one trial, from a model that has no `sample_within`."""
        text = (
            "{option.simultaneous:within} needs a draw that the {term.clusters} of a trial share, and {model} has no "
            "sample_within. Use {option.simultaneous:between} or another model."
        )
        return refusal("model-without-shared-draw", text, model=self._label())

    def _module(self) -> str:
        """Return the name of the module that defines the model."""
        return type(self).__module__

    def _label(self) -> str:
        """Return the model's name and package, for messages."""
        return f"model {self.name!r} (from {self._module().partition('.')[0]})"

    def _sampler(self, params: Params, offsets: Floats, source: Source, total: int) -> Draw:
        """Prepare for `total` samples. Only built-in models, which override this, can use R's stream."""
        generator = cast(NumpySource, source).generator
        if self.resample_by_table:
            draw_by_table = table_sampler(self, params, offsets, generator, total)
            if draw_by_table is not None:
                return draw_by_table
        return lambda size: checked.draws(self, "sample", params, offsets, size, generator)

    def __repr__(self) -> str:
        return f"<{self._label()}>"


class BuiltInModel(Model):
    """A model that draws through a :class:`Source`, and so by table or from R's stream."""

    @abstractmethod
    def _sampler(self, params: Params, offsets: Floats, source: Source, total: int) -> Draw: ...

    def sample(self, params: Params, offsets: Floats, size: int, rng: np.random.Generator) -> Floats:
        return self._sampler(params, np.asarray(offsets, dtype=float), NumpySource(rng), int(size))(size)
