"""Files on disk, for the functions that can only read or write a path. Each is deleted as soon as it has served."""

import contextlib
import os
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from predint_py.app.uploads import Upload


@dataclass(frozen=True)
class _NamedPath(os.PathLike[str]):
    """A temporary file that messages call by the name that the user knows."""

    path: Path
    name: str

    def __fspath__(self) -> str:
        return str(self.path)

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Scratch:
    """The temporary files of one tab.

    Each file gets a new private folder. One that lasted as long as the tab could be removed by a system's cleaner.
    """

    prefix: str = field(default_factory=lambda: f"predint-{secrets.token_hex(8)}-")

    def written(self, name: str, write: Callable[[Path], object]) -> bytes:
        """Return what `write` puts into a file. `name` must be our own, and never come from the browser."""
        with self._folder() as folder:
            write(folder / name)
            return (folder / name).read_bytes()

    @contextlib.contextmanager
    def holding(self, upload: Upload) -> Iterator[os.PathLike[str]]:
        """Yield a path at which an upload can be read."""
        with self._folder() as folder:
            (folder / "upload").write_bytes(upload.content)
            yield _NamedPath(folder / "upload", upload.name)

    def clear(self) -> None:
        """Delete what a process left behind because it was stopped in the middle of its work."""
        for folder in Path(tempfile.gettempdir()).glob(f"{self.prefix}*"):
            shutil.rmtree(folder, ignore_errors=True)

    @contextlib.contextmanager
    def _folder(self) -> Iterator[Path]:
        Path(tempfile.gettempdir()).mkdir(mode=0o700, exist_ok=True)  # Windows removes a session's whole folder.
        with tempfile.TemporaryDirectory(prefix=self.prefix, ignore_cleanup_errors=True) as folder:
            yield Path(folder)
