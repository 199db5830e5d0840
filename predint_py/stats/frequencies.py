"""How often each count occurs in a history, and how often it would under the fitted model: the data of a rootogram.

The model's side comes from histories that are drawn from the fit, with the history's own offsets. That serves any model
and counts of any size. The draws have a fixed seed, so the same fit always gives the same frequencies.
"""

import math
from typing import NamedTuple

import numpy as np

from predint_py._typing import Floats, Params
from predint_py.stats.models import checked
from predint_py.stats.models.base import Model

#: The least share of the model's histories in which a bin's frequency lies within its band.
BAND_LEVEL = 0.95

_SEED = 0
# Histories are drawn until they hold so many counts, but their number stays within these bounds.
_COUNTS_TO_DRAW = 400_000
_FEWEST_HISTORIES, _MOST_HISTORIES = 400, 10_000

_FEWEST_BINS, _MOST_BINS = 15, 30
_BINS_PER_ROOT = 3  # Between those bounds, H clusters get up to 3 sqrt(H) bins.
_MODEL_RANGE = (0.001, 0.995)  # The bins reach at least to these quantiles of the model's counts.


class Frequencies(NamedTuple):
    """Numbers of clusters by their count. Each array has an entry for each bin."""

    highest: Floats  # A bin holds the `width` counts up to this one. The last bin also holds all counts above it.
    width: int
    observed: Floats
    expected: Floats
    lower: Floats  # The band.
    upper: Floats


def frequencies(model: Model, params: Params, counts: Floats, offsets: Floats) -> Frequencies:
    """Return the observed and the expected frequencies of a history's counts, with a band for each.

    The expected frequency of bin j is the sum over the clusters of P(Y_h in bin j) (Kleiber and Zeileis 2016). Its band
    runs from the 2.5 % to the 97.5 % quantile of the frequency. So it is for one bin at a time, and takes the fit as
    true. Frequencies are whole numbers, and a fit follows its history, so the band holds more often than it states.
    """
    offsets = np.sort(offsets)  # The draws then do not depend on the order of the clusters.
    rng = np.random.default_rng(_SEED)
    per_batch = min(math.ceil(_COUNTS_TO_DRAW / len(offsets)), _MOST_HISTORIES)
    draws = checked.draws(model, "sample", params, offsets, per_batch, rng)
    highest, width = _bins(counts, draws)
    batches = [_tally(draws, highest, width)]
    while len(batches) * per_batch < _FEWEST_HISTORIES:
        draws = checked.draws(model, "sample", params, offsets, per_batch, rng)
        batches.append(_tally(draws, highest, width))
    drawn = np.vstack(batches)

    tail = (1 - BAND_LEVEL) / 2
    return Frequencies(
        highest,
        width,
        observed=_tally(counts[None], highest, width)[0],
        expected=drawn.mean(axis=0),
        lower=np.quantile(drawn, tail, axis=0, method="lower"),
        upper=np.quantile(drawn, 1 - tail, axis=0, method="higher"),
    )


def _bins(counts: Floats, draws: Floats) -> tuple[Floats, int]:
    """Return the highest count of each bin, and the bins' width.

    The bins span the history and nearly all of the model's counts. Only a count far above the rest is left to the last
    bin, so that it does not squeeze the others together. Up to 30 different counts get a bin each. Wider bins end at
    multiples of a round width, which leaves the zeros a bin of their own.
    """
    model_low, model_high = np.quantile(draws, _MODEL_RANGE, method="nearest")
    first_decile, last_decile = np.quantile(counts, [0.1, 0.9])
    far_above = last_decile + 2 * (last_decile - first_decile)
    low = min(model_low, counts.min())
    high = max(model_high, min(counts.max(), far_above), low + 1)
    width = 1
    if high - low >= _MOST_BINS:
        most_bins = np.clip(_BINS_PER_ROOT * math.sqrt(len(counts)), _FEWEST_BINS, _MOST_BINS)
        width = _round_width((high - low) / most_bins)
    return width * np.arange(math.ceil(low / width), math.ceil(high / width) + 1.0), width


def _round_width(least: float) -> int:
    """Return the smallest of 1, 2, 3, 5, 10, 20, 30, 50 and so on that is at least `least`, which is 1 or more."""
    power: int = 10 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 3, 5, 10) if factor * power >= least)


def _tally(histories: Floats, highest: Floats, width: int) -> Floats:
    """Return for each row of counts how many lie in each bin. A count under the first bin lies in none."""
    bins = len(highest)
    place = np.minimum(np.ceil((histories - highest[0]) / width), bins - 1).astype(int)
    cells = np.arange(len(histories))[:, None] * bins + place
    return np.bincount(cells[place >= 0], minlength=len(histories) * bins).reshape(-1, bins).astype(float)
