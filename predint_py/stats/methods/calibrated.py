"""Bootstrap-calibrated limits (Menssen et al. 2025, section 3.3)."""

import math
import weakref
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Draw, Floats
from predint_py.errors import CalibrationWarning, FitError, SparseHistoryWarning
from predint_py.messages import Message, message_of
from predint_py.stats.calibration import bootstrap
from predint_py.stats.calibration.coefficient import Coefficient, coefficient_of_rows
from predint_py.stats.methods.base import Limit
from predint_py.stats.methods.simple import Simple, standardise
from predint_py.stats.methods.usable import TooSparseError
from predint_py.stats.models import checked, traits
from predint_py.stats.models.quasi_binomial import SmallSizeError
from predint_py.stats.sampling.numpy_source import EachAlone, NumpySource

MAX_FAILED_SHARE = 0.1
_FUTURES_PER_PASS = 2**19  # future counts in one pass
_MOST_REFITS = 2**22  # refits in memory over all strata, of some 26 bytes each
_FEWEST_KEEPING = 8
_WORTH_SORTING = 30  # counts at one offset
_TOO_SPARSE = Message(
    "sparse-resamples",
    "The history is too sparse: so many resamples have no standard error that a limit would be unbounded. It was "
    "calibrated on the other resamples and may be too narrow. Use {option.method:predictive}, or add history.",
)


#: The estimators that keep their refits, the oldest first. Others make theirs anew from their seed when needed.
_keeping_refits: deque[weakref.ref["Calibrated"]] = deque()


