"""Type aliases shared by the whole package."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.float64]

#: A model's parameters by name: numbers for one fit, arrays for a batch of fits.
Params: TypeAlias = Mapping[str, Any]

#: Draws that many further samples, shape (samples, clusters).
Draw: TypeAlias = Callable[[int], Floats]

#: Told the number of steps done and the number there are.
Progress: TypeAlias = Callable[[int, int], None]
