"""The call of predint's function that corresponds to a user's history."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from predint_py import _arguments as arguments
from predint_py._typing import Floats
from predint_py.compat.data_tables import COUNTS, FORMATS
from predint_py.compat.interval_numbers import ADJUST
from predint_py.stats.methods.forecast import Method
from predint_py.stats.sampling.r_stream import RStream, seed_of
from predint_py.validation.case import Case
from predint_py.validation.predint.answers import FUNCTIONS


@dataclass(frozen=True)
class Asked:
    """The options of `validate` that say which limits are wanted."""

    model: str | None = None
    method: str | None = None
    new_offset: Any = None
    level: float = 0.95
    side: str = "both"
    simultaneous: str = "within"
    algorithm: str = "MS22mod"
    nboot: int = 10_000
    seed: int = 1

    def changed(self) -> dict[str, Any]:
        """Return the options that differ from their defaults."""
        defaults = asdict(Asked())
        return {name: value for name, value in vars(self).items() if not np.array_equal(value, defaults[name])}


def function_for(endpoint: str, model: str, method: Method) -> str | None:
    """Return the name of predint's function for such limits, or None if it has none. All its functions resample."""
    if not method.needs_seed:
        return None
    return FUNCTIONS.get(endpoint, {}).get(model)


def case_for(name: str, function: str, endpoint: str, counts: Floats, offsets: Floats, asked: Asked) -> Case:
    """Return the call for one history. R gets only the numbers, under the column names of predint's samplers."""
    table_format = FORMATS[endpoint]
    new_offset = asked.new_offset
    if new_offset is None:
        new_offset = np.sort(offsets)[len(offsets) // 2]  # The median, or the larger of the two middle ones.
    call = {
        "histdat": {"table": table_format.table(counts, offsets).astype(float).to_dict("list")},
        f"new{table_format.word}": table_format.exposures("new_offset", new_offset).tolist(),
        "alternative": asked.side,
        "alpha": round(1 - asked.level, 12),  # Unrounded, 1 - 0.95 is not quite 0.05.
        "nboot": arguments.resamples(asked.nboot),
        "algorithm": arguments.choice("algorithm", asked.algorithm, ("MS22", "MS22mod")),
    }
    # predint draws several future proportions independently, and has no `adjust` for them.
    if table_format is COUNTS:
        call["adjust"] = arguments.choice("simultaneous", asked.simultaneous, ADJUST)
    return Case(name, function, call, seed=seed_of(RStream(asked.seed)))
