"""What a column's name suggests. That is a reason to ask or to warn, and never one to use the column."""

import re
from typing import Any

from predint_py.tables.names import plain_name

_EXPOSURE = re.compile(
    r"(?:(?:n|no|nr|num|number|anzahl|total)\.?(?: of)? ?|\w+[ -](?=days|years|hours)|# ?)?"
    r"(?:n|size|offset|exposure|denominator|plates|platten|plaques|boîtes|placas|dishes|schalen|wells|flasks|slides|"
    r"replicates|cultures|cells|zellen|animals|tiere|eggs|patients|trials|days|years|hours|at risk|examined|scored)"
    r"(?: (?:counted|scored|used|examined|read|at risk))?(?: ?\(n\))?"
)
_LABEL = re.compile(
    r"\b(?:id|no|nr|dos\w+|conc\w*|konz\w*|age|year|jahr|month|week|day|quarter|lot|batch|charge|group|gruppe|run|"
    r"trial|study|studie|experiment|versuch|assay|lab|site|ward|code|operator|passage|\w?g|µg|ml)\b"
)


def is_label(name: Any) -> bool:
    """Whether numbers under this name tell rows apart, and count nothing."""
    return bool(_LABEL.search(plain_name(name)))


def is_exposure(name: Any) -> bool:
    return bool(_EXPOSURE.fullmatch(plain_name(name)))


def stem(name: Any) -> str:
    """What Plate 1 and Plate 2 share, or Plate A and Plate B."""
    return re.sub(r"\d+|(?<= )(?:[a-z]|[ivx]+)$|^[a-z]$", "#", plain_name(name)).replace(" #", "#")
