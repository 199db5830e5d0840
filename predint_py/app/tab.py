"""One tab of the browser: its choices, its worker, and what it is shown.

The browser numbers each thing that the user does. A page goes out with the number of the choices that it was made
from, and the browser shows it only while that is the latest. A download must name the latest too.
"""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import replace
from typing import Any

from predint_py.app import choices as changes
from predint_py.app.choices import HISTORY, Choices, Exclusion
from predint_py.app.jobs import File, Job, Page, Progress, Refusal
from predint_py.app.uploads import Upload
from predint_py.app.worker import Worker, WorkerLostError

_CHANGED = "The inputs changed meanwhile, so nothing was saved. Download it again."
_LOST = "The calculation stopped without a result, perhaps for lack of memory. Try a smaller table, or fewer resamples."


class Tab:
    """`show` sends a message of some kind to the browser."""

    def __init__(self, show: Callable[[str, dict[str, Any]], Awaitable[None]]) -> None:
        self._show = show
        self._worker = Worker()
        self._choices, self._revision = Choices(), 0
        self._targets: dict[str, Exclusion] = {}
        self._arrived: dict[str, tuple[int, tuple[Upload, ...]]] = {}
        self._tasks: set[asyncio.Task[None]] = set()

    def close(self) -> None:
        self._worker.close()
        self._choices, self._revision, self._targets, self._arrived = Choices(), -1, {}, {}

    def hold(self, slot: str, ticket: int, files: tuple[Upload, ...]) -> None:
        """Keep an upload until the action that opens it, which has its place among the others."""
        if ticket >= self._arrived.get(slot, (-1, ()))[0]:
            self._arrived[slot] = ticket, files

    def act(self, action: dict[str, Any]) -> None:
        """Apply something that the user did, and start on the page that follows from it."""
        action = {name: _frozen(value) for name, value in action.items()}
        self._choices, self._revision = self._after(action), int(action["revision"])
        task = asyncio.create_task(self._refresh(self._choices, self._revision))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def download(self, revision: int, kind: str) -> File | Refusal:
        """Return a file for the choices of this revision, unless they have changed since."""
        result: File | Refusal = Refusal(_CHANGED)
        try:
            async for answer in self._worker.run(Job(self._choices, kind), lambda: revision == self._revision):
                if isinstance(answer, Progress):
                    await self._show("progress", {"revision": revision, **answer._asdict()})
                else:
                    result = answer
        except WorkerLostError:
            return Refusal(_LOST)
        return result if revision == self._revision else Refusal(_CHANGED)

    def _after(self, action: dict[str, Any]) -> Choices:
        """Return the choices after an action. One that no longer applies changes nothing."""
        choices, slot = self._choices, action.get("slot", HISTORY)
        match action:
            case {"do": "set", "name": str(name), "value": value}:
                return changes.with_value(choices, slot, name, value, asked=bool(action.get("asked")))
            case {"do": "type", "headings": headings, "value": rows}:
                return changes.with_typed(choices, headings, rows)
            case {"do": "clear"}:
                self.hold(slot, action["revision"] - 1, ())  # This drops an upload that was given up.
                return changes.opened(choices, slot, refusal=str(action.get("refusal", "")))
            case {"do": "open", "ticket": ticket} if self._arrived.get(slot, (None,))[0] == ticket:
                return changes.opened(choices, slot, self._arrived.pop(slot)[1])
            case {"do": "example", "value": str(name)}:
                return replace(changes.opened(choices, HISTORY), example=name)
            case {"do": "confirm"} if choices.table(slot).guessed is not None:
                return choices.with_table(slot, confirmed=True)
            case {"do": "page", "value": page}:
                return choices.with_table(slot, page=int(page))
            case {"do": "exclude", "value": key, "reason": str(reason)} if key in self._targets and reason.strip():
                return changes.excluding(choices, slot, self._targets[key]._replace(reason=reason.strip()))
            case {"do": "include", "value": key} if key in self._targets:
                return changes.including(choices, slot, self._targets[key])
        return choices

    async def _refresh(self, choices: Choices, revision: int) -> None:
        try:
            async for answer in self._worker.run(Job(choices), lambda: revision == self._revision):
                if isinstance(answer, Page):
                    self._choices = changes.with_guesses(self._choices, answer.guessed)
                    self._targets = answer.targets
                    await self._show("page", {"revision": revision, "html": answer.html})
                else:
                    kind = "progress" if isinstance(answer, Progress) else "failure"
                    await self._show(kind, {"revision": revision, **answer._asdict()})
        except WorkerLostError:
            await self._show("failure", {"revision": revision, "text": _LOST})
        await self._show("done", {"revision": revision})


def _frozen(value: Any) -> Any:
    """Return a value from the browser with tuples in place of its lists."""
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
