"""Tables as CSV that is safe to open in a spreadsheet program."""

import math
import re
from typing import Any

#: The places in a text where a spreadsheet could see the start of a formula. A cell starts with the text, and for some
#: programs also after a semicolon, a tab or a line end. It is a formula if, after any spaces and quotation marks, it
#: has "=" or "@", or a sign with more to follow. A text that starts with a tab or a carriage return matches too.
_FORMULA_START = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=[\s"]*(?:[=@]|[+-].))|^(?=[\t\r])""", re.DOTALL)


def csv_text(frame: Any) -> str:
    """Return a frame as CSV, with every digit. An apostrophe keeps text from running as a formula."""
    safe = frame.astype(object).map(_harmless, na_action="ignore").rename(columns=_harmless)
    return str(safe.to_csv(index=False, lineterminator="\n"))


def _harmless(value: Any) -> Any:
    """Return a cell that cannot run as a formula. An infinite number, which a spreadsheet lacks, is left empty."""
    if isinstance(value, str):
        return _FORMULA_START.sub("'", value)
    return "" if value in (math.inf, -math.inf) else value
