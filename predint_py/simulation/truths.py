"""The distributions that a simulation's data come from."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Floats
from predint_py.errors import InputError, refusal
from predint_py.messages import Listed
from predint_py.simulation.futures import CountLaw, Future, NormalLaw, OneDraw
from predint_py.stats.endpoints import Endpoint, named
from predint_py.stats.methods.history import NO_REPLICATES, Within
from predint_py.stats.models import checked, traits
from predint_py.stats.models.base import Model
from predint_py.stats.models.registry import get_model
from predint_py.stats.sampling.numpy_source import NumpySource

#: The name of the true model of measurements.
NORMAL = "normal"
#: Beyond this count, one future draw stands in for the distribution.
_MOST_SUMMED = 200_000


class Draw(NamedTuple):
    """One history, and the result that follows it."""

    values: Floats
    offsets: Floats
    within: Within
    future: float


class Truth(ABC):
    """A true model. Its parameters come with each cell."""

    name: str
    endpoint: Endpoint
    model: Model | None = None

    @abstractmethod
    def parameters(self, mean: float, dispersion: float, offset: float) -> Mapping[str, float]:
        """Return the parameters that give this mean per unit of offset, and this dispersion at this offset."""

    @abstractmethod
    def moments(self, params: Mapping[str, float], offset: float) -> tuple[float, float]:
        """Return the mean per unit of offset, and the dispersion at this offset."""

    @abstractmethod
    def draw(self, params: dict[str, float], offsets: Floats, new: float, rng: np.random.Generator) -> Draw:
        """Draw a history with these offsets, and a future result with the offset `new`."""

    @abstractmethod
    def future(self, params: dict[str, float], offset: float, drawn: float, highest: float) -> Future:
        """Return the distribution of the future result, which is needed up to `highest`."""

    def lacking(self, names: list[str]) -> InputError:
        """Return the refusal of parameters that lack these."""
        text = "{option.params} lacks {names!r}, which the model {model!r} needs."
        return refusal("parameter-missing", text, "params", names=Listed(names), model=self.name)


class CountTruth(Truth):
    """A model of counts or proportions, built in or from a plugin."""

    model: Model

    def __init__(self, model: Model) -> None:
        self.model, self.name, self.endpoint = model, model.name, named(model.kind)

    def parameters(self, mean: float, dispersion: float, offset: float) -> Mapping[str, float]:
        if arguments.number("mean", mean, above=0) >= self.endpoint.ceiling(1.0):
            text = (
                "For proportions, {option.mean} is the proportion itself, between 0 and 1, and not a count or per cent "
                "like {mean:g}."
            )
            raise refusal("mean-not-a-proportion", text, "mean", mean=mean)
        return dict(checked.call(self.model, "from_moments", mean, dispersion, offset))

    def moments(self, params: Mapping[str, float], offset: float) -> tuple[float, float]:
        batch = {name: np.array([arguments.number(name, value)]) for name, value in params.items()}
        offsets = np.array([offset])
        try:
            self.model.variance(batch, offsets)
        except KeyError as error:
            raise self.lacking(list(error.args)) from None
        mean, variance = (checked.moment(self.model, name, batch, offsets).item() for name in ("mean", "variance"))
        plain = arguments.number("The mean that params give", self.endpoint.variance(mean, offset), above=0)
        return mean / offset, variance / plain

    def draw(self, params: dict[str, float], offsets: Floats, new: float, rng: np.random.Generator) -> Draw:
        counts = traits.sampler(self.model, params, np.append(offsets, new), NumpySource(rng), 1)(1)[0]
        return Draw(counts[:-1], offsets, NO_REPLICATES, counts[-1])

    def future(self, params: dict[str, float], offset: float, drawn: float, highest: float) -> Future:
        if traits.provides(self.model, "log_pmf") and highest <= _MOST_SUMMED:
            return CountLaw(self.model, params, offset, max(int(highest), 0))
        return OneDraw(drawn)


@dataclass(frozen=True)
class NormalTruth(Truth):
    """Measurements whose studies and subjects both vary normally. With no `within_sd`, a study has one value."""

    name: str = NORMAL
    endpoint: Endpoint = named("measurement")  # noqa: RUF009

    def parameters(self, mean: float, dispersion: float, offset: float) -> Mapping[str, float]:
        if dispersion < 1:
            text = "The dispersion of measurements is at least 1, where studies do not differ. It cannot be {value:g}."
            raise refusal("dispersion-under-1", text, "dispersion", value=dispersion)
        return {"mean": mean, "between_sd": math.sqrt((dispersion - 1) / offset), "within_sd": 1.0}

    def moments(self, params: Mapping[str, float], offset: float) -> tuple[float, float]:
        if missing := [name for name in ("mean", "between_sd", "within_sd") if name not in params]:
            raise self.lacking(missing)
        mean, between, within = (arguments.number(name, params[name]) for name in ("mean", "between_sd", "within_sd"))
        if min(between, within) < 0 or not between + within:
            text = "between_sd and within_sd cannot be negative, and one of them must be above 0."
            raise refusal("impossible-spreads", text, "params")
        return mean, 1 + offset * (between / within) ** 2 if within else 1.0

    def _sd(self, params: dict[str, float], size: Any) -> Any:
        return np.sqrt(params["between_sd"] ** 2 + params["within_sd"] ** 2 / size)

    def draw(self, params: dict[str, float], offsets: Floats, new: float, rng: np.random.Generator) -> Draw:
        means = rng.normal(params["mean"], self._sd(params, np.append(offsets, new)))
        df = float((offsets - 1).sum()) if params["within_sd"] else 0
        within = Within(params["within_sd"] ** 2 * rng.chisquare(df), df) if df else NO_REPLICATES
        return Draw(means[:-1], offsets, within, means[-1])

    def future(self, params: dict[str, float], offset: float, drawn: float, highest: float) -> Future:
        return NormalLaw(params["mean"], float(self._sd(params, offset)))


def truth_of(model: str | Model) -> Truth:
    """Return the true model that the user named or gave."""
    return NormalTruth() if isinstance(model, str) and model == NORMAL else CountTruth(get_model(model))
