"""The kit's checks of a model.

It draws from a model, and holds what the model states against those draws. Each check allows for Monte Carlo error so
widely that a sound model practically never fails, whatever the seed. All checks draw from one random stream, in turn.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from predint_py import _arguments as arguments
from predint_py._typing import Floats, Params
from predint_py.errors import FitError, PluginError, PluginWarning, PredintError, refusal, warn
from predint_py.messages import Listed, Message
from predint_py.stats.endpoints import named
from predint_py.stats.methods.calibrated import Calibrated
from predint_py.stats.methods.history import History
from predint_py.stats.methods.options import make_options
from predint_py.stats.models import checked, traits
from predint_py.stats.models.base import Model
from predint_py.stats.models.registry import get_model
from predint_py.stats.resampling import MAX_FAILED_SHARE
from predint_py.testing.checks import ConformanceError, holds_level, require, run_checks

#: The number of samples from which a moment or a distribution is estimated.
_DRAWS = 40_000
#: An estimate may be so many standard errors from its true value. Chance exceeds that about 6 times in 10 million.
_Z = 5
#: How far the distribution function of the draws may lie from the true one. By the inequality of Dvoretzky, Kiefer and
#: Wolfowitz with the constant of Massart (1990), n draws exceed a gap g with a chance of at most 2 exp(-2 n g^2).
#: The factor 0.55 makes that chance about the same as for `_Z`.
_LARGEST_GAP = 0.55 * _Z / math.sqrt(_DRAWS)
#: The number of histories from which coverage is measured.
_HISTORIES = 150
#: The relative error that `from_moments` may have. It is enough for a numerical solution, or a floor on a parameter.
_MOMENT_SLACK = 2e-3
#: The dispersions at which a model is tried for underdispersion. It is tested at the first that it can have.
_UNDERDISPERSIONS = (0.5, 0.8)
_NOT_PROVIDED = "not provided (optional)"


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
        Where to test it. The default is its fit to an overdispersed example with unequal offsets. Without `params`,
        a model whose `from_moments` accepts a dispersion under 1 is also tested there.
    raise_on_failure
        Raise a `ConformanceError` that lists the failed checks.

    Returns
    -------
    One row per check, with the columns `check`, `passed` and `detail`.
    """
    kit = _Kit(get_model(model), params, offsets, np.random.default_rng(rng))
    kit.refuse_other_names()
    if traits.takes_single_counts(kit.model):
        text = (
            "The function of the {model} takes only one count at a time, so the kit and its limits can take many "
            "minutes. Let it take an array of counts, as with np.where in place of if."
        )
        warn(PluginWarning(Message("slow-model", text, model=traits.label(kit.model))))
    return run_checks(kit.checks(), traits.label(kit.model), raise_on_failure=raise_on_failure)


