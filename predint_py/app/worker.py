"""The process that does a tab's work. Tabs thus share nothing, and work that is no longer wanted can be stopped."""

import asyncio
import contextlib
import multiprocessing
import signal
import time
from collections.abc import AsyncIterator, Callable
from importlib import import_module
from multiprocessing.process import BaseProcess
from typing import Any

from predint_py.app.scratch import Scratch

#: A job that is no longer wanted may run on for so long, which is about what it costs to start a new process.
_PATIENCE_SECONDS = 2.5


class WorkerLostError(Exception):
    """The process ended in the middle of a job."""


class Worker:
    """A process that does one job at a time. It is started again if it dies, or has to be stopped."""

    _process: BaseProcess
    _pipe: Any
    _in_job: bool

    def __init__(self) -> None:
        self._turn = asyncio.Lock()
        self._closed = False
        self._scratch = Scratch()
        self._start()

    async def run(self, job: Any, wanted: Callable[[], bool]) -> AsyncIterator[Any]:
        """Yield the answers to a job, for as long as it is `wanted`."""
        async with self._turn:
            if self._closed or not wanted():
                return
            if self._in_job or not self._process.is_alive():  # Old answers would be taken for this job's.
                self._restart()
            self._in_job, last_wanted = True, time.monotonic()
            try:
                await asyncio.to_thread(self._pipe.send, job)
                while time.monotonic() - last_wanted < _PATIENCE_SECONDS:
                    answers = await asyncio.to_thread(self._receive)
                    if answers == [None]:
                        self._in_job = False
                        return
                    if wanted():
                        last_wanted = time.monotonic()
                        for answer in answers:
                            yield answer
            except (EOFError, OSError):
                if wanted() and not self._closed:
                    self._restart()
                    raise WorkerLostError from None
            self._restart()

    def close(self) -> None:
        self._closed = True
        self._stop()

    def _receive(self) -> list[Any]:
        return [self._pipe.recv()] if self._pipe.poll(0.1) else []

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._in_job = False
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_work, args=(theirs, self._scratch), daemon=True)
        self._process.start()
        theirs.close()

    def _stop(self) -> None:
        self._process.kill()
        self._process.join()
        self._scratch.clear()

    def _restart(self) -> None:
        if not self._closed:
            self._stop()
            self._start()


def _work(pipe: Any, scratch: Scratch) -> None:
    """Answer jobs until the server is gone. None marks the end of a job's answers."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the server, which then stops us.
    # It is imported by name, as only this process should pay for pandas and matplotlib.
    calculator = import_module("predint_py.app.calculator").Calculator(scratch, pipe.send)
    with contextlib.suppress(EOFError, OSError):
        while True:
            calculator.do(pipe.recv())
            pipe.send(None)
