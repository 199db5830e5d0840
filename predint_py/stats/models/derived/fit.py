"""Maximum likelihood for a family of distributions about which nothing is known but its probabilities.

Newton's method (../likelihood.py) needs two things that the author of a model would otherwise supply:

1. A first guess. The rate is the pooled one. A parameter is set so that the dispersion is Pearson's, or else is put
   where a survey of the likelihood (survey.py) found it best.
2. A scale on which the log-likelihood is nearly a parabola, and has its maximum at a finite value. The survey gives it.

A *fit* is a row of places (bounds.py): the logarithm or logit of the rate, and then those of the parameters.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import scipy

from predint_py._typing import Array, Floats, Params
from predint_py.errors import FitError
from predint_py.messages import Message
from predint_py.stats.models import likelihood
from predint_py.stats.models.derived import moments
from predint_py.stats.models.derived.family import Family
from predint_py.stats.models.derived.survey import Scale, survey
from predint_py.stats.models.newton import MOST_STEPS

#: Takes the rate and then each parameter, counts and offsets, which all broadcast, and gives log-probabilities.
LogPmf = Callable[[list[Any], Floats, Floats], Floats]

_RATE_REACH = 6.0  # The logarithm or logit of the rate is looked for within this distance of the pooled rate's.
#: The typical size of a parameter's coordinate. It makes the steps of the differences about 0.001. Shorter ones would
#: drown in the rounding errors of a formula near its Poisson limit.
_TYPICAL_SIZE = 10.0
_MOST_STEPS_NEAR_GAPS = 40  # A longer search is then mostly one that creeps towards where the formula overflows.
#: A calibration ends if over a tenth of its refits fail. With fewer, a trial has more than these failures hardly ever.
_TRIAL_ROWS, _MOST_FAILED_IN_TRIAL = 50, 12


@dataclass(frozen=True, eq=False)
class Histories:
    """A batch of histories, one in each row of `counts`, with the family that is to be fitted to them."""

    label: str  # The model, for messages.
    family: Family
    dispersions: moments.Dispersions
    log_pmf: LogPmf
    counts: Floats
    offsets: Floats

    def estimates(self) -> Floats:
        """Return the rate and the parameters for each row, with NaN where the search fails.

        A row without events has the rate 0, and one in which every trial is an event the proportion 1. Such a row says
        nothing about the parameters, and keeps their usual values.
        """
        pooled = self._pooled_rates()
        usual = [np.full(len(pooled), bounds.usual) for bounds in self.family.bounds.values()]
        estimates = np.column_stack([pooled, *usual])
        has_both_outcomes = (pooled > 0) & (self.counts < self.family.ceilings(self.offsets)).any(axis=1)
        if has_both_outcomes.any():
            estimates[has_both_outcomes] = self._values(self._only(has_both_outcomes)._fits())
        return estimates

    def surveyed_estimates(self) -> Floats:
        """Return the rough estimates of a survey, which exist even where the search fails."""
        best, _ = self._survey()
        return self._values(best)

    def _fits(self) -> Floats:
        """Return the fit of each row.

        The survey takes three rows for all: the least dispersed, the middle one and the most dispersed. The middle one
        is fitted from several guesses. With one parameter, every other row starts from its own moments, and with more
        from that fit. Rows that fail get a survey of their own, and start again from there.
        """
        by_dispersion = np.argsort(self._pearson(), kind="stable")
        middle = by_dispersion[len(by_dispersion) // 2]
        surveyed = np.unique([by_dispersion[0], middle, by_dispersion[-1]])
        best, scales = self._only(surveyed)._survey()

        if len(self.counts) > 2 * _TRIAL_ROWS and any(scale.has_gaps for scale in scales):
            self._try_a_few()

        parameters = len(self.family.bounds)
        if len(self.counts) == 1:
            fits = self._best_of_several(best, scales)
        elif parameters > 1:
            guesses = self._usual()
            guesses[:, 1:] = self._only([middle])._best_of_several(best[surveyed == middle], scales)[:, 1:]
            fits = self._newton(guesses, scales)
        else:
            fits = self._newton(self._by_moments(axis=1) if parameters else self._usual(), scales)

        failed = np.isnan(fits[:, 0])
        if failed.any() and len(self.counts) > 1:
            again = self._only(failed)
            fits[failed] = again._newton(*again._survey())
        return fits

    def _try_a_few(self) -> None:
        """Raise a `FitError` if many of a few rows fail. Failing searches are slow, and all would take minutes."""
        few = self._only(np.linspace(0, len(self.counts) - 1, _TRIAL_ROWS).astype(int))
        failed = int(np.isnan(few._fits()[:, 0]).sum())
        if failed > _MOST_FAILED_IN_TRIAL:
            text = (
                "The {model} could not be fitted to {failed} of {tried} samples like this history. Its formula gives "
                "no number at some values of its parameters, and may overflow for counts as large as {largest:,.0f}."
            )
            fields = {"model": self.label, "failed": failed, "tried": _TRIAL_ROWS, "largest": few.counts.max()}
            raise FitError(Message("formula-has-gaps", text, **fields))

    def _best_of_several(self, surveyed: Floats, scales: list[Scale]) -> Floats:
        """Return one history's best fit: from the survey, or from giving each parameter in turn the dispersion."""
        guesses = np.vstack([surveyed, *[self._by_moments(axis) for axis in range(1, surveyed.shape[1])]])
        repeated = self._only([0] * len(guesses))
        fits = repeated._newton(guesses, scales)
        fitted = np.flatnonzero(~np.isnan(fits[:, 0]))
        if not fitted.size:
            return fits[:1]
        log_likelihoods = self._only([0] * len(fitted))._log_pmf_at(fits[fitted]).sum(axis=1)
        return np.asarray(fits[[fitted[log_likelihoods.argmax()]]])

    def _survey(self) -> tuple[Floats, list[Scale]]:
        """Return each row's best places at its pooled rate, and each parameter's scale.

        Parameters are surveyed in turn, with the others at their best places so far. So several get a second round.
        """
        best = self._usual()
        axes = list(range(1, best.shape[1]))
        if len(axes) > 1:
            axes += axes
        scales = {}
        for axis in axes:
            best[:, axis], scales[axis] = survey(partial(self._log_pmf_along, best, axis))
        return best, list(scales.values())

    def _by_moments(self, axis: int) -> Floats:
        """Return the usual fits, with one parameter set to give Pearson's dispersion at the mean offset."""
        start = self._usual()
        rates = start[:, 0].copy()
        if not self.family.has_trials:
            start[:, 0] += math.log(self.offsets.mean())  # From the place of the rate to that of the mean.
        ceiling = float(self.family.ceilings(self.offsets.mean()))
        wanted = np.log(np.maximum(self._pearson(), 0.05))  # Equal counts have none, which no family can reach.
        guesses = moments.search(partial(self.dispersions.interpolated, ceiling=ceiling), start, axis, wanted).places
        guesses[:, 0] = rates
        return guesses

    def _newton(self, guesses: Floats, scales: list[Scale]) -> Floats:
        """Return the maximum that Newton's method reaches from each row's guess.

        A search that merely ends where its range does has failed.
        """
        rates = guesses[:, 0]
        scales = [Scale(0, math.inf, rates.min() - _RATE_REACH, rates.max() + _RATE_REACH), *scales]
        by_name = {str(axis): scale for axis, scale in enumerate(scales)}

        def places_at(coordinates: Params) -> list[Floats]:
            return [scale.place(coordinates[name]) for name, scale in by_name.items()]

        estimates = likelihood.fit_batch(
            lambda coordinates, counts, offsets: self.log_pmf(self._at_places(places_at(coordinates)), counts, offsets),
            self.counts,
            self.offsets,
            start={name: scale.coordinate(guesses[:, int(name)]) for name, scale in by_name.items()},
            bounds={name: tuple(scale.coordinate([-np.inf, np.inf])) for name, scale in by_name.items()},
            scales=dict(zip(by_name, [1.0] + [_TYPICAL_SIZE] * len(self.family.bounds), strict=True)),
            is_costly=True,
            most_steps=_MOST_STEPS_NEAR_GAPS if any(scale.has_gaps for scale in scales) else MOST_STEPS,
        )
        fits = np.column_stack(places_at(estimates))
        for axis, scale in enumerate(scales):
            fits[scale.cuts_short(fits[:, axis])] = np.nan
        return fits

    def _only(self, rows: Array | list[Any]) -> "Histories":
        return replace(self, counts=self.counts[rows])

    def _pooled_rates(self) -> Floats:
        return np.asarray(self.counts.sum(axis=1) / self.offsets.sum())

    def _pearson(self) -> Floats:
        """Return each row's mean of (y - expected)^2 over the Poisson or binomial variance."""
        expected = self._pooled_rates()[:, None] * self.offsets
        variance = moments.chance_variance(expected, self.family.ceilings(self.offsets))
        return np.asarray(((self.counts - expected) ** 2 / variance).mean(axis=1))

    def _usual(self) -> Floats:
        """Return for each row the fit with its pooled rate, and with the usual value of each parameter."""
        fits = np.zeros((len(self.counts), 1 + len(self.family.bounds)))
        pooled = self._pooled_rates()
        fits[:, 0] = scipy.special.logit(pooled) if self.family.has_trials else np.log(pooled)
        return fits

    def _log_pmf_along(self, fits: Floats, axis: int, place: float) -> Floats:
        moved = fits.copy()
        moved[:, axis] = place
        return self._log_pmf_at(moved)

    def _log_pmf_at(self, fits: Floats) -> Floats:
        """Return the log-probabilities of each row's counts under that row's fit."""
        return self.log_pmf(self._at_places(list(fits.T[:, :, None])), self.counts, self.offsets)

    def _values(self, fits: Floats) -> Floats:
        return np.column_stack(self._at_places(list(fits.T)))

    def _at_places(self, places: list[Floats]) -> list[Floats]:
        """Return the rate and the parameters at their places."""
        rate = scipy.special.expit(places[0]) if self.family.has_trials else np.exp(places[0])
        pairs = zip(self.family.bounds.values(), places[1:], strict=True)
        return [rate, *[bounds.value_at(place) for bounds, place in pairs]]
