"""The true models of a simulation: the distributions that its histories and future results are drawn from.

Users describe a true model by its mean and its dispersion, as Menssen et al. (2025, section 5) do with lambda and phi.
A `Truth` turns those into the model's parameters and back, and draws from it.
"""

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
from predint_py.simulation.futures import CountFuture, Future, NormalFuture, OneDraw
from predint_py.stats.endpoints import Endpoint, named
from predint_py.stats.methods.history import NO_REPLICATES, Within
from predint_py.stats.models import checked, traits
from predint_py.stats.models.base import Model
from predint_py.stats.models.registry import get_model
from predint_py.stats.sampling.numpy_source import NumpySource

#: The name of the true model of measurements.
NORMAL = "normal"
_NORMAL_PARAMETERS = ("mean", "between_sd", "within_sd")
#: Beyond this count, one future draw stands in for the distribution.
_MOST_SUMMED = 200_000


class DrawnHistory(NamedTuple):
    """One history, and the result that follows it."""

    values: Floats
    offsets: Floats
    within: Within  # How the subjects vary within their clusters. Only measurements have that.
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
        """Return the mean per unit of offset, and the dispersion at this offset. This undoes `parameters`."""

    @abstractmethod
    def draw(
        self, params: dict[str, float], offsets: Floats, new_offset: float, rng: np.random.Generator
    ) -> DrawnHistory:
        """Draw a history with these offsets, and an independent future result with the new offset."""

    @abstractmethod
    def future(self, params: dict[str, float], offset: float, drawn: float, highest: float) -> Future:
        """Return the distribution of the future result at this offset.

        It will be asked for no finite value above `highest`. `drawn` is one future result, which stands in for a
        distribution that cannot be computed.
        """

    def missing_parameters(self, names: list[str]) -> InputError:
        """Return the refusal of the user's `params`, which lack the parameters of these names."""
        text = "{option.params} lacks {names!r}, which the model {model!r} needs."
        return refusal("parameter-missing", text, "params", names=Listed(names), model=self.name)


class CountTruth(Truth):
    """A model of counts or proportions, built in or from a plugin.

    The dispersion is the model's variance divided by the Poisson or binomial variance at the same mean. In Menssen et
    al. (2025, section 2) that is phi for the quasi-Poisson model, and 1 + kappa n lambda for the negative binomial,
    where n is the offset and lambda the mean per unit of offset.
    """

    model: Model

    def __init__(self, model: Model) -> None:
        self.model = model
        self.name = model.name
        self.endpoint = named(model.kind)

    def parameters(self, mean: float, dispersion: float, offset: float) -> Mapping[str, float]:
        """Return the parameters from the model's own `from_moments`. Refuse a mean that is not possible."""
        highest_rate = self.endpoint.ceiling(1.0)  # It is 1 for proportions, and infinite for counts.
        if arguments.number("mean", mean, above=0) >= highest_rate:
            text = (
                "For proportions, {option.mean} is the proportion itself, between 0 and 1, and not a count or per cent "
                "like {mean:g}."
            )
            raise refusal("mean-not-a-proportion", text, "mean", mean=mean)
        return dict(checked.call(self.model, "from_moments", mean, dispersion, offset))

    def moments(self, params: Mapping[str, float], offset: float) -> tuple[float, float]:
        """Return the mean per unit of offset and the dispersion. Refuse parameters that are missing or no numbers."""
        one_fit = {name: np.array([arguments.number(name, value)]) for name, value in params.items()}
        offsets = np.array([offset])
        # A direct call comes first. A checked one would blame the model for a parameter that the user left out.
        try:
            self.model.variance(one_fit, offsets)
        except KeyError as error:
            raise self.missing_parameters(list(error.args)) from None
        mean = checked.moment(self.model, "mean", one_fit, offsets).item()
        variance = checked.moment(self.model, "variance", one_fit, offsets).item()
        # The Poisson or binomial variance. It is 0 or less only if the mean is impossible, which is refused.
        chance_variance = arguments.number("The mean that params give", self.endpoint.variance(mean, offset), above=0)
        return mean / offset, variance / chance_variance

    def draw(
        self, params: dict[str, float], offsets: Floats, new_offset: float, rng: np.random.Generator
    ) -> DrawnHistory:
        """Draw one sample of independent clusters, of which the last is the future one."""
        draw_samples = traits.sampler(self.model, params, np.append(offsets, new_offset), NumpySource(rng), 1)
        counts = draw_samples(1)[0]
        return DrawnHistory(counts[:-1], offsets, NO_REPLICATES, counts[-1])

    def future(self, params: dict[str, float], offset: float, drawn: float, highest: float) -> Future:
        """Return the exact distribution where the model has probabilities to sum, and otherwise the drawn result."""
        if traits.provides(self.model, "log_pmf") and highest <= _MOST_SUMMED:
            return CountFuture(self.model, params, offset, max(int(highest), 0))
        return OneDraw(drawn)


