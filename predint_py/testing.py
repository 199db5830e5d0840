"""A conformance kit for the authors of models."""

import math
from collections.abc import Callable, Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from predint_py import _arguments as arguments
from predint_py._typing import Floats, Params
from predint_py.errors import FitError, PluginError, PredintError
from predint_py.messages import Listed, Message
from predint_py.stats.endpoints import named
from predint_py.stats.methods.calibrated import MAX_FAILED_SHARE, Calibrated
from predint_py.stats.methods.history import History
from predint_py.stats.methods.options import make_options
from predint_py.stats.models import checked, traits
from predint_py.stats.models.base import Model
from predint_py.stats.models.registry import get_model

__all__ = ["ConformanceError", "check_model"]

_DRAWS = 40_000
_Z = 5  # standard errors: a sound model practically never fails, whatever the seed
_TAIL, _TAIL_SLACK = 0.025, 0.01
_MOMENT_SLACK = 2e-3  # relative; enough for a numerical solution, or a floor on a parameter


class ConformanceError(PluginError, AssertionError):
    """A model failed the kit."""


def check_model(
    model: str | Model,
    *,
    params: Params | None = None,
    offsets: Any = None,
    rng: int = 0,
    raise_on_failure: bool = True,
) -> pd.DataFrame:
    """Test a model's shapes, seeding, moments and `from_moments`, likelihood, recovery of parameters, and coverage.

    Parameters
    ----------
    params, offsets
        Where to test it. The default is its fit to an overdispersed example with unequal offsets.
    raise_on_failure
        Raise a `ConformanceError` that lists the failed checks.

    Returns
    -------
    One row per check, with the columns `check`, `passed` and `detail`.
    """
    kit = _Kit(get_model(model), params, offsets, np.random.default_rng(rng))
    checks: dict[str, Callable[[], str]] = {
        "shapes": kit.shapes,
        "seeding": kit.seeding,
        "moments": lambda: kit.moments() + kit.from_moments(),
        "shared draw": kit.shared_draw,
        "likelihood": kit.likelihood,
        "recovery": kit.recovery,
        "coverage": kit.coverage,
    }
    rows = []
    for name, check in checks.items():
        try:
            rows.append((name, True, check()))
        except PredintError as error:
            rows.append((name, False, str(error)))
            if name == "shapes":  # the other checks would only say the same
                break
    failures = [f"{name}: {detail}" for name, passed, detail in rows if not passed]
    if failures and raise_on_failure:
        text, listed = "The {model} failed the kit.\n{failures}", Listed(failures, separator="\n", last="\n")
        raise ConformanceError(Message("failed-the-kit", text, model=traits.label(kit.model), failures=listed))
    return pd.DataFrame(rows, columns=["check", "passed", "detail"])


def _require(condition: Any, problem: str) -> None:
    if not condition:
        raise ConformanceError(problem)


