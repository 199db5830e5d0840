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
_TEXT = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_SEVERAL = re.compile(rf"(?<=\w=)[\[{{]({_TEXT}(?:[,:] {_TEXT})*)([\]}}])")


def options_in_r(text: str) -> str:
    """Advice that can be pasted: ``exclude=['a', 'b']`` becomes ``exclude=c('a', 'b')``, and a dict a named list."""

    def spelt(found: re.Match[str]) -> str:
        items = re.sub(rf"({_TEXT})(: )?", lambda item: item[1] + " = " * bool(item[2]), found[1])
        return f"{'c' if found[2] == ']' else 'list'}({items})"

    return _SEVERAL.sub(spelt, text)


def condition(problem: BaseException) -> dict[str, Any]:
    """`DispersionWarning` becomes predintpy_dispersion_warning, followed by the names of its bases."""
    base = PredintWarning if isinstance(problem, Warning) else PredintError
    ours = [each.__name__ for each in type(problem).__mro__ if issubclass(each, base) and each is not base]
    names = [*ours, "Warning" if base is PredintWarning else "Error"]
    classes = ["predintpy" + re.sub(r"[A-Z]", lambda letter: "_" + letter[0].lower(), name) for name in names]
    if not isinstance(problem, base):
        return {"message": f"Python reports {type(problem).__name__}: {problem}", "classes": classes}
    message = options_in_r(str(problem))
    for python, r in _SPELLING.items():
        message = re.sub(python, r, message)
    return {"message": message, "classes": classes}
