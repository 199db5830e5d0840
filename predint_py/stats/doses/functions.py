"""Study tests that a plugin makes of one function, which gives the p-values of one study."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from predint_py._plugin_function import KINDS, PluginFunction, checked_description, checked_kinds
from predint_py._typing import Floats
from predint_py.errors import refusal
from predint_py.messages import Setting, Term
from predint_py.stats.doses import counts, means
from predint_py.stats.doses.registry import PAIRWISE, TREND, Procedure, StudyTest
from predint_py.stats.doses.sample import Comparisons, Sample, holm
from predint_py.stats.endpoints import named

_ARGUMENTS = ("groups", "alternative", "offsets", "doses", "kind")
#: The confidence limits beside a plugin's p-values are the default test's, as they are beside the test of ranks.
_BOUNDS = {"discrete": counts.deviance_bounds, "normal": means.dunnett_bounds}


def study_test_from_function(
    name: str,
    p_values: Callable[..., Any],
    *,
    description: str,
    kinds: str | Sequence[str] = KINDS,
    trend: bool = False,
    adjusted: bool = False,
) -> StudyTest:
    """Make a study test from a function that returns a one-sided p-value for each dose, or one for the trend.

    Pass it to `register`, or register it in the hook ``register_study_tests``. The function takes, by name, `groups`,
    `alternative` and any of the other arguments here. Where it cannot judge a study, it raises `InputError`.

    - `groups`: an array of the replicates' results for the control, and then one for each dose from the lowest up.
      Under ``transform="log"`` they are logarithms.
    - `alternative`: "greater" to test for an increase, and "less" for a decrease, as in SciPy.
    - `offsets`: the replicates' offsets or sizes, arranged like `groups`. Without it, unequal ones are refused.
    - `doses`: an array with the dose of each group.
    - `kind`: "count", "proportion" or "measurement".

    Parameters
    ----------
    description
        What a report calls the test, such as "Welch's t tests".
    kinds
        The kinds of number that it serves.
    trend
        Whether it is a choice for the option `trend`, and not for `pairwise`.
    adjusted
        Whether its p-values allow for the number of doses already. If not, they get Holm's adjustment.
    """
    owner = f"the study test {name!r}"
    function = PluginFunction(p_values, owner, offered=_ARGUMENTS, needed=["groups", "alternative"])
    description, kinds = checked_description(owner, description), checked_kinds(owner, kinds)
    kind = TREND if trend else PAIRWISE
    if kind == PAIRWISE and not adjusted:
        description += ", with Holm's adjustment"
    run = _EachStudy(function, Setting(kind, name), is_trend=bool(trend), is_adjusted=bool(adjusted))
    families = [named(endpoint).family for endpoint in kinds]
    procedures = {family: Procedure(run, description, _BOUNDS[family]) for family in families}
    return StudyTest(
        kind=kind,
        name=name,
        title=name,
        procedures=procedures,
        endpoints=kinds,
        needs_single_subjects=True,
        is_from_function=True,
    )


@dataclass(frozen=True)
class _EachStudy:
    """Calls a plugin's function for each study of a sample, and checks every answer."""

    function: PluginFunction
    setting: Setting  # The option that chooses the test, for messages.
    is_trend: bool
    is_adjusted: bool

    def __call__(self, sample: Sample, sign: float) -> Comparisons:
        """Return the p-values. Where the function adjusts them itself, the unadjusted ones are not known."""
        self._refuse_what_it_would_ignore(sample)
        members = [np.flatnonzero(sample.group == group) for group in range(len(sample.doses))]
        p_values = np.array([self._of_one_study(values, members, sample, sign) for values in sample.value])
        if self.is_trend:
            return Comparisons(p_values, p_values)
        if self.is_adjusted:
            return Comparisons(p_values, np.full(p_values.shape, np.nan))
        return holm(p_values)

    def _refuse_what_it_would_ignore(self, sample: Sample) -> None:
        """Refuse a dispersion that is borrowed from the history, and unequal offsets that the function does not see."""
        if sample.borrowed.df:
            text = "{setting} sees only the study, so it cannot be used with {option.dispersion:history}."
            raise refusal("test-without-history", text, "dispersion", setting=self.setting)
        if not self.function.takes("offsets") and np.ptp(sample.offset) > 1e-9 * sample.offset.max():
            text = "{setting} needs equal {offsets} in all rows, and these differ. Use another test."
            offsets = Term(f"{sample.endpoint.offset_option}s")
            raise refusal("test-with-unequal-offsets", text, setting=self.setting, offsets=offsets)

    def _of_one_study(self, values: Floats, members: list[Any], sample: Sample, sign: float) -> Floats:
        """Return one study's p-values. A NaN is a fault, since it would pass for "not significant"."""
        answer = self.function(
            groups=[values[places] for places in members],
            alternative="greater" if sign > 0 else "less",
            offsets=[sample.offset[places] for places in members],
            doses=sample.doses.copy(),
            kind=sample.endpoint.name,
        )
        if self.is_trend:
            p_values = self.function.numbers(answer, (), "one p-value").reshape(1)
        else:
            doses = len(members) - 1
            p_values = self.function.numbers(answer, (doses,), f"a p-value for each of {doses} doses")
        are_probabilities = (p_values >= 0) & (p_values <= 1)
        if not are_probabilities.all():
            raise self.function.fault(f"returned the p-value {p_values[~are_probabilities][0]:g}, not one from 0 to 1")
        return p_values
