"""Running blocks on this machine's cores, or on a dask.distributed cluster."""

from collections.abc import Generator

import joblib

from predint_py._typing import Floats
from predint_py.errors import InputError
from predint_py.simulation.block import Block

Results = Generator[tuple[int, Floats], None, None]

_CONNECT_SECONDS = 10


def _run(place: int, block: Block) -> tuple[int, Floats]:
    return place, block.run()


def on_cores(blocks: list[Block], workers: int | None) -> Results:
    """Each block's place and result, as they finish."""
    pool = joblib.Parallel(n_jobs=min(workers or joblib.cpu_count(), len(blocks)), return_as="generator_unordered")
    yield from pool(joblib.delayed(_run)(place, block) for place, block in enumerate(blocks))


def on_cluster(blocks: list[Block], address: str) -> Results:
    """The same. The scheduler runs the blocks of a lost worker again elsewhere."""
    try:
        import distributed
    except ImportError:
        raise InputError("scheduler needs dask.distributed. Install predint-py with its extra 'cluster'.") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No dask scheduler answers at {address} ({error}). Start one, or leave scheduler out."
        ) from None
    with client:
        futures = distributed.as_completed(client.map(_run, range(len(blocks)), blocks, pure=False), loop=client.loop)
        for future in futures:
            yield future.result()
            future.release()
