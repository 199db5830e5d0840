"""The process that does a tab's work. Tabs thus share nothing, and work that is no longer wanted can be stopped."""

import asyncio
import contextlib
import math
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
#: While it waits for an answer, the server asks so often whether the job is still wanted.
_POLL_SECONDS = 0.1
_READY = "ready"


class WorkerLostError(Exception):
    """The process ended in the middle of a job."""


class Worker:
    """A process that does one job at a time. It is started again if it dies, or has to be stopped."""

    _process: BaseProcess
    _pipe: Any
    _is_ready: bool
    _in_job: bool

    def __init__(self) -> None:
        self._turn = asyncio.Lock()
        self._closed = False
        self._scratch = Scratch()
        self._start()

    async def run(self, job: Any, wanted: Callable[[], bool]) -> AsyncIterator[Any]:
        """Send a job to the process, once earlier jobs are over, and yield its answers.

        There is no time limit: a job is given up only when `wanted` returns false. If the process dies meanwhile, it is
        started again, and WorkerLostError is raised if the job is still wanted.
        """
        async with self._turn:
            if self._closed or not wanted():
                return
            # If an earlier job was left unfinished, its answers would be taken for this job's.
            if self._in_job or not self._process.is_alive():
                self._restart()
            try:
                while not self._is_ready and wanted():
                    self._is_ready = await asyncio.to_thread(self._receive) == [_READY]
                if wanted():
                    async for answer in self._answers(job, wanted):
                        yield answer
            except (EOFError, OSError):
                self._restart()
                if wanted() and not self._closed:
                    raise WorkerLostError from None

    async def _answers(self, job: Any, wanted: Callable[[], bool]) -> AsyncIterator[Any]:
        """Send a job, and yield its answers for as long as it is wanted.

        A job that is no longer wanted gets `_PATIENCE_SECONDS` to end. After that the process is killed and restarted.
        """
        self._in_job = True
        deadline = math.inf
        await asyncio.to_thread(self._pipe.send, job)
        while time.monotonic() < deadline:
            answers = await asyncio.to_thread(self._receive)
            if answers == [None]:  # The process sends None after a job's last answer.
                self._in_job = False
                return
            if not wanted():
                deadline = min(deadline, time.monotonic() + _PATIENCE_SECONDS)
            elif answers:
                yield answers[0]
        self._restart()

    def close(self) -> None:
        self._closed = True
        self._stop()

    def _receive(self) -> list[Any]:
        """Wait briefly for the next answer, and return it in a list. The list is empty if no answer came.

        A list is needed because None is itself an answer, which marks the end of a job.
        """
        if self._pipe.poll(_POLL_SECONDS):
            return [self._pipe.recv()]
        return []

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._is_ready = self._in_job = False
        self._pipe, workers_end = context.Pipe()
        self._process = context.Process(target=_work, args=(workers_end, self._scratch), daemon=True)
        self._process.start()
        workers_end.close()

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
        pipe.send(_READY)
        while True:
            calculator.do(pipe.recv())
            pipe.send(None)
