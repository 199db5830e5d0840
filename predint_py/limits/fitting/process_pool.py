"""Further processes that take items off the end of a long job, while the caller works from its start.

A stratum is thousands of short calls into NumPy, so threads mostly wait for each other. A helper is a new Python that
never imports the caller's script. It only saves time: whatever it fails at, the caller does itself.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from queue import SimpleQueue
from typing import IO, Any, Generic, Self, TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_WORTH_SECONDS = 1.0  # the work ahead for which one more helper is started; it takes half of that to start
_LOOK_SECONDS = 0.1
_PARCEL_SECONDS = 0.1
_START = f"import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); from {__name__} import serve; serve()"


class Helpers(Generic[_Item, _Result]):
    """`task` and `items` must be picklable, and the task must change nothing. Leaving the context ends all helpers."""

    def __init__(self, task: Callable[[_Item], _Result], items: Sequence[_Item], most: int) -> None:
        #: Each place that a helper took, with its result, or with None if that is left to the caller.
        self.answers: SimpleQueue[tuple[int, _Result | None]] = SimpleQueue()
        self._task, self._items, self._most = task, items, most if _has_python() else 0
        self._front, self._back, self._began = 0, len(items), time.monotonic()
        self._lock, self._ended = threading.Lock(), threading.Event()
        self._threads: list[threading.Thread] = []
        self._processes: list[subprocess.Popen[bytes]] = []

    def __enter__(self) -> Self:
        self._add()
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._ended.set()
        for process in self._processes:
            process.kill()
        for thread in self._threads:
            thread.join()

    def claim(self) -> bool:
        """Take the next item from the start for the caller, unless a helper has it."""
        with self._lock:
            free = self._front < self._back
            self._front += free
        return free

    def _add(self) -> None:
        with self._lock, contextlib.suppress(RuntimeError):  # where no thread can be started
            if len(self._threads) < self._most and not self._ended.is_set():
                thread = threading.Thread(target=self._attend, args=(len(self._threads) + 1,), daemon=True)
                thread.start()
                self._threads.append(thread)

    def _pace(self) -> float:
        """The caller's seconds for each item."""
        return (time.monotonic() - self._began) / max(self._front, 1)

    def _attend(self, number: int) -> None:
        wait = _LOOK_SECONDS if number == 1 else 0
        while not self._ended.wait(wait) and self._pace() * (self._back - self._front) < number * _WORTH_SECONDS:
            wait = _LOOK_SECONDS
        self._add()
        with contextlib.suppress(Exception):
            with self._lock:
                if self._ended.is_set():
                    return
                pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
                process = subprocess.Popen([sys.executable, "-P", "-c", _START], **pipes)
                self._processes.append(process)
            with process:
                try:
                    self._feed(process)
                finally:
                    process.kill()

    def _feed(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdin is not None
        assert process.stdout is not None
        _send(sys.path, process.stdin)
        _send(self._task, process.stdin)
        pickle.load(process.stdout)  # no item waits for a helper that is still starting
        while places := self._parcel():
            results = [None] * len(places)
            try:
                _send([self._items[place] for place in places], process.stdin)
                results = pickle.load(process.stdout)
            finally:
                for answer in zip(places, results, strict=True):
                    self.answers.put(answer)

    def _parcel(self) -> range:
        """Parcels shrink towards the end, so that all finish together."""
        with self._lock:
            left = self._back - self._front
            size = min(int(_PARCEL_SECONDS / max(self._pace(), 1e-6)), left // (2 * len(self._threads) + 2))
            stop, self._back = self._back, self._back - min(max(size, 1), left)
            return range(self._back, stop)


def serve() -> None:
    """A helper's life. It ends with the caller's, which closes its input."""
    with os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)  # nothing that is printed may get among the answers
        task = pickle.load(sys.stdin.buffer)
        _send("ready", answers)
        while True:
            _send([task(item) for item in pickle.load(sys.stdin.buffer)], answers)


def _has_python() -> bool:
    """In a frozen or an embedding program, `sys.executable` is that program."""
    return Path(sys.executable or "").name.lower().startswith("python") and not getattr(sys, "frozen", False)


def _send(value: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(value, pickle.HIGHEST_PROTOCOL))
    pipe.flush()