@dataclass(frozen=True)
class NormalTruth(Truth):
    """Measurements whose studies and subjects both vary normally: the one-way model of random effects.

    Subject i of study h has the value mu + b_h + e_hi. Here mu is `mean`, and b_h and e_hi are independent and normal
    around 0, with the standard deviations sigma_b (`between_sd`) and sigma_w (`within_sd`). The offset n is a study's
    number of subjects. A `within_sd` of 0 stands for studies with one value each, whose subjects are not known.

    Derived here: a study's mean is normal with the variance sigma_b^2 + sigma_w^2 / n. Its subjects alone would give
    sigma_w^2 / n, and the dispersion is the ratio of the two, 1 + n (sigma_b / sigma_w)^2.
    """

    name: str = NORMAL
    endpoint: Endpoint = named("measurement")  # noqa: RUF009

    def parameters(self, mean: float, dispersion: float, offset: float) -> Mapping[str, float]:
        """Return the parameters with sigma_w = 1, for which the dispersion gives sigma_b^2 = (dispersion - 1) / n."""
        if dispersion < 1:
            text = "The dispersion of measurements is at least 1, where studies do not differ. It cannot be {value:g}."
            raise refusal("dispersion-under-1", text, "dispersion", value=dispersion)
        return {"mean": mean, "between_sd": math.sqrt((dispersion - 1) / offset), "within_sd": 1.0}

    def moments(self, params: Mapping[str, float], offset: float) -> tuple[float, float]:
        """Return the mean and the dispersion, which is taken to be 1 where a study has one value."""
        missing = [name for name in _NORMAL_PARAMETERS if name not in params]
        if missing:
            raise self.missing_parameters(missing)
        mean = arguments.number("mean", params["mean"])
        between_sd = arguments.number("between_sd", params["between_sd"])
        within_sd = arguments.number("within_sd", params["within_sd"])
        if min(between_sd, within_sd) < 0 or between_sd + within_sd == 0:
            text = "between_sd and within_sd cannot be negative, and one of them must be above 0."
            raise refusal("impossible-spreads", text, "params")
        if within_sd == 0:
            return mean, 1.0
        return mean, 1 + offset * (between_sd / within_sd) ** 2

    def draw(
        self, params: dict[str, float], offsets: Floats, new_offset: float, rng: np.random.Generator
    ) -> DrawnHistory:
        """Draw the studies' means, of which the last is the future one, and the sum of squares within the studies.

        No single subject is needed. The sum of squares is independent of the means, and is sigma_w^2 times a
        chi-squared variable with the sum of n - 1 as its degrees of freedom (Cochran 1934).
        """
        means = rng.normal(params["mean"], _sd_of_study_mean(params, np.append(offsets, new_offset)))
        df = float((offsets - 1).sum())
        within = NO_REPLICATES
        if params["within_sd"] and df:  # The subjects vary, and some study has more than one.
            within = Within(params["within_sd"] ** 2 * rng.chisquare(df), df)
        return DrawnHistory(means[:-1], offsets, within, means[-1])

    def future(self, params: dict[str, float], offset: float, drawn: float, highest: float) -> Future:
        return NormalFuture(params["mean"], float(_sd_of_study_mean(params, offset)))


def _sd_of_study_mean(params: dict[str, float], subjects: Any) -> Any:
    """Return sqrt(sigma_b^2 + sigma_w^2 / n) for studies with n `subjects`, as derived in `NormalTruth`."""
    return np.sqrt(params["between_sd"] ** 2 + params["within_sd"] ** 2 / subjects)


def truth_of(model: str | Model) -> Truth:
    """Return the true model that the user named or gave."""
    if isinstance(model, str) and model == NORMAL:
        return NormalTruth()
    return CountTruth(get_model(model))
