"""A call that both languages can make, as plain data, and the quantities that answer it."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

#: Quantities by name, each a list of numbers or of words. Every answer has an "outcome".
Answer: TypeAlias = dict[str, list[Any]]

#: The "outcome" of a call that is refused. Any other call has the outcome ["result"].
REFUSED = ["error"]
#: JSON cannot hold infinity, so this stands for it in an answer, as at the open end of a range.
INFINITE = 1e300


@dataclass(frozen=True)
class Case:
    """One call. The recordings store its fields by name.

    An argument is a number, a word, a list of those, or a dict whose key says what it stands for, such as a "table".
    """

    name: str
    function: str
    arguments: dict[str, Any]
    seed: int = 1
    #: The name of the `Cause` for which we differ from R on purpose, in a case that is there to show it.
    intended: str = ""


def table(**columns: Any) -> dict[str, Any]:
    """Return columns as an argument of a case."""
    return {"table": {name: np.asarray(values).tolist() for name, values in columns.items()}}
