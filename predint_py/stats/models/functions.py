"""Models made of plain one-sample functions, batched here."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Floats, Params
from predint_py.stats.models import checked
from predint_py.stats.models.base import Model

Function = Callable[..., Any]


def model_from_functions(
    name: str,
    *,
    fit: Function,
    sample: Function,
    mean: Function,
    variance: Function,
    sample_within: Function | None = None,
    log_pmf: Function | None = None,
    from_moments: Function | None = None,
    kind: str = "count",
) -> Model:
    """Make a model from functions that each handle one sample.

    Counts and offsets are arrays with one value per cluster, and `params` is a dict of numbers.

    Parameters
    ----------
    fit
        ``fit(counts, offsets) -> params``. An exception or a NaN marks a failed fit.
    sample, sample_within
        ``sample(params, offsets, rng) -> counts``. In the optional `sample_within` the clusters share a latent draw.
    mean, variance
        ``mean(params, offsets) -> array``.
    log_pmf
        Optional: ``log_pmf(params, counts, offsets) -> array``.
    from_moments
        Optional: ``from_moments(rate, dispersion, offset) -> params``. With `log_pmf` it gives predictive limits.
    kind
        ``"count"``, or ``"proportion"`` where the offsets are numbers of trials.
    """
    functions = {"fit": fit, "sample": sample, "mean": mean, "variance": variance}
    optional = {"sample_within": sample_within, "log_pmf": log_pmf, "from_moments": from_moments}
    functions |= {method: function for method, function in optional.items() if function is not None}
    return _FunctionModel(name, arguments.choice("kind", kind, ("count", "proportion")), functions)


class _FunctionModel(Model):
    """A model that calls one-sample functions once for each row of a batch."""

    def __init__(self, name: str, kind: str, functions: dict[str, Function]) -> None:
        self.name, self.kind, self._functions = name, kind, functions

    def fit(self, counts: Floats, offsets: Floats) -> Params:
        fitted: dict[int, Params] = {}
        failure = None
        for row, sample in enumerate(counts):
            try:
                fitted[row] = self._functions["fit"](sample.copy(), offsets)
            except Exception as error:
                failure = error
        if not fitted and failure is not None:
            raise failure
        if not all(isinstance(params, Mapping) for params in fitted.values()):
            raise checked.fault(self, "fit", "did not return a dict of parameters")
        names = next(iter(fitted.values()))
        return {
            name: np.array([fitted[row][name] if row in fitted else np.nan for row in range(len(counts))])
            for name in names
        }

    def sample(self, params: Params, offsets: Floats, size: int, rng: np.random.Generator) -> Any:
        return [self._functions["sample"](params, offsets, rng) for _ in range(size)]

    def sample_within(self, params: Params, offsets: Floats, size: int, rng: np.random.Generator) -> Any:
        if not self._provides("sample_within"):
            return super().sample_within(params, offsets, size, rng)
        return [self._functions["sample_within"](params, offsets, rng) for _ in range(size)]

    def mean(self, params: Params, offsets: Floats) -> Any:
        return self._each("mean", params, offsets)

    def variance(self, params: Params, offsets: Floats) -> Any:
        return self._each("variance", params, offsets)

    def log_pmf(self, params: Params, counts: Floats, offsets: Floats) -> Any:
        if not self._provides("log_pmf"):
            return super().log_pmf(params, counts, offsets)
        arrays = np.broadcast_arrays(counts, offsets)
        if arrays[0].ndim == 1 and all(np.shape(values)[1:] == (1,) for values in params.values()):
            return self._each("log_pmf", params, *arrays)
        return self._functions["log_pmf"](params, *arrays)

    def from_moments(self, rate: float, dispersion: float, offset: float) -> Params:
        if not self._provides("from_moments"):
            return super().from_moments(rate, dispersion, offset)
        params: Params = self._functions["from_moments"](rate, dispersion, offset)
        return params

    def _each(self, method: str, params: Params, *arrays: Floats) -> Any:
        """Call a function once for each set of parameters."""
        function = self._functions[method]
        if all(np.ndim(values) == 0 for values in params.values()):
            return function(params, *arrays)
        rows = zip(*(np.ravel(values) for values in params.values()), strict=True)
        return [function(dict(zip(params, row, strict=True)), *arrays) for row in rows]

    def _provides(self, method: str) -> bool:
        return method in self._functions

    def _module(self) -> str:
        return str(getattr(self._functions["fit"], "__module__", "__main__"))