class _Kit:
    """The checks of one model. Each returns a few words on its result, or raises a `ConformanceError`.

    `shapes` must come first, since it sets the parameters where the user gave none.
    """

    def __init__(self, model: Model, params: Params | None, offsets: Any, rng: np.random.Generator) -> None:
        self.model = model
        self.rng = rng
        self.params = {name: arguments.number(name, value) for name, value in (params or {}).items()}
        self.endpoint = named(model.kind)
        self.has_trials = self.endpoint.whole_offsets  # Whether the offsets are numbers of trials.
        if offsets is None:
            offsets = [30, 50, 80] if self.has_trials else [1, 2, 3.5]
        self.offsets = arguments.exposures("offsets", offsets, sizes=self.has_trials)

    def refuse_other_names(self) -> None:
        """Refuse the user's parameters if they are not the model's. That is no fault of the model."""
        if not self.params:
            return
        offsets = self._design(30)
        counts = np.ceil(offsets * np.resize([0.1, 0.2, 0.5, 0.3], len(offsets)))
        try:
            names = list(checked.fits(self.model, counts[None], offsets))
        except PredintError:  # The check of shapes will say why.
            return
        if set(names) != set(self.params):
            text = "The {model} has the parameters {names}, not {given}."
            fields = {"model": traits.label(self.model), "names": Listed(names), "given": Listed(list(self.params))}
            raise refusal("other-parameters", text, "params", **fields)

    def checks(self) -> Iterator[tuple[str, Callable[[], str]]]:
        """Yield each check with its name. Whether underdispersion needs one is known only once `shapes` has run."""
        has_users_parameters = bool(self.params)
        yield "shapes", self.shapes
        yield "seeding", self.seeding
        yield "moments", lambda: self.moments() + self.from_moments()
        yield "shared draw", self.shared_draw
        yield "likelihood", self.likelihood
        yield "recovery", self.recovery
        yield "coverage", self.coverage
        if not has_users_parameters:
            params = self._underdispersed_parameters()
            if params:
                yield "underdispersion", _Kit(self.model, params, self.offsets, self.rng).underdispersion

    def _underdispersed_parameters(self) -> Params:
        """Return parameters with the present rate and a dispersion under 1, or none if the model has no such ones.

        Where the dispersion depends on the offset, it is furthest from 1 at the largest. So it is set there.
        """
        if not traits.provides(self.model, "from_moments"):
            return {}
        offset = float(self.offsets.max())
        for dispersion in _UNDERDISPERSIONS:
            try:
                rate, _ = self._rate_and_dispersion(self.params, offset)
                params = checked.from_moments(self.model, rate, dispersion, offset)
                _, given_dispersion = self._rate_and_dispersion(params, offset)
            except PredintError:
                continue
            if 0 < given_dispersion < 1 - _MOMENT_SLACK:  # A model may answer with its floor, which is 1.
                return params
        return {}

    def underdispersion(self) -> str:
        """Repeat the checks that depend on the parameters. Coverage takes longest, so it gets fewer histories."""
        try:
            self.moments()
            self.shared_draw()
            self.likelihood()
            self.recovery()
            coverage = self.coverage(_HISTORIES // 3)
        except PredintError as error:
            raise ConformanceError(
                f"from_moments accepts underdispersion, but {self._place()} a check fails. {error}"
            ) from error
        return f"{self._place()}, the checks above hold too; {coverage}"

    def _place(self) -> str:
        return "at " + ", ".join(f"{name}={value:.4g}" for name, value in self.params.items())

    def shapes(self) -> str:
        """Check that a fit follows its data, and that every method gives arrays of the right shape.

        The mean must also be proportional to the offset, as in Menssen et al. (2025, equation 3).

        The functions in `checked` raise for a wrong shape, so they are called here without using their results. They
        are tried on one sample and on a batch of several.
        """
        # Two rates are tried, so that a fit that ignores its data cannot be right for both.
        self._fit_example(0.4)
        fit = self._fit_example(0.15)
        if not self.params:
            self.params = fit

        offsets = self._design(7)
        for samples in (1, 4):
            fits = checked.fits(self.model, self._draw(offsets, samples), offsets)
            require(fits.keys() == self.params.keys(), f"fit gives {list(fits)}, not {list(self.params)}.")
            batch = {name: np.full(samples, float(value)) for name, value in self.params.items()}
            checked.rate_variance(self.model, batch, self.offsets)
            checked.moment(self.model, "mean", batch, self.offsets[:1])
            checked.moment(self.model, "variance", batch, self.offsets[:1])
        rates = self._moment("mean", self.params, self.offsets) / self.offsets
        require(np.allclose(rates, rates[0], rtol=1e-6, atol=0), "The mean is not proportional to the offset.")
        return self._place()

    def _fit_example(self, rate: float) -> dict[str, float]:
        """Return the fit to an example with this rate, and fail unless the fitted mean is roughly the example's.

        The bounds are wide, because the example need not follow the model.
        """
        counts, offsets = self._example(rate)
        fit, _ = checked.history_fit(self.model, counts, offsets)
        ratio = self._moment("mean", fit, offsets).sum() / counts.sum()
        require(0.6 < ratio < 1.6, f"The mean of the fit to an example is {ratio:.3g} times that of the example.")
        return fit

    def seeding(self) -> str:
        """Check that the draws depend on the seed, and on nothing else."""
        methods = ["sample"]
        if traits.provides(self.model, "sample_within"):
            methods.append("sample_within")
        for method in methods:
            first = self._seeded_draws(method, seed=1)
            again = self._seeded_draws(method, seed=1)
            other = self._seeded_draws(method, seed=2)
            require((first == again).all(), f"{method} gives other draws from the same seed. Draw from rng alone.")
            require((first != other).any(), f"{method} gives the same draws from another seed. Draw from rng.")
        return "the draws follow the seed"

    def _seeded_draws(self, method: str, seed: int) -> Floats:
        """Return 200 samples from the model's `method`, "sample" or "sample_within", with a generator of this seed."""
        return checked.draws(self.model, method, self.params, self.offsets, 200, np.random.default_rng(seed))

    def moments(self, method: str = "sample") -> str:
        """Check that the draws have the stated mean and variance, and that the first two clusters are independent.

        Both moments are averages of n terms: of the draws, and of their squared deviations. So each has the standard
        error sd(terms) / sqrt(n). The correlation r of independent clusters has the standard error 1 / sqrt(n), which
        gives z = r sqrt(n). The clusters of `sample_within` share their conditions, and may be correlated positively.
        """
        draws = checked.draws(self.model, method, self.params, self.offsets, _DRAWS, self.rng)
        squared_deviations = (draws - draws.mean(axis=0)) ** 2
        for name, terms in (("mean", draws), ("variance", squared_deviations)):
            stated = self._moment(name, self.params, self.offsets)
            observed = terms.mean(axis=0)
            agree = np.abs(observed - stated) <= _Z * terms.std(axis=0) / math.sqrt(_DRAWS)
            require(agree.all(), f"The {name} of {method} is {observed.round(3)}, but {stated.round(3)} is stated.")
        if len(self.offsets) > 1:
            correlations = np.asarray(np.corrcoef(draws[:, :2].T))
            z = correlations[0, 1] * math.sqrt(_DRAWS)
            require(z > -_Z, f"The clusters of {method} are negatively correlated.")
            if method == "sample":
                require(z < _Z, "The clusters of sample are correlated, but must be independent.")
        return f"mean and variance of {_DRAWS:,} draws are as stated"

    def from_moments(self) -> str:
        """Check that `from_moments` gives the moments that it is asked for, or refuses them.

        It is asked for the model's present rate and dispersion and for others around them, at each offset and at a
        far larger one. A proportion's dispersion is less than its number of trials, so no more is asked for. The
        words that it returns continue those of `moments`, and are empty if the model has no `from_moments`.
        """
        if not traits.provides(self.model, "from_moments"):
            return ""
        met = 0
        for offset in np.unique(np.append(self.offsets, 4 * self.offsets.max())).tolist():
            present_rate, present_dispersion = self._rate_and_dispersion(self.params, offset)
            if self.has_trials:
                high_rate = (1 + present_rate) / 2  # Halfway to a proportion of 1.
            else:
                high_rate = 5 * present_rate
            rates = (present_rate, present_rate / 20, high_rate)
            # The rounding keeps a dispersion of exactly 1, which has been computed, from lying just beside 1.
            dispersions = (round(present_dispersion, 12), 1.2, 3.0, 12.0)
            for rate, dispersion in product(rates, dispersions):
                is_possible = dispersion < self.endpoint.ceiling(offset)  # The ceiling of a count is infinite.
                if is_possible and self._meets(rate, dispersion, offset):
                    met += 1
        require(met > 0, "from_moments refuses every mean and dispersion, even those of the model's own fit.")
        return f"; from_moments meets {met} means and dispersions"

    def _meets(self, rate: float, dispersion: float, offset: float) -> bool:
        """Check one call of `from_moments`. Return True if its parameters give this rate and dispersion at this offset.

        Return False if the model refuses them, which it does by raising a `ValueError`. Any other answer fails the
        check.
        """
        call = f"from_moments({rate:.4g}, {dispersion:.4g}, {offset:.4g})"
        try:
            params = checked.call(self.model, "from_moments", rate, dispersion, offset)
        except PredintError as error:
            if isinstance(error, ValueError) or isinstance(error.__cause__, ValueError):
                return False
            raise
        require(
            isinstance(params, Mapping) and params.keys() == self.params.keys(),
            f"{call} must give a dict of {list(self.params)}, not {params!r}.",
        )
        values = checked.floats(self.model, "from_moments", list(params.values()), (len(params),))
        require(not np.isnan(values).any(), f"{call} gives missing values: {params!r}.")
        try:
            given_rate, given_dispersion = self._rate_and_dispersion(params, offset)
        except PluginError as error:
            raise ConformanceError(f"{call} gives {params!r}, at which {error}") from error
        require(
            np.allclose((given_rate, given_dispersion), (rate, dispersion), rtol=_MOMENT_SLACK, atol=0),
            f"{call} gives parameters with a mean per unit of {given_rate:.4g} and a dispersion of "
            f"{given_dispersion:.4g}. Where the model cannot have the moments that are asked for, raise InputError.",
        )
        return True

    def _rate_and_dispersion(self, params: Params, offset: float) -> tuple[float, float]:
        """Return the mean per unit of offset, and the variance divided by the Poisson or binomial variance.

        That dispersion is NaN where the mean allows no variation, as with a mean of 0.
        """
        mean = self._moment("mean", params, np.array([offset])).item()
        variance = self._moment("variance", params, np.array([offset])).item()
        chance_variance = self.endpoint.variance(mean, offset)
        if chance_variance == 0:
            return mean / offset, math.nan
        return mean / offset, variance / chance_variance

    def shared_draw(self) -> str:
        """Check the moments of `sample_within`, which draws the clusters of one trial."""
        if not traits.provides(self.model, "sample_within"):
            return _NOT_PROVIDED
        return self.moments("sample_within")

    def likelihood(self) -> str:
        """Check that `log_pmf` describes the draws at the first offset.

        The `gap` is the statistic of Kolmogorov and Smirnov: the largest distance between the stated distribution
        function and that of the draws.
        """
        if not traits.provides(self.model, "log_pmf"):
            return _NOT_PROVIDED
        draws = np.sort(self._draw(self.offsets[:1], _DRAWS)[:, 0])
        counts = np.arange(draws[-1] + 1)  # Every count up to the largest that was drawn.
        returned = checked.call(self.model, "log_pmf", self.params, counts, self.offsets[:1])
        stated = np.exp(checked.floats(self.model, "log_pmf", returned, counts.shape)).cumsum()
        observed = draws.searchsorted(counts, side="right") / _DRAWS
        gap = np.abs(stated - observed).max()
        require(gap < _LARGEST_GAP, f"The distributions of log_pmf and sample differ by {gap:.3f}.")
        return f"log_pmf describes the draws (largest gap {gap:.4f})"

    def recovery(self) -> str:
        """Check that fits to large samples find the true parameters, and that `rate_variance` is about right.

        The median of a parameter's estimates must lie within one of their standard deviations from the truth. A sample
        that is fitted alone must give nearly the estimate that it got among the others. The estimated rates must vary
        by between a quarter of and twice the variance that the model states, which is var(lambda) in the standard
        error of prediction (Menssen et al. 2025, section 3.2). One that is stated too large is the safer error.
        """
        offsets = self._design(400)
        counts = self._draw(offsets, 200)
        all_fits = checked.fits(self.model, counts, offsets)
        fitted = np.isfinite(list(all_fits.values())).all(axis=0)
        require(fitted.mean() >= 1 - MAX_FAILED_SHARE, f"{1 - fitted.mean():.0%} of fits to 400 clusters failed.")
        fits = {name: estimates[fitted] for name, estimates in all_fits.items()}

        first_fitted = int(fitted.argmax())
        alone = checked.fits(self.model, counts[first_fitted : first_fitted + 1], offsets)
        for name, estimates in fits.items():
            median = np.median(estimates)
            truth = self.params[name]
            spread = estimates.std() + 1e-6 * np.abs(estimates).max()  # A constant estimate may have rounding errors.
            require(abs(median - truth) <= spread, f"{name} is estimated as {median:.4g} where it is {truth:.4g}.")
            change_when_alone = abs(alone[name][0] - estimates[0])
            require(change_when_alone <= 0.05 * spread, f"A row's {name} depends on the other rows.")

        # A fit's rate is its mean at any offset divided by that offset, so the first offset serves.
        fitted_means = checked.moment(self.model, "mean", fits, offsets[:1])
        observed = fitted_means.var() / offsets[0] ** 2
        stated = checked.rate_variance(self.model, fits, offsets).mean()
        problem = f"The estimated rate has variance {observed:.3g}, not {stated:.3g}."
        require(stated / 4 < observed < 2 * stated, problem)
        return "200 fits to 400 clusters centre on the parameters"

    def coverage(self, number: int = _HISTORIES) -> str:
        """Check that calibrated limits hold their level under the model itself.

        This is a small study like those of Menssen et al. (2025, section 5). The `shares` of future results below and
        above the limits are their 1 - psi^l and 1 - psi^u. Each may exceed alpha / 2 by the slack, plus three of its
        standard errors over the histories.
        """
        offsets = self._design(30)
        new_offset = float(np.sort(self.offsets)[len(self.offsets) // 2])  # The middle one.
        options = make_options(nboot=199, endpoint=self.endpoint)
        future = self._draw(np.array([new_offset]), _DRAWS)
        histories = self._draw(offsets, number)
        misses = []
        for counts in histories:
            seed = int(self.rng.integers(2**62))
            try:
                forecast = Calibrated.fit(History(counts, offsets), self.model, options, seed)
                limit = forecast.limits([new_offset])[0][0]  # There is one offset, and one level.
                lowest, highest = limit.covered(options.endpoint)
            except FitError:
                continue
            misses.append([(future < lowest).mean(), (future > highest).mean()])
        require(len(misses) >= 0.8 * len(histories), f"Only {len(misses)} of {len(histories)} histories gave limits.")

        shares = np.mean(misses, axis=0)
        detail = f"95 % limits from 30 clusters miss {shares[0]:.1%} below and {shares[1]:.1%} above"
        require(holds_level(np.array(misses)), f"{detail}, where 2.5% is due.")
        return detail

    def _design(self, clusters: int) -> Floats:
        """Return the offsets of so many clusters, which repeat the kit's in turn."""
        return np.resize(self.offsets, clusters)

    def _draw(self, offsets: Floats, samples: int) -> Floats:
        """Return independent counts from the model, with a row for each sample and a column for each offset."""
        return checked.draws(self.model, "sample", self.params, offsets, samples, self.rng)

    def _moment(self, method: str, params: Params, offsets: Floats) -> Floats:
        """Return the "mean" or the "variance" that the model states at each offset."""
        one_fit = {name: np.array([float(value)]) for name, value in params.items()}
        return np.asarray(checked.moment(self.model, method, one_fit, offsets)[0])

    def _example(self, rate: float) -> tuple[Floats, Floats]:
        """Return the counts and offsets of an example, on which no parameter of a usual model sits on its bound.

        Each cluster's rate is `rate` times a gamma factor with the mean 1, and 8 % of the clusters have no events at
        all. For proportions that rate is the probability. For counts, a cluster of the average offset expects
        80 times that rate.
        """
        offsets = self._design(300)
        factors = self.rng.gamma(5, 0.2, len(offsets))
        can_have_events = self.rng.random(len(offsets)) > 0.08
        rates = rate * factors * can_have_events
        if self.has_trials:
            counts = self.rng.binomial(offsets.astype(int), np.minimum(rates, 1))
        else:
            counts = self.rng.poisson(80 * rates * offsets / offsets.mean())
        return np.asarray(counts, dtype=float), offsets
