"""What all methods have in common. A `Method` fits a history, and the `Forecast` that results gives its limits."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from predint_py._typing import Floats
from predint_py.errors import PredintWarning
from predint_py.messages import Message
from predint_py.stats import calibration
from predint_py.stats.calibration import SIGNS, Bound
from predint_py.stats.endpoints import Endpoint
from predint_py.stats.methods.history import History, check_history
from predint_py.stats.methods.quadrature.posterior import Posterior
from predint_py.stats.methods.quadrature.predictive_counts import PredictiveCounts, Total, stand_in
from predint_py.stats.models import checked
from predint_py.stats.models.base import Model
from predint_py.stats.stability.scores import Scores, model_scores

#: Long work reports its progress by calling this after each step but the last.
Tick: TypeAlias = Callable[[], None]
OFFSETS_PER_STEP = 256


@dataclass(frozen=True)
class Options:
    """How limits are computed. `make_options` checks the user's values and builds it.

    Baselines store these fields by name, and a set of limits is known by a checksum of their `repr`.
    """

    method: str
    levels: tuple[float, ...]
    side: str
    k: tuple[float, ...]  # For each level, the paper's z of the simple method, or the k of a heuristic.
    nboot: int
    simultaneous: str | None
    centre: str
    spread: str
    endpoint: Endpoint
    #: Whether the user left the method open. `method` is then the endpoint's default, and a history may get another.
    automatic: bool = False
    #: The method itself, if it is not built in. So it goes along into other processes, which may not have it by name.
    plugin: "Method | None" = field(default=None, repr=False, compare=False)

    @property
    def sides(self) -> tuple[str, ...]:
        """The sides that have a limit."""
        if self.side == "both":
            return ("lower", "upper")
        return (self.side,)

    @property
    def disclaims_level(self) -> bool:
        """Whether the method is a plugin's that makes no claim to hold its level, so that no text may make one."""
        return self.plugin is not None and not self.plugin.holds_level

    @property
    def coverages(self) -> list[float]:
        """For each level, the probability that one limit must cover on its own."""
        return [coverage_of_one_limit(level, self.side) for level in self.levels]

    @property
    def shares(self) -> list[float]:
        """For each level, the probability that one limit may miss. A smaller tail probability lies outside."""
        return [float(f"{(1 - level) / len(self.sides):.12g}") for level in self.levels]


def coverage_of_one_limit(level: float, side: str) -> float:
    """Return the probability that one limit must cover, for limits at the level 1 - alpha.

    Two limits together cover 1 - alpha (Menssen et al. 2025, equation 6), with equal tails, so each covers
    1 - alpha / 2 (equation 7). A single limit covers 1 - alpha.
    """
    if side == "both":
        return (1 + level) / 2
    return level


class Limit(NamedTuple):
    """The limits for one offset at one level. A side that was not asked for is infinite."""

    level: float
    offset: float
    expected: float
    se: float
    lower: float
    upper: float
    lower_mc_se: float
    upper_mc_se: float

    def covered(self, endpoint: Endpoint) -> tuple[float, float]:
        """Return the lowest and the highest value inside. A value on a limit is inside, whatever the rounding."""
        noise = endpoint.tie_tolerance * (abs(self.expected) + self.se + 1)
        lowest, highest = endpoint.covered(self.lower - noise, self.upper + noise, self.offset)
        return float(lowest), float(highest)


def at_lowest_level(levels: Sequence[Limit]) -> Limit:
    """Of one offset's limits at several levels, return those at the lowest level, which are the narrowest."""
    return min(levels, key=lambda limit: limit.level)


def offset_of(levels: Sequence[Limit]) -> float:
    """Return the offset that these limits, one for each level, are all for."""
    return levels[0].offset


class TotalTails(NamedTuple):
    """How the total of several new clusters stands: what was expected, and the tail probabilities on each side."""

    expected: float
    below: float
    above: float