class Calibrated(Simple):
    """Limits whose number of standard errors is set by resampling the fitted model."""

    _held: bootstrap.Refits | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_held"}

    def pointwise(self, offsets: Sequence[float]) -> list[list[Limit]]:
        new = np.array(offsets, dtype=float)
        return self._limits(new, partial(self._each, new)) if len(new) else []

    def _each(self, new: Floats, sides: Sequence[str]) -> list[list[list[Coefficient]]]:
        """Return the coefficients of each offset on its own, by offset, then side, then level."""
        found: list[list[list[Coefficient]]] = []
        for errors in self._errors_alone(new):
            found += map(list, zip(*(self._of_rows(bootstrap.toward(errors, side)) for side in sides), strict=True))
        return found

    def trial_tails(self, counts: Floats, offsets: Floats, simultaneous: str | None) -> tuple[Floats, Floats]:
        """Return the share of resamples whose studentised error is as far out. The count itself stands for one more."""
        counts, offsets = np.asarray(counts, dtype=float), np.asarray(offsets, dtype=float)
        if not len(counts):
            return np.empty(0), np.empty(0)
        scores, tails = standardise(counts, *self.predict_each(offsets)), np.empty((2, len(counts)))
        if simultaneous:
            members, each = [np.arange(len(counts))], iter([self._errors(np.sort(offsets), simultaneous)])
        else:
            distinct, repeats = np.unique(offsets, return_counts=True)
            members = np.split(offsets.argsort(), repeats.cumsum()[:-1])
            each = (row[:, None] for errors in self._errors_alone(distinct) for row in errors)
        for rows, errors in zip(members, each, strict=True):
            for tail, side, sign in zip(tails, ("lower", "upper"), (-1, 1), strict=True):
                tail[rows] = self._share_beyond(bootstrap.worst(errors, side), sign * scores[rows])
        return self.agreeing(counts, offsets, simultaneous, *tails)

    def _share_beyond(self, worst: Floats, scores: Floats) -> Floats:
        """Return for each score the share of resampled errors that reach it."""
        if np.count_nonzero(worst == np.inf) + 1 > min(self.options.shares) * (len(worst) + 1):
            worst = worst[np.isfinite(worst)]  # as for the limit
        few = len(scores) < _WORTH_SORTING
        under = np.array([np.count_nonzero(worst < x) for x in scores]) if few else np.sort(worst).searchsorted(scores)
        return 1 - under / (len(worst) + 1)

    def coefficients(self, new: Floats, simultaneous: str | None, sides: Sequence[str]) -> list[list[Coefficient]]:
        errors = self._errors(np.sort(new), simultaneous)
        return [self._of_rows(bootstrap.worst(errors, side)[None])[0] for side in sides]

    def _of_rows(self, errors: Floats) -> list[list[Coefficient]]:
        """Return the coefficient of each row of errors at every level."""
        try:
            found = [coefficient_of_rows(errors, coverage) for coverage in self.options.coverages]
        except FitError as error:
            raise TooSparseError(message_of(error)) from None
        return [self._nested(own) for own in zip(*found, strict=True)]

    def _nested(self, coefficients: Sequence[Coefficient]) -> list[Coefficient]:
        """Return coefficients that rise with the level, and warn if resamples had to be left out."""
        if not any(q.dropped for q in coefficients):
            return list(coefficients)
        self.note(SparseHistoryWarning(_TOO_SPARSE))
        # Leaving resamples out at a high level only could put its limit inside that of a lower level.
        found = dict(zip(self.options.coverages, coefficients, strict=True))
        return [max(q for lower, q in found.items() if lower <= coverage) for coverage in found]

    def _errors(self, new: Floats, simultaneous: str | None) -> Floats:
        """Return the studentised errors of one future trial for each resample, shape (resamples, offsets)."""
        arguments.check_workload(self.options.nboot, len(self.offsets), held=len(new))
        return self._refits.errors(self._future(new, simultaneous)(self.options.nboot), new)

    def _errors_alone(self, new: Floats) -> Iterator[Floats]:
        """Yield blocks with a row of errors for each offset. Taking several offsets at once saves most of the calls."""
        refits = self._refits
        for part in np.array_split(new, min(math.ceil(len(new) * self.options.nboot / _FUTURES_PER_PASS), len(new))):
            yield refits.errors_by_offset(self._futures_alone(part), part)

    def _futures_alone(self, new: Floats) -> Floats:
        """Return what `_future` draws for each offset alone, shape (nboot, offsets)."""
        assert self.model is not None
        nboot = self.options.nboot
        if len(new) > 1 and traits.is_ours(self.model):
            with suppress(SmallSizeError):  # the first such size is named below
                return traits.sampler(self.model, self.estimates, new, EachAlone(self._seeds[1]), nboot)(nboot)
        return np.hstack([self._future(offset, None)(nboot) for offset in new[:, None]])

    def _future(self, new: Floats, simultaneous: str | None) -> Draw:
        """Return a sampler of future counts at these offsets."""
        assert self.model is not None
        # Every offset starts from the same stream, so its limits do not depend on which others are asked for.
        rng = np.random.default_rng(self._seeds[1])
        try:
            if simultaneous == "within":
                future = checked.draws(self.model, "sample_within", self.estimates, new, self.options.nboot, rng)
                return lambda size: future
            return traits.sampler(self.model, self.estimates, new, NumpySource(rng), self.options.nboot)
        except SmallSizeError:
            raise _too_small(new, self.estimates["phi"], historical=False) from None

    @property
    def _refits(self) -> bootstrap.Refits:
        """The fits to all resamples. Only the latest estimators keep theirs, so that many strata fit into memory."""
        if (refits := self._held) is None:
            refits = self._held = self._refit()
            _keeping_refits.append(weakref.ref(self))
            with suppress(IndexError):  # another thread was quicker
                while len(_keeping_refits) > max(_MOST_REFITS // self.options.nboot, _FEWEST_KEEPING):
                    if oldest := _keeping_refits.popleft()():
                        oldest._held = None
        return refits

    def _refit(self) -> bootstrap.Refits:
        """Resample and refit the history, and report the refits that failed."""
        assert self.model is not None
        nboot = self.options.nboot
        arguments.check_workload(nboot, len(self.offsets))
        source = NumpySource(np.random.default_rng(self._seeds[0]))
        try:
            refits = bootstrap.refit(self.model, self.estimates, self.offsets, nboot, source)
        except SmallSizeError:
            raise _too_small(self.offsets, self.estimates["phi"], historical=True) from None
        failures = "{failed:,} of {nboot:,} refits of {model} failed"
        fields = {"failed": refits.failed, "nboot": nboot, "model": traits.label(self.model)}
        if refits.failed > MAX_FAILED_SHARE * nboot:
            text = failures + ", which is over the limit of {most:.0%}. Use another model."
            raise FitError(Message("too-many-failed-refits", text, most=MAX_FAILED_SHARE, **fields))
        if refits.failed:
            text = failures + " and were left out of the calibration."
            self.note(CalibrationWarning(Message("failed-refits", text, **fields)))
        return refits

    @cached_property
    def _seeds(self) -> list[np.random.SeedSequence]:
        """Two independent seeds: one for the resampled histories, and one for the future counts."""
        return np.random.SeedSequence(self.seed).spawn(2)


def _too_small(sizes: Floats, phi: float, *, historical: bool) -> SmallSizeError:
    """Return the refusal of sizes that are too small for the quasi-binomial model's dispersion."""
    others = int((sizes <= phi).sum()) - 1
    text = (
        f"A {'historical' if historical else 'new'} "
        + "size of {size:g} cannot have the dispersion phi = {phi:.4g}"
        + (", nor can {others:,} more" if others else "")
        + ": to be calibrated, the quasi-binomial model needs every size above phi. Use the beta-binomial model "
        "({option.model:beta-binomial}), or {option.method:predictive}."
    )
    error = SmallSizeError(Message("size-under-dispersion", text, size=float(sizes.min()), phi=phi, others=others))
    error.cluster = int(sizes.argmin()) if historical else None
    return error
