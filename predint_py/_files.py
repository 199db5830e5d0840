"""Writing files whole or not at all, and the envelope of our versioned JSON formats."""

import hashlib
import json
import os
import secrets
import shutil
from pathlib import Path
from typing import Any, TypeAlias

from predint_py.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


def write_atomically(path: PathLike, content: str | bytes) -> None:
    data = content.encode() if isinstance(content, str) else content
    target = Path(path).resolve()
    scratch = target.parent / f".{secrets.token_hex(6)}.tmp"
    try:
        if Path(path).exists() and not Path(path).is_file():  # a pipe or device must not be replaced by a file
            Path(path).write_bytes(data)
            return
        if target.exists() and not _writable(target):  # replacing asks only the folder's permission
            raise InputError(f"Cannot write {path}: the file is read-only. Use another name, or make it writable.")
        with scratch.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        if scratch.exists():
            scratch.unlink()


def _writable(file: Path) -> bool:
    """Root may write anything, but a file without write bits was protected on purpose."""
    return bool(file.stat().st_mode & 0o222) and os.access(file, os.W_OK)


def checksum(content: Any) -> str:
    """SHA-256 of JSON data, whatever its layout."""
    return hashlib.sha256(json.dumps(content, sort_keys=True, allow_nan=False).encode()).hexdigest()


def write_document(path: PathLike, kind: str, version: int, content: dict[str, Any]) -> None:
    document = {"format": kind, "version": version, **content, "sha256": checksum(content)}
    write_atomically(path, json.dumps(document, indent=1, allow_nan=False) + "\n")


def read_document(path: PathLike, kind: str, version: int) -> dict[str, Any]:
    """The content of a file of this kind, checked to be unchanged since it was written.

    Every format version from 1 up to `version` is read. The one that was found is under the key "version".
    """
    try:
        document = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path} is not a {kind} file, or is cut short: it is not valid JSON.") from None
    if not isinstance(document, dict) or document.pop("format", None) != kind:
        raise InputError(f"{path} is not a {kind} file.")
    found = document.pop("version", None)
    if type(found) is not int or found < 1:
        raise InputError(
            f"{path} was changed after it was saved: {found!r} is no format version. Restore the original."
        )
    if found > version:
        raise InputError(
            f"{path} has format version {found}, and this release reads up to {version}. Upgrade predint-py."
        )
    try:
        intact = document.pop("sha256", None) == checksum(document)
    except ValueError:
        intact = False
    if not intact:
        raise InputError(f"{path} was changed after it was saved: its checksum does not match. Restore the original.")
    return document | {"version": found}
