"""Listening on loopback until the user stops us."""

import contextlib
import errno
import secrets
import signal
import socket
import threading
from collections.abc import Callable

import uvicorn

from predint_py.app.guard import Guard
from predint_py.app.routes import make_site
from predint_py.errors import InputError

_LOOPBACK = "127.0.0.1"


def serve(port: int, announce: Callable[[str], None]) -> None:
    """Serve the page on this port, or on any free one for 0. `announce` gets the address once it can be opened."""
    with _listen(port) as listener:
        port = listener.getsockname()[1]
        token = secrets.token_hex(24)
        config = uvicorn.Config(
            Guard(make_site(token), token, port),
            log_level="error",  # the lower levels print paths, which hold the token
            access_log=False,
            proxy_headers=False,
            server_header=False,
            ws_ping_timeout=None,  # a laptop that sleeps keeps its tabs
            timeout_graceful_shutdown=3,
        )
        server = uvicorn.Server(config)

        def stop(*_: object) -> None:
            server.should_exit = True

        if hasattr(signal, "SIGHUP") and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGHUP, stop)  # the terminal was closed
        with contextlib.suppress(KeyboardInterrupt):
            announce(f"http://{_LOOPBACK}:{port}/?token={token}")
            server.run([listener])


def _listen(port: int) -> socket.socket:
    """Return a socket that listens on this port of the loopback address. Raise InputError if the port cannot be had."""
    try:
        return socket.create_server((_LOOPBACK, port))
    except OSError as error:
        why = "another program is using it" if error.errno == errno.EADDRINUSE else "this system does not allow it"
        raise InputError(
            f"Cannot open the page on port {port}: {why}. Choose another, or leave --port out for any free one."
        ) from None
