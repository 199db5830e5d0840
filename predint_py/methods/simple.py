"""The simple interval: the expected count, plus or minus a normal quantile times the standard error of prediction."""

import math
from collections.abc import Sequence

import numpy as np

from predint_py._typing import Floats
from predint_py.calibration import bootstrap
from predint_py.calibration.coefficient import Coefficient
from predint_py.errors import CalibrationWarning
from predint_py.methods.base import Estimator, Limit


class Simple(Estimator):
    """Other methods of this form replace `predict` or `coefficients`."""

    def limits(self, offsets: Sequence[float], simultaneous: str | None = None) -> list[list[Limit]]:
        new = np.array(offsets, dtype=float)
        centre, se = self.predict(new)
        if not se.all():
            self.note(CalibrationWarning("The historical rates do not vary, so these limits have no width."))
        sides = ("lower", "upper") if self.options.side == "both" else (self.options.side,)
        found = dict(zip(sides, self.coefficients(new, simultaneous, sides), strict=True))
        unasked = [Coefficient(math.inf, math.nan, 0)] * len(self.options.levels)
        by_level = list(zip(self.options.levels, found.get("lower", unasked), found.get("upper", unasked), strict=True))
        return [
            [self._limit(*at, *level) for level in by_level]
            for at in zip(new.tolist(), centre.tolist(), se.tolist(), strict=True)
        ]

    def predict(self, new: Floats) -> tuple[Floats, Floats]:
        """The expected count and its standard error, for each new offset."""
        assert self.model is not None
        return bootstrap.predict_one(self.model, self.estimates, self.offsets, new)

    def coefficients(self, new: Floats, simultaneous: str | None, sides: Sequence[str]) -> list[list[Coefficient]]:
        """For each side, the number of standard errors at every level."""
        return [[Coefficient(k, 0.0, 0) for k in self.options.k] for _ in sides]

    def _limit(
        self, offset: float, centre: float, se: float, level: float, low: Coefficient, high: Coefficient
    ) -> Limit:
        lower = -math.inf if self.options.side == "upper" else centre - low.value * se
        upper = math.inf if self.options.side == "lower" else centre + high.value * se
        # With nearly all mass on 0 (or on the size), a coefficient can be negative enough to shut that count out.
        lower, upper = min(lower, offset) if self.options.proportion else lower, max(upper, 0.0)
        return Limit(level, offset, centre, se, lower, upper, low.mc_se * se, high.mc_se * se)
