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
    for method, function in optional.items():
        if function is not None:
            functions[method] = function
    return _FunctionModel(name, arguments.choice("kind", kind, ("count", "proportion")), functions)


class _FunctionModel(Model):
    """A model that calls one-sample functions once for each row of a batch."""

    def __init__(self, name: str, kind: str, functions: dict[str, Function]) -> None:
        self.name = name
        self.kind = kind
        self._functions = functions

    def fit(self, counts: Floats, offsets: Floats) -> Params:
        """Fit each row. One whose fit raises gets NaN, unless all do, and then the last exception is passed on."""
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
        first_fit = next(iter(fitted.values()))
        failed_fit = dict.fromkeys(first_fit, np.nan)
        fits = [fitted.get(row, failed_fit) for row in range(len(counts))]
        batch = {}
        for name in first_fit:
            batch[name] = np.array([params[name] for params in fits])
        return batch

    def sample(self, params: Params, offsets: Floats, size: int, rng: np.random.Generator) -> Any:
        return [self._call("sample", params, offsets, rng) for _ in range(size)]

    def sample_within(self, params: Params, offsets: Floats, size: int, rng: np.random.Generator) -> Any:
        if not self._provides("sample_within"):
            return super().sample_within(params, offsets, size, rng)
        return [self._call("sample_within", params, offsets, rng) for _ in range(size)]

    def mean(self, params: Params, offsets: Floats) -> Any:
        return self._call_for_each_fit("mean", params, offsets)

    def variance(self, params: Params, offsets: Floats) -> Any:
        return self._call_for_each_fit("variance", params, offsets)

    def log_pmf(self, params: Params, counts: Floats, offsets: Floats) -> Any:
        """Call the user's `log_pmf`: once for each fit of a batch, or else once with the parameters as they are."""
        if not self._provides("log_pmf"):
            return super().log_pmf(params, counts, offsets)
        counts, offsets = np.broadcast_arrays(counts, offsets)
        are_columns = all(np.shape(values)[1:] == (1,) for values in params.values())
        if counts.ndim == 1 and are_columns:  # A batch of fits, each to be asked about the same counts.
            return self._call_for_each_fit("log_pmf", params, counts, offsets)
        return self._functions["log_pmf"](params, counts, offsets)

    def from_moments(self, rate: float, dispersion: float, offset: float) -> Params:
        if not self._provides("from_moments"):
            return super().from_moments(rate, dispersion, offset)
        params: Params = self._functions["from_moments"](rate, dispersion, offset)
        return params

    def _call_for_each_fit(self, method: str, params: Params, *arrays: Floats) -> Any:
        """Call a function once if the parameters are numbers, and otherwise once for each fit in their batch."""
        if all(np.ndim(values) == 0 for values in params.values()):
            return self._functions[method](params, *arrays)
        columns = [np.ravel(values) for values in params.values()]
        results = []
        for row in zip(*columns, strict=True):
            one_fit = dict(zip(params, row, strict=True))
            results.append(self._call(method, one_fit, *arrays))
        return results

    def _call(self, method: str, *values: Any) -> Any:
        """Call a function for one sample or fit. For a single cluster it may give a number, as SciPy's samplers do."""
        return np.atleast_1d(self._functions[method](*values))

    def _provides(self, method: str) -> bool:
        return method in self._functions

    def _module(self) -> str:
        """Return the module that defines the user's `fit`, which stands for where the model comes from."""
        return str(getattr(self._functions["fit"], "__module__", "__main__"))
