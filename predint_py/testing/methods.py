"""The kit's checks of a method. Each is made for every kind of number that the method serves."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from predint_py._typing import Floats
from predint_py._vocabulary import ABOVE, BELOW, INSIDE
from predint_py.errors import FitError
from predint_py.results.limits.control import control_limits
from predint_py.stats.methods import choice
from predint_py.stats.methods.forecast import Limit, Method
from predint_py.stats.methods.history import History
from predint_py.stats.methods.options import choose_model, make_options
from predint_py.stats.methods.registry import METHODS
from predint_py.testing.checks import for_all_kinds, holds_level, registered, require, run_checks
from predint_py.testing.populations import ORDINARY, Population

#: The lengths of the histories whose coverage is measured. The other checks take the longer, which must get limits.
_SHORT, _LONG = 10, 60
_HISTORIES = 200
_FUTURE_RESULTS = 100_000
_RESAMPLES = 399


def check_method(name: str, *, rng: int = 0, raise_on_failure: bool = True) -> pd.DataFrame:
    """Test a registered method's answers, seeding, levels, verdicts and coverage.

    A method that claims to hold its level fails if it misses it. Of any other, the coverage is only reported.

    Parameters
    ----------
    raise_on_failure
        Raise a `ConformanceError` that lists the failed checks.

    Returns
    -------
    One row per check, with the columns `check`, `passed` and `detail`.
    """
    method = registered(METHODS, name)
    generator = np.random.default_rng(rng)
    kits = [_Kit(method, population, generator) for population in ORDINARY if method.serves(population.endpoint)]
    checks: dict[str, Callable[[], str]] = {
        "shapes": partial(for_all_kinds, kits, _Kit.shapes),
        "seeding": partial(for_all_kinds, kits, _Kit.seeding),
        "levels": partial(for_all_kinds, kits, _Kit.levels),
        "verdicts": partial(for_all_kinds, kits, _Kit.verdicts),
    }
    for kit in kits:
        checks[f"coverage of {kit.kinds}"] = kit.coverage
    return run_checks(checks.items(), f"method {name!r}", raise_on_failure=raise_on_failure)


class _Kit:
    """The checks of one method on one kind of number."""

    def __init__(self, method: Method, population: Population, rng: np.random.Generator) -> None:
        self.method = method
        self.population = population
        self.endpoint = population.endpoint
        self.kinds = f"{self.endpoint.name}s"
        self.rng = rng
        self.history = self._draw_history(_LONG)

    def shapes(self) -> str:
        """Check that ordinary histories get limits that follow them, and that awkward ones get limits or a refusal.

        Every answer of a plugin is checked as it comes, so a NaN or a wrong shape raises here by itself.
        """
        for side in ("lower", "upper"):
            self._limits(self.history, side=side)
        (ordinary,) = self._limits(self.history)
        (halved,) = self._limits(self.history._replace(values=np.round(self.history.values / 2)))
        has_fallen = ordinary.upper - halved.upper > 0.01 * self.population.sd
        require(has_fallen, f"The upper limit does not fall where all {self.kinds} are halved.")

        values, offsets, _ = self.history
        one_event = np.append(np.zeros(_LONG - 1), 1.0)
        unequal = offsets * np.resize([1, 2, 4], _LONG)
        awkward = [
            History(values[:2], offsets[:2]),
            History(np.full(_LONG, values[0]), offsets),
            History(np.zeros(_LONG), offsets),
            History(one_event, offsets),
            History(self.population.draw(unequal, self.rng), unequal),
        ]
        for history in awkward:
            self._limits_if_any(history)
        return "limits follow the history; short, constant, sparse and unequal ones get limits or a refusal"

    def seeding(self) -> str:
        """Check that the limits depend on the seed alone, and not even on that unless the method resamples."""
        first = self._ends(seed=1)
        other = self._ends(seed=2)
        for _ in range(5):  # Random limits of counts can be equal by chance.
            require(self._ends(seed=1) == first, "The same history and seed give other limits. Draw from rng alone.")
        if self.method.needs_seed:
            return "the limits follow the seed"
        require(other == first, "The limits depend on the seed, though the method says that it does not resample.")
        return "the limits are not random"

    def _ends(self, seed: int) -> tuple[float, float]:
        (limit,) = self._limits(self.history, seed=seed)
        return limit.lower, limit.upper

    def levels(self) -> str:
        """Check that the limits at a higher level hold those at a lower one, and are wider."""
        limits = self._limits(self.history, level=[0.5, 0.8, 0.95])
        if len(limits) == 1 or self.method.fixed_k:
            return "the limits do not depend on a level"
        lower, upper = np.transpose([(limit.lower, limit.upper) for limit in limits])
        are_nested = (np.diff(lower) <= 0).all() and (np.diff(upper) >= 0).all()
        require(are_nested, f"The limits of {self.kinds} at a higher level do not hold those at a lower one.")
        require(upper[-1] - lower[-1] > upper[0] - lower[0], "The limits at 95 % are no wider than those at 50 %.")
        return "the limits at 50, 80 and 95 % are nested"

    def verdicts(self) -> str:
        """Check, as a user would, that results on the limits are inside, and that their neighbours are outside.

        The limits of counts and proportions must also grow with the new offset, unless that offset is refused.
        """
        values, offsets, _ = self.history
        table = pd.DataFrame({"result": values, "offset": offsets})
        columns: dict[str, Any] = {self.endpoint.value_option: "result", self.endpoint.offset_option: "offset"}
        limits = control_limits(table, **columns, method=self.method.name, level=0.95, nboot=_RESAMPLES, rng=1)

        (limit,) = self._limits(self.history)
        lowest, highest = limit.covered(self.endpoint)
        require(lowest <= highest, f"No {self.endpoint.name} lies between {limit.lower:.4g} and {limit.upper:.4g}.")
        step = 1.0 if self.endpoint.whole_values else 1e-6 * self.population.sd
        cases = [(lowest - step, BELOW), (lowest, INSIDE), (highest, INSIDE), (highest + step, ABOVE)]
        for value, due in cases:
            if self.endpoint.clip(value, limit.offset) != value:  # No result can have this value.
                continue
            check = limits.check(pd.DataFrame({"result": [value], "offset": [limit.offset]}))
            verdict = check.to_frame()["verdict"].item()
            require(verdict == due, f"Against {lowest:.6g} to {highest:.6g}, {value:.6g} is {verdict!r}, not {due!r}.")

        if self.endpoint.has_rates:
            for larger in self._limits_if_any(self.history, new_offset=10 * limit.offset):
                problem = f"The upper limit of {self.kinds} is not even doubled at ten times the offset."
                require(larger.upper > 2 * limit.upper, problem)
        return "results on the limits are inside, and their neighbours outside"

    def coverage(self) -> str:
        """Measure the shares of future results below and above 95 % limits, for a short and for a long history.

        Only a method that claims to hold its level can fail by them. The short history may be refused.
        """
        future = np.sort(self.population.draw(np.full(_FUTURE_RESULTS, self.population.offset), self.rng))
        phrases = []
        holds = True
        for clusters in (_SHORT, _LONG):
            misses = self._misses(clusters, future)
            if len(misses) < 0.8 * _HISTORIES:
                require(clusters == _SHORT, f"Only {len(misses)} of {_HISTORIES} ordinary histories gave limits.")
                phrases.append(f"{clusters} clusters are refused")
                continue
            shares = misses.mean(axis=0)
            holds &= holds_level(misses)
            phrases.append(f"{clusters} clusters miss {shares[0]:.1%} below and {shares[1]:.1%} above")
        detail = "; ".join(phrases)
        if not self.method.holds_level:
            return f"{detail} (no level is claimed)"
        require(holds, f"{detail}, where 2.5% is due.")
        return detail

    def _misses(self, clusters: int, future: Floats) -> Floats:
        """Return, for each history that gets limits, the shares of the sorted future results below and above them."""
        misses = []
        for _ in range(_HISTORIES):
            for limit in self._limits_if_any(self._draw_history(clusters), seed=int(self.rng.integers(2**62))):
                lowest, highest = limit.covered(self.endpoint)
                misses.append([future.searchsorted(lowest), len(future) - future.searchsorted(highest, side="right")])
        return np.asarray(np.array(misses) / len(future))

    def _draw_history(self, clusters: int) -> History:
        offsets = np.full(clusters, self.population.offset)
        return History(self.population.draw(offsets, self.rng), offsets)

    def _limits(self, history: History, *, new_offset: float = 0, seed: int = 1, **asked: Any) -> list[Limit]:
        """Return the limits at each level, by default at 95 % and for the usual offset."""
        asked = {"level": 0.95} | asked
        options = make_options(method=self.method.name, nboot=_RESAMPLES, endpoint=self.endpoint, **asked)
        forecast = choice.fit(history, choose_model(None, options), options, seed)
        return forecast.limits([new_offset or self.population.offset])[0]

    def _limits_if_any(self, history: History, **asked: Any) -> list[Limit]:
        """Return the limits, or an empty list where the method refuses."""
        try:
            return self._limits(history, **asked)
        except FitError:
            return []
