"""`predint app`: the page in the browser."""

import importlib.util
import threading
from typing import Annotated

from typer import Option

from predint_py.cli.output import say
from predint_py.errors import PredintError


def app(
    port: Annotated[int, Option(min=0, max=65535, metavar="N", show_default=False, help="Default: any free port.")] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Open a page in the browser that goes from a workbook to a report. The data stay on this machine."""
    if not all(importlib.util.find_spec(package) for package in ("starlette", "uvicorn", "websockets")):
        raise PredintError(
            'The page needs the extra "app". Install it with: pip install ".[app]" in the folder of predint-py, '
            "or with: pip install starlette uvicorn websockets"
        )
    import webbrowser

    from predint_py.app.server import serve

    def announce(address: str) -> None:
        print(address, flush=True)
        say("The page is at this address, for this machine only. Keep this window open; Ctrl+C stops it.")
        if not no_browser:  # It takes a thread, as some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    serve(port, announce)
