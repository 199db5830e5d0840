from typing import Annotated

from typer import Option

import predint_py as pi
from predint_py._options import given
from predint_py.cli import inputs
from predint_py.cli.options import DetailsOption, FileArgument, Format, FormatOption, History, Target
from predint_py.cli.output import progress, say, say_afterwards, show


def compare(
    file: FileArgument,
    recipe: History,
    target: Target,
    model: Annotated[list[str] | None, Option(help="Default: all that apply. Repeats.")] = None,
    details: DetailsOption = False,
    format: FormatOption = Format.table,
) -> None:
    """Set all methods and models side by side, and say which model to take."""
    from predint_py.results.views.comparison_table import comparison_document

    table = inputs.read(file, recipe)
    with progress("Methods") as advance:
        result = pi.compare(table, recipe=recipe, **given(target), models=model or None, progress=advance)
    say_afterwards(result.attrs["account"])
    if format is Format.table:
        show(None, format, comparison_document(result, recipe, details=details))
    else:
        show(result, format)
        if result.attrs["advice"]:
            say(result.attrs["advice"])
