"""Drawing a plugin's resamples from a table of its `log_pmf`, which is several times faster than most samplers."""

from functools import partial

import numpy as np

from predint_py._typing import Draw, Floats, Params
from predint_py.stats.models import checked
from predint_py.stats.sampling.table import CountTable

# Another value for any of these changes some seeds' draws.
_DRAWS_PER_ENTRY = 20  # With fewer draws for each entry of the table, the model's own sampler is faster.
_MOST_ENTRIES = 2**20
_NEGLIGIBLE = 1e-9  # The probability that the last quarter of a table may have.


def table_sampler(
    model: checked.Named, params: Params, offsets: Floats, rng: np.random.Generator, total: int
) -> Draw | None:
    """Return a sampler for `total` samples, or None where a table that holds the whole tail would not save time."""
    distinct, rows = np.unique(offsets, return_inverse=True)
    batch = {name: np.array([value]) for name, value in params.items()}
    mean, variance = (checked.moment(model, name, batch, distinct[-1:]).item() for name in ("mean", "variance"))
    width = int(mean + 12 * variance**0.5) + 16
    while width * len(distinct) <= min(total * len(offsets) // _DRAWS_PER_ENTRY, _MOST_ENTRIES):
        counts, at = np.tile(np.arange(float(width)), len(distinct)), distinct.repeat(width)
        with np.errstate(all="ignore"):
            log_pmf = np.maximum(checked.log_pmf(model, batch, counts, at).reshape(-1, width), -700)
        pmf = np.exp(log_pmf)
        if np.isnan(pmf).any():
            break
        if pmf[:, -width // 4 :].sum(axis=1).max() < _NEGLIGIBLE and np.allclose(pmf.sum(axis=1), 1, atol=0.01):
            return partial(CountTable(np.diff(log_pmf), np.zeros(len(distinct)), rows, total).draw, rng)
        width *= 2
    return None
