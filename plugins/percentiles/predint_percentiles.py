"""The limits that most laboratories use: the percentiles of the historical results, or their range."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

import predint_py as pi

Floats = NDArray[np.float64]


def percentiles(values: Floats, offsets: Floats, new_offset: float, share: float, kind: str) -> Floats:
    """Return the quantiles at `share` and at 1 - `share`.

    They are interpolated between neighbouring results, by definition 7 of Hyndman and Fan (1996). That is the default
    of R's `quantile`, and Excel's PERCENTILE.
    """
    return np.asarray(np.quantile(_at_new_offset(values, offsets, new_offset, kind), [share, 1 - share]))


def history_range(values: Floats, offsets: Floats, new_offset: float, kind: str) -> tuple[float, float]:
    """Return the lowest and the highest result. They do not depend on a level.

    A new continuous value is equally likely to take any of the H + 1 places among H historical ones. Two of those
    places are outside, so the range covers (H - 1) / (H + 1).
    """
    results = _at_new_offset(values, offsets, new_offset, kind)
    return results.min(), results.max()


def _at_new_offset(values: Floats, offsets: Floats, new_offset: float, kind: str) -> Floats:
    """Return what each historical count would be at the new offset, at the same rate. A mean stays as it is."""
    if kind == "measurement":
        return values
    return values * new_offset / offsets


@pi.hookimpl
def register_methods(register: Callable[[Any], None]) -> None:
    about_percentiles = "The percentiles of the historical results, or of their rates, by linear interpolation."
    about_range = "The lowest and the highest of the historical results, or of their rates."
    register(pi.method_from_function("percentiles", percentiles, description=about_percentiles))
    register(pi.method_from_function("range", history_range, description=about_range))
