"""Bootstrap-calibrated limits (Menssen et al. 2025, section 3.3)."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Floats
from predint_py.calibration import bootstrap
from predint_py.calibration.coefficient import Coefficient, coefficient
from predint_py.errors import CalibrationWarning, FitError, SparseHistoryWarning
from predint_py.methods.simple import Simple
from predint_py.models import checked, traits
from predint_py.sampling.numpy_source import NumpySource

MAX_FAILED_SHARE = 0.1
_SPARSE = (
    "The history is too sparse: so many resamples have no standard error that a limit would be unbounded. "
    "It was calibrated on the other resamples and may be too narrow. Add history."
)


class Calibrated(Simple):
    def coefficients(self, new: Floats, simultaneous: str | None, sides: Sequence[str]) -> list[list[Coefficient]]:
        errors = self._errors(np.sort(new), simultaneous)
        return [self._of_side(errors, side) for side in sides]

    def _of_side(self, errors: Floats, side: str) -> list[Coefficient]:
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
            future = traits.sampler(self.model, self.estimates, new, NumpySource(rng), nboot)(nboot)
        return self._refits.errors(future, new)

    @cached_property
    def _refits(self) -> bootstrap.Refits:
        assert self.model is not None
        nboot = self.options.nboot
        refits = bootstrap.refit(
            self.model, self.estimates, self.offsets, nboot, NumpySource(np.random.default_rng(self._seeds[0]))
        )
        failures = f"{refits.failed:,} of {nboot:,} refits of {traits.label(self.model)} failed"
        if refits.failed > MAX_FAILED_SHARE * nboot:
            raise FitError(f"{failures}, which is over the limit of {MAX_FAILED_SHARE:.0%}. Use another model.")
        if refits.failed:
            self.note(CalibrationWarning(f"{failures} and were left out of the calibration."))
        return refits

    @cached_property
    def _seeds(self) -> list[np.random.SeedSequence]:
        """For the histories, and for the future counts."""
        return np.random.SeedSequence(self.seed).spawn(2)
