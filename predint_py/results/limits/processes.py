"""Further processes that take items off the end of a long job, while the caller works from its start.

A stratum is thousands of short calls into NumPy, so threads would mostly wait for each other. The processes are those
of joblib's loky, which never import the caller's script. `joblib.Parallel` is not used, because it would leave the
caller idle while they start. They only save time: whatever they fail at, the caller does itself.
"""

import contextlib
import sys
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import Any

#: The work ahead, in seconds, for which one more process is started. It takes half of that to start.
_WORTH_SECONDS = 1.0
#: The caller's pace is trusted once it has worked for so long. A parcel of items takes about as long.
_PARCEL_SECONDS = 0.1
_PARCELS_AHEAD = 2  # for each process


def shared(
    task: Callable[[Any], Any], items: Sequence[Any], most: int | None
) -> Generator[tuple[int, Any], None, None]:
    """Yield the place of each item in order, with its result from another process, or with None for the caller to do.

    `task` and `items` must be picklable, and the task must change nothing. At most `most` processes are started.
    None stands for one on each further core. Those are counted only for a long job, as joblib is slow to import.
    """
    began, front, back = time.monotonic(), 0, len(items)
    parcels: list[tuple[range, Future[list[Any]]]] = []
    with contextlib.ExitStack() as cleanup:
        pool, processes = None, 0
        while front < back:
            elapsed = time.monotonic() - began
            pace = elapsed / max(front, 1)
            try:
                is_long = elapsed >= _PARCEL_SECONDS and pace * (back - front) >= _WORTH_SECONDS
                if is_long and most is None:
                    most = _cores() - 1
                if is_long and most and not pool:
                    processes = min(most, int(pace * (back - front) / _WORTH_SECONDS))
                    pool = _start(processes, cleanup)
                while pool and most and sum(not future.done() for _, future in parcels) < _PARCELS_AHEAD * processes:
                    # Parcels shrink towards the end, so that all finish together.
                    size = min(int(_PARCEL_SECONDS / pace), (back - front) // (2 * processes + 2)) or 1
                    if back - front <= 2 * size:
                        break
                    parcels.append((range(back - size, back), pool.submit(_each, task, items[back - size : back])))
                    back -= size
            except Exception:  # No process can be started here, or one has died.
                most = 0
            yield front, None
            front += 1
        for places, future in reversed(parcels):  # The caller never waits. It does what is not ready by itself.
            for index, place in enumerate(places):
                yield place, future.result()[index] if future.done() and not future.exception() else None


def _cores() -> int:
    """Return joblib's count of the cores, which heeds a container's quota and LOKY_MAX_CPU_COUNT."""
    import joblib

    return int(joblib.cpu_count())


def _start(processes: int, cleanup: contextlib.ExitStack) -> Any:
    if getattr(sys, "frozen", False) or not Path(sys.executable or "").name.lower().startswith("python"):
        raise OSError("In a frozen or an embedding program, sys.executable is that program and not Python.")
    from joblib.externals import loky

    pool = loky.ProcessPoolExecutor(processes)
    cleanup.callback(pool.shutdown, wait=False)
    return pool


def _each(task: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    return [task(item) for item in items]
