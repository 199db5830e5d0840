"""The command line: one thin file per command, over the public interface."""

import os
import sys
import warnings

import typer

from predint_py._version import __version__
from predint_py.cli import chart, check, compare, demo, limits, models, overview, report, simulate, validate
from predint_py.cli.options import expand_groups
from predint_py.cli.output import say
from predint_py.errors import PredintError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    demo.demo, limits.limits, check.check, chart.chart, report.report, compare.compare, overview.overview,
    simulate.simulate, models.models, validate.validate,
):  # fmt: skip
    app.command()(expand_groups(command))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"predint-py {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: bool = typer.Option(False, "--version", callback=_show_version, is_eager=True, help="Show the version."),
) -> None:
    """Is a new count in line with its historical controls? Calibrated limits for overdispersed counts.

    Exit status: 0 fine, 1 a check or validation found something, 2 bad input.
    """


def main(arguments: list[str] | None = None) -> None:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
        try:
            app(arguments, prog_name="predint")
        except PredintError as error:
            say(f"error: {error}")
            sys.exit(2)
        except BrokenPipeError:  # the reader, such as head, has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except Exception:  # status 1 is a finding about the data, and a fault of ours must not pass for one
            sys.excepthook(*sys.exc_info())
            sys.exit(3)
