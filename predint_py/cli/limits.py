from pathlib import Path
from typing import Annotated

from typer import Option

from predint_py.cli import inputs
from predint_py.cli.options import FileArgument, Format, FormatOption, History, Method, Reading
from predint_py.cli.output import say, show


def limits(
    file: FileArgument,
    history: History,
    method: Method,
    reading: Reading,
    save: Annotated[Path | None, Option(metavar="FILE.json", help="Save a baseline for predint check.")] = None,
    format: FormatOption = Format.table,
) -> None:
    """Compute control limits from historical counts."""
    inputs.protect(save, file)
    result = inputs.fit(file, history, method, reading)
    if save:
        result.save(save)
    if format is not Format.table and method.rng is None and method.method in (None, "calibrated"):
        say(f"--seed {result.seed} gives these limits again.")
    show(result.to_frame(), format, brief=result._brief(), title=result._title())
