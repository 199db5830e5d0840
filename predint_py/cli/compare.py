from typing import Annotated

from typer import Option

import predint_py as pi
from predint_py._options import given
from predint_py.cli import inputs
from predint_py.cli.options import FileArgument, Format, FormatOption, History, Target
from predint_py.cli.output import progress, show, tell


def compare(
    file: FileArgument,
    recipe: History,
    target: Target,
    model: Annotated[list[str] | None, Option(help="Default: all that apply. Repeats.")] = None,
    format: FormatOption = Format.table,
) -> None:
    """Set all methods and models side by side."""
    table = inputs.read(file, recipe)
    with progress("Methods") as advance:
        result = pi.compare(table, recipe=recipe, **given(target), models=model or None, progress=advance)
    tell(result.attrs["account"])
    notes = {note: str(number) for number, note in enumerate(dict.fromkeys(filter(None, result["note"])), 1)}
    brief = result.assign(note=result["note"].map(notes))
    show(result, format, brief=brief, title=f"Seed {result.attrs['seed']}")
    if format is Format.table:
        for note, number in notes.items():
            print(f"{number}: {note}")
