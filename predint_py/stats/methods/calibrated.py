"""The calibrated method: the algorithm of ../calibration.py as a forecast, with its warnings and tail probabilities."""

import math
import weakref
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Floats
from predint_py.errors import SparseHistoryWarning
from predint_py.messages import Message
from predint_py.stats import calibration, resampling
from predint_py.stats.calibration import SIGNS, Bound, Calibration, Coefficients
from predint_py.stats.methods import simple
from predint_py.stats.methods.forecast import ModelForecast
from predint_py.stats.models import traits
from predint_py.stats.models.proportions import SmallSizeError
from predint_py.stats.resampling import Refits
from predint_py.stats.sampling.numpy_source import EachAlone

_FUTURE_COUNTS_PER_PASS = 2**19
_MOST_REFITS = 2**22  # In memory over all strata. Each takes some 26 bytes.
_FEWEST_KEEPING = 8  # So many forecasts keep their refits, however large `nboot` is.
_FEWEST_TO_SORT = 30  # For fewer counts at one offset, counting the errors beyond each is faster than sorting them.

#: The forecasts that keep their refits, the oldest first. Others make theirs anew from their seed when needed.
_keeping_refits: deque[weakref.ref["Calibrated"]] = deque()


class Calibrated(ModelForecast):
    """Limits whose number of standard errors is set by resampling the fitted model."""

    explanation = (
        "The limits are bootstrap-calibrated prediction limits. The {model} model was fitted to the history. "
        "{nboot:,} histories and future counts were drawn from that fit, and each history was fitted again. Each limit "
        "lies as many standard errors from the expected count as were needed to cover the stated share of these future "
        "counts. Another seed moves a limit by about its Monte Carlo error."
    )

    _kept_refits: Refits | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_kept_refits"}

    @property
    def calibration(self) -> Calibration:
        return Calibration(self.model, self.estimates, self.history.offsets, self.options.nboot, self.seed)

    def bounds(self, offsets: Floats, expected: Floats, se: Floats, simultaneous: str | None) -> dict[str, Bound]:
        """Return the calibrated limits, and warn if resamples had to be left out for them."""
        simple.warn_of_no_width(self, se)
        if simultaneous or len(offsets) == 1:
            refits = self._refits(held=len(offsets))
            sides, coverages = self.options.sides, self.options.coverages
            one_trial = simultaneous == "within"
            with self._naming_small_sizes(offsets):
                bounds = self.calibration.bounds(refits, offsets, (expected, se), sides, coverages, one_trial)
        else:
            bounds = self._bounds_of_each_alone(offsets, expected, se)
        if any(bound.left_out for bound in bounds.values()):
            text = (
                "The history is too sparse: so many resamples have no standard error that a limit would be unbounded. "
                "It was calibrated on the other resamples and may be too narrow. Use {option.method:predictive}, or "
                "add history."
            )
            self.note(SparseHistoryWarning(Message("sparse-resamples", text)))
        return simple.admitting_a_count(bounds, self, offsets)

    def tails(self, values: Floats, offsets: Floats, simultaneous: str | None = None) -> tuple[Floats, Floats]:
        """Return the share of resamples whose error is at least as far out as each count's own.

        Where rounding or a tie would set that share at odds with the count's verdict, it is moved to agree.
        """
        counts, offsets = np.asarray(values, dtype=float), np.asarray(offsets, dtype=float)
        if not len(counts):
            return np.empty(0), np.empty(0)
        scores = simple.standard_scores(self, counts, offsets)
        below, above = np.empty((2, len(counts)))
        for rows, errors in self._errors_for_counts(offsets, simultaneous):
            below[rows] = self._share_as_far_out(errors, scores[rows], "lower")
            above[rows] = self._share_as_far_out(errors, scores[rows], "upper")
        return self.agreeing_with_limits(counts, offsets, simultaneous, below, above)

    def _errors_for_counts(self, offsets: Floats, simultaneous: str | None) -> Iterator[tuple[Any, Floats]]:
        """Yield the places of some counts, with the resampled errors that those counts are compared with."""
        if simultaneous:
            refits = self._refits(held=len(offsets))
            with self._naming_small_sizes(offsets):
                future = self.calibration.draw_future(np.sort(offsets), simultaneous == "within")
            yield slice(None), calibration.prediction_errors(refits, future, np.sort(offsets))
            return
        distinct, repeats = np.unique(offsets, return_counts=True)
        rows_by_offset = np.split(offsets.argsort(), repeats.cumsum()[:-1])
        yield from zip(rows_by_offset, self._errors_of_each_alone(distinct), strict=True)

    def _share_as_far_out(self, errors: Floats, scores: Floats, side: str) -> Floats:
        """Return (1 + the resamples that are as far out) / (1 + the resamples in use). The 1 is the count itself."""
        needed, distances = calibration.needed_coefficients(errors, side), SIGNS[side] * scores
        if np.count_nonzero(needed == np.inf) + 1 > min(self.options.shares) * (len(needed) + 1):
            needed = needed[np.isfinite(needed)]  # The limit at the highest level leaves those resamples out too.
        if len(distances) < _FEWEST_TO_SORT:
            nearer = np.array([np.count_nonzero(needed < distance) for distance in distances])
        else:
            nearer = np.sort(needed).searchsorted(distances)
        return 1 - nearer / (len(needed) + 1)

    # A shortcut for many offsets. It gives each the very limits that `Calibration.bounds` gives it alone, as a test
    # holds, and saves most of the time by drawing the future counts of many in one pass.

    def _bounds_of_each_alone(self, offsets: Floats, expected: Floats, se: Floats) -> dict[str, Bound]:
        """Return the pointwise limits of several offsets: steps 6 to 10, on the errors of each offset by itself."""
        coverages = self.options.coverages
        by_side: dict[str, list[Coefficients]] = {side: [] for side in self.options.sides}
        for errors in self._errors_of_each_alone(offsets):
            for side, coefficients in by_side.items():
                coefficients.append(calibration.coefficients(calibration.needed_coefficients(errors, side), coverages))
        bounds = {}
        for side, coefficients in by_side.items():
            q, mc_se, left_out = zip(*coefficients, strict=True)
            stacked = Coefficients(np.array(q), np.array(mc_se), any(left_out))
            bounds[side] = calibration.bound(expected, se, stacked, side)
        return bounds

    def _errors_of_each_alone(self, offsets: Floats) -> Iterator[Floats]:
        """Yield for each offset the errors of step 5, as they would be for that offset alone."""
        refits = self._refits(held=1)
        passes = min(math.ceil(len(offsets) * self.options.nboot / _FUTURE_COUNTS_PER_PASS), len(offsets))
        for part in np.array_split(offsets, passes):
            futures = self._futures_in_one_pass(refits, part)
            if futures is None:
                yield from self._errors_one_by_one(refits, part)
                continue
            # One offset's values fit into the processor's cache. A built-in model's answers need no checks.
            for offset, future in zip(part[:, None], futures.T, strict=True):
                se = calibration.standard_error(
                    self.model.variance(refits.params, offset), refits.rate_variance, offset
                )
                yield calibration.studentise(future, self.model.mean(refits.params, offset), se)[:, None]

    def _errors_one_by_one(self, refits: Refits, offsets: Floats) -> Iterator[Floats]:
        """Yield the same by steps 3 and 5 as they are written, for any model."""
        for alone in offsets[:, None]:
            with self._naming_small_sizes(alone):
                future = self.calibration.draw_future(alone)
            yield calibration.prediction_errors(refits, future, alone)

    def _futures_in_one_pass(self, refits: Refits, offsets: Floats) -> Floats | None:
        """Return a column of future counts for each offset, or None where they must be drawn one offset at a time."""
        if len(offsets) == 1 or not traits.is_ours(self.model) or not refits.all_fitted:
            return None
        source, nboot = EachAlone(resampling.seeds(self.seed).future), self.options.nboot
        try:
            return traits.sampler(self.model, self.estimates, offsets, source, nboot)(nboot)
        except SmallSizeError:
            return None  # One at a time, the first such size is named.

    # The refits, which every level and every offset share.

    def _refits(self, held: int) -> Refits:
        """Return the fits to all resamples. `held` is how many future counts of each the caller holds at a time.

        Only the latest forecasts keep their refits, so that many strata fit into memory.
        """
        arguments.check_workload(self.options.nboot, len(self.history.offsets), held=held)
        refits = self._kept_refits
        if refits is None:
            with self._naming_small_sizes(self.history.offsets, historical=True):
                refits = self.calibration.refit_resamples()
            for warning in resampling.check_failures(refits):
                self.note(warning)
            self._kept_refits = refits
            _keeping_refits.append(weakref.ref(self))
            _forget_old_refits(keep=max(_MOST_REFITS // self.options.nboot, _FEWEST_KEEPING))
        return refits

    @contextmanager
    def _naming_small_sizes(self, sizes: Floats, *, historical: bool = False) -> Iterator[None]:
        """Say which sizes are at fault, if the quasi-binomial model cannot draw counts for them."""
        try:
            yield
        except SmallSizeError:
            raise _too_small(sizes, self.estimates["phi"], historical=historical) from None


def _forget_old_refits(keep: int) -> None:
    """Take the refits from all but the latest forecasts."""
    with suppress(IndexError):  # Another thread was quicker.
        while len(_keeping_refits) > keep:
            oldest = _keeping_refits.popleft()()
            if oldest is not None:
                oldest._kept_refits = None


def _too_small(sizes: Floats, phi: float, *, historical: bool) -> SmallSizeError:
    """Return the refusal of sizes that are too small for the quasi-binomial model's dispersion."""
    others = int((sizes <= phi).sum()) - 1
    text = "A historical " if historical else "A new "
    text += "size of {size:g} cannot have the dispersion phi = {phi:.4g}"
    if others:
        text += ", nor can {others:,} more"
    text += (
        ": to be calibrated, the quasi-binomial model needs every size above phi. Use the beta-binomial model "
        "({option.model:beta-binomial}), or {option.method:predictive}."
    )
    error = SmallSizeError(Message("size-under-dispersion", text, size=float(sizes.min()), phi=phi, others=others))
    if historical:
        error.cluster = int(sizes.argmin())
    return error
