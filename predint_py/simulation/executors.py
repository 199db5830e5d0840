"""Running blocks on this machine's cores, or on a dask.distributed cluster."""

import logging
import pickle
import queue
from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager
from typing import Any, NamedTuple

import joblib

from predint_py._typing import Floats
from predint_py.errors import PredintError, PredintWarning, refusal, warn
from predint_py.messages import Message, Setting
from predint_py.simulation.block import Block
from predint_py.simulation.software import Versions


class BlockResult(NamedTuple):
    """What comes back from a worker."""

    number: int  # The block's place in the list of blocks.
    measures: Floats  # By history, method and measure.
    versions: Versions  # Of the software that ran it.


Results = Generator[BlockResult, None, None]

_CONNECT_SECONDS = 10
_POLL_SECONDS = 1.0
_INSTALL = "Install the same versions of predint-py and of the study's plugins for the scheduler and every worker."


class RunError(PredintError):
    """The processes that ran a study failed, through no fault of its settings."""


def _failure(code: str, template: str, **fields: Any) -> RunError:
    """Return the error for a failed run. Its template may advise `{alone}`, the setting that needs no workers."""
    return RunError(Message(code, template, alone=Setting("workers", 1), **fields))


def on_cores(blocks: list[Block], workers: int | None) -> Results:
    """Run the blocks in local processes, and yield their results as they finish.

    `workers` is the number of processes, or None for one on each core. A failure of theirs raises `RunError`.
    """
    versions = blocks[0].versions()
    if workers is None:
        workers = joblib.cpu_count()
    pool = joblib.Parallel(n_jobs=min(workers, len(blocks)), return_as="generator_unordered")
    tasks = (joblib.delayed(_run)(number, block) for number, block in enumerate(blocks))
    try:
        for number, measures in pool(tasks):
            yield BlockResult(number, measures, versions)
    except pickle.PicklingError:
        raise _failure(
            "model-not-sent", "A model or method of this study cannot be sent to other processes. Use {alone}."
        ) from None
    except BrokenExecutor as error:
        if "un-serialize" in str(error):  # This is joblib's word for a task that a worker could not unpickle.
            raise _failure(
                "model-not-imported", "The worker processes cannot import a model or method of this study. Use {alone}."
            ) from None
        raise _failure(
            "worker-killed",
            "A worker process was killed, perhaps for want of memory, or it crashed. Try fewer workers.",
        ) from None


def on_cluster(blocks: list[Block], address: str) -> Results:
    """Run the blocks on a dask cluster, and yield their results as they finish.

    The scheduler gives the blocks of a lost worker to another. If dask is not installed, or nothing answers at the
    address, the call is refused. A later failure of the cluster raises `RunError`.
    """
    try:
        import distributed
    except ImportError:
        raise refusal(
            "no-dask", "{option.scheduler} needs dask.distributed. Install predint-py with its extra 'cluster'."
        ) from None
    with _without_client_log():
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise refusal(
                "no-scheduler",
                "No dask scheduler answers at {address} ({error}). Start one, or leave {option.scheduler} out.",
                address=address,
                error=str(error),
            ) from None
        with client:
            try:
                yield from _gather(client, blocks, address)
            except distributed.KilledWorker:
                raise _failure(
                    "workers-died",
                    "Several workers died on the same part of the study, perhaps for want of memory. See their logs.",
                ) from None
            except PredintError:
                raise
            except Exception as error:
                if client.status != "running" or isinstance(error, CancelledError | OSError):
                    text = "The connection to the dask scheduler at {address} was lost."
                    raise _failure("scheduler-lost", text, address=address) from None
                cause = error.__cause__ or error
                text = "The cluster could not run the study ({cause}). " + _INSTALL
                raise _failure("cluster-failed", text, cause=f"{type(cause).__name__}: {cause}") from error


def _gather(client: Any, blocks: list[Block], address: str) -> Results:
    """Send all blocks to the cluster, and yield their results as they finish.

    While no result comes, it looks now and then at the scheduler. If that is gone it raises `CancelledError`. If it has
    no workers, it warns once and goes on waiting.
    """
    from distributed.protocol.pickle import dumps

    # As bytes, a block is opened by our code on the worker, which can name what is missing there.
    try:
        packed = [dumps(block) for block in blocks]
    except (pickle.PicklingError, TypeError) as error:
        raise _failure(
            "model-not-sent",
            "A model or method of this study cannot be sent to the cluster ({error}).",
            error=str(error),
        ) from None
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    pending = set(client.map(_run_packed, range(len(blocks)), packed, pure=False))
    for future in pending:
        future.add_done_callback(finished.put)
    had_workers = True
    while pending:
        try:
            future = finished.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            if client.status != "running":
                raise CancelledError from None
            has_workers = bool(client.nthreads())
            if had_workers and not has_workers:  # A batch queue or an adaptive cluster may yet bring some.
                text = "The dask scheduler at {address} has no workers. The study waits for one."
                warn(PredintWarning(Message("no-workers", text, address=address)))
            had_workers = has_workers
            continue
        yield future.result()
        pending.remove(future)
        future.release()


@contextmanager
def _without_client_log() -> Iterator[None]:
    """Silence the client, which logs a lost connection with tracebacks where we report it in one line."""

    def keep_nothing(record: logging.LogRecord) -> bool:
        return False

    loggers = [logging.getLogger(f"distributed.{name}") for name in ("client", "batched")]
    for logger in loggers:
        logger.addFilter(keep_nothing)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(keep_nothing)


def _run(number: int, block: Block) -> tuple[int, Floats]:
    """Run a block in a local process."""
    return number, block.run()


def _run_packed(number: int, packed: bytes) -> BlockResult:
    """Unpickle and run a block on a cluster's worker, whose software may differ from ours."""
    try:
        block = pickle.loads(packed)
    except (ImportError, AttributeError) as error:
        raise _failure(
            "worker-lacks-part", "A worker lacks part of this study ({error}). " + _INSTALL, error=str(error)
        ) from None
    return BlockResult(number, block.run(), block.versions())
