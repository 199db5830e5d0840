"""Writing files whole or not at all, and the envelope of our versioned JSON formats."""

import hashlib
import json
import os
import secrets
import shutil
import stat
from pathlib import Path
from typing import Any, TypeAlias

from predint_py.errors import refusal

PathLike: TypeAlias = str | os.PathLike[str]

_WRITE_BITS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH


def expanded(path: PathLike) -> Path:
    """Return a path with the user's home folder in place of a leading ~, which the shells of Windows leave alone.

    A name that merely starts with ~, such as that of a lock file, stays as it is. Windows would take any such name
    for another user's home folder, whether or not that user exists.
    """
    if os.name == "nt" and Path(path).parts[:1] != ("~",):  # On Windows, the first part must be a ~ alone.
        return Path(path)
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises for an unknown user.)


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Write a file so that a failure leaves its earlier content in place.

    The content goes into a temporary file beside the target, which then takes the target's place in one step. A
    link is followed, and the file keeps its permissions. A file that is read-only or cannot be written is refused.
    """
    path = expanded(path)
    data = content.encode() if isinstance(content, str) else content
    target = path.resolve()
    scratch = target.parent / f".{secrets.token_hex(6)}.tmp"
    try:
        if path.exists() and not path.is_file():  # A pipe or a device must not be replaced by a file.
            path.write_bytes(data)
            return
        refuse_read_only(path)
        with scratch.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise refusal("cannot-write", "Cannot write {path}: {cause}.", path=str(path), cause=error.strerror) from None
    finally:
        if scratch.exists():
            scratch.unlink()


def refuse_read_only(file: Path) -> None:
    """Refuse a file that exists and is read-only.

    The system would not stop `write_atomically`, because replacing a file needs permission only for its folder. The
    superuser may write to any file, so the file's write bits are looked at as well as this user's access.
    """
    if not file.exists():
        return
    has_write_bit = file.stat().st_mode & _WRITE_BITS
    if not has_write_bit or not os.access(file, os.W_OK):
        text = "Cannot write {path}: the file is read-only. Use another name, or make it writable."
        raise refusal("read-only-file", text, path=str(file))


def why_not_writable(folder: Path) -> str:
    """Return why no file can be made in a folder, or an empty text if one can.

    It makes and deletes a trial file itself, because the usual ways fail on Windows. There `os.access` ignores a
    folder's permissions, and `tempfile` retries almost without end.
    """
    trial = folder / f".{secrets.token_hex(6)}.tmp"
    try:
        trial.touch(exist_ok=False)
        trial.unlink()
    except OSError as error:
        return error.strerror or str(error)
    return ""


def checksum(content: Any) -> str:
    """Return the SHA-256 of JSON data. It does not depend on the order of keys, or on the spacing in a file."""
    return hashlib.sha256(json.dumps(content, sort_keys=True, allow_nan=False).encode()).hexdigest()


def write_document(path: PathLike, kind: str, version: int, content: dict[str, Any]) -> None:
    """Write JSON data with its kind, its format version and its checksum."""
    document = {"format": kind, "version": version, **content, "sha256": checksum(content)}
    write_atomically(path, json.dumps(document, indent=1, allow_nan=False) + "\n")


def read_document(path: PathLike, kind: str, version: int) -> dict[str, Any]:
    """Return the content of a file of this kind, checked to be unchanged since it was written.

    Every format version from 1 up to `version` is read. That of the file is under the key "version". A file
    is refused if it cannot be read, is of another kind or a newer version, or was changed.
    """
    fields = {"path": str(path), "kind": kind}
    try:
        document = json.loads(expanded(path).read_bytes())
    except OSError as error:
        raise refusal("cannot-read", "Cannot read {path}: {cause}.", cause=error.strerror, **fields) from None
    except (ValueError, RecursionError):
        text = "{path} is not a {kind} file, or is cut short: it is not valid JSON."
        raise refusal("not-json", text, **fields) from None
    if not isinstance(document, dict) or document.pop("format", None) != kind:
        raise refusal("other-kind-of-file", "{path} is not a {kind} file.", **fields)
    stored_version = document.pop("version", None)
    if type(stored_version) is not int or stored_version < 1:
        text = "{path} was changed after it was saved: {version!r} is no format version. Restore the original."
        raise refusal("changed-file", text, version=stored_version, **fields)
    if stored_version > version:
        text = "{path} has format version {version}, and this release reads up to {newest}. Upgrade predint-py."
        raise refusal("newer-format", text, version=stored_version, newest=version, **fields)
    stored_checksum = document.pop("sha256", None)
    try:
        intact = stored_checksum == checksum(document)
    except ValueError:  # The file has a NaN or an infinity, which we never write.
        intact = False
    if not intact:
        text = "{path} was changed after it was saved: its checksum does not match. Restore the original."
        raise refusal("changed-file", text, **fields)
    return document | {"version": stored_version}
