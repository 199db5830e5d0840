"""Maximum likelihood for a family of distributions about which nothing is known but its probabilities.

Newton's method (../likelihood.py) needs two things that the author of a model would otherwise supply:

1. A first guess. The rate is the pooled one, and a parameter is set so that the dispersion is Pearson's.
2. A scale on which the log-likelihood is nearly a parabola, and has its maximum at a finite value. That is `_Scale`.

A *fit* is a row of places (bounds.py): the logarithm or logit of the rate, and then those of the parameters.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy

from predint_py._typing import Floats, Params
from predint_py.stats.models import likelihood
from predint_py.stats.models.derived import moments
from predint_py.stats.models.derived.family import Family

#: Takes the rate and then each parameter, counts and offsets, which all broadcast, and gives log-probabilities.
LogPmf = Callable[[list[Any], Floats, Floats], Floats]

_RATE_REACH = 3.0  # The logarithm or logit of the rate is looked for within this distance of the pooled rate's.
#: The typical size of a parameter's coordinate. It makes the steps of the differences about 0.001. Shorter ones would
#: drown in the rounding errors of a formula near its Poisson limit.
_TYPICAL_SIZE = 10.0

# The walk along a parameter's range. Its changes are those of the log-probabilities of two counts near the mean.
_STEP, _MOST_STEPS = 2.0, 13
_LEVELLED_OFF = 1e-3  # The change in one step.
_HOPELESS = 12.0  # A fall by this much.
_KNEE = 0.35  # About half of log(2), which is the change where the variance doubles.


class _Scale(NamedTuple):
    """The scale on which one parameter is searched: x = log((a + z) / (1 + z / b)), where z = exp(place).

    Most families tend to a limit at an end of a parameter's range, as the negative binomial tends to the Poisson when
    kappa nears 0. The maximum often lies there, at an infinite place. So under the *knee* a, where the distribution
    begins to resemble its limit, the scale is linear in z. Over the knee b at the other end, it is linear in 1 / z.
    An end without a limit has a = 0, or an infinite b. For the negative binomial, a is about 1 / mean, and x is thus
    the log dispersion, whether the parameter is kappa or its inverse.
    """

    a: float
    b: float
    lowest: float  # The range of places that is searched.
    highest: float

    def coordinate(self, places: Any) -> Any:
        z = np.exp(np.clip(places, self.lowest, self.highest))
        return np.log((self.a + z) / (1 + z / self.b))

    def place(self, coordinates: Any) -> Any:
        t = np.exp(coordinates)
        return np.log((t - self.a) / (1 - t / self.b))


class Fitter:
    """Fits one family to batches of histories."""

    def __init__(self, family: Family, dispersions: moments.Dispersions) -> None:
        self._family = family
        self._dispersions = dispersions
        self._known_scales: dict[tuple[float, float], list[_Scale]] = {}

    def fit(self, log_pmf: LogPmf, counts: Floats, offsets: Floats) -> Floats:
        """Return the rate and the parameters for each row of `counts`, with NaN where the search fails.

        A row without events has the rate 0, and one with nothing else the proportion 1. Its parameters are arbitrary.
        """
        pooled = counts.sum(axis=1) / offsets.sum()
        estimates = np.column_stack([pooled, *[np.full(len(counts), b.usual) for b in self._family.bounds.values()]])
        has_both_outcomes = (pooled > 0) & (counts < self._family.ceilings(offsets)).any(axis=1)
        if has_both_outcomes.any():
            fits = self._maximise(log_pmf, counts[has_both_outcomes], offsets)
            estimates[has_both_outcomes] = np.column_stack(self._values(list(fits.T)))
        return estimates

    def _maximise(self, log_pmf: LogPmf, counts: Floats, offsets: Floats) -> Floats:
        """Return the fit of each row. One that fails from its first guess starts again from the usual parameters."""
        parameters = len(self._family.bounds)
        pooled = counts.sum(axis=1) / offsets.sum()
        usual = np.zeros((len(counts), 1 + parameters))
        usual[:, 0] = scipy.special.logit(pooled) if self._family.has_trials else np.log(pooled)
        scales = self._scales(float(np.median(pooled)), float(offsets.mean()))
        newton = partial(self._newton, log_pmf, scales, offsets)

        guesses = usual.copy()
        if parameters == 1:
            guesses = self._by_moments(counts, offsets, usual, axis=1)
        elif parameters > 1:
            # Two moments cannot settle more. So one history is fitted with each parameter in turn given the dispersion,
            # and its best fit is the guess for all.
            starts = np.vstack(
                [self._by_moments(counts[:1], offsets, usual[:1], axis) for axis in range(1, 1 + parameters)]
            )
            fits = newton(counts[:1].repeat(parameters, axis=0), starts)
            log_likelihoods = log_pmf(self._values(list(fits.T[:, :, None])), counts[0], offsets).sum(axis=1)
            if np.isfinite(log_likelihoods).any():
                guesses[:, 1:] = fits[np.nanargmax(log_likelihoods), 1:]

        fits = newton(counts, guesses)
        failed = np.isnan(fits[:, 0])
        if parameters and failed.any():
            fits[failed] = newton(counts[failed], usual[failed])
        return fits

    def _by_moments(self, counts: Floats, offsets: Floats, usual: Floats, axis: int) -> Floats:
        """Return the fits `usual`, with one parameter set to give Pearson's dispersion at the mean offset."""
        ceilings = self._family.ceilings(offsets)
        expected = counts.sum(axis=1, keepdims=True) / offsets.sum() * offsets
        pearson = ((counts - expected) ** 2 / moments.chance_variance(expected, ceilings)).mean(axis=1)
        to_mean = 0.0 if self._family.has_trials else math.log(offsets.mean())  # From the rate's place to the mean's.
        start = usual.copy()
        start[:, 0] += to_mean
        log_dispersion = partial(self._dispersions.interpolated, ceiling=float(self._family.ceilings(offsets.mean())))
        guesses = moments.search(log_dispersion, start, axis, np.log(np.maximum(pearson, 0.05))).places
        guesses[:, 0] = usual[:, 0]
        return guesses

    def _newton(
        self, log_pmf: LogPmf, scales: list[_Scale], offsets: Floats, counts: Floats, guesses: Floats
    ) -> Floats:
        """Return the maximum that Newton's method reaches from each row's guess."""
        rates = guesses[:, 0]
        scales = [_Scale(0, math.inf, rates.min() - _RATE_REACH, rates.max() + _RATE_REACH), *scales]
        by_name = {str(axis): scale for axis, scale in enumerate(scales)}

        def places_at(coordinates: Params) -> list[Floats]:
            return [scale.place(coordinates[name]) for name, scale in by_name.items()]

        estimates = likelihood.fit_costly(
            lambda coordinates, y, n: log_pmf(self._values(places_at(coordinates)), y, n),
            counts,
            offsets,
            start={name: scale.coordinate(guesses[:, int(name)]) for name, scale in by_name.items()},
            bounds={name: tuple(scale.coordinate([-np.inf, np.inf])) for name, scale in by_name.items()},
            scales=dict(zip(by_name, [1.0] + [_TYPICAL_SIZE] * len(self._family.bounds), strict=True)),
        )
        return np.column_stack(places_at(estimates))

    def _values(self, places: list[Floats]) -> list[Floats]:
        """Return the rate and the parameters at their places."""
        rate = scipy.special.expit(places[0]) if self._family.has_trials else np.exp(places[0])
        return [rate, *[b.value_at(place) for b, place in zip(self._family.bounds.values(), places[1:], strict=True)]]

    def _scales(self, rate: float, offset: float) -> list[_Scale]:
        """Return each parameter's scale for counts of about this size. It is rounded, so that batches can share it."""
        mean, ceiling = 2.0 ** round(math.log2(rate * offset)), math.inf
        if self._family.has_trials:
            ceiling = max(float(2 ** round(math.log2(offset))), 2)
            mean = ceiling * float(scipy.special.expit(round(scipy.special.logit(rate))))
        if (mean, ceiling) not in self._known_scales:
            axes = range(1, 1 + len(self._family.bounds))
            self._known_scales[mean, ceiling] = [self._scale(axis, mean, ceiling) for axis in axes]
        return self._known_scales[mean, ceiling]

    def _scale(self, axis: int, mean: float, ceiling: float) -> _Scale:
        """Return one parameter's scale, from a walk towards each end of its range."""
        down, up = (self._walk(axis, mean, ceiling, step) for step in (-_STEP, _STEP))
        changes = np.array([*down.changes[::-1], *up.changes])
        places = _STEP * np.arange(-len(down.changes), len(up.changes) + 1)
        travelled = np.append(0, changes.cumsum())
        knee = min(_KNEE, travelled[-1] / 3)
        a, b = 0.0, math.inf
        if down.has_limit and knee:
            a = math.exp(np.interp(knee, travelled, places))
        if up.has_limit and knee:
            b = math.exp(np.interp(travelled[-1] - knee, travelled, places))
        return _Scale(a, b, places[0] - down.overhang, places[-1] + up.overhang)

    def _walk(self, axis: int, mean: float, ceiling: float, step: float) -> "_Walk":
        """Move one parameter from its usual value, until the distribution levels off, becomes hopeless, or ends."""
        counts = np.minimum([[math.floor(mean), math.floor(mean) + 2]], ceiling)
        member = np.array([[mean, *[bounds.usual for bounds in self._family.bounds.values()]]])
        bounds = list(self._family.bounds.values())[axis - 1]
        first = last = self._family.log_pmf(counts, member, np.array([ceiling]))
        changes: list[float] = []
        for steps in range(1, _MOST_STEPS + 1):
            member[:, axis] = bounds.value_at(np.array(steps * step))
            now = self._family.log_pmf(counts, member, np.array([ceiling]))
            if not np.isfinite([last, now]).all():  # The distribution ends somewhere within this step.
                return _Walk(changes, overhang=_STEP)
            changes.append(float(np.abs(now - last).max()))
            if len(changes) > 1 and changes[-1] <= min(_LEVELLED_OFF, changes[-2] / 2):
                return _Walk(changes, has_limit=True)
            if (first - now).max() > _HOPELESS:
                break
            last = now
        return _Walk(changes)


class _Walk(NamedTuple):
    """How much the distribution changed in each step towards one end of a parameter's range, and what lies there."""

    changes: list[float]
    has_limit: bool = False
    overhang: float = 0.0  # How far beyond the last step the search may go.
