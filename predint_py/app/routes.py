"""The Shiny app, and beside it the routes for files.

Shiny's own uploads are written to disk whatever their size, under an ending that the browser names, so its routes
for them are closed.
"""

import contextlib
from collections.abc import AsyncIterator
from pathlib import Path
from urllib.parse import quote

from htmltools import HTMLDependency
from shiny import App, Inputs, Outputs, Session, reactive, ui
from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Mount, Route

from predint_py.app import uploads
from predint_py.app.choices import CURRENT, HISTORY, Choices
from predint_py.app.messages import Refusal
from predint_py.app.rendering import render
from predint_py.app.tab import Tab
from predint_py.errors import InputError

_GONE = "This tab has lost its connection. Load the page again."


def make_site(token: str) -> Starlette:
    tabs: dict[str, Tab] = {}

    def server(input: Inputs, output: Outputs, session: Session) -> None:
        tab = tabs[session.id] = Tab(session.send_custom_message)
        session.on_ended(lambda: tabs.pop(session.id, tab).close())

        @reactive.effect
        @reactive.event(input.action)
        def _() -> None:
            tab.act(input.action())

    async def upload(request: Request) -> Response:
        tab, slot = tabs.get(request.path_params["tab"]), request.path_params["slot"]
        if tab is None or slot not in (HISTORY, CURRENT):
            return PlainTextResponse(_GONE, 404)
        try:
            tab.hold(slot, request.path_params["ticket"], await uploads.receive(request))
        except (InputError, ClientDisconnect) as error:
            return PlainTextResponse(str(error), 413 if isinstance(error, uploads.TooLargeError) else 400)
        return Response(status_code=204)

    async def download(request: Request) -> Response:
        if (tab := tabs.get(request.path_params["tab"])) is None:
            return PlainTextResponse(_GONE, 404)
        answer = await tab.download(request.path_params["revision"], request.path_params["kind"])
        if isinstance(answer, Refusal):
            return PlainTextResponse(answer.text, 409)
        headers = {"content-disposition": f"attachment; filename*=utf-8''{quote(answer.name, safe='')}"}
        return Response(answer.content, headers=headers, media_type="application/octet-stream")

    @contextlib.asynccontextmanager
    async def lifespan(_: Starlette) -> AsyncIterator[None]:
        yield
        while tabs:
            tabs.popitem()[1].close()

    routes = [
        Route("/upload/{tab}/{ticket:int}/{slot}", upload, methods=["POST"]),
        Route("/download/{tab}/{revision:int}/{kind}", download),
        Mount("/session", PlainTextResponse("Not found.", 404)),
        Mount("/", App(_frame(), server, static_assets={"/static": Path(__file__).parent / "static"})),
    ]
    return Starlette(routes=[Mount(f"/{token}", routes=routes)], lifespan=lifespan)


def _frame() -> ui.TagList:
    head = ui.head_content(
        ui.tags.title("predint: control limits"),
        ui.tags.meta(name="viewport", content="width=device-width, initial-scale=1"),
        ui.tags.link(rel="icon", href="data:,"),
        ui.tags.link(rel="stylesheet", href="static/page.css"),
        ui.tags.script(src="static/page.js", type="module"),
    )
    body = render("frame.html", choices=Choices(), most_bytes=uploads.MAX_BYTES, too_large=uploads.TOO_LARGE)
    # Shiny's own busy indicators come with an inline script, which our policy forbids. A later version replaces them.
    return ui.TagList(head, HTMLDependency("shiny-busy-indicators", "1000"), ui.HTML(body))
