"""The command line: one thin file per command, over the public interface."""

import atexit
import gc
import os
import sys
import warnings
from importlib import import_module

import typer

from predint_py._version import __version__
from predint_py.cli.options import expand_groups
from predint_py.cli.output import say
from predint_py.errors import PredintError

_COMMANDS = (
    "demo", "limits", "check", "chart", "report", "compare", "overview", "simulate", "models", "validate", "install-r",
)  # fmt: skip


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"predint-py {__version__}")
        raise typer.Exit


def _about(
    version: bool = typer.Option(False, "--version", callback=_show_version, is_eager=True, help="Show the version."),
) -> None:
    """Is a new count in line with its historical controls? Calibrated limits for overdispersed counts.

    Exit status: 0 fine, 1 a check or validation found something, 2 bad input.
    """


def _app(arguments: list[str]) -> typer.Typer:
    """Typer builds every option of every command that it is given, so it gets only the one that is called."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_about)
    for name in [name for name in _COMMANDS if arguments[:1] == [name]] or _COMMANDS:
        module = name.replace("-", "_")
        app.command(name)(expand_groups(getattr(import_module(f"{__name__}.{module}"), module)))
    return app


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        # The process is ours and short. Looking for cycles among the imports would take a fifth of its time.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
        arguments = sys.argv[1:]
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
        try:
            _app(arguments)(arguments, prog_name="predint")
        except PredintError as error:
            say(f"error: {error}")
            sys.exit(2)
        except BrokenPipeError:  # the reader, such as head, has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except Exception:  # status 1 is a finding about the data, and a fault of ours must not pass for one
            sys.excepthook(*sys.exc_info())
            sys.exit(3)
