"""A tab and its worker, without a browser."""

import asyncio
import multiprocessing

import pytest

from predint_py.app.jobs import File, Refusal
from predint_py.app.tab import Tab
from predint_py.app.worker import Worker


@pytest.mark.slow
def test_only_the_latest_choices_are_shown_and_a_lost_worker_is_replaced():
    async def sit():
        shown = asyncio.Queue()
        others = set(multiprocessing.active_children())
        tab = Tab(lambda kind, message: shown.put((kind, message)))

        async def until(wanted, revision):
            seen = [await shown.get()]
            while (seen[-1][0], seen[-1][1]["revision"]) != (wanted, revision):
                seen.append(await shown.get())
            return seen

        try:
            tab.act({"do": "example", "value": "tarone", "revision": 1})
            await until("progress", 1)
            (worker,) = set(multiprocessing.active_children()) - others
            worker.kill()
            failures = [message["text"] for kind, message in await until("done", 1) if kind == "failure"]
            assert ["stopped without a result" in text for text in failures] == [True]

            tab.act({"do": "set", "slot": "method", "name": "level", "value": "0.9", "revision": 2})
            tab.act({"do": "set", "slot": "method", "name": "level", "value": "0.99", "revision": 3})
            pages = [message for kind, message in await until("done", 3) if kind == "page"]
            assert {page["revision"] for page in pages} == {3}
            assert "99 % limits" in pages[-1]["html"]
            assert isinstance(await tab.download(2, "limits.csv"), Refusal)
            assert isinstance(await tab.download(3, "limits.csv"), File)
        finally:
            tab.close()

    asyncio.run(asyncio.wait_for(sit(), 120))


def test_a_download_waits_for_the_action_that_it_has_overtaken_and_a_failure_ends_with_a_message(monkeypatch):
    async def sit():
        shown = asyncio.Queue()
        tab = Tab(lambda kind, message: shown.put((kind, message.get("text"))))
        try:
            download = asyncio.create_task(tab.download(1, "limits.csv"))
            await asyncio.sleep(0)
            tab.act({"do": "example", "value": "mortality", "revision": 1})
            assert isinstance(await download, File)

            monkeypatch.setattr(Worker, "_receive", lambda _: [][0])
            tab.act({"do": "again", "revision": 2})
            kind, text = await shown.get()
            while kind != "failure":
                kind, text = await shown.get()
            assert "through a fault in predint (IndexError" in text
            assert (await shown.get())[0] == "done"
        finally:
            tab.close()

    asyncio.run(asyncio.wait_for(sit(), 120))
