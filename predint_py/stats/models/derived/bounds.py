"""A parameter's bounds, and a scale on which it has none. A value on that scale is called a *place*."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy

from predint_py._arguments import is_number
from predint_py._typing import Floats
from predint_py.errors import refusal


class Bounds(NamedTuple):
    """The open range of a parameter. A distribution need not exist on a bound, as with a dispersion of 0.

    Searches run over places, which are the logit of the parameter between two bounds, the logarithm of its distance
    from a single bound, or the parameter itself. They start from the place 0, which is the `usual` value.
    """

    lower: float
    upper: float

    @property
    def usual(self) -> float:
        """The value nearest to 0 that is at least 1 from each bound, or else the middle of the range."""
        margin = min(1.0, (self.upper - self.lower) / 2)
        return min(max(0.0, self.lower + margin), self.upper - margin)

    @property
    def _places_per_logit(self) -> float:
        """It is 1 near a bound. For bounds of -100 and 100 it is 50, so that a place near 0 is about the value."""
        return max(1.0, 1 / (1 / (self.usual - self.lower) + 1 / (self.upper - self.usual)))

    def value_at(self, places: Any) -> Any:
        """Return the parameter at these places."""
        if math.isinf(self.lower) and math.isinf(self.upper):
            return places
        below, above, steps = self.usual - self.lower, self.upper - self.usual, places / self._places_per_logit
        if math.isinf(self.upper):
            return self.lower + below * np.exp(steps)
        if math.isinf(self.lower):
            return self.upper - above * np.exp(-steps)
        return np.asarray(self.lower + (below + above) * scipy.special.expit(steps + math.log(below / above)))

    def place_of(self, values: Floats) -> Floats:
        """Return the places of these values. They are infinite on a bound, and NaN beyond one."""
        if math.isinf(self.lower) and math.isinf(self.upper):
            return values
        steps = np.zeros(np.shape(values))
        with np.errstate(divide="ignore", invalid="ignore"):
            if math.isfinite(self.lower):
                steps += np.log((values - self.lower) / (self.usual - self.lower))
            if math.isfinite(self.upper):
                steps -= np.log((self.upper - values) / (self.upper - self.usual))
        return steps * self._places_per_logit


def bounds_of(parameters: Any) -> dict[str, Bounds]:
    """Return the user's `parameters` as bounds by name, and refuse what is not such a mapping."""
    if parameters is None:
        return {}
    if not isinstance(parameters, Mapping) or not all(isinstance(name, str) for name in parameters):
        text = "{option.parameters} must give each parameter's name with its bounds, such as k from 0 up, not {given}."
        raise refusal("bad-bounds", text, "parameters", given=repr(parameters))
    return {name: _checked(name, pair) for name, pair in parameters.items()}


def _checked(name: str, pair: Any) -> Bounds:
    is_pair = isinstance(pair, tuple | list | np.ndarray) and np.shape(np.array(pair, dtype=object)) == (2,)
    if not is_pair or not all(end is None or (is_number(end) and not math.isnan(end)) for end in pair):
        text = (
            "The bounds of {name!r} must be two numbers, the lower and the upper, not {given}. "
            "For a side without a bound, give None or infinity."
        )
        raise refusal("bad-bounds", text, "parameters", name=name, given=repr(pair))
    lower = -math.inf if pair[0] is None else float(pair[0])
    upper = math.inf if pair[1] is None else float(pair[1])
    if not lower < upper:
        text = "The bounds of {name!r} leave it no range: the lower, {lower:g}, must be under the upper, {upper:g}."
        raise refusal("bad-bounds", text, "parameters", name=name, lower=lower, upper=upper)
    return Bounds(lower, upper)
