"""Standard output and error, made safe: they are UTF-8 in a file or pipe, and may be closed or full."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any, TextIO, cast


class _SafeStream:
    """A stream that raises no error when it cannot be written to, and drops all further output instead.

    `failure` then says why. It stays empty if the reader of a pipe, such as `head`, has merely stopped reading, so that
    the command keeps its own exit status. Nothing more is written once the stream `silenced_by` has failed.
    """

    def __init__(self, stream: TextIO | None, silenced_by: "_SafeStream | None" = None) -> None:
        self._is_closed = stream is None or stream.closed
        self._stream = io.StringIO() if stream is None or stream.closed else stream
        self._silenced_by = silenced_by
        self.failure = ""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        is_silenced = self._silenced_by is not None and self._silenced_by.failure
        if not is_silenced:
            with self._while_writable():
                self._stream.write(text)
        if self._is_closed and text:
            self.failure = "it is closed"
        return len(text)

    def flush(self) -> None:
        with self._while_writable():
            self._stream.flush()

    @contextmanager
    def _while_writable(self) -> Iterator[None]:
        """Catch an error of writing, note the first as the `failure`, and send all further output nowhere."""
        try:
            yield
        except OSError as error:
            reader_left = isinstance(error, BrokenPipeError) or error.errno == errno.EINVAL  # Windows gives the second.
            if not reader_left and not self.failure:
                self.failure = error.strerror or str(error)
            # Python flushes the stream again at exit, so what is left in it needs somewhere to go.
            with suppress(io.UnsupportedOperation), Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def safe_streams() -> Iterator[None]:
    """Run a command with standard output and error wrapped in `_SafeStream`, and as UTF-8 unless on a terminal.

    If standard output cannot be written, the only message is the one that says so, and the exit status is 2. The status
    is also 2 if warnings were lost because standard error could not be written.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not stream.closed:
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    out = _SafeStream(sys.stdout)
    err = _SafeStream(sys.stderr, silenced_by=out)
    try:
        with redirect_stdout(cast(TextIO, out)), redirect_stderr(cast(TextIO, err)):
            yield
    finally:
        out.flush()
        err.flush()
        if out.failure:
            last_line = _SafeStream(sys.stderr)
            last_line.write(f"error: Cannot write to standard output: {out.failure}.\n")
            last_line.flush()
        # Whoever closes standard error wants no warnings. On a full disk they are lost against the user's will.
        are_warnings_lost = err.failure and sys.stderr is not None
        if out.failure or are_warnings_lost:
            sys.exit(2)
