"""What a call is worth: the study's own design, simulated from the laboratory's own history.

Each simulated study draws one level for all its groups, as studies differ in the history, and then its replicates
around that level. It is judged by the very criteria of the real one. The seed is fixed, so the figures repeat.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from predint_py._typing import Array, Floats
from predint_py.results.study.criteria import CALLS, INCONCLUSIVE, POSITIVE
from predint_py.results.study.judging import Judged
from predint_py.stats.doses import means
from predint_py.stats.doses.sample import Sample

SEED = 1
INACTIVE_STUDIES, ACTIVE_STUDIES = 5_000, 1_000
POWER = 0.8
_MOST_VALUES = 500_000  # That are simulated at once.
_MOST_DOUBLINGS, _HALVINGS = 12, 2


class Rates(NamedTuple):
    """How often a stratum's call would be wrong, and the smallest effect at the top dose that it would find."""

    positive: float  # The share of studies of an inactive item.
    inconclusive: float
    fold: float  # NaN for measurements that are not on the log scale, and where no effect would be found.
    difference: float

    def size_of_effect(self) -> float:
        """Return how far the smallest effect lies from none. It is infinite where no effect would be found."""
        size = abs(self.difference if np.isnan(self.fold) else np.log(self.fold))
        return float(np.inf if np.isnan(size) else size)


@dataclass(frozen=True)
class Population:
    """The control groups that a laboratory gets, on the working scale."""

    rate: float
    between: float  # The variance of the studies' true rates.
    within: float  # The dispersion of replicates, or for measurements their variance.


def population_of(stratum: Judged) -> Population:
    """Return the history's moments. What it does not show is taken from the study itself."""
    sample, history, endpoint = stratum.sample, stratum.context.history, stratum.sample.endpoint
    law = _LAWS[endpoint.family]
    squares, df = sample.spread
    within = np.ravel(squares)[0] / df if df else 1.0
    if history is None or len(clusters := history.stratum.history) < 2:
        return Population(law.possible(sample, sample.rate[0, 0], sample.size[0]), 0.0, max(within, law.least_within))
    size = clusters.offset.sum()
    rate = endpoint.rate(endpoint.overall(clusters.value, clusters.offset), size)
    residuals = endpoint.residuals(clusters.value, endpoint.value_at(rate, clusters.offset), clusters.offset)
    total = residuals @ residuals / (len(clusters) - 1)
    if history.spread.df:
        within = history.spread.squares / history.spread.df
    within = max(within, law.least_within)
    rate, usual = law.possible(sample, endpoint.to_scale(rate), size), clusters.offset.mean()
    unit_sd = endpoint.rate(np.sqrt(endpoint.variance(endpoint.value_at(rate, usual), usual)), usual)
    return Population(rate, max(total - within, 0) * unit_sd**2, within)


class _Counts:
    """Counts are Poisson around a gamma rate, and proportions binomial around a beta one."""

    least_within = 1.0
    multiplies = True  # An effect is a log fold.
    #: A power that is not reached at this log fold never will be, as counts cannot fall under 0.
    largest_effect = 20.0

    @staticmethod
    def possible(sample: Sample, rate: float, size: float) -> float:
        """Return a rate that is at least half an event away from none, and from all."""
        return float(np.clip(rate, 0.5 / size, sample.endpoint.ceiling(1.0) - 0.5 / size))

    @staticmethod
    def levels(sample: Sample, mean: Floats, variance: Floats | float, rng: np.random.Generator) -> Floats:
        if not np.any(variance):
            return mean
        variance = np.maximum(variance, 1e-12 * mean**2 + 1e-300)
        if np.isinf(sample.endpoint.ceiling(1.0)):
            return rng.gamma(mean**2 / variance, variance / mean).clip(1e-100)
        weight = np.maximum(mean * (1 - mean) / variance - 1, 0.01)
        return rng.beta(mean * weight, (1 - mean) * weight).clip(1e-100, 1 - 1e-12)

    def draw(
        self, sample: Sample, population: Population, effect: Floats, studies: int, rng: np.random.Generator
    ) -> Sample:
        level = self.levels(sample, np.full((studies, 1), population.rate), population.between, rng)
        rate, extra = level * np.exp(effect), population.within - 1
        if np.isinf(sample.endpoint.ceiling(1.0)):
            mean = self.levels(sample, rate, extra * rate / sample.offset, rng) * sample.offset
            return replace(sample, value=rng.poisson(mean.clip(max=1e15)).astype(float))
        rate = rate.clip(max=1 - 1e-12)
        rate = self.levels(sample, rate, extra * rate * (1 - rate) / np.maximum(sample.offset - 1, 1), rng)
        return replace(sample, value=rng.binomial(sample.offset.astype(int), rate).astype(float))

    @staticmethod
    def standard_error(sample: Sample, population: Population) -> float:
        """Return roughly that of the top dose's log fold."""
        return min(float(np.sqrt(population.within / population.rate * (1 / sample.size[[0, -1]]).sum())), 0.5)