@dataclass
class Forecast(ABC):
    """A fitted history, which gives limits and tail probabilities for new clusters.

    `simultaneous` is None where each new cluster is judged alone. Otherwise the level holds for all of them at once,
    and they lie "within" one trial, whose conditions they share, or "between" independent trials.
    """

    history: History
    model: Model | None
    options: Options
    seed: int
    estimates: dict[str, float]
    #: What the user should hear. The caller passes it on.
    warnings: list[PredintWarning] = field(default_factory=list)

    #: With fewer clusters than these, the user is told that the limits rest on little.
    enough_clusters: ClassVar[int] = 10
    #: A paragraph for reports on how the limits are made. It may have the fields model, method, nboot, k and scale.
    explanation: ClassVar[str]

    @classmethod
    @abstractmethod
    def fit(cls, history: History, model: Model | None, options: Options, seed: int) -> Self:
        """Fit a history. Raise `FitError` where this method has no limits for it."""

    @classmethod
    def why_not(cls, model: Model) -> str:
        """Return why this method cannot work with a model, or an empty string if it can."""
        return ""

    @abstractmethod
    def predict(self, offsets: Floats) -> tuple[Floats, Floats]:
        """Return the expected value at each offset, and its standard error of prediction."""

    @abstractmethod
    def bounds(self, offsets: Floats, expected: Floats, se: Floats, simultaneous: str | None) -> dict[str, Bound]:
        """Return the limits of each side that the options ask for. `expected` and `se` are those of `predict`."""

    @abstractmethod
    def tails(self, values: Floats, offsets: Floats, simultaneous: str | None = None) -> tuple[Floats, Floats]:
        """Return the tail probabilities below and above each value, at its own offset. They are never 0."""

    @abstractmethod
    def total_tails(self, total: float, offsets: Floats) -> TotalTails:
        """Return how the total of new, independent clusters with these offsets stands."""

    @abstractmethod
    def scores(self, values: Floats, offsets: Floats, *, current: bool) -> Scores:
        """Return how far each value lies from the centre, for the run rules. Values not `current` are the history's."""

    @property
    def knows_subjects(self) -> bool:
        """Whether the limits rest on how single subjects vary within a study."""
        return False

    def usual_offsets(self) -> list[float]:
        """Return the offsets to give limits for where the user names none."""
        return list(np.unique(self.history.offsets).tolist())

    def limits(self, offsets: Sequence[float], simultaneous: str | None = None) -> list[list[Limit]]:
        """Return for each offset its limits at every level."""
        if not len(offsets):
            return []
        new = np.array(offsets, dtype=float)
        expected, se = self.predict(new)
        return self._as_limits(new, expected, se, self.bounds(new, expected, se, simultaneous))

    def limits_in_steps(self, offsets: Sequence[float], tick: Tick | None) -> dict[float, list[Limit]]:
        """Return the pointwise limits of each distinct offset, and report progress where there are many."""
        distinct = list(dict.fromkeys(offsets))
        limits: dict[float, list[Limit]] = {}
        for step in in_steps(len(distinct), tick):
            limits.update(zip(distinct[step], self.limits(distinct[step]), strict=True))
        return limits

    def _as_limits(self, offsets: Floats, expected: Floats, se: Floats, bounds: dict[str, Bound]) -> list[list[Limit]]:
        """Return arrays by offset and level as a `Limit` for each offset and level."""
        prediction = offsets.tolist(), expected.tolist(), se.tolist()
        by_level = []
        for column, level in enumerate(self.options.levels):
            ends, errors = [], []  # The lower side's first, as in `Limit`.
            for side, sign in SIGNS.items():
                if side in bounds:
                    ends.append(bounds[side].limit[:, column].tolist())
                    errors.append(bounds[side].mc_se[:, column].tolist())
                else:
                    ends.append([sign * math.inf] * len(offsets))
                    errors.append([math.nan] * len(offsets))
            by_level.append([Limit(level, *fields) for fields in zip(*prediction, *ends, *errors, strict=True)])
        return [list(levels) for levels in zip(*by_level, strict=True)]

    def note(self, warning: PredintWarning) -> None:
        """Keep a warning for the user, unless the same one is kept already."""
        if all(str(known) != str(warning) for known in self.warnings):
            self.warnings.append(warning)


def in_steps(size: int, tick: Tick | None) -> Iterator[slice]:
    """Yield the slice of the offsets for each step, and report progress between the steps."""
    for start in range(0, size, OFFSETS_PER_STEP):
        if start and tick:
            tick()
        yield slice(start, start + OFFSETS_PER_STEP)


