"""Our messages in R's terms, and our errors and warnings as R conditions."""

import json
import math
import re
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from predint_py.errors import PredintError, PredintWarning
from predint_py.messages import Listed, Message, Wording


class RWording(Wording):
    """Spells options and values as R code, so that advice can be pasted into a script."""

    terms: ClassVar[Mapping[str, str]] = {"dict": "named list"}
    templates: ClassVar[Mapping[str, str]] = {"more-in-frame": "as.data.frame() has every row and digit."}

    def option(self, name: str) -> str:
        return name.removesuffix("_")  # `lambda_` is `lambda`, which is no keyword in R.

    def setting(self, name: str, value: Any) -> str:
        return f"{self.option(name)} = {r_code(value)}"

    def spell(self, field: Any, form: str = "", conversion: str | None = None) -> str:
        """Show a value that a message quotes as R would. Text, such as a label, is left as it is."""
        quoted = conversion == "r" and not form and not isinstance(field, str | Listed | Message)
        return r_code(field) if quoted else super().spell(field, form, conversion)


R_WORDING = RWording()


def r_code(value: Any) -> str:
    """Return R code for a value.

    Examples
    --------
    >>> print(r_code({"lab": ["A", "B"], "S9 mix": True}))
    list(lab = c("A", "B"), "S9 mix" = TRUE)
    """
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    match value:
        case None:
            return "NULL"
        case bool():
            return "TRUE" if value else "FALSE"
        case float() if not math.isfinite(value):
            return "NA" if math.isnan(value) else "Inf" if value > 0 else "-Inf"
        case int() | float():
            return repr(value).removesuffix(".0")
        case Mapping():
            return f"list({', '.join(f'{_r_name(str(key))} = {r_code(item)}' for key, item in value.items())})"
        case list() | tuple():
            return r_code(value[0]) if len(value) == 1 else f"c({', '.join(map(r_code, value))})"
    return json.dumps(str(value), ensure_ascii=False)  # R reads every escape that JSON writes.


_RESERVED = {"if", "else", "repeat", "while", "function", "for", "in", "next", "break", "TRUE", "FALSE", "NULL", "Inf"}


def _r_name(name: str) -> str:
    plain = (
        re.fullmatch(r"[A-Za-z][A-Za-z0-9._]*", name) and name not in _RESERVED and not name.startswith(("NA", "NaN"))
    )
    return name if plain else r_code(name)


def condition(problem: BaseException) -> dict[str, Any]:
    """Return the message, the code and the classes of the R condition for an error or a warning.

    `DispersionWarning` gets the class predintpy_dispersion_warning, followed by the classes of its bases.
    """
    base = PredintWarning if isinstance(problem, Warning) else PredintError
    ours = [kind.__name__ for kind in type(problem).__mro__ if issubclass(kind, base) and kind is not base]
    names = [*ours, "Warning" if base is PredintWarning else "Error"]
    classes = ["predintpy" + re.sub(r"[A-Z]", lambda letter: "_" + letter[0].lower(), name) for name in names]
    if not isinstance(problem, PredintWarning | PredintError):
        return {"message": f"Python reports {type(problem).__name__}: {problem}", "code": "", "classes": classes}
    return {"message": R_WORDING.render(problem), "code": problem.code, "classes": classes}
