"""The interface of a method."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from predint_py._typing import Floats
from predint_py.errors import PredintWarning
from predint_py.stats.endpoints import Endpoint
from predint_py.stats.methods.options import Options
from predint_py.stats.methods.quadrature.posterior import Posterior
from predint_py.stats.methods.quadrature.totals import Total, stand_in
from predint_py.stats.methods.usable import check_history
from predint_py.stats.models import checked
from predint_py.stats.models.base import Model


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


class Within(NamedTuple):
    """The variation of a history's replicates around their own clusters: a sum of squares, and its freedom."""

    squares: float
    df: float


NO_REPLICATES = Within(0.0, 0.0)


@dataclass
class Estimator(ABC):
    """A fitted history. `warnings` collects what the user should hear, for the caller to pass on."""

    counts: Floats
    offsets: Floats
    model: Model | None
    options: Options
    seed: int
    estimates: dict[str, float]
    warnings: list[PredintWarning] = field(default_factory=list)
    within: Within = NO_REPLICATES  # Only the methods for measurements use it.

    #: With fewer clusters than these, the user is told that the limits rest on little.
    enough_clusters: ClassVar[int] = 10

    @classmethod
    def fit(
        cls,
        counts: Floats,
        offsets: Floats,
        model: Model | None,
        options: Options,
        seed: int,
        within: Within = NO_REPLICATES,
    ) -> "Estimator":
        """Fit the model to a history. Raise `FitError` where this method has no limits for it."""
        assert model is not None
        check_history(counts, offsets, options.endpoint)
        return cls(counts, offsets, model, options, seed, *checked.history_fit(model, counts, offsets))

    @abstractmethod
    def limits(self, offsets: Sequence[float], simultaneous: str | None = None) -> list[list[Limit]]:
        """Return the limits of each offset at every level. Without `simultaneous`, pass one offset."""

    def usual_offsets(self) -> list[float]:
        """Return the offsets to give limits for where the user names none."""
        return [*np.unique(self.offsets).tolist()]

    def pointwise(self, offsets: Sequence[float]) -> list[list[Limit]]:
        """Return the limits of many offsets, each as if it were asked for alone."""
        return [self.limits([offset])[0] for offset in offsets]

    def tails(self, counts: Floats, offset: float) -> tuple[Floats, Floats]:
        """Return the tail probabilities below and above each count, all at one offset. They are never 0."""
        return self.trial_tails(counts, np.full(len(counts), float(offset)), None)

    @abstractmethod
    def trial_tails(self, counts: Floats, offsets: Floats, simultaneous: str | None) -> tuple[Floats, Floats]:
        """The same for counts with an offset each. With `simultaneous` they form one trial, and are adjusted for it.

        Under the predictive and the calibrated method, a count is beyond a limit exactly if its tail probability on
        that side is under that level's `Options.shares`.
        """

    def total_tails(self, total: float, offsets: Floats) -> tuple[float, float, float]:
        """The expected sum of new independent clusters, and the mid-p tail probabilities below and above `total`.

        They come from the predictive distribution under every method that has a model.
        """
        assert self.model is not None
        offsets, batch = np.asarray(offsets, dtype=float), {name: np.array([x]) for name, x in self.estimates.items()}
        below, above = Total(self.posterior, offsets).tails(np.array([float(total)]), offsets.sum(keepdims=True))
        return float(checked.moment(self.model, "mean", batch, offsets).sum()), below.item(), above.item()

    @cached_property
    def posterior(self) -> Posterior:
        """What the history leaves plausible for the rate and the dispersion."""
        assert self.model is not None
        return Posterior(self.counts, self.offsets, stand_in(self.model, self.estimates, float(self.offsets.mean())))

    def agreeing(
        self, counts: Floats, offsets: Floats, simultaneous: str | None, below: Floats, above: Floats
    ) -> tuple[Floats, Floats]:
        """Return tail probabilities that give the same verdicts as the limits, despite rounding or a tie."""
        distinct, place = np.unique(offsets, return_inverse=True)
        found = self.limits(offsets.tolist(), simultaneous) if simultaneous else self.pointwise(distinct.tolist())
        ends = np.array([[limit.covered(self.options.endpoint) for limit in levels] for levels in found])
        ends = ends if simultaneous else ends[place]
        for share, (lowest, highest) in zip(self.options.shares, ends.transpose(1, 2, 0), strict=True):
            under = share * (1 - 1e-9)
            if self.options.side != "upper":
                below = np.where(counts < lowest, np.minimum(below, under), np.maximum(below, share))
            if self.options.side != "lower":
                above = np.where(counts > highest, np.minimum(above, under), np.maximum(above, share))
        return below, above

    def note(self, warning: PredintWarning) -> None:
        """Keep a warning for the user, unless the same one is kept already."""
        if all(str(known) != str(warning) for known in self.warnings):
            self.warnings.append(warning)
