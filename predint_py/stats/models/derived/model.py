"""`model_from_distribution`, and the model that it makes."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Literal

import numpy as np

from predint_py import _arguments as arguments
from predint_py._plugins import has_usable_name
from predint_py._typing import Array, Draw, Floats, Params
from predint_py.errors import refusal
from predint_py.messages import Listed
from predint_py.stats.models.base import Model
from predint_py.stats.models.derived import definition, moments
from predint_py.stats.models.derived.bounds import bounds_of
from predint_py.stats.models.derived.family import Family, arguments_of, matched
from predint_py.stats.models.derived.fit import Histories
from predint_py.stats.models.inversion import inverse_cdf
from predint_py.stats.sampling.numpy_source import NumpySource
from predint_py.stats.sampling.source import Source, check_drawable

#: The name of the mean per unit of offset among the estimates, as in the built-in models.
_RATES = {"count": "lambda", "proportion": "pi"}


def model_from_distribution(
    name: str,
    distribution: Callable[..., Any] | None = None,
    parameters: Mapping[str, tuple[float | None, float | None]] | None = None,
    *,
    log_pmf: Callable[..., Any] | None = None,
    kind: str | None = None,
    description: str | None = None,
) -> Model:
    """Make a whole model from a distribution that is given by its mean.

    A cluster's mean is its offset times the rate `lambda`, or its size times the proportion `pi`. The fit is maximum
    likelihood. The sampler and the variance follow from the probabilities. A model with at most one parameter besides
    its mean also has predictive limits.

    Parameters
    ----------
    distribution
        ``distribution(mean, k)`` returns a frozen SciPy distribution with that mean. For proportions it also takes
        `size`, the number of trials, and `mean` is the expected number of successes.
    parameters
        The lower and upper bound of each parameter besides the mean, with None for a side that has none. The
        distribution need not exist on a bound.
    log_pmf
        In place of `distribution`: ``log_pmf(y, mean, k)`` returns the log-probability of each count `y`. Either
        function is fastest if it takes arrays that broadcast, and is otherwise called with single numbers.
    kind
        ``"count"`` or ``"proportion"``. By default, a function that takes `size` is for proportions.
    description
        One line for the list of models.

    Examples
    --------
    >>> from scipy import stats
    >>> model = model_from_distribution(
    ...     "gamma-poisson", lambda mean, k: stats.nbinom(1 / k, 1 / (1 + k * mean)), parameters={"k": (0, None)}
    ... )
    >>> model.variance({"lambda": 10, "k": 0.5}, 2).round(6).item()
    220.0
    """
    option: Literal["distribution", "log_pmf"] = "distribution" if log_pmf is None else "log_pmf"
    function = distribution if log_pmf is None else log_pmf
    if (distribution is None) == (log_pmf is None):
        raise refusal("distribution-or-log-pmf", "Give either {option.distribution} or {option.log_pmf}.")
    if not callable(function):
        text = "{function} must be a function of the mean and the parameters, not a {given}."
        raise refusal("not-a-function", text, option, function=option, given=type(function).__name__)
    bounds = bounds_of(parameters)

    given = ["mean"] if log_pmf is None else ["y", "mean"]
    if kind is None:
        names = [argument.name for argument in arguments_of(function)]
        takes_size = "size" in names and "size" not in bounds and len(names) > len(given) + len(bounds)
        kind = "proportion" if takes_size else "count"
    if arguments.choice("kind", kind, list(_RATES)) == "proportion":
        given.append("size")
    taken = [taken for taken in dict.fromkeys(["y", *given, _RATES[kind]]) if taken in bounds]
    if taken:
        text = "A parameter cannot be called {names!r}. List only those besides the mean, under other names."
        raise refusal("parameter-name-taken", text, "parameters", names=Listed(taken, last=" or "))

    family = Family(matched(function, option, [*given, *bounds]), bounds, has_trials=kind == "proportion")
    return DerivedModel(name, family, description)


class DerivedModel(Model):
    """A model that is derived from a distribution."""

    def __init__(self, name: str, family: Family, description: str | None) -> None:
        self.name = name
        self.kind = "proportion" if family.has_trials else "count"
        if not has_usable_name(self):
            text = "The name of a model is made of letters, digits and hyphens, and cannot be {name!r}."
            raise refusal("model-name", text, name=name)
        if description is not None:
            self.__doc__ = str(description)
        self._function = family.function.function
        self._family = definition.checked_family(family, self._label())
        self._names = [_RATES[self.kind], *family.bounds]
        self._dispersions = moments.Dispersions(self._family)
        if len(family.bounds) <= 1:
            self._sets_dispersion = bool(family.bounds)

    def fit(self, counts: Floats, offsets: Floats) -> Params:
        """Fit each row by maximum likelihood. A single history that fails for a fault of the formula is refused."""
        counts, offsets = np.asarray(counts, dtype=float), np.asarray(offsets, dtype=float)
        histories = Histories(self._label(), self._family, self._dispersions, self._log_pmf, counts, offsets)
        estimates = histories.estimates()
        if len(counts) == 1 and np.isnan(estimates).any():
            self._need_sound(dict(zip(self._names, histories.surveyed_estimates()[0], strict=True)), offsets)
        return dict(zip(self._names, estimates.T, strict=True))

    def sample(self, params: Params, offsets: Floats, size: int, rng: np.random.Generator) -> Floats:
        return self._sampler(params, np.asarray(offsets, dtype=float), NumpySource(rng), size)(size)

    def _sampler(self, params: Params, offsets: Floats, source: Source, total: int) -> Draw:
        assert isinstance(source, NumpySource)
        check_drawable(self.mean(params, offsets))
        self._need_sound(params, offsets)
        counts_at = inverse_cdf(self, params, offsets)
        return lambda size: counts_at(source.generator.random((size, len(offsets))))

    def _need_sound(self, params: Params, offsets: Floats) -> None:
        """Raise the `FitError` that `variance` has for a member that is not sound, at the extreme offsets."""
        self.variance(params, np.array([offsets.min(), offsets.max()]))

    def mean(self, params: Params, offsets: Floats) -> Any:
        return self._values(params)[0] * offsets

    def variance(self, params: Params, offsets: Floats) -> Any:
        """Return the sum of (y - mean)^2 P(y).

        For one fit the sum is taken, and a member that is not sound is refused. For many fits, as of the resamples, it
        is interpolated wherever that is possible.
        """
        values = self._values(params)
        is_one_fit = all(value.size == 1 for value in values)
        rate, *others, at = np.broadcast_arrays(*values, offsets)
        ceilings = self._family.ceilings(at).ravel()
        means = rate.ravel() * (ceilings if self._family.has_trials else at.ravel())
        members = np.column_stack([means, *[values.ravel() for values in others]])
        variance = np.empty(len(members))
        for ceiling, rows in self._family.by_ceiling(ceilings):
            if is_one_fit:
                distinct, of_row = np.unique(members[rows], axis=0, return_inverse=True)
                sums = definition.require_sound(self._family, distinct, ceiling, self._label())
                variance[rows] = sums.variance[of_row.ravel()]
            else:
                variance[rows] = self._variance_of_many(members[rows], ceiling)
        return variance.reshape(at.shape)

    def _variance_of_many(self, members: Floats, ceiling: float) -> Floats:
        """Return the members' variances, sound or not, so that one stray refit does not end a calibration.

        One that has no probabilities at all gets a Poisson or binomial count's. Calibration only divides that
        resample's error by the root of it.
        """
        of_chance = moments.chance_variance(members[:, 0], ceiling)
        variance = of_chance * np.exp(self._dispersions.interpolated(self._family.places_of(members, ceiling), ceiling))
        left = np.isnan(variance) & (of_chance > 0)
        variance[left] = moments.sums(self._family, members[left], ceiling).variance
        return np.asarray(np.where(np.isfinite(variance), variance, of_chance))

    def rate_variance(self, params: Params, offsets: Floats) -> Any:
        """Return var(Y) / (nbar^2 H): the history counts as H clusters of its mean offset nbar.

        The built-in models of counts do the same, after section 3 of the supplement to Menssen et al. (2025).
        """
        typical = self._family.ceilings(offsets.mean()) if self._family.has_trials else offsets.mean()
        return self.variance(params, typical) / (typical * offsets.sum())

    def log_pmf(self, params: Params, counts: Floats, offsets: Floats) -> Any:
        given = self._log_pmf(self._values(params), np.asarray(counts, dtype=float), np.asarray(offsets, dtype=float))
        return np.where(np.isnan(given), -np.inf, given)

    def _log_pmf(self, values: list[Any], counts: Floats, offsets: Floats) -> Floats:
        """Return the log-probabilities for the rate and the parameters `values`, with NaN where there are none.

        A function may take long for each member, as where it sums a normalising constant. So the counts that share a
        fit and an offset are given to it together, as one row.
        """
        shape = np.broadcast_shapes(*[np.shape(array) for array in (*values, counts, offsets)])
        if 0 in shape:
            return np.empty(shape)
        width = shape[-1] if shape else 1
        counts, offsets, *values = (
            np.broadcast_to(array, shape).reshape(-1, width) for array in (counts, offsets, *values)
        )
        has_a_fit_in_each_row = all((array == array[:, :1]).all() for array in values)
        if has_a_fit_in_each_row and (offsets == offsets[0]).all():
            pieces = _columns_by_offset(offsets[0])
        else:
            pieces = np.arange(width)[:, None]

        rate, *others, at = (array[:, pieces[:, 0]].ravel() for array in (*values, offsets))
        members = np.column_stack([rate * at, *others])
        given = self._family.log_pmf(counts[:, pieces].reshape(len(members), -1), members, self._family.ceilings(at))
        result = np.empty(counts.shape)
        result[:, pieces] = given.reshape(len(counts), *pieces.shape)
        return result.reshape(shape)

    def from_moments(self, rate: float, dispersion: float, offset: float) -> Params:
        if not self._provides("from_moments"):
            return super().from_moments(rate, dispersion, offset)
        rate = (
            arguments.probability("mean", rate) if self._family.has_trials else arguments.number("mean", rate, above=0)
        )
        dispersion = arguments.number("dispersion", dispersion, above=0)
        params, search = self._search(self._dispersions.summed, np.array([rate]), np.array([dispersion]), offset)
        if not search.succeeded.all():
            text = "At a mean of {mean:.4g}, the {model} cannot have a dispersion of {dispersion:.4g}."
            nearest = dispersion * np.exp(search.miss.item())
            if np.isfinite(nearest):
                text += " The nearest that it has is {nearest:.4g}."
            fields = {"mean": rate * offset, "model": self._label(), "dispersion": dispersion, "nearest": nearest}
            raise refusal("impossible-dispersion", text, **fields)
        return {name: values.item() for name, values in params.items()}

    def _from_many_moments(self, rates: Floats, dispersions: Floats, offset: float) -> tuple[Array, dict[str, Floats]]:
        """Without a parameter, every rate is accepted, and has the one dispersion that it can have."""
        params, search = self._search(self._dispersions.interpolated, rates, dispersions, offset)
        accepted = np.flatnonzero(search.succeeded if self._sets_dispersion else np.isfinite(search.miss))
        return accepted, {name: values[accepted] for name, values in params.items()}

    @property
    def _takes_single_counts(self) -> bool:
        return self._family.reach == "count"

    def _breaks_down(self, rates: Floats, dispersions: Floats, offset: float) -> Array:
        _, search = self._search(self._dispersions.interpolated, rates, dispersions, offset)
        return search.is_cut_off

    def _search(
        self, log_dispersion: Callable[..., Floats], rates: Floats, dispersions: Floats, offset: float
    ) -> tuple[dict[str, Floats], moments.Search]:
        """Return the parameters that come nearest to each rate and dispersion, and how near they come."""
        family = self._family
        ceiling = float(family.ceilings(offset))
        means = rates * (ceiling if family.has_trials else offset)
        usual = [np.full(len(rates), bounds.usual) for bounds in family.bounds.values()]
        start = family.places_of(np.column_stack([means, *usual]), ceiling)
        at_ceiling = partial(log_dispersion, ceiling=ceiling)
        if family.bounds:
            search = moments.search(at_ceiling, start, 1, np.log(dispersions))
        else:
            miss = at_ceiling(start) - np.log(dispersions)
            search = moments.Search(start, miss, is_cut_off=np.isnan(miss))
        _, *others = family.members_at(search.places, ceiling).T
        return dict(zip(self._names, [rates, *others], strict=True)), search

    def _values(self, params: Params) -> list[Floats]:
        """Return the rate and then each parameter, and refuse `params` that are not just those."""
        if params.keys() != set(self._names):
            text = "The {model} has the parameters {names}, not {given}."
            raise refusal(
                "other-parameters", text, model=self._label(), names=Listed(self._names), given=Listed(list(params))
            )
        return [np.asarray(params[name], dtype=float) for name in self._names]

    def _provides(self, method: str) -> bool:
        if method == "from_moments":
            return len(self._family.bounds) <= 1
        return super()._provides(method)

    def _module(self) -> str:
        """Return the module that defines the user's function, which stands for where the model comes from."""
        return str(getattr(self._function, "__module__", None) or "__main__")


def _columns_by_offset(offsets: Floats) -> Array:
    """Return the indices of these offsets as the rows of a matrix, in each of which all offsets are equal.

    A row is as long as an offset is frequent on average. A more frequent one takes several rows, and a row that is not
    full repeats its last index.
    """
    order = np.argsort(offsets, kind="stable")
    _, starts, repeats = np.unique(offsets[order], return_index=True, return_counts=True)
    length = -(-len(offsets) // len(starts))  # The quotient, rounded up.
    last_of_its_offset = (starts + repeats - 1).repeat(repeats)
    rank_in_its_offset = np.arange(len(offsets)) - starts.repeat(repeats)
    firsts = np.flatnonzero(rank_in_its_offset % length == 0)
    return np.asarray(order[np.minimum(firsts[:, None] + np.arange(length), last_of_its_offset[firsts, None])])
