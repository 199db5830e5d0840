"""What a column's name suggests. That is a reason to ask or to warn, and never one to use the column."""

import re
from typing import Any

from predint_py.tables.names import plain_name

_EXPOSURE = re.compile(
    r"(?:(?:n|no|nr|num|number|anzahl|total)\.?(?: of)? ?|# ?|"
    r"\w+[ -](?:(?:bed|patient|person|line|catheter|device|ventilator)[ -]?)?(?=days|years|hours)|(?:bed|patient))?"
    r"(?:n|size|offset|exposure|denominator|plates|platten|plaques|boîtes|placas|dishes|schalen|wells|flasks|slides|"
    r"replicates|cultures|cells|zellen|animals|tiere|eggs|patients|trials|days|years|hours|at risk|examined|scored)"
    r"(?: (?:counted|scored|used|examined|read|at risk))?(?: ?\(n\))?"
)
_LABEL = re.compile(
    r"\b(?:id|no|nr|dos\w+|conc\w*|konz\w*|age|year|jahr|month|week|day|quarter|lot|batch|charge|group|gruppe|run|"
    r"trial|study|studie|experiment|versuch|assay|lab|site|ward|code|operator|passage|\w?g|µg|ml)\b"
)
_AMOUNT = re.compile(r"dos[ei]|conc|konz|amount|menge|level|\b[mµμun][glm]\b|ppm|%")
_TREATMENT = re.compile(r"dos[ei]|\bconc|konz|treatment|behandlung|substan[cz]|compound|chemical|test (?:item|article)")
_DESCRIPTION = re.compile(
    r"\b(?:id|no|nr|dos\w+|conc\w*|konz\w*|year|jahr|month|week|day|quarter|date|datum|lot|batch|charge|group|gruppe|"
    r"run|trial|study|studie|experiment|versuch|assay|lab|site|ward|code|operator|treatment|comments?|remarks?|notes?|"
    r"row name|file|sheet|sd|sem?)\b"
)
_SUBJECT = re.compile(r"(?:animal|subject|mouse|rat|tier|patient|donor|egg|usubjid)(?: ?(?:id|no|nr|number|#)\.?)?")
_REPLICATE = re.compile(r"(?:plate|replicate|rep|culture|slide|well|sample|cell|dish)(?: ?(?:id|no|nr|number|#)\.?)?")
_STUDY = re.compile(r"study|studie|experiment|trial|run\b|versuch|batch|assay")
_SUBJECTS = re.compile(r"(?:(?:n|no|number)\.?(?: of)? ?)?(?:n|size|animals|tiere|subjects|patients|rats|mice)")
_UNIT = re.compile(r"\b(?:units?|einheit|unité|unidad|uom)$|(?:or|st)resu$")
_TIME = re.compile(r"date|datum|month|monat|year$|jahr|quarter|week$|period|start|when|time$")


def is_time(name: Any) -> bool:
    """Return whether a column may hold dates or periods."""
    return bool(_TIME.search(plain_name(name)))


def is_amount(name: Any) -> bool:
    """Return whether a column holds doses or other amounts, in which 0.50 is 0.5."""
    return bool(_AMOUNT.search(plain_name(name)))


def is_treatment(name: Any) -> bool:
    """Return whether a column says what a row was treated with, or with how much."""
    return bool(_TREATMENT.search(plain_name(name)))


def is_description(name: Any) -> bool:
    """Return whether a column only says which row is which, or comments on it."""
    return bool(_DESCRIPTION.search(plain_name(name))) or is_subject(name) or is_replicate(name)


def is_subject(name: Any) -> bool:
    """Return whether a column names an animal or a patient."""
    return bool(_SUBJECT.fullmatch(plain_name(name)))


def is_replicate(name: Any) -> bool:
    """Return whether a column numbers plates, cultures or the like."""
    return bool(_REPLICATE.fullmatch(plain_name(name)))


def is_study(name: Any) -> bool:
    """Return whether a column names a study or a run."""
    return bool(_STUDY.search(plain_name(name)))


def is_number_of_subjects(name: Any) -> bool:
    """Return whether a column says how many subjects a row stands for."""
    return bool(_SUBJECTS.fullmatch(plain_name(name)))


def is_unit(name: Any) -> bool:
    """Return whether a column may give each row's unit of measurement."""
    return bool(_UNIT.search(plain_name(name))) and not is_amount(name)


def unit_in(name: Any) -> str:
    """Return the unit that a heading has in brackets, as in "Weight (g)", or else an empty text."""
    found = re.search(r"[(\[]([^)\]]*[^\W\d][^)\]]*|%)[)\]]\s*$", str(name))
    return found[1].strip() if found else ""


def is_label(name: Any) -> bool:
    """Return whether numbers under this name tell rows apart, and count nothing."""
    return bool(_LABEL.search(plain_name(name)))


def is_exposure(name: Any) -> bool:
    """Return whether a column may hold an offset or a size, such as plates or bed days."""
    return bool(_EXPOSURE.fullmatch(plain_name(name)))


def stem(name: Any) -> str:
    """Return what Plate 1 and Plate 2 share, or Plate A and Plate B."""
    return re.sub(r"\d+|(?<= )(?:[a-z]|[ivx]+)$|^[a-z]$", "#", plain_name(name)).replace(" #", "#")
