"""Type aliases shared by the whole package."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.float64]

#: A model's parameters by name: numbers for one fit, arrays for a batch of fits.
Params: TypeAlias = Mapping[str, Any]

#: A function that draws so many further samples. It returns an array of shape (samples, clusters).
Draw: TypeAlias = Callable[[int], Floats]

#: A function that is told how many steps are done, and how many there are in all.
Progress: TypeAlias = Callable[[int, int], None]
