from pathlib import Path
from typing import Annotated

from typer import Option

import predint_py as pi
from predint_py._outputs import CHART
from predint_py.cli import inputs
from predint_py.cli.options import FileArgument, Format, FormatOption, History
from predint_py.cli.output import show


def overview(
    file: FileArgument,
    recipe: History,
    output: Annotated[Path | None, Option("--output", "-o", help="Also draw it: a .png, .svg or .pdf file.")] = None,
    format: FormatOption = Format.table,
) -> None:
    """Estimate the mean and the dispersion of each stratum."""
    inputs.protect([(output, CHART)], file)
    table = inputs.read(file, recipe)
    result = pi.overview(table, recipe=recipe)
    inputs.say_what_was_read(result)
    if output:
        result.chart(output)
    show(result.to_frame(), format)
