"""Compiling with numba, and keeping the result only while it is intact."""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.misc.appdirs import AppDirs

from predint_py._files import why_not_writable

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile a function that only compiled code calls, and that makes no array."""
    # A draw is a chain of tiny calls. They are inlined, and keep no count of the references to their arguments.
    options = {"forceinline": True, "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, numba.njit(error_model="numpy", **options)(function))


def cached(function: _Function) -> _Function:
    """Compile a function that Python calls. That happens on first use, and the result is stored with a checksum.

    numba trusts its files: an emptied one raises, and a changed one could crash or draw other numbers. Where no folder
    can be written to, nothing is stored, and each process compiles for itself.
    """
    if (compiled := _with_cache(function)) is None:
        return cast(_Function, numba.njit(error_model="numpy")(function))
    folder, stem = Path(compiled.stats.cache_path), f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
    record = folder / f"{stem}.sha256"

    def files() -> list[Path]:
        """Return the files in which numba has stored this function: its index, and its compiled code."""
        return sorted(folder.glob(f"{stem}-*.nb[ic]"))

    def checksum() -> bytes:
        """Return one hash of this folder's source files and of the stored files."""
        sources = sorted(Path(__file__).parent.glob("*.py"))  # numba misses a change in a function that is inlined
        return hashlib.sha256(b"".join(path.read_bytes() for path in sources + files())).hexdigest().encode()

    def intact() -> bool:
        """Return whether those files are as they were when the checksum was recorded."""
        try:
            return record.read_bytes() == checksum()
        except OSError:
            return False

    @wraps(function)
    def call(*arguments: Any) -> Any:
        """Call the compiled function, and look after its stored files.

        Before the first call, files that fail the checksum are deleted, so that numba compiles afresh. After a call
        that made numba compile, the new checksum is recorded. `overloads` has the versions that are loaded so far.
        """
        known = len(compiled.overloads)
        if not known and not intact():
            for path in files():
                with suppress(OSError):
                    path.unlink()
        result = compiled(*arguments)
        if len(compiled.overloads) > known and compiled.stats.cache_misses:
            with suppress(OSError):
                record.write_bytes(checksum())
        return result

    return cast(_Function, call)


def _with_cache(function: Callable[..., Any]) -> Any:
    """Return numba's caching form of a function, or None where none of numba's usual folders can be written to.

    numba would try the folders with `tempfile`, which on Windows retries almost without end in one that denies writing
    (CPython issue 66305). So we try them first, in numba's order, and point numba at the first that works.
    """
    source, configured = Path(inspect.getfile(function)).parent, numba.config.CACHE_DIR
    # The folder that the user has set, if any; then "", which stands for beside the source; then the user's cache.
    for root in dict.fromkeys([configured, "", AppDirs(appname="numba", appauthor=False).user_cache_dir]):
        try:
            # Without a root, numba writes beside the source. Under one, it names a folder after the source's.
            folders = [Path(root), *Path(root).glob(f"{source.name}_*")] if root else [source / "__pycache__"]
            folders[0].mkdir(parents=True, exist_ok=True)
            if not any(map(why_not_writable, folders)):
                numba.config.CACHE_DIR = root
                return numba.njit(cache=True, error_model="numpy")(function)
        except (OSError, RuntimeError):  # The latter is numba's, for a source that is no file.
            continue
        finally:
            numba.config.CACHE_DIR = configured
    return None
