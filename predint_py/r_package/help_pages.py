"""The lists of options in the R package's help pages, which are made from the options' one declaration.

The lists stand in the pages' sources, so that R can install those as they are. After a change to an option,
`python -m predint_py.r_package.help_pages` writes them again.
"""

import re
import textwrap
from collections.abc import Iterable
from pathlib import Path

from predint_py._options import Declaration
from predint_py.results.limits.options import limit_options
from predint_py.results.study.options import study_options
from predint_py.tables.recipe import HISTORY, READING, ROWS, options

PAGES = Path(__file__).with_name("predintpy") / "man"
#: A comment such as "% options: study" in a help page asks for the list of that name, which follows it once written.
_PLACE = re.compile(r"^(% options: (\w+))$(?:\n\\describe\{\n(?:  .*\n)*\}$)?", re.M)
_LISTS = {
    "table": options(ROWS, HISTORY),
    "file": options(READING),
    "limits": limit_options(),
    "study": study_options(),
}


def with_options(page: str) -> str:
    """Return a help page with its lists of options up to date."""
    return _PLACE.sub(lambda place: f"{place[1]}\n{_described(_LISTS[place[2]])}", page)


def _described(declarations: Iterable[Declaration]) -> str:
    """Return options as a list in Rd, the format of R's help pages."""
    items = [_item(declaration) for declaration in declarations]
    return "\n".join(["\\describe{", *items, "}"])


def _item(option: Declaration) -> str:
    """Return one option as an item of a list in Rd: its name as code, and then its help text."""
    about = re.sub(r"[\\%{}]", r"\\\g<0>", option.about)  # Rd wants a backslash before each of these.
    item = f"\\item{{\\code{{{option.name}}}}}{{{about}}}"
    return textwrap.fill(item, 110, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False)


if __name__ == "__main__":
    for path in PAGES.glob("*.Rd"):
        path.write_text(with_options(path.read_text("utf-8")), "utf-8", newline="\n")
