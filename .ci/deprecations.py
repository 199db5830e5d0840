"""Makes an error of every deprecation that our code causes, whatever the warning filters say, and writes it to a log.

`.ci/newest` installs this file as `sitecustomize`, so it runs in each Python process: the tests, their workers and
commands, and the engine within R. The filters in pyproject.toml cannot do that job alone. They do not reach another
process, a `catch_warnings` block overrides them, and an `except Exception` can swallow the error.

PREDINT_DEPRECATIONS names the log, and PREDINT_PROJECT the folder of our code. A library says who caused a deprecation
by the line that its warning points to. One that points into a library is only logged, under the word "library".
"""

import os
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any


class _MatchedByName(type):
    """Libraries have deprecations that do not descend from Python's, such as NumPy's VisibleDeprecationWarning."""

    def __subclasscheck__(cls, category: type) -> bool:
        return any("Deprecat" in base.__name__ or base is FutureWarning for base in category.__mro__)


class AnyDeprecation(Warning, metaclass=_MatchedByName):
    """The category of all warnings that announce a change."""


def is_ours(filename: str) -> bool:
    """Return whether this code is in the project, in an installed copy of it or of a plugin, or in an example."""
    if filename.startswith("<"):
        return not filename.startswith("<frozen")
    path = Path(filename).absolute()
    if "site-packages" in path.parts:
        return path.parts[path.parts.index("site-packages") + 1].startswith("predint_")
    return path.is_relative_to(os.environ["PREDINT_PROJECT"]) and not path.is_relative_to(sys.base_prefix)


def keeping_deprecations(add_filter: Callable[..., None], simplefilter: Callable[..., None]) -> Callable[..., None]:
    """Return `add_filter`, changed so that no filter of ours or of pytest's can hide a deprecation.

    A library's own filters hold, since it may silence a deprecated call that it makes itself.
    """

    def add(*arguments: Any, **keywords: Any) -> None:
        add_filter(*arguments, **keywords)
        caller = sys._getframe(1)
        while caller.f_globals.get("__name__") in ("warnings", "_py_warnings"):  # As in catch_warnings(action=...).
            caller = caller.f_back
        if is_ours(caller.f_code.co_filename) or caller.f_globals.get("__name__", "").startswith("_pytest"):
            simplefilter("always", AnyDeprecation)

    return add


def watch(log: Path) -> None:
    """Log each deprecation of this process, and raise it if it is ours."""
    show_others = warnings._showwarnmsg

    def show(warning: warnings.WarningMessage) -> None:
        if not issubclass(warning.category, AnyDeprecation):
            show_others(warning)
            return
        cause = "ours" if is_ours(warning.filename) else "library"
        sentence = " ".join(str(warning.message).split())
        with log.open("a", encoding="utf-8") as lines:
            print(f"{cause}: {warning.filename}:{warning.lineno}: {warning.category.__name__}: {sentence}", file=lines)
        if cause == "ours":
            raise warning.message

    # Python calls this hook before the public `showwarning`, which `catch_warnings` replaces.
    warnings._showwarnmsg = show
    simplefilter = warnings.simplefilter
    simplefilter("always", AnyDeprecation)
    warnings.simplefilter = keeping_deprecations(simplefilter, simplefilter)
    warnings.filterwarnings = keeping_deprecations(warnings.filterwarnings, simplefilter)


if "PREDINT_DEPRECATIONS" in os.environ:
    watch(Path(os.environ["PREDINT_DEPRECATIONS"]))
