"""One task for each stratum, on all cores once the job has proved long enough to gain from them."""

import time
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from typing import TypeVar

from predint_py._typing import Progress
from predint_py.results.limits.processes import shared
from predint_py.stats.methods.forecast import OFFSETS_PER_STEP, Method, Tick
from predint_py.stats.methods.registry import is_built_in
from predint_py.stats.models import traits
from predint_py.stats.models.base import Model

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_ALONE_SECONDS = 0.03


class _StoppedError(Exception):
    """Ends a task whose result is no longer wanted."""


def steps_for(offsets: int) -> int:
    """Return how many steps of progress a stratum with so many offsets takes."""
    return max(-(-offsets // OFFSETS_PER_STEP), 1)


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
    """Return whether a plugin takes part. It never promised to be safe in threads, nor to load in another process."""
    return not is_built_in(method) or (model is not None and not traits.is_ours(model))


def run_all(
    task: Callable[[_Item, Tick], _Result],
    items: Sequence[_Item],
    steps: Sequence[int],
    threads: int | None,
    progress: Progress | None,
    *,
    apart: bool = False,
) -> list[_Result]:
    """Run a task on each item, and return the results.

    Results, and the first error, come in the order of `items`. `progress` is called in the caller's thread.
    With `apart`, processes take the place of threads. The task must then be picklable, and change nothing,
    and None stands for one process on each core.
    """
    done, total = 0, sum(steps)

    def advance() -> None:
        nonlocal done
        done += 1
        if progress:
            progress(done, total)

    def run(place: int, tick: Tick) -> _Result:
        left = steps[place]

        def step() -> None:
            nonlocal left
            if left > 1:
                left -= 1
                tick()

        result = task(items[place], step)
        for _ in range(left):
            tick()
        return result

    results: list[_Result] = []
    if apart:
        further = threads - 1 if threads else None
        with closing(shared(partial(_unwatched, task), items, further)) as answers:
            for place, result in answers:
                results.append(run(place, advance) if result is None else result)
                for _ in range(0 if result is None else steps[place]):
                    advance()
        return results
    due = time.monotonic() + _ALONE_SECONDS
    for place in range(len(items)):
        if threads is not None and threads > 1 and place < len(items) - 1 and time.monotonic() > due:
            return results + _in_threads(run, range(place, len(items)), threads, advance)
        results.append(run(place, advance))
    return results


def _unwatched(task: Callable[[_Item, Tick], _Result], item: _Item) -> _Result:
    return task(item, lambda: None)


def _in_threads(run: Callable[[int, Tick], _Result], places: range, threads: int, advance: Tick) -> list[_Result]:
    from concurrent.futures import ThreadPoolExecutor
    from contextvars import copy_context
    from queue import SimpleQueue

    events: SimpleQueue[bool] = SimpleQueue()  # True for a step, and False for the end of a task
    stopped = False

    def tick() -> None:
        if stopped:
            raise _StoppedError
        events.put(True)

    pool = ThreadPoolExecutor(min(threads, len(places)))
    try:
        futures = [pool.submit(copy_context().run, run, place, tick) for place in places]
        for future in futures:
            future.add_done_callback(lambda _: events.put(False))
        for future in futures:
            while not (future.done() and events.empty()):
                if events.get():
                    advance()
            future.result()
        return [future.result() for future in futures]
    finally:
        stopped = True
        pool.shutdown(cancel_futures=True)
