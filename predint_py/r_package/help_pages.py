"""The lists of options in the R package's help pages, which are made from the options' one declaration."""

import re
import textwrap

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
    return _PLACE.sub(lambda place: "\n".join(["\\describe{", *map(_item, _LISTS[place[1]]), "}"]), page)


def _item(option: Declaration) -> str:
    about = re.sub(r"[\\%{}]", r"\\\g<0>", option.about)
    item = f"\\item{{\\code{{{option.name}}}}}{{{about}}}"
    return textwrap.fill(item, 110, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False)
