"""The simple interval: the expected count, plus or minus a normal quantile times the standard error of prediction."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from predint_py._typing import Floats
from predint_py.errors import CalibrationWarning
from predint_py.messages import Message
from predint_py.stats.calibration import bootstrap
from predint_py.stats.calibration.coefficient import Coefficient
from predint_py.stats.methods.base import Estimator, Limit


class Simple(Estimator):
    """Limits at a number of standard errors from the expected count. Subclasses replace `predict` or `coefficients`."""

    def limits(self, offsets: Sequence[float], simultaneous: str | None = None) -> list[list[Limit]]:
        new = np.array(offsets, dtype=float)
        return self._limits(new, lambda sides: [self.coefficients(new, simultaneous, sides)] * len(new))

    def pointwise(self, offsets: Sequence[float]) -> list[list[Limit]]:
        return self.limits(offsets) if len(offsets) else []

    def trial_tails(self, counts: Floats, offsets: Floats, simultaneous: str | None) -> tuple[Floats, Floats]:
        return normal_tails(np.asarray(counts, dtype=float), *self.predict_each(offsets))

    def predict_each(self, offsets: Floats) -> tuple[Floats, Floats]:
        """Return what `predict` does, computing it only once for an offset that repeats."""
        distinct, place = np.unique(np.asarray(offsets, dtype=float), return_inverse=True)
        centre, se = self.predict(distinct)
        return centre[place], se[place]

    def predict(self, new: Floats) -> tuple[Floats, Floats]:
        """Return the expected count and its standard error, for each new offset."""
        assert self.model is not None
        return bootstrap.predict_one(self.model, self.estimates, self.offsets, new)

    def coefficients(self, new: Floats, simultaneous: str | None, sides: Sequence[str]) -> list[list[Coefficient]]:
        """Return the number of standard errors for each side, at every level."""
        return [[Coefficient(k, 0.0, 0) for k in self.options.k] for _ in sides]

    def _limits(
        self, new: Floats, coefficients: Callable[[Sequence[str]], list[list[list[Coefficient]]]]
    ) -> list[list[Limit]]:
        """Return the limits by offset and level. `coefficients` takes the sides, and gives theirs for each offset."""
        centre, se = self.predict(new)
        if not se.all():
            text = "The historical rates do not vary, so these limits have no width."
            self.note(CalibrationWarning(Message("no-variation", text)))
        sides = ("lower", "upper") if self.options.side == "both" else (self.options.side,)
        unasked = [Coefficient(math.inf, math.nan, 0)] * len(self.options.levels)
        limits = []
        for offset, mean, error, own in zip(
            new.tolist(), centre.tolist(), se.tolist(), coefficients(sides), strict=True
        ):
            found = dict(zip(sides, own, strict=True))
            by_level = zip(self.options.levels, found.get("lower", unasked), found.get("upper", unasked), strict=True)
            limits.append([self._limit(offset, mean, error, *level) for level in by_level])
        return limits

    def _limit(
        self, offset: float, centre: float, se: float, level: float, low: Coefficient, high: Coefficient
    ) -> Limit:
        lower = -math.inf if self.options.side == "upper" else centre - low.value * se
        upper = math.inf if self.options.side == "lower" else centre + high.value * se
        endpoint = self.options.endpoint
        # With nearly all mass on 0 (or on the size), a coefficient can be negative enough to shut that count out.
        lower, upper = min(lower, endpoint.ceiling(offset)), max(upper, endpoint.floor)
        return Limit(level, offset, centre, se, lower, upper, low.mc_se * se, high.mc_se * se)


def standardise(counts: Floats, centre: Floats, se: Floats) -> Floats:
    """Return each count's distance from the centre in standard errors. Without one, it is 0 or infinite."""
    errors = bootstrap.studentise(counts, centre, se)
    return np.where(np.isnan(errors), 0, errors)


def normal_tails(counts: Floats, centre: Floats, se: Floats) -> tuple[Floats, Floats]:
    """Return the normal tail probabilities below and above each count."""
    scores = standardise(counts, centre, se) / math.sqrt(2)
    below, above = (np.array([math.erfc(x) / 2 for x in side.tolist()]) for side in (-scores, scores))
    return np.maximum(below, 1e-300), np.maximum(above, 1e-300)
