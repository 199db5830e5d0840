"""The addresses that the server answers: the page, its websocket, uploads and downloads."""

import contextlib
import json
import secrets
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route, WebSocketRoute
from starlette.staticfiles import StaticFiles
from starlette.websockets import WebSocket, WebSocketDisconnect

from predint_py.app import uploads
from predint_py.app.choices import CURRENT, HISTORY, POSITIVE, Choices
from predint_py.app.jobs import Refusal
from predint_py.app.rendering import render
from predint_py.app.tab import Tab
from predint_py.errors import InputError

_GONE = "This tab has lost its connection. Load the page again."


class _Files(StaticFiles):
    """Serves our scripts as JavaScript. Python asks the Windows registry for the type, which may say plain text."""

    def file_response(self, full_path: Any, *args: Any, **kwargs: Any) -> Response:
        response = super().file_response(full_path, *args, **kwargs)
        kind = "javascript" if str(full_path).endswith(".js") else "css"
        response.headers["content-type"] = f"text/{kind}; charset=utf-8"
        return response


def make_site(token: str) -> Starlette:
    """Return the web application. All its paths start with the token."""
    tabs: dict[str, Tab] = {}

    async def frame(_: Request) -> Response:
        """Send the empty page, which the tab's websocket then fills in."""
        limit = {"most_bytes": uploads.MAX_BYTES, "too_large": uploads.TOO_LARGE}
        return HTMLResponse(render("frame.html", choices=Choices(), **limit))

    async def converse(socket: WebSocket) -> None:
        """Pass a tab's actions in and its pages out, for as long as it is open."""

        async def show(kind: str, message: dict[str, Any]) -> None:
            with contextlib.suppress(WebSocketDisconnect, RuntimeError):  # The tab was closed meanwhile.
                await socket.send_text(json.dumps({"kind": kind, **message}))

        await socket.accept()
        name = secrets.token_hex(16)
        tab = Tab(show)
        tabs[name] = tab
        try:
            await show("opened", {"tab": name})
            async for action in socket.iter_json():
                tab.act(action)
        finally:
            tabs.pop(name, tab).close()

    async def upload(request: Request) -> Response:
        """Receive files, and hand them to their tab."""
        tab = tabs.get(request.path_params["tab"])
        slot = request.path_params["slot"]
        if tab is None or slot not in (HISTORY, CURRENT, POSITIVE):
            return PlainTextResponse(_GONE, 404)
        try:
            tab.hold(slot, request.path_params["ticket"], await uploads.receive(request))
        except uploads.TooLargeError as error:
            return PlainTextResponse(str(error), 413)
        except (InputError, ClientDisconnect) as error:
            return PlainTextResponse(str(error), 400)
        return Response(status_code=204)

    async def download(request: Request) -> Response:
        """Send a file for the tab's latest choices, or say why there is none."""
        tab = tabs.get(request.path_params["tab"])
        if tab is None:
            return PlainTextResponse(_GONE, 404)
        answer = await tab.download(request.path_params["revision"], request.path_params["kind"])
        if isinstance(answer, Refusal):
            return PlainTextResponse(answer.text, 409)
        headers = {"content-disposition": f"attachment; filename*=utf-8''{quote(answer.name, safe='')}"}
        return Response(answer.content, headers=headers, media_type="application/octet-stream")

    @contextlib.asynccontextmanager
    async def lifespan(_: Starlette) -> AsyncIterator[None]:
        """Close the tabs that are still open when the server stops."""
        yield
        while tabs:
            _name, tab = tabs.popitem()
            tab.close()

    routes = [
        Route("/", frame),
        WebSocketRoute("/socket", converse),
        Route("/upload/{tab}/{ticket:int}/{slot}", upload, methods=["POST"]),
        Route("/download/{tab}/{revision:int}/{kind}", download),
        Mount("/static", _Files(directory=Path(__file__).parent / "static")),
    ]
    return Starlette(routes=[Mount(f"/{token}", routes=routes)], lifespan=lifespan)
