"""Holding the groups of a stratum to the limits of its history."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from predint_py._vocabulary import ABOVE, BELOW, INSIDE, NO_LIMITS
from predint_py.errors import FitError
from predint_py.messages import message_of
from predint_py.results.limits.fitted import Fitted
from predint_py.results.limits.stratum import Stratum, within_of
from predint_py.results.study.design import Group
from predint_py.stats.doses.sample import Spread
from predint_py.stats.methods.options import HEURISTICS, check_simultaneous


class Band(NamedTuple):
    """The lowest and the highest value inside a group's limits. Both are NaN where there are none."""

    lowest: float
    highest: float
    problem: str = ""

    def verdict(self, value: float) -> str:
        if np.isnan(self.lowest):
            return NO_LIMITS
        return ABOVE if value > self.highest else BELOW if value < self.lowest else INSIDE


NO_BAND = Band(np.nan, np.nan)


class Reference:
    """The history of one stratum, at the lowest level of its limits."""

    def __init__(self, fitted: Fitted, stratum: Stratum) -> None:
        self.options, self.stratum = fitted.options, stratum
        self.level = min(self.options.levels)

    @property
    def spread(self) -> Spread:
        """The variation within the history's control groups."""
        return Spread(*within_of(self.stratum.history))

    def of_control(self, group: Group) -> Band:
        """Return the limits of a group that is judged alone, and on both sides."""
        return self._bands(self._two_sided, [group], None)[0]

    def of_doses(self, groups: list[Group], signs: tuple[float, ...], simultaneous: str | None) -> list[Band]:
        """Return the limits of the doses. Limits on one side serve only where that is the side in question."""
        check_simultaneous(simultaneous, self.options.method)
        serves = {"both": True, "upper": signs == (1.0,), "lower": signs == (-1.0,)}[self.options.side]
        return self._bands(self.stratum if serves else self._two_sided, groups, simultaneous)

    def tail(self, group: Group) -> float:
        """Return the chance that a sound control lies at least as far out as this group, on its side.

        It comes from the predictive distribution, which unlike resamples reaches far into the tails.
        """
        estimator = self._two_sided.ready()
        if self.options.method in HEURISTICS:
            return float(np.min(estimator.tails(np.array([group.value]), group.offset)))
        return min(estimator.total_tails(group.value, np.array([group.offset]))[1:])

    @cached_property
    def _two_sided(self) -> Stratum:
        stratum = self.stratum
        if self.options.side == "both" or stratum.estimator is None:
            return stratum
        estimator = stratum.ready()
        options = replace(estimator.options, side="both", simultaneous=None)
        return Stratum(stratum.key, stratum.phase, stratum.history, replace(estimator, options=options, warnings=[]))

    def _bands(self, stratum: Stratum, groups: list[Group], simultaneous: str | None) -> list[Band]:
        try:
            found = stratum.at([group.offset for group in groups], simultaneous)
        except FitError as error:
            return [Band(np.nan, np.nan, message_of(error))] * len(groups)
        return [Band(*min(levels).covered(self.options.endpoint)) for levels in found]
