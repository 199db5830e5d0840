"""Tables as CSV that is safe to open in a spreadsheet program."""

import math
import re
from typing import Any

#: The places where a formula could start. A program that splits at semicolons or tabs starts a new cell after each.
_FORMULA_START = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=[\s"]*(?:[=@]|[+-].))|^(?=[\t\r])""", re.DOTALL)


def csv_text(frame: Any) -> str:
    """Return a frame as CSV, with every digit. An apostrophe keeps text from running as a formula."""
    plain = frame.astype(object).map(_harmless, na_action="ignore").rename(columns=_harmless)
    return str(plain.to_csv(index=False, lineterminator="\n"))


def _harmless(value: Any) -> Any:
    """Return a cell that cannot run as a formula. An infinite number, which a spreadsheet lacks, is left empty."""
    if isinstance(value, str):
        return _FORMULA_START.sub("'", value)
    return "" if value in (math.inf, -math.inf) else value
