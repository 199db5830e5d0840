"""One tab of the browser: its choices, its worker, and what it is shown.

The browser numbers each thing that the user does. A page goes out with the number of the choices that it was made
from, and the browser shows it only while that is the latest. A download must name the latest too.
"""

import asyncio
import contextlib
import traceback
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any

from predint_py.app.actions import Desk
from predint_py.app.jobs import File, Job, Page, Progress, Refusal, own_fault
from predint_py.app.uploads import Upload
from predint_py.app.worker import Worker, WorkerLostError

_CHANGED = "The inputs changed meanwhile, so nothing was saved. Download it again."
_LOST = "The calculation stopped without a result, perhaps for lack of memory. Try a smaller table, or fewer resamples."
#: A download can overtake the action before it, as the two travel apart. It waits so long for that action.
_OVERTAKING_SECONDS = 10


class Tab:
    """The server's side of one tab. `show` sends a message of some kind to the browser."""

    def __init__(self, show: Callable[[str, dict[str, Any]], Awaitable[None]]) -> None:
        self._show = show
        self._worker = Worker()
        self._desk = Desk()
        self._revision = 0  # The number of the user's latest action.
        self._acted = asyncio.Event()
        self._tasks: set[asyncio.Task[None]] = set()

    def close(self) -> None:
        """Stop the worker, and let go of the user's files."""
        self._worker.close()
        self._desk = Desk()
        self._revision = -1  # No job has this number, so none is wanted any longer.

    def hold(self, slot: str, ticket: int, files: tuple[Upload, ...]) -> None:
        """Keep an upload until the action that opens it."""
        self._desk.hold(slot, ticket, files)

    def act(self, action: dict[str, Any]) -> None:
        """Apply something that the user did, and start on the page that follows from it."""
        self._desk.act(action)
        self._revision = int(action["revision"])
        self._acted.set()
        task = asyncio.create_task(self._refresh(Job(self._desk.choices), self._revision))
        self._tasks.add(task)  # The event loop keeps only a weak reference to a task.
        task.add_done_callback(self._tasks.discard)

    async def download(self, revision: int, kind: str) -> File | Refusal:
        """Return the file of this kind for the choices after the user's action number `revision`.

        If that action has not arrived yet, wait for it. Return a refusal if the user has changed anything since.
        """
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_OVERTAKING_SECONDS):
                while self._revision < revision:
                    self._acted.clear()
                    await self._acted.wait()
        result: File | Refusal = Refusal(_CHANGED)
        async for answer in self._answers(Job(self._desk.choices, kind), revision):
            result = answer
        if revision != self._revision:
            return Refusal(_CHANGED)
        return result

    async def _refresh(self, job: Job, revision: int) -> None:
        """Send the browser each page of a job, or its failure, and then say that the job is done."""
        async for answer in self._answers(job, revision):
            if isinstance(answer, Page):
                self._desk.show(answer)
                await self._show("page", {"revision": revision, "html": answer.html})
            else:
                await self._show("failure", {"revision": revision, "text": answer.text})
        await self._show("done", {"revision": revision})

    async def _answers(self, job: Job, revision: int) -> AsyncIterator[Any]:
        """Yield a job's pages or its file while its revision is the latest. Any failure ends it with a refusal."""
        try:
            async for answer in self._worker.run(job, lambda: revision == self._revision):
                if isinstance(answer, Progress):
                    await self._show("progress", {"revision": revision, **answer._asdict()})
                else:
                    yield answer
        except WorkerLostError:
            yield Refusal(_LOST)
        except Exception as error:  # For example, the system has no room for another process.
            traceback.print_exc()
            yield own_fault(error)
