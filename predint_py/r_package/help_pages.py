"""The lists of options in the R package's help pages, which are made from the options' one declaration."""

import re
import textwrap
from collections.abc import Iterable

from predint_py._options import Declaration
from predint_py.results.limits.options import limit_options
from predint_py.results.study.options import study_options
from predint_py.tables.recipe import HISTORY, READING, ROWS, options

#: A comment such as "% options: study" in a help page stands for the list of that name.
_PLACE = re.compile(r"^% options: (\w+)$", re.M)
_LISTS = {
    "table": options(ROWS, HISTORY),
    "file": options(READING),
    "limits": limit_options(),
    "study": study_options(),
}


def with_options(page: str) -> str:
    """Return a help page with its lists of options filled in."""
    return _PLACE.sub(lambda comment: _described(_LISTS[comment[1]]), page)


def _described(declarations: Iterable[Declaration]) -> str:
    """Return options as a list in Rd, the format of R's help pages."""
    items = [_item(declaration) for declaration in declarations]
    return "\n".join(["\\describe{", *items, "}"])


def _item(option: Declaration) -> str:
    """Return one option as an item of a list in Rd: its name as code, and then its help text."""
    about = re.sub(r"[\\%{}]", r"\\\g<0>", option.about)  # Rd wants a backslash before each of these.
    item = f"\\item{{\\code{{{option.name}}}}}{{{about}}}"
    return textwrap.fill(item, 110, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False)