class _Measurements:
    """Measurements are normal on the working scale. A covariate keeps its values and its slope."""

    least_within = 0.0
    multiplies = False
    largest_effect = np.inf

    @staticmethod
    def possible(sample: Sample, rate: float, size: float) -> float:
        return float(rate)

    @staticmethod
    def draw(sample: Sample, population: Population, effect: Floats, studies: int, rng: np.random.Generator) -> Sample:
        shape, variance = (studies, len(sample.offset)), population.within
        mean = population.rate + np.sqrt(population.between) * rng.standard_normal((studies, 1)) + effect
        if sample.covariate is not None:
            model = means.fit(sample)
            mean, variance = mean + model.slope * (sample.covariate - sample.covariate.mean()), model.variance.item()
        within = (
            2 * variance * rng.standard_gamma(sample.within_df / 2, shape) if sample.within_df.any() else sample.within
        )
        return replace(
            sample, value=mean + np.sqrt(variance / sample.offset) * rng.standard_normal(shape), within=within
        )

    @staticmethod
    def standard_error(sample: Sample, population: Population) -> float:
        return float(np.sqrt(population.within * (1 / sample.size[[0, -1]]).sum()))


_LAWS: dict[str, _Counts | _Measurements] = {"discrete": _Counts(), "normal": _Measurements()}


def simulate(stratum: Judged) -> Rates:
    """Return a stratum's error rates, and the effect that it would find four times in five."""
    population, sample = population_of(stratum), stratum.sample
    calls = _calls(stratum, population, 0.0, INACTIVE_STUDIES)[0]
    positive, inconclusive = (float(np.mean(calls == CALLS.index(call))) for call in (POSITIVE, INCONCLUSIVE))
    effect = stratum.criteria.rules.signs[0] * _smallest_effect(stratum, population)
    if sample.endpoint.logarithmic or _LAWS[sample.endpoint.family].multiplies:
        return Rates(positive, inconclusive, float(np.exp(effect)), np.nan)
    return Rates(positive, inconclusive, np.nan, effect)


def whole_study(strata: list[Rates]) -> Rates:
    """Return the rates of the study's conclusion. Its strata are taken to be independent."""
    not_positive = float(np.prod([1 - each.positive for each in strata]))
    negative = float(np.prod([1 - each.positive - each.inconclusive for each in strata]))
    hardest = max(strata, key=Rates.size_of_effect)
    return Rates(1 - not_positive, max(not_positive - negative, 0.0), hardest.fold, hardest.difference)


def _calls(stratum: Judged, population: Population, effect: float, studies: int) -> tuple[Array, Array]:
    """Return the calls of simulated studies, and whether each found the effect."""
    sample, criteria, rng = stratum.sample, stratum.criteria, np.random.default_rng(SEED)
    at_top = effect * (sample.group == sample.group.max())
    chunk, calls, found = max(_MOST_VALUES // len(at_top), 1), [], []
    for start in range(0, studies, chunk):
        drawn = _LAWS[sample.endpoint.family].draw(sample, population, at_top, min(chunk, studies - start), rng)
        both = [criteria.weigh(drawn, sign) for sign in criteria.rules.signs]
        calls.append(np.max([each.call for each in both], axis=0))
        found.append(criteria.finds_effect(both[0]))
    return np.concatenate(calls), np.concatenate(found)


def _smallest_effect(stratum: Judged, population: Population) -> float:
    """Return the size of the effect, on the working scale or as a log fold, at which the power reaches `POWER`."""
    sign, sample = stratum.criteria.rules.signs[0], stratum.sample

    def power(size: float) -> float:
        return float(_calls(stratum, population, sign * size, ACTIVE_STUDIES)[1].mean())

    law = _LAWS[sample.endpoint.family]
    start = 4 * law.standard_error(sample, population)
    low, high = (0.0, 0.0), (start, power(start))  # Each is an effect with its power.
    while high[1] < POWER:
        if high[0] > min(law.largest_effect, start * 2**_MOST_DOUBLINGS) or not start:
            return np.nan
        low, high = high, (2 * high[0], power(2 * high[0]))
    for _ in range(_HALVINGS):
        middle = (low[0] + high[0]) / 2
        point = (middle, power(middle))
        low, high = (low, point) if point[1] >= POWER else (point, high)
    scores = special.ndtri(np.clip([low[1], POWER, high[1]], 0.5 / ACTIVE_STUDIES, 1 - 0.5 / ACTIVE_STUDIES))
    return float(np.interp(scores[1], scores[::2], [low[0], high[0]]))
