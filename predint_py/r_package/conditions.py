"""Errors and warnings as R conditions: a message in R's spelling, and classes."""

import re
from typing import Any

from predint_py.errors import PredintError, PredintWarning

_SPELLING = {
    r"\blambda_\b": "lambda",
    r"(?<=[= ])True\b(?!')": "TRUE",
    r"(?<=[= ])False\b(?!')": "FALSE",
    r"(?<=[= ])None\b(?=[.,)])": "NULL",
    r"(?<=not )nan\b": "NA",
    r"\ba dict\b": "a named list",
    r", counted as in R": "",
    r"No column of the MixedLM's data defines ('.*')\. Use futmat_list or lmer": (
        r"The term \1 is computed, so newdat cannot give its levels. Use futmat_list, or make it a column"
    ),
}


def condition(problem: BaseException) -> dict[str, Any]:
    """`DispersionWarning` becomes predintpy_dispersion_warning, followed by the names of its bases."""
    base = PredintWarning if isinstance(problem, Warning) else PredintError
    ours = [each.__name__ for each in type(problem).__mro__ if issubclass(each, base) and each is not base]
    names = [*ours, "Warning" if base is PredintWarning else "Error"]
    classes = ["predintpy" + re.sub(r"[A-Z]", lambda letter: "_" + letter[0].lower(), name) for name in names]
    if not isinstance(problem, base):
        return {"message": f"Python reports {type(problem).__name__}: {problem}", "classes": classes}
    message = str(problem)
    for python, r in _SPELLING.items():
        message = re.sub(python, r, message)
    return {"message": message, "classes": classes}
