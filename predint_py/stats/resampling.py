"""Steps 2 and 4 of the calibration in `calibration.py`: drawing resamples and fitting the model to each.

`draw_and_refit` does so in batches, which keeps the memory bounded. Each batch is drawn by the model's sampler, which
for the paper's models is `GammaPoisson._sampler`, and fitted by `Model.fit`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from predint_py._typing import Array, Draw, Floats, Params
from predint_py.errors import CalibrationWarning, FitError, PluginError
from predint_py.messages import Message
from predint_py.stats.models import checked, traits
from predint_py.stats.models.base import Model
from predint_py.stats.sampling.numpy_source import NumpySource
from predint_py.stats.sampling.source import Source

#: If more of the refits fail, those that are left no longer stand for the resamples.
MAX_FAILED_SHARE = 0.1

# The size of a batch depends on the design alone, so one seed gives one result on every machine. Another value for any
# of these changes what a seed means.
_USUAL_BATCH_VALUES = 500_000
_FEWEST_BATCH_ROWS, _MOST_BATCH_ROWS = 256, 5000
_MOST_BATCH_VALUES = 2**22


class Seeds(NamedTuple):
    """Two independent streams from one seed.

    Every request starts the future's stream anew, so an offset's limits do not depend on which others are asked for.
    """

    histories: np.random.SeedSequence
    future: np.random.SeedSequence


@lru_cache(maxsize=16)
def seeds(seed: int) -> Seeds:
    """Return the streams for the resampled histories and for the future values."""
    return Seeds(*np.random.SeedSequence(seed).spawn(2))


@dataclass(frozen=True)
class Refits:
    """The model's fits to the resampled histories. Every level and every new offset can share them.

    A built-in model fits every resample. A plugin may decline one, which is "empty" if it has no events, and has
    "failed" otherwise.
    """

    model: Model
    params: dict[str, Floats]  # Of the fitted resamples only, as is the next.
    rate_variance: Floats  # The variance of each fit's estimated rate, var_b(lambda), which step 5 needs.
    fitted: Array  # For each resample, whether it has a fit.
    empty: Array

    @cached_property
    def failed(self) -> int:
        """The number of resamples that have events and could not be fitted."""
        return int(np.count_nonzero(~(self.fitted | self.empty)))

    @property
    def all_fitted(self) -> bool:
        return len(self.rate_variance) == len(self.fitted)


def draw_and_refit(model: Model, estimates: Params, offsets: Floats, nboot: int, source: Source) -> Refits:
    """Draw `nboot` histories from the fitted model, and fit the model to each. One batch is held at a time."""
    if isinstance(source, NumpySource) and traits.is_ours(model):
        source = NumpySource(source.generator, narrow=True)  # Only a plugin is promised doubles.
    return refit_draws(model, estimates, offsets, nboot, traits.sampler(model, estimates, offsets, source, nboot))


def refit_draws(model: Model, estimates: Params, offsets: Floats, nboot: int, draw: Draw) -> Refits:
    """Fit the model to `nboot` histories from the sampler `draw`. Each fit must have the parameters of `estimates`."""
    batches = []
    for size in batch_sizes(nboot, len(offsets)):
        batch = _refit(model, draw(size), offsets)
        if batch.params.keys() != estimates.keys():
            text = "The fits of {model} do not all have the parameters {names}."
            raise PluginError(Message("plugin-parameters", text, model=traits.label(model), names=", ".join(estimates)))
        batches.append(batch)
    return Refits(
        model,
        params=_joined([batch.params for batch in batches]),
        rate_variance=np.concatenate([batch.rate_variance for batch in batches]),
        fitted=np.concatenate([batch.fitted for batch in batches]),
        empty=np.concatenate([batch.empty for batch in batches]),
    )


def check_failures(refits: Refits) -> list[CalibrationWarning]:
    """Return the warning of resamples that could not be fitted, if there are any. Refuse if they are too many."""
    if not refits.failed:
        return []
    nboot = len(refits.fitted)
    failures = "{failed:,} of {nboot:,} refits of {model} failed"
    fields = {"failed": refits.failed, "nboot": nboot, "model": traits.label(refits.model)}
    if refits.failed > MAX_FAILED_SHARE * nboot:
        text = failures + ", which is over the limit of {most:.0%}. Use another model."
        raise FitError(Message("too-many-failed-refits", text, most=MAX_FAILED_SHARE, **fields))
    text = failures + " and were left out of the calibration."
    return [CalibrationWarning(Message("failed-refits", text, **fields))]


def _refit(model: Model, histories: Floats, offsets: Floats) -> Refits:
    """Fit the model to each row of `histories`. A row whose estimates are not all finite has no fit."""
    params = checked.fits(model, histories, offsets)
    fitted = np.ones(len(histories), bool)
    for values in params.values():
        fitted &= np.isfinite(values)
    empty = np.zeros(len(histories), bool)
    if not fitted.all():
        empty[~fitted] = ~histories[~fitted].any(axis=1)
        params = {name: values[fitted] for name, values in params.items()}
    rate_variance = np.empty(0)
    if fitted.any():
        rate_variance = checked.rate_variance(model, params, offsets)
    return Refits(model, params, rate_variance, fitted, empty)


def refit_in_batches(draw: Draw, fit: Callable[[Floats], Params], nboot: int, width: int) -> dict[str, Array]:
    """Draw `nboot` samples of `width` values each, and return what `fit` gives for them. It serves mixed models."""
    return _joined([fit(draw(size)) for size in batch_sizes(nboot, width)])


def batch_sizes(nboot: int, width: int) -> list[int]:
    """Return the number of resamples in each batch, for resamples of `width` values."""
    _keep_freed_memory()
    rows = min(max(_USUAL_BATCH_VALUES // width, _FEWEST_BATCH_ROWS), _MOST_BATCH_ROWS)
    rows = min(rows, max(_MOST_BATCH_VALUES // width, 1))
    return [min(rows, nboot - done) for done in range(0, nboot, rows)]


def _joined(batches: Sequence[Params]) -> dict[str, Array]:
    """Return each parameter's values from all batches."""
    joined = {}
    for name in batches[0]:
        joined[name] = np.concatenate([batch[name] for batch in batches])
    return joined


@cache
def _keep_freed_memory() -> None:
    """Make glibc keep freed memory from one batch to the next, which saves up to a fifth of a calibration's time.

    glibc hands freed memory back to the system unless it has once freed a larger block. This block is never written to,
    and so costs nothing.
    """
    np.empty(2**24, np.uint8)
