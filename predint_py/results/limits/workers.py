"""One task for each stratum, on all cores once the job has proved long enough to gain from them.

A stratum is thousands of short calls into NumPy, so threads mostly wait for each other, and are used only where the
user asks for them. A long fit gets further processes instead. They take items off the end of the job, while the caller
works from its start. They only save time: whatever they fail at, the caller does itself.

The processes are those of joblib's loky, which never import the caller's script. `joblib.Parallel` is not used, because
it would leave the caller idle while they start.
"""

import contextlib
import math
import sys
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import Any, Generic, TypeVar

from predint_py._typing import Progress
from predint_py.stats.methods.forecast import OFFSETS_PER_STEP, Method, Tick
from predint_py.stats.methods.registry import METHODS
from predint_py.stats.models import traits
from predint_py.stats.models.base import Model

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

#: The caller works alone for so long, so that a short job starts no thread.
_ALONE_SECONDS = 0.03
#: The work ahead, in seconds, for which one more process is started. It takes half of that to start.
_SECONDS_PER_PROCESS = 1.0
#: The caller's pace is trusted once it has worked for so long. A parcel of items takes about as long.
_PARCEL_SECONDS = 0.1
#: So many parcels are handed over for each process, so that none waits for its next.
_PARCELS_AHEAD = 2


class _StoppedError(Exception):
    """Ends a task whose result is no longer wanted."""


def steps_for(offsets: int) -> int:
    """Return how many steps of progress a stratum with so many offsets takes."""
    return max(math.ceil(offsets / OFFSETS_PER_STEP), 1)


def threads_for(method: Method, model: Model | None, workers: int | None) -> int:
    """Return how many threads check the strata: one, unless the user asked for more.

    On strata of the usual size, threads lose more by waiting for each other than they gain.
    """
    if _has_plugin(method, model):
        return 1
    return workers or 1


def processes_for(method: Method, model: Model | None, workers: int | None) -> int | None:
    """Return how many processes may fit the strata. The default is None, which stands for one on each core."""
    if _has_plugin(method, model):
        return 1
    return workers


def _has_plugin(method: Method, model: Model | None) -> bool:
    """Return whether the method or the model is a plugin, which may be unsafe in threads or in another process."""
    return not METHODS.is_built_in(method) or (model is not None and not traits.is_ours(model))


def run_all(
    task: Callable[[_Item, Tick], _Result],
    items: Sequence[_Item],
    steps: Sequence[int],
    threads: int | None,
    progress: Progress | None,
    *,
    apart: bool = False,
) -> list[_Result]:
    """Run a task on each item, and return the results in the order of `items`. Of several errors, the first is raised.

    The task gets an item and a function to call after each step. `steps` has the number of steps of each item, and
    `progress` is called with the steps done, in the caller's thread. Up to `threads` threads take over once the job has
    lasted for `_ALONE_SECONDS`.

    With `apart`, processes take the place of threads, and `threads` counts them, the caller included. None then stands
    for one on each core. The task must be picklable, change nothing outside itself, and never return None.
    """
    job = _Job(task, items, steps, progress)
    if apart:
        further_processes = threads - 1 if threads else None
        return _with_processes(job, further_processes)
    alone_until = time.monotonic() + _ALONE_SECONDS
    most_threads = threads or 1
    results: list[_Result] = []
    for place in range(len(items)):
        several_are_left = place < len(items) - 1
        if most_threads > 1 and several_are_left and time.monotonic() > alone_until:
            return results + _in_threads(job, range(place, len(items)), most_threads)
        results.append(job.run(place, job.advance))
    return results


class _Job(Generic[_Item, _Result]):
    """A task with its items, and how far it has come. Each item counts for a number of steps."""

    def __init__(
        self,
        task: Callable[[_Item, Tick], _Result],
        items: Sequence[_Item],
        steps: Sequence[int],
        progress: Progress | None,
    ) -> None:
        self.task = task
        self.items = items
        self.steps = steps
        self._progress = progress
        self._done = 0
        self._total = sum(steps)

    def advance(self) -> None:
        """Report one more step. Only the caller's thread may do so."""
        self._done += 1
        if self._progress:
            self._progress(self._done, self._total)

    def run(self, place: int, tick: Tick) -> _Result:
        """Run the task on one item, and call `tick` once for each of its steps, however often the task ticks."""
        steps_left = self.steps[place]

        def tick_of_task() -> None:
            nonlocal steps_left
            if steps_left > 1:  # The last step is the end of the task.
                steps_left -= 1
                tick()

        result = self.task(self.items[place], tick_of_task)
        for _ in range(steps_left):
            tick()
        return result


def _in_threads(job: _Job[_Item, _Result], places: range, threads: int) -> list[_Result]:
    """Run some items in threads. Their steps reach the caller's thread through a queue, and an error stops them all."""
    from concurrent.futures import ThreadPoolExecutor
    from contextvars import copy_context
    from queue import SimpleQueue

    events: SimpleQueue[bool] = SimpleQueue()  # True for a step, and False for the end of a task.
    stopped = False

    def tick() -> None:
        if stopped:
            raise _StoppedError
        events.put(True)

    pool = ThreadPoolExecutor(min(threads, len(places)))
    try:
        futures = [pool.submit(copy_context().run, job.run, place, tick) for place in places]
        for future in futures:
            future.add_done_callback(lambda _: events.put(False))
        for future in futures:
            while not (future.done() and events.empty()):
                if events.get():
                    job.advance()
            future.result()  # This raises the task's error, without waiting for later ones.
        return [future.result() for future in futures]
    finally:
        stopped = True
        pool.shutdown(cancel_futures=True)


