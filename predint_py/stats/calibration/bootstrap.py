"""The bootstrap loop: resample, refit, and studentise the errors of prediction."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, reduce

import numpy as np

from predint_py._typing import Array, Draw, Floats, Params
from predint_py.errors import PluginError
from predint_py.messages import Message
from predint_py.stats.models import checked, traits
from predint_py.stats.models.base import Model
from predint_py.stats.sampling.numpy_source import NumpySource
from predint_py.stats.sampling.source import Source

# Batches depend on the design alone, so one seed gives one result on every machine.
_BATCH_VALUES = 500_000
_BATCH_ROWS = (256, 5000)
_MAX_BATCH_VALUES = 2**22


@cache
def _keep_freed_memory() -> None:
    """Make glibc keep freed memory, which saves up to a fifth of the time of a calibration.

    glibc hands freed memory back to the system unless it has once freed a larger block. This block is never written to,
    and so costs nothing.
    """
    np.empty(2**24, np.uint8)


def refit_in_batches(draw: Draw, fit: Callable[[Floats], Params], nboot: int, width: int) -> dict[str, Array]:
    """Draw and fit `nboot` samples of `width` values each, holding only one batch of them at a time."""
    _keep_freed_memory()
    rows = min(max(_BATCH_VALUES // width, _BATCH_ROWS[0]), _BATCH_ROWS[1], max(_MAX_BATCH_VALUES // width, 1))
    batches = [fit(draw(min(rows, nboot - done))) for done in range(0, nboot, rows)]
    return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}


def predict(model: Model, params: Params, rate_variance: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """Return the expected counts and their standard errors of prediction, each of shape (fits, offsets)."""
    variance = checked.moment(model, "variance", params, offsets) + rate_variance[:, None] * offsets**2
    return checked.moment(model, "mean", params, offsets), np.sqrt(variance)


def predict_one(model: Model, params: Params, history: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """Return what `predict` does, for the single fit to a history with the offsets `history`."""
    batch = {name: np.array([value]) for name, value in params.items()}
    centre, se = predict(model, batch, checked.rate_variance(model, batch, history), offsets)
    return centre[0], se[0]


def studentise(future: Floats, centre: Floats, se: Floats) -> Floats:
    """Return ``(future - centre) / se``. Without a standard error, a miss is infinite and a hit is NaN."""
    errors = future - centre
    if se.min(initial=1) > 0:
        errors /= se
        return errors
    hit = (se == 0) & (np.abs(errors) <= 1e-9 * np.abs(centre))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(hit, np.nan, errors / se)


def toward(errors: Floats, side: str) -> Floats:
    """Return the coefficient at which a limit on this side just reaches each future value.

    An exact hit without a standard error is covered by any coefficient, and so gets minus infinity.
    """
    signed = errors if side == "upper" else -errors
    return np.fmax(signed, -np.inf) if np.isnan(signed.max(initial=0)) else signed


def worst(errors: Floats, side: str) -> Floats:
    """Return for each resample the coefficient at which a limit on this side reaches all its future values."""
    signed = errors if side == "upper" else {"lower": np.negative, "both": np.absolute}[side](errors)
    largest: Floats = signed[:, 0] if signed.shape[1] == 1 else np.fmax.reduce(signed, axis=1)
    return np.fmax(largest, -np.inf) if np.isnan(largest.max(initial=0)) else largest


@dataclass(frozen=True)
class Refits:
    """The fits to all resamples. Every level and every future offset can share them."""

    model: Model
    params: dict[str, Floats]  # of the fitted resamples only
    rate_variance: Floats
    fitted: Array
    empty: Array  # without events, and so with a prediction of exactly 0, where the model declined to fit

    @property
    def failed(self) -> int:
        """The number of resamples that have events and could not be fitted."""
        return int(np.count_nonzero(~(self.fitted | self.empty)))

    def errors(self, future: Floats, offsets: Floats) -> Floats:
        """Return the studentised errors of `future`, shape (nboot, offsets), less the rows whose refit failed."""
        centre, se = predict(self.model, self.params, self.rate_variance, offsets)
        if len(centre) == len(future):
            return studentise(future, centre, se)
        after_empty = np.where(future[self.empty] > 0, np.inf, np.nan)
        return np.vstack([studentise(future[self.fitted], centre, se), after_empty])

    def errors_by_offset(self, future: Floats, offsets: Floats) -> Floats:
        """Return ``errors(future, offsets).T``, with each offset's values side by side in memory."""
        model, column = self.model, offsets[:, None]
        if len(self.rate_variance) < len(future) or not traits.is_ours(model):
            return np.array([self.errors(future[:, [place]], own)[:, 0] for place, own in enumerate(column)])
        variance = model.variance(self.params, column)
        variance += self.rate_variance * column**2
        return studentise(future.T, model.mean(self.params, column), np.sqrt(variance, out=variance))


def refit(model: Model, params: Params, offsets: Floats, nboot: int, source: Source) -> Refits:
    """Draw `nboot` histories from the fitted model, and fit it to each."""

    def fit(counts: Floats) -> Params:
        fits = checked.fits(model, counts, offsets)
        fitted = reduce(np.logical_and, map(np.isfinite, fits.values()))
        empty, variance = np.zeros(len(counts), bool), np.empty(0)
        if not fitted.all():
            empty[~fitted] = ~counts[~fitted].any(axis=1)
            fits = {name: values[fitted] for name, values in fits.items()}
        if fitted.any():
            variance = checked.rate_variance(model, fits, offsets)
        if fits.keys() != params.keys():
            text = "The fits of {model} do not all have the parameters {names}."
            raise PluginError(Message("plugin-parameters", text, model=traits.label(model), names=", ".join(params)))
        return {**fits, " variance": variance, " fitted": fitted, " empty": empty}

    if isinstance(source, NumpySource) and traits.is_ours(model):  # plugins are promised doubles
        source = NumpySource(source.generator, narrow=True)
    result = refit_in_batches(traits.sampler(model, params, offsets, source, nboot), fit, nboot, len(offsets))
    variance, fitted, empty = (result.pop(name) for name in (" variance", " fitted", " empty"))
    return Refits(model, result, variance, fitted, empty)
