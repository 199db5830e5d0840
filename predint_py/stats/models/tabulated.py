"""Drawing a plugin's resamples from a table of its `log_pmf`, which is several times faster than most samplers.

The draws have the distribution of the model's own `sample`, as tests/stats/models/test_shortcuts.py checks.
"""

import numpy as np

from predint_py._typing import Draw, Floats, Params
from predint_py.stats.models import checked
from predint_py.stats.sampling.table import CountTable

# Another value for any of these changes some seeds' draws.
_DRAWS_PER_ENTRY = 20  # With fewer draws for each entry of the table, the model's own sampler is faster.
_MOST_ENTRIES = 2**20
_NEGLIGIBLE = 1e-9  # The probability that the last quarter of a table may have.
_LEAST_LOG = -700  # An impossible count gets this log-probability, so that the ratios of neighbours exist.


def table_sampler(
    model: checked.Named, params: Params, offsets: Floats, rng: np.random.Generator, total: int
) -> Draw | None:
    """Return a sampler for `total` samples, or None where a table that holds the whole tail would not save time."""
    distinct_offsets, row_of_cluster = np.unique(offsets, return_inverse=True)
    most_entries = min(total * len(offsets) // _DRAWS_PER_ENTRY, _MOST_ENTRIES)
    log_pmf = _tabulate(model, checked.batch_of_one(params), distinct_offsets, most_entries)
    if log_pmf is None:
        return None
    table = CountTable(np.diff(log_pmf), np.zeros(len(distinct_offsets)), row_of_cluster, total)
    return lambda size: table.draw(rng, size)


def _tabulate(model: checked.Named, batch: Params, offsets: Floats, most_entries: int) -> Floats | None:
    """Return the log-probabilities of the counts from 0 up, with a row for each of these rising offsets.

    The table at first ends a good 12 standard deviations past the largest mean. It is doubled until it holds the whole
    tail: its last quarter has next to no probability, and each row sums to about 1. The result is None if that takes
    more than `most_entries`, or if `log_pmf` gives NaN.
    """
    mean = checked.moment(model, "mean", batch, offsets[-1:]).item()
    variance = checked.moment(model, "variance", batch, offsets[-1:]).item()
    width = int(mean + 12 * variance**0.5) + 16
    while width * len(offsets) <= most_entries:
        counts = np.tile(np.arange(float(width)), len(offsets))
        with np.errstate(all="ignore"):
            log_pmf = checked.log_pmf(model, batch, counts, offsets.repeat(width)).reshape(-1, width)
            log_pmf = np.maximum(log_pmf, _LEAST_LOG)
        pmf = np.exp(log_pmf)
        if np.isnan(pmf).any():
            return None
        in_last_quarter = pmf[:, -width // 4 :].sum(axis=1)
        if in_last_quarter.max() < _NEGLIGIBLE and np.allclose(pmf.sum(axis=1), 1, atol=0.01):
            return log_pmf
        width *= 2
    return None