class ModelForecast(Forecast):
    """A forecast of counts or proportions from a fitted `Model`.

    Whatever its limits, totals and runs are judged by the posterior predictive distribution of its history.
    """

    model: Model

    @classmethod
    def fit(cls, history: History, model: Model | None, options: Options, seed: int) -> Self:
        """Estimate the model's parameters. Refuse a history of under two clusters, or one that lacks an outcome."""
        assert model is not None
        check_history(history.values, history.offsets, options.endpoint)
        estimates, warnings = calibration.estimate(model, history.values, history.offsets)
        return cls(history, model, options, seed, estimates, warnings)

    def predict(self, offsets: Floats) -> tuple[Floats, Floats]:
        return calibration.predict(self.model, self.estimates, self.history.offsets, offsets)

    @cached_property
    def posterior(self) -> Posterior:
        """What the history leaves plausible for the rate and the dispersion."""
        counts, offsets, _ = self.history
        return Posterior(counts, offsets, stand_in(self.model, self.estimates, float(offsets.mean())))

    def total_tails(self, total: float, offsets: Floats) -> TotalTails:
        offsets = np.asarray(offsets, dtype=float)
        below, above = Total(self.posterior, offsets).tails(np.array([float(total)]), offsets.sum(keepdims=True))
        fit = checked.batch_of_one(self.estimates)
        expected = checked.moment(self.model, "mean", fit, offsets).sum()
        return TotalTails(float(expected), below.item(), above.item())

    def scores(self, values: Floats, offsets: Floats, *, current: bool) -> Scores:
        distribution = PredictiveCounts(self.posterior)

        def tails(counts: Floats, offsets: Floats) -> tuple[Floats, Floats]:
            below, above = distribution.tails(counts, offsets)
            return below, above

        history = self.history.offsets if current else None
        return model_scores(values, offsets, tails, endpoint=self.options.endpoint, history=history)

    def agreeing_with_limits(
        self, counts: Floats, offsets: Floats, simultaneous: str | None, below: Floats, above: Floats
    ) -> tuple[Floats, Floats]:
        """Return tail probabilities that give the same verdicts as the limits, despite rounding or a tie."""
        place = np.arange(len(offsets))
        if not simultaneous:
            offsets, place = np.unique(offsets, return_inverse=True)
        limits = self.limits(offsets.tolist(), simultaneous)
        for level, share in enumerate(self.options.shares):
            covered = np.array([levels[level].covered(self.options.endpoint) for levels in limits])
            lowest, highest = covered[place].T
            if "lower" in self.options.sides:
                below = on_side_of_share(below, share, outside=counts < lowest)
            if "upper" in self.options.sides:
                above = on_side_of_share(above, share, outside=counts > highest)
        return below, above


def on_side_of_share(tails: Floats, share: float, *, outside: Floats) -> Floats:
    """Return the tail probabilities, moved so that those of the values `outside`, and no others, are under `share`."""
    return np.where(outside, np.minimum(tails, share * (1 - 1e-9)), np.maximum(tails, share))


@dataclass(frozen=True, kw_only=True)
class Method:
    """A way from a history to its limits, as it is registered. It says what it needs and what it offers."""

    name: str  # As the user gives it.
    title: str  # For a list of choices.
    description: str = ""  # A plugin's own words on how its limits are made.
    #: The kind of forecast for each family of endpoints that it serves: "discrete" or "normal".
    forecasts: Mapping[str, type[Forecast]]

    #: Whether it fits a `Model` to counts.
    needs_model: bool = True
    #: Whether it resamples, so that its limits depend on the seed and on `nboot`.
    needs_seed: bool = False
    #: Whether its result has a `seed`, which released versions give for most methods that do not use it.
    reports_seed: bool = True
    #: Which of the options k, centre and spread it takes.
    options: tuple[str, ...] = ()
    #: The k that it uses at any level, unless the user gives one.
    fixed_k: float | None = None
    #: The k that it is drawn with by custom. It sets the level, where the user gives neither.
    customary_k: float | None = None

    #: Whether it claims to hold its level.
    holds_level: bool = False
    #: Whether its level can hold for several new clusters at once.
    offers_simultaneous: bool = False
    #: Whether a value is beyond a limit exactly if its tail probability is under that level's share.
    tails_match_limits: bool = False
    #: Whether its limits hold their level on short and sparse histories.
    suits_sparse_histories: bool = False
    #: Whether its limits allow for Poisson or binomial chance alone, and for no overdispersion.
    allows_chance_alone: bool = False
    #: Whether predictive limits stand in where it must refuse a history as too sparse.
    falls_back: bool = False

    @property
    def is_heuristic(self) -> bool:
        """Whether it draws limits at k standard deviations, and takes its estimates for the truth."""
        return not self.needs_model

    def levels(self, asked: Sequence[float]) -> tuple[float, ...]:
        """Return the levels at which it gives limits, where the user asks for these."""
        return tuple(asked)

    def serves(self, endpoint: Endpoint) -> bool:
        """Return whether it has limits for this kind of number."""
        return endpoint.family in self.forecasts

    def forecast_for(self, endpoint: Endpoint) -> type[Forecast]:
        """Return the kind of forecast that it makes for an endpoint that it serves."""
        return self.forecasts[endpoint.family]

    def fit(self, history: History, model: Model | None, options: Options, seed: int) -> Forecast:
        """Fit a history. Raise `FitError` where this method has no limits for it."""
        return self.forecast_for(options.endpoint).fit(history, model, options, seed)

    def explain(self, options: Options, model: str, k: str) -> Message:
        """Return a paragraph for reports on how the limits were made. `k` has the multipliers in words."""
        scale = " on the log scale" if options.endpoint.logarithmic else ""
        text = self.forecast_for(options.endpoint).explanation
        return Message("method-explained", text, method=self.name, model=model, nboot=options.nboot, k=k, scale=scale)