def _with_processes(job: _Job[_Item, _Result], most: int | None) -> list[_Result]:
    """Run all items, with the help of at most so many further processes. None stands for one on each further core."""
    results = []
    with contextlib.closing(_shared_work(job.task, job.items, most)) as answers:
        for place, result in answers:
            if result is None:  # No other process has done this item.
                results.append(job.run(place, job.advance))
                continue
            results.append(result)
            for _ in range(job.steps[place]):
                job.advance()
    return results


def _shared_work(
    task: Callable[[Any, Tick], Any], items: Sequence[Any], most: int | None
) -> Generator[tuple[int, Any], None, None]:
    """Yield the position of each item in order, with its result from another process, or None if the caller must do it.

    While the caller works from the start of the items, up to `most` further processes take batches of them, called
    parcels, off the end. The caller never waits. When it reaches a parcel that is not ready, or has failed, it does
    those items itself.
    """
    began = time.monotonic()
    with contextlib.ExitStack() as cleanup:
        processes = _Processes(task, items, most, cleanup)
        place = 0
        while place < processes.first_taken:
            processes.hand_over(done=place, elapsed=time.monotonic() - began)
            yield place, None
            place += 1
        for places, future in reversed(processes.parcels):
            for index, place in enumerate(places):
                if future.done() and not future.exception():
                    yield place, future.result()[index]
                else:
                    yield place, None


class _Processes:
    """The further processes of one job, and the parcels of items that they took off its end."""

    def __init__(
        self, task: Callable[[Any, Tick], Any], items: Sequence[Any], most: int | None, cleanup: contextlib.ExitStack
    ) -> None:
        self._task = task
        self._items = items
        self._most = most
        self._cleanup = cleanup
        self._pool: Any = None
        self._started = 0
        #: The places of each parcel's items, with their results. The parcel at the end of the job comes first.
        self.parcels: list[tuple[range, Future[list[Any]]]] = []
        #: The items from this place on are in parcels.
        self.first_taken = len(items)

    def hand_over(self, done: int, elapsed: float) -> None:
        """Start the processes once the job has proved long, and keep them supplied with parcels.

        The caller has finished `done` items in `elapsed` seconds. After any failure, no further parcel is handed over.
        """
        seconds_per_item = elapsed / max(done, 1)
        seconds_ahead = seconds_per_item * (self.first_taken - done)
        has_proved_long = elapsed >= _PARCEL_SECONDS and seconds_ahead >= _SECONDS_PER_PROCESS
        try:
            if self._pool is None and has_proved_long:
                self._start_for(seconds_ahead)
            if self._pool is not None and self._most:
                self._supply(done, seconds_per_item)
        except Exception:  # No process can be started here, or one has died.
            self._most = 0

    def _start_for(self, seconds_ahead: float) -> None:
        """Start one process for each `_SECONDS_PER_PROCESS` of the work that is left, up to the allowed number."""
        if self._most is None:  # The cores are counted only for a long job, as joblib is slow to import.
            self._most = _cores() - 1
        if self._most:
            self._started = min(self._most, int(seconds_ahead / _SECONDS_PER_PROCESS))
            self._pool = _start(self._started, self._cleanup)

    def _supply(self, done: int, seconds_per_item: float) -> None:
        """Hand over parcels until enough are waiting. They shrink towards the end, so that all finish together."""
        while sum(not future.done() for _, future in self.parcels) < _PARCELS_AHEAD * self._started:
            items_left = self.first_taken - done
            workers = self._started + 1  # The caller works too.
            half_a_share = items_left // (2 * workers)
            usual_size = int(_PARCEL_SECONDS / seconds_per_item)
            size = max(min(usual_size, half_a_share), 1)
            if items_left <= 2 * size:  # The caller would be left with no more than the parcel, so it does the rest.
                return
            start = self.first_taken - size
            future = self._pool.submit(_run_parcel, self._task, self._items[start : self.first_taken])
            self.parcels.append((range(start, self.first_taken), future))
            self.first_taken = start


def _cores() -> int:
    """Return joblib's count of the cores, which heeds a container's quota and LOKY_MAX_CPU_COUNT."""
    import joblib

    return int(joblib.cpu_count())


def _start(processes: int, cleanup: contextlib.ExitStack) -> Any:
    """Return a pool of so many processes, which `cleanup` shuts down. Raise OSError if Python cannot be started."""
    if getattr(sys, "frozen", False) or not Path(sys.executable or "").name.lower().startswith("python"):
        raise OSError("In a frozen or an embedding program, sys.executable is that program and not Python.")
    from joblib.externals import loky

    pool = loky.ProcessPoolExecutor(processes)
    cleanup.callback(pool.shutdown, wait=False)
    return pool


def _run_parcel(task: Callable[[Any, Tick], Any], items: Sequence[Any]) -> list[Any]:
    """Run the task on some items in another process, where nobody watches its progress."""
    return [task(item, lambda: None) for item in items]