class _Kit:
    """The checks of one model. Each returns what it found, or raises a `ConformanceError`."""

    def __init__(self, model: Model, params: Params | None, offsets: Any, rng: np.random.Generator) -> None:
        self.model, self.rng, self.params = model, rng, dict(params or {})
        self.endpoint = named(model.kind)
        self.trials = self.endpoint.whole_offsets  # Whether the offsets are numbers of trials.
        default = [30, 50, 80] if self.trials else [1, 2, 3.5]
        self.offsets = arguments.exposures("offsets", default if offsets is None else offsets, sizes=self.trials)

    def shapes(self) -> str:
        """Check that a fit follows its data, and that every method gives arrays of the right shape."""
        for rate in (0.4, 0.15):  # a fit must follow its data; the second serves as the default parameters
            counts, offsets = self._example(rate)
            fit = checked.history_fit(self.model, counts, offsets)[0]
            ratio = self._moment("mean", fit, offsets).sum() / counts.sum()
            _require(0.6 < ratio < 1.6, f"The mean of the fit to an example is {ratio:.3g} times that of the example.")
        self.params = self.params or fit
        for size in (1, 4):
            fits = checked.fits(self.model, self._draw(self._design(7), size), self._design(7))
            _require(fits.keys() == self.params.keys(), f"fit gives {list(fits)}, not {list(self.params)}.")
            batch = {name: np.full(size, float(value)) for name, value in self.params.items()}
            checked.rate_variance(self.model, batch, self.offsets)
            for method in ("mean", "variance"):
                checked.moment(self.model, method, batch, self.offsets[:1])
        rates = self._moment("mean", self.params, self.offsets) / self.offsets
        _require(np.allclose(rates, rates[0], rtol=1e-6, atol=0), "The mean is not proportional to the offset.")
        return "at " + ", ".join(f"{name}={value:.4g}" for name, value in self.params.items())

    def seeding(self) -> str:
        """Check that the draws depend on the seed, and on nothing else."""
        for method in ("sample", "sample_within") if traits.provides(self.model, "sample_within") else ("sample",):
            first, again, other = (
                checked.draws(self.model, method, self.params, self.offsets, 200, np.random.default_rng(seed))
                for seed in (1, 1, 2)
            )
            _require((first == again).all(), f"{method} gives other draws from the same seed. Draw from rng alone.")
            _require((first != other).any(), f"{method} gives the same draws from another seed. Draw from rng.")
        return "the draws follow the seed"

    def moments(self, method: str = "sample") -> str:
        """Check that the draws have the stated mean and variance."""
        draws = checked.draws(self.model, method, self.params, self.offsets, _DRAWS, self.rng)
        for name, terms in (("mean", draws), ("variance", (draws - draws.mean(axis=0)) ** 2)):
            stated, found = self._moment(name, self.params, self.offsets), terms.mean(axis=0)
            agree = np.abs(found - stated) <= _Z * terms.std(axis=0) / math.sqrt(_DRAWS)
            _require(agree.all(), f"The {name} of {method} is {found.round(3)}, but {stated.round(3)} is stated.")
        if len(self.offsets) > 1:
            z = np.ravel(np.corrcoef(draws[:, :2].T))[1] * math.sqrt(_DRAWS)
            _require(z > -_Z, f"The clusters of {method} are negatively correlated.")
            _require(z < _Z or method != "sample", "The clusters of sample are correlated, but must be independent.")
        return f"mean and variance of {_DRAWS:,} draws are as stated"

    def from_moments(self) -> str:
        """Check that `from_moments` gives the moments that it is asked for, or refuses them."""
        if not traits.provides(self.model, "from_moments"):
            return ""
        met = 0
        for offset in np.unique([*self.offsets, 4 * self.offsets.max()]).tolist():
            rate, own = self._rate_and_dispersion(self.params, offset)
            rates = (rate, rate / 20, (1 + rate) / 2 if self.trials else 5 * rate)
            for asked in product(rates, (round(own, 12), 1.2, 3.0, 12.0)):
                if asked[1] < self.endpoint.ceiling(offset):
                    met += self._meets(*asked, offset)
        _require(met, "from_moments refuses every mean and dispersion, even those of the model's own fit.")
        return f"; from_moments meets {met} means and dispersions"

    def _meets(self, rate: float, dispersion: float, offset: float) -> bool:
        """Check one call of `from_moments`, and return False if it refuses."""
        call = f"from_moments({rate:.4g}, {dispersion:.4g}, {offset:.4g})"
        try:
            params = checked.call(self.model, "from_moments", rate, dispersion, offset)
        except PredintError as error:
            if isinstance(error, ValueError) or isinstance(error.__cause__, ValueError):
                return False
            raise
        _require(
            isinstance(params, Mapping) and params.keys() == self.params.keys(),
            f"{call} must give a dict of {list(self.params)}, not {params!r}.",
        )
        values = checked.floats(self.model, "from_moments", list(params.values()), (len(params),))
        _require(not np.isnan(values).any(), f"{call} gives missing values: {params!r}.")
        try:
            found = self._rate_and_dispersion(params, offset)
        except PluginError as error:
            raise ConformanceError(f"{call} gives {params!r}, at which {error}") from error
        _require(
            np.allclose(found, (rate, dispersion), rtol=_MOMENT_SLACK, atol=0),
            f"{call} gives parameters with a mean per unit of {found[0]:.4g} and a dispersion of {found[1]:.4g}. "
            "Where the model cannot have the moments that are asked for, raise InputError.",
        )
        return True

    def _rate_and_dispersion(self, params: Params, offset: float) -> tuple[float, float]:
        mean, variance = (self._moment(name, params, np.array([offset])).item() for name in ("mean", "variance"))
        plain = self.endpoint.variance(mean, offset)
        return mean / offset, variance / plain if plain else math.nan

    def shared_draw(self) -> str:
        return (
            self.moments("sample_within") if traits.provides(self.model, "sample_within") else "not provided (optional)"
        )

    def likelihood(self) -> str:
        """Check that `log_pmf` describes the draws."""
        if not traits.provides(self.model, "log_pmf"):
            return "not provided (optional)"
        draws = np.sort(self._draw(self.offsets[:1], _DRAWS)[:, 0])
        support = np.arange(draws[-1] + 1)
        terms = checked.call(self.model, "log_pmf", self.params, support, self.offsets[:1])
        cdf = np.exp(checked.floats(self.model, "log_pmf", terms, support.shape)).cumsum()
        gap = np.abs(cdf - draws.searchsorted(support, side="right") / _DRAWS).max()
        _require(gap < 0.55 * _Z / math.sqrt(_DRAWS), f"The distributions of log_pmf and sample differ by {gap:.3f}.")
        return f"log_pmf describes the draws (largest gap {gap:.4f})"

    def recovery(self) -> str:
        """Check that fits to large samples find the true parameters."""
        offsets = self._design(400)
        counts = self._draw(offsets, 200)
        fits = checked.fits(self.model, counts, offsets)
        fitted = np.isfinite(list(fits.values())).all(axis=0)
        _require(fitted.mean() >= 1 - MAX_FAILED_SHARE, f"{1 - fitted.mean():.0%} of fits to 400 clusters failed.")
        row = int(fitted.argmax())
        alone = checked.fits(self.model, counts[row : row + 1], offsets)
        fits = {name: values[fitted] for name, values in fits.items()}
        for name, values in fits.items():
            found, truth, noise = np.median(values), self.params[name], values.std() + 1e-6 * np.abs(values).max()
            _require(abs(found - truth) <= noise, f"{name} is estimated as {found:.4g} where it is {truth:.4g}.")
            _require(abs(alone[name][0] - values[0]) <= 0.05 * noise, f"A row's {name} depends on the other rows.")
        found = checked.moment(self.model, "mean", fits, offsets[:1]).var() / offsets[0] ** 2
        stated = checked.rate_variance(self.model, fits, offsets).mean()
        _require(stated / 4 < found < 2 * stated, f"The estimated rate has variance {found:.3g}, not {stated:.3g}.")
        return "200 fits to 400 clusters centre on the parameters"

    def coverage(self) -> str:
        """Check that calibrated limits hold their level under the model itself."""
        offsets, new = self._design(30), float(np.sort(self.offsets)[len(self.offsets) // 2])
        options = make_options(nboot=199, endpoint=self.endpoint)
        future, misses = self._draw(np.array([new]), _DRAWS), []
        histories = self._draw(offsets, 150)
        for counts in histories:
            try:
                forecast = Calibrated.fit(History(counts, offsets), self.model, options, int(self.rng.integers(2**62)))
                lowest, highest = forecast.limits([new])[0][0].covered(options.endpoint)
            except FitError:
                continue
            misses.append([(future < lowest).mean(), (future > highest).mean()])
        _require(len(misses) >= 0.8 * len(histories), f"Only {len(misses)} of {len(histories)} histories gave limits.")
        shares, errors = np.mean(misses, axis=0), np.std(misses, axis=0) / math.sqrt(len(misses))
        detail = f"95 % limits from 30 clusters miss {shares[0]:.1%} below and {shares[1]:.1%} above"
        _require((shares <= _TAIL + _TAIL_SLACK + 3 * errors).all(), f"{detail}, where 2.5% is due.")
        return detail

    def _design(self, clusters: int) -> Floats:
        return np.resize(self.offsets, clusters)

    def _draw(self, offsets: Floats, size: int) -> Floats:
        return checked.draws(self.model, "sample", self.params, offsets, size, self.rng)

    def _moment(self, method: str, params: Params, offsets: Floats) -> Floats:
        batch = {name: np.array([float(value)]) for name, value in params.items()}
        return np.asarray(checked.moment(self.model, method, batch, offsets)[0])

    def _example(self, rate: float) -> tuple[Floats, Floats]:
        """Overdispersed counts with a few extra zeros, so that no parameter of a usual model sits on its bound."""
        offsets = self._design(300)
        latent = rate * self.rng.gamma(5, 0.2, len(offsets)) * (self.rng.random(len(offsets)) > 0.08)
        if self.trials:
            return np.asarray(self.rng.binomial(offsets.astype(int), np.minimum(latent, 1)), dtype=float), offsets
        return np.asarray(self.rng.poisson(80 * latent * offsets / offsets.mean()), dtype=float), offsets
