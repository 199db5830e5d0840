"""Limits from one history: arrays in, numbers out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from predint_py._inputs import arguments
from predint_py._inputs.history import check_history
from predint_py._typing import Floats
from predint_py.calibration import bootstrap
from predint_py.calibration.coefficient import Coefficient, coefficient
from predint_py.errors import CalibrationWarning, FitError, PredintWarning, SparseHistoryWarning
from predint_py.limits import heuristics
from predint_py.limits.options import Options
from predint_py.models import checked
from predint_py.models.base import Model
from predint_py.sampling.numpy_source import NumpySource

MAX_FAILED_SHARE = 0.1
_SPARSE = (
    "The history is too sparse: so many resamples have no standard error that a limit would be unbounded. "
    "It was calibrated on the other resamples and may be too narrow. Add history."
)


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

    def covered(self, proportion: bool) -> tuple[float, float]:
        """The lowest and highest count inside. A count on a limit is inside, whatever the rounding."""
        noise = 1e-11 * (abs(self.expected) + self.se + 1)
        most = self.offset if proportion else math.inf
        lowest, highest = float(np.ceil(self.lower - noise)), float(np.floor(self.upper + noise))
        return min(max(lowest, 0.0), most), min(max(highest, 0.0), most)


@dataclass
class Estimator:
    """A fitted history. `warnings` collects what the user should hear, for the caller to pass on."""

    counts: Floats
    offsets: Floats
    model: Model | None
    options: Options
    seed: int
    estimates: dict[str, float]
    warnings: list[PredintWarning] = field(default_factory=list)

    @classmethod
    def fit(cls, counts: Floats, offsets: Floats, model: Model | None, options: Options, seed: int) -> "Estimator":
        check_history(counts, offsets, proportion=options.proportion)
        if model is None:
            return cls(counts, offsets, model, options, seed, heuristics.estimate(counts, offsets, options))
        return cls(counts, offsets, model, options, seed, *checked.history_fit(model, counts, offsets))

    def limits(self, offsets: Sequence[float], simultaneous: str | None = None) -> list[list[Limit]]:
        """For each offset, its limits at every level. Without `simultaneous`, pass one offset."""
        options, new = self.options, np.array(offsets, dtype=float)
        if self.model is None:
            centre, se = np.transpose([heuristics.predict(self.estimates, self.offsets, x, options) for x in offsets])
        else:
            centre, se = bootstrap.predict_one(self.model, self.estimates, self.offsets, new)
        if not se.all():
            self.note(CalibrationWarning("The historical rates do not vary, so these limits have no width."))
        errors = self._errors(np.sort(new), simultaneous) if options.method == "calibrated" else None
        lower, upper = (self._coefficients(errors, side) for side in ("lower", "upper"))
        return [
            [self._limit(*at, level, low, high) for level, low, high in zip(options.levels, lower, upper, strict=True)]
            for at in zip(new.tolist(), centre.tolist(), se.tolist(), strict=True)
        ]

    def _limit(
        self, offset: float, centre: float, se: float, level: float, low: Coefficient, high: Coefficient
    ) -> Limit:
        lower = -math.inf if self.options.side == "upper" else centre - low.value * se
        upper = math.inf if self.options.side == "lower" else centre + high.value * se
        # With nearly all mass on 0 (or on the size), a coefficient can be negative enough to shut that count out.
        lower, upper = min(lower, offset) if self.options.proportion else lower, max(upper, 0.0)
        return Limit(level, offset, centre, se, lower, upper, low.mc_se * se, high.mc_se * se)

    def _coefficients(self, errors: Floats | None, side: str) -> list[Coefficient]:
        if self.options.side not in (side, "both"):
            return [Coefficient(math.inf, math.nan, 0)] * len(self.options.levels)
        if errors is None:
            return [Coefficient(k, 0.0, 0) for k in self.options.k]
        worst = bootstrap.worst(errors, side)
        found = {coverage: coefficient(worst, coverage) for coverage in self.options.coverages}
        if not any(q.dropped for q in found.values()):
            return list(found.values())
        self.note(SparseHistoryWarning(_SPARSE))
        # Leaving resamples out at a high level only could put its limit inside that of a lower level.
        return [max(q for lower, q in found.items() if lower <= coverage) for coverage in found]

    def _errors(self, new: Floats, simultaneous: str | None) -> Floats:
        assert self.model is not None
        nboot = self.options.nboot
        arguments.check_workload(nboot, len(self.offsets), held=len(new))
        # Every offset starts from the same stream, so its limits do not depend on which others are asked for.
        rng = np.random.default_rng(self._seeds[1])
        if simultaneous == "within":
            future = checked.draws(self.model, "sample_within", self.estimates, new, nboot, rng)
        else:
            future = self.model._sampler(self.estimates, new, NumpySource(rng), nboot)(nboot)
        return self._refits.errors(future, new)

    @cached_property
    def _refits(self) -> bootstrap.Refits:
        assert self.model is not None
        nboot = self.options.nboot
        refits = bootstrap.refit(
            self.model, self.estimates, self.offsets, nboot, NumpySource(np.random.default_rng(self._seeds[0]))
        )
        failures = f"{refits.failed:,} of {nboot:,} refits of {self.model._label()} failed"
        if refits.failed > MAX_FAILED_SHARE * nboot:
            raise FitError(f"{failures}, which is over the limit of {MAX_FAILED_SHARE:.0%}. Use another model.")
        if refits.failed:
            self.note(CalibrationWarning(f"{failures} and were left out of the calibration."))
        return refits

    @cached_property
    def _seeds(self) -> list[np.random.SeedSequence]:
        """For the histories, and for the future counts."""
        return np.random.SeedSequence(self.seed).spawn(2)

    def note(self, warning: PredintWarning) -> None:
        if all(str(known) != str(warning) for known in self.warnings):
            self.warnings.append(warning)
