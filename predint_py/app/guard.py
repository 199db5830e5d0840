"""What every request passes first: it must carry the token, and come from our own page.

The token is the first part of every path, so that the page's relative addresses carry it. A cookie would also go to
every other server on this machine.
"""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_REFUSAL = "Open the whole address that `predint app` printed, with its token. Each start has a new one."
_POLICY_VIOLATION = 1008  # The code with which a websocket is closed on refusal (RFC 6455, section 7.4.1).


class Guard:
    """Passes a request on only if it has the token and comes from our own page."""

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app = app
        self._token = token
        # A browser leaves the default port out of the host.
        self._hosts = [f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")]
        sockets = " ".join(f"ws://{host}" for host in self._hosts)
        self._headers = {
            # A chart's SVG has its styles inline.
            "content-security-policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
            f"img-src 'self' data:; connect-src 'self' {sockets}; base-uri 'none'; form-action 'none'; "
            "frame-ancestors 'none'",
            "referrer-policy": "no-referrer",
            "cache-control": "no-store",
            "x-content-type-options": "nosniff",
            "cross-origin-resource-policy": "same-origin",
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Pass a request on to the application, with our headers added to the response, or refuse it.

        The address that `predint app` prints has the token in its query. It is redirected to the page's own address,
        which has the token in its path.
        """

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(self._headers)
            await send(message)

        if scope["type"] == "lifespan":  # This is the server's notice of its start and end, and not a request.
            return await self._app(scope, receive, send)
        request = HTTPConnection(scope)
        ours = self._is_ours(request)
        start_of_path = scope["path"].removeprefix("/").partition("/")[0]
        if ours and self._is_token(start_of_path):
            return await self._app(scope, receive, with_headers)
        if scope["type"] == "websocket":
            return await send({"type": "websocket.close", "code": _POLICY_VIOLATION})
        response: Response = PlainTextResponse(_REFUSAL, 403)
        if ours and scope["path"] == "/" and self._is_token(request.query_params.get("token", "")):
            response = RedirectResponse(f"/{self._token}/")
        await response(scope, receive, with_headers)

    def _is_ours(self, request: HTTPConnection) -> bool:
        """Return whether a request names this machine, and does not come from another site's page."""
        host = request.headers.get("host")
        return host in self._hosts and request.headers.get("origin") in (None, f"http://{host}")

    def _is_token(self, text: str) -> bool:
        """Return whether this is the token. The comparison takes constant time, so its duration gives nothing away."""
        return secrets.compare_digest(text.encode(errors="replace"), self._token.encode())
