"""The kit's checks of a study test. Each is made for every kind of number that the test serves.

The studies have a control and four doses, with six replicates each. So even a test of ranks can be significant.
"""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from predint_py._typing import Floats
from predint_py.errors import InputError
from predint_py.stats.doses.registry import PAIRWISE, STUDY_TESTS, StudyTest
from predint_py.stats.doses.sample import Sample
from predint_py.testing.checks import for_all_kinds, registered, require, run_checks
from predint_py.testing.populations import ORDINARY, Population

_DOSES = np.arange(5.0)
_GROUP = np.repeat(np.arange(len(_DOSES)), 6)
_ALPHA = 0.05
_INACTIVE_STUDIES = 1000
_OTHER_STUDIES = 200
#: The share of false findings that is tolerated: alpha, one point more, and four standard errors of that share.
_MOST_FALSE = _ALPHA + 0.01 + 4 * math.sqrt(_ALPHA * (1 - _ALPHA) / _INACTIVE_STUDIES)
#: An effect of so many standard deviations of a replicate at the top dose must be found in this share of studies.
_EFFECT, _LEAST_POWER = 3.0, 0.8


def check_study_test(name: str, *, rng: int = 0, raise_on_failure: bool = True) -> pd.DataFrame:
    """Test a registered study test's p-values, their direction, its false findings and its power.

    Parameters
    ----------
    raise_on_failure
        Raise a `ConformanceError` that lists the failed checks.

    Returns
    -------
    One row per check, with the columns `check`, `passed` and `detail`.
    """
    test = registered(STUDY_TESTS, name)
    generator = np.random.default_rng(rng)
    kits = [_Kit(test, population, generator) for population in ORDINARY if test.serves(population.endpoint)]
    checks: dict[str, Callable[[], str]] = {
        "p-values": partial(for_all_kinds, kits, _Kit.p_values),
        "direction": partial(for_all_kinds, kits, _Kit.direction),
    }
    for kit in kits:
        checks[f"false findings in {kit.kinds}"] = kit.false_findings
        checks[f"power in {kit.kinds}"] = kit.power
    return run_checks(checks.items(), f"study test {name!r}", raise_on_failure=raise_on_failure)


class _Kit:
    """The checks of one test on one kind of number. Unless a check says so, there is no overdispersion."""

    def __init__(self, test: StudyTest, population: Population, rng: np.random.Generator) -> None:
        self.test = test
        self.endpoint = population.endpoint
        self.kinds = f"{self.endpoint.name}s"
        self.overdispersed = population
        self.population = population._replace(dispersion=1.0)
        self.rng = rng

    def p_values(self) -> str:
        """Check that the p-values lie from 0 to 1 and repeat, also where rare events leave whole groups without any.

        Every answer of a plugin is checked as it comes, so a NaN or a wrong shape raises here by itself.
        """
        studies = self._draw(self.population, 5)
        first = self._p_values(studies)
        require(((first >= 0) & (first <= 1)).all(), f"The p-values of {self.kinds} do not all lie from 0 to 1.")
        require((self._p_values(studies) == first).all(), "The same study gives other p-values. Seed any resampling.")
        if self.endpoint.whole_values:
            no_events = np.zeros(len(_GROUP))
            one_event = np.append(no_events[1:], 1.0)
            for counts in (no_events, one_event):
                with contextlib.suppress(InputError):
                    self._p_values(replace(studies, value=counts[None]))
        return "they lie from 0 to 1, and repeat"

    def direction(self) -> str:
        """Check that a clear rise is found as an increase and not as a decrease, and the reverse for a fall.

        A test of each dose must also find an effect of the top dose at that dose, and not at another.
        """
        for sign, change in ((1.0, "rise"), (-1.0, "fall")):
            studies = self._draw(self.population, 20, sign * 4 * _DOSES / _DOSES[-1])
            with_it = np.median(self._p_values(studies, sign).min(axis=1))
            against_it = np.median(self._p_values(studies, -sign).min(axis=1))
            require(with_it <= _ALPHA, f"A clear {change} of {self.kinds} is not found: p = {with_it:.2g}.")
            require(against_it > _ALPHA, f"A {change} of {self.kinds} is found as its opposite: p = {against_it:.2g}.")
        if self.test.kind == PAIRWISE:
            studies = self._draw(self.population, 20, np.where(_DOSES[-1] == _DOSES, 4.0, 0.0))
            *others, top = np.median(self._p_values(studies), axis=0)
            require(top <= _ALPHA < min(others), "An effect of the top dose alone is not found at that dose alone.")
        return "a rise is found as an increase only, and a fall as a decrease only"

    def false_findings(self) -> str:
        """Check that about 5 % at most of the studies without any effect have a significant p-value.

        A test may assume that there is no overdispersion, as exact ones do, so the share under it is only reported.
        """
        share = self._share_significant(self._draw(self.population, _INACTIVE_STUDIES))
        detail = f"{share:.1%} of {_INACTIVE_STUDIES:,} studies without an effect"
        require(share <= _MOST_FALSE, f"{detail} have a finding, where 5% is due.")
        if not self.endpoint.whole_values:
            return detail
        share = self._share_significant(self._draw(self.overdispersed, _OTHER_STUDIES))
        return f"{detail}; {share:.0%} of {_OTHER_STUDIES} at a dispersion of {self.overdispersed.dispersion:g}"

    def power(self) -> str:
        """Check that an effect which grows with the dose is usually found."""
        share = self._share_significant(self._draw(self.population, _OTHER_STUDIES, _EFFECT * _DOSES / _DOSES[-1]))
        detail = f"{share:.0%} of studies find a rise of {_EFFECT:g} SD"
        require(share >= _LEAST_POWER, f"Only {detail}.")
        return detail

    def _share_significant(self, studies: Sample) -> float:
        return float(np.mean(self._p_values(studies).min(axis=1) <= _ALPHA))

    def _p_values(self, studies: Sample, sign: float = 1.0) -> Floats:
        """Return the adjusted p-values, with a row for each study."""
        return self.test.procedures[self.endpoint.family].run(studies, sign).adjusted

    def _draw(self, population: Population, studies: int, effects: Floats | None = None) -> Sample:
        """Return so many studies. `effects` has the shift of each group, in standard deviations of a replicate."""
        offsets = np.full((studies, len(_GROUP)), population.offset)
        shift = 0.0 if effects is None else effects[_GROUP] * population.sd
        values = population.draw(offsets, self.rng, shift)
        no_subjects = np.zeros(len(_GROUP))
        return Sample(self.endpoint, values, offsets[0], _GROUP, _DOSES, within=no_subjects, within_df=no_subjects)
