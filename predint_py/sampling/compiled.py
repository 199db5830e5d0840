"""Compiling with numba, and keeping the result only while it is intact."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """For a function that only compiled code calls, and that makes no array."""
    # A draw is a chain of tiny calls. They are inlined, and keep no count of the references to their arguments.
    options = {"forceinline": True, "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, numba.njit(error_model="numpy", **options)(function))


def cached(function: _Function) -> _Function:
    """For a function that Python calls. It is compiled on first use, and kept on disk under a checksum.

    numba trusts its files: an emptied one raises, and a changed one could crash or draw other numbers.
    """
    try:
        compiled = numba.njit(cache=True, error_model="numpy")(function)
    except RuntimeError:  # nowhere to keep a cache, as in a read-only installation
        return cast(_Function, numba.njit(error_model="numpy")(function))
    folder, stem = Path(compiled.stats.cache_path), f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
    record = folder / f"{stem}.sha256"

    def files() -> list[Path]:
        return sorted(folder.glob(f"{stem}-*.nb[ic]"))

    def checksum() -> bytes:
        sources = sorted(Path(__file__).parent.glob("*.py"))  # numba misses a change in a function that is inlined
        return hashlib.sha256(b"".join(path.read_bytes() for path in sources + files())).hexdigest().encode()

    def intact() -> bool:
        try:
            return record.read_bytes() == checksum()
        except OSError:
            return False

    @wraps(function)
    def call(*arguments: Any) -> Any:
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
